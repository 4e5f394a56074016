"""The fixed effects in ``y ~ x | state + year``: dummies, which tables leave out."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from finitesample.inputs.formula_text import BRACKETS, read_terms, split_outside
from finitesample.linalg import orthonormal_basis, within_span


class FixedEffects(NamedTuple):
    """Those of one equation. Pickled systems name this class, so it must not move."""

    terms: tuple[str, ...]
    columns: tuple[str, ...]
    """The constant and the dummies."""
    absorbed: tuple[str, ...] = ()
    """Regressors that were left out, being combinations of those."""


def split_effects(text: str, formula: str) -> tuple[str, list[Any]]:
    """A right side with its fixed effects written as dummies, and the terms of those."""
    plain, *effects = split_outside(text, "|")
    if not effects:
        return text, []
    name = rf"\s*(`[^`]*`|[^\W\d][\w.]*(?:{BRACKETS})?)\s*"
    if effects[1:] or not re.fullmatch(rf"{name}([+:]{name})*", effects[0]):
        raise ValueError(
            f"The formula {formula!r} cannot be read. After one '|', name the fixed effects "
            "as in 'y ~ x | state + year', with 'state:year' for each pair."
        )
    dummies = re.sub(
        name, lambda m: m[1] if m[1][:2] == "C(" else f"C({m[1]})", effects[0]
    )
    return f"{plain} + {dummies}", list(read_terms(dummies, formula))


def fixed_effects(
    effects: list[Any], columns: dict[Any, list[str]]
) -> FixedEffects | None:
    """Those with these terms, from the ``columns`` that each term of the formula made."""
    wanted = [{"1", *(factor.expr for factor in term.factors)} for term in effects]
    dummies = [
        name
        for term, names in columns.items()
        if any({factor.expr for factor in term.factors} <= each for each in wanted)
        for name in names
    ]
    spelt = (re.sub(rf"\bC({BRACKETS})", lambda m: m[1][1:-1], str(t)) for t in effects)
    return FixedEffects(tuple(spelt), tuple(dummies)) if effects else None


def absorb(x: pd.DataFrame, effects: FixedEffects) -> tuple[pd.DataFrame, FixedEffects]:
    """The regressors, less any dummy or other column that the fixed effects span."""
    values, marked = x.to_numpy(), x.columns.isin(effects.columns)
    kept = np.zeros_like(marked)
    basis, kept[marked] = orthonormal_basis(values[:, marked])
    kept[~marked] = ~within_span(values[:, ~marked], basis)
    dummies, absorbed = x.columns[marked & kept], x.columns[~marked & ~kept]
    return x.loc[:, kept], FixedEffects(effects.terms, tuple(dummies), tuple(absorbed))
