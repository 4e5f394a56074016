"""A request for a test of serial correlation, checked and put into arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from finitesample._checks import check_choice, check_count, check_probability, counted
from finitesample._types import Array
from finitesample.inference import claims
from finitesample.inference.serial.recursion import Recursion
from finitesample.inference.serial.serial_statistics import STATISTICS, SerialStatistics
from finitesample.model.exogeneity import find_echo, find_tie
from finitesample.model.linalg import orthonormal_basis
from finitesample.model.system import System
from finitesample.model.time_series import series_system
from finitesample.simulation.errors import ErrorLaw, Errors, error_law

MAX_LAGS = 500


@dataclass(frozen=True, eq=False)
class SerialProblem:
    """One regression, whose last ``y_lags`` regressors are lags of y."""

    system: System
    y_lags: int
    order: int

    @classmethod
    def checked(cls, y: Any, x: Any, y_lags: int, order: int) -> "SerialProblem":
        """Refuse data with a gap, or with too few rows for these lags."""
        order = check_count("order", order, least=1, most=MAX_LAGS)
        y_lags = check_count("y_lags", y_lags, most=MAX_LAGS)
        problem = cls(series_system(y, x, y_lags), y_lags, order)
        n, k = problem.regressors.shape
        if k == y_lags:
            raise ValueError("x has no columns. Give it at least a constant.")
        if n <= k + order:
            room = f"order={n - k - 1} or less" if n > k + 1 else "fewer regressors"
            raise ValueError(
                f"There are too many lags for the sample: order={order} with "
                f"{counted(k, 'regressor')} needs at least {k + order + 1} rows in the "
                f"regression, and there are {n}. Use {room}, or add rows."
            )
        return problem

    @property
    def regressors(self) -> pd.DataFrame:
        """The columns of x, and then the lags of y."""
        return self.system._x[self.system.equations[0]]

    @property
    def x(self) -> pd.DataFrame:
        """The regressors that are held fixed in the draws."""
        return self.regressors.iloc[:, : self.regressors.shape[1] - self.y_lags]

    @property
    def series(self) -> Array:
        """The starting values, and then the observations."""
        start = self.regressors.to_numpy()[0, self.x.shape[1] :][::-1]
        return np.concatenate([start, self.system._y.to_numpy()[:, 0]])

    @cached_property
    def basis(self) -> Array:
        """An orthonormal basis of ``x``."""
        return orthonormal_basis(self.x.to_numpy())[0]

    @property
    def floats_per_draw(self) -> int:
        """About how much memory one simulated series takes."""
        return self.system.n * (2 + self.order + self.y_lags)

    def fit(self, series: Array) -> SerialStatistics:
        """The statistics of a batch of series."""
        return SerialStatistics(self.basis, series, self.y_lags, self.order)

    def simulate(self, model: Recursion, errors: Array, names: list[str]) -> Array:
        """One row of simulated values for each statistic named."""
        # A series that overflows has NaN statistics, which count as extreme.
        with np.errstate(over="ignore", invalid="ignore"):
            batch = self.fit(model.run(errors))
            return np.array([batch.value(name) for name in names])

    def check_statistic(self, statistic: str) -> None:
        """Refuse a statistic that these lags rule out."""
        check_choice("statistic", statistic, STATISTICS)
        if statistic == "durbin_h" and (self.order != 1 or not self.y_lags):
            raise ValueError(
                "Durbin's h needs order=1 and y_lags of 1 or more, not "
                f"order={self.order} and y_lags={self.y_lags}. Use statistic='lm'."
            )

    def review(self) -> claims.Review:
        """Look for rows left out, and for a column of x that comes from y's past."""
        y, notes = self.system._y, claims.model_notes(self.system)
        echo = find_echo(y, self.x)
        if echo and echo.lag <= 0:
            raise ValueError(
                f"Regressor {echo.regressor!r} repeats {echo.equation!r} from the same "
                "row or a later one, so it is correlated with the error. If the rows "
                "run from newest to oldest, reverse them; otherwise remove it."
            )
        found = echo or find_tie(y, self.x)
        if found:
            remedy = (
                f"remove it from x and pass y_lags={max(echo.lag, self.y_lags)}"
                if echo
                else "write the model with plain lags of y, and pass y_lags"
            )
            note = claims.not_exogenous_note(claims.from_the_past(found))
            notes.append(f"{note} To have the draws rebuild it, {remedy}.")
        return claims.Review(tuple(notes), exogenous=not found)


def independent_law(errors: Errors) -> ErrorLaw:
    """The law of the errors under the null, which has no serial correlation."""
    law = error_law(errors)
    if law.serial:
        raise ValueError(
            "errors is the law under the null hypothesis, which says that there is no "
            "serial correlation, so it cannot be autoregressive. Leave errors out."
        )
    return law


def check_method(method: str, alpha: float | None) -> None:
    """Refuse an unknown method, or a level for a search that will not be run."""
    check_choice("method", method, ("lmc", "mmc"))
    if alpha is not None:
        check_probability("alpha", alpha)
        if method != "mmc":
            raise ValueError(
                "alpha stops the search of method='mmc' early, and means nothing for "
                "method='lmc'. Leave it out."
            )
