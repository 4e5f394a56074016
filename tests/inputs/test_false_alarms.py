"""Refuse on proof, warn on suspicion, and never let a coincidence change a guarantee.

Any warning that a test does not expect fails it.
"""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import five_firms, reference

import finitesample as fs
from finitesample.inputs.findings import Finding, Outcome

K = fs.datasets.klem()
COLUMNS = {
    "continuous": lambda rng, n: rng.normal(size=n),
    "rounded": lambda rng, n: rng.lognormal(size=n).round(1),
    "binary": lambda rng, n: rng.binomial(1, 0.5, n),
    "mostly ones": lambda rng, n: rng.binomial(1, 0.8, n),
    "rare": lambda rng, n: rng.permutation(n) < 3,
    "counts": lambda rng, n: rng.poisson(0.7, n),
    "ratings": lambda rng, n: 1 + rng.choice(5, n, p=[0.03, 0.03, 0.04, 0.2, 0.7]),
    "growing": lambda rng, n: 100 + rng.uniform(size=n).cumsum(),
    "cumulative counts": lambda rng, n: rng.poisson(1, n).cumsum(),
}


def assert_no_alarm(system):
    result = fs.uniform_linear_test(system, "x", draws=0)
    assert (result.guarantee, result.notes) == ("exact", ())


@pytest.mark.parametrize("outcome", ["mostly ones", "counts", "ratings"])
def test_a_discrete_outcome_is_no_lag_of_a_random_treatment(outcome):
    rng = np.random.default_rng(0)
    for _ in range(100):
        x = pd.DataFrame({"one": 1, "x": COLUMNS["binary"](rng, 100)})
        assert_no_alarm(fs.System(COLUMNS[outcome](rng, 100), x))


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    kinds=st.lists(st.sampled_from(list(COLUMNS)), min_size=4, max_size=4),
    n=st.sampled_from([30, 100, 400]),
    seed=st.integers(0, 2**32),
)
@pytest.mark.slow
def test_independent_columns_raise_no_alarm(kinds, n, seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {name: COLUMNS[kind](rng, n) for name, kind in zip("abxz", kinds, strict=True)}
    )
    assert_no_alarm(fs.System.from_formulas(["a ~ x + z", "b ~ x + z"], data))


@pytest.mark.parametrize("seed", range(3))
def test_one_trend_is_no_function_of_another(seed):
    rng = np.random.default_rng(seed)
    y = rng.poisson(1, (40, 25)).cumsum(axis=0)
    x = pd.DataFrame(rng.uniform(size=(40, 8)).cumsum(axis=0), columns=[*"stuvwxyz"])
    assert_no_alarm(fs.System(y, x.assign(one=1)))


MACRO = fs.datasets.us_macro()
SERIES = {
    "capital": K.QK,
    "price": K.PK,
    "output": MACRO.realgdp,
    "prices": MACRO.cpi,
    "unemployment": MACRO.unemp / 3,
    "noise": pd.Series(np.random.default_rng(0).lognormal(size=25)),
}
FORMS = {
    "logged": np.log,
    "rounded": lambda y: y.round(2),
    "logged and rounded": lambda y: np.log(y).round(3),
}


@pytest.mark.parametrize("y", SERIES.values(), ids=SERIES)
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("lag", [1, 4])
def test_a_true_lag_is_noticed_when_logged_or_rounded(y, form, lag):
    x = pd.DataFrame({"one": 1.0, "x": form(y.shift(lag))})[lag:]
    for result in (
        fs.uniform_linear_test(fs.System(y[lag:], x), "x", draws=0),
        fs.godfrey_test(y[lag:], x, order=1, draws=19, rng=0),
    ):
        assert result.guarantee == "asymptotic"
        assert "Regressor 'x'" in result.notes[-1]


@pytest.mark.parametrize("y", SERIES.values(), ids=SERIES)
def test_a_lagged_level_is_noticed_beside_its_log(y):
    x = pd.DataFrame({"one": 1.0, "x": y.shift()})[1:]
    result = fs.uniform_linear_test(fs.System(np.log(y)[1:], x), "x", draws=0)
    assert result.guarantee == "asymptotic"


@pytest.mark.parametrize("y", [K.QK, K.PK, MACRO.realgdp, MACRO.realcons])
def test_a_plain_lag_is_noticed_in_eight_rows(y):
    x = pd.DataFrame({"one": 1.0, "x": y.shift()})[1:9]
    result = fs.uniform_linear_test(fs.System(y[1:9], x), "x", draws=0)
    assert "shifted by 1 row" in result.notes[-1]


