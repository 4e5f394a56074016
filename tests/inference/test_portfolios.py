"""The GRS and zero-beta tests."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import assert_level, assert_size, reference

import finitesample as fs

R = reference("uniform_linear")
DATA = fs.datasets.size_deciles().set_index("month").loc["1965-01":"1994-12"]
RETURNS, MARKET = DATA.loc[:, "d1":"d10"], (DATA.mkt_rf + DATA.rf).rename("market")
LAWS = {"normal": "normal", "student": fs.multivariate_t(3), "skewed": stats.expon()}
BOTH = pytest.mark.parametrize("test", [fs.grs_test, fs.zero_beta_test])
seeds = st.integers(0, 2**32 - 1)


def draw_w(rng, errors, shape):
    if errors == "normal":
        return rng.standard_normal(shape)
    return errors(rng, shape) if callable(errors) else rng.exponential(size=shape) - 1


def efficient_market(rng, samples, errors="normal", spread=1.0):
    """Three assets whose zero-beta rate is 0.5, with a nearly singular covariance."""
    market, w = rng.normal(1, 2, 12), draw_w(rng, errors, (samples, 12, 3))
    J = np.array([[1, 0, 0], [0.9, 0.3, 0], [5, -2, 1e-3]])
    betas = 1 + spread * J @ [1, -0.5, 0.3]
    return 0.5 + np.outer(market - 0.5, betas) + w @ J.T, market


def covers(result, rate):
    return any(low <= rate <= high for low, high in result.details["confidence_set"])


def test_grs_agrees_with_car():
    result = fs.grs_test(RETURNS.sub(DATA.rf, axis=0), DATA.mkt_rf, rng=0)
    assert result.statistic == pytest.approx(R["grs"]["f_statistic"])
    assert result.pvalue == pytest.approx(R["grs"]["f_pvalue"])
    assert list(result.df) == R["grs"]["f_df"]
    assert (
        stats.kstest(result.null_distribution, stats.f(*result.df).cdf).pvalue > 0.001
    )


def test_grs_for_one_asset_is_the_t_test_of_its_intercept():
    line = stats.linregress(MARKET, RETURNS.d1)
    result = fs.grs_test(RETURNS.d1, MARKET, draws=0)
    assert result.details["alphas"]["d1"] == pytest.approx(line.intercept)
    assert result.statistic == pytest.approx(
        (line.intercept / line.intercept_stderr) ** 2
    )


def test_grs_is_simulated_under_other_errors():
    result = fs.grs_test(RETURNS[:60], MARKET[:60], errors=stats.t(5), draws=99, rng=0)
    assert result.summary().guarantee.to_dict() == {
        "asymptotic": "asymptotic",
        "f": "asymptotic",
        "mc": "exact",
    }
    assert result.pvalue == fs.mc_pvalue(result.statistic, result.null_distribution)


@pytest.mark.parametrize(
    ("case", "returns", "factors"),
    [
        ("zero_beta", RETURNS, MARKET),
        ("zero_beta_two_factors", RETURNS.iloc[:, 1:], RETURNS[["d1"]].join(MARKET)),
    ],
)
def test_zero_beta_agrees_with_a_search_in_r(case, returns, factors):
    result = fs.zero_beta_test(returns, factors, draws=0)
    assert result.statistic == pytest.approx(R[case]["lr"], rel=1e-8)
    assert result.details["zero_beta_rate"] == pytest.approx(R[case]["rate"], abs=1e-5)


def test_the_general_nonlinear_route_gives_the_closed_form():
    system = fs.System(RETURNS, MARKET.to_frame().assign(a=1))
    # Multiplied out, these would also hold whenever d1 alone has a = 0 and beta = 1.
    same_rate = [
        f"{name}.a = d1.a / (1 - d1.market) * (1 - {name}.market)"
        for name in system.equations[1:]
    ]
    general = fs.restriction_test(system, same_rate, draws=0)
    closed = fs.zero_beta_test(RETURNS, MARKET, draws=0)
    assert general.statistic == pytest.approx(closed.statistic, rel=1e-6)
    assert general.df == closed.df


def test_confidence_set_ends_where_grs_rejects():
    result = fs.zero_beta_test(RETURNS, MARKET, level=0.99, draws=0)
    (interval,) = result.details["confidence_set"]
    for rate in interval:
        known = fs.grs_test(RETURNS - rate, MARKET - rate, draws=0)
        assert known.pvalue == pytest.approx(0.01)


def test_confidence_set_is_empty_when_the_bound_rejects():
    result = fs.zero_beta_test(RETURNS, MARKET, draws=0)
    assert result.pvalue < 0.05 and result.details["confidence_set"] == ()
    assert "empty" in repr(result)


def test_confidence_set_is_unbounded_when_the_betas_are_one():
    y, market = efficient_market(np.random.default_rng(0), 1, spread=0)
    intervals = fs.zero_beta_test(y[0], market, draws=0).details["confidence_set"]
    assert (intervals[0][0], intervals[-1][1]) == (-np.inf, np.inf)


def test_simulated_confidence_set_inverts_the_simulated_grs_test():
    y, market = efficient_market(np.random.default_rng(3), 1, LAWS["skewed"])
    # A function that ignores its generator gives both tests the same draws.
    w = np.random.default_rng(4).exponential(size=(19, 12, 3)) - 1
    options = {"errors": lambda rng, shape: w, "draws": 19}
    result = fs.zero_beta_test(y[0], market, level=0.8, **options)
    ends = np.ravel(result.details["confidence_set"])
    assert np.isfinite(ends).any()
    for rate in np.add.outer(ends[np.isfinite(ends)], [-1e-6, 1e-6]).flat:
        known = fs.grs_test(y[0] - rate, market - rate, **options)
        assert covers(result, rate) == (known.pvalue > 0.2)


def test_bound_under_other_errors_is_the_largest_over_all_rates():
    y, market = efficient_market(np.random.default_rng(5), 1, LAWS["skewed"])
    w = np.random.default_rng(6).exponential(size=(19, 12, 3)) - 1
    options = {"errors": lambda rng, shape: w, "draws": 19}
    result = fs.zero_beta_test(y[0], market, **options)
    f = np.expm1(result.statistic / 12) * 8 / 3
    on_grid = [
        fs.mc_pvalue(f, fs.grs_test(y[0], market - rate, **options).null_distribution)
        for rate in 1 + 2 * np.tan(np.linspace(-1.55, 1.55, 60))
    ]
    assert min(on_grid) < max(on_grid) == result.pvalue


@pytest.mark.parametrize("errors", LAWS.values(), ids=LAWS)
@pytest.mark.parametrize("spread", [0, 10])
def test_levels(errors, spread):
    rng = np.random.default_rng(1)
    y, market = efficient_market(rng, 600, errors, spread)
    pvalues = fs.zero_beta_pvalues(
        y, market, method="lmc", draws=19, errors=errors, rng=rng
    )
    assert_level(np.mean(pvalues["bmc"] <= 0.05), 600)
    assert (pvalues["lmc"] <= pvalues["bmc"]).all()
    if errors == "normal":
        assert_level(np.mean(pvalues["f"] <= 0.05), 600)
    if spread:
        assert_size(np.mean(pvalues["lmc"] <= 0.05), 600)


@pytest.mark.parametrize("errors", LAWS.values(), ids=LAWS)
def test_local_draws_have_the_law_of_samples_from_the_fitted_model(errors):
    rng = np.random.default_rng(2)
    y, market = efficient_market(rng, 1, errors, spread=0.3)
    result = fs.zero_beta_test(
        y[0], market, method="lmc", errors=errors, draws=2000, rng=0
    )
    rate = result.details["zero_beta_rate"]
    fit = fs.System(y[0] - rate, market - rate).fit("ols")
    w = draw_w(rng, errors, (2000, 12, 3))
    samples = y[0] - fit.resid.to_numpy() + w @ np.linalg.cholesky(fit.sigma).T
    lr = stats.chi2.isf(fs.zero_beta_pvalues(samples, market, draws=0)["asymptotic"], 2)
    assert stats.ks_2samp(lr, result.null_distribution).pvalue > 0.001


@settings(max_examples=4)
@given(seeds, st.sampled_from(list(LAWS)))
def test_local_maximized_and_bound_are_in_order(seed, law):
    y, market = efficient_market(np.random.default_rng(seed), 1, LAWS[law])
    result = fs.zero_beta_test(
        y[0], market, method="mmc", draws=19, errors=LAWS[law], rng=0
    )
    assert result.pvalues["lmc"] <= result.pvalue <= result.pvalues["bmc"]
    assert result.guarantee == "maximized" and result.details["maximizer"]


@given(seeds, st.integers(-8, 8), st.floats(-5, 5))
def test_units_origin_and_order_do_not_matter(seed, power, shift):
    rng = np.random.default_rng(seed)
    y, factors, unit = (
        rng.standard_normal((20, 4)),
        rng.standard_normal((20, 2)),
        10.0**power,
    )
    plain = fs.zero_beta_test(y, factors, draws=0)
    moved = fs.zero_beta_test(
        unit * (y[:, ::-1] + shift), unit * (factors[:, ::-1] + shift), draws=0
    )
    assert moved.statistic == pytest.approx(plain.statistic, rel=1e-7)
    rate = moved.details["zero_beta_rate"] / unit - shift
    assert rate == pytest.approx(plain.details["zero_beta_rate"], rel=1e-6)


@pytest.mark.parametrize(
    ("options", "kind", "guarantee"),
    [
        ({}, "f", "conservative"),
        ({"draws": 0}, "bmc", "conservative"),
        ({"method": "lmc"}, "lmc", "asymptotic"),
        ({"errors": LAWS["student"]}, "bmc", "conservative"),
        ({"errors": LAWS["student"], "draws": 0}, "f", "asymptotic"),
    ],
)
def test_zero_beta_guarantee(options, kind, guarantee):
    result = fs.zero_beta_test(RETURNS, MARKET, **({"draws": 19, "rng": 0} | options))
    assert (result.pvalue, result.guarantee) == (result.pvalues[kind], guarantee)


@pytest.mark.parametrize(
    ("law", "draws", "coverage"),
    [
        ("normal", 0, "exact"),
        ("student", 19, "exact"),
        ("student", 29, "conservative"),
        ("student", 0, "asymptotic"),
    ],
)
def test_guarantee_of_the_confidence_set(law, draws, coverage):
    result = fs.zero_beta_test(RETURNS, MARKET, errors=LAWS[law], draws=draws, rng=0)
    assert f"Its {coverage} 95% confidence set" in result.notes[0]


@BOTH
def test_returns_that_meet_the_null(test):
    alphas = fs.grs_test(RETURNS, MARKET, draws=0).details["alphas"]
    result = test(RETURNS - alphas, MARKET, draws=19, rng=0)
    assert result.statistic == 0 and (result.pvalues == 1).all()


@BOTH
def test_rows_are_aligned_and_the_data_is_left_alone(test):
    factors = MARKET[::-1].to_frame()
    assert (
        test(RETURNS, factors, draws=0).pvalue == test(RETURNS, MARKET, draws=0).pvalue
    )
    assert list(factors) == ["market"]


@BOTH
@pytest.mark.parametrize(
    ("returns", "factors", "message"),
    [
        (
            np.ones((48, 50)),
            np.ones((48, 3)),
            "50 assets and 3 factors.* at least 54 rows",
        ),
        (RETURNS, MARKET[1:], "only returns has 1965-01"),
        (RETURNS, MARKET.drop("1970-03").reindex(DATA.index), "1970-03; in 'market'"),
        (RETURNS, MARKET.to_frame().assign(const=1), "Remove 'const' from factors"),
        (RETURNS, RETURNS.mean(axis=1), r"add up.*returns\.drop\(columns='d10'\)"),
        (RETURNS.join(MARKET), MARKET, "'market' is fitted exactly"),
        (
            RETURNS,
            MARKET.map("{}%".format),
            "'market' of factors holds numbers stored as text",
        ),
    ],
)
def test_bad_data(test, returns, factors, message):
    with pytest.raises(ValueError, match=message):
        test(returns, factors)


@BOTH
def test_a_code_for_missing_data_gets_a_warning(test):
    with pytest.warns(UserWarning, match="-99.99"):
        test(RETURNS.mask(RETURNS < -30, -99.99), MARKET, draws=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"returns": RETURNS.d1}, "at least two assets"),
        ({"level": 95}, "95% as 0.95"),
        ({"method": "mc"}, "'bmc', 'lmc', 'mmc'"),
        ({"method": "mmc", "draws": 0}, "needs draws"),
        (
            {"method": "lmc", "draws": 10**7, "errors": stats.t(5)},
            "would not fit in memory",
        ),
    ],
)
def test_bad_zero_beta_options(options, message):
    with pytest.raises(ValueError, match=message):
        fs.zero_beta_test(**({"returns": RETURNS, "factors": MARKET} | options))
