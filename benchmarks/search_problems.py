"""Seeded problems for the search of `restriction_test`."""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import finitesample as fs


def spread(b: Any) -> float:
    """A statistic of a user's own: the slopes' range, over the intercepts' size."""
    values = b.to_numpy()
    return np.ptp(values[1::2]) / np.linalg.norm(values[::2])


class Problem(NamedTuple):
    """p equations, each with a constant and a regressor of its own."""

    p: int
    n: int
    statistic: Any
    gap: float
    """How far the first slope lies from the others, which are 1."""
    draws: int = 999
    hypothesis: str | None = None
    """By default, that the slopes are equal."""
    errors: Any = "normal"

    def test(self, **options: Any) -> fs.Result:
        p, n = self.p, self.n
        rng = np.random.default_rng([p, n])
        z, g = rng.standard_normal((n, p)), rng.standard_normal((p, p))
        y = z * (1 + self.gap * np.eye(p)[0]) + rng.standard_normal((n, p)) @ g.T
        return fs.restriction_test(
            fs.System(y, [np.column_stack([np.ones(n), own]) for own in z.T]),
            self.hypothesis or " = ".join(f"y{i}.x1" for i in range(p)),
            self.statistic,
            draws=self.draws,
            errors=self.errors,
            rng=0,
            progress=False,
            **options,
        )


PROBLEMS = {
    "LR, 3 equations": Problem(3, 25, "lr", 0.3),
    "LR, 5 equations": Problem(5, 30, "lr", 1.2, 499),
    "LR, 10 equations": Problem(10, 50, "lr", 0.39, 199),
    "Wald GLS, 10 equations": Problem(10, 50, "wald_gls", 0.6, 499),
    "LR*, 5 equations": Problem(5, 25, "lr_star", 1.8),
    "QLR, 7 equations": Problem(7, 40, "qlr", 0.27, 199),
    "Wald ML, 4 equations": Problem(4, 25, "wald_ml", 1.1, 199),
    "Wald GLS, 5 equations, t(5)": Problem(
        5, 30, "wald_gls", 1.0, 499, errors=stats.t(5)
    ),
    "LR, 4 equations, lognormal": Problem(
        4, 20, "lr", 1.5, 499, errors=stats.lognorm(1)
    ),
    "LR, nonlinear": Problem(2, 25, "lr", 1.1, 199, "y0.x1*y1.x1 = 1"),
    "LR, inequalities": Problem(2, 25, "lr", -0.3, 199, "y0.x1 >= 1, y1.x1 >= 1"),
    "a function of the user's": Problem(2, 25, spread, 0.5, 99),
}

# Tune nothing on these. Each gap puts the local p-value between about 0.01 and 0.06.
HELD_OUT = {
    "Wald GLS, 3 equations, n = 18": Problem(3, 18, "wald_gls", 0.19),
    "Wald GLS, 3 equations, n = 23": Problem(3, 23, "wald_gls", 0.5),
    "Wald GLS, 3 equations, n = 31": Problem(3, 31, "wald_gls", 0.2),
    "Wald GLS, 3 equations, n = 43": Problem(3, 43, "wald_gls", 0.61),
    "Wald GLS, 4 equations, n = 29, t(5)": Problem(
        4, 29, "wald_gls", 0.53, errors=stats.t(5)
    ),
    "Wald GLS, 5 equations, n = 21": Problem(5, 21, "wald_gls", 1.66),
    "Wald GLS, 5 equations, n = 27": Problem(5, 27, "wald_gls", 1.03),
    "Wald GLS, 5 equations, n = 33": Problem(5, 33, "wald_gls", 0.25),
    "Wald GLS, 5 equations, n = 47": Problem(5, 47, "wald_gls", 0.45),
    "Wald GLS, 7 equations, n = 37": Problem(7, 37, "wald_gls", 0.84),
    "Wald ML, 3 equations, n = 27": Problem(3, 27, "wald_ml", 0.19),
    "Wald ML, 5 equations, n = 39": Problem(5, 39, "wald_ml", 0.2),
    "QLR, 5 equations, n = 35": Problem(5, 35, "qlr", 0.3),
    "Wald GLS, 10 equations, n = 41": Problem(10, 41, "wald_gls", 0.64),
    "Wald GLS, 10 equations, n = 53": Problem(10, 53, "wald_gls", 0.19),
    "Wald GLS, 10 equations, n = 71": Problem(10, 71, "wald_gls", 1.14),
}
