"""Monte Carlo tests for a statistic of the user's own (chapter 1)."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from finitesample._checks import as_numbers
from finitesample._types import Array, Seed
from finitesample.inference.claims import Assumptions, Grounds
from finitesample.inference.evidence import Evidence, NullLaw
from finitesample.reporting.result import Result
from finitesample.simulation.draws import (
    check_draws,
    checked_simulator,
    child_seeds,
    draw_in_chunks,
    rewound,
)
from finitesample.simulation.errors import NORMAL
from finitesample.simulation.pvalues import mc_pvalue
from finitesample.simulation.search import check_region, check_stopping, maximize_pvalue


def mc_test(
    observed: float,
    simulate: Callable[[np.random.Generator, int], Any],
    *,
    draws: int = 999,
    rng: Seed = None,
) -> Result:
    r"""Test with any pivotal statistic that rejects when it is large.

    The p-value is :math:`(1 + \#\{T_j \ge T_0\}) / (N + 1)` (Dwass 1957; Barnard
    1963). It is exact if the statistic's null law has no unknown parameter and
    ``simulate`` draws from that law, and the statistic cannot tie. Only the draws can
    show that it does: if some tie or fail, the p-value is called conservative.

    Parameters
    ----------
    observed : float
        The statistic on the data.
    simulate : function
        ``simulate(rng, size)`` returns ``size`` independent draws of the statistic
        under the null hypothesis. Many draws are asked for in several calls.
    draws : int
        The number N. Choose it so that ``alpha * (draws + 1)`` is a whole number.
    rng : seed or Generator, optional

    Examples
    --------
    Is the range of ten observations, 4.2 standard deviations, too wide for a
    normal sample?

    >>> import numpy as np
    >>> import finitesample as fs
    >>> def simulate(rng, size):
    ...     samples = rng.standard_normal((size, 10))
    ...     return np.ptp(samples, axis=1) / samples.std(axis=1, ddof=1)
    >>> result = fs.mc_test(4.2, simulate, rng=0)
    >>> result.pvalue, result.guarantee
    (0.001, 'exact')
    """
    statistic = _check_observed(observed)
    simulated = draw_in_chunks(
        checked_simulator(simulate), check_draws(draws, least=1), rng, progress=None
    )
    assumes = "the statistic is pivotal and simulate draws from its null law"
    null = NullLaw(Grounds.PIVOT, draws=simulated[None], assumes=assumes)
    return Evidence("statistic", np.array([statistic]), {"mc": null}).result(
        Assumptions(replace(NORMAL, discrete=None)),
        "Monte Carlo test",
        "the statistic has the law that simulate draws from",
    )


def mmc_test(
    observed: float,
    simulate: Callable[[Array, np.random.Generator, int], Any],
    bounds: Any,
    *,
    start: Any = None,
    alpha: float | None = None,
    draws: int = 999,
    evaluations: int | None = None,
    rng: Seed = None,
) -> Result:
    r"""The maximized Monte Carlo test, for a statistic that is not pivotal.

    The p-value is :math:`\sup_\theta \hat p(\theta)` over the nuisance parameters,
    with the same random numbers at every :math:`\theta` (Dufour 1995). It is
    conservative if ``bounds`` hold the true :math:`\theta` and the search finds the
    maximum. A search can only understate it.

    Parameters
    ----------
    observed : float
        The statistic on the data. Large values reject.
    simulate : function
        ``simulate(theta, rng, size)`` returns ``size`` draws of the statistic when the
        nuisance parameters equal the array ``theta``. It must take all its random
        numbers from ``rng``, which starts from the same state for every ``theta``.
    bounds : sequence of (low, high)
        A finite range for each nuisance parameter.
    start : sequence of float, optional
        An estimate under the null hypothesis. It is tried first, and its p-value is
        reported as the local one, ``"lmc"``.
    alpha : float, optional
        Stop as soon as a p-value exceeds this level. The p-value is then a lower
        bound, which settles that level alone.
    draws : int
    evaluations : int, optional
        The most values of ``theta`` to try; by default 300 for each parameter.
    rng : seed or Generator, optional

    Returns
    -------
    Result
        ``details`` holds ``maximizer``, ``bounds``, ``evaluations`` and
        ``stopped_early``. ``null_distribution`` is the one at the maximizer.

    Examples
    --------
    A normal statistic whose standard deviation lies somewhere from 1 to 2:

    >>> import finitesample as fs
    >>> def simulate(theta, rng, size):
    ...     return theta[0] * rng.standard_normal(size)
    >>> result = fs.mmc_test(2.5, simulate, [(1, 2)], start=[1.2], rng=0)
    >>> result.details["maximizer"], bool(result.pvalues["lmc"] < 0.05 < result.pvalue)
    (array([2.]), True)
    """
    statistic = _check_observed(observed)
    box, point = check_region(bounds, start)
    draws = check_draws(draws, least=1)
    check_stopping(alpha, evaluations)
    common, for_search = child_seeds(rng, 2)

    def statistics_at(theta: Array) -> Array:
        return draw_in_chunks(
            checked_simulator(simulate, theta), draws, rewound(common)
        )

    found = maximize_pvalue(
        statistic,
        statistics_at,
        box,
        start=point,
        alpha=alpha,
        evaluations=evaluations,
        rng=for_search,
    )
    consistent = "start is a consistent estimate, near which the null law is smooth"
    searched = "the bounds hold the true parameters and the search found the maximum"
    laws = {
        "lmc": NullLaw(Grounds.LOCAL, found.at_start, assumes=consistent),
        "mmc": NullLaw.searched(found, searched),
    }
    region = " × ".join(f"[{low:.4g}, {high:.4g}]" for low, high in box)
    where = ", ".join(f"{value:.3g}" for value in found.theta)
    return Evidence("statistic", np.array([statistic]), laws).result(
        Assumptions(),
        "Maximized Monte Carlo test",
        "the statistic has the law that simulate draws from, for some theta",
        f"Searched {region}; the largest p-value found was at {where}.",
        maximizer=found.theta,
        bounds=box,
        evaluations=found.evaluations,
        stopped_early=found.stopped_early,
    )


def _check_observed(observed: object) -> float:
    value = as_numbers(observed, "observed")
    if value.size != 1:
        raise ValueError(
            f"observed must be one number, the statistic, but has shape {value.shape}."
        )
    # Refuses NaN before any time is spent on draws.
    mc_pvalue(value.item(), [0.0])
    return value.item()
