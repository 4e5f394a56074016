"""The guarantee that each kind of p-value has earned, decided in one place."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from finitesample._checks import counted
from finitesample._types import Array
from finitesample.model.exogeneity import find_echo, find_hidden_lag
from finitesample.model.system import System
from finitesample.reporting.result import Guarantee, PValue, Result
from finitesample.simulation.errors import NORMAL, ErrorLaw
from finitesample.simulation.pvalues import mc_pvalue, ties_with


def model_assumptions(law: ErrorLaw) -> str:
    """What a finite-sample claim about a regression rests on."""
    return f"the regressors are strictly exogenous and the errors are {law.description}"


def simulated_pvalue(observed: float, simulated: Array, assumes: str) -> PValue:
    """The Monte Carlo p-value of a pivotal statistic.

    Ties and failed draws count against rejection, so with either the test is
    conservative and no longer exact.
    """
    distinct = len(np.unique(simulated)) == len(simulated)
    clean = (
        distinct and not (ties_with(observed, simulated) | np.isnan(simulated)).any()
    )
    guarantee: Guarantee = "exact" if clean else "conservative"
    return PValue(mc_pvalue(observed, simulated), guarantee, assumes)


def chi_square_pvalue(statistic: float, df: int, assumes: str) -> PValue:
    """The large-sample p-value."""
    return PValue(float(stats.chi2.sf(statistic, df)), "asymptotic", assumes)


def normal_theory_pvalue(
    value: float, guarantee: Guarantee, law: ErrorLaw, large_sample: str
) -> PValue:
    """A closed form that has ``guarantee`` under normal errors alone.

    Under any other law it is at best asymptotic, on the terms of ``large_sample``.
    """
    if law.normal:
        return PValue(float(value), guarantee, model_assumptions(NORMAL))
    return PValue(float(value), "asymptotic", large_sample)


@dataclass(frozen=True)
class Review:
    """What a system's data means for the claims of any test on it."""

    notes: tuple[str, ...]
    exogenous: bool

    def apply(self, result: Result) -> Result:
        """The result with these notes, and with no claim that the data rules out."""
        entries = result._entries
        if not self.exogenous:
            assumes = (
                "the sample is large, and the model is stable with errors that are "
                "independent over time and have a constant variance"
            )
            entries = {
                key: replace(entry, guarantee="asymptotic", assumes=assumes)
                for key, entry in entries.items()
            }
        return replace(result, _entries=entries, notes=result.notes + self.notes)


def review_system(system: System) -> Review:
    """Look for dropped rows, and for regressors that cannot be strictly exogenous."""
    notes = dropped_notes(system)
    tables = {id(x): x for x in system._x.values()}.values()
    echoes = [echo for x in tables if (echo := find_echo(system._y, x))]
    cause = None
    if system._lagged_source:
        cause = "Regressor {!r} uses a lag of {!r}".format(*system._lagged_source)
    if echoes:
        echo = min(echoes, key=lambda echo: abs(echo.lag))
        if echo.lag == 0:
            raise ValueError(
                f"Regressor {echo.regressor!r} is the dependent variable of equation "
                f"{echo.equation!r}, so the equations are simultaneous and this test "
                "does not apply. Test the reduced form, or drop that equation."
            )
        shift = counted(abs(echo.lag), "row")
        cause = f"Regressor {echo.regressor!r} is {echo.equation!r} shifted by {shift}"
    if cause:
        notes.append(not_exogenous_note(cause))
    return Review(tuple(notes), exogenous=not cause)


def review_regression(system: System) -> Review:
    """The review of one equation, with a search for lags of y in disguise."""
    review, (x,) = review_system(system), system._x.values()
    hidden = find_hidden_lag(system._y.iloc[:, 0], x) if review.exogenous else None
    if hidden is None:
        return review
    note = not_exogenous_note(from_the_past(hidden, system))
    return Review((*review.notes, note), exogenous=False)


def dropped_notes(system: System) -> list[str]:
    """A note of the rows that were left out, if any were."""
    count = len(system.dropped)
    return [f"Left out: {counted(count, 'incomplete row')}."] if count else []


def from_the_past(regressor: str, system: System) -> str:
    """Say that a regressor is tied to the past of the system's one equation."""
    return f"Regressor {regressor!r} comes from past values of {system.equations[0]!r}"


def not_exogenous_note(cause: str) -> str:
    """Say what ``cause``, a clause about one regressor, does to the guarantees."""
    return (
        f"{cause}, so it is not strictly exogenous, and no p-value here has a "
        "finite-sample guarantee."
    )
