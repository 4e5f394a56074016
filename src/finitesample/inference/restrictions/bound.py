"""The uniform linear hypothesis whose likelihood ratio bounds LR and LR*.

Regress every equation on all the regressors, with coefficients B. Each restriction,
and each exclusion of a regressor from an equation, concerns a number tr(G'B) for some
matrix G. If R spans the columns of every G and C spans their rows, then fixing R'BC
fixes all those numbers, and no smaller R or C does. At its true value, that hypothesis
lies inside the null hypothesis, so its likelihood ratio is the larger one.
"""

import numpy as np

from finitesample._types import Array
from finitesample.inference.wilks import wilks_sf
from finitesample.linalg import DEPENDENT, diagonal, log_det
from finitesample.model.constraints import Constraints
from finitesample.model.design import Samples
from finitesample.simulation.errors import Resampling


class Bound:
    """The tightest bounding hypothesis that is pivotal under ``law``."""

    def __init__(self, constraints: Constraints, law: Resampling) -> None:
        self.design = design = constraints.design
        directions = design.fitted(_directions(constraints))
        identity = np.eye(design.rank - design.skipped)
        excluded = [identity - h @ h.T for h in design.blocks if h.shape[1] < len(h)]
        excluding = np.eye(design.p)[:, design.k < design.rank]

        self._rows = _span(np.hstack([*directions, *excluded]))
        across = _span(np.hstack([*directions.mT, excluding]))
        self.r = self._rows.shape[1]
        # UC has a law free of J only if rotating a row of W leaves its law alone.
        self.c = across.shape[1] if law.spherical else design.p
        onto = across @ across.T
        both = np.hstack([_fixed_basis(onto), _fixed_basis(np.eye(design.p) - onto)])
        self._combinations = both / constraints.scale[:, None]
        """C, followed by enough columns to make it square."""

    def statistic(self, errors: Samples) -> Array:
        """The bounding likelihood ratio, from standardized errors W."""
        within = errors.outside[:, : self.c, : self.c]
        between = self._rows.T @ errors.inside[..., : self.c]
        return self.design.n * (
            log_det(within + between.mT @ between) - log_det(within)
        )

    def normal_pvalue(self, observed: Array) -> Array:
        """The bound's p-value in closed form, under normal errors."""
        tail = wilks_sf(observed, self.design.n, self.design.rank, self.r, self.c)
        return np.where(observed > 0, tail, 1.0)

    def aligned(self, factors: Array) -> Array:
        """Rotate each J until UC depends only on the first c columns of W.

        JJ' is unchanged. The bound then holds draw by draw, and not only in law.
        """
        if self.c == self.design.p:
            return factors
        rotations, triangles = np.linalg.qr(factors.mT @ self._combinations)
        return factors @ (rotations * np.sign(diagonal(triangles))[:, None])


def _directions(constraints: Constraints) -> Array:
    """One row of weights on the rotated coefficients for all that is restricted.

    A nonlinear restriction counts as fixing every coefficient that it involves.
    """
    hypothesis, design = constraints.hypothesis, constraints.design
    standard = design.to_coefficients * constraints.unit
    others = np.vstack(
        [
            hypothesis.inequalities.matrix @ standard,
            *(standard[part.involves] for part in hypothesis.nonlinear),
        ]
    )
    others /= np.linalg.norm(others, axis=1, keepdims=True)
    return np.vstack([constraints.fixed.T, others])


def _span(columns: Array) -> Array:
    """An orthonormal basis for columns whose lengths are at most one."""
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, sizes > DEPENDENT]


def _fixed_basis(projector: Array) -> Array:
    """A basis for a projector's range that does not depend on LAPACK's choices."""
    chosen = np.empty((round(np.trace(projector)), len(projector)))
    for vector in chosen:
        # Gram–Schmidt in column order, passing over what may be rounding error.
        lengths = np.linalg.norm(projector, axis=0)
        first = np.argmax(lengths > 1e-3)
        vector[:] = projector[:, first] / lengths[first]
        projector = projector - np.outer(vector, vector)
    return chosen.T
