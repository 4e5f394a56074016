"""A regression with lags of y, and the two ways to rebuild its series from errors.

The first uses values of all the parameters. The second needs neither beta nor sigma.
Given the lags' coefficients phi, z_t = y_t - phi_1 y_{t-1} - ... is a regression on X
alone. Under normal errors the direction of its residual is uniform, and independent of
its fitted values and of the residual's length. A draw keeps those two, and replaces the
direction. At the true phi, the data and the draws are then exchangeable.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from finitesample._checks import check_choice, check_count, counted
from finitesample._types import Array, Seed
from finitesample.inference.serial.statistics import STATISTICS, SerialStatistics
from finitesample.linalg import orthonormal_basis
from finitesample.model.regressions import Regressions
from finitesample.model.time_series import series_with_lags
from finitesample.simulation.errors import Resampling

_PILOT_DRAWS = 101


@dataclass(frozen=True, eq=False)
class Recursion:
    """y_t = mean_t + phi_1 y_{t-1} + ... + sigma w_t, for a batch of models."""

    start: Array
    """The starting values, oldest first, of shape (models, y_lags)."""
    mean: Array
    """X beta, of shape (models, n)."""
    phi: Array
    sigma: Array

    @classmethod
    def fitted(cls, fit: SerialStatistics) -> "Recursion":
        """Each series' own least-squares estimates, and its own starting values."""
        lags, series = fit.y_lags, fit.series
        mean = series[:, lags:] - fit.residuals
        for j in range(1, lags + 1):
            mean = mean - fit.phi[:, j - 1, None] * series[:, lags - j : -j]
        return cls(series[:, :lags], mean, fit.phi, np.sqrt(fit.s2))

    def run(self, errors: Array) -> Array:
        """One series a row, from errors of shape (models, draws, n)."""
        models, draws, n = errors.shape
        lags = self.phi.shape[1]
        if not lags:
            # The statistics are then pivotal, so the errors alone will do.
            return errors.reshape(-1, n)
        # Time comes first here, so that each step works on contiguous memory.
        y = np.empty((lags + n, models, draws))
        y[:lags] = self.start.T[..., None]
        shocks = self.mean[:, None] + self.sigma[:, None, None] * errors
        y[lags:] = shocks.transpose(2, 0, 1)
        weights = list(enumerate(self.phi.T[..., None], start=1))
        for t in range(lags, lags + n):
            for j, weight in weights:
                y[t] += weight * y[t - j]
        return np.ascontiguousarray(y.reshape(lags + n, -1).T)


def error_sampler(
    law: Resampling, n: int, pilot: Seed
) -> Callable[[np.random.Generator, int], Array]:
    """A function that draws series of n errors whose root mean square is near one.

    Sigma is estimated by the residuals' root mean square. A law with no variance, or
    a user's function, must be put on that scale before the two are multiplied.
    """
    scale = 1.0
    if not law.normal:
        trial = law.draw(np.random.default_rng(pilot), (_PILOT_DRAWS, n, 1))
        scale = float(np.sqrt(np.median((trial**2).mean(axis=1)))) or 1.0
    return lambda rng, size: law.draw(rng, (size, n, 1))[..., 0] / scale


@dataclass(frozen=True, eq=False)
class Conditioned(Recursion):
    """A recursion whose mean is z's fitted values, and whose sigma is |Mz|."""

    basis: Array
    """An orthonormal basis of X."""
    z: Array

    @classmethod
    def at(cls, phi: Array, basis: Array, series: Array) -> "Conditioned":
        """One model for each row of ``phi``, from the one observed series."""
        lags = phi.shape[1]
        past = sliding_window_view(series[:-1], lags)[:, ::-1]
        z = series[lags:] - phi @ past.T
        fitted = z @ basis @ basis.T
        length = np.linalg.norm(z - fitted, axis=1)
        return cls(np.tile(series[:lags], (len(phi), 1)), fitted, phi, length, basis, z)

    def run(self, errors: Array) -> Array:
        """Series from the errors' directions alone. With ``z`` it gives back the data."""
        shape = len(self.phi), *errors.shape[1:]
        return super().run(np.broadcast_to(direction(errors, self.basis), shape))


def direction(rows: Array, basis: Array) -> Array:
    """Mw / |Mw| for each row w."""
    rest = rows - rows @ basis @ basis.T
    return rest / np.sqrt(np.vecdot(rest, rest))[..., None]


MAX_LAGS = 500


@dataclass(frozen=True, eq=False)
class LaggedRegression:
    """One regression, whose last ``y_lags`` regressors are lags of y."""

    model: Regressions
    y_lags: int
    order: int

    def __post_init__(self) -> None:
        if self.x.columns.empty:
            raise ValueError("x has no columns. Give it at least a constant.")

    @classmethod
    def checked(cls, y: Any, x: Any, y_lags: int, order: int) -> "LaggedRegression":
        """Refuse data with a gap, or with too few rows for these lags."""
        order = check_count("order", order, least=1, most=MAX_LAGS)
        y_lags = check_count("y_lags", y_lags, most=MAX_LAGS)
        lagged = cls(*series_with_lags(y, x, y_lags), order)
        n, k = lagged.regressors.shape
        if n <= k + order:
            room = f"order={n - k - 1} or less" if n > k + 1 else "fewer regressors"
            raise ValueError(
                f"There are too many lags for the sample: order={order} with "
                f"{counted(k, 'regressor')} needs at least {k + order + 1} rows in the "
                f"regression, and there are {n}. Use {room}, or add rows."
            )
        return lagged

    @property
    def regressors(self) -> pd.DataFrame:
        """The columns of x, and then the lags of y."""
        return self.model.x[self.model.equations[0]]

    @property
    def x(self) -> pd.DataFrame:
        """The regressors that are held fixed in the draws."""
        return self.regressors.iloc[:, : self.regressors.shape[1] - self.y_lags]

    @property
    def series(self) -> Array:
        """The starting values, and then the observations."""
        start = self.regressors.to_numpy()[0, self.x.shape[1] :][::-1]
        return np.concatenate([start, self.model.y.to_numpy()[:, 0]])

    @cached_property
    def basis(self) -> Array:
        """An orthonormal basis of ``x``."""
        return orthonormal_basis(self.x.to_numpy())[0]

    @property
    def floats_per_draw(self) -> int:
        """About how much memory one simulated series takes."""
        return self.model.n * (2 + self.order + self.y_lags)

    def fit(self, series: Array) -> SerialStatistics:
        """The statistics of a batch of series."""
        return SerialStatistics(self.basis, series, self.y_lags, self.order)

    def simulate(self, model: Recursion, errors: Array, names: list[str]) -> Array:
        """One row of simulated values for each statistic named."""
        # A series that overflows has NaN statistics, which count as extreme.
        with np.errstate(over="ignore", invalid="ignore"):
            batch = self.fit(model.run(errors))
            values = np.array([batch.value(name) for name in names])
        if isinstance(model, Conditioned):
            # Many unit roots make the lags collinear to rounding error, which would
            # make every p-value 1. Such data is refused, and so never rejects. The test
            # therefore keeps its level if such a draw has the least possible value.
            values[:, np.isnan(batch.sum_of_squares)] = 0
        return values

    def check_statistic(self, statistic: str) -> None:
        """Refuse a statistic that these lags rule out."""
        check_choice("statistic", statistic, STATISTICS)
        if statistic == "durbin_h" and (self.order != 1 or not self.y_lags):
            raise ValueError(
                "Durbin's h needs order=1 and y_lags of 1 or more, not "
                f"order={self.order} and y_lags={self.y_lags}. Use statistic='lm'."
            )
