import io
import re
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from support import FIVE_FIRMS, five_firms, grunfeld_system

import finitesample as fs
from finitesample.model.system import unpack

K = fs.datasets.klem()
ERAS = K.assign(era=np.resize(["a", "b", "b", "c", "a"], 25))


def panel(data, formula="invest ~ value + capital", **options):
    return fs.System.from_panel(formula, data, entity="firm", time="year", **options)


def test_the_three_constructors_agree():
    wide = five_firms().pivot(index="year", columns="firm")
    wide.columns = [f"{firm} {name}" for name, firm in wide.columns]
    formulas = {f: f"`{f} invest` ~ `{f} value` + `{f} capital`" for f in FIVE_FIRMS}
    arrays = fs.System(
        wide[[f"{f} invest" for f in FIVE_FIRMS]].to_numpy(),
        [np.c_[np.ones(20), wide[[f"{f} value", f"{f} capital"]]] for f in FIVE_FIRMS],
    )
    expected = grunfeld_system().fit().params
    assert_allclose(fs.System.from_formulas(formulas, wide).fit().params, expected)
    assert_allclose(arrays.fit().params, expected)


def test_panel_order_is_by_appearance_and_by_time():
    shuffled = five_firms().sample(frac=1, random_state=0)
    kept = shuffled.copy()
    system = panel(shuffled)
    assert system.equations == tuple(shuffled.firm.unique())
    assert_frame_equal(system.y[FIVE_FIRMS], grunfeld_system().y)
    assert_frame_equal(shuffled, kept)


def test_entity_and_time_may_be_index_levels():
    system = panel(five_firms().set_index(["firm", "year"]))
    assert_frame_equal(system.y, grunfeld_system().y)


def test_lags_do_not_cross_entities():
    with pytest.warns(UserWarning, match="Dropped 1 row"):
        system = panel(five_firms(), "invest ~ lag(value)", missing="drop")
    assert system.n == 19
    chrysler = five_firms().query("firm == 'Chrysler'")
    assert_allclose(system.x["Chrysler"].iloc[:, 1], chrysler.value[:-1])


def test_unbalanced_and_repeated_pairs_are_refused():
    data = five_firms()
    short = data.query("not (firm == 'Chrysler' and year > 1952)")
    for missing in ("raise", "drop"):
        with pytest.raises(ValueError, match="Chrysler lacks 1953, 1954"):
            panel(short, missing=missing)
    with pytest.raises(ValueError, match=r"repeated: \(General Motors, 1935\)"):
        panel(pd.concat([data, data[:1]]))
    with pytest.raises(ValueError, match="have no 'firm'"):
        panel(data.assign(firm=data.firm.where(data.index != 3)))


def test_transforms_dummies_and_no_intercept():
    data = fs.datasets.klem()
    data["era"] = np.where(data.year < 1960, "early", "late")
    data["coded"] = (data.year % 2).astype(str)
    system = fs.System.from_formulas(
        ["np.log(QK) ~ center(PK) + era", "I(QL / QY) ~ C(coded) + PL - 1"], data
    )
    first, second = system.x.values()
    assert list(first) == ["Intercept", "center(PK)", "era[T.late]"]
    assert second.shape[1] == 3
    assert_allclose(system.y.iloc[:, 1], data.QL / data.QY)


def test_a_missing_label_is_not_a_zero_dummy():
    data = fs.datasets.klem()
    data["era"] = pd.Series(["early"] * 12 + ["late"] * 12)
    with pytest.raises(ValueError, match=r"missing.*\(24;"):
        fs.System.from_formulas(["QK ~ era"], data)


def test_a_hole_in_an_unused_column_does_not_matter():
    data = fs.datasets.klem().assign(unused=np.nan)
    assert fs.System.from_formulas(["QK ~ PK"], data).n == 25


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("QK ~ pk", "no column 'pk'. Did you mean 'PK'"),
        ("QK ~ np.log(PKK)", "no column 'PKK'"),
        ("QK + QL ~ PK", "exactly one variable"),
        ("PK + PL", "must have the form"),
        ("QK ~ PK +", "cannot be read"),
        ("QK ~ nonsense(PK)", "cannot be evaluated"),
        ("QK ~ np.log(PK - 1)", "missing or infinite"),
    ],
)
def test_bad_formulas(formula, message):
    with pytest.raises(ValueError, match=message):
        fs.System.from_formulas({"K": formula}, fs.datasets.klem())


