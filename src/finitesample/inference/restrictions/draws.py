"""A system under a hypothesis, and the draws that the bound and the search share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from finitesample._checks import check_count
from finitesample._types import Array, Mask, Seed
from finitesample.inference.monte_carlo import MonteCarlo, simulate_pivot
from finitesample.inference.restrictions.bound import Bound
from finitesample.inference.restrictions.regions import NullParameters, sees_only_errors
from finitesample.inference.restrictions.statistics import (
    TOLERANCE,
    RestrictionStatistics,
    Statistic,
)
from finitesample.linalg import log_det
from finitesample.model import requirements
from finitesample.model.constraints import Constraints
from finitesample.model.design import Design, Samples
from finitesample.model.estimation import MAX_STEPS, ols
from finitesample.model.fit import check_estimated
from finitesample.model.hypotheses import Hypothesis
from finitesample.model.restricted import RESTARTS
from finitesample.simulation.climb import Indices

METHODS = ("bmc", "lmc", "mmc")


@dataclass(frozen=True, eq=False)
class Observed:
    """A statistic on each data set, with the restricted estimates that go with it."""

    value: Array
    estimate: NullParameters
    products: Array
    """The cross products of the residuals from all the regressors."""

    def __getitem__(self, which: slice) -> "Observed":
        return Observed(self.value[which], self.estimate[which], self.products[which])


class RestrictedSystem:
    """All that a restriction test needs, apart from the data and the draws."""

    def __init__(
        self,
        mc: MonteCarlo,
        hypothesis: Hypothesis,
        statistics: Sequence[Statistic],
    ) -> None:
        self.model, self.law = model, law = mc.model, mc.law
        self.hypothesis = hypothesis
        requirements.check_rows_for_covariance(model.design)
        if any(statistic.steps is None for statistic in statistics):
            requirements.require_bounded_likelihood(
                model.design,
                "method='mmc' with statistic='qlr' and iterations=2 (in a study, 'qlr_2')",
            )
        requirements.require_invertible_covariance(model, rounded=mc.real)
        # A user's function may look at any coefficient, so then none can be lost.
        all_needed = any(callable(statistic.kind) for statistic in statistics)
        self.design = Design(
            model.matrices, partial_out=~(self.hypothesis.involves | all_needed)
        )
        sigma = ols(model.design, model.samples).sigma[0]
        self.constraints = Constraints(self.design, self.hypothesis, sigma)
        self.errors_only = all(
            sees_only_errors(self.constraints, s) for s in statistics
        )
        self.bound = Bound(self.constraints, law)
        count, rows = (
            len(self.design.owner),
            self.design.rank if law.normal else model.n,
        )
        self._batch_size = max(2**20 // (count**2 + (count + rows) * model.p), 1)

    def observe(self, data: RestrictionStatistics, statistic: Statistic) -> Observed:
        """The statistic on the data, which is refused if it cannot be computed."""
        estimates = data.restricted(statistic.steps)
        check_estimated(log_det(estimates.sigma), self.constraints, statistic.steps)
        value = data.value(statistic)
        if callable(statistic.kind) and np.isnan(value).any():
            raise ValueError(
                "The statistic's function returned NaN on the data, so there is no "
                "p-value. Check it at the estimates of system.fit()."
            )
        check_estimated(value, self.constraints, statistic.steps)
        return Observed(
            value, NullParameters.estimated(estimates), data.samples.outside
        )

    def reduce(self, y: Array) -> RestrictionStatistics:
        """The statistics of dependent variables of shape (size, n, p).

        Only the data gets restarts. They can only lower LR, so the test errs towards
        keeping the hypothesis.
        """
        return RestrictionStatistics(
            self.constraints, self.design.reduce(y), restarts=RESTARTS
        )

    def against_delta(self, y: Array) -> str:
        """Why no confidence set for the covariance can be searched; empty if one can."""
        rows = self.design.rank + self.design.p
        if not self.errors_only:
            return (
                "needs linear equalities and a built-in statistic, since otherwise the "
                "coefficients matter too. Change those"
            )
        if (
            self.design.n < rows
            or np.isnan(log_det(self.design.reduce(y).outside)).any()
        ):
            return (
                "needs residuals from all the regressors that are not collinear, which "
                f"takes at least {rows} rows. Use fewer equations"
            )
        return ""

    def aligned(self, truth: NullParameters) -> NullParameters:
        """The same coefficients and covariance, with a J under which the bound holds."""
        return replace(truth, factor=self.bound.aligned(truth.factor))

    def simulate(
        self, aligned: NullParameters, errors: Samples, tolerance: float = TOLERANCE
    ) -> RestrictionStatistics:
        """The statistics of these errors, under one truth or one for each."""
        samples = aligned.samples(self.constraints, errors)
        return RestrictionStatistics(self.constraints, samples, tolerance=tolerance)

    def parts(self, count: int, draws: int = 1) -> list[slice]:
        """Slices of ``count`` items, of ``draws`` draws each, that fit in modest memory."""
        size = max(self._batch_size // draws, 1)
        return [slice(first, first + size) for first in range(0, count, size)]


def check_steps(iterations: object) -> int:
    """The number of GLS steps, of which a restricted estimate needs at least one."""
    return check_count("iterations", iterations, least=1, most=MAX_STEPS)


# A study needs only to put a draw on the right side of the observed value. Iterating to
# this looser tolerance halves the work, and changes a rejection rate by far less than
# its simulation error.
_STUDY_TOLERANCE = 1e-5


class Draws:
    """Errors held in memory: ``count`` for each sample, one sample after another."""

    def __init__(
        self, system: RestrictedSystem, errors: Samples, count: int, study: bool
    ):
        self.system, self.errors = system, errors
        self.count, self.study = count, study
        self.bounding = system.bound.statistic(errors).reshape(-1, count)
        self._tolerance = _STUDY_TOLERANCE if study else TOLERANCE
        self._at_estimates: dict[int | None, RestrictionStatistics] = {}

    def local(
        self, statistic: Statistic, observed: Array, estimate: NullParameters
    ) -> Array:
        """The draws of the statistic at each sample's estimates."""
        rows = np.arange(len(observed))
        few_count = statistic.has_bound and self.may_count(observed, rows).mean() < 0.5
        if few_count or not self.study:
            return self.at(statistic, observed, estimate, rows)
        # Statistics with the same restricted estimates share their simulated samples.
        if statistic.steps not in self._at_estimates:
            each = self.system.aligned(estimate)[rows.repeat(self.count)]
            simulated = self.system.simulate(each, self.errors, self._tolerance)
            self._at_estimates[statistic.steps] = simulated
        values = self._at_estimates[statistic.steps].value(statistic)
        return self._capped(statistic, observed, values.reshape(len(rows), -1), rows)

    def at(
        self,
        statistic: Statistic,
        observed: Array,
        truth: NullParameters,
        rows: Indices,
    ) -> Array:
        """The draws of some samples, each at its own truth. A study skips hopeless ones."""
        values = np.full((len(rows), self.count), -np.inf)
        skip, truth = self.study and statistic.has_bound, self.system.aligned(truth)
        sample, draw = np.nonzero(self.may_count(observed, rows) | (not skip))
        for part in self.system.parts(len(sample)):
            errors = self.errors[rows[sample[part]] * self.count + draw[part]]
            simulated = self.system.simulate(
                truth[sample[part]], errors, self._tolerance
            )
            values[sample[part], draw[part]] = simulated.value(statistic)
        return self._capped(statistic, observed, values, rows)

    def may_count(self, observed: Array, rows: Indices) -> Mask:
        """Which draws of LR or LR* could reach the observed value, given their bounds."""
        return ~(self.bounding[rows] < observed[rows, None] * (1 - 1e-9))

    def _capped(
        self, statistic: Statistic, observed: Array, values: Array, rows: Indices
    ) -> Array:
        """LR and LR* are held to their bounds, even where the iteration went astray."""
        if not statistic.has_bound:
            return values
        failed = np.isnan(values) & self.may_count(observed, rows)
        return np.where(failed, np.nan, np.fmin(values, self.bounding[rows]))


class ReplayedDraws:
    """One sample's errors, drawn afresh from their seed so that none need be held."""

    def __init__(self, system: RestrictedSystem, mc: MonteCarlo, seed: Seed) -> None:
        self.system, self._mc, self._seed = system, mc, seed

    @cached_property
    def bounding(self) -> Array:
        return self._replay(self.system.bound.statistic)[None]

    def local(
        self, statistic: Statistic, observed: Array, estimate: NullParameters
    ) -> Array:
        return self._replay(
            lambda errors: self._held(errors).local(statistic, observed, estimate)[0]
        )[None]

    def held(self) -> Draws:
        """The same errors in memory, for a search."""
        both = self._replay(lambda errors: np.hstack([errors.inside, errors.outside]))
        return self._held(Samples(*np.split(both, [-self.system.design.p], axis=1)))

    def _held(self, errors: Samples) -> Draws:
        return Draws(self.system, errors, len(errors), study=False)

    def _replay(self, function: Callable[[Samples], Array]) -> Array:
        design, mc = self.system.design, self._mc
        return simulate_pivot(
            function, design, mc.law, mc.draws, self._seed, mc.progress
        )
