"""Tests and intervals for coefficients, from statsmodels. Run from the project root."""

import json
from pathlib import Path

import pandas as pd
import statsmodels
import statsmodels.formula.api as smf

FOLDER = Path("src/finitesample/datasets/data")
macro = pd.read_csv(FOLDER / "us_macro.csv").iloc[-60:]
grunfeld = pd.read_csv(FOLDER / "grunfeld.csv")


def record(fit, one, joint):
    single, several = fit.t_test(one), fit.f_test(joint)
    return {
        "estimate": single.effect.item(),
        "t": single.tvalue.item(),
        "pvalue": single.pvalue.item(),
        "interval": single.conf_int()[0].tolist(),
        "joint": [float(several.fvalue), float(several.pvalue)],
    }


model = smf.ols("infl ~ unemp + tbilrate + I(unemp**2)", macro)
asked = "tbilrate - 2*unemp = 0.5", "unemp = 0, tbilrate = 0.2"
panel = smf.ols("invest ~ value + capital + C(firm) + C(year)", grunfeld)
within = "value = 0.1", "value = 0.1, capital = 0.3"
output = {
    "statsmodels": statsmodels.__version__,
    "normal": record(model.fit(), *asked),
    "hc3": record(model.fit(cov_type="HC3", use_t=True), *asked),
    # A bandwidth of 1.3 √60, rounded up, is 10 lags.
    "hac": record(model.fit(cov_type="HAC", cov_kwds={"maxlags": 10}), *asked),
    "effects": record(panel.fit(), *within),
    "effects, hc3": record(panel.fit(cov_type="HC3", use_t=True), *within),
    # With the two slopes summing to one, by hand.
    "given": record(
        smf.ols("I(infl - unemp) ~ I(tbilrate - unemp)", macro).fit(),
        ([[0, 1]], [0.5]),
        ([[1, 0], [0, 1]], [0, 0.5]),
    ),
}
Path(__file__).with_suffix(".json").write_text(json.dumps(output, indent=2) + "\n")
