"""Tests of RBC = D when all the equations have the same regressors (chapter 3).

A sample is in standard form: Z (r × c) measures the distance from the null, and S
(c × c) is the residuals' cross product. Each criterion is an increasing function of the
roots of |Z'Z - λS| = 0. The paper's roots are m = 1 / (1 + λ).
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from finitesample._checks import check_choice
from finitesample._types import Array, Seed
from finitesample.inference import wilks
from finitesample.inference.claims import Grounds
from finitesample.inference.evidence import Evidence, NullLaw
from finitesample.inference.monte_carlo import MonteCarlo
from finitesample.inference.unknown_rho import over_rho
from finitesample.linalg import correlation, inverse
from finitesample.model.design import Design, Samples
from finitesample.model.requirements import check_rows_for_equations
from finitesample.model.system import System, unpack
from finitesample.model.uniform_hypothesis import (
    UniformHypothesis,
    read_uniform_hypothesis,
)
from finitesample.reporting.result import Result
from finitesample.simulation.errors import Errors

_HUGE_ROOT = 1e6

CRITERIA: dict[str, Callable[[Array, int], Array]] = {
    "lr": lambda roots, n: n * np.log1p(roots).sum(axis=-1),
    "lawley_hotelling": lambda roots, n: roots.sum(axis=-1),
    "pillai": lambda roots, n: (roots / (1 + roots)).sum(axis=-1),
    "roy": lambda roots, n: roots[..., 0],
}


def distances(form: Samples) -> Array:
    """Z S⁻¹ Z' for each sample; NaN where S is singular."""
    return form.inside @ inverse(form.outside) @ form.inside.mT


def ordered_roots(matrices: Array) -> Array:
    """The eigenvalues of each matrix of distances, from the largest down."""
    failed = np.isnan(matrices[..., 0, :1])
    values = np.linalg.eigvalsh(np.nan_to_num(matrices))[..., ::-1]
    # Roots are free of units, so any below this are rounding error.
    noise = 1e-20 + 1e-14 * values[..., :1]
    return np.where(failed, np.nan, np.where(values > noise, values, 0.0))


def roots_of(form: Samples) -> Array:
    """The min(r, c) roots that need not be zero."""
    _, r, c = form.inside.shape
    # A triangular factor of a tall Z has the same Z'Z, and is smaller.
    z = np.asarray(np.linalg.qr(form.inside, mode="r") if r > c else form.inside)
    roots = ordered_roots(distances(Samples(z, form.outside)))
    # A huge root swamps the others. Their square roots keep twice as many digits.
    if (far := roots[:, 0] > _HUGE_ROOT).any():
        unit, scale = correlation(form.outside[far])
        whitened = np.linalg.solve(
            np.linalg.cholesky(unit), z[far].mT / scale[..., None]
        )
        sizes = np.linalg.svd(whitened, compute_uv=False)
        roots[far] = np.where(sizes > 1e-12 * sizes[:, :1], sizes**2, 0.0)
    return roots


def has_lost_roots(roots: Array) -> bool:
    """Whether a root that was taken for rounding error could be above 1e-8."""
    return bool(((roots[:, 0] > 1e16) & (roots[:, -1] == 0)).any())


def simulate_standard_form(
    mc: MonteCarlo,
    statistic: Callable[[Samples], Array],
    basis: Array,
    directions: Array,
    columns: int,
) -> Array:
    """The statistic on samples of so many columns of pure error, each in standard form."""
    design = Design([basis] * columns)
    onto = directions.T @ design.basis
    return mc.pivot(
        lambda w: statistic(Samples(onto @ w.inside, w.outside)), design, gls=False
    )


def columns_to_draw(mc: MonteCarlo, basis: Array, c: int) -> int:
    """c if any c combinations of the errors are alike, and otherwise all, for a bound."""
    if mc.law.spherical or c == mc.model.p:
        return c
    check_rows_for_equations(basis, mc.model.p, f"{_WHY_A_BOUND} ")
    return mc.model.p


