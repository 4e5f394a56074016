"""The climb, and the confidence set for the covariance that it can search."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import assert_level, regressors

import finitesample as fs
from finitesample.inference.monte_carlo import MonteCarlo
from finitesample.inference.restrictions import search
from finitesample.inference.restrictions.draws import ReplayedDraws, RestrictedSystem
from finitesample.inference.restrictions.gradient import gradient
from finitesample.inference.restrictions.regions import (
    NuisanceBox,
    SigmaSet,
    critical_sphericity,
    sphericity,
)
from finitesample.inference.restrictions.search import RestrictionHill
from finitesample.inference.restrictions.statistics import (
    RestrictionStatistics,
    Statistic,
)
from finitesample.model.design import Design, Samples
from finitesample.model.hypotheses import parse_hypothesis
from finitesample.model.system import unpack
from finitesample.simulation.climb import steepness
from finitesample.simulation.draws import child_seeds
from finitesample.simulation.errors import error_law

EQUAL = "y0.x1 = y1.x1 = y2.x1"
ONE_SIDED = "y0.x1 = 0, y1.x1 >= 0.2"
FACTOR = np.array([[1, 0, 0], [3, 0.3, 0], [-1, 0.5, 0.2]])
LAWS = ["normal", fs.multivariate_t(3), stats.lognorm(1), fs.autoregressive(0.7)]


def slopes_system(gap, p=3, n=25):
    rng = np.random.default_rng([p, n])
    z, g = rng.standard_normal((n, p)), rng.standard_normal((p, p))
    y = gap * z * np.eye(p)[0] + rng.standard_normal((n, p)) @ g.T
    return fs.System(y, [np.column_stack([np.ones(n), own]) for own in z.T])


def prepared(system, hypothesis, statistic):
    mc = MonteCarlo.on_data(unpack(system), 49, "normal", None, False)
    problem = RestrictedSystem(
        mc, parse_hypothesis(hypothesis, mc.model.names), [statistic]
    )
    data = problem.observe(problem.reduce(mc.y), statistic)
    return problem, data, ReplayedDraws(problem, mc, 0).held()


def slope_and_differences(system, hypothesis, statistic):
    """The hill's slope, and central differences of the draws that the test reports."""
    problem, data, draws = prepared(system, hypothesis, statistic)
    region = NuisanceBox(problem.constraints, statistic, data.estimate)
    hill, row = RestrictionHill(draws, statistic, data.value, region), np.arange(1)
    point, h = region.start + 0.2, np.ones((1, 1))
    gaps, slope = hill.slopes(row, point, np.arange(hill.draws)[None], h)
    useful = draws.may_count(data.value, row) | (not statistic.has_bound)
    moves = 1e-3 * np.eye(point.size)
    changes = [hill.exact(row, point + m) - hill.exact(row, point - m) for m in moves]
    expected = [steepness(gaps, h)[0] @ change[useful] / 2e-3 for change in changes]
    largest = np.abs(expected).max()
    return slope[0] / largest, expected / largest


@pytest.mark.parametrize("kind", ["lr", "lr_star", "wald_ml"])
@pytest.mark.parametrize("hypothesis", [EQUAL, ONE_SIDED])
def test_rough_fits_give_the_slope_of_the_converged_statistic(kind, hypothesis):
    system, statistic = slopes_system(0.1, p=4, n=200), Statistic(kind, None)
    assert_allclose(*slope_and_differences(system, hypothesis, statistic), atol=0.03)


@pytest.mark.parametrize("steps", [1, 3])
@pytest.mark.parametrize(
    ("kind", "hypothesis"),
    [
        ("wald_gls", EQUAL),
        ("wald_gls", "y0.x0 + y1.x1 = 0.5"),
        ("wald_gls", ONE_SIDED),
        ("qlr", EQUAL),
        ("qlr", "y0.x0 + y1.x1 = 0.5"),
    ],
)
def test_the_slope_after_gls_steps_is_right_in_a_small_sample(kind, hypothesis, steps):
    system, statistic = slopes_system(0.5, p=4, n=14), Statistic(kind, steps)
    assert_allclose(*slope_and_differences(system, hypothesis, statistic), atol=0.003)


