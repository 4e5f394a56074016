"""Comparing and pooling estimates whose joint law is unknown (chapter 4).

Let d_i(z) be the factor by which set i must grow about its centre to reach z. The
sets' *separation* is the minimum over z of max_i d_i(z). It is at most 1 exactly when
they share a point. Each d_i is convex, so a local minimum is the global one.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, optimize, special

from finitesample._checks import check_probability, counted, listing, quoted, warn
from finitesample._types import Array
from finitesample.inference.claims import Assumptions, Grounds
from finitesample.inference.estimate import Estimate, joint_review
from finitesample.inference.evidence import Evidence, NullLaw
from finitesample.inference.induced import by_name, level_shares
from finitesample.reporting.result import Result
from finitesample.reporting.result_figures import Picture

# SLSQP's codes for convergence, and for a step that rounding keeps from improving.
_SETTLED = (0, 8)


@dataclass(frozen=True, eq=False)
class BoxOrEllipsoid:
    """A box, or an ellipsoid that is inscribed in one."""

    centre: Array
    reach: Array
    """Half the set's width along each axis."""
    root: Array | None
    """An ellipsoid is centre + root @ z for |z| <= 1. None for a box."""

    @classmethod
    def around(
        cls, estimate: Estimate, alpha: float, order: list[int]
    ) -> "BoxOrEllipsoid":
        """The set of level 1 - alpha, with the parameters taken in ``order``."""
        centre, se, r = estimate.value[order], estimate.se[order], len(order)
        if estimate.cov is None or r == 1:
            return cls(centre, se * _radius(alpha / r, 1, estimate.df), None)
        radius = _radius(alpha, r, estimate.df)
        root = np.linalg.cholesky(estimate.cov[np.ix_(order, order)])
        return cls(centre, se * radius, root * radius)

    @property
    def low(self) -> Array:
        return self.centre - self.reach

    @property
    def high(self) -> Array:
        return self.centre + self.reach

    def constraints(self) -> list[Array]:
        """Matrices A such that z is in the set if every |A (z - centre)| <= 1."""
        if self.root is None:
            return list(np.diag(1 / self.reach)[:, None])
        return [linalg.solve_triangular(self.root, np.eye(len(self.root)), lower=True)]

    def outline(self) -> Array:
        """Points around the edge of a set in the plane, one a row."""
        if self.root is None:
            corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
            return self.centre + corners * self.reach
        angle = np.linspace(0, 2 * np.pi, 361)
        return self.centre + (self.root @ [np.cos(angle), np.sin(angle)]).T


def separation(sets: Sequence[BoxOrEllipsoid]) -> tuple[float, Array]:
    """The factor by which the sets must grow to meet, and a point where they then do."""
    if all(each.root is None for each in sets):
        return _separation_of_boxes(sets)

    # Measuring from the smallest set's centre keeps rounding small beside that set.
    origin = min(sets, key=lambda each: np.log(each.reach).sum()).centre
    blocks = [(a, each.centre - origin) for each in sets for a in each.constraints()]
    starts = list(accumulate((len(a) for a, _ in blocks[:-1]), initial=0))
    target = np.concatenate([a @ centre for a, centre in blocks])

    # In these coordinates the least squares compromise is at zero, and the problem has
    # the same scale whatever the units, the sets' shapes and their distance apart.
    basis, triangle = np.linalg.qr(np.vstack([a for a, _ in blocks]))
    compromise = basis.T @ target
    misses = target - basis @ compromise
    scale = float(linalg.norm(misses))
    if scale == 0:
        return 0.0, origin.copy()
    largest, step = _minimize_largest(basis, misses / scale, starts)
    point = origin + linalg.solve_triangular(triangle, compromise + scale * step)
    return scale * largest, point


def _separation_of_boxes(sets: Sequence[BoxOrEllipsoid]) -> tuple[float, Array]:
    """Boxes share a point if, along every axis, each pair of intervals does."""
    centres = np.array([each.centre for each in sets])
    reach = np.array([each.reach for each in sets])
    factor = max(
        float((abs(each.centre - centres) / (each.reach + reach)).max())
        for each in sets
    )
    grown = max(factor, 1.0) * reach
    return factor, ((centres - grown).max(axis=0) + (centres + grown).min(axis=0)) / 2


