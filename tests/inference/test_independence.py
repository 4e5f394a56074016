import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import assert_level, assert_size, grunfeld_system, reference, regressors

import finitesample as fs
from finitesample.inference.independence import f_log_sf

seeds = st.integers(0, 10**6)


def growth_system(region, first, last):
    data = fs.datasets.growth()
    rows = data[(data.region == region) & data.year.between(first, last)]
    formula = "gdp ~ inflation + terms_of_trade + government_share + price_level"
    return fs.System.from_panel(formula, rows, entity="country", time="year")


def table(y, x):
    return fs.independence_table(fs.System(y, x), draws=19, rng=0).drop(
        columns="guarantee"
    )


@pytest.mark.parametrize(
    ("statistic", "iterations", "expected"),
    [
        ("lm", 0, 29.32152),
        ("qlr", 0, 35.16707),
        ("qlr", 1, 43.70345),
        ("lr", 0, 44.45432),
    ],
)
def test_grunfeld_reference_values(statistic, iterations, expected):
    result = fs.independence_test(
        grunfeld_system(), statistic, iterations=iterations, draws=0
    )
    assert result.statistic == pytest.approx(expected, abs=5e-6)
    assert (result.df, result.guarantee, result.nobs) == (10, "asymptotic", 20)


@pytest.mark.parametrize(
    ("region", "years", "expected"),
    [
        ("South America", (1973, 1987), 15.365),
        ("Africa", (1977, 1988), 19.423),
        ("Asia", (1978, 1987), 8.651),
    ],
)
def test_growth_reference_values_and_no_likelihood(region, years, expected):
    system = growth_system(region, *years)
    found = fs.independence_table(system, draws=19, rng=0)
    assert found.statistic["lm"] == pytest.approx(expected, abs=5e-4)
    assert "lr" not in found.index
    with pytest.raises(ValueError, match=r"no maximum.*(21|25) regressors.*'qlr'"):
        fs.independence_test(system, "lr")


@pytest.mark.parametrize("statistic", ["lm", "qlr"])
def test_agrees_with_linearmodels(statistic):
    expected = reference("sur_linearmodels")[statistic]
    result = fs.independence_test(grunfeld_system(), statistic, draws=0)
    assert result.statistic == pytest.approx(expected["statistic"])
    assert result.pvalue == pytest.approx(expected["pvalue"])


@pytest.mark.parametrize(
    ("steps", "stored"), [(1, "one_step"), (3, "three_steps"), (200, "ml")]
)
def test_quasi_likelihood_ratios_agree_with_systemfit(steps, stored):
    fits = reference("sur_systemfit")
    ratio = np.diag(fits["ols"]["sigma"]).prod() / np.linalg.det(fits[stored]["sigma"])
    result = fs.independence_test(grunfeld_system(), iterations=steps, draws=0)
    assert result.statistic == pytest.approx(20 * np.log(ratio))


def test_induced_tests_combine_the_separate_ones():
    system = grunfeld_system()
    whole = [fs.harvey_phillips_test(system, i, draws=0).pvalue for i in range(5)]
    later = [
        fs.harvey_phillips_test(system, i, range(i + 1, 5), draws=0).pvalue
        for i in range(4)
    ]
    found = fs.independence_table(system, draws=0)
    for family, pvalues in (("f", whole), ("fs", later)):
        assert np.exp(-found.statistic[f"{family}_min"]) == pytest.approx(min(pvalues))
        assert np.exp(-found.statistic[f"{family}_prod"]) == pytest.approx(
            np.prod(pvalues)
        )
        assert found.bonferroni[f"{family}_min"] == pytest.approx(
            len(pvalues) * min(pvalues)
        )
    # The geometric p-value is the level at which the first of the paper's (3.19) is met.
    level = found.bonferroni_geometric["fs_min"]
    assert max(level / np.array([2, 4, 8, 8]) / later) == pytest.approx(1)


