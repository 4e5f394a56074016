"""Settling on the rows' dates, once, or on the reason why there are none."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from finitesample._checks import listing, quoted
from finitesample._types import Mask
from finitesample.inputs.date_columns import (
    TIME_NAME,
    Dates,
    candidates,
    columns_of,
    find_entity,
    joined,
    levels_of,
    plain_name,
)
from finitesample.inputs.findings import Finding
from finitesample.inputs.names import locate
from finitesample.inputs.time_labels import UNDATED, Periods, as_floats, read_periods
from finitesample.inputs.timeline import RELABEL, Timeline

REORDERS, MOVES_GAPS = Finding.COLUMN_REORDERS_THE_ROWS, Finding.COLUMN_MOVES_THE_GAPS


def read_time(index: pd.Index, tables: Sequence[pd.DataFrame] = ()) -> Timeline:
    """Find the rows' dates, in their index or among the columns of ``tables``.

    A count such as ``t`` serves where there are no calendar dates. Nothing is refused
    here, since most tests have no use for dates.
    """
    levels, columns = levels_of(index), columns_of(tables, index, every=False)
    found, given = list(candidates(levels, columns)), _as_given(index)
    for calendar in (True, False):
        alike = [dates for dates in found if dates.calendar == calendar]
        evident = [dates for dates in alike if dates.evident]
        if declared := [dates for dates in evident if dates.declared]:
            return _agreed(declared)
        if evident:
            return _against(given, _agreed(evident))
        for dates in (dates for dates in alike if dates.distinct < 1):
            if repeats := _repeats(dates, levels + columns_of(tables, index)):
                return repeats
    for dates in (dates for dates in found if dates.calendar or dates.distinct == 1):
        cause = (
            f"{dates.name} may or may not hold dates, since its values "
            f"{'are irregular' if dates.distinct == 1 else 'repeat'}, so the rows are "
            "taken in the order given. If it does, give each row its own date in the index."
        )
        finding = Finding.ORDER_MAY_NOT_BE_THAT_OF_TIME, cause
        return replace(given, override=dates.override, finding=finding)
    for labels in columns:
        timely = TIME_NAME.fullmatch(plain_name(labels)) and as_floats(labels) is None
        if timely and labels.astype(str).is_unique and len(labels) > 12:
            return replace(_not_times(labels, repr(labels.name)), labels=index)
    return given


def named_time(data: pd.DataFrame, time: Any) -> Timeline:
    """The dates in the column or level ``time``, or in a year and its subdivisions."""
    named = [level for level in levels_of(data.index) if level.name is not None]
    pool = columns_of([data], data.index) + named
    keys = time if isinstance(time, list | tuple) and time else [time]
    parts = [pool[locate(key, [str(p.name) for p in pool], "column")] for key in keys]
    labels = joined(parts) if parts[1:] else parts[0]
    readings = read_periods(labels)
    if not readings and isinstance(labels, pd.CategoricalIndex) and labels.ordered:
        readings = [labels.codes.astype(np.int64)]
    if not readings:
        return _not_times(labels, quoted(keys))
    dates = Dates(parts, readings, declared=True, calendar=True)
    found = (dates.distinct < 1 and _repeats(dates, pool)) or dates.timeline()
    return as_named(found)


def as_named(time: Timeline) -> Timeline:
    """Dates that the user chose. They may label system.y, and must be known there."""
    levels, known = levels_of(time.labels), ["time", "year period", "year month day"]
    if time.source and not all(TIME_NAME.fullmatch(plain_name(p)) for p in levels):
        names = known[len(levels) - 1].split()
        time = replace(time, labels=time.labels.set_names(names))
    return replace(time, override="")


def without_holidays(time: Timeline, blank: Mask) -> Timeline:
    """The dates as if the ``blank`` rows were absent, where that closes their gaps."""
    steps = np.diff(np.sort(time.periods[~blank]))
    if not time.source or steps.max(initial=1) == 1 or np.median(steps) > 1:
        return time
    again, periods = read_time(time.labels[~blank]), np.full(len(blank), UNDATED)
    periods[~blank] = again.periods
    closes = again.source and not again.finding and np.ptp(again.periods) < steps.sum()
    return replace(time, periods=periods) if closes else time


def within_entities(labels: Any) -> Periods:
    """Periods for a panel's labels, one entity after another with a gap between them."""
    dates = labels.droplevel(0)
    periods = read_time(dates.unique()).periods[dates.unique().get_indexer(dates)]
    return pd.factorize(labels.get_level_values(0))[0] * (np.ptp(periods) + 2) + periods


