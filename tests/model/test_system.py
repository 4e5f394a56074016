import io
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import finitesample as fs


@pytest.fixture
def frames():
    rng = np.random.default_rng(0)
    years = pd.RangeIndex(2000, 2012)
    y = pd.DataFrame(rng.normal(size=(12, 2)), years, ["food", "rent"])
    x = pd.DataFrame({"one": 1.0, "income": rng.normal(size=12)}, years)
    return y, x


def test_every_way_of_giving_regressors_agrees(frames):
    y, x = frames
    expected = fs.System(y, x).fit().params.to_numpy()
    for given in (
        x.to_numpy(),
        x.to_numpy().tolist(),
        [x, x.to_numpy()],
        (x, x),
        {"rent": x, "food": x},
        {1: x, 0: x},
        x.astype(object),
        x.astype("Float64"),
        x[::-1],
    ):
        assert_allclose(fs.System(y, given).fit().params, expected)


def test_names(frames):
    y, x = frames
    unlabelled = fs.System(y.to_numpy(), x.to_numpy())
    assert unlabelled.fit().params.index[-1] == ("y1", "x1")
    assert fs.System(y.to_numpy(), {"a": x, "b": x}).equations == ("a", "b")
    assert fs.System(y["rent"], x["income"]).fit().params.index[0] == ("rent", "income")


def test_data_is_copied_both_ways(frames):
    y, x = frames
    kept = y.copy()
    system = fs.System(y, x)
    fs.independence_test(system, rng=0)
    assert_frame_equal(y, kept)
    y.iloc[0, 0] = 99.0
    outside = system.y
    outside.iloc[1, 1] = 99.0
    assert_frame_equal(system.y, kept)


def test_drop_leaves_the_original_whole(frames):
    system = fs.System(*frames)
    whole = system.fit("ols").params
    rest = system.drop("food")
    assert rest.equations == system.drop(0).equations == system.drop(-2).equations
    assert_allclose(rest.fit().params["rent"], whole["rent"])
    assert system.p == 2
    with pytest.raises(ValueError, match="only equation"):
        rest.drop(0)
    with pytest.raises(ValueError, match="Did you mean 'food'"):
        system.drop("Food ")
    with pytest.raises(ValueError, match="position 2"):
        system.drop(2)


def test_a_number_that_is_both_name_and_position_is_refused(frames):
    y, x = frames
    system = fs.System(y.set_axis([1, 7], axis=1), x)
    assert system.drop(7).equations == ("1",)
    with pytest.raises(ValueError, match="in quotes"):
        system.drop(1)


def test_systems_and_results_survive_pickling(frames):
    system = fs.System(*frames)
    result = fs.independence_test(system, "f_min", rng=0)
    copy = pickle.loads(pickle.dumps(system))
    assert repr(fs.independence_test(copy, "f_min", rng=0)) == repr(result)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


@pytest.mark.parametrize("hole", [np.nan, np.inf, None, pd.NA])
def test_missing_values(frames, hole):
    y, x = frames
    holed = x.astype(object)
    holed.loc[2003, "income"] = hole
    with pytest.raises(ValueError, match=r"2003; in 'income'.*missing='drop'"):
        fs.System(y, [x, holed])
    with pytest.warns(UserWarning, match="Dropped 1 row") as caught:
        system = fs.System(y, [x, holed], missing="drop")
    assert caught[0].filename == __file__
    assert (system.n, list(system.dropped)) == (11, [2003])
    assert_allclose(
        system.fit().params, fs.System(y.drop(2003), x.drop(2003)).fit().params
    )
    assert "1 incomplete row" in repr(fs.independence_test(system, draws=0))


