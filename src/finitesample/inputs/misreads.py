"""Signs, in a whole DataFrame, that a file was not read as its author meant."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from finitesample.inputs.date_columns import PLAIN_NAME, like_years
from finitesample.inputs.findings import Finding, report
from finitesample.inputs.time_labels import read_periods

_FEWEST_ROWS = 6


def check_layout(data: pd.DataFrame) -> None:
    """Refuse what is not one table with one header."""
    if not data.empty:
        _check_split(data)
        _check_not_split_at_decimals(data)
        _check_no_annual_rows(data)
        _check_no_repeated_header(data)


def check_no_dates(table: pd.DataFrame, role: str, regressors: bool = False) -> None:
    """Refuse dates among the values. Only as ``regressors`` may they be a trend."""
    values = table.to_numpy(float)
    for j in np.flatnonzero((values[:2] >= 1600).all(axis=0)).tolist():
        name, labels = table.columns[j], pd.Index(values[:, j]).dropna()
        whole = len(labels) >= _FEWEST_ROWS and not any(labels % 1)
        if whole and like_years(labels) and (name == "Unnamed: 0" or not regressors):
            steps = np.diff(read_periods(labels)[0])
            if max(np.mean(steps == 1), np.mean(steps == -1)) > 0.9:
                report(
                    Finding.DATES_ARE_AMONG_THE_VALUES,
                    f"Column {name!r} of {role} holds dates. Make it the index with "
                    f"set_index({name!r}), or with read_csv(..., index_col=0).",
                )


def check_not_shifted(data: pd.DataFrame) -> None:
    """Refuse data whose rows had one more field than the header.

    pandas then makes an unnamed index of the first field, and gives every other
    field the name of its left neighbour, so that the last column is empty.
    """
    if data.empty or any(data.index.names) or data.columns[-1].startswith("Unnamed:"):
        return
    # Whole numbers may just be row numbers, so ask for a sign that they are not.
    numbered = types.is_integer_dtype(data.index) and not like_years(data.index)
    name, first = data.columns[0].strip().casefold(), data.iloc[:, 0]
    fractions = types.is_float_dtype(first) and (first % 1 > 0).any()
    misplaced = fractions and (PLAIN_NAME.fullmatch(name) or name == "id")
    if data.iloc[:, -1].notna().any() or (numbered and not misplaced):
        return
    report(
        Finding.COLUMNS_ARE_SHIFTED,
        f"The last column, {data.columns[-1]!r}, is empty and the index has no name. "
        "That happens when the rows of a file end with a separator and the header does "
        "not: every column then gets the wrong name. Read it with read_csv(..., "
        "index_col=False). If the columns are right, drop the empty one.",
    )


def _check_split(data: pd.DataFrame) -> None:
    # With decimal commas, the one column is the last number's decimals.
    name, whole = str(data.columns[0]), not types.is_float_dtype(data.dtypes.iloc[0])
    if data.shape[1] == 1 and whole and (mark := re.search(r"[;\t|]", name)):
        raise ValueError(
            f"The data has the single column {name!r}, so the file was not split. "
            f"Read it with read_csv(..., sep={mark[0]!r}), or if commas mark its "
            f"decimals, with read_csv(..., sep={mark[0]!r}, decimal=',')."
        )


def _check_not_split_at_decimals(data: pd.DataFrame) -> None:
    """Report data in which one comma served for both fields and decimals.

    Each number then falls into two whole ones, and pandas makes an unnamed index of
    the fields that the header has no room for.
    """
    index: Any = data.index
    if index.nlevels < 2 or any(index.names) or len(data) < _FEWEST_ROWS:
        return
    last = index.get_level_values(-1)
    if not all(map(types.is_numeric_dtype, [last.dtype, *data.dtypes])):
        return
    # The last level of an index that someone meant counts rows or years, or else holds
    # labels that recur and that it takes to tell the rows apart.
    counts = (last.to_series().diff().abs() <= 1).mean() >= 0.5 or like_years(last)
    spare = index.droplevel(-1).is_unique
    recurs = 2 * last.nunique() <= len(data) or last.is_monotonic_increasing
    if counts or (recurs and index.is_unique and not spare):
        return
    if not (data.astype(float) % 1 > 0).any(axis=None):
        # Nobody labels rows with several levels of figures that tell nothing apart.
        figures = sum(2 * len(level) > len(data) for level in index.levels)
        proved = spare and index.nlevels > 2 and figures > 1
        report(
            Finding.SPLIT_AT_DECIMALS if proved else Finding.MAY_BE_SPLIT_AT_DECIMALS,
            "The data holds only whole numbers, and more of them sit in an unnamed "
            "index. That happens when commas in a file both separate fields and mark "
            "decimals: save it with ';' between the fields, and read it with "
            "read_csv(..., sep=';', decimal=','). If the index is right, name its levels.",
        )


def _check_no_annual_rows(data: pd.DataFrame) -> None:
    """Refuse rows dated 2015, 2016, ... beneath rows dated 201501, 201502, ..."""
    for labels in (data.index, pd.Index(data.iloc[:, 0])):
        if re.fullmatch(r"\s*\d{6}(\d\d)?(\.0)?\s*", str(labels[0])):
            dates = pd.to_numeric(np.array(labels, str), errors="coerce")
            rows = 1 + int(np.argmin([*(np.diff(dates) > 0), False]))
            annual = (dates[rows:] >= 1600) & (dates[rows:] < 2200)
            monthly = rows >= _FEWEST_ROWS and like_years(pd.Index(dates[:rows]))
            if monthly and annual.any():
                report(
                    Finding.FILE_HAS_SEVERAL_TABLES,
                    f"The rows are dated by month, as in {dates[0]:.0f}, and further down "
                    "by year, so the file holds several tables. Read only the first, with "
                    f"read_csv(..., nrows={rows}).",
                )


def _check_no_repeated_header(data: pd.DataFrame) -> None:
    """Refuse rows that repeat the names of the columns, as when files are joined."""
    named = [not str(name).startswith("Unnamed:") for name in data.columns]
    if not any(text := [dtype.kind == "O" for dtype in data.dtypes] & np.array(named)):
        return
    texts = data.loc[:, text].astype(str)
    repeats = (texts == texts.columns.to_numpy()).all(axis=1).to_numpy()
    above = texts[: repeats.argmax()].apply(pd.to_numeric, errors="coerce")
    if len(numbers := np.flatnonzero(above.notna().any(axis=1))):
        report(
            Finding.FILE_HAS_SEVERAL_TABLES,
            f"The header is repeated among the data (row {data.index[repeats][0]}). If a "
            "second table starts there, read only the first, with read_csv(..., "
            f"nrows={numbers[-1] + 1}). If the same table goes on, delete the line.",
        )


def check_one_spelling(column: "pd.Series[Any]", otherwise: str = "") -> None:
    """Refuse labels that differ only by spaces or letter case."""
    seen: dict[str, str] = {}
    for label in (label for label in column.unique() if isinstance(label, str)):
        plain = "".join(unicodedata.normalize("NFKC", label).casefold().split())
        if seen.setdefault(plain, label) != label:
            report(
                Finding.LABEL_HAS_TWO_SPELLINGS,
                f"Column {column.name!r} has both {seen[plain]!r} and {label!r}, "
                "which differ only by spaces or letter case. Spell them alike, as "
                f"with .str.split().str.join(' ').str.upper(){otherwise}.",
            )
