"""A set under each assumption, a table for a paper, and tables of many quantities."""

import io
import pickle

import numpy as np
import pytest

import finitesample as fs

FIRM = fs.datasets.grunfeld().query("firm == 'Westinghouse'")
DATED = fs.regression("invest ~ value + capital", FIRM)
UNDATED = fs.regression(
    "invest ~ value + capital", FIRM.drop(columns="year").reset_index(drop=True)
)
ROWS = {
    "normal": {},
    "fat tails, t(5)": {"errors": fs.multivariate_t(5)},
    "symmetric, any variances": {"errors": "symmetric"},
    "normal MA(1)": {"errors": fs.moving_average(1)},
    "normal AR(1), 0 to 0.95": {"errors": fs.autoregressive((0, 0.95))},
    "HC3": {"method": "hc3"},
    "wild bootstrap": {"method": "wild"},
    "Newey-West": {"method": "hac"},
    "cosines": {"method": "cosine"},
}


def test_each_row_is_the_set_that_its_own_call_gives():
    found = pickle.loads(pickle.dumps(fs.sensitivity(DATED, "value", level=0.9, rng=1)))
    assert list(found.summary().index) == list(ROWS)
    for name, options in ROWS.items():
        own = fs.confidence_table(DATED, "value", level=0.9, rng=1, **options)
        assert found.summary().loc[name].tolist() == own.iloc[0].tolist()


def test_rows_with_no_dates_get_no_row_for_autocorrelation():
    found = fs.sensitivity(UNDATED, "value", rng=1)
    assert len(found.sets) == 5 and "dated series" in found.notes[0]


def test_what_cannot_take_the_model_is_left_out_with_its_reason():
    event = fs.regression("invest ~ value + I(year == 1945)", FIRM)
    found = fs.sensitivity(event, "I(year == 1945)", rng=1)
    assert "HC3" not in found.sets and "leverage one" in " ".join(found.notes)
    assert found.sets["symmetric, any variances"].intervals == ((-np.inf, np.inf),)
    assert found.plot().get_xlim()[1] < 1e3
    with pytest.raises(ValueError, match="no coefficient 'worth'"):
        fs.sensitivity(DATED, "worth")


def test_its_figure_has_one_line_a_set_with_the_rivals_beneath():
    found = fs.sensitivity(DATED, "value", rng=1)
    ax = found.plot()
    bars = [
        line.get_xydata() for line in ax.lines if line.get_solid_capstyle() == "butt"
    ]
    assert np.allclose([bar[:, 0] for bar in bars], found.summary()[["low", "high"]])
    assert [label.get_text() for label in ax.get_yticklabels()] == list(ROWS)
    assert ax.yaxis_inverted()


@pytest.mark.parametrize("options", ROWS.values(), ids=ROWS)
def test_a_papers_table_has_the_figures_of_the_tests_and_sets(options):
    cells = fs.regression_table(DATED, rng=2, **options)["invest"]
    found = fs.confidence_set(DATED, "capital", rng=2, **options)
    result = fs.coefficient_test(DATED, "capital = 0", rng=2, **options)
    ends = f"[{found.intervals[0][0]:.3f}, {found.intervals[-1][1]:.3f}]"
    assert cells.iloc[6:9].tolist() == [
        f"{found.estimate:.3f}",
        ends,
        f"p = {result.pvalue:.3f}",
    ]
    assert (cells["Observations"], cells["Guarantee"]) == ("20", found.guarantee)


def test_models_stand_side_by_side_and_fixed_effects_are_only_named():
    data = fs.datasets.grunfeld()
    table = fs.regression_table(
        {
            "pooled": fs.regression("invest ~ value", data),
            "within": fs.regression("invest ~ value + capital | firm", data),
            "both": fs.regression(["invest ~ value", "capital ~ value"], FIRM),
        }
    )
    assert list(table) == ["pooled", "within", "both: invest", "both: capital"]
    assert table.loc["Fixed effects: firm"].tolist() == ["no", "yes", "no", "no"]
    assert [cell != "" for cell in table.loc["Intercept"]] == [True, False, True, True]
    assert not any("C(firm)" in label for label in table.index)
    assert "look like a panel" in table.to_latex()


def test_small_numbers_keep_their_digits():
    table = fs.regression_table(fs.regression("I(invest / 1e6) ~ value", FIRM))
    assert float(table.loc["value"].item()) == pytest.approx(7.2e-8, rel=0.01)


def test_a_users_text_stays_text(tmp_path):
    name = r"R&D_%\input{x}"
    data = FIRM.rename(columns={"value": name}).assign(**{"=1+1": FIRM.capital})
    model = fs.regression(f"invest ~ `{name}` + `=1+1`", data)
    table = fs.regression_table({"<b>$1": model})
    latex = table.to_latex(caption="Investment", label="tab:one")
    assert (
        r"R\&D\_\%\textbackslash{}input\{x\}" in latex
        and r"\textless{}b\textgreater{}\$1" in latex
    )
    assert latex.index("exact if") < latex.index(r"\end{table}") and "$-$" in latex
    assert "<b>" not in table._repr_html_() and "'=1+1" in table.to_csv()
    table.to_latex(tmp_path / "table.tex")
    table.to_latex(stream := io.StringIO())
    assert (
        (tmp_path / "table.tex").read_text("utf-8")
        == stream.getvalue()
        == table.to_latex()
    )


@pytest.mark.parametrize("systems", [{}, FIRM, [DATED], {"a": FIRM}])
def test_only_systems_make_a_table(systems):
    with pytest.raises((ValueError, TypeError), match="System"):
        fs.regression_table(systems)


def test_bonferronis_intervals_for_thirty_alphas_are_far_shorter_than_roys():
    rng = np.random.default_rng(0)
    system = fs.System(
        rng.standard_normal((60, 30)), np.vander(rng.standard_normal(60), 2)
    )
    chosen = fs.confidence_table(system, "*.x1", simultaneous="bonferroni")
    assert list(chosen.index) == [f"y{i}.x1" for i in range(30)]
    assert set(chosen.guarantee) == {"conservative"}
    alone = fs.confidence_table(system, "*.x1", level=1 - 0.05 / 30)
    assert np.allclose(chosen[["low", "high"]], alone[["low", "high"]])
    roy = fs.confidence_table(system, "*.x1", simultaneous=True, rng=0)
    assert ((roy.high - roy.low) > 3 * (chosen.high - chosen.low)).all()


def test_simultaneous_intervals_of_any_other_method_are_bonferronis():
    options = {"errors": "symmetric", "rng": 0}
    table = fs.confidence_table(
        DATED, ["value", "capital"], simultaneous=True, **options
    )
    alone = fs.confidence_set(DATED, "value", level=0.975, **options)
    assert table.loc["value", ["low", "high"]].tolist() == list(alone.intervals[0])


def test_a_long_table_is_displayed_in_full():
    rng = np.random.default_rng(0)
    table = fs.regression_table(
        fs.System(rng.normal(size=40), rng.normal(size=(40, 25)))
    )
    for shown in (repr(table), table._repr_html_()):
        assert all(f"x{j}" in shown for j in range(25)) and "exact if" in shown