def closed_forms(
    statistic: str, roots: Array, n: int, k: int, r: int, c: int
) -> dict[str, NullLaw]:
    """The p-values that need no simulation, with the best of them last.

    ``f`` and ``wilks`` are exact under normal errors. The rest are approximations.
    """
    value, lr = CRITERIA[statistic](roots, n), CRITERIA["lr"](roots, n)
    one_root, as_f = min(r, c) == 1, ("F", wilks.rao_f(lr, n, k, r, c))

    def chi_square(values: Array, name: str = "", shown: bool = True) -> NullLaw:
        pvalues, own = stats.chi2.sf(values, r * c), (name, values) if name else None
        return NullLaw(Grounds.LIMIT, pvalues, statistic=own, shown=shown)

    def exact(own: tuple[str, Array] | None = None) -> NullLaw:
        pvalues = wilks.wilks_sf(lr, n, k, r, c)
        return NullLaw(Grounds.NORMAL_LAW, pvalues, statistic=own)

    forms = {}
    if statistic == "lr":
        shift = wilks.bartlett_shift(k, r, c) / n
        forms["asymptotic"] = chi_square(lr)
        forms["bartlett_paper"] = chi_square(lr / (1 + shift), shown=False)
        forms["bartlett"] = chi_square(lr * (1 - shift), "corrected LR")
    elif statistic != "roy" or one_root:
        name = "n × root" if statistic == "roy" else "n × trace"
        forms["asymptotic"] = chi_square(n * value, name)

    # With one root, the four criteria are one test.
    if one_root or (statistic == "lr" and wilks.rao_is_exact(r, c)):
        forms["f"] = exact(as_f)
    elif statistic == "lr":
        rao = stats.f.sf(as_f[1], *wilks.rao_degrees(n, k, r, c))
        forms["rao"] = NullLaw(Grounds.LIMIT, rao, statistic=as_f)
        forms["wilks"] = exact()
    return forms


_NAMES = {
    "lr": "LR",
    "lawley_hotelling": "Lawley–Hotelling trace",
    "pillai": "Pillai's trace",
    "roy": "Roy's largest root",
}
_WHY_A_BOUND = (
    "The errors are not known to be spherical, so the statistic's law may depend on "
    "their covariance, and it is bounded by that for all the equations."
)


