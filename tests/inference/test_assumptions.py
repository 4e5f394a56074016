import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import (
    assert_level,
    assert_size,
    five_firms,
    grunfeld_system,
    reference,
    regressors,
)

import finitesample as fs
from finitesample.inference.residual_checks import ResidualStatistics
from finitesample.simulation.errors import error_law

ROWS = ["no serial correlation", "constant variance", "no ARCH", "shape as assumed"]
POSITIVE, FEEDBACK = "no positive autocorrelation", "no feedback"
NO_LAGS = ["constant variance", "shape as assumed"]
FORMULA = "invest ~ value + capital"


def check(y, x, **options):
    return fs.check_assumptions(fs.System(y, x), **{"draws": 199, "rng": 1} | options)


def one_firm(rows):
    return fs.check_assumptions(fs.System.from_formulas([FORMULA], rows), rng=0)


def test_the_statistics_agree_with_statsmodels():
    system = grunfeld_system()
    for firm, x in system.x.items():
        found = ResidualStatistics(x.to_numpy())(system.y[firm].to_numpy()[None])
        for name, value in reference("assumptions_statsmodels")["firms"][firm].items():
            assert found[name][0] == pytest.approx(value)


def test_the_table_has_its_rows_and_columns_and_a_seed_keeps_its_answer():
    table = fs.check_assumptions(grunfeld_system(), draws=9999, rng=1)
    assert list(table.index) == [*ROWS, POSITIVE, FEEDBACK]
    assert list(table.columns) == ["pvalue", "guarantee", "equation", "if it fails"]
    assert table.pvalue[ROWS].tolist() == [0.0575, 1.0, 0.021, 0.027]
    assert set(table.guarantee) == {"conservative"}


def test_each_row_is_holms_rule_on_the_equations_checked_alone():
    system = grunfeld_system()
    alone = pd.concat(
        {name: check(system.y[[name]], x) for name, x in system.x.items()}, axis=1
    )
    assert set(alone.xs("guarantee", axis=1, level=1).stack()) == {"exact"}
    pvalues = alone.xs("pvalue", axis=1, level=1)
    table = fs.check_assumptions(system, draws=199, rng=1)
    assert_allclose(table.pvalue, np.minimum(5 * pvalues.min(axis=1), 1))
    for row in table.index:
        assert pvalues.loc[row, table.equation[row]] == pvalues.loc[row].min()


@pytest.mark.parametrize(
    ("errors", "draw", "p"),
    [
        ("normal", lambda rng, shape: rng.standard_normal(shape), 1),
        (stats.expon(), lambda rng, shape: rng.exponential(size=shape) - 1, 1),
        (fs.multivariate_t(3), fs.multivariate_t(3), 2),
        (fs.autoregressive(0.8), fs.autoregressive(0.8), 2),
    ],
    ids=["normal", "skewed", "multivariate t", "autoregressive"],
)
@pytest.mark.slow
def test_true_assumptions_are_rejected_no_more_often_than_the_level(errors, draw, p):
    rng, replications = np.random.default_rng(0), 120
    x = regressors(rng, 10, p)
    mixing = np.array([[0.01, 0], [300, 400]])[:p, :p]
    tables = [
        check(50 + w @ mixing.T, x, errors=errors, draws=79, rng=rng)
        for w in draw(rng, (replications, 10, p))
    ]
    rates = np.mean([table.pvalue <= 0.2 for table in tables], axis=0)
    assert_level(rates, replications, alpha=0.2)
    if p == 1:
        assert_size(rates, replications, alpha=0.2)


def departure(row, rng, x):
    w = rng.standard_normal(len(x))
    if row == "constant variance":
        return w * (1 + 0.3 * np.clip(x, -3, 3))
    if row == "shape as assumed":
        return rng.exponential(size=len(x))
    for t in range(1, len(w)):
        if row == "no ARCH":
            w[t] *= np.sqrt(1 + 0.5 * w[t - 1] ** 2)
        else:
            w[t] += 0.3 * w[t - 1]
    return w


@pytest.mark.parametrize("row", ROWS)
def test_each_row_finds_its_own_departure_and_the_equation_that_has_it(row):
    rng, found = np.random.default_rng(0), []
    x = np.c_[np.ones(300), rng.standard_normal(300)]
    for _ in range(10):
        y = rng.standard_normal((300, 3))
        y[:, 1] = departure(row, rng, x[:, 1])
        pvalue, _, equation, _ = check(y, x).loc[row]
        found.append(pvalue <= 0.05 and equation == "y1")
    assert sum(found) >= 8