def _agreed(rivals: list[Dates]) -> Timeline:
    """The time that several columns tell. They must agree on the order of the rows."""
    first, *others = sorted(rivals, key=lambda dates: -len(dates.dated))
    time = first.timeline()
    rows = time.order[-len(first.dated) :]
    for other in others:
        pair, theirs = f"{first.name} and {other.name}", other.readings[0][rows]
        if (np.diff(theirs[theirs != UNDATED]) < 0).any():
            cause = f"{pair} put the rows in different orders."
            return _unusable(
                first.timeline(*other.parts), Finding.DATES_ARE_AMBIGUOUS, cause
            )
        steps, periods = np.diff(time.periods[rows]), time.periods.copy()
        if UNDATED not in theirs and (steps != np.diff(theirs)).any():
            periods[rows[1:]] = np.minimum(steps, np.diff(theirs)).cumsum()
            cause = f"{pair} have different gaps, and only those that they share count."
            finding = Finding.COLUMNS_DISAGREE_ON_THE_GAPS, cause
            time = replace(time, periods=periods, finding=finding, source=pair)
    return time


def _against(given: Timeline, time: Timeline) -> Timeline:
    """Say what a column that the user did not name does to the rows as given."""
    if time.finding or np.array_equal(time.periods, given.periods):
        return time
    kind, effect = MOVES_GAPS, "changes which rows follow one another"
    if (np.diff(time.periods[time.periods != UNDATED]) < 0).any():
        kind, effect = REORDERS, "changes their order"
    cause = (
        f"the rows were dated by {time.source}, which {effect}. If that is right, say "
        "so with time=, or make it the index."
    )
    return replace(time, finding=(kind, cause))


def _repeats(dates: Dates, pool: list[pd.Index]) -> Timeline | None:
    """Dates that repeat because the rows are a panel, or by mistake."""
    if (entity := find_entity(dates, pool)) is not None:
        return _unusable(
            dates.timeline(entity),
            Finding.SEVERAL_ENTITIES,
            f"each date in {dates.name} has a row for several values of "
            f"{repr(entity.name) if entity.name else 'the index'}, so a lag would cross "
            "from one entity to the next. Build the system with System.from_panel, "
            "which makes an equation of each entity, or take one entity at a time.",
        )
    if not dates.declared and (dates.distinct < 0.9 or dates.regular < 0.75):
        return None
    time = dates.timeline()
    again = pd.Index(time.periods).duplicated() & (time.periods != UNDATED)
    return _unusable(
        time,
        Finding.DATES_REPEAT,
        f"the dates in {dates.name} repeat: {listing(dict.fromkeys(time.names(again)), 3)}"
        ". Keep one row of each or, if the rows are a panel, use System.from_panel.",
    )


def _as_given(index: pd.Index) -> Timeline:
    """Row numbers show where rows were removed, but not which way time runs."""
    if len(index) and not types.is_integer_dtype(index):
        return _not_times(index, "the index")
    time = Timeline(index, np.arange(len(index)))
    if isinstance(index, pd.RangeIndex) and index.step > 0:
        return time
    one_way = index.is_monotonic_increasing or index.is_monotonic_decreasing
    if one_way and index.is_unique and len(index) and not index.hasnans:
        numbers = index.to_numpy(dtype=float)
        steps = np.abs(np.diff(numbers)).astype(np.int64)
        time = Timeline(index, np.cumsum([0, *steps // np.gcd.reduce(steps)]))
    if index.is_monotonic_increasing and index.is_unique:
        return time
    cause = (
        "the rows have no dates, and their numbers show that they were sorted or joined. "
        "They are taken in the order given. If that is not the order of time, index them "
        "by their dates."
    )
    return replace(time, finding=(Finding.ORDER_MAY_NOT_BE_THAT_OF_TIME, cause))


def _not_times(labels: pd.Index, name: str) -> Timeline:
    cause = (
        f"the labels in {name}, such as {listing(labels[:1])}, cannot be read as times, "
        "so the rows are taken in the order given. If they are dates, convert them with "
        "pandas.to_datetime."
    )
    override = RELABEL if name == "the index" else ""
    finding = (Finding.LABELS_ARE_NOT_TIMES, cause)
    return Timeline(labels, np.arange(len(labels)), override, finding)


def _unusable(time: Timeline, kind: Finding, cause: str) -> Timeline:
    counted = np.arange(len(time.labels))
    return replace(time, periods=counted, finding=(kind, cause), source="")
