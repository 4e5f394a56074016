"""A hypothesis on the stacked coefficients, from text or from SciPy's constraints."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

from finitesample._checks import counted, listing
from finitesample._types import Array, Mask
from finitesample.inputs.hypothesis_text import Names, read_relations, spelling
from finitesample.inputs.shorthand import in_full, in_words
from finitesample.linalg import eliminate
from finitesample.model.quantities import as_ratio
from finitesample.model.regressions import Regressions


class Linear(NamedTuple):
    """The restrictions ``matrix @ coefficients = value``, or ``>= value``."""

    matrix: Array
    value: Array


@dataclass(frozen=True, eq=False)
class Nonlinear:
    """The restrictions ``lower <= function(coefficients) <= upper``."""

    function: Callable[[Array], Array]
    """From a batch of shape (size, coefficients) to one of shape (size, values)."""
    lower: Array
    upper: Array
    involves: Mask
    """The coefficients that the function may depend on."""


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """Restrictions that can all hold at once, as far as the linear ones go."""

    equalities: Linear
    """Of full row rank: a restriction that the others imply is left out."""
    inequalities: Linear
    nonlinear: tuple[Nonlinear, ...]
    description: str
    given: "Hypothesis | None" = None
    """Those that are maintained under the alternative too. They come first in each list."""

    @property
    def is_linear_equality(self) -> bool:
        """Whether there are linear equalities and nothing else."""
        return not self.nonlinear and not len(self.inequalities.value)

    @property
    def forms(self) -> Array:
        """The linear equalities as rows of weights and a constant, which they set to zero."""
        return np.column_stack([self.equalities.matrix, -self.equalities.value])

    @property
    def tested(self) -> tuple[Array, bool] | None:
        """What is added to ``given``, if that is linear equalities or one inequality.

        The forms are then zero; or, if the flag is set, the one form is not positive.
        """
        forms = self.forms[len(self.given.forms) if self.given else 0 :]
        matrix, value = self.inequalities
        if self.nonlinear or len(value) > (not len(forms)):
            return None
        return (
            (np.column_stack([-matrix, value]), True) if len(value) else (forms, False)
        )

    @property
    def has_inequality(self) -> bool:
        """Whether any restriction, linear or not, is an inequality."""
        curved = any((part.lower < part.upper).any() for part in self.nonlinear)
        return curved or bool(len(self.inequalities.value))

    @property
    def involves(self) -> Mask:
        """The coefficients that some restriction may touch."""
        curved = [part.involves for part in self.nonlinear]
        rows = np.vstack([self.equalities.matrix, self.inequalities.matrix, *curved])
        return (rows != 0).any(axis=0)


class _Row(NamedTuple):
    """One linear restriction: its weights, followed by its right side."""

    entries: Array
    is_equality: bool


class ContradictionError(ValueError):
    """No coefficients obey both a hypothesis and what is given."""


def read_hypothesis(
    model: Regressions,
    hypothesis: Any,
    given: Any = None,
    *,
    linear_ratios: bool = False,
) -> Hypothesis:
    """A user's hypothesis on a model, together with any that is ``given``."""
    parse = partial(parse_hypothesis, linear_ratios=linear_ratios)
    own = model.read(partial(parse, hypothesis))
    if given is None:
        return own
    maintained = model.read(partial(parse, given))
    try:
        both = parse([*_as_list(given), *_as_list(hypothesis)], model.names)
    except ValueError:
        raise ContradictionError(
            f"The hypothesis '{own.description}' contradicts what is given, "
            f"'{maintained.description}', so it is false whatever the data. Change one "
            "of them."
        ) from None
    if own.is_linear_equality and len(both.forms) == len(maintained.forms):
        raise settled_by_given(own.description)
    description = f"{own.description}, given {maintained.description}"
    return replace(both, description=description, given=maintained)


def settled_by_given(hypothesis: str) -> ValueError:
    return ValueError(
        f"What is given already settles '{hypothesis}', so there is nothing to test. "
        "Leave it out of given."
    )


def _as_list(hypothesis: Any) -> Sequence[Any]:
    return hypothesis if isinstance(hypothesis, list | tuple) else [hypothesis]


