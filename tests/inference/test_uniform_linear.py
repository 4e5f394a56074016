import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import assert_level, assert_size, grunfeld_system, reference, regressors

import finitesample as fs

CRITERIA = ["lr", "lawley_hotelling", "pillai", "roy"]
CAR = reference("uniform_linear")["klem"]
SKEWED = stats.lognorm(1)
# Its last equation is nearly a combination of the others.
NEARLY_SINGULAR = np.array([[1, 0, 0], [0.9, 0.3, 0], [5, -2, 1e-3]])
seeds = st.integers(0, 2**32 - 1)


@pytest.fixture(scope="module")
def demands():
    logs = np.log(fs.datasets.klem())
    y = logs[["QK", "QL", "QE", "QM"]].sub(logs.QY, axis=0)
    return fs.System(y, logs.assign(one=1)[["one", "PK", "PL", "PE", "PM"]])


def random_problem(seed):
    rng = np.random.default_rng(seed)
    x, y = regressors(rng, 15, 1, shared=3)[0], rng.standard_normal((15, 4))
    return (
        rng,
        y,
        x,
        *(rng.standard_normal(shape) for shape in [(3, 4), (4, 3), (3, 3)]),
    )


def criteria(y, x, *hypothesis):
    return fs.uniform_linear_test(fs.System(y, x), *hypothesis, draws=0).details[
        "criteria"
    ]


@pytest.mark.parametrize("case", CAR.values(), ids=CAR)
def test_agrees_with_car(demands, case):
    hypothesis = case["R"], case["C"], case["D"]
    for name in CRITERIA[1:]:
        result = fs.uniform_linear_test(demands, *hypothesis, name, draws=1, rng=0)
        assert result.statistic == pytest.approx(case[name], rel=1e-8)
    result = fs.uniform_linear_test(demands, *hypothesis, draws=0)
    for name in ("wilks_lambda", "f_statistic", "f_df"):
        assert result.details[name] == pytest.approx(case[name], rel=1e-8)
    kind = "f" if min(np.shape(case["D"])) <= 2 else "rao"
    assert result.pvalues[kind] == pytest.approx(case["f_pvalue"], rel=1e-6, abs=0)


def null_pvalues(errors, draw, R, C, statistic, samples=1000):
    rng = np.random.default_rng(1)
    x, B = regressors(rng, 10, 1, shared=3)[0], rng.standard_normal((4, 3))
    y = x @ B + draw(rng, (samples, 10, 3)) @ NEARLY_SINGULAR.T
    return fs.uniform_linear_pvalues(
        y, x, R, C, R @ B @ C, statistic, draws=19, errors=errors, rng=rng
    )


def normal(rng, shape):
    return rng.standard_normal(shape)


def skewed(rng, shape):
    return (SKEWED.rvs(shape, random_state=rng) - SKEWED.mean()) / SKEWED.std()


def rate(pvalues):
    return np.mean(pvalues <= 0.05)


@pytest.mark.parametrize(("r", "closed_form"), [(1, "f"), (2, "f"), (3, "wilks")])
def test_exact_under_normal_errors_where_chi_square_is_not(r, closed_form):
    pvalues = null_pvalues("normal", normal, np.eye(4)[:r], np.eye(3), "lr")
    assert_size(rate(pvalues["mc"]), 1000)
    assert_size(rate(pvalues[closed_form]), 1000)
    assert rate(pvalues["asymptotic"]) > 0.15


@pytest.mark.parametrize("statistic", CRITERIA)
def test_exact_under_skewed_errors_when_all_equations_are_tested(statistic):
    pvalues = null_pvalues(SKEWED, skewed, np.eye(4)[:2], np.eye(3), statistic)
    assert_size(rate(pvalues["mc"]), 1000)


def test_fewer_combinations_are_exact_if_spherical_and_otherwise_bounded():
    R, C, student = np.eye(4)[:1], np.array([[0], [1], [-0.2]]), fs.multivariate_t(2)
    assert_size(rate(null_pvalues(student, student, R, C, "lr")["mc"]), 1000)
    assert_level(rate(null_pvalues(SKEWED, skewed, R, C, "lr")["bmc"]), 1000)