@pytest.mark.parametrize(
    ("errors", "draw"),
    [
        ("normal", lambda rng, shape: rng.standard_normal(shape)),
        (stats.t(3), lambda rng, shape: rng.standard_t(3, shape)),
        (stats.cauchy(), lambda rng, shape: rng.standard_cauchy(shape)),
        (fs.multivariate_t(3), fs.multivariate_t(3)),
        (stats.lognorm(2), lambda rng, shape: rng.lognormal(0, 2, shape)),
    ],
    ids=["normal", "t", "cauchy", "multivariate t", "lognormal"],
)
@pytest.mark.slow
def test_every_exact_test_rejects_a_true_null_at_its_level(errors, draw):
    x = regressors(np.random.default_rng(0), 14, 3, shared=4)
    means = np.column_stack([matrix @ np.arange(5.0) for matrix in x])

    def experiment(rng, size):
        y = means + draw(rng, (size, 14, 3)) * [0.01, 1, 500]
        return fs.independence_pvalues(y, x, draws=9, errors=errors, rng=rng)

    rates = fs.rejection_rates(experiment, replications=2000, alpha=0.1, rng=1).rate
    assert len(rates[:, "mc"]) == 8
    assert_size(rates[:, "mc"], 2000, alpha=0.1)
    assert rates["lr", "asymptotic"] > 0.25
    if errors == "normal":
        assert_size(rates[:, "f"], 2000, alpha=0.1)
        assert_level(rates[:, "bonferroni"], 2000, alpha=0.1)
        assert_level(rates[:, "bonferroni_geometric"], 2000, alpha=0.1)


def test_the_level_holds_where_the_likelihood_has_no_maximum():
    x = list(growth_system("Asia", 1978, 1987).x.values())
    y = np.random.default_rng(0).normal(size=(1500, 10, 5)) * [1, 2, 3, 4, 5]
    pvalues = fs.independence_pvalues(y, x, ["lm", "qlr_1"], draws=9, rng=1)
    for name in ("lm", "qlr_1"):
        assert_size(np.mean(pvalues[name, "mc"] <= 0.1), 1500, alpha=0.1)


def test_chi_square_sizes_are_those_of_the_papers_table_3():
    rng = np.random.default_rng(0)
    x = regressors(rng, 25, 5, shared=4)

    def experiment(rng, size):
        return fs.independence_pvalues(rng.normal(size=(size, 25, 5)), x, draws=0)

    ours = fs.rejection_rates(experiment, replications=3000, rng=rng).rate
    printed = fs.datasets.printed("DufourKhalaf2000", "table3").loc[0]
    comparison = fs.compare(
        printed.query("method != 'mc19'"), ours, replications=(1000, 3000)
    )
    assert comparison.verdict == "within simulation error"


@pytest.mark.parametrize("n", [6, 8, 30])
def test_the_normal_shortcut_has_the_law_of_full_samples(n):
    rng = np.random.default_rng(n)
    system = fs.System(rng.normal(size=(n, 3)), regressors(rng, n, 3))
    short, full = (
        fs.independence_test(system, iterations=1, draws=5000, errors=errors, rng=rng)
        for errors in ("normal", stats.norm())
    )
    assert (
        stats.ks_2samp(short.null_distribution, full.null_distribution).pvalue > 0.001
    )


@pytest.mark.parametrize("statistic", ["fs_min", "fs_prod"])
def test_sequential_closed_forms_agree_with_simulation(statistic):
    result = fs.independence_test(
        growth_system("Asia", 1978, 1987), statistic, draws=19_999, rng=0
    )
    assert result.pvalues["f"] == pytest.approx(result.pvalue, abs=0.008)


@given(seeds, st.lists(st.integers(-8, 8), min_size=4, max_size=4))
@pytest.mark.slow
def test_units_and_coefficients_change_nothing(seed, powers):
    rng = np.random.default_rng(seed)
    x, y = regressors(rng, 16, 3), rng.normal(size=(16, 3))
    moved = y + np.column_stack([matrix @ rng.normal(0, 100, 3) for matrix in x])
    scales = 10.0 ** np.array(powers)
    rescaled = [x[0] * [1, scales[3], 1], x[1] * [1, 1, scales[3]], x[2]]
    assert_allclose(
        table(moved * scales[:3] * [1, -1, 1], rescaled), table(y, x), rtol=1e-6
    )


@given(seeds, st.permutations(range(16)))
@pytest.mark.slow
def test_the_order_of_the_rows_changes_nothing(seed, order):
    rng = np.random.default_rng(seed)
    x, y = regressors(rng, 16, 3), rng.normal(size=(16, 3))
    assert_allclose(
        table(y[order], [matrix[order] for matrix in x]), table(y, x), rtol=1e-7
    )


@given(seeds, st.permutations(range(4)))
@pytest.mark.slow
def test_only_sequential_statistics_see_the_order_of_equations(seed, order):
    rng = np.random.default_rng(seed)
    x, y = regressors(rng, 16, 4), rng.normal(size=(16, 4))
    before, after = (
        table(y, x).statistic,
        table(y[:, order], [x[i] for i in order]).statistic,
    )
    assert_allclose(after[:"f_prod"], before[:"f_prod"], rtol=1e-7)
    assert before["qlr"] <= before["qlr_1"] <= before["lr"] + 1e-9


