"""Files as people save them give the clean result, or a message with the cause."""

import io

import numpy as np
import pandas as pd
import pytest
from support import five_firms

import finitesample as fs

QUARTERS = pd.date_range("1959-01-01", periods=48, freq="QS")
MACRO = fs.datasets.us_macro()[:48].assign(date=QUARTERS)
SERIES = MACRO[["date", "realcons", "realdpi", "realint", "unemp"]]
WIDE = fs.datasets.klem()[["year", "QK", "PK", "QL", "PL", "QY"]]
RETURNS = fs.datasets.size_deciles()[-36:][["month", "d1", "d5", "d10", "mkt_rf"]]


def long(data):
    formula = "invest ~ value + capital"
    system = fs.System.from_panel(formula, data, entity="firm", time="year")
    return fs.independence_test(system, draws=0).statistic


def wide(data):
    system = fs.System.from_formulas(["np.log(QK) ~ PK", "np.log(QL) ~ PL"], data)
    return fs.independence_test(system, draws=0).statistic


def returns(data):
    return fs.grs_test(data[["d1", "d5", "d10"]], data["mkt_rf"], draws=0).statistic


def series(data):
    system = fs.System.from_formulas("realcons ~ realdpi + realint", data)
    return fs.godfrey_test(system.y, system.x["realcons"], order=1, draws=0).statistic


SAMPLES = {long: five_firms(), wide: WIDE, returns: RETURNS, series: SERIES}


def lines(data):
    return data.to_csv(index=False).splitlines()


def read(rows, **options):
    return pd.read_csv(io.BytesIO("\r\n".join(rows).encode("utf-8-sig")), **options)


def summarized(data, added):
    summary = data.iloc[:, 1:].agg(added).round(4).to_csv(header=False)
    return read([*lines(data), *summary.splitlines()])


@pytest.mark.parametrize("use", SAMPLES)
def test_a_byte_order_mark_and_empty_lines_change_nothing(use):
    rows = lines(SAMPLES[use])
    assert use(read([*rows[:5], "", *rows[5:], ""])) == pytest.approx(use(SAMPLES[use]))


@pytest.mark.parametrize("use", [long, wide, series])
def test_a_separator_that_ends_each_row_but_not_the_header(use):
    header, *body = lines(SAMPLES[use])
    rows = [header, *(row + "," for row in body)]
    with pytest.raises(ValueError, match=r"wrong name.*index_col=False"):
        use(read(rows))
    assert use(read(rows, index_col=False)) == pytest.approx(use(SAMPLES[use]))


@pytest.mark.parametrize("use", [wide, returns, series])
def test_commas_for_both_fields_and_decimals(use):
    with pytest.raises(ValueError, match="both separate fields and mark decimals"):
        use(read(row.replace(".", ",") for row in lines(SAMPLES[use])))


def test_stacked_tables_of_whole_numbers_are_accepted():
    counts = (100 * WIDE).round()
    stacked = pd.concat([counts[:12], counts[12:]], keys=["early", "late"])
    assert wide(stacked) == pytest.approx(wide(counts))


def test_an_empty_last_column_is_no_fault_in_itself():
    later = WIDE[WIDE.year > 1950]
    for data in (later, later.set_index("year"), later[::-1]):
        assert wide(data.assign(notes=np.nan)) == pytest.approx(wide(later))


@pytest.mark.parametrize("use", [wide, returns, series])
@pytest.mark.parametrize("added", [["sum"], ["sum", "mean"], ["mean", "sum"]])
@pytest.mark.filterwarnings("ignore:Row .* is the mean")
def test_totals_under_the_table(use, added):
    row = len(SAMPLES[use]) + added.index("sum")
    with pytest.raises(ValueError, match=f"Row {row} is the sum"):
        use(summarized(SAMPLES[use], added))


@pytest.mark.parametrize("use", [wide, returns])
def test_averages_under_the_table(use):
    with pytest.warns(UserWarning, match=f"Row {len(SAMPLES[use])} is the mean"):
        use(summarized(SAMPLES[use], ["mean"]))


def test_totals_above_the_table():
    header, *body = lines(RETURNS)
    total = RETURNS.iloc[:, 1:].agg(["sum"]).to_csv(header=False).strip()
    with pytest.raises(ValueError, match="Row 0 is the sum"):
        returns(read([header, total, *body]))


def test_no_stretch_of_real_returns_is_taken_for_totals():
    data = fs.datasets.size_deciles()
    for start in range(0, len(data) - 12, 6):
        year = data[start : start + 12]
        assert fs.System(year[["d9", "d10"]], year.mkt_rf).n == 12


def test_a_design_may_end_at_its_centre():
    dose = np.array([-1, 1] * 6 + [0])
    y = np.array([10.25, 30.75, 12.5, 28.5] * 3 + [20.5])
    assert fs.System(y, np.c_[np.ones(13), dose]).n == 13


@pytest.mark.parametrize("use", SAMPLES)
def test_a_repeated_header(use):
    rows = lines(SAMPLES[use])
    with pytest.raises(ValueError, match=r"header is repeated.*row 9"):
        use(read([*rows[:10], rows[0], *rows[10:]]))


@pytest.mark.parametrize("use", SAMPLES)
def test_a_note_under_the_table(use):
    with pytest.raises(ValueError, match="notes"):
        use(read([*lines(SAMPLES[use]), "Source: a survey"]))


def test_bare_separators_are_nothing_to_a_panel():
    rows = lines(five_firms())
    assert long(read([*rows, ",,,,"])) == pytest.approx(long(five_firms()))