@pytest.mark.parametrize(
    ("R", "C", "options", "kind", "guarantee"),
    [
        ("PE", None, {}, "f", "exact"),
        ("PE", None, {"statistic": "roy", "draws": 0}, "f", "exact"),
        (["PE", "PL"], None, {"statistic": "pillai"}, "mc", "exact"),
        (
            ["PE", "PL"],
            None,
            {"statistic": "pillai", "draws": 0},
            "asymptotic",
            "asymptotic",
        ),
        (["PE", "PL", "PK"], None, {}, "wilks", "exact"),
        ("PE", None, {"errors": SKEWED}, "mc", "exact"),
        ("PE", None, {"errors": SKEWED, "draws": 0}, "f", "asymptotic"),
        ("PE", "QM", {"errors": fs.multivariate_t(5)}, "mc", "exact"),
        ("PE", "QM", {"errors": stats.t(5)}, "bmc", "conservative"),
        ("PE", "QM", {"errors": normal}, "bmc", "conservative"),
    ],
)
def test_guarantee(demands, R, C, options, kind, guarantee):
    result = fs.uniform_linear_test(
        demands, R, C, **({"draws": 19, "rng": 0} | options)
    )
    assert (result.pvalue, result.guarantee) == (result.pvalues[kind], guarantee)
    assert kind != "bmc" or "mc" not in result.pvalues


def test_a_lagged_dependent_variable_forfeits_the_guarantee():
    y = np.random.default_rng(0).standard_normal((31, 2))
    system = fs.System(y[1:], np.column_stack([np.ones(30), y[:-1]]))
    assert fs.uniform_linear_test(system, [1, 0, 0], draws=0).guarantee == "asymptotic"


def test_classical_bartlett_correction_is_the_closer(demands):
    p = fs.uniform_linear_test(demands, [0, 1, 1, 1, 1], draws=0).pvalues
    assert p["asymptotic"] < p["bartlett_paper"] < p["bartlett"] < p["f"]


@given(seeds)
def test_units_do_not_matter(seed):
    rng, y, x, R, C, D = random_problem(seed)
    of_y, of_x = 10.0 ** rng.integers(-8, 9, (2, 4))
    restated = criteria(y * of_y, x * of_x, R * of_x, C / of_y[:, None], D)
    np.testing.assert_allclose(restated, criteria(y, x, R, C, D), rtol=1e-7)


@given(seeds)
def test_restated_and_repeated_restrictions_count_once(seed):
    rng, y, x, R, C, D = random_problem(seed)
    left, right = rng.standard_normal((5, 3)), rng.standard_normal((3, 4))
    system = fs.System(y, x)
    plain = fs.uniform_linear_test(system, R, C, D, draws=0)
    again = fs.uniform_linear_test(
        system, left @ R, C @ right, left @ D @ right, draws=0
    )
    assert again.df == 9
    assert again.statistic == pytest.approx(plain.statistic, rel=1e-6)


@given(seeds)
def test_testing_every_equation_bounds_testing_some(seed):
    _, y, x, R, C, _ = random_problem(seed)
    assert (criteria(y, x, R, C) <= criteria(y, x, R)).all()


@pytest.mark.parametrize("statistic", CRITERIA)
def test_estimates_that_meet_the_null(demands, statistic):
    estimate = fs.uniform_linear_test(demands, ["PK", "PL"], draws=0).details[
        "estimate"
    ]
    result = fs.uniform_linear_test(
        demands, ["PK", "PL"], None, estimate, statistic, draws=19, rng=0
    )
    assert result.statistic == 0 and (result.pvalues == 1).all()


def test_labels_are_matched_by_name(demands):
    def statistic(*hypothesis):
        return fs.uniform_linear_test(demands, *hypothesis, draws=0).statistic

    R, C = pd.Series({"PE": 2, "PK": 1}), pd.Series({"QM": -1, "QK": 1})
    plain = statistic([0, 1, 0, 2, 0], [1, 0, 0, -1], 0.5)
    assert statistic(R, C, pd.Series([0.5])) == pytest.approx(plain)
    assert statistic(R.to_frame().T, C.to_frame(), 0.5) == pytest.approx(plain)
    D = pd.Series({"QM": 4, "QE": 3, "QL": 2, "QK": 1})
    assert statistic("PE", None, D) == statistic("PE", None, [1, 2, 3, 4])


