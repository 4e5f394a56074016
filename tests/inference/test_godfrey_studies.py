"""Levels, by seeded simulation, and the region that the maximized test searches."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from support import assert_level, assert_size

import finitesample as fs
from finitesample.inference.serial.regions import CONFIDENCE, RecursionRegion


def trend(rows):
    return np.column_stack([np.ones(rows), np.arange(rows)])


def autoregressions(phi, shape, seed=0):
    return signal.lfilter(
        [1], [1, -phi], np.random.default_rng(seed).normal(size=shape)
    )


def rates(y, x, statistics=("lm",), **options):
    pvalues = fs.godfrey_pvalues(y, x, statistics, draws=19, rng=1, **options)
    return {key: (values <= 0.05).mean() for key, values in pvalues.items()}


@pytest.mark.parametrize("law", [stats.norm(), stats.expon()])
def test_the_monte_carlo_test_is_exact_where_chi_square_is_not(law):
    x = np.column_stack([np.tile(np.eye(4), (5, 1)), np.arange(20)])
    y = x @ [1, 2, 3, 4, 5] + 3 * law.rvs((3000, 20), random_state=0)
    found = rates(y, x, ["lm", "box_pierce"], order=4, errors=law)
    assert_size(np.array([found["lm", "mc"], found["box_pierce", "mc"]]), 3000)
    assert found["lm", "asymptotic"] > 0.10


def test_the_monte_carlo_test_is_exact_for_errors_with_no_variance():
    y = stats.cauchy.rvs(size=(3000, 20), random_state=0)
    assert_size(rates(y, trend(20), order=2, errors=stats.cauchy())["lm", "mc"], 3000)


def test_the_local_test_is_close_to_its_level_where_chi_square_is_not():
    found = rates(autoregressions(0.5, (4000, 16)), trend(16), order=1, y_lags=1)
    assert_size(found["lm", "lmc"], 4000)
    assert found["lm", "asymptotic"] > 0.08


@pytest.mark.parametrize("phi", [0.95, 1.0])
@pytest.mark.slow
def test_the_maximized_test_holds_its_level_near_a_unit_root(phi):
    y = autoregressions(phi, (300, 21))
    found = rates(y, trend(21), order=1, y_lags=1, method="mmc", alpha=0.05)
    assert_level(found["lm", "mmc"], 300)
    assert found["lm", "mmc"] < found["lm", "lmc"]


def test_the_maximized_test_rejects_strong_seasonal_errors():
    shocks = np.random.default_rng(0).normal(size=(2, 61))
    y = signal.lfilter([1, 0, 0, 0, 0.9], [1, -0.5], shocks)
    found = rates(y, np.ones(61), order=4, y_lags=1, method="mmc", alpha=0.05)
    assert found["lm", "mmc"] == 1


def test_the_region_seldom_misses_a_unit_root():
    walks = autoregressions(1.0, (500, 31))
    boxes = np.array([RecursionRegion(trend(30), walk).bounds() for walk in walks])
    truth = np.array([0, 0, 1, 1])
    held = ((boxes[..., 0] <= truth) & (truth <= boxes[..., 1])).all(axis=1)
    assert held.mean() >= 0.99


@given(st.lists(st.floats(-1, 1), min_size=5, max_size=5))
def test_every_point_searched_is_in_the_ellipsoid_and_does_not_explode(point):
    series, x = autoregressions(1.0, 32), trend(30)
    region = RecursionRegion(x, series)
    parameters = region.parameters(np.array(point))
    z = np.column_stack([x, series[1:-1], series[:-2]])
    least = np.linalg.lstsq(z, series[2:])[1][0]
    extra = ((series[2:] - z @ parameters[:-1]) ** 2).sum() - least
    assert stats.f.cdf(extra / 4 / (least / 26), 4, 26) <= CONFIDENCE + 1e-9
    assert abs(np.roots([1, *-parameters[2:4]])).max() <= region.largest_root


def test_a_study_has_the_closed_forms_of_the_test():
    y = autoregressions(0.9, (3, 60))
    names = ["lm", "lm_star", "f", "box_pierce", "durbin_h"]
    options = {"order": 1, "y_lags": 1, "draws": 0}
    found = fs.godfrey_pvalues(y, trend(60), names, **options)
    # Only a study gives this one, which is not valid with lags of y.
    del found["box_pierce", "asymptotic"]
    for (name, _), pvalues in found.items():
        singly = [fs.godfrey_test(row, trend(60), name, **options).pvalue for row in y]
        assert pvalues == pytest.approx(singly)


def test_a_statistic_that_does_not_exist_cannot_reject():
    # Signs that change in pairs put the lag's coefficient near zero, where h fails.
    y, x = np.resize([1.0, 1, -1, -1], 30), np.ones(30)
    with pytest.raises(ValueError, match="does not exist"):
        fs.godfrey_test(y, x, "durbin_h", order=1, y_lags=1)
    found = fs.godfrey_pvalues([y], x, "durbin_h", order=1, y_lags=1, draws=19)
    assert [values[0] for values in found.values()] == [1, 1]


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.ones(20), {}, r"shape \(samples, rows\)"),
        (np.full((3, 20), np.nan), {}, "missing or infinite"),
        (autoregressions(0, (3, 19)), {}, "x has 20 rows but y has 19"),
        (autoregressions(0, (3, 20)), {"statistics": []}, "statistics is empty"),
        (autoregressions(0, (3, 20)), {"order": 18}, "too many lags"),
        (autoregressions(0, (3, 20)), {"draws": 10**6}, "past the limit"),
    ],
)
def test_bad_input_is_refused(y, options, message):
    with pytest.raises(ValueError, match=message):
        fs.godfrey_pvalues(y, trend(20), **({"order": 1} | options))
