"""A system of regressions that share their rows."""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from finitesample._checks import counted, listing, quoted
from finitesample._types import Array
from finitesample.model.design import Design, Samples
from finitesample.model.fit import Fit, fit_system
from finitesample.model.inputs.columns import (
    check_distinct,
    numeric_table,
    warn_of_missing_codes,
)
from finitesample.model.inputs.formulas import (
    Sides,
    check_data,
    evaluate,
    lagged_source,
    split_panel,
)
from finitesample.model.inputs.misreads import label_irregular_times
from finitesample.model.inputs.names import locate
from finitesample.model.inputs.rows import align, complete_rows, is_labelled
from finitesample.model.requirements import (
    check_not_exact,
    check_regressors,
    check_size,
)


class System:
    r"""The seemingly unrelated regressions :math:`y_i = X_i\beta_i + u_i` (Zellner 1962).

    The data is copied and checked here, once. No constant is added.

    Parameters
    ----------
    y : DataFrame or array
        The dependent variables: n rows, and one column an equation.
    x : DataFrame or array, or a list or dict of them
        One matrix of regressors for all the equations, or one for each. pandas
        objects are matched to ``y`` by their index, and arrays by position.
    missing : {"raise", "drop"}
        Refuse rows with a missing or infinite value, or drop them from every
        equation with a warning that says how many.

    Attributes
    ----------
    n : int
        The number of rows in use.
    p : int
        The number of equations.
    equations : tuple of str
        The equations' names; ``y0, y1, ...`` for an unlabelled array.
    dropped : Index
        The rows that ``missing="drop"`` removed.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> x = np.column_stack([np.ones(20), rng.normal(size=20)])
    >>> fs.System(rng.normal(size=(20, 2)), x)
    System of 2 equations and 20 rows
      y0: x0, x1
      y1: x0, x1
    """

    _lagged_source: tuple[str, str] | None = None

    def __init__(self, y: Any, x: Any, *, missing: str = "raise") -> None:
        dependent = numeric_table(y, "y", "y")
        if isinstance(x, Mapping) and not is_labelled(y) and not isinstance(y, Mapping):
            dependent = _named_by_keys(dependent, list(x))
        self.equations = tuple(dependent.columns)
        if not self.equations:
            raise ValueError("y has no columns. Give it one for each equation.")
        check_size(len(self.equations), 0)

        roles, given = _regressors_by_role(x, self.equations)
        tables = {"y": dependent} | {
            role: numeric_table(matrix, role, "x") for role, matrix in given.items()
        }
        check_size(len(roles), sum(tables[role].shape[1] for role in roles))
        labelled = {role: is_labelled(d) for role, d in ({"y": y} | given).items()}
        tables = align(tables, labelled)
        self._complete = complete_rows(list(tables.values()), missing)
        self.dropped = tables["y"].index[~self._complete]
        tables = {role: table[self._complete] for role, table in tables.items()}
        warn_of_missing_codes(list(tables.values()))

        self._y = tables["y"]
        self._x = {e: tables[r] for e, r in zip(self.equations, roles, strict=True)}
        for role in given:
            users = [e for e, r in zip(self.equations, roles, strict=True) if r == role]
            where = f"equation {users[0]!r}" if len(users) == 1 else "the equations"
            check_regressors(tables[role], where)
            check_not_exact(self._y[users], tables[role])

    @classmethod
    def from_formulas(
        cls,
        formulas: Mapping[str, str] | Sequence[str] | str,
        data: pd.DataFrame,
        *,
        missing: str = "raise",
    ) -> "System":
        """A system from wide data, with a formula for each equation.

        ``formulas`` maps names to formulas; in a list, each equation takes the name
        of its left side. As in R, a formula has an ``Intercept`` unless it says
        ``- 1``. Terms such as ``np.log(x)`` are run as Python.

        If the rows are merely numbered, and a column such as ``date`` or ``year``
        runs backwards or skips, it becomes the rows' labels, so that the tests that
        use lags can refuse them.

        Examples
        --------
        >>> formulas = {"K": "np.log(QK) ~ PK", "L": "np.log(QL) ~ PL"}
        >>> fs.System.from_formulas(formulas, fs.datasets.klem())
        System of 2 equations and 25 rows
          K: Intercept, PK
          L: Intercept, PL
        """
        data = label_irregular_times(check_data(data))
        if isinstance(formulas, Mapping):
            names = [str(name) for name in formulas]
            sides = [evaluate(formula, data) for formula in formulas.values()]
        else:
            texts = formulas if isinstance(formulas, list | tuple) else [formulas]
            sides = [evaluate(formula, data) for formula in texts]
            names = [side.y.columns[0] for side in sides]
        return cls._from_sides(names, sides, missing)

    @classmethod
    def from_panel(
        cls,
        formula: str,
        data: pd.DataFrame,
        *,
        entity: str,
        time: str,
        missing: str = "raise",
    ) -> "System":
        """A system from long data: one equation an entity, in order of appearance.

        ``entity`` and ``time`` name columns or index levels. Every entity needs one
        row for each time. Rows are put in order of time, and the formula is
        evaluated within each entity.

        Examples
        --------
        >>> two = fs.datasets.grunfeld().query("firm in ['Chrysler', 'IBM']")
        >>> fs.System.from_panel("invest ~ value", two, entity="firm", time="year")
        System of 2 equations and 20 rows
          Chrysler: Intercept, value
          IBM: Intercept, value
        """
        groups = dict(split_panel(check_data(data), entity, time))
        check_size(len(groups), 0)
        sides = [evaluate(formula, rows) for rows in groups.values()]
        return cls._from_sides(list(groups), sides, missing)

    @classmethod
    def _from_sides(
        cls,
        names: list[str],
        sides: list[Sides],
        missing: str,
    ) -> "System":
        if not sides:
            raise ValueError("There are no equations: the formulas or data are empty.")
        check_distinct(names, "equations")
        y = pd.concat([side.y for side in sides], axis=1).set_axis(names, axis=1)
        system = cls(y, [side.x for side in sides], missing=missing)
        system._lagged_source = lagged_source(sides)
        return system

    @property
    def n(self) -> int:
        return len(self._y)

    @property
    def p(self) -> int:
        return len(self.equations)

    @property
    def y(self) -> pd.DataFrame:
        """A copy of the dependent variables."""
        return self._y.copy()

    @property
    def x(self) -> dict[str, pd.DataFrame]:
        """A copy of each equation's regressors."""
        return {name: table.copy() for name, table in self._x.items()}

    def drop(self, equation: str | int) -> "System":
        """The same system, on the same rows, without one equation.

        Examples
        --------
        >>> system = fs.System.from_formulas(["QK ~ PK", "QL ~ PL"], fs.datasets.klem())
        >>> system.drop("QK").equations
        ('QL',)
        """
        name = self.equations[locate(equation, self.equations, "equation")]
        if self.p == 1:
            raise ValueError(f"{name!r} is the only equation, so it cannot be dropped.")
        rest = copy.copy(self)
        for cached in ("_matrices", "_design", "_samples"):
            vars(rest).pop(cached, None)
        rest._y = self._y.drop(columns=name)
        rest._x = {other: x for other, x in self._x.items() if other != name}
        rest.equations = tuple(rest._x)
        return rest

    def fit(
        self, method: str = "fgls", *, iterations: int = 1, constraints: Any = None
    ) -> Fit:
        r"""Estimate the coefficients.

        A GLS step is :math:`[X'(S^{-1}\otimes I)X]^{-1}X'(S^{-1}\otimes I)y`, where
        :math:`S` is the covariance, with divisor n, of the residuals before it
        (Zellner 1962). The standard errors are only asymptotic; for a finite-sample
        test, use :func:`restriction_test`.

        Parameters
        ----------
        method : {"ols", "fgls", "ml"}
            Least squares by equation; ``iterations`` GLS steps from there; or steps
            until convergence, which solves the Gaussian likelihood equations
            (Oberhofer and Kmenta 1974). ``"ml"`` is refused where the likelihood has
            no maximum.
        iterations : int
            The number of GLS steps for ``"fgls"``.
        constraints : str, SciPy constraint or list, optional
            Restrictions, written as for :func:`restriction_test`. Each step then
            minimizes its criterion subject to them. The first GLS step is still
            weighted by the unrestricted OLS residuals, and ``"ols"`` minimizes the sum
            of squares over all the equations. Standard errors allow for equalities,
            and take no account of inequalities.

        Examples
        --------
        >>> system = fs.System.from_formulas(["QK ~ QY", "QE ~ PE"], fs.datasets.klem())
        >>> fit = system.fit("ml")
        >>> fit.converged, fit.params.shape
        (True, (4,))
        >>> fit = system.fit("ml", constraints="QK.QY = 0.05, QE.PE >= 0")
        >>> float(fit.params["QK", "QY"].round(6)), float(fit.std_errors["QK", "QY"])
        (0.05, 0.0)
        """
        return fit_system(self, method, iterations, constraints)

    @property
    def _distinct_x(self) -> list[pd.DataFrame]:
        """The tables of regressors, with one that equations share listed once."""
        return list({id(table): table for table in self._x.values()}.values())

    @cached_property
    def _matrices(self) -> list[Array]:
        # Equations that share a table share one array, which Design then visits once.
        arrays = {id(table): table.to_numpy() for table in self._distinct_x}
        return [arrays[id(table)] for table in self._x.values()]

    @cached_property
    def _design(self) -> Design:
        return Design(self._matrices)

    @cached_property
    def _samples(self) -> Samples:
        return self._design.reduce(self._y.to_numpy()[None])

    def __repr__(self) -> str:
        dropped = f" ({len(self.dropped)} dropped)" if len(self.dropped) else ""
        size = f"{counted(self.p, 'equation')} and {counted(self.n, 'row')}{dropped}"
        lines = [f"  {name}: {listing(x.columns)}" for name, x in self._x.items()]
        return "\n".join([f"System of {size}", *lines])


