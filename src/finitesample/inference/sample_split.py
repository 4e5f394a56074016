"""Tests and sets under moving-average errors, by splitting the sample (chapter 4)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from finitesample._checks import (
    check_count,
    check_probability,
    counted,
    listing,
    quoted,
)
from finitesample._types import Array, Mask
from finitesample.inference.claims import Assumptions, Grounds
from finitesample.inference.evidence import Evidence, NullLaw
from finitesample.inference.sets.intervals import covered, fieller
from finitesample.linalg import first_dependency, within_span
from finitesample.model.quantities import read_one
from finitesample.model.regressions import Regressions
from finitesample.model.review import review
from finitesample.model.series_fit import (
    Regressors,
    SeriesBatch,
    SeriesFit,
    classical_fit,
    f_test,
    linear_estimates,
)
from finitesample.model.time_series import read_series
from finitesample.reporting.confidence_set import ConfidenceSet
from finitesample.reporting.result import Result


def sample_split_test(y: Any, x: Any, hypothesis: Any, *, order: int) -> Result:
    r"""Test a linear hypothesis in a regression whose errors are a moving average.

    Under MA(:math:`q`) errors, rows more than :math:`q` apart are independent. So the
    rows are dealt in turn into :math:`q + 1` subsamples, in each of which the ordinary
    F test is exact. With :math:`\pi_i` the p-value of subsample :math:`i`,

    .. math:: p = \min\{1,\ (q + 1)\min_i \pi_i\}

    (Dufour and Torrès 1998, section 5). This is conservative in a sample of any size
    if the errors are normal and the regressors strictly exogenous. The moving average
    is never estimated, and need not be invertible. :func:`sample_split_set` gives the
    values of a coefficient that this test does not reject.

    Parameters
    ----------
    y : Series or array
        Consecutive observations, oldest first. Incomplete rows at the start, such as
        differences leave, are left out with a warning.
    x : DataFrame or array
        The regressors. No constant is added. A lag of ``y`` is refused if it is no
        longer than ``order``, and otherwise makes the p-value asymptotic. Any other
        linear function of past ``y``, such as the lagged level when ``y`` is a
        difference, is refused unless ``order`` is zero.
    hypothesis : str, LinearConstraint, or a list of these
        Linear equalities, such as ``"trend = 0"`` or ``"a = b = 1"``.
    order : int
        :math:`q`, or any upper bound on it. Zero gives the ordinary F test.

    Returns
    -------
    Result
        ``statistic`` and ``df`` belong to the subsample with the smallest p-value.
        ``details`` holds three tables with one row a subsample: ``subsamples`` (its
        ``rows``, F ``statistic`` and ``pvalue``), ``params`` and ``std_errors``.

    Examples
    --------
    >>> import pandas as pd
    >>> import finitesample as fs
    >>> change = fs.datasets.canada_gdp().set_index("year").diff().loc[1901:1987]
    >>> x = pd.DataFrame({"constant": 1.0, "trend": range(1, 88)}, index=change.index)
    >>> result = fs.sample_split_test(change, x, "trend = 0", order=1)
    >>> result.details["subsamples"].rows.tolist(), result.guarantee
    ([44, 43], 'conservative')
    """
    model = read_series(y, x)
    batch = SeriesBatch.from_model(model)
    null = batch.x.read(hypothesis)
    fits = fit_subsamples(batch, order)
    statistics, pvalues = np.hstack([f_test(fit, null) for fit in fits])
    index = pd.RangeIndex(1, len(fits) + 1, name="subsample")
    rows = [int(fit.df) + batch.x.k for fit in fits]
    table = pd.DataFrame(
        {"rows": rows, "statistic": statistics, "pvalue": pvalues}, index=index
    )

    def by_regressor(values: list[Array]) -> pd.DataFrame:
        return pd.DataFrame(np.vstack(values), index, batch.x.table.columns)

    strongest = int(pvalues.argmin())
    separate = listing(f"{pvalue:.4f}" for pvalue in pvalues)
    assumed, grounds, assumes = split_terms(model, order, null.involves)
    law = NullLaw(grounds, bonferroni(pvalues), assumes=assumes)
    laws = {"bonferroni" if order else "f": law}
    return Evidence(statistics[[strongest]], laws).result(
        assumed,
        title="Sample-split test",
        null_hypothesis=null.description,
        statistic_name="F",
        df=(len(null.equalities.value), fits[strongest].df),
        nobs=model.n,
        details={
            "subsamples": table,
            "params": by_regressor([fit.params for fit in fits]),
            "std_errors": by_regressor([fit.std_errors for fit in fits]),
        },
        notes=(
            f"Subsample p-values: {separate}. F is that of subsample {strongest + 1}.",
        ),
        picture=("subsamples", {"pvalues": pvalues}),
    )


def sample_split_pvalues(
    y: Any, x: Any, hypothesis: Any, *, order: int
) -> dict[str, Array]:
    """The p-values of :func:`sample_split_test` for many samples at once.

    A :ref:`batch form <batch-forms>`, with that test's formula (Dufour and Torrès 1998,
    section 5). ``y`` is an array of shape (samples, rows). Under normal moving-average
    errors each subsample's p-value is exact, and the test's is conservative.

    Returns
    -------
    dict
        The test's p-values under ``"split"``, and those that it combines under
        ``"subsample 1"``, ``"subsample 2"`` and so on.

    Examples
    --------
    >>> import numpy as np
    >>> import finitesample as fs
    >>> y = np.random.default_rng(0).standard_normal((200, 25))
    >>> pvalues = fs.sample_split_pvalues(y, np.ones(25), "x0 = 0", order=1)
    >>> list(pvalues), pvalues["split"].shape
    (['split', 'subsample 1', 'subsample 2'], (200,))
    """
    batch = SeriesBatch.from_samples(y, x)
    null = batch.x.read(hypothesis)
    pvalues = np.array([f_test(fit, null)[1] for fit in fit_subsamples(batch, order)])
    separate = {f"subsample {i}": row for i, row in enumerate(pvalues, start=1)}
    return {"split": bonferroni(pvalues)} | separate


def split_terms(
    model: Regressions, order: int, tested: Mask
) -> tuple[Assumptions, Grounds, str]:
    """A review of the data, the grounds of the split's guarantee, and its conditions."""
    errors = f"a moving average of order at most {order}" if order else "independent"
    return (
        Assumptions(review=review(model, tested, memory=order), over_time=errors),
        Grounds.NORMAL_BOUND if order else Grounds.NORMAL_LAW,
        "the regressors are strictly exogenous and the errors are normal, with "
        f"constant variance, and {errors}",
    )