def test_a_law_that_is_too_wild_is_rejected_too():
    y, x = np.random.default_rng(0).standard_normal((300, 2)), np.ones(300)
    assert check(y, x, errors=fs.multivariate_t(2)).pvalue["shape as assumed"] <= 0.05
    persistent = check(y, x, errors=fs.autoregressive(0.5))
    assert persistent.pvalue["serial correlation as assumed"] <= 0.05


def test_units_coefficients_and_the_order_of_equations_change_nothing():
    rng = np.random.default_rng(0)
    x, y = regressors(rng, 20, 3), rng.standard_t(4, (20, 3))
    moved = y + np.column_stack([matrix @ rng.normal(0, 100, 3) for matrix in x])
    scaled = (moved * [1e-8, -1, 1e8])[:, ::-1]
    other = check(scaled, [matrix * [1, 1e6, 1e-6] for matrix in x[::-1]])
    assert other.pvalue.tolist() == check(y, x).pvalue.tolist()


def test_too_few_draws_to_reject_are_warned_of():
    y = np.random.default_rng(0).standard_normal((12, 50))
    check(y, np.ones(12), draws=999)
    with pytest.warns(UserWarning, match=r"fall below 0\.25.*draws=4999"):
        check(y, np.ones(12))


@pytest.mark.parametrize(
    "rows",
    [
        five_firms().query("firm == 'US Steel' and year != 1940").set_index("year"),
    ],
    ids=["a gap"],
)
def test_rows_that_are_not_one_series_keep_the_checks_that_use_no_lags(rows):
    with pytest.warns(UserWarning, match="Serial correlation and ARCH were not"):
        assert list(one_firm(rows).index) == NO_LAGS
    with pytest.raises(ValueError):
        fs.check_assumptions(
            fs.System.from_formulas([FORMULA], rows), errors=fs.autoregressive(0.5)
        )


def test_equations_that_add_up_are_checked_one_by_one():
    rng = np.random.default_rng(0)
    x, share = np.c_[np.ones(30), rng.standard_normal(30)], rng.random(30)
    both, first = check(np.c_[share, 1 - share], x), check(share, x)
    assert_allclose(both.pvalue, np.minimum(2 * first.pvalue, 1))
    assert set(both.equation) == {"y0"}


def test_only_equations_with_a_slope_have_a_variance_to_check():
    rng = np.random.default_rng(0)
    y, x = rng.standard_normal((30, 2)), np.c_[np.ones(30), rng.standard_normal(30)]
    assert "constant variance" not in check(y, np.ones(30)).index
    row = check(y, [x[:, :1], x]).loc["constant variance"]
    assert (row.guarantee, row.equation) == ("exact", "y1")


def test_residuals_of_constant_size_are_no_evidence_of_arch():
    assert check(np.tile([1.0, 3, 3, 1], 5), np.ones(20)).pvalue["no ARCH"] == 1


def test_a_draw_that_is_fitted_exactly_has_statistics_of_zero():
    x = np.c_[np.ones(9), np.arange(9) / 7]
    assert not np.any(list(ResidualStatistics(x)((x @ [0.1, 0.3])[None]).values()))


