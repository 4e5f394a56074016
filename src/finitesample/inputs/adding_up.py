"""Finding dependent variables that add up, exactly or to rounding.

Equations add up if a weighted sum of them is a combination of the regressors,
Yw = Xc. The same weighted sum of their residuals is then zero. Once the data is
rounded it is only small, and so it is for variables that are merely close. What
tells the two apart is whether rounding alone explains what is left.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from finitesample._types import Array, Mask
from finitesample.inputs.rounding import rounding_steps
from finitesample.linalg import (
    SINGULAR,
    correlation,
    orthonormal_basis,
    residual,
    singular_combination,
    within_span,
)

# Rounding explains a variance of up to this multiple of what it should add.
_SLACK = 3.0
# The sum must cancel a term whose variance is this many times that of the rounding.
# Series that are merely close, with correlations up to 0.999, seldom do.
_CANCELLED = 1500.0
# With few rows a sum can be steady by luck, so more is asked: enough to allow for a
# sample variance that is this far into its lower tail.
_LUCK = 1e-3
# What rounding explains must be at most this fraction of any other sum's variance.
_SET_APART = 0.1
# Roughly how often unrelated variables may seem to add up, when rows are few.
_CHANCE = 1e-6
# The total may be a rounded regressor too, with a step of up to this multiple of the
# parts' steps together. One that is coarser, like a constant or a trend, is exact.
_COARSEST_TOTAL = 1.25
# An estimated weight is zero unless it is this many standard errors from zero.
_SIGNIFICANT = 5.0


@dataclass(frozen=True, eq=False)
class AddingUp:
    """The identity Y @ weights = X @ total.

    If the total is one regressor it has coefficient one, and otherwise the largest
    weight is one.
    """

    weights: "pd.Series[float]"
    """By equation; zero for one that takes no part."""
    total: "pd.Series[float]"
    """By regressor, for those that take part."""
    exact: bool
    """False if the identity holds only to rounding."""
    spare: str
    """An equation to drop, chosen to leave the rest far from singular."""

    @property
    def equations(self) -> list[str]:
        """The equations that take part."""
        return list(self.weights.index[self.weights != 0])

    @property
    def manner(self) -> str:
        """Completes the phrase "the equations ..."."""
        return "add up" if self.exact else "add up to within the rounding of the data"


def find_adding_up(
    y: pd.DataFrame, x: pd.DataFrame, basis: Array, *, rounded: bool = True
) -> AddingUp | None:
    """One way in which the columns of ``y`` add up, if there is any.

    ``basis`` is an orthonormal basis of the regressors that the total may involve.
    Columns of ``x`` outside its span are ignored.

    A study passes ``rounded=False``, to look for exact sums only: it must not stop
    because one simulated sample happens to look rounded.
    """
    values = y.to_numpy()
    left = residual(values, basis)
    freedom = len(y) - basis.shape[1]
    covariance = left.T @ left / max(freedom, 1)
    data = _Data(y, x, basis, covariance, freedom)

    # With fewer degrees of freedom than equations, any variables pass for dependent.
    enough = freedom >= y.shape[1]
    if enough and (weights := singular_combination(covariance)) is not None:
        return _exact(data, weights)
    if not rounded:
        return None
    steps = rounding_steps(values)
    return _shares(data, steps) or (_to_rounding(data, steps) if enough else None)


@dataclass(frozen=True, eq=False)
class _Data:
    y: pd.DataFrame
    x: pd.DataFrame
    basis: Array
    covariance: Array
    """Of the residuals, with divisor ``freedom``."""
    freedom: int

    def terms(self, weights: Array) -> Array:
        """The variance of each equation's term in the weighted sum of residuals."""
        return weights**2 * np.diagonal(self.covariance)

    def regression(self) -> tuple[pd.DataFrame, Array, Array]:
        """Independent regressors, the coefficients on them, and diag (X'X)⁻¹."""
        x = self.x.loc[:, within_span(self.x.to_numpy(), self.basis)]
        basis, added = orthonormal_basis(x.to_numpy())
        x = x.loc[:, added]
        root = np.linalg.inv(basis.T @ x.to_numpy())
        return x, root @ (basis.T @ self.y.to_numpy()), (root**2).sum(axis=1)


def _exact(data: _Data, weights: Array) -> AddingUp:
    x, coefficients, inverse_gram = data.regression()
    total = coefficients @ weights
    # A regressor takes no part if the sum is just as singular without it.
    needed = (
        total**2 / inverse_gram > SINGULAR * data.freedom * data.terms(weights).sum()
    )
    return _identity(data, weights, pd.Series(total, x.columns)[needed], exact=True)


def _shares(data: _Data, steps: Array) -> AddingUp | None:
    """Shares of 1, 100 or any power of ten, which can be told with only two digits."""
    values = data.y.to_numpy()
    sums = values.sum(axis=1)
    if len(steps) < 2 or sums[0] <= 0:
        return None
    whole = 10.0 ** np.round(np.log10(sums[0]))
    gaps, allowed = abs(sums - whole), steps.sum() / 2
    ones = np.ones((len(sums), 1))
    if (
        allowed > whole / 10
        or np.median(steps) > whole / 99
        # Parts that hardly move have a steady sum without offsetting one another.
        or sums.var() > values.var(axis=0).sum() / 4
        or gaps.max() > allowed * (1 + 1e-9)
        or not within_span(ones, data.basis)[0]
    ):
        return None
    x = data.regression()[0]
    lengths = np.linalg.norm(x.to_numpy(), axis=0)
    parts = np.linalg.lstsq(x.to_numpy() / lengths, ones[:, 0])[0]
    total = pd.Series(whole * parts / lengths, x.columns)[parts**2 > SINGULAR * len(x)]
    exact = bool(gaps.max() < 1e-12 * whole)
    return _identity(data, np.ones(len(steps)), total, exact=exact)


