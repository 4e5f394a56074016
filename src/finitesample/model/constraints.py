"""A hypothesis in a design's coordinates, and the GLS step that obeys it."""

import numpy as np
from scipy import linalg, optimize

from finitesample._checks import counted
from finitesample._types import Array, Mask
from finitesample.linalg import DEPENDENT, diagonal, inverse, solve
from finitesample.model import estimation
from finitesample.model.design import Design, Samples
from finitesample.model.estimation import BatchFit, estimates_at
from finitesample.model.hypotheses import Hypothesis, Nonlinear

_DIFFERENCE = 1e-5
_SHORTENINGS = 4
_FARTHEST = 1e50
# Gradients come from finite differences, so their rank is judged more loosely.
_PARALLEL = 1e-7


class Constraints:
    """Restrictions on the rotated coefficients of a design.

    Linear equalities are solved once: the coefficients that obey them are
    ``origin + free @ anything``. The other restrictions, called conditions here,
    are met step by step. ``sigma`` only supplies each equation's units.
    """

    def __init__(self, design: Design, hypothesis: Hypothesis, sigma: Array) -> None:
        self.design, self.hypothesis = design, hypothesis
        given = hypothesis.given
        self.maintained = Constraints(design, given, sigma) if given else None
        """Those that hold under the alternative too."""
        self.scale = np.sqrt(np.diagonal(sigma))
        self.unit = self.scale[design.owner]
        """Rotated coefficients divided by this have no units."""
        standard = design.to_coefficients * self.unit
        self.spread = np.linalg.norm(standard, axis=1)
        """The OLS standard error of each of the user's coefficients."""

        for matrix, value in (hypothesis.equalities, hypothesis.inequalities):
            if (abs(value) / _FARTHEST > abs(matrix) @ self.spread).any():
                raise ValueError(
                    "A restriction's right side is so large, beside the coefficients' "
                    "standard errors, that the fit would overflow. Check its units."
                )

        matrix, value = hypothesis.equalities
        basis, triangle = linalg.qr((matrix @ standard).T)
        self.fixed, self._free = np.split(basis, [len(value)], axis=1)
        """``fixed`` spans the directions, without units, that the equalities rule out."""
        self.free = self.unit[:, None] * self._free
        distances = linalg.solve_triangular(triangle[: len(value)], value, trans="T")
        self.origin = self.unit * (self.fixed @ distances)

        matrix, value = hypothesis.inequalities
        rows = matrix @ standard
        left = np.linalg.norm(rows @ self._free, axis=1)
        # The equalities may already have settled an inequality.
        unsettled = left > DEPENDENT * np.linalg.norm(rows, axis=1)
        self._rows, self._floor = rows[unsettled] / self.unit, value[unsettled]

    def onto_equalities(self, rotated: Array) -> Array:
        """Nearby coefficients that obey the linear equalities."""
        return self.origin + (rotated / self.unit) @ self._free @ self.free.T

    def conditions(self, rotated: Array) -> tuple[Array, Array, Mask]:
        """The conditions' values and gradients, and which must be 0 and not just >= 0."""
        values = [rotated @ self._rows.T - self._floor]
        gradients = [np.broadcast_to(self._rows, (len(rotated), *self._rows.shape))]
        equal = [np.zeros(len(self._floor), dtype=bool)]
        for part in self.hypothesis.nonlinear:
            value, gradient = self._linearized(part, rotated)
            lower, upper, _ = np.broadcast_arrays(part.lower, part.upper, value[0])
            below, above = np.isfinite(lower), np.isfinite(upper) & (lower < upper)
            values += [value[:, below] - lower[below], upper[above] - value[:, above]]
            gradients += [gradient[:, below], -gradient[:, above]]
            equal += [(lower == upper)[below], np.zeros(above.sum(), dtype=bool)]
        return np.hstack(values), np.hstack(gradients), np.hstack(equal)

    def misses(self, rotated: Array) -> Array:
        """How far each condition is from being met, in its own units."""
        values, _, equal = self.conditions(rotated)
        return np.where(equal, abs(values), np.maximum(-values, 0))

    def step(self, rotated: Array, score: Array, information: Array) -> Array:
        """The change that minimizes the GLS criterion under the restrictions.

        Nonlinear ones are replaced by their tangents at ``rotated``, so for them this
        is one Gauss–Newton step. It is NaN where the tangents contradict each other.
        """
        change = self.onto_equalities(rotated) - rotated
        pull = self.free.T @ (score[..., None] - information @ change[..., None])
        reduced = self.free.T @ information @ self.free
        if self.hypothesis.is_linear_equality:
            return change + solve(reduced, pull)[..., 0] @ self.free.T

        values, gradients, equal = self.conditions(rotated)
        normals = gradients @ self.free
        moves = solve(reduced, np.concatenate([pull, normals.mT], axis=-1))
        change = change + moves[..., 0] @ self.free.T
        shortfall = -values - (gradients @ change[..., None])[..., 0]
        weights = _multipliers(normals @ moves[..., 1:], shortfall, equal)
        return change + (moves[..., 1:] @ weights[..., None])[..., 0] @ self.free.T

    def gls_step(
        self, design: Design, samples: Samples, current: BatchFit
    ) -> tuple[BatchFit, Array]:
        """That step, weighted by the current covariance, and its squared length per row."""
        precision = inverse(current.sigma)
        weights = estimation.information(design, precision)
        score = design.project(current.residuals @ precision)
        change = self.step(current.rotated, score, weights)
        length = (change[:, None] @ weights @ change[..., None])[:, 0, 0]
        return estimates_at(
            design, samples, current.rotated + change
        ), length / design.n

    def tangent(self, rotated: Array) -> Array:
        """A basis of the directions from one point in which every equality still holds."""
        _, gradients, equal = self.conditions(rotated[None])
        normals = gradients[0, equal] * self.unit
        lengths = np.linalg.norm(normals, axis=1, keepdims=True)
        _, sizes, rotation = np.linalg.svd(
            normals @ self._free / np.where(lengths > 0, lengths, 1)
        )
        return self.free @ rotation[(sizes > _PARALLEL).sum() :].T

    def is_degenerate(self, rotated: Array) -> bool:
        """Whether the nonlinear equalities rule out fewer directions than their number."""
        count = self.conditions(rotated[None])[2].sum()
        return bool(self.free.shape[1] - self.tangent(rotated).shape[1] < count)

    def _linearized(self, part: Nonlinear, rotated: Array) -> tuple[Array, Array]:
        """A nonlinear function, and its gradient by central differences."""
        to_coefficients = self.design.to_coefficients
        at = rotated @ to_coefficients.T
        value = part.function(at)
        if value.ndim != 2 or len(part.lower) not in (1, value.shape[1]):
            raise ValueError(
                f"The constraint's function returns {counted(value[0].size, 'value')}, "
                f"and its limits have {len(part.lower)}. Give one pair for each value."
            )
        moved = np.flatnonzero(part.involves)

        def differences(at: Array, sizes: Array) -> Array:
            widths = _DIFFERENCE * sizes[:, moved, None]
            shifts = widths * np.eye(at.shape[1])[moved]
            up, down = (
                part.function((at[:, None] + sign * shifts).reshape(-1, at.shape[1]))
                for sign in (1, -1)
            )
            with np.errstate(all="ignore"):
                return (up - down).reshape(len(at), len(moved), -1) / (2 * widths)

        sizes = np.maximum(abs(at), self.spread)
        slopes = differences(at, sizes)
        # Near the edge of the function's domain, as for a root, a difference must be short.
        for _ in range(_SHORTENINGS):
            edge = np.isfinite(value).all(axis=1) & np.isnan(slopes).any(axis=(1, 2))
            if not edge.any():
                break
            sizes = sizes / 100
            again = differences(at[edge], sizes[edge])
            slopes[edge] = np.where(np.isnan(slopes[edge]), again, slopes[edge])
        # Infinities become NaN, which passes through later arithmetic without a warning.
        value, slopes = (np.where(np.isfinite(a), a, np.nan) for a in (value, slopes))
        return value, slopes.mT @ to_coefficients[moved]


