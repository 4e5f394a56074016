"""Estimation under nonlinear restrictions, where the likelihood may have many peaks."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from finitesample._types import Array
from finitesample.linalg import inverse, log_det
from finitesample.model import estimation
from finitesample.model.constraints import Constraints
from finitesample.model.design import Design, Samples
from finitesample.model.estimation import BatchFit, estimates_at

# Gauss–Newton converges quickly or not at all.
_GAUSS_NEWTON_STEPS = 150
_PATH_STEPS, _RETURN_STEPS = 100, 25
_ROUNDS, _QUIET_ROUNDS = 12, 3
# The starts in a round: for Gauss–Newton alone, and for the slow climb too.
_QUICK, _SLOW = 48, 8
_SMALL_BATCH = 2_000
# In units of the LR statistic: a real gain, and the squared length of a null step.
_GAIN, _STILL = 1e-6, 1e-14


@dataclass(frozen=True, eq=False)
class Climb:
    """Maximum likelihood with ``reweight``, and otherwise GLS for the start's covariance."""

    constraints: Constraints
    samples: Samples
    start: BatchFit
    tolerance: float
    reweight: bool

    def best(self, restarts: int) -> BatchFit:
        """The best peak found from the start, and from ``restarts`` others near it.

        Where those do not all end at one peak, or none is found, rounds of wider starts
        follow until a few in a row gain nothing.
        """
        # The same starts every time, so that an estimate is a function of the data.
        rng, centre = np.random.default_rng(0), self.start.rotated
        # Steps that run away may overflow before they end in NaN.
        with np.errstate(all="ignore"):
            best = self._peak(centre)
            unsettled = np.isnan(best).any(axis=1)
            if restarts:
                shifts = rng.standard_normal((restarts, 1, centre.shape[1]))
                near = centre + shifts * self.constraints.unit
                starts = np.concatenate([near, self._wide(best, rng, restarts)])
                best, heights = self._improved(best, starts, Climb._gauss_newton)
                unsettled |= ~(np.ptp(heights, axis=0) < 1e3 * _GAIN)
            patience = np.where(unsettled, _QUIET_ROUNDS if restarts else 1, 0)
            for _ in range(_ROUNDS if restarts else 1):
                if not (rows := np.flatnonzero(patience > 0)).size:
                    break
                part, before = self._only(rows), best[rows]
                for count, climb in (
                    (_QUICK, Climb._gauss_newton),
                    (_SLOW, Climb._peak),
                ):
                    starts = part._wide(best[rows], rng, count)
                    best[rows], _ = part._improved(best[rows], starts, climb)
                gained = part._criterion(best[rows]) < part._criterion(before) - _GAIN
                patience[rows] = np.where(gained, _QUIET_ROUNDS, patience[rows] - 1)
        return estimates_at(self.constraints.design, self.samples, best)

    def _wide(self, best: Array, rng: np.random.Generator, count: int) -> Array:
        """Starts of shape (count, samples, coefficients), wherever a better peak can be.

        Such a peak is about as near the start as ``best`` is, or nearer, so half are
        spread that far. The rest are ``best`` with a few coefficients changed in sign.
        """
        design, unit = self.constraints.design, self.constraints.unit
        centre, size = self.start.rotated, best.shape[1]
        far = np.nan_to_num(
            np.linalg.norm((best - centre) / unit, axis=1, keepdims=True)
        )
        shifts = rng.standard_normal((count, 1, size)) * unit
        starts = centre + shifts * np.maximum(2 * far / np.sqrt(size), 1.5)

        curved = np.any(
            [p.involves for p in self.constraints.hypothesis.nonlinear], axis=0
        )
        order = rng.random((count // 2, 1, curved.sum())).argsort(axis=-1)
        flipped = order <= rng.integers(3, size=(count // 2, 1, 1))
        # Each coefficient in standard errors, so that no unit decides a rank.
        spread = self.constraints.spread
        kept = spread > 0
        standard = design.to_coefficients[kept] * unit / spread[kept, None]
        base = np.where(np.isnan(best), centre, best)
        moves = -2 * flipped * (base / unit @ standard[curved[kept]].T)
        starts[: count // 2] = base + unit * (
            moves @ np.linalg.inv(standard).T[curved[kept]]
        )
        return starts

    def _improved(
        self, best: Array, starts: Array, climb: Callable[["Climb", Array], Array]
    ) -> tuple[Array, Array]:
        """The best of ``best`` and the ends of these climbs; and each one's criterion."""
        best, heights = best.copy(), [self._criterion(best)]
        together = max(_SMALL_BATCH // len(best), 1)
        for some in np.split(starts, range(together, len(starts), together)):
            copies = self._only(np.tile(np.arange(len(best)), len(some)))
            for end in climb(copies, np.concatenate(some)).reshape(some.shape):
                heights.append(self._criterion(end))
                better = heights[-1] < self._criterion(best) - _GAIN
                best[better] = end[better]
        return best, np.array(heights)

    def _peak(self, rotated: Array) -> Array:
        """Gauss–Newton from these coefficients, or where that fails, the slow way."""
        found = self._gauss_newton(rotated)
        if (rows := np.flatnonzero(np.isnan(found).any(axis=1))).size:
            found[rows] = self._only(rows)._along_restrictions(rotated[rows])
        return found

    def _gauss_newton(self, rotated: Array) -> Array:
        """Where full steps from these coefficients end; NaN if they do not."""
        design = self.constraints.design
        start = replace(
            estimates_at(design, self.samples, rotated), sigma=self.start.sigma
        )
        found = estimation.iterate(
            design, self.samples, start, self._step, self.tolerance, _GAUSS_NEWTON_STEPS
        )
        return self._if_defined(
            np.where(found.converged[:, None], found.rotated, np.nan)
        )

    def _along_restrictions(self, rotated: Array) -> Array:
        """Climb without leaving the restrictions, and shorten any step that loses.

        This cannot run away, and it reaches a peak on the edge of a function's domain.
        """
        design, at = self.constraints.design, self._nearest(rotated)
        share, rows = np.ones((len(at), 1)), np.flatnonzero(np.isfinite(at).all(axis=1))
        for _ in range(_PATH_STEPS):
            if not rows.size:
                break
            part, here = self._only(rows), at[rows]
            fit = estimates_at(design, part.samples, here)
            fit = fit if self.reweight else replace(fit, sigma=part.start.sigma)
            full, length = part._step(design, part.samples, fit)
            trial = part._nearest(here + share[rows] * (full.rotated - here))
            gain = part._criterion(here) - part._criterion(trial)
            better = gain > 0
            at[rows[better]] = trial[better]
            moving = share[rows, 0] ** 2 * length * design.n > 100 * _STILL
            share[rows, 0] = np.minimum(share[rows, 0] * np.where(better, 1.5, 0.3), 1)
            rows = rows[moving & ~(better & (gain < _GAIN / 100))]
        return at

    def _nearest(self, rotated: Array) -> Array:
        """A nearby point that obeys the restrictions, by Newton's method; or NaN."""
        weights = estimation.information(
            self.constraints.design, inverse(self.start.sigma)
        )
        at, rows = self.constraints.onto_equalities(rotated), np.arange(len(rotated))
        moves, missed = np.full_like(at, np.nan), self.constraints.misses(at)
        for _ in range(_RETURN_STEPS):
            change = self.constraints.step(
                at[rows], np.zeros_like(at[rows]), weights[rows]
            )
            # A move is halved if it left the function's domain, or lost ground on every
            # restriction, as one that jumps a pole does.
            misses = self.constraints.misses(at[rows])
            worse = (misses >= missed[rows]).all(1) & (misses > missed[rows]).any(1)
            lost = np.isnan(change) | np.reshape(worse, (-1, 1))
            missed[rows] = np.where(lost[:, :1], missed[rows], misses)
            moves[rows] = np.where(lost, moves[rows] / 2, change)
            at[rows] += np.where(lost, -moves[rows], change)
            lengths = ((moves[rows] / self.constraints.unit) ** 2).sum(axis=1)
            rows = rows[(lengths > _STILL) | lost[:, 0] & ~np.isnan(lengths)]
            if not rows.size:
                break
        at[rows] = np.nan
        return self._if_defined(at)

    def _if_defined(self, rotated: Array) -> Array:
        """NaN where a last small step has left the domain of a function."""
        slopes = self.constraints.conditions(rotated)[1]
        return np.where(np.isnan(slopes.sum(axis=(1, 2)))[:, None], np.nan, rotated)

    def _step(
        self, design: Design, samples: Samples, current: BatchFit
    ) -> tuple[BatchFit, Array]:
        new, length = self.constraints.gls_step(design, samples, current)
        return new if self.reweight else replace(new, sigma=current.sigma), length

    def _only(self, rows: NDArray[np.intp]) -> "Climb":
        start = BatchFit(*(part[rows] for part in vars(self.start).values()))
        return replace(self, samples=self.samples[rows], start=start)

    def _criterion(self, rotated: Array) -> Array:
        """The rise in -2 times the log likelihood, or in the GLS criterion."""
        design, start = self.constraints.design, self.start.sigma
        sigma = estimates_at(design, self.samples, rotated).sigma
        if self.reweight:
            rise = log_det(sigma) - log_det(start)
        else:
            rise = (inverse(start) * (sigma - start)).sum(axis=(-2, -1))
        return np.nan_to_num(design.n * rise, nan=np.inf, posinf=np.inf)
