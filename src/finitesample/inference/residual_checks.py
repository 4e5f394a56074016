"""Do the errors behave as the other tests assume? (chapter 2)

Each statistic of the OLS residuals is free of scale, and so a pivot.
"""

import copy
from typing import NamedTuple

import numpy as np
import pandas as pd

from finitesample._checks import counted, warn
from finitesample._types import Array, Seed
from finitesample.inference import remedies
from finitesample.inference.claims import Assumptions, Grounds
from finitesample.inference.monte_carlo import MonteCarlo
from finitesample.inference.serial.statistics import SerialStatistics
from finitesample.inference.tally import Tally
from finitesample.inference.unknown_rho import over_rho
from finitesample.linalg import DEPENDENT, SINGULAR, orthonormal_basis, residual
from finitesample.model.regressions import Regressions
from finitesample.model.system import System, unpack
from finitesample.model.time_series import in_time_order
from finitesample.reporting.tables import Table
from finitesample.reporting.words import with_key_columns
from finitesample.simulation.draws import check_draws, child_seeds, draw_in_chunks
from finitesample.simulation.errors import Errors, Resampling, error_law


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


# With fewer degrees of freedom, the regressors all but fix the residuals' pattern.
_LEAST_FREEDOM = 3
# A draw of the mean autocorrelation is a whole system, and no rule multiplies its p-value.
_MOST_POOLED_DRAWS = 9_999
_POSITIVE = "no positive autocorrelation"


class _Check(NamedTuple):
    """One row of the table."""

    statistic: str
    remedy: str
    uses_lags: bool = False
    tails: int = 1
    """With two, a value that is too small also rejects."""


