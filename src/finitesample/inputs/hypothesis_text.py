"""Reading a hypothesis such as ``"K.pl = L.pk, K.pe >= 0"``, or a quantity, ``"a / b"``.

The names of coefficients are swapped for placeholders, Python's parser supplies the
tree, and this module walks it. Nothing in the text is ever run.
"""

import ast
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from finitesample._checks import quoted
from finitesample._types import Array
from finitesample.inputs.names import as_typed, unknown_name

Names = Sequence[tuple[str, str]]

_FUNCTIONS = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_ANY_NAME = r"(?:`[^`]*`|[^\W\d]\w*)(?:\.(?:`[^`]*`|\w+))*"
_SPELLINGS = {"≥": ">=", "≤": "<=", "−": "-", "^": "**", ";": ",", "\n": ","}
_ADVICE = (
    "a point for decimals, and `backticks` round a name that has spaces or symbols."
)


@dataclass(frozen=True)
class Expression:
    """A function of the stacked coefficients."""

    expression: ast.expr

    @classmethod
    def coefficient(cls, position: int) -> "Expression":
        """One coefficient by itself."""
        return cls(ast.Name(f"_{position}"))

    def __call__(self, coefficients: Array) -> Array:
        """The expression at each row of ``coefficients``."""
        with np.errstate(all="ignore"):
            return _evaluate(self.expression, np.moveaxis(coefficients, -1, 0))

    @property
    def positions(self) -> list[int]:
        """The coefficients that it names."""
        words = [n.id for n in ast.walk(self.expression) if isinstance(n, ast.Name)]
        return sorted({int(word[1:]) for word in words if word not in _FUNCTIONS})

    @property
    def is_linear(self) -> bool:
        return _degree(self.expression) < 2

    def affine(self, count: int) -> Array:
        """For a linear expression, the weight on each coefficient and then the constant."""
        # An imaginary step in a coefficient keeps its weight apart from the constant.
        positions, form = self.positions, np.zeros(count + 1)
        steps = 1j * np.eye(len(positions) + 1)
        with np.errstate(all="ignore"):
            at = _evaluate(self.expression, dict(zip(positions, steps, strict=False)))
        form[positions], form[-1] = np.ravel(at).imag[:-1], np.ravel(at).real[-1]
        return form

    def parts(self) -> tuple[Callable[..., Any], list["Expression"]]:
        """The last operation of a nonlinear expression, and what it applies to."""
        function, operands = _operands(self.expression)
        return function, [Expression(operand) for operand in operands]


@dataclass(frozen=True)
class Relation(Expression):
    """One restriction: an expression in the coefficients that is = 0, or else >= 0."""

    is_equality: bool


def read_relations(text: str, names: Names) -> list[Relation]:
    """Every restriction in ``text``. A chain such as ``a = b = 0`` gives two."""
    try:
        return [each for item in _items(text, names) for each in _relations(item)]
    except (SyntaxError, RecursionError) as error:
        raise ValueError(
            f"The hypothesis {text!r} cannot be read. Write restrictions such as "
            f"'a = 0, b + 2*c >= 1', with commas between them, {_ADVICE}"
        ) from error


def read_quantity(text: str, names: Names) -> Expression:
    """The one function of the coefficients that ``text`` spells."""
    try:
        first, *others = _items(text, names)
        if isinstance(first, ast.Compare):
            raise ValueError(
                f"{text!r} is a hypothesis, and a confidence set is for a quantity. "
                "For 'a = b', write 'a - b', and see whether the set holds 0."
            )
        if others:
            raise ValueError(
                f"{text!r} is more than one quantity. Write decimals with a point, and "
                "ask for one at a time or, for a System, give confidence_table a list."
            )
        tree = _shallow(first)
        _degree(tree)
    except (SyntaxError, RecursionError) as error:
        raise ValueError(
            f"The quantity {text!r} cannot be read. Write one such as 'a - 2*b' or "
            f"'a / b', with {_ADVICE}"
        ) from error
    return Expression(tree)


