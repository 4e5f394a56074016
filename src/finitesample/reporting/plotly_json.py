"""What Matplotlib drew on one Axes, in the JSON that Plotly draws.

Points are whole thousandths of the axes. So any scale and any tick format carry over,
and the numbers repeat on every processor.
"""

import html
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, PathCollection, QuadMesh
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Transform

Json = dict[str, Any]

SPAN = 1000
DASHES = {"-": "solid", "solid": "solid", ":": "dot", "-.": "dashdot"}
SYMBOLS = {"s": "square", "^": "triangle-up", "v": "triangle-down", "D": "diamond",
           "P": "cross", "+": "cross", "x": "x", "X": "x", "*": "star"}  # fmt: skip


def traces_of(ax: Axes) -> list[Json]:
    """One trace for each line or shape, from the back to the front."""
    drawn = [
        a for a in ax.get_children() if a in {*ax.lines, *ax.patches, *ax.collections}
    ]
    if ax.images or any(isinstance(artist, QuadMesh) for artist in drawn):
        raise ValueError("A slider cannot show an image. Draw contour lines instead.")
    # Bars and error bars keep their label on a container, whose first part stands for it.
    labels = {c.get_children()[0]: c.get_label() for c in ax.containers}
    traces = []
    for artist in sorted(drawn, key=lambda artist: artist.get_zorder()):
        name = str(labels.get(artist, artist.get_label()) or "_")
        for part, trace in enumerate(_traces(artist, ax)):
            listed = not name.startswith("_") and part == 0
            traces.append(
                trace | {"name": _words(name) if listed else "", "showlegend": listed}
            )
    return traces


def notes_of(ax: Axes) -> Json:
    """The title and the text, which may change from one position to the next."""
    notes = []
    for text in ax.texts:
        at = _points(ax, text.get_transform(), [text.get_unitless_position()])
        level = text.get_verticalalignment()
        notes.append(
            {
                "text": _words(text.get_text()),
                "x": at["x"][0],
                "y": at["y"][0],
                "xanchor": text.get_horizontalalignment(),
                "yanchor": {"top": "top", "center": "middle"}.get(level, "bottom"),
                "font": {"color": _colour(text.get_color())},
                "showarrow": False,
            }
        )
    titles = ax.get_title("left"), ax.get_title("center"), ax.get_title("right")
    title = " ".join(filter(None, titles))
    return {
        "title": {"text": _words(title), "font": {"size": 14}},
        "annotations": notes,
    }


def frame_of(ax: Axes) -> Json:
    """The axes with their ticks and labels, on white so that a dark page suits them."""
    layout: Json = {
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "font": {"color": "#222222", "size": 13},
        "height": 500,
        "margin": {"l": 10, "r": 15, "b": 10, "t": 90},
        "hovermode": False,
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
    }
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        low, high = sorted(axis.get_view_interval())
        every = axis.get_majorticklocs()
        labels = axis.get_major_formatter().format_ticks([*every])
        plain = axis.get_major_formatter().get_offset() == ""
        ticks = {
            tick: label if plain and "$" not in label else f"{tick:.10g}"
            for tick, label in zip(every, labels, strict=True)
            if low - 1e-9 * abs(low) <= tick <= high + 1e-9 * abs(high)
        }
        layout[f"{name}axis"] = {
            "title": {"text": _words(axis.get_label_text())},
            "range": [0, SPAN],
            "tickvals": _points(ax, ax.transData, [(t, t) for t in ticks])[name],
            "ticktext": [_words(label) for label in ticks.values()],
            "ticks": "outside",
            "showgrid": name == "y",
            "showline": True,
            "zeroline": False,
            "fixedrange": True,
            "automargin": True,
            "constrain": "domain",
        }
    if ax.get_aspect() != "auto":
        ratio = round(float(ax.get_aspect()) * ax.get_data_ratio(), 3)
        layout["yaxis"] |= {"scaleanchor": "x", "scaleratio": ratio}
    return layout


