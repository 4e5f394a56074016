"""Collecting a restriction test's p-values, each with the claim that it has earned."""

from typing import Any

import numpy as np
import pandas as pd

from finitesample._checks import counted, listing
from finitesample._types import Array
from finitesample.inference import claims
from finitesample.inference.coefficients.restriction_problem import Problem
from finitesample.inference.coefficients.restriction_search import Search
from finitesample.inference.coefficients.restriction_statistics import (
    Statistic,
    large_sample_pvalues,
    residual_df,
)
from finitesample.model.fit import coefficient_index, warn_unless_converged
from finitesample.model.linalg import correlation
from finitesample.model.restricted import RESTARTS
from finitesample.model.system import System
from finitesample.reporting.result import PValue, Result
from finitesample.reporting.tables import Table
from finitesample.simulation.pvalues import mc_pvalue

_LARGE_SAMPLE = (
    "the sample is large beside the number of equations, and the errors have the same "
    "covariance in every row and are independent across rows"
)
_NAMES = {
    "lr": "LR",
    "lr_star": "LR*",
    "qlr": "QLR",
    "wald_gls": "Wald",
    "wald_ml": "Wald (ML)",
}


class Report:
    """Starts from the data's statistic. The last p-value added is the headline."""

    def __init__(self, system: System, problem: Problem, statistic: Statistic) -> None:
        self.system, self.problem, self.statistic = system, problem, statistic
        data = problem.reduce(system._y.to_numpy()[None])
        value, self.estimate = problem.observe(data, statistic)
        self.observed = float(value[0])
        self.notes: list[str] = []
        self._entries: dict[str, PValue] = {}
        self._headline, self._simulated = "asymptotic", np.empty(0)
        self._assumes = claims.model_assumptions(problem.law)

        fits = [data.restricted(statistic.steps)]
        if statistic.kind != "lr_star":
            fits.append(data.unrestricted(statistic.steps))
        for fit in fits:
            warn_unless_converged(fit)
        self._details: dict[str, Any] = {
            "sigma": self._by_equation(fits[0].sigma[0]),
            "converged": all(fit.converged[0] for fit in fits),
        }
        if statistic.is_wald:
            self._details["textbook_wald"] = float(
                data.textbook_wald(statistic.steps)[0]
            )
        self._add_large_sample(value)
        self._describe_bound()
        if problem.hypothesis.nonlinear:
            self.notes.append(
                f"The restricted fit is the best from {RESTARTS + 1} starting points. "
                "Under nonlinear restrictions a better one may exist, and the p-values "
                "could then be too small."
            )

    def add_closed_bound(self, *, headline: bool) -> None:
        """The bound's p-value without simulation, if the statistic has a bound."""
        if self.statistic.has_bound:
            value = self.problem.bound.normal_pvalue(np.array([self.observed]))[0]
            self._entries["bmc"] = claims.normal_theory_pvalue(
                value, "conservative", self.problem.law, _LARGE_SAMPLE
            )
            self._headline = "bmc" if headline else self._headline

    def add_bound(self, simulated: Array) -> float:
        """The bounds Monte Carlo p-value, which is also returned."""
        entry = PValue(
            mc_pvalue(self.observed, simulated), "conservative", self._assumes
        )
        self._add("bmc", entry, simulated)
        return entry.value

    def add_local(self, simulated: Array) -> None:
        """The local Monte Carlo p-value."""
        assumes = f"the restricted estimates are near the truth, that {self._assumes}"
        entry = PValue(mc_pvalue(self.observed, simulated), "asymptotic", assumes)
        self._add("lmc", entry, simulated)

    def add_search(self, search: Search) -> None:
        """The maximized Monte Carlo p-value, with where it was sought and found."""
        found, factor = search.maximum, search.truth.factor[0]
        assumes = (
            "the region holds the true parameters, the search found the maximum, "
            + self._assumes
        )
        entry = PValue(found.pvalue, "maximized", assumes, at_least=found.stopped_early)
        self._add("mmc", entry, found.simulated)
        self._details |= {
            "region": search.region.describe(),
            "maximizer": self._by_equation(factor @ factor.T),
            "evaluations": found.evaluations,
            "stopped_early": found.stopped_early,
        }
        if search.region.shifted.any():
            moved = (search.truth.rotated - self.estimate.rotated)[0]
            shifts = self.problem.design.to_coefficients @ moved
            labelled = pd.Series(shifts, coefficient_index(self.system))
            self._details["coefficient_shifts"] = labelled[search.region.shifted]
        self.notes.append(
            f"Searched {counted(found.evaluations, 'point')} in this region: "
            f"{search.region.describe()}. The largest p-value was {self._place(search)}."
        )

    def result(self) -> Result:
        """Everything added so far."""
        kind, steps = self.statistic
        name = "statistic" if callable(kind) else _NAMES[kind]
        design, null = self.problem.design, self.problem.hypothesis.description
        if kind == "lr_star" and (design.k < design.rank).any():
            null += "; and no equation needs the regressors of another"
        return Result(
            title="Test of restrictions on the coefficients",
            null_hypothesis=null,
            statistic_name=name + (f" ({counted(steps, 'GLS step')})" if steps else ""),
            statistic=self.observed,
            _entries=self._entries,
            _headline=self._headline,
            df=self._df,
            null_distribution=self._simulated,
            nobs=self.system.n,
            details=self._details,
            notes=tuple(self.notes),
        )

    def _add(self, kind: str, entry: PValue, simulated: Array) -> None:
        self._entries[kind] = entry
        self._headline, self._simulated = kind, simulated

    def _add_large_sample(self, value: Array) -> None:
        constraints, at = self.problem.constraints, self.estimate.rotated[0]
        self._df, pvalues = large_sample_pvalues(constraints, self.statistic, value, at)
        for kind, pvalue in pvalues.items():
            self._entries[kind] = PValue(float(pvalue[0]), "asymptotic", _LARGE_SAMPLE)
        if self._df and self.statistic.is_wald:
            degrees = self._df, residual_df(constraints)
            self._details |= {"f": self.observed / self._df, "f_df": degrees}
        if self._df and constraints.is_degenerate(at):
            self.notes.append(
                "The restrictions have dependent gradients at the estimates. Unless one "
                "is repeated, the χ² law does not apply. Multiplying out a ratio can "
                "cause this, since it admits a zero numerator and denominator."
            )

    def _describe_bound(self) -> None:
        if not self.statistic.has_bound:
            self.notes.append("This statistic has no bound; only LR and LR* do.")
            return
        bound = self.problem.bound
        self._details["bound"] = {"k": bound.design.rank, "r": bound.r, "c": bound.c}
        if self.problem.hypothesis.is_linear_equality and self._df == bound.r * bound.c:
            self.notes.append(
                "The hypothesis is uniform linear, so the bound gives nothing away."
            )

    def _place(self, search: Search) -> str:
        """Where the maximum lay, in words."""
        if search.truth is self.estimate:
            return "at the restricted estimates"
        factor = search.truth.factor[0]
        unit, sds = correlation(factor @ factor.T)
        ratios = sds / np.linalg.norm(self.estimate.factor[0], axis=1)
        times = listing(f"{ratio:.2g}" for ratio in ratios)
        place = f"at standard deviations {times} times their estimates"
        pairs = unit[np.tril_indices(len(unit), -1)]
        if pairs.size:
            place += f", with correlations from {pairs.min():.3f} to {pairs.max():.3f}"
        return place + ", and with shifted coefficients" * bool(
            search.region.shifted.any()
        )

    def _by_equation(self, matrix: Array) -> pd.DataFrame:
        names = list(self.system.equations)
        return Table(matrix, names, names)
