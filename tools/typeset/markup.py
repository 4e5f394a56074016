"""What the transforms share: a way to write LaTeX, and to find a node's page."""

import re

from docutils import nodes
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.writers.latex import LaTeXTranslator

from finitesample.reporting.tables import latex_text


class PrintTransform(SphinxPostTransform):
    """A change to the book once its pages have been joined into one document."""

    def docname(self, node: nodes.Element) -> str:
        """The page of the site that ``node`` came from."""
        while node is not None and "docname" not in node:
            node = node.parent
        return self.config.root_doc if node is None else node["docname"]


class Latex(nodes.Element):
    """Its children, between the LaTeX of the attributes ``before`` and ``after``."""


def latex(before: str, *children: nodes.Node, after: str = "") -> Latex:
    return Latex("", *children, before=before, after=after)


def visit_latex(writer: LaTeXTranslator, node: Latex) -> None:
    writer.body.append(node["before"])


def depart_latex(writer: LaTeXTranslator, node: Latex) -> None:
    writer.body.append(node["after"])


def escape(text: str) -> str:
    """``text`` as LaTeX that prints it, with no ligature made of two hyphens."""
    return re.sub(r"-(?=-)", "-{}", latex_text(text))
