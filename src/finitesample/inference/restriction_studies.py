"""Restriction tests on many samples at once, for studies of size and power."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from finitesample._checks import check_choice, check_count, check_probability
from finitesample._types import Array, Seed
from finitesample.inference.restriction_problem import (
    Problem,
    capped,
    check_method,
    check_steps,
    may_count,
)
from finitesample.inference.restriction_region import Region, Truth
from finitesample.inference.restriction_statistics import (
    AT_CONVERGENCE,
    STATISTICS,
    Statistic,
    residual_df,
    restriction_df,
)
from finitesample.inference.sampling import check_batch, draw_errors
from finitesample.simulation.draws import check_draws
from finitesample.simulation.errors import Errors, error_law
from finitesample.simulation.pvalues import as_numbers, mc_pvalue


def restriction_pvalues(
    y: Any,
    x: Any,
    hypothesis: Any,
    statistics: Sequence[str] | Mapping[str, Any] = ("lr",),
    *,
    method: str | None = None,
    alpha: float | None = None,
    evaluations: int = 100,
    draws: int = 999,
    errors: Errors = "normal",
    rng: Seed = None,
) -> dict[tuple[str, str], Array]:
    """The p-values of :func:`restriction_test` for many samples at once.

    This is the form that :func:`rejection_rates` needs. Each sample gets ``draws`` draws
    of its own, which all its statistics share. The guarantees are those of the single
    test, but the search is cruder: it tries the restricted estimates and then points
    taken at random from the same region, which it can do for all samples together.

    Parameters
    ----------
    y : array
        Of shape (samples, rows, equations).
    x
        The regressors, as for :class:`System`, the same in every sample.
    hypothesis, method, alpha
        As for :func:`restriction_test`. With ``alpha``, an ``"mmc"`` p-value is good
        only for the decision at that level.
    statistics : list of str, or dict
        Names of statistics, with ``"qlr_3"`` for three GLS steps. A dict gives them
        names of your own, and may hold functions from an array of GLS estimates, of
        shape (samples, coefficients), to one statistic a sample.
    evaluations : int
        The number of points that the search tries.

    Returns
    -------
    dict
        From (statistic, kind of p-value) to an array with one entry a sample. A kind
        that a statistic lacks is left out.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> y, x = rng.normal(size=(200, 25, 2)), list(rng.normal(size=(2, 25, 1)))
    >>> pvalues = fs.restriction_pvalues(y, x, "y0.x0 = y1.x0", draws=19, rng=rng)
    >>> list(pvalues)
    [('lr', 'asymptotic'), ('lr', 'bmc'), ('lr', 'lmc')]
    """
    batch, system = check_batch(y, x)
    chosen = _check_statistics(statistics)
    check_draws(len(batch) * check_draws(draws))
    check_count("evaluations", evaluations, least=1)
    level = None if alpha is None else check_probability("alpha", alpha)
    problem = Problem(system, hypothesis, list(chosen.values()), error_law(errors))
    method = check_method(method, problem.hypothesis)

    generator = np.random.default_rng(rng)
    size = max(problem.batch_size // max(draws, 1), 1)
    data = problem.reduce(batch)
    observed = {name: problem.observe(data, each) for name, each in chosen.items()}
    found = {
        (name, kind): pvalues
        for name, statistic in chosen.items()
        for kind, pvalues in _closed_forms(
            problem, statistic, *observed[name], draws
        ).items()
    }
    for first in range(0, len(batch) if draws else 0, size):
        rows = np.arange(first, min(first + size, len(batch)))
        block = _Block(problem, len(rows), draws, generator)
        for name, statistic in chosen.items():
            value, estimate = observed[name][0][rows], observed[name][1][rows]
            pvalues = block.pvalues(statistic, value, estimate, method)
            if method == "mmc":
                pvalues["mmc"] = block.search(
                    statistic, value, estimate, pvalues, level, evaluations
                )
            if problem.hypothesis.has_inequality:
                pvalues.pop("lmc", None)
            for kind, part in pvalues.items():
                found.setdefault((name, kind), np.empty(len(batch)))[rows] = part
    return found


class _Block:
    """The draws of a few samples, each of which has its own."""

    def __init__(
        self, problem: Problem, size: int, draws: int, rng: np.random.Generator
    ) -> None:
        self.problem, self.rng = problem, rng
        self.errors = draw_errors(problem.design, problem.law, rng, size * draws)
        self.bounding = problem.bound.statistic(self.errors).reshape(size, draws)

    def pvalues(
        self, statistic: Statistic, observed: Array, estimate: Truth, method: str
    ) -> dict[str, Array]:
        """The bounds and local p-values, as far as ``method`` asks for them."""
        found = (
            {"bmc": mc_pvalue(observed, self.bounding)} if statistic.has_bound else {}
        )
        if method != "bmc":
            found["lmc"] = self._at(
                statistic, observed, estimate, np.arange(len(observed))
            )
        return found

    def search(
        self,
        statistic: Statistic,
        observed: Array,
        estimate: Truth,
        known: dict[str, Array],
        alpha: float | None,
        evaluations: int,
    ) -> Array:
        """The largest p-value at random points, for samples whose decision is open."""
        region = Region(self.problem.constraints, statistic, estimate)
        low, high = region.box.T
        best, ceiling = known["lmc"].copy(), known.get("bmc", np.ones(len(observed)))
        for point in self.rng.uniform(low, high, (evaluations - 1, len(low))):
            undecided = best < ceiling
            if alpha is not None:
                undecided &= (best <= alpha) & (alpha < ceiling)
            rows = np.flatnonzero(undecided)
            if not rows.size:
                break
            truth = region.truth(point, estimate[rows])
            best[rows] = np.maximum(
                best[rows], self._at(statistic, observed[rows], truth, rows)
            )
        return best

    def _at(
        self, statistic: Statistic, observed: Array, truth: Truth, rows: Any
    ) -> Array:
        """The p-values of some samples, each under its own parameters."""
        bounding = self.bounding[rows]
        needed = may_count(bounding, observed[:, None]) | (not statistic.has_bound)
        sample, draw = np.nonzero(needed)
        values = np.full(bounding.shape, -np.inf)
        if sample.size:
            errors = self.errors[rows[sample] * bounding.shape[1] + draw]
            values[needed] = self.problem.simulate(truth[sample], errors).value(
                statistic
            )
        if statistic.has_bound:
            values = capped(values, bounding, observed[:, None])
        return mc_pvalue(observed, values)


def _closed_forms(
    problem: Problem, statistic: Statistic, observed: Array, estimate: Truth, draws: int
) -> dict[str, Array]:
    found = {}
    if not (problem.hypothesis.has_inequality or callable(statistic.kind)):
        df = restriction_df(problem.constraints, statistic, estimate.rotated[0])
        found["asymptotic"] = stats.chi2.sf(observed, df)
        if statistic.kind in ("wald_gls", "wald_ml"):
            found["f"] = stats.f.sf(observed / df, df, residual_df(problem.constraints))
    if statistic.has_bound and not draws:
        found["bmc"] = problem.bound.normal_pvalue(observed)
    return found


def _check_statistics(statistics: Any) -> dict[str, Statistic]:
    if not isinstance(statistics, Mapping):
        names = statistics if isinstance(statistics, list | tuple) else [statistics]
        if any(map(callable, names)):
            raise TypeError("Give a function a name: statistics={'name': function}.")
        statistics = {name: name for name in names}
    return {name: _read_statistic(given) for name, given in statistics.items()}


def _read_statistic(given: Any) -> Statistic:
    if callable(given):
        return Statistic(_checked(given), 1)
    kind, _, steps = str(given).rpartition("_")
    if kind in ("qlr", "wald_gls") and steps.isdecimal():
        return Statistic(kind, check_steps(int(steps)))
    check_choice("statistics", given, STATISTICS)
    return Statistic(given, None if given in AT_CONVERGENCE else 1)


def _checked(function: Callable[[Array], Any]) -> Callable[[Array], Array]:
    def statistic(coefficients: Array) -> Array:
        values = as_numbers(function(coefficients), "What a statistic returns")
        if values.shape != coefficients.shape[:1]:
            raise ValueError(
                f"A statistic must return one number a sample: given shape "
                f"{coefficients.shape}, it returned {values.shape}."
            )
        return values

    return statistic
