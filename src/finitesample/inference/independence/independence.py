"""Are the errors of different equations correlated? (chapter 2)"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from finitesample._checks import check_choice, check_count, counted
from finitesample._types import Array, Seed
from finitesample.inference import claims
from finitesample.inference.independence.harvey_phillips import (
    LARGE_SAMPLE,
    check_rows_for_f,
    dependence_notes,
)
from finitesample.inference.independence.independence_statistics import (
    INDUCED,
    STATISTICS,
    IndependenceStatistics,
    closed_forms,
    component_tests,
    f_degrees,
)
from finitesample.inference.sampling import check_batch, simulate_pivot
from finitesample.model import requirements
from finitesample.model.design import Design, Samples
from finitesample.model.estimation import MAX_STEPS
from finitesample.model.fit import singular_after, warn_unless_converged
from finitesample.model.linalg import correlation
from finitesample.model.system import System, check_system
from finitesample.reporting.result import Result
from finitesample.reporting.tables import Table
from finitesample.simulation.draws import check_draws, total_draws
from finitesample.simulation.errors import ErrorLaw, Errors, error_law
from finitesample.simulation.pvalues import mc_pvalue

_NAMES = {
    "lm": "LM",
    "lr": "LR",
    "f_min": "-log min p",
    "f_prod": "-sum log p",
    "fs_min": "-log min p (sequential)",
    "fs_prod": "-sum log p (sequential)",
}


class _Choice(NamedTuple):
    """A statistic, with its number of GLS steps."""

    statistic: str
    steps: int = 0

    @property
    def key(self) -> str:
        return f"qlr_{self.steps}" if self.steps else self.statistic


def independence_test(
    system: System,
    statistic: str = "qlr",
    *,
    iterations: int = 0,
    draws: int = 999,
    errors: Errors = "normal",
    rng: Seed = None,
    progress: bool | None = None,
) -> Result:
    r"""Test that the errors of different equations are uncorrelated.

    With :math:`r_{ij}` and :math:`\hat\sigma_i^2` from the OLS residuals, and
    :math:`\hat\Sigma^{(h)}` from those after :math:`h` GLS steps,

    .. math::
        LM = n\sum_{i>j} r_{ij}^2, \qquad
        QLR_h = n\log\frac{\prod_i\hat\sigma_i^2}{|\hat\Sigma^{(h)}|},

    and LR is QLR at convergence. LM is due to Breusch and Pagan (1980). The induced
    statistics combine the p-values of Harvey–Phillips tests, as :math:`-\log\min\pi_i`
    or :math:`-\sum\log\pi_i`: of each equation against all the others (``f_``), or
    against those after it (``fs_``).

    All are pivotal (Dufour and Khalaf 2000), so the Monte Carlo p-value is exact if
    the regressors are strictly exogenous and ``errors`` is the true law. The χ²
    p-value is asymptotic. Bonferroni's is conservative under normal errors; for a
    product of s p-values it is s times their geometric mean. Under normal errors the
    sequential F tests are independent, which gives their two statistics an exact
    closed form as well, ``"f"``. It is the main p-value when ``draws=0``.

    Parameters
    ----------
    system : System
    statistic : {"qlr", "lm", "lr", "f_min", "f_prod", "fs_min", "fs_prod"}
    iterations : int
        The number of GLS steps for ``"qlr"``.
    draws, errors, rng, progress
        See :ref:`simulation-options`.

    Returns
    -------
    Result
        ``details`` holds ``correlations``, of the OLS residuals. For ``"lr"`` it adds
        ``converged``, and for an induced statistic ``components``, the F tests that
        were combined.

    Examples
    --------
    >>> firms = fs.datasets.grunfeld().query("firm in ['Chrysler', 'IBM', 'Goodyear']")
    >>> system = fs.System.from_panel(
    ...     "invest ~ value + capital", firms, entity="firm", time="year"
    ... )
    >>> result = fs.independence_test(system, "lm", rng=0)
    >>> result.guarantee, list(result.pvalues.index)
    ('exact', ['asymptotic', 'mc'])
    """
    if label := re.fullmatch(r"qlr_(\d+)", str(statistic)):
        raise ValueError(
            f"{statistic!r} is how tables label QLR after some GLS steps. Use "
            f"statistic='qlr' with iterations={label[1]}."
        )
    check_choice("statistic", statistic, STATISTICS)
    steps = check_count("iterations", iterations, most=MAX_STEPS)
    if steps and statistic != "qlr":
        raise ValueError(
            f"iterations counts the GLS steps of 'qlr', and means nothing for "
            f"{statistic!r}. Leave it out."
        )
    choice = _Choice(statistic, steps)
    return _run(system, [choice], draws, errors, rng, progress)[choice.key]


def independence_table(
    system: System,
    *,
    iterations: int = 1,
    draws: int = 999,
    errors: Errors = "normal",
    rng: Seed = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Every statistic of :func:`independence_test`, on the same draws.

    The formulas and guarantees are those of that test (Dufour and Khalaf 2000). Each
    Monte Carlo p-value is exact on its own, but the smallest of them is not a p-value.

    Parameters
    ----------
    system : System
    iterations : int
        The number of GLS steps for the second QLR statistic.
    draws, errors, rng, progress
        See :ref:`simulation-options`.

    Returns
    -------
    DataFrame
        One row a statistic: ``qlr`` takes no GLS step, ``qlr_1`` takes ``iterations=1``
        and so on, and ``lr`` is left out where the likelihood has no maximum. The
        columns are the statistic, each kind of p-value (empty where it does not
        apply), and the guarantee of the Monte Carlo one, or with ``draws=0`` of the
        closed form.

    Examples
    --------
    >>> system = fs.System.from_panel(
    ...     "invest ~ value", fs.datasets.grunfeld(), entity="firm", time="year"
    ... )
    >>> list(fs.independence_table(system, draws=99, rng=0).index)
    ['lm', 'qlr', 'qlr_1', 'f_min', 'f_prod', 'fs_min', 'fs_prod']
    """
    check_system(system)
    choices = _all_choices(system._design, iterations)
    results = _run(system, choices, draws, errors, rng, progress)
    table = pd.DataFrame({key: result.pvalues for key, result in results.items()}).T
    kinds = ["asymptotic", "bonferroni", "bonferroni_geometric", "f", "mc"]
    table = table[[kind for kind in kinds if kind in table]]
    table.insert(0, "statistic", [result.statistic for result in results.values()])
    table["guarantee"] = [result.guarantee for result in results.values()]
    return Table(table)


