"""Turn the HTML that a notebook stores for a table into LaTeX."""

import re
from dataclasses import dataclass
from itertools import pairwise

from bs4 import BeautifulSoup, Tag

from .markup import escape

# A table with more rows than this may run over the page.
LONG = 18
NUMBER = re.compile(r"[-+−]?\d[\d,]*(\.\d+)?(e[-+]?\d+)?%?(?P<mark>[†*]?)")


@dataclass(frozen=True)
class Cell:
    text: str
    column: int
    width: int
    is_label: bool


Row = list[Cell]


def to_latex(html: str) -> str | None:
    """One table and the paragraphs around it; None for any other HTML."""
    soup = BeautifulSoup(html, "html.parser")
    tables = soup.find_all("table")
    if len(tables) != 1 or not tables[0].select("tbody tr"):
        return None
    table = tables[0]
    above = _paragraphs(table.find_previous_siblings("p")[::-1])
    below = _paragraphs(table.find_next_siblings("p"))
    head, body = _grid(table.select("thead tr")), _grid(table.select("tbody tr"))
    head = _with_index_names_raised(head, body)
    columns, top, rows = _alignment(body), _head(head), _body(body)

    if len(body) > LONG:
        name = "booklongtable"
    else:
        # A Result has a title in bold, and is a report rather than a table.
        name = "bookresult" if soup.select("p > strong") else "booktable"
    return f"\n\\{name}{{{above}}}{{{columns}}}{{%\n{top}}}{{%\n{rows}}}{{{below}}}\n"


def _paragraphs(tags: list[Tag]) -> str:
    texts = [(escape(tag.get_text()), tag.strong) for tag in tags]
    return r"\par ".join(rf"\textbf{{{t}}}" if bold else t for t, bold in texts)


def _grid(tags: list[Tag]) -> list[Row]:
    """The rows, with an empty cell wherever one above reaches down."""
    rows: list[Row] = [[] for _ in tags]
    for number, tag in enumerate(tags):
        column = 0
        for entry in tag.find_all(["th", "td"]):
            while above := [cell for cell in rows[number] if cell.column == column]:
                column += above[0].width
            width, height = (int(str(entry.get(k, 1))) for k in ("colspan", "rowspan"))
            text = entry.get_text().strip()
            for row in rows[number : number + height]:
                row.append(Cell(text, column, width, entry.name == "th"))
                text = ""
            column += width
    return [sorted(row, key=lambda cell: cell.column) for row in rows]


def _with_index_names_raised(head: list[Row], body: list[Row]) -> list[Row]:
    """pandas gives the names of the index a row of their own, which wastes a line."""
    labels = sum(cell.is_label for cell in body[0])
    if len(head) < 2:
        return head
    *rest, headings, names = head
    if any(cell.text for cell in headings[:labels] + names[labels:]):
        return head
    return [*rest, names[:labels] + headings[labels:]]


def _alignment(body: list[Row]) -> str:
    """Columns that hold numbers go to the right, unless words label their rows."""
    cells = [cell for row in body for cell in row]
    numbers = {cell for cell in cells if NUMBER.fullmatch(cell.text)}
    labels = {cell for cell in cells if cell.is_label and cell.text}
    numeric = {c.column for c in numbers} - {c.column for c in labels - numbers}
    count = max(cell.column + cell.width for cell in cells)
    return "".join("r" if column in numeric else "l" for column in range(count))


def _head(head: list[Row]) -> str:
    lines = []
    for row in head:
        rules = "".join(
            rf"\cmidrule(lr){{{cell.column + 1}-{cell.column + cell.width}}}"
            for cell in row
            if cell.width > 1 and cell.text and row is not head[-1]
        )
        lines.append(rf"{_row(row)} \\{rules}")
    return "\n".join([*lines, r"\midrule"]) if lines else ""


def _body(body: list[Row]) -> str:
    """The rows, with a gap between groups. A page may break only at such a gap."""
    grouped = 2 * sum(row[0].is_label and not row[0].text for row in body) >= len(body)
    lines = []
    for number, (row, following) in enumerate(pairwise(body), start=1):
        if grouped:
            end = r"\\\addlinespace[3pt]" if following[0].text else r"\\*"
        else:
            may_break = following[0].text and 4 <= number <= len(body) - 4
            end = r"\\" if may_break else r"\\*"
        lines.append(f"{_row(row)} {end}")
    return "\n".join([*lines, rf"{_row(body[-1])} \\*"])


def _row(row: Row) -> str:
    return " & ".join(
        rf"\multicolumn{{{cell.width}}}{{c}}{{{_text(cell.text)}}}"
        if cell.width > 1
        else _text(cell.text)
        for cell in row
    )


def _text(text: str) -> str:
    """A number gets a true minus, and its mark hangs so that the digits line up."""
    number = NUMBER.fullmatch(text)
    if not number:
        return escape(text)
    mark = number["mark"]
    digits = escape(text.removesuffix(mark).replace("-", "−"))
    return digits + (rf"\rlap{{{mark}}}" if mark else "")
