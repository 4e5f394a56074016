"""What time it is in each row, for all that reaches from one row to another."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from finitesample.inputs.findings import Finding, Remark, named_remark, report
from finitesample.inputs.time_labels import Periods

RELABEL = (
    "If the rows are consecutive and only their labels mislead, remove the labels "
    "with reset_index(drop=True)."
)


@dataclass(frozen=True, eq=False)
class Timeline:
    """The dates of some rows. Pickled systems name this class, so it must not move."""

    labels: pd.Index
    """The dates as the user wrote them or, if there are none, the rows' labels."""
    periods: Periods
    """Consecutive periods differ by 1. Without usable dates, the rows are counted."""
    override: str = RELABEL
    """What to do if these are not the dates."""
    finding: Remark | None = None
    """A kind of finding and its cause, which matter only once lags are used."""
    source: str = ""
    """What holds the dates, such as "'year'"; empty if the rows have none."""
    used: bool = False
    """Whether anything has reached from one row to another."""

    def __getstate__(self) -> dict[str, Any]:
        finding = self.finding and (self.finding[0].name, self.finding[1])
        return vars(self) | {"finding": finding}

    def __setstate__(self, state: dict[str, Any]) -> None:
        finding = state["finding"] and named_remark(*state["finding"])
        vars(self).update(state, finding=finding)

    def __getitem__(self, rows: Any) -> "Timeline":
        return replace(self, labels=self.labels[rows], periods=self.periods[rows])

    @property
    def order(self) -> Periods:
        """The positions of the rows, oldest first."""
        return np.argsort(self.periods, kind="stable")

    @property
    def consecutive(self) -> bool:
        """Whether each row is the period after the row above."""
        return bool((np.diff(self.periods) == 1).all())

    @property
    def kind(self) -> Finding | None:
        """The kind of the finding, if there is one."""
        return self.finding[0] if self.finding else None

    @property
    def account(self) -> str:
        """How the rows were ordered, to follow "25 rows"; empty if nothing needed it."""
        how = f"dated by {self.source}" if self.source else "in the order given"
        return f", {how}" if self.used else ""

    def used_by(self, user: str, otherwise: str = "") -> "Timeline":
        """Refuse, or warn once, now that ``user`` reaches from one row to another."""
        if self.finding:
            kind, cause = self.finding
            advice = f"{self.override} {otherwise}".strip()
            report(kind, f"{user} uses lags, but {cause} {advice}")
        return replace(self, finding=None, used=True)

    def names(self, rows: Any) -> list[str]:
        """Some rows' dates, for a message."""
        # As text, dates lose their time of day if it is always midnight.
        labels = self.labels[rows]
        return list(map(str, labels if labels.nlevels > 1 else labels.astype(str)))
