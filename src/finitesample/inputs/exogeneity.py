"""Noticing a regressor that is made from a dependent variable, now or at another date.

A match counts only if chance would almost never give it. Two dummies or two trends
agree easily, and five numbers of seven digits do not.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaln
from scipy.stats import rankdata

from finitesample._types import Array
from finitesample.inputs.rounding import dependency, rounding_steps
from finitesample.linalg import orthonormal_basis, residual

LONGEST_LAG = 12
_LAGS = np.arange(-LONGEST_LAG, LONGEST_LAG + 1)
# How often unrelated data may raise an alarm, over all the comparisons made.
_CHANCE = 1e-6
_FEWEST_ROWS = 4
# Two values are equal if they differ by less than this share.
_EQUAL = 1e-7
# Values seldom repeat if more than this share of them are distinct.
_DISTINCT = 0.8


class Echo(NamedTuple):
    """``regressor`` is made from the y of ``equation``, ``lag`` periods earlier."""

    regressor: str
    equation: str
    lag: int | None
    """Negative for a lead, and None for a combination of lags."""
    exact: bool = True
    """False if the two agree only in their order, to rounding, or in most rows."""
    copy: bool = False


def find_echoes(
    y: pd.DataFrame, tables: list[pd.DataFrame], periods: Any
) -> list[Echo]:
    """The regressors in ``tables`` that come from ``y``, whose rows are ``periods``."""
    # The first periods are enough, so the cost does not grow with the sample.
    widths = [x.shape[1] for x in tables]
    count = np.clip(20_000 // y.shape[1], 100, 1000) + 2 * max(widths)
    rows = np.argsort(periods, kind="stable")[:count]
    times, values = periods[rows], y.to_numpy()[rows]
    wanted = times - _LAGS[:, None]
    places = np.searchsorted(times, wanted).clip(max=len(rows) - 1)
    shifted = np.where((times[places] == wanted)[..., None], values[places], np.nan)

    needed = np.log(4 * len(_LAGS) * sum(widths) * y.shape[1] / _CHANCE)
    matrices = [x.to_numpy()[rows] for x in tables]
    names = [name for x in tables for name in x.columns]
    with np.errstate(all="ignore"):
        found = [
            (evidence, column, Echo(names[column], y.columns[i], lag, *how))
            for column, i, lag, evidence, *how in _shifts(np.hstack(matrices), shifted)
        ]
        # If z all but fits y, a lag of z looks like a lag of y. Only the excess counts.
        fits = {e.equation: w for w, _, e in sorted(found) if not (e.lag or e.exact)}
        best = {
            column: echo
            for evidence, column, echo in sorted(found)
            if evidence > needed + (fits.get(echo.equation, 0) if echo.lag else 0)
        }
        echoes = [best[column] for column in sorted(best)]
        dated = np.array([j in best and best[j].lag != 0 for j in range(len(names))])
        rest = np.split(~dated, np.cumsum(widths))
        for table, x, keep in zip(tables, matrices, rest, strict=False):
            echoes += [
                Echo(table.columns[keep][column], y.columns[i], *how)
                for column, i, evidence, *how in _relations(x[:, keep], shifted)
                if evidence > needed
            ]
    return echoes


def _shifts(x: Array, shifted: Array) -> Iterator[tuple[Any, ...]]:
    """Weigh each regressor against the few shifts of y whose changes it follows best."""
    r = _correlations(x, shifted)
    # A level that grows hardly follows the changes in its own log.
    if (positive := shifted[LONGEST_LAG].min(axis=0) > 0).any():
        logged = _correlations(x, np.log(shifted[..., positive]))
        r[..., positive] = np.fmax(r[..., positive], logged)
    if (positive := x.min(axis=0) > 0).any():
        logged = _correlations(np.log(x[:, positive]), shifted)
        r[:, positive] = np.fmax(r[:, positive], logged)
    # Fisher's z must pass 3, and most of the series must agree as it stands too.
    known = np.isfinite(shifted[..., 0])
    root = np.sqrt((known.sum(axis=1) + 1 - _FEWEST_ROWS).clip(0))
    at, columns, equations = np.nonzero(r > np.tanh(3 / root).clip(0.25)[:, None, None])
    z = np.arctanh(r[at, columns, equations].clip(max=1 - 1e-9)) * root[at]
    for column in np.unique(columns):
        own = np.flatnonzero(columns == column)
        for j in own[np.argsort(-z[own], kind="stable")[:4]]:
            rows, i = known[at[j]], equations[j]
            pair = x[rows, column], shifted[at[j], rows, i]
            u, v = (series - series.mean() for series in pair)
            if max(r[at[j], column, i] ** 2, (u @ v) ** 2 / (u @ u) / (v @ v)) > 0.4:
                yield column, i, int(_LAGS[at[j]]), *_match(*pair)


def _correlations(x: Array, shifted: Array) -> Array:
    """The size of the correlation of changes, by shift, regressor and equation."""
    own, changes = np.diff(x, axis=0), np.diff(shifted, axis=1)
    known = np.isfinite(changes[..., 0]).astype(float)
    count = known.sum(axis=1, keepdims=True)
    changes[known == 0] = 0
    changes -= known[..., None] * (changes.sum(axis=1) / count)[:, None]
    changes /= np.linalg.norm(changes, axis=1, keepdims=True)
    spread = np.sqrt(known @ own**2 - (known @ own) ** 2 / count)
    return abs((own.T / np.where(spread > 0, spread, np.inf)[..., None]) @ changes)


def _match(x: Array, y: Array) -> tuple[float, bool, bool]:
    """The evidence that x is a monotone function of y; if exactly; if a plain copy."""
    step, levels = rounding_steps(x[:, None])[0], len(np.unique(x))
    for made in (y, np.log(y), np.exp(y)):
        equal = abs(x - made) <= _EQUAL * abs(x)
        close = equal | (abs(x - made) < 0.4999 * step)
        # Rows lost after the lag was made break it here and there.
        if (misses := len(x) - close.sum()) <= levels // 5:
            evidence = _surprise(x[close]) - misses * np.log(len(x) / max(misses, 1))
            if levels > _DISTINCT * len(x):
                # Series that move alike would still have to start from the same value.
                evidence += np.log(min(abs(x).max() / step, 1e4))
            return evidence, bool(equal.all()), made is y and bool(equal[close].all())
    ranks = [np.unique(series, return_inverse=True)[1] for series in (x, y)]
    coarse, fine = sorted(ranks, key=np.max)
    order = np.argsort(fine)
    moves, tied = np.diff(coarse[order]), np.diff(fine[order]) == 0
    if moves[tied].any() or moves.min() * moves.max() < 0:
        return 0.0, False, False
    # Any trend is a monotone function of any other, wherever its ties fall.
    untied = [rankdata(sign * coarse, "ordinal") for sign in (1, -1)]
    return min(_surprise(r.astype(float)) for r in (coarse, *untied)), False, False


def _relations(x: Array, shifted: Array) -> Iterator[tuple[Any, ...]]:
    """Exact linear ties between lags of one y, or of its log, and this and the last x."""
    past, k = shifted[LONGEST_LAG + 1 :], x.shape[1]
    unbroken = np.logical_and.accumulate(np.isfinite(past[..., 0]))
    # With fewer rows to spare, some relation would hold by arithmetic alone.
    reach = (unbroken.sum(axis=1) > _LAGS[-LONGEST_LAG:] + 2 * k + _FEWEST_ROWS).sum()
    if not (reach and k):
        return
    rows = np.flatnonzero(unbroken[reach - 1])
    given = np.column_stack([np.ones(len(rows)), x[rows], x[rows - 1]])
    few = slice(None, None, max(len(rows) // (2 * k + 60), 1))
    basis = orthonormal_basis(given[few])[0]
    for form in (np.positive, np.log):
        # A few rows clear almost every equation.
        lags = form(past[:reach, rows[few]].T)
        finite = np.flatnonzero(np.isfinite(lags).all(axis=(1, 2)))
        lags = lags[finite]
        left: Any = np.linalg.qr(residual(lags, basis), "r")
        slack = _EQUAL * np.linalg.norm(lags, axis=1) + 1e-3 * lags.std(axis=1)
        tied = abs(left.diagonal(0, 1, 2)) <= slack
        for i in finite[tied.any(axis=1)]:
            lagged = past[:reach, rows, i].T
            own = np.c_[given[:, 0], form(lagged)]
            own, new = own[:, orthonormal_basis(own)[1]], orthonormal_basis(given)[1]
            places = np.flatnonzero(new[1:])
            used, holds = dependency(np.hstack([own, given[:, 1 + places]]))
            if holds and used[0] < own.shape[1] <= used[-1]:
                now = np.c_[np.ones(len(x)), x, form(shifted[LONGEST_LAG, :, i])]
                now = now[:, np.r_[orthonormal_basis(now[rows, :-1])[1], True]]
                here, always = dependency(now[rows])[1], dependency(now)[1]
                evidence = _surprise(lagged[:, 0], spent=len(used) - 1)
                column = places[used[-1] - own.shape[1]] % k
                yield column, i, evidence, 0 if here else None, always or not here


def _surprise(series: Array, spent: int = 0) -> float:
    """Minus the log of the chance of guessing a series, but for its ``spent`` rarest values.

    The guess is a shuffle of its values, or of its changes over one to twelve rows,
    whichever is easiest. So trends, steps and seasons are no surprise.
    """
    n, least = len(series), np.inf
    step = max(rounding_steps(series[:, None])[0], _EQUAL * np.ptp(series))
    if n < max(_FEWEST_ROWS, spent + 2) or not step:
        return 0.0
    # Where values seldom repeat, their last digits must be guessed too.
    digits = len(np.unique(series)) > _DISTINCT * n
    for d in range(min(LONGEST_LAG, n // 3) + 1):
        changes = series[d:] - series[:-d] if d else series
        seen, counts = np.unique(np.round(changes / step), return_counts=True)
        counts.sort()
        counts = np.diff((counts.cumsum() - spent).clip(0), prepend=0)
        total = gammaln(counts.sum() + 1) - gammaln(counts + 1).sum()
        if digits and len(seen) > 1:
            total += (counts == 1).sum() * np.log(np.median(np.diff(seen)))
        least = min(least, total * n / (n - d))
    return float(least)
