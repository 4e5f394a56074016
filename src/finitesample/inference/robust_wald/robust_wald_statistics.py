"""The Wald statistics of Ray, Ravikumar and Savin (1998), over a batch of samples.

One regressor's OLS coefficients in all the equations are b = Y'a, where a is what
is left of that regressor after the others, divided by its squared length. The
statistics are b'V⁻¹b, and differ only in the estimate V of the covariance of b.
"""

from collections.abc import Sequence

import numpy as np

from finitesample._types import Array
from finitesample.model.linalg import (
    DEPENDENT,
    inverse,
    orthonormal_basis,
    residual,
)


class WaldStatistics:
    """The statistics for the hypothesis that column ``tested`` of ``x`` has no effect."""

    def __init__(self, x: Array, tested: int) -> None:
        self.n, self.k = x.shape
        others = np.delete(x, tested, axis=1)
        self.basis = orthonormal_basis(np.column_stack([others, x[:, tested]]))[0]
        # The last column of the basis is a, scaled to unit length.
        self.direction = self.basis[:, -1]
        self.length = float(self.direction @ x[:, tested])

    def coefficients(self, y: Array) -> Array:
        """The estimates b, one an equation."""
        return self.direction @ y / self.length

    def values(self, y: Array, lags: Sequence[int | None]) -> Array:
        """A column for each entry of ``lags``: J1 for None, J3 for 0, else J4."""
        estimates, left = self.direction @ y, residual(y, self.basis)
        columns = []
        for lag in lags:
            if lag is None:
                covariance = left.mT @ left / (self.n - self.k)
            else:
                covariance = bartlett_sum(self.direction[:, None] * left, lag)
            weighted = (inverse(covariance) @ estimates[..., None])[..., 0]
            columns.append((estimates * weighted).sum(axis=-1))
        return np.column_stack(columns)

    def robust_rank(self) -> int:
        """The most equations for which the robust V can be nonsingular.

        V uses only the rows where a is not zero, and loses one dimension for each
        combination of the regressors that is zero on all other rows.
        """
        rows = abs(self.direction) > DEPENDENT
        overlaps = np.linalg.svd(self.basis[rows], compute_uv=False)
        return int(rows.sum() - (overlaps > 1 - DEPENDENT).sum())


def bartlett_sum(scores: Array, lags: int) -> Array:
    """The sum over t and s of max(1 - |t - s| / (lags + 1), 0) g_t g_s'.

    Rows t and s lie together in lags + 1 - |t - s| windows of lags + 1 rows, so this
    is a cross product of moving sums, and its cost hardly grows with ``lags``.
    """
    if lags == 0:
        return scores.mT @ scores
    size, n, p = scores.shape
    running = np.zeros((size, n + 2 * lags + 1, p))
    running[:, lags + 1 : n + lags + 1] = scores
    np.cumsum(running, axis=1, out=running)
    windows = running[:, lags + 1 :] - running[:, : n + lags]
    return windows.mT @ windows / (lags + 1)


def default_lags(n: int) -> int:
    """floor(4 (n/100)^(2/9)), allowing for rounding error where that is whole."""
    return int(4 * (n / 100) ** (2 / 9) + 1e-9)
