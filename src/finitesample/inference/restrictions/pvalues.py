"""The bound, the local test and the search, for one data set or for a study."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from finitesample._checks import check_choice, check_probability, counted, listing, warn
from finitesample._types import Array
from finitesample.inference.claims import Grounds, model_assumptions
from finitesample.inference.evidence import Evidence, NullLaw
from finitesample.inference.monte_carlo import MonteCarlo
from finitesample.inference.restrictions.draws import (
    METHODS,
    Draws,
    Observed,
    ReplayedDraws,
    RestrictedSystem,
)
from finitesample.inference.restrictions.regions import (
    LEAST_DELTA,
    NuisanceBox,
    NullParameters,
    SigmaSet,
    critical_sphericity,
)
from finitesample.inference.restrictions.search import (
    Region,
    RestrictionHill,
    default_points,
)
from finitesample.inference.restrictions.statistics import (
    RestrictionStatistics,
    Statistic,
    degrees_of_freedom,
    residual_df,
)
from finitesample.linalg import correlation
from finitesample.reporting.tables import Table
from finitesample.simulation.climb import Summits, climb
from finitesample.simulation.draws import child_seeds
from finitesample.simulation.pvalues import mc_pvalue
from finitesample.simulation.search import check_stopping

# The search goes over the same draws many times, so it holds them in memory.
_MOST_FLOATS_HELD = 50_000_000
_HIGHEST_PEAK = "the restricted fit is the highest peak of the likelihood"


class Search(NamedTuple):
    """Where a search looked, and what it found."""

    region: Region
    found: Summits
    stopped_early: bool
    """Whether the first sample's p-value passed alpha."""


class RestrictionTest:
    """A method and its options, checked."""

    def __init__(
        self,
        system: RestrictedSystem,
        mc: MonteCarlo,
        method: str | None,
        alpha: float | None,
        evaluations: int,
        delta: float | None,
    ) -> None:
        check_stopping(alpha, evaluations)
        self.system, self.mc = system, mc
        self.alpha, self.evaluations = alpha, evaluations
        inequality = system.hypothesis.has_inequality
        default = "bmc" if inequality else "lmc"
        self.method = check_choice(
            "method", default if method is None else method, METHODS
        )
        if self.method == "lmc" and inequality:
            raise ValueError(
                "A local Monte Carlo test of an inequality is not valid, even in large "
                "samples. Use method='bmc' or 'mmc'."
            )
        self.delta = 0.0 if delta is None else self._check_delta(delta)
        self.seed, for_starts, for_set = child_seeds(mc.rng, 3)
        """Of the test's own draws."""
        self._starts = np.random.default_rng(for_starts)
        if self.delta:
            self._critical = critical_sphericity(
                system.design, system.law, self.delta, for_set, mc.progress
            )

    def closed_forms(self, statistic: Statistic, data: Observed) -> Evidence:
        """The evidence before any draws."""
        system, at = self.system, data.estimate.rotated[0]
        df, laws = degrees_of_freedom(system.constraints, statistic, at), {}
        if df:
            laws["asymptotic"] = NullLaw(Grounds.LIMIT, stats.chi2.sf(data.value, df))
        if df and statistic.is_wald:
            f = data.value / df
            pvalues = stats.f.sf(f, df, residual_df(system.constraints))
            laws["f"] = NullLaw(Grounds.LIMIT, pvalues, aside=True, statistic=("F", f))
        if statistic.has_bound and not self.mc.draws:
            bound, aside = system.bound.normal_pvalue(data.value), self.method == "lmc"
            laws["bmc"] = NullLaw(Grounds.NORMAL_BOUND, bound, aside=aside)
        condition = _HIGHEST_PEAK if system.hypothesis.nonlinear else ""
        return Evidence(statistic.name, data.value, laws, df, condition=condition)

    def simulated(
        self, statistic: Statistic, data: Observed, draws: Draws | ReplayedDraws
    ) -> tuple[dict[str, NullLaw], Search | None]:
        """The simulated p-values that the method brings, and the search if one ran."""
        laws, enough = {}, np.ones(len(data.value))
        if statistic.has_bound:
            laws["bmc"] = NullLaw(Grounds.BOUND, draws=draws.bounding)
            enough = mc_pvalue(data.value, draws.bounding)
        level = round(self.alpha - self.delta, 12) if self.alpha else np.nan
        rejected = statistic.has_bound & (enough <= level)
        if self.method == "bmc" or (self.mc.real and rejected.all()):
            return laws, None

        local = draws.local(statistic, data.value, data.estimate)
        assumes = model_assumptions(self.system.law)
        if not self.system.hypothesis.has_inequality:
            near = f"the restricted estimates are near the truth, that {assumes}"
            laws["lmc"] = NullLaw(Grounds.LOCAL, draws=local, assumes=near)
        if self.method == "lmc":
            return laws, None

        region: Region = NuisanceBox(self.system.constraints, statistic, data.estimate)
        assumes = f"the search found the maximum, {assumes}"
        if self.delta:
            region = SigmaSet(data.estimate, data.products, self._critical)
        else:
            assumes = f"the region holds the true parameters, {assumes}"
        held = draws if isinstance(draws, Draws) else draws.held()
        found = climb(
            RestrictionHill(held, statistic, data.value, region),
            local,
            np.where(rejected, 0, np.fmin(enough, np.nextafter(level, 1))),
            self.evaluations,
            self._starts,
            self.mc.progress,
        )
        early = bool(level < found.pvalues[0] < enough[0])
        pvalues = found.pvalues
        if self.delta:
            pvalues = np.minimum(pvalues + self.delta, 1).round(15)
        laws["mmc"] = NullLaw(
            Grounds.SEARCH,
            pvalues,
            draws=found.simulated,
            assumes=assumes,
            at_least=early,
        )
        return laws, Search(region, found, early)

    def _check_delta(self, given: float) -> float:
        delta = check_probability("delta", given)
        if self.method != "mmc" or not self.mc.draws:
            fault = "belongs to the search. Give method='mmc' and a positive number of draws"
        elif obstacle := self.system.against_delta(self.mc.y):
            fault = obstacle
        elif delta < LEAST_DELTA:
            fault = (
                f"must be at least {LEAST_DELTA:g}, or its confidence set would take too "
                "many draws. Raise it"
            )
        elif delta >= (self.alpha or 1):
            fault = (
                "is added to the p-value, so the test could never reject at alpha. Make it "
                "smaller than alpha"
            )
        else:
            return delta
        raise ValueError(f"delta {fault}, or leave delta out.")


