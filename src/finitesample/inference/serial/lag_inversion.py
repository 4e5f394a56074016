"""The values of a lag's coefficient that the conditional t test does not reject."""

from collections.abc import Callable

import numpy as np

from finitesample._types import Array, Mask
from finitesample.inference.serial.conditional import Conditioned, direction
from finitesample.simulation.draws import draw_in_chunks, progress_bar, rewound
from finitesample.simulation.pvalues import TIE_TOLERANCE

_HALVINGS = 10


def tail_pvalues(
    phi: Array, basis: Array, series: Array, draws: int, seed: np.random.SeedSequence
) -> Array:
    """For each phi, the p-values of its t ratio in the lower and the upper tail."""
    model = Conditioned.at(phi[:, None], basis, series)
    observed = _correlation(model.z, series[:-1], basis)[:, None]

    def counts(rng: np.random.Generator, size: int) -> Array:
        normal = rng.standard_normal((1, size, len(basis)))
        lags = model.run(normal)[:, :-1].reshape(len(phi), size, -1)
        gap = _correlation(normal, lags, basis) - observed
        return np.sum([gap <= TIE_TOLERANCE, gap >= -TIE_TOLERANCE], axis=-1).T[None]

    found = draw_in_chunks(counts, draws, rewound(seed), floats_per_draw=model.z.size)
    return (1 + found.sum(axis=0)) / (draws + 1)


def _correlation(z: Array, lag: Array, basis: Array) -> Array:
    """The c in t = c sqrt(df / (1 - c^2)): it ranks the samples as the t ratio does."""
    return np.vecdot(direction(z, basis), direction(lag, basis))


def invert(
    tails_at: Callable[[Array], Array], grid: Array, alpha: float, progress: bool | None
) -> tuple[Array, Array, Mask]:
    """The points tried, their equal-tailed p-values, and which are not rejected.

    A step of the grid is halved wherever its ends get different verdicts. That also
    finds a piece between two values that are rejected in opposite tails.
    """
    # A p-value can equal the level, so rounding must not decide.
    limit = alpha / 2 * (1 + 1e-9)
    with progress_bar(1 + _HALVINGS, "pass", progress) as bar:
        tails = tails_at(grid)
        bar.update()
        for _ in range(_HALVINGS):
            after = 1 + np.flatnonzero(np.diff(tails <= limit, axis=0).any(axis=1))
            if after.size:
                middle = (grid[after - 1] + grid[after]) / 2
                grid = np.insert(grid, after, middle)
                tails = np.insert(tails, after, tails_at(middle), axis=0)
            bar.update()
    smaller = tails.min(axis=1)
    return grid, np.minimum(2 * smaller, 1), smaller > limit


def pieces(grid: Array, kept: Mask) -> tuple[tuple[float, float], ...]:
    """Each run of kept points, out to the rejected point or the bound on either side."""
    first, past = (
        np.flatnonzero(np.diff(kept, prepend=False, append=False)).reshape(-1, 2).T
    )
    low, high = grid[np.maximum(first - 1, 0)], grid[np.minimum(past, len(grid) - 1)]
    return tuple(zip(low.tolist(), high.tolist(), strict=True))