def parse_hypothesis(
    hypothesis: Any, names: Names, linear_ratios: bool = False
) -> Hypothesis:
    """Read text, a SciPy constraint, or a list of these.

    ``names`` has the (equation, regressor) pair of each stacked coefficient. With
    ``linear_ratios``, a/b = 2 is read as a = 2b, as in Fieller's set.
    """
    rows: list[_Row] = []
    nonlinear: list[Nonlinear] = []
    words: list[str] = []
    for part in _as_list(hypothesis):
        if isinstance(part, str):
            found = list(_from_text(part, names, linear_ratios))
            lines = [" ".join(line.split()).strip(",; ") for line in part.splitlines()]
            words += map(in_words, filter(None, lines))
        elif isinstance(part, optimize.LinearConstraint):
            given = list(_from_matrix(part, names))
            found = [*given]
            words += [_row_in_words(row, names) for row in given]
        elif isinstance(part, optimize.NonlinearConstraint):
            found = [_from_function(part, len(names))]
            words.append("the given nonlinear constraint holds")
        else:
            raise TypeError(
                "A hypothesis is text such as 'a = b = 0', SciPy's LinearConstraint or "
                f"NonlinearConstraint, or a list of these, not a {type(part).__name__}. "
                "For a matrix R and right side r, pass LinearConstraint(R, r, r)."
            )
        rows += [item for item in found if isinstance(item, _Row)]
        nonlinear += [item for item in found if isinstance(item, Nonlinear)]

    equalities = _independent([row for row in rows if row.is_equality], names)
    inequalities = [row for row in rows if not row.is_equality]
    _check_feasible(equalities, inequalities, names)
    inequalities = [row for row in inequalities if row.entries[:-1].any()]
    nonlinear = [
        part for part in nonlinear if np.isfinite([part.lower, part.upper]).any()
    ]
    if not (equalities or inequalities or nonlinear):
        raise ValueError(
            "The hypothesis restricts no coefficient. State at least one restriction, "
            f"such as '{spelling(names[-1], names)} = 0'."
        )
    return Hypothesis(
        _stacked(equalities, len(names)),
        _stacked(inequalities, len(names)),
        tuple(nonlinear),
        listing(words, most=12),
    )


def linear_equalities(model: Regressions, hypothesis: Any) -> Hypothesis:
    """The same, for a test that takes nothing else."""
    parsed = read_hypothesis(model, hypothesis)
    if not parsed.is_linear_equality:
        raise ValueError(
            f"This test takes linear equalities only, and '{parsed.description}' has an "
            "inequality or a nonlinear term. Restate it, or use mmc_test with a "
            "statistic of your own."
        )
    return parsed


def _from_text(
    text: str, names: Names, linear_ratios: bool
) -> Iterator[_Row | Nonlinear]:
    for relation in read_relations(in_full(text, names), names):
        ratio = None
        if relation.is_linear or (linear_ratios and relation.is_equality):
            ratio = as_ratio(relation, len(names))
        if ratio is not None:
            entries = ratio[0]
            if not (np.isfinite(entries).all() and ratio[1].any()):
                raise ValueError(
                    f"The hypothesis {text!r} has a number that is not finite. Look "
                    "for a division by zero."
                )
            entries[-1] = -entries[-1]
            yield _Row(entries, relation.is_equality)
        else:
            yield Nonlinear(
                _as_column(relation),
                np.zeros(1),
                np.array([0.0 if relation.is_equality else np.inf]),
                np.isin(np.arange(len(names)), relation.positions),
            )