@over_rho
def uniform_linear_test(
    system: System,
    R: Any,
    C: Any = None,
    D: Any = None,
    statistic: str = "lr",
    *,
    draws: int = 999,
    errors: Errors = "normal",
    rng: Seed = None,
    progress: bool | None = None,
) -> Result:
    r"""Test :math:`RBC = D` in the multivariate regression :math:`Y = XB + U`.

    Let :math:`S` and :math:`S_0` be the cross products of the residuals of
    :math:`YC`, without and with the restrictions, and let :math:`\lambda_i` solve
    :math:`|S_0 - S - \lambda S| = 0`. The four criteria are

    .. math::
        LR = n\sum_i\log(1 + \lambda_i), \qquad \sum_i\lambda_i, \qquad
        \sum_i\frac{\lambda_i}{1 + \lambda_i}, \qquad \max_i\lambda_i.

    The roots are pivotal (Dufour and Khalaf 1998, Theorem 1), so the Monte Carlo
    p-value ``mc`` is exact if the regressors are strictly exogenous and ``errors`` is
    the true law. One case is excepted. If :math:`C` has fewer columns than there are
    equations, the law must be ``"normal"``, :func:`multivariate_t` or
    :func:`autoregressive`; any other gets the conservative p-value ``bmc``, from the
    criterion for :math:`C = I`.

    Under normal errors ``f`` is exact. It exists if :math:`\min(r, c) = 1`, and for LR
    if :math:`\min(r, c) = 2`. Beyond that LR has ``wilks``, the exact tail of a product
    of betas, and Rao's approximation ``rao``. With :math:`a = k + (c - r + 1)/2`,
    ``bartlett`` refers :math:`LR\,(1 - a/n)` to :math:`\chi^2(rc)`, and is asymptotic.
    ``bartlett_paper`` does so with :math:`LR/(1 + a/n)`, our guess at the correction in
    the paper's table. It is in ``pvalues`` for that replication, and is never printed.

    Parameters
    ----------
    system : System
        With the same regressors in every equation.
    R : array, or names of regressors
        r × k, with one column a regressor. Names pick out those rows of B. A pandas
        object labelled by regressor is matched by name, with zeros for the rest.
    C : array, or names of equations, optional
        p × c, with one row an equation, and labels read as for R. By default the
        identity, so that the restrictions hold in every equation. It is not the value
        to test, which is ``D=``; a number here that only rescales one equation gets a
        warning.
    D : array or float, optional
        r × c; by default zero. Its labels, if it has any, are matched to the names
        given for R and C. Repeated restrictions count once.
    statistic : {"lr", "lawley_hotelling", "pillai", "roy"}
        The two traces, times n, are the Wald and LM statistics.
    draws, errors, rng, progress
        See :ref:`simulation-options`.

    Returns
    -------
    Result
        ``pvalue`` is ``f`` or ``wilks`` where that is exact, and otherwise the simulated
        one; :ref:`a table <api-uniform-pvalues>` lists the rest of ``pvalues``.
        ``details`` holds ``estimate``, the OLS value of RBC; ``roots``; ``criteria``,
        all four; ``wilks_lambda``; and Rao's ``f_statistic`` with its ``f_df``.

    Examples
    --------
    Does the price of energy enter any of three factor demands?

    >>> import finitesample as fs
    >>> formulas = [f"np.log({q}/QY) ~ PL + PE" for q in ("QK", "QL", "QE")]
    >>> system = fs.System.from_formulas(formulas, fs.datasets.klem())
    >>> result = fs.uniform_linear_test(system, [0, 0, 1], rng=0)
    >>> result.df, result.guarantee, result.pvalue == float(result.pvalues["f"])
    (3, 'exact', True)
    """
    mc = MonteCarlo.on_data(unpack(system), draws, errors, rng, progress)
    hypothesis = read_uniform_hypothesis(mc.model, R, C, D, "uniform_linear_test")
    assumed, n = mc.assumptions(hypothesis.involves), mc.model.n
    evidence = uniform_evidence(mc, hypothesis, statistic)
    if evidence.df and statistic != "lr":
        # It is n times a trace that has the chi-square curve.
        scaled = {"observed": n * evidence.statistic[0], "name": f"n × {evidence.name}"}
        drawn = {"simulated": n * evidence.null_distribution, "df": evidence.df}
        evidence = replace(evidence, picture=("null_distribution", scaled | drawn))
    roots = roots_of(hypothesis.standard_form(mc.y))[0]
    criteria = {name: float(value(roots, n)) for name, value in CRITERIA.items()}
    sizes = *hypothesis.basis.shape, *hypothesis.target.shape
    return evidence.result(
        assumed,
        "Test of a uniform linear hypothesis",
        hypothesis.description,
        estimate=hypothesis.estimate,
        roots=roots,
        criteria=pd.Series(criteria),
        wilks_lambda=float(np.exp(-criteria["lr"] / n)),
        f_statistic=float(wilks.rao_f(np.array(criteria["lr"]), *sizes)),
        f_df=wilks.rao_degrees(*sizes),
    )


