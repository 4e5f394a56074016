import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_size

import finitesample as fs


@given(st.lists(st.integers(0, 6), min_size=2, max_size=25))
def test_no_more_than_a_share_alpha_of_the_orderings_reject(values):
    # Whichever value plays the data, so this is the level, computed without sampling.
    pvalues = np.array(
        [fs.mc_pvalue(value, np.delete(values, i)) for i, value in enumerate(values)]
    )
    for count in range(1, len(values) + 1):
        assert np.sum(pvalues <= count / len(values)) <= count


@given(st.lists(st.integers(-1000, 1000), min_size=2, max_size=25, unique=True))
def test_without_ties_every_rank_occurs_once(values):
    pvalues = [fs.mc_pvalue(v, np.delete(values, i)) for i, v in enumerate(values)]
    assert sorted(pvalues) == [(i + 1) / len(values) for i in range(len(values))]


@pytest.mark.parametrize(
    ("observed", "simulated", "expected"),
    [
        (2.0, [2.0] * 19, 1.0),
        (2.0, [1.0] * 19, 0.05),
        (0.1 + 0.2, [0.3] * 3, 1.0),
        (0.0, [-1e-17, 1.0, 2.0], 1.0),
        (2e-20, [1e-20] * 3, 0.25),
        (2.0, [np.nan, 1.0, 1.0], 0.5),
        (np.inf, [np.inf, 1.0, 1.0], 0.5),
        (-np.inf, [-np.inf, 1.0, 1.0], 1.0),
        (2.0, [-np.inf, np.inf, 1.0], 0.5),
    ],
)
def test_ties_failures_and_extremes(observed, simulated, expected):
    pvalue = fs.mc_pvalue(observed, simulated)
    assert pvalue == expected
    assert type(pvalue) is float


def test_random_ties_restore_the_level():
    rng = np.random.default_rng(0)
    observed, draws = rng.binomial(3, 0.5, 20_000), rng.binomial(3, 0.5, (20_000, 19))
    assert np.mean(fs.mc_pvalue(observed, draws) <= 0.05) < 0.02
    random = fs.mc_pvalue(observed, draws, ties="random", rng=rng)
    assert_size(np.mean(random <= 0.05), 20_000)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((np.nan, [1.0]), ValueError, "NaN"),
        ((1.0, []), ValueError, "one or more draws"),
        (([1.0, 2.0], [1.0, 2.0]), ValueError, "for each observed value"),
        (("1.0", [1.0]), TypeError, "real numbers"),
        ((None, [1.0]), TypeError, "real numbers"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        fs.mc_pvalue(*arguments)
