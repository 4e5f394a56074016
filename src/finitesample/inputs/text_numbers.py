"""Telling numbers stored as text from labels, and saying how to read them."""

import re
from typing import Any

import pandas as pd
from pandas.api import types

_NUMBER_AS_TEXT = re.compile(
    r"[-+−–(]?[$€£]?-?\s*[.,]?\d[\d\s.,'’]*([eE][-+]?\d+)?\s*(?:[-%$€£)*kKmMbB]|bn)?"
)
_MISSING = r"(?i)|\.{1,3}|--?|–|\?|#?n/a|na|n\.a\.|nan|null|missing"
# The option of read_csv that reads numbers written in each way. The first to fit counts.
_OPTIONS = {
    r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?": "thousands=','",
    r"[-+]?\d*,\d+([eE][-+]?\d+)?": "decimal=','",
    r"[-+]?\d{1,3}(\.\d{3})*,\d+|[-+]?\d{1,3}(\.\d{3})+": "decimal=',', thousands='.'",
}


def holds_numbers_as_text(column: "pd.Series[Any]") -> bool:
    """Whether a column of text is really numbers, and not labels such as regions."""
    if types.is_numeric_dtype(column) or types.is_datetime64_any_dtype(column):
        return False
    texts = column.dropna().astype(str).str.normalize("NFKC").str.strip()
    texts = texts[~texts.str.fullmatch(_MISSING).to_numpy(bool)]
    return texts.empty or texts.str.fullmatch(_NUMBER_AS_TEXT).mean() >= 0.25


def text_remedy(column: "pd.Series[Any]", name: str) -> str:
    """What is wrong with a column that is not numeric, and how to mend it."""
    texts = column.dropna().astype(str).str.strip(" ")
    unread = texts[pd.to_numeric(texts, errors="coerce").isna().to_numpy()]
    if not holds_numbers_as_text(column):
        return (
            f"holds text or dates, such as {texts.iloc[0]!r}. Leave it out, move it "
            "to the index, or make dummies of it with pandas.get_dummies."
        )
    if unread.empty:
        return "holds numbers stored as text. Convert it with pandas.to_numeric."
    # A word with a figure in it, such as '3+' or '<5', is no mark of a missing value.
    has_figure = [bool(re.match(r"[^#]*\d", text)) for text in unread]
    figures, words = unread[has_figure], list(unread[~unread.isin(unread[has_figure])])
    fitting = [o for form, o in _OPTIONS.items() if figures.str.fullmatch(form).all()]
    options = fitting[:1] if len(figures) else []
    options += [f"na_values={sorted(set(words))[:8]}"] if words else []
    advice = f"Read the file with read_csv(..., {', '.join(options)})."
    if not fitting:
        unread = figures
        advice = "Save them in the file as plain numbers, like -1234.5, with no units."
    elif options[0] == "thousands=','":
        advice += " If that comma marks decimals, use decimal=',' instead."
    written = name if name.isidentifier() else f"`{name}`"
    return (
        f"holds numbers stored as text, such as {unread.iloc[0]!r} in row "
        f"{unread.index[0]}. {advice} If they are categories, write C({written})."
    )
