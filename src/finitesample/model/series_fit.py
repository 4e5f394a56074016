"""One regression fitted to a batch of time series, and F tests on its coefficients."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, stats

from finitesample._checks import counted, listing
from finitesample._types import Array
from finitesample.inference.monte_carlo import as_batch
from finitesample.linalg import (
    SINGULAR,
    diagonal,
    orthonormal_basis,
    residual,
    solve,
)
from finitesample.model.hypotheses import Hypothesis, parse_hypothesis
from finitesample.model.regressions import Regressions
from finitesample.model.requirements import check_no_exact_sample
from finitesample.model.time_series import read_series


class Regressors:
    """Regressors, with an orthonormal basis in which their units no longer matter."""

    def __init__(
        self, table: pd.DataFrame, equation: str = "y", order: str = ""
    ) -> None:
        self.table, self.equation, self.order = table, equation, order
        self.n, self.k = table.shape
        self.basis = orthonormal_basis(table.to_numpy())[0]
        triangle = self.basis.T @ table.to_numpy()
        # Turns coefficients on the basis into coefficients on the regressors.
        self.to_params: Array = linalg.solve_triangular(triangle, np.eye(self.k))

    def read(self, hypothesis: Any) -> Hypothesis:
        """Parse a hypothesis on these regressors, which must be linear equalities."""
        names = [(self.equation, name) for name in self.table.columns]
        parsed = parse_hypothesis(hypothesis, names)
        if not parsed.is_linear_equality:
            raise ValueError(
                f"This test takes linear equalities only, and '{parsed.description}' "
                "has an inequality or a nonlinear term. Restate it, or use mmc_test "
                "with a statistic of your own."
            )
        return parsed

    def on_basis(self, hypothesis: Hypothesis) -> tuple[Array, Array]:
        """The same restrictions on the basis's coefficients, with orthonormal rows."""
        matrix, value = hypothesis.equalities
        rows, triangle = np.linalg.qr((matrix @ self.to_params).T)
        return rows.T, linalg.solve_triangular(triangle, value, trans="T")


class SeriesBatch(NamedTuple):
    """Checked samples of one dependent variable, with the regressors that they share."""

    y: Array
    """One row a date, and one column a sample."""
    x: Regressors

    @classmethod
    def from_model(cls, model: Regressions) -> "SeriesBatch":
        (name,) = model.equations
        return cls(
            model.y.to_numpy(), Regressors(model.x[name], name, model.time.account)
        )

    @classmethod
    def from_samples(cls, y: Any, x: Any) -> "SeriesBatch":
        """From one series, or from an array with one row a sample."""
        if not isinstance(y, np.ndarray) or y.ndim < 2 or y.shape[1:] == (1,):
            return cls.from_model(read_series(y, x))
        batch = as_batch(y, "samples", "rows")
        first = read_series(batch[0], x)
        rows = np.ascontiguousarray(batch.T[-first.n :])
        return cls(rows, cls.from_model(first).x)

    def least_squares(self) -> tuple[Array, Array]:
        """Coefficients on the basis, by sample; and residuals, in the layout of y."""
        check_no_exact_sample(self.y, self.x.basis)
        return self.y.T @ self.x.basis, residual(self.y, self.x.basis)


@dataclass(frozen=True, eq=False, repr=False)
class SeriesFit:
    r"""Estimates of one regression. Every array has one row a sample.

    A single series is a batch of one. Columns follow the order of the regressors.
    With :math:`V` the estimator's covariance, the statistic for :math:`r` restrictions
    :math:`R\beta = d` is

    .. math:: (R\hat\beta - d)'(RVR')^{-1}(R\hat\beta - d) \,/\, r.

    The function that made the fit gives its :math:`V`, and what its p-value is worth.

    Attributes
    ----------
    df : float
        The denominator's degrees of freedom in :meth:`pvalue`; infinite for a χ² law.
    psi : array or None
        After GLS, the moving-average coefficients, one column a lag.
    loglik : array or None
        After GLS, the exact Gaussian log likelihood at the estimates.

    Examples
    --------
    >>> import numpy as np
    >>> import finitesample as fs
    >>> y = np.array([[1.0, 3.0, 2.0, 6.0], [1.0, -2.0, 3.0, -2.0]])
    >>> fit = fs.rivals.ols(y, np.ones(4))
    >>> fit.df, fit.params.shape
    (3, (2, 1))
    """

    _x: Regressors
    _coefficients: Array
    _cov: Array
    df: float
    psi: Array | None = None
    loglik: Array | None = None

    @property
    def params(self) -> Array:
        """The regression coefficients."""
        return self._coefficients @ self._x.to_params.T

    @property
    def std_errors(self) -> Array:
        """Their estimated standard errors."""
        return np.sqrt(diagonal(self._x.to_params @ self._cov @ self._x.to_params.T))

    def statistic(self, hypothesis: Any) -> Array:
        """The Wald statistic over the number of restrictions; for one, t squared.

        Examples
        --------
        >>> import numpy as np
        >>> import finitesample as fs
        >>> fs.rivals.ols([1.0, 3.0, 2.0, 6.0], np.ones(4)).statistic("x0 = 0").round(3)
        array([7.714])
        """
        return f_test(self, self._x.read(hypothesis))[0]

    def pvalue(self, hypothesis: Any) -> Array:
        """The usual F or χ² p-value. With correlated errors it is at best asymptotic.

        Examples
        --------
        >>> import numpy as np
        >>> import finitesample as fs
        >>> fs.rivals.ols([1.0, 3.0, 2.0, 6.0], np.ones(4)).pvalue("x0 = 0").round(3)
        array([0.069])
        """
        return f_test(self, self._x.read(hypothesis))[1]

    def __repr__(self) -> str:
        samples = counted(len(self._coefficients), "sample")
        rows = f"{self._x.n} rows{self._x.order}"
        return f"Fit to {samples} of {rows}: {listing(self._x.table.columns)}"


def f_test(fit: SeriesFit, hypothesis: Hypothesis) -> tuple[Array, Array]:
    """The Wald statistic over the number of restrictions, and its usual p-value."""
    rows, value = fit._x.on_basis(hypothesis)
    cov, total = rows @ fit._cov @ rows.T, diagonal(fit._cov).sum(axis=-1)
    if (np.linalg.eigvalsh(cov)[:, 0] <= SINGULAR * total).any():
        raise ValueError(
            f"The estimated covariance of '{hypothesis.description}' is singular, "
            "as when a regressor singles out one row. Remove that regressor."
        )
    gap = (fit._coefficients @ rows.T - value)[..., None]
    wald, count = (gap * solve(cov, gap)).sum(axis=(-2, -1)), len(value)
    if np.isinf(fit.df):
        return wald / count, stats.chi2.sf(wald, count)
    return wald / count, stats.f.sf(wald / count, count, fit.df)


def linear_estimates(fit: SeriesFit, functions: Array) -> tuple[Array, Array]:
    """The estimates of linear functions in the first sample, and their covariance.

    Each row of ``functions`` has a weight for each coefficient, and then a constant.
    """
    rows = functions[:, :-1] @ fit._x.to_params
    return rows @ fit._coefficients[0] + functions[:, -1], rows @ fit._cov[0] @ rows.T


def classical_fit(batch: SeriesBatch) -> SeriesFit:
    """OLS, with the covariance that holds under independent errors."""
    coefficients, resid = batch.least_squares()
    df = batch.x.n - batch.x.k
    variance = (resid**2).sum(axis=0) / df
    cov = variance[:, None, None] * np.eye(batch.x.k)
    return SeriesFit(batch.x, coefficients, cov, df)
