"""The nuisance parameters of a restriction test, and the box searched for them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from finitesample._types import Array
from finitesample.inference.coefficients.restriction_statistics import Statistic
from finitesample.model import restricted
from finitesample.model.constraints import Constraints
from finitesample.model.design import Samples
from finitesample.model.estimation import Estimates
from finitesample.model.linalg import correlation

SD_FACTOR = 30
MOST_CORRELATION = 0.999
LEAST_ROOT = 1e-5
STANDARD_ERRORS = 6


@dataclass(frozen=True, eq=False)
class Truth:
    """The parameters to simulate from, for each of a batch of data sets."""

    rotated: Array
    """Coefficients that obey the hypothesis."""
    factor: Array
    """J, in U = WJ'."""

    @classmethod
    def estimated(cls, estimates: Estimates) -> "Truth":
        unit, scale = correlation(estimates.sigma)
        return cls(estimates.rotated, scale[..., None] * np.linalg.cholesky(unit))

    def __getitem__(self, which: NDArray[np.intp]) -> "Truth":
        return Truth(self.rotated[which], self.factor[which])

    def samples(self, constraints: Constraints, errors: Samples) -> Samples:
        """Y = XB + WJ', reduced."""
        return Samples(
            constraints.design.fitted(self.rotated) + errors.inside @ self.factor.mT,
            self.factor @ errors.outside @ self.factor.mT,
        )


class Region:
    """A box of parameters that the null law of a statistic can depend on.

    A point lists the logs of the errors' standard deviations, relative to their
    estimates; Fisher's z of their partial correlations, any values of which give a
    valid covariance; and shifts of coefficients, in OLS standard errors.
    """

    def __init__(
        self, constraints: Constraints, statistic: Statistic, estimate: Truth
    ) -> None:
        self.constraints = constraints
        hypothesis, p = constraints.hypothesis, constraints.design.p
        self.shifted = hypothesis.involves | callable(statistic.kind)
        """Which coefficients are searched."""
        # Under linear equalities a built-in statistic sees only the errors, up to scale.
        self.errors_only = hypothesis.is_linear_equality and not callable(
            statistic.kind
        )
        if self.errors_only or not constraints.free.size:
            self.shifted[:] = False
        self._below = np.tril_indices(p, -1)
        self._sizes = [p - self.errors_only, len(self._below[0]), self.shifted.sum()]

        z = np.arctanh(_partial_correlations(estimate.factor)[:, *self._below])
        self.start = np.zeros(sum(self._sizes))
        """Where the first estimate lies."""
        self.start[self._sizes[0] :][: z.shape[1]] = z[0]
        # Errors that are nearly collinear get a region that still reaches past them.
        self._widest = max(np.arctanh(MOST_CORRELATION), abs(z).max(initial=0) + 1)
        roots = np.linalg.eigvalsh(correlation(estimate.factor @ estimate.factor.mT)[0])
        self._least_root = np.clip(roots.min() / 10, 1e-11, LEAST_ROOT)
        widths = [np.log(SD_FACTOR), self._widest, STANDARD_ERRORS]
        self.box = np.repeat(widths, self._sizes)[:, None] * [-1.0, 1.0]

    def truth(self, point: Array, estimate: Truth) -> Truth:
        """The parameters at a point of the box around each estimate."""
        sds, z, shifts = np.split(point, np.cumsum(self._sizes)[:-1])
        p = self.constraints.design.p
        partial = np.zeros((p, p))
        partial[self._below] = np.tanh(z)
        # A covariance that is singular to rounding error would make every draw fail.
        least = self._least_root
        unit = np.linalg.cholesky(
            (1 - least) * _correlations(partial) + least * np.eye(p)
        )
        scale = np.linalg.norm(estimate.factor, axis=-1)
        scale[:, p - len(sds) :] *= np.exp(sds)
        factor = scale[..., None] * unit
        if not shifts.any():
            return replace(estimate, factor=factor)
        return Truth(self._nearest_null(shifts, estimate), factor)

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

    def _nearest_null(self, shifts: Array, estimate: Truth) -> Array:
        """Shift the coefficients, then move them to where the hypothesis holds."""
        constraints, design = self.constraints, self.constraints.design
        standard = design.to_coefficients * constraints.unit
        weights = standard[self.shifted] / constraints.spread[self.shifted, None]
        target = (
            estimate.rotated + constraints.unit * np.linalg.lstsq(weights, shifts)[0]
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
    left = np.cumprod(np.sqrt(1 - partial**2), axis=1)
    factor = partial + np.eye(len(partial))
    factor[:, 1:] *= left[:, :-1]
    return factor @ factor.T
