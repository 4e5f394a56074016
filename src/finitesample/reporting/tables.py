"""Tables in which a user's text stays text, whatever they are written to."""

import html
import numbers
import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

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


class Table(pd.DataFrame):
    """A DataFrame whose ``to_latex`` and ``to_csv`` keep names from acting as code.

    Any ``attrs["notes"]`` are printed beneath it.
    """

    @property
    def _constructor(self) -> type["Table"]:
        return Table

    def noting(self, notes: tuple[str, ...]) -> "Table":
        """This table, with those notes."""
        self.attrs = {"notes": notes} if notes else {}
        return self

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *_wrapped_notes(self)])

    def _repr_html_(self) -> str | None:
        table = pd.DataFrame(self)._repr_html_()  # type: ignore[operator]
        notes = [html_paragraph(note) for note in self.attrs.get("notes", ())]
        return table + html_block(*notes) if table and notes else table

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


def html_block(*parts: str) -> str:
    """Wrap HTML so that MathJax leaves any dollar signs in it alone."""
    classes = "finitesample tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}">\n' + "\n".join(parts) + "\n</div>"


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
        parts = (self.caption, self.cells.to_string(), self.note)
        return "\n".join(part for part in parts if part)

    def _repr_html_(self) -> str:
        with pd.option_context("display.max_colwidth", None):
            table = self.cells.to_html(border=0)
        return html_block(
            html_paragraph(self.caption), table, html_paragraph(self.note)
        )


def show(
    table: "pd.DataFrame | pd.Series[Any]",
    digits: Format | Mapping[Any, Format] = 3,
    *,
    caption: str = "",
    note: str = "",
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

    Examples
    --------
    >>> fs.show(pd.DataFrame({"rate": [0.05123, None]}, index=["LM", "LR"]))
         rate
    LM  0.051
    LR
    """
    frame = pd.DataFrame(table)
    cells = {}
    for position, name in enumerate(frame.columns):
        style = digits.get(name, 3) if isinstance(digits, Mapping) else digits
        cells[position] = [format_cell(v, style) for v in frame.iloc[:, position]]
    text = pd.DataFrame(cells, index=frame.index).set_axis(frame.columns, axis=1)
    return Shown(text, caption, "\n".join(filter(None, [note, *_wrapped_notes(table)])))


def _wrapped_notes(table: object) -> list[str]:
    notes = getattr(table, "attrs", {}).get("notes", ())
    return [textwrap.fill(note, 79) for note in notes]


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