def restriction_evidence(
    mc: MonteCarlo,
    system: RestrictedSystem,
    statistic: Statistic,
    method: str | None,
    alpha: float | None = None,
    evaluations: int | None = None,
    delta: float | None = None,
) -> Evidence:
    """The whole test on one data set, with its notes and details."""
    budget = default_points(system, statistic) if evaluations is None else evaluations
    test = RestrictionTest(system, mc, method, alpha, budget, delta)
    _check_possible(system, statistic, test.method, mc.draws)
    data = system.reduce(mc.y)
    observed = system.observe(data, statistic)
    evidence = test.closed_forms(statistic, observed)
    notes, details = _describe_fits(system, data, statistic, evidence.df)
    if mc.draws:
        common = ReplayedDraws(system, mc, test.seed)
        laws, search = test.simulated(statistic, observed, common)
        evidence = replace(evidence, laws={**evidence.laws, **laws})
        if search:
            note, more = _describe_search(system, search, test.delta)
            notes, details = [*notes, note], details | more
            if search.found.rising[0]:
                warn_of_rising("the p-value")
        elif test.method not in laws:
            notes.append("The bound rejects at alpha, so nothing more was run.")
    return replace(evidence, notes=notes, details=details)


def _check_possible(
    system: RestrictedSystem, statistic: Statistic, method: str, draws: int
) -> None:
    design = system.design
    most = _MOST_FLOATS_HELD // (design.p * (design.rank + design.p))
    if method == "mmc" and draws > most:
        raise ValueError(
            f"draws is {draws:,}, past the limit for a search on a system of this "
            f"size. Use {most:,} or fewer."
        )
    if statistic.has_bound:
        return
    name = (
        "A function of the coefficients"
        if callable(statistic.kind)
        else repr(statistic.kind)
    )
    inequality = system.hypothesis.has_inequality
    if method == "bmc":
        raise ValueError(
            f"{name} has no bound: only 'lr' and 'lr_star' do. Use one of those, or "
            + ("method='mmc'." if inequality else "method='lmc' or 'mmc'.")
        )
    if not draws and (inequality or callable(statistic.kind)):
        raise ValueError(
            f"{name} has no closed-form p-value for this hypothesis. Give a positive "
            "number of draws, or use statistic='lr'."
        )


