"""Are the errors of different equations correlated? (chapter 2)"""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from finitesample._checks import check_choice, check_count, counted
from finitesample._types import Array, Seed
from finitesample.inference.claims import Grounds
from finitesample.inference.evidence import Evidence, NullLaw, study_pvalues
from finitesample.inference.harvey_phillips import (
    check_rows_for_f,
    f_degrees,
    f_statistic,
    independence_assumptions,
)
from finitesample.inference.monte_carlo import MonteCarlo
from finitesample.inference.unknown_rho import over_rho
from finitesample.linalg import correlation, log_det
from finitesample.model import requirements
from finitesample.model.design import Design, Samples
from finitesample.model.estimation import (
    MAX_STEPS,
    BatchFit,
    feasible_gls,
    maximum_likelihood,
    ols,
)
from finitesample.model.fit import singular_after, warn_unless_converged
from finitesample.model.regressions import Regressions
from finitesample.model.review import Review
from finitesample.model.system import System, unpack
from finitesample.reporting.result import Result
from finitesample.reporting.tables import Table
from finitesample.reporting.words import with_key_columns, with_keys
from finitesample.simulation.errors import Errors

INDUCED = ("f_min", "f_prod", "fs_min", "fs_prod")
STATISTICS = ("lm", "qlr", "lr", "cd", *INDUCED)


class IndependenceStatistics:
    """Computes each statistic on demand, sharing the work that they have in common."""

    def __init__(self, design: Design, samples: Samples) -> None:
        self.design, self.samples = design, samples
        self.ols = ols(design, samples)

    def value(self, statistic: str, steps: int = 0) -> Array:
        """One of ``STATISTICS``. Each rejects when it is far from zero."""
        if statistic == "lm":
            return self.design.n * (self._correlations**2).sum(axis=1)
        if statistic == "cd":
            r = self._correlations
            return np.sqrt(self.design.n / r.shape[1]) * r.sum(axis=1)
        if statistic == "qlr":
            fit = feasible_gls(self.design, self.samples, steps) if steps else self.ols
            return self._likelihood_ratio(fit)
        if statistic == "lr":
            return self._likelihood_ratio(self.ml)
        # The paper's 1 - min p and 1 - prod p round to 1; the logs rank the same way.
        evidence = -self.log_pvalues(statistic)
        return (
            evidence.max(axis=1) if statistic.endswith("min") else evidence.sum(axis=1)
        )

    @cached_property
    def ml(self) -> BatchFit:
        return maximum_likelihood(self.design, self.samples)

    def log_pvalues(self, statistic: str) -> Array:
        """The log p-values that an induced statistic combines, one column a test."""
        return self._sequential if statistic.startswith("fs") else self._against_all

    @cached_property
    def _against_all(self) -> Array:
        return self._log_pvalues_of(component_tests("f", self.design.p))

    @cached_property
    def _sequential(self) -> Array:
        return self._log_pvalues_of(component_tests("fs", self.design.p))

    def f_test(self, equation: int, others: list[int]) -> tuple[Array, int, int]:
        """A Harvey–Phillips statistic, with its degrees of freedom."""
        f = f_statistic(self.design, self.ols, equation, others)
        return f, *f_degrees(self.design, equation, others)

    def _log_pvalues_of(self, tests: list[tuple[int, list[int]]]) -> Array:
        return np.column_stack([f_log_sf(*self.f_test(*test)) for test in tests])

    @cached_property
    def _correlations(self) -> Array:
        """Those of the OLS residuals, one column a pair of equations."""
        rows, columns = np.tril_indices(self.design.p, -1)
        return correlation(self.ols.sigma)[0][:, rows, columns]

    def _likelihood_ratio(self, fit: BatchFit) -> Array:
        _, scale = correlation(self.ols.sigma)
        # In units of the OLS residuals, the restricted determinant is 1.
        relative = fit.sigma / (scale[:, :, None] * scale[:, None, :])
        return np.maximum(-self.design.n * log_det(relative), 0.0)


