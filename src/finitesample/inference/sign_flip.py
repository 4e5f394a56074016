"""The sign-flip test and its set, for symmetric errors of any law (chapter 5).

Under the null hypothesis Y = ZB + U, and x holds the regressors under test. For a
diagonal matrix g of signs, x and gx each try to explain what [Z, gZ] leaves of Y.
Both regressions contain Z, so neither depends on B.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from finitesample._checks import check_choice, counted, listing, quoted
from finitesample._types import Array, Seed
from finitesample.inference.claims import Grounds
from finitesample.inference.evidence import Evidence, NullLaw
from finitesample.inference.monte_carlo import MonteCarlo
from finitesample.linalg import (
    DEPENDENT,
    SINGULAR,
    diagonal,
    orthonormal_basis,
    residual,
)
from finitesample.model.common_regressors import common_regressors
from finitesample.model.regressions import Regressions
from finitesample.model.system import System, unpack
from finitesample.model.uniform_hypothesis import (
    UniformHypothesis,
    read_uniform_hypothesis,
)
from finitesample.reporting.result import Result
from finitesample.simulation.draws import check_draws
from finitesample.simulation.pvalues import mc_pvalue

# Below this, a direction made of unit vectors, or a gap between two fits, is rounding.
_ROUNDING = 1e-8

# The logs of these lengths sum to half of log |U'U|, or of the logs of its diagonal.
LENGTHS: dict[str, Callable[[Array], Array]] = {
    "lr": lambda u: abs(diagonal(np.asarray(np.linalg.qr(u, mode="r")))),
    "diagonal": lambda u: np.linalg.norm(u, axis=-2),
}


@dataclass(frozen=True, eq=False)
class Flips:
    """One sample, with Z and x as orthonormal columns."""

    y: Array
    z: Array
    x: Array
    statistic: str

    def observed(self) -> Array:
        """The usual statistic for x, with no signs flipped."""
        return self.pairs(np.ones((1, len(self.y))))[:, 0]

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """The pairs of statistics for ``size`` patterns of random signs."""
        return self.pairs(np.where(rng.random((size, len(self.y))) < 0.5, -1.0, 1.0))

    def pairs(self, signs: Array) -> Array:
        """For each row of signs, the statistics for adding x and gx to [Z, gZ]."""
        g = signs[..., None]
        both = span(np.concatenate(np.broadcast_arrays(self.z, g * self.z), axis=-1))
        y, x = leave(self.y, both), span(leave(self.x, both))
        # g maps the span of [Z, gZ] to itself, so what is left of gx is g times x.
        own, flipped = (self._gain(y, leave(y, added)) for added in (x, g * x))
        flipped = np.where(abs(flipped - own) <= _ROUNDING, own, flipped)
        return np.column_stack([own, np.where(np.isnan(own), np.nan, flipped)])

    def _gain(self, before: Array, after: Array) -> Array:
        """n times the fall in the residuals' log size; NaN if they are singular."""
        old, new = (LENGTHS[self.statistic](u) for u in (before, after))
        new = np.where(new > DEPENDENT * np.linalg.norm(self.y, axis=0), new, np.nan)
        return 2 * len(self.y) * np.log(old / new).sum(axis=-1)


def share_lost(pairs: Array) -> float:
    """q: with the data's own turn, the share of draws in which gx does as well as x."""
    return mc_pvalue(0.0, pairs[:, 1] - pairs[:, 0])


def span(columns: Array) -> Array:
    """An orthonormal basis of each matrix, with zero columns for any rank it lacks."""
    basis, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return basis * (sizes > _ROUNDING)[..., None, :]


def leave(values: Array, basis: Array) -> Array:
    """What is left of ``values`` after projection on each basis in a batch."""
    return values - basis @ (basis.mT @ values)


_NAMES = {"lr": "LR", "diagonal": "sum of the equations' LRs"}
_SYMMETRY = (
    "the regressors are strictly exogenous and, given them, changing the signs of any "
    "rows of errors leaves their joint law unchanged. That allows heteroskedasticity "
    "and fat tails, but not skewness or autocorrelation"
)


