"""Evaluating one factor of a formula, such as ``I(np.log(x).diff() > 0)``.

Python would let a comparison turn a missing value into a zero, and would let a shift
take whichever row is above. So each step is evaluated by itself, beside a record of the
rows in which it is missing, and on one row for every period.
"""

import ast
import keyword
import re
from collections.abc import Collection
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS
from pandas.api import types

from finitesample._checks import listing, suggestion
from finitesample._types import Mask

_SHIFTS = {"lag", "shift", "roll"}
# What these give after a missing value would have counted it as nothing.
_RUNNING = {"cumsum", "cumprod", "cummax", "cummin", "ewm", "expanding"}
# These are the user's own treatment of missing values.
_FILLS = {"fillna", "nan_to_num", "combine_first", "ffill", "bfill", "interpolate"}
_FILLS |= {"isna", "isnull", "notna", "notnull", "isnan", "isfinite"}
_REACHING = _SHIFTS | _RUNNING | {"diff", "pct_change", "rolling", "ffill", "bfill"}
# These make several columns, and are applied last, to the rows in use.
_ENCODERS = {"C", "factor", "poly", "bs", "cc", "cr", "cs", "hashed"}
# Text in quotes; a name in backticks; or a name, and any sign that it is not a value.
_WORD = re.compile(r"""'[^']*'|"[^"]*"|`(.+?)`|(?<![\w.])([^\W\d][\w.]*)(\(|=(?!=))?""")


def _ignoring_holes(transform: Any, x: Any, *args: Any, **options: Any) -> Any:
    known = pd.Series(x).dropna()
    values = np.asarray(transform(known, *args, **options))
    return pd.Series(values, known.index).reindex(range(len(x)))


_FUNCTIONS: dict[str, Any] = {
    **TRANSFORMS,
    **{f.__name__: f for f in (abs, len, max, min, round, sum, int, float, bool, str)},
    **{name: getattr(np, name) for name in ("sqrt", "log1p", "sin", "cos")},
    **{
        name: partial(_ignoring_holes, TRANSFORMS[name])
        for name in ("center", "scale", "standardize")
    },
    **dict.fromkeys(("C", "factor"), lambda x: pd.Series(x).astype("category")),
    "lag": lambda x, k=1, offset=None: pd.Series(x).shift(
        k if offset is None else offset
    ),
    "interaction": lambda *parts: pd.Series(zip(*parts, strict=True)).map(str),
    "diff": lambda x, lag=1: pd.Series(np.asarray(x, float)).diff(lag),
}


class Value(NamedTuple):
    """Something that an expression made, and the rows in which it is missing."""

    content: Any
    missing: Mask


class Expression:
    """A factor's Python code, parsed. ``names`` are the columns of the data."""

    def __init__(self, code: str, names: list[str]) -> None:
        tree: Any = ast.parse(_with_columns_marked(code, names), mode="eval").body
        encodes = _called(tree) in _ENCODERS and isinstance(tree.func, ast.Name)
        self.outer = tree if encodes and tree.args else None
        self.tree = tree.args[0] if self.outer else tree
        self.columns = _columns_in(tree)
        self.is_column = _is_column(self.tree)
        self.declared = _called(self.outer) in ("C", "factor")
        self.same_row = _columns_in(self.tree, skip=_SHIFTS)
        calls = list(ast.walk(self.tree))
        self.fills = any(_called(node) in _FILLS for node in calls)
        reaching = (node for node in calls if _called(node) in _REACHING)
        self.other_rows = [name for node in reaching for name in _columns_in(node)]

    def probe(self, data: pd.DataFrame) -> None:
        """No list of names is complete, so see whether shuffling the rows matters."""
        if self.other_rows or self.is_column:
            return
        order = np.random.default_rng(0).permutation(len(data))
        before = pd.DataFrame(self.value(data).content).iloc[order].to_numpy()
        after = pd.DataFrame(self.value(data.iloc[order]).content).to_numpy()
        if before.dtype.kind == "f":
            slack = 1e-9 * abs(before[np.isfinite(before)]).max(initial=0)
            same = np.isclose(before, after, atol=slack, equal_nan=True)
        else:
            same = before.astype(str) == after.astype(str)
        if not same.all():
            self.same_row, self.other_rows = [], self.columns

    def value(self, data: pd.DataFrame, absent: Mask | None = None) -> Value:
        """The factor in each row. ``absent`` marks rows that stand for a gap."""
        data = data.reset_index(drop=True)
        absent = np.zeros(len(data), bool) if absent is None else absent
        content, missing = _evaluate(self.tree, data, absent)
        if np.isscalar(content):
            content = np.full(len(data), content)
        if np.ndim(content) not in (1, 2) or len(content) != len(data):
            raise ValueError(
                "it does not give one value a row. Write a lag as lag(x), and a "
                "difference as diff(x)"
            )
        table = pd.Series if np.ndim(content) == 1 else pd.DataFrame
        content = table(getattr(content, "__wrapped__", content)).reindex(data.index)
        return Value(content, missing)

    def encoded(self, content: Any, data: pd.DataFrame) -> Any:
        """The values as formulaic takes them, with any outer call such as ``C`` made."""
        if isinstance(getattr(content, "dtype", None), pd.CategoricalDtype):
            content = content.cat.remove_unused_categories()
        if not self.outer:
            return content.to_numpy() if content.ndim == 2 else content
        args = [_run(arg, data) for arg in self.outer.args[1:]]
        options = {str(k.arg): _run(k.value, data) for k in self.outer.keywords}
        if self.declared and options.get("levels") is not None:
            if others := set(content) - set(options["levels"]):
                raise ValueError(f"levels leaves out {listing(sorted(others))}")
            options["levels"] = [v for v in options["levels"] if v in set(content)]
        encoder = TRANSFORMS["C" if self.declared else _called(self.outer)]
        return encoder(content, *args, **options)


