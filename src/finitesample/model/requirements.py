"""What a system must satisfy for an estimator or a test to make sense."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from finitesample._checks import counted, quoted
from finitesample._types import Array
from finitesample.model.adding_up import find_adding_up, singular_combination
from finitesample.model.design import Design
from finitesample.model.estimation import ols
from finitesample.model.linalg import first_dependency, orthonormal_basis, within_span

if TYPE_CHECKING:
    from finitesample.model.system import System

MAX_EQUATIONS = 500
MAX_COEFFICIENTS = 5_000


def check_size(equations: int, coefficients: int) -> None:
    """Refuse a system whose matrices would not fit in memory."""
    if equations > MAX_EQUATIONS or coefficients > MAX_COEFFICIENTS:
        raise ValueError(
            f"The system has {counted(equations, 'equation')} and "
            f"{counted(coefficients, 'coefficient')}; the limits are "
            f"{MAX_EQUATIONS:,} and {MAX_COEFFICIENTS:,}. Check that each row of the "
            "data is an observation, or split the system."
        )


def check_regressors(x: pd.DataFrame, where: str) -> None:
    """Refuse regressors that are absent, collinear, or as many as the rows."""
    n, k = x.shape
    if k == 0:
        raise ValueError(
            f"There are no regressors in {where}. Add at least a constant."
        )
    if n <= k:
        raise ValueError(
            f"There are too few rows for {where}: with {counted(k, 'regressor')} it "
            f"needs at least {k + 1} rows, and has {n}. Add rows or remove regressors."
        )
    dependent = x.columns[first_dependency(x.to_numpy())]
    if len(dependent) == 1:
        raise ValueError(
            f"Regressor {dependent[0]!r} of {where} is zero in every row. Remove it."
        )
    if len(dependent):
        raise ValueError(
            f"Regressors {quoted(dependent)} of {where} are collinear. "
            "Remove one of them."
        )


def check_not_exact(y: pd.DataFrame, x: pd.DataFrame) -> None:
    """Refuse a column of ``y`` that the regressors ``x`` fit with no error."""
    exact = y.columns[within_span(y.to_numpy(), orthonormal_basis(x.to_numpy())[0])]
    if len(exact):
        raise ValueError(
            f"Equation {exact[0]!r} is fitted exactly by its regressors, so it has no "
            "error to test. Remove the equation, or the regressor that repeats it."
        )


def check_no_exact_sample(y: Array, basis: Array) -> None:
    """Refuse a sample, one a column of ``y``, that ``basis`` fits with no error."""
    exact = np.flatnonzero(within_span(y, basis))
    if exact.size:
        raise ValueError(
            f"Sample {exact[0]} of y is fitted exactly by the regressors, so it has no "
            "error to test. Remove it."
        )


def require_no_adding_up(
    system: "System", equations: Sequence[int] | None = None, *, rounded: bool = True
) -> None:
    """Refuse dependent variables that add up, exactly or (if ``rounded``) to rounding."""
    y = system._y if equations is None else system._y.iloc[:, list(equations)]
    design = system._design
    x = pd.DataFrame(np.hstack([table.to_numpy() for table in system._distinct_x]))
    # All the regressors together may leave too few rows to tell, where the shared
    # ones do not.
    for rank in sorted({design.shared, design.rank}):
        if found := find_adding_up(y, x, design.basis[:, :rank], rounded=rounded):
            raise _singular(found.equations, found.manner, found.spare)


def require_invertible_covariance(
    system: "System", *, rounded: bool = True, otherwise: str = ""
) -> None:
    """Refuse a system whose OLS residuals have a singular covariance.

    ``otherwise`` is one more remedy, for when the cause is too few rows.
    """
    check_rows_for_covariance(system._design, otherwise)
    require_no_adding_up(system, rounded=rounded)
    weights = singular_combination(ols(system._design, system._samples).sigma[0])
    if weights is not None:
        names = [system.equations[i] for i in np.flatnonzero(weights)]
        raise _singular(names, "add up", names[-1])


def check_rows_for_covariance(design: Design, otherwise: str = "") -> None:
    """Refuse a design with too few rows to estimate an invertible covariance."""
    if design.n < design.p + design.shared:
        raise ValueError(
            f"There are too few rows to invert the covariance of {design.p} equations "
            f"that share {counted(design.shared, 'regressor')}: that needs at least "
            f"{design.p + design.shared} rows, and there are {design.n}. "
            f"Add rows, or drop equations.{otherwise}"
        )


def check_rows_for_equations(n: int, k: int, c: int, why: str = "") -> None:
    """Refuse a sample too short for the residuals of c equations to be independent."""
    if n < k + c:
        raise ValueError(
            f"There are too few rows to test {counted(c, 'equation')} with "
            f"{counted(k, 'regressor')}: that needs at least {k + c} rows, and there "
            f"are {n}. {why}Add rows, or drop equations."
        )


def likelihood_is_bounded(design: Design) -> bool:
    """Whether n - rank[X_1 ... X_p] >= p, without which some combination fits exactly."""
    return design.n - design.rank >= design.p


def require_bounded_likelihood(design: Design, instead: str) -> None:
    """Refuse a likelihood with no maximum; ``instead`` names what to use."""
    if not likelihood_is_bounded(design):
        # A rank of n says only that there are n regressors or more, so count them.
        own = int((design.k - design.shared).sum())
        count = design.rank if design.rank < design.n else design.shared + own
        least = "at least" if design.rank < design.n else "up to"
        raise ValueError(
            f"The likelihood has no maximum: {design.p} equations with {count} "
            f"regressors between them need {least} {count + design.p} rows, and there "
            f"are {design.n}. Use {instead}, which takes a fixed number of GLS steps."
        )


def _singular(names: list[str], manner: str, spare: str) -> ValueError:
    return ValueError(
        f"Equations {quoted(names)} {manner}: a combination of them has no error, as "
        "with shares that sum to one, so their covariance is singular. Leave one "
        f"out with system.drop({spare!r})."
    )