@pytest.mark.parametrize("kind", ["wald_gls", "qlr"])
@pytest.mark.parametrize("steps", [1, 2, 4])
@pytest.mark.parametrize("from_ols", [True, False])
def test_each_draws_gradient_agrees_with_a_difference(kind, steps, from_ols):
    statistic, rng = Statistic(kind, steps), np.random.default_rng(0)
    problem, data, draws = prepared(slopes_system(0.5, n=12), EQUAL, statistic)
    at = data.estimate.samples(problem.constraints, draws.errors)
    inside, outside = (
        rng.normal(size=at.inside.shape),
        rng.normal(size=at.outside.shape),
    )
    outside += outside.mT
    start = None if from_ols else data.estimate.rotated.repeat(len(at), axis=0)

    def fits(move):
        moved = Samples(at.inside + move * inside, at.outside + move * outside)
        return RestrictionStatistics(problem.constraints, moved, start=start)

    slope = gradient(fits(0), statistic)
    along = (slope.inside * inside).sum((1, 2)) + (slope.outside * outside).sum((1, 2))
    change = fits(1e-6).value(statistic) - fits(-1e-6).value(statistic)
    assert_allclose(along, change / 2e-6, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("statistic", ["lr", "wald_gls"])
def test_the_climb_reaches_the_best_of_a_grid(statistic):
    system, hypothesis = slopes_system(1.0, p=2, n=12), "y0.x1 = y1.x1"
    result = fs.restriction_test(
        system, hypothesis, statistic, method="mmc", draws=49, rng=0
    )
    chosen = Statistic(statistic, None if statistic == "lr" else 1)
    problem, data, _ = prepared(system, hypothesis, chosen)
    mc = MonteCarlo.on_data(unpack(system), 49, "normal", None, False)
    draws = ReplayedDraws(problem, mc, child_seeds(0, 1)[0]).held()
    region = NuisanceBox(problem.constraints, chosen, data.estimate)
    grid = np.stack(np.meshgrid(*np.linspace(-region.limits, region.limits, 15).T), -1)
    rows = np.zeros(15**2, dtype=int)
    values = draws.at(chosen, data.value, region.truth(rows, grid.reshape(-1, 2)), rows)
    assert result.pvalue >= fs.mc_pvalue(data.value[rows], values).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("statistic", "delta"), [("wald_gls", None), ("wald_gls", 0.01), ("qlr", None)]
)
def test_the_gradient_climbs_as_high_as_differences(statistic, delta, monkeypatch):
    system, equal = slopes_system(0.5, p=4, n=30), f"{EQUAL} = y3.x1"
    options = {"method": "mmc", "delta": delta, "draws": 199, "rng": 0}
    fast = fs.restriction_test(system, equal, statistic, **options)
    monkeypatch.setattr(search, "has_gradient", lambda *_: False)
    slow = fs.restriction_test(system, equal, statistic, **options)
    assert 2 * fast.details["evaluations"] < slow.details["evaluations"]
    assert fast.pvalues["lmc"] < 0.9 * slow.pvalue <= fast.pvalue


@pytest.mark.slow
def test_with_ten_equations_the_climb_turns_a_rejection():
    system = slopes_system(0.6, p=10, n=50)
    equal = " = ".join(f"y{i}.x1" for i in range(10))
    options = {"method": "mmc", "alpha": 0.05, "draws": 199, "rng": 0}
    result = fs.restriction_test(system, equal, "wald_gls", **options)
    assert result.pvalues["lmc"] <= 0.05 < result.pvalue
    assert result.pvalue == fs.mc_pvalue(result.statistic, result.null_distribution)


@pytest.mark.slow
def test_a_search_that_is_cut_short_warns_and_a_longer_one_goes_higher():
    system = slopes_system(1.2, p=5, n=30)
    equal = " = ".join(f"y{i}.x1" for i in range(5))
    with pytest.warns(UserWarning, match="still rising.*Raise evaluations"):
        short = fs.restriction_test(system, equal, method="mmc", evaluations=45, rng=0)
    with warnings.catch_warnings(action="error"):
        full = fs.restriction_test(system, equal, method="mmc", rng=0)
    assert short.details["evaluations"] <= 45
    assert short.pvalue < full.pvalue


@pytest.mark.slow
def test_a_study_warns_once_of_the_searches_that_it_cut_short():
    system = slopes_system(1.2, p=5, n=30)
    y, x = np.tile(system.y, (20, 1, 1)), [x.to_numpy() for x in system.x.values()]
    equal = " = ".join(f"y{i}.x1" for i in range(5))
    with pytest.warns(UserWarning, match="of the p-values still rising") as caught:
        fs.restriction_pvalues(
            y, x, equal, "qlr", method="mmc", evaluations=45, draws=199, rng=0
        )
    assert len(caught) == 1


def test_an_error_in_a_users_statistic_arrives_from_inside_the_climb():
    calls = []

    def statistic(b):
        calls.append(b)
        if len(calls) > 150:
            raise TypeError("mine")
        return b.iloc[1] / np.abs(b).sum()

    with pytest.raises(TypeError, match=r"^mine$"):
        fs.restriction_test(
            slopes_system(3), EQUAL, statistic, method="mmc", draws=19, rng=0
        )


@pytest.mark.parametrize("errors", LAWS)
def test_the_set_covers_the_true_covariance(errors):
    rng, law = np.random.default_rng(0), error_law(errors)
    design, missed = Design(regressors(rng, 12, 3)), []
    # A fresh critical value each time, since the level holds over those draws too.
    for _ in range(100):
        products = design.reduce(law(rng, (10, 12, 3)) @ FACTOR.T).outside
        whitening = np.linalg.inv(7 * FACTOR)
        pivots = sphericity(whitening @ products @ whitening.T)
        missed.append(np.mean(pivots > critical_sphericity(design, law, 0.1, rng)))
    assert abs(np.mean(missed) - 0.1) < 3.5 * np.std(missed) / np.sqrt(100)


