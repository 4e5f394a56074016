"""The four criteria for a uniform linear hypothesis, and their closed-form p-values.

A sample is in standard form: Z (r × c) measures the distance from the null, and S
(c × c) is the residuals' cross product. Each criterion is an increasing function of the
roots of |Z'Z - λS| = 0. The paper's roots are m = 1 / (1 + λ).
"""

from collections.abc import Callable

import numpy as np
from scipy import stats

from finitesample._types import Array
from finitesample.inference.claims import Grounds
from finitesample.inference.evidence import Support
from finitesample.inference.request import Request
from finitesample.inference.uniform import wilks
from finitesample.linalg import correlation, inverse
from finitesample.model.design import Design, Samples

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
    request: Request,
    statistic: Callable[[Samples], Array],
    design: Design,
    directions: Array,
) -> Array:
    """The statistic on samples of pure error, each in standard form."""

    def on_errors(errors: Samples) -> Array:
        return statistic(Samples(directions.T @ errors.inside, errors.outside))

    return request.pivot(on_errors, design, gls=False)


def closed_forms(
    statistic: str, roots: Array, n: int, k: int, r: int, c: int
) -> dict[str, Support]:
    """The p-values that need no simulation, with the best of them last.

    ``f`` and ``wilks`` are exact under normal errors. The rest are approximations.
    """
    value, lr = CRITERIA[statistic](roots, n), CRITERIA["lr"](roots, n)
    one_root, as_f = min(r, c) == 1, ("F", wilks.rao_f(lr, n, k, r, c))

    def chi_square(values: Array, name: str = "", shown: bool = True) -> Support:
        pvalues, own = stats.chi2.sf(values, r * c), (name, values) if name else None
        return Support(Grounds.LIMIT, pvalues, statistic=own, shown=shown)

    def exact(own: tuple[str, Array] | None = None) -> Support:
        pvalues = wilks.wilks_sf(lr, n, k, r, c)
        return Support(Grounds.NORMAL_LAW, pvalues, statistic=own)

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
        forms["rao"] = Support(Grounds.LIMIT, rao, statistic=as_f)
        forms["wilks"] = exact()
    return forms
