"""Which method suits a quantity, and what its set is then worth."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy.optimize import LinearConstraint

from finitesample._checks import counted
from finitesample._types import Array
from finitesample.inference import student
from finitesample.inference.claims import Assumptions, Claim, Grounds
from finitesample.inference.monte_carlo import MonteCarlo
from finitesample.inference.restrictions.calls import restriction_test
from finitesample.inference.restrictions.landmarks import landmarks
from finitesample.inference.sets.box import Box
from finitesample.inference.sets.intervals import LINE
from finitesample.inference.sets.inversion import (
    FAILED,
    IMPOSSIBLE,
    STEPS,
    Inversion,
    Trial,
)
from finitesample.model.design import Design
from finitesample.model.estimation import ols
from finitesample.model.fit import Fit
from finitesample.model.quantities import Quantity, multiple
from finitesample.model.regressions import Regressions
from finitesample.model.requirements import likelihood_is_bounded
from finitesample.model.system import System, unpack
from finitesample.reporting.result import Result, main_pvalue
from finitesample.reporting.words import LABELS
from finitesample.simulation.draws import progress_bar


class Found(NamedTuple):
    """A set, with all that is to be said about it."""

    intervals: Array
    estimate: float
    claim: Claim
    method: str
    notes: tuple[str, ...] = ()
    curve: Callable[[], tuple[Array, Array] | None] = lambda: None


@dataclass(frozen=True, eq=False)
class StudentSets:
    """Sets that rest on t statistics, each of which misses with probability ``alpha``."""

    mc: MonteCarlo
    assumed: Assumptions
    alpha: float
    roy: bool = False
    """Whether all the sets share Roy's critical value, and so share ``alpha``."""

    def find(self, quantity: Quantity) -> Found:
        """The exact set if there is one, and otherwise the range over a box."""
        model = self.mc.model
        estimate = float(quantity.function(self._coefficients))
        bounded = student.is_bounded(self.mc) and not self.roy
        notes = (student.WHY_A_BOUND.strip(),) * bounded
        ratio = None
        if quantity.ratio is not None:
            ratio = student.standard_ratio(model, quantity.ratio)
        if ratio is None:
            box = Box(model, quantity.function)
            share = self.alpha / len(box.sides)
            sides = []
            with progress_bar(len(box.sides), "interval", self.mc.progress) as bar:
                for side in box.sides:
                    sides.append(self._invert(side, share).intervals)
                    bar.update()
            method = f"the range over {counted(len(sides), 't interval')}"
            method += " that share the level" * (len(sides) > 1)
            return Found(box.range(sides), estimate, self.bound(), method, notes)

        kept = self._invert(ratio, self.alpha)
        return Found(
            kept.intervals,
            estimate,
            self.bound() if bounded else self._exact(kept.tied),
            "the t interval" if quantity.is_linear else "Fieller's set",
            notes,
            lambda: _curve(kept, ratio, estimate),
        )

    @property
    def draws(self) -> int:
        """How many draws are used: none where the closed form is exact."""
        simulated = student.roy_is_simulated if self.roy else student.is_simulated
        return self.mc.draws * simulated(self.mc)

    def bound(self) -> Claim:
        """The claim for a set that holds an exact one, or rests on Bonferroni's rule."""
        return self.assumed.claim(Grounds.BOUND if self.draws else Grounds.NORMAL_BOUND)

    def _exact(self, tied: bool) -> Claim:
        if tied:
            return self.assumed.claim(Grounds.PIVOT, tied=True)
        return self.assumed.coverage(self.draws, 1 - self.alpha)

    def _invert(self, ratio: student.StandardRatio, alpha: float) -> student.Inverted:
        if not self.roy:
            return student.invert_t(self.mc, ratio, alpha)
        root, tied = self._roy_root
        return student.Inverted(student.within_root(ratio, root), tied=tied)

    @cached_property
    def _roy_root(self) -> tuple[float, bool]:
        return student.roy_root(self.mc, self.alpha)

    @cached_property
    def _coefficients(self) -> Array:
        model = self.mc.model
        return (
            model.design.to_coefficients @ ols(model.design, model.samples).rotated[0]
        )


