"""From the labels that people give to dates, to periods numbered 0, 1, 2, ..."""

import re
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api import types

from finitesample._types import Array, Mask

Periods: TypeAlias = NDArray[np.int64]
UNDATED = -1

_DATE_FORMATS = (
    *("ISO8601", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m-%d-%Y", "%m/%Y"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d%b%Y", "%b %d, %Y", "%B %d, %Y"),
    *("%b %Y", "%B %Y", "%b-%Y", "%Y %b", "%Y-%b", "%Y-%B", "%Y-%b-%d", "%Y-%B-%d"),
    *(
        "%m/%d/%y",
        "%d/%m/%y",
        "%d.%m.%y",
        "%d-%b-%y",
        "%b-%y",
        "%m%Y",
        "%d%m%Y",
        "%m%d%Y",
    ),
    *("%m/%d/%Y %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M:%S", "%d/%m/%Y %H:%M:%S"),
)
# 1965-01, 196501, 1965Q1 and 1965.1; then Q1 1965, 1Q1965 and 01.1965, turned round.
_YEAR_AND_PERIOD = r"^(\d{4})\W{0,2}([A-Z]?)(\d{1,2})$"
_PERIOD_AND_YEAR = r"^(?:([HQMW]\d{1,2})|(\d)([HQ])|(\d\d?)\.(?=19|20))\W*(\d{4})$"
_PERIODS_A_YEAR = {"H": 2, "Q": 4, "M": 12, "W": 52}
# Months differ in length and holidays move dates, so a step is a gap only if it is
# more than this many usual ones.
_SLACK = 1.7
# Markets shut for up to two weeks around some holidays.
_LONGEST_CLOSURE_DAYS = 14.5
_LONGEST_GAP = 2**31


def read_periods(labels: pd.Index) -> list[Periods]:
    """Each label's period, with ``UNDATED`` for a missing label.

    Labels can have several readings: 196512 is a number or a month, and 01/02/1965
    is in January or February. The readings that leave the fewest periods empty are
    returned: none if the labels are not times, and several if they are ambiguous.
    """
    codes, distinct = labels.factorize()
    found = list(_readings(pd.Index(np.asarray(distinct)))) if len(distinct) else []
    # A reading must not make two dates one.
    most = max((len(set(periods)) for periods in found), default=0)
    found = [periods for periods in found if len(set(periods)) == most]
    span = min((periods.max() for periods in found), default=0)
    best = {periods.tobytes(): periods for periods in found if periods.max() == span}
    return [np.where(codes < 0, UNDATED, periods[codes]) for periods in best.values()]


def as_floats(labels: pd.Index) -> Array | None:
    """The labels as floats, if they are numbers or numbers stored as text."""
    if types.is_bool_dtype(labels) or types.is_complex_dtype(labels):
        return None
    try:
        plain = labels if types.is_numeric_dtype(labels) else labels.astype(object)
        return plain.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        return None


def _readings(labels: pd.Index) -> Iterator[Periods]:
    if isinstance(labels, pd.PeriodIndex) and labels.freqstr[0] in "YQMW":
        yield _from_numbers(labels.astype("int64").to_numpy(float))
    elif isinstance(labels, pd.PeriodIndex):
        yield _from_dates(labels.to_timestamp())
    elif isinstance(labels, pd.DatetimeIndex):
        yield _from_dates(labels)
    elif isinstance(labels, pd.TimedeltaIndex):
        yield _from_numbers(labels.total_seconds().to_numpy())
    elif (numbers := as_floats(labels)) is None:
        yield from _from_text(labels.astype(str))
    elif np.isfinite(numbers).all():
        yield _from_numbers(numbers)
        # As numbers, 1965.10 and 1.1970 have lost their last zero, 01021970 its first.
        forms = (".10g", ".2f") if numbers.min() > 1000 else (".4f",)
        whole = "08.0f" if numbers.min() > 1e6 else ".0f"
        for form in forms if (numbers % 1).any() else (whole,):
            if len(format(numbers.min(), form)) > 4:
                yield from _from_text(pd.Index([format(n, form) for n in numbers]))


