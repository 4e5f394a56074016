import dataclasses
import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import grunfeld_system

import finitesample as fs

AWKWARD = ["<script>x</script>", "=1+1", r"R&D_50% $\input{x}"]


@pytest.fixture
def awkward():
    y = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 3)), columns=AWKWARD)
    return fs.System(y, np.ones(12))


def test_a_result_cannot_be_changed():
    result = fs.independence_test(grunfeld_system(), rng=0)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.statistic = 0.0
    with pytest.raises(ValueError, match="read-only"):
        result.null_distribution[0] = 0.0
    pvalues = result.pvalues
    pvalues["mc"] = 1.0
    assert result.pvalues["mc"] == result.pvalue < 0.05


def test_both_displays_state_the_null_each_pvalue_and_the_assumptions():
    result = fs.independence_test(grunfeld_system(), "lm", rng=0)
    for text in (" ".join(repr(result).split()), result._repr_html_()):
        assert "are uncorrelated" in text
        assert "strictly exogenous" in text
        assert all(f"{pvalue:.4f}" in text for pvalue in result.pvalues)


def test_names_stay_text_in_html(awkward):
    for shown in (
        fs.harvey_phillips_test(awkward, 0),
        awkward.fit(),
        fs.show(awkward.y),
    ):
        assert "<script>" not in shown._repr_html_()
        assert "&lt;script&gt;" in shown._repr_html_()


def test_names_stay_text_in_latex(awkward):
    latex = awkward.fit().summary().round(2).to_latex()
    assert r"R\&D\_50\% \$\textbackslash{}input\{x\}" in latex
    assert r"std\_error" in latex
    summary = fs.independence_test(awkward, "fs_min").summary()
    assert r"bonferroni\_geometric" in summary.to_latex(columns=["pvalue"])
    assert "bonferroni_geometric" in summary.to_latex(escape=False)


def test_names_stay_text_and_numbers_stay_numbers_in_csv(awkward):
    fit = awkward.fit()
    read = pd.read_csv(io.StringIO(fit.summary().to_csv()))
    assert read.equation[1] == "'=1+1"
    assert read.estimate.min() < 0
    np.testing.assert_allclose(read.estimate, fit.params)


@pytest.mark.parametrize(
    ("statistic", "draws", "legend"),
    [
        ("lm", 99, ["simulated", "χ²(10)", "observed,"]),
        ("lm", 0, ["χ²(10)", "observed,"]),
        ("f_min", 99, ["simulated", "observed,"]),
    ],
)
def test_the_plot_shows_what_the_test_has(statistic, draws, legend):
    result = fs.independence_test(grunfeld_system(), statistic, draws=draws, rng=0)
    _, ax = plt.subplots()
    assert result.plot(ax) is ax
    assert [
        text.get_text().split()[0] for text in ax.get_legend().get_texts()
    ] == legend
    assert ax.get_xlim()[0] < result.statistic < ax.get_xlim()[1]


def test_show_hides_no_row_and_no_rounding_noise_shows():
    text = repr(fs.show(pd.Series(np.r_[-1e-17, np.arange(200.0)], name="x"), 1))
    assert len(text.splitlines()) == 202
    assert "-0.0" not in text


def test_plotted_rates_carry_two_standard_errors():
    block = pd.DataFrame({"rate": [0.2, 0.05], "std_error": 0.01}, ["usual", "exact"])
    ax = fs.plot_rates(pd.concat({10: block, 20: block / 2}, names=["n"]))
    line, _, (bars,) = ax.containers[0]
    assert line.get_xydata().tolist() == [[10, 0.2], [20, 0.1]]
    np.testing.assert_allclose(bars.get_segments()[0], [[10, 0.18], [10, 0.22]])


_Y, _X = np.random.default_rng(0).normal(size=(2, 30, 3))
_SYSTEM = fs.System(_Y, np.column_stack([np.ones(30), _X]))


def uniform(R, statistic="lr"):
    return lambda: fs.uniform_linear_test(_SYSTEM, R, statistic=statistic, rng=1)


@pytest.mark.parametrize(
    ("test", "chi_square", "f"),
    [
        (lambda: fs.grs_test(_Y, _X, rng=1), 3, (3, 24)),
        (lambda: fs.robust_wald_test(_SYSTEM, 1, cov="classical", rng=1), 3, (3, 24)),
        (uniform("x1"), 3, (3, 24)),
        (uniform("x1", "pillai"), 3, (3, 24)),
        (uniform("x1", "roy"), 3, (3, 24)),
        (uniform(["x1", "x2"]), 6, (6, 48)),
        (uniform(["x1", "x2", "x3"]), 9, (9, 25.5 * np.sqrt(77 / 13) - 3.5)),
    ],
)
def test_each_row_shows_the_statistic_that_gives_its_pvalue(test, chi_square, f):
    result = test()
    laws = dict.fromkeys(["asymptotic", "bartlett"], stats.chi2(chi_square))
    laws |= dict.fromkeys(["f", "rao"], stats.f(*f))
    rows = result.summary().drop("wilks", errors="ignore")
    assert rows.statistic["mc"] == result.statistic
    for kind, row in rows.drop("mc").iterrows():
        assert laws[kind].sf(row.statistic) == pytest.approx(row.pvalue)
        beside = f"{row.pvalue:.4f}[^.\n]*= {row.statistic:.5g}"
        assert re.search(beside, repr(result))
        assert re.search(beside, result._repr_html_())


def test_the_f_row_of_a_wald_test_shows_the_statistic_per_restriction():
    result = fs.restriction_test(
        _SYSTEM, "y0.x1 = 0, y1.x2 = 0", "wald_gls", method="lmc", rng=1
    )
    row = result.summary().loc["f"]
    assert row.statistic == pytest.approx(result.statistic / 2)
    assert stats.f(2, 3 * 26).sf(row.statistic) == pytest.approx(row.pvalue)
    assert f"F = {row.statistic:.5g}" in repr(result)