def test_the_table_holds_the_single_tests_on_the_same_draws():
    system = grunfeld_system()
    found = fs.independence_table(system, iterations=2, draws=199, rng=3)
    for key in found.index:
        name, steps = ("qlr", 2) if key == "qlr_2" else (key, 0)
        result = fs.independence_test(system, name, iterations=steps, draws=199, rng=3)
        assert (result.statistic, result.pvalue) == (
            found.statistic[key],
            found.mc[key],
        )


@pytest.mark.parametrize(
    ("errors", "draws", "guarantee"),
    [
        ("normal", 99, "exact"),
        ("normal", 0, "exact"),
        (stats.t(5), 99, "exact"),
        (stats.t(5), 0, "asymptotic"),
    ],
)
def test_bonferroni_is_guaranteed_only_under_normal_errors(errors, draws, guarantee):
    result = fs.independence_test(
        grunfeld_system(), "fs_min", errors=errors, draws=draws, rng=0
    )
    assert result.guarantee == guarantee
    normal = errors == "normal"
    claim = result.summary().guarantee["bonferroni_geometric"]
    assert claim == ("conservative" if normal else "asymptotic")
    assert result.summary().guarantee["f"] == ("exact" if normal else "asymptotic")


def test_closed_forms_are_not_offered_under_multivariate_t():
    options = {"errors": fs.multivariate_t(5), "rng": 0}
    assert "wrong" in fs.independence_test(grunfeld_system(), **options).notes[0]
    for test in (
        fs.independence_test,
        lambda s, **o: fs.harvey_phillips_test(s, 0, **o),
    ):
        with pytest.raises(ValueError, match="however large"):
            test(grunfeld_system(), draws=0, **options)


@pytest.mark.parametrize("errors", [fs.multivariate_t(5), fs.autoregressive(0.5)])
def test_the_table_calls_closed_forms_invalid_where_no_sample_mends_them(errors):
    usual, found = (
        fs.independence_table(grunfeld_system(), errors=law, draws=19, rng=0)
        for law in ("normal", errors)
    )
    assert list(found.columns) == [*usual.columns, "closed_forms"]
    assert list(found.index) == list(usual.index)
    assert (set(found.guarantee), set(found.closed_forms)) == ({"exact"}, {"invalid"})
    cd = fs.independence_test(grunfeld_system(), "cd", errors=errors, draws=19, rng=0)
    assert cd.summary().guarantee.tolist() == ["invalid", "exact"]


def test_cd_agrees_with_plm_even_with_more_equations_than_rows():
    years = fs.datasets.growth().query("1978 <= year <= 1987")
    cases = {
        "grunfeld": ("invest ~ value + capital", fs.datasets.grunfeld(), "firm"),
        "growth": ("gdp ~ inflation + terms_of_trade", years, "country"),
    }
    for name, (formula, data, entity) in cases.items():
        system = fs.System.from_panel(formula, data, entity=entity, time="year")
        result = fs.independence_test(system, "cd", draws=0)
        found = {"statistic": result.statistic, "pvalue": result.pvalue}
        assert found == pytest.approx(reference("cd_plm")[name])
        assert (result.guarantee, result.df) == ("asymptotic", None)
        assert "two-sided normal" in str(result)


def test_cd_is_exact_with_many_units_where_its_normal_pvalue_is_not():
    rng = np.random.default_rng(0)
    x = regressors(rng, 8, 15, shared=4, own=0)
    y = rng.standard_normal((2000, 8, 15)) * np.arange(1, 16)
    pvalues = fs.independence_pvalues(y, x, ["cd"], draws=9, rng=rng)
    assert_size(np.mean(pvalues["cd", "mc"] <= 0.1), 2000, alpha=0.1)
    assert np.mean(pvalues["cd", "asymptotic"] <= 0.1) > 0.15


def test_cd_beats_lm_on_a_common_shock_and_misses_one_that_cancels():
    rng = np.random.default_rng(0)
    noise, shock = rng.standard_normal((300, 20, 10)), rng.standard_normal((300, 20, 1))

    def power(loadings):
        y = noise + shock * loadings
        found = fs.independence_pvalues(y, np.ones(20), ["lm", "cd"], draws=19, rng=1)
        return [np.mean(found[name, "mc"] <= 0.05) for name in ("lm", "cd")]

    lm, cd = power(0.4)
    assert cd > lm + 0.25
    lm, cd = power(0.7 * (-1) ** np.arange(10))
    assert cd < 0.15 < 0.7 < lm