def _with_columns_marked(code: str, names: list[str]) -> str:
    """Each column written as ``Q("name")``, so that none hides a function like ``I``."""
    local = re.findall(r"\w+", " ".join(re.findall("lambda([^:]*):", code)))
    others = {*keyword.kwlist, *local, "np", "contr", *(_FUNCTIONS.keys() - names)}

    def marked(match: re.Match[str]) -> str:
        parts = [match[1]] if match[1] else (match[2] or "").split(".")
        # A name with dots in it may be a column's, unless its last part is called.
        for stop in range(len(parts) - bool(match[3] or not parts[0]), 0, -1):
            name = ".".join(parts[:stop])
            if match[1] or (name in names if stop > 1 else name not in others):
                return ".".join([f"Q({name!r})", *parts[stop:]]) + (match[3] or "")
        return match[0]

    return _WORD.sub(marked, code)


def _evaluate(node: Any, data: pd.DataFrame, absent: Mask) -> Value:
    """Evaluate the operands, then the step itself, and carry the missing rows along."""
    name, operands = _called(node), list[Value]()
    if name in ("roll", "convolve"):
        raise ValueError("it makes up values. Write lag(x), or x.rolling(3).mean()")
    if name and isinstance(node.func, ast.Name) and name not in _FUNCTIONS:
        advice = f"{suggestion(name, _FUNCTIONS)} NumPy's are written as in np.log(x)"
        raise ValueError(f"there is no function {name!r}. {advice}")
    operator = getattr(node, "op", None)
    counts = name in _REACHING or isinstance(operator, ast.Add | ast.Sub | ast.USub)
    logical = isinstance(operator, ast.Invert | ast.BitAnd | ast.BitOr)

    def replaced(part: Any) -> Any:
        if isinstance(part, list):
            return [replaced(item) for item in part]
        if not isinstance(part, ast.AST) or isinstance(part, ast.Lambda):
            return part
        wrapper = isinstance(part, ast.keyword | ast.Starred | ast.Slice | ast.Tuple)
        if wrapper or part is node or part is getattr(node, "func", None):
            return type(part)(**{k: replaced(v) for k, v in ast.iter_fields(part)})
        if not isinstance(part, ast.expr) or not _columns_in(part):
            return part
        content, missing = _evaluate(part, data, absent)
        if counts and _is_truth(content):
            content = pd.Series(content, dtype=float).mask(missing)
        elif logical and (np.isin(content, (0, 1)) | missing).all():
            content = content == 1
        operands.append(Value(content, missing))
        return ast.Name(f"_{len(operands) - 1}", ast.Load())

    step = replaced(node)
    if name == "pct_change" and not step.keywords:
        # pandas 2 would first fill the gaps.
        step.keywords = [ast.keyword("fill_method", ast.Constant(None))]
    content = _run(step, data, {f"_{i}": v.content for i, v in enumerate(operands)})

    missing = np.zeros(len(data), bool)
    if np.isscalar(content):
        return Value(content, missing)
    missing = np.any([missing, *(operand.missing for operand in operands)], axis=0)
    if name in _RUNNING:
        missing |= np.maximum.accumulate(missing & np.maximum.accumulate(~missing))
    elif name in _SHIFTS or name in _FILLS:
        missing = absent & (name in _FILLS)
    by_row = isinstance(content, pd.Series | np.ndarray) and len(content) == len(data)
    if by_row and data.index.equals(getattr(content, "index", data.index)):
        missing = missing | np.asarray(pd.isna(content)).reshape(len(data), -1).any(1)
        if missing.any() and content.ndim == 1 and not _is_truth(content):
            content = pd.Series(content).mask(missing)
    return Value(content, missing)


def _run(node: ast.expr, data: pd.DataFrame, known: Any = ()) -> Any:
    code = compile(ast.fix_missing_locations(ast.Expression(node)), "", "eval")
    return eval(code, {**_FUNCTIONS, **dict(known), "Q": data.__getitem__})


def _called(node: Any) -> str:
    """The name of the function or method that a node calls, if it is a call."""
    function = getattr(node, "func", None)
    return getattr(function, "id", None) or getattr(function, "attr", "")


def _is_column(node: Any) -> bool:
    return _called(node) == "Q" and isinstance(node.args[0], ast.Constant)


def _columns_in(node: Any, skip: Collection[str] = ()) -> list[str]:
    """The columns that a node uses, apart from those within the calls ``skip``."""
    if _is_column(node):
        return [node.args[0].value]
    parts = () if _called(node) in skip else ast.iter_child_nodes(node)
    return list(dict.fromkeys(c for part in parts for c in _columns_in(part, skip)))


def _is_truth(content: Any) -> bool:
    return isinstance(content, pd.Series | np.ndarray) and types.is_bool_dtype(content)
