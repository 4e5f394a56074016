"""Inverting the t test: the interval for r'Bc, Fieller's set, and Roy's intervals.

The ratio a/b equals θ when a - θb = 0. Suppose that, for every θ, this is r'Bc = d in
equations that share their regressors. In orthonormal coordinates, let a - θb put the
weights G on Q'Y, and let S be the residuals' cross product. The test keeps θ if

    (estimate of a - θb)² <= λ tr(G'G S),

where λ is a critical value of t²/(n - k). Both sides are quadratic in θ. With a
simulated critical value, each draw has an inequality of its own, and θ is kept if it
satisfies enough of them.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from finitesample._checks import counted, quoted
from finitesample._types import Array
from finitesample.inference.evidence import proves_ties
from finitesample.inference.monte_carlo import MonteCarlo
from finitesample.inference.sets.intervals import covered, fieller, times_covered
from finitesample.inference.uniform import distances, roots_of, simulate_standard_form
from finitesample.linalg import (
    DEPENDENT,
    SINGULAR,
    orthonormal_basis,
    residual,
    within_span,
)
from finitesample.model.design import Design
from finitesample.model.regressions import Regressions
from finitesample.model.requirements import check_rows_for_equations

WHY_A_BOUND = (
    "The errors are not known to be spherical, so one equation's error may be any mix "
    "of the columns of W, and the set allows for the worst. If an equation's own error "
    "has the named law, put it in a system by itself. "
)


@dataclass(frozen=True, eq=False)
class StandardRatio:
    """A ratio that the t test can deal with, in orthonormal coordinates."""

    estimates: Array
    """Of the numerator and the denominator, by OLS."""
    basis: Array
    """Q, for the regressors of the equations involved."""
    directions: Array
    """The one or two combinations of the columns of Q that the ratio uses."""
    weights: Array
    """Of shape (2, directions, equations involved)."""
    outside: Array
    """S, for the equations involved."""

    @property
    def df(self) -> int:
        return len(self.basis) - self.basis.shape[1]

    def limits(self, roots: Array) -> Array:
        """The right side of the inequality as a 2 × 2 matrix, for each λ.

        A draw's λ is a matrix, since its t statistic depends on the direction tested.
        """
        spread = np.einsum("aie,bje->aibj", self.weights, self.weights @ self.outside)
        return np.einsum("nij,aibj->nab", roots, spread)

    def limit(self, root: float) -> Array:
        """The same for one number λ."""
        return self.limits(root * np.eye(self.directions.shape[1])[None])


class Inverted(NamedTuple):
    """The values that a test keeps."""

    intervals: Array
    pvalue: Callable[[Array], Array] | None = None
    tied: bool = False
    """Whether draws tied or failed, which makes the test conservative."""


def standard_ratio(model: Regressions, ratio: Array) -> StandardRatio | None:
    """The ratio in standard form; None unless a - θb is always some r'Bc - d."""
    design, named = model.design, np.flatnonzero(ratio[:, :-1].any(axis=0))
    involved = np.unique(design.owner[named])
    block = design.blocks[involved[0]]
    if not same_regressors(design, involved):
        return None
    rotated = ratio[:, named] @ design.to_coefficients[named]
    on_y = np.stack(
        [rotated[:, design.owner == i] @ design.blocks[i].T @ block for i in involved],
        axis=-1,
    )
    basis, y = design.basis @ block, model.y.to_numpy()[:, involved]
    directions = orthonormal_basis(np.hstack(list(on_y)))[0]
    weights, errors = directions.T @ on_y, residual(y, basis)

    # In units of each equation's error, so that rank does not depend on the data's.
    scale = np.linalg.norm(errors, axis=0)
    mixes = [part / np.linalg.norm(part) for part in weights * scale if part.any()]
    _, sizes, combinations = np.linalg.svd(np.vstack(mixes), full_matrices=False)
    combinations = combinations[sizes > DEPENDENT]
    if min(directions.shape[1], len(combinations)) > 1:
        return None
    least = np.linalg.svd(errors / scale @ combinations.T, compute_uv=False)[-1]
    if least**2 < SINGULAR:
        check_rows_for_equations(model.n, basis.shape[1], len(combinations))
        raise ValueError(
            f"Equations {quoted(np.array(model.equations)[involved])} add up, so this "
            "combination of them has no error, and needs no confidence set. Choose "
            "another quantity."
        )
    estimates = (on_y * (basis.T @ y)).sum(axis=(1, 2)) + ratio[:, -1]
    return StandardRatio(estimates, basis, directions, weights, errors.T @ errors)


