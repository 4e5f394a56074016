"""Noticing a spreadsheet's row of totals or averages among the observations."""

import math
from typing import Any

import numpy as np
import pandas as pd

from finitesample._checks import quoted
from finitesample._types import Array
from finitesample.inputs.findings import Finding, report
from finitesample.inputs.rounding import rounding_steps

# A column is evidence only if a true observation would seldom match in it, and a row
# is reported only if all its matches together would almost never happen by chance.
_SELDOM = 0.02
_ALMOST_NEVER = 1e-6
_FEWEST_ROWS = 6
_ADVICE = {
    "mean": "If it is a row of averages, and not an observation that was filled in, remove",
    "sum": "So it is a row of totals, and not an observation. Remove",
}


def check_no_totals(tables: list[pd.DataFrame]) -> None:
    """Report a row at either end that is the sum or the mean of the other rows.

    The tables are aligned, and the first holds the dependent variables.
    """
    first = tables[0].to_numpy(dtype=float)[:, :1]
    rows = np.flatnonzero(np.isfinite(first).any(axis=1))
    if len(rows) < _FEWEST_ROWS:
        return
    # The last two are tried together too, since totals often come with averages.
    tried = [(-1, rows[:-1]), (-1, rows[:-2]), (-2, rows[:-2]), (0, rows[1:])]
    for row, others in tried:
        # The mean comes first, since in centred data it equals the sum.
        for word, weight in (("mean", 1 / len(others)), ("sum", 1.0)):
            gap, spread = _gaps(first[rows[row]], first[others], weight)
            if not gap[0] < _SELDOM * spread[0]:
                continue
            values, names = _evidence(tables, rows)
            if columns := _matches(values[rows[row]], values[others], weight):
                report(
                    Finding.ROW_OF_TOTALS if word == "sum" else Finding.ROW_OF_MEANS,
                    f"Row {tables[0].index[rows[row]]} is the {word} of the other rows "
                    f"in {quoted(dict.fromkeys(names[j] for j in columns))}. "
                    f"{_ADVICE[word]} it, or stop above it with read_csv(..., nrows=...).",
                )
                break


def _evidence(tables: list[pd.DataFrame], rows: Any) -> tuple[Array, list[str]]:
    """The first column and those that can add to its evidence, each once."""
    values = np.hstack([table.to_numpy(dtype=float) for table in tables])
    names = [name for table in tables for name in table.columns]
    usable: dict[bytes, int] = {}
    for j, column in enumerate(values[rows].T):
        # Dummies, seasonal terms and experimental designs hit their mean on purpose.
        varied = len(np.unique(column.astype(np.float32))) > len(column) / 2
        if not j or (varied and np.isfinite(column).all()):
            usable.setdefault(column.tobytes(), j)
    return values[:, [*usable.values()]], [names[j] for j in usable.values()]


def _gaps(row: Array, others: Array, weight: float) -> tuple[Array, Array]:
    """How far ``row`` is from a weighted sum of the others, and how far it might be."""
    target = weight * others.sum(axis=0)
    spread = np.maximum(others.std(axis=0), abs(target - others.mean(axis=0)))
    return abs(row - target), spread


def _matches(row: Array, others: Array, weight: float) -> list[int]:
    """The columns in which ``row`` is a weighted sum of the others, if not by chance."""
    gap, spread = _gaps(row, others, weight)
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
