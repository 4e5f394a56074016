"""What a formula says about its own guarantee."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import finitesample as fs

pytestmark = pytest.mark.filterwarnings("ignore:Dropped")
N = 60
RNG = np.random.default_rng(0)
DATA = pd.DataFrame(RNG.normal(size=(N, 4)), columns=[*"yxrw"]).assign(
    z=RNG.lognormal(size=N), a=np.arange(N) % 2, b=np.resize([*"ppqqrr"], N)
)


def build(formulas, data=DATA):
    return fs.System.from_formulas(formulas, data, missing="drop")


def last_coefficient(system):
    count = len(system.x[system.equations[0]].columns)
    return fs.uniform_linear_test(system, np.eye(count)[-1], draws=0)


@pytest.mark.parametrize(
    ("formula", "left"),
    [
        ("y ~ x + I(y > 0)", "y"),
        ("y ~ x + x:y", "y"),
        ("np.log(z) ~ I(x / z)", "np.log(z)"),
        ("y ~ x + np.abs(y)", "y"),
        ("I(y - r) ~ r + I(y > 0)", "I(y - r)"),
    ],
)
def test_a_regressor_made_from_y_has_no_finite_sample_guarantee(formula, left):
    for system in (build(formula), fs.System.from_model(smf.ols(formula, DATA))):
        result = last_coefficient(system)
        assert set(result.summary().guarantee) == {"asymptotic"}
        assert f"dependent variable {left!r}" in result.notes[-1]
        assert "uncorrelated with the errors" in " ".join(repr(result).split())
        assert set(fs.confidence_table(system).guarantee) == {"asymptotic"}


def test_a_regressor_made_from_another_y_counts_until_its_equation_is_dropped():
    system = build(["y ~ x", "w ~ x + I(y * r)", "z ~ x"])
    assert fs.independence_test(system, draws=19, rng=0).guarantee == "asymptotic"
    assert fs.independence_test(system.drop("w"), draws=19, rng=0).guarantee == "exact"


def test_a_column_on_both_sides_may_be_exogenous():
    for formula in ("y - r ~ I(x - r)", "y / z ~ log(z)"):
        result = last_coefficient(build(formula))
        assert (result.guarantee, result.notes) == ("exact", ())
    (note,) = last_coefficient(build("y - r ~ I(y > 0)")).notes
    assert "must come from 'r' alone" in note


def test_a_lead_of_y_on_its_present_is_a_lag():
    result = last_coefficient(build("lag(y, -1) ~ I(y * x)"))
    assert result.guarantee == "asymptotic"
    assert "uses a lag of 'y'" in result.notes[-1]


def test_a_lagged_regressor_rules_out_feedback():
    system = build("r ~ lag(x)")
    for found in (last_coefficient(system), fs.confidence_set(system, "lag(x)")):
        assert found.guarantee == "exact"
        assert "rules out feedback from y to 'x'" in found.notes[-1]
    assert "rules out feedback" in repr(fs.confidence_table(system))


@pytest.mark.parametrize("wave", ["year", "round"])
def test_a_pooled_panel_is_told_of_clusters(wave):
    data = fs.datasets.grunfeld().rename(columns={"year": wave})
    system = build(f"invest ~ firm + C({wave}) + value", data)
    (note,) = last_coefficient(system).notes
    assert "'firm'" in note
    assert "clustered within an entity" in note


def test_two_factors_with_several_rows_a_cell_are_no_panel():
    assert not last_coefficient(build("y ~ C(a) + b + x")).notes


def test_a_term_beside_its_interaction_is_at_the_base_level():
    system = build({"e": "y ~ a * b + x"})
    plain = system.y, system.x["e"]
    for found in (
        fs.uniform_linear_test(system, "a", draws=0),
        fs.restriction_test(system, "a = 0", draws=0),
        fs.robust_wald_test(system, "a", cov="hc", draws=0),
        fs.sign_flip_test(system, "a", draws=199, rng=0),
        fs.confidence_set(system, "a"),
        fs.sample_split_test(*plain, "a = 0", order=0),
        fs.sample_split_set(*plain, "a", order=0),
    ):
        assert "of 'a' is its effect where 'b' is at its base level" in found.notes[-1]
    assert "base level" in " ".join(repr(fs.confidence_table(system)).split())
    (note,) = fs.uniform_linear_test(system, "b", draws=0).notes
    assert "where 'a' is zero" in note
    for others in ("x", "a:b", ["a", "a:b"]):
        assert not fs.uniform_linear_test(system, others, draws=0).notes
    averaged = build("y ~ a * C(b, contr.sum)")
    assert not fs.uniform_linear_test(averaged, "a", draws=0).notes
