"""How persistent is a series? A confidence set for its lag's coefficient (chapter 6)."""

import math
from typing import Any

import numpy as np

from finitesample._checks import as_numbers, check_probability, counted
from finitesample._types import Array, Seed
from finitesample.inference.claims import Assumptions, Grounds, model_assumptions
from finitesample.inference.serial.recursion import (
    Conditioned,
    LaggedRegression,
    direction,
)
from finitesample.inference.sets.accepted import Accepted, is_reachable
from finitesample.inference.sets.inversion import Inversion
from finitesample.linalg import residual
from finitesample.model.review import review_series
from finitesample.model.time_series import series_with_lags
from finitesample.reporting.confidence_set import ConfidenceSet
from finitesample.simulation.draws import (
    check_draws,
    child_seeds,
    draw_in_chunks,
    progress_bar,
    rewound,
)
from finitesample.simulation.errors import NORMAL
from finitesample.simulation.pvalues import TIE_TOLERANCE

_HALVINGS = 10


def tail_pvalues(
    phi: Array, basis: Array, series: Array, draws: int, seed: np.random.SeedSequence
) -> Array:
    """For each phi, the p-values of its t ratio in the lower and the upper tail."""
    model = Conditioned.at(phi[:, None], basis, series)
    observed = _correlation(model.z, series[:-1], basis)[:, None]

    def counts(rng: np.random.Generator, size: int) -> Array:
        normal = rng.standard_normal((1, size, len(basis)))
        lags = model.run(normal)[:, :-1].reshape(len(phi), size, -1)
        gap = _correlation(normal, lags, basis) - observed
        return np.sum([gap <= TIE_TOLERANCE, gap >= -TIE_TOLERANCE], axis=-1).T[None]

    found = draw_in_chunks(counts, draws, rewound(seed), floats_per_draw=model.z.size)
    return (1 + found.sum(axis=0)) / (draws + 1)


def _correlation(z: Array, lag: Array, basis: Array) -> Array:
    """The c in t = c sqrt(df / (1 - c^2)): it ranks the samples as the t ratio does."""
    return np.vecdot(direction(z, basis), direction(lag, basis))


# An explosive draw grows as phi^n, and its square must not overflow.
_MOST_GROWTH = 1e100


