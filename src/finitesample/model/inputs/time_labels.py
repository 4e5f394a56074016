"""Reading row labels as times, to see whether the rows follow one another."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from pandas.api import types

from finitesample._types import Array

_DATE_FORMATS = (
    *("ISO8601", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m/%Y"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%b %d, %Y", "%B %d, %Y"),
    *("%b %Y", "%B %Y", "%b-%Y"),
    *("%m/%d/%y", "%d/%m/%y", "%d.%m.%y", "%d-%b-%y", "%b-%y"),
)
# 1965-01, 196501, 1965Q1, 1965.1, and (1965, 1) from an index of two levels.
_YEAR_AND_PERIOD = r"^(\d{4})\D{0,2}(\d{1,2})$"
_PERIODS_A_YEAR = (12, 4, 2)
_WEEKS_A_YEAR = 52
# Months differ in length and holidays move dates, so a step is a gap only if it is
# more than this many usual ones.
_SLACK = 1.7
# Markets shut for up to two weeks around some holidays.
_LONGEST_CLOSURE_DAYS = 14
# Unnamed whole numbers that start below any likely year are pandas' row numbers.
_EARLIEST_YEAR = 1000


def irregular_steps(index: pd.Index) -> tuple[list[int], list[int]]:
    """The positions of rows that do not move forward in time, and of rows after a gap.

    Labels can have several readings: 196512 is a number or a month, and 01/02/1965
    is in January or February. The reading that finds least fault is used. Labels
    that cannot be read as times are taken to be in order.
    """
    faults = []
    for steps, longest in _readings(index):
        backward = np.flatnonzero(steps <= 0) + 1
        skipped = np.flatnonzero(steps > longest) + 1
        if not backward.size and not skipped.size:
            return [], []
        faults.append((backward.tolist(), skipped.tolist()))
    return min(faults, key=lambda pair: len(pair[0] + pair[1]), default=([], []))


def _readings(index: pd.Index) -> Iterator[tuple[Array, float]]:
    """For each reading, the steps between rows and the longest that is no gap."""
    if isinstance(index, pd.MultiIndex):
        # A level that never changes, such as one firm's name, says nothing of time.
        levels = [index.get_level_values(i) for i in range(index.nlevels)]
        levels = [level for level in levels if level.nunique() > 1]
        if len(levels) == 1:
            yield from _readings(levels[0])
        elif levels:
            joined = ["-".join(map(str, row)) for row in zip(*levels, strict=True)]
            yield from _text_readings(pd.Index(joined))
    elif len(index) < 2 or index.hasnans:
        return
    elif _holds_row_numbers(index):
        # Sorting a file by its dates reverses or shuffles these, so their order says
        # nothing. If they run one way, a jump still shows that rows were removed.
        if index.is_monotonic_increasing or index.is_monotonic_decreasing:
            yield _number_steps(np.abs(index.to_numpy(dtype=float) - index[0]))
    elif isinstance(index, pd.PeriodIndex):
        yield _date_steps(index.to_timestamp())
    elif isinstance(index, pd.DatetimeIndex):
        yield _date_steps(index)
    elif types.is_numeric_dtype(index):
        yield _number_steps(index.to_numpy(dtype=float))
        yield from _text_readings(index.map("{:.10g}".format))
        # In 1965.01, ..., 1965.12 the tenth month has lost its zero.
        yield from _text_readings(index.map("{:.2f}".format))
    else:
        text = index.astype(str).str.strip()
        numbers = pd.to_numeric(text.to_series(), errors="coerce").to_numpy(float)
        if np.isfinite(numbers).all():
            yield _number_steps(numbers)
        yield from _text_readings(text)


def _holds_row_numbers(index: pd.Index) -> bool:
    unnamed = index.name is None and types.is_integer_dtype(index)
    return bool(unnamed and index.min() < _EARLIEST_YEAR)


def _text_readings(text: pd.Index) -> Iterator[tuple[Array, float]]:
    parts = text.str.extract(_YEAR_AND_PERIOD).astype(float)
    year, period = parts.to_numpy().T
    for count in _PERIODS_A_YEAR:
        if ((period >= 1) & (period <= count)).all():
            yield _number_steps(year * count + period)
    if max(_PERIODS_A_YEAR) < period.max() <= _WEEKS_A_YEAR + 1:
        # A week 53 moves every later week on by one.
        extra = np.cumsum(period > _WEEKS_A_YEAR) - (period > _WEEKS_A_YEAR)
        yield _number_steps(year * _WEEKS_A_YEAR + period + extra)
    for form in _DATE_FORMATS:
        dates = pd.to_datetime(text, format=form, errors="coerce", utc=True)
        if not dates.hasnans:
            yield _date_steps(dates)
            if "%y" in form:
                # Two digits are read as 1969 to 2068, which splits an older series.
                earlier = dates - pd.DateOffset(years=100)
                yield _date_steps(dates.where(dates.year < dates.year[0], earlier))


def _number_steps(times: Array) -> tuple[Array, float]:
    steps = np.diff(times)
    return steps, _SLACK * steps[steps > 0].min(initial=np.inf)


def _date_steps(dates: pd.DatetimeIndex) -> tuple[Array, float]:
    days = np.asarray((dates[1:] - dates[:-1]) / pd.Timedelta(days=1), dtype=float)
    usual = float(np.quantile(abs(days), 0.5, method="lower"))
    if 0 < usual < _SLACK and _has_closures(dates, usual):
        # A holiday cannot be told from a lost row, so only a long break counts.
        return days, _LONGEST_CLOSURE_DAYS + 0.5
    return days, _SLACK * usual


def _has_closures(dates: pd.DatetimeIndex, usual: float) -> bool:
    """Whether some day of the week is mostly empty, or some time of day wholly so."""
    rows = np.bincount(dates.day_of_week, minlength=7)
    return bool(2 * rows.min() < rows.max()) or len(set(dates.time)) < round(1 / usual)
