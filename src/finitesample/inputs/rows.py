"""Matching the rows of several tables, and dealing with incomplete ones."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from finitesample._checks import check_choice, counted, listing, quoted
from finitesample._types import Mask
from finitesample.inputs.columns import numeric_table
from finitesample.inputs.findings import Finding, report
from finitesample.inputs.totals import check_no_totals


def is_labelled(data: object) -> bool:
    """Whether ``data`` carries row labels of its own."""
    if isinstance(data, Mapping):
        return any(isinstance(column, pd.Series | Mapping) for column in data.values())
    return isinstance(data, pd.DataFrame | pd.Series)


def aligned_pair(
    y: Any, x: Any, roles: tuple[str, str] = ("y", "x")
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The user's y and x as tables with the same rows. Messages call them ``roles``."""
    left, right = roles
    tables = {left: numeric_table(y, left, "y"), right: numeric_table(x, right, "x")}
    tables = align(tables, {left: is_labelled(y), right: is_labelled(x)})
    return tables[left], tables[right]


def align(
    tables: dict[str, pd.DataFrame], labelled: dict[str, bool]
) -> dict[str, pd.DataFrame]:
    """Put the tables' rows in the order of the first, under common labels.

    The keys are what messages call the tables. Labelled tables are matched by
    label, the others by position. All data passes through here, so this is also
    where a row of totals is found.
    """
    first = next(iter(tables))
    leader = next((role for role in tables if labelled[role]), first)
    index = tables[leader].index
    aligned = {}
    for role, table in tables.items():
        if labelled[role] and not table.index.equals(index):
            _check_same_labels(leader, index, role, table.index)
            if leader != first:
                raise ValueError(
                    f"{leader} and {role} order their rows differently, and {first} "
                    f"has no labels to say which order it follows. Give it an index."
                )
            table = table.reindex(index)
        if len(table) != len(index):
            raise ValueError(
                f"{role} has {counted(len(table), 'row')} but {leader} has "
                f"{len(index):,}. Each needs one row an observation."
            )
        aligned[role] = table.set_axis(index)
    check_no_totals(list(aligned.values()))
    return aligned


def complete_rows(tables: list[pd.DataFrame], missing: str | None) -> Mask:
    """Mark the rows that are finite in every one of the aligned tables.

    ``missing`` is ``"raise"`` or ``"drop"``, or None where the caller offers no
    such option.
    """
    check_choice("missing", "raise" if missing is None else missing, ("raise", "drop"))
    finite = np.isfinite(np.hstack([table.to_numpy() for table in tables]))
    complete = np.asarray(finite.all(axis=1))
    if complete.all():
        return complete

    rows, names = tables[0].index[~complete], np.hstack([t.columns for t in tables])
    columns = dict.fromkeys(names[~finite.all(axis=0)])
    found = (
        f"{counted(len(rows), 'row')} with missing or infinite values "
        f"({listing(rows)}; in {quoted(columns)})"
    )
    if missing != "drop" or not complete.any():
        option = " Or pass missing='drop'." if missing == "raise" else ""
        advice = f"Fill them, or remove them if they are blank or notes.{option}"
        for name in names[~finite.any(axis=0)][:1]:
            advice = f"Column '{name}' is empty. Leave it out."
        report(Finding.VALUES_ARE_MISSING, f"The data has {found}. {advice}")
    report(Finding.ROWS_WERE_DROPPED, f"Dropped {found} from every equation.")
    return complete


def _check_same_labels(
    leader: str, wanted: pd.Index, role: str, given: pd.Index
) -> None:
    shared, only = set(wanted) & set(given), []
    for name, index in ((leader, wanted), (role, given)):
        if own := [label for label in index if label not in shared]:
            only.append(f"only {name} has {listing(own)}")
        if index.has_duplicates:
            raise ValueError(
                f"{leader} and {role} have different indexes, and that of {name} "
                f"repeats {listing(index[index.duplicated()].unique())}, so their "
                "rows cannot be matched. Give them the same index."
            )
    if where := "; ".join(only):
        raise ValueError(
            f"{leader} and {role} have different indexes: {where}. Select the same "
            "rows of both, or pass arrays to match them by position."
        )
