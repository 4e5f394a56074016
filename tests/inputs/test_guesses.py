"""No guess about time is acted on in silence, and each remedy gives the right slope."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pandas.tseries.holiday import USFederalHolidayCalendar

import finitesample as fs

pytestmark = pytest.mark.filterwarnings("ignore:Dropped")
N = 48
COUNT = np.arange(N)
SHUFFLED = np.random.default_rng(1).permutation(N)
MONTHS = pd.date_range("2015-01-01", periods=N, freq="MS")
WEEKDAYS = pd.bdate_range("2015-01-05", periods=N)
FEW = {"draws": 39, "rng": 0}


def series(n):
    x, noise = np.random.default_rng(0).normal(size=(2, n + 1))
    return pd.DataFrame({"y": x[:-1] + 0.3 * noise[1:], "x": x[1:]})


DATA = series(N)
SLOPE = pytest.approx(np.polyfit(DATA.x[:-1], DATA.y[1:], 1)[0])


def build(data, formula="y ~ lag(x)", **options):
    return fs.System.from_formulas(formula, data, missing="drop", **options)


def slope(data, **options):
    return build(data, **options).fit("ols").params.iloc[1]


def hac(data, formula="y ~ x"):
    return fs.robust_wald_test(build(data, formula), 1, draws=0).statistic


def godfrey(data):
    system = build(data, "y ~ x")
    return fs.godfrey_test(system.y["y"], system.x["y"], order=1, draws=0).statistic


def reversed_rows(data):
    return data[::-1].reset_index(drop=True)


@pytest.mark.parametrize("name", ["candidate_id", "update", "years_to_maturity"])
@pytest.mark.parametrize("values", [SHUFFLED, N - COUNT, 2001 + SHUFFLED])
def test_a_name_that_only_contains_a_word_for_time_has_no_effect(name, values):
    assert slope(DATA.assign(**{name: values})) == SLOPE


def warned(call, data):
    """The result, and every warning but that of dropped rows."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = call(data)
    return result, " ".join(
        str(w.message) for w in caught if "Dropped" not in str(w.message)
    )


def test_a_countdown_is_named_in_a_warning():
    data = DATA.assign(time=N - COUNT)
    for call in (slope, hac, godfrey):
        assert "'time', which changes their order" in warned(call, data)[1]
    assert slope(data.rename(columns={"time": "left"})) == SLOPE
    assert slope(data.assign(row=COUNT), time="row") == SLOPE


def test_a_fiscal_year_beside_a_calendar_month():
    months = MONTHS.shift(6)
    data = DATA.assign(year=months.year + (months.month > 6), month=months.month)
    assert "'year', 'month', which changes their order" in warned(slope, data)[1]
    assert slope(data.assign(date=months), time="date") == SLOPE


@pytest.mark.parametrize(
    "name", ["year", "fiscal_year", "fyear", "TIME_PERIOD", "years", "calyear"]
)
def test_years_that_run_backwards_are_followed_and_can_be_confirmed(name):
    data = reversed_rows(DATA.assign(**{name: 1970 + COUNT}))
    found, warning = warned(slope, data)
    assert found == SLOPE
    assert f"dated by '{name}', which changes" in warning
    assert slope(data, time=name) == slope(data.set_index(name)) == SLOPE


def test_columns_that_disagree_on_the_gaps():
    data = DATA.assign(date=MONTHS).drop(9).assign(year=1970 + COUNT[1:])
    system, warning = warned(build, data)
    assert system.n == N - 2
    assert "'date' and 'year' have different gaps" in warning
    assert build(data, time="date").n == N - 3


@pytest.mark.parametrize("time", [None, "date"])
@pytest.mark.parametrize("dtype", [float, str])
def test_a_month_before_its_year(time, dtype):
    text = DATA.assign(date=MONTHS.shift(48).strftime("%m.%Y")).to_csv(index=False)
    data = pd.read_csv(io.StringIO(text), dtype={"date": dtype})
    assert slope(data, time=time) == SLOPE
    assert slope(reversed_rows(data), time="date") == SLOPE
    assert build(data.drop(9), time=time).n == N - 3


