"""Restrictions that are maintained under both the hypothesis and its alternative."""

from itertools import combinations

import numpy as np
import pytest

import finitesample as fs

RNG = np.random.default_rng(0)
X = np.column_stack([np.ones(25), RNG.standard_normal((25, 2))])
Y = X @ [[0, 0], [0.5, 1], [1, -0.5]] + RNG.standard_normal((25, 2)) @ [
    [1, 0.6],
    [0, 1],
]
SYSTEM, ONE = fs.System(Y, X), fs.System(Y[:, 0], X)
SYMMETRY = "y0.x2 = y1.x1"


def test_the_statistic_compares_the_two_restricted_fits():
    result = fs.coefficient_test(SYSTEM, "y0.x2 = 0.7", given=SYMMETRY, draws=99, rng=0)
    wider, null = (
        SYSTEM.fit("ml", constraints=c) for c in (SYMMETRY, [SYMMETRY, "y0.x2 = 0.7"])
    )
    assert result.statistic == pytest.approx(2 * (wider.loglik - null.loglik), rel=1e-5)
    assert (result.df, result.guarantee) == (1, "maximized")
    assert result.details["estimate"].item() == pytest.approx(wider.params["y0", "x2"])
    p = result.pvalues
    assert p["lmc"] + 0.001 <= p["mmc"] + 1e-12 and p["mmc"] <= p["bmc"] + 0.001 + 1e-12
    assert f"given {SYMMETRY}" in result.null_hypothesis


@pytest.mark.parametrize(
    "method", ["bmc", "lmc", pytest.param(None, marks=pytest.mark.slow)]
)
def test_both_spellings_of_one_elasticity_get_one_set_around_the_restricted_estimate(
    method,
):
    options = {"given": SYMMETRY, "method": method, "draws": 99, "rng": 1}
    first, second = (
        fs.confidence_set(SYSTEM, q, **options, progress=False)
        for q in ("y0.x2", "y1.x1")
    )
    ((low, high),) = first.intervals
    assert second.intervals[0] == pytest.approx((low, high), abs=0.01 * (high - low))
    assert first.estimate == pytest.approx(
        SYSTEM.fit("ml", constraints=SYMMETRY).params["y0", "x2"]
    )
    assert low < first.estimate < high
    # An end is placed on its rejected side, within half a percent.
    for value, kept in {
        low: False,
        high: False,
        low + 0.01: True,
        high - 0.01: True,
    }.items():
        assert (
            fs.coefficient_test(SYSTEM, f"y0.x2 = {value}", **options).pvalue > 0.05
        ) == kept


def test_a_maintained_inequality_bounds_the_set():
    found = fs.confidence_set(ONE, "x0", given="x0 >= 0", method="bmc", draws=99, rng=0)
    assert found.intervals[0][0] == pytest.approx(0, abs=0.005)


def test_restrictions_within_every_equation_keep_a_uniform_test_exact():
    result = fs.coefficient_test(SYSTEM, "*.x1 = 0.5", given="*.x1 + *.x2 = 1")
    by_hand = fs.System(Y - X[:, 2:], np.column_stack([X[:, 0], X[:, 1] - X[:, 2]]))
    assert result.pvalue == pytest.approx(
        fs.uniform_linear_test(by_hand, "x1", D=0.5).pvalue
    )
    assert result.guarantee == "exact"


@pytest.mark.parametrize("options", [{}, {"method": "bmc"}, {"errors": "symmetric"}])
def test_what_is_given_outright_is_a_point(options):
    table = fs.confidence_table(ONE, given="x1 = 0.5", draws=99, rng=0, **options)
    assert table.loc["x1", "estimate":"high"].tolist() == pytest.approx([0.5] * 3)
    assert table.low["x2"] < table.estimate["x2"] < table.high["x2"]
    assert "x1 = 0.5" in table.attrs["notes"][0]


def test_a_ratio_with_a_given_denominator_is_linear():
    options = {"given": "x1 = 0.5", "errors": "symmetric", "rng": 0}
    ratio, top = (
        fs.confidence_set(ONE, q, **options).intervals for q in ("x2 / x1", "x2")
    )
    assert np.allclose(ratio, 2 * np.array(top))


@pytest.mark.parametrize(
    ("hypothesis", "given", "options", "message"),
    [
        ("y0.x1 = 1", "y0.x1 = 0", {}, "contradicts what is given"),
        ("y0.x2 - y1.x1 = 1", SYMMETRY, {}, "contradicts what is given"),
        ("y0.x1 >= 1", "y0.x1 <= 0", {}, "contradicts what is given"),
        ("y1.x1 = y0.x2", SYMMETRY, {}, "already settles"),
        ("y0.x1 >= 0", "y0.x1 = 1", {}, "already settles"),
        ("y0.x1 = 0", "y0.z = 0", {}, "no coefficient 'y0.z'"),
        ("y0.x1 = 0", SYMMETRY, {"errors": "symmetric"}, "cannot take given"),
        ("y0.x1 = 0", SYMMETRY, {"method": "hc3"}, "cannot take given"),
    ],
)
def test_a_bad_given_is_refused(hypothesis, given, options, message):
    with pytest.raises(ValueError, match=message):
        fs.coefficient_test(SYSTEM, hypothesis, given=given, **options)


def test_slow_fits_far_from_the_set_bring_no_warning():
    data = fs.datasets.klem()
    y = {i: data[f"Q{i}"] / data["QY"] for i in "KLEM"}
    x = {i: {j: np.sqrt(data[f"P{j}"] / data[f"P{i}"]) for j in "KLEM"} for i in y}
    symmetry = [f"{i}.{j} = {j}.{i}" for i, j in combinations(y, 2)]
    system = fs.System(y, x)
    with pytest.warns(UserWarning, match="not converged"):
        fs.coefficient_test(system, "K.M = 5", given=symmetry, method="lmc", draws=0)
    assert 0 in fs.confidence_set(system, "K.M", given=symmetry, method="lmc", draws=0)


@pytest.mark.parametrize(
    ("system", "quantity", "given", "method"),
    [(ONE, "x2", "x1 + {}*x2 = 1", None), (SYSTEM, "y0.x1", "y0.x1 = {}*y1.x2", "lmc")],
)
def test_units_do_not_make_a_quantity_look_fixed(system, quantity, given, method):
    def ends(unit):
        scaled = fs.System(system.y.to_numpy(), X * [1, 1, unit])
        options = {"given": given.format(unit), "method": method, "draws": 0}
        found = fs.confidence_set(scaled, quantity, **options)
        return np.ravel(found.intervals) * (unit if quantity == "x2" else 1)

    assert ends(1e12) == pytest.approx(ends(1), rel=0.01)
    assert ends(1e-12) == pytest.approx(ends(1), rel=0.01)


@pytest.mark.parametrize("options", [{}, {"method": "bmc"}, {"errors": "symmetric"}])
def test_a_ratio_that_is_given_is_a_point_or_is_refused(options):
    for given, value in {"x1 = 0.1*x2": 0.1, "x1 = 0": 0}.items():
        found = fs.confidence_set(ONE, "x1 / x2", given=given, **options)
        assert found.intervals[0] == pytest.approx((value, value))
    with pytest.raises(ValueError, match="sets to zero"):
        fs.confidence_set(ONE, "x1 / x2", given="x2 = 0", **options)
