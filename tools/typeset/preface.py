"""Give the preface real headings."""

from typing import Any

from sphinx_jupyterbook_latex.nodes import RootHeader

from .markup import PrintTransform, latex


class PrefaceHeadings(PrintTransform):
    """The theme sets the first page's headings as bold lines of unequal size."""

    default_priority = 770

    def run(self, **kwargs: Any) -> None:
        for heading in list(self.document.findall(RootHeader)):
            heading.replace_self(latex("\n\\section*{", *heading.children, after="}\n"))