@pytest.mark.parametrize("use", [long, wide, series])
def test_faults_in_the_header(use):
    header, *body = lines(SAMPLES[use])
    for rows, cause in [
        ([header.swapcase(), *body], "Did you mean"),
        ([header.replace(",", " , "), *body], "Did you mean"),
        (["My data", header, *body], "skiprows=1"),
        (body, "no header"),
    ]:
        with pytest.raises(ValueError, match=cause):
            use(read(rows))


@pytest.mark.parametrize("spelling", ["US Steel ", "us steel", "US\xa0Steel"])
def test_a_label_spelt_in_two_ways(spelling):
    data = five_firms()
    data.loc[data.index[-1], "firm"] = spelling
    with pytest.raises(ValueError, match="spaces or letter case"):
        long(data)
    with pytest.raises(ValueError, match=r"spaces or letter case.*C\(firm\)"):
        fs.System.from_formulas("invest ~ firm", data)
    assert fs.System.from_formulas("invest ~ C(firm)", data).x["invest"].shape[1] == 6


@pytest.mark.parametrize(
    "written", ["−{}", "–{}", "({})", "{}-", "-{}\xa0", "－{}"], ids=ascii
)
def test_negatives_that_pandas_does_not_read(written):
    spelt = RETURNS.d1.map(lambda r: written.format(-r) if r < 0 else str(r))
    with pytest.raises(ValueError, match=r"'d1'.*stored as text.*like -1234\.5"):
        returns(read(lines(RETURNS.assign(d1=spelt))))


DATES = ["%Y-%m-%d", "%d/%m/%Y", "%d %b %Y", "%B %Y", "%b-%y", "%m/%d/%y"]


@pytest.mark.parametrize("form", DATES)
def test_a_column_of_dates_shows_disorder_and_gaps(form):
    data = SERIES.assign(date=QUARTERS.strftime(form))
    assert series(read(lines(data))) == pytest.approx(series(SERIES))
    with pytest.warns(UserWarning, match="'date', which changes their order"):
        assert series(read(lines(data[::-1]))) == pytest.approx(series(SERIES))
    with pytest.raises(ValueError, match="gap"):
        series(read(lines(data.drop(7))))
    with pytest.warns(UserWarning, match="Dropped 1 row|changes their order"):
        system = fs.System.from_formulas(
            "realcons ~ lag(realdpi)", read(lines(data[::-1])), missing="drop"
        )
    assert system.x["realcons"]["lag(realdpi)"].tolist() == list(data.realdpi[:-1])


@pytest.mark.parametrize("form", DATES)
def test_a_panel_may_be_newest_first(form):
    data = five_firms()
    dates = pd.to_datetime(data.year.astype(str), format="%Y").dt.strftime(form)
    rows = lines(data.assign(year=dates)[::-1])
    system = fs.System.from_panel("invest ~ 1", read(rows), entity="firm", time="year")
    assert system.y["Chrysler"].tolist() == list(data.invest[data.firm == "Chrysler"])


def test_order_does_not_matter_to_a_test_without_lags():
    assert wide(read(lines(WIDE[::-1]))) == pytest.approx(wide(WIDE))


def library_file(*tables):
    """Monthly returns in the layout of French's files, with other tables beneath."""
    monthly = RETURNS.set_index(RETURNS.month.str.replace("-", "").rename(None))
    monthly = monthly.drop(columns="month")
    annual = monthly.groupby("  " + monthly.index.str[:4]).sum().round(2)
    parts = {
        "title": ["", " Annual Factors: January-December "],
        "header": monthly.to_csv().splitlines()[:1],
        "months": monthly.to_csv().splitlines()[1:],
        "years": annual.to_csv().splitlines()[1:],
        "footer": ["", "Copyright"],
    }
    return [line for part in ("header", "months", *tables) for line in parts[part]]


def alpha(data):
    system = fs.System.from_formulas("d1 ~ mkt_rf", data)
    return fs.confidence_set(system, "Intercept").intervals[0]


@pytest.mark.parametrize("name", ["Unnamed: 0", "Date"])
def test_dates_are_no_asset_and_no_factor(name):
    data = read(library_file()).rename(columns={"Unnamed: 0": name})
    for left, right in [
        (data.drop(columns="mkt_rf"), data.mkt_rf),
        (data[["d1", "d5", "d10"]], data[[name, "mkt_rf"]]),
    ]:
        for test in (fs.grs_test, fs.zero_beta_test):
            with pytest.raises(ValueError, match=f"'{name}'.*holds dates.*index_col=0"):
                test(left, right, draws=0)
    for mended in (data.set_index(name), read(library_file(), index_col=0)):
        found = fs.grs_test(mended.drop(columns="mkt_rf"), mended.mkt_rf, draws=0)
        assert found.statistic == pytest.approx(returns(RETURNS))


def test_unnamed_dates_are_no_regressor():
    with pytest.raises(ValueError, match=r"'Unnamed: 0'.*holds dates"):
        fs.System.from_formulas("d1 ~ .", read(library_file()))


@pytest.mark.parametrize(
    "beneath",
    [
        ["years"],
        ["years", "footer"],
        ["title", "header", "years", "footer"],
        ["title", "header", "months", "title", "header", "years"],
        ["title", "header", "months"],
    ],
)
@pytest.mark.parametrize("options", [{}, {"index_col": 0}])
def test_only_the_first_table_of_a_file_is_data(beneath, options):
    rows = library_file(*beneath)
    for use in (alpha, returns) if options else (alpha,):
        with pytest.raises(ValueError, match=r"only the first.*nrows=36\)"):
            use(read(rows, **options))
        assert use(read(rows, nrows=36, **options)) == pytest.approx(use(RETURNS))
