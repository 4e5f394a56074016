"""Turning what a user passes into a labelled table of floats."""

import decimal
import numbers
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from finitesample._checks import listing, quoted, warn
from finitesample.model.inputs.misreads import (
    check_not_split_at_decimals,
    repeated_header,
)
from finitesample.model.inputs.names import misread_header

MISSING_CODES = (-99.99, -999.0)

_NUMBER_AS_TEXT = re.compile(
    r"[-+−–(]?[$€£]?-?\s*[.,]?\d[\d\s.,'’]*([eE][-+]?\d+)?\s*(?:[-%$€£)*kKmMbB]|bn)?"
)
_MISSING_WORDS = (
    "",
    ".",
    "..",
    "...",
    "-",
    "--",
    "–",
    "?",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "nan",
    "null",
    "missing",
)
_NEGATIVES = {
    r"−[\d.]+": "float(text.replace('−', '-'))",
    r"–[\d.]+": "float(text.replace('–', '-'))",
    r"\([\d.]+\)": "float(text.replace('(', '-').replace(')', ''))",
    r"[\d.]+-": "-float(text[:-1]) if text.endswith('-') else float(text)",
}
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_POINT_THOUSANDS = re.compile(r"[-+]?\d{1,3}(\.\d{3})+,\d+")


def numeric_table(data: Any, role: str, prefix: str) -> pd.DataFrame:
    """A float copy of ``data`` with text column names.

    ``role`` is what messages call the data. Unlabelled columns are named
    ``prefix`` followed by their position. Missing values become NaN.
    """
    table = _as_frame(data, role)
    check_not_split_at_decimals(table)
    if isinstance(table.columns, pd.RangeIndex) and table.columns.start == 0:
        names = [f"{prefix}{position}" for position in table.columns]
    else:
        names = [str(label) for label in table.columns]
    check_distinct(names, f"columns of {role}")
    # pandas takes a while to visit each column, and floats need no visit.
    if all(dtype == np.float64 for dtype in table.dtypes):
        return pd.DataFrame(table.to_numpy(float), table.index.copy(), names, copy=True)
    columns = {
        name: _floats(table.iloc[:, position], name, role, names)
        for position, name in enumerate(names)
    }
    return pd.DataFrame(columns, index=table.index.copy(), dtype=float)


def check_distinct(names: list[str], what: str) -> None:
    """Refuse names that repeat."""
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(
            f"The {what} repeat the name {quoted(repeated)}. "
            "Give each its own name, or remove the copy."
        )


def warn_of_missing_codes(tables: list[pd.DataFrame]) -> None:
    """Warn once about values that data libraries use to mark a gap."""
    names, codes = {}, {}
    for table in tables:
        values = table.to_numpy(dtype=float)
        for code in MISSING_CODES:
            # The slack lets a code that passed through single precision match.
            for name in table.columns[(abs(values - code) < 1e-5).any(axis=0)]:
                names[name] = codes[f"{code:g}"] = True
    if names:
        warn(
            f"The values of {quoted(names)} include {' and '.join(codes)}, which "
            "looks like a code for missing data. If it is, read the file with "
            f"read_csv(..., na_values=[{listing(codes)}])."
        )


def holds_numbers_as_text(column: "pd.Series[Any]") -> bool:
    """Whether a column of text is really numbers, and not labels such as regions."""
    if types.is_numeric_dtype(column) or types.is_datetime64_any_dtype(column):
        return False
    texts = _plain(column)
    texts = texts[~texts.str.casefold().isin(_MISSING_WORDS).to_numpy()]
    return texts.empty or texts.str.fullmatch(_NUMBER_AS_TEXT).mean() >= 0.25


def text_remedy(column: "pd.Series[Any]", name: str) -> str:
    """What is wrong with a column that is not numeric, and how to mend it."""
    texts = column.dropna().astype(str).str.strip()
    unread = texts[pd.to_numeric(texts, errors="coerce").isna().to_numpy()]
    if not holds_numbers_as_text(column):
        return (
            f"holds text or dates, such as {texts.iloc[0]!r}. Leave it out, move it "
            "to the index, or make dummies of it with pandas.get_dummies."
        )
    if not column.dropna().astype(str).str.strip(" ").equals(_plain(column)):
        return (
            "holds numbers stored as text, with characters such as non-breaking spaces "
            "or full-width digits. Replace those in the file, or read it with "
            f"read_csv(..., converters={{{name!r}: lambda text: float(''.join("
            "unicodedata.normalize('NFKC', text).split()))})."
        )
    if unread.empty:
        return (
            "holds numbers stored as text. Convert it with pandas.to_numeric, or "
            f"read it with read_csv(..., dtype={{{name!r}: float}})."
        )
    numeric = unread.str.fullmatch(_NUMBER_AS_TEXT)
    figures, words = unread[numeric.to_numpy()], unread[~numeric.to_numpy()].unique()
    options = [_number_option(figures, name)] if len(figures) else []
    if len(words):
        options.append(f"na_values={list(words[:4])}")
    return (
        f"holds numbers stored as text, such as {unread.iloc[0]!r} in row "
        f"{unread.index[0]}. Read the file with read_csv(..., {', '.join(options)})."
        + (
            " If that comma marks decimals, use decimal=',' instead."
            if options[0] == "thousands=','"
            else ""
        )
    )


def _number_option(figures: "pd.Series[str]", name: str) -> str:
    """The ``read_csv`` option that reads numbers written like these."""
    if figures.str.fullmatch(_THOUSANDS).all():
        return "thousands=','"
    if figures.str.fullmatch(_POINT_THOUSANDS).any():
        return "decimal=',', thousands='.'"
    if figures.str.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?").all():
        return "decimal=','"
    if figures.str.endswith("%").any():
        return f"converters={{{name!r}: lambda text: float(text.strip('% '))}}"
    for pattern, mended in _NEGATIVES.items():
        if figures.str.fullmatch(pattern).all():
            return f"converters={{{name!r}: lambda text: {mended}}}"
    return f"converters={{{name!r}: a function that turns such text into a float}}"


def _plain(column: "pd.Series[Any]") -> "pd.Series[str]":
    """The entries as trimmed text, with ordinary spaces and digits."""
    texts = column.dropna().astype(str)
    return texts.str.normalize("NFKC").str.strip()


def _as_frame(data: Any, role: str) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame()
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    try:
        if isinstance(data, Mapping):
            return pd.DataFrame(dict(data))
        if np.ndim(data) in (1, 2):
            return pd.DataFrame(data if isinstance(data, list) else np.asarray(data))
    except ValueError as error:
        raise ValueError(
            f"{role} is not a table: its rows or columns differ in length."
        ) from error
    raise TypeError(
        f"{role} must be a DataFrame, a Series or an array with one row an "
        f"observation, not a {type(data).__name__} with {np.ndim(data)} dimensions."
    )


def _floats(column: "pd.Series[Any]", name: str, role: str, names: list[str]) -> Any:
    if types.is_complex_dtype(column):
        raise TypeError(f"Column {name!r} of {role} is complex. Pass real numbers.")
    if types.is_numeric_dtype(column):
        return column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    real = numbers.Real | decimal.Decimal | np.bool_
    if all(isinstance(value, real) for value in column.dropna()):
        return [np.nan if pd.isna(value) else float(value) for value in column]
    repeats = (column.astype(str) == name).to_numpy(dtype=bool)
    if repeats.any() and holds_numbers_as_text(column):
        raise ValueError(repeated_header(column.index[repeats]))
    raise ValueError(
        misread_header(names)
        or f"Column {name!r} of {role} {text_remedy(column, name)}"
    )
