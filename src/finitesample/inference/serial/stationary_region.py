"""The lags' coefficients that the conditional test searches, as the image of a cube."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import qmc

from finitesample._types import Array, Seed
from finitesample.inference.serial.conditional import Conditioned
from finitesample.inference.serial.peaks import climb_on
from finitesample.inference.serial.recursion import Recursion
from finitesample.simulation.draws import progress_bar
from finitesample.simulation.pvalues import mc_pvalue
from finitesample.simulation.search import Maximum

# The first pass overshoots the cube, so that clipping puts points on its faces.
_OVERSHOOT = 1.125
# How far to go towards each corner. With many lags the peak is short of it.
_TOWARDS = (1, 0.95, 0.9, 0.85, 0.8, 0.7, 0.6)


@dataclass(frozen=True, eq=False)
class StationaryRegion:
    """Every phi with no explosive root: partial autocorrelations in [-1, 1]."""

    basis: Array
    series: Array
    estimate: Array

    def phi(self, point: Array) -> Array:
        """The sine crowds points towards a unit root, where the law changes fastest."""
        return from_partial(np.sin(np.pi / 2 * point))

    def recursion(self, point: Array) -> Recursion:
        """The model at a point of the cube."""
        return Conditioned.at(self.phi(point)[None], self.basis, self.series)

    def maximize(
        self,
        observed: float,
        statistics_of: Callable[[Recursion], Array],
        alpha: float | None,
        rng: Seed = None,
        progress: bool | None = False,
    ) -> Maximum:
        """Try the estimate, an even spread of points, and two finer ones about the best.

        With one lag Sobol's points are a regular grid, from corner to corner. With more
        they miss the peaks where many roots crowd together near 1 or -1, so the corners
        and a climb follow. None of this needs ``rng``.
        """
        lags = len(self.estimate)
        cloud = 2 * qmc.Sobol(lags, scramble=False).random(min(16 * 4**lags, 512)) - 1
        few, shrink = cloud[: len(cloud) // 4], min(2 / len(cloud) ** (1 / lags), 0.5)
        start = np.arcsin(to_partial(self.estimate)) * 2 / np.pi
        best = Maximum(0.0, start, np.empty(0), None, 0, False)

        def points() -> Iterator[Array]:
            yield start
            yield from _in_cube(_OVERSHOOT * cloud)
            yield from _in_cube(best.theta + shrink * few)
            yield from _in_cube(best.theta + shrink / 4 * few)

        with progress_bar(1 + len(cloud) + 2 * len(few), "point", progress) as bar:
            for tried, point in enumerate(points(), start=1):
                simulated = statistics_of(self.recursion(point))
                pvalue = mc_pvalue(observed, simulated)
                bar.update()
                if pvalue > best.pvalue:
                    best = Maximum(pvalue, point, simulated, None, tried, False)
                if pvalue == 1 or pvalue > (alpha or 1):
                    return replace(best, stopped_early=pvalue < 1)
        return climb_on(
            replace(best, evaluations=tried),
            lags,
            observed,
            lambda point: statistics_of(self.recursion(point)),
            alpha,
            progress,
            starts=[share * corner for share in _TOWARDS for corner in corners(lags)],
        )


def corners(lags: int) -> Array:
    """Partial autocorrelations of ±1, in one row for each model that those can give.

    All the roots are then 1 or -1, so the 2^lags corners are only lags + 1 models. Row
    j has j roots at 1, and the last row is (1, -1, 1, ...).
    """
    lag, ones = np.arange(lags), np.arange(lags + 1)[:, None]
    return np.where(lag < ones, (-1.0) ** lag, -((-1.0) ** ones))


def _in_cube(points: Array) -> Array:
    return np.unique(points.clip(-1, 1), axis=0)


def from_partial(correlations: Array) -> Array:
    """The coefficients that have these partial autocorrelations (Durbin–Levinson)."""
    phi = np.empty(0)
    for last in correlations:
        phi = np.append(phi - last * phi[::-1], last)
    return phi


def to_partial(phi: Array) -> Array:
    """The reverse, with an explosive model pulled just inside the region."""
    correlations = np.empty(len(phi))
    for j in reversed(range(len(phi))):
        correlations[j] = last = np.clip(phi[j], -0.9999, 0.9999)
        phi = (phi[:j] + last * phi[:j][::-1]) / (1 - last**2)
    return correlations
