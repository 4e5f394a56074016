"""Shorthand for several coefficients: ``*.x`` for every equation, and a term's name."""

import re

from finitesample.inputs.formula_text import BRACKETS
from finitesample.inputs.hypothesis_text import Names, spelling
from finitesample.inputs.names import columns_of_term

# What commas separate; and a wildcard, which in backticks is only text.
_ITEM = re.compile(rf"(?:`[^`]*`|{BRACKETS}|[^,;\n])+")
_EVERY = re.compile(r"(`[^`]*`)|(?<![\w)\]`])\*\.(?=[^\W\d]|`)")
_IS_ZERO = re.compile(r"(?<![<>!=])==?\s*0\s*$")


def in_full(text: str, names: Names) -> str:
    """A hypothesis with a restriction written out for each coefficient that is meant."""
    # In "a, b = 1" the bare term may be meant to equal one, so it is left to be refused.
    zeros = not any(_compares(_IS_ZERO.sub("", item)) for item in _ITEM.findall(text))

    def restrictions(item: str) -> str:
        bare = (term := _IS_ZERO.sub("", item)) == item
        if _compares(term) or (bare and not zeros):
            return item
        columns = _columns(term, names, anywhere=bare)
        # One coefficient that is set to zero needs no help.
        return (
            ", ".join(f"{c} = 0" for c in columns)
            if columns[0 if bare else 1 :]
            else item
        )

    return _ITEM.sub(
        lambda item: ", ".join(map(restrictions, _for_every(item[0], names))), text
    )


def in_words(text: str) -> str:
    """A hypothesis as a Result states it."""

    def worded(item: re.Match[str]) -> str:
        plain = _EVERY.sub(lambda found: found[1] or "", item[0])
        stated = plain if _compares(plain) or not plain.strip() else f"{plain} = 0"
        return stated if plain == item[0] else f"{stated} in every equation"

    return _ITEM.sub(worded, text)


def quantities_in(text: str, names: Names) -> list[str]:
    """The quantities that ``text`` stands for."""
    found = [
        _columns(each, names, anywhere=True) or [each]
        for each in _for_every(text, names)
    ]
    listed = [quantity for each in found for quantity in each]
    return listed if listed[1:] or "*." in text else [text]


def _compares(text: str) -> bool:
    return bool(re.search("[=<>≤≥]", re.sub(rf"`[^`]*`|(?<=\w){BRACKETS}", "", text)))


def _for_every(text: str, names: Names) -> list[str]:
    def within(equation: str) -> str:
        written = equation if equation.isidentifier() else f"`{equation}`"
        return _EVERY.sub(lambda found: found[1] or f"{written}.", text)

    return list(dict.fromkeys(map(within, dict(names))))


def _columns(term: str, names: Names, *, anywhere: bool) -> list[str]:
    """The spellings of a term's columns. ``anywhere``, it need not name its equation."""
    term, equations, found = term.strip(), dict(names), []
    for equation in equations:
        prefixes = [p for p in (f"{equation}.", f"`{equation}`.") if term.startswith(p)]
        if anywhere or len(equations) == 1:
            prefixes.append("")
        own = [name for e, name in names if e == equation] if prefixes else []
        for rest in (term.removeprefix(prefix) for prefix in prefixes):
            bare = rest[1:-1] if re.fullmatch("`[^`]*`", rest) else rest
            found += [(equation, own[i]) for i in columns_of_term(bare, own)]
    return [spelling(name, names) for name in dict.fromkeys(found)]