def lag_coefficient_set(
    y: Any,
    x: Any = None,
    *,
    level: float = 0.95,
    bounds: tuple[float, float] = (-1, 1),
    draws: int = 999,
    rng: Seed = None,
    progress: bool | None = None,
) -> ConfidenceSet:
    r"""A confidence set for the coefficient on one lag of y, valid at a unit root too.

    The model is :math:`y_t = x_t'\beta + \phi y_{t-1} + u_t`, with independent normal
    errors. The set holds each :math:`\phi` that an equal-tailed Monte Carlo test of

    .. math:: t(\phi) = (\hat\phi - \phi) / \operatorname{se}(\hat\phi)

    does not reject. A draw keeps the first value of y, and the fitted values and the
    residual sum of squares of :math:`y_t - \phi y_{t-1}` on x. That removes
    :math:`\beta` and :math:`\sigma`, so the test is exact at every :math:`\phi`. Andrews
    (1993) and Hansen (1999) also find an interval by testing each value.

    With N draws each tail gets the whole part of :math:`(1 - \text{level})(N + 1)/2` of
    the N + 1 ranks. If that number is not whole, the set is conservative.

    The test is run on a grid, with steps of a quarter of a standard error near the
    estimate and a fortieth of ``bounds`` elsewhere. Each end is then placed to a
    thousandth of a step, and rounded outwards. A piece or a gap that lies wholly within
    one step can be missed.

    Parameters
    ----------
    y : Series or array, or System
        One series, with no gap. Its lag is added, and its first row only starts that. A
        System of one equation takes the place of both ``y`` and ``x``, and may already
        have the lag, as in ``y ~ lag(y) + x``.
    x : DataFrame or array
        The strictly exogenous regressors. No constant is added. A column that is found
        to come from past values of y, such as a second lag, is refused.
    level : float
    bounds : (low, high)
        The values to test, which must hold the true one. They may go beyond 1. The
        set says if it reaches either end, and is empty if every value is rejected.
    draws, rng, progress
        See :ref:`simulation-options`. The same draws serve every value.

    Returns
    -------
    ConfidenceSet
        Its ``estimate`` is that of least squares, which is biased when the series is
        persistent, and can lie outside the set. ``plot`` draws the p-value curve.

    Examples
    --------
    >>> import numpy as np
    >>> import finitesample as fs
    >>> macro = fs.datasets.us_macro().iloc[-40:].assign(constant=1.0)
    >>> found = fs.lag_coefficient_set(macro.tbilrate, macro.constant, rng=0)
    >>> np.round(found.intervals, 2).tolist(), found.guarantee, 1 in found
    ([[0.9, 1.0]], 'exact', True)
    """
    alpha, draws = 1 - check_probability("level", level), check_draws(draws)
    if draws < (least := math.ceil(2 / alpha - 1 - 1e-7)):
        raise ValueError(
            f"With {counted(draws, 'draw')}, no value can be rejected at level={level}. "
            f"Use draws={least} or more."
        )
    lagged = LaggedRegression(*series_with_lags(y, x, 1), order=1)
    basis, series, n = lagged.basis, lagged.series, lagged.model.n
    low, high = _checked_bounds(bounds, n)
    review = review_series(lagged.model, 1)
    if not review.exogenous:
        raise ValueError(
            "A column of x comes from past values of y. The set allows for one lag, "
            "which it adds, and with a second it is not valid. Remove that column."
        )

    estimate, error = _least_squares(lagged)
    near = (estimate + error * np.linspace(-6, 6, 49)).clip(low, high)
    (seed,) = child_seeds(rng, 1)
    with progress_bar(1 + _HALVINGS, "pass", progress) as bar:

        def test(phi: Array) -> Array:
            tails = tail_pvalues(phi, basis, series, draws, seed)
            bar.update()
            return tails

        first = np.union1d(np.linspace(low, high, 41), near)
        # A p-value can equal the level, so rounding must not decide.
        inversion = Inversion(test, alpha / 2 * (1 + 1e-9), first)
        inversion.bisect(lambda left, right: (left + right) / 2, _HALVINGS)
    note = (
        f"It was found by testing {counted(len(inversion.tried), 'value')}, with its ends "
        "rounded outwards. A piece or a gap between two of them can be missed."
    )
    found = Accepted(
        inversion.intervals(),
        "conditional Monte Carlo t test",
        Grounds.PIVOT,
        draws=draws,
        assumes="that value is within the bounds and, apart from the lag, "
        + model_assumptions(NORMAL),
        slack=not is_reachable(draws, alpha / 2),
        notes=(note,),
        tried=inversion.curve(),
    )
    quantity = f"the coefficient of {lagged.regressors.columns[-1]}"
    return found.as_set(
        Assumptions(NORMAL, review, n), quantity, estimate, level, (low, high)
    )


def _least_squares(lagged: LaggedRegression) -> tuple[float, float]:
    """The estimate of phi, and its usual standard error."""
    fit = lagged.fit(lagged.series[None])
    lag: Array = residual(lagged.series[:-1], lagged.basis)
    return float(fit.phi[0, 0]), float(np.sqrt(fit.s2[0] / (lag @ lag)))


def _checked_bounds(bounds: object, n: int) -> tuple[float, float]:
    ends = as_numbers(bounds, "bounds")
    if ends.shape != (2,) or not np.isfinite(ends).all() or ends[0] >= ends[1]:
        raise ValueError(
            f"bounds must be two finite numbers, the lower first, not {bounds!r}. "
            "The default is (-1, 1)."
        )
    if abs(ends).max() > (most := _MOST_GROWTH ** (1 / n)):
        raise ValueError(
            f"Over {counted(n, 'row')}, a series with a coefficient of "
            f"{abs(ends).max():g} grows too large to compute. Keep bounds within "
            f"±{math.floor(most * 1e4) / 1e4}."
        )
    return float(ends[0]), float(ends[1])
