"""An estimate, with what it takes to draw a confidence set around it (chapter 4)."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from finitesample._checks import check_number, counted, listing, quoted
from finitesample._types import Array
from finitesample.inputs.columns import (
    check_distinct,
    numeric_table,
    warn_of_missing_codes,
)
from finitesample.inputs.names import locate, locate_terms
from finitesample.inputs.rows import complete_rows, is_labelled
from finitesample.linalg import (
    correlation,
    is_singular,
    orthonormal_basis,
)
from finitesample.model.review import Review, review
from finitesample.model.system import System, unpack
from finitesample.model.time_series import aligned_series
from finitesample.reporting.tables import Shown, show
from finitesample.reporting.words import with_key_columns

# Relative slack for a covariance that was stored to eight digits or so.
_ROUNDING = 1e-7


class Estimate:
    r"""An estimate of :math:`r` parameters, and the shape of its confidence sets.

    With ``cov``, the set of level :math:`1 - \alpha` is the ellipsoid

    .. math:: (\hat\gamma - \gamma)'V^{-1}(\hat\gamma - \gamma) \le r F_\alpha(r, \nu).

    With ``se`` alone it is a box: :math:`r` Student intervals, each of level
    :math:`1 - \alpha/r` (Dufour and Torrès 1998, section 2.2). For one parameter both
    are the usual interval.

    Parameters
    ----------
    value : float, list or Series
    cov : matrix, optional
        The estimated covariance :math:`V` of ``value``.
    se : float, list or Series, optional
        The standard errors. pandas objects are matched to a Series ``value`` by label.
    df : float
        The degrees of freedom :math:`\nu`. A finite value is your statement that the
        t and F laws are exact, as for least squares under normal errors. The default
        uses the normal law, and any test on the estimate is then only asymptotic.

    Attributes
    ----------
    value : array
        One entry a parameter.
    se : array
        Their standard errors.
    cov : array or None
    df : float
    names : tuple of str or None
        The parameters' names, if ``value`` had any.

    Examples
    --------
    >>> import finitesample as fs
    >>> fs.Estimate([0.052, 0.018], se=[0.015, 0.020], df=141)
    Estimate with df = 141; its confidence sets are boxes
      estimate standard error
    0    0.052          0.015
    1    0.018           0.02
    """

    def __init__(
        self, value: Any, *, cov: Any = None, se: Any = None, df: float = np.inf
    ) -> None:
        self.names: tuple[str, ...] | None = None
        if isinstance(value, pd.Series):
            self.names = tuple(map(str, value.index))
            check_distinct(list(self.names), "labels of value")
        self.value = _vector(value, "value")
        warn_of_missing_codes([pd.DataFrame({"value": self.value})])
        self.df = _check_df(df)
        if cov is None and se is None:
            raise TypeError(
                "An Estimate needs its precision: give cov for an ellipsoid, or se "
                "for an interval or a box."
            )
        r = len(self.value)
        self.cov = None if cov is None else _covariance(_ordered(cov, self.names), r)
        if se is not None:
            self.se = _standard_errors(_ordered(se, self.names), r)
        if self.cov is not None:
            implied = np.sqrt(np.diagonal(self.cov))
            if se is not None and not np.allclose(self.se, implied, _ROUNDING, 0):
                raise ValueError(
                    "se is not the square root of the diagonal of cov. Give only one."
                )
            self.se = implied
        for array in (self.value, self.se, self.cov):
            if array is not None:
                array.flags.writeable = False
        self._review = Review()

    @classmethod
    def from_ols(cls, y: Any, x: Any, R: Any = None) -> "Estimate":
        r"""The least squares estimate of :math:`R\beta` in :math:`y = X\beta + u`.

        It is :math:`R(X'X)^{-1}X'y`, with covariance :math:`s^2R(X'X)^{-1}R'`, where
        :math:`s^2` has divisor :math:`n - k`. The confidence sets are exact if the
        regressors are strictly exogenous and the errors are independent
        :math:`N(0, \sigma^2)` (Dufour and Torrès 1998, section 4). If a regressor is
        found to come from past ``y``, any test on the estimate is only asymptotic.

        Parameters
        ----------
        y : Series or array
        x : DataFrame or array
            No constant is added.
        R : matrix, or the names of regressors, optional
            One row for each combination of the coefficients; a vector is one row.
            A factor's name stands for all its dummies.
            By default, all the coefficients, under their regressors' names.

        Examples
        --------
        >>> import finitesample as fs
        >>> firm = fs.datasets.grunfeld().query("firm == 'IBM'").assign(constant=1.0)
        >>> x = firm[["constant", "value", "capital"]]
        >>> slope = fs.Estimate.from_ols(firm.invest, x, R=[0, 1, 0])
        >>> slope.value.round(3), slope.df
        (array([0.131]), 17.0)
        """
        y, x = aligned_series(y, x)
        complete_rows([y, x], None)
        system = System(y, x)
        found = review(unpack(system))

        fit, (n, k) = system.fit("ols"), x.shape
        names = list(x.columns)
        rows = np.eye(k) if R is None else _combinations(R, names)
        value = rows @ fit.params.to_numpy()
        cov = rows @ fit.cov.to_numpy() @ rows.T * n / (n - k)
        if is_singular(cov):
            raise ValueError(
                f"Regressors {quoted(names)} are so nearly collinear that the estimates' "
                "covariance is singular. Centre them, or choose fewer with R."
            )
        # An order chosen through R is meant, so no names are kept that could undo it.
        labelled = pd.Series(value, names) if R is None else value
        estimate = cls(labelled, cov=(cov + cov.T) / 2, df=n - k)
        estimate._review = found
        return estimate

    def __repr__(self) -> str:
        return repr(self._shown())

    def _repr_html_(self) -> str:
        return self._shown()._repr_html_()

    def _shown(self) -> Shown:
        shape = "boxes" if self.cov is None else "ellipsoids"
        caption = (
            f"Estimate with df = {self.df:g}; its confidence sets are "
            f"{'intervals' if len(self.value) == 1 else shape}"
        )
        table = pd.DataFrame({"estimate": self.value, "std_error": self.se}, self.names)
        return show(with_key_columns(table), "{:.4g}", caption=caption)


def joint_review(estimates: Iterable[Estimate]) -> Review:
    """All that was found in the data behind these estimates."""
    reviews = dict.fromkeys(estimate._review for estimate in estimates)
    notes = tuple(note for each in reviews for note in each.notes)
    exogenous = all(each.exogenous for each in reviews)
    return Review(notes, exogenous, any(each.same_row for each in reviews))


def _finite_matrix(data: Any, role: str) -> Array:
    table = numeric_table([data] if np.isscalar(data) else data, role, "")
    if table.empty:
        raise ValueError(f"{role} is empty. Give it an entry for each parameter.")
    incomplete = table.index[~np.isfinite(table.to_numpy()).all(axis=1)]
    if len(incomplete):
        raise ValueError(
            f"{role} is missing or infinite at {listing(incomplete)}. Give a number "
            "there, or leave that parameter out."
        )
    return table.to_numpy(copy=True)


def _vector(data: Any, role: str) -> Array:
    if isinstance(data, np.ndarray) and data.ndim == 0:
        data = data.item()
    matrix = _finite_matrix(data, role)
    if min(matrix.shape) > 1:
        raise ValueError(
            f"{role} must have one number a parameter, not the shape {matrix.shape}."
        )
    return matrix.ravel()


def _check_df(df: object) -> float:
    number = check_number("df", df, "one number, or np.inf")
    if not number >= 1:
        raise ValueError(
            f"df must be at least 1, not {df}. For a regression it is the number of "
            "rows less the number of coefficients."
        )
    return number


def _ordered(data: Any, names: tuple[str, ...] | None) -> Any:
    """Labelled standard errors or covariances, in the order of ``names``."""
    if names is None or not is_labelled(data):
        return data
    places = []
    for axis in data.axes:
        labels = [str(label) for label in axis]
        if sorted(labels) != sorted(names):
            raise ValueError(
                f"value is labelled {quoted(names)}, but its se or cov {quoted(labels)}. "
                "Use the same labels, or pass arrays to match them by position."
            )
        places.append([labels.index(name) for name in names])
    return data.iloc[tuple(places)]


def _standard_errors(data: Any, r: int) -> Array:
    se = _vector(data, "se")
    if len(se) != r:
        raise ValueError(
            f"se has {counted(len(se), 'number')} and value has {r}. Give one standard "
            "error for each parameter."
        )
    if (se <= 0).any():
        raise ValueError(
            f"se must be positive, and is not at {listing(np.flatnonzero(se <= 0))}. "
            "If it was rounded to zero, give more digits."
        )
    return se


def _covariance(data: Any, r: int) -> Array:
    cov = _finite_matrix(data, "cov")
    if cov.shape != (r, r):
        raise ValueError(
            f"value has {counted(r, 'parameter')}, so cov must be {r} by {r}, not "
            f"{cov.shape[0]} by {cov.shape[1]}. Give standard errors as se."
        )
    unit, _ = correlation(cov)
    if (abs(unit - unit.T) > _ROUNDING).any():
        raise ValueError("cov is not symmetric. Fill in both of its triangles alike.")
    if is_singular(cov):
        raise ValueError(
            "cov is not positive definite, so it describes no ellipsoid. Give it more "
            "digits, leave out a parameter that the others determine, or pass se."
        )
    return (cov + cov.T) / 2


def _combinations(R: Any, names: list[str]) -> Array:
    """``R`` as a matrix of independent rows, with one column a regressor."""
    keys = [R] if isinstance(R, str) else R
    if (
        isinstance(keys, list | tuple)
        and keys
        and all(isinstance(k, str) for k in keys)
    ):
        rows = np.eye(len(names))[locate_terms(keys, names, "regressor")]
    else:
        rows = _finite_matrix(R, "R")
        rows = rows.T if np.ndim(R) == 1 else rows
        if rows.shape[1] != len(names):
            raise ValueError(
                f"R has {counted(rows.shape[1], 'column')}, and needs one for each of "
                f"the regressors {quoted(names)}. To choose regressors, give their names."
            )
        if is_labelled(R) and not isinstance(R.axes[-1], pd.RangeIndex):
            places = [locate(str(key), names, "regressor") for key in R.axes[-1]]
            rows = rows @ np.eye(len(names))[places]
    # Each column is scaled first, so that a regressor's units cannot decide the rank.
    scale = np.where(rows.any(axis=0), abs(rows).max(axis=0), 1.0)
    added = orthonormal_basis((rows / scale).T)[1]
    if not added.all():
        raise ValueError(
            f"Row {np.argmin(added)} of R is zero, or a combination of the rows above "
            "it. Remove it."
        )
    return rows
