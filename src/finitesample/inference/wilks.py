"""The law of LR = -n log L for a uniform linear hypothesis, under normal errors.

With n rows, k regressors and r × c restrictions, Wilks' L is a product of c independent
betas with parameters ((n - k - c + i)/2, r/2), i = 1, ..., c (Anderson 1984, chapter 8).
Everything here needs n - k >= c.
"""

from typing import Any, overload

import numpy as np
from scipy import special, stats
from scipy.optimize import elementwise

from finitesample._types import Array

# The trapezoid rule on a hyperbola, whose error falls exponentially with the step.
_STEP = 1 / 16
_NODES = _STEP * (np.arange(112) + 0.5)
_BEND = 0.4
# Outside these multiples of its mean, LR's tail is 1 or 0 to rounding error.
_SMALLEST, _LARGEST = 1e-4, 1e4


@overload
def wilks_sf(lr: float, n: int, k: int, r: int, c: int) -> float: ...
@overload
def wilks_sf(lr: Array, n: int, k: int, r: int, c: int) -> Array: ...
def wilks_sf(lr: Any, n: int, k: int, r: int, c: int) -> Any:
    """P(LR >= lr), to about ten significant digits. ``lr`` may be an array."""
    values = np.asarray(lr, dtype=float)
    if rao_is_exact(r, c):
        tail = stats.f.sf(rao_f(values, n, k, r, c), *rao_degrees(n, k, r, c))
    else:
        # The law is the same with r and c exchanged, so take the fewer betas.
        first = (n - k - c + 1 + np.arange(min(r, c))) / 2
        tail = _log_beta_sum_sf(values / n, first, max(r, c) / 2)
    return tail if values.ndim else float(tail)


def rao_is_exact(r: int, c: int) -> bool:
    """Whether Rao's F has exactly the F law."""
    return min(r, c) <= 2


def rao_degrees(n: int, k: int, r: int, c: int) -> tuple[float, float]:
    """The degrees of freedom of Rao's F."""
    below = (n - bartlett_shift(k, r, c)) * _rao_root(r, c) - (r * c - 2) / 2
    return r * c, int(below) if below.is_integer() else below


def rao_f(lr: Array, n: int, k: int, r: int, c: int) -> Array:
    """The increasing function of LR that is close to an F variable (Rao 1973)."""
    above, below = rao_degrees(n, k, r, c)
    with np.errstate(over="ignore"):
        return np.expm1(lr / (n * _rao_root(r, c))) * below / above


def bartlett_shift(k: int, r: int, c: int) -> float:
    """The a for which LR has mean rc (1 + a/n), up to terms in 1/n²."""
    return k + (c - r + 1) / 2


def _rao_root(r: int, c: int) -> float:
    return 1.0 if min(r, c) == 1 else ((r * r * c * c - 4) / (r * r + c * c - 5)) ** 0.5


def _log_beta_sum_sf(x: Array, a: Array, b: float) -> Array:
    """P(X >= x), where X is the sum of -log Beta(a_i, b) and ``a`` increases.

    X has a moment generating function M(s) in closed form, and the tail is the
    integral of M(s) exp(-sx) / (2 pi i s) up a path that crosses the real axis between
    0 and a_1. A path that crosses below 0 gives the tail less one. We cross at the
    saddle point, where the integrand hardly oscillates, so small tails stay accurate.
    """

    def slope(s: Array, x: Array) -> Array:
        left = a - s[..., None]
        return (special.psi(left + b) - special.psi(left)).sum(axis=-1) - x - 1 / s

    mean = (special.psi(a + b) - special.psi(a)).sum()
    x = np.clip(x, _SMALLEST * mean, _LARGEST * mean)
    upper, margin = x > mean, 1e-9 * a[0]
    bracket = (
        np.where(upper, margin, -2 * (len(a) * (b + 1) + 1) / x),
        np.where(upper, a[0] - margin, -margin),
    )
    saddle = elementwise.find_root(slope, bracket, args=(x,)).x[..., None]
    curvature = special.polygamma(1, a - saddle) - special.polygamma(1, a + b - saddle)
    width = (curvature.sum(axis=-1, keepdims=True) + saddle**-2.0) ** -0.5

    s = saddle + width * (_BEND * (np.cosh(_NODES) - 1) + 1j * np.sinh(_NODES))
    ds = width * (_BEND * np.sinh(_NODES) + 1j * np.cosh(_NODES)) * _STEP
    log_m = sum(special.loggamma(i - s) - special.loggamma(i + b - s) for i in a)
    log_m += (special.gammaln(a + b) - special.gammaln(a)).sum()
    # The lower half of the path mirrors the upper.
    integral = (np.exp(log_m - s * x[..., None]) * ds / s).imag.sum(axis=-1) / np.pi
    return np.clip(np.where(upper, integral, 1 + integral), 0.0, 1.0)
