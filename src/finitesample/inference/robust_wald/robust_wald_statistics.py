"""The Wald statistics of Ray, Ravikumar and Savin (1998), over a batch of samples.

One regressor's OLS coefficients in all the equations are b = Y'a, where a is what
is left of that regressor after the others, divided by its squared length. The
statistics are b'V⁻¹b, and differ only in the estimate V of the covariance of b.
"""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from finitesample._types import Array, Mask
from finitesample.inference.claims import Grounds
from finitesample.inference.evidence import Support
from finitesample.linalg import (
    DEPENDENT,
    inverse,
    orthonormal_basis,
    residual,
)
from finitesample.model.newey_west import bartlett_sum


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

    def closed_forms(self, value: Array, p: int, lag: int | None) -> dict[str, Support]:
        """The p-values that need no simulation, for a statistic on p equations."""
        forms = {"asymptotic": Support(Grounds.LIMIT, stats.chi2.sf(value, p))}
        if lag is None:
            # Under normal errors J1 has the law of Hotelling's T².
            freedom = self.n - self.k
            f = value * (freedom - p + 1) / (freedom * p)
            pvalues = stats.f.sf(f, p, freedom - p + 1)
            forms["f"] = Support(Grounds.NORMAL_LAW, pvalues, statistic=("F", f))
        return forms

    def unseen_rows(self) -> Mask:
        """The rows whose errors enter b but no robust V: their residuals are always zero."""
        leverage = np.vecdot(self.basis, self.basis)
        return (leverage > 1 - DEPENDENT) & (abs(self.direction) > DEPENDENT)

    def robust_rank(self) -> int:
        """The most equations for which the robust V can be nonsingular.

        V uses only the rows where a is not zero, and loses one dimension for each
        combination of the regressors that is zero on all other rows.
        """
        rows = abs(self.direction) > DEPENDENT
        overlaps = np.linalg.svd(self.basis[rows], compute_uv=False)
        return int(rows.sum() - (overlaps > 1 - DEPENDENT).sum())
