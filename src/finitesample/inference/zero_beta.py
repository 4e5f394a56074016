"""Is a benchmark portfolio efficient, when no asset is riskless? (chapter 3)

Subtract the first factor from every return. Efficiency at the rate γ then says that
the intercept plus γ times the sum of the slopes is zero in every equation. Those two
rows of coefficients have a standard form Z (2 × p), and each γ is a direction u in the
plane, with root u'Pu for P = Z S⁻¹ Z'. The least root is P's smaller eigenvalue.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from finitesample._checks import check_choice, listing
from finitesample._types import Array, Seed
from finitesample.inference import wilks
from finitesample.inference.claims import LARGE_SAMPLE, Grounds, model_assumptions
from finitesample.inference.evidence import Evidence, NullLaw
from finitesample.inference.grs import market_model
from finitesample.inference.monte_carlo import MonteCarlo
from finitesample.inference.sets.accepted import (
    Accepted,
    is_reachable,
    ranks_rejected,
    significance,
)
from finitesample.inference.sets.intervals import (
    covered,
    times_covered,
    where_no_larger,
)
from finitesample.inference.uniform import (
    distances,
    ordered_roots,
    simulate_standard_form,
)
from finitesample.inference.unknown_rho import over_rho
from finitesample.linalg import orthonormal_basis
from finitesample.model.design import Samples
from finitesample.model.regressions import Regressions
from finitesample.reporting.result import Result
from finitesample.simulation.draws import check_draws, child_seeds
from finitesample.simulation.errors import Errors, Resampling
from finitesample.simulation.search import Maximum, maximize_pvalue

Intervals = tuple[tuple[float, float], ...]


class KnownRateHypotheses:
    """Efficiency at each rate, in a market model whose first regressor is the constant."""

    def __init__(self, model: Regressions):
        self.design = model.design
        x = self.design.basis.T @ model.matrices[0]
        intercept_and_sum = np.zeros((len(x), 2))
        intercept_and_sum[0, 0] = intercept_and_sum[1:, 1] = 1
        rows = np.linalg.solve(x.T, intercept_and_sum).astype(float)
        self.directions = orthonormal_basis(rows)[0]
        self.from_rate = self.directions.T @ rows
        """Turns (1, γ) into the direction u of that rate, up to its length."""
        self._first_factor = x[:, 1:2]

    def standard_form(self, samples: Samples) -> Samples:
        """Z and S for samples of returns."""
        z = self.directions.T @ (samples.inside - self._first_factor)
        return Samples(z, samples.outside)

    def rate(self, angle: float) -> float:
        """The γ whose direction has this angle."""
        one, rate = np.linalg.solve(self.from_rate, [np.cos(angle), np.sin(angle)])
        return float(rate / one) if one else np.inf

    def rates_where(self, observed: Array, limits: Array) -> Array:
        """The γ at which u'Pu <= u'Vu, for one P and each 2 × 2 matrix V."""
        turn = self.from_rate * [1, -1]
        return where_no_larger(turn.T @ observed @ turn, turn.T @ limits @ turn)


def least_lr(matrices: Array, n: int) -> Array:
    """The likelihood ratio at the best γ, from P."""
    return n * np.log1p(ordered_roots(matrices)[..., 1])


@dataclass(frozen=True, eq=False)
class Nuisance:
    """All that the null law of LR depends on, for one sample or each of a batch.

    Under the null, Z has mean zero in the direction of the true γ. At right angles to
    that its mean is Jδ, which grows with the distance of the betas' sums from one.
    """

    angle: Array
    delta: Array


def estimate_nuisance(form: Samples, n: int) -> Nuisance:
    """The maximum likelihood estimates under the null hypothesis."""
    p = distances(form)
    angle = np.arctan2(-2 * p[:, 0, 1], p[:, 1, 1] - p[:, 0, 0]) / 2
    z = _turn(angle) @ form.inside
    restricted = (form.outside + z[:, :1].mT @ z[:, :1]) / n
    delta = np.linalg.solve(np.linalg.cholesky(restricted), z[:, 1:].mT)
    return Nuisance(angle, delta[..., 0])


def extended_distances(form: Samples, extra: int) -> Array:
    """P for Z with ``extra`` rows of the identity below it: enough to add any mean."""
    size, _, p = form.inside.shape
    identity = np.broadcast_to(np.eye(extra, p), (size, extra, p))
    return distances(Samples(np.hstack([form.inside, identity]), form.outside))


def null_lr(extended: Array, at: Nuisance, n: int) -> Array:
    """LR on each draw of pure error, once it is given the mean that ``at`` implies."""
    mean = np.stack([np.zeros_like(at.delta), at.delta], axis=-2)
    weights = np.concatenate([_turn(at.angle), mean], axis=-1)[..., None, :, :]
    return least_lr(weights @ extended @ weights.mT, n)


def _turn(angle: Array) -> Array:
    """The rotation whose first row is the direction at this angle."""
    cos, sin = np.cos(angle), np.sin(angle)
    return np.stack([np.stack([cos, sin], -1), np.stack([-sin, cos], -1)], -2)


_MOST_FLOATS = 200_000_000
# The search lets |δ| reach the tangent of this angle, about 10,000.
_STEEPEST = np.pi / 2 - 1e-4


def draw_distances(mc: MonteCarlo, plane: KnownRateHypotheses, method: str) -> Array:
    """For each draw of W, its matrix P, extended as far as ``method`` needs."""
    law, draws = mc.law, len(mc.y) * mc.draws
    extra = 0 if method == "bmc" else 1 if law.spherical else plane.design.p
    most = _MOST_FLOATS // (extra + 2) ** 2
    if draws > most:
        raise ValueError(
            f"method={method!r} keeps a matrix for every draw, and {draws:,} of them "
            f"would not fit in memory. Use {most:,} or fewer, or method='bmc'."
        )
    return simulate_standard_form(
        mc,
        lambda form: extended_distances(form, extra),
        plane.design.basis,
        plane.design.basis @ plane.directions,
        plane.design.p,
    )


def bounding_draws(
    plane: KnownRateHypotheses, law: Resampling, drawn: Array, lr: float
) -> Array:
    """The LR for a known γ on each draw, at the γ that is least favourable to ``lr``."""
    n, u = plane.design.n, np.array([1.0, 0.0])
    if not law.normal:
        reached = plane.rates_where(np.expm1(lr / n) * np.eye(2), drawn[:, :2, :2])
        most = times_covered(reached, reached[:, 0]).max(initial=0)
        best = covered(reached, int(most))[0]
        u = plane.from_rate @ ([0, 1] if np.isinf(best).any() else [1, best.mean()])
    return n * np.log1p(drawn[:, :2, :2] @ u @ u / (u @ u))


def simplified(at: Nuisance, law: Resampling) -> Nuisance:
    """Drop what the law ignores: δ's direction if it is spherical, and γ if normal."""
    length = np.linalg.norm(at.delta, axis=-1, keepdims=True)
    return Nuisance(at.angle * (not law.normal), length if law.spherical else at.delta)


