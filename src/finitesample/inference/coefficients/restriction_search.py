"""The bounds, local and maximized p-values of one data set, on common draws."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from finitesample._types import Array, Seed
from finitesample.inference.coefficients.restriction_problem import (
    Problem,
    capped,
    may_count,
)
from finitesample.inference.coefficients.restriction_region import Region, Truth
from finitesample.inference.coefficients.restriction_statistics import Statistic
from finitesample.inference.sampling import simulate_pivot
from finitesample.model.design import Samples
from finitesample.simulation.draws import child_seeds
from finitesample.simulation.pvalues import mc_pvalue
from finitesample.simulation.search import Maximum, maximize_pvalue

EVALUATIONS = 500
# The search goes over the same draws many times, so it keeps them in memory.
MAX_FLOATS_KEPT = 50_000_000


@dataclass(frozen=True, eq=False)
class Search:
    """Where a search looked, and what it found."""

    region: Region
    maximum: Maximum
    truth: Truth
    """The parameters at the maximum."""


class CommonDraws:
    """One set of standardized errors, replayed from its seed for each p-value."""

    def __init__(
        self,
        problem: Problem,
        statistic: Statistic,
        observed: float,
        draws: int,
        rng: Seed,
        progress: bool | None,
    ) -> None:
        self.problem, self.statistic, self.observed = problem, statistic, observed
        self.draws, self.progress = draws, progress
        self._seed, self._search_seed = child_seeds(rng, 2)

    def bounding(self) -> Array:
        """The draws of the bounding statistic."""
        return self._replay(self.problem.bound.statistic)

    def at(self, truth: Truth) -> Array:
        """The draws of the test statistic, if these were the parameters."""
        return self._replay(lambda errors: self._values(truth, errors))

    def search(
        self, estimate: Truth, alpha: float | None, evaluations: int | None
    ) -> Search:
        """Look for the parameters with the largest p-value, starting at the estimate."""
        region = Region(self.problem.constraints, self.statistic, estimate)
        start = region.start
        errors, counted = self._kept_errors(), np.ones(self.draws, dtype=bool)
        ceiling = 1.0
        if self.statistic.has_bound:
            bounding = self.problem.bound.statistic(errors)
            ceiling = mc_pvalue(self.observed, bounding)
            counted = may_count(bounding, self.observed)
            errors = errors[counted]

        size = self.problem.batch_size

        def truth_at(point: Array) -> Truth:
            return estimate if (point == start).all() else region.truth(point, estimate)

        def statistics_at(point: Array) -> Array:
            truth, values = truth_at(point), np.full(self.draws, -np.inf)
            chunks = (errors[i : i + size] for i in range(0, len(errors), size))
            values[counted] = np.concatenate(
                [np.empty(0), *(self._values(truth, chunk) for chunk in chunks)]
            )
            return values

        maximum = maximize_pvalue(
            self.observed,
            statistics_at,
            region.box,
            start=start,
            alpha=alpha,
            ceiling=ceiling,
            evaluations=(evaluations or EVALUATIONS) if len(start) else 1,
            rng=self._search_seed,
            progress=self.progress,
        )
        truth = truth_at(maximum.theta)
        return Search(region, replace(maximum, simulated=self.at(truth)), truth)

    def _values(self, truth: Truth, errors: Samples) -> Array:
        values = self.problem.simulate(truth, errors).value(self.statistic)
        if not self.statistic.has_bound:
            return values
        return capped(values, self.problem.bound.statistic(errors), self.observed)

    def _replay(self, function: Callable[[Samples], Array]) -> Array:
        design, law = self.problem.design, self.problem.law
        return simulate_pivot(
            function, design, law, self.draws, self._seed, self.progress
        )

    def _kept_errors(self) -> Samples:
        both = self._replay(lambda errors: np.hstack([errors.inside, errors.outside]))
        return Samples(*np.split(both, [-self.problem.design.p], axis=1))


def check_search_fits(problem: Problem, draws: int) -> None:
    """Refuse a search whose draws would not fit in memory."""
    design = problem.design
    most = MAX_FLOATS_KEPT // (design.p * (design.rank + design.p))
    if draws > most:
        raise ValueError(
            f"draws is {draws:,}, past the limit for a search on a system of this "
            f"size. Use {most:,} or fewer."
        )