def test_a_labelled_right_side_follows_the_names_in_r_and_c(demands):
    def statistic(*hypothesis):
        return fs.uniform_linear_test(demands, *hypothesis, draws=0).statistic

    B = demands.fit("ols").params.unstack().T
    rows, columns = ["PK", "PL"], ["QK", "QL"]
    D = B.loc[rows[::-1], columns[::-1]]
    assert statistic(rows, columns, D) == statistic(np.array(rows), columns, D) == 0
    assert statistic("PK", columns, D.loc["PK"]) == statistic(rows, "QK", D.QK) == 0
    R = pd.DataFrame(np.eye(2), ["first", "second"], rows)
    assert statistic(R, "QK", D.QK.set_axis(["second", "first"])) == 0
    assert statistic(rows, "QK", D.QK.set_axis(["a", "b"])) == statistic(
        rows, "QK", D.QK.to_numpy()
    )
    for wrong in (D.T, D.rename(columns={"QK": "qk"})):
        with pytest.raises(ValueError, match="Relabel or transpose"):
            statistic(rows, columns, wrong)


def test_the_approximations_come_with_the_exact_tail(demands):
    result = fs.uniform_linear_test(demands, ["PK", "PL", "PE"], draws=19, rng=0)
    approximate = {"asymptotic", "bartlett", "bartlett_paper", "rao"}
    assert set(result.pvalues.index) == approximate | {"wilks", "mc"}
    shown = result.summary().query("guarantee == 'asymptotic'")
    assert set(shown.index) == approximate - {"bartlett_paper"}
    for text in (repr(result), result._repr_html_()):
        assert text.count("Bartlett") == 1


def test_a_batch_past_the_limit_is_told_its_own_numbers():
    y = np.random.default_rng(0).standard_normal((200, 5, 2))
    with pytest.raises(ValueError, match="200 samples with 99,999 draws each"):
        fs.uniform_linear_pvalues(y, np.ones(5), [1], draws=99_999)


def test_a_trace_is_plotted_on_the_scale_of_its_chi_square_curve(demands):
    result = fs.uniform_linear_test(demands, "PE", statistic="pillai", draws=19, rng=0)
    assert result.plot().lines[-1].get_xdata()[0] == 25 * result.statistic


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"R": [0, 1]}, ValueError, "one column for each regressor, 5 in all"),
        ({"R": "pe"}, ValueError, "Did you mean 'PE'"),
        ({"R": "PE = 0"}, ValueError, "use coefficient_test"),
        ({"R": np.zeros(5)}, ValueError, "R is all zeros"),
        ({"R": [0, 1, np.nan, 0, 0]}, ValueError, "R has missing"),
        ({"R": [[0, 1], [1]]}, TypeError, "rows of equal length"),
        ({"R": None}, TypeError, "matrix of real numbers"),
        ({"C": [[1, -1, 0, 0]]}, ValueError, "one row for each equation, 4 in all"),
        ({"D": [1, 2]}, ValueError, r"shape \(1, 4\), not \(2,\)"),
        (
            {"R": ["PE", "PE"], "C": "QK", "D": [0, 1]},
            ValueError,
            "contradict.*rows of R",
        ),
        (
            {"C": ["QK", "QK"], "D": [1e-12, 2e-12]},
            ValueError,
            "contradict.*columns of C",
        ),
        ({"D": 1e200}, ValueError, "Check its units"),
        ({"statistic": "wald"}, ValueError, "'lawley_hotelling'"),
        (
            {"R": ["PE", "PL"], "statistic": "roy", "draws": 0},
            ValueError,
            "Use draws=999",
        ),
    ],
)
def test_bad_hypotheses(demands, arguments, error, message):
    with pytest.raises(error, match=message):
        fs.uniform_linear_test(demands, **({"R": "PE"} | arguments))