def same_regressors(design: Design, equations: Iterable[int]) -> bool:
    """Whether the regressors of these equations span one space."""
    first, *others = (design.blocks[i] for i in equations)
    return all(h.shape == first.shape and within_span(h, first).all() for h in others)


def is_simulated(mc: MonteCarlo) -> bool:
    """Whether the t test is a Monte Carlo test."""
    return bool(mc.draws) and not mc.law.normal


def is_bounded(mc: MonteCarlo) -> bool:
    """Whether its draws are those of a bound, because Uc has no known law."""
    return is_simulated(mc) and mc.model.p > 1 and not mc.law.spherical


def invert_t(mc: MonteCarlo, ratio: StandardRatio, alpha: float) -> Inverted:
    """The values that the t test does not reject at level ``alpha``."""
    if not is_simulated(mc):

        def pvalue(values: Array) -> Array:
            lines = np.column_stack([np.ones_like(values), -values])
            variance = ((lines @ ratio.limit(1 / ratio.df)[0]) * lines).sum(axis=1)
            with np.errstate(divide="ignore"):
                squares = (lines @ ratio.estimates) ** 2 / np.maximum(variance, 0)
            return np.asarray(stats.f.sf(squares, 1, ratio.df))

        root = stats.t.isf(alpha / 2, ratio.df) ** 2 / ratio.df
        return Inverted(within_root(ratio, root), pvalue)

    needed, columns = draws_needed(mc.draws, alpha), 1
    if is_bounded(mc):
        columns = mc.model.p
        n, k = ratio.basis.shape
        check_rows_for_equations(n, k, columns, WHY_A_BOUND)
    design = Design([ratio.basis] * columns)
    drawn = simulate_standard_form(mc, distances, design, ratio.directions)[0]
    each = fieller(ratio.estimates, ratio.limits(drawn))
    return Inverted(
        covered(each, needed),
        lambda values: (1 + times_covered(each, values)) / (mc.draws + 1),
        _tied(mc, np.trace(drawn, axis1=1, axis2=2)),
    )


def within_root(ratio: StandardRatio, root: float) -> Array:
    """The values at which t²/(n - k) is at most ``root``."""
    return covered(fieller(ratio.estimates, ratio.limit(root)))


def roy_is_simulated(mc: MonteCarlo) -> bool:
    """Whether Roy's critical value needs draws. With one root, it has an F law."""
    return is_simulated(mc) or min(mc.model.design.rank, mc.model.p) > 1


def roy_root(mc: MonteCarlo, alpha: float) -> tuple[float, bool]:
    """The critical value of the largest t²/(n - k) of any r'Bc, and whether draws tied."""
    design = mc.model.design
    if not roy_is_simulated(mc):
        top, bottom = design.rank * design.p, design.n - design.rank - design.p + 1
        return stats.f.isf(alpha, top, bottom) * top / bottom, False
    needed = draws_needed(mc.draws, alpha)
    roots = mc.pivot(lambda w: roots_of(w)[:, 0], design, gls=False)[0]
    return np.sort(roots)[-needed], _tied(mc, roots)


def draws_needed(draws: int, alpha: float) -> int:
    """How many draws must reach the observed statistic for the p-value to pass alpha."""
    if needed := min(int(alpha * (draws + 1) + 1e-7), draws):
        return needed
    raise ValueError(
        f"With {counted(draws, 'draw')}, a test at level {alpha:.3g} can reject no "
        f"value. Use at least {np.ceil(1 / alpha - 1e-7) - 1:,.0f} draws, and for a "
        "steady answer many times that."
    )


def _tied(mc: MonteCarlo, draws: Array) -> bool:
    return proves_ties(mc.law, draws[:1], draws[None, 1:])
