import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from moving_averages import canada, moving_average
from scipy import optimize, stats
from support import assert_level, assert_size, reference

import finitesample as fs

Y, X = canada()
JOINT = "constant = 1, trend = 0.02"


def test_canadian_mean_has_the_reference_t_statistics():
    result = fs.sample_split_test(Y, X[["constant"]], "constant = 0", order=1)
    table = result.details["subsamples"]
    assert np.sqrt(table.statistic).tolist() == pytest.approx(
        [3.9273, 3.2615], abs=5e-5
    )
    assert (result.df, result.nobs, result.guarantee) == ((1, 43), 87, "conservative")
    assert result.statistic == table.statistic[1]


@pytest.mark.parametrize(
    ("table", "row", "columns", "hypothesis", "order"),
    [
        ("table9", "p-value", ["constant"], "constant = 0", 1),
        ("table10", "p-value, constant", X.columns, "constant = 0", 1),
        ("table10", "p-value, trend", X.columns, "trend = 0", 1),
        ("table10", "p-value, both", X.columns, "constant = trend = 0", 1),
        ("table11", "p-value", ["constant"], "constant = 0", 2),
    ],
)
def test_canadian_decisions_are_the_papers(table, row, columns, hypothesis, order):
    printed = fs.datasets.printed("DufourTorres1998", table).value.xs(row)
    result = fs.sample_split_test(Y, X[columns], hypothesis, order=order)
    theirs, share = printed.filter(like="subsample"), 0.05 / (order + 1)
    ours = result.details["subsamples"].pvalue
    assert (ours <= share).tolist() == (theirs <= share).tolist()


@pytest.mark.parametrize("hypothesis", ["trend = 0", JOINT])
def test_subsamples_agree_with_statsmodels(hypothesis):
    thirds = reference("moving_average")["thirds"]
    result = fs.sample_split_test(Y, X, hypothesis, order=2)
    for name in ("params", "std_errors"):
        np.testing.assert_allclose(result.details[name], [t[name] for t in thirds])
    pvalues = [third["pvalue"][hypothesis] for third in thirds]
    np.testing.assert_allclose(result.details["subsamples"].pvalue, pvalues)
    assert result.pvalue == pytest.approx(min(3 * min(pvalues), 1))


def test_order_zero_is_the_exact_t_test():
    result = fs.sample_split_test(Y, np.ones(87), "x0 = 2", order=0)
    assert result.pvalue == pytest.approx(stats.ttest_1samp(Y, 2).pvalue)
    assert (result.guarantee, list(result.pvalues.index)) == ("exact", ["f"])


@pytest.mark.parametrize("psi", [[1], [-1], [2], [-2], [-2, 1], [3, 2], [0, 0, -4]])
def test_level_holds_under_errors_that_are_not_invertible(psi):
    rng = np.random.default_rng(1)
    x = np.column_stack([np.ones(25), np.arange(25), rng.normal(size=25)])
    y = x @ [3, 1, -2] + moving_average(rng, 10_000, 25, psi)
    pvalues = fs.sample_split_pvalues(y, x, "x0 = 3, x1 + x2 = -1", order=len(psi))
    rates = {name: (values <= 0.05).mean() for name, values in pvalues.items()}
    assert_level(rates.pop("split"), 10_000)
    assert_size(np.array(list(rates.values())), 10_000)


@pytest.mark.parametrize(
    ("psi", "rival"),
    [
        (1, lambda y, x: fs.rivals.newey_west(y, x, lags=4)),
        (-2, lambda y, x: fs.rivals.gls(y, x, method="moments")),
        (-2, lambda y, x: fs.rivals.gls(y, x, method="ml")),
    ],
)
def test_split_holds_its_level_where_the_asymptotic_tests_do_not(psi, rival):
    y, x = moving_average(np.random.default_rng(2), 2000, 25, [psi]), np.ones(25)
    split = fs.sample_split_pvalues(y, x, "x0 = 0", order=1)["split"]
    assert_level((split <= 0.05).mean(), 2000)
    assert (rival(y, x).pvalue("x0 = 0") <= 0.05).mean() > 0.10


def test_a_batch_gives_the_pvalues_of_its_samples():
    y = moving_average(np.random.default_rng(3), 3, 87, [0.5])
    single = [fs.sample_split_test(row, X, "trend = 0", order=2).pvalue for row in y]
    batch = fs.sample_split_pvalues(y, X, "trend = 0", order=2)
    np.testing.assert_allclose(batch["split"], single)


@given(st.integers(-8, 8), st.integers(-8, 8), st.integers(0, 4))
def test_units_change_nothing(y_power, x_power, order):
    a, b = 10.0**y_power, 10.0**x_power
    restated = f"constant = {a}, trend = {0.02 * a / b}"
    scaled = fs.sample_split_test(a * Y, X * [1, b], restated, order=order)
    plain = fs.sample_split_test(Y, X, JOINT, order=order)
    assert scaled.statistic == pytest.approx(plain.statistic)


@given(st.floats(0, 1e4), st.integers(0, 4))
def test_reversing_time_or_shifting_a_free_coefficient_changes_nothing(shift, order):
    y, x = Y.to_numpy()[::-1] + shift, X.to_numpy()[::-1]
    plain = fs.sample_split_test(Y, X, "trend = 0", order=order)
    turned = fs.sample_split_test(y, x, "x1 = 0", order=order)
    assert turned.pvalue == pytest.approx(plain.pvalue)


def test_a_constraint_and_a_repeated_restriction_match_the_text():
    expected = fs.sample_split_test(Y, X, JOINT, order=1)
    right = pd.Series([1, 0.02])
    for same in (
        optimize.LinearConstraint(np.eye(2), right, right),
        [JOINT, "2*constant = 2"],
    ):
        result = fs.sample_split_test(Y, X, same, order=1)
        assert (result.pvalue, result.df) == (
            pytest.approx(expected.pvalue),
            expected.df,
        )


