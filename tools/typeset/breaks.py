"""Keep a page from ending in the middle of something short, or just after a heading."""

from typing import Any

from docutils import nodes
from sphinx import addnodes

from .cells import elements
from .html_tables import LONG
from .markup import Latex, PrintTransform, latex

# In lines of code.
SHORT = 10
START = 6
HEADING = 5


class Room(PrintTransform):
    """Ask for room before each cell, table and entry of the API."""

    default_priority = 790

    def run(self, **kwargs: Any) -> None:
        for cell in elements(self.document, "cell_code"):
            reserve(cell, cell_lines(cell))
        for table in list(self.document.findall(nodes.table)):
            reserve(table, SHORT)
        for entry in list(self.document.findall(addnodes.desc)):
            reserve(entry, START)


def reserve(node: nodes.Element, lines: int) -> None:
    """Ask ahead of the node's index entry, and of a heading that it follows."""
    if not lines:
        return
    while isinstance(node.previous_sibling(), addnodes.index):
        node = node.previous_sibling()
    if isinstance(node.previous_sibling(), nodes.title):
        node, lines = node.previous_sibling(), lines + HEADING
    node.parent.insert(node.parent.index(node), latex(f"\n\\bookroom{{{lines}}}\n"))


def cell_lines(cell: nodes.Element) -> int:
    """The lines of ``cell`` that should share a page."""
    code = sum(len(s.astext().splitlines()) for s in elements(cell, "cell_code_source"))
    if code > SHORT:
        return START
    tables = [node["lines"] for node in cell.findall(Latex) if "lines" in node]
    if tables and 0 < code <= 2:
        # A bare call means nothing without its table.
        return code + min(tables[0], LONG) + START
    return code + 1 if code else 0
