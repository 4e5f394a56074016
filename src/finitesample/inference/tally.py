"""Monte Carlo p-values from draws that are counted as they come, and never kept."""

import numpy as np

from finitesample._types import Array
from finitesample.inference.evidence import proves_ties
from finitesample.simulation.errors import Resampling
from finitesample.simulation.pvalues import TIE_TOLERANCE


class Tally:
    """One statistic's values in some equations, among draws of the law that they share."""

    def __init__(self, equations: list[str], observed: Array, law: Resampling) -> None:
        self.equations, self.observed, self.law = equations, observed, law
        self.tied = False
        # The draws as large as each observed value, and those as small.
        self._reached = np.zeros((2, len(observed)))
        self._draws, self._sum, self._squares = 0, 0.0, 0.0

    def add(self, drawn: Array) -> None:
        """Count more draws. One that ties, to rounding error, counts in both tails."""
        ordered, values = np.sort(drawn), self.observed
        slack = TIE_TOLERANCE * np.maximum(np.median(abs(drawn)), abs(values))
        self._reached[0] += len(drawn) - ordered.searchsorted(values - slack)
        self._reached[1] += ordered.searchsorted(values + slack, "right")
        self._draws += len(drawn)
        self._sum += drawn.sum()
        self._squares += float(drawn @ drawn)
        self.tied |= proves_ties(self.law, values[:1], drawn)

    def pvalues(self, tails: int) -> Array:
        """Those of the upper tail; or, with two tails, the smaller of the two."""
        return (1 + self._reached[:tails].min(axis=0)) / (1 + self._draws)

    def distances(self) -> Array:
        """How many standard deviations each observed value is from the draws' mean."""
        mean = self._sum / self._draws
        spread = np.sqrt(max(self._squares / self._draws - mean**2, 0))
        return abs(self.observed - mean) / (spread or 1)
