"""Maximizing Monte Carlo p-values by climbing a smooth count, for many samples at once.

A p-value counts the draws with T_j >= T_0, so it is a step function of the nuisance
parameters. The sum of logistic((T_j - T_0) / h) is smooth, and has a slope. It has many
peaks, so several climbers set out. After each round the lower half give up, and the
rest go on with shorter steps and a smaller h.
"""

from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from finitesample._types import Array, Mask
from finitesample.simulation.draws import Progress, progress_bar
from finitesample.simulation.pvalues import mc_pvalue

Indices: TypeAlias = NDArray[np.intp]

_ROUNDS, _LEAST_POINTS = 4, 45
_SCATTER = 1.5
# The length of a step, and h as a share of the median gap: at first, and at last.
_SCHEDULE = (1.0, 0.3), (0.06, 0.03)
# A step looks at only one draw in this many, within these limits.
_SHARE, _LEAST_DRAWS, _MOST_DRAWS = 6, 32, 1_000


class Hill(Protocol):
    """The draws as functions of a point. ``rows`` says which sample each point is for."""

    observed: Array
    start: Array
    limits: Array
    """How far from zero each coordinate of a point may go."""
    draws: int
    """How many of each sample's draws steer the climb."""

    def exact(self, rows: Indices, points: Array) -> Array:
        """All the draws of the statistic."""

    def gaps(self, rows: Indices, points: Array, draws: Indices) -> Array:
        """T_j - T_0 for some of the draws, perhaps only roughly."""

    def slopes(
        self, rows: Indices, points: Array, draws: Indices, h: Array
    ) -> tuple[Array, Array]:
        """Those gaps, and the gradient of their sum with the weights of ``steepness``."""


@dataclass(eq=False)
class Summits:
    """The highest p-value found for each sample."""

    pvalues: Array
    simulated: Array
    points: Array
    """NaN where no point beat the draws that the climb was given."""
    rising: Mask
    """Where the later rounds still raised the p-value by a tenth and two draws."""
    evaluations: int = 1


def steepness(gaps: Array, h: Array) -> Array:
    """The slope of logistic(gap / h), scaled so that no row underflows to zero."""
    far = np.minimum(abs(gaps / h), 1e9)
    weights = np.exp(far.min(axis=-1, keepdims=True) - far) * expit(far) ** 2 / h
    return np.where(np.isfinite(gaps), weights, 0.0)


def climb(
    hill: Hill,
    simulated: Array,
    enough: Array,
    evaluations: int,
    rng: np.random.Generator,
    progress: bool | None,
) -> Summits:
    """Try to beat the p-values of ``simulated``, until they are high ``enough``.

    Only the hill's exact draws are ever reported, so rough gaps cannot overstate one.
    """
    pvalues = mc_pvalue(hill.observed, simulated)
    nowhere = np.full_like(hill.start, np.nan)
    best = Summits(pvalues, simulated.copy(), nowhere, np.zeros(len(pvalues), bool))
    rows = np.flatnonzero(pvalues < enough)
    if not (rows.size and hill.limits.size and evaluations > 1):
        return best
    evaluations = max(evaluations, _LEAST_POINTS)
    teams = np.ceil(0.6 * evaluations**0.5 / 2 ** np.arange(_ROUNDS))
    steps = int((evaluations - 1) // teams.sum())
    schedule = np.geomspace(*_SCHEDULE, _ROUNDS * steps).round(4)

    points = rng.normal(0, _SCATTER, (len(rows), int(teams[0]), len(hill.limits)))
    points[:, 0] = hill.start[rows]
    points = points.round(3).clip(-hill.limits, hill.limits)
    with progress_bar(evaluations, "point", progress) as bar:
        gaps = _survey(hill, rows, points)
        for number, plan in enumerate(np.split(schedule, _ROUNDS)):
            team = int(teams[number])
            if number <= _ROUNDS // 2:
                earlier = best.pvalues.copy()
            points, h = _ascend(hill, rows, points[:, :team], gaps[:, :team], plan, bar)
            gaps = _survey(hill, rows, points)
            # The count decides. All is rounded, so that no processor ranks otherwise.
            scaled = (gaps / h).round(6)
            heights = (scaled >= 0).sum(axis=-1) + expit(scaled).mean(axis=-1).round(6)
            ranked = np.arange(len(rows))[:, None], np.argsort(-heights, kind="stable")
            points, gaps = points[ranked], gaps[ranked]

            values = hill.exact(rows, points[:, 0])
            pvalues = mc_pvalue(hill.observed[rows], values)
            higher = pvalues > best.pvalues[rows]
            at = rows[higher]
            best.pvalues[at], best.simulated[at] = pvalues[higher], values[higher]
            best.points[at] = points[higher, 0]
            best.evaluations += team * steps

            going = best.pvalues[rows] < enough[rows]
            rose = best.pvalues > 1.1 * earlier + 2 / values.shape[1]
            best.rising[rows] = going & rose[rows]
            rows, points, gaps = rows[going], points[going], gaps[going]
            if not rows.size:
                break
    return best


def _survey(hill: Hill, rows: Indices, points: Array) -> Array:
    """Every gap, with axes for the sample, the climber and the draw."""
    rows = rows.repeat(points.shape[1])
    every = np.tile(np.arange(hill.draws), (len(rows), 1))
    gaps = hill.gaps(rows, points.reshape(len(rows), -1), every)
    return gaps.reshape(*points.shape[:2], -1)


def _ascend(
    hill: Hill, rows: Indices, points: Array, gaps: Array, plan: Array, bar: Progress
) -> tuple[Array, Array]:
    """One round: each climber's best point, and its last h."""
    shape, rows = points.shape[:2], rows.repeat(points.shape[1])
    at, gaps = np.concatenate(points), np.concatenate(gaps)
    sizes = np.where(np.isfinite(gaps) & (gaps != 0), abs(gaps), np.nan)
    sizes[np.isnan(sizes).all(axis=1)] = 1.0
    typical = np.nanmedian(sizes, axis=1, keepdims=True)
    few = min(max(hill.draws // _SHARE, _LEAST_DRAWS), _MOST_DRAWS)
    age, mean, square = np.zeros_like(gaps), np.zeros_like(at), np.zeros_like(at)
    best, record = at.copy(), np.zeros(len(at))
    for step, (length, share) in enumerate(plan, 1):
        # The draws nearest to the observed value, and those not looked at for long.
        h = share * typical
        priority = abs(gaps / h).round(3) - age / 2
        near = np.arange(len(at))[:, None], np.argsort(priority, kind="stable")[:, :few]
        gaps[near], slope = hill.slopes(rows, at, near[1], h)
        age += 1
        age[near] = 0
        count = ((gaps / h).round(6) >= 0).sum(axis=1)
        best[count >= record] = at[count >= record]
        record = np.maximum(count, record)

        slope[(abs(at) >= hill.limits) & (slope * at > 0)] = 0
        size = np.sqrt((slope**2).mean(axis=1, keepdims=True))
        # A climb amplifies rounding error, which differs between processors.
        slope = (slope / (size + 1e-3)).round(1)
        # Each coordinate moves by its recent mean slope over its root mean square.
        mean, square = 0.6 * mean + 0.4 * slope, 0.9 * square + 0.1 * slope**2
        move = mean / (1 - 0.6**step) / (np.sqrt(square / (1 - 0.9**step)) + 0.05)
        at = (at + length * move).round(3).clip(-hill.limits, hill.limits)
        bar.update(shape[1])
    return best.reshape(*shape, -1), h.reshape(*shape, 1)
