"""The set for a lag's coefficient: its coverage, its ends, and what bad input gets."""

import tracemalloc

import numpy as np
import pytest
from scipy import signal, stats
from support import assert_size

import finitesample as fs
from finitesample.inference.serial.lag_set import tail_pvalues
from finitesample.inference.sets.inversion import Inversion
from finitesample.linalg import orthonormal_basis
from finitesample.simulation.draws import child_seeds

MACRO = fs.datasets.us_macro().assign(constant=1.0)
Y, X = MACRO.infl[:40], MACRO[["constant", "unemp"]][:40]
TREND = np.column_stack([np.ones(21), np.arange(21)])


def run(y=Y, x=X, **options):
    return fs.lag_coefficient_set(y, x, **({"draws": 39, "rng": 0} | options))


def least_squares(series, x):
    z = np.column_stack([x[1:], series[:-1]])
    b, (squares,), _, _ = np.linalg.lstsq(z, series[1:])
    return b[-1], np.sqrt(squares / (len(z) - len(b)) * np.linalg.inv(z.T @ z)[-1, -1])


def plain_pvalue(phi, y, x, draws):
    maker = np.eye(len(x) - 1) - x[1:] @ np.linalg.pinv(x[1:])
    z, ratios = y[1:] - phi * y[:-1], []
    normal = np.random.default_rng(child_seeds(0, 1)[0]).normal(size=(draws, len(z)))
    for w in [z, *normal]:
        turned = maker @ w * np.linalg.norm(maker @ z) / np.linalg.norm(maker @ w)
        series = [y[0]]
        for shock in z - maker @ z + turned:
            series.append(phi * series[-1] + shock)
        estimate, error = least_squares(np.array(series), x)
        ratios.append((estimate - phi) / error)
    ratios = np.array(ratios)
    return 2 * min(np.mean(ratios >= ratios[0]), np.mean(ratios <= ratios[0]))


def test_each_end_is_where_a_plain_loop_changes_its_verdict():
    found, y, x = run(level=0.9, draws=99), Y.to_numpy(), X.to_numpy()
    ((low, high),) = found.intervals
    values = (low, low + 1e-4, high - 1e-4, high)
    kept = [plain_pvalue(phi, y, x, 99) > 0.1 for phi in values]
    assert kept == [False, True, True, False]
    assert found.estimate == pytest.approx(least_squares(y, x)[0])


def test_it_covers_a_unit_root_that_the_t_interval_misses_half_the_time():
    walks = np.random.default_rng(0).standard_normal((150, 21)).cumsum(axis=1)
    missed = [1 not in run(y, TREND, rng=i) for i, y in enumerate(walks)]
    assert_size(np.mean(missed), 150)
    estimate, error = np.array([least_squares(y, TREND) for y in walks]).T
    assert np.mean(abs(estimate - 1) > stats.t.ppf(0.975, 17) * error) > 0.4


@pytest.mark.parametrize("phi", [-1.0, 0.9, 1.0, 1.1])
def test_each_tail_is_exact_at_the_true_value(phi):
    shocks = np.random.default_rng(0).standard_normal((1000, 21))
    y = signal.lfilter([1], [1, -phi], TREND @ [2, 0.05] + 3 * shocks)
    basis = orthonormal_basis(TREND[1:])[0]
    tails = [
        tail_pvalues(np.array([phi]), basis, series, 19, seed)[0]
        for series, seed in zip(y, child_seeds(1, 1000), strict=True)
    ]
    assert_size(np.mean(np.array(tails) <= 0.05, axis=0), 1000)


def test_with_a_strong_signal_it_is_the_t_interval_however_narrow():
    # The lag is then all but a fixed regressor.
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(21), rng.normal(size=21)])
    y = signal.lfilter([1], [1, -0.63], 1e6 * x[:, 1] + rng.normal(size=21))
    estimate, error = least_squares(y, x)
    (ends,) = run(y, x, draws=9999).intervals
    expected = stats.t.interval(0.95, 17)
    assert (np.array(ends) - estimate) / error == pytest.approx(expected, abs=0.1)


def test_pieces_are_found_even_between_two_rejected_points():
    def tails_at(phi):
        # Kept in (0.42, 0.43), which is inside one step, and beyond 0.85.
        upper = np.select([phi <= 0.42, phi < 0.43, phi <= 0.85], [0, 0.5, 1], 0.5)
        return np.column_stack([1 - upper, upper])

    inversion = Inversion(tails_at, 0.025, np.linspace(0, 1, 11))
    inversion.bisect(lambda low, high: (low + high) / 2, 10)
    (a, b), (c, d) = inversion.intervals().clip(0, 1)
    assert (a, b, c, d) == pytest.approx((0.42, 0.43, 0.85, 1), abs=1e-4)
    assert a <= 0.42 and b >= 0.43 and c <= 0.85


def test_units_origins_and_wider_bounds_change_nothing():
    x = X.assign(unemp=-1e-8 * (X.unemp + 50))[["unemp", "constant"]]
    plain = np.array(run().intervals)
    assert np.array(run(1e8 * (Y - 70), x).intervals) == pytest.approx(plain)
    assert np.array(run(bounds=(-3, 3)).intervals) == pytest.approx(plain, abs=1e-4)


def test_a_higher_level_gives_a_wider_set():
    (inner,), (outer,) = (run(level=p, draws=199).intervals for p in (0.8, 0.99))
    assert outer[0] < inner[0] < inner[1] < outer[1]


@pytest.mark.parametrize(
    ("draws", "level", "guarantee"),
    [(39, 0.95, "exact"), (99, 0.95, "conservative"), (99, 0.9, "exact")],
)
def test_it_is_exact_only_if_each_tail_has_a_whole_number_of_ranks(
    draws, level, guarantee
):
    assert run(draws=draws, level=level).guarantee == guarantee


def test_it_says_when_it_reaches_a_bound_or_is_empty():
    edge = run(MACRO.tbilrate[-40:], MACRO.constant[-40:])
    assert edge.intervals[-1][1] == 1 and "edge of the bounds" in str(edge)
    assert "edge of the bounds" in edge.plot().get_legend_handles_labels()[1]
    empty = run(bounds=(0.9, 1))
    assert empty.intervals == () and "The set is empty" in str(empty)


def test_memory_does_not_grow_with_the_draws():
    def peak(draws):
        tracemalloc.start()
        run(Y[:12], X[:12], draws=draws)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(19_999) < 1.1 * peak(4_999)


BAD = [
    ({"level": 95}, "Write 5% as 0.05 and 95% as 0.95"),
    ({"draws": 38}, "no value can be rejected.*draws=39"),
    ({"draws": 0}, "draws=39 or more"),
    ({"draws": 10**9}, "past the limit"),
    ({"bounds": (1, -1)}, "the lower first"),
    ({"bounds": (0, np.inf)}, "two finite numbers"),
    ({"bounds": 1}, "two finite numbers"),
    ({"bounds": (0, 1e4)}, "grows too large.*Keep bounds within"),
    ({"x": X[[]]}, "at least a constant"),
    ({"y": Y[:4], "x": X[:4]}, "too few rows"),
    ({"y": Y.mask(Y.index == 7)}, "missing"),
    ({"y": Y[2:], "x": X.assign(old=Y.shift(2))[2:]}, "allows for one lag"),
    ({"y": Y[1:], "x": X.assign(lag=Y.shift(1))[1:]}, "collinear"),
    ({"y": 0.5 ** np.arange(40), "x": np.ones(40)}, "fitted exactly"),
]


@pytest.mark.parametrize(("options", "message"), BAD)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)
