"""Bonferroni's and Tippett's rules."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import assert_level, assert_size, reference

import finitesample as fs
from finitesample.inference.induced import adjusted_pvalues

weighted_tests = st.lists(
    st.tuples(st.floats(0, 1), st.floats(0.01, 100)), min_size=1, max_size=6
)


def test_bonferroni_agrees_with_r():
    stored = reference("empty_intersection")["bonferroni"]
    result = fs.induced_test(stored["given"])
    np.testing.assert_allclose(result.details["tests"].adjusted, stored["adjusted"])
    assert result.pvalue == pytest.approx(min(stored["adjusted"]))
    assert (result.statistic, result.guarantee) == (0.004, "conservative")


@pytest.mark.parametrize("pvalues", [[0.02, 0.3, 0.8], [1e-30, 0.5], [1.0, 1.0]])
def test_tippett_agrees_with_scipy(pvalues):
    result = fs.induced_test(pvalues, independent=True)
    expected = stats.combine_pvalues(pvalues, "tippett").pvalue
    assert result.pvalue == pytest.approx(expected, rel=1e-12, abs=0)
    assert result.guarantee == "exact"
    assert "Tippett" in repr(result) and "Bonferroni" not in repr(result)


def rate(pvalues, shares, independent=False):
    combined = adjusted_pvalues(pvalues, np.array(shares), independent).min(axis=-1)
    return np.mean(combined <= 0.05)


def test_weighted_tippett_is_exact_for_independent_tests():
    pvalues = np.random.default_rng(0).random((1_000_000, 3))
    assert_size(rate(pvalues, [0.7, 0.2, 0.1], independent=True), len(pvalues))


def test_bonferroni_spends_its_whole_level_only_on_tests_that_never_agree():
    uniform = np.random.default_rng(1).random(200_000)
    assert_size(rate(np.c_[uniform, 1 - uniform], [0.8, 0.2]), len(uniform))
    assert_level(rate(np.c_[uniform, uniform], [0.8, 0.2]), len(uniform), alpha=0.04)


@given(weighted_tests, st.booleans(), st.floats(1e-8, 1e8))
def test_order_and_the_scale_of_weights_do_not_matter(tests, independent, scale):
    pvalues, weights = np.array(tests).T
    result = fs.induced_test(pvalues, weights=weights, independent=independent)
    other = fs.induced_test(
        pvalues[::-1], weights=scale * weights[::-1], independent=independent
    )
    assert other.pvalue == pytest.approx(result.pvalue)


@given(weighted_tests)
def test_tippett_lies_between_the_smallest_pvalue_and_bonferroni(tests):
    pvalues, weights = np.array(tests).T
    tippett = fs.induced_test(pvalues, weights=weights, independent=True).pvalue
    bonferroni = fs.induced_test(pvalues, weights=weights).pvalue
    assert pvalues.min() - 1e-12 <= tippett <= bonferroni + 1e-12


@pytest.mark.parametrize("independent", [False, True])
def test_a_test_without_weight_is_left_out(independent):
    result = fs.induced_test([0.0, 0.3], weights=[0, 2], independent=independent)
    assert (result.pvalue, result.statistic) == pytest.approx((0.3, 0.3))


def test_labelled_weights_are_matched_by_label():
    pvalues = pd.Series({"odd": 0.03, "even": 0.5})
    result = fs.induced_test(pvalues, weights={"even": 1, "odd": 3})
    assert result.pvalue == pytest.approx(0.04)
    labels = [label.get_text() for label in result.plot().get_yticklabels()]
    assert labels == ["odd", "even"]


def test_results_pass_on_their_weakest_guarantee():
    def compared(df):
        return fs.empty_intersection_test([fs.Estimate(v, se=1, df=df) for v in (0, 5)])

    small, large = compared(10), compared(np.inf)
    assert fs.induced_test([small, 0.5], independent=True).guarantee == "conservative"
    assert fs.induced_test([small, large]).guarantee == "asymptotic"
    assert fs.induced_test([small, large], weights=[1, 0]).guarantee == "conservative"
    assert fs.induced_test([small, large]).pvalue == pytest.approx(2 * large.pvalue)


def test_tippett_on_monte_carlo_pvalues_is_not_called_exact():
    # With 19 draws no p-value is below 0.05, so a 5% test of two could never reject.
    extreme = fs.mc_test(2.0, lambda rng, size: rng.random(size), draws=19, rng=0)
    result = fs.induced_test([extreme, extreme], independent=True)
    assert extreme.guarantee == "exact" and result.pvalue > 0.05
    assert result.guarantee == "conservative"
    assert list(result.pvalues.index) == ["bonferroni"] and "Tippett" in repr(result)


def test_a_search_that_stopped_early_is_refused():
    def simulate(theta, rng, size):
        return theta[0] * rng.random(size)

    stopped = fs.mmc_test(0.5, simulate, [(1, 2)], alpha=0.05, draws=99, rng=0)
    with pytest.raises(ValueError, match=r"Test 0 stopped.*without alpha"):
        fs.induced_test([stopped, 0.5])


@pytest.mark.parametrize(
    ("pvalues", "options", "error", "message"),
    [
        ([], {}, ValueError, "empty"),
        (0.05, {}, TypeError, "must be a list"),
        ("0.05", {}, TypeError, "must be a list"),
        (np.full((2, 2), 0.5), {}, TypeError, "must be a list"),
        ([[0.1, 0.2]], {}, TypeError, "single number"),
        ([0.1, np.nan], {}, ValueError, "test 1 is nan"),
        ([0.1, pd.NA], {}, ValueError, "test 1 is nan"),
        ({"a": 5, "b": 0.1}, {}, ValueError, "'a' is 5.*0.05"),
        ([-0.1], {}, ValueError, "between 0 and 1"),
        ([0.1, "3%"], {}, TypeError, "test 1 must be real"),
        ([True, False], {}, TypeError, "single number"),
        (pd.Series([0.1, 0.2], ["a", "a"]), {}, ValueError, "repeat"),
        ([0.1, 0.2], {"weights": [1]}, ValueError, "needs 2"),
        ([0.1, 0.2], {"weights": [2, -1]}, ValueError, "negative"),
        ([0.1, 0.2], {"weights": [0, 0]}, ValueError, "positive"),
        ([0.1, 0.2], {"weights": [1, np.inf]}, ValueError, "finite"),
        ({"a": 0.1}, {"weights": {"b": 1}}, ValueError, "same labels"),
        ([0.1, 0.2], {"weights": {"a": 3, "b": 1}}, ValueError, "same labels"),
        ([0.1], {"independent": "no"}, TypeError, "True or False"),
    ],
)
def test_bad_input(pvalues, options, error, message):
    with pytest.raises(error, match=message):
        fs.induced_test(pvalues, **options)
