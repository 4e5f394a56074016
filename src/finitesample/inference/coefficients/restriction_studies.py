"""Restriction tests on many samples at once, for studies of size and power."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from finitesample._checks import (
    as_numbers,
    check_choice,
    check_count,
    check_probability,
)
from finitesample._types import Array, Seed
from finitesample.inference.coefficients.restriction_problem import (
    Problem,
    capped,
    check_method,
    check_steps,
    may_count,
)
from finitesample.inference.coefficients.restriction_region import Region, Truth
from finitesample.inference.coefficients.restriction_statistics import (
    AT_CONVERGENCE,
    STATISTICS,
    RestrictionStatistics,
    Statistic,
    large_sample_pvalues,
)
from finitesample.inference.sampling import check_batch, draw_errors
from finitesample.model.design import Samples
from finitesample.simulation.draws import child_seeds, total_draws
from finitesample.simulation.errors import Errors, error_law
from finitesample.simulation.pvalues import mc_pvalue

# A draw needs only to be put on the right side of the observed value. Iterating it to
# this looser tolerance halves the work, and changes a rejection rate by far less than
# its simulation error.
_TOLERANCE = 1e-5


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

    A :ref:`batch form <batch-forms>`, with that test's formulas (Dufour and Khalaf 1998,
    sections 4 and 5). ``"bmc"`` is conservative; with ``draws=0``, only under normal
    errors. ``"mmc"`` comes from a cruder search, which is likelier to miss the maximum:
    it tries the restricted estimates and then points taken at random from the same
    region, which it can do for all samples together. The other kinds are asymptotic.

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
    total_draws(len(batch), draws)
    check_count("evaluations", evaluations, least=1)
    level = None if alpha is None else check_probability("alpha", alpha)
    problem = Problem(
        system, hypothesis, list(chosen.values()), error_law(errors), rounded=False
    )
    method = check_method(method, problem.hypothesis)

    data = problem.reduce(batch)
    observed = {name: problem.observe(data, each) for name, each in chosen.items()}
    found = {
        name: _closed_forms(problem, statistic, *observed[name], draws)
        for name, statistic in chosen.items()
    }
    for_errors, for_search = map(np.random.default_rng, child_seeds(rng, 2))
    search = _Search(evaluations, level, for_search)
    size = max(problem.batch_size // max(draws, 1), 1)
    for first in range(0, len(batch) if draws else 0, size):
        rows = np.arange(first, min(first + size, len(batch)))
        errors_drawn = draw_errors(
            problem.design, problem.law, for_errors, len(rows) * draws
        )
        block = _Block(problem, errors_drawn, draws, search)
        for name, statistic in chosen.items():
            value, estimate = observed[name][0][rows], observed[name][1][rows]
            pvalues = block.pvalues(statistic, value, estimate, method)
            for kind, part in pvalues.items():
                found[name].setdefault(kind, np.empty(len(batch)))[rows] = part
    for name, kinds in found.items():
        if not kinds:
            raise ValueError(
                f"{name!r} has no bound, and no closed-form p-value for this hypothesis. "
                "Give a positive number of draws, and method='mmc' or, if there is no "
                "inequality, 'lmc'."
            )
    return {(name, kind): p for name in found for kind, p in found[name].items()}


class _Search(NamedTuple):
    evaluations: int
    alpha: float | None
    rng: np.random.Generator


class _Block:
    """The draws of a few samples, each of which has its own."""

    def __init__(
        self, problem: Problem, errors: Samples, draws: int, search: _Search
    ) -> None:
        self.problem, self.errors, self.search = problem, errors, search
        self.bounding = problem.bound.statistic(errors).reshape(-1, draws)
        self._at_estimates: dict[int | None, RestrictionStatistics] = {}

    def pvalues(
        self, statistic: Statistic, observed: Array, estimate: Truth, method: str
    ) -> dict[str, Array]:
        """The simulated p-values that ``method`` brings."""
        found = {}
        if statistic.has_bound:
            found["bmc"] = mc_pvalue(observed, self.bounding)
        if method == "bmc":
            return found
        local = self._local(statistic, observed, estimate)
        if not self.problem.hypothesis.has_inequality:
            found["lmc"] = local
        if method == "mmc":
            ceiling = found.get("bmc", np.ones_like(local))
            found["mmc"] = self._maximized(
                statistic, observed, estimate, local, ceiling
            )
        return found

    def _local(self, statistic: Statistic, observed: Array, estimate: Truth) -> Array:
        everyone = np.arange(len(observed))
        few_count = may_count(self.bounding, observed[:, None]).mean() < 0.5
        if statistic.has_bound and few_count:
            return self._at(statistic, observed, estimate, everyone)
        # Statistics with the same restricted estimates share their simulated samples.
        if statistic.steps not in self._at_estimates:
            each = estimate[everyone.repeat(self.bounding.shape[1])]
            self._at_estimates[statistic.steps] = self.problem.simulate(
                each, self.errors, _TOLERANCE
            )
        values = self._at_estimates[statistic.steps].value(statistic)
        return self._pvalue(
            statistic, observed, values.reshape(self.bounding.shape), everyone
        )

    def _maximized(
        self,
        statistic: Statistic,
        observed: Array,
        estimate: Truth,
        local: Array,
        ceiling: Array,
    ) -> Array:
        """The largest p-value at random points, for samples whose decision is open."""
        region = Region(self.problem.constraints, statistic, estimate)
        best = local.copy()
        evaluations, alpha, rng = self.search
        low, high = region.box.T
        for point in rng.uniform(low, high, (evaluations - 1, len(low))):
            undecided = best < ceiling
            if alpha is not None:
                undecided &= (best <= alpha) & (alpha < ceiling)
            rows = np.flatnonzero(undecided)
            if not rows.size:
                break
            truth = region.truth(point, estimate[rows])
            found = self._at(statistic, observed[rows], truth, rows)
            best[rows] = np.maximum(best[rows], found)
        return best

    def _at(
        self, statistic: Statistic, observed: Array, truth: Truth, rows: Any
    ) -> Array:
        """The p-values of some samples, from the draws that could count."""
        bounding = self.bounding[rows]
        needed = may_count(bounding, observed[:, None]) | (not statistic.has_bound)
        sample, draw = np.nonzero(needed)
        values = np.full(bounding.shape, -np.inf)
        if sample.size:
            errors = self.errors[rows[sample] * bounding.shape[1] + draw]
            simulated = self.problem.simulate(truth[sample], errors, _TOLERANCE)
            values[needed] = simulated.value(statistic)
        return self._pvalue(statistic, observed, values, rows)

    def _pvalue(
        self, statistic: Statistic, observed: Array, values: Array, rows: Any
    ) -> Array:
        if statistic.has_bound:
            values = capped(values, self.bounding[rows], observed[:, None])
        return mc_pvalue(observed, values)


def _closed_forms(
    problem: Problem, statistic: Statistic, observed: Array, estimate: Truth, draws: int
) -> dict[str, Array]:
    at = estimate.rotated[0]
    _, found = large_sample_pvalues(problem.constraints, statistic, observed, at)
    if statistic.has_bound and not draws:
        found["bmc"] = problem.bound.normal_pvalue(observed)
    return found


def _check_statistics(statistics: Any) -> dict[str, Statistic]:
    if not isinstance(statistics, Mapping):
        names = statistics if isinstance(statistics, list | tuple) else [statistics]
        if any(map(callable, names)):
            raise TypeError("Give a function a name: statistics={'name': function}.")
        statistics = {name: name for name in names}
    if not statistics:
        raise ValueError("statistics is empty. Name at least one, such as 'lr'.")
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
