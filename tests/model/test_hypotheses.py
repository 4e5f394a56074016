import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from finitesample.model.hypotheses import parse_hypothesis

ONE = [("y", "a"), ("y", "b"), ("y", "c")]


def rows(linear):
    return np.column_stack(linear)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a = -1", [[1, 0, 0, -1]]),
        ("a = 1e-3", [[1, 0, 0, 0.001]]),
        ("a = b = 0", [[1, -1, 0, 0], [0, 1, 0, 0]]),
        ("a == b", [[1, -1, 0, 0]]),
        ("y.a = −2^2", [[1, 0, 0, -4]]),
        ("2*(a - 1) + c/4 = -b", [[2, 1, 0.25, 2]]),
        (
            "a = log(1); b = .5 and c = 2.\n",
            [[1, 0, 0, 0], [0, 1, 0, 0.5], [0, 0, 1, 2]],
        ),
        ("a = b, b = c, c = a, 3*a = 3*b", [[1, -1, 0, 0], [0, 1, -1, 0]]),
    ],
)
def test_equalities_as_people_type_them(text, expected):
    parsed = parse_hypothesis(text, ONE)
    assert_allclose(rows(parsed.equalities), expected)
    assert parsed.is_linear_equality and not parsed.has_inequality


@pytest.mark.parametrize("text", ["0 <= a <= 2*b", "a ≥ 0, 2*b > a"])
def test_inequalities_all_point_one_way(text):
    parsed = parse_hypothesis(text, ONE)
    assert_allclose(rows(parsed.inequalities), [[1, 0, 0, 0], [-1, 2, 0, 0]])
    assert parsed.has_inequality


@pytest.mark.parametrize(
    ("equation", "regressor", "typed"),
    [
        ("General Motors", "value", "`General Motors`.value"),
        ("General Motors", "value", "General Motors.value"),
        ("General Motors", "real rate", "`General Motors.real rate`"),
        ("K", "real rate", "K.`real rate`"),
        ("K", "np.log(x)", "K.np.log(x)"),
        ("K", "I(x ** 2)", "K.I(x**2)"),
        ("K", "C(q)[T.2]", "K.C(q)[T.2]"),
        ("K", "x:z", "K.x:z"),
        ("K", "x-1, or >= 2", "K.`x-1, or >= 2`"),
        ("class", "lambda", "class.lambda"),
        ("1", "x", "1.x"),
        ("Österreich", "β", "Österreich.β"),
    ],
)
def test_awkward_names(equation, regressor, typed):
    names = [("other", "x"), (equation, "z"), (equation, regressor)]
    parsed = parse_hypothesis(f"{typed} = 1", names)
    assert_allclose(rows(parsed.equalities), [[0, 0, 1, 1]])


def test_a_name_never_swallows_arithmetic_or_a_number():
    names = [("y", name) for name in ("a", "e", "a-e", "1", "log(a)")]
    parsed = parse_hypothesis("a-e = 1e-3, `a-e` = `1` + 1, log(a) = 0", names)
    assert_allclose(
        rows(parsed.equalities),
        [[1, -1, 0, 0, 0, 0.001], [0, 0, 1, -1, 0, 1], [0, 0, 0, 0, 1, 0]],
    )


def test_a_sum_over_hundreds_of_equations():
    names = [(f"y{i}", "x") for i in range(500)]
    parsed = parse_hypothesis(" - ".join(f"y{i}.x" for i in range(500)) + " = 1", names)
    assert_allclose(rows(parsed.equalities), [[1, *499 * [-1], 1]])


def test_nonlinear_text_knows_its_coefficients():
    parsed = parse_hypothesis("a*b = 1, sqrt(c) <= 2", ONE)
    product, root = parsed.nonlinear
    at = np.array([[2.0, 3.0, 9.0]])
    assert (product.function(at).item(), root.function(at).item()) == (5, -1)
    assert product.involves.tolist() == [True, True, False]
    assert parsed.has_inequality


