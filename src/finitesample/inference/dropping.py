"""Leaving out an equation of a system that adds up, for the robust Wald test."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from finitesample._checks import quoted, warn
from finitesample.model.adding_up import AddingUp, find_adding_up
from finitesample.model.linalg import orthonormal_basis
from finitesample.model.names import locate


@dataclass(frozen=True, eq=False)
class Reduction:
    """The equations that a test keeps, and why the others went."""

    kept: list[str]
    dropped: tuple[str, ...]
    identity: AddingUp | None
    """The first way in which the whole system was found to add up."""
    notes: tuple[str, ...]


def reduce_system(
    y: pd.DataFrame, x: pd.DataFrame, regressor: str, drop: object
) -> Reduction:
    """Drop the equations that the user names, or else one for each adding-up."""
    basis = orthonormal_basis(x.to_numpy())[0]
    first = find_adding_up(y, x, basis)
    dropped, notes = [], []
    if drop is None:
        found = first
        while found:
            _check_testable(found, regressor)
            dropped.append(found.spare)
            notes.append(_note(found, [found.spare]))
            if not found.exact:
                warn(f"{notes[-1]} Pass drop={found.spare!r} to confirm the choice.")
            rest = y.drop(columns=dropped)
            found = find_adding_up(rest, x, basis) if rest.shape[1] > 1 else None
    else:
        dropped = _named(drop, list(y.columns))
        rest = y.drop(columns=dropped)
        remaining = find_adding_up(rest, x, basis)
        if remaining and (remaining.exact or (dropped and _idle(first, dropped))):
            raise ValueError(_still_singular(remaining, first, dropped))
        if first and dropped and not _idle(first, dropped):
            _check_testable(first, regressor)
            notes.append(_note(first, dropped))
        elif dropped:
            notes.append(
                f"Dropped as asked: {quoted(dropped)}. No adding-up was found for it, "
                "so the test says nothing of what was dropped."
            )
        if remaining:
            notes.append(
                f"Equations {quoted(remaining.equations)} {remaining.manner} and were "
                "kept as asked, so the statistic depends on rounding error."
            )
    kept = [name for name in y.columns if name not in dropped]
    return Reduction(kept, tuple(dropped), first, tuple(notes))


def _named(drop: object, equations: list[str]) -> list[str]:
    keys = drop if isinstance(drop, Iterable) and not isinstance(drop, str) else [drop]
    positions = sorted({locate(key, equations, "equation") for key in keys})
    if len(positions) == len(equations):
        raise ValueError("drop leaves no equation to test. Keep at least one.")
    return [equations[i] for i in positions]


def _idle(identity: AddingUp | None, dropped: list[str]) -> bool:
    """Whether all the dropped equations have weight zero in the identity."""
    return identity is not None and not identity.weights[dropped].any()


def _check_testable(identity: AddingUp, regressor: str) -> None:
    if regressor in identity.total.index:
        raise ValueError(
            f"The coefficients of {regressor!r} cannot all be zero, because equations "
            f"{quoted(identity.equations)} add up to a total that includes it. Test "
            "another regressor, or state the coefficients' values with "
            f"uniform_linear_test on system.drop({identity.spare!r})."
        )


def _still_singular(
    remaining: AddingUp, first: AddingUp | None, dropped: list[str]
) -> str:
    if dropped and _idle(first, dropped):
        cause = f"Cannot drop only {quoted(dropped)}, of weight zero: equations"
    else:
        cause = "The equations that drop keeps have a singular covariance:"
    return (
        f"{cause} {quoted(remaining.equations)} still {remaining.manner}. Drop one of "
        f"those, such as {remaining.spare!r}, or leave drop out."
    )


def _note(identity: AddingUp, dropped: list[str]) -> str:
    terms = [f"{w:.3g} {name}" for name, w in identity.weights.items() if w]
    parts = [f"{c:.3g} {name}" for name, c in identity.total.items()]
    effect = "the same" if identity.exact else "nearly the same"
    return (
        f"The equations {identity.manner}: {_sum(terms)} = {_sum(parts)}. Dropped "
        f"{quoted(dropped)}; any of non-zero weight gives {effect} statistic."
    )


def _sum(terms: list[str]) -> str:
    """Write ``K + 2 L - E`` for the terms ``1 K``, ``2 L`` and ``-1 E``."""
    if len(terms) > 6:
        terms = [*terms[:2], "...", terms[-1]]
    text = ""
    for term in terms:
        sign = " - " if term.startswith("-") else " + "
        text += sign + term.removeprefix("-").removeprefix("1 ")
    return text.removeprefix(" + ").strip() or "0"
