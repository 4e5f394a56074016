"""What tests that use lags need of their data: rows that follow one another."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from finitesample._checks import counted, listing, quoted
from finitesample._types import Array, Mask
from finitesample.inputs.columns import as_batch
from finitesample.inputs.dating import MOVES_GAPS, without_holidays
from finitesample.inputs.findings import Finding, report
from finitesample.inputs.rows import aligned_pair, is_labelled
from finitesample.inputs.terms import factors_of
from finitesample.inputs.time_labels import UNDATED
from finitesample.inputs.timeline import Timeline
from finitesample.model.regressions import Regressions
from finitesample.model.requirements import check_no_exact_sample
from finitesample.model.row_labels import time_of
from finitesample.model.system import System, read_regressions, unpack
from finitesample.model.term_review import lag_of_y

_WHY = "This test uses lags, so it needs consecutive rows, oldest first."


def in_time_order(model: Regressions, otherwise: str = "") -> Regressions:
    """The same regressions, oldest row first, unless the rows leave a gap in time.

    Rows dropped from either end leave no gap. ``otherwise`` is a sentence with the
    caller's own remedy, which ends any refusal or warning.
    """
    time = without_holidays(_used(model.time, otherwise), ~model.complete)
    _check_no_gap(time, model.complete, model.dropped, otherwise)
    if time[model.complete].consecutive:
        return replace(model, time=time)
    ordered = model.rows(time[model.complete].order)
    return replace(ordered, complete=model.complete[time.order], time=time[time.order])


def after_system(
    y: Any, x: Any, following: Any, default: Any = None
) -> tuple[Any, Any]:
    """x and the argument that follows it, which moves up if y is a System."""
    is_x = x is None or isinstance(x, pd.DataFrame | pd.Series | np.ndarray)
    moved = isinstance(y, System) and not is_x and following == default
    return (None, x) if moved else (x, following)


def one_series(y: Any, x: Any) -> Regressions:
    """One regression in order of time, from y and x or from a System."""
    if not isinstance(y, System):
        return read_series(y, x)
    if x is not None or y.p > 1:
        raise ValueError(
            "This call takes one regression: either y and x, or a System of one equation "
            "and no x. Build one with fs.regression, or use system.drop."
        )
    return in_time_order(unpack(y))


def series_with_lags(y: Any, x: Any, y_lags: int) -> tuple[Regressions, int]:
    """The same, with lags of y as its last regressors, and their number.

    A System's regressors that are y at 1, 2, ... periods before count as those lags.
    """
    if not isinstance(y, System):
        return read_series(y, x, y_lags), y_lags
    model = one_series(y, x)
    ((name, table),), lags = model.x.items(), list[str]()
    later = model.y.to_numpy()
    while (same := np.isclose(table[1:], later[:-1], 1e-12, 0).all(axis=0)).any():
        lags.append(table.columns[int(same.argmax())])
        later, table = table[lags[-1:]].to_numpy(), table.drop(columns=lags[-1])
    if lags and y_lags not in (0, len(lags)):
        raise ValueError(
            f"The System has {counted(len(lags), 'lag')} of y ({quoted(lags)}), and this call "
            f"asks for {y_lags}. Change the formula, or leave y_lags out if you gave it."
        )
    used = {factor for column in table.columns for factor in factors_of(column)}
    terms = [
        term
        for term in model.terms.get(name, [])
        if term[0] in used or term[0] not in lags
    ]
    if y_lags and not lags:
        kept = read_series(y.y, y.x[name], y_lags)
    else:
        kept = replace(model, x={name: model.x[name][[*table.columns, *lags]]})
    # A lag that was made by hand is a column, from which other terms may be made.
    made = {
        c for text, now, _ in model.terms.get(name, []) if text in lags for c in now
    }
    uses = (
        (text, name) for text, now, past in terms[1:] if made.intersection(now + past)
    )
    if terms:
        kept = replace(
            kept,
            terms={name: terms},
            lagged_source=lag_of_y([terms]) or next(uses, None),
        )
    return kept, len(lags) or y_lags


def read_series(y: Any, x: Any, y_lags: int = 0) -> Regressions:
    """One regression on a time series, as a checked system of one equation, in order.

    Lags and differences leave NaN in the first rows. Those rows are left out with a
    warning, and listed in ``dropped``; any other incomplete row is refused.

    ``y_lags`` lags of y are added as the last regressors. The rows that only supply
    their starting values need no x, and count neither in ``n`` nor in ``dropped``.
    """
    dependent, regressors = aligned_series(y, x)
    time = _used(time_of(y, dependent.index, [regressors]))
    if (np.diff(time.order) < 0).any():
        if not is_labelled(y):
            # The caller may hold further samples of y, which would stay as they were.
            report(
                Finding.DATES_ARE_AMBIGUOUS,
                "The rows of x are not in order of time, and y has no labels to say "
                f"which order it follows. Give it the index of x. {time.override}",
            )
        dependent, regressors = dependent.iloc[time.order], regressors.iloc[time.order]
        time = time[time.order]
    first = _first_usable_row(dependent, regressors, y_lags)
    dropped = dependent.index[: first - y_lags]
    _check_no_gap(time, np.arange(len(dependent)) >= len(dropped), dropped)

    name = dependent.columns[0]
    lags = {
        f"{name}[t-{lag}]": dependent[name].shift(lag).to_numpy()
        for lag in range(1, y_lags + 1)
    }
    repeated = [column for column in lags if column in regressors]
    if repeated:
        raise ValueError(f"x has {quoted(repeated)}, which y_lags adds. Remove it.")
    model = replace(
        read_regressions(
            dependent.iloc[first:],
            regressors.assign(**lags).iloc[first:],
            time=time[first:],
        ),
        dropped=dropped,
    )
    if len(model.dropped):
        report(
            Finding.ROWS_WERE_DROPPED,
            f"Left out {counted(len(model.dropped), 'incomplete row')} at the start "
            f"of the series ({listing(model.dropped)}). The regression uses "
            f"{counted(model.n, 'row')}.",
        )
    return model


def read_many_series(y: Any, x: Any) -> tuple[Regressions, Array]:
    """One series, or an array with one a row: the first's regression, and all as a batch."""
    if not isinstance(y, np.ndarray) or y.ndim < 2 or y.shape[1:] == (1,):
        model = read_series(y, x)
        return model, model.y.to_numpy()[None]
    batch = as_batch(y, "samples", "rows")
    model = read_series(batch[0], x)
    check_no_exact_sample(batch.T[-model.n :], model.design.basis)
    return model, batch[:, -model.n :, None]