def bonferroni(pvalues: Array) -> Array:
    """The split's p-values, from one row of them for each subsample."""
    return np.minimum(len(pvalues) * pvalues.min(axis=0), 1.0)


def fit_subsamples(batch: SeriesBatch, order: int) -> list[SeriesFit]:
    """OLS on each of ``order + 1`` subsamples, to which the rows are dealt in turn."""
    step = check_count("order", order) + 1
    n, k = batch.x.n, batch.x.k
    if n < step * (k + 1):
        shortest = max(n - step * k, 0) + 1
        raise ValueError(
            f"Subsample {shortest} of {step:,} is too short: it has "
            f"{counted(len(range(shortest - 1, n, step)), 'row')}, and with "
            f"{counted(k, 'regressor')} needs {k + 1}. So order={order} needs at least "
            f"{step * (k + 1):,} rows in all, and there are {n}. Add rows or remove "
            "regressors, or lower the order if the errors allow it."
        )
    fits = []
    for first in range(step):
        table, y = batch.x.table.iloc[first::step], batch.y[first::step]
        where = f"subsample {first + 1} of {step} (rows {listing(table.index, 3)})"
        _check_subsample_regressors(table, where)
        x = Regressors(table, batch.x.equation)
        if within_span(y, x.basis).any():
            raise ValueError(
                f"In {where} the regressors fit y exactly, so there is no error to "
                "test. Check whether those values were filled in or repeated."
            )
        fits.append(classical_fit(SeriesBatch(y, x)))
    return fits


def _check_subsample_regressors(x: pd.DataFrame, where: str) -> None:
    """Refuse regressors that the whole sample tells apart, and a subsample does not."""
    involved = x.columns[first_dependency(x.to_numpy())]
    if involved.empty:
        return
    last = involved[-1]
    if len(involved) == 1:
        cause = f"regressor {last!r} is zero in every row"
    elif (x[involved].nunique() == 1).all():
        cause = f"regressors {quoted(involved)} are constant, and so collinear"
    else:
        cause = f"regressors {quoted(involved)} are collinear"
    raise ValueError(
        f"In {where} {cause}. If seasonal dummies are the cause, raise the order until "
        "order + 1 shares no factor with the number of seasons: a larger order is "
        f"always valid. Otherwise remove {last!r}."
    )