def _multipliers(gram: Array, shortfall: Array, equal: Mask) -> Array:
    """The Lagrange multipliers of the shortest move that makes up each shortfall.

    ``gram`` has the inner products of the conditions' gradients.
    """
    usable = np.isfinite(gram.sum(axis=(1, 2)) + shortfall.sum(axis=1))
    lengths = np.sqrt(np.where(diagonal(gram) > 0, diagonal(gram), 1.0))
    gram = gram / (lengths[:, :, None] * lengths[:, None, :])
    needed = np.where(usable[:, None], shortfall / lengths, 0.0)
    roots, vectors = np.linalg.eigh(np.where(usable[:, None, None], gram, 0.0))
    roots = np.where(roots > _PARALLEL**2, roots, 0.0)

    if equal.all():
        inverses = np.divide(1, roots, out=np.zeros_like(roots), where=roots > 0)
        pseudoinverse = (vectors * inverses[:, None]) @ vectors.mT
        weights = (pseudoinverse @ needed[..., None])[..., 0]
    else:
        weights = np.zeros_like(needed)
        for i in np.flatnonzero(_violation(needed, equal) > 0):
            weights[i] = _least_distance(
                vectors[i] * np.sqrt(roots[i]), needed[i], equal
            )
    left = _violation(needed - (gram @ weights[..., None])[..., 0], equal)
    met = usable & (left <= 1e-6 * (1 + _violation(needed, equal)))
    return np.where(met[:, None], weights / lengths, np.nan)


def _violation(shortfall: Array, equal: Mask) -> Array:
    return np.where(equal, abs(shortfall), shortfall).max(axis=-1, initial=0.0)


def _least_distance(normals: Array, needed: Array, equal: Mask) -> Array:
    """Multipliers for the shortest z with normals @ z >= needed (Lawson and Hanson 1974).

    An equality is a pair of opposite inequalities.
    """
    size = _violation(needed, equal)
    signs = np.vstack([np.eye(len(needed)), -np.eye(len(needed))[equal]])
    columns = (signs @ np.column_stack([normals, needed / size])).T
    try:
        weights, _ = optimize.nnls(columns, np.eye(len(columns))[-1])
    except RuntimeError:
        return np.full(len(needed), np.nan)
    gap = 1 - columns[-1] @ weights
    return size * (weights @ signs) / (gap if gap > 0 else np.nan)
