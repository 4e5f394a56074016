"""Inverting the likelihood ratio test, at one value after another.

Two scales measure how far a value is from the estimate. One is the quantity's own, which
a pole or an exponential stretches without limit. The other is the root of LR, which
counts standard errors, roughly, however the quantity is written.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy.optimize import LinearConstraint

from finitesample._checks import counted
from finitesample._types import Array
from finitesample.inference.evidence import Evidence
from finitesample.inference.monte_carlo import MonteCarlo
from finitesample.inference.restrictions.landmarks import landmarks
from finitesample.inference.sets.accepted import Accepted, draws_needed
from finitesample.inference.sets.box import Box
from finitesample.inference.sets.intervals import LINE, times_covered
from finitesample.inference.sets.inversion import Inversion
from finitesample.model.design import Design
from finitesample.model.fit import Fit, warn_unless_converged
from finitesample.model.quantities import Quantity, multiple
from finitesample.model.regressions import Regressions
from finitesample.reporting.words import LABELS
from finitesample.simulation.draws import progress_bar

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
    converged: bool = True


IMPOSSIBLE, FAILED = Trial(0.0, np.nan), Trial(1.0, np.nan)


class LRInversion(Inversion):
    """An inversion that starts from ``centre`` and the ``first`` values around it."""

    def __init__(
        self, trial: Callable[[float], Trial], alpha: float, centre: float, first: Array
    ) -> None:
        self.trial, self._centre = cache(trial), centre
        self._first = np.union1d(first, centre)
        super().__init__(
            lambda values: [self.trial(v)[:1] for v in values], alpha, self._first
        )
        self.overruled: set[float] = set()
        """Landmarks that are kept, since the test's fit was worse than their own."""
        self.bisect(self._halfway, _MOST_HALVINGS)

    def check(self, landmarks: Mapping[float, float]) -> None:
        """Try each landmark that may be on the wrong side, until none is left.

        A landmark is the value at some coefficients, with the root of LR at those.
        """
        left = dict(landmarks)
        while True:
            self.bisect(self._by_root, _MOST_HALVINGS)
            critical = self._critical_root()
            held = times_covered(self.intervals(), np.array(list(left)))
            doubtful = [
                value
                for (value, root), inside in zip(left.items(), held, strict=True)
                if (root > critical if inside else root < _MARGIN * critical)
            ]
            if not doubtful:
                return
            for value in doubtful:
                root, trial = left.pop(value), self.trial(value)
                # Near a pole the fit may fail, or do worse than the landmark's own.
                if trial.root < root + _ROOT_PRECISION:
                    self.tried[value] = np.array([trial.pvalue])
                elif root <= critical:
                    self.tried[value] = np.ones(1)
                    self.overruled.add(value)

    def outcome(self, value: float) -> Trial:
        return FAILED if value in self.overruled else self.trial(value)

    def _kept_first(self, low: float, high: float) -> tuple[float, float]:
        return (low, high) if self.keeps(low) else (high, low)

    def _critical_root(self) -> float:
        """The root of LR at which the test starts to reject, erring upwards."""
        kept = [self.outcome(value).root for value in filter(self.keeps, self.tried)]
        largest = np.nanmax([0.0, *kept])
        beyond = [
            self.outcome(self._kept_first(*edge)[1]).root for edge in self.edges()
        ]
        return float(min(np.nanmax([largest, *beyond]), largest + _ROOT_PRECISION))

    def _halfway(self, low: float, high: float) -> float | None:
        step = np.diff(self._first)[self._first.searchsorted(high) - 1]
        reach = min(abs(self._kept_first(low, high)[1] - self._centre), 4 * step)
        return low / 2 + high / 2 if high - low > _PRECISION * reach else None

    def _by_root(self, low: float, high: float) -> float | None:
        kept, rejected = self._kept_first(low, high)
        wide = high - low > _PRECISION * abs(rejected - self._centre)
        rise = self.outcome(rejected).root - self.outcome(kept).root
        # LR can jump, where the fit moves to another peak.
        if not (
            wide or (rise > _ROOT_PRECISION and high - low > 1e-4 * max(-low, high))
        ):
            return None
        if np.sign(low) == np.sign(high):  # Landmarks can be many powers of ten apart.
            return np.sign(low) * abs(low) ** 0.5 * abs(high) ** 0.5
        return low / 2 + high / 2


