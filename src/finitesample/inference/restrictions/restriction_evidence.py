"""The p-values of a restriction test, gathered alike for one data set and for a study."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from finitesample._checks import check_choice, check_probability, warn
from finitesample.inference.claims import Grounds, model_assumptions
from finitesample.inference.evidence import Evidence, Support
from finitesample.inference.request import Request
from finitesample.inference.restrictions.restriction_draws import Draws, ReplayedDraws
from finitesample.inference.restrictions.restriction_problem import (
    METHODS,
    Observed,
    Problem,
)
from finitesample.inference.restrictions.restriction_region import NuisanceBox
from finitesample.inference.restrictions.restriction_search import (
    Region,
    RestrictionHill,
)
from finitesample.inference.restrictions.restriction_statistics import (
    Statistic,
    large_sample_pvalues,
)
from finitesample.inference.restrictions.sigma_set import (
    LEAST_DELTA,
    SigmaSet,
    critical_sphericity,
)
from finitesample.linalg import log_det
from finitesample.simulation.climb import Summits, climb
from finitesample.simulation.draws import child_seeds
from finitesample.simulation.pvalues import mc_pvalue
from finitesample.simulation.search import check_stopping


class Search(NamedTuple):
    """Where a search looked, and what it found."""

    region: Region
    found: Summits
    stopped_early: bool
    """Whether the first sample's p-value passed alpha."""


class Procedure:
    """A method and its options, checked."""

    def __init__(
        self,
        problem: Problem,
        request: Request,
        method: str | None,
        alpha: float | None,
        evaluations: int,
        delta: float | None,
    ) -> None:
        check_stopping(alpha, evaluations)
        self.problem, self.request = problem, request
        self.alpha, self.evaluations = alpha, evaluations
        inequality = problem.hypothesis.has_inequality
        default = "bmc" if inequality else "lmc"
        self.method = check_choice(
            "method", default if method is None else method, METHODS
        )
        if self.method == "lmc" and inequality:
            raise ValueError(
                "A local Monte Carlo test of an inequality is not valid, even in large "
                "samples. Use method='bmc' or 'mmc'."
            )
        self.delta = 0.0 if delta is None else self._check_delta(delta)
        self.seed, for_starts, for_set = child_seeds(request.rng, 3)
        """Of the test's own draws."""
        self._starts = np.random.default_rng(for_starts)
        if self.delta:
            self._critical = critical_sphericity(
                problem.design, problem.law, self.delta, for_set, request.progress
            )

    def closed_forms(
        self, statistic: Statistic, data: Observed
    ) -> tuple[int | None, Evidence]:
        """The χ² degrees of freedom, and the evidence before any draws."""
        problem, at = self.problem, data.estimate.rotated[0]
        df, pvalues = large_sample_pvalues(
            problem.constraints, statistic, data.value, at
        )
        supports = {kind: Support(Grounds.LIMIT, p) for kind, p in pvalues.items()}
        if df and "f" in supports:
            f = ("F", data.value / df)
            supports["f"] = replace(supports["f"], aside=True, statistic=f)
        if statistic.has_bound and not self.request.draws:
            bound, aside = problem.bound.normal_pvalue(data.value), self.method == "lmc"
            supports["bmc"] = Support(Grounds.NORMAL_BOUND, bound, aside=aside)
        return df, Evidence(data.value, supports)

    def simulated(
        self, statistic: Statistic, data: Observed, draws: Draws | ReplayedDraws
    ) -> tuple[dict[str, Support], Search | None]:
        """The simulated p-values that the method brings, and the search if one ran."""
        supports, enough = {}, np.ones(len(data.value))
        if statistic.has_bound:
            supports["bmc"] = Support(Grounds.BOUND, draws=draws.bounding)
            enough = mc_pvalue(data.value, draws.bounding)
        level = round(self.alpha - self.delta, 12) if self.alpha else np.nan
        rejected = statistic.has_bound & (enough <= level)
        if self.method == "bmc" or (self.request.real and rejected.all()):
            return supports, None

        local = draws.local(statistic, data.value, data.estimate)
        assumes = model_assumptions(self.problem.law)
        if not self.problem.hypothesis.has_inequality:
            near = f"the restricted estimates are near the truth, that {assumes}"
            supports["lmc"] = Support(Grounds.LOCAL, draws=local, assumes=near)
        if self.method == "lmc":
            return supports, None

        region: Region = NuisanceBox(self.problem.constraints, statistic, data.estimate)
        assumes = f"the search found the maximum, {assumes}"
        if self.delta:
            region = SigmaSet(data.estimate, data.products, self._critical)
        else:
            assumes = f"the region holds the true parameters, {assumes}"
        held = draws if isinstance(draws, Draws) else draws.held()
        found = climb(
            RestrictionHill(held, statistic, data.value, region),
            local,
            np.where(rejected, 0, np.fmin(enough, np.nextafter(level, 1))),
            self.evaluations,
            self._starts,
            self.request.progress,
        )
        early = bool(level < found.pvalues[0] < enough[0])
        pvalues = found.pvalues
        if self.delta:
            pvalues = np.minimum(pvalues + self.delta, 1).round(15)
        supports["mmc"] = Support(
            Grounds.SEARCH,
            pvalues,
            draws=found.simulated,
            assumes=assumes,
            at_least=early,
        )
        return supports, Search(region, found, early)

    def _check_delta(self, given: float) -> float:
        delta, problem = check_probability("delta", given), self.problem
        design, products = problem.design, problem.design.reduce(self.request.y).outside
        rows = design.rank + design.p
        refusals = {
            "delta belongs to the search. Give method='mmc' and a positive number of "
            "draws": self.method != "mmc" or not self.request.draws,
            "delta needs linear equalities and a built-in statistic, since otherwise the "
            "coefficients matter too. Change those": not problem.errors_only,
            "delta needs residuals from all the regressors that are not collinear, which "
            f"takes at least {rows} rows. Use fewer equations": design.n < rows
            or np.isnan(log_det(products)).any(),
            f"delta must be at least {LEAST_DELTA:g}, or its confidence set would take "
            "too many draws. Raise it": delta < LEAST_DELTA,
            "delta is added to the p-value, so the test could never reject at alpha. "
            "Make it smaller than alpha": delta >= (self.alpha or 1),
        }
        for message, applies in refusals.items():
            if applies:
                raise ValueError(f"{message}, or leave delta out.")
        return delta


def warn_of_rising(what: str) -> None:
    """Say that a search was cut short."""
    warn(
        f"The search ran out of points with {what} still rising, so the maximum is "
        "probably higher. Raise evaluations."
    )
