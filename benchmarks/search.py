"""What the search of `restriction_test` costs, and how high it gets."""

import warnings
from functools import partial

import pandas as pd
from search_problems import HELD_OUT, PROBLEMS, Problem
from search_reference import SEARCHES, stored
from timing import seconds

import finitesample as fs


def searched(problem: Problem) -> tuple[fs.Result, bool]:
    """The default search, and whether it warned that it was cut short."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        return problem.test(method="mmc"), bool(caught)


def maxima() -> pd.DataFrame:
    """Each problem's maximum, beside those stored for the slower searches."""
    rows = {}
    for name, problem in PROBLEMS.items():
        result, warned = searched(problem)
        rows[name] = {"default": result.pvalue, "warned": warned}
    table = pd.DataFrame.from_dict(rows, orient="index")
    for search in SEARCHES:
        table[search] = stored(search)["maximized"]
    best = table[SEARCHES].max(axis=1, skipna=True)
    allowance = (best / 10).clip(lower=0.003)
    table["short"] = (best - table["default"] - allowance).round(9) > 0
    return table


def held_out() -> pd.DataFrame:
    """Each held-out maximum and its cost in local tests, beside the stored maximum."""
    rows, found = {}, []
    for name, problem in HELD_OUT.items():
        cost = seconds(lambda each=problem: found.append(searched(each)), repeats=1)
        result, warned = found.pop()
        cost /= seconds(problem.test)
        rows[name] = {"default": result.pvalue, "warned": warned, "cost": cost}
    table = pd.DataFrame.from_dict(rows, orient="index")
    table["differences"] = stored("differences")["maximized"]
    table["short"] = (0.9 * table["differences"] - table["default"]).round(9) > 0
    return table


def search_rows(
    table: pd.DataFrame, fresh: pd.DataFrame
) -> dict[str, tuple[float, str]]:
    """Each figure and its target, by name, given the two tables of maxima."""
    rows = {}
    for p in (3, 5, 10):
        problem = PROBLEMS[f"LR, {p} equations"]._replace(draws=999)
        cost = seconds(partial(searched, problem), repeats=1) / seconds(problem.test)
        rows[f"search / local test, {p} equations"] = cost, "40 or less"
    for p in (3, 5, 10):
        cost = fresh["cost"].filter(like=f"Wald GLS, {p} equations").max()
        rows[f"Wald search / local test, {p} equations"] = cost, "100 or less"
    rows["searches that fall short"] = table["short"].sum(), "0"
    rows["held-out searches that fall short"] = fresh["short"].sum(), "0"
    return rows


if __name__ == "__main__":
    found, fresh = maxima(), held_out()
    print(fs.show(found), fs.show(fresh), sep="\n", flush=True)
    for label, (measured, target) in search_rows(found, fresh).items():
        print(f"{label}: {measured:.1f} (target: {target})")