def warn_of_rising(what: str) -> None:
    """Say that a search was cut short."""
    warn(
        f"The search ran out of points with {what} still rising, so the maximum is "
        "probably higher. Raise evaluations."
    )


def _describe_fits(
    system: RestrictedSystem,
    data: RestrictionStatistics,
    statistic: Statistic,
    df: Any,
) -> tuple[list[str], dict[str, Any]]:
    """The notes and details that the data gives before any draws."""
    fits, notes = [data.restricted(statistic.steps)], []
    if statistic.kind != "lr_star":
        fits.append(data.unrestricted(statistic.steps))
    details: dict[str, Any] = {
        "sigma": _by_equation(system, fits[0].sigma[0]),
        "converged": all(fit.converged[0] for fit in fits),
    }
    if statistic.is_wald:
        details["textbook_wald"] = float(data.wald(statistic.steps).textbook[0])
    if df and statistic.is_wald:
        details["f"] = float(data.value(statistic)[0] / df)
        details["f_df"] = df, residual_df(system.constraints)
    if df and system.constraints.is_degenerate(fits[0].rotated[0]):
        notes.append(
            "The restrictions have dependent gradients at the estimates. Unless one "
            "is repeated, the χ² law does not apply. Multiplying out a ratio can "
            "cause this, since it admits a zero numerator and denominator."
        )
    if statistic.has_bound:
        bound = system.bound
        details["bound"] = {"k": bound.design.rank, "r": bound.r, "c": bound.c}
        if system.hypothesis.is_linear_equality and df == bound.r * bound.c:
            notes.append(
                "The hypothesis is uniform linear, so the bound gives nothing away."
            )
    else:
        notes.append("This statistic has no bound; only LR and LR* do.")
    if system.hypothesis.nonlinear:
        notes.append(
            "The restricted fit is the best from several starting points. Under "
            "nonlinear restrictions a better one may exist, and the p-values could then "
            "be too small."
        )
    return notes, details


def _describe_search(
    system: RestrictedSystem, search: Search, delta: float
) -> tuple[str, dict[str, Any]]:
    """Where the maximum was sought and found: a note, and details."""
    region, found, stopped_early = search
    truth = estimate = region.estimate
    if not np.isnan(found.points).all():
        truth = region.truth(np.arange(1), found.points)
    details: dict[str, Any] = {
        "region": region.describe()
        if isinstance(region, NuisanceBox)
        else f"the estimate, and a {100 * (1 - delta):.10g}% confidence set for the "
        "covariance of the errors, up to scale",
        "maximizer": _by_equation(system, truth.factor[0] @ truth.factor[0].T),
        "evaluations": found.evaluations,
        "stopped_early": stopped_early,
    }
    place = (
        "at the restricted estimates" if truth is estimate else _place(truth, estimate)
    )
    if isinstance(region, NuisanceBox) and region.shifted.any():
        shifts = system.design.to_coefficients @ (truth.rotated - estimate.rotated)[0]
        labelled = pd.Series(shifts, system.model.coefficients)
        details["coefficient_shifts"] = labelled[region.shifted]
        place += "" if truth is estimate else ", and with shifted coefficients"
    note = (
        f"Searched {counted(found.evaluations, 'point')} in this region: "
        f"{details['region']}. The largest p-value was {place}."
    )
    return f"{note} To it was added delta = {delta:g}." if delta else note, details


def _place(truth: NullParameters, estimate: NullParameters) -> str:
    factor = truth.factor[0]
    unit, sds = correlation(factor @ factor.T)
    ratios = sds / np.linalg.norm(estimate.factor[0], axis=1)
    times = listing(f"{ratio:.2g}" for ratio in ratios)
    place = f"at standard deviations {times} times their estimates"
    pairs = unit[np.tril_indices(len(unit), -1)]
    if pairs.size == 1:
        place += f", with a correlation of {pairs[0]:.3f}"
    elif pairs.size:
        place += f", with correlations from {pairs.min():.3f} to {pairs.max():.3f}"
    return place


def _by_equation(system: RestrictedSystem, matrix: Array) -> pd.DataFrame:
    names = list(system.model.equations)
    return Table(matrix, names, names)
