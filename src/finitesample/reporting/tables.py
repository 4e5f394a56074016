"""Tables in which a user's text stays text, whatever they are written to."""

import html
import numbers
import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from finitesample.reporting.words import in_words, labels_of, with_keys

Format = int | str

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After a line break, LaTeX would read these as options of the break.
    "[": "{[}",
    "*": "{*}",
} | {symbol: "\\" + symbol for symbol in "&%$#_{}"}
# Levels of the package's tables whose labels need no name: "LM", and not "test = LM".
_SELF_EVIDENT = {"test", "statistic", "method", "quantity", "region", "limit", "end"}
# Translucent grey, which suits a light page and a dark one.
_BOX = (
    "border: 1px solid rgba(128, 128, 128, 0.45); border-radius: 4px; "
    "background-color: rgba(128, 128, 128, 0.08); padding: 0.5em 0.9em; overflow-x: auto"
)


class Table(pd.DataFrame):
    """A DataFrame whose ``to_latex`` and ``to_csv`` keep names from acting as code.

    Any ``attrs["notes"]`` are printed beneath it. It displays its keys as they must be
    typed; :func:`show` gives their words.
    """

    @property
    def _constructor(self) -> type["Table"]:
        return Table

    def noting(self, notes: tuple[str, ...]) -> "Table":
        """This table, with those notes."""
        self.attrs |= {"notes": notes} if notes else {}
        return self

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *_wrapped_notes(self)])

    def _repr_html_(self) -> str | None:
        table = _html_table(self, pd.DataFrame._repr_html_)  # type: ignore[attr-defined]
        notes = [html_paragraph(note) for note in self.attrs.get("notes", ())]
        return table + html_block(*notes) if table and notes else table or None

    def to_latex(self, *args: Any, **options: Any) -> Any:
        """As in pandas, but text is escaped unless ``escape=False``."""
        if not options.pop("escape", True):
            return pd.DataFrame(self).to_latex(*args, escape=False, **options)
        return _rewritten(self, latex_text, options).to_latex(
            *args, escape=False, **options
        )

    def to_csv(self, *args: Any, **options: Any) -> Any:
        """As in pandas, but text that a spreadsheet would run starts with a quote."""
        return _rewritten(self, csv_text, options).to_csv(*args, **options)


def latex_text(text: str) -> str:
    """``text`` with LaTeX's special characters escaped."""
    return "".join(_LATEX.get(character, character) for character in text)


def csv_text(text: str) -> str:
    """``text`` in a form that a spreadsheet will not take for a formula."""
    return "'" + text if re.match(r"\s*[=+\-@]|[\t\r]", text) else text


def html_block(*parts: str, boxed: bool = False) -> str:
    """Wrap HTML so that MathJax leaves any dollar signs in it alone.

    A box is for sentences, which would otherwise pass for the page's own.
    """
    classes = "finitesample tex2jax_ignore mathjax_ignore"
    style = f' style="{_BOX}"' if boxed else ""
    return f'<div class="{classes}"{style}>\n' + "\n".join(parts) + "\n</div>"


def html_paragraph(text: str) -> str:
    """``text`` as an escaped paragraph; nothing if it is empty."""
    return f"<p>{html.escape(text)}</p>" if text else ""


@dataclass(frozen=True, eq=False, repr=False)
class Shown:
    """A table of text, shown in full in a terminal and in a notebook."""

    cells: pd.DataFrame
    caption: str = ""
    note: str = ""

    def __repr__(self) -> str:
        parts = (self.caption, in_words(self.cells).to_string(), self.note)
        return "\n".join(part for part in parts if part)

    def _repr_html_(self) -> str:
        with pd.option_context("display.max_colwidth", None):
            table = _html_table(in_words(self.cells), lambda t: t.to_html(border=0))
        return html_block(
            html_paragraph(self.caption), table, html_paragraph(self.note)
        )