def component_tests(statistic: str, p: int) -> list[tuple[int, list[int]]]:
    """The (equation, others) pairs behind an induced statistic."""
    if statistic.startswith("fs"):
        return [(i, list(range(i + 1, p))) for i in range(p - 1)]
    return [(i, [j for j in range(p) if j != i]) for i in range(p)]


def f_log_sf(f: Array, numerator: int, denominator: int) -> Array:
    """The log of an F p-value, which stays finite where the p-value underflows."""
    pvalue = special.fdtrc(numerator, denominator, f)
    far = pvalue < 1e-290
    result = np.log(np.where(far, 1.0, pvalue))
    if far.any():
        # The incomplete beta function's series, whose terms are close to geometric.
        a, b = denominator / 2, numerator / 2
        x = denominator / (denominator + numerator * f[far])
        first = a * np.log(x) + b * np.log1p(-x) - np.log(a) - special.betaln(a, b)
        result[far] = first - np.log1p(-x * (a + b) / (a + 1))
    return result


def closed_forms(
    batch: IndependenceStatistics, statistic: str, value: Array
) -> dict[str, Array]:
    """The p-values that need no simulation, by kind, for a batch of statistics."""
    p = batch.design.p
    if statistic == "cd":
        return {"asymptotic": 2 * special.ndtr(-abs(value))}
    if statistic not in INDUCED:
        return {"asymptotic": special.chdtrc(p * (p - 1) // 2, value)}
    pvalues = np.exp(batch.log_pvalues(statistic))
    count = pvalues.shape[1]
    if statistic.endswith("prod"):
        # A product this small needs one factor no larger than the geometric mean.
        forms = {"bonferroni": np.minimum(count * np.exp(-value / count), 1)}
    else:
        forms = {"bonferroni": np.minimum(count * pvalues.min(axis=1), 1)}
    if statistic == "fs_min":
        shares = 0.5 ** np.minimum(np.arange(1, count + 1), count - 1)
        forms["bonferroni_geometric"] = np.minimum((pvalues / shares).min(axis=1), 1)
        # The sequential tests are independent: Tippett's rule here, and Fisher's below.
        forms["f"] = special.betainc(1, count, pvalues.min(axis=1))
    if statistic == "fs_prod":
        forms["f"] = special.chdtrc(2 * count, 2 * value)
    return forms


_NAMES = {
    "lm": "LM",
    "lr": "LR",
    "cd": "CD",
    "f_min": "-log min p",
    "f_prod": "-sum log p",
    "fs_min": "-log min p (sequential)",
    "fs_prod": "-sum log p (sequential)",
}
_GROUNDS = {
    "asymptotic": Grounds.LIMIT,
    "bonferroni": Grounds.NORMAL_BOUND,
    "bonferroni_geometric": Grounds.NORMAL_BOUND,
    "f": Grounds.NORMAL_LAW,
}


class _Choice(NamedTuple):
    """A statistic, with its number of GLS steps."""

    statistic: str
    steps: int = 0

    @property
    def key(self) -> str:
        return f"qlr_{self.steps}" if self.steps else self.statistic


@over_rho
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
        CD = \sqrt{\frac{2n}{p(p-1)}}\sum_{i>j} r_{ij}, \qquad
        QLR_h = n\log\frac{\prod_i\hat\sigma_i^2}{|\hat\Sigma^{(h)}|},

    and LR is QLR at convergence. LM is due to Breusch and Pagan (1980). CD, due to
    Pesaran (2004), is two-sided, and is standard normal in large samples. The induced
    statistics combine the p-values of Harvey–Phillips tests, as :math:`-\log\min\pi_i`
    or :math:`-\sum\log\pi_i`: of each equation against all the others (``f_``), or
    against those after it (``fs_``).

    All are pivotal (Dufour and Khalaf 2000), so the Monte Carlo p-value is exact if
    the regressors are strictly exogenous and ``errors`` is the true law. The χ² or
    normal p-value is asymptotic. Bonferroni's is conservative under normal errors; for a
    product of s p-values it is s times their geometric mean. Under normal errors the
    sequential F tests are independent, which gives their two statistics an exact
    closed form as well, ``"f"``. It is the main p-value when ``draws=0``. Under
    :func:`multivariate_t` or :func:`autoregressive` every closed form is ``"invalid"``.

    Choose the statistic before you see the data. Against many weak correlations LM has
    more power than QLR, and CD has more still if they share a sign; but CD misses
    correlations that cancel. Against one strong link, QLR can beat LM, and ``"f_min"``
    can beat both. LM and CD also work with more equations than rows.

    Parameters
    ----------
    system : System
    statistic : {"qlr", "lm", "lr", "cd", "f_min", "f_prod", "fs_min", "fs_prod"}
    iterations : int
        The number of GLS steps for ``"qlr"``.
    draws, errors, rng, progress
        See :ref:`simulation-options`.

    Returns
    -------
    Result
        ``details`` holds ``correlations``, of the OLS residuals. For ``"lr"`` it adds
        ``converged``, and for an induced statistic ``components``, the F tests that
        were combined, whose own p-values assume normal errors.

    Examples
    --------
    >>> import finitesample as fs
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
    mc = MonteCarlo.on_data(unpack(system), draws, errors, rng, progress)
    (result,) = _results(mc, [_Choice(statistic, steps)])[0].values()
    return result


@over_rho
def independence_table(
    system: System,
    *,
    iterations: int = 1,
    draws: int = 999,
    errors: Errors = "normal",
    rng: Seed = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Every statistic of :func:`independence_test` but CD, on the same draws.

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
        closed form. Under a law that makes the closed forms wrong in a sample of any
        size, one more column, ``closed_forms``, calls them ``"invalid"``.

    Examples
    --------
    >>> import finitesample as fs
    >>> system = fs.System.from_panel(
    ...     "invest ~ value", fs.datasets.grunfeld(), entity="firm", time="year"
    ... )
    >>> list(fs.independence_table(system, draws=99, rng=0).index)
    ['lm', 'qlr', 'qlr_1', 'f_min', 'f_prod', 'fs_min', 'fs_prod']
    """
    mc = MonteCarlo.on_data(unpack(system), draws, errors, rng, progress)
    results, review = _results(mc, _all_choices(mc.model.design, iterations))
    table = pd.DataFrame({key: result.pvalues for key, result in results.items()}).T
    table = table[[kind for kind in (*_GROUNDS, "mc") if kind in table]]
    table.insert(0, "statistic", [result.statistic for result in results.values()])
    table["guarantee"] = [result.guarantee for result in results.values()]
    if any("invalid" in set(r.summary()["guarantee"]) for r in results.values()):
        table["closed_forms"] = "invalid"
    keys = [*table.index, *table.columns]
    return with_keys(Table(table), keys).noting(review.under_table(system.n))


@over_rho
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
        Row names of :func:`independence_table`, by default all of them; or ``"cd"``.

    Returns
    -------
    dict
        From (statistic, kind of p-value) to an array with one entry a sample.

    Examples
    --------
    >>> import numpy as np
    >>> import finitesample as fs
    >>> y = np.random.default_rng(0).standard_normal((200, 25, 3))
    >>> pvalues = fs.independence_pvalues(y, np.ones(25), ["lm"], draws=19, rng=1)
    >>> list(pvalues), pvalues["lm", "mc"].shape
    ([('lm', 'asymptotic'), ('lm', 'mc')], (200,))
    """
    mc = MonteCarlo.on_samples(y, x, draws, errors, rng)
    known = {c.key: c for c in _all_choices(mc.model.design, iterations)}
    wanted = [statistics] if isinstance(statistics, str) else statistics or list(known)
    known |= {name: _Choice(name) for name in ("lr", "cd")}
    choices = [known[check_choice("statistics", key, known)] for key in wanted]
    return study_pvalues(_evidence(mc, _observe(mc, choices), choices))


def _all_choices(design: Design, iterations: int) -> list[_Choice]:
    steps = check_count("iterations", iterations, most=MAX_STEPS)
    choices = [_Choice("lm"), _Choice("qlr")]
    choices += [_Choice("qlr", steps)] if steps else []
    choices += [_Choice("lr")] if requirements.likelihood_is_bounded(design) else []
    return choices + [_Choice(statistic) for statistic in INDUCED]


def _observe(mc: MonteCarlo, choices: list[_Choice]) -> IndependenceStatistics:
    """The samples without their shared regressors, if they can bear these statistics."""
    model, rounded = mc.model, mc.real
    if model.p < 2:
        raise ValueError("A test of independence needs at least two equations.")
    statistics = {choice.statistic for choice in choices}
    if statistics & {"qlr", "lr"}:
        use_lm = " Or use independence_test with statistic='lm' or 'cd'."
        requirements.require_invertible_covariance(
            model, rounded=rounded, otherwise=use_lm
        )
    else:
        requirements.require_no_adding_up(model, rounded=rounded)
    if "lr" in statistics:
        requirements.require_bounded_likelihood(model.design, "statistic='qlr'")
    for statistic in sorted(statistics.intersection(INDUCED)):
        check_rows_for_f(model, component_tests(statistic, model.p))
    design = model.design.without_shared()
    return IndependenceStatistics(design, design.reduce(mc.y))


def _evidence(
    mc: MonteCarlo, observed: IndependenceStatistics, choices: list[_Choice]
) -> dict[str, Evidence]:
    """Each statistic's evidence, all on the same draws."""

    def statistics(samples: Samples) -> Array:
        batch = IndependenceStatistics(observed.design, samples)
        return np.column_stack([batch.value(*choice) for choice in choices])

    values = [_observed_value(observed, choice) for choice in choices]
    simulated, found = mc.pivot(statistics, observed.design), {}
    for column, (choice, value) in enumerate(zip(choices, values, strict=True)):
        signed = choice.statistic == "cd"
        laws = {
            kind: NullLaw(
                _GROUNDS[kind],
                pvalues,
                label="two-sided normal" if signed else None,
                aside=bool(mc.draws) or kind == "bonferroni_geometric",
            )
            for kind, pvalues in closed_forms(observed, choice.statistic, value).items()
        }
        if mc.draws:
            laws["mc"] = NullLaw(Grounds.PIVOT, draws=simulated[..., column])
        name = _NAMES.get(
            choice.statistic, f"QLR ({counted(choice.steps, 'GLS step')})"
        )
        pairs = mc.model.p * (mc.model.p - 1) // 2
        df = pairs if choice.statistic in ("lm", "qlr", "lr") else None
        found[choice.key] = Evidence(name, value, laws, df, two_sided=signed)
    return found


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


def _results(
    mc: MonteCarlo, choices: list[_Choice]
) -> tuple[dict[str, Result], Review]:
    model, observed = mc.model, _observe(mc, choices)
    assumed = independence_assumptions(mc)
    found, results = _evidence(mc, observed, choices), {}
    for choice in choices:
        results[choice.key] = found[choice.key].result(
            assumed,
            "Test of independence across equations",
            f"the errors of the {model.p} equations are uncorrelated",
            **_details(model, observed, choice.statistic),
        )
    return results, assumed.review


def _details(
    model: Regressions, observed: IndependenceStatistics, statistic: str
) -> dict[str, Any]:
    names = list(model.equations)
    details: dict[str, Any] = {
        "correlations": Table(correlation(observed.ols.sigma[0])[0], names, names)
    }
    if statistic == "lr":
        warn_unless_converged(observed.ml.converged[0])
        details["converged"] = bool(observed.ml.converged[0])
    if statistic in INDUCED:
        tests = component_tests(statistic, model.p)
        components = Table(
            [(f[0], *df) for f, *df in (observed.f_test(*test) for test in tests)],
            index=pd.Index(names[: len(tests)], name="equation"),
            columns=["statistic", "df1", "df2"],
        )
        components["pvalue"] = np.exp(observed.log_pvalues(statistic)[0])
        details["components"] = with_key_columns(components)
    return details
