"""One-equation Wald statistics from statsmodels. Run from the project root."""

import json
from pathlib import Path

import pandas as pd
import statsmodels
import statsmodels.formula.api as smf

data = pd.read_csv("src/finitesample/datasets/data/us_macro.csv")
model = smf.ols("infl ~ unemp + tbilrate", data)
fits = {
    "classical": model.fit(),
    "hc": model.fit(cov_type="HC0"),
    "hac1": model.fit(cov_type="HAC", cov_kwds={"maxlags": 1}),
    "hac4": model.fit(cov_type="HAC", cov_kwds={"maxlags": 4}),
}
output = {
    "statsmodels": statsmodels.__version__,
    "unemp": {name: fit.tvalues["unemp"] ** 2 for name, fit in fits.items()},
}
Path(__file__).with_suffix(".json").write_text(json.dumps(output, indent=2) + "\n")
