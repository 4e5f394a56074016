"""Figures for the tests that combine p-values or confidence sets."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from finitesample._types import Array
from finitesample.reporting.figures import COLOURS, DASHES, FILL, MARKERS


def plot_adjusted_pvalues(ax: Axes, table: pd.DataFrame) -> None:
    """Each test's p-value, before and after it pays for its share of the level."""
    rows = np.arange(len(table))
    ax.hlines(rows, table["pvalue"], table["adjusted"], color=FILL, linestyle="-")
    ax.plot(table["pvalue"], rows, "o", fillstyle="none", label="alone")
    ax.plot(table["adjusted"], rows, "s", label="adjusted")
    _name_rows(ax, [str(name) for name in table.index])
    ax.set(xlabel="p-value", xlim=(-0.02, 1.02))
    ax.legend()


def plot_intervals(
    ax: Axes, names: Sequence[str], centres: Array, low: Array, high: Array
) -> None:
    """One interval a row, with what they have in common shaded."""
    reach = np.array([centres - low, high - centres])
    ax.errorbar(centres, np.arange(len(names)), xerr=reach, fmt="o", capsize=4)
    if low.max() <= high.min():
        ax.axvspan(low.max(), high.min(), color=FILL, zorder=0, label="in every set")
        ax.legend()
    _name_rows(ax, names)


def plot_outlines(
    ax: Axes,
    names: Sequence[str],
    centres: Sequence[Array],
    outlines: Sequence[Array],
    common: Array | None,
) -> None:
    """Sets in the plane, each with its centre, and a point that they share."""
    handles = []
    for number, (centre, outline) in enumerate(zip(centres, outlines, strict=True)):
        colour = COLOURS[number % len(COLOURS)]
        ax.fill(*outline.T, color=colour, alpha=0.12, linewidth=0)
        ax.plot(*centre, marker=MARKERS[number % len(MARKERS)], color=colour)
        dashes = DASHES[number % len(DASHES)]
        handles += ax.plot(*outline.T, color=colour, linestyle=dashes)
    labels = list(names)
    if common is not None:
        handles += ax.plot(*common, "k*", markersize=10)
        labels.append("a common point")
    for text in ax.legend(handles, labels).get_texts():
        text.set_parse_math(False)


def _name_rows(ax: Axes, names: Sequence[str]) -> None:
    ax.set_yticks(range(len(names)), names, parse_math=False)
    ax.set_ylim(len(names) - 0.5, -0.5)
