"""Godfrey's statistic and its relatives, for a batch of time series."""

from functools import cached_property

import numpy as np
from scipy import stats

from finitesample._types import Array
from finitesample.model.linalg import SINGULAR, diagonal, inverse

STATISTICS = ("lm", "lm_star", "f", "box_pierce", "durbin_h")


class SerialStatistics:
    """The regression of each series on fixed regressors and on its own lags.

    ``basis`` is an orthonormal basis of the fixed regressors, with n rows. A row of
    ``series`` holds ``y_lags`` starting values and then n observations. Time is the
    last axis throughout.
    """

    def __init__(self, basis: Array, series: Array, y_lags: int, order: int) -> None:
        self.basis, self.series = basis, series
        self.y_lags, self.order = y_lags, order
        self.n, self.k = len(basis), basis.shape[1] + y_lags

        # By the Frisch–Waugh theorem, the fixed regressors can be removed first.
        columns = _shifts(series, y_lags)
        flat = columns.reshape(-1, self.n)
        columns = (flat - (flat @ basis) @ basis.T).reshape(columns.shape)
        y, self.net_lags = columns[:, 0], columns[:, 1:]
        self.lag_inverse = inverse(self.net_lags @ self.net_lags.mT)
        self.phi = (self.lag_inverse @ (self.net_lags @ y[..., None]))[..., 0]
        self.residuals = y - np.einsum("sl,slt->st", self.phi, self.net_lags)
        self.sum_of_squares = np.vecdot(self.residuals, self.residuals)
        self.s2 = self.sum_of_squares / (self.n - self.k)

    @cached_property
    def _lagged(self) -> Array:
        """The lagged residuals E', in units that give the residuals length one."""
        padded = np.zeros((len(self.series), self.order + self.n))
        length = np.sqrt(np.where(self.sum_of_squares > 0, self.sum_of_squares, np.nan))
        padded[:, self.order :] = self.residuals / length[:, None]
        return _shifts(padded, self.order)

    @cached_property
    def _products(self) -> Array:
        return self._lagged @ self._lagged.mT

    @cached_property
    def _explained(self) -> Array:
        """E'Z(Z'Z)^{-1}Z'E: what the regressors explain of the lagged residuals."""
        fixed = self._lagged[:, 1:] @ self.basis
        own = self._lagged[:, 1:] @ self.net_lags.mT
        return fixed @ fixed.mT + own @ self.lag_inverse @ own.mT

    @property
    def autocorrelations(self) -> Array:
        """The residuals' autocorrelations, at lags 1 to ``order``."""
        return self._products[:, 0, 1:]

    def value(self, statistic: str) -> Array:
        """One of ``STATISTICS`` for each series; NaN where it does not exist."""
        return getattr(self, statistic)

    @cached_property
    def lm(self) -> Array:
        """Equation (16) of Godfrey (1978)."""
        return self.n * self._form(self._products[:, 1:, 1:] - self._explained)

    @property
    def lm_star(self) -> Array:
        """Equation (17), whose estimate of a covariance can fail to be positive."""
        freedom = self.n - self.k
        middle = self.n / freedom * np.eye(self.order) - self._explained
        positive = np.linalg.eigvalsh(np.nan_to_num(middle))[:, 0] > 0
        return np.where(positive, freedom * self._form(middle), np.nan)

    @property
    def f(self) -> Array:
        """The F statistic for adding the lagged residuals to the regression."""
        left = np.maximum(self.n - self.lm, SINGULAR * self.n)
        return (self.lm / self.order) / (left / (self.n - self.k - self.order))

    @property
    def box_pierce(self) -> Array:
        """n times the sum of the squared autocorrelations."""
        return self.n * (self.autocorrelations**2).sum(axis=1)

    @property
    def durbin_h(self) -> Array:
        """Durbin's h, which has the sign of the first autocorrelation."""
        variance = 1 - self.n * self.s2 * self.lag_inverse[:, 0, 0]
        variance = np.where(variance > 0, variance, np.nan)
        return self.autocorrelations[:, 0] * np.sqrt(self.n / variance)

    def degrees(self, statistic: str) -> int | tuple[int, int] | None:
        """The degrees of freedom of the large-sample law; None if it is normal."""
        if statistic == "f":
            return self.order, self.n - self.k - self.order
        return None if statistic == "durbin_h" else self.order

    def closed_form(self, statistic: str) -> tuple[str, Array]:
        """The kind of the large-sample p-value, and its value for each series."""
        value, df = self.value(statistic), self.degrees(statistic)
        if isinstance(df, tuple):
            return "f", stats.f.sf(value, *df)
        if df is None:
            return "asymptotic", 2 * stats.norm.sf(abs(value))
        return "asymptotic", stats.chi2.sf(value, df)

    def _form(self, middle: Array) -> Array:
        """r' middle^{-1} r for the autocorrelations r."""
        r = self.autocorrelations
        value = np.einsum("si,sij,sj->s", r, inverse(middle), r)
        return np.where((diagonal(middle) > SINGULAR).all(axis=1), value, np.nan)


def _shifts(series: Array, lags: int) -> Array:
    """Each series from position ``lags`` on, and then its lags: (size, 1 + lags, n)."""
    end = series.shape[1]
    return np.stack([series[:, lags - j : end - j] for j in range(lags + 1)], axis=1)