@pytest.mark.parametrize("form", ["%m%Y", "%d%m%Y", "%m%d%Y", "%Y%m", "%Y%m%d"])
@pytest.mark.parametrize("name", ["date", "yearmonth"])
def test_dates_with_no_separator(form, name):
    data = DATA.assign(**{name: MONTHS.strftime(form).astype(int)})
    assert slope(data) == slope(reversed_rows(data), time=name) == SLOPE
    assert build(data.drop(9), time=name).n == N - 3
    if name == "date" or form.startswith("%Y"):
        assert warned(slope, reversed_rows(data))[0] == SLOPE


def test_a_count_whose_gaps_are_a_week_apart_is_no_day_number():
    data = DATA[:20].assign(t=COUNT[1:21]).query("t % 7 != 3")
    assert build(data).n == build(data, time="t").n == 13


def test_unix_seconds_are_refused_with_their_conversion():
    data = DATA.assign(date=(MONTHS - pd.Timestamp("1970")).total_seconds())
    with pytest.raises(ValueError, match="unit='s' alone"):
        slope(data, time="date")
    assert slope(data.assign(date=pd.to_datetime(data.date, unit="s"))) == SLOPE


def test_dummies_for_year_and_month_make_no_panel_of_one_series():
    data = DATA.assign(year=MONTHS.year, month=MONTHS.month)
    system = build(data, "y ~ x + C(year) + C(month)")
    assert not fs.uniform_linear_test(system, "x", draws=0).notes


@pytest.mark.parametrize("origin", ["1899-12-30", "1960-01-01"])
@pytest.mark.parametrize(
    "dates", [MONTHS, WEEKDAYS, pd.date_range("2015", periods=N, freq="W")]
)
@pytest.mark.parametrize("time", [None, "date"])
def test_day_numbers_are_right_or_refused_with_the_conversion(origin, dates, time):
    data = DATA.assign(date=(dates - pd.Timestamp(origin)).days)
    if data.date.diff().nunique() > 1:
        for rows in (data, reversed_rows(data)):
            with pytest.raises(ValueError, match=f"to_datetime.*unit='D'.*'{origin}'"):
                slope(rows, time=time)
        data["date"] = pd.to_datetime(data.date, unit="D", origin=origin)
    assert slope(data, time=time) == SLOPE


@pytest.mark.parametrize("hours", [90, 720])
@pytest.mark.parametrize(
    ("open_on", "start", "outage"),
    [
        ("every day", "2021-03-01", "2021-03-02 07:00"),
        ("every day", "2021-03-04 06:00", "2021-03-05 20:00"),
        ("weekdays", "2021-03-01", "2021-03-02 07:00"),
        ("office hours", "2021-03-01", "2021-03-02 07:00"),
    ],
)
def test_an_outage_of_thirty_hours_is_a_gap(hours, open_on, start, outage):
    stamps = pd.date_range(start, periods=5 * hours, freq="h")
    if open_on != "every day":
        stamps = stamps[stamps.day_of_week < 5]
    if open_on == "office hours":
        stamps = stamps[(stamps.hour > 8) & (stamps.hour < 17)]
    data = series(hours).set_axis(stamps[:hours])
    assert build(data).n == hours - 1
    rows = data.drop(pd.date_range(outage, periods=30, freq="h"), errors="ignore")
    assert build(rows).n == len(rows) - 2
    with pytest.raises(ValueError, match="has a gap"):
        hac(rows)


def test_lunch_an_early_close_and_summer_time_are_no_gaps():
    stamps = pd.date_range(
        "2021-03-01", "2021-04-01", freq="30min", tz="America/New_York"
    )
    stamps = stamps[stamps.hour.isin([9, 10, 11, 13, 14]) & (stamps.day_of_week < 5)]
    stamps = stamps[(stamps.day != 9) & ((stamps.day != 18) | (stamps.hour < 12))]
    for index in (stamps, stamps.tz_convert("UTC")):
        assert build(series(len(index)).set_axis(index)).n == len(index) - 1


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ lag(x)", "diff(y) ~ diff(x)"])
@pytest.mark.parametrize("days", ["B", "D"])
def test_blank_holidays_give_one_answer_however_they_are_dropped(formula, days):
    dates = pd.date_range("2019-01-02", "2019-12-31", freq=days, name="date")
    shut = dates.isin(USFederalHolidayCalendar().holidays()) | (dates.day_of_week > 4)
    data = series(len(dates)).set_axis(dates)
    data[shut] = np.nan
    expected = hac(data.dropna().reset_index(drop=True), formula)
    for rows in (data, data.dropna(), data.reset_index(), data[::-1]):
        assert hac(rows, formula) == pytest.approx(expected)


