"""Noticing a spreadsheet's row of totals or averages among the observations."""

import math

import numpy as np
import pandas as pd

from finitesample._checks import quoted
from finitesample._types import Array
from finitesample.model.inputs.rounding import rounding_steps

# A column is evidence only if a true observation would seldom match in it, and a row
# is refused only if all its matches together would almost never happen by chance.
_SELDOM = 0.02
_ALMOST_NEVER = 1e-6
_FEWEST_ROWS = 6


def check_no_totals(tables: list[pd.DataFrame]) -> None:
    """Refuse a row at either end that is the sum or the mean of the other rows.

    The tables are aligned, and the first holds the dependent variables.
    """
    values = np.hstack([table.to_numpy(dtype=float) for table in tables])
    names = np.concatenate([table.columns for table in tables])
    rows = np.flatnonzero(np.isfinite(values[:, :1]).any(axis=1))
    if len(rows) < _FEWEST_ROWS:
        return
    # Equations may share a regressor, which must count once.
    distinct = sorted(
        {column.tobytes(): j for j, column in enumerate(values.T)}.values()
    )
    usable = [0] + [j for j in distinct if _is_further_evidence(values[rows], j)]
    values = values[rows][:, usable]
    # The last but one is tried too, since totals and averages often come together.
    for row, others in ((-1, values[:-1]), (-2, values[:-2]), (0, values[1:])):
        for word, weight in (("sum", 1.0), ("mean", 1 / len(others))):
            if columns := _matches(values[row], others, weight):
                raise ValueError(
                    f"Row {tables[0].index[rows[row]]} is the {word} of the other rows "
                    f"in {quoted(dict.fromkeys(names[usable][columns]))}, so it looks "
                    "like a row of totals or averages, and not an observation. Remove "
                    "it, or stop above it with read_csv(..., nrows=...)."
                )


def _is_further_evidence(values: Array, j: int) -> bool:
    """Dummies, seasonal terms and experimental designs hit their mean on purpose."""
    column = values[:, j]
    return bool(
        np.isfinite(column).all()
        and not np.array_equal(column, values[:, 0])
        and len(np.unique(column.astype(np.float32))) > len(column) / 2
    )


def _matches(row: Array, others: Array, weight: float) -> list[int]:
    """The columns in which ``row`` is a weighted sum of the others, if not by chance."""
    target = weight * others.sum(axis=0)
    spread = np.maximum(others.std(axis=0), abs(target - others.mean(axis=0)))
    gap = abs(row - target)
    if not gap[0] < _SELDOM * spread[0]:
        return []
    # The spreadsheet may have added more digits than it saved, and then rounded.
    step = rounding_steps(others)
    shown = np.maximum(step, rounding_steps(row[:, None]))
    slack = shown + weight * step * np.sqrt(len(others)) + 1e-9 * spread
    telling = slack < _SELDOM * spread
    matched = telling & (gap <= slack)
    if not matched[0] or 2 * matched.sum() < telling.sum():
        return []
    ways = math.comb(int(telling.sum()), int(matched.sum()))
    log_chance = math.log(ways) + np.log(slack[matched] / spread[matched]).sum()
    found: list[int] = np.flatnonzero(matched).tolist()
    return found if log_chance < math.log(_ALMOST_NEVER) else []
