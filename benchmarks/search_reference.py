"""Stores the maxima of a slower search in reference/, for the problems named or for all.

`python search_reference.py long` gives the package's search 20 times its points.
`python search_reference.py released` is for the first release (7e0d600), whose search
was differential evolution: put that commit's src/ first on PYTHONPATH.
`python search_reference.py differences` is for the held-out problems and the second
release (7224193), which took these statistics' slopes by differences: do likewise.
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
