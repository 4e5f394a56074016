"""Simulating a regression with lags of y, at its estimates or anywhere near them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, stats

from finitesample._types import Array, Seed
from finitesample.inference.serial.peaks import climb_on
from finitesample.inference.serial.serial_statistics import SerialStatistics
from finitesample.linalg import orthonormal_basis
from finitesample.simulation.errors import ErrorLaw
from finitesample.simulation.search import Maximum, maximize_pvalue

CONFIDENCE = 0.9999
_EVALUATIONS_PER_PARAMETER = 100
_PILOT_DRAWS = 101


@dataclass(frozen=True, eq=False)
class Recursion:
    """y_t = mean_t + phi_1 y_{t-1} + ... + sigma w_t, for a batch of models."""

    start: Array
    """The starting values, oldest first, of shape (models, y_lags)."""
    mean: Array
    """X beta, of shape (models, n)."""
    phi: Array
    sigma: Array

    @classmethod
    def fitted(cls, fit: SerialStatistics) -> "Recursion":
        """Each series' own least-squares estimates, and its own starting values."""
        lags, series = fit.y_lags, fit.series
        mean = series[:, lags:] - fit.residuals
        for j in range(1, lags + 1):
            mean = mean - fit.phi[:, j - 1, None] * series[:, lags - j : -j]
        return cls(series[:, :lags], mean, fit.phi, np.sqrt(fit.s2))

    def run(self, errors: Array) -> Array:
        """One series a row, from errors of shape (models, draws, n)."""
        models, draws, n = errors.shape
        lags = self.phi.shape[1]
        if not lags:
            # The statistics are then pivotal, so the errors alone will do.
            return errors.reshape(-1, n)
        # Time comes first here, so that each step works on contiguous memory.
        y = np.empty((lags + n, models, draws))
        y[:lags] = self.start.T[..., None]
        shocks = self.mean[:, None] + self.sigma[:, None, None] * errors
        y[lags:] = shocks.transpose(2, 0, 1)
        weights = list(enumerate(self.phi.T[..., None], start=1))
        for t in range(lags, lags + n):
            for j, weight in weights:
                y[t] += weight * y[t - j]
        return np.ascontiguousarray(y.reshape(lags + n, -1).T)


class RecursionRegion:
    """The parameters that the maximized test searches, as the image of a cube.

    The coefficients lie in the usual confidence ellipsoid of least squares, less the
    part where the recursion explodes faster than the data does. Sigma lies in its
    confidence interval, widened to run at least from s/2 to 2s, since s is less
    precise under heavy tails. The cube's centre is the estimate.
    """

    def __init__(self, x: Array, series: Array) -> None:
        n, self._fixed = x.shape
        lags = len(series) - n
        self._x, self._start, y = x, series[:lags], series[lags:]
        z = np.column_stack([x, *(series[lags - j : -j] for j in range(1, lags + 1))])
        k = z.shape[1]
        basis = orthonormal_basis(z)[0]
        root = linalg.solve_triangular(basis.T @ z, np.eye(k))
        self._coefficients = root @ (basis.T @ y)
        self._s = np.linalg.norm(y - z @ self._coefficients) / np.sqrt(n - k)

        radius = self._s * np.sqrt(k * stats.f.ppf(CONFIDENCE, k, n - k))
        self._axes = radius * root
        high, low = np.sqrt((n - k) / np.array(stats.chi2.interval(CONFIDENCE, n - k)))
        self._sigma_factors = min(low, 0.5), 1.0, max(high, 2.0)
        # The margin puts a unit root inside the region, and not on its edge.
        self.largest_root = max(1.0, self._root(self._coefficients)) + 1 / n
        self.dimension = k + 1

    def parameters(self, point: Array) -> Array:
        """Beta, phi and sigma at a point of the cube [-1, 1]^dimension."""
        step = point[:-1].copy()
        if step.any():
            step *= abs(step).max() / np.linalg.norm(step)
        # The axes are triangular, so only the last entries of the step move phi.
        while self._root(self._coefficients + self._axes @ step) > self.largest_root:
            step[self._fixed :] *= 0.8
        sigma = self._s * np.interp(point[-1], (-1, 0, 1), self._sigma_factors)
        return np.append(self._coefficients + self._axes @ step, sigma)

    def recursion(self, point: Array) -> Recursion:
        """The model at a point of the cube."""
        theta = self.parameters(point)
        beta, phi, sigma = theta[: self._fixed], theta[self._fixed : -1], theta[-1:]
        return Recursion(self._start[None], (self._x @ beta)[None], phi[None], sigma)

    def bounds(self) -> Array:
        """A (low, high) row for each parameter: a box that holds the region."""
        reach = np.linalg.norm(self._axes, axis=1)
        box = self._coefficients[:, None] + np.outer(reach, [-1, 1])
        if len(self._start) == 1:
            box[-1] = box[-1].clip(-self.largest_root, self.largest_root)
        return np.vstack([box, self._s * np.array(self._sigma_factors[::2])])

    def maximize(
        self,
        observed: float,
        statistics_of: Callable[[Recursion], Array],
        alpha: float | None,
        rng: Seed,
        progress: bool | None = False,
    ) -> Maximum:
        """The largest p-value, found by a search that starts at the estimate."""

        def statistics_at(point: Array) -> Array:
            return statistics_of(self.recursion(point))

        found = maximize_pvalue(
            observed,
            statistics_at,
            np.tile([-1.0, 1.0], (self.dimension, 1)),
            start=np.zeros(self.dimension),
            alpha=alpha,
            evaluations=_EVALUATIONS_PER_PARAMETER * self.dimension,
            rng=rng,
            progress=progress,
        )
        lags = len(self._start)
        return climb_on(found, lags, observed, statistics_at, alpha, progress)

    def _root(self, coefficients: Array) -> float:
        """The factor by which a shock grows, or dies away, each period in the end."""
        phi = coefficients[self._fixed :]
        # A search calls this at every point, and np.roots is slow for a single lag.
        roots = phi if len(phi) == 1 else np.roots([1, *-phi])
        return float(abs(roots).max(initial=0.0))


def error_sampler(
    law: ErrorLaw, n: int, pilot: Seed
) -> Callable[[np.random.Generator, int], Array]:
    """A function that draws series of n errors whose root mean square is near one.

    Sigma is estimated by the residuals' root mean square. A law with no variance, or
    a user's function, must be put on that scale before the two are multiplied.
    """
    scale = 1.0
    if not law.normal:
        trial = law.draw(np.random.default_rng(pilot), (_PILOT_DRAWS, n, 1))
        scale = float(np.sqrt(np.median((trial**2).mean(axis=1)))) or 1.0
    return lambda rng, size: law.draw(rng, (size, n, 1))[..., 0] / scale
