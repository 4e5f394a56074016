"""Writes sur_linearmodels.json. Run from the project's root, with the `peers` extra."""

import json
from pathlib import Path

import linearmodels
import pandas as pd

FIRMS = ["General Motors", "Chrysler", "General Electric", "Westinghouse", "US Steel"]

data = pd.read_csv("src/finitesample/datasets/data/grunfeld.csv").assign(Intercept=1.0)
by_firm = data.set_index(["firm", "year"]).sort_index()
model = linearmodels.SUR(
    {
        firm: (
            by_firm.loc[firm, "invest"],
            by_firm.loc[firm, ["Intercept", "value", "capital"]],
        )
        for firm in FIRMS
    }
)
fits = {
    "ols": model.fit(method="ols", cov_type="unadjusted"),
    "fgls": model.fit(method="gls", cov_type="unadjusted"),
    "ml": model.fit(
        method="gls", cov_type="unadjusted", iterate=True, iter_limit=1000, tol=1e-12
    ),
}
output = {
    name: {"params": fit.params.tolist(), "std_errors": fit.std_errors.tolist()}
    for name, fit in fits.items()
}
# These two use the residuals of the fit at hand, so they are ours only after OLS.
tests = {"lm": fits["ols"].breusch_pagan(), "qlr": fits["ols"].likelihood_ratio()}
for name, test in tests.items():
    output[name] = {"statistic": test.stat, "pvalue": test.pval, "df": test.df}
output["version"] = linearmodels.__version__
Path(__file__).with_suffix(".json").write_text(json.dumps(output, indent=1) + "\n")
