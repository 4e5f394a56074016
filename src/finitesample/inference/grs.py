"""Is a benchmark portfolio efficient, given a riskless rate? (chapter 3)"""

from typing import Any

import numpy as np
import pandas as pd

from finitesample._checks import counted, quoted
from finitesample._types import Seed
from finitesample.inference.monte_carlo import MonteCarlo
from finitesample.inference.uniform import on_f_scale, uniform_evidence
from finitesample.inference.unknown_rho import over_rho
from finitesample.inputs.adding_up import find_adding_up
from finitesample.inputs.misreads import check_no_dates
from finitesample.inputs.rows import aligned_pair, complete_rows
from finitesample.linalg import (
    orthonormal_basis,
    within_span,
)
from finitesample.model.regressions import Regressions
from finitesample.model.system import read_regressions
from finitesample.model.uniform_hypothesis import read_uniform_hypothesis
from finitesample.reporting.result import Result
from finitesample.simulation.errors import Errors

INTERCEPT = "Intercept"


@over_rho
def grs_test(
    returns: Any,
    factors: Any,
    *,
    draws: int = 999,
    errors: Errors = "normal",
    rng: Seed = None,
    progress: bool | None = None,
) -> Result:
    r"""Test that some portfolio of the factors is mean–variance efficient.

    Regress the excess returns of :math:`p` assets on a constant and the excess returns
    of :math:`K` factors. Efficiency makes all the intercepts :math:`a` zero, and

    .. math::
        F = \frac{n - p - K}{p}\,
        \frac{\hat a'\hat\Sigma^{-1}\hat a}{1 + \bar f'\hat\Omega^{-1}\bar f},

    where :math:`\bar f` and :math:`\hat\Omega` are the factors' mean and covariance,
    and both covariances have divisor :math:`n`. Under normal errors :math:`F` has
    exactly the :math:`F(p, n - p - K)` law (Gibbons, Ross and Shanken 1989). Under any
    other law the p-value is simulated, and is exact if that law is the true one. Both
    need errors that are independent of the factors.

    Parameters
    ----------
    returns, factors : DataFrame, Series or array
        Returns in excess of the riskless rate, with one row a period. The test adds
        the constant.
    draws, errors, rng, progress
        See :ref:`simulation-options`.

    Returns
    -------
    Result
        ``asymptotic`` is the χ² p-value of the likelihood ratio, which its row shows.
        ``details`` holds that ratio as ``lr``, and the intercepts as ``alphas``.

    Examples
    --------
    >>> import finitesample as fs
    >>> data = fs.datasets.size_deciles().set_index("month").loc["1965-01":"1994-12"]
    >>> excess = data.loc[:, "d1":"d10"].sub(data.rf, axis=0)
    >>> result = fs.grs_test(excess, data.mkt_rf, draws=0)
    >>> round(result.statistic, 4), result.df, result.guarantee
    (2.2908, (10, 349), 'exact')
    """
    mc = MonteCarlo.on_data(
        market_model(returns, factors), draws, errors, rng, progress
    )
    hypothesis = read_uniform_hypothesis(mc.model, INTERCEPT, None, None, "grs_test")
    assumed, p = mc.assumptions(), mc.model.p
    lr = uniform_evidence(mc, hypothesis, "lr")
    assets = f"each of {p:,} assets" if p > 1 else "1 asset"
    return on_f_scale(lr, hypothesis).result(
        assumed,
        "Gibbons–Ross–Shanken test",
        f"the intercept is zero for {assets}",
        alphas=pd.Series(hypothesis.estimate[0], mc.model.equations),
        lr=float(lr.statistic[0]),
    )


def market_model(returns: Any, factors: Any, *, rounded: bool = True) -> Regressions:
    """The regressions of ``returns`` on a constant and ``factors``, checked."""
    y, x = aligned_pair(returns, factors, ("returns", "factors"))
    complete_rows([y, x], None)
    check_no_dates(y, "returns")
    check_no_dates(x, "factors")
    (n, p), count = y.shape, x.shape[1]
    if not p or not count:
        raise ValueError("returns and factors each need at least one column.")
    if n <= p + count:
        raise ValueError(
            f"There are too few rows for {counted(p, 'asset')} and "
            f"{counted(count, 'factor')}: that needs at least {p + count + 1} rows, and "
            f"there are {n}. Use a longer period, or group the assets into fewer portfolios."
        )
    constant = within_span(x.to_numpy(), orthonormal_basis(np.ones((n, 1)))[0])
    extra = x.columns[constant | (x.columns == INTERCEPT)]
    if len(extra):
        raise ValueError(
            f"The test adds the intercept itself. Remove {quoted(extra)} from factors."
        )
    x.insert(0, INTERCEPT, 1.0)
    model = read_regressions(y, x)
    if found := find_adding_up(y, x, model.design.basis, rounded=rounded):
        raise ValueError(
            f"The returns of {quoted(found.equations)} {found.manner}: the factors leave "
            "a portfolio of them with no error. Leave one out, as with "
            f"returns.drop(columns={found.spare!r})."
        )
    return model
