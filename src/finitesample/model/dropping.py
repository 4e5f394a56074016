"""Leaving out an equation of a system that adds up, for the robust Wald test."""

from dataclasses import dataclass

import pandas as pd

from finitesample._checks import quoted
from finitesample.inputs.adding_up import AddingUp, find_adding_up
from finitesample.inputs.findings import Finding, report
from finitesample.inputs.names import locate_all
from finitesample.linalg import orthonormal_basis


@dataclass(frozen=True, eq=False)
class Reduction:
    """The equations that a test keeps, and why the others went."""

    kept: list[str]
    dropped: tuple[str, ...]
    identity: AddingUp | None
    """The first way in which the whole system was found to add up."""
    complete: bool
    """Whether the equations kept determine those dropped."""
    notes: tuple[str, ...]


def reduce_system(
    y: pd.DataFrame, x: pd.DataFrame, regressor: str, drop: object
) -> Reduction:
    """Drop the equations that the user names, or else one for each adding-up."""
    identities, notes = _identities(y, x), []
    if drop is None:
        dropped = [identity.spare for identity in identities]
    else:
        dropped = _named(drop, list(y.columns))
        remaining = _identities(y.drop(columns=dropped), x) if dropped else identities
        if remaining:
            futile = bool(dropped) and len(remaining) >= len(identities)
            notes.append(_accept_or_refuse(remaining[0], dropped, futile))

    complete = len(dropped) <= len(identities)
    if not complete:
        notes.append(
            f"Dropped as asked: {quoted(dropped)}. No adding-up was found to account "
            "for that. Unless you know of one, the test is about the other equations "
            "alone."
        )
    elif dropped:
        for identity in identities:
            _check_testable(identity, regressor)
        notes.append(_note(identities, dropped))
        if drop is None and not all(identity.exact for identity in identities):
            choice = dropped[0] if len(dropped) == 1 else dropped
            report(
                Finding.DROPPED_FOR_ROUNDED_SUM,
                f"{notes[-1]} Pass drop={choice!r} to confirm the choice.",
            )
    kept = [name for name in y.columns if name not in dropped]
    first = next(iter(identities), None)
    return Reduction(kept, tuple(dropped), first, complete, tuple(notes))


def _identities(y: pd.DataFrame, x: pd.DataFrame) -> list[AddingUp]:
    """Each adding-up, found among the equations that those before it leave."""
    basis, identities = orthonormal_basis(x.to_numpy())[0], []
    while y.shape[1] > 1 and (found := find_adding_up(y, x, basis)):
        identities.append(found)
        y = y.drop(columns=found.spare)
    return identities


def _named(drop: object, equations: list[str]) -> list[str]:
    positions = locate_all(drop, equations, "equation")
    if len(positions) == len(equations):
        raise ValueError("drop leaves no equation to test. Keep at least one.")
    return [equations[i] for i in positions]


def _accept_or_refuse(remaining: AddingUp, dropped: list[str], futile: bool) -> str:
    """The note for an adding-up that the user's choice leaves, if it can be left."""
    state = f"{quoted(remaining.equations)} still {remaining.manner}"
    if not (futile or remaining.exact):
        return f"Equations {state}, so the statistic depends on rounding error."
    cause = (
        f"It does not help to drop {quoted(dropped)}, of weight zero"
        if futile
        else "The equations that drop keeps have a singular covariance"
    )
    raise ValueError(
        f"{cause}: {state}. Drop one of those, such as {remaining.spare!r}, or leave "
        "drop out."
    )


def _check_testable(identity: AddingUp, regressor: str) -> None:
    if regressor in identity.total.index:
        raise ValueError(
            f"The coefficients of {regressor!r} cannot all be zero, because equations "
            f"{quoted(identity.equations)} add up to a total that includes it. Test "
            "another regressor, or state the coefficients' values with "
            f"uniform_linear_test on system.drop({identity.spare!r})."
        )


def _note(identities: list[AddingUp], dropped: list[str]) -> str:
    facts = [
        f"The equations {one.manner}: {_sum(one.weights)} = {_sum(one.total)}."
        for one in identities
    ]
    but = "" if all(one.exact for one in identities) else ", but for the rounding"
    return (
        f"{' '.join(facts)} Dropped {quoted(dropped)}; dropping another of non-zero "
        f"weight instead gives the same statistic{but}."
    )


def _sum(multipliers: "pd.Series[float]") -> str:
    """Write a weighted sum such as ``K + 2 L - E``, without the middle if it is long."""
    terms = [
        ("- " if value < 0 else "+ ") + f"{abs(value):.3g} {name}".removeprefix("1 ")
        for name, value in multipliers[multipliers != 0].items()
    ]
    if len(terms) > 6:
        terms = [*terms[:2], "+ ...", terms[-1]]
    return " ".join(terms).removeprefix("+ ") or "0"
