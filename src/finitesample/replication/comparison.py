"""Setting a paper's printed figures beside ours."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from finitesample._checks import check_choice, check_count, listing
from finitesample.reporting.tables import Shown, format_cell

# From the strongest to the weakest.
VERDICTS = (
    "reproduced",
    "within simulation error",
    "same pattern",
    "other data",
    "differs",
)
_AGREEING = VERDICTS[:2]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What :func:`finitesample.compare` returns.

    Attributes
    ----------
    table : DataFrame
        One row a figure, with columns ``printed``, ``ours`` and ``verdict``.
    """

    table: pd.DataFrame
    _decimals: "pd.Series[int]"
    _rule: str

    @property
    def verdict(self) -> str:
        """That of the weakest figure. Only agreement is computed; see ``otherwise``."""
        return max(self.table["verdict"], key=VERDICTS.index)

    def show(self, across: str | Sequence[str] = (), **only: Any) -> Shown:
        """Display the figures side by side, with † on any that does not agree.

        ``across`` names index levels to spread over the columns. Other keywords
        keep one value of a level, as in ``show("test", n=25)``.

        Examples
        --------
        >>> import pandas as pd
        >>> import finitesample as fs
        >>> printed = pd.DataFrame({"value": [1.5], "decimals": [1]}, index=["LM"])
        >>> fs.compare(printed, pd.Series({"LM": 2.0})).show().cells
           paper  ours
        LM   1.5  2.0†
        """
        verdicts = self.table["verdict"]
        marked = ~verdicts.isin([*_AGREEING, "other data"])
        cells = pd.DataFrame(
            {
                "paper": map(format_cell, self.table["printed"], self._decimals),
                "ours": map(format_cell, self.table["ours"], self._decimals),
            },
            index=self.table.index,
        )
        cells["ours"] += np.where(marked, "†", "")
        for level, value in only.items():
            cells = pd.DataFrame(cells.xs(value, level=level))
        if across:
            cells = _spread(cells, [across] if isinstance(across, str) else [*across])
        cells.attrs = self.table.attrs

        note = (
            f"{verdicts.isin(_AGREEING).sum()} of {len(verdicts)} figures are "
            f"{self._rule}{'; † marks the others' if marked.any() else ''}."
        )
        if self.verdict == "same pattern":
            note += (
                " That the pattern is the same is our judgement, not a computed result."
            )
        elif self.verdict == "other data":
            note = (
                "Ours come from other data, so the figures are not expected to agree."
            )
        caption = ", ".join(f"{level} = {value}" for level, value in only.items())
        return Shown(cells, caption, note)

    def __repr__(self) -> str:
        return repr(self.show())

    def _repr_html_(self) -> str:
        return self.show()._repr_html_()


def compare(
    printed: pd.DataFrame,
    ours: "pd.Series[float]",
    *,
    replications: int | tuple[int, int] | None = None,
    otherwise: str = "differs",
) -> Comparison:
    r"""Judge our figures against those that a paper prints.

    A computed figure is *reproduced* if it is within one unit of the last printed
    digit. A simulated rate is *within simulation error* if the gap is at most
    :math:`z\sqrt{\bar r(1-\bar r)(1/R_1 + 1/R_2)}` plus half such a unit, where
    :math:`\bar r` pools the two rates. :math:`z` is Bonferroni's critical value for
    the whole table at 5%, so a faithful rerun fails at most about one time in 20.
    The rule is this book's own.

    Parameters
    ----------
    printed : DataFrame
        From :func:`finitesample.datasets.printed`, or some of its rows.
    ours : Series
        Our value for every row of ``printed``, under the same labels.
    replications : int or (int, int), optional
        For simulated rates, the size of both runs, or the paper's and then ours.
    otherwise : {"differs", "same pattern", "other data"}
        The verdict on a figure that does not agree. Choose ``"same pattern"`` only
        where the paper leaves out part of its design, and you have checked the
        pattern. ``"other data"`` applies to every figure, since agreement would
        then be chance.

    Examples
    --------
    >>> import pandas as pd
    >>> import finitesample as fs
    >>> printed = pd.DataFrame({"value": [0.105], "decimals": [3]}, index=["LM"])
    >>> fs.compare(printed, pd.Series({"LM": 0.098}), replications=1000).verdict
    'within simulation error'
    """
    check_choice("otherwise", otherwise, VERDICTS[2:])
    value, unit = printed["value"], 10.0 ** -printed["decimals"]
    ours = ours.reindex(printed.index).astype(float)
    if ours.isna().any():
        raise ValueError(
            f"ours has no value for {listing(ours.index[ours.isna()], most=4)}. Use the "
            "labels of printed, in the same order of levels, or select fewer of its rows."
        )

    if replications is None:
        verdict, allowed = VERDICTS[0], unit
        rule = "within one unit of the last printed digit"
    else:
        theirs, mine = (
            check_count("replications", size, least=1)
            for size in np.broadcast_to(replications, 2)
        )
        pooled = (theirs * value + mine * ours) / (theirs + mine)
        if not (value.between(0, 1) & ours.between(0, 1)).all():
            raise ValueError(
                "Simulated rates must lie in [0, 1]. Divide percents by 100."
            )
        z = stats.norm.isf(0.025 / len(value))
        error = np.sqrt(pooled * (1 - pooled) * (1 / theirs + 1 / mine))
        verdict, allowed = VERDICTS[1], z * error + unit / 2
        rule = f"within simulation error ({z:.1f} standard errors)"

    agrees = (abs(ours - value) <= allowed * (1 + 1e-9)) & (otherwise != "other data")
    verdicts = np.where(agrees, verdict, otherwise)
    table = pd.DataFrame({"printed": value, "ours": ours, "verdict": verdicts})
    table.attrs["in_words"] = printed.attrs.get("in_words", {})
    return Comparison(table, printed["decimals"], rule)


def _spread(cells: Any, across: list[str]) -> pd.DataFrame:
    """Move index levels to the columns, keeping the paper's order on both axes."""
    rows = cells.index.droplevel(across).unique()
    groups = cells.groupby(level=across if len(across) > 1 else across[0], sort=False)
    blocks = {key: block.droplevel(across).reindex(rows) for key, block in groups}
    return pd.concat(blocks, axis=1, names=across).fillna("")