def aligned_series(y: Any, x: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One dependent variable and its regressors, as tables with the same rows."""
    if isinstance(y, System):
        raise TypeError(
            "This takes one regression as y and x, not a System. For an equation "
            "of a system, pass system.y[name] and system.x[name]."
        )
    if x is None:
        raise TypeError(
            "x is missing. Give the regressors, or pass a System in place of y."
        )
    y, x = aligned_pair(y, x)
    if y.shape[1] != 1:
        raise ValueError(
            f"y must be one series, but has {counted(y.shape[1], 'column')}. "
            "Test one regression at a time."
        )
    return y, x


def _used(time: Timeline, otherwise: str = "") -> Timeline:
    """A test refuses any gap, so where a column puts the gaps changes no answer."""
    time = replace(time, finding=None) if time.kind == MOVES_GAPS else time
    return time.used_by("This test", otherwise)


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


def _check_no_gap(
    time: Timeline, kept: Mask, dropped: pd.Index, otherwise: str = ""
) -> None:
    """Refuse kept rows that, once in order, are not consecutive."""
    series = time[kept][time[kept].order]
    first, last = series.periods[[0, -1]]
    inside = ~kept & (time.periods > first) & (time.periods < last)
    if first == UNDATED:
        fault = (
            f"no date is given for {counted((series.periods == first).sum(), 'row')}"
        )
        remedy = f"Fill in {time.source or 'the dates'}. {time.override}"
    elif inside.any():
        fault = (
            f"missing='drop' removed {counted(inside.sum(), 'row')} from inside it "
            f"({listing(dropped[inside[~kept]])})"
        )
        remedy = "Fill the missing values, or use a stretch that has none."
    elif not series.consecutive:
        before = np.flatnonzero(np.diff(series.periods) > 1)
        ends = zip(series.names(before), series.names(before + 1), strict=True)
        skips = listing((f"from {a} to {b}" for a, b in ends), 3)
        fault = f"its rows{time.account}, skip {skips}"
        remedy = (
            f"Supply the absent rows, or use a stretch that has no gap. {time.override}"
        )
    else:
        return
    advice = f"{remedy.strip()} {otherwise}".strip()
    report(Finding.SERIES_HAS_A_GAP, f"The series has a gap: {fault}. {_WHY} {advice}")
