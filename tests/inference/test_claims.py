"""A label belongs to the procedure, and so is the same for every seed."""

import numpy as np
import pytest
from scipy import stats

import finitesample as fs

# Seed 0 draws these very errors again, which makes a tie that proves nothing.
Y = np.random.default_rng(0).standard_normal((12, 3))
X = np.column_stack([np.ones(12), np.random.default_rng(99).standard_normal(12)])
SYSTEM, FIRST = fs.System(Y, X), fs.System(Y[:, 0], X)
LABELS = {
    "independence": lambda **o: fs.independence_test(SYSTEM, **o).guarantee,
    "uniform": lambda **o: fs.uniform_linear_test(SYSTEM, "x1", **o).guarantee,
    "robust Wald": lambda **o: fs.robust_wald_test(SYSTEM, "x1", **o).guarantee,
    "Godfrey": lambda **o: fs.godfrey_test(Y[:, 0], X, order=1, **o).guarantee,
    "set": lambda **o: fs.confidence_set(FIRST, "x1", **o).guarantee,
    "checks": lambda **o: fs.check_assumptions(FIRST, **o).guarantee["no ARCH"],
}


@pytest.mark.parametrize("name", LABELS)
@pytest.mark.parametrize(
    ("errors", "label"),
    [
        ("normal", "exact"),
        (stats.t(5), "exact"),
        (stats.bernoulli(0.5), "conservative"),
        (stats.rv_discrete(values=([0, 1, 5], [0.4, 0.4, 0.2])), "conservative"),
    ],
    ids=["normal", "t", "Bernoulli", "a table"],
)
def test_a_named_law_decides_the_label(name, errors, label):
    found = {LABELS[name](errors=errors, draws=39, rng=seed) for seed in range(8)}
    assert found == {label}


@pytest.mark.parametrize("name", LABELS)
def test_a_function_is_discrete_once_its_draws_prove_it(name):
    def either_of_two(rng, shape):
        patterns = np.random.default_rng(1).standard_normal((2, *shape[1:]))
        return patterns[rng.integers(2, size=shape[0])] * rng.choice(
            [-1, 1], (shape[0],) + (1,) * (len(shape) - 1)
        )

    assert LABELS[name](errors=either_of_two, rng=1) == "conservative"


def test_a_statistic_that_is_constant_is_not_called_exact():
    # Only the first and last residuals can differ from zero, and they are not neighbours.
    result = fs.godfrey_test(Y[:4, 0], np.eye(4)[:, 1:3], "box_pierce", order=1, rng=1)
    assert (result.pvalue, result.guarantee) == (1, "conservative")
