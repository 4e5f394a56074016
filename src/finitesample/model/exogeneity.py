"""Noticing a regressor that is a dependent variable, now or at another date."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from finitesample.model.linalg import orthonormal_basis

LONGEST_LAG = 12
# Enough rows to rule out a coincidence, and few enough to cost nothing.
_ROWS_COMPARED = 60
_FEWEST_MATCHES = 4


class Echo(NamedTuple):
    """Regressor ``regressor`` repeats ``equation`` from ``lag`` rows earlier."""

    regressor: str
    equation: str
    lag: int


def find_echo(y: pd.DataFrame, x: pd.DataFrame) -> Echo | None:
    """A column of ``x`` that is a column of ``y``, at the shift that fits best.

    A lead counts too, with a negative lag: that is how a lag looks in data
    sorted from newest to oldest. A transformed lag goes unnoticed.
    """
    dependent = y.to_numpy()[:_ROWS_COMPARED, None, :]
    regressors = x.to_numpy()[:_ROWS_COMPARED, :, None]
    rows = len(dependent)
    reach = min(LONGEST_LAG, rows - _FEWEST_MATCHES)
    found = []
    for lag in sorted(range(-reach, reach + 1), key=lambda lag: (abs(lag), -lag)):
        later = regressors[max(lag, 0) : rows + min(lag, 0)]
        earlier = dependent[max(-lag, 0) : rows - max(lag, 0)]
        # Zeros are left out, or a dummy would match any series that is mostly zero.
        matches = (abs(later - earlier) < 1e-7 * abs(later)).sum(axis=0)
        # A few misses are allowed, since dropped rows break the shift.
        compared = (later != 0).sum(axis=0)
        needed = np.maximum(0.8 * compared, _FEWEST_MATCHES)
        for column, equation in np.argwhere(matches >= needed):
            if np.ptp(later[:, column]) > 0:
                share = matches[column, equation] / compared[column, 0]
                found.append((share, Echo(x.columns[column], y.columns[equation], lag)))
    # A series that seldom changes nearly matches itself at every small shift.
    return max(found, key=lambda match: match[0])[1] if found else None


def find_hidden_lag(y: "pd.Series[float]", x: pd.DataFrame) -> str | None:
    """The first column of ``x`` that is tied exactly to past values of ``y``.

    This looks for a linear relation between the lags of y and the present and
    previous rows of x. It catches a lag in other units, a lagged difference or
    moving average, and the lagged level in a regression for the difference. A
    nonlinear function of a lag goes unnoticed.
    """
    n, k = x.shape
    # With fewer rows to spare, some relation would hold by arithmetic alone.
    reach = min(LONGEST_LAG, (n - 2 * k - 1 - _FEWEST_MATCHES) // 2)
    if reach < 1:
        return None
    dependent, regressors = y.to_numpy(), x.to_numpy()
    constant = np.ones(n - reach)
    lags = [dependent[reach - lag : n - lag] for lag in range(1, reach + 1)]
    both = np.hstack([regressors[reach:], regressors[reach - 1 : -1]])
    _, alone = orthonormal_basis(np.column_stack([constant, both]))
    _, after_lags = orthonormal_basis(np.column_stack([constant, *lags, both]))
    explained = np.flatnonzero(alone[-2 * k :] & ~after_lags[-2 * k :])
    return str(x.columns[explained[0] % k]) if explained.size else None
