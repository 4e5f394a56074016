"""How coarsely data was rounded, read from its decimals."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from finitesample._types import Array
from finitesample.linalg import first_dependency

# Digits past these are taken for the noise of floating-point arithmetic.
_DOUBLE_DIGITS = 10
_SINGLE_DIGITS = 6
# Enough values to rule out a coincidence, and few enough to cost nothing.
_VALUES_READ = 200
# Columns are all but dependent if they leave less than this share of one's spread.
NEARLY = 1e-4


def rounding_steps(values: Array) -> Array:
    """The step to which each column seems rounded, such as 0.01 for two decimals.

    Rounding adds an error of at most half a step, with variance step² / 12. A column
    that shows no rounding gets a step at the limit of its floating-point precision.
    """
    return np.array([_step(column) for column in values.T])


def dependency(columns: Array) -> tuple[list[int], bool]:
    """Columns that are all but dependent, if any; and if only rounding sets them apart.

    What the powers of a trend leave is small too, but is smooth, as rounding is not.
    """
    spread, rows = columns.std(axis=0), len(columns)
    order = np.argsort(spread > 0, kind="stable")  # The constant goes first.
    if (exact := first_dependency(columns)) or rows < len(order) + 4:
        return exact, bool(exact)
    triangle: Any = np.linalg.qr(columns[:, order], "r")
    near = abs(triangle.diagonal()) < NEARLY * spread[order] * np.sqrt(rows)
    for at in np.flatnonzero(near):
        weights = np.zeros(len(order))
        weights[order[:at]] = np.linalg.solve(triangle[:at, :at], triangle[:at, at])
        weights[order[at]] = -1
        left = columns @ weights
        used = np.flatnonzero(abs(weights) * spread > 10 * NEARLY * spread[order[at]])
        if all(np.diff(left[columns[:, j].argsort()]).std() > left.std() for j in used):
            stored, rounded = abs(weights[used]) * _errors(columns[:, used])
            # If it would leave far more, only the finest came after the columns' sum.
            late = rounded if rounded.max() < 10 * left.std() else rounded.min()
            return used.tolist(), left.std() < np.linalg.norm(2 * stored + late)
    return [], False


def _errors(columns: Array) -> Array:
    """The most that single precision added to each column, and that rounding did."""
    size = np.sqrt(np.mean(columns**2, axis=0))
    with np.errstate(over="ignore"):
        single = (columns.astype(np.float32) == columns).all(axis=0)
    counts = (size < 2**24) & ~(columns % 1).any(axis=0)
    steps = rounding_steps(columns)
    # A column with all its digits was computed after any rounding of the others.
    steps *= (steps > 1e-11 * abs(columns).max(axis=0)).all()
    return np.where(counts, 0, [single * size / 2**24, steps / 2])


def _step(column: Array) -> float:
    values = abs(column[column != 0])
    if not values.size:
        return 0.0
    values = values[:: max(values.size // _VALUES_READ, 1)]
    with np.errstate(over="ignore"):
        single = (values.astype(np.float32) == values).all()
    # Whole numbers pass for single precision, but have lost no digits to it.
    single &= not (values == np.round(values)).all()
    digits, slack = (_SINGLE_DIGITS, 0.07) if single else (_DOUBLE_DIGITS, 1e-3)

    finest = 10.0 ** (np.floor(np.log10(values.max())) + 1 - digits)
    counts = np.round(values / finest)
    if (abs(values / finest - counts) > slack).any():
        return float(finest * slack)
    whole = counts[counts > 0].astype(np.int64)
    return float(finest * max(np.gcd.reduce(whole), _significant_step(whole)))


def _significant_step(whole: NDArray[np.int64]) -> float:
    """The typical step, if the numbers were rounded to so many significant digits."""
    powers = 10 ** np.arange(_DOUBLE_DIGITS + 1, dtype=np.int64)
    length = np.searchsorted(powers, whole, side="right")
    zeros = (whole[:, None] % powers[1:] == 0).sum(axis=1)
    steps = 10.0 ** (length - (length - zeros).max())
    return float(np.sqrt(np.mean(steps**2)))
