"""Building an Estimate, by hand or from a regression."""

import numpy as np
import pandas as pd
import pytest
from support import reference

import finitesample as fs


@pytest.fixture
def capital():
    """Berndt's demand for capital: y and x."""
    klem = fs.datasets.klem().set_index("year")
    x = pd.DataFrame({"constant": 1.0, "price": np.sqrt(klem.PL / klem.PK)})
    return (klem.QK / klem.QY).rename("K"), x


def test_least_squares_agrees_with_r(capital):
    stored = reference("empty_intersection")["equations"]["K"]
    estimate = fs.Estimate.from_ols(*capital)
    np.testing.assert_allclose(estimate.value, stored["value"], rtol=1e-9)
    np.testing.assert_allclose(estimate.cov, stored["cov"], rtol=1e-9)
    assert (estimate.df, estimate.names) == (23, ("constant", "price"))


@pytest.mark.parametrize(
    "R",
    [
        "price",
        ["price"],
        [0, 1],
        [[0, 1]],
        np.array([0, 1]),
        pd.Series({"price": 1, "constant": 0}),
        pd.DataFrame({"price": [1], "constant": [0]}),
    ],
)
def test_every_way_to_choose_the_slope_gives_the_interval_of_r(capital, R):
    stored = reference("empty_intersection")["equations"]["K"]["slope_interval"]
    slope = fs.Estimate.from_ols(*capital, R)
    assert fs.pooled_interval([slope], level=0.975) == pytest.approx(stored)


def test_a_combination_is_a_coefficient_of_the_rewritten_regression(capital):
    y, x = capital
    at_price_two = fs.Estimate.from_ols(y, x, [1, 2])
    intercept = fs.Estimate.from_ols(y, x.assign(price=x.price - 2), "constant")
    np.testing.assert_allclose(at_price_two.value, intercept.value)
    np.testing.assert_allclose(at_price_two.se, intercept.se)


def test_units_and_the_order_of_rows_do_not_matter(capital):
    y, x = capital
    R = np.array([[1, 1], [1, 2]])
    usual = fs.Estimate.from_ols(y, x, R)
    other = fs.Estimate.from_ols(1e-8 * y, (x * [1, 1e12])[::-1], R * [1, 1e12])
    np.testing.assert_allclose(1e8 * other.value, usual.value)
    np.testing.assert_allclose(1e16 * other.cov, usual.cov)


def test_labelled_precision_is_matched_by_label():
    value = pd.Series({"a": 1.0, "b": 2.0})
    cov = pd.DataFrame([[9.0, 1.0], [1.0, 4.0]], ["b", "a"], ["b", "a"])
    estimate = fs.Estimate(value, cov=cov, se=pd.Series({"b": 3.0, "a": 2.0}))
    assert estimate.cov.tolist() == [[4, 1], [1, 9]]
    assert "ellipsoids" in estimate._repr_html_()


def test_the_callers_arrays_are_neither_kept_nor_frozen():
    value, cov = np.zeros(2), np.eye(2)
    estimate = fs.Estimate(value, cov=cov)
    value[0], cov[0, 0] = 5, 5
    assert (estimate.value[0], estimate.cov[0, 0]) == (0, 1)


@pytest.mark.parametrize(
    "past",
    [lambda y: y, lambda y: 100 * y, np.cumsum],
    ids=["plain", "percent", "level"],
)
def test_a_lagged_dependent_variable_costs_the_guarantee(capital, past):
    y, x = capital
    dynamic = fs.Estimate.from_ols(y[1:], x.assign(lag=past(y).shift())[1:], "price")
    estimates = [dynamic, fs.Estimate.from_ols(y, x, "price")]
    result = fs.empty_intersection_test(estimates)
    assert result.guarantee == "asymptotic" and "'lag'" in repr(result)
    with pytest.warns(UserWarning, match="only asymptotic"):
        fs.pooled_interval(estimates)


@pytest.mark.parametrize(
    ("value", "options", "error", "message"),
    [
        (1, {}, TypeError, "cov.*or se"),
        ([], {"se": []}, ValueError, "empty"),
        (None, {"se": 1}, TypeError, "value must be"),
        ([1, np.nan], {"se": [1, 1]}, ValueError, "value is missing.* at 1"),
        ("0,052", {"se": 1}, ValueError, "stored as text"),
        (np.eye(2), {"se": [1, 1]}, ValueError, "one number a parameter"),
        ([1, 2], {"se": 1}, ValueError, "one standard error for each"),
        ([1, 2], {"se": [1, 0]}, ValueError, "positive, and is not at 1"),
        (1, {"se": np.inf}, ValueError, "se is missing or infinite"),
        ([1, 2], {"cov": [1, 1]}, ValueError, "2 by 2.*as se"),
        ([1, 2], {"cov": [[1e-20, 5e-21], [0, 1e-20]]}, ValueError, "symmetric"),
        ([1, 2], {"cov": np.ones((2, 2))}, ValueError, "positive definite"),
        ([1, 2], {"cov": [[1, 2], [2, 1]]}, ValueError, "positive definite"),
        (1, {"cov": -1}, ValueError, "positive definite"),
        (1, {"cov": 4, "se": 4}, ValueError, "only one"),
        (1, {"se": 1, "df": 0}, ValueError, "at least 1"),
        (1, {"se": 1, "df": np.nan}, ValueError, "at least 1"),
        (1, {"se": 1, "df": "23"}, TypeError, "one number"),
        (pd.Series({"a": 1}), {"se": pd.Series({"b": 1})}, ValueError, "same labels"),
    ],
)
def test_bad_estimates(value, options, error, message):
    with pytest.raises(error, match=message):
        fs.Estimate(value, **options)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda y, x: (y.mask(y.index == 1950), x), r"1950.*remove them[^.]*\.$"),
        (lambda y, x: (y[1:], x), "only x has 1947"),
        (lambda y, x: (y[:2], x[:2]), "at least 3 rows"),
        (lambda y, x: (y, x.assign(twice=2 * x.price)), "'price', 'twice'.*collinear"),
        (lambda y, x: (y, x + np.array([0, 1e6])), "nearly collinear"),
        (lambda y, x: (2 * x.price, x), "fitted exactly"),
        (lambda y, x: (y.astype(str).str.replace(".", ","), x), "decimal=','"),
        (lambda y, x: (x, x), "must be one series"),
        (lambda y, x: (y, x, "prise"), "Did you mean 'price'"),
        (lambda y, x: (y, x, [0, 1, 0]), "3 columns"),
        (lambda y, x: (y, x, [[0, 1], [0, 2]]), "Row 1 of R"),
        (lambda y, x: (y, x, [0, 0]), "Row 0 of R is zero"),
    ],
)
def test_bad_regressions(capital, spoil, message):
    with pytest.raises(ValueError, match=message):
        fs.Estimate.from_ols(*spoil(*capital))


def test_a_code_for_missing_data_gets_a_warning(capital):
    y, x = capital
    with pytest.warns(UserWarning, match="code for missing data"):
        fs.Estimate.from_ols(y.mask(y.index == 1950, -99.99), x)
    with pytest.warns(UserWarning, match="code for missing data"):
        fs.Estimate([0.5, -999], se=[1, 1])
