"""A range for the AR(1) coefficient, in every call that takes ``errors``."""

import inspect

import numpy as np
import pandas as pd
import pytest

import finitesample as fs

RNG = np.random.default_rng(0)
X = np.column_stack([np.ones(24), fs.autoregressive(0.7)(RNG, (24, 1))])
Y = X @ [[0, 0.3, 0], [0.5, 0, 0.2]] + fs.autoregressive(0.4)(RNG, (24, 3))
SYSTEM, BATCH = fs.System(Y, X), np.array([Y, Y[::-1]])
RANGE, RHOS = fs.autoregressive((0, 0.1)), (0, 0.05, 0.1)
BOUND = {"method": "bmc"}

CALLS = {
    "independence_test": (SYSTEM,),
    "harvey_phillips_test": (SYSTEM, 0),
    "uniform_linear_test": (SYSTEM, "x1"),
    "restriction_test": (SYSTEM, "y0.x1 = y1.x0"),
    "robust_wald_test": (SYSTEM, "x1"),
    "grs_test": (Y, X[:, 1]),
    "zero_beta_test": (Y, X[:, 1]),
    "coefficient_test": (SYSTEM, "y0.x1 = 0"),
    "independence_table": (SYSTEM,),
    "check_assumptions": (SYSTEM,),
    "independence_pvalues": (BATCH, X),
    "uniform_linear_pvalues": (BATCH, X, "x1"),
    "restriction_pvalues": (BATCH, X, "y0.x1 = y1.x0"),
    "robust_wald_pvalues": (BATCH, X, "x1"),
    "zero_beta_pvalues": (BATCH, X[:, 1]),
    "coefficient_pvalues": (BATCH, X, "*.x1 = 0"),
}
SETS = ["confidence_set", "confidence_table", "regression_table"]


def run(name, errors, **options):
    options |= BOUND if name.startswith("restriction") else {}
    return getattr(fs, name)(
        *CALLS[name], errors=errors, **{"draws": 199, "rng": 7} | options
    )


def test_no_call_is_forgotten():
    functions = {n: f for n in fs.__all__ if inspect.isfunction(f := getattr(fs, n))}
    taking = {
        n for n, f in functions.items() if "errors" in inspect.signature(f).parameters
    }
    assert taking == {*CALLS, *SETS, "godfrey_test", "godfrey_pvalues"}
    with pytest.raises(ValueError, match="cannot be autoregressive"):
        fs.godfrey_test(Y[:, 0], X, order=1, errors=RANGE)


@pytest.mark.parametrize("name", CALLS)
def test_the_pvalue_is_the_largest_with_one_seed(name):
    found, each = run(name, RANGE), [run(name, fs.autoregressive(rho)) for rho in RHOS]
    if isinstance(found, dict):
        for key, pvalues in found.items():
            assert pvalues == pytest.approx(np.max([one[key] for one in each], axis=0))
    elif isinstance(found, pd.DataFrame):
        column = "mc" if "mc" in found else "pvalue"
        assert (
            found[column].tolist()
            == np.max([one[column] for one in each], axis=0).tolist()
        )
        assert set(found.guarantee) == {"maximized"}
    else:
        assert found.details["by_rho"].to_dict() == {
            r: e.pvalue for r, e in zip(RHOS, each, strict=True)
        }
        assert (found.pvalue, found.guarantee) == (
            max(e.pvalue for e in each),
            "maximized",
        )
        assert not {"exact", "conservative"} & set(found.summary().guarantee)


@pytest.mark.parametrize("rng", [None, np.random.default_rng(1)])
def test_the_coefficients_share_their_draws_whatever_the_seed(rng):
    errors = fs.autoregressive((0, 1e-6))
    assert run("independence_test", errors, rng=rng).details["by_rho"].nunique() == 1


def test_a_local_test_gains_no_guarantee_from_it():
    result = fs.restriction_test(*CALLS["restriction_test"], errors=RANGE, draws=19)
    assert result.guarantee == "asymptotic"


def test_a_search_that_stops_at_alpha_still_decides_at_alpha():
    null, options = (
        "y0.x1 = y1.x1",
        {"method": "mmc", "alpha": 0.1, "draws": 39, "rng": 0},
    )
    errors = fs.autoregressive((-0.5, 0.9))
    result = fs.restriction_test(SYSTEM, null, errors=errors, **options)
    assert result.pvalue == result.details["by_rho"].max()
    assert result.guarantee == "maximized"


@pytest.mark.parametrize("options", [{}, {"simultaneous": True}, BOUND])
def test_a_set_is_the_union(options):
    def table(errors):
        return fs.confidence_table(
            SYSTEM, "y0.x1", errors=errors, draws=99, rng=7, **options
        )

    found, each = table(RANGE), pd.concat(table(fs.autoregressive(rho)) for rho in RHOS)
    assert found.iloc[0, 1:].tolist() == [each.low.min(), each.high.max(), "maximized"]


def test_so_is_the_set_for_the_zero_beta_rate():
    def ends(errors):
        return np.ravel(
            run("zero_beta_test", errors, level=0.5).details["confidence_set"]
        )

    found, each = ends(RANGE), np.hstack([ends(fs.autoregressive(rho)) for rho in RHOS])
    assert (found[0], found[-1]) == (each.min(), each.max())
    assert (
        "Its maximized 50% confidence set"
        in run("zero_beta_test", RANGE, level=0.5).notes[1]
    )


@pytest.mark.parametrize(
    ("rho", "message"),
    [
        ((0.9, 0), "lower end"),
        ((0, 1), "strictly between"),
        ((0, 0.1, 0.2), "pair"),
        ((0, "a"), "number"),
    ],
)
def test_a_bad_range_is_refused(rho, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fs.autoregressive(rho)


def test_a_range_draws_no_errors_unless_it_is_one_point():
    with pytest.raises(TypeError, match="no one law"):
        RANGE(RNG, (5, 1))
    assert run("grs_test", fs.autoregressive((0.3, 0.3))).guarantee == "exact"
