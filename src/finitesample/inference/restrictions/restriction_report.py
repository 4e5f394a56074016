"""The notes and details of a restriction test."""

from typing import Any

import numpy as np
import pandas as pd

from finitesample._checks import counted, listing
from finitesample._types import Array
from finitesample.inference.restrictions.restriction_evidence import Search
from finitesample.inference.restrictions.restriction_problem import Problem
from finitesample.inference.restrictions.restriction_region import (
    NuisanceBox,
    NullParameters,
)
from finitesample.inference.restrictions.restriction_statistics import (
    RestrictionStatistics,
    Statistic,
    residual_df,
)
from finitesample.linalg import correlation
from finitesample.model.fit import warn_unless_converged
from finitesample.reporting.tables import Table

_NAMES = {
    "lr": "LR",
    "lr_star": "LR*",
    "qlr": "QLR",
    "wald_gls": "Wald",
    "wald_ml": "Wald (ML)",
}


def describe_fits(
    problem: Problem, data: RestrictionStatistics, statistic: Statistic, df: int | None
) -> tuple[list[str], dict[str, Any]]:
    """The notes and details that the data gives before any draws."""
    fits, notes = [data.restricted(statistic.steps)], []
    if statistic.kind != "lr_star":
        fits.append(data.unrestricted(statistic.steps))
    for fit in fits:
        warn_unless_converged(fit)
    details: dict[str, Any] = {
        "sigma": _by_equation(problem, fits[0].sigma[0]),
        "converged": all(fit.converged[0] for fit in fits),
    }
    if statistic.is_wald:
        details["textbook_wald"] = float(data.wald(statistic.steps).textbook[0])
    if df and statistic.is_wald:
        details["f"] = float(data.value(statistic)[0]) / df
        details["f_df"] = df, residual_df(problem.constraints)
    if df and problem.constraints.is_degenerate(fits[0].rotated[0]):
        notes.append(
            "The restrictions have dependent gradients at the estimates. Unless one "
            "is repeated, the χ² law does not apply. Multiplying out a ratio can "
            "cause this, since it admits a zero numerator and denominator."
        )
    if statistic.has_bound:
        bound = problem.bound
        details["bound"] = {"k": bound.design.rank, "r": bound.r, "c": bound.c}
        if problem.hypothesis.is_linear_equality and df == bound.r * bound.c:
            notes.append(
                "The hypothesis is uniform linear, so the bound gives nothing away."
            )
    else:
        notes.append("This statistic has no bound; only LR and LR* do.")
    if problem.hypothesis.nonlinear:
        notes.append(
            "The restricted fit is the best from several starting points. Under "
            "nonlinear restrictions a better one may exist, and the p-values could then "
            "be too small."
        )
    return notes, details


def describe_search(
    problem: Problem, search: Search, delta: float
) -> tuple[str, dict[str, Any]]:
    """Where the maximum was sought and found: a note, and details."""
    region, found, stopped_early = search
    truth = estimate = region.estimate
    if not np.isnan(found.points).all():
        truth = region.truth(np.arange(1), found.points)
    details: dict[str, Any] = {
        "region": region.describe()
        if isinstance(region, NuisanceBox)
        else f"the estimate, and a {100 * (1 - delta):.10g}% confidence set for the "
        "covariance of the errors, up to scale",
        "maximizer": _by_equation(problem, truth.factor[0] @ truth.factor[0].T),
        "evaluations": found.evaluations,
        "stopped_early": stopped_early,
    }
    place = (
        "at the restricted estimates" if truth is estimate else _place(truth, estimate)
    )
    if isinstance(region, NuisanceBox) and region.shifted.any():
        shifts = problem.design.to_coefficients @ (truth.rotated - estimate.rotated)[0]
        labelled = pd.Series(shifts, problem.model.coefficients)
        details["coefficient_shifts"] = labelled[region.shifted]
        place += ", and with shifted coefficients" * (truth is not estimate)
    note = (
        f"Searched {counted(found.evaluations, 'point')} in this region: "
        f"{details['region']}. The largest p-value was {place}."
    )
    return note + f" To it was added delta = {delta:g}." * bool(delta), details


def statistic_name(statistic: Statistic) -> str:
    """What a Result calls the statistic."""
    kind, steps = statistic
    name = "statistic" if callable(kind) else _NAMES[kind]
    return name + (f" ({counted(steps, 'GLS step')})" if steps else "")


def null_in_words(problem: Problem, statistic: Statistic) -> str:
    """The null hypothesis, to which LR* adds the system's exclusions."""
    design, null = problem.design, problem.hypothesis.description
    if statistic.kind == "lr_star" and (design.k < design.rank).any():
        null += "; and no equation needs the regressors of another"
    return null


def _place(truth: NullParameters, estimate: NullParameters) -> str:
    factor = truth.factor[0]
    unit, sds = correlation(factor @ factor.T)
    ratios = sds / np.linalg.norm(estimate.factor[0], axis=1)
    times = listing(f"{ratio:.2g}" for ratio in ratios)
    place = f"at standard deviations {times} times their estimates"
    pairs = unit[np.tril_indices(len(unit), -1)]
    if pairs.size == 1:
        place += f", with a correlation of {pairs[0]:.3f}"
    elif pairs.size:
        place += f", with correlations from {pairs.min():.3f} to {pairs.max():.3f}"
    return place


def _by_equation(problem: Problem, matrix: Array) -> pd.DataFrame:
    names = list(problem.model.equations)
    return Table(matrix, names, names)
