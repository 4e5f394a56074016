"""The usual estimators of a regression with serially correlated errors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from finitesample._checks import check_choice, check_count, counted, listing
from finitesample._types import Array
from finitesample.linalg import SINGULAR, diagonal, inverse, residual, solve
from finitesample.model.contrasts import Contrasts
from finitesample.model.covariances import NeweyWest
from finitesample.model.hypotheses import linear_equalities
from finitesample.model.regressions import Regressions
from finitesample.model.time_series import read_many_series
from finitesample.model.uniform_hypothesis import UniformHypothesis
from finitesample.replication.rivals.moving_average import (
    gls_at,
    psi_by_likelihood,
    psi_by_moments,
)

MAX_ORDER = 2
# Samples are searched in blocks of about this many numbers, to bound memory.
_FLOATS_PER_BLOCK = 2**17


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

    _model: Regressions
    _coefficients: Array
    _cov: Array
    df: float
    psi: Array | None = None
    loglik: Array | None = None

    @property
    def params(self) -> Array:
        """The regression coefficients."""
        return self._coefficients @ self._model.design.to_coefficients.T

    @property
    def std_errors(self) -> Array:
        """Their estimated standard errors."""
        to_params = self._model.design.to_coefficients
        return np.sqrt(diagonal(to_params @ self._cov @ to_params.T))

    def statistic(self, hypothesis: Any) -> Array:
        """The Wald statistic over the number of restrictions; for one, t squared.

        Examples
        --------
        >>> import numpy as np
        >>> import finitesample as fs
        >>> fs.rivals.ols([1.0, 3.0, 2.0, 6.0], np.ones(4)).statistic("x0 = 0").round(3)
        array([7.714])
        """
        return self._test(hypothesis)[0]

    def pvalue(self, hypothesis: Any) -> Array:
        """The usual F or χ² p-value. With correlated errors it is at best asymptotic.

        Examples
        --------
        >>> import numpy as np
        >>> import finitesample as fs
        >>> fs.rivals.ols([1.0, 3.0, 2.0, 6.0], np.ones(4)).pvalue("x0 = 0").round(3)
        array([0.069])
        """
        return self._test(hypothesis)[1]

    def __repr__(self) -> str:
        samples = counted(len(self._coefficients), "sample")
        rows = f"{self._model.n} rows{self._model.time.account}"
        return (
            f"Fit to {samples} of {rows}: {listing(self._model.distinct_x[0].columns)}"
        )

    def _test(self, hypothesis: Any) -> tuple[Array, Array]:
        parsed = linear_equalities(self._model, hypothesis)
        null = UniformHypothesis.factored(Contrasts.of_null(self._model, parsed.forms))
        rows = null.directions.T @ null.basis
        cov, total = rows @ self._cov @ rows.T, diagonal(self._cov).sum(axis=-1)
        if (np.linalg.eigvalsh(cov)[:, 0] <= SINGULAR * total).any():
            raise ValueError(
                f"The estimated covariance of '{parsed.description}' is singular, "
                "as when a regressor singles out one row. Remove that regressor."
            )
        gap = rows @ self._coefficients[..., None] - null.target / null.C
        wald, count = (gap * solve(cov, gap)).sum(axis=(-2, -1)), len(rows)
        if np.isinf(self.df):
            return wald / count, stats.chi2.sf(wald, count)
        return wald / count, stats.f.sf(wald / count, count, self.df)


def _least_squares(y: Any, x: Any) -> tuple[Regressions, Array, Array]:
    """The model; coefficients on its basis, one row a sample; and residuals, one column."""
    model, batch = read_many_series(y, x)
    series, basis = np.ascontiguousarray(batch[..., 0].T), model.design.basis
    return model, series.T @ basis, residual(series, basis)


def ols(y: Any, x: Any) -> SeriesFit:
    r"""Least squares, with the textbook covariance :math:`s^2(X'X)^{-1}`.

    Its F test is exact under independent normal errors, and not even asymptotic under
    a moving average. The bounds of this module are critical values for its statistic,
    as in Dufour and Torrès (1998, section 5.2.2).

    Parameters
    ----------
    y : Series or array
        One series, or an array of shape (samples, rows).
    x : DataFrame or array
        The regressors, the same in every sample. No constant is added.

    Examples
    --------
    >>> import numpy as np
    >>> import finitesample as fs
    >>> fit = fs.rivals.ols([1.0, 3.0, 2.0, 6.0], np.ones(4))
    >>> fit.params.round(3), fit.std_errors.round(3)
    (array([[3.]]), array([[1.08]]))
    """
    model, coefficients, resid = _least_squares(y, x)
    n, k = model.design.basis.shape
    variance = (resid**2).sum(axis=0) / (n - k)
    return SeriesFit(model, coefficients, variance[:, None, None] * np.eye(k), n - k)


def gls(y: Any, x: Any, *, order: int = 1, method: str = "ml") -> SeriesFit:
    r"""Feasible GLS under moving-average errors.

    With :math:`\Omega` the errors' covariance at an estimate of :math:`\psi`, the
    coefficients are :math:`(X'\Omega^{-1}X)^{-1}X'\Omega^{-1}y` and their covariance is
    :math:`s^2(X'\Omega^{-1}X)^{-1}`, where :math:`s^2` has divisor :math:`n - k`. These
    are GLS-MM and GLS-ML in Dufour and Torrès (1998). The F test is asymptotic. Near a
    root on the unit circle it can be far too eager, even in a long series.

    Parameters
    ----------
    y, x
        As for :func:`ols`.
    order : {1, 2}
    method : {"ml", "moments"}
        Estimate :math:`\psi` by maximizing the exact Gaussian likelihood, or by coming
        as near as possible to the autocorrelations of the OLS residuals. Both search
        the invertible moving averages and their boundary, from a grid.

    Examples
    --------
    >>> import numpy as np
    >>> import finitesample as fs
    >>> change = fs.datasets.canada_gdp().set_index("year").diff().loc[1901:1987]
    >>> fs.rivals.gls(change, np.ones(87), order=2).psi.round(2)
    array([[0.38, 0.17]])
    """
    check_choice("method", method, ("ml", "moments"))
    order = check_count("order", order, least=1, most=MAX_ORDER)
    model, coefficients, resid = _least_squares(y, x)
    n, k = (basis := model.design.basis).shape
    if n <= k + order:
        raise ValueError(
            f"There are too few rows: MA({order}) errors and {counted(k, 'regressor')} "
            f"need at least {k + order + 1}, and there are {n}. Add rows."
        )

    # GLS on the OLS residuals gives the same psi, and loses no digits to a large mean.
    together = max(_FLOATS_PER_BLOCK // (n * k), 1)
    blocks = np.split(resid, range(together, resid.shape[1], together), axis=1)
    if method == "ml":
        psi = np.hstack([psi_by_likelihood(block, basis, order) for block in blocks])
    else:
        psi = np.hstack([psi_by_moments(block, order) for block in blocks])
    change, information, squares, loglik = gls_at(psi, resid, basis)
    cov = squares[:, None, None] / (n - k) * inverse(information)
    return SeriesFit(model, coefficients + change, cov, n - k, psi.T, loglik)


def newey_west(y: Any, x: Any, *, lags: int) -> SeriesFit:
    r"""Least squares, with the covariance of Newey and West (1987).

    With residuals :math:`\hat u_t` and :math:`\ell` lags, the covariance is

    .. math:: (X'X)^{-1} \sum_{|t-s| \le \ell} \Big(1 - \frac{|t-s|}{\ell+1}\Big)
              \hat u_t \hat u_s x_t x_s' \; (X'X)^{-1},

    with no correction for degrees of freedom. The χ² test is asymptotic, provided that
    :math:`\ell` grows with the sample and the long-run covariance is not singular.

    Parameters
    ----------
    y, x
        As for :func:`ols`.
    lags : int

    Examples
    --------
    >>> import numpy as np
    >>> import finitesample as fs
    >>> change = fs.datasets.canada_gdp().set_index("year").diff().loc[1901:1987]
    >>> fs.rivals.newey_west(change, np.ones(87), lags=4).pvalue("x0 = 0") < 0.001
    array([ True])
    """
    model, coefficients, resid = _least_squares(y, x)
    covariance = NeweyWest(check_count("lags", lags, most=model.n - 1))
    cov = covariance.of_scores(resid.T[:, :, None] * model.design.basis)
    return SeriesFit(model, coefficients, cov, np.inf)