def check_system(system: object) -> None:
    """Refuse anything but a System."""
    if not isinstance(system, System):
        raise TypeError(
            f"Expected a System, not a {type(system).__name__}. Build one with "
            "fs.System(y, x), fs.System.from_formulas or fs.System.from_panel."
        )


def _named_by_keys(y: pd.DataFrame, keys: list[Any]) -> pd.DataFrame:
    """Let a dict of regressors name the columns of an unlabelled ``y``."""
    new_names = all(isinstance(key, str) and key not in y.columns for key in keys)
    return y.set_axis(keys, axis=1) if new_names and len(keys) == y.shape[1] else y


def _regressors_by_role(
    x: Any, equations: tuple[str, ...]
) -> tuple[list[str], dict[str, Any]]:
    """What messages call each equation's regressors, and the data under each name."""
    if isinstance(x, Mapping):
        keys = [str(key) if str(key) in equations else key for key in x]
        positions = [locate(key, equations, "equation") for key in keys]
        check_distinct([equations[i] for i in positions], "keys of x")
        absent = [name for i, name in enumerate(equations) if i not in positions]
        if absent:
            raise ValueError(f"x has no regressors for {quoted(absent)}. Add them.")
        by_position = dict(zip(positions, x.values(), strict=True))
        x = [by_position[i] for i in range(len(equations))]
    elif not isinstance(x, list | tuple) or all(map(_is_row, x)):
        return ["x"] * len(equations), {"x": x}
    if len(x) != len(equations):
        raise ValueError(
            f"x is a list of {len(x)} but y has {counted(len(equations), 'equation')}. "
            "Give one matrix for each equation, or a single matrix for all."
        )
    roles = [f"x for {name!r}" for name in equations]
    return roles, dict(zip(roles, x, strict=True))


def _is_row(item: object) -> bool:
    """Whether an item of a list is one row of a matrix typed out in full."""
    values = item if isinstance(item, list | tuple) else [item]
    return all(value is None or np.isscalar(value) for value in values)
