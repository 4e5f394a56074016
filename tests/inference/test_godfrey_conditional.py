"""The conditional test: its draws, its search, its level, and what it says."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from support import assert_level, assert_size

import finitesample as fs
from finitesample.inference.serial import regions
from finitesample.inference.serial.recursion import Conditioned, LaggedRegression
from finitesample.inference.serial.regions import corners, from_partial, to_partial
from finitesample.simulation.draws import child_seeds

MACRO = fs.datasets.us_macro().assign(constant=1.0)
Y, X = MACRO.tbilrate[:30], MACRO[["constant", "unemp"]][:30]


def run(y=Y, x=X, statistic="lm", **options):
    usual = {"order": 1, "y_lags": 1, "method": "conditional", "draws": 19, "rng": 0}
    return fs.godfrey_test(y, x, statistic, progress=False, **(usual | options))


def trend(rows):
    return np.column_stack([np.ones(rows), np.arange(rows)])


def test_the_draws_at_the_maximizer_are_those_of_a_plain_loop():
    result = run(y_lags=2, order=3)
    one, two = result.details["region"].maximizer
    y, x = Y.to_numpy(), X.to_numpy()[2:]
    maker = np.eye(28) - x @ np.linalg.pinv(x)
    z = y[2:] - one * y[1:-1] - two * y[:-2]
    expected = []
    for w in np.random.default_rng(child_seeds(0, 3)[0]).standard_normal((19, 28)):
        turned = maker @ w * np.linalg.norm(maker @ z) / np.linalg.norm(maker @ w)
        series = list(y[:2])
        for shock in z - maker @ z + turned:
            series.append(one * series[-1] + two * series[-2] + shock)
        expected.append(run(series, X.to_numpy(), y_lags=2, order=3, draws=0).statistic)
    assert result.null_distribution == pytest.approx(expected)
    assert result.pvalue == fs.mc_pvalue(result.statistic, expected)


@given(st.lists(st.floats(-1, 1), min_size=1, max_size=3))
def test_at_any_phi_the_data_is_one_of_the_possible_draws(phi):
    problem = LaggedRegression.checked(Y, X, len(phi), 1)
    model = Conditioned.at(np.array([phi]), problem.basis, problem.series)
    assert model.run(model.z[None])[0] == pytest.approx(Y.to_numpy())


@pytest.mark.parametrize("phi", [[1.0], [1.5, -0.5]])
@pytest.mark.slow
def test_at_the_true_phi_the_test_is_exact_where_the_usual_laws_fail(phi):
    rng, lags, x = np.random.default_rng(0), len(phi), trend(20 + len(phi))
    drive = x @ [3.0, 0.1] + 5 * rng.standard_normal((1500, len(x)))
    y = signal.lfilter([1], [1, *-np.array(phi)], drive)
    problem, names = LaggedRegression.checked(y[0], x, lags, 2), ["lm", "box_pierce"]
    drawn = [
        problem.simulate(
            Conditioned.at(np.array([phi]), problem.basis, series),
            rng.standard_normal((1, 19, 20)),
            names,
        )
        for series in y
    ]
    fit = problem.fit(y)
    pvalues = fs.mc_pvalue(np.column_stack([fit.lm, fit.box_pierce]), drawn)
    for level in (0.05, 0.5):
        assert_size((pvalues <= level).mean(axis=0), 1500, level)
    with pytest.raises(AssertionError):
        assert_size((fit.closed_form("lm")[1] <= 0.05).mean(), 1500)


def study(y, x, **options):
    options = {"order": 1, "y_lags": 1, "alpha": 0.05, "draws": 19} | options
    return fs.godfrey_pvalues(y, x, method="conditional", rng=1, **options)


@pytest.mark.slow
def test_it_holds_its_level_with_20_rows_a_trend_and_a_unit_root():
    y = np.random.default_rng(0).standard_normal((800, 21)).cumsum(axis=1)
    found = study(y, trend(21))
    assert_level((found["lm", "mmc"] <= 0.05).mean(), 800)
    assert (found["lm", "asymptotic"] <= 0.05).mean() > 0.08


@pytest.mark.parametrize("lags", [1, 8])
@pytest.mark.slow
def test_it_rejects_strong_seasonal_errors_however_many_the_lags(lags):
    shocks = np.random.default_rng(0).normal(size=150)
    y = signal.lfilter([1], [1, *[0] * 8, -0.9], shocks)
    result = run(y, np.ones(150), y_lags=lags, order=9, draws=4)
    assert (result.pvalue, result.failed_draws) == (0.2, 0)


def test_the_search_does_as_well_as_a_grid_four_times_as_fine():
    problem = LaggedRegression.checked(MACRO.infl[:30], X, 1, 4)
    w = np.random.default_rng(child_seeds(0, 3)[0]).standard_normal((1, 99, 29))
    grid = Conditioned.at(
        np.linspace(-1, 1, 257)[:, None], problem.basis, problem.series
    )
    drawn = problem.simulate(grid, w, ["lm"]).reshape(257, 99)
    result = run(MACRO.infl[:30], order=4, draws=99)
    on_grid = fs.mc_pvalue(np.full(257, result.statistic), drawn)
    assert on_grid.min() < on_grid.max() <= result.pvalue


@given(st.lists(st.floats(-0.95, 0.95), min_size=1, max_size=6))
def test_partial_autocorrelations_give_a_stationary_model_and_come_back(partial):
    phi = from_partial(np.array(partial))
    assert abs(np.roots([1, *-phi])).max(initial=0) < 1
    assert to_partial(phi) == pytest.approx(partial, abs=1e-6)


@pytest.mark.parametrize("lags", [1, 2, 3, 6, 9])
def test_a_few_corners_give_every_model_that_any_corner_does(lags):
    every = itertools.product([-1.0, 1.0], repeat=lags)
    listed = [tuple(from_partial(corner)) for corner in corners(lags)]
    assert sorted(listed) == sorted({tuple(from_partial(np.array(c))) for c in every})


NOISE = np.random.default_rng(537).standard_normal(36)


@pytest.mark.slow
def test_with_six_lags_the_search_finds_the_peak_at_six_unit_roots():
    # The best of the evenly spread points has the p-value 0.05, and so would reject.
    problem = LaggedRegression.checked(NOISE, np.ones(36), 6, 4)
    w = np.random.default_rng(child_seeds(0, 3)[0]).standard_normal((1, 199, 30))
    peak = Conditioned.at(-np.poly([1] * 6)[None, 1:], problem.basis, NOISE)
    options = {"y_lags": 6, "order": 4, "draws": 199}
    result = run(NOISE, np.ones(36), **options)
    at_peak = fs.mc_pvalue(result.statistic, problem.simulate(peak, w, ["lm"])[0])
    assert result.pvalue >= at_peak == 0.075
    assert result.pvalue == fs.mc_pvalue(result.statistic, result.null_distribution)
    stopped = run(NOISE, np.ones(36), alpha=0.05, **options)
    assert 0.05 < stopped.pvalue <= result.pvalue
    assert "p ≥" in str(stopped)


@pytest.mark.slow
def test_the_climb_raises_the_maximum_over_the_ellipsoid_too(monkeypatch):
    options = {"y_lags": 4, "order": 4, "draws": 199, "method": "mmc"}
    climbed = run(NOISE, np.ones(36), **options)
    monkeypatch.setattr(regions, "climb_on", lambda found, *_: found)
    assert climbed.pvalue > run(NOISE, np.ones(36), **options).pvalue


@pytest.mark.parametrize("method", ["conditional", "mmc"])
def test_with_several_lags_a_note_says_that_a_peak_can_be_missed(method):
    def warned(**options):
        return "a longer search" in run(method=method, **options).notes[0]

    assert warned(y_lags=2)
    assert not warned(y_lags=1)
    assert not warned(y_lags=2, alpha=0.01)


def test_the_region_has_the_limits_of_its_corners():
    every = [from_partial(np.array(c)) for c in itertools.product([-1, 1], repeat=3)]
    region = run(y_lags=3, alpha=0.01).details["region"]
    assert region.low.tolist() == np.min(every, axis=0).tolist() == [-3, -3, -1]
    assert region.high.tolist() == np.max(every, axis=0).tolist() == [3, 1, 1]


@pytest.mark.parametrize("statistic", ["lm", "lm_star", "f", "box_pierce", "durbin_h"])
def test_units_and_origins_change_nothing(statistic):
    x = X.assign(unemp=-1e-8 * (X.unemp + 50))[["unemp", "constant"]]
    plain, other = run(statistic=statistic), run(1e8 * (Y - 70), x, statistic)
    assert (other.pvalue, other.guarantee) == (plain.pvalue, "maximized")
    assert other.null_distribution == pytest.approx(
        plain.null_distribution, rel=1e-5, nan_ok=True
    )


def test_it_says_what_it_assumes_and_keeps_the_local_pvalue():
    result = pickle.loads(pickle.dumps(run()))
    assert list(result.pvalues.index) == ["asymptotic", "lmc", "mmc"]
    assert result.pvalues["lmc"] == run(method="lmc").pvalue
    assert list(result.details["region"].index) == ["tbilrate[t-1]"]
    printed = " ".join(str(result).split())
    assert "conditional Monte Carlo p-value is conservative if" in printed
    assert "not explosive, and the search found the maximum." in printed


def test_an_explosive_estimate_is_remarked_on():
    y = 1.3 ** np.arange(30) + np.random.default_rng(0).normal(size=30)
    result = run(y, np.ones(30))
    assert "The estimate is explosive" in result.notes[0]
    assert abs(result.details["region"].maximizer.item()) <= 1


def test_alpha_stops_the_search_and_leaves_the_verdict():
    full, stopped = run(draws=99), run(draws=99, alpha=0.01)
    assert 0.01 < stopped.pvalue <= full.pvalue
    assert stopped.details["evaluations"] < full.details["evaluations"]
    assert "p ≥" in str(stopped)
    assert "p ≥" not in str(run(draws=99, alpha=full.pvalue))


def test_without_lags_it_is_the_exact_test():
    result = run(y_lags=0)
    assert result.guarantee == "exact"
    assert result.pvalues.equals(run(y_lags=0, method="lmc").pvalues)


def test_a_hidden_lag_takes_away_the_guarantee():
    assert run(Y[4:], X.assign(old=Y.shift(4))[4:]).guarantee == "asymptotic"


def test_a_statistic_that_does_not_exist_cannot_reject():
    y = np.resize([1.0, 1, -1, -1], (1, 30))
    assert study(y, np.ones(30), statistics="durbin_h")["durbin_h", "mmc"] == 1


@pytest.mark.parametrize("law", [stats.t(5), fs.multivariate_t(5)])
def test_other_laws_are_refused(law):
    with pytest.raises(ValueError, match=r"needs errors='normal'.*method='mmc'"):
        run(errors=law)
    with pytest.raises(ValueError, match="needs errors='normal'"):
        study([Y], X, errors=law)
