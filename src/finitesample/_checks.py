"""Checks on options, and the wording that error messages share."""

import difflib
import inspect
import numbers
import warnings
from collections.abc import Collection, Iterable

import numpy as np

from finitesample._types import Array

MAX_EQUATIONS = 500
MAX_COEFFICIENTS = 5_000


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items with commas, and count those past the first few."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def quoted(names: Iterable[object], most: int = 8) -> str:
    """Join names with commas, each in quotes."""
    return listing((repr(str(name)) for name in names), most)


def counted(number: int, noun: str) -> str:
    """Write ``1 row`` or ``3 rows``."""
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def suggestion(name: object, known: Collection[str]) -> str:
    """A sentence that offers the known names nearest to a mistyped one."""
    plain = {choice.strip().casefold(): choice for choice in known}
    near = difflib.get_close_matches(str(name).strip().casefold(), plain)
    if near:
        return f"Did you mean {' or '.join(repr(plain[word]) for word in near)}?"
    return f"The choices are {quoted(known, most=12)}."


def check_choice(option: str, value: object, choices: Collection[str]) -> str:
    """Return ``value`` if it is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(
            f"{option} must be one of {quoted(choices, most=20)}, not {value!r}."
        )
    return value


def check_count(
    option: str, value: object, *, least: int = 0, most: int | None = None
) -> int:
    """Return ``value`` if it is a whole number in range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{option} must be a whole number, not {value!r}.")
    count = int(value)
    if count < least:
        raise ValueError(f"{option} must be at least {least}, not {count}.")
    if most is not None and count > most:
        raise ValueError(
            f"{option} is {count:,}, past the limit. Use {most:,} or fewer."
        )
    return count


def check_number(option: str, value: object, what: str = "a number") -> float:
    """Return ``value`` if it is one real number; ``what`` words the refusal."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{option} must be {what}, not {value!r}.")
    return float(value)


def check_probability(option: str, value: object) -> float:
    """Return ``value`` if it lies strictly between 0 and 1."""
    number = check_number(option, value, "a number between 0 and 1")
    if not 0 < number < 1:
        raise ValueError(
            f"{option} must lie strictly between 0 and 1, not {value}. "
            "Write 5% as 0.05 and 95% as 0.95."
        )
    return number


def as_numbers(values: object, role: str) -> Array:
    """``values`` as an array of floats; text and other objects are refused."""
    try:
        array = np.asarray(values)
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(float), np.nan)
        if array.dtype.kind in "biufO" and values is not None:
            return array.astype(float)
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{role} must be real numbers, not {type(values).__name__} values.")


def warn(message: str) -> None:
    """Warn at the caller's own line, however deep in the package we are."""
    frame, depth = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("finitesample."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, UserWarning, stacklevel=depth)