def show(
    table: "pd.DataFrame | pd.Series[Any]",
    digits: Format | Mapping[Any, Format] = 3,
    *,
    caption: str = "",
    note: str = "",
    words: bool = False,
) -> Shown:
    """Display a table with fixed digits, blanks for NaN, and no row left out.

    Parameters
    ----------
    table : DataFrame or Series
    digits : int, str or dict
        The number of decimals, or a format such as ``"{:.1%}"``, or a dict of these
        by column. Columns of whole numbers are shown as they are.
    caption, note : str
        Text above and below the table. A table of the package's keeps its own notes too.
    words : bool
        Whether to show every label that is spelt like a key of the package, such as
        ``"mc"`` or ``"qlr_1"``, in words. Without this, only a table that the package
        made, or a part of one, has its keys shown so, and your own labels are left alone.

    Examples
    --------
    >>> import pandas as pd
    >>> import finitesample as fs
    >>> fs.show(pd.DataFrame({"rate": [0.05123, None]}, index=["LM", "LR"]))
         rate
    LM  0.051
    LR
    >>> fs.show(pd.Series({"lm": 0.02, "qlr_1": 0.03}, name="pvalue"), 2, words=True)
         p-value
    LM      0.02
    QLR₁    0.03
    """
    frame = pd.DataFrame(table)
    cells = {}
    for position, name in enumerate(frame.columns):
        style = digits.get(name, 3) if isinstance(digits, Mapping) else digits
        cells[position] = [format_cell(v, style) for v in frame.iloc[:, position]]
    text = pd.DataFrame(cells, index=frame.index).set_axis(frame.columns, axis=1)
    text.attrs["in_words"] = getattr(table, "attrs", {}).get("in_words", {})
    if words:
        with_keys(text, labels_of(text.index, text.columns))
    return Shown(text, caption, "\n".join(filter(None, [note, *_wrapped_notes(table)])))


def _html_table(table: pd.DataFrame, render: Callable[[pd.DataFrame], str]) -> str:
    """What ``render`` writes, without the extra header row for the names of the index."""
    names = iter("" if name is None else str(name) for name in table.index.names)
    levels = table.index.nlevels
    plain = pd.DataFrame(table).set_axis(_headings(table), axis=1)
    text = render(plain.rename_axis([None] * levels)) or ""
    start = text.rfind("<tr", 0, text.find("</thead>"))
    return text[:start] + re.sub(
        "<th></th>",
        lambda _: f'<th class="row-name">{html.escape(next(names))}</th>',
        text[start:],
        count=levels,
    )


def _headings(table: pd.DataFrame) -> "pd.Index[Any]":
    """The columns' headings, under one row of spanning headings at most.

    The name of a level joins its headings, as in "n = 25", unless the corner is free.
    """
    columns = table.columns
    corner_is_free = columns.nlevels == 1 and not any(table.index.names)
    if corner_is_free and pd.api.types.is_numeric_dtype(columns):
        return columns
    *upper, lowest = (
        _with_name(columns.get_level_values(level)) for level in range(columns.nlevels)
    )
    if not upper:
        return lowest
    spanning = [", ".join(map(str, labels)) for labels in zip(*upper, strict=True)]
    return pd.MultiIndex.from_arrays([spanning, lowest])


def _with_name(level: "pd.Index[Any]") -> "pd.Index[Any]":
    name = level.name
    if name is None or (name in _SELF_EVIDENT and level.inferred_type == "string"):
        return level.rename(None)
    labels = level.map("{:.10g}".format) if level.dtype == float else level.astype(str)
    return pd.Index([f"{name} = {label}" for label in labels])


def _wrapped_notes(table: object) -> list[str]:
    notes = getattr(table, "attrs", {}).get("notes", ())
    return [textwrap.fill(note, 79) for note in notes]


def decimals_for(estimate: float, low: float, high: float) -> int:
    """Three, or one for a large estimate; and always two digits of the margin of error."""
    width = high - low if 0 < high - low < np.inf else 1.0
    return max(3 if abs(estimate) < 100 else 1, 1 - int(np.floor(np.log10(width / 2))))


def format_cell(value: Any, style: Format) -> str:
    """One cell as text."""
    if pd.isna(value):
        return ""
    if not isinstance(value, numbers.Real) or isinstance(value, numbers.Integral):
        return str(value)
    text = style.format(value) if isinstance(style, str) else f"{value:.{style}f}"
    # The sign of a rounded zero is noise, and differs between processors.
    return text[1:] if re.fullmatch(r"-[0.]+%?", text) else text


def _rewritten(
    table: pd.DataFrame, rewrite: Callable[[str], str], options: dict[str, Any]
) -> pd.DataFrame:
    """A plain copy with every piece of text rewritten, the chosen columns only."""

    def safe(value: Any) -> Any:
        return rewrite(value) if isinstance(value, str) else value

    columns = options.pop("columns", None)
    frame = pd.DataFrame(table if columns is None else table[list(columns)])
    frame = frame.map(safe).rename(index=safe, columns=safe)
    frame.index.names = [safe(name) for name in frame.index.names]
    frame.columns.names = [safe(name) for name in frame.columns.names]
    return frame
