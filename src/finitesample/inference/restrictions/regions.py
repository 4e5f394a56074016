"""The nuisance parameters of a restriction test, and the two regions searched for them.

One is a wide box. The other is a confidence set for the covariance, up to scale.
Let S be the residual cross product from all the regressors. At the true J, the matrix
J⁻¹SJ'⁻¹ = W'MW is a pivot. The set has every J at which a Monte Carlo test finds that
matrix near enough to a multiple of the identity. S itself always passes.
"""

import math
from dataclasses import dataclass

import numpy as np

from finitesample._types import Array, Seed
from finitesample.inference.monte_carlo import simulate_pivot
from finitesample.inference.restrictions.statistics import Statistic
from finitesample.linalg import correlation, diagonal, log_det
from finitesample.model import restricted
from finitesample.model.constraints import Constraints
from finitesample.model.design import Design, Samples
from finitesample.model.estimation import BatchFit
from finitesample.simulation.climb import Indices
from finitesample.simulation.errors import Resampling

SD_FACTOR = 30
MOST_CORRELATION = 0.999
LEAST_ROOT = 1e-5
STANDARD_ERRORS = 6


@dataclass(frozen=True, eq=False)
class NullParameters:
    """The parameters to simulate from, for each of a batch of data sets."""

    rotated: Array
    """Coefficients that obey the hypothesis."""
    factor: Array
    """J, in U = WJ'."""

    @classmethod
    def estimated(cls, estimates: BatchFit) -> "NullParameters":
        unit, scale = correlation(estimates.sigma)
        return cls(estimates.rotated, scale[..., None] * np.linalg.cholesky(unit))

    def __getitem__(self, which: Indices | slice) -> "NullParameters":
        return NullParameters(self.rotated[which], self.factor[which])

    @property
    def flat(self) -> Array:
        """Both, in one row for each data set."""
        return np.hstack([self.rotated, self.factor.reshape(len(self.factor), -1)])

    def samples(self, constraints: Constraints, errors: Samples) -> Samples:
        """Y = XB + WJ', reduced."""
        return Samples(
            constraints.design.fitted(self.rotated) + errors.inside @ self.factor.mT,
            self.factor @ errors.outside @ self.factor.mT,
        )


def sees_only_errors(constraints: Constraints, statistic: Statistic) -> bool:
    """Whether the null law depends on J alone, and not on its scale."""
    return constraints.hypothesis.is_linear_equality and not callable(statistic.kind)


class NuisanceBox:
    """A box of parameters that the null law of a statistic can depend on.

    A point lists the logs of the errors' standard deviations, relative to their
    estimates; Fisher's z of their partial correlations, any values of which give a
    valid covariance; and shifts of coefficients, in OLS standard errors.
    """

    def __init__(
        self, constraints: Constraints, statistic: Statistic, estimate: NullParameters
    ) -> None:
        self.constraints, self.estimate = constraints, estimate
        hypothesis, p = constraints.hypothesis, constraints.design.p
        self.shifted = hypothesis.involves | callable(statistic.kind)
        """Which coefficients are searched."""
        self.errors_only = sees_only_errors(constraints, statistic)
        if self.errors_only or not constraints.free.size:
            self.shifted[:] = False
        self._below = np.tril_indices(p, -1)
        self._sizes = [p - self.errors_only, len(self._below[0]), self.shifted.sum()]

        z = np.arctanh(_partial_correlations(estimate.factor)[:, *self._below])
        self.start = np.pad(z, [(0, 0), (self._sizes[0], self._sizes[2])])
        """Where each estimate lies."""
        # Errors that are nearly collinear get a region that still reaches past them.
        self._widest = max(np.arctanh(MOST_CORRELATION), abs(z).max(initial=0) + 1)
        roots = np.linalg.eigvalsh(correlation(estimate.factor @ estimate.factor.mT)[0])
        self._least_root = np.clip(roots.min() / 10, 1e-11, LEAST_ROOT)
        widths = [np.log(SD_FACTOR), self._widest, STANDARD_ERRORS]
        self.limits = np.repeat(widths, self._sizes)
        """How far from zero each coordinate may go."""

    def truth(self, rows: Indices, points: Array) -> NullParameters:
        """The parameters at each point, in the box of the sample that ``rows`` names."""
        estimate, p = self.estimate[rows], self.constraints.design.p
        sds, z, shifts = np.split(points, np.cumsum(self._sizes)[:-1], axis=1)
        partial = np.zeros((len(rows), p, p))
        partial[:, *self._below] = np.tanh(z)
        # A covariance that is singular to rounding error would make every draw fail.
        least = self._least_root
        unit = np.linalg.cholesky(
            (1 - least) * _correlations(partial) + least * np.eye(p)
        )
        scale = np.linalg.norm(estimate.factor, axis=-1)
        scale[:, self.errors_only :] *= np.exp(sds)
        rotated = (
            self._nearest_null(shifts, estimate) if shifts.size else estimate.rotated
        )
        return NullParameters(rotated, scale[..., None] * unit)

    def describe(self) -> str:
        """The region, in words."""
        relative = ", relative to the first," if self.errors_only else ""
        parts = [
            f"standard deviations of the errors{relative} within a factor of "
            f"{SD_FACTOR} of their estimates",
            f"partial correlations up to {np.tanh(self._widest):.12g} in size, with no "
            f"eigenvalue of the correlation matrix below {self._least_root:.1g}",
            f"coefficients that obey the hypothesis within {STANDARD_ERRORS} OLS "
            "standard errors of their restricted estimates",
        ]
        searched = [part for part, n in zip(parts, self._sizes, strict=True) if n]
        return "; ".join(searched) or "one point, since no nuisance parameter matters"

    def _nearest_null(self, shifts: Array, estimate: NullParameters) -> Array:
        """Shift the coefficients, then move them to where the hypothesis holds."""
        constraints, design = self.constraints, self.constraints.design
        standard = design.to_coefficients * constraints.unit
        weights = standard[self.shifted] / constraints.spread[self.shifted, None]
        target = estimate.rotated + constraints.unit * (
            shifts @ np.linalg.pinv(weights).T
        )
        sigma = np.tile(np.diag(constraints.scale**2), (len(target), 1, 1))
        exact = Samples(design.fitted(target), design.n * sigma)
        nearest = restricted.gls(constraints, exact, target, sigma).rotated
        return np.where(np.isnan(nearest), estimate.rotated, nearest)


