"""Holm's adjusted p-values."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import assert_level, assert_size, reference

import finitesample as fs
from finitesample.inference.induced import adjusted_pvalues, holm_pvalues

# Repeated values make ties, and the ends of each range, common.
weighted_tests = st.lists(
    st.tuples(
        st.sampled_from([0, 0.01, 0.02, 0.6, 1]) | st.floats(0, 1),
        st.sampled_from([0, 1, 2]) | st.floats(1e-6, 100),
    ),
    min_size=1,
    max_size=5,
).filter(lambda tests: any(weight for _, weight in tests))


def holm(pvalues, **options):
    return fs.induced_test(pvalues, **options).details["holm"]


@pytest.mark.parametrize("family", range(3))
def test_agrees_with_r_and_statsmodels(family):
    r, other = reference("holm")[family], reference("holm_statsmodels")[family]
    np.testing.assert_allclose(holm(r["given"]), r["holm"])
    np.testing.assert_allclose(holm(r["given"]), other["holm"])
    np.testing.assert_allclose(holm(r["given"], independent=True), other["holm-sidak"])


@given(weighted_tests, st.booleans())
def test_a_hypothesis_falls_when_every_group_that_holds_it_does(tests, independent):
    pvalues, weights = np.array(tests, dtype=float).T
    worst = np.zeros(len(tests))
    for size in range(1, len(tests) + 1):
        for group in map(list, combinations(range(len(tests)), size)):
            shares = weights[group] / (weights[group].sum() or 1)
            joint = adjusted_pvalues(pvalues[group], shares, independent).min()
            worst[group] = np.maximum(worst[group], joint)
    result = fs.induced_test(pvalues, weights=weights, independent=independent)
    assert result.details["holm"].tolist() == pytest.approx(worst, rel=1e-9)
    assert result.details["holm"].min() == pytest.approx(result.pvalue, rel=1e-12)


def test_names_are_kept_in_the_order_given():
    pvalues = pd.Series({"late": 0.04, "idle": 0.0, "early": 0.015})
    found = holm(pvalues, weights={"early": 3, "late": 1, "idle": 0})
    assert list(found.index) == ["late", "idle", "early"]
    assert found.tolist() == pytest.approx([0.04, 1, 0.02])


@pytest.mark.parametrize("count", range(2, 12))
def test_a_monte_carlo_pvalue_on_the_last_threshold_rejects(count):
    assert holm([0.001] * (count - 1) + [0.05]).max() <= 0.05


def error_rate(pvalues, weights, true, independent=False):
    adjusted = holm_pvalues(pvalues, np.array(weights) / sum(weights), independent)
    return np.mean((adjusted[:, true] <= 0.05).any(axis=1))


@pytest.mark.parametrize("correlation", [-0.19, 0, 0.9])
def test_familywise_error_is_controlled_where_separate_tests_fail(correlation):
    root = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(6))
    noise = np.random.default_rng(0).standard_normal((50_000, 6)) @ root.T
    pvalues = 2 * stats.norm.sf(abs(noise + np.array([0, 0, 0, 0, 3, 8])))
    assert_level(error_rate(pvalues, [1, 2, 3, 4, 5, 6], slice(4)), 50_000)
    assert np.mean((pvalues[:, :4] <= 0.05).any(axis=1)) > 0.08


def test_holm_sidak_spends_the_whole_level_once_the_false_hypotheses_fall():
    pvalues = np.random.default_rng(1).random((200_000, 5)) * [1, 1, 1, 0, 0]
    assert_size(error_rate(pvalues, [1, 2, 3, 9, 9], slice(3), True), 200_000)
