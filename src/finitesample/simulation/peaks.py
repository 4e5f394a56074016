"""The last stage of a search over several lags: a climb from the best points so far.

The p-value has narrow peaks, often on the edge of the region, which points that are
spread over the whole of it pass by.
"""

import math
from bisect import insort_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from finitesample._types import Array
from finitesample.simulation.draws import progress_bar
from finitesample.simulation.pvalues import mc_pvalue
from finitesample.simulation.search import Maximum

_STEPS_PER_LAG, _MOST_STEPS, _LEADERS = 100, 800, 8


def climb_on(
    found: Maximum,
    lags: int,
    observed: float,
    statistics_at: Callable[[Array], Array],
    alpha: float | None,
    progress: bool | None,
    starts: Sequence[Array] = (),
) -> Maximum:
    """Try ``starts``, and then steps of all sizes from ever fewer of the best points."""
    steps = min(_STEPS_PER_LAG * (lags - 1), _MOST_STEPS)
    if not steps or found.stopped_early or found.pvalue == 1:
        return found
    leaders = [(found.pvalue, found.theta)]

    def points() -> Iterator[Array]:
        yield from starts
        # The same steps every time, which leaves a study's own random numbers alone.
        rng, size = np.random.default_rng(0), len(found.theta)
        for step in range(steps):
            _, point = leaders[step % math.ceil(_LEADERS * (1 - step / steps) ** 2)]
            move = rng.standard_normal(size) * 10 ** rng.uniform(-2, -0.7)
            # Most peaks are on a face of the cube, so some coordinates stay as they are.
            yield (point + move * (rng.random(size) < 0.6)).clip(-1, 1)

    with progress_bar(len(starts) + steps, "point", progress) as bar:
        for point in points():
            simulated = statistics_at(point)
            pvalue = mc_pvalue(observed, simulated)
            bar.update()
            # The newest of equals leads, so that a climber can cross a flat step.
            insort_left(leaders, (pvalue, point), key=lambda leader: -leader[0])
            found = replace(found, evaluations=found.evaluations + 1)
            if pvalue > found.pvalue:
                found = replace(found, pvalue=pvalue, theta=point, simulated=simulated)
            if pvalue == 1 or pvalue > (alpha or 1):
                return replace(found, stopped_early=pvalue < 1)
    return found