def independence_pvalues(
    y: Any,
    x: Any,
    statistics: Sequence[str] | None = None,
    *,
    iterations: int = 1,
    draws: int = 999,
    errors: Errors = "normal",
    rng: Seed = None,
) -> dict[tuple[str, str], Array]:
    """The p-values of :func:`independence_table` for many samples at once.

    A :ref:`batch form <batch-forms>`, with the formulas of :func:`independence_test`
    (Dufour and Khalaf 2000). ``"mc"`` is exact and ``"asymptotic"`` is not. Under normal
    errors ``"f"`` is exact too, and Bonferroni's p-values are conservative.

    Parameters
    ----------
    y : array
        Of shape (samples, rows, equations).
    x
        The regressors, as for :class:`System`, the same in every sample.
    statistics : list of str, optional
        Row names of :func:`independence_table`; by default all.

    Returns
    -------
    dict
        From (statistic, kind of p-value) to an array with one entry a sample.

    Examples
    --------
    >>> y = np.random.default_rng(0).standard_normal((200, 25, 3))
    >>> pvalues = fs.independence_pvalues(y, np.ones(25), ["lm"], draws=19, rng=1)
    >>> list(pvalues), pvalues["lm", "mc"].shape
    ([('lm', 'asymptotic'), ('lm', 'mc')], (200,))
    """
    batch, system = check_batch(y, x)
    known = {c.key: c for c in _all_choices(system._design, iterations)}
    wanted = [statistics] if isinstance(statistics, str) else statistics or list(known)
    known["lr"] = _Choice("lr")
    choices = [known[check_choice("statistics", key, known)] for key in wanted]
    total, law = total_draws(len(batch), draws), error_law(errors)
    design = _checked_design(system, choices, rounded=False)

    observed = IndependenceStatistics(design, design.reduce(batch))
    simulated = _simulate(design, choices, law, total, rng, progress=False)
    pvalues: dict[tuple[str, str], Array] = {}
    for choice, null in zip(choices, simulated, strict=True):
        value = _observed_value(observed, choice)
        forms = closed_forms(observed, choice.statistic, value)
        if draws:
            forms["mc"] = mc_pvalue(value, null.reshape(len(batch), draws))
        pvalues |= {(choice.key, kind): p for kind, p in forms.items()}
    return pvalues


def _all_choices(design: Design, iterations: int) -> list[_Choice]:
    steps = check_count("iterations", iterations, most=MAX_STEPS)
    choices = [_Choice("lm"), _Choice("qlr")]
    choices += [_Choice("qlr", steps)] if steps else []
    choices += [_Choice("lr")] if requirements.likelihood_is_bounded(design) else []
    return choices + [_Choice(statistic) for statistic in INDUCED]


