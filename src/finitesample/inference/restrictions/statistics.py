"""The statistics that test restrictions on coefficients, over a batch of samples."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from finitesample._checks import counted
from finitesample._types import Array
from finitesample.linalg import inverse, log_det
from finitesample.model import estimation, restricted
from finitesample.model.constraints import Constraints
from finitesample.model.design import Samples
from finitesample.model.estimation import BatchFit

STATISTICS = {
    "lr": "LR",
    "lr_star": "LR*",
    "qlr": "QLR",
    "wald_gls": "Wald",
    "wald_ml": "Wald (ML)",
}
AT_CONVERGENCE = ("lr", "lr_star", "wald_ml")

# Iteration stops when a step changes the criterion by less than the first number, so
# a statistic below the second cannot be told from zero.
TOLERANCE, _ZERO = 1e-9, 1e-7


class Statistic(NamedTuple):
    """One of ``STATISTICS``, or a function of a batch of estimated coefficients."""

    kind: str | Callable[[Array], Array]
    steps: int | None
    """The number of GLS steps behind its estimates; None for maximum likelihood."""

    @property
    def name(self) -> str:
        name = "statistic" if callable(self.kind) else STATISTICS[self.kind]
        return f"{name} ({counted(self.steps, 'GLS step')})" if self.steps else name

    @property
    def has_bound(self) -> bool:
        return self.kind in ("lr", "lr_star")

    @property
    def is_wald(self) -> bool:
        return self.kind in ("wald_gls", "wald_ml")


class WaldFit(NamedTuple):
    """The last GLS step, and how far its estimates lie from the hypothesis."""

    precision: Array
    """The inverse of the covariance that weighted the step."""
    criterion: Array
    """The weighted sum of squared residuals."""
    change: Array
    """The shortest move from the estimates to the (linearized) hypothesis."""
    textbook: Array
    """That move's squared length, which is the textbook statistic."""


class RestrictionStatistics:
    """Statistics for one batch. A fit that several of them need is computed once.

    A fixed number of GLS steps is taken from OLS, or from the coefficients ``start``.
    """

    def __init__(
        self,
        constraints: Constraints,
        samples: Samples,
        *,
        restarts: int = 0,
        tolerance: float = TOLERANCE,
        start: Array | None = None,
    ) -> None:
        self.constraints, self.samples, self._restarts = constraints, samples, restarts
        self.design = constraints.design
        self._tolerance = tolerance / self.design.n
        self.from_ols = start is None
        self._start = (
            estimation.ols(self.design, samples)
            if start is None
            else estimation.estimates_at(self.design, samples, start)
        )
        self._fits: dict[tuple[Constraints | None, int | None], BatchFit] = {}
        self._wald: dict[int | None, WaldFit] = {}

    def unrestricted(self, steps: int | None) -> BatchFit:
        """The estimates that ignore the hypothesis, and obey only what is maintained."""
        return self._fit(self.constraints.maintained, steps)

    def restricted(self, steps: int | None) -> BatchFit:
        """The estimates that obey it."""
        return self._fit(self.constraints, steps)

    def _fit(self, under: Constraints | None, steps: int | None) -> BatchFit:
        design, samples, fits = self.design, self.samples, self._fits
        if steps is None and (under, None) not in fits:
            fits[under, None] = (
                restricted.maximum_likelihood(
                    under, samples, self._tolerance, self._restarts
                )
                if under
                else estimation.maximum_likelihood(design, samples, self._tolerance)
            )
        fit = fits.setdefault((under, 0), self._start)
        for step in range(1, (steps or 0) + 1):
            if (under, step) not in fits:
                fits[under, step] = (
                    restricted.gls(
                        under, samples, fit.rotated, fit.sigma, self._restarts
                    )
                    if under
                    else estimation.gls_step(design, samples, fit)[0]
                )
            fit = fits[under, step]
        return fits[under, steps]

    def value(self, statistic: Statistic) -> Array:
        """The statistic on each sample; NaN where it cannot be computed."""
        kind, steps = statistic
        if callable(kind):
            return kind(
                self.unrestricted(steps).rotated @ self.design.to_coefficients.T
            )
        if statistic.is_wald:
            wald = self.wald(steps)
            value = wald.textbook / (wald.criterion / residual_df(self.constraints))
        else:
            alternative = (
                self.samples.outside / self.design.n
                if kind == "lr_star"
                else self.unrestricted(steps).sigma
            )
            null = self.restricted(steps).sigma
            value = self.design.n * (log_det(null) - log_det(alternative))
        # A QLR can truly be negative. An LR is so only at a poor local maximum.
        return np.where((abs(value) if kind == "qlr" else value) < _ZERO, 0.0, value)

    def wald(self, steps: int | None) -> WaldFit:
        """What the Wald statistics are made of."""
        if steps not in self._wald:
            fit = self.unrestricted(steps)
            before = self.unrestricted(None if steps is None else steps - 1)
            precision = inverse(before.sigma)
            information = estimation.information(self.design, precision)
            change = self.constraints.step(fit.rotated, 0 * fit.rotated, information)
            self._wald[steps] = WaldFit(
                precision,
                self.design.n * (precision * fit.sigma).sum(axis=(1, 2)),
                change,
                np.einsum("sj,sjk,sk->s", change, information, change),
            )
        return self._wald[steps]


def residual_df(constraints: Constraints) -> int:
    """np - k*: the observations in the whole system, less its coefficients."""
    design = constraints.design
    return int(design.n * design.p - design.k.sum())


def degrees_of_freedom(
    constraints: Constraints, statistic: Statistic, at: Array
) -> int | None:
    """Those of χ², at the coefficients ``at``; none for an inequality or a user's statistic."""
    if constraints.hypothesis.has_inequality or callable(statistic.kind):
        return None
    design, given = constraints.design, constraints.maintained
    df = (given.tangent(at).shape[1] if given else len(at)) - constraints.tangent(
        at
    ).shape[1]
    if statistic.kind == "lr_star":
        df += int(design.p * design.rank - design.k.sum())
    if not df:
        raise ValueError(
            "The nonlinear restrictions have no slope where they hold, so they "
            "restrict nothing to first order. Remove any that always holds."
        )
    return df
