"""Godfrey's statistic and its relatives, for a batch of time series."""

from functools import cached_property

import numpy as np
from scipy import stats

from finitesample._types import Array
from finitesample.linalg import DEPENDENT, SINGULAR, diagonal, inverse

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

        # By the Frisch–Waugh theorem the regressors can be removed in turn: the fixed
        # ones, and then the lags from the longest down. Normal equations would be
        # shorter, and would lose all accuracy on a series that grows fast.
        flat = _shifts(series, y_lags).reshape(-1, self.n)
        columns = (flat - (flat @ basis) @ basis.T).reshape(len(series), -1, self.n)
        negligible = DEPENDENT * np.sqrt(np.vecdot(series, series))
        self._triangle = np.zeros((len(series), y_lags, y_lags + 1))
        for j in range(y_lags, 0, -1):
            length = np.sqrt(np.vecdot(columns[:, j], columns[:, j]))
            length = np.where(length > negligible, length, np.nan)
            columns[:, j] /= length[:, None]
            weights = np.vecdot(columns[:, :j], columns[:, j, None])
            columns[:, :j] -= weights[..., None] * columns[:, j, None]
            self._triangle[:, j - 1, :j], self._triangle[:, j - 1, j] = weights, length
        self.residuals, self._lag_basis = columns[:, 0], columns[:, 1:]
        self.sum_of_squares = np.vecdot(self.residuals, self.residuals)
        self.s2 = self.sum_of_squares / (self.n - self.k)

    @cached_property
    def phi(self) -> Array:
        """The estimated coefficients of the lags."""
        solution = np.linalg.solve(self._triangle[..., 1:], self._triangle[..., :1])
        return np.asarray(solution[..., 0], dtype=float)

    @cached_property
    def _lagged(self) -> Array:
        """The residuals, scaled to length one, and then their lags E'."""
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
        own = self._lagged[:, 1:] @ self._lag_basis.mT
        return fixed @ fixed.mT + own @ own.mT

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
        # The first lag was removed last, so this is what the others leave of it.
        variance = 1 - self.n * self.s2 / self._triangle[:, 0, 1] ** 2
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
