"""The usual estimators of a regression with serially correlated errors."""

from typing import Any

import numpy as np

from finitesample._checks import check_choice, check_count, counted
from finitesample.linalg import inverse
from finitesample.model.newey_west import bartlett_sum
from finitesample.model.series_fit import SeriesBatch, SeriesFit, classical_fit
from finitesample.replication.rivals.moving_average import (
    gls_at,
    psi_by_likelihood,
    psi_by_moments,
)

MAX_ORDER = 2
# Samples are searched in blocks of about this many numbers, to bound memory.
_FLOATS_PER_BLOCK = 2**17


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
    return classical_fit(SeriesBatch.from_samples(y, x))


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
    batch = SeriesBatch.from_samples(y, x)
    n, k, basis = batch.x.n, batch.x.k, batch.x.basis
    if n <= k + order:
        raise ValueError(
            f"There are too few rows: MA({order}) errors and {counted(k, 'regressor')} "
            f"need at least {k + order + 1}, and there are {n}. Add rows."
        )

    # GLS on the OLS residuals gives the same psi, and loses no digits to a large mean.
    coefficients, resid = batch.least_squares()
    together = max(_FLOATS_PER_BLOCK // (n * k), 1)
    blocks = np.split(resid, range(together, resid.shape[1], together), axis=1)
    if method == "ml":
        psi = np.hstack([psi_by_likelihood(block, basis, order) for block in blocks])
    else:
        psi = np.hstack([psi_by_moments(block, order) for block in blocks])
    change, information, squares, loglik = gls_at(psi, resid, basis)
    cov = squares[:, None, None] / (n - k) * inverse(information)
    return SeriesFit(batch.x, coefficients + change, cov, n - k, psi.T, loglik)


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
    batch = SeriesBatch.from_samples(y, x)
    lags = check_count("lags", lags, most=batch.x.n - 1)
    coefficients, resid = batch.least_squares()
    cov = bartlett_sum(resid.T[:, :, None] * batch.x.basis, lags)
    return SeriesFit(batch.x, coefficients, cov, np.inf)
