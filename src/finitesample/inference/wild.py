"""The wild bootstrap of White's statistic, and the set that inverts it.

The model is fitted under the null hypothesis, and each draw gives every row of its
residuals a random sign (Davidson and Flachaire 2008). It is valid in large samples only.
"""

import numpy as np

from finitesample._types import Array
from finitesample.inference.claims import Grounds
from finitesample.inference.evidence import Evidence
from finitesample.inference.method import Method
from finitesample.inference.monte_carlo import MonteCarlo
from finitesample.inference.sandwich import UNCORRELATED, Wald, require_visible_errors
from finitesample.inference.sets.accepted import Accepted, by_ranks
from finitesample.inference.sets.intervals import LINE
from finitesample.linalg import solve
from finitesample.model.contrasts import Contrasts
from finitesample.model.covariances import WHITE
from finitesample.simulation.errors import SIGNS

# In standard errors, an end beyond this is rounding's version of infinity.
_ENDLESS = 1e5


def test(mc: MonteCarlo, null: Contrasts, one_sided: bool) -> Evidence:
    wald = Wald(null, WHITE, one_sided)
    observed, left = wald.observed(mc), null.residuals(mc.y)
    errors = left + _unexplained(wald.null, left, wald.null.estimates(mc.y))
    floats = 8 * mc.model.n * max(len(null.forms), len(null.equations))
    drawn = mc.resample(lambda signs, of: wald.of_errors(signs * errors[of]), 1, floats)
    return wald.by_draws(observed, "wild", drawn)


def invert(mc: MonteCarlo, ratio: Contrasts, alpha: float) -> Accepted:
    """Let the value tested be t standard errors below the estimate.

    The restricted residuals are linear in t. So a draw's estimate is a + bt, and its
    variance is c + 2dt + et². It reaches the data where (a + bt)² - t²(c + 2dt + et²) >= 0.
    """
    require_visible_errors(null := ratio.numerator())
    left, (estimate,) = null.residuals(mc.y), null.estimates(mc.y[0])
    error = np.sqrt(WHITE(null, left).item())
    parts = np.array([left / error, _unexplained(null, left, np.ones((1, 1)))])

    def quartic(signs: Array, _which: object) -> Array:
        a, b = null.of_errors(signs * parts)[..., 0]
        u, v = null.scores(null.left_of(signs * parts))[..., 0]
        c, d, e = np.vecdot(u, u), np.vecdot(u, v), np.vecdot(v, v)
        return np.column_stack([-e, -2 * d, b * b - c, 2 * a * b, a * a])

    (polynomials,) = mc.resample(quartic, 1, 16 * left.size)
    reached = estimate - error * _where_nonnegative(polynomials)[:, ::-1]
    return by_ranks(
        reached, mc.draws, alpha, "the wild bootstrap inverted", Grounds.LOCAL
    )


def _unexplained(null: Contrasts, left: Array, estimates: Array) -> Array:
    """What imposing the null adds to the residuals, with each equation in its own units."""
    moves = null.weights * (left**2).sum(axis=1)[:, None, None]
    gram = np.tensordot(moves, null.weights, ([2, 3], [1, 2]))
    shares = solve(gram, estimates[..., None])
    return null.directions @ (shares[..., None] * moves).sum(axis=1)


def _where_nonnegative(quartics: Array) -> Array:
    """The intervals of each, if it is not negative at zero and opens downwards.

    Some signs give back the data's own statistic at every value, and so the whole line.
    """
    size = abs(quartics).max(axis=1, keepdims=True)
    always = size[:, 0] < 1e-10
    companions = np.tile(np.eye(4, k=-1), (len(quartics), 1, 1))
    companions[:, 0] = quartics[:, 1:] / np.maximum(
        -quartics[:, :1], 1e-13 * size + 1e-300
    )
    roots = np.linalg.eigvals(companions[~always])
    ends = np.sort(np.where(roots.imag == 0, roots.real, np.nan)).reshape(-1, 2)
    ends = ends[~np.isnan(ends[:, 0])]
    ends = np.where(abs(ends) > _ENDLESS, np.copysign(np.inf, ends), ends)
    return np.vstack(
        [ends[ends[:, 0] < ends[:, 1]], np.repeat(LINE, always.sum(), axis=0)]
    )


BY_WILD_BOOTSTRAP = Method(
    "Wild bootstrap test",
    test,
    invert,
    SIGNS,
    any_linear=True,
    ratios=False,
    needs_draws=True,
    allows="unequal variances",
    terms=UNCORRELATED,
)
