"""Set theorems, proofs, exercises and solutions as a book does.

Their extensions print all four as the same box, and give an exercise a label that
references from other pages do not use.
"""

from typing import Any

from docutils import nodes
from sphinx_exercise.nodes import is_exercise_node, solution_node
from sphinx_proof.nodes import NODE_TYPES, proof_node

from .markup import Latex, PrintTransform, latex


def environment(
    name: str, heading: list[nodes.Node], labels: str, body: list[nodes.Node]
) -> Latex:
    title = latex("{", *heading, after=f"}}{{{labels}}}")
    return latex(f"\n\\begin{{{name}}}", title, *body, after=f"\\end{{{name}}}\n")


class SolutionsLast(PrintTransform):
    """Paper cannot fold a solution away, so solutions follow their last exercise."""

    default_priority = 750

    def run(self, **kwargs: Any) -> None:
        for section in list(self.document.findall(nodes.section)):
            solutions = [n for n in section.children if isinstance(n, solution_node)]
            if not solutions:
                continue
            for solution in solutions:
                section.remove(solution)
            place = section.parent.index(section) + 1
            title = nodes.title(text="Solutions")
            section.parent.insert(place, nodes.section("", title, *solutions))


class Statements(PrintTransform):
    """Give each kind of statement its own environment, numbered as on the site."""

    default_priority = 760

    def run(self, **kwargs: Any) -> None:
        # Inner statements first, while they can still find their page.
        for node in reversed(list(self.document.findall(nodes.Admonition))):
            if isinstance(node, proof_node):
                new = self.proof(node)
            elif isinstance(node, tuple(NODE_TYPES.values())):
                new = self.theorem(node)
            elif is_exercise_node(node):
                new = self.titled("bookexercise", node, self.number(node, "exercise"))
            elif isinstance(node, solution_node):
                new = self.titled("booksolution", node, "")
            else:
                continue
            node.parent.replace(node, new)

    def number(self, node: nodes.Element, counter: str) -> str:
        numbers = self.env.toc_fignumbers.get(self.docname(node), {}).get(counter, {})
        return ".".join(map(str, numbers.get(node["label"], ())))

    def labels(self, node: nodes.Element, number: str) -> str:
        prefixes = [self.docname(node)] + ["exercise"] * is_exercise_node(node)
        labels = "".join(rf"\label{{{p}:{node['label']}}}" for p in prefixes)
        return rf"\booknumber{{{number}}}{labels}"

    def titled(self, name: str, node: nodes.Element, number: str) -> Latex:
        title, *body = node.children
        # A solution's title is a link, which is no use beside its exercise.
        for link in list(title.findall(nodes.reference)):
            link.replace_self(link.children)
        return environment(name, title.children, self.labels(node, number), body)

    def theorem(self, node: nodes.Element) -> Latex:
        title, *body = node.children
        number = self.number(node, node["countertype"])
        heading = [nodes.Text(f"{node['realtype'].title()} {number}"), *title.children]
        return environment("bookstatement", heading, self.labels(node, number), body)

    def proof(self, node: nodes.Element) -> Latex:
        body = node.children[0].children
        opening = next(node.findall(nodes.Text))
        rest = nodes.Text(opening.removeprefix("Proof. "))
        opening.parent.replace(opening, latex(r"\emph{Proof.}\enspace ", rest))
        if isinstance(body[-1], nodes.paragraph):
            body[-1] += latex(r"\bookqed")
        else:
            body.append(latex(r"\par\nobreak\mbox{}\bookqed"))
        return latex("\n\\begin{bookproof}", *body, after="\\end{bookproof}\n")
