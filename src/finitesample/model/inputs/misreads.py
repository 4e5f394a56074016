"""Signs, in a whole DataFrame, that a file was not read as its author meant."""

import re
import unicodedata
from typing import Any

import pandas as pd
from pandas.api import types

from finitesample._checks import listing
from finitesample.model.inputs.time_labels import irregular_steps

_TIME_NAME = re.compile(r"date|year|quarter|month|week|day|period|time", re.IGNORECASE)
_FEWEST_ROWS = 6


def check_not_shifted(data: pd.DataFrame) -> None:
    """Refuse data whose rows had one more field than the header.

    pandas then makes an unnamed index of the first field, and gives every other
    field the name of its left neighbour, so that the last column is empty.
    """
    if data.empty or any(data.index.names) or data.columns[-1].startswith("Unnamed:"):
        return
    if data.iloc[:, -1].notna().any():
        return
    if types.is_integer_dtype(data.index):
        # Whole numbers may just be row numbers, so ask for a sign that they are not.
        first = data.iloc[:, 0]
        fractions = types.is_float_dtype(first) and (first % 1 > 0).any()
        name = data.columns[0].strip()
        misplaced = fractions and (_TIME_NAME.fullmatch(name) or name.lower() == "id")
        if not misplaced and not (1800 <= data.index.min() <= data.index.max() <= 2100):
            return
    raise ValueError(
        f"The last column, {data.columns[-1]!r}, is empty and the index has no name. "
        "That happens when the rows of a file end with a separator and the header does "
        "not: every column then gets the wrong name. Read it with read_csv(..., "
        "index_col=False). If the columns are right, drop the empty one."
    )


def check_not_split_at_decimals(data: pd.DataFrame) -> None:
    """Refuse data in which one comma served for both fields and decimals.

    Each number then falls into two whole ones, and pandas makes an unnamed index of
    the fields that the header has no room for.
    """
    if data.index.nlevels < 2 or any(data.index.names) or len(data) < _FEWEST_ROWS:
        return
    last = data.index.get_level_values(-1)
    if not all(map(types.is_numeric_dtype, [last.dtype, *data.dtypes])):
        return
    # The last level of an index that someone meant counts rows or periods.
    counts = (last.to_series().diff().abs() <= 1).mean() >= 0.5
    if not counts and not (data.astype(float) % 1 > 0).any(axis=None):
        raise ValueError(
            "The data holds only whole numbers, and more of them sit in an unnamed "
            "index. That happens when commas in a file both separate fields and mark "
            "decimals: save it with ';' between the fields, and read it with "
            "read_csv(..., sep=';', decimal=','). If the index is right, name its levels."
        )


def check_no_repeated_header(data: pd.DataFrame) -> None:
    """Refuse rows that repeat the names of the columns, as when files are joined."""
    texts = data.select_dtypes(exclude=["number", "bool", "datetime", "category"])
    if texts.shape[1] < 2:
        return
    repeats = (texts.astype(str) == texts.columns.to_numpy()).all(axis=1).to_numpy()
    if repeats.any():
        raise ValueError(repeated_header(data.index[repeats]))


def repeated_header(rows: pd.Index) -> str:
    """The message for a header that appears again among the rows."""
    return (
        f"The header is repeated among the data (row {listing(rows)}), so pandas read "
        "the numbers as text. Delete those lines from the file, and read it again."
    )


def check_one_spelling(column: "pd.Series[Any]", otherwise: str = "") -> None:
    """Refuse labels that differ only by spaces or letter case."""
    seen: dict[str, str] = {}
    for label in column.dropna().unique():
        if isinstance(label, str):
            plain = "".join(unicodedata.normalize("NFKC", label).casefold().split())
            if seen.setdefault(plain, label) != label:
                raise ValueError(
                    f"Column {column.name!r} has both {seen[plain]!r} and {label!r}, "
                    "which differ only by spaces or letter case. Spell them alike, as "
                    f"with .str.strip().str.upper(){otherwise}."
                )


def label_irregular_times(data: pd.DataFrame) -> pd.DataFrame:
    """Label numbered rows by their column of dates, if those run backwards or skip.

    Row numbers would tell the tests that use lags that all is in order.
    """
    names = [name for name in data.columns if _TIME_NAME.fullmatch(name.strip())]
    numbered = data.index.name is None and data.index.equals(pd.RangeIndex(len(data)))
    if len(names) != 1 or not numbered:
        return data
    times = pd.Index(data[names[0]])
    irregular = times.is_unique and any(irregular_steps(times))
    return data.set_axis(times) if irregular else data
