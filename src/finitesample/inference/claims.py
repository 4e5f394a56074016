"""The guarantee that each kind of p-value has earned, decided in one place."""

from dataclasses import dataclass, replace

import numpy as np

from finitesample._checks import counted, quoted
from finitesample._types import Array
from finitesample.model.exogeneity import Echo, Tie, find_echo, find_tie
from finitesample.model.linalg import within_span
from finitesample.model.system import System
from finitesample.model.time_series import require_no_gaps
from finitesample.reporting.result import Guarantee, PValue, Result
from finitesample.simulation.errors import NORMAL, ErrorLaw
from finitesample.simulation.pvalues import mc_pvalue, ties_with

# What a closed form is worth under normal errors. Any other kind is an approximation.
_UNDER_NORMALITY: dict[str, Guarantee] = {
    "f": "exact",
    "wilks": "exact",
    "bonferroni": "conservative",
    "bonferroni_geometric": "conservative",
}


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


def normal_theory_pvalue(
    value: float, guarantee: Guarantee, law: ErrorLaw, large_sample: str
) -> PValue:
    """A closed form that has ``guarantee`` under normal errors alone.

    Under any other law it is at best asymptotic, on the terms of ``large_sample``.
    """
    if law.normal:
        return PValue(float(value), guarantee, model_assumptions(NORMAL))
    return PValue(float(value), "asymptotic", large_sample)


def closed_form_pvalues(
    forms: dict[str, Array], law: ErrorLaw, large_sample: str
) -> dict[str, PValue]:
    """The closed forms of a batch of one, with their claims.

    Not for an ``"f"`` that is only a bound or an approximation under normal errors.
    """
    return {
        kind: normal_theory_pvalue(p[0], _UNDER_NORMALITY[kind], law, large_sample)
        if kind in _UNDER_NORMALITY
        else PValue(float(p[0]), "asymptotic", large_sample)
        for kind, p in forms.items()
    }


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
    return _review(system, _why_not_exogenous(system))


def review_under(
    system: System, law: ErrorLaw, draws: int, *, hac: bool = False
) -> Review:
    """The review, with what autocorrelated errors add to it.

    ``hac`` says that the test's closed form allows for such errors.
    """
    cause = _why_not_exogenous(system)
    review = _review(system, cause)
    if not law.serial:
        return review
    require_no_gaps(system)
    if cause:
        raise ValueError(
            f"{cause}, so under autocorrelated errors it is correlated with the error, "
            "and this test would be wrong in a sample of any size. Remove the regressor, "
            "or add lags until the errors are independent and leave errors out."
        )
    if hac:
        return review
    if not draws:
        raise ValueError(
            "No closed-form p-value of this test allows for autocorrelated errors, "
            "however large the sample. Use draws=999."
        )
    note = (
        "Only a simulated p-value allows for autocorrelated errors. Unless their "
        "coefficient is zero, the others are wrong in a sample of any size."
    )
    return replace(review, notes=(note, *review.notes))


def model_notes(system: System) -> list[str]:
    """Notes of the rows that were left out, and of equations with no constant."""
    count, design = len(system.dropped), system._design
    notes = [f"Left out: {counted(count, 'incomplete row')}."] if count else []
    ones = np.ones(system.n)
    if without := [
        name
        for name, block in zip(system.equations, design.blocks, strict=True)
        if not within_span(ones, design.basis @ block)
    ]:
        notes.append(
            f"The regressors of {quoted(without)} include no constant, and none is "
            "added. If the model needs one, the p-values are wrong."
        )
    return notes


def from_the_past(found: Echo | Tie) -> str:
    """Say that a regressor is tied to the past of a dependent variable."""
    return f"Regressor {found.regressor!r} comes from past values of {found.equation!r}"


def not_exogenous_note(cause: str) -> str:
    """Say what ``cause``, a clause about one regressor, does to the guarantees."""
    return (
        f"{cause}, so it is not strictly exogenous, and no p-value here has a "
        "finite-sample guarantee."
    )


def _review(system: System, cause: str | None) -> Review:
    notes = model_notes(system)
    if cause:
        notes.append(not_exogenous_note(cause))
    return Review(tuple(notes), exogenous=not cause)


def _why_not_exogenous(system: System) -> str | None:
    """A clause on a regressor that is made from some equation's y, if there is one."""
    y, tables = system._y, system._distinct_x
    if echoes := [echo for x in tables if (echo := find_echo(y, x))]:
        echo = min(echoes, key=lambda echo: abs(echo.lag))
        if echo.lag == 0:
            raise _simultaneous(echo, "is")
        shift = counted(abs(echo.lag), "row")
        return f"Regressor {echo.regressor!r} is {echo.equation!r} shifted by {shift}"
    ties = [tie for x in tables if (tie := find_tie(y, x, system._complete))]
    for tie in ties:
        # In a single equation this is a fit that only a constant keeps from exact.
        if tie.same_row and system.p > 1:
            raise _simultaneous(tie, "comes from")
    if system._lagged_source:
        return "Regressor {!r} uses a lag of {!r}".format(*system._lagged_source)
    return from_the_past(ties[0]) if ties else None


def _simultaneous(found: Echo | Tie, verb: str) -> ValueError:
    return ValueError(
        f"Regressor {found.regressor!r} {verb} the dependent variable of equation "
        f"{found.equation!r}, so the equations are simultaneous and this test does not "
        "apply. Test the reduced form, or drop that equation."
    )