@pytest.mark.parametrize(
    "matrix", [np.eye(3), sparse.eye_array(3), pd.DataFrame(np.eye(3))]
)
def test_a_linear_constraint_splits_into_its_kinds(matrix):
    lower, upper = pd.Series([1, -np.inf, 0], list("xyz")), [1, 2, np.inf]
    parsed = parse_hypothesis([LinearConstraint(matrix, lower, upper), "a = 1"], ONE)
    assert_allclose(rows(parsed.equalities), [[1, 0, 0, 1]])
    assert_allclose(rows(parsed.inequalities), [[0, -1, 0, -2], [0, 0, 1, 0]])
    assert parsed.description == "a = 1, b <= 2, c >= 0, a = 1"


@given(st.lists(st.integers(-12, 12), min_size=7, max_size=7))
def test_repeats_and_contradictions_are_judged_free_of_units(powers):
    by_row, by_column = np.split(10.0 ** np.array(powers), [3])
    third_repeats = np.array([[1, 0.1, 0, 1], [0, 0.3, 1, 2], [1, 0.7, 2, 5]])

    def parse(entries, *, inequality=False):
        scaled = by_row[:, None] * entries * by_column
        upper = np.where([False, False, inequality], np.inf, scaled[:, 3])
        return parse_hypothesis(
            LinearConstraint(scaled[:, :3], scaled[:, 3], upper), ONE
        )

    assert len(parse(third_repeats).equalities.value) == 2
    nudge = np.outer([0, 0, 1e-3], [0, 0, 0, 1])
    assert len(parse(third_repeats + nudge[:, ::-1]).equalities.value) == 3
    assert parse(third_repeats - nudge, inequality=True).has_inequality
    for inequality in (False, True):
        with pytest.raises(ValueError, match="contradictory"):
            parse(third_repeats + nudge, inequality=inequality)


@pytest.mark.parametrize(
    ("hypothesis", "message"),
    [
        ("A = 0", "no coefficient 'A'. Did you mean 'a'"),
        ("a = 1, a = 2", "contradictory: 'a = 2' cannot hold"),
        ("a >= 1, a + b <= 0, b = 0", "contradictory"),
        ("0 = 1", "contradictory"),
        ("a = a", "restricts no coefficient"),
        ([], "restricts no coefficient"),
        ("a != 0", "State the equality"),
        ("a = 1/0", "division by zero"),
        ("sin(a) = 0", "functions allowed"),
        ("__import__('os') = 0", "no coefficient"),
        *(
            (text, "cannot be read")
            for text in ("", "a + b", "a = 1,5", "2a = 1", "a = 5%")
        ),
        *(
            (text, "cannot be read")
            for text in ("`a = 0", "a = [0]", "a = 0 # b", "a b = 0")
        ),
        (LinearConstraint([[1, 0]], 0, 0), "has 2 columns. It needs 3.*a, b, c"),
        (LinearConstraint([[1, 0, np.nan]], 0, 0), "missing"),
        (LinearConstraint([[1, 0, 0]], 1, 0), "lb <= ub"),
        (NonlinearConstraint(np.sum, np.nan, 0), "lb <= ub"),
        (NonlinearConstraint(np.sum, -np.inf, np.inf), "restricts no coefficient"),
    ],
)
def test_bad_hypotheses(hypothesis, message):
    with pytest.raises(ValueError, match=message):
        parse_hypothesis(hypothesis, ONE)


def test_a_system_needs_the_equation_named_without_ambiguity():
    with pytest.raises(ValueError, match=r"which equation's 'x'.*'K\.x', 'L\.x'"):
        parse_hypothesis("x = 0", [("K", "x"), ("L", "x")])
    with pytest.raises(ValueError, match="more than one coefficient"):
        parse_hypothesis("a.b.c = 0", [("a.b", "c"), ("a", "b.c")])


def test_a_bare_matrix_is_refused_with_the_remedy():
    with pytest.raises(TypeError, match=r"LinearConstraint\(R, r, r\)"):
        parse_hypothesis(np.eye(3), ONE)