def _to_rounding(data: _Data, steps: Array) -> AddingUp | None:
    """Any weighted sum whose residual is no more than rounding explains."""
    count, rounding = len(steps), steps**2 / 12
    # A variable that hardly moves by a step, such as a dummy, can show nothing.
    used = np.diagonal(data.covariance) > _SLACK * rounding
    if used.sum() < 2:
        return None
    weights, least, _ = _steadiest_sum(data.covariance, rounding, used)
    # No rounding of the total, as allowed for below, could explain more than this.
    if least > _SLACK * (1 + _COARSEST_TOTAL**2 * count):
        return None

    leader = int(np.argmax(data.terms(weights)))
    used = _without_idle_equations(data, used, leader)
    if used.sum() < 2:
        return None
    weights, least, next_least = _steadiest_sum(data.covariance, rounding, used)
    x, coefficients, inverse_gram = data.regression()
    total = coefficients @ weights

    total_steps = abs(total) * rounding_steps(x.to_numpy())
    rounded = total_steps < _COARSEST_TOTAL * abs(weights) @ steps
    noise = 1 + total_steps[rounded].max(initial=0) ** 2 / 12
    # By chance, the least eigenvalue of a Wishart matrix falls to a fraction r of the
    # next with a probability of order r ** (spare degrees of freedom / 2).
    fraction = min(_SLACK * noise / next_least, 1.0)
    spare = data.freedom - count + 1
    luck = stats.chi2.ppf(_LUCK, spare) / data.freedom
    if (
        least > _SLACK * noise
        or luck * data.terms(weights).max() < _CANCELLED * noise
        or fraction > _SET_APART
        or fraction ** (spare / 2) > _CHANCE
    ):
        return None

    # The weights are estimated, which adds to the error in the total.
    others = used & (np.arange(count) != leader)
    unit, scale = correlation(data.covariance[np.ix_(others, others)])
    scaled = coefficients[:, others] / scale
    added = (scaled * np.linalg.solve(unit, scaled.T).T).sum(axis=1) / data.freedom
    needed = total**2 > _SIGNIFICANT**2 * noise * (inverse_gram + added)
    return _identity(data, weights, pd.Series(total, x.columns)[needed], exact=False)


def _steadiest_sum(
    covariance: Array, rounding: Array, used: Mask
) -> tuple[Array, float, float]:
    """The weights whose sum varies least for its rounding error, which has variance 1.

    Also that variance, and the least among sums that are uncorrelated with it.
    """
    unit, scale = correlation(covariance[np.ix_(used, used)])
    spread = np.sqrt(rounding[used]) / scale
    # Through the inverse, since steps of very different sizes would swamp the
    # smallest eigenvalue but leave the largest accurate.
    precision = np.linalg.inv(unit)
    roots, vectors = np.linalg.eigh(precision * np.outer(spread, spread))
    weights = np.zeros(len(used))
    weights[used] = precision @ (spread * vectors[:, -1]) / (roots[-1] * scale)
    return weights, 1 / roots[-1], 1 / max(roots[-2], roots[-1] * SINGULAR**2)


def _without_idle_equations(data: _Data, used: Mask, leader: int) -> Mask:
    """Remove, one at a time, the equations that do not help to predict the leader."""
    positions = np.flatnonzero(used)
    unit = correlation(data.covariance[np.ix_(used, used)])[0]
    precision: Array = np.linalg.inv(unit).astype(float)
    while len(positions) > 1:
        partial = correlation(precision)[0][np.searchsorted(positions, leader)] ** 2
        weakest = int(np.argmin(partial))
        freedom = data.freedom - len(positions) + 1
        if freedom * partial[weakest] > _SIGNIFICANT**2 * (1 - partial[weakest]):
            break
        # The precision matrix of the others is a Schur complement.
        row, rest = precision[weakest], np.arange(len(positions)) != weakest
        precision = (precision - np.outer(row, row) / row[weakest])[np.ix_(rest, rest)]
        positions = positions[rest]
    return np.isin(np.arange(len(used)), positions)


def _identity(
    data: _Data, weights: Array, total: "pd.Series[float]", *, exact: bool
) -> AddingUp:
    terms = data.terms(weights)
    large = np.flatnonzero((weights != 0) & (terms >= 0.2 * terms.max()))
    # The first of the largest weights, so that rounding error cannot pick the sign.
    largest = weights[np.argmax(abs(weights) > 0.999999 * abs(weights).max())]
    unit = total.iloc[0] if len(total) == 1 else largest
    return AddingUp(
        weights=pd.Series(weights / unit + 0.0, data.y.columns, name="weight"),
        total=(total / unit).rename("coefficient"),
        exact=exact,
        spare=data.y.columns[large[-1]],
    )
