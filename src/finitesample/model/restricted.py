"""Feasible GLS and maximum likelihood under restrictions, over a batch of samples."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import optimize

from finitesample._types import Array
from finitesample.model import estimation
from finitesample.model.constraints import Constraints
from finitesample.model.design import Design, Samples
from finitesample.model.estimation import TOLERANCE, Estimates, estimates_at
from finitesample.model.linalg import inverse, log_det

# Gauss–Newton converges quickly or not at all. Past this, SciPy takes over.
_GAUSS_NEWTON_STEPS = 150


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
    constraints: Constraints, samples: Samples, rotated: Array, sigma: Array
) -> Estimates:
    """Minimize the GLS criterion for a given ``sigma``, starting from ``rotated``."""
    design = constraints.design
    start = replace(estimates_at(design, samples, rotated), sigma=sigma)
    if not constraints.hypothesis.nonlinear:
        return step(constraints, design, samples, start)[0]
    return _nonlinear(constraints, samples, start, TOLERANCE**1.5, reweight=False)


def feasible_gls(constraints: Constraints, samples: Samples, steps: int) -> Estimates:
    """A fixed number of restricted GLS steps from unrestricted OLS."""
    estimates = estimation.ols(constraints.design, samples)
    for _ in range(steps):
        estimates = gls(constraints, samples, estimates.rotated, estimates.sigma)
    return estimates


def maximum_likelihood(
    constraints: Constraints, samples: Samples, tolerance: float = TOLERANCE
) -> Estimates:
    """Restricted GLS steps from unrestricted OLS, until each sample converges."""
    design = constraints.design
    start = estimation.ols(design, samples)
    if constraints.hypothesis.nonlinear:
        return _nonlinear(constraints, samples, start, tolerance, reweight=True)
    return estimation.iterate(
        design, samples, start, partial(step, constraints), tolerance
    )


def _nonlinear(
    constraints: Constraints,
    samples: Samples,
    start: Estimates,
    tolerance: float,
    *,
    reweight: bool,
) -> Estimates:
    """Gauss–Newton on the batch, then SLSQP on each sample that it leaves unsettled."""

    def advance(
        design: Design, batch: Samples, current: Estimates
    ) -> tuple[Estimates, Array]:
        new, length = step(constraints, design, batch, current)
        return new if reweight else replace(new, sigma=current.sigma), length

    design = constraints.design
    # Steps that run away may overflow before they end in NaN.
    with np.errstate(all="ignore"):
        found = estimation.iterate(
            design, samples, start, advance, tolerance, _GAUSS_NEWTON_STEPS
        )
        rotated = found.rotated
        for i in np.flatnonzero(~found.converged | np.isnan(rotated).any(axis=1)):
            rotated[i] = _slsqp(
                constraints,
                samples[i : i + 1],
                start.rotated[i],
                start.sigma[i],
                reweight,
            )
    return estimates_at(design, samples, rotated)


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
        value = (
            log_det(at.sigma[0]) - log_det(sigma)
            if reweight
            else np.trace(weight @ at.sigma[0]) - design.p
        )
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
