"""Does a regressor matter in any equation? Robust Wald tests (chapter 5).

One regressor's OLS coefficients in all the equations are b = Y'a, where a is what
is left of that regressor after the others, divided by its squared length. The
statistics are b'V⁻¹b, and differ only in the estimate V of the covariance of b.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from finitesample._checks import check_choice, check_count, counted, listing
from finitesample._types import Array, Mask, Seed
from finitesample.inference.claims import Assumptions, Grounds, Tolerates
from finitesample.inference.evidence import Evidence, NullLaw, study_pvalues
from finitesample.inference.monte_carlo import MonteCarlo
from finitesample.inputs.names import locate
from finitesample.linalg import (
    DEPENDENT,
    inverse,
    orthonormal_basis,
    residual,
)
from finitesample.model.common_regressors import common_regressors
from finitesample.model.dropping import reduce_system
from finitesample.model.newey_west import bartlett_sum, default_lags
from finitesample.model.requirements import check_rows_for_equations
from finitesample.model.system import System, unpack
from finitesample.model.time_series import in_time_order
from finitesample.reporting.result import Result
from finitesample.simulation.errors import Errors


class WaldStatistics:
    """The statistics for the hypothesis that column ``tested`` of ``x`` has no effect."""

    def __init__(self, x: Array, tested: int) -> None:
        self.n, self.k = x.shape
        others = np.delete(x, tested, axis=1)
        self.basis = orthonormal_basis(np.column_stack([others, x[:, tested]]))[0]
        # The last column of the basis is a, scaled to unit length.
        self.direction = self.basis[:, -1]
        self.length = float(self.direction @ x[:, tested])

    def coefficients(self, y: Array) -> Array:
        """The estimates b, one an equation."""
        return self.direction @ y / self.length

    def values(self, y: Array, lags: Sequence[int | None]) -> Array:
        """A column for each entry of ``lags``: J1 for None, J3 for 0, else J4."""
        estimates, left = self.direction @ y, residual(y, self.basis)
        columns = []
        for lag in lags:
            if lag is None:
                covariance = left.mT @ left / (self.n - self.k)
            else:
                covariance = bartlett_sum(self.direction[:, None] * left, lag)
            weighted = (inverse(covariance) @ estimates[..., None])[..., 0]
            columns.append((estimates * weighted).sum(axis=-1))
        return np.column_stack(columns)

    def closed_forms(self, value: Array, p: int, lag: int | None) -> dict[str, NullLaw]:
        """The p-values that need no simulation, for a statistic on p equations."""
        forms = {"asymptotic": NullLaw(Grounds.LIMIT, stats.chi2.sf(value, p))}
        if lag is None:
            # Under normal errors J1 has the law of Hotelling's T².
            freedom = self.n - self.k
            f = value * (freedom - p + 1) / (freedom * p)
            pvalues = stats.f.sf(f, p, freedom - p + 1)
            forms["f"] = NullLaw(Grounds.NORMAL_LAW, pvalues, statistic=("F", f))
        return forms

    def unseen_rows(self) -> Mask:
        """The rows whose errors enter b but no robust V: their residuals are always zero."""
        leverage = np.vecdot(self.basis, self.basis)
        return (leverage > 1 - DEPENDENT) & (abs(self.direction) > DEPENDENT)

    def robust_rank(self) -> int:
        """The most equations for which the robust V can be nonsingular.

        V uses only the rows where a is not zero, and loses one dimension for each
        combination of the regressors that is zero on all other rows.
        """
        rows = abs(self.direction) > DEPENDENT
        overlaps = np.linalg.svd(self.basis[rows], compute_uv=False)
        return int(rows.sum() - (overlaps > 1 - DEPENDENT).sum())


# A large batch is taken in blocks, which saves both memory and time.
_FLOATS_PER_BLOCK = 2**17
_IF_CROSS_SECTION = (
    'If the rows are a cross-section, pass cov="hc", which uses no lags.'
)

# For each covariance: when its chi-square p-value is valid, and what is left of the
# exact ones when the errors are not as simulated.
_LARGE_SAMPLE = {
    "classical": "the errors are homoskedastic and uncorrelated over time",
    "hc": "the errors are uncorrelated over time",
    "hac": "the lags are few beside the rows but enough to cover any autocorrelation",
}
_OTHERWISE = {
    "classical": "Under heteroskedasticity or autocorrelation the test is not valid, "
    "even asymptotically.",
    "hc": "Under heteroskedasticity of unknown form the test is only asymptotic, and "
    "under autocorrelation it is not valid.",
    "hac": "Under heteroskedasticity or autocorrelation of unknown form the test is "
    "only asymptotic.",
}
_NOT_ROBUST = (
    "Under heteroskedasticity of unknown form, or any law but the one simulated, the "
    "test is not valid, even asymptotically."
)


def robust_wald_test(
    system: System,
    regressor: str | int,
    *,
    cov: str = "hac",
    lags: int | None = None,
    drop: str | int | Sequence[str | int] | None = None,
    draws: int = 999,
    errors: Errors = "normal",
    rng: Seed = None,
    progress: bool | None = None,
) -> Result:
    r"""Test that one regressor has a zero coefficient in every equation.

    The equations must have the same regressors. The OLS coefficients of the one
    tested are :math:`\hat b = \sum_t a_t y_t`, and with residuals :math:`\hat u_t`
    and :math:`\ell` lags the statistic is :math:`\hat b'\hat V^{-1}\hat b`, where

    .. math::
        \hat V = \sum_{|t-s| \le \ell} \Bigl(1 - \frac{|t-s|}{\ell+1}\Bigr)
        a_t a_s \hat u_t \hat u_s'.

    This is J4 of Ray, Ravikumar and Savin (1998), and with no lags J3. Their J1 has
    :math:`\hat V = a'a\,\hat U'\hat U/(n-k)`. Their J2 is the LR statistic of
    :func:`uniform_linear_test`, on a system that does not add up.

    If a weighted sum of the dependent variables is a combination of the regressors,
    :math:`\hat V` is singular. One equation is then dropped, and the statistic is the
    same whichever it is. If they add up only to rounding, as judged from the decimals
    in the data, the test does likewise and warns.

    The statistics are pivotal, so the Monte Carlo p-value is exact if the regressors
    are strictly exogenous and the rows of errors are independent draws from the law
    ``errors``. Under normal errors J1 also has an exact F form. Against
    heteroskedasticity and autocorrelation of unknown form, no p-value is better than
    asymptotic.

    A row of leverage one, such as the only row of a dummy, has a residual of zero, so a
    robust :math:`\hat V` leaves its error out. If the tested coefficient rests on such a
    row, the χ² p-value of J3 or J4 is ``"invalid"``, and ``draws=0`` is refused. The Monte
    Carlo p-value is still exact under ``errors``, but is robust to nothing.

    Parameters
    ----------
    system : System
    regressor : str or int
    cov : {"hac", "hc", "classical"}
        Newey and West's covariance, White's, or the usual one. The first two have no
        correction for degrees of freedom.
    lags : int, optional
        For ``"hac"``. By default :math:`\lfloor 4(n/100)^{2/9}\rfloor`.
    drop : str or int, or a list of them, optional
        The equations to leave out, in place of the test's own choice. ``[]`` keeps
        them all. The law ``errors`` is that of the equations that remain.
    draws, errors, rng, progress
        See :ref:`simulation-options`.

    Returns
    -------
    Result
        ``details`` holds ``cov``, ``lags``, the ``coefficients`` of every equation,
        and the names ``dropped``. ``adding_up`` is ``"exact"``, ``"rounded"`` or None.
        Unless it is None, the dependent variables times ``weights`` equal the
        regressors times ``total``.

    Examples
    --------
    >>> import pandas as pd
    >>> import finitesample as fs
    >>> data = fs.datasets.klem()
    >>> costs = pd.DataFrame({i: data["P" + i] * data["Q" + i] for i in "KLEM"})
    >>> shares = costs.div(costs.sum(axis=1), axis=0)
    >>> x = pd.DataFrame({"constant": 1, "year": data.year})
    >>> result = fs.robust_wald_test(fs.System(shares, x), "year", rng=0)
    >>> result.df, result.guarantee, result.details["dropped"]
    (3, 'exact', ('M',))
    >>> result.details["weights"].round(6).tolist()
    [1.0, 1.0, 1.0, 1.0]
    """
    model = unpack(system)
    lag = _chosen_lags(check_choice("cov", cov, _LARGE_SAMPLE), lags, model.n)
    model = in_time_order(model, _IF_CROSS_SECTION) if lag else model
    mc = MonteCarlo.on_data(model, draws, errors, rng, progress)
    model = mc.model
    x = common_regressors(model, "robust_wald_test")
    name, wald = _statistics_for(x, regressor)
    assumed, otherwise = _terms(mc, name, wald, cov, lag)
    reduction = reduce_system(model.y, x, name, drop)
    kept = replace(mc, y=model.y[reduction.kept].to_numpy()[None])
    (evidence,) = _evidence(kept, wald, name, [lag]).values()

    identity, estimates = reduction.identity, wald.coefficients(model.y.to_numpy())
    scope = "every equation" if reduction.complete else "every equation kept"
    return evidence.result(
        assumed,
        title="Wald test" if lag is None else "Robust Wald test",
        null_hypothesis=f"the coefficient of {name} is zero in {scope}",
        statistic_name=_label(lag),
        df=len(reduction.kept),
        nobs=model.n,
        details={
            "cov": cov,
            "lags": lag,
            "coefficients": pd.Series(estimates, model.y.columns, name=name),
            "dropped": reduction.dropped,
            "adding_up": identity and ("exact" if identity.exact else "rounded"),
            "weights": identity and identity.weights,
            "total": identity and identity.total,
        },
        notes=(*otherwise, *reduction.notes),
    )


def robust_wald_pvalues(
    y: Any,
    x: Any,
    regressor: str | int,
    *,
    lags: Iterable[int] | int = (0,),
    draws: int = 999,
    errors: Errors = "normal",
    rng: Seed = None,
) -> dict[tuple[str, str], Array]:
    """The p-values of :func:`robust_wald_test` for many samples at once.

    A :ref:`batch form <batch-forms>`, with that test's formulas (Ray, Ravikumar and
    Savin 1998). ``"mc"`` is exact if the rows of errors are independent draws from the
    law ``errors``, and ``"f"`` if that law is normal. The ``"asymptotic"`` kind of J3 and
    J4 is wrong at every n if the coefficient rests on a row of leverage one.

    Parameters
    ----------
    y : array
        Of shape (samples, rows, equations). No equation is dropped, so simulate
        a system that does not add up.
    x
        The regressors, as for :class:`System`, the same in every sample.
    regressor : str or int
    lags : list of int
        The robust statistics to compute beside J1: J3 for 0, and otherwise J4.

    Returns
    -------
    dict
        From (statistic, kind of p-value) to an array with one entry a sample. The
        kinds are ``"asymptotic"`` and ``"mc"``, and for J1 also ``"f"``.

    Examples
    --------
    >>> import numpy as np
    >>> import finitesample as fs
    >>> y = np.random.default_rng(0).standard_normal((200, 25, 3))
    >>> list(fs.robust_wald_pvalues(y, np.ones(25), 0, lags=[4], draws=0))
    [('J1', 'asymptotic'), ('J1', 'f'), ('J4 (4 lags)', 'asymptotic')]
    """
    mc = MonteCarlo.on_samples(y, x, draws, errors, rng)
    common = common_regressors(mc.model, "robust_wald_pvalues")
    given = lags if isinstance(lags, Iterable) else [lags]
    chosen = [None, *(_chosen_lags("hac", lag, len(common)) for lag in given)]
    name, wald = _statistics_for(common, regressor)
    return study_pvalues(_evidence(mc, wald, name, chosen))


def _terms(
    mc: MonteCarlo, name: str, wald: WaldStatistics, cov: str, lag: int | None
) -> tuple[Assumptions, tuple[str, ...]]:
    """What decides the guarantees, and the note on errors that are not as simulated."""
    assumed = mc.assumptions(
        mc.model.marking([name]),
        large_sample=f"the sample is large, and {_LARGE_SAMPLE[cov]}",
        tolerates=Tolerates.AUTOCORRELATION if lag else Tolerates.DEPENDENT_EQUATIONS,
    )
    unseen = mc.model.y.index[wald.unseen_rows()]
    if lag is not None and len(unseen):
        defect = (
            f"a coefficient that rests on {counted(len(unseen), 'row')} of leverage one "
            f"({listing(unseen, 3)}), where the residual is always zero"
        )
        # No averaging takes place over such a row, so its law matters at any n.
        law = mc.law.description
        return assumed._replace(defect=defect, over_time=law), (_NOT_ROBUST,)
    # The classical and HC notes say that autocorrelation invalidates every p-value.
    if mc.law.serial and not lag:
        return assumed, ()
    return assumed, (_OTHERWISE["hc" if lag == 0 else cov],)


def _evidence(
    mc: MonteCarlo, wald: WaldStatistics, name: str, lags: Sequence[int | None]
) -> dict[str, Evidence]:
    """The evidence of each statistic, all on the same draws."""
    _, n, p = mc.y.shape
    _check_rows(wald, name, p, lags)
    observed = _observed(mc, wald, lags)
    simulated = mc.simulate(
        lambda rng, size: wald.values(mc.law(rng, (size, n, p)), lags), 8 * n * p
    )
    found = {}
    for column, lag in enumerate(lags):
        laws = wald.closed_forms(observed[:, column], p, lag)
        if mc.draws:
            laws["mc"] = NullLaw(Grounds.PIVOT, draws=simulated[..., column])
        found[_label(lag)] = Evidence(observed[:, column], laws)
    return found


def _chosen_lags(cov: str, lags: object, n: int) -> int | None:
    """The number of lags: None for the classical covariance, and 0 for White's."""
    if cov != "hac":
        if lags is not None and check_count("lags", lags):
            raise ValueError(
                f"cov={cov!r} uses no lags. Leave lags out, or pass cov='hac'."
            )
        return 0 if cov == "hc" else None
    count = default_lags(n) if lags is None else check_count("lags", lags)
    if count >= n:
        raise ValueError(
            f"lags={count} is too many for {counted(n, 'row')}: no two rows are more "
            f"than {n - 1} apart. Use fewer lags; the default here is {default_lags(n)}."
        )
    return count


