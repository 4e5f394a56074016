"""Which columns, or levels of the index, could date the rows or name their entity."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from finitesample._checks import quoted
from finitesample.inputs.findings import Finding
from finitesample.inputs.time_labels import UNDATED, Periods, as_floats, read_periods
from finitesample.inputs.timeline import RELABEL, Timeline

PLAIN_NAME = re.compile("date|year|quarter|month|week|day|period|time")
_DATE_NAME = re.compile(r"year|yr|date|yyyy\w*")
# The rest may be dates too, but also time spent or a day of the week.
TIME_NAME = re.compile(f"{_DATE_NAME.pattern}|{PLAIN_NAME.pattern}|t|wave|qtr")
# As in fiscal_year and the usual compounds, but not update or years_to_maturity.
_JOINED = r"(f|cal|data)year|year(mon|q)\w*|(m|q|data)date|^(year|date)s$"
_HAS_TIME_WORD = re.compile(rf"(?<![a-z])({TIME_NAME.pattern}|{_JOINED})(?![a-z])")
_SEASON_NAME = re.compile(r"hour|minute|season|half|semester")
# The columns that can join a year to make a date.
_WITH_YEAR = ["month day", "week", "month", "quarter", "qtr", "period"]


class Dates(NamedTuple):
    """Columns, or levels of the index, that can be read as times."""

    parts: list[pd.Index]
    readings: list[Periods]
    declared: bool
    """Whether the user made them the index, or named them with ``time``."""
    calendar: bool
    """Whether their form or name is that of dates, and does not merely resemble it."""

    @property
    def name(self) -> str:
        return quoted(p.name for p in self.parts if p.name) or "the index"

    @property
    def dated(self) -> Periods:
        return self.readings[0][self.readings[0] != UNDATED]

    @property
    def distinct(self) -> float:
        """The number of dates, as a share of the number of dated rows."""
        return len(np.unique(self.dated)) / len(self.dated)

    @property
    def regular(self) -> float:
        """The share of the dates that follow the one before with no gap."""
        steps = np.diff(np.unique(self.dated))
        return float(np.mean(steps == 1)) if steps.size else 1

    @property
    def evident(self) -> bool:
        """Values drawn at random would not fill their range so well without a tie."""
        needed = 0.25 if len(np.unique(np.diff(self.dated) > 0)) == 1 else 0.5
        fills = self.regular >= needed and 2 * len(self.dated) > len(self.readings[0])
        return self.distinct == 1 and (self.declared or fills or self.like_days)

    @property
    def like_days(self) -> bool:
        """Whether they are bare numbers that skip weekends, or move by uneven months."""
        steps, numbers = np.diff(np.unique(self.dated)), as_floats(self.parts[0])
        if len(steps) < 4 or self.parts[1:] or numbers is None:
            return False
        rows = np.bincount(self.dated % 7, minlength=7)
        weeks = len(steps) > 13 and np.nanmax(abs(numbers)) > 1000  # Not a mere count.
        skips = steps.min() > 1 or (weeks and 10 * rows.min() < rows.max())
        even = np.mean(abs(steps / np.median(steps) - 1) < 0.25) > 0.6
        return bool(skips and even and not like_years(self.parts[0]))

    @property
    def override(self) -> str:
        remove = "leave it out" if as_floats(self.parts[0]) is None else "rename it"
        return (
            f"If {self.name} does not date the rows, {remove}, or name the column that "
            "does with from_formulas(..., time=)."
        )

    def timeline(self, *entity: pd.Index) -> Timeline:
        parts = [*entity, *self.parts]
        labels = pd.MultiIndex.from_arrays(parts) if parts[1:] else parts[0]
        override = RELABEL if self.declared else self.override
        doubt, cause = "", f"the dates in {self.name}, such as {labels[0]},"
        if self.like_days:
            doubt = (
                "seem to count days. Convert them with pandas.to_datetime(..., unit='D', "
                "origin='1899-12-30') if they are Excel's, or with origin='1960-01-01' if "
                "Stata's. If they are Unix's seconds, give unit='s' alone."
            )
        elif self.readings[1:]:
            doubt = (
                "can be read in two ways. Convert them with "
                "pandas.to_datetime(..., format=)."
            )
        finding = (Finding.DATES_ARE_AMBIGUOUS, f"{cause} {doubt}") if doubt else None
        return Timeline(labels, self.readings[0], override, finding, self.name)


def plain_name(labels: pd.Index | str) -> str:
    """The name in lower case, with ``FiscalYear`` as ``fiscal year``."""
    name = labels if isinstance(labels, str) else labels.name
    return re.sub("(?<=[a-z])(?=[A-Z])", " ", str(name or "")).strip().casefold()


def levels_of(index: pd.Index) -> list[pd.Index]:
    return [index.get_level_values(i) for i in range(index.nlevels)]


def columns_of(
    tables: Sequence[pd.DataFrame], index: pd.Index, every: bool = True
) -> list[pd.Index]:
    """Each column once; without ``every``, those whose type or name may be a time's."""
    found: dict[str, pd.Index] = {}
    for table in tables:
        for place, (name, dtype) in enumerate(table.dtypes.items()):
            timely = _HAS_TIME_WORD.search(plain_name(str(name)))
            wanted = every or timely or not types.is_numeric_dtype(dtype)
            if wanted and name not in found and name not in index.names:
                values = table.iloc[:, place].array
                found[str(name)] = pd.Index(values, name=name, tupleize_cols=False)
    return list(found.values())


