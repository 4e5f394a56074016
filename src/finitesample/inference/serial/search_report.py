"""What a test for serial correlation says of its search."""

from dataclasses import replace
from typing import Any

import numpy as np

from finitesample._checks import counted, listing
from finitesample.inference.evidence import Support
from finitesample.inference.serial.recursion import CONFIDENCE, RecursionRegion
from finitesample.inference.serial.serial_problem import SerialProblem
from finitesample.inference.serial.stationary_region import StationaryRegion, corners
from finitesample.reporting.tables import Table
from finitesample.simulation.errors import ErrorLaw
from finitesample.simulation.search import Maximum

Report = tuple[Support, str, dict[str, Any]]


def report_search(
    problem: SerialProblem,
    region: RecursionRegion | StationaryRegion,
    found: Maximum,
    law: ErrorLaw,
) -> Report:
    """The maximized p-value with its conditions, a note, and the Result's details."""
    model = f"x is strictly exogenous, the errors are {law.description}"
    if isinstance(region, RecursionRegion):
        support, note, details = _ellipsoid(problem, region, found, model)
    else:
        support, note, details = _stationary(problem, region, found, model)
    if problem.y_lags > 1 and found.pvalue < 1 and not found.stopped_early:
        note += (
            " With several lags the p-value has many narrow peaks, and a longer search "
            "often finds a higher one, so a narrow rejection is in doubt."
        )
    progress = {"evaluations": found.evaluations, "stopped_early": found.stopped_early}
    return support, note, details | progress


def _stationary(
    problem: SerialProblem, region: StationaryRegion, found: Maximum, model: str
) -> Report:
    lags = problem.y_lags
    extremes = [region.phi(corner) for corner in corners(lags)]
    table = Table(
        {
            "estimate": region.estimate,
            "low": np.min(extremes, axis=0),
            "high": np.max(extremes, axis=0),
            "maximizer": region.phi(found.theta),
        },
        index=problem.regressors.columns[-lags:],
    )
    note = (
        f"Tried {counted(found.evaluations, 'point')} among the coefficients of the "
        "lags that have no explosive root. The other parameters drop out."
    )
    if (root := abs(np.roots([1, *-region.estimate])).max()) > 1:
        note += (
            f" The estimate is explosive, with a root of {root:.4g} in modulus. If the "
            "true model is too, the guarantee does not hold."
        )
    assumes = f"{model}, the model is not explosive, and the search found the maximum"
    support = replace(Support.searched(found, assumes), label="conditional Monte Carlo")
    return support, note, {"region": table, "largest_root": 1.0}


def _ellipsoid(
    problem: SerialProblem, region: RecursionRegion, found: Maximum, model: str
) -> Report:
    low, high = region.bounds().T
    table = Table(
        {
            "estimate": region.parameters(np.zeros(region.dimension)),
            "low": low,
            "high": high,
            "maximizer": region.parameters(found.theta),
        },
        index=[*problem.regressors.columns, "sigma"],
    )
    limits = listing(
        f"{name} in [{row.low:.3g}, {row.high:.3g}]"
        for name, row in table.iloc[-1 - problem.y_lags :].iterrows()
    )
    note = (
        f"Searched the large-sample {CONFIDENCE:.2%} confidence ellipsoid of the "
        f"{counted(region.dimension - 1, 'coefficient')}, with no autoregressive root "
        f"beyond {region.largest_root:.3f} in modulus, and with {limits}. In a short "
        "sample, or near a unit root, it can miss more often than that figure implies."
    )
    assumes = (
        f"{model}, and the search found the maximum, except that its size can exceed "
        "the level by the chance that the region misses the true parameters"
    )
    details = {"region": table, "largest_root": region.largest_root}
    return Support.searched(found, assumes), note, details
