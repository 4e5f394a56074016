"""From formulas and a DataFrame to dependent variables and regressors."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from formulaic.transforms import TRANSFORMS
from pandas.api import types

from finitesample._checks import listing
from finitesample.model.inputs.columns import (
    check_distinct,
    holds_numbers_as_text,
    numeric_table,
    text_remedy,
    warn_of_missing_codes,
)
from finitesample.model.inputs.misreads import (
    check_no_repeated_header,
    check_not_shifted,
    check_not_split_at_decimals,
    check_one_spelling,
)
from finitesample.model.inputs.names import locate, unknown_name
from finitesample.model.inputs.time_labels import irregular_steps
from finitesample.model.inputs.totals import check_no_totals


def check_data(data: object) -> pd.DataFrame:
    """The DataFrame ``data``, with text column names, unless it was misread."""
    if not isinstance(data, pd.DataFrame):
        raise TypeError(
            f"data must be a pandas DataFrame, not a {type(data).__name__}. "
            "The formula comes first, and the data second."
        )
    data = data.rename(columns=str)
    check_not_split_at_decimals(data)
    check_not_shifted(data)
    check_no_repeated_header(data)
    return data


class Sides(NamedTuple):
    """An evaluated formula."""

    y: pd.DataFrame
    x: pd.DataFrame
    sources: list[str]
    """The columns of the data that ``y`` was made from."""


def evaluate(text: object, data: pd.DataFrame) -> Sides:
    """The two sides of a formula, with NaN wherever a value is missing."""
    formula = _parse(text)
    left = _inputs(formula.lhs, data, labels_allowed=False)
    right = _inputs(formula.rhs, data, labels_allowed=True)
    y, x = _matrix(formula.lhs, left, text), _matrix(formula.rhs, right, text)
    if y.shape[1] != 1:
        raise ValueError(
            f"The formula {text!r} needs exactly one variable left of the '~'. "
            "Write one formula for each equation."
        )
    if any(re.search(r"\blag\(", name) for name in (*y.columns, *x.columns)):
        _check_consecutive(data.index, text)
    # System sees only what the formula made, which can disguise a total or a code.
    check_no_totals([side.select_dtypes("number") for side in (left, right)])
    for raw, made in ((left, y), (right, x)):
        transformed = raw.columns.difference(made.columns)
        warn_of_missing_codes([raw[transformed].select_dtypes("number")])
    return Sides(y, x, list(left.columns))


def lagged_source(sides: list[Sides]) -> tuple[str, str] | None:
    """A regressor that takes ``lag`` of a column behind some ``y``, and that column."""
    sources = {name for side in sides for name in side.sources}
    for regressor in (name for side in sides for name in side.x.columns):
        lagged = regressor.partition("lag(")[2]
        for source in sorted(sources):
            if re.search(rf"(?<!\w){re.escape(source)}(?!\w)", lagged):
                return regressor, source
    return None


def split_panel(
    data: pd.DataFrame, entity: str, time: str
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each entity's rows, in order of appearance, all indexed by the same times."""
    levels = [key for key in (entity, time) if key in data.index.names]
    data = data.reset_index([key for key in levels if key not in data.columns])
    names = list(data.columns)
    entity, time = (names[locate(key, names, "column")] for key in (entity, time))
    if entity == time:
        raise ValueError(f"entity and time are both {entity!r}. Name two columns.")
    check_distinct([name for name in names if name in (entity, time)], "columns")
    data = data.dropna(how="all")
    keys = data[[entity, time]]
    if keys.isna().any(axis=None):
        raise ValueError(
            f"Rows {listing(data.index[keys.isna().any(axis=1)])} have no {entity!r} "
            f"or no {time!r}. Fill them, or remove them if they hold totals, units or "
            "notes."
        )
    if keys.duplicated().any():
        pairs = keys[keys.duplicated()].drop_duplicates().itertuples(index=False)
        raise ValueError(
            f"Some ({entity}, {time}) pairs are repeated: "
            f"{listing(f'({who}, {when})' for who, when in pairs)}. Keep one row of each."
        )

    times = _in_order(pd.Index(data[time].unique(), name=time))
    groups = {
        str(name): rows.set_index(time, drop=False)
        for name, rows in data.groupby(entity, sort=False, observed=True)
    }
    absent = [
        f"{name} lacks {listing(times[~times.isin(rows.index)])}"
        for name, rows in groups.items()
        if len(rows) < len(times)
    ]
    if absent:
        check_one_spelling(data[entity])
        check_one_spelling(data[time])
        raise ValueError(
            f"The panel is unbalanced: {'; '.join(absent[:8])}. Every {entity} needs "
            f"a row for every {time}: remove that {entity}, or those times from all."
        )
    return ((name, rows.loc[times]) for name, rows in groups.items())


