import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import finitesample as fs
from finitesample.simulation.errors import error_law, standard_wishart


def draws(errors, shape=(20_000, 5, 2)):
    return error_law(errors).draw(np.random.default_rng(0), shape)


@pytest.mark.parametrize(
    "errors",
    [
        "normal",
        stats.chi2(3),
        stats.uniform(loc=5, scale=9),
        stats.poisson(4),
        fs.multivariate_t(8),
    ],
)
def test_laws_are_centred_and_scaled(errors):
    values = draws(errors)
    assert values.mean() == pytest.approx(0, abs=0.01)
    assert values.var() == pytest.approx(1, abs=0.03)


def test_a_law_with_no_mean_is_centred_on_its_median():
    assert np.median(draws(stats.cauchy(loc=7))) == pytest.approx(0, abs=0.02)


def test_multivariate_t_shares_its_scale_within_a_row():
    rows = draws(fs.multivariate_t(5)).reshape(-1, 2)
    # The squared length of a bivariate t row is an F variable only if they do.
    f = (rows**2).sum(axis=1) / 2 * 5 / 3
    assert stats.kstest(f, stats.f(2, 5).cdf).pvalue > 0.001


@pytest.mark.parametrize("df", [0, 2, 3, 12])
def test_wishart_draws_have_the_moments_and_rank_of_a_cross_product(df):
    sample = standard_wishart(np.random.default_rng(0), 40_000, df, 3)
    assert_allclose(sample.mean(axis=0), df * np.eye(3), atol=0.1)
    assert_allclose(sample.var(axis=0), df * (1 + np.eye(3)), rtol=0.06)
    assert np.linalg.matrix_rank(sample[0]) == min(df, 3)


@pytest.mark.parametrize(
    ("errors", "error", "message"),
    [
        ("t", ValueError, "errors must be"),
        (5, TypeError, "errors must be"),
        (stats.t, TypeError, "freeze"),
        (stats.t(-1), ValueError, "parameters"),
        (lambda rng, shape: rng.normal(size=3), ValueError, "shape"),
        (lambda rng, shape: np.full(shape, np.nan), ValueError, "NaN"),
        (lambda rng, shape: rng.exponential(size=shape), ValueError, "centred"),
    ],
)
def test_bad_laws(errors, error, message):
    with pytest.raises(error, match=message):
        draws(errors, (100, 5, 2))


@pytest.mark.parametrize("df", [0, -1, np.inf, np.nan])
def test_bad_degrees_of_freedom(df):
    with pytest.raises(ValueError, match="positive and finite"):
        fs.multivariate_t(df)


@pytest.mark.parametrize("rho", [-0.5, 0.0, 0.8])
def test_autoregressive_errors_are_stationary_and_independent_across_equations(rho):
    values = draws(fs.autoregressive(rho), (100_000, 4, 2))
    lags = abs(np.subtract.outer(range(4), range(4)))
    expected = np.kron(rho**lags / (1 - rho**2), np.eye(2))
    assert_allclose(np.cov(values.reshape(-1, 8).T), expected, atol=0.04)


@pytest.mark.parametrize("rho", [1, -1.5, np.nan, "0.5", None])
def test_an_autoregression_must_be_stationary(rho):
    with pytest.raises((ValueError, TypeError), match="rho must"):
        fs.autoregressive(rho)
