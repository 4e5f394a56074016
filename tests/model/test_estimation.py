import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from support import grunfeld_system, reference, regressors

import finitesample as fs
from finitesample.model import estimation
from finitesample.model.design import Design


@pytest.mark.parametrize(
    ("stored", "method", "iterations"),
    [
        ("ols", "ols", 1),
        ("one_step", "fgls", 1),
        ("three_steps", "fgls", 3),
        ("ml", "ml", 1),
    ],
)
def test_agrees_with_systemfit(stored, method, iterations):
    expected = reference("sur_systemfit")[stored]
    fit = grunfeld_system().fit(method, iterations=iterations)
    assert_allclose(fit.params, expected["params"], rtol=1e-6)
    assert_allclose(fit.sigma, expected["sigma"], rtol=1e-6)
    assert_allclose(fit.loglik, expected["loglik"], rtol=1e-10)
    assert_allclose(fit.std_errors, np.sqrt(np.diag(expected["cov"])), rtol=1e-6)
    if method != "ols":  # systemfit's OLS takes the equations to be uncorrelated
        assert_allclose(fit.cov, expected["cov"], rtol=1e-4)


@pytest.mark.parametrize("method", ["ols", "fgls", "ml"])
def test_agrees_with_linearmodels(method):
    expected = reference("sur_linearmodels")[method]
    fit = grunfeld_system().fit(method)
    assert_allclose(fit.params, expected["params"], rtol=1e-6)
    assert_allclose(fit.std_errors, expected["std_errors"], rtol=1e-6)


def test_residuals_and_likelihood_belong_to_the_estimates():
    system = grunfeld_system()
    fit = system.fit("ml")
    for name, x in system.x.items():
        assert_allclose(
            fit.resid[name], system.y[name] - x @ fit.params[name], atol=1e-8
        )
    density = stats.multivariate_normal(cov=fit.sigma).logpdf(fit.resid).sum()
    assert fit.loglik == pytest.approx(density)


def test_ols_covariance_spans_equations():
    system = grunfeld_system()
    fit = system.fit("ols")
    a, b = (np.linalg.pinv(system.x[name]) for name in ("Chrysler", "US Steel"))
    expected = fit.sigma.loc["Chrysler", "US Steel"] * a @ b.T
    assert_allclose(fit.cov.to_numpy()[3:6, 12:], expected, rtol=1e-8)


def test_gls_is_ols_when_the_regressors_are_the_same():
    rng = np.random.default_rng(0)
    system = fs.System(rng.normal(size=(15, 3)), rng.normal(size=(15, 4)))
    assert_allclose(system.fit("ml").params, system.fit("ols").params)


@given(st.integers(0, 10**6), st.integers(-8, 8), st.integers(-8, 8))
def test_estimates_follow_a_change_of_units(seed, y_power, x_power):
    rng = np.random.default_rng(seed)
    x, y = regressors(rng, 20, 3), rng.normal(size=(20, 3))
    before = fs.System(y, x).fit("ml")
    x[0] = x[0] * [1, 10.0**x_power, 1]
    after = fs.System(y * [10.0**y_power, 1, 1], x).fit("ml")
    factor = np.ones(9)
    factor[:3] = 10.0**y_power / np.array([1, 10.0**x_power, 1])
    assert_allclose(after.params / factor, before.params, atol=1e-7)
    assert_allclose(after.std_errors / factor, before.std_errors, rtol=1e-6)


def test_a_batch_gives_what_its_samples_give_alone():
    rng = np.random.default_rng(1)
    design = Design(regressors(rng, 14, 4))
    samples = design.reduce(rng.normal(size=(12, 14, 4)))
    together = estimation.maximum_likelihood(design, samples).sigma
    for i in range(12):
        alone = estimation.maximum_likelihood(design, samples[i : i + 1]).sigma
        assert_allclose(together[i], alone[0], rtol=1e-9, atol=1e-12)


def test_likelihood_needs_as_many_spare_rows_as_equations():
    rng = np.random.default_rng(2)
    x, y = regressors(rng, 8, 3), rng.normal(size=(8, 3))
    assert fs.System(y, x).fit("ml").converged
    short = fs.System(y[:7], [matrix[:7] for matrix in x])
    with pytest.raises(ValueError, match=r"no maximum.*at least 8 rows.*fgls"):
        short.fit("ml")
    assert np.isfinite(short.fit("fgls").params).all()


def test_steps_that_reach_a_singular_covariance_are_refused():
    rng = np.random.default_rng(2)
    system = fs.System(
        rng.normal(size=(10, 5)), regressors(rng, 10, 5, shared=1, own=4)
    )
    with pytest.raises(ValueError, match=r"singular.*fewer iterations"):
        system.fit("fgls", iterations=100)


def test_stopping_at_the_cap_warns(monkeypatch):
    monkeypatch.setattr(estimation, "MAX_STEPS", 2)
    with pytest.warns(UserWarning, match="not converged"):
        assert not grunfeld_system().fit("ml").converged
    with pytest.warns(UserWarning, match="not converged"):
        result = fs.independence_test(grunfeld_system(), "lr", draws=19, rng=0)
    assert result.details["converged"] is False


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "gls"}, ValueError, "'ols', 'fgls', 'ml'"),
        ({"iterations": -1}, ValueError, "at least 0"),
        ({"iterations": 1.5}, TypeError, "whole number"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        grunfeld_system().fit(**options)
