"""The robust Wald test: other programs, invariances, level, and bad input."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from support import assert_size, grunfeld_system, reference

import finitesample as fs

OPTIONS = {
    "classical": {"cov": "classical"},
    "hc": {"cov": "hc"},
    "hac1": {"lags": 1},
    "hac4": {"lags": 4},
}
SEEDS = st.integers(0, 2**32 - 1)


def statistics(system, regressor, **more):
    return {
        name: fs.robust_wald_test(system, regressor, draws=0, **kind, **more).statistic
        for name, kind in OPTIONS.items()
    }


def deciles():
    data = fs.datasets.size_deciles().set_index("month").loc["1965-01":"1994-12"]
    excess = data.filter(regex=r"^d\d").sub(data.rf, axis=0)
    return fs.System(excess, data[["mkt_rf"]].assign(alpha=1))


def klem():
    data = fs.datasets.klem()
    costs = pd.DataFrame({i: data["P" + i] * data["Q" + i] for i in "KLEM"})
    prices = {"p" + i: np.log(data["P" + i] / data.PM) for i in "KLE"}
    x = pd.DataFrame({"constant": 1, **prices, "year": data.year})
    return costs.div(costs.sum(axis=1), axis=0), x


def sample(seed=0, n=30, p=3):
    rng = np.random.default_rng(seed)
    x = np.column_stack([np.ones(n), rng.normal(size=(n, 2))])
    return rng.standard_t(5, (n, p)) + x[:, 1:2], x


def test_agrees_with_sandwich():
    stored = reference("robust_wald")
    assert statistics(deciles(), "alpha") == pytest.approx(stored["deciles"], rel=1e-9)
    # R was given the system without K, and the test drops M.
    ours = statistics(fs.System(*klem()), "year")
    assert ours == pytest.approx(stored["klem_without_K"], rel=1e-6)


def test_agrees_with_statsmodels():
    system = fs.System.from_formulas("infl ~ unemp + tbilrate", fs.datasets.us_macro())
    stored = reference("robust_wald_statsmodels")["unemp"]
    assert statistics(system, "unemp") == pytest.approx(stored, rel=1e-9)


def test_j1_and_j2_are_one_test():
    system = deciles()
    j1 = fs.robust_wald_test(system, "alpha", cov="classical", draws=0)
    j2 = fs.uniform_linear_test(system, [[0, 1]], draws=0)
    assert j1.statistic == pytest.approx(358 * np.expm1(j2.statistic / 360))
    assert j1.pvalue == pytest.approx(j2.pvalue)


@given(
    SEEDS,
    st.lists(st.floats(0.05, 5) | st.floats(-5, -0.05), min_size=2, max_size=5),
    st.sampled_from([0, 1]),
)
@pytest.mark.slow
def test_any_equation_of_nonzero_weight_can_be_dropped(seed, weights, total):
    weights = np.array([0, *weights])
    y, x = sample(seed, p=len(weights))
    y[:, -1] = (x[:, total] - y[:, :-1] @ weights[:-1]) / weights[-1]
    system = fs.System(y, x)
    result = fs.robust_wald_test(system, 2, draws=0)
    assert_allclose(result.details["weights"], weights, rtol=1e-7)
    assert result.df == len(weights) - 1

    expected = statistics(system, 2)
    for equation in range(1, len(weights)):
        assert statistics(system, 2, drop=equation) == pytest.approx(expected, rel=1e-6)
    with pytest.raises(ValueError, match="'y0', of weight zero"):
        fs.robust_wald_test(system, 2, drop=0)
    with pytest.raises(ValueError, match=f"'x{total}' cannot all be zero"):
        fs.robust_wald_test(system, total)


@given(SEEDS, st.sampled_from([1e-8, 1, 1e8]), st.sampled_from([1e-8, 1, 1e8]))
def test_units_mixing_and_other_coefficients_change_nothing(seed, y_unit, x_unit):
    y, x = sample(seed)
    rng = np.random.default_rng(seed)
    mixing = np.linalg.qr(rng.normal(size=(3, 3)))[0] * [1, 3, 10]
    other = (y @ mixing + x[:, :2] @ rng.normal(size=(2, 3))) * y_unit
    changed = fs.System(other, x * [1, 1 / x_unit, x_unit])
    assert statistics(changed, 2) == pytest.approx(statistics(fs.System(y, x), 2))


def test_the_simulated_pvalue_does_not_depend_on_the_equation_dropped():
    system = fs.System(*klem())
    options = {"errors": stats.expon(), "draws": 199, "rng": 0}
    pvalues = {
        fs.robust_wald_test(system, "year", drop=name, **options).pvalue
        for name in "KLEM"
    }
    assert len(pvalues) == 1


@pytest.mark.parametrize("errors", ["normal", stats.expon()], ids=["normal", "skewed"])
def test_monte_carlo_holds_its_level_where_chi_square_does_not(errors):
    x, mixing = sample(n=20)[1], np.triu(np.ones((4, 4)))

    def experiment(rng, size):
        shape = (size, 20, 4)
        w = (
            rng.normal(size=shape)
            if errors == "normal"
            else rng.exponential(1, shape) - 1
        )
        y = x[:, 1:2] + w @ mixing
        return fs.robust_wald_pvalues(
            y, x, 0, lags=[0, 3], draws=19, errors=errors, rng=rng
        )

    rates = fs.rejection_rates(experiment, replications=2000, rng=0).rate
    assert_size(rates.xs("mc", level=1), 2000)
    assert (rates.xs("asymptotic", level=1) > 0.12).all()
    if errors == "normal":
        assert_size(rates["J1", "f"], 2000)


def test_a_batch_of_one_matches_the_test():
    y, x = sample()
    batch = fs.robust_wald_pvalues(y[None], x, 2, lags=2, draws=99, rng=3)
    for label, options in (("J1", {"cov": "classical"}), ("J4 (2 lags)", {"lags": 2})):
        result = fs.robust_wald_test(fs.System(y, x), 2, draws=99, rng=3, **options)
        for kind, pvalue in result.pvalues.items():
            assert batch[label, kind][0] == pytest.approx(pvalue)


@pytest.mark.parametrize(
    ("options", "kind", "guarantee"),
    [
        ({}, "mc", "exact"),
        ({"draws": 0}, "asymptotic", "asymptotic"),
        ({"cov": "classical"}, "f", "exact"),
        ({"cov": "classical", "errors": stats.t(5)}, "mc", "exact"),
        ({"cov": "classical", "errors": stats.t(5), "draws": 0}, "f", "asymptotic"),
    ],
)
def test_the_guarantee_is_what_the_theory_allows(options, kind, guarantee):
    result = fs.robust_wald_test(fs.System(*sample()), 2, rng=0, **options)
    assert (result.pvalue, result.guarantee) == (result.pvalues[kind], guarantee)


def test_the_result_says_what_exactness_assumes():
    text = " ".join(repr(fs.robust_wald_test(fs.System(*sample()), 2, rng=0)).split())
    assert "normal, independent across rows" in text
    assert "autocorrelation of unknown form the test is only asymptotic" in text


def test_a_lagged_dependent_variable_removes_the_guarantee():
    y, x = sample()
    system = fs.System(y[1:], np.column_stack([x[1:], y[:-1, 0]]))
    assert fs.robust_wald_test(system, 2, draws=19, rng=0).guarantee == "asymptotic"


def test_estimates_that_meet_the_null_give_a_pvalue_of_one():
    y, x = sample()
    y -= np.outer(x[:, 2], np.linalg.lstsq(x, y)[0][2])
    result = fs.robust_wald_test(fs.System(y, x), 2, rng=0)
    assert result.statistic == pytest.approx(0, abs=1e-20)
    assert (result.pvalues == 1).all()


@pytest.mark.parametrize(("n", "lags"), [(25, 2), (60, 3), (100, 4), (360, 5)])
def test_the_default_lags(n, lags):
    result = fs.robust_wald_test(fs.System(*sample(n=n)), 2, draws=0)
    assert result.details["lags"] == lags


def test_a_system_that_nearly_adds_up_is_left_whole_unless_asked():
    whole = fs.robust_wald_test(deciles(), "alpha", draws=0)
    assert (whole.df, whole.details["weights"]) == (10, None)
    part = fs.robust_wald_test(deciles(), "alpha", drop="d10", draws=0)
    assert part.df == 9
    assert "every equation kept" in part.null_hypothesis


def test_rounded_shares_get_a_warning_that_drop_overrides():
    shares, x = klem()
    system = fs.System(shares.round(5), x)
    with pytest.warns(UserWarning, match="rounding.*drop='M'"):
        result = fs.robust_wald_test(system, "year", draws=0)
    exact = fs.robust_wald_test(fs.System(shares, x), "year", draws=0)
    assert result.statistic == pytest.approx(exact.statistic, rel=0.01)
    assert result.details["adding_up"] == "rounded"
    assert fs.robust_wald_test(system, "year", drop="K", draws=0).df == 3
    assert fs.robust_wald_test(system, "year", drop=[], draws=0).df == 4


def test_a_study_is_refused_only_if_its_statistics_do_not_exist():
    shares, x = klem()
    rounded = shares.round(4).to_numpy()
    found = fs.robust_wald_pvalues(rounded[None], x, "constant", draws=0)
    assert np.isfinite(found["J3", "asymptotic"]).all()
    for batch in ([shares, rounded], [rounded, shares]):
        with pytest.raises(ValueError, match="Simulate a system that does not add up"):
            fs.robust_wald_pvalues(np.array(batch), x, "year", draws=0)


def test_two_identities_cost_two_equations():
    y, x = sample(p=6)
    y[:, 2], y[:, 5] = 1 - y[:, 0] - y[:, 1], x[:, 1] - y[:, 3] - y[:, 4]
    system = fs.System(y, x)
    assert statistics(system, 2) == pytest.approx(statistics(system, 2, drop=[0, 3]))
    for drop in (None, [0, 3]):
        with pytest.raises(ValueError, match="'x1' cannot all be zero"):
            fs.robust_wald_test(system, 1, drop=drop)
    with pytest.raises(ValueError, match="'y3', 'y4', 'y5' still add up"):
        fs.robust_wald_test(system, 2, drop=0)


def test_a_gap_is_refused_only_by_a_test_that_uses_lags():
    y, x = sample()
    years = pd.DataFrame(y, index=pd.period_range("1990", periods=30, freq="Y"))
    skipped = fs.System(years.drop(years.index[10]), np.delete(x, 10, axis=0))
    y[10, 0] = np.nan
    with pytest.warns(UserWarning, match="Dropped 1 row"):
        incomplete = fs.System(y, x, missing="drop")
    for system in (skipped, incomplete):
        with pytest.raises(ValueError, match="has a gap"):
            fs.robust_wald_test(system, 2)
        assert fs.robust_wald_test(system, 2, cov="hc", draws=0).nobs == 29


def test_rows_lost_at_the_start_are_not_counted():
    y, x = sample()
    expected = statistics(fs.System(y[2:], x[2:]), 2)
    x[:2, 1] = np.nan
    with pytest.warns(UserWarning, match="Dropped 2 rows"):
        system = fs.System(y, x, missing="drop")
    assert statistics(system, 2) == pytest.approx(expected)


@pytest.mark.parametrize("rows", [1, 3])
def test_a_coefficient_that_rests_on_a_few_rows_has_no_robust_covariance(rows):
    group = np.arange(30) < rows
    system = fs.System(sample()[0], np.column_stack([group, ~group]))
    with pytest.raises(ValueError, match=f"those rows allow {rows - 1}"):
        fs.robust_wald_test(system, 0)
    assert fs.robust_wald_test(system, 0, cov="classical", draws=0).df == 3


def test_more_equations_than_the_rows_allow():
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(48), rng.normal(size=(48, 3))])
    with pytest.raises(ValueError, match="at least 54 rows, and there are 48"):
        fs.robust_wald_test(fs.System(rng.normal(size=(48, 50)), x), 0)


def test_the_regressors_must_be_common():
    with pytest.raises(ValueError, match="same regressors"):
        fs.robust_wald_test(grunfeld_system(), "value")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"lags": 25}, ValueError, "too many for 25 rows"),
        ({"lags": -1}, ValueError, "at least 0"),
        ({"lags": 1.5}, TypeError, "whole number"),
        ({"cov": "hc", "lags": 2}, ValueError, "uses no lags"),
        ({"cov": "HC3"}, ValueError, "cov must be one of"),
        ({"regressor": "yaer"}, ValueError, "Did you mean 'year'"),
        ({"regressor": "constant"}, ValueError, "cannot all be zero"),
        ({"drop": "m"}, ValueError, "Did you mean 'M'"),
        ({"drop": True}, TypeError, "by name or by position"),
        ({"drop": []}, ValueError, "singular"),
        ({"drop": list("KLEM")}, ValueError, "leaves no equation"),
        ({"draws": 10**9}, ValueError, "past the limit"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        fs.robust_wald_test(fs.System(*klem()), **{"regressor": "year"} | options)


def one_day_event(n):
    """A constant, a slope, and a dummy for row 7."""
    rng = np.random.default_rng(0)
    return rng, np.column_stack([np.ones(n), rng.normal(size=n), np.arange(n) == 7])


@pytest.mark.parametrize("cov", ["hc", "hac"])
def test_only_a_coefficient_that_rests_on_a_row_of_leverage_one_is_invalid(cov):
    rng, x = one_day_event(60)
    system = fs.System(rng.normal(size=(60, 2)), x)
    event, slope = (fs.robust_wald_test(system, j, cov=cov, rng=0) for j in (2, 1))
    assert event.summary().guarantee.tolist() == ["invalid", "exact"]
    assert event.pvalue == event.pvalues["mc"]
    assert "leverage one (7)" in str(event.notes)
    assert "only asymptotic" not in str(event.notes)
    assert slope.summary().guarantee.tolist() == ["asymptotic", "exact"]
    assert "only asymptotic" in str(slope.notes)
    with pytest.raises(ValueError, match=r"leverage one.*Use draws=999"):
        fs.robust_wald_test(system, 2, cov=cov, draws=0)
    assert fs.robust_wald_test(system, 2, cov="classical", draws=0).guarantee == "exact"


def test_leverage_one_is_seen_however_the_regressors_are_written():
    rng, x = one_day_event(60)
    x[:, 2] = 1e6 * (x[:, 1] + x[:, 2])
    system = fs.System(rng.normal(size=60), x)
    labels = [
        fs.robust_wald_test(system, j, draws=19, rng=0).summary().guarantee.iloc[0]
        for j in range(3)
    ]
    assert labels == ["asymptotic", "invalid", "invalid"]


def test_at_leverage_one_the_draws_hold_the_level_but_only_under_their_own_law():
    rng, x = one_day_event(300)
    y = rng.normal(size=(500, 300, 1))

    def rates(y):
        found = fs.robust_wald_pvalues(y, x, 2, lags=[0, 5], draws=19, rng=1)
        return (pd.DataFrame(found) <= 0.05).mean().drop("J1").unstack()

    assert (rates(y)["asymptotic"] > 0.8).all()
    assert_size(rates(y)["mc"], 500)
    y[:, 7] *= 3
    assert (rates(y)["mc"] > 0.3).all()
