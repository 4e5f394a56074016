"""Imposing restrictions by substitution, where none ties one equation to another."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import linalg

from finitesample._types import Array
from finitesample.model.hypotheses import Hypothesis
from finitesample.model.regressions import Regressions


def impose(model: Regressions, given: Hypothesis) -> tuple[Regressions, Array] | None:
    """The regressions on the coefficients that ``given`` leaves free, and a matrix M.

    All the coefficients, followed by a one, are M times the free ones followed by a one.
    There is no such system if a restriction is not a linear equality within one equation.
    """
    forms, owner = given.forms, model.design.owner
    if not given.is_linear_equality or any(
        np.ptp(owner[row[:-1] != 0]) for row in forms
    ):
        return None
    weights = forms[:, :-1] / np.linalg.norm(np.hstack(model.matrices), axis=0)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    solved = linalg.qr(weights, mode="r", pivoting=True)[1][: len(forms)]
    kept = np.setdiff1d(np.arange(len(owner) + 1), solved)
    if len(set(owner[kept[:-1]])) < model.p:
        return None
    substitution = np.eye(len(owner) + 1)[:, kept]
    substitution[solved] = -np.linalg.solve(forms[:, solved], forms[:, kept])

    y, x = model.y.copy(), {}
    for i, (name, table) in enumerate(model.x.items()):
        own, free = (
            table.to_numpy() @ substitution[:-1][owner == i],
            owner[kept[:-1]] == i,
        )
        names = [model.names[position][1] for position in kept[:-1][free]]
        x[name] = pd.DataFrame(own[:, :-1][:, free], table.index, names)
        y[name] -= own[:, -1]
    return replace(model, y=y, x=x), substitution
