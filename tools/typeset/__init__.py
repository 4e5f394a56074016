"""A Sphinx extension that prepares the book for paper. The site is left alone.

It writes the commands that ``book/latex/print-blocks.sty`` defines.
"""

from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata

from .cells import HiddenCode, StoredTables
from .columns import ColumnWidths
from .markup import Latex, depart_latex, visit_latex
from .preface import PrefaceHeadings
from .references import PageNumbers
from .statements import SolutionsLast, Statements


def setup(app: Sphinx) -> ExtensionMetadata:
    app.add_node(Latex, latex=(visit_latex, depart_latex))
    for transform in (
        HiddenCode,
        StoredTables,
        SolutionsLast,
        Statements,
        PrefaceHeadings,
        ColumnWidths,
        PageNumbers,
    ):
        app.add_post_transform(transform)
    app.connect("builder-inited", highlight_in_black)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def highlight_in_black(app: Sphinx) -> None:
    """Coloured code turns pale on a greyscale printer."""
    if app.builder.format == "latex":
        app.config.pygments_style = "bw"