def _minimize_largest(
    basis: Array, target: Array, starts: list[int]
) -> tuple[float, Array]:
    """Minimize the longest block of ``basis @ z - target``, cut at ``starts``.

    The unknowns are z and a ceiling on every block's squared length.
    """

    def squares(z: Array) -> Array:
        return np.add.reduceat((basis @ z - target) ** 2, starts)

    def slack_gradient(unknowns: Array) -> Array:
        misses = basis @ unknowns[:-1] - target
        slopes = np.add.reduceat(2 * misses[:, None] * basis, starts)
        return np.column_stack([-slopes, np.ones(len(starts))])

    zero = np.zeros(basis.shape[1])
    found = optimize.minimize(
        lambda unknowns: unknowns[-1],
        np.append(zero, squares(zero).max()),
        jac=lambda _: np.append(zero, 1.0),
        constraints={
            "type": "ineq",
            "fun": lambda unknowns: unknowns[-1] - squares(unknowns[:-1]),
            "jac": slack_gradient,
        },
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 1000},
    )
    if found.status not in _SETTLED:
        raise RuntimeError(f"The search for a common point failed: {found.message}.")
    return float(np.sqrt(squares(found.x[:-1]).max())), found.x[:-1]


def _radius(alpha: float, r: int, df: float) -> float:
    """The square root of r times the upper alpha point of F(r, df).

    It is found from the beta law, which keeps its digits far into the tail.
    """
    alpha = min(alpha, 1 - 1e-12)
    if np.isinf(df):
        return float(np.sqrt(special.chdtri(r, alpha)))
    explained = special.betainccinv(r / 2, df / 2, alpha)
    return float(np.sqrt(df * explained / special.betaincinv(df / 2, r / 2, alpha)))


# Further out, a t quantile with one degree of freedom overflows.
SMALLEST_PVALUE = 1e-100
MAX_ESTIMATES = 500

EXACT_SETS = (
    "each estimate's t or F law is exact, as for least squares with strictly exogenous "
    "regressors and independent normal errors of constant variance. The estimates may "
    "be related in any way"
)
_LARGE_SAMPLE = (
    "each estimate with df=inf is close to normal, with a consistent standard error. "
    "The estimates may be related in any way"
)