def _statistics_for(x: pd.DataFrame, regressor: object) -> tuple[str, WaldStatistics]:
    """The regressor's name, and the statistics that test it."""
    tested = locate(regressor, list(x.columns), "regressor")
    return x.columns[tested], WaldStatistics(x.to_numpy(), tested)


def _check_rows(
    wald: WaldStatistics, name: str, p: int, lags: Sequence[int | None]
) -> None:
    check_rows_for_equations(wald.n, wald.k, p)
    if any(lag is not None for lag in lags) and wald.robust_rank() < p:
        raise ValueError(
            f"The coefficients of {name!r} rest on too few rows for a robust "
            f"covariance of {counted(p, 'equation')}; those rows allow "
            f"{wald.robust_rank()}. Use cov='classical', or drop equations."
        )


def _observed(
    mc: MonteCarlo, wald: WaldStatistics, lags: Sequence[int | None]
) -> Array:
    y, remedy = mc.y, "Leave one out with drop"
    if not mc.real:
        remedy = "Simulate a system that does not add up"
    blocks = np.array_split(y, min(len(y), 1 + y.size // _FLOATS_PER_BLOCK))
    values = np.concatenate([wald.values(block, lags) for block in blocks])
    for lag, column in zip(lags, values.T, strict=True):
        if np.isnan(column).any():
            raise ValueError(
                f"The covariance in {_label(lag)} is singular: on the rows that it "
                f"uses, the residuals of some equations are collinear. {remedy}."
            )
    return values


def _label(lag: int | None) -> str:
    return "J1" if lag is None else f"J4 ({counted(lag, 'lag')})" if lag else "J3"
