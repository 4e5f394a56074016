"""A system, a hypothesis and an error law, checked and made ready to simulate."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from finitesample._checks import check_choice, check_count
from finitesample._types import Array
from finitesample.inference.coefficients.restriction_bound import Bound
from finitesample.inference.coefficients.restriction_region import Truth
from finitesample.inference.coefficients.restriction_statistics import (
    TOLERANCE,
    RestrictionStatistics,
    Statistic,
)
from finitesample.model import requirements
from finitesample.model.constraints import Constraints
from finitesample.model.design import Design, Samples
from finitesample.model.estimation import MAX_STEPS, ols
from finitesample.model.fit import check_estimated, coefficient_index
from finitesample.model.hypotheses import Hypothesis, parse_hypothesis
from finitesample.model.linalg import log_det
from finitesample.model.restricted import RESTARTS
from finitesample.model.system import System
from finitesample.simulation.errors import ErrorLaw

METHODS = ("bmc", "lmc", "mmc")


class Problem:
    """All that a restriction test needs, apart from the data and the draws."""

    def __init__(
        self,
        system: System,
        hypothesis: Any,
        statistics: Sequence[Statistic],
        law: ErrorLaw,
        *,
        rounded: bool = True,
    ) -> None:
        self.law = law
        self.hypothesis = parse_hypothesis(hypothesis, list(coefficient_index(system)))
        requirements.check_rows_for_covariance(system._design)
        if any(statistic.steps is None for statistic in statistics):
            requirements.require_bounded_likelihood(
                system._design,
                "method='mmc' with statistic='qlr' and iterations=2 (in a study, 'qlr_2')",
            )
        requirements.require_invertible_covariance(system, rounded=rounded)
        # A user's function may look at any coefficient, so then none can be lost.
        all_needed = any(callable(statistic.kind) for statistic in statistics)
        self.design = Design(
            system._matrices, partial_out=~(self.hypothesis.involves | all_needed)
        )
        sigma = ols(system._design, system._samples).sigma[0]
        self.constraints = Constraints(self.design, self.hypothesis, sigma)
        self.bound = Bound(self.constraints, law)
        count, rows = (
            len(self.design.owner),
            self.design.rank if law.normal else system.n,
        )
        self.batch_size = max(2**20 // (count**2 + (count + rows) * system.p), 1)
        """How many draws can be worked on at once, in modest memory."""

    def observe(
        self, data: RestrictionStatistics, statistic: Statistic
    ) -> tuple[Array, Truth]:
        """The statistic on the data, and the restricted estimates that go with it."""
        estimates = data.restricted(statistic.steps)
        check_estimated(log_det(estimates.sigma), self.constraints, statistic.steps)
        value = data.value(statistic)
        if callable(statistic.kind) and np.isnan(value).any():
            raise ValueError(
                "The statistic's function returned NaN on the data, so there is no "
                "p-value. Check it at the estimates of system.fit()."
            )
        check_estimated(value, self.constraints, statistic.steps)
        return value, Truth.estimated(estimates)

    def reduce(self, y: Array) -> RestrictionStatistics:
        """The statistics of dependent variables of shape (size, n, p).

        Only the data gets restarts. They can only lower LR, so the test errs towards
        keeping the hypothesis.
        """
        return RestrictionStatistics(
            self.constraints, self.design.reduce(y), restarts=RESTARTS
        )

    def simulate(
        self, truth: Truth, errors: Samples, tolerance: float = TOLERANCE
    ) -> RestrictionStatistics:
        """The statistics of these errors, under one truth or one for each."""
        aligned = replace(truth, factor=self.bound.aligned(truth.factor))
        return RestrictionStatistics(
            self.constraints,
            aligned.samples(self.constraints, errors),
            tolerance=tolerance,
        )


def may_count(bounding: Array, observed: Array | float) -> Any:
    """Which draws of LR or LR* could reach the observed value, given their bounds."""
    return ~(bounding < observed * (1 - 1e-9))


def capped(values: Array, bounding: Array, observed: Array | float) -> Array:
    """Draws of LR or LR*, held to their bounds even where the iteration went astray."""
    failed = np.isnan(values) & may_count(bounding, observed)
    return np.where(failed, np.nan, np.fmin(values, bounding))


def check_steps(iterations: object) -> int:
    """The number of GLS steps, of which a restricted estimate needs at least one."""
    return check_count("iterations", iterations, least=1, most=MAX_STEPS)


def check_method(method: str | None, hypothesis: Hypothesis) -> str:
    """The method asked for, or the default, if it is valid for this hypothesis."""
    if method is None:
        return "bmc" if hypothesis.has_inequality else "lmc"
    if check_choice("method", method, METHODS) == "lmc" and hypothesis.has_inequality:
        raise ValueError(
            "A local Monte Carlo test of an inequality is not valid, even in large "
            "samples. Use method='bmc' or 'mmc'."
        )
    return method
