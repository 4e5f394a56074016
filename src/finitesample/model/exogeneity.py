"""Noticing a regressor that is a dependent variable, now or at another date."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from finitesample._types import Array, Mask
from finitesample.model.linalg import orthonormal_basis, within_span

LONGEST_LAG = 12
# Enough rows to rule out a coincidence, and few enough to cost nothing.
_ROWS_COMPARED = 60
_FEWEST_MATCHES = 4
# Two values are equal if they differ by less than this share.
_EQUAL = 1e-7
# Two spans may share a direction if the cosine of their least angle is above this.
_TOUCHING = 1 - 1e-10


class Echo(NamedTuple):
    """Regressor ``regressor`` repeats ``equation`` from ``lag`` rows earlier."""

    regressor: str
    equation: str
    lag: int


class Tie(NamedTuple):
    """Regressor ``regressor`` is in an exact linear relation with ``equation``."""

    regressor: str
    equation: str
    same_row: bool
    """Whether the relation needs no lag, which makes the equations simultaneous."""


def find_echo(y: pd.DataFrame, x: pd.DataFrame) -> Echo | None:
    """A column of ``x`` that is a column of ``y``, at the shift that fits best.

    A lead counts too, with a negative lag: that is how a lag looks in data
    sorted from newest to oldest. For a transformed lag, see ``find_tie``.
    """
    dependent = y.to_numpy()[:_ROWS_COMPARED, None, :]
    regressors = x.to_numpy()[:_ROWS_COMPARED, :, None]
    # Most regressors share no values with y, and need no search over shifts.
    values, slack = np.sort(dependent, axis=None), _EQUAL * abs(regressors)
    below, above = np.searchsorted(values, [regressors - slack, regressors + slack])
    if (above > below).sum(axis=0).max(initial=0) < _FEWEST_MATCHES:
        return None

    rows = len(dependent)
    reach = min(LONGEST_LAG, rows - _FEWEST_MATCHES)
    found = []
    for lag in sorted(range(-reach, reach + 1), key=lambda lag: (abs(lag), -lag)):
        later = regressors[max(lag, 0) : rows + min(lag, 0)]
        earlier = dependent[max(-lag, 0) : rows - max(lag, 0)]
        # Zeros are left out, or a dummy would match any series that is mostly zero.
        matches = (abs(later - earlier) < _EQUAL * abs(later)).sum(axis=0)
        # A few misses are allowed, since dropped rows break the shift.
        compared = (later != 0).sum(axis=0)
        needed = np.maximum(0.8 * compared, _FEWEST_MATCHES)
        for column, equation in np.argwhere(matches >= needed):
            if np.ptp(later[:, column]) > 0:
                share = matches[column, equation] / compared[column, 0]
                found.append((share, Echo(x.columns[column], y.columns[equation], lag)))
    # A series that seldom changes nearly matches itself at every small shift.
    return max(found, key=lambda match: match[0])[1] if found else None


def find_tie(
    y: pd.DataFrame, x: pd.DataFrame, complete: Mask | None = None
) -> Tie | None:
    """A column of ``x`` that is tied exactly to recent values of one column of ``y``.

    This looks for a linear relation between the lags of that column and the present
    and previous rows of x. It catches a lag in other units, a lagged difference or
    moving average, and the lagged level in a regression for the difference. It misses
    a nonlinear function of a lag, and a lag that was rounded after it was made.

    ``complete`` marks the rows that y and x kept, if some were dropped.
    """
    dependent, regressors, k = y.to_numpy(), x.to_numpy(), x.shape[1]
    times = np.arange(len(x)) if complete is None else np.flatnonzero(complete)
    for reach in range(LONGEST_LAG, 0, -1):
        rows = reach + np.flatnonzero(times[reach:] - times[:-reach] == reach)
        # With fewer rows to spare, some relation would hold by arithmetic alone.
        if len(rows) > reach + 2 * k + _FEWEST_MATCHES:
            break
    else:
        return None

    def with_constant(rows: Any) -> Array:
        return np.column_stack(
            [np.ones(len(rows)), regressors[rows], regressors[rows - 1]]
        )

    # A few rows clear almost every equation, so the cost does not grow with n.
    few = rows[:: max(len(rows) // (2 * k + _ROWS_COMPARED), 1)]
    lags = np.arange(1, reach + 1)
    suspects = _touch(dependent.T[:, few[:, None] - lags], with_constant(few))
    for equation in np.flatnonzero(suspects).tolist():
        columns, series = with_constant(rows), dependent[:, equation]
        _, alone = orthonormal_basis(columns)
        _, after_lags = orthonormal_basis(
            np.hstack([columns[:, :1], series[rows[:, None] - lags], columns[:, 1:]])
        )
        explained = np.flatnonzero(alone[1:] & ~after_lags[-2 * k :])
        if explained.size:
            present = orthonormal_basis(columns[:, : k + 1])[0]
            same_row = bool(within_span(series[rows], present))
            return Tie(x.columns[explained[0] % k], y.columns[equation], same_row)
    return None


def _touch(matrices: Array, columns: Array) -> Mask:
    """Which matrices, once centred, span some direction that ``columns`` spans too."""
    bases = np.linalg.qr(matrices - matrices.mean(axis=1, keepdims=True)).Q
    cosines = np.linalg.svd(orthonormal_basis(columns)[0].T @ bases, compute_uv=False)
    return cosines[:, 0] > _TOUCHING