def _items(text: str, names: Names) -> list[ast.expr]:
    """The trees of the one or more things that commas separate."""
    code = "".join(_pieces(text, names))
    for typed, meant in _SPELLINGS.items():
        code = code.replace(typed, meant)
    code = re.sub(r"(?<![<>=!])=(?!=)", "==", code)
    code = ",".join(part for part in code.split(",") if part.strip())
    tree = ast.parse(f"[{code}]", mode="eval").body
    if not isinstance(tree, ast.List) or not tree.elts:
        raise SyntaxError
    return tree.elts


def spelling(name: tuple[str, str], names: Names) -> str:
    """How a hypothesis would write one coefficient."""
    parts = name[1:] if _one_equation(names) else name
    return ".".join(part if _is_plain(part) else f"`{part}`" for part in parts)


def _one_equation(names: Names) -> bool:
    return len({equation for equation, _ in names}) == 1


def _is_plain(name: str) -> bool:
    """Whether a name cannot be mistaken for arithmetic: ``np.log(x)``, but not ``a-b``."""
    outside = re.sub(r"(?<=.)(\(.*\)|\[.*\])", "", name)
    return bool(re.fullmatch(r"[^\W\d][\w.:]*", outside))


def _pattern(name: str, *, alone: bool = False) -> str:
    """Matches a name in backticks, or without them where that is safe."""
    forms = [f"`{as_typed(name)}`"]
    if _is_plain(name):
        forms.append(as_typed(name).replace(r"\ ", r"\s*"))
    elif not alone and re.fullmatch(r"\w+( \w+)*", name):
        forms.append(re.escape(name))
    return f"(?:{'|'.join(forms)})"


def _spellings(names: Names) -> Iterator[tuple[int, str, str]]:
    """Each coefficient under its name; and the only dummy of a term, under the term's."""
    terms = [(eq, re.sub(r"\[[^\]]*\](?=:|$)", "", name)) for eq, name in names]
    columns, taken = Counter(terms), set(names)
    for position, (equation, term) in enumerate(terms):
        yield position, *names[position]
        if columns[equation, term] == 1 and (equation, term) not in taken:
            bare = re.sub(r"\bC\(([\w.]+)[^:]*\)", r"\1", term)
            yield position, equation, term
            if (equation, bare) not in taken:
                yield position, equation, bare


def _pieces(text: str, names: Names) -> Iterator[str]:
    """The text, with coefficient j written ``_j``. The longest reading always wins."""
    letters, single = re.sub(r"\W", "", text), _one_equation(names)
    found: dict[int, set[tuple[int, int]]] = {}
    for position, equation, regressor in _spellings(names):
        if re.sub(r"\W", "", regressor) not in letters:
            continue
        forms = [
            rf"{_pattern(equation)}\.{_pattern(regressor)}",
            re.escape(f"`{equation}.{regressor}`"),
            *([_pattern(regressor, alone=True)] if single else []),
        ]
        for match in re.finditer(rf"(?=((?:{'|'.join(forms)})(?![\w.`])))", text):
            found.setdefault(match.start(), set()).add((match.end(1), position))

    start, token = 0, re.compile(rf"({_ANY_NAME})|{_NUMBER}|.", re.DOTALL)
    while word := token.match(text, start):
        end = max(word.end(), *(stop for stop, _ in found.get(start, [(0, 0)])))
        readings = [position for stop, position in found.get(start, []) if stop == end]
        if len(readings) > 1:
            raise ValueError(
                f"{text[start:end]!r} could mean more than one coefficient. Put the "
                "equation and the regressor each in `backticks`."
            )
        if readings:
            yield f" _{readings[0]} "
        elif word[1]:
            yield _other_word(word[1], text[end:].lstrip().startswith("("), names)
        else:
            yield word[0]
        start = end


