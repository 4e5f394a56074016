"""Help a reader who cannot follow a link."""

import re
from typing import Any

from docutils import nodes

from .markup import PrintTransform, latex

NUMBERED = re.compile(r"(chapters?\s)?\d+", re.IGNORECASE)


class PageNumbers(PrintTransform):
    """Put the page after a link to a section, unless a chapter's number says it all."""

    default_priority = 999  # once the theme has made its lists of contents

    def run(self, **kwargs: Any) -> None:
        for link in list(self.document.findall(nodes.reference)):
            label = self.label(link)
            if label and names_a_section(link) and not self.is_chapter(link, label):
                page = latex(rf"\bookpage{{\detokenize{{{label}}}}}")
                page["stands_for"] = " (p.000)"
                link.parent.insert(link.parent.index(link) + 1, page)

    def is_chapter(self, link: nodes.reference, label: str) -> bool:
        """True of "chapter 3", if it leads to that chapter's opening page."""
        opens = label.partition(":")[0] in self.env.toctree_includes
        return opens and bool(NUMBERED.fullmatch(link.astext()))

    def label(self, link: nodes.reference) -> str | None:
        """The label that Sphinx gives to the target, if that is in the book."""
        if "refid" in link:
            return f"{self.docname(link)}:{link['refid']}"
        if not link.get("refuri", "").startswith("%"):
            return None
        docname, _, anchor = link["refuri"][1:].partition("#")
        return f"{docname}:{anchor or ':doc'}"


class TiedNumbers(PrintTransform):
    """Keep "Fig." or "Theorem" on the same line as its number."""

    default_priority = 780

    def run(self, **kwargs: Any) -> None:
        for link in self.document.findall(nodes.reference):
            if "title" in link:
                link["title"] = link["title"].replace(" ", "\N{NO-BREAK SPACE}")
            for text in list(link.findall(nodes.Text)):
                tied = re.sub(r"^(\S+) (?=[\d.]+$)", "\\1\N{NO-BREAK SPACE}", text)
                text.parent.replace(text, nodes.Text(tied))


def names_a_section(link: nodes.reference) -> bool:
    """True of ``{ref}``, ``{doc}`` and an entry in a list of contents."""
    classes = {name for node in link.findall(nodes.inline) for name in node["classes"]}
    return bool(classes & {"std-ref", "doc"}) or "anchorname" in link