def _traces(artist: Any, ax: Axes) -> Iterator[Json]:
    if isinstance(artist, Line2D):
        colour = _colour(artist.get_color(), artist.get_alpha())
        modes = {"lines": artist.get_linestyle(), "markers": artist.get_marker()}
        yield _points(ax, artist.get_transform(), artist.get_path().vertices) | {
            "mode": "+".join(m for m in modes if modes[m] not in ("None", "none", ""))
            or "none",
            "line": _line(colour, artist.get_linewidth(), artist.get_linestyle()),
            "marker": {
                "color": _colour(artist.get_markerfacecolor(), artist.get_alpha()),
                "line": {"color": colour, "width": 1},
                "size": 1.3 * artist.get_markersize(),
                "symbol": SYMBOLS.get(str(artist.get_marker()), "circle"),
            },
        }
    elif isinstance(artist, Patch):
        edge = _colour(artist.get_edgecolor())
        line = _line(edge, artist.get_linewidth(), artist.get_linestyle())
        yield _shape(ax, artist, artist.get_path(), line, artist.get_facecolor())
    elif isinstance(artist, PathCollection):
        dots: Any = artist
        colours = [*dots.get_facecolor()] or [*dots.get_edgecolor()]
        yield _points(ax, dots.get_offset_transform(), dots.get_offsets()) | {
            "mode": "markers",
            "marker": {
                "color": [*map(_colour, colours)]
                if colours[1:]
                else _colour(colours[0]),
                "size": round(1.3 * float(dots.get_sizes()[0]) ** 0.5, 1),
            },
        }
    elif isinstance(artist, Collection):
        yield from _shapes(artist, ax)


def _shapes(shapes: Any, ax: Axes) -> Iterator[Json]:
    shapes.update_scalarmappable()

    def nth(styles: Any, k: int, default: Any) -> Any:
        return styles[k % len(styles)] if len(styles) else default

    for k, path in enumerate(shapes.get_paths()):
        edge = _colour(nth(shapes.get_edgecolor(), k, "none"))
        style = "--" if nth(shapes.get_linestyle(), k, None)[1] else "-"
        line = _line(edge, nth(shapes.get_linewidth(), k, 0), style)
        yield _shape(ax, shapes, path, line, nth(shapes.get_facecolor(), k, "none"))


def _shape(ax: Axes, artist: Any, path: Path, line: Json, fill: Any) -> Json:
    # Curves are cut into straight pieces in the units of the result.
    scale = (artist.get_transform() - ax.transAxes) + Affine2D().scale(SPAN)
    pieces = scale.transform_path(path).to_polygons(closed_only=False)
    outline = [point for piece in pieces for point in (*piece, (np.nan, np.nan))]
    shape = _rounded(outline[:-1]) | {"mode": "lines", "line": line}
    filled = {"fill": "toself", "fillcolor": _colour(fill)}
    return shape | filled if to_rgba(fill)[3] else shape


def _points(ax: Axes, transform: Transform, points: Any) -> Json:
    pairs = np.asarray(points, float).reshape(-1, 2)
    with np.errstate(invalid="ignore"):
        return _rounded(SPAN * (transform - ax.transAxes).transform(pairs))


def _rounded(points: Any) -> Json:
    # The first rounding keeps noise from deciding a tie in the second.
    pairs = np.asarray(points, float).reshape(-1, 2).clip(-1e6, 1e6).round(5).round()
    x, y = ([None if np.isnan(v) else int(v) for v in side] for side in pairs.T)
    return {"x": x, "y": y}


def _line(colour: str, width: float, style: Any) -> Json:
    dash = DASHES.get(str(style), "dash")
    return {"color": colour, "width": round(1.3 * float(width), 1), "dash": dash}


def _colour(colour: Any, alpha: float | None = None) -> str:
    *channels, opacity = to_rgba(colour, alpha)
    return f"rgba({','.join(str(round(255 * c)) for c in channels)},{opacity:.2g})"


def _words(text: str) -> str:
    return html.escape(text, quote=False).replace("\n", "<br>")