@over_rho
def uniform_linear_pvalues(
    y: Any,
    x: Any,
    R: Any,
    C: Any = None,
    D: Any = None,
    statistic: str = "lr",
    *,
    draws: int = 999,
    errors: Errors = "normal",
    rng: Seed = None,
) -> dict[str, Array]:
    """The p-values of :func:`uniform_linear_test` for many samples at once.

    A :ref:`batch form <batch-forms>`, with that test's formulas (Dufour and Khalaf 1998,
    section 3). ``"mc"`` is exact; :ref:`a table <api-uniform-pvalues>` gives the
    guarantee of every other kind.

    Parameters
    ----------
    y : array
        Of shape (samples, rows, equations).
    x : array
        The regressors, the same in every equation and every sample.

    Returns
    -------
    dict
        From each kind of p-value to an array with one entry a sample.

    Examples
    --------
    >>> import numpy as np
    >>> import finitesample as fs
    >>> y = np.random.default_rng(0).standard_normal((200, 25, 3))
    >>> pvalues = fs.uniform_linear_pvalues(y, np.ones(25), [1], draws=19, rng=1)
    >>> list(pvalues), pvalues["mc"].shape
    (['asymptotic', 'bartlett_paper', 'bartlett', 'f', 'mc'], (200,))
    """
    mc = MonteCarlo.on_samples(y, x, draws, errors, rng)
    hypothesis = read_uniform_hypothesis(mc.model, R, C, D, "uniform_linear_pvalues")
    return uniform_evidence(mc, hypothesis, statistic).pvalues()


def uniform_evidence(
    mc: MonteCarlo, hypothesis: UniformHypothesis, statistic: str
) -> Evidence:
    """One criterion on each sample, its closed forms, and its draws."""
    check_choice("statistic", statistic, CRITERIA)
    hypothesis.require_regular(mc.model, rounded=mc.real)
    (n, k), (r, c), notes = hypothesis.basis.shape, hypothesis.target.shape, []
    roots = roots_of(hypothesis.standard_form(mc.y))
    _check_roots(statistic, roots)
    laws = closed_forms(statistic, roots, n, k, r, c)
    if mc.draws:
        columns = columns_to_draw(mc, hypothesis.basis, c)
        drawn = simulate_standard_form(
            mc,
            lambda form: CRITERIA[statistic](roots_of(form), n),
            hypothesis.basis,
            hypothesis.directions,
            columns,
        )
        if columns == c:
            laws["mc"] = NullLaw(Grounds.PIVOT, draws=drawn)
        else:
            laws["bmc"], notes = NullLaw(Grounds.BOUND, draws=drawn), [_WHY_A_BOUND]
    elif not laws:
        raise ValueError(
            "Roy's criterion has no closed-form p-value when R and C both have rank 2 "
            "or more. Use draws=999, or statistic='lr'."
        )
    df = r * c if "asymptotic" in laws else None
    return Evidence(
        _NAMES[statistic], CRITERIA[statistic](roots, n), laws, df, notes=notes
    )


def on_f_scale(lr: Evidence, hypothesis: UniformHypothesis) -> Evidence:
    """LR's evidence on the scale of Rao's F. With one root that is the usual F."""
    sizes = *hypothesis.basis.shape, *hypothesis.target.shape
    laws = {
        "asymptotic": replace(lr.laws["asymptotic"], statistic=("LR", lr.statistic))
    }
    for kind in ("f", "wilks", "mc", "bmc"):
        if null := lr.laws.get(kind):
            drawn = None if null.draws is None else wilks.rao_f(null.draws, *sizes)
            laws[kind] = replace(null, draws=drawn, statistic=None)
    f, df = wilks.rao_f(lr.statistic, *sizes), wilks.rao_degrees(*sizes)
    return Evidence("F", f, laws, df, notes=lr.notes)


def _check_roots(statistic: str, roots: Array) -> None:
    if np.isnan(roots).any():
        raise ValueError(
            "The residuals of the combinations in C are collinear. Remove a column of "
            "C, or leave an equation out with system.drop."
        )
    # The other criteria grow with the largest root, so the rest no longer matter.
    if statistic == "pillai" and has_lost_roots(roots):
        raise ValueError(
            "The hypothesis is so far from the data that rounding hides the smaller "
            "roots, which Pillai's trace needs. Check the units of D, or use "
            "statistic='lr'."
        )