def candidates(levels: list[pd.Index], columns: list[pd.Index]) -> Iterator[Dates]:
    """All that could be the dates: first a year with its parts, then single columns."""
    pool = [(labels, True) for labels in levels] + [(c, False) for c in columns]
    by_name = {plain_name(labels): labels for labels, _ in pool}
    years = [by_name[name] for name in ("year", "yr") if name in by_name]
    if levels[1:] and not plain_name(levels[-1]) and like_years(levels[-2]):
        years, by_name = [levels[-2]], {"period": levels[-1]}
    for year, names in ((y, names.split()) for y in years for names in _WITH_YEAR):
        if by_name.keys() >= set(names):
            parts = [year, *(by_name[name] for name in names)]
            if readings := read_periods(joined(parts)):
                declared = all(any(p is level for level in levels) for p in parts)
                yield Dates(parts, readings, declared, calendar=True)

    for labels, indexed in pool:
        key, numbers = plain_name(labels), as_floats(labels)
        yearly = like_years(labels)
        calendar = numbers is None or _DATE_NAME.fullmatch(key) or (indexed and yearly)
        whole = numbers is not None and not (np.nan_to_num(numbers) % 1).any()
        hinted = (indexed or (whole and yearly)) and _HAS_TIME_WORD.search(key)
        named = hinted or (whole and TIME_NAME.fullmatch(key))
        # The last of several unnamed levels may count an entity's periods.
        counts = bool(levels[1:]) and labels is levels[-1] and not (key or yearly)
        if calendar or named or counts:
            readings = read_periods(labels)
            if readings and (readings[0].max() > 0 or (indexed and not levels[1:])):
                yield Dates([labels], readings, indexed and not counts, bool(calendar))


def like_years(labels: pd.Index) -> bool:
    """Whether numbers look like 1965, 196501 or 19650131, and not like row numbers."""
    numbers = as_floats(labels)
    if numbers is None or not len(numbers := numbers[np.isfinite(numbers)]):
        return False
    low, high = numbers.min(), numbers.max()
    return any(1600 * unit <= low <= high < 2200 * unit for unit in (1, 100, 10_000))


def joined(parts: list[pd.Index]) -> pd.Index:
    """Text such as 1965Q01 or 1965-Jan-31, from a year and its subdivisions."""
    year, *rest = (
        part.astype(str).str.replace(r"\.0$|^[QqMmWw](?=\d)", "", regex=True)
        for part in parts
    )
    unit = {"week": "W", "month": "M", "quarter": "Q", "qtr": "Q"}
    for part in rest:
        numbered = len(rest) == 1 and part.str.isdigit().any()
        joint = unit.get(plain_name(part), "-") if numbered else "-"
        year = year + joint + part.str.zfill(2)
    return year.where(~np.any([part.isna() for part in parts], axis=0))


def find_entity(dates: Dates, pool: list[pd.Index]) -> pd.Index | None:
    """Labels that tell apart the rows of each date, as chance would not."""
    dated, when = dates.readings[0] != UNDATED, pd.factorize(dates.dated)[0]
    for labels in pool:
        key, numbers = plain_name(labels), as_floats(labels)
        timely = _HAS_TIME_WORD.search(key) or _SEASON_NAME.fullmatch(key)
        if timely or (numbers is not None and (np.nan_to_num(numbers) % 1).any()):
            continue
        who = pd.factorize(labels[dated].astype(str), use_na_sentinel=False)[0]
        sizes = [np.bincount(codes).astype(float) for codes in (who, when)]
        cells, n = len(sizes[0]) * len(sizes[1]), len(when)
        # How many pairs of rows would share both labels, if these were unrelated.
        ties = np.prod([size @ (size - 1) for size in sizes]) / (2 * n * (n - 1))
        unique = len(np.unique(who * len(sizes[1]) + when)) == n
        if unique and ties and (ties > 7 or cells == n):
            return labels
    return None
