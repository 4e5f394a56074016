"""From RBC = D to the form Y = ZB + U that a sign-flip test needs, with its checks."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from finitesample._checks import counted, quoted
from finitesample.inference.sign_flip.flips import Flips
from finitesample.inference.uniform.uniform_hypothesis import (
    UniformHypothesis,
    read_uniform_hypothesis,
)
from finitesample.linalg import SINGULAR, orthonormal_basis, residual
from finitesample.model.regressions import Regressions


def read_flips(
    model: Regressions, x: pd.DataFrame, R: Any, C: Any, D: Any, statistic: str
) -> tuple[UniformHypothesis, Flips]:
    """The hypothesis, and the sample with the hypothesized part of XBC taken out."""
    hypothesis = read_uniform_hypothesis(*_padded(model, x), R, C, D, rounded=False)
    (n, k), (r, c) = x.shape, hypothesis.D.shape
    _check_rows(n, k, r, c, statistic)
    if statistic == "lr":
        # A determinant does need the residuals' own covariance to be regular.
        read_uniform_hypothesis(model, x, hypothesis.R, hypothesis.C, hypothesis.D)
    _check_each_has_error(model, hypothesis)

    rotation, _ = orthonormal_basis(np.hstack([hypothesis.directions, np.eye(k)]))
    tested, free = np.hsplit(hypothesis.design.basis[:n] @ rotation, [r])
    y = model.y.to_numpy() @ hypothesis.C - tested @ hypothesis.target
    return hypothesis, Flips(residual(y, free), free, tested, statistic)


def _padded(model: Regressions, x: pd.DataFrame) -> tuple[Regressions, pd.DataFrame]:
    """The system with one more row for each equation, which holds only its error.

    It has the same estimates, and never too few rows or a singular covariance. So R, C
    and D can be read against it, however many equations there are.
    """
    errors = np.diag(np.sqrt(np.diag(model.samples.outside[0])))
    y = pd.DataFrame(np.vstack([model.y, errors]), columns=model.y.columns)
    longer = x.reset_index(drop=True).reindex(y.index, fill_value=0.0)
    return replace(model, y=y, x=dict.fromkeys(model.x, longer)), longer


def _check_rows(n: int, k: int, r: int, c: int, statistic: str) -> None:
    """Refuse a sample that the regressors and their flipped copies could fit exactly."""
    width = 2 * k - r
    needed = width + (c if statistic == "lr" else 1)
    if n < needed:
        copies = f", and flipped copies of the {k - r} not tested" if r < k else ""
        remedy = (
            "Use statistic='diagonal', which allows any number of equations"
            if n > width
            else "Add rows, or remove regressors"
        )
        raise ValueError(
            f"There are too few rows to test {counted(c, 'equation')} with "
            f"{counted(k, 'regressor')}{copies}: that needs at least {needed} rows, "
            f"and there are {n}. {remedy}."
        )


def _check_each_has_error(model: Regressions, hypothesis: UniformHypothesis) -> None:
    outside = model.samples.outside[0]
    for weights in hypothesis.C.T:
        if weights @ outside @ weights < SINGULAR * (weights**2 @ np.diag(outside)):
            raise ValueError(
                f"Equations {quoted(np.array(model.equations)[weights != 0])} add up: "
                "a column of C combines them so that no error is left, as with shares "
                "that sum to one. Remove that column."
            )
