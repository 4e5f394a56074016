"""The words that a reader sees in place of the package's keys.

A user's variable may be called ``mc`` too, so no label is taken for a key by its spelling.
A table says which labels are the package's, in ``attrs["in_words"]``.
"""

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeVar

import pandas as pd

Labelled = TypeVar("Labelled", bound="pd.DataFrame | pd.Series[Any]")

# How each kind of p-value is named for a reader. Plain ASCII, so that LaTeX takes it.
LABELS = {
    "asymptotic": "chi-square",
    "f": "F",
    "wilks": "Wilks",
    "rao": "Rao's F",
    "bartlett": "Bartlett",
    "bartlett_paper": "Bartlett, our guess at the paper's",  # Older pickles print it.
    "bonferroni": "Bonferroni",
    "bonferroni_geometric": "Bonferroni, geometric",
    "mc": "Monte Carlo",
    "lmc": "local Monte Carlo",
    "bmc": "bound",
    "mmc": "maximized Monte Carlo",
}

_WORDS = LABELS | {
    "asymptotic": "asymptotic",  # Away from its Result, the law is not known.
    "pvalue": "p-value",
    "std_error": "standard error",
    "closed_forms": "closed forms",
    "holm": "Holm's p-value",
    "lm": "LM",
    "lr": "LR",
    "lr_star": "LR*",
    "qlr": "QLR",
    "cd": "CD",
    "f_min": "F minimum",
    "f_prod": "F product",
    "fs_min": "FS minimum",
    "fs_prod": "FS product",
    "lawley_hotelling": "Lawley–Hotelling",
    "pillai": "Pillai",
    "roy": "Roy",
    "beta": "β",
}
# Keys that end in a number: as it stands, or as a subscript.
_NUMBERED = {
    "mc": "{0} draws",
    "qlr_": "QLR{1}",
    "f": "F{1}",
    "fs": "FS{1}",
    "df": "df{1}",
    "psi": "ψ{1}",
}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def word_for(key: str) -> str:
    """What a reader calls this key. Any other text is returned as it is."""
    found = re.fullmatch(r"(\D+)(\d+)", key)
    if found and found[1] in _NUMBERED:
        return _NUMBERED[found[1]].format(found[2], found[2].translate(_SUBSCRIPTS))
    return _WORDS.get(key, key)


def labels_of(*axes: "pd.Index[Any]") -> list[Hashable]:
    """The names of these axes' levels, and every label on them."""
    levels = [axis.unique(level) for axis in axes for level in range(axis.nlevels)]
    return [label for level in levels for label in (level.name, *level)]


def with_keys(table: Labelled, keys: Iterable[Hashable]) -> Labelled:
    """Record that these labels of ``table`` are the package's, and return it."""
    table.attrs["in_words"] = {k: word_for(k) for k in keys if isinstance(k, str)}
    return table


def with_key_columns(table: Labelled) -> Labelled:
    """The same for a table whose columns are the package's, and its rows the user's."""
    theirs = set(labels_of(table.index))
    return with_keys(table, (key for key in pd.DataFrame(table) if key not in theirs))


def in_words(table: pd.DataFrame) -> pd.DataFrame:
    """``table`` with words for the keys that it records."""
    words = table.attrs.get("in_words", {})
    index, columns = (_reworded(axis, words) for axis in (table.index, table.columns))
    return table.set_axis(index).set_axis(columns, axis=1)


def _reworded(axis: "pd.Index[Any]", words: Mapping[Any, str]) -> "pd.Index[Any]":
    labels = pd.Series(index=axis, dtype=float)
    for level in range(axis.nlevels):
        # A level that holds any other text was made by the user, and all of it is theirs.
        text = {label for label in axis.unique(level) if isinstance(label, str)}
        if text and text <= words.keys():
            labels = labels.rename(words, level=level)
    return labels.index.set_names([words.get(name, name) for name in axis.names])