def empty_intersection_test(
    estimates: Any, *, weights: Any = None, level: float = 0.95
) -> Result:
    r"""Test that several estimates are of the same parameters.

    Draw a confidence set :math:`C_i` of level :math:`1 - \omega_i\alpha` around each,
    and reject at level :math:`\alpha` if no point lies in all of them (Dufour and
    Torrès 1998, Proposition 1). The p-value is

    .. math:: \inf\Bigl\{\alpha : \bigcap_i C_i(\omega_i\alpha) = \emptyset\Bigr\}.

    It is conservative however the estimates are related, and asymptotic if any has
    ``df=inf``. Intervals, boxes and ellipsoids can be mixed, in any number. A p-value
    below 1e-100 is reported as 1e-100.

    Parameters
    ----------
    estimates : list or dict of Estimate
        Parameters are matched by name if every estimate has the same names, and
        otherwise by position.
    weights : list, dict or Series, optional
        The shares :math:`\omega_i`, as in :func:`induced_test`.
    level : float
        The joint confidence level :math:`1 - \alpha` of the sets that are reported and
        plotted. The p-value does not depend on it.

    Returns
    -------
    Result
        ``statistic`` is the *separation*: the factor by which the sets must grow about
        their centres to share a point. The test rejects when it exceeds 1.
        ``details`` has ``common_point`` (an array, or None if there is none), ``level``,
        and ``sets``, a table of each set's own ``level`` and its extent from ``low`` to
        ``high`` along each axis. ``plot`` draws sets of one or two dimensions.

    Examples
    --------
    >>> import finitesample as fs
    >>> first = fs.Estimate([0.052, 0.018], se=[0.015, 0.020], df=141)
    >>> second = fs.Estimate([0.068, 0.006], se=[0.019, 0.015], df=141)
    >>> result = fs.empty_intersection_test([first, second])
    >>> result.pvalue, result.details["common_point"].round(3)
    (1.0, array([0.055, 0.006]))
    >>> apart = [fs.Estimate(0, se=1, df=20), fs.Estimate(5, se=1, df=20)]
    >>> round(fs.empty_intersection_test(apart).pvalue, 4)
    0.0425
    """
    level = check_probability("level", level)
    named = _check_estimates(estimates)
    shares = dict(zip(named, level_shares(weights, list(named)), strict=True))
    named = {name: estimate for name, estimate in named.items() if shares[name] > 0}
    if len(named) < 2:
        raise ValueError(
            "The test compares estimates, so it needs at least two with positive weight."
        )
    parameters, orders = _match_parameters(named)

    def sets_at(alpha: float) -> list[BoxOrEllipsoid]:
        return [
            BoxOrEllipsoid.around(estimate, shares[name] * alpha, orders[name])
            for name, estimate in named.items()
        ]

    def log_separation(log_alpha: float) -> float:
        return np.log(max(separation(sets_at(np.exp(log_alpha)))[0], 1e-300))

    # The sets shrink as alpha grows, so they part at one level only.
    if log_separation(0.0) <= 0:
        pvalue = 1.0
    elif log_separation(np.log(SMALLEST_PVALUE)) >= 0:
        pvalue = SMALLEST_PVALUE
    else:
        pvalue = np.exp(
            optimize.brentq(log_separation, np.log(SMALLEST_PVALUE), 0, xtol=1e-10)
        )

    sets = dict(zip(named, sets_at(1 - level), strict=True))
    statistic, point = separation(list(sets.values()))
    common = point if statistic <= 1 else None
    exact = all(np.isfinite(estimate.df) for estimate in named.values())
    grounds = Grounds.BOUND if exact else Grounds.LIMIT
    null = NullLaw(grounds, pvalue, assumes=EXACT_SETS if exact else _LARGE_SAMPLE)
    levels = {name: 1 - shares[name] * (1 - level) for name in named}
    found = "no point" if common is None else f"the point ({_figures(point)})"
    return Evidence(
        "separation",
        np.array([statistic]),
        {"bonferroni": null},
        picture=picture_of_sets(sets, parameters, common),
    ).result(
        Assumptions(review=joint_review(named.values())),
        "Empty-intersection test",
        f"the estimates {listing(named)} are of the same "
        + ("parameter" if len(parameters) == 1 else f"{len(parameters)} parameters"),
        f"At a joint level of {100 * level:.10g}% the sets share {found}.",
        common_point=common,
        level=level,
        sets=_extents(sets, levels, parameters),
    )


def pooled_interval(
    estimates: Any, *, level: float = 0.95
) -> tuple[float, float] | None:
    r"""One confidence interval from several estimates of the same number.

    It is what the :math:`p` separate intervals of level :math:`1 - \alpha/p` have in
    common (Dufour and Torrès 1998, section 3):

    .. math:: \bigl[\max_i(\hat\gamma_i - c_i),\ \min_i(\hat\gamma_i + c_i)\bigr],

    where :math:`c_i` is half the length of interval :math:`i`. It covers the truth with
    probability at least ``level``, however the estimates are related; only
    asymptotically, if any has ``df=inf``. A very short interval is a sign that the
    estimates disagree, not that they are precise.

    Parameters
    ----------
    estimates : list or dict of Estimate
        Each of one parameter.
    level : float

    Returns
    -------
    (low, high), or None
        None if the intervals share no point, which is when
        :func:`empty_intersection_test` rejects.

    Examples
    --------
    >>> import numpy as np
    >>> import finitesample as fs
    >>> returns = [fs.Estimate(0.052, se=0.015, df=141), fs.Estimate(0.068, se=0.019, df=141)]
    >>> np.round(fs.pooled_interval(returns), 4)
    array([0.025, 0.086])
    """
    alpha = 1 - check_probability("level", level)
    named = _check_estimates(estimates)
    for name, estimate in named.items():
        if len(estimate.value) != 1:
            raise ValueError(
                f"Estimate {name!r} has {len(estimate.value)} parameters, and an interval "
                "is for one. Choose it with R, or use empty_intersection_test."
            )
    review = joint_review(named.values())
    if not review.exogenous:
        warn(f"The interval is only asymptotic. {' '.join(review.notes)}")
    sets = [BoxOrEllipsoid.around(e, alpha / len(named), [0]) for e in named.values()]
    low = max(float(each.low[0]) for each in sets)
    high = min(float(each.high[0]) for each in sets)
    return (low, high) if low <= high else None