def _in_order(times: pd.Index) -> pd.Index:
    """Sort the times, unless they are text whose alphabetical order may mislead."""
    if times.inferred_type.startswith("mixed"):
        return times
    if times.inferred_type == "string":
        year_first = times.str.match(r"\d{4}").all() and times.str.len().nunique() == 1
        if not year_first:
            newest_first = irregular_steps(times)[0] == list(range(1, len(times)))
            return times[::-1] if newest_first else times
    return times.sort_values()


def _check_consecutive(index: pd.Index, text: object) -> None:
    """Refuse dates among which the row above is not the period before."""
    if index.name is None and types.is_integer_dtype(index):
        return  # Row numbers, which sorting by date leaves in any order.
    backward, skipped = irregular_steps(index)
    if backward or skipped:
        row = (backward or skipped)[0]
        raise ValueError(
            f"The formula {text!r} uses lags, so it needs consecutive rows, oldest "
            f"first, but {index[row]} follows {index[row - 1]}. Sort the rows by date "
            "and fill any gap, or make the lagged column yourself."
        )


def _parse(text: object) -> Any:
    if not isinstance(text, str):
        raise TypeError(f"A formula is text such as 'y ~ x1 + x2', not {text!r}.")
    try:
        formula = formulaic.Formula(text)
    except (FormulaicError, SyntaxError) as error:
        raise ValueError(
            f"The formula {text!r} cannot be read: "
            f"{str(error).splitlines()[0].rstrip('.')}. Put a name that has spaces or "
            "symbols in `backticks`, and write a difference as I(y - lag(y))."
        ) from error
    sides = [getattr(formula, side, None) for side in ("lhs", "rhs")]
    if not all(isinstance(side, formulaic.SimpleFormula) for side in sides):
        raise ValueError(f"The formula {text!r} must have the form 'y ~ x1 + x2'.")
    return formula


def _inputs(side: Any, data: pd.DataFrame, *, labels_allowed: bool) -> pd.DataFrame:
    """The columns that one side of a formula uses, checked."""
    names = list(data.columns)
    used = {}
    for factor in (factor for term in side for factor in term.factors):
        for name in _variables(factor, names):
            if name not in names:
                raise ValueError(unknown_name(name, names, "column"))
            check_distinct([other for other in names if other == name], "columns")
            column = data[name]
            declared = factor.expr.startswith("C(") or column.dtype == "category"
            if not declared and holds_numbers_as_text(column):
                column = numeric_table(column, "the data", name)[name]
            elif types.is_numeric_dtype(column):
                column = column if declared else column.astype(float)
            elif not labels_allowed or column.dtype.kind in "mM":
                raise ValueError(f"Column {name!r} {text_remedy(column, name)}")
            elif column.dtype != "category":
                if not declared:
                    check_one_spelling(column, f", or write C({name}) to keep both")
                column = column.astype("category")
            used[name] = column
    return pd.DataFrame({n: c.array for n, c in used.items()}, index=data.index)


def _variables(factor: Any, names: list[str]) -> list[str]:
    """The column names in one factor of a formula."""
    if factor.eval_method.value == "literal":
        return []
    if factor.eval_method.value == "lookup":
        return [factor.expr]
    # formulaic's own list leaves out the arguments of stateful transforms.
    code = re.sub(r"`[^`]*`|'[^']*'|\"[^\"]*\"", " ", factor.expr)
    words = re.findall(r"(?<![\w.])[^\W\d]\w*\b(?!\s*(?:\(|=[^=]))", code)
    builtin = {*TRANSFORMS, "True", "False", "None"}
    return [
        *re.findall(r"`([^`]*)`", factor.expr),
        *re.findall(r"\bQ\(['\"](.*?)['\"]\)", factor.expr),
        *(word for word in words if word in names or word not in builtin),
    ]


def _matrix(side: Any, inputs: pd.DataFrame, text: object) -> pd.DataFrame:
    try:
        # The log of a negative number is reported later, with its row.
        with np.errstate(all="ignore"):
            matrix = side.get_model_matrix(
                inputs.reset_index(drop=True), context={}, na_action="ignore"
            )
    except FormulaicError as error:
        raise ValueError(
            f"The formula {text!r} cannot be evaluated: {error}"
        ) from error
    table = pd.DataFrame(
        matrix.to_numpy(dtype=float, copy=True),
        columns=list(matrix.columns),
        index=inputs.index,
    )
    holes = inputs.isna().any(axis=1).to_numpy()
    spoiled = table.columns[table.isna().all()]
    if len(spoiled) and 0 < holes.sum() < len(holes):
        raise ValueError(
            f"{spoiled[0]!r} uses all the rows at once, and rows "
            f"{listing(inputs.index[holes])} have missing values. Remove those rows "
            "from the data first."
        )
    # A missing label or comparison would otherwise become a dummy of zero.
    unmarked = holes & table.notna().all(axis=1).to_numpy()
    table.loc[unmarked, table.columns != "Intercept"] = np.nan
    return table