def test_masked_values_are_missing(frames):
    y, x = frames
    with pytest.raises(ValueError, match="missing"):
        fs.System(np.ma.masked_greater(y.to_numpy(), 1), x)


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("1,5", "decimal=','"),
        ("1,234", "thousands=','"),
        ("1.234,5", "decimal=',', thousands='.'"),
        ("3%", "with no units"),
        ("n/a", r"na_values=\['n/a'\]"),
        ("2.5", "to_numeric"),
    ],
)
def test_numbers_stored_as_text(frames, text, remedy):
    y, x = frames
    x["income"] = [text, *map(str, range(11))]
    with pytest.raises(ValueError, match=f"'income'.*{remedy}"):
        fs.System(y, x)
    with pytest.raises(ValueError, match=f"'income'.*{remedy}"):
        fs.System.from_formulas(["food ~ income"], y.join(x))


def test_a_file_that_was_not_split(frames):
    y, x = frames
    misread = pd.read_csv(io.StringIO(y.to_csv(sep=";", index=False)))
    with pytest.raises(ValueError, match="sep=';'"):
        fs.System(misread, x.to_numpy())


@pytest.mark.parametrize("code", [-99.99, -999])
def test_codes_for_missing_data_warn(frames, code):
    y, x = frames
    y.iloc[2, 1] = code
    with pytest.warns(UserWarning, match=f"'rent' include {code}"):
        fs.System(y, x)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda y, x: (y, x.set_axis(x.index + 1)), "only y has 2000; only x has 2012"),
        (lambda y, x: (y, x.set_axis([2000] * 12)), "repeats 2000"),
        (lambda y, x: (y, x.to_numpy()[1:]), "11 rows but y has 12"),
        (lambda y, x: (y.to_numpy(), [x, x[::-1]]), "order their rows differently"),
        (lambda y, x: (y, [x]), "list of 1 but y has 2"),
        (lambda y, x: (y, {"food": x}), "no regressors for 'rent'"),
        (lambda y, x: (y, {"food": x, "rant": x}), "Did you mean 'rent'"),
        (
            lambda y, x: (y, x.assign(twice=2e8 * x.income)),
            "'income', 'twice'.*collinear",
        ),
        (lambda y, x: (y, [x, x.assign(nil=0.0)]), "'nil' of equation 'rent' is zero"),
        (lambda y, x: (y.assign(rent=3 - x.income), x), "'rent' is fitted exactly"),
        (lambda y, x: (y[:2], x[:2]), "at least 3 rows"),
        (lambda y, x: (y[:0], x[:0]), "at least 3 rows"),
        (lambda y, x: (y, x[[]]), "no regressors"),
        (lambda y, x: (y[[]], x), "no columns"),
        (lambda y, x: (y[["food", "food"]], x), "repeat the name 'food'"),
        (lambda y, x: (y, x.assign(day=pd.Timestamp("2020"))), "'day'.*text or dates"),
        (lambda y, x: (y, [[1.0, 2.0], [1.0]]), "differ in length"),
        (lambda y, x: (np.zeros((12, 501)), x), "limits are 500"),
    ],
)
def test_bad_input_is_refused_with_its_cause(frames, spoil, message):
    with pytest.raises(ValueError, match=message):
        fs.System(*spoil(*frames))


@pytest.mark.parametrize("bad", [None, "food", np.ones((2, 2, 2)), np.ones(12) * 1j])
def test_what_is_not_a_table_is_refused(frames, bad):
    with pytest.raises(TypeError, match="y"):
        fs.System(bad, frames[1])


@pytest.mark.parametrize("same_regressors", [True, False])
def test_shares_that_sum_to_one_name_drop(frames, same_regressors):
    y, x = frames
    y["other"] = 1 - y.food - y.rent
    own = (
        x if same_regressors else [x.assign(z=np.arange(12.0) ** i) for i in (1, 2, 3)]
    )
    system = fs.System(y, own)
    assert np.isfinite(system.fit("ols").std_errors).all()
    for needs_inverse in (system.fit, lambda: fs.independence_test(system)):
        with pytest.raises(ValueError, match=r"add up.*drop\("):
            needs_inverse()
    assert fs.independence_test(system.drop("other"), rng=0).guarantee == "exact"


def test_a_dict_of_series_is_matched_by_its_labels(frames):
    y, x = frames
    reversed_columns = {name: y[name][::-1] for name in y}
    assert_allclose(
        fs.System(reversed_columns, x).fit().params, fs.System(y, x).fit().params
    )