def _check_estimates(estimates: Any) -> dict[Hashable, Estimate]:
    named = by_name(estimates, "estimates")
    if len(named) > MAX_ESTIMATES:
        raise ValueError(
            f"There are {len(named):,} estimates, past the limit. Use {MAX_ESTIMATES} "
            "or fewer."
        )
    for name, estimate in named.items():
        if not isinstance(estimate, Estimate):
            raise TypeError(
                f"Item {name!r} of estimates is a {type(estimate).__name__}. Make it with "
                "fs.Estimate(value, se=..., df=...) or fs.Estimate.from_ols(y, x)."
            )
    return named


def _match_parameters(
    named: dict[Hashable, Estimate],
) -> tuple[list[str], dict[Hashable, list[int]]]:
    """What to call the parameters, and where each estimate keeps them."""
    first = next(iter(named))
    r = len(named[first].value)
    for name, estimate in named.items():
        if len(estimate.value) != r:
            raise ValueError(
                f"Estimate {first!r} has {counted(r, 'parameter')} and {name!r} has "
                f"{len(estimate.value)}. Keep only those to be compared, with R."
            )
    labels = {name: e.names for name, e in named.items() if e.names is not None}
    if len(labels) == len(named) and len(set(map(frozenset, labels.values()))) == 1:
        shared = list(labels[first])
        return shared, {name: [*map(own.index, shared)] for name, own in labels.items()}

    by_place = [dict.fromkeys(own[j] for own in labels.values()) for j in range(r)]
    everywhere = pd.Index([label for place in by_place for label in place])
    if everywhere.has_duplicates:
        raise ValueError(
            f"The estimates hold {quoted(everywhere[everywhere.duplicated()].unique())} "
            "in different places, and their other names do not match. Put the "
            "parameters in one order, or choose them with R."
        )
    parameters = [
        listing(place, most=3) or f"parameter {j}" for j, place in enumerate(by_place)
    ]
    return parameters, {name: list(range(r)) for name in named}


def _figures(point: Array) -> str:
    return listing(f"{value + 0:.4g}" for value in point)


def _extents(
    sets: dict[Hashable, BoxOrEllipsoid],
    levels: dict[Hashable, float],
    parameters: list[str],
) -> pd.DataFrame:
    rows = [
        (name, parameter, levels[name], low, high)
        for name, each in sets.items()
        for parameter, low, high in zip(parameters, each.low, each.high, strict=True)
    ]
    columns = ["estimate", "parameter", "level", "low", "high"]
    return pd.DataFrame(rows, columns=columns).set_index(columns[:2])


def picture_of_sets(
    sets: dict[Hashable, BoxOrEllipsoid], parameters: list[str], common: Array | None
) -> Picture:
    """What it takes to draw the sets, as plain numbers."""
    data: dict[str, Any] = {"parameters": parameters, "names": [*map(str, sets)]}
    centres = [each.centre for each in sets.values()]
    if len(parameters) == 1:
        low, high = np.hstack([(each.low, each.high) for each in sets.values()])
        data |= {"centres": np.ravel(centres), "low": low, "high": high}
    elif len(parameters) == 2:
        outlines = [each.outline() for each in sets.values()]
        data |= {"centres": centres, "outlines": outlines, "common": common}
    return "sets", data
