"""Figures of confidence sets."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from finitesample._types import Array
from finitesample.reporting.figures import COLOURS, FILL


def plot_confidence_set(
    ax: Axes,
    intervals: Sequence[tuple[float, float]],
    estimate: float,
    level: float,
    curve: tuple[Array, Array] | None,
    edges: Sequence[float],
) -> None:
    """The pieces of a set as bars, under the p-value curve if there is one."""
    shown = [*np.ravel(intervals), estimate, *(curve[0] if curve else ())]
    height = -0.06 if curve else 0.5
    ax.set(xlim=_span(shown, 0.03 if curve else 0.25), ylim=(-0.12, 1.04))

    name = f"{100 * level:g}% set"
    label: str | None = name if intervals else f"{name}: empty"
    ax.plot([], [], "-", lw=4, label=label, color=COLOURS[0])
    for piece in intervals:
        ends = _bar(ax, piece, height, COLOURS[0], 4)
        if curve:
            ax.axvspan(*ends, color=FILL, alpha=0.5, linewidth=0, zorder=0)
    if not intervals:
        ax.text(0.5, 0.6, "The set is empty", ha="center", transform=ax.transAxes)
    if np.isfinite(estimate):
        ax.plot(estimate, height, "ko", mfc="white", ms=7, zorder=4, label="estimate")
    for number, edge in enumerate(edges):
        label = None if number else "edge of the bounds"
        ax.axvline(edge, color="black", linestyle=":", label=label)
    if curve:
        ax.plot(*curve, "-", color="black", linewidth=1.3)
        ax.axhline(1 - level, color=COLOURS[1], ls="--", label=f"p = {1 - level:g}")
        ax.set_ylabel("p-value")
    else:
        ax.set_yticks([])
        ax.spines["left"].set_visible(False)
    # Above the axes, where it can hide no piece of the set.
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, columnspacing=1.2)


def plot_stacked_sets(
    ax: Axes,
    names: list[str],
    sets: Sequence[Sequence[tuple[float, float]]],
    estimate: float,
    rivals: int,
) -> None:
    """One row a set. The last few are the ``rivals``, with thinner lines."""
    ends = [end for pieces in sets for end in np.ravel(pieces)]
    ax.set(xlim=_span([*ends, estimate], 0.08), ylim=(len(sets) - 0.5, -0.5))
    for row, pieces in enumerate(sets):
        style = (COLOURS[0], 4) if row < len(sets) - rivals else (COLOURS[1], 1.7)
        for piece in pieces:
            _bar(ax, piece, row, *style)
        if not pieces:
            ax.text(
                0.5,
                row,
                "empty",
                ha="center",
                va="center",
                transform=ax.get_yaxis_transform(),
            )
        ax.plot(estimate, row, "ko", mfc="white", ms=6, zorder=4)
    if rivals:
        ax.axhline(len(sets) - rivals - 0.5, color="grey", linestyle=":", linewidth=1)
    ax.axvline(0, color="black", linestyle="-", linewidth=0.7)
    ax.set_yticks(range(len(names)), names)
    ax.locator_params("x", nbins=5)
    ax.grid(visible=False)


def _span(values: Sequence[Any], margin: float) -> tuple[float, float]:
    shown = np.array([value for value in values if np.isfinite(value)] or [0.0])
    room = margin * (np.ptp(shown) or abs(shown[0]) or 1.0)
    return shown.min() - room, shown.max() + room


def _bar(
    ax: Axes, piece: tuple[float, float], height: float, colour: str, width: float
) -> Any:
    """Draw one piece of a set, and return its ends as drawn."""
    ends = np.clip(piece, *ax.get_xlim())
    bar: dict[str, Any] = {"color": colour, "clip_on": False, "zorder": 3}
    ax.plot(ends, [height] * 2, "-", lw=width, solid_capstyle="butt", **bar)
    for end, at, arrow in zip(piece, ends, "<>", strict=True):
        ax.plot(at, height, arrow if np.isinf(end) else "|", markersize=10, **bar)
    return ends
