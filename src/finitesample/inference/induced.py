"""One test from several, however they are related (chapter 4)."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from finitesample._checks import as_numbers, counted, listing, quoted
from finitesample._types import Array
from finitesample.inference import claims
from finitesample.inference.claims import Assumptions
from finitesample.inference.evidence import Evidence, NullLaw
from finitesample.inputs.columns import check_distinct
from finitesample.reporting.result import Result, main_pvalue
from finitesample.reporting.words import with_key_columns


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

    To say *which* hypotheses are false, use ``details["holm"]``. The rule of Holm (1979)
    rejects as above, shares the level again among the tests that are left, and repeats.
    Reject each hypothesis whose value there is at most :math:`\alpha`. The familywise
    error rate, or chance of rejecting any true one, is then at most :math:`\alpha`
    whichever are false, on the same conditions as the joint test.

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
        Each of Holm's steps then uses it too, which is called the Holm–Šidák rule.

    Returns
    -------
    Result
        ``statistic`` is the smallest p-value that has any weight. ``details["tests"]``
        has each test's ``pvalue``, its ``weight``, and the ``adjusted`` p-value: the
        overall level at which that test would reject in one step. ``details["holm"]``
        is a Series of Holm's adjusted p-values, which are never larger. The smallest is
        ``pvalue``, and a test with no weight gets 1.

    Examples
    --------
    >>> import finitesample as fs
    >>> round(fs.induced_test([0.01, 0.20, 0.70]).pvalue, 4)
    0.03
    >>> round(fs.induced_test([0.01, 0.20, 0.70], independent=True).pvalue, 4)
    0.0297
    >>> round(fs.induced_test([0.01, 0.20, 0.70], weights=[2, 1, 1]).pvalue, 4)
    0.02
    >>> result = fs.induced_test({"a": 0.01, "b": 0.02, "c": 0.70})
    >>> result.details["holm"].round(4).to_dict()
    {'a': 0.03, 'b': 0.04, 'c': 0.7}
    """
    if not isinstance(independent, bool | np.bool_):
        raise TypeError(f"independent must be True or False, not {independent!r}.")
    tests = by_name(pvalues, "pvalues")
    values = np.array([_pvalue_of(test, name) for name, test in tests.items()])
    shares = level_shares(weights, list(tests))
    adjusted = adjusted_pvalues(values, shares, independent)

    used = [test for test, share in zip(tests.values(), shares, strict=True) if share]
    results = [test for test in used if isinstance(test, Result)]
    grounds, each = claims.combined(results, independent)
    related = (
        " and the tests are independent"
        if independent
        else ", however the tests are related"
    )
    label = "Tippett" if independent else None
    null = NullLaw(grounds, adjusted.min(), assumes=each + related, label=label)
    table = pd.DataFrame(
        {"pvalue": values, "weight": shares, "adjusted": adjusted},
        index=pd.Index(list(tests), name="test", tupleize_cols=False),
    )
    holm = pd.Series(
        holm_pvalues(values, shares, independent), table.index, name="holm"
    )
    smallest = values[shares > 0].min(keepdims=True)
    return Evidence(
        "smallest p-value",
        smallest,
        {"bonferroni": null},
        picture=("adjusted_pvalues", {"table": table.copy()}),
    ).result(
        Assumptions(),
        "Induced test",
        f"the null holds in every test ({len(used):,} in all)",
        tests=with_key_columns(table),
        holm=with_key_columns(holm),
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


def holm_pvalues(pvalues: Array, shares: Array, independent: bool = False) -> Array:
    """The same, when each test that rejects hands its share on to the others."""
    weights = shares / shares.max()
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        # The tests' order of rejection. Their adjusted p-values would tie at 1.
        turn = np.argsort((-np.log1p(-pvalues) if independent else pvalues) / weights)
        left = np.flip(np.flip(weights[turn], -1).cumsum(axis=-1), -1)
        in_turn = np.take_along_axis(pvalues, turn, -1)
        steps = adjusted_pvalues(in_turn, weights[turn] / left, independent)
    # A test is reached only if all those before it have rejected.
    reached = np.maximum.accumulate(steps, axis=-1)
    return np.take_along_axis(reached, np.argsort(turn), -1)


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
        if main_pvalue(test)[1].at_least:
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
