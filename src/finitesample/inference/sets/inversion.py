"""Inverting a likelihood ratio test that can only be run at one value after another.

Two scales measure how far a value is from the estimate. One is the quantity's own, which
a pole or an exponential stretches without limit. The other is the root of LR, which
counts standard errors, roughly, however the quantity is written.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from finitesample._types import Array
from finitesample.inference.sets.intervals import covered, times_covered

# The usual first values, in standard errors either side of the estimate.
STEPS = np.outer([-1, 1], [0.5, 1, 1.5, 2, 2.5, 3, 4, 6, 10, 30, 100]).ravel()
# An end is found to this share of its distance from the estimate, or more closely
# where the first values were close together; and to this much of the root of LR.
_PRECISION, _ROOT_PRECISION = 5e-3, 0.1
_MOST_HALVINGS = 40
# A simulated critical value changes with the value tested, so allow it this factor.
_MARGIN = 1.25


class Trial(NamedTuple):
    """The test of one value."""

    pvalue: float
    root: float
    """Of LR; NaN where there is no restricted fit."""


IMPOSSIBLE, FAILED = Trial(0.0, np.nan), Trial(1.0, np.nan)


class Inversion:
    """The values whose p-value is above ``alpha``, as far as those tried can tell."""

    def __init__(self, test: Callable[[float], Trial], centre: float, alpha: float):
        self._test, self._centre, self._alpha = test, centre, alpha
        self.tried: dict[float, Trial] = {}

    @property
    def intervals(self) -> Array:
        """Each runs out to a rejected value, or for ever if the last one is kept."""
        pairs = pairwise([-np.inf, *sorted(self.tried), np.inf])
        kept = [pair for pair in pairs if any(map(self._keeps, pair))]
        return covered(np.reshape(kept, (-1, 2)))

    def start(self, first: Array) -> None:
        """Try these values, and bisect between each that is kept and a rejected one."""
        self.tried = {v: self._test(v) for v in np.union1d(first, self._centre)}
        for pair in self._ends():
            self._bisect(pair, gap=4 * abs(pair[0] - pair[1]), by_root=False)

    def check(self, landmarks: Mapping[float, float]) -> None:
        """Try each landmark that may be on the wrong side, until none is left.

        A landmark is the value at some coefficients, with the root of LR at those.
        """
        left = dict(landmarks)
        while True:
            for pair in self._ends():
                self._bisect(pair, gap=np.inf, by_root=True)
            critical = self._critical_root()
            held = times_covered(self.intervals, np.array(list(left)))
            doubtful = [
                value
                for (value, root), inside in zip(left.items(), held, strict=True)
                if (root > critical if inside else root < _MARGIN * critical)
            ]
            if not doubtful:
                return
            for value in doubtful:
                root, trial = left.pop(value), self._test(value)
                # Near a pole the fit may fail, or do worse than the landmark's own.
                if trial.root < root + _ROOT_PRECISION:
                    self.tried[value] = trial
                elif root <= critical:
                    self.tried[value] = FAILED

    def _keeps(self, value: float) -> bool:
        return self.tried.get(value, IMPOSSIBLE).pvalue > self._alpha

    def _ends(self) -> Iterator[tuple[float, float]]:
        """Each pair of neighbours that is kept and rejected, in that order."""
        for low, high in pairwise(sorted(self.tried)):
            if self._keeps(low) != self._keeps(high):
                yield (low, high) if self._keeps(low) else (high, low)

    def _critical_root(self) -> float:
        """The root of LR at which the test starts to reject, erring upwards."""
        kept = [self.tried[value].root for value in filter(self._keeps, self.tried)]
        largest = np.nanmax([0.0, *kept])
        beyond = [self.tried[rejected].root for _, rejected in self._ends()]
        return float(min(np.nanmax([largest, *beyond]), largest + _ROOT_PRECISION))

    def _bisect(self, pair: tuple[float, float], gap: float, by_root: bool) -> None:
        kept, rejected = pair
        for _ in range(_MOST_HALVINGS):
            width, size = abs(kept - rejected), max(abs(kept), abs(rejected))
            wide = width > _PRECISION * min(abs(rejected - self._centre), gap)
            rise = self.tried[rejected].root - self.tried[kept].root
            # LR can jump, where the fit moves to another peak.
            steep = by_root and rise > _ROOT_PRECISION and width > 1e-4 * size
            if not (wide or steep):
                return
            middle = kept / 2 + rejected / 2
            if by_root and np.sign(kept) == np.sign(rejected):
                # Landmarks can be many powers of ten apart.
                middle = np.sign(kept) * abs(kept) ** 0.5 * abs(rejected) ** 0.5
            self.tried[middle] = self._test(middle)
            if self._keeps(middle):
                kept = middle
            else:
                rejected = middle
