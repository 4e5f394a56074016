"""Is one equation's error correlated with those of others? (chapter 2)"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import stats

from finitesample._checks import counted, listing, quoted
from finitesample._types import Array, Seed
from finitesample.inference.claims import Assumptions, Grounds, Tolerates
from finitesample.inference.evidence import Evidence, NullLaw
from finitesample.inference.monte_carlo import MonteCarlo
from finitesample.inference.unknown_rho import over_rho
from finitesample.inputs.names import locate, locate_all
from finitesample.linalg import solve
from finitesample.model.design import Design, Samples
from finitesample.model.estimation import BatchFit, ols
from finitesample.model.regressions import Regressions
from finitesample.model.requirements import require_no_adding_up
from finitesample.model.system import System, unpack
from finitesample.reporting.result import Result
from finitesample.simulation.errors import Errors

_LARGE_SAMPLE = (
    "the sample is large, and the errors have finite variances and are independent "
    "across rows and across equations"
)


def f_statistic(
    design: Design, fit: BatchFit, equation: int, others: Sequence[int]
) -> Array:
    """The F statistic for adding the others' OLS residuals V to one equation."""
    n, others = design.n, list(others)
    product = n * fit.sigma
    explained_by_x = design.blocks[equation].T @ fit.residuals[..., others]
    v_m_v = product[:, others][..., others] - explained_by_x.mT @ explained_by_x
    v_u = product[:, others, equation]
    gain = (v_u * solve(v_m_v, v_u[..., None])[..., 0]).sum(axis=1)
    left = product[:, equation, equation] - gain
    numerator, denominator = f_degrees(design, equation, others)
    left = np.where(left > 0, left, np.nan)
    return (np.maximum(gain, 0) / numerator) / (left / denominator)


def f_degrees(design: Design, equation: int, others: Sequence[int]) -> tuple[int, int]:
    """The degrees of freedom of a Harvey–Phillips statistic."""
    return len(others), design.n - int(design.k[equation]) - len(others)


@over_rho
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
    the test is exact for the same null hypothesis, provided that this equation's error
    itself has the law. That asks more than :math:`U = WJ'`: an error that mixes in the
    shocks of an equation outside ``others`` has another law. A function such as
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
    >>> import finitesample as fs
    >>> system = fs.System.from_panel(
    ...     "invest ~ value + capital", fs.datasets.grunfeld(), entity="firm", time="year"
    ... )
    >>> result = fs.harvey_phillips_test(system, "General Electric", "Westinghouse")
    >>> result.df, result.guarantee, result.pvalue < 0.001
    ((1, 16), 'exact', True)
    """
    mc = MonteCarlo.on_data(unpack(system), draws, errors, rng, progress)
    model, law = mc.model, mc.law
    own, rest = _positions(model, equation, others)
    check_rows_for_f(model, [(own, rest)])
    require_no_adding_up(model, [own, *rest])
    assumed = independence_assumptions(mc)
    design = model.design.without_shared()

    def f_of(samples: Samples) -> Array:
        return f_statistic(design, ols(design, samples), own, rest)

    def with_own_error(drawn: Array, _which: object) -> Array:
        samples = np.repeat(mc.y, len(drawn), axis=0)
        samples[..., [own]] = drawn
        return f_of(design.reduce(samples))

    name, names = model.equations[own], [model.equations[i] for i in rest]
    statistic, df = f_of(design.reduce(mc.y)), f_degrees(design, own, rest)
    if np.isnan(statistic).any():
        raise ValueError(
            f"The residuals of {quoted([name, *names])} are collinear. Test against "
            "fewer equations, or leave one out with system.drop."
        )
    assumes = None
    if law.independent and not law.normal:
        assumes = (
            f"the regressors are strictly exogenous and the errors of {name} itself are "
            f"{law.description}, with no other equation's shocks mixed in"
        )
        simulated = mc.resample(with_own_error, 1, mc.y.size)
    else:
        simulated = mc.pivot(f_of, design)
    laws = {
        "f": NullLaw(Grounds.NORMAL_LAW, stats.f.sf(statistic, *df)),
        "mc": NullLaw(Grounds.PIVOT, draws=simulated, assumes=assumes),
    }
    null = f"the error of {name} is independent of those of {listing(names)}"
    if mc.draws and not law.independent:
        null = (
            f"the errors of the {model.p} equations are uncorrelated, against a "
            f"correlation of {name} with {listing(names)}"
        )
    return Evidence("F", statistic, laws, df).result(
        assumed, "Harvey–Phillips test", null, equation=name, others=tuple(names)
    )


def independence_assumptions(mc: MonteCarlo) -> Assumptions:
    """The terms of any test of independence: uncorrelated errors are not enough."""
    return mc.assumptions(large_sample=_LARGE_SAMPLE, tolerates=Tolerates.NOTHING)


def check_rows_for_f(model: Regressions, tests: list[tuple[int, list[int]]]) -> None:
    """Refuse tests whose extended regressions would have no degrees of freedom."""
    own, rest = min(tests, key=lambda test: f_degrees(model.design, *test)[1])
    left = f_degrees(model.design, own, rest)[1]
    if left < 1:
        raise ValueError(
            f"There are too few rows to test {model.equations[own]!r} against "
            f"{counted(len(rest), 'other equation')}: that needs at least "
            f"{model.n + 1 - left} rows, and there are {model.n}. Use fewer "
            "equations, or independence_test with statistic='lm'."
        )


def _positions(
    model: Regressions, equation: object, others: object
) -> tuple[int, list[int]]:
    own = locate(equation, model.equations, "equation")
    if others is None:
        rest = [i for i in range(model.p) if i != own]
    else:
        rest = locate_all(others, model.equations, "equation")
    if own in rest:
        raise ValueError(
            f"{model.equations[own]!r} cannot be tested against itself. "
            "Remove it from others."
        )
    if not rest:
        raise ValueError("The test needs at least one other equation to test against.")
    return own, rest