def test_pillai_keeps_its_small_roots_when_one_restriction_is_far_off(demands):
    def pillai(far):
        D = np.diag([far, 0, 0, 0])[:3]
        return fs.uniform_linear_test(demands, ["PK", "PL", "PE"], None, D, "pillai")

    # As one entry of D moves away, the trace settles to a limit.
    limit = pillai(1e2).statistic
    assert limit > 1.5
    assert pillai(1e8).statistic == pytest.approx(limit, rel=1e-2)
    with pytest.raises(ValueError, match=r"rounding hides.*statistic='lr'"):
        pillai(1e30)


def test_different_regressors_are_refused():
    with pytest.raises(ValueError, match=r"same regressors.*restriction_test"):
        fs.uniform_linear_test(grunfeld_system(), "value")


def test_rows_are_needed_only_for_the_combinations_tested():
    system = fs.System(np.random.default_rng(0).standard_normal((6, 8)), np.ones(6))
    assert fs.uniform_linear_test(system, [1], ["y0", "y7"], rng=0).guarantee == "exact"
    with pytest.raises(ValueError, match="at least 9 rows, and there are 6"):
        fs.uniform_linear_test(system, [1])
    with pytest.raises(ValueError, match=r"at least 9 rows.*not known to be spherical"):
        fs.uniform_linear_test(system, [1], "y0", errors=SKEWED)


def test_shares_are_refused_only_if_their_sum_is_tested():
    shares = np.random.default_rng(0).dirichlet([2, 3, 4], 20)
    system = fs.System(shares, np.vander(np.arange(20.0), 2))
    for C in (None, [1, 1, 1]):
        with pytest.raises(ValueError, match=r"add up.*system\.drop\('y2'\)"):
            fs.uniform_linear_test(system, "x0", C)
    two = fs.uniform_linear_test(system, "x0", ["y1", "y2"], draws=0)
    dropped = fs.uniform_linear_test(system.drop("y2"), "x0", draws=0)
    assert two.statistic == pytest.approx(dropped.statistic)


def batch_of_one(system, *args, **options):
    y, x = system.y.to_numpy()[None], system.x["y0"]
    return fs.uniform_linear_pvalues(y, x, *args, **options)["f"][0]


READERS_OF_C = pytest.mark.parametrize(
    "pvalue",
    [
        lambda *args, **options: fs.uniform_linear_test(*args, **options).pvalue,
        lambda *args, **options: fs.sign_flip_test(*args, **options).pvalue,
        batch_of_one,
    ],
    ids=["uniform", "sign flip", "batch"],
)


def slopes_of(value, p):
    """A system whose estimated slopes are exactly ``value``, and very precise."""
    rng = np.random.default_rng(0)
    x, u = np.c_[np.ones(40), rng.normal(size=40)], rng.normal(0, 0.1, (40, p))
    return fs.System(value * x[:, 1:] + u - x @ np.linalg.lstsq(x, u)[0], x)


@READERS_OF_C
@pytest.mark.parametrize("value", [20, 1, -0.5, [20]])
def test_a_value_in_the_place_of_c_is_warned_of_and_d_tests_it(pvalue, value):
    system = slopes_of(np.ravel(value)[0], p=1)
    with pytest.warns(UserWarning, match="read as C.*pass D=") as caught:
        assert pvalue(system, "x1", value, rng=0) < 0.01
    (warning,) = caught
    advised = float(str(warning.message).rpartition("D=")[2].rstrip("."))
    assert pvalue(system, "x1", D=advised, rng=0) == pytest.approx(1)


@READERS_OF_C
@pytest.mark.parametrize(("value", "p"), [(20, 2), (0, 1)])
def test_a_value_that_cannot_be_c_is_refused_and_d_tests_it(pvalue, value, p):
    with pytest.raises(ValueError, match="pass them as D="):
        pvalue(slopes_of(value, p), "x1", value)
    assert pvalue(slopes_of(value, p), "x1", D=value, rng=0) == pytest.approx(1)


@READERS_OF_C
@pytest.mark.filterwarnings("error")
def test_a_c_that_is_meant_gets_no_warning(pvalue):
    system = slopes_of(20, p=1)
    assert pvalue(system, "x1", 2, 40, rng=0) == pytest.approx(1)
    for C in ("y0", [1], np.eye(1)):
        assert pvalue(system, "x1", C, rng=0) < 0.01
