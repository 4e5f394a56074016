"""Share the line among the columns of a Markdown table that is too wide for it."""

import re
from typing import Any

from docutils import nodes

from .markup import PrintTransform

# Widths are counted in average letters of a table's type.
LINE = 92
GAP = 2.6
CODE = 1.15
# A table with more lines than this may run over the page.
LONG = 18


class ColumnWidths(PrintTransform):
    """LaTeX's own choice squeezes a narrow column until its words stick out."""

    default_priority = 1002  # once the page numbers are in the cells

    def run(self, **kwargs: Any) -> None:
        for table in self.document.findall(nodes.table):
            rows = [list(map(words, row.children)) for row in table.findall(nodes.row)]
            columns = list(zip(*rows, strict=True))
            least = [max(max(cell) for cell in column) + GAP for column in columns]
            most = [max(map(length, column)) + GAP for column in columns]
            widths = share(least, most)
            if sum(most) > LINE:
                table["classes"].append("colwidths-given")
                specs = table.findall(nodes.colspec)
                for spec, width in zip(specs, widths, strict=True):
                    spec["colwidth"] = round(10 * width)
            lines = sum(
                max(1 + length(c) // w for c, w in zip(row, widths, strict=True))
                for row in rows
            )
            if lines > LONG:
                table["classes"].append("longtable")


def share(least: list[float], most: list[float]) -> list[float]:
    """Each column gets its longest word, and what is left goes where it is wanted."""
    if sum(most) <= LINE:
        return most
    # The root favours short columns, which then keep to one line.
    wants = [(high - low) ** 0.5 for low, high in zip(least, most, strict=True)]
    widths = list(least)
    for _ in range(4 * max(0, int(LINE - sum(least)))):
        short = [i for i, width in enumerate(widths) if width < most[i]]
        neediest = min(short, key=lambda i: (widths[i] - least[i]) / wants[i])
        widths[neediest] += 0.25
    return widths


def words(cell: nodes.Node) -> list[float]:
    """The width of each piece of a cell that cannot be broken."""
    return [len(word) for word in _as_letters(cell).split()] or [0]


def length(cell: list[float]) -> float:
    return sum(cell) + len(cell) - 1


def _as_letters(node: nodes.Node) -> str:
    """Text about as wide as ``node`` will be."""
    if isinstance(node, nodes.Text):
        return node.astext()
    if isinstance(node, nodes.literal):
        return " ".join("x" * round(CODE * len(w) + 0.5) for w in node.astext().split())
    if isinstance(node, nodes.math):
        return re.sub(r"[{}_^]", "", re.sub(r"\\[a-zA-Z]+", "x", node.astext()))
    return node.get("stands_for", "") + "".join(map(_as_letters, node.children))