def search(
    lr: float,
    drawn: Array,
    start: Nuisance,
    n: int,
    law: Resampling,
    ceiling: float,
    rng: Seed,
    progress: bool | None,
) -> Maximum:
    """Maximize the p-value over every γ and δ, each coordinate mapped to an angle."""
    point = np.r_[start.angle, np.arctan(start.delta)]
    box = np.array(
        [(-np.pi / 2, np.pi / 2)] + [(-_STEEPEST, _STEEPEST)] * start.delta.size
    )
    box[0] *= not law.normal
    if law.spherical:
        box[1, 0] = 0
    box = np.column_stack([np.minimum(box[:, 0], point), np.maximum(box[:, 1], point)])
    return maximize_pvalue(
        lr,
        lambda theta: null_lr(drawn, at_point(theta), n),
        box,
        start=point,
        ceiling=ceiling,
        rng=rng,
        progress=progress,
    )


def at_point(theta: Array) -> Nuisance:
    """The nuisance parameters at a point of the search."""
    return Nuisance(theta[0], np.tan(theta[1:]))


_METHODS = ("bmc", "lmc", "mmc")
_IDENTIFIED = f"the assets' betas do not all sum to one, {LARGE_SAMPLE}"


def _with_union_of_sets(largest: Result, each: list[Result]) -> Result:
    """Over a range of rho, a rate is kept if it is kept at any."""
    pieces = [piece for result in each for piece in result.details["confidence_set"]]
    union = tuple(map(tuple, covered(np.reshape(pieces, (-1, 2))).tolist()))
    details, (at, _, *rest) = (
        {**largest.details, "confidence_set": union},
        largest.notes,
    )
    coverage = largest.summary().guarantee["bmc"]
    note = _describe(details["zero_beta_rate"], union, details["level"], coverage)
    return replace(largest, details=details, notes=(at, note, *rest))