KMENTA = reference("kmenta_systemfit")
MARKET = fs.System.from_formulas(
    {
        "demand": "consump ~ price + income",
        "supply": "consump ~ price + farmPrice + trend",
    },
    pd.DataFrame(KMENTA["data"]),
)


@pytest.mark.parametrize(
    ("case", "steps"), [("ols", 0), ("one_step", 1), ("three_steps", 3)]
)
def test_demand_and_supply_agree_with_systemfit(case, steps):
    fit = MARKET.fit("fgls", iterations=steps) if steps else MARKET.fit("ols")
    for name, expected in KMENTA[case].items():
        assert_allclose(getattr(fit, name), expected, rtol=1e-8)


@pytest.mark.parametrize(
    "call",
    [
        lambda: MARKET.fit("ml"),
        lambda: fs.independence_test(MARKET, "lm"),
        lambda: fs.harvey_phillips_test(MARKET, "demand"),
        lambda: fs.restriction_test(MARKET, "demand.price = 0"),
    ],
)
def test_what_one_dependent_variable_cannot_bear_is_refused_for_that(call):
    with pytest.raises(ValueError, match="have one dependent variable") as caught:
        call()
    assert "add up" not in str(caught.value)


def test_an_equation_given_twice_is_refused_by_gls():
    twice = fs.System.from_formulas({"a": "QK ~ PK", "b": "I(2 * QK) ~ PK"}, K)
    assert_allclose(twice.fit("ols").params["b"], 2 * twice.fit("ols").params["a"])
    with pytest.raises(ValueError, match=r"one dependent variable.*drop\('b'\)"):
        twice.fit("fgls")


def test_a_last_row_filled_with_the_means_is_kept():
    data = K[["QK", "PK", "PL"]].reindex(range(26))
    with pytest.warns(UserWarning, match="Row 25 is the mean") as caught:
        system = fs.System.from_formulas("QK ~ PK + PL", data.fillna(data.mean()))
    assert (system.n, len({str(w.message) for w in caught})) == (26, 1)


def test_an_open_category_is_not_taken_for_missing():
    data = K.assign(children=np.resize(["1", "2", "3+", "2", "1"], 25))
    with pytest.raises(ValueError, match=r"'3\+'.*C\(children\)") as caught:
        fs.System.from_formulas("QK ~ children", data)
    assert "na_values" not in str(caught.value)
    dummies = fs.System.from_formulas("QK ~ C(children)", data).x["QK"]
    assert dummies.sum().tolist() == [25, 10, 5]


@pytest.mark.parametrize("entities", [range(5), [*"abcde"], [17, 4011, 230, 98, 5]])
@pytest.mark.parametrize("years", [range(1990, 1996), range(6), range(1960, 2020, 10)])
def test_counts_may_have_an_unnamed_index_of_entity_and_year(entities, years):
    index = pd.MultiIndex.from_product([entities, years])
    data = pd.DataFrame(np.random.default_rng(0).poisson(6, (30, 2)), index, [*"yx"])
    for rows in (data, data.sample(frac=0.8, random_state=0)):
        for system in (
            fs.System.from_formulas("y ~ x", rows),
            fs.System(rows.y, rows[["x"]].assign(one=1)),
        ):
            result = fs.uniform_linear_test(system, "x", draws=0)
            assert result.guarantee == "exact"
            assert all("look like a panel" in note for note in result.notes)


@pytest.mark.parametrize("data", [five_firms(), K])
def test_semicolons_and_decimal_commas_take_one_message(data):
    text, formula = data.to_csv(sep=";", decimal=",", index=False), "{} ~ {}"
    formula = formula.format(*data.columns[-2:])
    with pytest.raises(ValueError, match="sep=';', decimal=','"):
        fs.System.from_formulas(formula, pd.read_csv(io.StringIO(text)))
    mended = pd.read_csv(io.StringIO(text), sep=";", decimal=",")
    assert fs.System.from_formulas(formula, mended).n == len(data)


def test_the_table_alone_decides_an_outcome(monkeypatch):
    monkeypatch.setattr(Finding.MISSING_CODE, "outcome", Outcome.REFUSED)
    with pytest.raises(ValueError, match="code for missing"):
        fs.System.from_formulas("QK ~ PK", K.replace(1.0, -999))
    monkeypatch.setattr(Finding.IS_Y_AT_ANOTHER_DATE, "outcome", Outcome.WARNED)
    system = fs.System(K.QK[1:], pd.DataFrame({"one": 1, "x": K.QK.shift()})[1:])
    with pytest.warns(UserWarning, match="shifted by 1 row"):
        assert_no_alarm(system)
