"""The statistics, the guarantees, and what bad input gets."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from support import reference

import finitesample as fs

MACRO = fs.datasets.us_macro().assign(constant=1.0)
Y, X = MACRO.tbilrate[:30], MACRO[["constant", "unemp"]][:30]
STATISTICS = ("lm", "lm_star", "f", "box_pierce", "durbin_h")
CASES = [
    case
    for program in ("lmtest", "statsmodels")
    for case in reference(f"godfrey_{program}")["cases"]
]


def run(y=Y, x=X, statistic="lm", **options):
    options = {"order": 1, "draws": 19, "rng": 0} | options
    return fs.godfrey_test(y, x, statistic, **options)


@pytest.mark.parametrize("case", CASES)
def test_agrees_with_other_programs(case):
    lags = {"order": case["order"], "y_lags": case["y_lags"], "draws": 0}
    for statistic in case.keys() & set(STATISTICS):
        expected, options = case[statistic], lags
        if statistic == "box_pierce" and case["y_lags"]:
            # R gives a chi-square p-value here, which does not apply.
            expected, options = expected[:1], lags | {"draws": 1}
        result = run(MACRO[case["y"]], MACRO[case["x"]], statistic, **options)
        ours = [result.statistic, result.pvalue][: len(expected)]
        assert ours == pytest.approx(expected, rel=1e-8, abs=1e-14)
        assert (result.nobs, result.guarantee) == (case["nobs"], "asymptotic")


@given(
    st.sampled_from(STATISTICS),
    st.sampled_from([1e-8, 1e8]),
    st.sampled_from([1e-8, -1.0, 1e8]),
    st.floats(-100, 100),
)
def test_units_and_origins_change_nothing(statistic, y_unit, x_unit, origin):
    plain = run(statistic=statistic, y_lags=1)
    x = X.assign(unemp=x_unit * (X.unemp + origin))[["unemp", "constant"]]
    other = run(y_unit * (Y + origin), x, statistic, y_lags=1)
    assert other.statistic == pytest.approx(plain.statistic)
    assert other.null_distribution == pytest.approx(
        plain.null_distribution, rel=1e-5, nan_ok=True
    )


@given(st.floats(-1e3, 1e3), st.floats(1e-3, 1e3), st.integers(1, 6))
def test_without_lags_the_statistic_is_free_of_beta_and_sigma(beta, sigma, order):
    moved = run(beta * X.unemp + sigma * Y, order=order, draws=0)
    assert moved.statistic == pytest.approx(run(order=order, draws=0).statistic)


def test_a_local_draw_is_the_fitted_model_run_from_the_observed_start():
    shocks = np.resize([1.0, 1, -1, 1, -1, -1, -1], 28)
    z = np.column_stack([X[2:], Y[1:-1], Y[:-2]])
    b, (squares,), _, _ = np.linalg.lstsq(z, Y[2:])
    polynomial = [1, *-b[2:]]
    state = signal.lfiltic([1], polynomial, [Y[1], Y[0]])

    def rebuilt(sign):
        drive = X[2:] @ b[:2] + sign * np.sqrt(squares / 24) * shocks
        series = np.r_[Y[:2], signal.lfilter([1], polynomial, drive, zi=state)[0]]
        return run(series, order=3, y_lags=2).statistic

    def errors(rng, shape):
        # The scale of a law is of no consequence.
        return rng.choice([-7, 7], (shape[0], 1, 1)) * np.resize(shocks, shape[1:])

    drawn = run(order=3, y_lags=2, errors=errors).null_distribution
    assert np.unique(drawn.round(8)) == pytest.approx(sorted(map(rebuilt, (1, -1))))


def test_a_series_that_grows_fast_keeps_its_accuracy():
    y = 1.5 ** np.arange(40) + np.random.default_rng(0).normal(size=40)
    z = np.column_stack([np.ones(38), y[1:-1], y[:-2]])
    # As fixed regressors, the lags pass through other code.
    with pytest.warns(UserWarning, match="all but collinear"):
        expected = run(y[2:], z, order=2).statistic
        lagged = run(y, np.ones(40), order=2, y_lags=2).statistic
    assert lagged == pytest.approx(expected)


def test_guarantees():
    for method in ("lmc", "mmc"):
        fixed = run(method=method, errors=stats.t(5))
        assert (fixed.guarantee, list(fixed.pvalues.index)) == (
            "exact",
            ["asymptotic", "mc"],
        )
    assert run(y_lags=1).guarantee == "asymptotic"
    # Lagged residuals are not exogenous, so the F law is never exact.
    assert run(statistic="f").summary().guarantee.to_dict() == {
        "f": "asymptotic",
        "mc": "exact",
    }


def test_box_pierce_has_no_chi_square_pvalue_with_lags_of_y():
    result = run(statistic="box_pierce", y_lags=1)
    assert (list(result.pvalues.index), result.df) == (["lmc"], None)
    assert "no chi-square p-value" in result.notes[0]
    assert "N(0, 1)" not in result.plot().get_legend_handles_labels()[1]
    with pytest.raises(ValueError, match="wrong even in large samples"):
        run(statistic="box_pierce", y_lags=1, draws=0)


def test_durbin_h_is_refused_when_x_hides_more_of_the_first_lag():
    x = X.assign(average=Y.rolling(4).mean().shift(1))
    with pytest.raises(ValueError, match="Durbin's h does not allow for that"):
        run(Y[4:], x[4:], "durbin_h", y_lags=1)


def test_lm_and_f_have_one_monte_carlo_pvalue():
    options = {"order": 4, "y_lags": 1, "draws": 199}
    assert run(statistic="f", **options).pvalue == run(**options).pvalue


def test_durbin_h_is_signed_and_tested_on_both_sides():
    result = run(MACRO.infl, MACRO.constant, "durbin_h", y_lags=1)
    assert result.statistic < -3
    assert result.pvalues.tolist() == [pytest.approx(0, abs=0.003), 0.05]
    assert "N(0, 1)" in result.plot().get_legend_handles_labels()[1]


def test_the_maximized_test_reports_a_region_that_holds_its_maximizer():
    result = run(y_lags=1, order=2, method="mmc")
    assert result.guarantee == "maximized"
    assert result.pvalues["lmc"] == run(y_lags=1, order=2).pvalue <= result.pvalue
    assert fs.mc_pvalue(result.statistic, result.null_distribution) == result.pvalue
    region = result.details["region"]
    assert list(region.index) == ["constant", "unemp", "tbilrate[t-1]", "sigma"]
    assert region.maximizer.between(region.low - 1e-9, region.high + 1e-9).all()
    assert region.low["tbilrate[t-1]"] < 1 < region.high["tbilrate[t-1]"]
    assert "tbilrate[t-1] in [" in result.notes[-1]
    printed = " ".join(str(result).split())
    assert "can exceed the level by the chance that the region misses" in printed
    assert "large-sample 99.99%" in printed


def test_a_search_stopped_early_is_a_lower_bound():
    result = run(y_lags=1, method="mmc", alpha=0.01)
    assert result.details["evaluations"] == 1
    assert "p ≥" in str(result)


LEVEL = MACRO.tbilrate[:60]
FROM_THE_PAST = {
    "a lag": (LEVEL, LEVEL.shift(1)),
    "a seasonal lag": (LEVEL, LEVEL.shift(4)),
    "a lag in other units": (LEVEL, 1e8 * LEVEL.shift(1) - 3),
    "a lagged difference": (LEVEL, LEVEL.diff().shift(1)),
    "a moving average": (LEVEL, LEVEL.rolling(4).mean().shift(1)),
    "the lagged level": (LEVEL.diff(), LEVEL.shift(1)),
}


@pytest.mark.parametrize(("y", "past"), FROM_THE_PAST.values(), ids=FROM_THE_PAST)
def test_a_lag_among_the_regressors_is_noticed(y, past):
    x = MACRO[["constant", "unemp"]][:60].assign(past=past)
    result = run(y[4:], x[4:])
    assert set(result.summary().guarantee) == {"asymptotic"}
    assert "'past' comes from past values of 'tbilrate'" in result.notes[-1]
    with pytest.raises(ValueError, match="pass y_lags"):
        run(y[4:], x[4:], "box_pierce")


@pytest.mark.parametrize("n", [12, 20, 30, 200])
def test_trends_dummies_and_lags_of_x_are_not_taken_for_lags_of_y(n):
    x = pd.get_dummies(MACRO.quarter).assign(
        trend=MACRO.index, now=MACRO.unemp, before=MACRO.unemp.shift(1)
    )
    assert run(MACRO["pop"][1 : n + 1], x[1 : n + 1]).guarantee == "exact"


def test_a_lag_in_x_gives_the_same_statistic_on_the_rows_actually_used():
    with pytest.warns(UserWarning, match="uses 29 rows"):
        by_hand = run(x=X.assign(lag=Y.shift(1)), order=4)
    assert by_hand.statistic == pytest.approx(run(order=4, y_lags=1).statistic)
    assert by_hand.nobs == 29
    assert by_hand.notes[0] == "Left out: 1 incomplete row."
    assert "y_lags=1" in by_hand.notes[1]


def test_the_data_is_not_changed():
    y, x = Y.copy(), X.copy()
    run(y, x, y_lags=2)
    assert y.equals(Y) and x.equals(X)


NOISE = pd.Series(np.random.default_rng(3).normal(size=30))
BAD = [
    ({"order": 28}, "too many lags.* at least 31 rows.* order=27 or less"),
    ({"order": 4, "y_lags": 12}, "too many lags.* at least 19 rows.* there are 18"),
    ({"y_lags": 20}, "too few rows"),
    ({"y_lags": 30}, "too few rows"),
    ({"order": 0}, "order must be at least 1"),
    ({"y_lags": -1}, "y_lags must be at least 0"),
    (
        {"y": Y.drop(7), "x": X.drop(7)},
        "gap: its rows, in the order given, skip from 6 to 8",
    ),
    ({"y": Y.mask(Y.index == 7)}, r"missing or infinite values \(7; in 'tbilrate'\)"),
    ({"y": Y.to_numpy(), "x": X[::-1].rename_axis("t")}, "not in order of time"),
    ({"y": Y[1:]}, "different indexes"),
    ({"y": Y.map("{:.1f}%".format)}, "numbers stored as text"),
    ({"y": 2 * X.unemp}, "fitted exactly"),
    ({"x": X.assign(twice=2 * X.unemp)}, "'unemp', 'twice'.* collinear"),
    ({"x": X[[]], "y_lags": 1}, "at least a constant"),
    (
        {"x": X.assign(lag=Y.shift(1)), "y_lags": 1},
        "'lag', 'tbilrate.t-1.'.* collinear",
    ),
    ({"x": X.assign(lead=MACRO.tbilrate.shift(-1))}, "'lead'.* newest to oldest"),
    ({"statistic": "durbin"}, "statistic must be one of"),
    ({"statistic": "durbin_h"}, "needs order=1 and y_lags"),
    ({"statistic": "durbin_h", "y_lags": 1, "order": 2}, "needs order=1"),
    ({"statistic": "durbin_h", "y_lags": 1, "y": NOISE}, "does not exist.*='lm'"),
    ({"method": "bmc"}, "method must be one of"),
    ({"alpha": 0.05}, "means nothing for method='lmc'"),
    ({"method": "mmc", "alpha": 5}, "Write 5% as 0.05"),
    ({"draws": 10**9}, "past the limit"),
]


@pytest.mark.parametrize(("options", "message"), BAD)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)


def test_lm_star_is_refused_where_its_covariance_is_not_positive():
    with pytest.raises(ValueError, match="not positive definite"):
        run(MACRO.cpi, MACRO[["constant", "pop"]], "lm_star", order=4, y_lags=2)


def test_lagged_residuals_that_the_regressors_explain_are_refused():
    # The residuals are (1, -1, 0, ...), and their second lag is a regressor.
    x = np.column_stack([np.ones(8), [0, 0, 1, -1, 0, 0, 0, 0]])
    with pytest.raises(ValueError, match="lagged residuals are collinear"):
        run([1.0, -1, 0, 0, 0, 0, 0, 0], x, order=2)


def test_a_code_for_missing_data_gets_a_warning():
    with pytest.warns(UserWarning, match="code for missing data"):
        run(Y.mask(Y.index == 7, -99.99))
