"""An identity is judged to the precision in which the data was stored."""

import numpy as np
import pandas as pd
import pytest

import finitesample as fs

N = 50
RNG = np.random.default_rng(0)
GDP, POP = 9 + RNG.normal(0.03, 0.02, N).cumsum(), 5 + RNG.normal(size=N) / 10
Y = RNG.normal(size=N)
STORED = {
    "single": lambda data: data.astype("float32"),
    "single, read as double": lambda data: data.astype("float32").astype(float),
    "single, saved as text": lambda data: (
        data.astype("float32").astype(str).astype(float)
    ),
    "seven digits": lambda data: data.map("{:.7g}".format).astype(float),
    "six decimals": lambda data: data.round(6),
}
each_way = pytest.mark.parametrize("store", STORED.values(), ids=STORED)


@each_way
@pytest.mark.parametrize("unit", [1, 1e9])
def test_a_difference_beside_both_its_terms_is_collinear(store, unit):
    data = store(unit * pd.DataFrame({"gdp": GDP, "pop": POP, "pc": GDP - POP})).assign(
        y=Y
    )
    with pytest.raises(ValueError, match=r"'gdp', 'pop', 'pc' .* are collinear"):
        fs.System.from_formulas("y ~ gdp + pop + pc", data)
    with pytest.raises(ValueError, match="'pc' is fitted exactly"):
        fs.System.from_formulas("pc ~ gdp + pop", data)
    params = fs.System.from_formulas("y ~ gdp + pop", data).fit("ols").params
    expected = np.linalg.lstsq(np.c_[np.ones(N), GDP, POP], Y)[0]
    assert unit * params["y", "gdp"] == pytest.approx(expected[1], rel=1e-4)


def test_logs_hide_the_precision_and_so_get_a_warning():
    data = np.exp(pd.DataFrame({"gdp": GDP, "pop": POP, "pc": GDP - POP, "y": Y}))
    with pytest.warns(UserWarning, match="all but collinear"):
        fs.System.from_formulas(
            "y ~ log(gdp) + log(pop) + log(pc)", data.astype("float32")
        )


@each_way
def test_the_powers_of_a_trend_are_not_collinear(store):
    data = store(pd.DataFrame({"when": 1960 + np.arange(N) / 3, "y": Y}))
    cubic = fs.System.from_formulas("y ~ when + I(when^2) + I(when^3)", data)
    expected = np.polyfit(data.when.astype(float) - 1968, data.y.astype(float), 3)[0]
    assert cubic.fit("ols").params.iloc[-1] == pytest.approx(expected, rel=1e-4)


@each_way
@pytest.mark.parametrize("level", [GDP, (4 + 3 * Y).round(1)], ids=["log", "rate"])
def test_a_change_on_its_lagged_level_is_a_lag_of_y(store, level):
    data = store(pd.DataFrame({"change": np.diff(level), "before": level[:-1]}))
    system = fs.System.from_formulas("change ~ before", data)
    result = fs.uniform_linear_test(system, "before", draws=0)
    assert result.guarantee == "asymptotic"
    assert "'before' comes from past values of 'change'" in result.notes[-1]


def test_a_log_of_y_in_single_precision_is_y():
    data = pd.DataFrame({"wage": np.exp(POP + Y), "x": GDP}).astype("float32")
    system = fs.System.from_formulas("wage ~ x + lw", data.assign(lw=np.log(data.wage)))
    with pytest.raises(ValueError, match="'lw' comes from the dependent variable"):
        fs.uniform_linear_test(system, "x", draws=0)


@pytest.mark.parametrize(("spread", "decimals"), [(1e-4, 7), (3e-3, 20)])
def test_a_close_fit_is_not_blamed_on_rounding_that_came_first(spread, decimals):
    # Market values have one decimal. Had y come before that, errors would be near 0.003.
    value = fs.datasets.grunfeld().value[:20]
    errors = np.random.default_rng(0).normal(0, spread, 20)
    data = pd.DataFrame({"y": (0.1 * value + errors).round(decimals), "v": value})
    fit = fs.System.from_formulas("y ~ v", data).fit()
    assert fit.params.iloc[1] == pytest.approx(0.1, rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_errors_of_a_few_rounding_steps_are_errors(seed):
    x, w, noise = np.random.default_rng(seed).normal(size=(3, 60))
    data = pd.DataFrame({"x": x, "w": w, "t": np.arange(60)}).round(1)
    data["a"] = (1000 * data.x + data.w + 0.05 * noise).round(2)
    data["b"] = (1 + 2 * data.t + 0.001 * noise).round(3)
    params = fs.System.from_formulas(["a ~ x + w", "b ~ t"], data).fit("ols").params
    assert params["a", "w"] == pytest.approx(1, abs=0.03)
    assert params["b", "t"] == pytest.approx(2, abs=1e-4)
