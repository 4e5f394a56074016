"""The range of any quantity over a box of intervals, by interval arithmetic.

The sides of the box are the quantity's linear parts, each of which has an interval.
Whenever all of those cover, the range holds the quantity's true value. Interval
arithmetic can overstate the range but, unlike an optimizer, never understates it.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from finitesample._checks import counted
from finitesample._types import Array
from finitesample.inference.sets.accepted import Accepted
from finitesample.inference.sets.intervals import covered, image
from finitesample.inputs.hypothesis_text import Expression
from finitesample.model.design import Design
from finitesample.model.quantities import over_one
from finitesample.simulation.draws import progress_bar

_CELLS = 256

Range = Callable[[Sequence[Array]], Array]
"""From a set for each side of the box, to a set that holds every value on the box."""


class Box:
    """A quantity, as a function of linear parts that a method ``takes``, as ratios."""

    def __init__(
        self, design: Design, quantity: Expression, takes: Callable[[Array], bool]
    ) -> None:
        self._design, self._takes = design, takes
        self.sides: list[Array] = []
        self._numbers: dict[bytes, int] = {}
        self._uses: Counter[int] = Counter()
        self._range = self._compiled(quantity)

    def accepted(
        self,
        invert: Callable[[Array, float], Accepted],
        alpha: float,
        noun: str,
        progress: bool | None,
    ) -> Accepted:
        """The range over the sides' sets, which share ``alpha`` by Bonferroni's rule."""
        sides = []
        with progress_bar(len(self.sides), "interval", progress) as bar:
            for side in self.sides:
                sides.append(invert(side, alpha / len(self.sides)))
                bar.update()
        shared = " that share the level" if sides[1:] else ""
        return replace(
            # A side that is a known number says nothing of the guarantee.
            max(sides, key=lambda side: side.pvalue is not None),
            intervals=self.range([side.intervals for side in sides]),
            method=f"the range over {counted(len(sides), noun)}{shared}",
            pvalue=None,
            slack=True,
        )

    def range(self, intervals: Sequence[Array]) -> Array:
        """A set that holds the quantity, if each side is in its interval.

        Arithmetic forgets that the two a's in a - a*b are one number. Cutting such a
        side into short lengths wins back most of what that loses.
        """
        repeated = [number for number, uses in self._uses.items() if uses > 1]
        cuts = int(_CELLS ** (1 / max(len(repeated), 1)) + 1e-9)
        lengths = [
            _cut(side, cuts) if number in repeated else [side]
            for number, side in enumerate(intervals)
        ]
        return covered(np.vstack([self._range(cell) for cell in product(*lengths)]))

    def _compiled(self, quantity: Expression) -> Range:
        if not quantity.is_linear:
            function, parts = quantity.parts()
            ranges = [self._compiled(part) for part in parts]
            return lambda box: image(function, *(each(box) for each in ranges))

        linear = quantity.affine(len(self._design.owner))
        terms = self._terms(linear[:-1])

        def total(box: Sequence[Array]) -> Array:
            found = np.full((1, 2), linear[-1])
            for number, factor in terms:
                found = image(np.add, found, np.sort(factor * box[number]))
            return found

        return total

    def _terms(self, weights: Array) -> list[tuple[int, float]]:
        """A linear function as multiples of sides: one side, or one for each equation."""
        if not weights.any():
            return []
        factor = weights[np.flatnonzero(weights)[0]]
        unit = np.append(weights / factor + 0.0, 0.0)
        if (key := unit.tobytes()) not in self._numbers:
            if not self._takes(side := over_one(unit)):
                own = (weights * mask for mask in self._design.membership.T)
                return [term for part in own for term in self._terms(part)]
            self._numbers[key] = len(self.sides)
            self.sides.append(side)
        self._uses[self._numbers[key]] += 1
        return [(self._numbers[key], factor)]


def _cut(side: Array, count: int) -> list[Array]:
    """One bounded interval in ``count`` lengths. Any other set is left whole."""
    if len(side) != 1 or not np.isfinite(side).all():
        return [side]
    marks = np.linspace(side[0, 0], side[0, 1], count + 1)
    return [np.array([ends]) for ends in pairwise(marks)]