def _as_column(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    return lambda batch: function(batch)[:, None]


def _from_matrix(constraint: Any, names: Names) -> Iterator[_Row]:
    matrix = constraint.A.toarray() if sparse.issparse(constraint.A) else constraint.A
    matrix = np.asarray(matrix, dtype=float)
    if matrix.shape[1] != len(names):
        raise ValueError(
            f"The constraint's matrix has {counted(matrix.shape[1], 'column')}. It needs "
            f"{len(names)}, one for each coefficient, in the order "
            f"{listing(spelling(name, names) for name in names)}."
        )
    if not np.isfinite(matrix).all():
        raise ValueError("The constraint's matrix has missing or infinite entries.")
    for weights, lower, upper in zip(matrix, *_limits(constraint), strict=True):
        if lower > -np.inf:
            yield _Row(np.append(weights, lower), lower == upper)
        if lower < upper < np.inf:
            yield _Row(-np.append(weights, upper), False)


def _from_function(constraint: Any, count: int) -> Nonlinear:
    def on_batch(batch: Array) -> Array:
        with np.errstate(all="ignore"):
            values = [np.ravel(constraint.fun(row.copy())) for row in batch]
        return np.array(values, dtype=float)

    return Nonlinear(on_batch, *_limits(constraint), np.ones(count, dtype=bool))


def _limits(constraint: Any) -> tuple[Array, Array]:
    lower, upper = (
        np.ravel(side).astype(float) for side in (constraint.lb, constraint.ub)
    )
    if len({len(lower), len(upper)} - {1}) > 1:
        raise ValueError("A constraint's lb and ub must have the same length.")
    if not ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all():
        raise ValueError(
            "A constraint needs limits with lb <= ub that some number can meet, not "
            f"lb={lower.tolist()} and ub={upper.tolist()}."
        )
    lower, upper = np.broadcast_arrays(lower, upper)
    return lower, upper


def _independent(rows: list[_Row], names: Names) -> list[_Row]:
    """The equalities that earlier ones do not imply."""
    left, pivots = eliminate(np.column_stack(_stacked(rows, len(names))))
    for i in np.flatnonzero((pivots < 0) & (left[:, -1] != 0)):
        beside = " together with those before it" if (pivots[:i] >= 0).any() else ""
        raise ValueError(
            f"The restrictions are contradictory: '{_row_in_words(rows[i], names)}' cannot "
            f"hold{beside}. Correct or remove it."
        )
    return [row for row, pivot in zip(rows, pivots, strict=True) if pivot >= 0]


def _check_feasible(
    equalities: list[_Row], inequalities: list[_Row], names: Names
) -> None:
    if not inequalities:
        return
    entries = _balanced(np.array([row.entries for row in inequalities + equalities]))
    above, equal = np.split(entries, [len(inequalities)])
    solution = optimize.linprog(
        np.zeros(len(names)),
        -above[:, :-1],
        -above[:, -1],
        equal[:, :-1],
        equal[:, -1],
        bounds=(None, None),
    )
    if not solution.success:
        stated = listing(
            f"'{_row_in_words(row, names)}'" for row in equalities + inequalities
        )
        raise ValueError(
            f"The restrictions are contradictory: no coefficients satisfy {stated} "
            "at once. Correct or remove one."
        )


def _balanced(entries: Array) -> Array:
    """Rescale rows and columns until the entries are near one, which removes units."""
    present = entries != 0
    logs = np.log(abs(entries), where=present, out=np.zeros_like(entries))
    for axis in (0, 1) * 25:
        counts = np.maximum(present.sum(axis, keepdims=True), 1)
        logs -= present * logs.sum(axis, keepdims=True) / counts
    return np.sign(entries) * np.exp(logs)


def _stacked(rows: list[_Row], count: int) -> Linear:
    entries = np.reshape([row.entries for row in rows], (len(rows), count + 1))
    return Linear(entries[:, :-1], entries[:, -1])


def _row_in_words(row: _Row, names: Names) -> str:
    entries, sign = row.entries, "=" if row.is_equality else ">="
    if not row.is_equality and entries[:-1].max() <= 0:
        entries, sign = -entries, "<="
    return f"{sum_in_words(entries[:-1], names)} {sign} {entries[-1] + 0.0:.6g}"


def sum_in_words(weights: Array, names: Names) -> str:
    """A linear function of the coefficients, as a hypothesis would write it."""
    terms = [
        f"{'-' if weight < 0 else '+'} "
        + (f"{abs(weight):.6g}*" if abs(weight) != 1 else "")
        + spelling(name, names)
        for weight, name in zip(weights, names, strict=True)
        if weight
    ]
    return " ".join(terms).removeprefix("+ ") or "0"