@partial(over_rho, merge=_with_union_of_sets)
def zero_beta_test(
    returns: Any,
    factors: Any,
    *,
    method: str = "bmc",
    level: float = 0.95,
    draws: int = 999,
    errors: Errors = "normal",
    rng: Seed = None,
    progress: bool | None = None,
) -> Result:
    r"""Test that a portfolio of the factors is efficient, with no riskless asset.

    Regress raw returns on a constant and the factors' raw returns. Efficiency means
    that for one unknown zero-beta rate :math:`\gamma`, every intercept is
    :math:`\gamma(1 - \sum_j\beta_{ij})`. For a given rate this is the hypothesis of
    :func:`grs_test`, with likelihood ratio :math:`LR(\gamma)`. The statistic is

    .. math:: LR = \min_\gamma LR(\gamma).

    It cannot exceed :math:`LR(\gamma)` at the true rate. Under normal errors that has
    an F law, so the p-value ``f`` is conservative (Shanken 1986; Dufour and Khalaf
    1998). ``bmc`` is the same bound on the draws, and equals ``f`` if there are none.
    Under any other law, that of :math:`LR(\gamma)` depends on :math:`\gamma`. ``bmc``
    is then the largest p-value over all rates, which is found without a search and is
    conservative too.

    The rates that :math:`LR(\gamma)` does not reject form an exact confidence set. It
    may be empty, which rejects efficiency, or unbounded, when the betas sum nearly to
    one. Under a simulated law its ends may break into short pieces, and it is
    conservative unless ``(1 - level) * (draws + 1)`` is a whole number.

    Parameters
    ----------
    returns, factors : DataFrame, Series or array
        Raw returns, all in the same units, with one row a period. The test adds the
        constant.
    method : {"bmc", "lmc", "mmc"}
        The bound; the local p-value, which is asymptotic; or the maximized one. Each
        brings those before it, on common draws, so that ``lmc <= mmc <= bmc``.
    level : float
        The coverage of the confidence set.
    draws, errors, rng, progress
        See :ref:`simulation-options`.

    Returns
    -------
    Result
        ``pvalue`` is that of ``method``; for the bound under normal errors it is ``f``.
        ``details`` holds ``zero_beta_rate``, the maximum likelihood estimate;
        ``confidence_set``, a tuple of (low, high) intervals; and ``level``. A search
        adds ``maximizer`` and ``evaluations``.

    Examples
    --------
    >>> import finitesample as fs
    >>> data = fs.datasets.size_deciles().set_index("month").loc["1965-01":"1994-12"]
    >>> result = fs.zero_beta_test(data.loc[:, "d1":"d10"], data.mkt_rf + data.rf, rng=0)
    >>> round(result.statistic, 3), round(result.details["zero_beta_rate"], 3)
    (22.457, 0.259)
    >>> result.guarantee, result.details["confidence_set"]
    ('conservative', ())
    """
    alpha, level = significance(level), float(level)
    _check_method(method, draws)
    model = market_model(returns, factors)
    common, for_search = child_seeds(rng, 2)
    mc = MonteCarlo.on_data(model, draws, errors, common, progress)
    plane, assumed = _hypotheses(mc.model), mc.assumptions()
    law, n, p = mc.law, model.n, model.p
    form = plane.standard_form(mc.model.samples)
    drawn = draw_distances(mc, plane, method)
    evidence = _evidence(mc, plane, form, drawn, method)

    estimate = estimate_nuisance(form, n)
    rate = plane.rate(estimate.angle[0])
    kept = _rates_kept(plane, distances(form)[0], drawn[0], law, alpha)
    intervals = tuple(map(tuple, kept.intervals.tolist()))
    details = {"zero_beta_rate": rate, "confidence_set": intervals, "level": level}
    notes = [_describe(rate, intervals, level, kept.claim(assumed).guarantee)]
    if method == "mmc":
        start = simplified(Nuisance(estimate.angle[0], estimate.delta[0]), law)
        lr, ceiling = evidence.statistic[0], evidence.pvalues()["bmc"][0]
        found = search(lr, drawn[0], start, n, law, ceiling, for_search, progress)
        assumes = f"{model_assumptions(law)}, and the search found the maximum"
        evidence = evidence.adding("mmc", NullLaw.searched(found, assumes))
        where = {"strength": float(np.linalg.norm(at_point(found.theta).delta))}
        where |= {} if law.normal else {"zero_beta_rate": plane.rate(found.theta[0])}
        details |= {"maximizer": where, "evaluations": found.evaluations}
        notes.append(_describe_search(where))
    return evidence.result(
        assumed,
        "Zero-beta test of portfolio efficiency",
        f"for one rate, each of the {p} intercepts is that rate times "
        "one minus the sum of the asset's betas",
        *notes,
        **details,
    )


