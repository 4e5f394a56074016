"""The fixed effects in ``y ~ x | state + year``: dummies, which tables leave out."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from finitesample.inputs.formula_text import BRACKETS, read_terms, split_outside
from finitesample.inputs.terms import factors_of
from finitesample.linalg import orthonormal_basis, within_span


class FixedEffects(NamedTuple):
    """Those of one equation. Pickled systems name this class, so it must not move."""

    terms: tuple[str, ...]
    columns: tuple[str, ...]
    """The constant and the dummies."""
    absorbed: tuple[str, ...]
    """Regressors that were left out, being combinations of those."""


def split_effects(text: str, formula: str) -> tuple[str, list[str]]:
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
    return f"{plain} + {dummies}", [str(term) for term in read_terms(dummies, formula)]


def absorb(x: pd.DataFrame, terms: list[str]) -> tuple[pd.DataFrame, FixedEffects]:
    """The regressors, less any dummy or other column that the fixed effects span."""
    wanted = [{"Intercept"}, *(set(factors_of(term)) for term in terms)]
    marked = np.array([set(factors_of(name)) in wanted for name in x.columns])
    values, kept = x.to_numpy(), np.zeros(x.shape[1], bool)
    basis, kept[marked] = orthonormal_basis(values[:, marked])
    kept[~marked] = ~within_span(values[:, ~marked], basis)
    spelt = tuple(
        re.sub(rf"\bC({BRACKETS})", lambda m: m[1][1:-1], term) for term in terms
    )
    found = FixedEffects(
        spelt, tuple(x.columns[marked & kept]), tuple(x.columns[~marked & ~kept])
    )
    return x.loc[:, kept], found