def _curve(
    kept: student.Inverted, ratio: student.StandardRatio, estimate: float
) -> tuple[Array, Array] | None:
    """The p-values over a range that shows the estimate and every end of the set."""
    marks = np.append(kept.intervals, estimate)
    marks = marks[np.isfinite(marks)]
    if len(marks) < 2:
        # The set is the whole line. This is where the t statistic turns round.
        (top, both), (_, bottom) = ratio.limit(1.0)[0]
        turn = np.array(
            [both - 2 * np.sqrt(top * bottom), both + 2 * np.sqrt(top * bottom)]
        )
        marks = np.append(marks, turn / bottom if bottom else [])
    if kept.pvalue is None or len(np.unique(marks)) < 2:
        return None
    margin = 0.5 * np.ptp(marks)
    grid = np.linspace(marks.min() - margin, marks.max() + margin, 400)
    values = np.union1d(grid, marks)
    return values, kept.pvalue(values)


def invert_restriction_test(
    system: System, mc: MonteCarlo, quantity: Quantity, method: str, alpha: float
) -> Found:
    """The values θ at which the LR test of ``quantity = θ`` does not reject."""
    model = unpack(system)
    if not likelihood_is_bounded(model.design):
        raise ValueError(
            "The likelihood has no maximum with so few rows, so there is no LR test to "
            "invert. Leave method out."
        )
    fit = system.fit("ml")
    estimate, scale, first = _starting_values(model.design, fit, quantity)

    def test(value: float) -> Result:
        return restriction_test(
            system,
            _hypothesis(quantity, value),
            method=method,
            # A search need only settle which side of alpha its p-value is on.
            alpha=alpha if method == "mmc" else None,
            draws=mc.draws,
            errors=mc.law,
            rng=mc.rng,
            progress=False,
        )

    def trial(value: float) -> Trial:
        bar.update()
        if not ((possible[:, 0] < value) & (value < possible[:, 1])).any():
            return IMPOSSIBLE
        try:
            result = test(value)
        except ValueError:
            # The test ran at the estimate, so it is the fit at this value that failed.
            return FAILED
        return Trial(result.pvalue, max(result.statistic, 0) ** 0.5)

    possible = _possible_values(model, quantity)
    marks = {} if quantity.is_linear else landmarks(model, fit, quantity.function)
    inversion = Inversion(trial, estimate, alpha)
    with progress_bar(len(first) + 16 + len(marks), "test", mc.progress) as bar:
        kind, entry = main_pvalue(at_estimate := test(estimate))
        if at_estimate.draws:
            student.draws_needed(at_estimate.draws, alpha)
        inversion.start(first)
        inversion.check(marks)
    intervals, tried = inversion.intervals, inversion.tried

    notes = [
        f"Tested {len(tried)} values, from {min(tried):.4g} to {max(tried):.4g}. Where "
        "the last on either side is kept, the set is taken to have no end."
    ]
    if failed := sum(each is FAILED for each in tried.values()):
        notes.append(
            f"No restricted fit was found at {counted(failed, 'value')}. Each was "
            "kept, which can only widen the set."
        )
    unseen = ", and the test keeps no value between two neighbours that it rejected"
    return Found(
        intervals,
        estimate,
        Claim(entry.guarantee, entry.assumes + unseen),
        f"the LR test inverted, with the {entry.label or LABELS[kind]} p-value",
        tuple(notes),
        lambda: None if method == "mmc" else _near(tried, intervals, estimate, scale),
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
        box = Box(model, quantity.function)
        return box.range([LINE] * len(box.sides))
    # A ratio such as 1/c or (c + 1)/c only tends to one value, and takes all others.
    limit = multiple(*quantity.ratio[:, :-1])
    if limit is None:
        return LINE
    slack = 1e-12 * abs(limit)
    return np.array([[-np.inf, limit - slack], [limit + slack, np.inf]])


def _near(
    tried: dict[float, Trial], intervals: Array, estimate: float, scale: float
) -> tuple[Array, Array]:
    """The p-values found, without those so far out that they would squash the figure."""
    values, pvalues = np.array([(v, tried[v].pvalue) for v in sorted(tried)]).T
    ends = intervals[np.isfinite(intervals)]
    reach = 2.5 * abs(ends - estimate).max() if ends.size else 10 * scale
    near = abs(values - estimate) <= reach
    return values[near], pvalues[near]
