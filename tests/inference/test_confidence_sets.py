"""Confidence sets: against R, against the tests that they invert, and for coverage."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import assert_level, assert_size, reference

import finitesample as fs
from finitesample.inference.restrictions.lr_set import FAILED, STEPS, LRInversion, Trial
from finitesample.inference.sets.intervals import where_no_larger

R = reference("confidence_sets")
INF = np.inf
DEMANDS = fs.System.from_formulas(
    {name: f"np.log(Q{name}/QY) ~ PK + PL + PE" for name in "KLE"}, fs.datasets.klem()
)
DATA = pd.DataFrame(
    np.random.default_rng(3).standard_normal((20, 5)), columns=list("abcuv")
).assign(K=lambda d: 1 + d.a + 0.3 * d.b + d.u, L=lambda d: d.c + d.u + d.v)
ONE = fs.System.from_formulas(["K ~ a + b"], DATA)
COMMON = fs.System.from_formulas(["K ~ a + b", "L ~ a + b"], DATA)
SUR = fs.System.from_formulas(["K ~ a + b", "L ~ c"], DATA)
SKEWED = stats.lognorm(1)


def ends(system, quantity, **options):
    return np.ravel(fs.confidence_set(system, quantity, **options).intervals)


def finite_ends(found):
    return [end for end in np.ravel(found.intervals) if np.isfinite(end)]


def words(found):
    return " ".join(repr(found).split())


def test_t_intervals_agree_with_r():
    table = fs.confidence_table(DEMANDS, level=0.9)
    assert list(table.columns) == ["estimate", "low", "high", "guarantee"]
    assert list(table.index[:2]) == ["K.Intercept", "K.PK"]
    assert np.allclose(table["estimate"], R["estimates"], rtol=1e-9)
    assert np.allclose(table[["low", "high"]], R["t_intervals"], rtol=1e-9)
    assert set(table["guarantee"]) == {"exact"}
    assert np.allclose(ends(DEMANDS, "K.PL - L.PL"), R["gap"], rtol=1e-9)


def test_fiellers_sets_agree_with_r():
    assert np.allclose(ends(DEMANDS, "K.PK / K.PE"), R["bounded"], rtol=1e-8)
    assert np.allclose(ends(DEMANDS, "K.PE / K.PK"), [-INF, *R["two_rays"], INF])
    assert np.allclose(ends(DEMANDS, "K.PL / L.PL"), R["across"], rtol=1e-8)


def test_roys_and_scheffes_intervals_agree_with_r():
    def multipliers(system, **options):
        table = fs.confidence_table(system, simultaneous=True, **options)
        assert set(table["guarantee"]) == {"exact"}
        return (table["high"] - table["estimate"]) / R["std_errors"][: len(table)]

    # Both critical values are simulated, each with a standard error below 0.4%.
    roy = multipliers(DEMANDS, draws=19_999, rng=0)
    assert np.allclose(roy, R["roy_multiplier"], rtol=0.015)
    alone = DEMANDS.drop("L").drop("E")
    assert np.allclose(multipliers(alone, draws=0), R["scheffe_multiplier"])


@pytest.mark.parametrize(
    ("quantity", "slope", "shift"),
    [
        ("a * (1 / Intercept)", 1, 0),
        ("Intercept^-1 * a", 1, 0),
        ("1 / (Intercept / a)", 1, 0),
        ("(a / b) * (b / Intercept)", 1, 0),
        ("-a / (2 * Intercept)", -0.5, 0),
        ("100 * (a / Intercept - 1)", 100, -100),
        ("(a + 3 * Intercept) / Intercept", 1, 3),
        ("a / Intercept + a / (2 * Intercept)", 1.5, 0),
        ("2 - -(a / Intercept)", 1, 2),
    ],
)
def test_a_ratio_is_recognized_however_it_is_written(quantity, slope, shift):
    found = fs.confidence_set(ONE, quantity)
    assert found.guarantee == "exact"
    expected = np.sort(slope * ends(ONE, "a / Intercept") + shift)
    assert np.allclose(found.intervals, [expected])


def test_a_ratio_is_unbounded_just_when_its_denominator_is_not_significant():
    pvalue = fs.uniform_linear_test(ONE, "b", draws=0).pvalue
    assert np.isfinite(ends(ONE, "a / b", level=1 - 1.001 * pvalue)).all()
    assert np.isinf(ends(ONE, "a / b", level=1 - 0.999 * pvalue)).any()
    assert fs.confidence_set(ONE, "a / b", level=0.9999).intervals == ((-INF, INF),)
    low, high = ends(ONE, "b")
    assert np.allclose(ends(ONE, "1 / b"), [-INF, 1 / low, 1 / high, INF])
    on_the_edge = where_no_larger(np.outer([3.0, 1.0], [3.0, 1.0]), np.eye(2))
    assert np.allclose(on_the_edge, [[4 / 3, INF]])


@pytest.mark.parametrize(
    ("errors", "guarantee"),
    [
        ("normal", "exact"),
        (fs.multivariate_t(3), "exact"),
        (fs.autoregressive(0.6), "exact"),
        (SKEWED, "conservative"),
    ],
)
@pytest.mark.parametrize(
    ("quantity", "hypothesis"),
    [
        ("K.a", lambda value: ("a", "K", value)),
        ("K.a - L.a + 1", lambda value: ("a", [1, -1], value - 1)),
        ("K.a / K.Intercept", lambda value: ([-value, 1, 0], "K", 0)),
        ("L.Intercept / K.Intercept", lambda value: ("Intercept", [-value, 1], 0)),
    ],
)
def test_the_set_is_what_the_uniform_test_keeps(
    errors, guarantee, quantity, hypothesis
):
    options = {"errors": errors, "draws": 99, "rng": 5}
    found = fs.confidence_set(COMMON, quantity, level=0.9, **options)
    assert found.guarantee == guarantee
    assert finite_ends(found)
    for value in np.add.outer(finite_ends(found), [-1e-7, 1e-7]).flat:
        test = fs.uniform_linear_test(COMMON, *hypothesis(value), **options)
        assert (test.pvalue > 0.1) == (value in found)


def test_the_figure_shows_the_pvalues_of_that_test():
    for errors in ("normal", stats.t(3)):
        options = {"errors": errors, "draws": 99, "rng": 5}
        lines = fs.confidence_set(ONE, "a / b", **options).plot().lines
        curve = max(lines, key=lambda line: len(line.get_xdata()))
        for value, pvalue in curve.get_xydata()[7::90]:
            test = fs.uniform_linear_test(ONE, [0, 1, -value], **options)
            assert pvalue == pytest.approx(test.pvalue)


@pytest.mark.slow
def test_fieller_covers_where_the_delta_method_does_not():
    rng, replications, truth = np.random.default_rng(0), 300, 20
    x = np.column_stack([np.ones(10), np.tile([1.0, -1.0], 5)])
    misses = []
    for y in x @ [truth * 0.1, 0.1] + rng.standard_normal((replications, 10)):
        (a, b), (squares,) = np.linalg.lstsq(x, y)[:2]
        error = np.sqrt(squares / 80 * (1 + (a / b) ** 2)) / abs(b)
        found = fs.confidence_set(fs.System(y, x), "x0 / x1")
        misses.append([truth not in found, abs(a / b - truth) > 2.306 * error])
    ours, delta = np.mean(misses, axis=0)
    assert_size(ours, replications)
    assert delta > 0.3


@pytest.mark.slow
def test_a_named_law_covers_where_the_t_interval_does_not():
    rng, replications, law = np.random.default_rng(1), 200, fs.autoregressive(0.8)
    x = np.column_stack([np.ones(15), np.arange(15)])
    misses = []
    for y in law(rng, (replications, 15, 1)):
        system = fs.System(y, x)
        ours = fs.confidence_set(system, "x1", errors=law, draws=19, rng=rng)
        misses.append([0 not in ours, 0 not in fs.confidence_set(system, "x1")])
    ours, usual = np.mean(misses, axis=0)
    assert_size(ours, replications)
    assert usual > 0.25


@pytest.mark.slow
def test_simultaneous_intervals_cover_together_and_single_ones_do_not():
    rng, replications = np.random.default_rng(2), 60
    x = [rng.standard_normal((12, 2)) for _ in range(4)]
    misses = []
    for y in rng.standard_normal((replications, 12, 4)):
        sur, common = fs.System(y, x), fs.System(y, x[0])
        tables = [
            fs.confidence_table(common, simultaneous=True, draws=19, rng=rng),
            fs.confidence_table(sur, simultaneous=True),
            fs.confidence_table(sur),
        ]
        misses.append([(t["low"] * t["high"] > 0).any() for t in tables])
    *together, alone = np.mean(misses, axis=0)
    assert_level(np.array(together), replications)
    assert alone > 0.2
    assert set(tables[1]["guarantee"]) == {"conservative"}


@pytest.mark.parametrize("errors", ["normal", SKEWED])
def test_some_roy_interval_misses_zero_just_when_roys_test_rejects(errors):
    options = {"errors": errors, "draws": 99, "rng": 4}
    system = fs.System(DATA[["u", "v"]], DATA[["a", "b"]])
    test = fs.uniform_linear_test(system, np.eye(2), statistic="roy", **options)
    # The r and c that give the largest t statistic.
    fit, x = system.fit("ols"), DATA[["a", "b"]].to_numpy()
    B, S = fit.params.to_numpy().reshape(2, 2).T, fit.resid.T @ fit.resid
    roots, vectors = np.linalg.eig(np.linalg.solve(S, B.T @ x.T @ x @ B))
    c = vectors[:, roots.argmax()]
    weights = np.outer(c, x.T @ x @ B @ c).ravel()
    worst = " + ".join(map("{}*{}".format, weights, ["u.a", "u.b", "v.a", "v.b"]))
    for alpha, rejects in ((test.pvalue, True), (test.pvalue - 0.01, False)):
        table = fs.confidence_table(
            system, worst, level=1 - alpha, simultaneous=True, **options
        )
        assert (table["low"].item() > 0) == rejects


def test_a_gap_between_different_regressions_is_the_range_over_a_box():
    found = fs.confidence_set(SUR, "K.a + K.b - L.c")
    expected = ends(SUR, "K.a + K.b", level=0.975) - ends(SUR, "L.c", level=0.975)[::-1]
    assert found.guarantee == "conservative"
    assert np.allclose(found.intervals, [expected])
    assert fs.confidence_set(COMMON, "K.a - L.b").guarantee == "conservative"
    assert fs.confidence_set(COMMON, "K.a / L.b").guarantee == "conservative"


def test_the_range_has_the_poles_the_domain_and_the_turning_points():
    low, high = ends(ONE, "b")
    assert low < 0 < 0.5 < high
    assert np.allclose(ends(ONE, "exp(b)"), np.exp([low, high]))
    assert np.allclose(ends(ONE, "b^2"), [0, high**2])
    assert np.allclose(ends(ONE, "log(b)"), [-INF, np.log(high)])
    assert np.allclose(ends(ONE, "b^-3"), [-INF, low**-3, high**-3, INF])
    assert ends(ONE, "b * (1 - b)")[1] == pytest.approx(0.25, abs=0.005)
    assert fs.confidence_set(ONE, "sqrt(-a)").intervals == ()
    table = fs.confidence_table(ONE, {"none": "sqrt(-a)", "rays": "1 / b"})
    assert table.loc["none", ["low", "high"]].isna().all()
    assert list(table.loc["rays"])[1:] == [-INF, INF, "conservative"]


FORMULAS = st.recursive(
    st.sampled_from(["K.b", "L.c", "L.Intercept", "2", "0.5"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner),
        st.builds("{}({})".format, st.sampled_from(["exp", "log", "sqrt", "-"]), inner),
        st.builds("({})**{}".format, inner, st.sampled_from([2, 3, -2, 0.5, "L.c"])),
    ),
    max_leaves=5,
)


@given(FORMULAS)
@pytest.mark.slow
def test_the_range_holds_every_value_on_the_box(formula):
    quantity = f"exp(K.a) * {formula}"
    try:
        found = fs.confidence_set(SUR, quantity)
    except ValueError as error:
        assert "not finite" in str(error)
        return
    # Whatever its linear parts are, their intervals hold this smaller box.
    table = fs.confidence_table(SUR, level=0.7)
    points = np.random.default_rng(0).uniform(table["low"], table["high"], (200, 5))
    frame = pd.DataFrame(points, columns=SUR.fit().params.index)
    names = {"K": frame["K"], "L": frame["L"]}
    with np.errstate(all="ignore"):
        values = pd.eval(quantity, engine="python", local_dict=names)
    assert all(value in found for value in values[np.isfinite(values)])


def test_a_change_of_units_only_rescales_the_set():
    data = DATA.assign(K=1e9 * DATA["K"], L=1e-7 * DATA["L"], b=1e6 * DATA["b"])
    scaled = fs.System.from_formulas(["K ~ a + b", "L ~ b + a"], data)
    for before, after in [
        ("K.a - L.a", "1e-9*K.a - 1e7*L.a"),
        ("K.a - L.b", "1e-9*K.a - 1e13*L.b"),
        ("K.a / K.b", "K.a / (1e6*K.b)"),
        ("L.a / K.a", "1e16 * L.a / K.a"),
    ]:
        assert np.allclose(ends(COMMON, before), ends(scaled, after), rtol=1e-9)
    low, high = ends(ONE, "a + 1e9") - 1e9
    assert np.allclose([low, high], ends(ONE, "a"), atol=1e-6)


@pytest.mark.parametrize(
    ("quantity", "method", "draws"),
    [("K.a - L.c", "bmc", 0), ("K.a - L.c", "lmc", 19), ("K.a * L.c", "bmc", 19)],
)
@pytest.mark.slow
def test_with_a_method_the_set_is_what_the_restriction_test_keeps(
    quantity, method, draws
):
    options = {"method": method, "draws": draws, "rng": 6}
    found = fs.confidence_set(SUR, quantity, **options)
    assert len(finite_ends(found)) == 2
    for end in finite_ends(found):
        just_inside = end + 0.01 * (found.estimate - end)
        for value, kept in ((end, False), (just_inside, True)):
            test = fs.restriction_test(SUR, f"{quantity} = {value}", **options)
            assert (test.pvalue > 0.05) == kept
            assert test.guarantee == found.guarantee


@pytest.mark.parametrize("quantity", ["a / b", "a / (b - 0.3)"])
@pytest.mark.slow
def test_inverting_lr_in_one_equation_gives_fiellers_set(quantity):
    inverted = ends(ONE, quantity, method="bmc", draws=0)
    assert np.allclose(inverted, ends(ONE, quantity), rtol=0.02)
    assert np.isinf(inverted[[0, -1]]).all()


@pytest.mark.slow
def test_a_value_that_no_coefficients_give_is_not_in_the_set():
    low, high = ends(ONE, "b^2", method="bmc", draws=0)
    assert -0.01 < low <= 0
    assert high == pytest.approx(ends(ONE, "b")[1] ** 2, rel=0.01)


def test_the_inversion_errs_outwards_and_finds_separate_pieces():
    def trial(value):
        return Trial(float(-1.2 < value < 1.7 or 5 < value < 7 or value < -50), 1.0)

    inversion = LRInversion(trial, 0.05, 0.0, STEPS)
    found = inversion.intervals()
    truth = np.array([[-INF, -50], [-1.2, 1.7], [5, 7]])
    assert np.allclose(found, truth, rtol=0.006)
    assert (found * [-1, 1] >= truth * [-1, 1]).all()


@pytest.mark.parametrize(("root", "kept"), [(1.9, True), (2.2, False)])
def test_where_the_fit_fails_a_landmark_speaks_for_itself(root, kept):
    def trial(value):
        return FAILED if value < -1e6 else Trial(float(abs(value) < 2), abs(value))

    inversion = LRInversion(trial, 0.05, 0.0, STEPS)
    inversion.check({-1e9: root})
    assert (inversion.intervals()[0, 0] == -INF) == kept
    assert np.allclose(inversion.intervals()[-1], [-2, 2], rtol=0.006)


def with_t_ratio(t, estimate=0.5):
    """A regression of 400 rows in which c has this estimate and this t ratio."""
    rng = np.random.default_rng(0)
    x, u = rng.standard_normal((400, 3)), rng.standard_normal(400)
    u -= x @ np.linalg.lstsq(x, u)[0]
    errors = np.sqrt(u @ u / 397 * np.diag(np.linalg.inv(x.T @ x)))
    y = (x @ (errors * [4, 3, t]) + u) * estimate / (errors[2] * t)
    return fs.System(y, pd.DataFrame(x, columns=list("abc")))


# From the ends of c's t interval to the ends of the set that its test keeps.
UNEVEN = [
    ("1/c^3", 1.8, 0.5, lambda low, high: [-INF, low**-3, high**-3, INF]),
    ("1/c^3", 2.3, 0.5, lambda low, high: [high**-3, low**-3]),
    ("1/c^3", 3, 0.5, lambda low, high: [high**-3, low**-3]),
    ("1/c^2", 2.05, 0.5, lambda low, high: [high**-2, low**-2]),
    ("1/c^2", 0.05, 0.5, lambda low, high: [high**-2, INF]),
    ("1/c", 1.8, 0.5, lambda low, high: [-INF, 1 / low, 1 / high, INF]),
    ("(c + 1) / c", 0.1, 0.5, lambda low, high: [-INF, 1 + 1 / low, 1 + 1 / high, INF]),
    ("exp(c)", 3, 12, lambda low, high: np.exp([low, high])),
]


@pytest.mark.parametrize(("quantity", "t", "estimate", "image"), UNEVEN)
def test_the_default_set_follows_a_pole_or_an_uneven_scale(
    quantity, t, estimate, image
):
    system = with_t_ratio(t, estimate)
    assert ends(system, quantity) == pytest.approx(image(*ends(system, "c")))


@pytest.mark.parametrize(("quantity", "t", "estimate", "image"), UNEVEN)
@pytest.mark.slow
def test_so_does_the_inverted_set(quantity, t, estimate, image):
    system = with_t_ratio(t, estimate)
    found = ends(system, quantity, method="bmc", draws=0)
    interval = ends(system, "c")
    # An end may be a tenth of a standard error too far out, and never too far in.
    wider = interval + 0.1 * estimate / t * np.array([-1, 1])
    limits = np.sort([image(*interval), image(*wider)], axis=0)
    assert found.shape == limits[0].shape
    if quantity == "1/c^2" and t == 2.05:
        limits[1, 1] = 2 * limits[0, 1]  # That tenth would reach the pole.
    assert (limits[0] <= found).all()
    assert (found <= limits[1]).all()


@pytest.mark.parametrize(
    ("quantity", "t", "method", "values"),
    [
        ("1/c^3", 1.8, "bmc", [-1e6, -3e4, -1e3, -1, 0.1, 2, 1e4]),
        ("a/c^3", 1.8, "bmc", [-1e4, -1e3, -1, 0.1, 2, 1e3]),
        ("exp(1/c)", 1.5, "bmc", [1e-12, 1e-6, 0.01, 1.5, 4, 1e3]),
        ("a/(1 - 2*c)", 0.5, "lmc", [-1e9, -1e3, -3, -0.1, 0, 0.1, 3, 1e3]),
    ],
)
@pytest.mark.slow
def test_with_one_seed_an_uneven_set_holds_what_its_test_keeps(
    quantity, t, method, values
):
    system, options = with_t_ratio(t), {"method": method, "draws": 99, "rng": 1}
    found, verdicts = fs.confidence_set(system, quantity, **options), []
    top, _, bottom = quantity.partition("/")
    for value in values:
        sides = (top, f"{value} * {bottom}") if method == "lmc" else (quantity, value)
        test = fs.restriction_test(system, "{} = {}".format(*sides), **options)
        verdicts.append(test.pvalue > 0.05)
    assert [value in found for value in values] == verdicts
    assert np.count_nonzero(np.diff(verdicts)) == 2


def test_a_generator_gives_every_value_and_row_the_same_draws():
    options = {"errors": stats.t(3), "draws": 99}
    rows = ["a", "2 * a"]
    table = fs.confidence_table(ONE, rows, rng=np.random.default_rng(0), **options)
    assert table.loc["2 * a", "high"] == pytest.approx(2 * table.loc["a", "high"])
    alone = ends(ONE, "a", rng=np.random.default_rng(0), **options)
    assert np.allclose(table.loc["a", ["low", "high"]].tolist(), alone)


@pytest.mark.parametrize(
    ("system", "quantity", "options", "guarantee"),
    [
        (ONE, "a", {"errors": SKEWED}, "exact"),
        (ONE, "a", {"errors": SKEWED, "draws": 100}, "conservative"),
        (ONE, "a", {"errors": SKEWED, "draws": 0}, "asymptotic"),
        (ONE, "a * b", {"errors": SKEWED, "draws": 0}, "asymptotic"),
        (ONE, "a * b", {"draws": 0}, "conservative"),
        (SUR, "L.c", {"errors": SKEWED}, "conservative"),
        (SUR, "L.c", {"errors": fs.multivariate_t(4)}, "exact"),
        (SUR, "L.c", {"method": "lmc", "draws": 0}, "asymptotic"),
        (
            fs.System([1, 3, 2, 5, 9], np.ones(5)),
            "x0",
            {"errors": stats.binom(2, 0.5)},
            "conservative",
        ),
    ],
)
def test_each_set_claims_what_its_law_allows(system, quantity, options, guarantee):
    assert fs.confidence_set(system, quantity, rng=0, **options).guarantee == guarantee


def test_a_lag_of_y_forfeits_the_guarantee():
    data = DATA.assign(before=DATA["K"].shift()).dropna()
    system = fs.System.from_formulas(["K ~ a + before"], data)
    found = fs.confidence_set(system, "a / (1 - before)")
    assert found.guarantee == "asymptotic"
    assert "not strictly exogenous" in words(found)
    for simultaneous in (False, True):
        table = fs.confidence_table(system, simultaneous=simultaneous)
        assert set(table["guarantee"]) == {"asymptotic"}
    with pytest.raises(ValueError, match="correlated with the error"):
        fs.confidence_set(system, "a", errors=fs.autoregressive(0.5))


SHARES = fs.System(DATA[["K"]].assign(L=1 - DATA["K"]), DATA[["a"]].assign(one=1.0))
WIDE = fs.System(np.random.default_rng(0).standard_normal((6, 5)), DATA[["a", "b"]][:6])


@pytest.mark.parametrize(
    ("system", "quantity", "options", "message"),
    [
        (SUR, "K.aa", {}, "Did you mean 'K.a'"),
        (COMMON, "a", {}, "Say which equation"),
        (SUR, "K", {}, "'K' is an equation"),
        (SUR, "K.a = L.c", {}, "is a hypothesis"),
        (SUR, "K.a, L.c", {}, "more than one quantity"),
        (SUR, "", {}, "cannot be read"),
        (SUR, "K.a +", {}, "cannot be read"),
        (SUR, "K.a[0]", {}, "cannot be read"),
        (SUR, "abs(K.a)", {}, "functions allowed"),
        (SUR, "3", {}, "is a constant"),
        (SUR, "exp(K.a - K.a)", {}, "is a constant"),
        (SUR, "2 * K.a / K.a", {}, "is a constant"),
        (SUR, "K.a / 0", {}, "division by zero"),
        (SUR, "K.a / (K.b - K.b)", {}, "division by zero"),
        (SUR, "K.a", {"level": 95}, "95% as 0.95"),
        (SUR, "K.a", {"level": 0}, "strictly between"),
        (SUR, "K.a", {"level": np.nan}, "strictly between"),
        (SUR, "K.a", {"method": "fieller"}, "method must be one of"),
        (SUR, "K.a", {"draws": -1}, "draws must be at least"),
        (ONE, "a", {"errors": SKEWED, "draws": 9}, "at least 19 draws"),
        (SUR, "K.a", {"method": "bmc", "draws": 9}, "at least 19 draws"),
        (ONE, "a", {"errors": fs.autoregressive(0.5), "draws": 0}, "autocorrelated"),
        (ONE, "log(-a)", {"method": "bmc"}, "undefined or flat"),
        (SHARES, "K.a + L.a", {}, "add up"),
        (WIDE, "y0.a", {"errors": SKEWED}, "too few rows.*not known to be spherical"),
        (WIDE, "y0.a", {"method": "bmc"}, "no maximum"),
    ],
)
def test_bad_input_is_refused_with_its_cause(system, quantity, options, message):
    with pytest.raises(ValueError, match=message):
        fs.confidence_set(system, quantity, **options)


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (SUR, {"quantities": []}, "is empty"),
        (SUR, {"quantities": ["K.a", "K.a"]}, "K.a"),
        (COMMON, {"simultaneous": True, "draws": 0}, "no closed form"),
        (SHARES, {"simultaneous": True}, "system.drop"),
        (WIDE, {"simultaneous": True}, "too few rows.*simultaneous='bonferroni'"),
        (ONE, {"errors": fs.autoregressive(0.5), "draws": 0}, "autocorrelated"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(system, options, message):
    with pytest.raises(ValueError, match=message):
        fs.confidence_table(system, **options)


def test_arguments_of_the_wrong_type_are_refused():
    for call, message in [
        (lambda: fs.confidence_set(SUR, ["K.a"]), "confidence_table"),
        (lambda: fs.confidence_set(SUR.fit(), "K.a"), "Expected a System"),
        (lambda: fs.confidence_set(SUR, "K.a", level="95%"), "level must be"),
        (lambda: fs.confidence_table(SUR, 0.9), "A quantity is text"),
        (lambda: fs.confidence_table(SUR, simultaneous="roy"), "True or False"),
    ]:
        with pytest.raises(TypeError, match=message):
            call()


def test_single_intervals_need_no_invertible_covariance():
    for system in (SHARES, WIDE):
        assert set(fs.confidence_table(system)["guarantee"]) == {"exact"}


def test_every_label_of_a_table_is_a_quantity_and_stays_text():
    x = DATA[["a", "b"]].set_axis(["=x & y", "np.log(p)"], axis=1)
    system = fs.System(DATA[["K", "L"]].set_axis(["=US Steel", "_1"], axis=1), x)
    table = fs.confidence_table(system)
    pd.testing.assert_frame_equal(table, fs.confidence_table(system, table.index))
    assert r"\&" in table.to_latex()
