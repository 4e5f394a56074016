"""Which method answers a question about the coefficients, as a test or as a set."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from finitesample._checks import check_choice, counted
from finitesample._types import Array, Mask, Seed
from finitesample.inference.claims import Assumptions
from finitesample.inference.evidence import Evidence
from finitesample.inference.method import Method
from finitesample.inference.monte_carlo import MonteCarlo
from finitesample.inference.restrictions import lr_set
from finitesample.inference.restrictions.draws import METHODS, RestrictedSystem
from finitesample.inference.restrictions.pvalues import restriction_evidence
from finitesample.inference.restrictions.statistics import Statistic
from finitesample.inference.sets.accepted import Accepted
from finitesample.inference.sets.box import Box
from finitesample.inference.student import STUDENT, roy_inverter
from finitesample.model.contrasts import Contrasts
from finitesample.model.fit import Fit, fit_system
from finitesample.model.hypotheses import parse_hypothesis
from finitesample.model.quantities import Quantity
from finitesample.model.requirements import likelihood_is_bounded
from finitesample.model.system import System, unpack
from finitesample.simulation.draws import progress_bar, replayable
from finitesample.simulation.errors import Errors

_LR = Statistic("lr", None)


@dataclass(eq=False)
class Analysis:
    """The data, with the method that the user's assumptions call for."""

    mc: MonteCarlo
    method: Method
    lr_method: str | None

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
        mc = MonteCarlo.on_data(
            unpack(system), draws, errors, replayable(rng), progress
        )
        return cls(
            mc,
            STUDENT,
            None if method is None else check_choice("method", method, METHODS),
        )

    def assumptions(self, *tested: Mask) -> Assumptions:
        assumed = self.mc.assumptions(*tested, **self.method.terms)
        assumed.cautions(bool(self.mc.draws))
        return assumed

    @property
    def has_roy(self) -> bool:
        return self.mc.model.design.same_regressors(range(self.mc.model.p))

    def estimate(self, quantity: Quantity) -> float:
        return quantity.at(
            np.asarray(self._fit.params, float) if self.lr_method else self.mc.model.ols
        )

    def accepted(
        self, quantity: Quantity, alpha: float, *, roy: bool = False
    ) -> Accepted:
        """The set, in closed form if there is one, and otherwise over a box."""
        mc, model = self.mc, self.mc.model
        if self.lr_method:

            def test(hypothesis: Any) -> Evidence:
                quiet = replace(mc, progress=False)
                system = RestrictedSystem(
                    quiet, parse_hypothesis(hypothesis, model.names), [_LR]
                )
                return restriction_evidence(
                    quiet,
                    system,
                    _LR,
                    self.lr_method,
                    alpha if self.lr_method == "mmc" else None,
                )

            return lr_set.invert(mc, self._fit, quantity, alpha, test)
        invert = roy_inverter(mc, alpha) if roy else self.method.invert

        def takes(ratio: Array) -> bool:
            return self.method.inverts(Contrasts(model, ratio))

        if quantity.ratio is not None and takes(quantity.ratio):
            return invert(mc, Contrasts(model, quantity.ratio), alpha)
        box, sides = Box(model.design, quantity.function, takes), []
        with progress_bar(len(box.sides), "interval", mc.progress) as bar:
            for side in box.sides:
                sides.append(invert(mc, Contrasts(model, side), alpha / len(box.sides)))
                bar.update()
        method = f"the range over {counted(len(sides), 't interval')}"
        if len(sides) > 1:
            method += " that share the level"
        intervals = box.range([side.intervals for side in sides])
        return replace(
            sides[0], intervals=intervals, method=method, pvalue=None, slack=True
        )

    @cached_property
    def _fit(self) -> Fit:
        if not likelihood_is_bounded(self.mc.model.design):
            raise ValueError(
                "The likelihood has no maximum with so few rows, so there is no LR test to "
                "invert. Leave method out."
            )
        return fit_system(self.mc.model, "ml", 1)
