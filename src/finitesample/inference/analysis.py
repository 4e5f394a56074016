"""Which method answers a question about the coefficients, as a test or as a set.

``choose`` is the table from the user's ``errors`` and ``method`` to a Method for linear
hypotheses. Under a named law, the likelihood ratio takes whatever that cannot.
"""

from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from finitesample._checks import check_choice
from finitesample._types import Array, Mask, Seed
from finitesample.inference.claims import Assumptions, Grounds
from finitesample.inference.evidence import Evidence
from finitesample.inference.method import Method
from finitesample.inference.monte_carlo import MonteCarlo
from finitesample.inference.restrictions import lr_set
from finitesample.inference.restrictions.draws import METHODS, RestrictedSystem
from finitesample.inference.restrictions.pvalues import restriction_evidence
from finitesample.inference.restrictions.statistics import Statistic
from finitesample.inference.sample_split import by_splitting
from finitesample.inference.sandwich import BY_COSINES, BY_HAC, BY_HC3, beside_usual
from finitesample.inference.sets.accepted import Accepted, union
from finitesample.inference.sets.box import Box
from finitesample.inference.sign_flip import BY_SIGNS
from finitesample.inference.student import STUDENT, roy_inverter
from finitesample.inference.wild import BY_WILD_BOOTSTRAP
from finitesample.linalg import DEPENDENT, orthonormal_basis, within_span
from finitesample.model.contrasts import Contrasts
from finitesample.model.fit import Fit, fit_system
from finitesample.model.hypotheses import (
    ContradictionError,
    Hypothesis,
    read_hypothesis,
    settled_by_given,
)
from finitesample.model.imposing import impose
from finitesample.model.quantities import Quantity
from finitesample.model.requirements import likelihood_is_bounded
from finitesample.model.system import System, unpack
from finitesample.model.time_series import in_time_order
from finitesample.simulation.draws import progress_bar, replayable
from finitesample.simulation.errors import (
    NORMAL,
    Errors,
    MovingAverage,
    error_law,
    is_symmetric,
)

RIVALS = {"hc3": BY_HC3, "wild": BY_WILD_BOOTSTRAP, "hac": BY_HAC, "cosine": BY_COSINES}
# The chance that the default search's confidence set misses the errors' covariance.
_DELTA = 0.001


def choose(errors: Errors, method: str | None) -> Method:
    """The method for linear hypotheses, holding the law that it draws from."""
    if isinstance(errors, str) and errors in RIVALS:
        raise ValueError(
            f"{errors!r} is a method, and no law. Write method={errors!r}."
        )
    if method is not None:
        check_choice("method", method, (*RIVALS, *METHODS))
    if is_symmetric(errors):
        chosen, others = BY_SIGNS, ["bmc"]
    elif isinstance(errors, MovingAverage):
        chosen, others = by_splitting(errors.order), []
    else:
        law = error_law("normal" if errors is None else errors)
        if law is NORMAL and method in RIVALS:
            return RIVALS[method]
        chosen, others = STUDENT._replace(law=law), [*METHODS]
    if method not in (None, *others):
        why = (
            "makes assumptions of its own" if method in RIVALS else "needs a named law"
        )
        raise ValueError(
            f"method={method!r} {why}, so it cannot go with these errors. Leave out one "
            "of the two."
        )
    return chosen