def sample_split_set(
    y: Any, x: Any, quantity: str, *, order: int, level: float = 0.95
) -> ConfidenceSet:
    r"""Every value of a quantity that :func:`sample_split_test` does not reject.

    Each of the :math:`q + 1` subsamples gives a t interval of level
    :math:`1 - \alpha/(q + 1)`, with centre :math:`\hat\gamma_i` and half-width
    :math:`c_i`. The set is what they have in common (Dufour and Torrès 1998, sections
    3 and 5.2.4):

    .. math:: \bigl[\max_i(\hat\gamma_i - c_i),\ \min_i(\hat\gamma_i + c_i)\bigr].

    For a ratio, each subsample gives Fieller's set instead, as in
    :func:`confidence_set`, and the result may be unbounded or in pieces. Either is
    conservative in a sample of any size, if the errors are a normal moving average and
    the regressors strictly exogenous.

    The set is empty if the subsamples share no value. That has probability at most
    :math:`\alpha` when the model is true, so it is evidence against the model. A very
    short set is a near miss of the same kind, and not a precise estimate.

    Parameters
    ----------
    y, x, order
        As for :func:`sample_split_test`. Order zero gives the ordinary, exact set.
    quantity : str
        A linear function of the coefficients, such as ``"trend"`` or ``"a + 10*b"``, or
        a ratio of two, such as ``"a / (1 - b)"``.
    level : float
        The confidence level :math:`1 - \alpha`.

    Returns
    -------
    ConfidenceSet
        Its ``estimate`` is from OLS on all the rows, and need not be in the set.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import finitesample as fs
    >>> change = fs.datasets.canada_gdp().set_index("year").diff().loc[1901:1987]
    >>> x = pd.DataFrame({"constant": 1.0, "trend": range(1, 88)}, index=change.index)
    >>> found = fs.sample_split_set(change, x, "trend", order=1)
    >>> np.round(found.intervals, 1).tolist(), found.guarantee
    ([[2.0, 13.4]], 'conservative')
    """
    alpha = 1 - check_probability("level", level)
    model = read_series(y, x)
    wanted = read_one(model, quantity)
    if wanted.ratio is None:
        raise ValueError(
            f"The quantity {wanted.text!r} is neither a linear function of the "
            "coefficients nor a ratio of two, so no subsample has an exact test of it. "
            "For a function such as exp(a), find the set for a and transform its ends."
        )
    batch = SeriesBatch.from_model(model)
    fits = fit_subsamples(batch, order)
    assumed, grounds, assumes = split_terms(model, order, wanted.involves(model))
    claim = assumed.claim(grounds, assumes)

    each = [_kept(fit, wanted.ratio, alpha / len(fits)) for fit in fits]
    shared = covered(np.vstack(each), times=len(fits))
    estimate = float(wanted.function(classical_fit(batch).params[0]))
    values = _values_to_draw(shared if shared.size else np.vstack(each), estimate)
    pvalues = bonferroni(np.array([_pvalues(f, wanted.ratio, values) for f in fits]))

    method = "t interval" if wanted.is_linear else "Fieller set"
    if order:
        method = f"overlap of {len(fits)} subsamples' {method}s"
    disagreement = (
        "The subsamples disagree: look for a seasonal pattern that the regressors miss, "
        "or for errors that are not as assumed. If the model is true, that happens with "
        f"probability at most {100 * alpha:g}%."
    )
    return ConfidenceSet(
        quantity=wanted.text,
        intervals=tuple(map(tuple, shared)),
        estimate=estimate,
        level=float(level),
        guarantee=claim.guarantee,
        notes=(*([] if shared.size else [disagreement]), *assumed.review.notes),
        _assumes=claim.assumes,
        _method=f"the {method}; {assumed.review.rows(model.n)}",
        _curve=(values, pvalues) if values.size else None,
    )


def _kept(fit: SeriesFit, ratio: Array, alpha: float) -> Array:
    """The values θ of a / b at which one subsample's t test keeps a - θb = 0.

    A linear function has b = 1, and then this is the t interval.
    """
    estimates, cov = linear_estimates(fit, ratio)
    return fieller(estimates, stats.t.isf(alpha / 2, fit.df) ** 2 * cov)


def _pvalues(fit: SeriesFit, ratio: Array, values: Array) -> Array:
    """That test's p-value at each θ."""
    estimates, cov = linear_estimates(fit, ratio)
    lines = np.column_stack([np.ones_like(values), -values])
    variances = np.maximum(((lines @ cov) * lines).sum(axis=1), 0)
    with np.errstate(divide="ignore"):
        return np.asarray(stats.f.sf((lines @ estimates) ** 2 / variances, 1, fit.df))


def _values_to_draw(intervals: Array, estimate: float) -> Array:
    """A grid that spans the estimate and every finite end; none if there is no end."""
    marks = np.append(intervals, estimate)
    marks = np.unique(marks[np.isfinite(marks)])
    if len(marks) < 2:
        return np.empty(0)
    margin = 0.5 * np.ptp(marks)
    return np.union1d(np.linspace(marks[0] - margin, marks[-1] + margin, 400), marks)
