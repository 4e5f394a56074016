"""The calls on one series take a System, and keep what its formula said about lags."""

import numpy as np
import pytest
from support import assert_size

import finitesample as fs

pytestmark = pytest.mark.filterwarnings("ignore:Dropped", "ignore:Left out")

MACRO = fs.datasets.us_macro().iloc[-50:].assign(one=1.0)
X = MACRO[["one", "unemp"]]


def model(formula, data=MACRO):
    return fs.regression(formula, data, missing="drop", time=["year", "quarter"])


@pytest.mark.parametrize("method", ["lmc", "conditional", "wild"])
@pytest.mark.parametrize(
    ("formula", "y_lags"),
    [
        ("infl ~ unemp", 0),
        ("infl ~ lag(infl) + unemp", 1),
        ("infl ~ infl.shift(2) + unemp + lag(infl)", 2),
    ],
)
def test_godfreys_test_rebuilds_the_formulas_lags(formula, y_lags, method):
    options = {"order": 2, "method": method, "draws": 19, "rng": 0}
    ours = fs.godfrey_test(model(formula, MACRO[::-1]), "f", **options)
    theirs = fs.godfrey_test(MACRO.infl, X, "f", y_lags=y_lags, **options)
    assert ours.pvalues.to_dict() == pytest.approx(theirs.pvalues.to_dict())
    assert (ours.guarantee, ours.nobs) == (theirs.guarantee, 50 - y_lags)


@pytest.mark.parametrize(
    "formula",
    [
        "infl ~ lag(infl, 4)",
        "infl ~ lag(infl) + lag(infl):unemp",
        "infl ~ I(np.sin(9 * lag(infl)) > 0)",
        "diff(infl) ~ lag(diff(infl)) + I(np.sin(9 * lag(infl, 20)) > 0)",
    ],
)
def test_any_other_use_of_past_y_costs_the_guarantee(formula):
    result = fs.godfrey_test(model(formula), order=1, method="conditional", draws=19)
    assert result.guarantee == "asymptotic"
    with pytest.raises(ValueError, match="past values of y"):
        fs.lag_coefficient_set(model(formula))


@pytest.mark.parametrize("formula", ["infl ~ lag(infl) + unemp", "infl ~ unemp"])
def test_the_lags_set_adds_the_lag_unless_the_formula_has_it(formula):
    ours, theirs = (
        fs.lag_coefficient_set(*a, rng=0) for a in ([model(formula)], [MACRO.infl, X])
    )
    assert np.allclose(ours.intervals, theirs.intervals)
    assert ours.guarantee == "exact"


def test_the_split_takes_a_system_and_sees_its_lags():
    plain = model("infl ~ unemp")
    theirs = fs.sample_split_test(MACRO.infl, X, "unemp = 0", order=1).pvalue
    assert fs.sample_split_test(plain, "unemp = 0", order=1).pvalue == pytest.approx(
        theirs
    )
    assert fs.sample_split_test(
        plain, hypothesis="unemp", order=1
    ).pvalue == pytest.approx(theirs)
    theirs = fs.sample_split_set(MACRO.infl, X, "unemp", order=1).intervals
    assert np.allclose(fs.sample_split_set(plain, "unemp", order=1).intervals, theirs)
    with pytest.raises(ValueError, match="correlated with the error"):
        fs.sample_split_test(
            model("infl ~ unemp + I(np.sin(9 * lag(infl)) > 0)"), "unemp", order=1
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: fs.godfrey_test(model(["infl ~ 1", "unemp ~ 1"]), order=1),
            "one equation",
        ),
        (
            lambda: fs.godfrey_test(model("infl ~ lag(infl)"), order=1, y_lags=2),
            "has 1 lag",
        ),
        (
            lambda: fs.lag_coefficient_set(model("infl ~ lag(infl) + lag(infl, 2)")),
            "2 lags",
        ),
        (lambda: fs.lag_coefficient_set(model("infl ~ 1"), X), "no x"),
        (lambda: fs.godfrey_test(model("infl ~ 1"), X, order=1), "no x"),
        (lambda: fs.sample_split_test(model("infl ~ 1"), X, "one", order=1), "no x"),
        (lambda: fs.godfrey_test(MACRO.infl, order=1), "x is missing"),
        (
            lambda: fs.godfrey_test(
                MACRO.infl, X, order=1, method="wild", errors=fs.multivariate_t(5)
            ),
            "no law",
        ),
    ],
)
def test_a_muddle_is_refused(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_the_wild_bootstrap_keeps_its_level_where_a_falling_variance_upsets_the_local_test():
    rng = np.random.default_rng(0)
    y = rng.standard_normal((3000, 81)) * np.where(np.arange(81) < 20, 3, 1)
    options = {"order": 4, "y_lags": 1, "draws": 19, "rng": rng}
    wild = fs.godfrey_pvalues(y, np.ones(81), method="wild", **options)["lm", "wild"]
    local = fs.godfrey_pvalues(y, np.ones(81), **options)["lm", "lmc"]
    assert_size((wild <= 0.05).mean(), 3000)
    assert (local <= 0.05).mean() > 0.12


@pytest.mark.parametrize(
    "formula", ["infl ~ last + I(np.sin(9 * last))", "infl ~ last * unemp"]
)
def test_so_does_a_term_made_from_a_lag_that_was_made_by_hand(formula):
    data = MACRO.assign(last=MACRO.infl.shift())
    options = {"order": 1, "method": "conditional", "draws": 19}
    assert (
        fs.godfrey_test(model("infl ~ last", data), **options).guarantee == "maximized"
    )
    assert fs.godfrey_test(model(formula, data), **options).guarantee == "asymptotic"
    with pytest.raises(ValueError, match="past values of y"):
        fs.lag_coefficient_set(model(formula, data))