@over_rho
def zero_beta_pvalues(
    y: Any,
    factors: Any,
    *,
    method: str = "bmc",
    draws: int = 999,
    errors: Errors = "normal",
    rng: Seed = None,
) -> dict[str, Array]:
    """The p-values of :func:`zero_beta_test` for many samples at once.

    A :ref:`batch form <batch-forms>`, with that test's formulas (Shanken 1986; Dufour
    and Khalaf 1998). ``"bmc"`` is conservative, and so is ``"f"`` under normal errors.
    The other kinds are asymptotic.

    Parameters
    ----------
    y : array
        Raw returns, of shape (samples, rows, assets).
    factors : array
        The same in every sample.
    method : {"bmc", "lmc"}

    Returns
    -------
    dict
        From each kind of p-value to an array with one entry a sample.

    Examples
    --------
    >>> import numpy as np
    >>> import finitesample as fs
    >>> rng = np.random.default_rng(0)
    >>> y, market = rng.standard_normal((200, 25, 3)), rng.standard_normal(25)
    >>> list(fs.zero_beta_pvalues(y, market, method="lmc", draws=19, rng=1))
    ['asymptotic', 'f', 'bmc', 'lmc']
    """
    check_choice("method", method, _METHODS[:2])
    _check_method(method, draws)
    read = partial(market_model, rounded=False)
    mc = MonteCarlo.on_samples(y, factors, draws, errors, rng, read)
    plane = _hypotheses(mc.model)
    form = plane.standard_form(plane.design.reduce(mc.y))
    drawn = draw_distances(mc, plane, method)
    return _evidence(mc, plane, form, drawn, method).pvalues()


def _evidence(
    mc: MonteCarlo,
    plane: KnownRateHypotheses,
    form: Samples,
    drawn: Array,
    method: str,
) -> Evidence:
    """Every p-value that needs no search."""
    law, (_, n, p) = mc.law, mc.y.shape
    lr = least_lr(distances(form), n)
    if np.isnan(lr).any():
        raise ValueError(
            f"The returns add up in samples {listing(np.flatnonzero(np.isnan(lr)))}. "
            "Simulate errors whose covariance is not singular."
        )
    shanken = wilks.wilks_sf(lr, n, plane.design.rank, 1, p)
    laws = {
        "asymptotic": NullLaw(
            Grounds.LIMIT, stats.chi2.sf(lr, p - 1), assumes=_IDENTIFIED
        ),
        "f": NullLaw(
            Grounds.NORMAL_BOUND, shanken, label="Shanken bound", aside=method != "bmc"
        ),
    }
    if mc.draws:
        bounding = [
            bounding_draws(plane, law, *at) for at in zip(drawn, lr, strict=True)
        ]
        laws["bmc"] = NullLaw(Grounds.BOUND, draws=np.array(bounding))
    elif law.normal:
        laws["bmc"] = NullLaw(Grounds.NORMAL_BOUND, shanken, aside=True)
    if method != "bmc":
        local = null_lr(drawn, simplified(estimate_nuisance(form, n), law), n)
        laws["lmc"] = NullLaw(Grounds.LOCAL, draws=local, assumes=_IDENTIFIED)
    return Evidence("LR", lr, laws, p - 1)


def _check_method(method: str, draws: int) -> None:
    check_choice("method", method, _METHODS)
    if not check_draws(draws) and method != "bmc":
        raise ValueError(
            f"method={method!r} is a simulation, so it needs draws. Use draws=999, or "
            "method='bmc' for the closed form."
        )


def _hypotheses(model: Regressions) -> KnownRateHypotheses:
    if model.p < 2:
        raise ValueError(
            "The zero-beta test needs at least two assets, since some rate fits any one "
            "exactly. Add columns to returns."
        )
    return KnownRateHypotheses(model)


def _rates_kept(
    plane: KnownRateHypotheses,
    observed: Array,
    drawn: Array,
    law: Resampling,
    alpha: float,
) -> Accepted:
    """The rates at which the test of a known rate has a p-value above alpha."""
    if law.normal or not len(drawn):
        design = plane.design
        above, below = wilks.rao_degrees(design.n, design.rank, 1, design.p)
        limit = stats.f.isf(alpha, above, below) * above / below * np.eye(2)
        return Accepted(
            covered(plane.rates_where(observed, limit)), "", Grounds.NORMAL_LAW
        )
    reached, draws = plane.rates_where(observed, drawn[:, :2, :2]), len(drawn)
    kept = covered(reached, ranks_rejected(draws, alpha))
    return Accepted(kept, "", Grounds.PIVOT, slack=not is_reachable(draws, alpha))


def _describe(rate: float, intervals: Intervals, level: float, coverage: str) -> str:
    pieces = listing((f"[{low:.4g}, {high:.4g}]" for low, high in intervals), most=4)
    return (
        f"The zero-beta rate is estimated at {rate:.4g}. Its "
        f"{coverage} {100 * level:g}% confidence set is "
        f"{pieces or 'empty: every rate is rejected'}."
    )


def _describe_search(where: dict[str, float]) -> str:
    rate = where.get("zero_beta_rate")
    return (
        "The search ranged over all rates, betas and covariances. Its largest p-value "
        f"was where the betas' sums lie {where['strength']:.3g} standard errors from one"
        + ("." if rate is None else f", and the rate is {rate:.3g}.")
    )