def _other_word(word: str, called: bool, names: Names) -> str:
    """A word that names no coefficient: a function, "and", or a mistake."""
    if called and word.removeprefix("np.") in _FUNCTIONS:
        return word.removeprefix("np.")
    if word == "and":
        return ","
    word = word.replace("`", "")
    spelt = [spelling(name, names) for name in names]
    owned = [s for s, name in zip(spelt, names, strict=True) if name[1] == word]
    if owned:
        raise ValueError(f"Say which equation's {word!r} is meant: {quoted(owned)}.")
    if members := [s for s, name in zip(spelt, names, strict=True) if name[0] == word]:
        raise ValueError(
            f"{word!r} is an equation, and there is no coefficient of that name. Name "
            f"one of its coefficients: {quoted(members)}."
        )
    functions = f" The functions allowed are {quoted(_FUNCTIONS)}." if called else ""
    raise ValueError(unknown_name(word, spelt, "coefficient") + functions)


def _relations(node: ast.expr) -> Iterator[Relation]:
    if not isinstance(node, ast.Compare):
        raise SyntaxError
    sides = [node.left, *node.comparators]
    for sign, (left, right) in zip(node.ops, itertools.pairwise(sides), strict=True):
        if isinstance(sign, ast.NotEq):
            raise ValueError(
                "A null hypothesis cannot say '!='. State the equality: rejecting it "
                "is the evidence of a difference."
            )
        # A strict inequality has the same test as the one that admits its boundary.
        if isinstance(sign, ast.Lt | ast.LtE):
            left, right = right, left
        expression = ast.BinOp(_shallow(left), ast.Sub(), _shallow(right))
        _degree(expression)
        # The nearest point of such a set may be where the ratio jumps through infinity.
        # No solver finds that, and a worse point would make the p-value too small.
        if not isinstance(sign, ast.Eq) and any(map(_has_pole, ast.walk(expression))):
            raise ValueError(
                "An inequality cannot divide by a coefficient, since it reverses where "
                "the denominator changes sign. Multiply out, and state that sign: for "
                "'a/b >= 2', write 'a >= 2*b, b >= 0'."
            )
        yield Relation(expression, isinstance(sign, ast.Eq))


def _shallow(node: ast.expr) -> ast.expr:
    """A sum regrouped in pairs, so that a long one does not exhaust Python's recursion."""
    terms: list[ast.expr] = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        added = isinstance(node.op, ast.Add)
        terms.append(node.right if added else ast.UnaryOp(ast.USub(), node.right))
        node = node.left
    terms.append(node)
    while len(terms) > 1:
        terms = [*terms[2:], ast.BinOp(terms[0], ast.Add(), terms[1])]
    return terms[0]


def _operands(node: ast.expr) -> tuple[Callable[..., Any], list[ast.expr]]:
    """The function at a node of the tree, and what it applies to."""
    match node:
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)], [left, right]
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)], [operand]
        case ast.Call(ast.Name(name), [argument], []) if name in _FUNCTIONS:
            return _FUNCTIONS[name], [argument]
    raise SyntaxError


def _degree(node: ast.expr) -> int:
    """0 for a number, 1 for a linear expression, and more for any other arithmetic."""
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        return 0
    if isinstance(node, ast.Name):
        return 1
    function, operands = _operands(node)
    degrees = [_degree(operand) for operand in operands]
    if function in (np.add, np.subtract, np.negative, np.positive):
        return max(degrees)
    scales = function is np.multiply or (function is np.divide and not degrees[1])
    return sum(degrees) if scales else 2 * any(degrees)


def _has_pole(node: ast.AST) -> bool:
    """Whether this node divides by a coefficient, or takes a negative power of one."""
    match node:
        case ast.BinOp(_, ast.Div(), denominator):
            return bool(_degree(denominator))
        case ast.BinOp(base, ast.Pow(), power) if _degree(base) and not _degree(power):
            return bool(Expression(power)(np.empty(0)) < 0)
    return False


def _evaluate(node: ast.expr, coefficients: Any) -> Any:
    if isinstance(node, ast.Constant):
        return np.float64(str(node.value))
    if isinstance(node, ast.Name):
        return coefficients[int(node.id[1:])]
    function, operands = _operands(node)
    return function(*(_evaluate(operand, coefficients) for operand in operands))
