"""The empty-intersection test and the pooled interval."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import assert_size, reference

import finitesample as fs
from finitesample.inference.empty_intersection import BoxOrEllipsoid, separation

seeds = st.integers(0, 10_000)


def berndt(R=None):
    klem = fs.datasets.klem()
    return {
        name: fs.Estimate.from_ols(
            klem["Q" + name] / klem.QY,
            np.column_stack([np.ones(25), np.sqrt(klem[other] / klem["P" + name])]),
            R,
        )
        for name, other in [("K", "PL"), ("L", "PK")]
    }


def random_estimates(rng, count, q=2, boxes=0.3):
    estimates = []
    for _ in range(count):
        root = rng.normal(size=(q, q + 1)) * rng.uniform(0.2, 0.8)
        cov, df = root @ root.T, rng.choice([4, 20, np.inf])
        shape = {"se": np.sqrt(np.diag(cov))} if rng.random() < boxes else {"cov": cov}
        estimates.append(fs.Estimate(rng.normal(0, 1.5, q), df=df, **shape))
    return estimates


def pvalues_at(points, estimate):
    """The usual test of each point: F for an ellipsoid, the worst t for a box."""
    gaps, q, df = points - estimate.value, len(estimate.value), min(estimate.df, 1e9)
    if estimate.cov is None:
        return 2 * q * stats.t.sf(abs(gaps / estimate.se).max(axis=-1), df)
    return stats.f.sf((gaps @ np.linalg.inv(estimate.cov) * gaps).sum(-1) / q, q, df)


def brute_force(estimates, shares):
    """The largest Bonferroni p-value over a grid that closes in on its best point."""
    best, width = np.zeros(2), 8.0
    grid = np.stack(np.meshgrid(*[np.linspace(-1, 1, 41)] * 2), axis=-1).reshape(-1, 2)
    for _ in range(14):
        points = best + width * grid
        each = [
            pvalues_at(points, e) / w for e, w in zip(estimates, shares, strict=True)
        ]
        combined = np.min(each, axis=0)
        best, width = points[combined.argmax()], width / 2
    return min(combined.max(), 1.0)


def test_schooling_boxes_are_those_of_the_paper():
    printed = fs.datasets.printed("DufourTorres1998", "schooling_estimates").value
    brothers = {
        name: fs.Estimate(
            printed.xs((name, "estimate"), level=[0, 2]),
            se=printed.xs((name, "std_error"), level=[0, 2]),
            df=141,
        )
        for name in ["brother 1", "brother 2"]
    }
    result = fs.empty_intersection_test(brothers)
    boxes = fs.datasets.printed("DufourTorres1998", "schooling_boxes")
    ours = result.details["sets"][["low", "high"]].stack()
    assert fs.compare(boxes[:8], ours).verdict == "reproduced"
    shared = boxes.value.xs("intersection").to_numpy().reshape(2, 2)
    assert result.details["common_point"] == pytest.approx(shared.mean(1), abs=1e-4)
    assert (result.pvalue, result.guarantee) == (1, "conservative")


def test_berndt_intervals():
    sets = fs.empty_intersection_test(berndt([0, 1])).details["sets"]
    # The paper's upper limits. Its lower ones, -0.01869 and 0.1659, are slightly off.
    assert sets.high.tolist() == pytest.approx([0.02539, 0.3992], rel=2e-4)
    assert sets.low.tolist() == pytest.approx([-0.01854, 0.1667], rel=2e-4)
    assert sets.level.tolist() == pytest.approx([0.975, 0.975])


@pytest.mark.parametrize(("R", "key"), [([0, 1], "slopes"), (None, "both")])
def test_berndt_pvalues_agree_with_r(R, key):
    result = fs.empty_intersection_test(berndt(R))
    stored = reference("empty_intersection")["pvalue"][key]
    assert result.pvalue == pytest.approx(stored, rel=1e-7, abs=0)
    assert result.statistic > 1 and result.details["common_point"] is None


@pytest.mark.parametrize("seed", range(24))
def test_agrees_with_brute_force_in_two_dimensions(seed):
    rng = np.random.default_rng(seed)
    estimates = random_estimates(rng, count=2 + seed % 4, boxes=0.4 * (seed % 2))
    shares = rng.dirichlet(np.full(len(estimates), 5))
    result = fs.empty_intersection_test(estimates, weights=shares)
    found = brute_force(estimates, shares)
    # A grid can only fall short of the maximum.
    assert found * (1 - 1e-5) <= result.pvalue <= found * 1.01
    point = result.details["common_point"]
    assert (point is None) == (result.pvalue < 0.05)
    if point is not None:
        for estimate, share in zip(estimates, shares, strict=True):
            assert pvalues_at(point, estimate) >= 0.05 * share


def test_three_ellipsoids_can_meet_in_pairs_and_share_no_point():
    # Discs at the corners of a triangle with unit sides meet in pairs at radius 1/2,
    # and all together at 1/sqrt(3).
    corners = [(0, 0), (1, 0), (0.5, np.sqrt(0.75))]
    variance = 0.54**2 / stats.chi2.isf(0.05 / 3, 2)
    discs = [fs.Estimate(corner, cov=variance * np.eye(2)) for corner in corners]
    for pair in itertools.combinations(discs, 2):
        result = fs.empty_intersection_test(pair, level=1 - 0.05 * 2 / 3)
        assert result.statistic == pytest.approx(0.5 / 0.54)
    result = fs.empty_intersection_test(discs)
    assert result.statistic == pytest.approx(1 / np.sqrt(3) / 0.54)
    assert result.pvalue == pytest.approx(3 * stats.chi2.sf(1 / 3 / variance, 2))
    assert result.details["common_point"] is None


@pytest.mark.parametrize("ratio", [1, 1e-3, 1e-7, 1e-20])
def test_balls_of_very_different_sizes_touch_where_their_radii_add_up(ratio):
    large = fs.Estimate([3, 0, 4, 0, 0], cov=np.eye(5))
    small = fs.Estimate(np.zeros(5), cov=ratio**2 * np.eye(5))
    expected = min(1, 2 * stats.chi2.sf((5 / (1 + ratio)) ** 2, 5))
    result = fs.empty_intersection_test([large, small])
    assert result.pvalue == pytest.approx(expected, rel=1e-5)


@settings(max_examples=12)
@given(seeds, st.integers(1, 4))
def test_units_origin_and_order_do_not_matter(seed, q):
    rng = np.random.default_rng(seed)
    estimates, units = random_estimates(rng, 3, q), 10 ** rng.uniform(-8, 8, q)
    restated = [
        fs.Estimate(
            (e.value + 100) * units,
            se=e.se * units,
            cov=None if e.cov is None else e.cov * np.outer(units, units),
            df=e.df,
        )
        for e in reversed(estimates)
    ]
    first, second = map(fs.empty_intersection_test, (estimates, restated))
    assert second.pvalue == pytest.approx(first.pvalue, rel=1e-6, abs=0)
    assert second.statistic == pytest.approx(first.statistic, rel=1e-6)


@settings(max_examples=8)
@given(seeds)
def test_ellipsoids_are_indifferent_to_linear_maps(seed):
    rng = np.random.default_rng(seed)
    estimates, a = random_estimates(rng, 4, q=3, boxes=0), rng.normal(size=(3, 3))
    mapped = [fs.Estimate(a @ e.value, cov=a @ e.cov @ a.T, df=e.df) for e in estimates]
    first, second = map(fs.empty_intersection_test, (estimates, mapped))
    assert second.pvalue == pytest.approx(first.pvalue, rel=1e-6, abs=0)


@given(seeds, st.floats(0.5, 0.999))
def test_the_pooled_interval_is_empty_when_the_test_rejects(seed, level):
    estimates = random_estimates(np.random.default_rng(seed), 3, q=1)
    result = fs.empty_intersection_test(estimates, level=level)
    interval = fs.pooled_interval(estimates, level=level)
    assert (interval is None) == (result.pvalue < 1 - level) == (result.statistic > 1)
    if interval is not None:
        assert result.details["common_point"] == pytest.approx([np.mean(interval)])


def rate_of(event, errors):
    """How often ``event`` holds of the pooled interval around these Student errors."""
    pairs = ([fs.Estimate(e, se=1, df=5) for e in row] for row in errors)
    return np.mean([event(fs.pooled_interval(pair, level=0.8)) for pair in pairs])


def test_the_worst_dependence_reaches_the_level_and_no_more():
    # Each tail of the first error is paired, in reverse, with the other's opposite tail.
    first = (np.arange(100) + 0.5) / 100
    second = np.select([first < 0.1, first > 0.9], [first + 0.9, first - 0.9], first)
    errors = stats.t.ppf(np.column_stack([first, second]), 5)
    assert rate_of(lambda found: found is None, errors) == pytest.approx(0.2)


def test_the_pooled_interval_keeps_its_coverage_when_misses_never_coincide():
    first = (np.arange(100) + 0.5) / 100
    errors = stats.t.ppf(np.column_stack([first, (first + 0.5) % 1]), 5)
    coverage = rate_of(lambda found: bool(found and found[0] <= 0 <= found[1]), errors)
    assert coverage == pytest.approx(0.8)


@pytest.mark.slow
def test_ellipsoids_from_short_regressions_with_mirrored_errors_use_half_the_level():
    rng, replications, alpha = np.random.default_rng(0), 400, 0.5
    x = np.column_stack([np.ones(5), np.arange(5)])
    slips, squares = np.linalg.lstsq(x, rng.standard_normal((5, replications)))[:2]
    rejected = []
    for slip, variance in zip(slips.T, squares / 3, strict=True):
        cov = variance * np.linalg.inv(x.T @ x)
        pair = [fs.Estimate(k * slip, cov=k**2 * cov, df=3) for k in (1, -3)]
        sets = [BoxOrEllipsoid.around(e, alpha / 2, [0, 1]) for e in pair]
        rejected.append(separation(sets)[0] > 1)
    assert_size(np.mean(rejected), replications, alpha / 2)


@pytest.mark.parametrize("shape", [{"se": [1, 1]}, {"cov": np.eye(2)}])
def test_the_two_extremes(shape):
    here = fs.Estimate([1, 2], df=1, **shape)
    same = fs.empty_intersection_test([here, here])
    assert (same.statistic, same.pvalue) == (0, 1)
    assert same.details["common_point"] == pytest.approx([1, 2])
    far = fs.empty_intersection_test([fs.Estimate([v, 0], **shape) for v in (0, 1e6)])
    assert (far.pvalue, far.guarantee) == (1e-100, "asymptotic")


def test_an_estimate_without_weight_is_left_out():
    estimates = [*berndt([0, 1]).values(), fs.Estimate(50, se=1)]
    result = fs.empty_intersection_test(estimates, weights=[1, 1, 0])
    assert result.pvalue == fs.empty_intersection_test(estimates[:2]).pvalue
    assert result.guarantee == "conservative"


def labelled(**values):
    return fs.Estimate(pd.Series(values), cov=np.diag(np.square([*values.values()])))


def test_parameters_with_the_same_names_are_matched_by_name():
    result = fs.empty_intersection_test([labelled(a=1, b=50), labelled(b=50, a=1)])
    sets = result.details["sets"]
    assert result.statistic == 0 and sets.loc[0].equals(sets.loc[1])


def test_plots_show_the_sets_that_were_tested():
    result = fs.empty_intersection_test(berndt())
    outlines = [line.get_xydata() for line in result.plot().lines][1::2]
    for outline, estimate in zip(outlines, berndt().values(), strict=True):
        np.testing.assert_allclose(pvalues_at(outline, estimate), 0.025)

    near = [fs.Estimate(0, se=1), fs.Estimate(1, se=1)]
    band = fs.empty_intersection_test(near).plot().patches[0].get_bbox()
    assert (band.x0, band.x1) == pytest.approx(fs.pooled_interval(near))

    boxes = fs.empty_intersection_test(
        [labelled(a=1, b=2), fs.Estimate([0, 0], se=[1, 1])]
    )
    ax = boxes.plot()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("a", "b")
    assert ax.lines[-1].get_xydata()[0] == pytest.approx(boxes.details["common_point"])

    with pytest.raises(ValueError, match="3 dimensions"):
        fs.empty_intersection_test([labelled(a=1, b=2, c=3)] * 2).plot()


ONE, TWO = fs.Estimate(0, se=1), fs.Estimate([0, 0], se=[1, 1])


@pytest.mark.parametrize("function", [fs.empty_intersection_test, fs.pooled_interval])
@pytest.mark.parametrize(
    ("estimates", "options", "error", "message"),
    [
        ([], {}, ValueError, "empty"),
        (ONE, {}, TypeError, "must be a list"),
        ([ONE, (0.5, 0.1)], {}, TypeError, "Item 1.*fs.Estimate"),
        ({"a": ONE, "b": TWO}, {}, ValueError, "'b' has 2"),
        ([ONE, ONE], {"level": 95}, ValueError, "95% as 0.95"),
        ([ONE] * 501, {}, ValueError, "500 or fewer"),
    ],
)
def test_bad_input(function, estimates, options, error, message):
    with pytest.raises(error, match=message):
        function(estimates, **options)


@pytest.mark.parametrize(
    ("estimates", "weights", "message"),
    [
        ([ONE], None, "at least two"),
        ([ONE, ONE], [1, 0], "at least two"),
        ([ONE, ONE], [1, 1, 1], "needs 2"),
        ([labelled(a=1, b=1), labelled(b=1, c=1)], None, "'b' in different places"),
    ],
)
def test_estimates_that_cannot_be_compared(estimates, weights, message):
    with pytest.raises(ValueError, match=message):
        fs.empty_intersection_test(estimates, weights=weights)
