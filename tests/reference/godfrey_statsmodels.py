"""Tests for serial correlation from statsmodels, on the US quarterly series.

From the project's root: python tests/reference/godfrey_statsmodels.py
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from statsmodels.stats.diagnostic import acorr_breusch_godfrey
from statsmodels.tsa.tsatools import lagmat

MACRO = pd.read_csv("src/finitesample/datasets/data/us_macro.csv").assign(constant=1.0)


def case(y, x, y_lags, order):
    lags = {f"lag{j}": MACRO[y].shift(j) for j in range(1, y_lags + 1)}
    z = MACRO[x].assign(**lags).iloc[y_lags:]
    fit = sm.OLS(MACRO[y].iloc[y_lags:], z).fit()
    lm, lm_pvalue, f, f_pvalue = acorr_breusch_godfrey(fit, nlags=order)
    out = {"y": y, "x": x, "y_lags": y_lags, "order": order, "nobs": len(z)}
    out |= {"lm": [lm, lm_pvalue], "f": [f, f_pvalue]}

    # statsmodels has neither of these, so they are put together from its estimates,
    # by the formulas as Godfrey (1978) and Durbin (1970) give them.
    u, n = fit.resid.to_numpy(), len(z)
    e = lagmat(u, order)
    cross = e.T @ z.to_numpy()
    middle = (
        fit.scale**2 * n * np.eye(order) - cross @ fit.cov_params().values @ cross.T
    )
    out["lm_star"] = [u @ e @ np.linalg.solve(middle, e.T @ u)]
    if y_lags and order == 1:
        r = sm.tsa.acf(u, nlags=1)[1]
        out["durbin_h"] = [r * np.sqrt(n / (1 - n * fit.bse["lag1"] ** 2))]
    return out


cases = [
    case("infl", ["constant", "unemp"], 0, 4),
    case("infl", ["constant", "unemp"], 1, 1),
    case("unemp", ["constant"], 2, 1),
    case("unemp", ["constant"], 2, 4),
    case("tbilrate", ["constant", "infl", "unemp"], 4, 8),
]
output = json.dumps({"version": sm.__version__, "cases": cases}, indent=1)
Path("tests/reference/godfrey_statsmodels.json").write_text(output + "\n")
