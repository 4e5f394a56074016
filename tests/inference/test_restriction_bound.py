"""The ordering of the statistics and p-values, and the level that follows from it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from support import assert_level, assert_size, regressors

import finitesample as fs
from finitesample.inference.monte_carlo import MonteCarlo, draw_errors
from finitesample.inference.restrictions.draws import RestrictedSystem
from finitesample.inference.restrictions.regions import NuisanceBox, NullParameters
from finitesample.inference.restrictions.statistics import Statistic
from finitesample.model.hypotheses import parse_hypothesis
from finitesample.model.system import unpack
from finitesample.simulation.errors import error_law

LR, LR_STAR = Statistic("lr", None), Statistic("lr_star", None)
HYPOTHESES = [
    "y2.x1 = 0",
    "y1.x1 = y2.x1",
    "y1.x0 = y2.x1",
    "y1.x1 >= 0, y2.x1 <= 0",
    "y0.x1 = y1.x1 = y2.x1",
    "y1.x1 + y2.x1^3/10 = 0",
]
LAWS = ["normal", fs.multivariate_t(5), stats.lognorm(1)]
NEARLY_SINGULAR = np.array([[1, 0, 0], [1, 1e-3, 0], [-100, 0.1, 0.1]])


def problem_of(system, hypothesis, errors="normal"):
    mc = MonteCarlo.on_data(unpack(system), 0, errors, None, False)
    return RestrictedSystem(mc, parse_hypothesis(hypothesis, mc.model.names), [LR])


def random_system(seed, own):
    rng = np.random.default_rng(seed)
    y = rng.standard_normal((20, 3)) @ rng.standard_normal((3, 3))
    return fs.System(y, regressors(rng, 20, 3, own=own))


@pytest.mark.parametrize(
    ("hypothesis", "own", "errors", "r", "c"),
    [
        ("y2.x1 = 0", 0, "normal", 1, 1),
        ("y1.x1 = y2.x1", 0, fs.multivariate_t(5), 1, 1),
        ("y1.x1 = y2.x1", 0, stats.t(5), 1, 3),
        ("y0.x1 = y1.x1 = y2.x1", 0, "normal", 1, 2),
        ("y1.x0 + y1.x1 >= 1, y2.x0 + y2.x1 = 0", 0, "normal", 1, 2),
        ("y1.x0 = y2.x1", 0, "normal", 2, 2),
        ("y1.x1*y2.x1 = 0.1", 0, "normal", 1, 2),
        ("y0.x2 = y1.x2 = y2.x2", 1, "normal", 3, 3),
        ("y2.x1 = 0", 1, "normal", 4, 3),
    ],
)
def test_the_tightest_bound_is_found(hypothesis, own, errors, r, c):
    result = fs.restriction_test(
        random_system(0, own), hypothesis, draws=0, errors=errors
    )
    assert result.details["bound"] == {"k": 2 + 3 * own, "r": r, "c": c}


def test_a_uniform_hypothesis_is_its_own_bound_draw_by_draw():
    bound, local = (
        fs.restriction_test(
            random_system(0, 0), "y1.x1 = 2*y2.x1", method=method, draws=99, rng=0
        )
        for method in ("bmc", "lmc")
    )
    assert_allclose(local.null_distribution, bound.null_distribution, atol=1e-6)


@settings(max_examples=15)
@given(
    seed=st.integers(0, 1000),
    own=st.integers(0, 1),
    hypothesis=st.sampled_from(HYPOTHESES),
    errors=st.sampled_from(LAWS),
)
def test_lr_and_lr_star_never_pass_the_bound(seed, own, hypothesis, errors):
    # These values are not capped, as the ones that a test reports are.
    rng, system = np.random.default_rng(seed), random_system(seed, own)
    problem = problem_of(system, hypothesis, errors)
    zero = np.zeros((1, len(problem.design.owner)))
    truth = NullParameters(
        zero, np.tril(rng.standard_normal((1, 3, 3)), -1) + np.eye(3)
    )
    noise = draw_errors(problem.design, problem.law, rng, 30)
    simulated = problem.simulate(problem.aligned(truth), noise)
    assert (simulated.value(LR) <= simulated.value(LR_STAR) + 1e-6).all()
    assert (simulated.value(LR_STAR) <= problem.bound.statistic(noise) + 1e-6).all()


@settings(max_examples=15)
@given(
    seed=st.integers(0, 1000),
    own=st.integers(0, 1),
    hypothesis=st.sampled_from(
        [h for h in HYPOTHESES if "<" not in h and "^" not in h]
    ),
    statistic=st.sampled_from(["lr", "lr_star"]),
    errors=st.sampled_from(LAWS),
)
@pytest.mark.slow
def test_the_pvalues_bracket_one_another(seed, own, hypothesis, statistic, errors):
    result = fs.restriction_test(
        random_system(seed, own),
        hypothesis,
        statistic,
        method="mmc",
        evaluations=5,
        draws=19,
        errors=errors,
        rng=seed,
    )
    assert result.pvalues["lmc"] <= result.pvalues["mmc"] <= result.pvalues["bmc"]
    assert result.pvalue == fs.mc_pvalue(result.statistic, result.null_distribution)


@pytest.mark.parametrize("hypothesis", HYPOTHESES)
def test_the_region_holds_the_estimate_and_only_null_points(hypothesis):
    system = random_system(3, 1)
    problem = problem_of(system, hypothesis)
    estimate = problem.observe(problem.reduce(system.y.to_numpy()[None]), LR).estimate
    first = np.arange(1)
    region = NuisanceBox(problem.constraints, LR, estimate)
    assert_allclose(
        region.truth(first, region.start).factor, estimate.factor, atol=1e-3
    )
    for corner in (-region.limits, region.limits):
        rotated = region.truth(first, corner[None]).rotated
        assert_allclose(
            problem.constraints.onto_equalities(rotated), rotated, atol=1e-9
        )
        values, _, equal = problem.constraints.conditions(rotated)
        assert (np.where(equal, abs(values), -values) < 1e-6).all()


def test_no_draw_fails_at_the_edge_of_a_large_region():
    rng = np.random.default_rng(0)
    system = fs.System(rng.standard_normal((40, 10)), regressors(rng, 40, 10))
    result = fs.restriction_test(
        system, "y0.x2 = 0.5", "qlr", method="mmc", evaluations=20, draws=19, rng=0
    )
    assert result.failed_draws == 0 and result.pvalue < 1


def study(hypothesis, own, factor, errors, replications, statistics, **options):
    rng = np.random.default_rng(1)
    x = regressors(rng, 15, 3, own=own)
    y = error_law(errors)(rng, (replications, 15, 3)) @ factor.T
    pvalues = fs.restriction_pvalues(
        y, x, hypothesis, statistics, draws=19, errors=errors, rng=rng, **options
    )
    return {key: (p <= 0.05).mean() for key, p in pvalues.items()}


@pytest.mark.parametrize("factor", [np.eye(3), NEARLY_SINGULAR])
@pytest.mark.parametrize(
    ("hypothesis", "own", "errors"),
    [
        ("y0.x2 = y1.x2 = y2.x2", 1, "normal"),
        ("y1.x0 = y2.x1", 0, fs.multivariate_t(5)),
        ("y1.x1 = y2.x1", 0, stats.lognorm(1)),
        ("y1.x1 >= 0, y2.x1 >= 0", 0, "normal"),
    ],
)
def test_the_bound_holds_its_level(hypothesis, own, errors, factor):
    rates = study(hypothesis, own, factor, errors, 1500, ["lr_star"], method="bmc")
    assert_level(rates["lr_star", "bmc"], 1500)


def test_the_bound_is_exact_where_it_is_attained():
    rates = study(
        "y1.x1 = y2.x1 = 0", 0, NEARLY_SINGULAR, "normal", 4000, ["lr"], method="bmc"
    )
    assert_size(rates["lr", "bmc"], 4000)
    assert rates["lr", "asymptotic"] > 0.07


@pytest.mark.slow
def test_the_local_test_is_near_its_level_and_the_search_below_it():
    gap = {"gap": lambda b: abs(b[:, 2] - b[:, 5]), "qlr": "qlr_2"}
    rates = study(
        "y0.x2 = y1.x2",
        1,
        np.eye(3),
        "normal",
        600,
        gap,
        method="mmc",
        alpha=0.05,
        evaluations=10,
    )
    assert_size(rates["qlr", "lmc"], 600)
    assert rates["qlr", "mmc"] < rates["qlr", "lmc"]
    assert rates["gap", "mmc"] == 0


def test_a_study_gives_the_single_tests_closed_forms():
    rng = np.random.default_rng(0)
    x, y = regressors(rng, 20, 3), rng.standard_normal((2, 20, 3))
    batch = fs.restriction_pvalues(
        y, x, "y0.x2 = y1.x2", ["lr_star", "wald_gls_2"], draws=0
    )
    for name, statistic, steps in (
        ("lr_star", "lr_star", 1),
        ("wald_gls_2", "wald_gls", 2),
    ):
        single = fs.restriction_test(
            fs.System(y[1], x), "y0.x2 = y1.x2", statistic, iterations=steps, draws=0
        )
        for kind, pvalue in single.pvalues.items():
            assert batch[name, kind][1] == pytest.approx(pvalue)


@pytest.mark.parametrize(
    ("hypothesis", "statistics", "draws", "message"),
    [
        ("y0.x0 = 0", [], 19, "statistics is empty"),
        ("y0.x0 = 0", {"gap": lambda b: b[:, 0]}, 0, "'gap' has no bound.*draws"),
        ("y0.x0 >= 0", ["lr", "qlr"], 19, "'qlr' has no bound.*'mmc'"),
    ],
)
def test_a_study_never_leaves_a_statistic_out(hypothesis, statistics, draws, message):
    y = np.random.default_rng(0).standard_normal((2, 20, 2))
    with pytest.raises(ValueError, match=message):
        fs.restriction_pvalues(y, np.ones(20), hypothesis, statistics, draws=draws)