def invert(
    mc: MonteCarlo,
    fit: Fit,
    quantity: Quantity,
    alpha: float,
    test: Callable[[Any], Evidence | None],
) -> Accepted:
    """The θ at which ``test`` keeps ``quantity = θ``. It gives None if that cannot hold."""
    estimate, scale, first = _starting_values(mc.model.design, fit, quantity)
    possible = _possible_values(mc.model, quantity)
    marks = {} if quantity.is_linear else landmarks(mc.model, fit, quantity.function)

    def trial(value: float) -> Trial:
        bar.update()
        if not ((possible[:, 0] < value) & (value < possible[:, 1])).any():
            return IMPOSSIBLE
        try:
            found = test(_hypothesis(quantity, value))
        except ValueError:
            # The test ran at the estimate, so it is the fit at this value that failed.
            return FAILED
        if found is None:
            return IMPOSSIBLE
        pvalue, lr = found.pvalues()[found.main(mc.law)][0], max(found.statistic[0], 0)
        return Trial(pvalue, lr**0.5, found.details["converged"])

    with progress_bar(len(first) + 16 + len(marks), "test", mc.progress) as bar:
        at_estimate = test(_hypothesis(quantity, estimate))
        assert at_estimate
        if mc.draws:
            draws_needed(mc.draws, alpha)
        inversion = LRInversion(trial, alpha, estimate, first)
        inversion.check(marks)
    intervals, (values, pvalues) = inversion.intervals(), inversion.curve()
    # A fit often crawls far from the estimate, but only the values at an end decide the set.
    deciding = [
        inversion.outcome(value) for edge in inversion.edges() for value in edge
    ]
    warn_unless_converged(all(each.converged for each in deciding))

    notes = [
        f"Tested {len(values)} values, from {values[0]:.4g} to {values[-1]:.4g}. Where "
        "the last on either side is kept, the set is taken to have no end."
    ]
    if failed := sum(inversion.outcome(value) is FAILED for value in values):
        notes.append(
            f"No restricted fit was found at {counted(failed, 'value')}. Each was "
            "kept, which can only widen the set."
        )
    # Values that are far out would squash the figure.
    ends = intervals[np.isfinite(intervals)]
    near = abs(values - estimate) <= (
        2.5 * abs(ends - estimate).max() if ends.size else 10 * scale
    )
    null = at_estimate.laws[kind := at_estimate.main(mc.law)]
    return Accepted(
        intervals,
        f"the LR test inverted, with the {LABELS[kind]} p-value",
        null.grounds,
        draws=mc.draws,
        assumes=null.assumes,
        condition=at_estimate.condition,
        unseen=", and the test keeps no value between two neighbours that it rejected",
        notes=tuple(notes),
        tried=None if kind == "mmc" else (values[near], pvalues[near]),
    )


def _hypothesis(quantity: Quantity, value: float) -> object:
    """That the quantity has this value. A ratio is multiplied out, and so is linear."""
    if quantity.ratio is None:
        return f"{quantity.text.rstrip(',; ')} = {float(value)!r}"
    *weights, constant = quantity.ratio[0] - value * quantity.ratio[1]
    return LinearConstraint([weights], -constant, -constant)


def _starting_values(
    design: Design, fit: Fit, quantity: Quantity
) -> tuple[float, float, Array]:
    """The estimate at which LR is zero, a rough standard error, and the values to try."""
    centre = np.asarray(fit.params, dtype=np.float64)
    estimate = float(quantity.function(centre))
    # Each column moves the coefficients by one standard error, in a direction of its own.
    moves = design.to_coefficients * np.sqrt(np.diag(fit.sigma))[design.owner]
    changes = abs(quantity.function(centre + np.array([moves.T, -moves.T])) - estimate)
    scale = float(norm(np.where(np.isfinite(changes), changes, 0).max(axis=0)))
    if not (np.isfinite(estimate) and scale > 0):
        raise ValueError(
            f"The quantity {quantity.text!r} is undefined or flat at the estimates, so "
            "there is nowhere to start inverting a test. Leave method out."
        )
    first = estimate + scale * STEPS
    if quantity.ratio is None or quantity.is_linear:
        return estimate, scale, first
    # Far out, a ratio's test is that of a zero denominator. Any gap in the set is
    # near where the numerator less θ times the denominator has least variance.
    top, bottom = quantity.ratio[:, :-1] @ moves
    turn, width = top @ bottom / (bottom @ bottom), norm(top) / norm(bottom)
    far = estimate + scale * np.array([-1e8, -1e4, 1e4, 1e8])
    return (
        estimate,
        scale,
        np.hstack([first, far, turn + width * np.linspace(-2, 2, 9)]),
    )


def _possible_values(model: Regressions, quantity: Quantity) -> Array:
    """Intervals outside which no coefficients give the value, as for exp(a) = -1."""
    if quantity.ratio is None:
        box = Box(model.design, quantity.function, lambda _side: True)
        return box.range([LINE] * len(box.sides))
    # A ratio such as 1/c or (c + 1)/c only tends to one value, and takes all others.
    limit = multiple(*quantity.ratio[:, :-1])
    if limit is None:
        return LINE
    slack = 1e-12 * abs(limit)
    return np.array([[-np.inf, limit - slack], [limit + slack, np.inf]])
