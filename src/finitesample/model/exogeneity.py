"""Noticing a regressor that is a dependent variable, now or at another date."""

from typing import NamedTuple

import numpy as np
import pandas as pd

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
    """The first column of ``x`` that is a column of ``y``, shifted or not.

    A lead counts too, with a negative lag: that is how a lag looks in data
    sorted from newest to oldest. A transformed lag goes unnoticed.
    """
    dependent = y.to_numpy()[:_ROWS_COMPARED, None, :]
    regressors = x.to_numpy()[:_ROWS_COMPARED, :, None]
    rows = len(dependent)
    reach = min(LONGEST_LAG, rows - _FEWEST_MATCHES)
    for lag in sorted(range(-reach, reach + 1), key=lambda lag: (abs(lag), -lag)):
        later = regressors[max(lag, 0) : rows + min(lag, 0)]
        earlier = dependent[max(-lag, 0) : rows - max(lag, 0)]
        # Zeros are left out, or a dummy would match any series that is mostly zero.
        matches = (abs(later - earlier) < 1e-7 * abs(later)).sum(axis=0)
        # A few misses are allowed, since dropped rows break the shift.
        needed = np.maximum(0.8 * (later != 0).sum(axis=0), _FEWEST_MATCHES)
        for column, equation in np.argwhere(matches >= needed):
            if np.ptp(later[:, column]) > 0:
                return Echo(x.columns[column], y.columns[equation], lag)
    return None