def test_estimates_that_meet_the_null_have_pvalue_one():
    y = [1, 2, -1, -2, 3, 5, -3, -5]
    result = fs.sample_split_test(y, np.ones(8), "x0 = 0", order=1)
    assert (result.statistic, result.pvalue) == (pytest.approx(0), 1)


def test_short_subsample_is_named():
    with pytest.raises(
        ValueError, match=r"Subsample 3 of 3 is too short.*2 rows.*9 rows"
    ):
        fs.sample_split_test(Y[:8], X[:8], "trend = 0", order=2)
    assert fs.sample_split_test(Y[:9], X[:9], "trend = 0", order=2).df == (1, 1)
    with pytest.raises(ValueError, match="Subsample 1 of 1,000,000,001 is too short"):
        fs.sample_split_test(Y, X, "trend = 0", order=10**9)


@pytest.mark.parametrize(
    ("period", "first", "cause"),
    [
        (4, 1, r"subsample 1 of 2 \(rows 1901, 1903.*'season' is zero in every row"),
        (4, 0, r"subsample 2 of 2 \(rows 1902, 1904.*'season' is zero in every row"),
        (2, 0, r"subsample 1 of 2 .*'constant', 'season' are constant"),
    ],
)
def test_seasonal_dummy_is_named_and_the_remedy_works(period, first, cause):
    x = X.assign(season=np.arange(87) % period == first)
    with pytest.raises(ValueError, match=cause + ".*raise the order"):
        fs.sample_split_test(Y, x, "trend = 0", order=1)
    assert fs.sample_split_test(Y, x, "trend = 0", order=2).guarantee == "conservative"


def test_collinearity_and_an_exact_fit_within_a_subsample_are_named():
    odd = Y.index % 2 == 1
    with pytest.raises(ValueError, match=r"subsample 2 .*'trend', 'z' are collinear"):
        fs.sample_split_test(Y, X.assign(z=X.trend + odd * Y**2), "z = 0", order=1)
    with pytest.raises(ValueError, match=r"subsample 2 .*fit y exactly"):
        fs.sample_split_test(Y.where(odd, 7.0), X, "trend = 0", order=1)


def test_a_lag_of_y_gets_no_finite_sample_claim():
    def with_lag(lag, order):
        x = X.assign(past=Y.shift(lag))
        return fs.sample_split_test(Y.iloc[2:], x.iloc[2:], "trend = 0", order=order)

    for lag, order in ((1, 1), (2, 2), (1, 3)):
        with pytest.raises(ValueError, match=r"'past' is .*correlated with the error"):
            with_lag(lag, order)
    for lag, order in ((1, 0), (2, 1)):
        result = with_lag(lag, order)
        assert result.guarantee == "asymptotic"
        assert "not strictly exogenous" in result.notes[-1]
    alone = fs.sample_split_test(Y.iloc[2:], Y.to_numpy()[:-2], "x0 = 0", order=1)
    assert alone.guarantee == "asymptotic"


@pytest.mark.parametrize(
    "past",
    [Y.cumsum().shift(1), Y.shift(1) / 100, Y.shift(1).rolling(2).mean()],
    ids=["lagged level", "other units", "average"],
)
@pytest.mark.parametrize(
    "plain", [{}, {"old": Y.shift(4)}], ids=["alone", "with a lag"]
)
def test_a_lag_in_disguise_gets_no_finite_sample_claim(past, plain):
    y, x = Y.iloc[4:], X.assign(**plain, past=past).iloc[4:]
    with pytest.raises(ValueError, match="'past' comes from past values"):
        fs.sample_split_test(y, x, "past = 0", order=1)
    result = fs.sample_split_test(y, x, "past = 0", order=0)
    assert result.guarantee == "asymptotic"
    assert "not strictly exogenous" in result.notes[-1]


def test_rows_lost_at_the_start_are_counted_and_the_data_is_untouched():
    y, x = Y.diff(), X.copy()
    with pytest.warns(UserWarning, match="Left out 1 incomplete row"):
        result = fs.sample_split_test(y, x, "trend = 0", order=1)
    assert result.nobs == 86
    assert y.equals(Y.diff()) and x.equals(X)


@pytest.mark.parametrize(
    ("y", "x", "hypothesis", "order", "message"),
    [
        (Y.drop(1930), X.drop(1930), "trend = 0", 1, "gap.*1929 to 1931"),
        (Y.mask(Y.index == 1930), X, "trend = 0", 1, "missing.*1930"),
        (Y.astype(str) + "%", X, "trend = 0", 1, "stored as text"),
        (Y, X, "trnd = 0", 1, "Did you mean 'trend'"),
        (Y, X, "trend >= 0", 1, "linear equalities only"),
        (Y, X, "trend*constant = 1", 1, "linear equalities only"),
        (Y, X, "trend = 0, trend = 1", 1, "contradictory"),
        (Y, X, "trend = 0", -1, "order must be at least 0"),
        (Y, X, "trend = 0", 1.5, "order must be a whole number"),
    ],
)
def test_bad_input_is_refused(y, x, hypothesis, order, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fs.sample_split_test(y, x, hypothesis, order=order)


def test_plot_shows_each_subsample_against_its_share_of_the_level():
    result = fs.sample_split_test(Y, X, "trend = 0", order=1)
    points, threshold = result.plot().lines
    np.testing.assert_allclose(points.get_ydata(), result.details["subsamples"].pvalue)
    assert threshold.get_ydata()[0] == 0.025
