"""Feasible GLS and maximum likelihood under restrictions, over a batch of samples."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import optimize

from finitesample._types import Array, Mask
from finitesample.model import estimation
from finitesample.model.constraints import Constraints
from finitesample.model.design import Design, Samples
from finitesample.model.estimation import Estimates, estimates_at
from finitesample.model.linalg import inverse, log_det

# Gauss–Newton converges quickly or not at all. Past this, SciPy takes over.
_GAUSS_NEWTON_STEPS = 150
_GLS_TOLERANCE = 1e-15
_SMALL_BATCH = 1_000
RESTARTS = 10
"""The further starting points that real data gets under nonlinear restrictions."""


def step(
    constraints: Constraints, design: Design, samples: Samples, current: Estimates
) -> tuple[Estimates, Array]:
    """Restricted GLS weighted by the current covariance, and the move's squared length."""
    precision = inverse(current.sigma)
    information = estimation.information(design, precision)
    score = design.project(current.residuals @ precision)
    change = constraints.step(current.rotated, score, information)
    length = (change[:, None] @ information @ change[..., None])[:, 0, 0]
    return estimates_at(design, samples, current.rotated + change), length / design.n


def gls(
    constraints: Constraints,
    samples: Samples,
    rotated: Array,
    sigma: Array,
    restarts: int = 0,
) -> Estimates:
    """Minimize the GLS criterion for a given ``sigma``, starting from ``rotated``."""
    design = constraints.design
    start = replace(estimates_at(design, samples, rotated), sigma=sigma)
    if not constraints.hypothesis.nonlinear:
        return step(constraints, design, samples, start)[0]
    return _Climb(constraints, samples, start, _GLS_TOLERANCE, reweight=False).best(
        restarts
    )


def feasible_gls(
    constraints: Constraints, samples: Samples, steps: int, restarts: int = 0
) -> Estimates:
    """A fixed number of restricted GLS steps from unrestricted OLS."""
    estimates = estimation.ols(constraints.design, samples)
    for _ in range(steps):
        estimates = gls(
            constraints, samples, estimates.rotated, estimates.sigma, restarts
        )
    return estimates


def maximum_likelihood(
    constraints: Constraints, samples: Samples, tolerance: float, restarts: int = 0
) -> Estimates:
    """Restricted GLS steps from unrestricted OLS, until each sample converges."""
    design = constraints.design
    start = estimation.ols(design, samples)
    if constraints.hypothesis.nonlinear:
        return _Climb(constraints, samples, start, tolerance, reweight=True).best(
            restarts
        )
    return estimation.iterate(
        design, samples, start, partial(step, constraints), tolerance
    )