class Analysis:
    """Samples, the method that the user's assumptions call for, and what is ``given``."""

    def __init__(
        self, mc: MonteCarlo, method: Method, asked: str | None, given: Any
    ) -> None:
        if method.needs_draws and not mc.draws:
            raise ValueError("This method has no closed form. Use draws=999.")
        self.mc, self.method, self.given = mc, method, given
        self._named_law = method.test is STUDENT.test
        self._lr_method = asked if self._named_law else None
        self._maintained = (
            None
            if given is None
            else read_hypothesis(mc.model, given, linear_ratios=True)
        )
        self._free: MonteCarlo | None = None if self._lr_method else mc
        """The samples for ``method``, with ``given`` imposed; None if LR is needed."""
        self._substitution = None
        if self._free and self._maintained:
            self._free = None
            if imposed := impose(mc.model, self._maintained):
                model, self._substitution = imposed
                self._free = replace(
                    mc, model=model, y=mc.y + (model.y - mc.model.y).to_numpy()
                )
            elif not self._named_law:
                raise self._refusal(
                    "given, unless it is linear equalities within equations"
                )
        self._roy = cache(roy_inverter)

    @classmethod
    def on_data(
        cls,
        system: System,
        errors: Errors,
        method: str | None,
        given: Any,
        draws: int,
        rng: Seed,
        progress: bool | None,
    ) -> "Analysis":
        """With draws that are the same at every use, so that tests and sets agree."""
        model, chosen = unpack(system), choose(errors, method)
        model = in_time_order(model) if chosen.in_time else model
        mc = MonteCarlo.on_data(model, draws, chosen.law, replayable(rng), progress)
        return cls(mc, chosen, method, given)

    def read(self, hypothesis: Any) -> Hypothesis:
        return read_hypothesis(
            self.mc.model, hypothesis, self.given, linear_ratios=True
        )

    def fit(self, method: str) -> Fit:
        """By maximum likelihood or two GLS steps, under what is given."""
        return fit_system(self.mc.model, method, 2, self._maintained)

    def assumptions(self, *tested: Mask) -> Assumptions:
        """Call it before any draws, since it may refuse the data."""
        assumed = self.mc.assumptions(*tested, **self.method.terms)
        assumed.cautions(bool(self.mc.draws))
        if not self._maintained:
            return assumed
        note = (
            f"The guarantee also needs what is given: {self._maintained.description}."
        )
        return assumed._replace(
            review=replace(assumed.review, notes=(note, *assumed.review.notes))
        )

    @cached_property
    def coefficients(self) -> Array:
        """The estimates that go with the method's sets."""
        if not self._free:
            return np.asarray(self._fit.params, float)
        ols = self._free.model.ols
        return (
            ols
            if self._substitution is None
            else self._substitution[:-1] @ np.append(ols, 1)
        )

    @property
    def has_roy(self) -> bool:
        """Whether Roy's critical value covers every quantity that has a t test."""
        if not (self._named_law and self._free):
            return False
        return self._free.model.design.same_regressors(range(self.mc.model.p))

    def linear_test(self, hypothesis: Hypothesis) -> Evidence | None:
        """The method's evidence; None if the hypothesis is left to the likelihood ratio."""
        if self._free and hypothesis.tested:
            forms, one_sided = hypothesis.tested
            if self._is_fixed(forms):
                raise settled_by_given(hypothesis.description)
            if self.method.tests(null := self._contrasts(forms)):
                evidence = self.method.test(self._free, null, one_sided)
                return beside_usual(
                    evidence, self._free, null, one_sided, self.method.allows
                )
        if self._named_law:
            return None
        if not hypothesis.tested:
            raise self._refusal(
                "a hypothesis that is not linear equalities or one inequality"
            )
        raise self._refusal(
            "a hypothesis across equations, unless they have the same regressors and it "
            "restricts them alike",
            " Or test one equation at a time, and combine the results with induced_test. If "
            "the rows are uncorrelated, method='wild' is a large-sample test of the whole.",
        )

    def lr_test(
        self, hypothesis: Hypothesis, mc: MonteCarlo, alpha: float | None = None
    ) -> Evidence:
        """By default the search, within a confidence set where that is possible."""
        method = self._lr_method or "mmc"
        converged = likelihood_is_bounded(mc.model.design) or method == "bmc"
        statistic = Statistic("lr", None) if converged else Statistic("qlr", 2)
        system = RestrictedSystem(mc, hypothesis, [statistic])
        worth_it = mc.draws and not self._lr_method and (alpha or 1) >= 10 * _DELTA
        delta = _DELTA if worth_it and not system.against_delta(mc.y) else None
        # A search need only settle which side of alpha its p-value is on.
        stop = alpha if method == "mmc" else None
        return restriction_evidence(mc, system, statistic, method, stop, None, delta)

    def accepted(
        self, quantity: Quantity, alpha: float, *, roy: bool = False
    ) -> Accepted:
        """The values that the test keeps under the law, or under any law in a range."""
        mc = self._free or self.mc
        if not mc.law.members:
            return self._accepted(mc, quantity, alpha, roy)
        each = []
        with progress_bar(len(mc.law.members), "rho", mc.progress) as bar:
            for one in self._at_each_rho:
                each.append(self._accepted(one, quantity, alpha, roy))
                bar.update()
        return union(each)

    @cached_property
    def _at_each_rho(self) -> list[MonteCarlo]:
        mc = self._free or self.mc
        return [
            replace(mc, law=error_law(law), progress=False) for law in mc.law.members
        ]

    def _accepted(
        self, mc: MonteCarlo, quantity: Quantity, alpha: float, roy: bool
    ) -> Accepted:
        """In closed form if there is one, and otherwise over a box."""
        if not self._free and not (
            quantity.ratio is not None and self._is_fixed(quantity.ratio)
        ):
            return lr_set.invert(
                mc, self._fit, quantity, alpha, partial(self._lr_trial, mc, alpha)
            )

        def takes(ratio: Array) -> bool:
            return self._is_fixed(ratio) or self.method.inverts(
                self._contrasts(ratio, as_ratio=True)
            )

        def invert(ratio: Array, alpha: float) -> Accepted:
            if self._is_fixed(ratio):
                top, bottom = ratio @ np.append(self.coefficients, 1)
                point = np.full((1, 2), top / bottom)
                return Accepted(
                    point,
                    "fixed by what is given",
                    Grounds.BOUND,
                    assumes="what is given is true",
                )
            inverter = self._roy(mc, alpha_of_all) if roy else self.method.invert
            return inverter(mc, self._contrasts(ratio, as_ratio=True), alpha)

        alpha_of_all = alpha
        if quantity.ratio is not None and takes(quantity.ratio):
            return invert(quantity.ratio, alpha)
        box = Box(self.mc.model.design, quantity.function, takes)
        return box.accepted(
            invert, alpha, "t interval" if self._named_law else "interval", mc.progress
        )

    def _lr_trial(
        self, mc: MonteCarlo, alpha: float, hypothesis: Any
    ) -> Evidence | None:
        try:
            parsed = self.read(hypothesis)
        except ContradictionError:
            return None
        return self.lr_test(parsed, replace(mc, progress=False), alpha)

    def _contrasts(self, forms: Array, *, as_ratio: bool = False) -> Contrasts:
        """Linear functions of the coefficients, in terms of those that are free."""
        assert self._free
        if self._substitution is not None:
            sizes, forms = (
                abs(forms) @ abs(self._substitution),
                forms @ self._substitution,
            )
            forms[abs(forms) <= DEPENDENT * sizes] = 0
        if as_ratio and not forms[1, :-1].any():
            forms = forms / forms[1, -1]
        return Contrasts(self._free.model, forms)

    def _is_fixed(self, forms: Array) -> bool:
        if not self._maintained:
            return False
        basis = orthonormal_basis(self._maintained.equalities.matrix.T)[0]
        return bool(within_span(forms[:, :-1].T, basis).all())

    @cached_property
    def _fit(self) -> Fit:
        if not likelihood_is_bounded(self.mc.model.design):
            raise ValueError(
                "The likelihood has no maximum with so few rows, so there is no LR test to "
                "invert. Leave method out, and any given that ties equations together."
            )
        return self.fit("ml")

    def _refusal(self, what: str, otherwise: str = "") -> ValueError:
        return ValueError(
            f"This method cannot take {what}. The default can, under a named law such as "
            f"errors='normal'.{otherwise}"
        )
