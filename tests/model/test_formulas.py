import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from support import FIVE_FIRMS, five_firms, grunfeld_system

import finitesample as fs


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


def test_one_hole_under_centring_is_named():
    data = fs.datasets.klem()
    data.loc[4, "PK"] = np.nan
    with pytest.raises(ValueError, match="rows 4 have missing"):
        fs.System.from_formulas(["QK ~ center(PK)"], data, missing="drop")