def test_a_blank_month_is_still_a_gap():
    data = DATA.set_axis(MONTHS)
    data.iloc[9] = np.nan
    assert build(data).n == N - 3
    with pytest.raises(ValueError, match="removed 1 row from inside"):
        hac(data)


def printed(data):
    """Everything that reaches another row, as it is printed."""
    plain, lagged = build(data, "y ~ x"), build(data)
    y, x = data.y, data.drop(columns="y").assign(one=1)
    two = build(data.assign(z=SHUFFLED), ["y ~ lag(x)", "z ~ lag(x)"])
    ar = {"errors": fs.autoregressive(0.5), **FEW}
    return [
        lagged,
        lagged.fit(),
        fs.uniform_linear_test(lagged, "lag(x)", draws=0),
        fs.confidence_set(lagged, "lag(x)"),
        fs.confidence_table(lagged),
        fs.show(fs.confidence_table(lagged)),
        fs.independence_table(two, draws=0),
        fs.robust_wald_test(plain, "x", draws=0),
        fs.uniform_linear_test(plain, "x", **ar),
        fs.confidence_set(plain, "x", **ar),
        fs.check_assumptions(plain, draws=99, rng=0),
        fs.godfrey_test(y, x, order=1, draws=0),
        fs.lag_coefficient_set(y, x, **FEW),
        fs.sample_split_test(y, x, "x = 0", order=1),
        fs.sample_split_set(y, x, "x", order=1),
        fs.rivals.newey_west(y, x, lags=2),
    ]


@pytest.mark.parametrize(
    ("data", "account"),
    [
        (DATA.assign(obs=N - COUNT), "in the order given"),
        (DATA.set_axis(MONTHS), "dated by the index"),
        (DATA.assign(year=1970 + COUNT), "dated by 'year'"),
    ],
)
def test_whatever_reaches_another_row_prints_what_dated_the_rows(data, account):
    for item in printed(data):
        assert account in " ".join(repr(item).split()), item
        if hasattr(item, "_repr_html_"):
            assert account.split("'")[0] in item._repr_html_()
    plain = build(data, "y ~ x")
    for item in (plain, plain.fit(), fs.uniform_linear_test(plain, "x", draws=0)):
        assert account not in repr(item)


WORDS = [
    "t",
    "time",
    "Date",
    "year",
    "month",
    "day",
    "period",
    "update",
    "id",
    "_",
    " ",
]
VALUES = {
    "count": COUNT,
    "countdown": N - COUNT,
    "shuffled": SHUFFLED,
    "skipping": COUNT + (COUNT > 20),
    "cycle": COUNT % 12 + 1,
    "fractions": SHUFFLED / 7,
    "years": 1970 + SHUFFLED,
    "years with a hole": np.where(COUNT == 9, np.nan, 1970 + COUNT),
    "dates": MONTHS[::-1],
    "dates as text": MONTHS[SHUFFLED].astype(str),
    "a few dates": MONTHS[::-1].where(COUNT < 3),
    "labels": [f"case {i}" for i in SHUFFLED],
}


def hand_made_lag(data):
    system = build(data.assign(past=data.y.shift()), "y ~ past")
    return fs.uniform_linear_test(system, "past", draws=0).guarantee


@settings(max_examples=60)
@given(
    name=st.lists(st.sampled_from(WORDS), min_size=1, max_size=3).map("".join)
    | st.text(),
    values=st.sampled_from(list(VALUES)),
)
@example(name="time", values="shuffled")
@example(name="t", values="skipping")
@example(name="year", values="years with a hole")
def test_an_unused_column_changes_no_result_without_a_warning(name, values):
    if name in ("x", "y", "past"):
        return
    data = DATA.join(pd.DataFrame({name: VALUES[values]}))
    for call in (slope, hac, godfrey, hand_made_lag):
        try:
            found, message = warned(call, data)
        except ValueError as refusal:
            found, message = None, str(refusal)
        assert found == call(DATA) or repr(name) in message
