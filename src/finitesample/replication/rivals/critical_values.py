"""Critical values that allow for moving-average errors: bounds, and simulated ones."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import integrate, linalg, optimize, stats

from finitesample._checks import as_numbers, check_probability
from finitesample._types import Array
from finitesample.inputs.columns import numeric_table
from finitesample.inputs.rows import complete_rows
from finitesample.inputs.timeline import Timeline
from finitesample.linalg import SINGULAR, residual
from finitesample.model.contrasts import Contrasts
from finitesample.model.hypotheses import linear_equalities
from finitesample.model.regressions import Regressions
from finitesample.model.requirements import check_regressors
from finitesample.replication.rivals.moving_average import autocovariances

# The bounds need the eigenvalues of n × n matrices.
MAX_ROWS = 2_000
_RAREST = 1e-6


def zinde_walsh_ullah_bound(
    x: Any, hypothesis: Any, *, psi: ArrayLike, alpha: float = 0.05
) -> float:
    r"""An upper bound on the critical value of the OLS F statistic, given ``psi``.

    For :math:`r` restrictions it is
    :math:`F_\alpha(r, n - k)\,\lambda_{\max}/\lambda_{\min}`, with the extreme
    eigenvalues of the errors' covariance (Zinde-Walsh and Ullah 1987). Under normal
    errors the test is conservative, for any regressors of this shape. Among MA(1)
    errors the bound is largest at :math:`\psi = \pm 1`. It is infinite if the covariance
    is singular to rounding error.

    Parameters
    ----------
    x : DataFrame or array
        The regressors, with at most 2,000 rows.
    hypothesis : str, LinearConstraint, or a list of these
    psi : float or sequence of float
        The moving-average coefficients, from lag 1.
    alpha : float

    Examples
    --------
    >>> import numpy as np
    >>> import finitesample as fs
    >>> round(fs.rivals.zinde_walsh_ullah_bound(np.ones(25), "x0 = 0", psi=1), 2)
    1164.2
    """
    alpha = check_probability("alpha", alpha)
    basis, tested, omega = _checked_problem(x, hypothesis, psi)
    df = tested.shape[1], len(basis) - basis.shape[1]
    roots = linalg.eigvalsh(omega)
    if roots[0] <= SINGULAR * roots[-1]:
        return np.inf
    return float(stats.f.isf(alpha, *df) * roots[-1] / roots[0])


def kiviet_bound(
    x: Any, hypothesis: Any, *, psi: ArrayLike, alpha: float = 0.05
) -> float:
    r"""The exact critical value of the OLS F statistic, given ``x`` and ``psi``.

    Kiviet (1980) tabulates upper bounds on this value. We compute the value itself,
    which is the tightest such bound and not a copy of his. It is the :math:`c` with

    .. math:: P\{u'Hu/r - c\,u'Mu/(n - k) > 0\} = \alpha,

    where :math:`H` projects on the :math:`r` directions tested. The probability is
    Imhof's (1961) integral. Under normal errors the test is exact at this ``psi``, and
    conservative wherever the critical value would be smaller.

    Parameters
    ----------
    x, hypothesis, psi, alpha
        As for :func:`zinde_walsh_ullah_bound`.

    Examples
    --------
    With independent errors it is the usual critical value.

    >>> import numpy as np
    >>> import finitesample as fs
    >>> round(fs.rivals.kiviet_bound(np.ones(25), "x0 = 0", psi=0), 4)
    4.2597
    """
    if not _RAREST <= check_probability("alpha", alpha) <= 1 - _RAREST:
        raise ValueError(
            f"alpha is {alpha}, too near 0 or 1 for Imhof's integral to resolve. Keep "
            f"it at least {_RAREST} from both."
        )
    basis, tested, omega = _checked_problem(x, hypothesis, psi)
    count, df = tested.shape[1], len(basis) - basis.shape[1]
    # With u = Lw for independent w, both sums of squares are quadratic forms in w.
    roots, vectors = linalg.eigh(omega)
    factor = vectors * np.sqrt(np.maximum(roots, 0))
    explained, left = tested.T @ factor, residual(factor, basis)
    numerator, denominator = explained.T @ explained / count, left.T @ left / df

    def excess(log_c: float) -> float:
        form = numerator - np.exp(log_c) * denominator
        return _chance_positive(linalg.eigvalsh(form)) - alpha

    scale = np.trace(numerator) / np.trace(denominator)
    low = high = np.log(scale * stats.f.isf(alpha, count, df))
    while excess(low) <= 0:
        low -= 1
    while excess(high) >= 0:
        high += 1
    return float(np.exp(optimize.brentq(excess, low, high)))


def corrected_critical_value(simulated: ArrayLike, *, alpha: float = 0.05) -> float:
    r"""The critical value that corrects a test's size, from simulated statistics.

    Among :math:`S` statistics simulated at one value of the nuisance parameters, take
    that of rank :math:`(1 - \alpha)S + 1`, rounded up. The answer is the largest of
    these (Dufour and Torrès 1998, section 5.2.2). Rejecting when a statistic reaches
    it holds the level, up to simulation error, at the values tried and no others.

    Parameters
    ----------
    simulated : array
        Statistics under the null hypothesis, with one row for each value of the
        nuisance parameters. A NaN counts as extreme.
    alpha : float

    Examples
    --------
    >>> import numpy as np
    >>> import finitesample as fs
    >>> fs.rivals.corrected_critical_value([np.arange(1, 101), 2 * np.arange(1, 101)])
    192.0
    """
    alpha = check_probability("alpha", alpha)
    statistics = np.atleast_2d(as_numbers(simulated, "simulated"))
    # The slack keeps a product that should be whole from being rounded down.
    extreme = int(alpha * statistics.shape[-1] + 1e-9)
    if statistics.ndim != 2 or not len(statistics) or not extreme:
        raise ValueError(
            f"simulated needs one or more rows, each of at least {np.ceil(1 / alpha):.0f} "
            f"statistics for alpha={alpha}. Its shape is {np.shape(simulated)}."
        )
    ordered = np.sort(np.where(np.isnan(statistics), np.inf, statistics), axis=1)
    return float(ordered[:, -extreme].max())


def _checked_problem(
    x: Any, hypothesis: Any, psi: ArrayLike
) -> tuple[Array, Array, Array]:
    """Bases of the regressors and of the directions tested, and the errors' covariance."""
    table = numeric_table(x, "x", "x")
    if len(table) > MAX_ROWS:
        raise ValueError(
            f"x has {len(table):,} rows, past the limit of {MAX_ROWS:,} for these "
            "bounds. Use sample_split_test, which has no limit."
        )
    complete_rows([table], None)
    check_regressors(table, "the regression")
    weights = np.atleast_1d(as_numbers(psi, "psi"))
    if weights.ndim != 1 or not weights.size or not np.isfinite(weights).all():
        raise ValueError(f"psi must be one finite number for each lag, not {psi!r}.")

    n, rows = len(table), table.index
    # No weight depends on y, so any will do.
    y = pd.DataFrame({"y": np.random.default_rng(0).standard_normal(n)}, rows)
    time = Timeline(rows, np.arange(n))
    model = Regressions(y, {"y": table}, np.ones(n, bool), rows[:0], time)
    tested = Contrasts.of_null(model, linear_equalities(model, hypothesis).forms)
    gamma = np.pad(autocovariances(weights), (0, n))[:n]
    return tested.bases[0], tested.directions, linalg.toeplitz(gamma)


def _chance_positive(weights: Array) -> float:
    """The chance that a weighted sum of independent χ²(1) variables is positive."""
    # Imhof's integral is taken over log u, which serves weights of every size alike.
    log_u = np.linspace(-40, 60, 4001)
    scaled = np.exp(log_u)[:, None] * weights / abs(weights).max()
    angle, decay = np.arctan(scaled).sum(axis=1), np.log1p(scaled**2).sum(axis=1)
    integrand = np.sin(angle / 2) * np.exp(-decay / 4)
    return float(0.5 + integrate.trapezoid(integrand, log_u) / np.pi)