def _partial_correlations(factor: Array) -> Array:
    """Entry (i, j) is the correlation of errors i and j, given those before j."""
    unexplained = np.cumsum(factor[..., ::-1] ** 2, axis=-1)[..., ::-1]
    return factor / np.sqrt(np.where(unexplained > 0, unexplained, 1))


def _correlations(partial: Array) -> Array:
    """The correlation matrix with these partial correlations below its diagonal."""
    left = np.cumprod(np.sqrt(1 - partial**2), axis=-1)
    factor = partial + np.eye(partial.shape[-1])
    factor[..., 1:] *= left[..., :-1]
    return factor @ factor.mT


LEAST_DELTA = 1e-5
_RANK = 10


def sphericity(products: Array) -> Array:
    """The log of the eigenvalues' arithmetic over their geometric mean (Mauchly 1940)."""
    p = products.shape[-1]
    return np.log(diagonal(products).mean(axis=-1)) - log_det(products) / p


def critical_sphericity(
    design: Design,
    law: Resampling,
    delta: float,
    rng: Seed,
    progress: bool | None = False,
) -> float:
    """The k-th largest of M draws, which one more exceeds with chance <= k/(M + 1) <= δ."""
    draws = math.ceil(_RANK / delta) - 1
    with np.errstate(divide="ignore"):
        drawn = simulate_pivot(
            lambda errors: sphericity(errors.outside),
            design,
            law,
            draws,
            rng,
            progress,
            gls=False,
        )
    # NaN, from a singular draw, is sorted last.
    critical = float(np.sort(drawn)[-_RANK])
    if math.isnan(critical):
        raise ValueError(
            "Under this law the residuals are singular so often that a confidence set "
            "would rule out no covariance. Raise delta, or leave it out."
        )
    return critical


class SigmaSet:
    """Every J = LV⁻¹, where LL' = S, such that VV' passes the test of sphericity.

    A point gives a direction for the triangular V: the logs of its diagonal, which add
    up to zero, and the entries below. Along it the test statistic rises from zero. The
    sine of the point's length says how far to go towards the critical value.
    """

    def __init__(self, estimate: NullParameters, products: Array, critical: float):
        self.estimate, self._critical = estimate, critical
        unit, scale = correlation(products)
        self._root = scale[..., None] * np.linalg.cholesky(unit)
        p = products.shape[-1]
        self.start = np.zeros((len(products), p * (p + 1) // 2 - 1))
        self._radius = 2 * self.start.shape[1] ** 0.5
        self.limits = np.full(self.start.shape[1], self._radius)

    def truth(self, rows: Indices, points: Array) -> NullParameters:
        """The parameters at each point, in the set of the sample that ``rows`` names."""
        p, estimate = self._root.shape[-1], self.estimate[rows]
        length = np.linalg.norm(points, axis=1, keepdims=True)
        logs, below = np.split(points / np.maximum(length, 1e-300), [p - 1], axis=1)
        logs = np.pad(logs, [(0, 0), (1, 0)])
        logs -= logs.mean(axis=1, keepdims=True)
        # As |V| = 1, the statistic is the log of the sum of V's squares, over p.
        most = p * np.exp(self._critical)
        squares = (below**2).sum(axis=1, keepdims=True)
        reach = np.zeros_like(length)
        with np.errstate(over="ignore"):
            for step in 2 * np.sqrt(p * most) / 2.0 ** np.arange(45):
                on_diagonal = np.exp(2 * (reach + step) * logs).sum(1, keepdims=True)
                reach += step * (on_diagonal + (reach + step) ** 2 * squares <= most)
        reach *= abs(np.sin(np.pi / 2 * length / self._radius))
        v = np.exp(reach * logs)[..., None] * np.eye(p)
        v[:, *np.tril_indices(p, -1)] = reach * below
        factor = self._root[rows] @ np.linalg.inv(v)
        # Scale changes no statistic, so that of the estimate is kept.
        size = np.exp(np.log(diagonal(estimate.factor) / diagonal(factor)).mean(axis=1))
        return NullParameters(estimate.rotated, size[:, None, None] * factor)