def test_cd_rejects_a_negative_correlation_and_draws_both_tails():
    rng = np.random.default_rng(0)
    y = rng.standard_normal((30, 1)) * [2, -2] + rng.standard_normal((30, 2))
    result = fs.independence_test(fs.System(y, np.ones(30)), "cd", draws=99, rng=0)
    assert result.statistic < 0
    assert (result.pvalue, result.guarantee) == (0.01, "exact")
    ax = pickle.loads(pickle.dumps(result)).plot(plt.subplots()[1])
    assert "N(0, 1)" in ax.get_legend_handles_labels()[1]
    assert ax.get_xlim()[0] < result.statistic < -result.statistic < ax.get_xlim()[1]


def test_a_lag_inside_a_formula_is_never_called_exact():
    with pytest.warns(UserWarning, match="Dropped"):
        system = fs.System.from_formulas(
            ["np.log(QK) ~ lag(QK)", "QL ~ PL"], fs.datasets.klem(), missing="drop"
        )
    assert fs.independence_test(system, rng=0).guarantee == "asymptotic"


def test_the_lag_of_a_sticky_series_is_a_lag():
    rng = np.random.default_rng(0)
    rate = np.repeat(rng.normal(5, 1, 7), 10)
    system = fs.System(
        np.c_[rate[1:], rng.normal(size=69)], np.c_[np.ones(69), rate[:-1]]
    )
    assert "shifted by 1 row" in fs.independence_test(system, rng=0).notes[0]


def test_draws_that_go_singular_are_counted_and_weaken_the_claim():
    result = fs.independence_test(
        growth_system("Asia", 1978, 1987), iterations=4, draws=199, rng=0
    )
    assert 0 < result.failed_draws < result.draws == 199
    assert result.pvalue >= (1 + result.failed_draws) / 200
    assert result.guarantee == "conservative"


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_a_lagged_dependent_variable_is_never_called_exact(order):
    y = np.random.default_rng(0).normal(size=(31, 2))
    x = [np.c_[np.ones(30), y[:-1, i]][order] for i in range(2)]
    system = fs.System(y[1:][order], x)
    assert fs.harvey_phillips_test(system, 0).guarantee == "asymptotic"
    assert set(fs.independence_table(system, draws=19).guarantee) == {"asymptotic"}


def test_simultaneous_equations_are_refused():
    system = fs.System.from_formulas(["QK ~ PK", "QL ~ PL + QK"], fs.datasets.klem())
    with pytest.raises(ValueError, match="simultaneous"):
        fs.independence_test(system)


def test_more_equations_than_rows_leaves_lm():
    system = fs.System(np.random.default_rng(0).normal(size=(10, 12)), np.ones(10))
    assert fs.independence_test(system, "lm", draws=19, rng=0).guarantee == "exact"
    for statistic in ("qlr", "f_min"):
        with pytest.raises(ValueError, match="at least 13 rows"):
            fs.independence_test(system, statistic)


def test_overwhelming_evidence_gives_finite_statistics():
    rng = np.random.default_rng(0)
    y = rng.normal(size=(3000, 1)) + 0.1 * rng.normal(size=(3000, 3))
    found = table(y, np.ones(3000))
    assert np.isfinite(found.statistic).all()
    assert (found.mc == 0.05).all()


def test_log_pvalues_are_right_beyond_underflow():
    f, law = 900.0, stats.f(4, 3000)
    ratio, _ = integrate.quad(
        lambda z: np.exp(law.logpdf(z) - law.logpdf(f)), f, f + 200
    )
    expected = law.logpdf(f) + np.log(ratio)
    assert expected < -800
    assert f_log_sf(np.array([f]), 4, 3000)[0] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda s: fs.independence_test(s, "wald"), ValueError, "'lm', 'qlr'"),
        (lambda s: fs.independence_test(s, "lm", iterations=2), ValueError, "'qlr'"),
        (lambda s: fs.independence_test(s, draws=-1), ValueError, "at least 0"),
        (lambda s: fs.independence_test(s, draws=10**10), ValueError, "limit"),
        (lambda s: fs.independence_test(s.y), TypeError, "System"),
        (lambda s: fs.independence_table(s.y), TypeError, "System"),
        (
            lambda s: fs.independence_test(fs.System(s.y.Chrysler, np.ones(20))),
            ValueError,
            "two equations",
        ),
        (lambda s: fs.independence_pvalues(s.y, s.x), ValueError, "samples, rows"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call(grunfeld_system())


def test_a_batch_keeps_its_mask_and_names_its_own_limit():
    y = np.random.default_rng(0).normal(size=(50, 10, 2))
    with pytest.raises(ValueError, match="missing"):
        fs.independence_pvalues(np.ma.masked_greater(y, 2), np.ones(10), draws=0)
    with pytest.raises(ValueError, match="50 samples with 999,999 draws"):
        fs.independence_pvalues(y, np.ones(10), draws=999_999)