@pytest.mark.parametrize(
    ("title", "separator", "message"),
    [("", ";", "sep=';'"), ("", "\t", r"sep='\\t'"), ("Firms,,,,\n", ",", "skiprows")],
)
def test_a_misread_file_gets_its_likely_cause(title, separator, message):
    text = title + five_firms().to_csv(sep=separator, index=False)
    with pytest.raises(ValueError, match=message):
        panel(pd.read_csv(io.StringIO(text)))


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (["n/a"] * 21 + ["1.5", "2.5"] * 2, "na_values"),
        (["1.5M", "2.0M", "3.5M", "1.5M", "2.0M"] * 5, "stored as text"),
        (pd.to_timedelta([1, 2, 3, 4, 5] * 5, unit="D"), "text or dates"),
        (None, "missing"),
    ],
)
@pytest.mark.parametrize("formula", ["QK ~ z", "z ~ PK"])
def test_a_spoiled_column_neither_vanishes_nor_becomes_dummies(
    column, message, formula
):
    with pytest.raises(ValueError, match=message):
        fs.System.from_formulas([formula], fs.datasets.klem().assign(z=column))


def test_a_code_for_missing_data_is_seen_before_a_transform():
    returns = fs.datasets.size_deciles("crsp")
    returns.loc[3, "d1"] = -99.99
    with pytest.warns(UserWarning, match="'d1' include -99.99"):
        fs.System.from_formulas(["I(d1 - rf) ~ mkt_rf"], returns)


