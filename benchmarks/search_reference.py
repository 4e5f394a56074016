"""Stores the maxima of a slower search in reference/, for the problems named or for all.

Put the src/ of the commit that a search belongs to first on PYTHONPATH.

`python search_reference.py released`: differential evolution, at 7e0d600.
`python search_reference.py long`: the climb with 20 times its points, at 7224193.
`python search_reference.py differences`: the held-out problems, at 7224193, where the
slopes of Wald and QLR are found by differences.
"""

import sys
from pathlib import Path

import pandas as pd
from search_problems import HELD_OUT, PROBLEMS

SEARCHES = ["released", "long"]


def stored_at(search: str) -> Path:
    return Path(__file__).parent / "reference" / f"search_{search}.csv"


def stored(search: str) -> pd.DataFrame:
    """The maximized p-values of one search, by problem."""
    if not stored_at(search).exists():
        return pd.DataFrame(columns=["maximized"], dtype=float)
    return pd.read_csv(stored_at(search), index_col="problem")


def main(search: str, *names: str) -> None:
    table = stored(search)
    problems = HELD_OUT if search == "differences" else PROBLEMS
    for name in names or problems:
        result = problems[name].test(method="mmc")
        if search == "long":
            points = 20 * result.details["evaluations"]
            result = problems[name].test(method="mmc", evaluations=points)
        table.loc[name] = result.pvalue
        table.to_csv(stored_at(search), index_label="problem", float_format="%g")


if __name__ == "__main__":
    main(*sys.argv[1:])
