"""The two regions over which a test for serial correlation maximizes its p-value."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg, stats
from scipy.stats import qmc

from finitesample._checks import counted, listing
from finitesample._types import Array, Seed
from finitesample.inference.evidence import NullLaw
from finitesample.inference.serial.recursion import (
    Conditioned,
    LaggedRegression,
    Recursion,
)
from finitesample.linalg import orthonormal_basis
from finitesample.reporting.tables import Table
from finitesample.simulation.draws import progress_bar
from finitesample.simulation.errors import Resampling
from finitesample.simulation.peaks import climb_on
from finitesample.simulation.pvalues import mc_pvalue
from finitesample.simulation.search import Maximum, maximize_pvalue

# The first pass overshoots the cube, so that clipping puts points on its faces.
_OVERSHOOT = 1.125
# How far to go towards each corner. With many lags the peak is short of it.
_TOWARDS = (1, 0.95, 0.9, 0.85, 0.8, 0.7, 0.6)


CONFIDENCE = 0.9999


_EVALUATIONS_PER_PARAMETER = 100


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


Region = RecursionRegion | StationaryRegion
Report = tuple[NullLaw, str, dict[str, Any]]


def report_search(
    lagged: LaggedRegression,
    region: Region,
    found: Maximum,
    law: Resampling,
) -> Report:
    """The maximized p-value with its conditions, a note, and the Result's details."""
    model = f"x is strictly exogenous, the errors are {law.description}"
    if isinstance(region, RecursionRegion):
        null, note, details = _ellipsoid(lagged, region, found, model)
    else:
        null, note, details = _stationary(lagged, region, found, model)
    if lagged.y_lags > 1 and found.pvalue < 1 and not found.stopped_early:
        note += (
            " With several lags the p-value has many narrow peaks, and a longer search "
            "often finds a higher one, so a narrow rejection is in doubt."
        )
    progress = {"evaluations": found.evaluations, "stopped_early": found.stopped_early}
    return null, note, details | progress


def _stationary(
    lagged: LaggedRegression, region: StationaryRegion, found: Maximum, model: str
) -> Report:
    lags = lagged.y_lags
    extremes = [region.phi(corner) for corner in corners(lags)]
    table = Table(
        {
            "estimate": region.estimate,
            "low": np.min(extremes, axis=0),
            "high": np.max(extremes, axis=0),
            "maximizer": region.phi(found.theta),
        },
        index=lagged.regressors.columns[-lags:],
    )
    note = (
        f"Tried {counted(found.evaluations, 'point')} among the coefficients of the "
        "lags that have no explosive root. The other parameters drop out."
    )
    if (root := abs(np.roots([1, *-region.estimate])).max()) > 1:
        note += (
            f" The estimate is explosive, with a root of {root:.4g} in modulus. If the "
            "true model is too, the guarantee does not hold."
        )
    assumes = f"{model}, the model is not explosive, and the search found the maximum"
    null = replace(NullLaw.searched(found, assumes), label="conditional Monte Carlo")
    return null, note, {"region": table, "largest_root": 1.0}


def _ellipsoid(
    lagged: LaggedRegression, region: RecursionRegion, found: Maximum, model: str
) -> Report:
    low, high = region.bounds().T
    table = Table(
        {
            "estimate": region.parameters(np.zeros(region.dimension)),
            "low": low,
            "high": high,
            "maximizer": region.parameters(found.theta),
        },
        index=[*lagged.regressors.columns, "sigma"],
    )
    limits = listing(
        f"{name} in [{row.low:.3g}, {row.high:.3g}]"
        for name, row in table.iloc[-1 - lagged.y_lags :].iterrows()
    )
    note = (
        f"Searched the large-sample {CONFIDENCE:.2%} confidence ellipsoid of the "
        f"{counted(region.dimension - 1, 'coefficient')}, with no autoregressive root "
        f"beyond {region.largest_root:.3f} in modulus, and with {limits}. In a short "
        "sample, or near a unit root, it can miss more often than that figure implies."
    )
    assumes = (
        f"{model}, and the search found the maximum, except that its size can exceed "
        "the level by the chance that the region misses the true parameters"
    )
    details = {"region": table, "largest_root": region.largest_root}
    return NullLaw.searched(found, assumes), note, details


def region_of(lagged: LaggedRegression, method: str, series: Array) -> Region:
    """The parameters over which a method maximizes the p-value of one series."""
    if method == "mmc":
        return RecursionRegion(lagged.x.to_numpy(), series)
    return StationaryRegion(lagged.basis, series, lagged.fit(series[None]).phi[0])
