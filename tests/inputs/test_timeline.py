"""Dates count wherever they are, and every way to reach another row obeys them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import finitesample as fs

# test_guesses.py has the warning that a column which was not named dated the rows.
pytestmark = pytest.mark.filterwarnings(
    "ignore:Dropped", "ignore:Left out", "ignore:.*but the rows were dated by"
)
K = fs.datasets.klem()
NEWEST_FIRST = K.sort_values("year", ascending=False)
GRUNFELD = fs.datasets.grunfeld()


def build(formula, data, **options):
    return fs.System.from_formulas({"e": formula}, data, missing="drop", **options)


def slope(formula, data, **options):
    return build(formula, data, **options).fit("ols").params.iloc[1]


def hac(system):
    return fs.robust_wald_test(system, 1, draws=0).statistic


def godfrey(system):
    return fs.godfrey_test(system.y, system.x["e"], order=1, draws=0).statistic


@pytest.mark.parametrize("data", [NEWEST_FIRST, NEWEST_FIRST.reset_index(drop=True)])
def test_newest_first(data):
    assert slope("QK ~ lag(PK)", data) == pytest.approx(18.083, abs=5e-4)
    assert slope("I(np.log(QK).diff()) ~ PK", data) == pytest.approx(-0.0405, abs=5e-5)


def test_a_lag_across_a_gap_is_missing():
    data = K[~K.year.between(1955, 1960)]
    for rows in (data, data.reset_index(drop=True), data.drop(columns="year")):
        lags = build("QK ~ lag(PK)", rows).x["e"]["lag(PK)"]
        assert lags.tolist() == [*K.PK[:7], *K.PK[14:24]]


def test_hac_follows_the_dates_and_the_fit_keeps_the_rows():
    data = K.sort_values("PK")
    system = build("QK ~ PK", data)
    assert hac(system) == pytest.approx(55.35, abs=5e-3)
    assert system.fit().resid.index.equals(data.index)
    assert system.y["e"].tolist() == data.QK.tolist()
    assert hac(pickle.loads(pickle.dumps(system))) == hac(system)


def test_a_regressor_may_date_tables_passed_straight():
    data = K.assign(one=1.0)
    y, x = data.QK.rename("e"), data[["one", "PK", "year"]]
    order = K.PK.argsort()
    for call in (hac, godfrey):
        assert call(fs.System(y[order], x.loc[order])) == call(fs.System(y, x))
    with pytest.raises(ValueError, match="y has no labels"):
        fs.rivals.ols(np.stack([y[order]] * 3), x.loc[order])


@pytest.mark.parametrize(
    "data",
    [
        GRUNFELD,
        GRUNFELD.sort_values("year").reset_index(drop=True),
        GRUNFELD.sample(frac=0.4, random_state=0),
        GRUNFELD.set_index(["firm", "year"]),
        GRUNFELD.set_index(["year", "firm"]),
        GRUNFELD.set_index(["firm", "year"]).rename_axis([None, None]),
        GRUNFELD.set_index("year"),
        GRUNFELD.assign(firm=GRUNFELD.index // 20, t=GRUNFELD.index % 20).drop(
            columns="year"
        ),
    ],
)
def test_no_lag_crosses_from_one_entity_to_the_next(data):
    pooled = build("invest ~ value", data)
    for call in (
        lambda: build("invest ~ lag(value)", data),
        lambda: build("invest ~ value.diff()", data),
        lambda: hac(pooled),
        lambda: godfrey(pooled),
    ):
        with pytest.raises(ValueError, match="from_panel"):
            call()
    assert fs.robust_wald_test(pooled, 1, cov="hc", draws=0).nobs == len(data)


def test_a_panel_is_ordered_by_its_dates_and_not_by_their_spelling():
    def lags(labels):
        data = (
            GRUNFELD[:40]
            .assign(when=pd.Index(labels).take([*range(20)] * 2))
            .sort_values("when")
        )
        options = {"entity": "firm", "time": "when", "missing": "drop"}
        assert fs.System.from_panel("invest ~ value", data, **options).n == 20
        system = fs.System.from_panel("invest ~ lag(value)", data, **options)
        return system.x["General Motors"]["lag(value)"].tolist()

    quarters = pd.period_range("1990Q1", periods=21, freq="Q").strftime("Q%q %Y")
    assert lags(quarters[:20]) == list(GRUNFELD.value[:19])
    assert lags(quarters.delete(5)) == list(GRUNFELD.value[:19].drop(4))
    rounds = [f"round {letter}" for letter in "tsrqponmlkjihgfedcba"]
    with pytest.warns(UserWarning, match="cannot be read as times"):
        lags(rounds)
    assert lags(pd.CategoricalIndex(rounds, rounds, ordered=True)) == lags(range(20))


def test_time_names_the_dates_where_they_are_not_evident():
    data = NEWEST_FIRST.rename(columns={"year": "obs"}).reset_index(drop=True)
    assert slope("QK ~ lag(PK)", data, time="obs") == pytest.approx(18.083, abs=5e-4)
    for call in (hac, godfrey):
        assert call(build("QK ~ PK", data, time="obs")) == call(build("QK ~ PK", K))
    split = data.assign(a=data.obs // 4 + 1500, b=data.obs % 4 + 1)
    assert slope("QK ~ lag(PK)", split, time=["a", "b"]) == slope("QK ~ lag(PK)", K)
    assert godfrey(build("QK ~ PK", split, time=["a", "b"])) == godfrey(
        build("QK ~ PK", K)
    )
    with pytest.raises(ValueError, match="Did you mean 'obs'"):
        build("QK ~ PK", data, time="Obs")


def test_doubtful_dates_are_refused_only_where_lags_are_used():
    days = pd.date_range("2000-01-01", periods=25)
    crossed = K.drop(columns="year").assign(born=days[::-1], seen=days)
    swapped = K[:4].assign(
        year=["01/01/2000", "01/02/2000", "02/01/2000", "02/02/2000"]
    )
    for data, cause in [
        (crossed, "different orders.*time="),
        (swapped, "two ways"),
        (K.replace({"year": {1951: 1950}}), "repeat: 1950"),
    ]:
        assert build("QK ~ PK", data).n == len(data)
        with pytest.raises(ValueError, match=cause):
            build("QK ~ lag(PK)", data)
    assert slope("QK ~ lag(PK)", crossed, time="seen") == slope("QK ~ lag(PK)", K)


def test_a_row_with_no_date_has_no_place():
    assert hac(build("QK ~ PK", K.reindex(range(26)))) == hac(build("QK ~ PK", K))
    data = K.assign(year=K.year.mask(K.index == 5))
    assert build("QK ~ lag(PK)", data).dropped.sort_values().tolist() == [0, 5, 6]
    with pytest.raises(ValueError, match="no date is given for 1 row"):
        hac(build("QK ~ PK", data))


def test_a_filtered_cross_section_is_told_of_white():
    system = build("log_wage1 ~ school1", fs.datasets.twins().query("school1 > 12"))
    with pytest.raises(ValueError, match=r'has a gap.*cov="hc"'):
        hac(system)


@pytest.mark.parametrize("seed", range(5))
def test_a_name_that_resembles_a_date_reorders_nothing(seed):
    rng, n = np.random.default_rng(seed), 60
    data = pd.DataFrame(rng.normal(size=(n, 2)), columns=["y", "x"])
    data["group"] = rng.integers(4, size=n)
    expected = hac(build("y ~ x", data))
    for name, values in [
        ("time", rng.exponential(size=n)),
        ("time", rng.integers(5, 40, size=n)),
        ("day", np.arange(n) % 7),
        ("quarter", np.arange(n) % 4 + 1),
        ("birth_year", rng.integers(1940, 2000, size=n)),
        ("year", 2020),
    ]:
        assert hac(build("y ~ x", data.assign(**{name: values}))) == expected
    for name, values in [
        ("year", rng.integers(1940, 2000, size=n)),
        ("time", rng.choice(10_000, n, replace=False)),
        ("born", pd.to_datetime(rng.integers(20_000, size=n), unit="D")),
    ]:
        with pytest.warns(UserWarning, match=f"order given.*If '{name}' does not date"):
            assert hac(build("y ~ x", data.assign(**{name: values}))) == expected


N = 36
QUARTERS = pd.period_range("1988Q3", periods=N, freq="Q")
MONTHS = pd.period_range("1999-05", periods=N, freq="M")
SERIES = pd.DataFrame(
    np.random.default_rng(0).lognormal(size=(N, 3)), columns=["y", "z", "x"]
)
DATED = {
    "index of periods": SERIES.set_axis(QUARTERS),
    "index of text": SERIES.set_axis(MONTHS.strftime("%b %Y")),
    "two levels": SERIES.set_axis([QUARTERS.year, QUARTERS.quarter]),
    "year": SERIES.assign(Year=1960 + np.arange(N)),
    "t": SERIES.assign(t=np.arange(N)),
    "year and quarter": SERIES.assign(year=QUARTERS.year, quarter=QUARTERS.quarter),
    "year and month": SERIES.assign(year=MONTHS.year, month=MONTHS.strftime("%b")),
    "month ends": SERIES.assign(close=MONTHS.to_timestamp(how="end").normalize()),
    "weeks": SERIES.assign(seen=pd.date_range("2001-01-05", periods=N, freq="W")),
    "text": SERIES.assign(label=QUARTERS.strftime("Q%q %Y")),
    "yyyymm": SERIES.assign(date=MONTHS.year * 100 + MONTHS.month),
}
# Each is made by hand from `at(k)`, the value k periods earlier.
BY_HAND = {
    "lag(x)": lambda at: at(1),
    "x.shift(2)": lambda at: at(2),
    "lag(lag(x))": lambda at: at(2),
    "lag(x, -1)": lambda at: at(-1),
    "diff(log(x))": lambda at: np.log(at(0) / at(1)),
    "np.diff(x, prepend=np.nan)": lambda at: at(0) - at(1),
    "x.pct_change()": lambda at: at(0) / at(1) - 1,
    "I(x.diff() > 0)": lambda at: np.sign(at(0) - at(1)) / 2 + 0.5,
    "I(x.rolling(3).mean())": lambda at: (at(0) + at(1) + at(2)) / 3,
}


def results(data):
    system = fs.System.from_formulas({"e": "y ~ x", "f": "z ~ x"}, data)
    y, x = system.y["e"], system.x["e"]
    serial = {"errors": fs.autoregressive(0.5), "draws": 19, "rng": 0}
    return [
        hac(system),
        slope("y ~ I(x.ewm(span=3).mean()) + x.cumsum()", data),
        fs.godfrey_test(y, x, order=2, y_lags=1, draws=0).statistic,
        fs.sample_split_test(y, x, "x = 0", order=1).statistic,
        *fs.rivals.newey_west(y, x, lags=2).std_errors.ravel(),
        *fs.independence_test(system, **serial).null_distribution,
        *fs.grs_test(system.y, x["x"], **serial).null_distribution,
    ]


@pytest.mark.parametrize("data", DATED.values(), ids=DATED)
@settings(max_examples=2, derandomize=True, deadline=None)
@given(seed=st.integers(0, 999), renumber=st.booleans())
def test_reordering_dated_rows_changes_no_result(data, seed, renumber):
    shuffled = data.sample(frac=1, random_state=seed)
    if renumber and isinstance(data.index, pd.RangeIndex):
        shuffled = shuffled.reset_index(drop=True)
    before = shuffled.copy()
    assert_allclose(results(shuffled), results(SERIES))
    assert_frame_equal(shuffled, before)


@pytest.mark.parametrize("data", DATED.values(), ids=DATED)
@settings(max_examples=8, derandomize=True, deadline=None)
@given(
    lost=st.sets(st.integers(1, N - 2), min_size=1, max_size=8),
    term=st.sampled_from(list(BY_HAND)),
    seed=st.integers(0, 999),
)
@pytest.mark.slow
def test_filtered_rows_give_the_lags_made_by_hand(data, lost, term, seed):
    kept = [t for t in range(N) if t not in lost]
    rows = data.iloc[kept].sample(frac=1, random_state=seed)
    known = SERIES.x[kept].to_dict()
    expected = BY_HAND[term](
        lambda k: np.array([known.get(t - k, np.nan) for t in kept])
    )
    system, present = build(f"y ~ {term}", rows), ~np.isnan(expected)
    assert_allclose(system.x["e"].iloc[:, 1], expected[present])
    assert_allclose(system.y["e"], SERIES.y[kept][present])
    for call in (hac, godfrey):
        with pytest.raises(ValueError, match="has a gap"):
            call(build("y ~ x", rows))
