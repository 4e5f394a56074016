"""The draws of a restriction test as a hill to climb, with their slopes."""

import numpy as np

from finitesample._types import Array
from finitesample.inference.restrictions.draws import Draws, RestrictedSystem
from finitesample.inference.restrictions.gradient import gradient, has_gradient
from finitesample.inference.restrictions.regions import (
    NuisanceBox,
    NullParameters,
    SigmaSet,
)
from finitesample.inference.restrictions.statistics import (
    RestrictionStatistics,
    Statistic,
)
from finitesample.model.design import Samples
from finitesample.simulation.climb import Indices, steepness

Region = NuisanceBox | SigmaSet

# A simulation knows its true coefficients, and a few GLS steps from those come near
# the peak of the likelihood. That is enough to steer by.
_ROUGH_STEPS = {"lr": 2, "lr_star": 2, "wald_ml": 4}
_MOST_STEERING = 20_000
_LEAST_POINTS, _POINTS_PER_ENTRY, _MOST_POINTS = 650, 150, 9_000
_DIFFERENCE, _DIFFERENCED_DRAWS = 1e-3, 16
# Batches this much smaller than memory allows stay in the processor's cache.
_FINER = 8
# Up to this many equations differences are cheap, and seeds keep the answers they give.
_FEW_EQUATIONS = 3


def _uses_gradient(system: RestrictedSystem, statistic: Statistic) -> bool:
    worth_it = statistic.has_bound or system.design.p > _FEW_EQUATIONS
    return worth_it and has_gradient(statistic, system.hypothesis)


def default_points(system: RestrictedSystem, statistic: Statistic) -> int:
    """Slopes by differences are rough, so they get points for each entry of Σ."""
    if _uses_gradient(system, statistic):
        return _LEAST_POINTS
    entries = system.design.p * (system.design.p + 1) // 2
    return min(max(_POINTS_PER_ENTRY * entries, _LEAST_POINTS), _MOST_POINTS)


class RestrictionHill:
    """A :class:`Hill` over a region of nuisance parameters."""

    def __init__(
        self, draws: Draws, statistic: Statistic, observed: Array, region: Region
    ) -> None:
        self.observed, self.start, self.limits = observed, region.start, region.limits
        self._draws, self._statistic, self._region = draws, statistic, region
        self._system, rows = draws.system, np.arange(len(observed))
        self._rough = statistic
        if statistic.steps is None:
            self._rough = statistic._replace(steps=_ROUGH_STEPS[str(statistic.kind)])
        useful = draws.may_count(observed, rows) | (not statistic.has_bound)
        self.draws = min(int(useful.sum(axis=1).max()), _MOST_STEERING)
        first = np.argsort(~useful, kind="stable")[:, : self.draws]
        self._positions = first + draws.count * rows[:, None]
        self._useful = useful.ravel()

    def exact(self, rows: Indices, points: Array) -> Array:
        truth = self._region.truth(rows, points)
        return self._draws.at(self._statistic, self.observed, truth, rows)

    def gaps(self, rows: Indices, points: Array, draws: Indices) -> Array:
        return self._gaps(rows, self._truth(rows, points), draws)

    def slopes(
        self, rows: Indices, points: Array, draws: Indices, h: Array
    ) -> tuple[Array, Array]:
        gaps, slopes, size = np.empty(draws.shape), np.empty_like(points), len(points.T)
        known = _uses_gradient(self._system, self._statistic)
        find = self._by_gradient if known else self._by_differences
        for part in self._system.parts(len(rows), _FINER * max(len(draws.T), size)):
            # Each point is followed by its neighbours, one along each coordinate.
            around = points[part, None] + _DIFFERENCE * np.eye(size + 1, size, -1)
            truth = self._truth(rows[part].repeat(size + 1), np.concatenate(around))
            gaps[part], heights = find(rows[part], truth, draws[part], h[part])
            slopes[part] = (heights[:, 1:] - heights[:, :1]) / _DIFFERENCE
        return gaps, np.nan_to_num(slopes, posinf=0, neginf=0)

    def _by_gradient(
        self, rows: Indices, around: NullParameters, draws: Indices, h: Array
    ) -> tuple[Array, Array]:
        """The statistic's own gradient in the sample, carried to the coefficients and J."""
        design, step = self._system.design, len(self.limits) + 1
        truth = around[step * np.arange(len(rows)).repeat(len(draws.T))]
        positions = self._positions[rows[:, None], draws].ravel()
        errors = self._draws.errors[positions]
        fits, gaps = self._fit(truth, errors, positions)
        gaps = gaps.reshape(draws.shape)
        slope = gradient(fits, self._rough)
        each = NullParameters(
            design.project(slope.inside),
            slope.inside.mT @ errors.inside
            + 2 * slope.outside @ truth.factor @ errors.outside,
        ).flat
        total = steepness(gaps, h)[:, None] @ np.nan_to_num(each).reshape(
            *gaps.shape, -1
        )
        parameters = around.flat.reshape(len(rows), step, -1)
        return gaps, (total * (parameters - parameters[:, :1])).sum(axis=-1)

    def _by_differences(
        self, rows: Indices, around: NullParameters, draws: Indices, h: Array
    ) -> tuple[Array, Array]:
        """For any statistic: try the neighbours, on the few draws that weigh most."""
        step, each = len(self.limits) + 1, np.arange(len(rows))
        gaps = self._gaps(rows, around[step * each], draws)
        order = np.argsort(abs(gaps / h).round(3), kind="stable")
        few = each[:, None], order[:, :_DIFFERENCED_DRAWS]
        moved = self._gaps(rows.repeat(step), around, draws[few].repeat(step, axis=0))
        moved = moved.reshape(len(rows), step, -1)
        moved = np.where(np.isfinite(moved).all(axis=1, keepdims=True), moved, 0.0)
        return gaps, (moved * steepness(gaps[few], h)[:, None]).sum(axis=-1)

    def _truth(self, rows: Indices, points: Array) -> NullParameters:
        return self._system.aligned(self._region.truth(rows, points))

    def _gaps(self, rows: Indices, truth: NullParameters, draws: Indices) -> Array:
        positions = self._positions[rows[:, None], draws].ravel()
        point, gaps = np.arange(len(rows)).repeat(len(draws.T)), np.empty(draws.size)
        for part in self._system.parts(draws.size, _FINER):
            errors = self._draws.errors[positions[part]]
            _, gaps[part] = self._fit(truth[point[part]], errors, positions[part])
        return gaps.reshape(draws.shape)

    def _fit(
        self, truth: NullParameters, errors: Samples, positions: Indices
    ) -> tuple[RestrictionStatistics, Array]:
        """The rough fits and gaps. A failed draw counts, and a hopeless one never does."""
        constraints = self._system.constraints
        start = truth.rotated if self._statistic.steps is None else None
        samples = truth.samples(constraints, errors)
        fits = RestrictionStatistics(constraints, samples, start=start)
        observed = self.observed[positions // self._draws.count]
        with np.errstate(invalid="ignore"):
            gaps = fits.value(self._rough) - observed
        gaps[np.isnan(gaps)] = np.inf
        return fits, np.where(self._useful[positions], gaps, -np.inf)
