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


def split_effects(text: str, formula: str) -> tuple[str, dict[str, str]]:
    """A right side with its fixed effects written as dummies, and each one's term."""
    plain, *effects = split_outside(text, "|")
    if not effects:
        return text, {}
    name = rf"\s*(`[^`]*`|[^\W\d][\w.]*(?:{BRACKETS})?)\s*"
    if effects[1:] or not re.fullmatch(rf"{name}([+:]{name})*", effects[0]):
        raise ValueError(
            f"The formula {formula!r} cannot be read. After one '|', name the fixed effects "
            "as in 'y ~ x | state + year', with 'state:year' for each pair."
        )
    terms = {}
    for effect in split_outside(effects[0], "+"):
        parts = [part.strip() for part in split_outside(effect, ":")]
        code = f"interaction({', '.join(parts)})" if parts[1:] else parts[0]
        terms[":".join(parts)] = code if code.startswith("C(") else f"C({code})"
    return " + ".join([plain, *terms.values()]), terms


def fixed_effects(
    terms: dict[str, str], columns: dict[Any, list[str]]
) -> FixedEffects | None:
    """Those with these terms, from the ``columns`` that each term of the formula made."""
    if not terms:
        return None
    own = read_terms(" + ".join(terms.values()), "", unused=[])
    return FixedEffects(tuple(terms), tuple(c for t in own for c in columns.get(t, ())))


def absorb(x: pd.DataFrame, effects: FixedEffects) -> tuple[pd.DataFrame, FixedEffects]:
    """The regressors, less any dummy or other column that the fixed effects span."""
    values, marked = x.to_numpy(), x.columns.isin(effects.columns)
    kept = np.zeros_like(marked)
    basis, kept[marked] = orthonormal_basis(values[:, marked])
    kept[~marked] = ~within_span(values[:, ~marked], basis)
    dummies, absorbed = x.columns[marked & kept], x.columns[~marked & ~kept]
    return x.loc[:, kept], FixedEffects(effects.terms, tuple(dummies), tuple(absorbed))
