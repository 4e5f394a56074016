"""Labelling a System's tables by their dates, and knowing those dates again."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from finitesample.inputs.date_columns import PLAIN_NAME, plain_name
from finitesample.inputs.dating import MOVES_GAPS, REORDERS, read_time
from finitesample.inputs.findings import named_remark
from finitesample.inputs.timeline import Timeline

_DOUBT = "column reorders the rows"


def hides_dates(index: pd.Index, time: Timeline) -> bool:
    """Whether mere row numbers hide a column like ``year`` that reverses or skips."""
    numbered = index.name is None and index.equals(pd.RangeIndex(len(index)))
    named = PLAIN_NAME.fullmatch(plain_name(time.labels))
    return bool(numbered and named and not time.consecutive and not time.labels.hasnans)


def dated_like(table: pd.DataFrame, time: Timeline) -> pd.DataFrame:
    """A copy, labelled by the dates unless its own labels tell the same time."""
    own = read_time(table.index)
    same = np.array_equal(np.diff(own.periods), np.diff(time.periods))
    same &= own.kind == time.kind or {own.kind, time.kind} <= {
        None,
        REORDERS,
        MOVES_GAPS,
    }
    dated = table.copy().set_axis((table.index if same else time.labels).copy())
    # In the index the dates would pass for the user's choice, so the doubt goes along.
    doubt = time.finding if time.kind == REORDERS else None
    dated.attrs = {_DOUBT: (doubt[0].name, doubt[1])} if doubt else {}
    return dated


def time_of(y: Any, index: pd.Index, x: Sequence[pd.DataFrame]) -> Timeline:
    """The dates of a user's y and x, which may have come from a System."""
    time, doubt = read_time(index, x), getattr(y, "attrs", {}).get(_DOUBT)
    if doubt and not time.finding and (np.diff(time.periods) < 0).any():
        return replace(time, finding=named_remark(*doubt))
    return time
