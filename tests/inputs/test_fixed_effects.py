"""Fixed effects after a bar, and shorthand for the columns of a term."""

import pickle

import numpy as np
import pandas as pd
import pytest

import finitesample as fs

DATA = fs.datasets.grunfeld().assign(
    big=lambda d: d.firm.isin(["General Motors", "US Steel", "General Electric"]),
    size=lambda d: d.groupby("firm").value.transform("mean"),
    post=lambda d: d.year > 1945,
    era=lambda d: np.array(["early", "war", "late"])[
        (d.year > 1940) * 1 + (d.year > 1945)
    ],
)
TWO_WAY = fs.regression("invest ~ value + size + big*post | firm + year", DATA)


def slope(formula, data=DATA, **options):
    return (
        fs.confidence_table(fs.regression(formula, data, **options), "value")
        .iloc[0, :3]
        .tolist()
    )


def test_the_estimate_is_the_within_estimate():
    within = DATA[["invest", "value"]] - DATA.groupby("firm")[
        ["invest", "value"]
    ].transform("mean")
    assert slope("invest ~ value | firm")[0] == pytest.approx(
        np.polyfit(within.value, within.invest, 1)[0]
    )


@pytest.mark.parametrize(
    ("formula", "same"),
    [
        ("invest ~ value | firm + year", "invest ~ value + C(firm) + C(year)"),
        ("invest~value-1|C(firm)", "invest ~ value + firm"),
        ("invest ~ value | big + firm + era + year", "invest ~ value | firm + year"),
        ("invest ~ value + size + firm | firm", "invest ~ value | firm"),
        ("invest ~ value | firm : era", "invest ~ value + C(firm):C(era)"),
        (
            "invest ~ value + I(big | post) | firm",
            "invest ~ value + I(big | post) + firm",
        ),
    ],
)
def test_they_are_dummies_less_those_that_repeat_others(formula, same):
    assert slope(formula) == pytest.approx(slope(same))


def test_a_dot_leaves_them_out_and_a_dropped_level_gets_no_dummy():
    assert slope(
        "invest ~ . | firm", DATA[["invest", "value", "firm"]]
    ) == pytest.approx(slope("invest ~ value | firm"))
    holed = DATA.assign(
        value=DATA.value.mask(DATA.firm == "IBM"), firm=DATA.firm.mask(DATA.index == 3)
    )
    with pytest.warns(UserWarning, match="Dropped 21 rows"):
        found = slope("invest ~ value | firm", holed, missing="drop")
    assert found == pytest.approx(slope("invest ~ value | firm", holed.dropna()))


def test_tables_leave_them_out_even_after_pickling():
    model = pickle.loads(pickle.dumps(TWO_WAY))
    assert list(fs.confidence_table(model).index) == ["value", "big:post"]
    fit = pickle.loads(pickle.dumps(model.fit("ols")))
    assert (len(fit.summary()), len(fit.params)) == (2, 32)
    assert "| firm, year (which absorb size, big, post)" in repr(model)


@pytest.mark.parametrize(
    "call",
    [
        lambda: fs.coefficient_test(TWO_WAY, "size = 0"),
        lambda: fs.coefficient_test(TWO_WAY, "post"),
        lambda: fs.coefficient_test(TWO_WAY, "value = 0", given="big = 0"),
        lambda: fs.restriction_test(TWO_WAY, "value + size = 0"),
        lambda: fs.confidence_set(TWO_WAY, "value / size"),
        lambda: fs.confidence_table(TWO_WAY, ["value", "big"]),
        lambda: fs.sensitivity(TWO_WAY, "size"),
    ],
)
def test_an_absorbed_term_is_refused(call):
    with pytest.raises(
        ValueError, match="The fixed effects absorb 'size', 'big', 'post'"
    ):
        call()


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("invest ~ value |", "After one"),
        ("invest ~ value | firm | year", "After one"),
        ("invest ~ value | firm - year", "After one"),
        ("invest ~ value | frim", "Did you mean 'firm'"),
        ("invest ~ value | firm:year", "220 levels in 220 rows"),
    ],
)
def test_bad_fixed_effects_are_refused(formula, message):
    with pytest.raises(ValueError, match=message):
        fs.regression(formula, DATA)