@dataclass(frozen=True, eq=False)
class _Climb:
    """Estimation under nonlinear restrictions: ML with ``reweight``, and otherwise GLS."""

    constraints: Constraints
    samples: Samples
    start: Estimates
    tolerance: float
    reweight: bool

    def best(self, restarts: int) -> Estimates:
        """Gauss–Newton from the start, SLSQP where that fails, and then other starts."""
        design, rotated = self.constraints.design, self.start.rotated
        # The same shifts every time, so that an estimate is a function of the data.
        shifts = np.random.default_rng(0).standard_normal((restarts, rotated.shape[1]))
        # Steps that run away may overflow before they end in NaN.
        with np.errstate(all="ignore"):
            best = self._gauss_newton(rotated)
            for i in np.flatnonzero(np.isnan(best).any(axis=1)):
                best[i] = _slsqp(
                    self.constraints,
                    self.samples[i : i + 1],
                    rotated[i],
                    self.start.sigma[i],
                    self.reweight,
                )
            for other in self._from_shifts(shifts * self.constraints.unit):
                better = self._criterion(other) < self._criterion(best) - 1e-6
                best[better] = other[better]
            if self.constraints.hypothesis.has_inequality:
                for shift in shifts * self.constraints.unit:
                    best[self._is_beaten(best, rotated + shift)] = np.nan
        return estimates_at(design, self.samples, best)

    def _is_beaten(self, best: Array, start: Array) -> Mask:
        """Where a mere start obeys the restrictions and fits better, so the climb failed."""
        start = self.constraints.onto_equalities(start)
        values, _, equal = self.constraints.conditions(start)
        obeys = np.where(equal, values == 0, values >= 0).all(axis=1)
        return obeys & (self._criterion(start) < self._criterion(best) - 1e-6)

    def _from_shifts(self, shifts: Array) -> Iterator[Array]:
        """Where the steps end from each shifted start. Small batches climb together."""
        rotated = self.start.rotated
        together = max(_SMALL_BATCH // len(rotated), 1)
        for first in range(0, len(shifts), together):
            starts = rotated + shifts[first : first + together, None]
            copies = np.tile(np.arange(len(rotated)), len(starts))
            start = Estimates(*(part[copies] for part in vars(self.start).values()))
            climb = replace(self, samples=self.samples[copies], start=start)
            yield from climb._gauss_newton(np.concatenate(starts)).reshape(starts.shape)

    def _gauss_newton(self, rotated: Array) -> Array:
        """Where the steps from these coefficients end; NaN if they do not."""
        design = self.constraints.design
        start = replace(
            estimates_at(design, self.samples, rotated), sigma=self.start.sigma
        )
        found = estimation.iterate(
            design, self.samples, start, self._step, self.tolerance, _GAUSS_NEWTON_STEPS
        )
        return np.where(found.converged[:, None], found.rotated, np.nan)

    def _step(
        self, design: Design, samples: Samples, current: Estimates
    ) -> tuple[Estimates, Array]:
        new, length = step(self.constraints, design, samples, current)
        return new if self.reweight else replace(new, sigma=current.sigma), length

    def _criterion(self, rotated: Array) -> Array:
        design = self.constraints.design
        sigma = estimates_at(design, self.samples, rotated).sigma
        value = design.n * _loss(sigma, self.start.sigma, self.reweight)
        return np.nan_to_num(value, nan=np.inf)


def _loss(sigma: Array, start: Array, reweight: bool) -> Array:
    """The rise in -2/n times the log likelihood, or in the GLS criterion per row."""
    if reweight:
        return log_det(sigma) - log_det(start)
    return (inverse(start) * (sigma - start)).sum(axis=(-2, -1))


def _slsqp(
    constraints: Constraints,
    sample: Samples,
    rotated: Array,
    sigma: Array,
    reweight: bool,
) -> Array:
    """One sample's restricted estimates by SciPy, or NaN if it finds none."""
    design, weight = constraints.design, inverse(sigma)
    failure = np.full_like(rotated, np.nan)
    free = constraints.free
    reduced = free.T @ estimation.information(design, weight) @ free
    start = constraints.onto_equalities(rotated)
    _, gradients, equal = constraints.conditions(start[None])
    if not (free.size and np.isfinite(reduced).all() and np.isfinite(gradients).all()):
        return failure
    # In these coordinates the criterion is round, as SLSQP's first guess assumes.
    roots, vectors = np.linalg.eigh(reduced)
    axes = free @ vectors / np.sqrt(roots)
    lengths = np.linalg.norm(gradients[0] @ axes, axis=1)
    lengths[lengths == 0] = 1

    def criterion(z: Array) -> tuple[Array, Array]:
        at = estimates_at(design, sample, (start + axes @ z)[None])
        precision = inverse(at.sigma[0]) if reweight else weight
        value = _loss(at.sigma[0], sigma, reweight)
        return design.n * value / 2, -design.project(at.residuals @ precision)[0] @ axes

    def conditions(z: Array) -> tuple[Array, Array]:
        values, slopes, _ = constraints.conditions((start + axes @ z)[None])
        return values[0] / lengths, slopes[0] @ axes / lengths[:, None]

    most = 300
    solution = optimize.minimize(
        criterion,
        np.zeros(len(roots)),
        jac=True,
        method="SLSQP",
        constraints=[
            {
                "type": kind,
                "fun": lambda z, rows=rows: conditions(z)[0][rows],
                "jac": lambda z, rows=rows: conditions(z)[1][rows],
            }
            for kind, rows in (("eq", equal), ("ineq", ~equal))
            if rows.any()
        ],
        options={"ftol": 1e-10, "maxiter": most},
    )
    # SLSQP also stops where two branches of the restrictions cross, and says it failed.
    values = conditions(solution.x)[0]
    feasible = (np.where(equal, abs(values), -values) < 1e-7).all()
    return start + axes @ solution.x if feasible and solution.nit < most else failure
