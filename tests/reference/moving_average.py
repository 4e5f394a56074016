"""Write moving_average.json with statsmodels. Run from the project root."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels
import statsmodels.api as sm
from scipy import linalg
from statsmodels.tsa.arima_process import arma_acovf

gdp = pd.read_csv("src/finitesample/datasets/data/canada_gdp.csv", index_col="year")
# In hundreds of dollars, where the optimizer of statsmodels is well scaled.
y = gdp.gdp_per_capita.diff().loc[1901:1987].to_numpy() / 100
x = np.column_stack([np.ones(87), np.arange(1, 88)])
HYPOTHESES = {
    "trend = 0": "x1 = 0",
    "constant = 1, trend = 0.02": "const = 1, x1 = 0.02",
}


def tested(fit):
    tests = {ours: fit.f_test(theirs) for ours, theirs in HYPOTHESES.items()}
    return {
        "params": fit.params.tolist(),
        "std_errors": fit.bse.tolist(),
        "f": {name: float(test.fvalue) for name, test in tests.items()},
        "pvalue": {name: float(test.pvalue) for name, test in tests.items()},
    }


def model(order):
    return sm.tsa.SARIMAX(y, x, order=(0, 0, order), enforce_invertibility=False)


def gls(psi):
    return sm.GLS(y, x, linalg.toeplitz(arma_acovf([1], [1, *psi], nobs=87))).fit()


def likelihood_at(psi):
    """The Kalman filter's likelihood, at the best coefficients and variance."""
    fit = gls(psi)
    loglik = model(len(psi)).loglike(np.r_[fit.params, psi, fit.ssr / 87])
    return {"psi": psi, "loglik": loglik}


def maximum(order):
    fit = model(order).fit(method="nm", maxiter=9999, xtol=1e-9, ftol=1e-12, disp=False)
    psi = fit.params[2:-1].tolist()
    return {"psi": psi, "loglik": fit.llf} | tested(gls(psi))


points = [[0.4], [-1.0], [1.0], [2.5], [0.5, -0.3], [-2.0, 1.0], [0.3, 1.8]]
hac = {"maxlags": 4, "use_correction": False}
output = {
    "statsmodels": statsmodels.__version__,
    "likelihood": [likelihood_at(psi) for psi in points],
    "maximum": [maximum(order) for order in (1, 2)],
    "ols": tested(sm.OLS(y, x).fit()),
    "newey_west": tested(sm.OLS(y, x).fit(cov_type="HAC", cov_kwds=hac)),
    "thirds": [tested(sm.OLS(y[i::3], x[i::3]).fit()) for i in range(3)],
}
Path("tests/reference/moving_average.json").write_text(
    json.dumps(output, indent=1) + "\n"
)
