"""Statistics of OLS residuals. Each is free of scale, and so a pivot."""

import numpy as np

from finitesample._types import Array
from finitesample.inference.serial.serial_statistics import SerialStatistics
from finitesample.linalg import DEPENDENT, SINGULAR, orthonormal_basis, residual


class ResidualStatistics:
    """The regression on ``x`` of a batch of series, one a row."""

    def __init__(self, x: Array) -> None:
        self.basis = orthonormal_basis(x)[0]
        with_constant = orthonormal_basis(np.column_stack([np.ones(len(x)), x]))[0]
        self.slopes = with_constant[:, 1:]
        """What varies among the regressors. It has no columns for a constant alone."""
        # The last row has no lead, so a dummy takes it out.
        self.without_last = orthonormal_basis(np.c_[x, np.eye(1, len(x))[0, ::-1]])[0]
        known = self.without_last.shape[1]
        wider = orthonormal_basis(np.c_[self.without_last, np.roll(x, -1, axis=0)])[0]
        self.leads = wider[:, known:] if wider.shape[1] < len(x) else wider[:, :0]
        """What is new in the next row's regressors; nothing, if that would fit any y."""

    def __call__(self, series: Array) -> dict[str, Array]:
        """Each statistic by name. One that does not exist is zero: no evidence."""
        fit = SerialStatistics(self.basis, series, y_lags=0, order=1)
        # A series that is fitted exactly leaves only rounding error.
        real = fit.sum_of_squares > DEPENDENT**2 * np.vecdot(series, series)
        residuals = fit.residuals / np.sqrt(np.where(real, fit.s2, np.nan))[:, None]
        found = {
            "godfrey": fit.lm,
            "autocorrelation": fit.autocorrelations[:, 0],
            "koenker": koenker(residuals, self.slopes),
            "arch": arch(residuals),
            "jarque_bera": jarque_bera(residuals),
            "leads": explained(residual(residuals.T, self.without_last).T, self.leads),
        }
        return {name: real * np.nan_to_num(values) for name, values in found.items()}

    def has(self, statistic: str) -> bool:
        """Whether the regressors leave this statistic anything to look at."""
        needs = {"koenker": self.slopes, "leads": self.leads}
        return bool(needs.get(statistic, self.basis).size)


def mean_autocorrelation(residuals: Array) -> Array:
    """The mean first autocorrelation of an orthonormal basis of each sample's columns.

    It depends only on their span. With common regressors that of the residuals MWJ' is
    the span of MW, so the statistic is a pivot whatever J is.
    """
    basis = np.linalg.qr(residuals).Q
    return (basis[:, 1:] * basis[:, :-1]).sum(axis=1).mean(axis=1)


def explained(residuals: Array, basis: Array) -> Array:
    """The uncentred R² of each row of residuals on orthonormal columns."""
    squares = np.vecdot(residuals, residuals)
    inside = ((residuals @ basis) ** 2).sum(axis=1)
    return inside / np.where(squares > SINGULAR, squares, np.nan)


def koenker(residuals: Array, slopes: Array) -> Array:
    """n R² from the regression of the squared residuals on the regressors."""
    return ((_standardized(residuals**2) @ slopes) ** 2).sum(axis=1)


def arch(residuals: Array) -> Array:
    """(n - 1) R² from the regression of each squared residual on the one before."""
    now, before = (_standardized(e**2) for e in (residuals[:, 1:], residuals[:, :-1]))
    return now.shape[1] * (now * before).mean(axis=1) ** 2


def jarque_bera(residuals: Array) -> Array:
    """How far the skewness and the kurtosis are from the normal law's 0 and 3."""
    z = _standardized(residuals)
    skewness, kurtosis = (z * z * z).mean(axis=1), ((z * z) ** 2).mean(axis=1)
    return z.shape[1] * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24)


def _standardized(values: Array) -> Array:
    """Each row with mean 0 and variance 1, or NaN if it is constant."""
    centred = values - values.mean(axis=1, keepdims=True)
    variance = (centred**2).mean(axis=1, keepdims=True)
    varies = variance > SINGULAR * (values**2).mean(axis=1, keepdims=True)
    return centred / np.sqrt(np.where(varies, variance, np.nan))