TERMS = fs.regression(
    {
        "a b": "invest ~ era + C(big) + C(big):value + np.log(value) + I(value^2)",
        "k": "capital ~ era + C(big) + C(big):value + np.log(value) + I(value^2)",
    },
    DATA,
)
ERAS = "{0}.era[T.late] = 0, {0}.era[T.war] = 0"


@pytest.mark.parametrize(
    ("short", "full"),
    [
        ("k.era", ERAS.format("k")),
        ("k.era = 0", ERAS.format("k")),
        ("era", [ERAS.format("k"), ERAS.format("`a b`")]),
        ("*.era==0", [ERAS.format("k"), ERAS.format("`a b`")]),
        ("`a b`.big = 2", "`a b`.C(big)[T.True] = 2"),
        ("k.C(big) : value", "k.C(big)[False]:value = k.C(big)[True]:value = 0"),
        ("*.np.log( value ) = 1", "k.np.log(value) = `a b`.np.log(value) = 1"),
        (
            "*.big + 2**.I(value ^ 2) = .5*2; k.era = 0",
            [
                "k.big + 2*k.I(value**2) = 1, `a b`.big + 2*`a b`.I(value**2) = 1",
                "k.era",
            ],
        ),
    ],
)
def test_shorthand_means_what_it_stands_for(short, full):
    a, b = (fs.coefficient_test(TERMS, text, method="hc3") for text in (short, full))
    assert (a.statistic, a.df) == (pytest.approx(b.statistic), b.df)


def test_a_table_takes_the_same_shorthand_and_a_set_does_not():
    table = fs.confidence_table(TERMS, ["k.era", "*.big"])
    assert list(table.index) == [
        "k.era[T.late]",
        "k.era[T.war]",
        "`a b`.C(big)[T.True]",
        "k.C(big)[T.True]",
    ]
    assert fs.confidence_set(TERMS, "k.big").estimate == pytest.approx(
        table.estimate.iloc[-1]
    )
    with pytest.raises(ValueError, match="confidence_table"):
        fs.confidence_set(TERMS, "*.big")


@pytest.mark.parametrize(
    "effects", ["firm:era", "era:firm", "band + big", "odd + firm"]
)
def test_no_dummy_shows_whatever_its_term_or_its_level(effects):
    data = DATA.assign(
        band=pd.cut(DATA["size"], [0, 500, 1900, 5000], right=False),
        odd=DATA.firm + " [1]",
    )
    model = fs.regression(f"invest ~ value + big | {effects}", data)
    assert list(fs.confidence_table(model).index) == ["value"]


@pytest.mark.parametrize("order", [["firm", "year"], ["year", "firm"], ["y"]])
def test_a_dynamic_panel_has_no_guarantee_in_any_order_of_its_rows(order):
    index = pd.MultiIndex.from_product(
        [range(200), range(2000, 2005)], names=["firm", "year"]
    )
    data = pd.DataFrame({"y": np.random.default_rng(0).standard_normal(1000)}, index)
    data = data.assign(last=data.groupby("firm").y.shift()).dropna().reset_index()
    model = fs.regression("y ~ last | firm", data.sort_values(order, ignore_index=True))
    found = fs.confidence_set(model, "last")
    assert found.guarantee == "asymptotic" and "many periods" in " ".join(found.notes)


def test_a_pair_of_factors_absorbs_each_of_them():
    model = fs.regression("invest ~ value + C(era) | firm:era", DATA)
    with pytest.raises(ValueError, match="fixed effects absorb"):
        fs.coefficient_test(model, "era")
    holed = DATA.assign(era=DATA.era.mask(DATA.index == 3))
    with pytest.raises(ValueError, match="1 row with missing"):
        fs.regression("invest ~ value | firm:era", holed)
