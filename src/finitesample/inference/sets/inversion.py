"""Inverting a test that can only be run at one value after another."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from finitesample._types import Array
from finitesample.inference.sets.intervals import covered


class Inversion:
    """The values that a test keeps, as far as those tried can tell.

    ``test`` gives a row of p-values for each value, one for each tail. A value is kept if
    they are all above ``alpha``.
    """

    def __init__(
        self, test: Callable[[Array], Any], alpha: float, first: Array
    ) -> None:
        self._test, self._alpha = test, alpha
        self.tried = dict(zip(first, map(np.asarray, test(first)), strict=True))

    def keeps(self, value: float) -> bool:
        return value in self.tried and bool((self.tried[value] > self._alpha).all())

    def edges(self) -> list[tuple[float, float]]:
        """Neighbours with different verdicts in some tail.

        So a piece is found even between two values that are rejected in opposite tails.
        """
        return [
            (low, high)
            for low, high in pairwise(sorted(self.tried))
            if (
                (self.tried[low] > self._alpha) != (self.tried[high] > self._alpha)
            ).any()
        ]

    def bisect(
        self, middle: Callable[[float, float], float | None], rounds: int
    ) -> None:
        """Test the ``middle`` of every edge, which is None once an edge is narrow enough."""
        for _ in range(rounds):
            values = [v for edge in self.edges() if (v := middle(*edge)) is not None]
            if not values:
                return
            found = map(np.asarray, self._test(np.array(values)))
            self.tried.update(zip(values, found, strict=True))

    def intervals(self) -> Array:
        """Each runs out to a rejected value, or for ever if the last one is kept."""
        pairs = pairwise([-np.inf, *sorted(self.tried), np.inf])
        kept = [pair for pair in pairs if any(map(self.keeps, pair))]
        return covered(np.reshape(kept, (-1, 2)))

    def curve(self) -> tuple[Array, Array]:
        """The values tried, in order, and their equal-tailed p-values."""
        values = sorted(self.tried)
        tails = np.array([self.tried[value] for value in values])
        return np.array(values), np.minimum(len(tails.T) * tails.min(axis=1), 1)
