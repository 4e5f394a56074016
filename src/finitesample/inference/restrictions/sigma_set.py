"""A confidence set for the errors' covariance, up to scale, to search in place of a box.

Let S be the residual cross product from all the regressors. At the true J, the matrix
J⁻¹SJ'⁻¹ = W'MW is a pivot. The set has every J at which a Monte Carlo test finds that
matrix near enough to a multiple of the identity. S itself always passes.
"""

import math

import numpy as np

from finitesample._types import Array, Seed
from finitesample.inference.restrictions.restriction_region import NullParameters
from finitesample.inference.sampling import simulate_pivot
from finitesample.linalg import correlation, diagonal, log_det
from finitesample.model.design import Design
from finitesample.simulation.climb import Indices
from finitesample.simulation.errors import ErrorLaw

LEAST_DELTA = 1e-5
_RANK = 10


def sphericity(products: Array) -> Array:
    """The log of the eigenvalues' arithmetic over their geometric mean (Mauchly 1940)."""
    p = products.shape[-1]
    return np.log(diagonal(products).mean(axis=-1)) - log_det(products) / p


def critical_sphericity(
    design: Design,
    law: ErrorLaw,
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
