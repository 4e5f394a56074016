"""Is one equation's error correlated with those of others? (chapter 2)"""

from collections.abc import Iterable

import numpy as np
from scipy import stats

from finitesample._checks import counted, listing, quoted
from finitesample._types import Array, Seed
from finitesample.inference import claims
from finitesample.inference.independence.independence_statistics import (
    IndependenceStatistics,
    f_degrees,
)
from finitesample.inference.sampling import simulate_pivot
from finitesample.model.design import Samples
from finitesample.model.inputs.names import locate, locate_all
from finitesample.model.requirements import require_no_adding_up
from finitesample.model.system import System, check_system
from finitesample.reporting.result import Result
from finitesample.simulation.draws import check_draws, draw_in_chunks
from finitesample.simulation.errors import ErrorLaw, Errors, error_law

LARGE_SAMPLE = (
    "the sample is large, and the errors have finite variances and are independent "
    "across rows and across equations"
)


def harvey_phillips_test(
    system: System,
    equation: str | int,
    others: Iterable[str | int] | str | int | None = None,
    *,
    draws: int = 999,
    errors: Errors = "normal",
    rng: Seed = None,
    progress: bool | None = None,
) -> Result:
    r"""Test that one equation's error is independent of the errors of others.

    Add the OLS residuals of the :math:`q` other equations to equation :math:`i`. If
    that lowers its sum of squared residuals from :math:`S_0` to :math:`S_1`,

    .. math:: F = \frac{(S_0 - S_1)/q}{S_1/(n - k_i - q)}.

    Under normal errors :math:`F` has exactly the F law, however the other equations
    are related among themselves (Harvey and Phillips 1982).

    Under any other law the p-value is simulated. For a frozen SciPy law, only this
    equation's error is redrawn and the others are held at their observed values, so
    the test is exact for the same null hypothesis. A function such as
    :func:`multivariate_t` may tie the equations together. All are then redrawn, and
    the test is exact for the narrower null that no two equations are correlated.

    Parameters
    ----------
    system : System
    equation : str or int
    others : list of str or int, optional
        By default, all the other equations.
    draws, errors, rng, progress
        See :ref:`simulation-options`.

    Returns
    -------
    Result
        ``details`` holds the name of the ``equation``, and those of the ``others``.

    Examples
    --------
    >>> system = fs.System.from_panel(
    ...     "invest ~ value + capital", fs.datasets.grunfeld(), entity="firm", time="year"
    ... )
    >>> result = fs.harvey_phillips_test(system, "General Electric", "Westinghouse")
    >>> result.df, result.guarantee, result.pvalue < 0.001
    ((1, 16), 'exact', True)
    """
    check_system(system)
    draws, law = check_draws(draws), error_law(errors)
    notes = dependence_notes(law, draws)
    own, rest = _positions(system, equation, others)
    check_rows_for_f(system, [(own, rest)])
    require_no_adding_up(system, [own, *rest])
    review = claims.review_under(system, law, draws)
    design, y = system._design.without_shared(), system._y.to_numpy()

    def f_statistic(samples: Samples) -> Array:
        return IndependenceStatistics(design, samples).harvey_phillips(own, rest)

    def redraw_one_equation(generator: np.random.Generator, size: int) -> Array:
        samples = np.repeat(y[None], size, axis=0)
        samples[..., own] = law.draw(generator, (size, system.n))
        return f_statistic(design.reduce(samples))

    name, names = system.equations[own], [system.equations[i] for i in rest]
    statistic = float(f_statistic(design.reduce(y[None]))[0])
    if np.isnan(statistic):
        raise ValueError(
            f"The residuals of {quoted([name, *names])} are collinear. Test against "
            "fewer equations, or leave one out with system.drop."
        )
    df = f_degrees(design, own, rest)
    closed_form = stats.f.sf(statistic, *df)
    entries = {
        "f": claims.normal_theory_pvalue(closed_form, "exact", law, LARGE_SAMPLE)
    }
    null = f"the error of {name} is independent of those of {listing(names)}"

    simulated = np.empty(0)
    if draws:
        if law.independent and not law.normal:
            simulated = draw_in_chunks(
                redraw_one_equation,
                draws,
                rng,
                floats_per_draw=y.size,
                progress=progress,
            )
        else:
            simulated = simulate_pivot(f_statistic, design, law, draws, rng, progress)
        if not law.independent:
            null = (
                f"the errors of the {system.p} equations are uncorrelated, against a "
                f"correlation of {name} with {listing(names)}"
            )
        assumes = claims.model_assumptions(law)
        entries["mc"] = claims.simulated_pvalue(statistic, simulated, assumes)

    result = Result(
        title="Harvey–Phillips test",
        null_hypothesis=null,
        statistic_name="F",
        statistic=statistic,
        _entries=entries,
        _headline="mc" if draws and not law.normal else "f",
        df=df,
        null_distribution=simulated,
        nobs=system.n,
        details={"equation": name, "others": tuple(names)},
        notes=notes,
    )
    return review.apply(result)


def dependence_notes(law: ErrorLaw, draws: int) -> tuple[str, ...]:
    """A caution for laws under which errors can be uncorrelated and yet dependent."""
    # Autocorrelated errors get their caution from claims.review_under.
    if law.independent or law.serial:
        return ()
    if not law.spherical:
        return (
            "Only the simulated p-value allows for errors that are uncorrelated but "
            "dependent. If yours are, the others are wrong in a sample of any size.",
        )
    if not draws:
        raise ValueError(
            "Multivariate t errors are dependent even when they are uncorrelated, so "
            "no closed-form p-value is valid, however large the sample. Use draws=999."
        )
    return (
        "Under multivariate t errors, only the simulated p-value is valid. The others "
        "are shown for comparison, and are wrong in a sample of any size.",
    )


def check_rows_for_f(system: System, tests: list[tuple[int, list[int]]]) -> None:
    """Refuse tests whose extended regressions would have no degrees of freedom."""
    own, rest = min(tests, key=lambda test: f_degrees(system._design, *test)[1])
    left = f_degrees(system._design, own, rest)[1]
    if left < 1:
        raise ValueError(
            f"There are too few rows to test {system.equations[own]!r} against "
            f"{counted(len(rest), 'other equation')}: that needs at least "
            f"{system.n + 1 - left} rows, and there are {system.n}. Use fewer "
            "equations, or independence_test with statistic='lm'."
        )


def _positions(
    system: System, equation: object, others: object
) -> tuple[int, list[int]]:
    own = locate(equation, system.equations, "equation")
    if others is None:
        rest = [i for i in range(system.p) if i != own]
    else:
        rest = locate_all(others, system.equations, "equation")
    if own in rest:
        raise ValueError(
            f"{system.equations[own]!r} cannot be tested against itself. "
            "Remove it from others."
        )
    if not rest:
        raise ValueError("The test needs at least one other equation to test against.")
    return own, rest
