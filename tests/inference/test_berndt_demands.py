"""The regressions that Dufour and Torrès (1998, section 4.2.1) fit to Berndt's data."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import finitesample as fs

KLEM = fs.datasets.klem()
Y = pd.DataFrame({"K": KLEM.QK / KLEM.QY, "L": KLEM.QL / KLEM.QY})
X = {
    "K": np.column_stack([np.ones(25), np.sqrt(KLEM.PL / KLEM.PK)]),
    "L": np.column_stack([np.ones(25), np.sqrt(KLEM.PK / KLEM.PL)]),
}
SYSTEM = fs.System(Y, X)
COEFFICIENTS = ["a_K", "b_K", "a_L", "b_L"]
HYPOTHESES = [np.array([[0, 1, 0, -1]]), np.array([[1, 0, -1, 0], [0, 1, 0, -1]])]


def wald_over_q(beta, cov):
    return np.array(
        [
            R @ beta @ np.linalg.solve(R @ cov @ R.T, R @ beta) / len(R)
            for R in HYPOTHESES
        ]
    )


def test_ols_is_the_papers_but_for_one_intercept_and_its_parentheses_hold_variances():
    estimates = [fs.Estimate.from_ols(Y[name], X[name]) for name in X]
    values = pd.Series(np.hstack([e.value for e in estimates]), COEFFICIENTS)
    variances = pd.Series(np.hstack([e.se**2 for e in estimates]), COEFFICIENTS)
    printed = fs.datasets.printed("DufourTorres1998", "berndt_ols")
    assert values["a_K"] == pytest.approx(0.0497, abs=5e-5)
    assert fs.compare(printed.xs("OLS estimate")[1:], values).verdict == "reproduced"
    assert fs.compare(printed.xs("in parentheses"), variances).verdict == "reproduced"


def test_fgls_statistics_with_and_without_the_weighted_residual_variance():
    fit = SYSTEM.fit("fgls")
    plain = wald_over_q(fit.params.to_numpy(), fit.cov.to_numpy())
    assert plain == pytest.approx([30.09, 1133.40], abs=0.005)
    # The F test of the transformed regression also estimates that regression's variance.
    resid, sigma = fit.resid.to_numpy(), SYSTEM.fit("ols").sigma.to_numpy()
    variance = np.trace(np.linalg.solve(sigma, resid.T @ resid)) / (50 - 4)
    assert plain / variance == pytest.approx([27.70, 1043.29], abs=0.005)


def test_printed_gls_divides_variances_by_23_and_the_covariance_by_25():
    sigma = SYSTEM.fit("ols").sigma.to_numpy() * 25 / [[23, 25], [25, 23]]
    weight, x = (
        np.kron(np.linalg.inv(sigma), np.eye(25)),
        linalg.block_diag(*X.values()),
    )
    cov = np.linalg.inv(x.T @ weight @ x)
    beta = cov @ x.T @ weight @ Y.to_numpy().ravel("F")
    ours = pd.Series(
        [*beta, *wald_over_q(beta, cov)], [*COEFFICIENTS, "F: slopes", "F: both"]
    )
    printed = fs.datasets.printed("DufourTorres1998", "berndt_gls")
    assert fs.compare(printed.loc[ours.index], ours).verdict == "reproduced"
