"""Keep a page from ending in the middle of a short cell."""

from typing import Any

from docutils import nodes

from .cells import elements
from .html_tables import LONG
from .markup import Latex, PrintTransform, latex

# In lines of code.
SHORT = 10
START = 5
HEADING = 4


class RoomForCells(PrintTransform):
    """Ask for room before each cell, or before the heading that it follows."""

    default_priority = 790

    def run(self, **kwargs: Any) -> None:
        for cell in elements(self.document, "cell_code"):
            first, lines = cell, room(cell)
            if isinstance(cell.previous_sibling(), nodes.title):
                first, lines = cell.parent, lines + HEADING
            if lines:
                request = latex(f"\n\\bookroom{{{lines}}}\n")
                first.parent.insert(first.parent.index(first), request)


def room(cell: nodes.Element) -> int:
    """The lines of ``cell`` that should share a page."""
    code = sum(len(s.astext().splitlines()) for s in elements(cell, "cell_code_source"))
    if code > SHORT:
        return START
    tables = [node["rows"] for node in cell.findall(Latex) if "rows" in node]
    if tables and code <= 2:
        # A bare call means nothing without its table.
        return code + min(tables[0], LONG) + START
    return code + 1 if code else 0