def _checked_design(
    system: System, choices: list[_Choice], *, rounded: bool = True
) -> Design:
    """The design without its shared regressors, if it can bear these statistics."""
    check_system(system)
    if system.p < 2:
        raise ValueError("A test of independence needs at least two equations.")
    statistics = {choice.statistic for choice in choices}
    if statistics & {"qlr", "lr"}:
        use_lm = " Or use independence_test with statistic='lm'."
        requirements.require_invertible_covariance(
            system, rounded=rounded, otherwise=use_lm
        )
    else:
        requirements.require_no_adding_up(system, rounded=rounded)
    if "lr" in statistics:
        requirements.require_bounded_likelihood(system._design, "statistic='qlr'")
    for statistic in sorted(statistics.intersection(INDUCED)):
        check_rows_for_f(system, component_tests(statistic, system.p))
    return system._design.without_shared()


def _simulate(
    design: Design,
    choices: list[_Choice],
    law: ErrorLaw,
    draws: int,
    rng: Seed,
    progress: bool | None,
) -> Array:
    """One row of simulated values for each statistic, all on the same draws."""

    def statistics(samples: Samples) -> Array:
        batch = IndependenceStatistics(design, samples)
        return np.column_stack([batch.value(*choice) for choice in choices])

    if not draws:
        return np.empty((len(choices), 0))
    return simulate_pivot(statistics, design, law, draws, rng, progress).T


def _observed_value(observed: IndependenceStatistics, choice: _Choice) -> Array:
    value = observed.value(*choice)
    if not np.isnan(value).any():
        return value
    if choice.steps or choice.statistic == "lr":
        raise ValueError(singular_after(choice.steps or None))
    raise ValueError(
        f"{choice.key!r} cannot be computed, because the residuals of some equations "
        "are collinear. Leave one out with system.drop."
    )


def _run(
    system: System,
    choices: list[_Choice],
    draws: int,
    errors: Errors,
    rng: Seed,
    progress: bool | None,
) -> dict[str, Result]:
    draws, law = check_draws(draws), error_law(errors)
    design = _checked_design(system, choices)
    review = claims.review_under(system, law, draws)
    observed = IndependenceStatistics(design, design.reduce(system._y.to_numpy()[None]))
    values = [_observed_value(observed, choice) for choice in choices]
    simulated = _simulate(design, choices, law, draws, rng, progress)
    return {
        choice.key: review.apply(_result(system, observed, choice, value, null, law))
        for choice, value, null in zip(choices, values, simulated, strict=True)
    }


def _result(
    system: System,
    observed: IndependenceStatistics,
    choice: _Choice,
    value: Array,
    simulated: Array,
    law: ErrorLaw,
) -> Result:
    statistic = float(value[0])
    forms = closed_forms(observed, choice.statistic, value)
    df = None if choice.statistic in INDUCED else system.p * (system.p - 1) // 2
    entries = claims.closed_form_pvalues(forms, law, LARGE_SAMPLE)
    headline = "f" if "f" in entries else next(iter(entries))
    if simulated.size:
        assumes, headline = claims.model_assumptions(law), "mc"
        entries["mc"] = claims.simulated_pvalue(statistic, simulated, assumes)
    return Result(
        title="Test of independence across equations",
        null_hypothesis=f"the errors of the {system.p} equations are uncorrelated",
        statistic_name=_NAMES.get(
            choice.statistic, f"QLR ({counted(choice.steps, 'GLS step')})"
        ),
        statistic=statistic,
        _entries=entries,
        _headline=headline,
        df=df,
        null_distribution=simulated.copy(),
        nobs=system.n,
        details=_details(system, observed, choice.statistic),
        notes=dependence_notes(law, len(simulated)),
    )


def _details(
    system: System, observed: IndependenceStatistics, statistic: str
) -> dict[str, Any]:
    names = list(system.equations)
    details: dict[str, Any] = {
        "correlations": Table(correlation(observed.ols.sigma[0])[0], names, names)
    }
    if statistic == "lr":
        warn_unless_converged(observed.ml)
        details["converged"] = bool(observed.ml.converged[0])
    if statistic in INDUCED:
        tests = component_tests(statistic, system.p)
        components = Table(
            [
                (observed.harvey_phillips(*test)[0], *f_degrees(observed.design, *test))
                for test in tests
            ],
            index=pd.Index(names[: len(tests)], name="equation"),
            columns=["statistic", "df1", "df2"],
        )
        components["pvalue"] = np.exp(observed.log_pvalues(statistic)[0])
        details["components"] = components
    return details