def build(formula, data=K):
    """The left side, and the regressors after the intercept, without incomplete rows."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Dropped|.*changes their order")
        system = fs.System.from_formulas({"e": formula}, data, missing="drop")
    return system.y["e"], system.x["e"].iloc[:, 1:]


def test_centring_passes_over_a_hole():
    data = K.assign(PK=K.PK.mask(K.index == 4))
    assert_allclose(
        build("QK ~ center(PK)", data)[1].iloc[:, 0],
        (data.PK - data.PK.mean()).dropna(),
    )


@pytest.mark.parametrize(
    ("left", "expected"),
    [
        ("QK - QL", K.QK - K.QL),
        ("QK - QL + QE", K.QK - K.QL + K.QE),
        ("QK / QY", K.QK / K.QY),
        ("(QK + QL) / 2", (K.QK + K.QL) / 2),
        ("100 * np.log(QK)", 100 * np.log(K.QK)),
        ("QK * PL", K.QK * K.PL),
        ("-QK", -K.QK),
        ("QK - 1", K.QK - 1),
        ("QK^2", K.QK**2),
        ("QK > 15", K.QK > 15),
        ("I(~(QK > 15))", K.QK <= 15),
        ("log(QK).diff()", np.log(K.QK).diff()[1:]),
        ("`QK` - lag(QK)", K.QK.diff()[1:]),
    ],
)
def test_the_left_side_is_arithmetic(left, expected):
    assert_allclose(build(f"{left} ~ PK")[0], expected)


def test_a_left_side_is_named_as_if_in_i():
    systems = [fs.System.from_formulas(f"{y} ~ PK", K) for y in ("QK-QL", "I(QK - QL)")]
    assert_frame_equal(systems[0].y, systems[1].y)


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("QK + QL ~ PK", "I(QK + QL)"),
        ("(QK + log(QL)) ~ PK", "exactly one variable"),
        ("QK ~ PK - PL", "I(PK - PL)"),
        ("QK ~ PK - lag(PK)", "I(PK - lag(PK))"),
        ("QK ~ PE + (PK - PL)", "I(PK - PL)"),
        ("QK ~ PK + PE - (PE + PL)", "'- PL' removes a term that is not there"),
        ("QK ~ -PK", "I(- PK)"),
        ("QK ~ PK + PK^2", "I(PK ** 2)"),
        ("QK ~ PK + np.log(PK)**2", "I(np.log(PK) ** 2)"),
        ("QK ~ PK + PK:PK", "I(PK * PK)"),
        ("QK ~ PK*PK", "I(PK * PK)"),
        ("QK ~ PK:PL:PK", "I(PK * PL * PK)"),
        ("QK ~ 2*PK", "I(...)"),
        ("QK ~ PK^0.5", "I(...)"),
        ("QK ~ np.diff(PK)", "diff(x)"),
        ("QK ~ PK[1:]", "lag(x)"),
        ("QK ~ np.roll(PK, 1)", "lag(x)"),
        ("QK ~ PK(-1)", "no function 'PK'"),
        ("QK ~ ln(PK)", "np.log(x)"),
        ("QK ~ I(PK^PL)", "x ** y"),
        ("QK ~ PK + C(year > 0)", "single level"),
        ("QK ~ C(era, levels=['a', 'b'])", "levels leaves out c"),
        ("QK ~ PK + Intercept", "'Intercept'"),
        ("~ PK", "must have the form"),
        ("QK ~ PK | PL | PE", "After one '|'"),
        ("QK ~ PK ~ PL", "must have the form"),
    ],
)
def test_what_would_not_do_as_it_says_is_refused(formula, advice):
    with pytest.raises(ValueError, match=re.escape(advice)):
        fs.System.from_formulas(formula, ERAS.assign(Intercept=K.PE))


@pytest.mark.parametrize(
    ("right", "names"),
    [
        ("PK - 1", ["PK"]),
        ("0 + PK", ["PK"]),
        ("-1 + PK", ["PK"]),
        ("PK*PL - PL", ["Intercept", "PK", "PK:PL"]),
        ("PK + PL + PK*PL", ["Intercept", "PK", "PL", "PK:PL"]),
        ("(PK + PL)^2", ["Intercept", "PK", "PL", "PK:PL"]),
        (".", ["Intercept", "PK", "PL"]),
        (". - PL", ["Intercept", "PK"]),
    ],
)
def test_the_algebra_of_terms_still_works(right, names):
    system = fs.System.from_formulas({"e": f"log(QK) ~ {right}"}, K[["QK", "PK", "PL"]])
    assert list(system.x["e"]) == names


CHANGE = K.PK.diff()[1:]


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("sqrt(PK)", K.PK**0.5),
        ("PK.rolling(3).mean()", ((K.PK + K.PK.shift() + K.PK.shift(2)) / 3)[2:]),
        ("log(PK).diff()", np.log(K.PK / K.PK.shift())[1:]),
        ("(np.log(PK).diff().abs())", abs(np.log(K.PK / K.PK.shift()))[1:]),
        ("`PK`.diff():PL", CHANGE * K.PL[1:]),
        ("(PK + PL).diff()", CHANGE + K.PL.diff()[1:]),
        ("{PK.diff().abs()}", abs(CHANGE)),
        ("I(era.str.upper().eq('A'))", ERAS.era == "a"),
        ("diff(PK)", CHANGE),
        ("np.diff(PK, prepend=np.nan)", CHANGE),
        ("I((PK + PL)^2)", (K.PK + K.PL) ** 2),
        ("I(PK + PL^2)", K.PK + K.PL**2),
        ("factor(year > 1960)", K.year > 1960),
        ("I(PK.apply(lambda v: v * v))", K.PK**2),
        ("I((PK > 1) + (PL > 1.5))", 1.0 * (K.PK > 1) + (K.PL > 1.5)),
        ("I(PK.diff() > 0)", CHANGE > 0),
        ("C(PK.diff() > 0)", CHANGE > 0),
        ("I((diff(PK) > 0).astype(int))", CHANGE > 0),
        ("I(~(diff(PK) > 0) & (PL > 0))", CHANGE <= 0),
        ("np.where(diff(PK) > 0, 1, 0)", CHANGE > 0),
        ("np.fmax(diff(PK), 0)", CHANGE.clip(lower=0)),
        ("I(PL * (diff(PK) > 0))", K.PL[1:] * (CHANGE > 0)),
        ("PL:I(diff(PK) > 0)", K.PL[1:] * (CHANGE > 0)),
        ("lag(diff(PK) > 0)", (CHANGE > 0)[:-1]),
        ("I((diff(PK) > 0).rolling(2).sum())", (CHANGE > 0).rolling(2).sum()[1:]),
        ("I(diff(PK).cumsum())", CHANGE.cumsum()),
        ("I(lag(era) == 'a')", (ERAS.era == "a")[:-1]),
        ("I(lag(era).isin(['a', 'c']))", (ERAS.era != "b")[:-1]),
        ("center(lag(PK))", K.PK[:-1] - K.PK[:-1].mean()),
        ("lag(PK, -1)", K.PK[1:]),
        ("I(PK.shift(fill_value=0))", K.PK.shift(fill_value=0)),
        ("I(diff(PK).fillna(0))", K.PK.diff().fillna(0)),
    ],
)
def test_terms_have_the_values_made_by_hand(term, expected):
    assert_allclose(build(f"QK ~ {term}", ERAS)[1], np.c_[expected])


@pytest.mark.parametrize(
    "term", ["lag(era)", "C(lag(era))", "lag(C(era))", "era.shift()"]
)
def test_a_lag_of_a_category_loses_the_first_row(term):
    expected = pd.get_dummies(ERAS.era[:-1], drop_first=True)
    assert_allclose(build(f"QK ~ {term}", ERAS)[1], expected)


@pytest.mark.parametrize(
    ("term", "lost"),
    [
        ("lag(PK)", [0, 21]),
        ("I(PK > 1)", [20]),
        ("I(PK > 1) + lag(PL)", [0, 20]),
        ("C(PK > 1)", [20]),
        ("PK.pct_change()", [0, 20, 21]),
        ("PK.cumsum()", [20, 21, 22, 23, 24]),
        ("np.cumsum(PK)", [20, 21, 22, 23, 24]),
        ("I(PK.ewm(span=3).mean())", [20, 21, 22, 23, 24]),
        ("poly(PK, 2)", [20]),
        ("bs(PK, df=4)", [20]),
        ("PK.fillna(1)", []),
    ],
)
def test_a_hole_spoils_the_rows_that_use_it_and_no_others(term, lost):
    y, _ = build(f"QK ~ {term}", K.assign(PK=K.PK.mask(K.index == 20)))
    assert K.index.difference(y.index).tolist() == lost


@pytest.mark.parametrize("kind", [bool, "boolean", int, float])
def test_a_flag_can_be_negated_and_combined(kind):
    data = K.assign(flag=(K.year % 3 == 0).astype(kind))
    x = build("QK ~ I(~flag) + I(flag & (PL > 2))", data)[1]
    assert_allclose(x, np.c_[K.year % 3 > 0, (K.year % 3 == 0) & (K.PL > 2)])
    holed = data.assign(flag=data.flag.astype("Float64").mask(K.index == 4))
    assert 4 not in build("QK ~ I(~flag)", holed)[0].index


@pytest.mark.parametrize(
    "term", ["I(PK^2)", "I( PK ** 2 )", "log(PK+1)", "log(PK).abs()"]
)
def test_a_coefficient_is_named_as_the_formula_spelled_it(term):
    system = fs.System.from_formulas({"e": f"QK ~ PL + {term}"}, K)
    expected = fs.uniform_linear_test(system, [0, 0, 1], draws=0).statistic
    for result in (
        fs.uniform_linear_test(system, term, draws=0),
        fs.restriction_test(system, f"{term} = 0", draws=0),
        fs.restriction_test(system, f"e.`{term}` = 0", draws=0),
    ):
        assert result.statistic == pytest.approx(expected)
    estimate = system.fit("ols").params.iloc[2]
    assert fs.confidence_set(system, term).estimate == pytest.approx(estimate)


@pytest.mark.parametrize("rows", [40, 30_000])
def test_a_text_id_is_refused_before_it_becomes_dummies(rows):
    data = pd.DataFrame(
        np.random.default_rng(0).normal(size=(rows, 2)), columns=[*"yx"]
    )
    data["name"] = [f"case {i}" for i in range(rows)]
    with pytest.raises(
        ValueError, match=r"name has .* limit is 5,000.*'y ~ \. - name'"
    ):
        fs.System.from_formulas("y ~ .", data)
    slope = fs.System.from_formulas("y ~ . - name", data).fit("ols").params["y", "x"]
    assert slope == pytest.approx(np.polyfit(data.x, data.y, 1)[0])


def test_a_file_with_only_a_header():
    data = pd.read_csv(io.StringIO("firm,year,invest,value,capital\n"))
    for call in (
        lambda: panel(data),
        lambda: fs.System.from_formulas("invest ~ lag(value)", data),
        lambda: fs.System(data.invest, data[["value"]]),
        lambda: fs.grs_test(data[["invest"]], data.value),
        lambda: fs.godfrey_test(data.invest, data[["value"]], order=1),
    ):
        with pytest.raises(ValueError, match=r"no rows|too few rows"):
            call()


def test_a_column_may_share_its_name_with_a_function():
    data = K.rename(columns={"QK": "C", "PK": "I", "PL": "lag", "PE": "log.p"})
    y, x = build("C - I ~ I + I(I * lag) + lag(lag) + C(I > 1) + I(2 * log.p)", data)
    assert_allclose(y, (K.QK - K.PK)[1:])
    assert_allclose(x, np.c_[K.PK, K.PK * K.PL, K.PL.shift(), K.PK > 1, 2 * K.PE][1:])


@pytest.mark.parametrize("term", ["era", "C(era)", "C(era, levels=['a', 'b', 'c'])"])
@pytest.mark.parametrize("unused", ["a", "c"])
def test_an_unused_level_is_left_out(term, unused):
    data = ERAS.astype({"era": "category"})
    used = data.era != unused
    expected = pd.get_dummies(ERAS.era[used], drop_first=True)
    assert_allclose(build(f"QK ~ {term}", data[used])[1], expected)
    # So is one whose rows another equation loses.
    with pytest.warns(UserWarning, match="in 'QL'"):
        system = fs.System.from_formulas(
            [f"QK ~ {term}", "QL ~ PL"], data.assign(QL=K.QL[used]), missing="drop"
        )
    assert_allclose(system.x["QK"].iloc[:, 1:], expected)


@pytest.mark.parametrize(
    ("term", "found"),
    [
        ("lag(log(QK))", True),
        ("I(np.log(QK).shift(2) > 2.6)", True),
        ("I(QK.rolling(3).max().shift())", True),
        ("I(QK.pct_change() * PK)", True),
        ("np.diff(QK, prepend=np.nan)", True),
        ("np.maximum.accumulate(np.sin(QK) * PL)", True),
        ("lag(PK)", False),
        ("I(lag(PK) * QK)", False),
    ],
)
def test_every_lag_of_a_column_behind_y_is_recorded(term, found):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Dropped")
        system = fs.System.from_formulas(f"sqrt(QK) ~ {term}", K, missing="drop")
    assert unpack(system).lagged_source == ((term, "QK") if found else None)


@pytest.mark.parametrize("table", [pl.DataFrame, pa.table])
def test_polars_and_arrow_tables_keep_their_names_and_dates(table):
    days = pd.to_datetime(K.year.astype(str), format="%Y").dt.date
    data = table(ERAS.drop(columns="year").assign(seen=days)[::-1].to_dict("list"))
    formula = "QK ~ lag(PK) + era"
    assert_allclose(build(formula, data)[1], build(formula, ERAS)[1])
    assert_frame_equal(
        panel(table(five_firms().to_dict("list"))).y, grunfeld_system().y
    )
