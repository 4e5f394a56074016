"""What tests that use lags need of their data: rows that follow one another."""

from typing import Any

import numpy as np
import pandas as pd

from finitesample._checks import counted, listing, quoted, warn
from finitesample.model.inputs.rows import aligned_pair
from finitesample.model.inputs.time_labels import irregular_steps
from finitesample.model.system import System

_WHY = "This test uses lags, so it needs consecutive rows, oldest first."
_IF_NOT_TIMES = (
    "If the rows are consecutive and only their labels mislead, remove the labels "
    "with reset_index(drop=True)."
)


def require_no_gaps(system: System) -> None:
    """Refuse a system whose rows do not follow one another in time.

    Rows dropped from either end leave no gap. Dates that cover only part of the week
    are taken for trading days, among which a break of up to two weeks is a holiday.
    """
    kept = np.flatnonzero(system._complete)
    lost = np.flatnonzero(~system._complete)
    inside = system.dropped[(lost > kept[0]) & (lost < kept[-1])] if lost.size else []
    if len(inside):
        raise ValueError(
            f"The series has a gap: missing='drop' removed {counted(len(inside), 'row')} "
            f"from inside it ({listing(inside)}). {_WHY} Fill the missing values, or "
            "use a stretch that has none."
        )
    _check_labels(system._y.index)


def series_system(y: Any, x: Any, y_lags: int = 0) -> System:
    """One regression on a time series, as a checked system of one equation.

    Lags and differences leave NaN in the first rows. Those rows are left out with a
    warning, and listed in ``dropped``; any other incomplete row is refused.

    ``y_lags`` lags of y are added as the last regressors. The rows that only supply
    their starting values need no x, and count neither in ``n`` nor in ``dropped``.
    """
    dependent, regressors = aligned_series(y, x)
    first = _first_usable_row(dependent, regressors, y_lags)
    _check_labels(dependent.index[first - y_lags :])

    name = dependent.columns[0]
    lags = {
        f"{name}[t-{lag}]": dependent[name].shift(lag).to_numpy()
        for lag in range(1, y_lags + 1)
    }
    repeated = [column for column in lags if column in regressors]
    if repeated:
        raise ValueError(f"x has {quoted(repeated)}, which y_lags adds. Remove it.")
    system = System(dependent.iloc[first:], regressors.assign(**lags).iloc[first:])
    system.dropped = dependent.index[: first - y_lags]
    if len(system.dropped):
        warn(
            f"Left out {counted(len(system.dropped), 'incomplete row')} at the start "
            f"of the series ({listing(system.dropped)}). The regression uses "
            f"{counted(system.n, 'row')}."
        )
    return system


def aligned_series(y: Any, x: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One dependent variable and its regressors, as tables with the same rows."""
    if isinstance(y, System):
        raise TypeError(
            "This test takes one regression as y and x, not a System. For an equation "
            "of a system, pass system.y[name] and system.x[name]."
        )
    y, x = aligned_pair(y, x)
    if y.shape[1] != 1:
        raise ValueError(
            f"y must be one series, but has {counted(y.shape[1], 'column')}. "
            "Test one regression at a time."
        )
    return y, x


def _first_usable_row(y: pd.DataFrame, x: pd.DataFrame, y_lags: int) -> int:
    """Where the regression starts. Every value that it needs must be finite."""
    table = pd.concat([y, x], axis=1)
    values = table.to_numpy()
    present = ~np.isnan(values)
    empty = table.columns[~present.any(axis=0)]
    if len(table) and len(empty):
        raise ValueError(f"Column {empty[0]!r} is missing in every row. Fill it.")
    starts = (present.cumsum(axis=0) == 0).sum(axis=0)
    first = int(max(starts[0] + y_lags, *starts))
    if first >= len(table):
        needed = first + x.shape[1] + y_lags + 1
        raise ValueError(
            f"There are too few rows: the regression, with y_lags={y_lags}, needs at "
            f"least {needed} rows, and there are {len(table)}. Add rows or use fewer lags."
        )

    needed_here = np.zeros(values.shape, dtype=bool)
    needed_here[first:] = needed_here[first - y_lags :, 0] = True
    bad = needed_here & ~np.isfinite(values)
    if bad.any():
        rows = table.index[bad.any(axis=1)]
        raise ValueError(
            f"The series has {counted(len(rows), 'row')} with missing or infinite "
            f"values ({listing(rows)}; in {quoted(table.columns[bad.any(axis=0)])}). "
            f"{_WHY} Fill the values, or use a stretch that has no such gap."
        )
    return first


def _check_labels(index: pd.Index) -> None:
    backward, skipped = irregular_steps(index)
    if not backward and not skipped:
        return
    # As text, dates lose their time of day if it is always midnight.
    labels = index.to_flat_index().map(str) if index.nlevels > 1 else index.astype(str)
    if backward:
        where = listing((f"{labels[i]} follows {labels[i - 1]}" for i in backward), 3)
        raise ValueError(
            f"The rows are not in order of time: {where}. {_WHY} Sort them with "
            f"sort_index(), after pandas.to_datetime if the dates are text, and remove "
            f"any repeats. {_IF_NOT_TIMES}"
        )
    where = listing((f"from {labels[i - 1]} to {labels[i]}" for i in skipped), 3)
    raise ValueError(
        f"The series has a gap: its rows skip {where}. {_WHY} Supply the absent rows, "
        f"or use a stretch that has no gap. {_IF_NOT_TIMES}"
    )