@over_rho
def check_assumptions(
    system: System,
    *,
    draws: int = 999,
    errors: Errors = "normal",
    rng: Seed = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    r"""Test what the other tests assume of the errors, and say what to use if it fails.

    =========================== ====================================================
    assumption                  statistic, from one equation's OLS residuals
    =========================== ====================================================
    no serial correlation       the LM statistic of Godfrey (1978), with one lag
    constant variance           Breusch–Pagan–Koenker: the squares on the regressors
    no ARCH                     Engle's: each square on the one before
    shape as assumed            Jarque–Bera: the skewness and the kurtosis
    no positive autocorrelation the first autocorrelation, with its sign
    no feedback                 the F test for adding the next row's regressors
    =========================== ====================================================

    Each is a pivot, so each equation has an exact Monte Carlo p-value :math:`\pi_i`.
    A row reports the smallest of Holm's adjusted p-values, :math:`\min(1, p \min_i
    \pi_i)`, which is conservative however the :math:`p` equations are related. It cannot
    fall below :math:`p/(N + 1)` with :math:`N` draws, and a warning says if that is
    above 5%. Memory does not grow with :math:`N`.

    Short residuals lean negative, so the first row often misses a positive
    autocorrelation that the fifth finds. If the equations have the same :math:`k`
    regressors and :math:`p \le (n - k)/2`, the fifth pools them. With residuals
    :math:`\hat u_t` and their cross product :math:`S`, it takes

    .. math:: \frac1p \sum_t \hat u_t' S^{-1} \hat u_{t-1},

    the mean autocorrelation of :math:`p` uncorrelated combinations of the equations.
    That is a pivot whatever their covariance, so its p-value is exact. It uses at most
    9,999 draws. With different regressors the mean is no pivot, and Holm's rule stays.

    Every row tests the whole model, with its power aimed at one departure, so one fault
    can show in several rows. The rows are not adjusted for each other, and in a short
    sample a large p-value is weak comfort.

    The four rows that reach another row of data take it in order of time, or as given
    if it has no dates; in a cross-section they mean little. They are left out, with a
    warning, if the rows have a gap or cannot be ordered. "Constant variance" covers the
    equations that have a regressor besides the constant. "No feedback" covers those
    whose leads add something, as a trend's do not, and leave a degree of freedom. Each
    is left out if it covers none. With a lag of y among the regressors the last two rows
    are left out, and the other p-values are only asymptotic.

    Parameters
    ----------
    system : System
    draws, errors, rng, progress
        See :ref:`simulation-options`. With several equations ``errors`` must be
        ``"normal"``, :func:`multivariate_t` or :func:`autoregressive`, under which each
        equation's error has a known law whatever their covariance. Under any law but
        the normal, the shape is tested in both tails, which doubles its p-value. Under
        :func:`autoregressive`, so is the first autocorrelation: "serial correlation as
        assumed" replaces the first row and the fifth.

    Returns
    -------
    DataFrame
        One row an assumption, with its ``pvalue``, the ``guarantee`` of that, the
        ``equation`` with the strongest evidence, and what to use ``if it fails``. Those
        are options of :func:`coefficient_test` and :func:`confidence_set`, and each has
        conditions of its own: symmetric errors, for one, must have no serial
        correlation. No test that leaves
        the variances unknown can judge a coefficient that rests on six rows or fewer,
        such as a one-day event's, and flips need many more rows than regressors. There
        the remedy is "your own law": a function for ``errors`` that draws the variances
        as you believe them to be. Feedback leaves a large-sample test only if the errors
        have no serial correlation, so under :func:`autoregressive` its remedy is to add
        "lags of y and x" and leave ``errors`` out.

    Examples
    --------
    >>> import finitesample as fs
    >>> system = fs.System.from_panel(
    ...     "invest ~ value + capital", fs.datasets.grunfeld(), entity="firm", time="year"
    ... )
    >>> table = fs.check_assumptions(system, rng=0)
    >>> print(*table.loc["no ARCH"], sep="; ")
    0.044; conservative; General Motors; errors='symmetric'
    """
    model, law = unpack(system), error_law(errors)
    _require_known_margins(model, law)
    _require_freedom(model)
    check_draws(draws, least=1)
    model, unordered = (model, "") if law.serial else _ordered_if_possible(model)
    mc = MonteCarlo.on_data(model, draws, law, np.random.default_rng(rng), progress)
    assumed, tallies = mc.assumptions(), _by_equation(mc)

    rows, least = {}, 0
    for assumption, check in _checks(mc.model, assumed).items():
        found = tallies[check.statistic]
        if not found or (check.uses_lags and unordered):
            continue
        if assumption == _POSITIVE:
            found = _pooled(mc, found) or found
        tests = check.tails * sum(len(tally.equations) for tally in found)
        pvalue, equation = _strongest(found, check.tails)
        grounds = Grounds.PIVOT if tests == 1 else Grounds.BOUND
        claim = assumed.claim(grounds, tied=found[0].tied)
        # Without rounding, 5 × 0.01 could land a hair above 0.05.
        adjusted = min(round(tests * pvalue, 12), 1.0)
        rows[assumption] = (adjusted, claim.guarantee, equation, check.remedy)
        least = max(least, tests)
    if unordered:
        warn(f"Serial correlation and ARCH were not checked, nor feedback. {unordered}")
    if least / (draws + 1) > remedies.USUAL_LEVEL:
        warn(
            f"With {counted(model.p, 'equation')} and {counted(draws, 'draw')}, a "
            f"p-value here cannot fall below {min(least / (draws + 1), 1):.3g}, and so "
            f"cannot reject at 5%. Use draws={100 * least - 1} or more."
        )
    columns = ["pvalue", "guarantee", "equation", "if it fails"]
    table = Table(list(rows.values()), pd.Index(rows, name="assumption"), columns)
    return with_key_columns(table).noting(assumed.review.under_table(model.n))


def _checks(model: Regressions, assumed: Assumptions) -> dict[str, _Check]:
    """The rows that apply to this model and law."""
    law, exogenous = assumed.law, assumed.review.exogenous
    serial = remedies.for_serial_correlation(model, assumed)
    variance, shape = remedies.for_variance(model, assumed), remedies.for_shape(assumed)
    checks = (
        {"serial correlation as assumed": _Check("autocorrelation", serial, True, 2)}
        if law.serial
        else {"no serial correlation": _Check("godfrey", serial, True)}
    )
    checks["constant variance"] = _Check("koenker", variance)
    checks["no ARCH"] = _Check("arch", variance, True)
    checks["shape as assumed"] = _Check("jarque_bera", shape, tails=2 - law.normal)
    # A lag of y is feedback itself, and it changes the autocorrelation's law at any n.
    if exogenous and not law.serial:
        checks[_POSITIVE] = _Check("autocorrelation", serial, True)
    if exogenous:
        checks["no feedback"] = _Check("leads", remedies.for_feedback(assumed), True)
    return checks


def _by_equation(mc: MonteCarlo) -> dict[str, list[Tally]]:
    """Each statistic among its draws, with one tally for each table of regressors.

    Only margins matter, so one series of errors a draw serves every equation.
    """
    model, groups = mc.model, []
    for x in model.distinct_x:
        fit = ResidualStatistics(x.to_numpy())
        names = [name for name, own in model.x.items() if own is x]
        observed = fit(model.y[names].to_numpy().T)
        kept = filter(fit.has, observed)
        groups.append((fit, {s: Tally(names, observed[s], mc.law) for s in kept}))

    def count(series: Array, _which: object) -> Array:
        for fit, tallies in groups:
            drawn = fit(series[..., 0])
            for statistic, tally in tallies.items():
                tally.add(drawn[statistic])
        return np.empty((len(series), 0))

    mc.resample(count, 1, 8 * model.n)
    return {s: [tallies[s] for _, tallies in groups if s in tallies] for s in observed}


def _pooled(mc: MonteCarlo, each: list[Tally]) -> list[Tally]:
    """The mean autocorrelation among its draws, if it is a pivot and has power.

    It is filed under the equation whose own autocorrelation is the largest.
    """
    design = mc.model.design
    if design.shared < design.rank:
        return []
    # Equations that add up span fewer dimensions, and count as that many.
    span = orthonormal_basis(residual(mc.y[0], design.basis))[0]
    # A span that fills the residuals' whole space is the same in every sample.
    if not 1 < span.shape[1] <= (design.n - design.rank) / 2:
        return []

    def simulate(generator: np.random.Generator, size: int) -> Array:
        errors = mc.law.draw(generator, (size, *span.shape))
        return mean_autocorrelation(residual(errors, design.basis))

    # A copy, so that a user's Generator moves on by the other rows' draws alone.
    (seed,) = child_seeds(copy.deepcopy(mc.rng), 1)
    draws = min(mc.draws, _MOST_POOLED_DRAWS)
    drawn = draw_in_chunks(
        simulate, draws, seed, floats_per_draw=4 * span.size, progress=mc.progress
    )
    largest = _strongest(each, tails=1)[1]
    tally = Tally([largest], mean_autocorrelation(span[None]), mc.law)
    tally.add(drawn)
    return [tally]


def _strongest(tallies: list[Tally], tails: int) -> tuple[float, str]:
    """The smallest p-value, and the equation that gave it."""
    pvalues = np.concatenate([tally.pvalues(tails) for tally in tallies])
    distances = np.concatenate([tally.distances() for tally in tallies])
    # Several equations may beat every draw. Rounding keeps equal ones in their order.
    first = np.lexsort((-distances.round(6), pvalues))[0]
    names = [name for tally in tallies for name in tally.equations]
    return float(pvalues[first]), names[first]


def _ordered_if_possible(model: Regressions) -> tuple[Regressions, str]:
    """The rows in order of time; or as they are, with the reason why."""
    try:
        return in_time_order(model), ""
    except ValueError as reason:
        return model, str(reason)


def _require_known_margins(model: Regressions, law: Resampling) -> None:
    if model.p > 1 and not law.spherical:
        raise ValueError(
            "Under this law each equation's error is a mixture with unknown weights, so "
            "its residuals have no known distribution. Use errors='normal', "
            "fs.multivariate_t or fs.autoregressive, or check a system of one equation "
            "against a law for its own error."
        )


def _require_freedom(model: Regressions) -> None:
    name, x = max(model.x.items(), key=lambda item: item[1].shape[1])
    if model.n < x.shape[1] + _LEAST_FREEDOM:
        raise ValueError(
            f"There are too few rows to check the residuals of {name!r}: with "
            f"{counted(x.shape[1], 'regressor')} that needs at least "
            f"{x.shape[1] + _LEAST_FREEDOM} rows, and there are {model.n}. Add rows or "
            "remove regressors."
        )
