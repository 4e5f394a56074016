"""System.from_model, on the real libraries."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from linearmodels.system import IV3SLS, SUR
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import OLS

import finitesample as fs

K = fs.datasets.klem().assign(one=1.0)
FORMULAS = {"K": "QK ~ 1 + PK", "L": "np.log(QL) ~ 1 + PL + QY"}
X = K[["one", "PK"]]


def hac(model):
    return fs.robust_wald_test(fs.System.from_model(model), 1, draws=0).statistic


def constrained():
    model = SUR.from_formula(FORMULAS, K)
    model.add_constraints(pd.DataFrame([[0, 1, 0, -1, 0]], columns=model.param_names))
    return model


def test_a_sur_keeps_its_names_and_estimates():
    model = SUR.from_formula(FORMULAS, K.set_index("year"))
    theirs = model.fit()
    for given in (model, theirs):
        system = fs.System.from_model(given)
        ours = system.fit().params
        assert ["_".join(name) for name in ours.index] == list(theirs.params.index)
        assert_allclose(ours, theirs.params)
        assert system.y.index.equals(pd.Index(K.year))


def test_regressions_come_singly_or_in_a_list_or_a_dict():
    models = {name: smf.ols(formula, K) for name, formula in FORMULAS.items()}
    expected = fs.System.from_formulas(FORMULAS, K).fit().params
    pd.testing.assert_series_equal(fs.System.from_model(models).fit().params, expected)
    fits = [model.fit() for model in models.values()]
    assert fs.System.from_model(fits).equations == ("QK", "np.log(QL)")
    assert_allclose(fs.System.from_model(fits[0]).fit("ols").params, fits[0].params)
    arrays = [OLS(K[name].to_numpy(), X.to_numpy()) for name in ("QK", "QL")]
    assert fs.System.from_model(arrays).equations == ("y0", "y1")


@pytest.mark.filterwarnings("ignore:.*'year', which changes their order")
def test_dates_are_kept():
    data = K.sort_values("PK")
    dated = data.set_index("year")
    for model in (
        smf.ols("QK ~ PK", data),
        OLS(dated.QK, dated[["one", "PK"]]),
        SUR.from_formula({"K": FORMULAS["K"]}, dated),
    ):
        assert hac(model) == pytest.approx(55.35, abs=5e-3)


@pytest.mark.filterwarnings(
    "ignore::linearmodels.shared.exceptions.MissingValueWarning"
)
def test_dropped_rows_stay_dropped_and_leave_a_gap():
    data = K.assign(QK=K.QK.mask(K.index == 7))
    for model in (
        smf.ols("QK ~ PK", data),
        OLS(data.QK, X, missing="drop"),
        OLS(data.QK.to_numpy(), X.to_numpy(), missing="drop"),
        SUR.from_formula({"K": FORMULAS["K"]}, data),
    ):
        system = fs.System.from_model(model)
        assert (system.n, list(system.dropped)) == (24, [7])
        with pytest.raises(ValueError, match="has a gap"):
            hac(model)
    other = K.QL.mask(K.index == 9)
    pair = [OLS(y.to_numpy(), X.to_numpy(), missing="drop") for y in (data.QK, other)]
    with pytest.raises(ValueError, match="Select the same rows"):
        fs.System.from_model(pair)


def test_fits_for_different_years_are_not_paired():
    firms = fs.datasets.grunfeld()

    def fit(firm, first, last):
        rows = firms[(firms.firm == firm) & firms.year.between(first, last)]
        return rows.reset_index(drop=True)

    def system(a, b):
        fits = [smf.ols("invest ~ value", rows).fit() for rows in (a, b)]
        return fs.System.from_model(dict(zip("ab", fits, strict=True)))

    early, late = fit("IBM", 1935, 1949), fit("Chrysler", 1940, 1954)
    with pytest.raises(ValueError, match=r"pair 1935, 1940.*dates that they share"):
        system(early, late)
    with pytest.raises(ValueError, match="pair 1935, 1949"):
        system(early, early[::-1].reset_index(drop=True))
    shared = [rows.set_index("year").loc[1940:1949] for rows in (early, late)]
    y = system(shared[0], shared[1][::-1]).y
    assert y.loc[1940].tolist() == [early.invest[5], late.invest[0]]


def test_the_same_dates_may_be_written_differently():
    def system(first, second):
        frames = [K[["QK", "QL", "PK"]].assign(date=d) for d in (first, second)]
        fits = map(smf.ols, ["QK ~ PK", "QL ~ PK"], frames)
        return fs.System.from_model(list(fits))

    years, months = (
        np.arange(1947, 1972),
        pd.period_range("2015-01", periods=25, freq="M"),
    )
    starts, ends = months.start_time, months.end_time.normalize()
    plain = system(years, years).y.to_numpy()
    assert (system(years, years / 1).y.to_numpy() == plain).all()
    with pytest.warns(UserWarning, match="pair 2015-01-01, 2015-01-31"):
        assert (system(starts, ends).y.to_numpy() == plain).all()
    days = pd.date_range("2015-03-01", periods=25)
    for pair in [
        (years, years + 25),
        (days, days.shift(3)),
        (starts, ends.shift(1, "ME")),
    ]:
        with pytest.raises(ValueError, match="dates differ"):
            system(*pair)


def test_a_model_that_kept_no_dates_says_how_its_rows_were_taken():
    newest_first = K[::-1].reset_index(drop=True)
    model = SUR.from_formula({"K": FORMULAS["K"]}, newest_first)
    result = fs.robust_wald_test(fs.System.from_model(model), 1, draws=0)
    assert "25 rows, in the order given" in repr(result)


def test_a_fit_whose_data_was_removed():
    fit = smf.ols("QK ~ PK", K).fit()
    fit.remove_data()
    with pytest.raises(ValueError, match=r"remove_data\(\)"):
        fs.System.from_model(fit)


@pytest.mark.parametrize(
    "name",
    ["_weights", "_endog", "_sigma", "_dependent", "_exog", "_original_index"],
)
def test_a_version_of_linearmodels_that_lacks_an_attribute(name):
    model = SUR.from_formula(FORMULAS, K)
    theirs = model.fit().params
    delattr(model, name)
    with pytest.raises(TypeError, match=f"has no {name}.*from_formulas"):
        fs.System.from_model(model)
    assert_allclose(fs.System.from_formulas(FORMULAS, K).fit().params, theirs)


@pytest.mark.filterwarnings("ignore:.*but the rows were dated by")
def test_lags_in_a_formula_are_checked_and_recorded():
    formula = "np.log(QK) ~ I(QK.shift(1) > 15)"
    result = fs.uniform_linear_test(
        fs.System.from_model(smf.ols(formula, K)), [0, 1], draws=0
    )
    assert result.guarantee == "asymptotic"
    for data in (K[::-1], K.drop(1)):
        with pytest.raises(ValueError, match="from_formulas"):
            fs.System.from_model(smf.ols(formula, data))


LOSSES = {
    "constraints": constrained,
    "constraints. Leave": lambda: constrained().fit(),
    "weights": lambda: SUR({"K": (K.QK, X, K.QY)}),
    "sigma": lambda: SUR.from_formula(FORMULAS, K, sigma=np.eye(2)),
    "instruments": lambda: SUR.from_formula({"K": "QK ~ 1 + [PK ~ PL + PE]"}, K),
    "cov_type='kernel'": lambda: SUR.from_formula(FORMULAS, K).fit(cov_type="kernel"),
    "cov_type='HC1'": lambda: OLS(K.QK, X).fit(cov_type="HC1"),
    "penalty": lambda: OLS(K.QK, X).fit_regularized(alpha=1),
    "offset": lambda: OLS(K.QK, X, offset=K.PL),
    "not a IV3SLS": lambda: IV3SLS.from_formula({"K": "QK ~ 1 + [PK ~ PL]"}, K),
    "not a WLS": lambda: smf.wls("QK ~ PK", K, weights=K.QY).fit(),
    "not a GLM": lambda: smf.glm("QK ~ PK", K),
    "not a QuantReg": lambda: smf.quantreg("QK ~ PK", K),
    "not a DataFrame": lambda: K,
    "no equations": list,
}


@pytest.mark.parametrize("cause", LOSSES)
def test_what_would_be_lost_is_refused(cause):
    model = LOSSES[cause]()
    with pytest.raises((ValueError, TypeError), match=cause):
        fs.System.from_model(model)


def test_the_package_imports_neither_library():
    loaded = "{'statsmodels', 'linearmodels'} & set(sys.modules)"
    code = f"import sys, finitesample; sys.exit(bool({loaded}))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