def sign_flip_test(
    system: System,
    R: Any,
    C: Any = None,
    D: Any = None,
    statistic: str = "lr",
    *,
    draws: int = 999,
    rng: Seed = None,
    progress: bool | None = None,
) -> Result:
    r"""Test :math:`RBC = D` in :math:`Y = XB + U`, with no law named for the errors.

    Assume only that, given :math:`X`, changing the signs of any rows of :math:`U`
    leaves its law unchanged. That allows heteroskedasticity of any form and fat tails.
    It does not allow skewness or autocorrelation.

    Split :math:`X` into the part :math:`x` that is tested and the rest, :math:`Z`. Each
    draw is a diagonal matrix :math:`g` of random signs, and compares the regressions on
    :math:`[Z, gZ, x]` and on :math:`[Z, gZ, gx]`. Let

    .. math:: q = \frac{1 + \#\{\text{draws where } gx \text{ fits as well}\}}{N + 1}.

    Then ``bmc``, which is :math:`\min(2q, 1)`, is conservative in a sample of any size.
    This is the permutation-augmented regression test of Guan (2023), with signs in
    place of permutations; :ref:`chapter 5 <sign-flip>` has the proof. If :math:`R`
    restricts all the coefficients there is no :math:`Z`, and the p-value ``mc`` is
    :math:`q` itself. That too is called conservative, since two draws can have the same
    signs and symmetric errors may be discrete. With continuous errors and many rows,
    ties are so rare that its size is all but the level.

    Parameters
    ----------
    system : System
        With the same :math:`k` regressors in every equation.
    R, C, D
        As in :func:`uniform_linear_test`, of ranks :math:`r` and :math:`c`. To test that
        a coefficient is 20, write ``D=20``.
    statistic : {"lr", "diagonal"}
        How fit is measured. ``"lr"`` takes the log determinant of the residuals' cross
        product, and needs :math:`2k - r + c` rows. ``"diagonal"`` takes the sum of the
        logs of its diagonal. It needs :math:`2k - r + 1` rows, for any number of
        equations, and they may add up. It is valid however the equations are
        correlated, but can lose much power if they are.
    draws, rng, progress
        See :ref:`simulation-options`. There is no closed form, so ``draws`` cannot be 0.

    Returns
    -------
    Result
        ``statistic`` is the usual one, with no signs flipped. ``null_distribution`` has
        the statistic for adding :math:`gx` in each draw, which is compared with that
        for adding :math:`x` in the same draw, ``details["paired"]``. ``plot`` shows
        those pairs. ``details`` also holds the number of ``ties``, and :math:`q` as
        ``undoubled``, which has no guarantee when there is a :math:`Z`.

    Examples
    --------
    Are the intercepts of ten portfolios zero, as the CAPM says?

    >>> import finitesample as fs
    >>> data = fs.datasets.size_deciles().set_index("month").loc["1990-01":"1994-12"]
    >>> excess = data.filter(regex=r"^d\d").sub(data["rf"], axis=0)
    >>> system = fs.System(excess, data[["mkt_rf"]].assign(constant=1))
    >>> result = fs.sign_flip_test(system, "constant", rng=0)
    >>> result.guarantee, result.pvalue == 2 * result.details["undoubled"]
    ('conservative', True)
    """
    check_choice("statistic", statistic, LENGTHS)
    check_draws(draws, least=1)
    # No law is drawn from. The default one only leaves the rows in their order.
    mc = MonteCarlo.on_data(unpack(system), draws, "normal", rng, progress)
    model, name = mc.model, _NAMES[statistic]
    x = common_regressors(model, "sign_flip_test")
    hypothesis, flips = read_flips(model, x, R, C, D, statistic)
    assumed = mc.assumptions(hypothesis.involves(model, x))
    observed = flips.observed()
    if np.isnan(observed).any():
        raise ValueError(
            "The hypothesis is so far from the data that rounding hides the residuals. "
            "Check the units of D."
        )

    (pairs,) = mc.simulate(flips.draw, 4 * (flips.y.size + 2 * x.size))
    (own, flipped), q = pairs.T, share_lost(pairs)
    null = partial(NullLaw, Grounds.BOUND, draws=flipped[None], assumes=_SYMMETRY)
    if flips.z.size:
        doubled = null(min(2 * q, 1), label="doubled sign-flip")
        laws, picture = (
            {"bmc": doubled},
            ("pairs", {"pairs": pairs, "name": name}),
        )
    else:
        laws, picture = {"mc": null(q, label="sign-flip")}, None

    ties = int((own == flipped).sum())
    note = (
        f"The flipped regressors tied with the real ones in {counted(ties, 'draw')}, "
        "which counted against rejection. Ties are common when few rows bear on the "
        "hypothesis."
    )
    return Evidence(observed, laws).result(
        assumed,
        title="Sign-flip test",
        null_hypothesis=_null_in_words(hypothesis, x.columns, model.equations),
        statistic_name=name,
        nobs=model.n,
        details={"undoubled": q, "paired": own.copy(), "ties": ties},
        notes=[note] if ties else [],
        picture=picture,
    )


def _null_in_words(
    hypothesis: UniformHypothesis, regressors: pd.Index, equations: tuple[str, ...]
) -> str:
    rows, columns = hypothesis.R.any(axis=0), hypothesis.C.any(axis=1)
    named = f"the coefficients of {listing(np.array(regressors)[rows])}"
    where = listing(np.array(equations)[columns])
    if hypothesis.D.shape == (rows.sum(), columns.sum()) and not hypothesis.D.any():
        return f"{named} are zero in {where}"
    restrictions = counted(hypothesis.D.size, "restriction")
    return f"RBC = D, which is {restrictions} on {named} in {where}"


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
