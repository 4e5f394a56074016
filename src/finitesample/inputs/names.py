"""Finding an equation, a regressor or a column from its name or position."""

import numbers
import re
from collections.abc import Iterable, Sequence
from typing import Any

from finitesample._checks import quoted, suggestion


def locate(key: object, names: Sequence[str], kind: str) -> int:
    """The position in ``names`` of ``key``, which is a name or a position."""
    if isinstance(key, bool) or not isinstance(key, str | numbers.Integral):
        raise TypeError(f"Give the {kind} by name or by position, not as {key!r}.")
    if isinstance(key, str):
        if key in names:
            return names.index(key)
        if kind != "column" and len(columns := columns_of_term(key, names)) == 1:
            return columns[0]
        raise ValueError(unknown_name(key, names, kind))

    number = int(key)
    readings = {names.index(str(number))} if str(number) in names else set()
    if -len(names) <= number < len(names):
        readings.add(number % len(names))
    if not readings:
        raise ValueError(
            f"There is no {kind} at position {number}. Positions run from 0 to "
            f"{len(names) - 1}, for {quoted(names)}."
        )
    if len(readings) > 1:
        raise ValueError(
            f"{number} could be the {kind} named '{number}' or the one at that "
            f"position, {names[number]!r}. Give the name, in quotes."
        )
    return readings.pop()


def locate_all(keys: Any, names: Sequence[str], kind: str) -> list[int]:
    """The positions, in order and each once, of one key or of several."""
    several = isinstance(keys, Iterable) and not isinstance(keys, str)
    return sorted({locate(key, names, kind) for key in (keys if several else [keys])})


def locate_terms(keys: Iterable[str], names: Sequence[str], kind: str) -> list[int]:
    """The positions of names, in the order given. A factor stands for all its dummies."""
    return [
        position
        for key in keys
        for position in (kind == "regressor" and columns_of_term(key, names))
        or [locate(key, names, kind)]
    ]


def as_typed(name: str) -> str:
    """A pattern for a term as a formula may spell it: ``I(x^2)`` for ``I(x ** 2)``."""
    if "(" not in name:
        return re.escape(name).replace(":", r"\s*:\s*")
    forms = dict.fromkeys(("**", "^"), r"(?:\*\*|\^)") | dict.fromkeys("'\"", "['\"]")
    words = re.findall(r"\w+|\*\*|\S", name)
    return r"\s*".join(forms.get(word) or re.escape(word) for word in words)


def columns_of_term(term: str, names: Sequence[str]) -> list[int]:
    """The columns that a formula makes of a term: ``C(region)[T.west]`` of ``region``."""
    if term in names:
        return [names.index(term)]
    pattern = ":".join(
        rf"({part}|`{part}`|C\(`?{part}`?(,[^:]*)?\))(\[((?!\]:).)*\])?"
        for part in map(as_typed, re.split(r"\s*:\s*", term))
    )
    return [i for i, name in enumerate(names) if re.fullmatch(pattern, name)]


def unknown_name(name: str, names: Sequence[str], kind: str) -> str:
    """The message for a name that is not there, with its likely cause."""
    if kind in ("regressor", "coefficient") and (found := columns_of_term(name, names)):
        return (
            f"{name!r} stands for the {kind}s {quoted(names[i] for i in found)}. Name "
            f"one at a time here. The hypothesis {name!r} by itself tests them together, "
            "and confidence_table gives each an interval."
        )
    cause = suggestion(name, names)
    if kind == "column" and (cause.startswith("The choices") or "Unnamed: 1" in names):
        cause += (
            " If the file has a title above its header, read it with read_csv(..., "
            "skiprows=1); if it has no header, with read_csv(..., names=[...])."
        )
    return f"There is no {kind} {name!r}. {cause}"