def _from_text(text: pd.Index) -> Iterator[Periods]:
    if not re.search(r"\d\d", text[0]):
        return
    text = text.str.strip().str.upper()
    text = text.str.replace(re.compile(_PERIOD_AND_YEAR), r"\5\1\3\2\4", regex=True)
    parts = text.str.extract(_YEAR_AND_PERIOD)
    year, period = parts[[0, 2]].to_numpy(float).T
    if (period == (year + 1) % 100).all():
        yield _from_numbers(year)  # Fiscal years, such as 1999-00.
    for letter, count in _PERIODS_A_YEAR.items():
        # A week 53 moves every later year on by one.
        long_years = np.unique(year[period == 53]) if letter == "W" else np.empty(0)
        fits = (period >= 1) & (period <= count + bool(long_years.size))
        if (fits & parts[1].isin(["", letter])).all():
            yield _from_numbers(year * count + period + long_years.searchsorted(year))
    for form in _DATE_FORMATS:
        options: Any = {"format": form, "errors": "coerce", "utc": True}
        if pd.isna(pd.to_datetime(text[0], **options)):
            continue
        if not (dates := pd.to_datetime(text, **options)).hasnans:
            yield _from_dates(dates)
            if "%y" in form and len(years := np.unique(dates.year)) > 1:
                # Two digits are read as 1969 to 2068, which splits an older series.
                recent = dates.year <= years[np.diff(years).argmax()]
                yield _from_dates(dates.where(recent, dates - pd.DateOffset(years=100)))


def _from_numbers(numbers: Array) -> Periods:
    times, places = np.unique(numbers, return_inverse=True)
    steps = np.diff(times)
    if not (times % 1).any() and steps.max(initial=0) < _LONGEST_GAP:
        return _numbered(steps / np.gcd.reduce(steps.astype(np.int64)))[places]
    # Fractions may be rounded, as are the quarters in 1960.2, 1960.5, 1960.8.
    single = steps <= _SLACK * steps.min(initial=np.inf)
    usual = steps[single].mean() if steps.size else 1
    return _numbered(np.where(single, 1, np.maximum(steps / usual, 2)))[places]


def _from_dates(dates: pd.DatetimeIndex) -> Periods:
    elapsed = np.asarray((dates - dates.min()) / pd.Timedelta(days=1), dtype=float)
    times, places = np.unique(elapsed, return_inverse=True)
    months = np.asarray(dates.year * 12 + dates.month, dtype=float)
    if len(set(months)) == len(times) and np.ptp(dates.day.to_numpy()) < 7:
        return _from_numbers(months)
    days = np.diff(times)
    usual = float(np.quantile(days, 0.5, method="lower"))
    # The usual step is the shortest, unless that is a stray among near-equal ones.
    multiples = np.allclose(days / days.min(), np.round(days / days.min()))
    if multiples or np.mean(abs(days / usual - 1) < 0.25) < 0.75:
        usual = days.min()
    single = days <= _SLACK * usual
    if usual < _SLACK:
        single |= _closures(dates.unique().sort_values(), days, usual)
    return _numbered(np.where(single, 1, days / usual))[places]


def _numbered(steps: Array) -> Periods:
    whole = np.round(np.minimum(steps, _LONGEST_GAP)).astype(np.int64)
    return np.concatenate([np.zeros(1, np.int64), whole.cumsum()])


def _closures(dates: pd.DatetimeIndex, days: Array, usual: float) -> Mask:
    """Which steps are nights, weekends or holidays, in data that shows it has such."""
    rows = np.bincount(dates.day_of_week, minlength=7)
    weekends = 10 * rows[4:].min() < rows.max()
    if usual * _SLACK > 1:  # A holiday cannot be told from a lost day.
        return weekends & (days <= _LONGEST_CLOSURE_DAYS)
    saturday = (5 - dates.day_of_week[:-1].to_numpy()) % 7 < days
    closed = weekends & saturday & (days > 1.9)
    # Any other closure ends as the daily ones do, but for the hour of summer time.
    clock = np.asarray(dates.hour + dates.minute / 60 + dates.second / 3600)
    breaks = np.c_[clock[1:], days.round(6)][days > _SLACK * usual]
    kinds, counts = np.unique(breaks, axis=0, return_counts=True)
    span, nights = dates.normalize().nunique(), len(set(clock)) < round(1 / usual)
    for opening, length in kinds[counts >= max(span / 4, 2 - (nights and span == 2))]:
        closed |= ((clock[1:] - opening + 1) % 24 <= 2) & (days > 0.9 * length)
    return closed & (days <= _LONGEST_CLOSURE_DAYS)