@pytest.mark.parametrize("critical", [1e-3, 0.5, 6.0])
def test_the_search_fills_the_set_and_never_leaves_it(critical):
    _, data, _ = prepared(slopes_system(0), EQUAL, Statistic("lr", None))
    region = SigmaSet(data.estimate, data.products, critical)
    points = np.random.default_rng(0).uniform(-region.limits, region.limits, (200, 5))
    points[0] = 0
    points[1:100] *= region.limits[0] / np.linalg.norm(points[1:100], axis=1)[:, None]
    factors = region.truth(np.zeros(200, dtype=int), points).factor
    whitening = np.linalg.inv(factors)
    values = sphericity(whitening @ data.products @ whitening.mT)
    assert_allclose(np.triu(factors, 1), 0, atol=1e-9)
    assert_allclose(values[:100], [0] + 99 * [critical], atol=1e-7)
    assert values.max() < critical + 1e-7


@pytest.mark.parametrize("errors", LAWS[:3])
@pytest.mark.slow
def test_the_search_of_the_set_holds_its_level_where_chi_square_fails(errors):
    rng = np.random.default_rng(1)
    x = regressors(rng, 12, 3, shared=1)
    y = error_law(errors)(rng, (500, 12, 3)) @ FACTOR.T
    options = {"alpha": 0.11, "evaluations": 24, "draws": 19, "errors": errors}
    p = fs.restriction_pvalues(
        y, x, EQUAL, method="mmc", delta=0.01, rng=rng, **options
    )
    assert np.mean(p["lr", "mmc"] <= 0.11) > 0.01
    assert_level(np.mean(p["lr", "mmc"] <= 0.11), 500, alpha=0.11)
    assert np.mean(p["lr", "asymptotic"] <= 0.11) > 0.18
    assert (p["lr", "lmc"] <= p["lr", "mmc"]).all()
    assert (p["lr", "mmc"] <= p["lr", "bmc"] + 0.01 + 1e-12).all()


def test_delta_is_added_and_leaves_the_other_pvalues_alone():
    system = slopes_system(0.3, n=400)
    options = {"method": "mmc", "evaluations": 50, "draws": 199, "rng": 0}
    box = fs.restriction_test(system, "y0.x1 = y1.x1 + 0.25", **options)
    found = fs.restriction_test(system, "y0.x1 = y1.x1 + 0.25", delta=0.001, **options)
    assert_array_equal(found.pvalues.drop("mmc"), box.pvalues.drop("mmc"))
    largest = fs.mc_pvalue(found.statistic, found.null_distribution)
    assert found.pvalue == pytest.approx(largest + 0.001)
    assert found.pvalues["lmc"] <= largest < box.pvalue
    assert found.guarantee == "maximized" and "99.9% confidence set" in str(found)
    assert "holds the true" in str(box) and "holds the true" not in str(found)


def test_delta_in_one_equation_and_at_a_pvalue_of_one():
    system = slopes_system(0.3, p=1)
    options = {"method": "mmc", "delta": 0.001, "draws": 99, "rng": 0}
    result = fs.restriction_test(system, "x1 = 0", "wald_gls", **options)
    assert result.pvalue == pytest.approx(result.pvalues["lmc"] + 0.001)
    met = f"x1 = {system.fit().params.iloc[1]}"
    assert fs.restriction_test(system, met, **options).pvalue == 1


@pytest.mark.parametrize(
    ("hypothesis", "options", "message"),
    [
        (EQUAL, {"method": None}, "Give method='mmc'"),
        (EQUAL, {"draws": 0}, "positive number of draws"),
        ("y0.x1 >= 0", {}, "linear equalities"),
        ("y0.x1*y1.x1 = 1", {}, "linear equalities"),
        (EQUAL, {"statistic": np.sum}, "built-in statistic"),
        (EQUAL, {"delta": 0}, "strictly between"),
        (EQUAL, {"delta": 1e-9}, "at least 1e-05"),
        (EQUAL, {"delta": 0.05, "alpha": 0.05}, "smaller than alpha"),
    ],
)
def test_delta_is_refused_where_it_does_not_apply(hypothesis, options, message):
    options = {"method": "mmc", "delta": 0.001} | options
    with pytest.raises(ValueError, match=message):
        fs.restriction_test(slopes_system(0), hypothesis, **options)


def test_delta_is_refused_where_the_set_would_be_everything():
    options = {"method": "mmc", "delta": 0.01}
    with pytest.raises(ValueError, match="at least 7 rows"):
        fs.restriction_test(slopes_system(0, n=6), EQUAL, "qlr", **options)
    with pytest.raises(ValueError, match="singular so often"):
        fs.restriction_test(
            slopes_system(0, n=8), EQUAL, errors=stats.bernoulli(0.1), **options
        )


def test_a_nonlinear_bound_names_its_condition():
    for draws in (0, 19):
        result = fs.restriction_test(
            slopes_system(0), "y0.x1*y1.x1 = 0.1", method="bmc", draws=draws, rng=0
        )
        assert result.guarantee == "maximized" and "highest peak" in str(result)