def test_a_lag_of_y_is_never_called_exact_and_changes_the_advice():
    y = np.random.default_rng(0).standard_normal(41)
    x = np.c_[np.ones(40), y[:-1]]
    table = check(y[1:], x)
    assert list(table.index) == ROWS
    assert set(table.guarantee) == {"asymptotic"}
    assert table["if it fails"].tolist()[:2] == ["more lags of y", "method='hc3'"]
    with pytest.raises(ValueError, match="correlated with the error"):
        check(y[1:], x, errors=fs.autoregressive(0.5))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"errors": stats.t(5)}, ValueError, "mixture with unknown weights"),
        ({"errors": lambda rng, s: rng.normal(size=s)}, ValueError, "one equation"),
        ({"draws": 0}, ValueError, "at least 1"),
        ({"draws": 9.5}, TypeError, "whole number"),
        ({"draws": 10**7 + 1}, ValueError, "limit"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        fs.check_assumptions(grunfeld_system(), **options)


def test_bad_data():
    with pytest.raises(TypeError, match="System"):
        fs.check_assumptions(grunfeld_system().y)
    with pytest.raises(ValueError, match="at least 6 rows, and there are 5"):
        one_firm(five_firms().head(5))


def correlated(w, correlation):
    return w @ np.linalg.cholesky((1 - correlation) * np.eye(5) + correlation).T


def rate_of(row, samples, x, alpha=0.05, **options):
    found = [check(y, x, rng=i, **options).pvalue[row] for i, y in enumerate(samples)]
    return np.mean(np.array(found) <= alpha)


def test_the_pooled_autocorrelation_is_the_same_however_the_equations_are_mixed():
    rng = np.random.default_rng(0)
    x, y = regressors(rng, 20, 1)[0], rng.standard_normal((20, 5))
    row = check(y, x).loc[POSITIVE]
    assert row.guarantee == "exact"
    assert 0.05 < row.pvalue < 0.95
    mixed = y @ rng.standard_normal((5, 5)) + x @ rng.normal(0, 100, (3, 5))
    adding_up = np.c_[y, 1 - y.sum(axis=1)]
    for other, regressor in (
        (mixed, x),
        (adding_up, x),
        (y, [x * i for i in range(1, 6)]),
    ):
        assert check(other, regressor).pvalue[POSITIVE] == row.pvalue


def test_equations_are_not_pooled_if_they_nearly_fill_the_residuals_space():
    y = fs.autoregressive(0.9)(np.random.default_rng(0), (20, 19))
    row = check(y, np.ones(20), draws=999).loc[POSITIVE]
    assert (row.guarantee, row.pvalue) == ("conservative", 0.019)


@pytest.mark.slow
@pytest.mark.parametrize(
    "errors", ["normal", fs.multivariate_t(3)], ids=["normal", "t"]
)
def test_the_pooled_autocorrelation_is_exact_when_the_equations_move_together(errors):
    x = grunfeld_system().x["General Motors"].to_numpy()
    w = error_law(errors)(np.random.default_rng(0), (300, 20, 5))
    rate = rate_of(POSITIVE, correlated(w, 0.95), x, 0.2, errors=errors, draws=199)
    assert_size(rate, 300, alpha=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(("common", "least"), [(True, 0.85), (False, 0.6)])
def test_an_autocorrelation_of_a_half_is_found_in_five_short_equations(common, least):
    x = [table.to_numpy() for table in grunfeld_system().x.values()]
    w = fs.autoregressive(0.5)(np.random.default_rng(0), (100, 20, 5))
    assert rate_of(POSITIVE, w, x[0] if common else x, draws=499) > least


def test_the_check_of_feedback_is_the_f_test_of_the_leads():
    rng = np.random.default_rng(0)
    x = np.c_[np.ones(25), np.arange(25), rng.standard_normal((25, 2))]
    y = rng.standard_normal(25) + 0.4 * np.roll(x[:, 2], -1)
    wider = fs.System(y[:-1], np.c_[x[:-1], x[1:, 2:]])
    expected = fs.uniform_linear_test(wider, ["x4", "x5"], draws=0).pvalue
    found = check(y, x, draws=49_999).pvalue[FEEDBACK]
    assert found == pytest.approx(expected, abs=4 * np.sqrt(expected / 50_000))


def test_feedback_is_not_checked_if_the_leads_add_nothing_or_everything():
    rng = np.random.default_rng(0)
    seasons = np.c_[np.arange(24), np.eye(4)[np.arange(24) % 4]]
    for x in (seasons, np.c_[np.ones(24), rng.standard_normal((24, 11))]):
        assert FEEDBACK not in check(rng.standard_normal(24), x).index


def test_a_generator_moves_on_by_one_series_a_draw():
    y = np.random.default_rng(0).standard_normal((20, 3))
    used, fresh = np.random.default_rng(1), np.random.default_rng(1)
    check(y, np.ones(20), rng=used)
    fresh.standard_normal((199, 20))
    assert used.random() == fresh.random()


def test_memory_does_not_grow_with_the_draws():
    y = np.random.default_rng(0).standard_normal((12, 200))

    def peak(draws):
        tracemalloc.start()
        check(y, np.ones(12), draws=draws, progress=False)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(99_999) < 1.2 * peak(9_999)
