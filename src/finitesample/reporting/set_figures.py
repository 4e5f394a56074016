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
    shown = np.array([*np.ravel(intervals), estimate, *(curve[0] if curve else ())])
    shown = shown[np.isfinite(shown)] if np.isfinite(shown).any() else np.zeros(1)
    width = np.ptp(shown) or abs(shown[0]) or 1.0
    margin = (0.03 if curve else 0.25) * width
    left, right = shown.min() - margin, shown.max() + margin
    height = -0.06 if curve else 0.5
    ax.set(xlim=(left, right), ylim=(-0.12, 1.04))

    name = f"{100 * level:g}% set"
    bar: dict[str, Any] = {"color": COLOURS[0], "clip_on": False, "zorder": 3}
    ax.plot([], [], "-", lw=4, label=name if intervals else f"{name}: empty", **bar)
    for piece in intervals:
        ends = np.clip(piece, left, right)
        ax.plot(ends, [height] * 2, "-", lw=4, solid_capstyle="butt", **bar)
        for end, at, arrow in zip(piece, ends, "<>", strict=True):
            ax.plot(at, height, arrow if np.isinf(end) else "|", markersize=10, **bar)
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
