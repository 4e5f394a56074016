"""One test from several, however they are related (chapter 4)."""

from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from finitesample._checks import as_numbers, counted, listing, quoted
from finitesample._types import Array
from finitesample.model.inputs.columns import check_distinct
from finitesample.reporting.result import Guarantee, PValue, Result
from finitesample.reporting.set_figures import plot_adjusted_pvalues

_WEAKEST_FIRST: tuple[Guarantee, ...] = (
    "asymptotic",
    "maximized",
    "conservative",
    "exact",
)
_EACH_PVALUE = {
    "exact": "each p-value is uniform under its own null hypothesis",
    "conservative": "each p-value is valid (exact or conservative) by itself",
    "maximized": "each p-value is valid by itself, every search having found its maximum",
    "asymptotic": "the sample is large enough for each p-value to be valid by itself",
}


def induced_test(
    pvalues: Any, *, weights: Any = None, independent: bool = False
) -> Result:
    r"""Test that several null hypotheses all hold, from a p-value for each.

    Test :math:`i` gets the share :math:`\omega_i` of the level, and the joint null is
    rejected if any test rejects (Dufour and Torrès 1998, section 2.1). By Bonferroni's
    inequality,

    .. math:: \min\bigl(1, \min_i \pi_i / \omega_i\bigr)

    is a conservative p-value, however the tests are related. For independent tests,
    the rule of Tippett (1931) gives the slightly smaller

    .. math:: \min_i \bigl[1 - (1 - \pi_i)^{1/\omega_i}\bigr],

    which is exact if each :math:`\pi_i` is. Either is only as good as the p-values that
    it is given. Give it Results, and it claims no more than the weakest of them. A Monte
    Carlo p-value is exact at a few levels only, so with one Tippett's rule is
    conservative.

    Parameters
    ----------
    pvalues : list, dict or Series
        Of p-values or of :class:`Result` objects.
    weights : list, dict or Series, optional
        Equal by default. They are scaled to sum to one, and a weight of zero leaves a
        test out. Choose them, and the tests, before looking at the data.
    independent : bool
        Use Tippett's rule. Its p-value is printed under his name, but ``pvalues`` and
        ``summary()`` keep it under the key ``"bonferroni"``, as for the other rule.

    Returns
    -------
    Result
        ``statistic`` is the smallest p-value that has any weight. ``details["tests"]``
        has each test's ``pvalue``, its ``weight``, and the ``adjusted`` p-value: the
        overall level at which that test would reject.

    Examples
    --------
    >>> round(fs.induced_test([0.01, 0.20, 0.70]).pvalue, 4)
    0.03
    >>> round(fs.induced_test([0.01, 0.20, 0.70], independent=True).pvalue, 4)
    0.0297
    >>> round(fs.induced_test([0.01, 0.20, 0.70], weights=[2, 1, 1]).pvalue, 4)
    0.02
    """
    if not isinstance(independent, bool | np.bool_):
        raise TypeError(f"independent must be True or False, not {independent!r}.")
    tests = by_name(pvalues, "pvalues")
    values = np.array([_pvalue_of(test, name) for name, test in tests.items()])
    shares = level_shares(weights, list(tests))
    adjusted = adjusted_pvalues(values, shares, independent)

    used = [test for test, share in zip(tests.values(), shares, strict=True) if share]
    results = [test for test in used if isinstance(test, Result)]
    continuous = all(result._headline != "mc" for result in results)
    given = [result.guarantee for result in results]
    given.append("exact" if independent and continuous else "conservative")
    guarantee = min(given, key=_WEAKEST_FIRST.index)
    assumes = _EACH_PVALUE[guarantee] + (
        " and the tests are independent"
        if independent
        else ", however the tests are related"
    )
    entry = PValue(
        float(adjusted.min()),
        guarantee,
        assumes,
        label="Tippett" if independent else None,
    )
    table = pd.DataFrame(
        {"pvalue": values, "weight": shares, "adjusted": adjusted},
        index=pd.Index(list(tests), name="test", tupleize_cols=False),
    )
    return Result(
        title="Induced test",
        null_hypothesis=f"the null holds in every test ({len(used):,} in all)",
        statistic_name="smallest p-value",
        statistic=float(values[shares > 0].min()),
        _entries={"bonferroni": entry},
        _headline="bonferroni",
        details={"tests": table},
        _picture=partial(plot_adjusted_pvalues, table=table.copy()),
    )


def adjusted_pvalues(pvalues: Array, shares: Array, independent: bool = False) -> Array:
    """The overall level at which each test rejects. Tests run along the last axis."""
    # A p-value of 1 or a share of 0 passes through infinity on its way to 1.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if independent:
            adjusted = -np.expm1(np.log1p(-pvalues) / shares)
        else:
            adjusted = np.minimum(pvalues / shares, 1.0)
    return np.where(shares > 0, adjusted, 1.0)


def by_name(items: Any, role: str) -> dict[Hashable, Any]:
    """A list, dict or Series as a dict. A list's items are named by position."""
    if isinstance(items, pd.Series):
        check_distinct([str(label) for label in items.index], f"labels of {role}")
    if isinstance(items, Mapping | pd.Series):
        named = dict(items.items())
    elif (
        isinstance(items, Iterable)
        and not isinstance(items, str | set | pd.DataFrame)
        and getattr(items, "ndim", 1) == 1
    ):
        named = dict(enumerate(items))
    else:
        raise TypeError(
            f"{role} must be a list, a dict or a Series, with one entry an item. "
            f"This {type(items).__name__} is not."
        )
    if not named:
        raise ValueError(f"{role} is empty. Give at least one.")
    return named


def level_shares(weights: Any, names: list[Hashable]) -> Array:
    """The share of the level for each of ``names``."""
    if weights is None:
        return np.full(len(names), 1 / len(names))
    given = by_name(weights, "weights")
    if len(given) != len(names):
        raise ValueError(
            f"weights has {counted(len(given), 'value')}, and needs {len(names):,}: "
            f"one for each of {listing(names)}."
        )
    if isinstance(weights, Mapping | pd.Series):
        if set(given) != set(names):
            raise ValueError(
                f"weights is labelled {quoted(given)}, and not {quoted(names)}. Use "
                "the same labels, or pass a list to match by position."
            )
        given = {name: given[name] for name in names}
    shares = np.array([_number(w, f"Weight {name!r}") for name, w in given.items()])
    if not (np.isfinite(shares).all() and shares.min() >= 0 and shares.max() > 0):
        raise ValueError(
            "weights must be finite, with none negative and at least one positive, "
            f"not {listing(shares)}."
        )
    shares /= shares.max()
    return shares / shares.sum()


def _pvalue_of(test: object, name: Hashable) -> float:
    if isinstance(test, Result):
        if test._entries[test._headline].at_least:
            raise ValueError(
                f"Test {name!r} stopped its search early, so its p-value is only a "
                "lower bound. Run it again without alpha."
            )
        return test.pvalue
    value = _number(test, f"The p-value of test {name!r}")
    if not 0 <= value <= 1:
        raise ValueError(
            f"The p-value of test {name!r} is {value:g}. It must lie between 0 and 1: "
            "write 5% as 0.05, and give 1 to a test that could not be computed."
        )
    return value


def _number(value: object, what: str) -> float:
    if value is None or value is pd.NA:
        return np.nan
    if isinstance(value, bool | np.bool_) or np.ndim(value) != 0:  # type: ignore[arg-type]
        raise TypeError(f"{what} must be a single number, not {value!r}.")
    return float(as_numbers(value, what))
