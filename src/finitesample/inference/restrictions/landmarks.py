"""Values of a quantity that are spread evenly in the coefficients, and on past its poles.

Steps in the quantity itself will not do. The negative values of 1/c³ that are nearest
to a positive estimate of c are the largest ones, and may be beyond any such step.
"""

from collections.abc import Iterator

import numpy as np
from scipy import optimize

from finitesample._types import Array
from finitesample.inputs.hypothesis_text import Expression
from finitesample.linalg import log_det
from finitesample.model.estimation import estimates_at
from finitesample.model.fit import Fit
from finitesample.model.regressions import Regressions

# In standard errors: from the estimate, and from a point where some part is zero.
_STEPS = np.sort(np.outer([-1, 1], [0.5, 1, 2, 3, 4, 6, 10]).ravel())
_BESIDE = np.outer([-1, 1], [0.3, 0.1, 1e-2, 1e-4]).ravel()
_SCAN = np.linspace(-10, 10, 401)


def landmarks(model: Regressions, fit: Fit, quantity: Expression) -> dict[float, float]:
    """Values that the quantity takes, each with the root of LR at a point that gives it.

    The points lie on one line for each part of the quantity: the line from the
    estimates along which that part changes at the least cost in likelihood.
    """
    centre, cov = np.asarray(fit.params), fit.cov.to_numpy()
    lines = [_on_line(part, centre, cov) for part in _parts(quantity)]
    points = np.vstack([centre, *lines])
    rotated: Array = np.linalg.solve(model.design.to_coefficients, points.T).T
    samples = model.samples[np.zeros(len(points), dtype=np.intp)]
    heights = log_det(estimates_at(model.design, samples, rotated).sigma)
    roots = np.sqrt(np.maximum(model.n * (heights - heights[0]), 0))
    values = quantity(points)

    # Parts often share a line. Of values that differ by rounding, the likeliest stays.
    found: dict[float, float] = {}
    for root, value in sorted(zip(roots[1:], values[1:], strict=True)):
        if np.isfinite(value) and not np.isclose(value, list(found), 1e-9, 0).any():
            found[value] = root
    return found


def _parts(quantity: Expression) -> Iterator[Expression]:
    """The quantity and all that it is made of, down to its linear parts."""
    yield quantity
    if not quantity.is_linear:
        for part in quantity.parts()[1]:
            if part.positions:
                yield from _parts(part)


def _on_line(part: Expression, centre: Array, cov: Array) -> Array:
    """Points at even steps, and close to each zero of the part, where a pole may be."""
    errors = np.sqrt(np.diag(cov))
    shifts = np.diag(1e-4 * errors)
    with np.errstate(all="ignore"):
        slope = part(centre + shifts) - part(centre - shifts)
        slope = slope / abs(slope).max() / errors
        move = cov @ slope / np.sqrt(slope @ cov @ slope)

    def sign(steps: Array) -> Array:
        # A point where the part is undefined is not positive.
        return np.where(part(centre + np.multiply.outer(steps, move)) > 0, 1.0, -1.0)

    changes = np.flatnonzero(np.diff(sign(_SCAN)))
    zeros = [optimize.bisect(sign, *_SCAN[i : i + 2], xtol=1e-15) for i in changes]
    return centre + np.outer(np.append(_STEPS, np.add.outer(zeros, _BESIDE)), move)
