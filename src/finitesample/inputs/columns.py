"""Turning what a user passes into a labelled table of floats."""

import decimal
import numbers
import sys
from collections import Counter
from collections.abc import Mapping
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from pandas.api import types

from finitesample._checks import as_numbers, quoted
from finitesample._types import Array
from finitesample.inputs.findings import Finding, report
from finitesample.inputs.misreads import check_layout
from finitesample.inputs.text_numbers import text_remedy

MISSING_CODES = (-99.99, -999.0)


def as_pandas(data: Any) -> Any:
    """A polars or Arrow table or series as pandas; anything else unchanged.

    The columns keep their names. The rows have no labels, so they count from 0.
    """
    if isinstance(data, pd.DataFrame | pd.Series | np.ndarray):
        return data
    if type(data).__module__ == "pyarrow.lib":  # Narwhals reads only the chunked kinds.
        arrow = sys.modules["pyarrow"]
        data = (arrow.table if hasattr(data, "schema") else arrow.chunked_array)(data)
    table = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(table, nw.LazyFrame):
        table = table.collect()
    if isinstance(table, nw.DataFrame):
        return pd.DataFrame({name: _series(table[name]) for name in table.columns})
    return _series(table) if isinstance(table, nw.Series) else data


def _series(column: Any) -> "pd.Series[Any]":
    """One column by way of numpy or a list, since to_pandas would need pyarrow."""
    name, kind = column.name or None, column.dtype
    if kind.is_numeric():
        return pd.Series(column.to_numpy(), name=name, copy=True)
    values = pd.Series(column.to_list(), name=name)
    if kind == nw.Date:
        return pd.to_datetime(values)
    if kind == nw.Enum:
        return values.astype(pd.CategoricalDtype(kind.categories))
    # The levels of a polars Categorical are shared with other columns, in no set order.
    if kind == nw.Categorical and column.implementation.is_pyarrow():
        return values.astype(pd.CategoricalDtype(column.cat.get_categories().to_list()))
    if kind == nw.Boolean and column.null_count():
        return values.astype("boolean")
    return values.astype("category") if kind == nw.Categorical else values


def numeric_table(data: Any, role: str, prefix: str) -> pd.DataFrame:
    """A float copy of ``data`` with text column names.

    ``role`` is what messages call the data. Unlabelled columns are named
    ``prefix`` followed by their position. Missing values become NaN.
    """
    table = _as_frame(data, role)
    check_layout(table)
    unlabelled = isinstance(table.columns, pd.RangeIndex) and table.columns.start == 0
    names = [f"{prefix if unlabelled else ''}{label}" for label in table.columns]
    check_distinct(names, f"columns of {role}")
    # pandas takes a while to visit each column, and floats need no visit.
    if all(dtype == np.float64 for dtype in table.dtypes):
        return pd.DataFrame(table.to_numpy(float), table.index.copy(), names, copy=True)
    columns = {n: _floats(table.iloc[:, j], n, role) for j, n in enumerate(names)}
    return pd.DataFrame(columns, index=table.index.copy(), dtype=float)


def check_distinct(names: list[str], what: str) -> None:
    """Refuse names that repeat."""
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(
            f"The {what} repeat the name {quoted(repeated)}. "
            "Give each its own name, or remove the copy."
        )


def warn_of_missing_codes(tables: list[pd.DataFrame]) -> None:
    """Warn about values that data libraries use to mark a gap."""
    for code in MISSING_CODES:
        # The slack lets a code that passed through single precision match.
        marked = [(t, abs(t.to_numpy(float) - code) < 1e-5) for t in tables]
        if names := [name for t, cells in marked for name in t.columns[cells.any(0)]]:
            report(
                Finding.MISSING_CODE,
                f"The values of {quoted(dict.fromkeys(names))} include {code:g}, which "
                "looks like a code for missing data. If it is, read the file with "
                f"read_csv(..., na_values=[{code:g}]).",
            )


def _as_frame(data: Any, role: str) -> pd.DataFrame:
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame | pd.Series):
        return data.to_frame() if isinstance(data, pd.Series) else data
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


def _floats(column: "pd.Series[Any]", name: str, role: str) -> Any:
    if types.is_complex_dtype(column):
        raise TypeError(f"Column {name!r} of {role} is complex. Pass real numbers.")
    if types.is_numeric_dtype(column):
        return column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    real = numbers.Real | decimal.Decimal | np.bool_
    if all(isinstance(value, real) for value in column.dropna()):
        return [np.nan if pd.isna(value) else float(value) for value in column]
    report(
        Finding.NUMBERS_ARE_TEXT,
        f"Column {name!r} of {role} {text_remedy(column, name)}",
    )
    return pd.to_numeric(column, errors="coerce")


def as_batch(y: Any, *axes: str) -> Array:
    """Complete samples for a study, as an array with the axes named."""
    batch = as_numbers(y, "y")
    if batch.ndim != len(axes) or not batch.size:
        raise ValueError(f"y must have shape ({', '.join(axes)}), not {batch.shape}.")
    if not np.isfinite(batch).all():
        raise ValueError("y has missing or infinite values. Simulate complete samples.")
    return batch
