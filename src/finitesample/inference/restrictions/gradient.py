"""How a restriction statistic changes with its sample, for the search to climb by.

To first order each statistic is a sum of terms tr(VÛ'Û), for a weight V and a fit's
residuals Û. Where the fit minimizes that very term, its own movement adds nothing to the
slope: that is the envelope theorem. Any other fit is followed back through its GLS steps.
"""

from collections.abc import Iterator

from finitesample._types import Array
from finitesample.inference.restrictions.statistics import (
    RestrictionStatistics,
    Statistic,
    residual_df,
)
from finitesample.linalg import inverse, solve
from finitesample.model import estimation
from finitesample.model.design import Samples
from finitesample.model.hypotheses import Hypothesis


def has_gradient(statistic: Statistic, hypothesis: Hypothesis) -> bool:
    """Whether :func:`gradient` applies. Other slopes must be found by differences."""
    if statistic.is_wald:
        return not hypothesis.nonlinear
    if statistic.kind == "qlr":
        return hypothesis.is_linear_equality and not hypothesis.given
    return statistic.has_bound


def gradient(fits: RestrictionStatistics, statistic: Statistic) -> Samples:
    """The derivatives in each sample's two matrices, after a set number of GLS steps."""
    kind, steps = statistic
    assert steps is not None
    terms = {"lr": _lr, "lr_star": _lr_star, "qlr": _qlr}.get(str(kind), _wald)
    first, *rest = terms(fits, steps)
    return Samples(
        sum((term.inside for term in rest), first.inside),
        sum((term.outside for term in rest), first.outside),
    )


def _lr(fits: RestrictionStatistics, steps: int) -> Iterator[Samples]:
    """n log|Σ̂| has the weight Σ̂⁻¹, and both fits are taken to have converged."""
    null, free = fits.restricted(steps), fits.unrestricted(steps)
    yield _held(null.residuals, inverse(null.sigma))
    yield _held(free.residuals, -inverse(free.sigma))


def _lr_star(fits: RestrictionStatistics, steps: int) -> Iterator[Samples]:
    null = fits.restricted(steps)
    yield _held(null.residuals, inverse(null.sigma))
    yield _held(0 * null.residuals, -inverse(fits.samples.outside / fits.design.n))


def _qlr(fits: RestrictionStatistics, steps: int) -> Iterator[Samples]:
    null, free = fits.restricted(steps), fits.unrestricted(steps)
    yield from _moving(fits, steps, inverse(null.sigma), restricted=True)
    yield from _moving(fits, steps, -inverse(free.sigma))


def _wald(fits: RestrictionStatistics, steps: int) -> Iterator[Samples]:
    """Wald is (np - k*)(Q₀/Q₁ - 1), for the least GLS criteria with and without H₀."""
    free, wald = fits.unrestricted(steps), fits.wald(steps)
    null = estimation.estimates_at(
        fits.design, fits.samples, free.rotated + wald.change
    )
    ratio = (1 + wald.textbook / wald.criterion)[:, None, None]
    scale = (residual_df(fits.constraints) / wald.criterion)[:, None, None]
    weight = scale * wald.precision
    yield Samples(
        2 * (null.residuals - ratio * free.residuals) @ weight, (1 - ratio) * weight
    )
    # Both criteria are weighted by the residuals of the step before.
    earlier = weight @ (ratio * free.sigma - null.sigma) @ wald.precision
    yield from _moving(fits, steps - 1, earlier)


def _held(residuals: Array, weight: Array) -> Samples:
    """The gradient of tr(VÛ'Û), with the coefficients held still."""
    return Samples(residuals @ (2 * weight), weight)


def _moving(
    fits: RestrictionStatistics, steps: int, weight: Array, *, restricted: bool = False
) -> Iterator[Samples]:
    """The same with coefficients that follow the sample: one term for each fit."""
    design, path = fits.design, fits.restricted if restricted else fits.unrestricted
    for step in range(steps, 0, -1):
        fit, precision = path(step), inverse(path(step - 1).sigma)
        held = _held(fit.residuals, weight)
        pull = design.project(held.inside)
        information = estimation.information(design, precision)
        change = (
            fits.constraints.step(fit.rotated, pull, information)
            if restricted
            else solve(information, pull[..., None])[..., 0]
        )
        absorbed = design.fitted(change) @ precision
        yield Samples(held.inside - absorbed, weight)
        earlier = precision @ fit.residuals.mT @ absorbed
        weight = (earlier + earlier.mT) / (2 * design.n)
    held = _held(path(0).residuals, weight)
    absorbed = design.fitted(design.project(held.inside) * fits.from_ols)
    yield Samples(held.inside - absorbed, weight)
