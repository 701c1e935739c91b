"""What is laid over a graph: lines and bands across it, text boxes, arrows and shapes."""

from __future__ import annotations

from collections.abc import Iterator
from operator import methodcaller
from typing import Any

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.graphics.looks import label_text
from gausscompat.graphics.plotter import Plot, plotter
from gausscompat.graphics.scene import in_legend
from gausscompat.runtime.frames.dataframe import Dataframe
from gausscompat.runtime.values import Array, Value, as_string, as_strings

_ANNOTATION = "plotannotation"
_GREY = "0.3"
_SHAPES = ("ellipse", "line", "rectangle")


def _places(plot: Plot, which: str, x: Value) -> Array:
    """Positions on an axis of the graph that is there."""
    if not (plot.panel.marks or plot.panel.right_marks):
        raise GaussError(Fault.ARGUMENT, "there is no graph to add to")
    return getattr(plot.panel, which).positions(x).ravel()


def _points(plot: Plot, *coordinates: Value) -> Iterator[tuple[float, ...]]:
    """Rows of x, y, x, y ... A single value serves every row."""
    columns = (_places(plot, "xy"[n % 2], values) for n, values in enumerate(coordinates))
    return zip(*np.broadcast_arrays(*columns), strict=True)


@plotter("plotAddHLine", which="y")
@plotter("plotAddVLine", which="x")
def _rules(plot: Plot, places: Value, *, which: str) -> None:
    """Add lines across the last graph: horizontal for `plotAddHLine`, and vertical for `plotAddVLine`."""
    for n, place in enumerate(_places(plot, which, places)):
        label = in_legend(plot.look.labels[0] if plot.look.labels and not n else None)
        style = {"color": _GREY} | plot.look.pen(0) | label
        plot.panel.marks.append(methodcaller("axvline" if which == "x" else "axhline", place, **style))


@plotter("plotAddHBar", which="y")
@plotter("plotAddVBar", which="x")
def _bands(plot: Plot, starts: Value, ends: Value = None, *, which: str) -> None:
    """Add bands across the last graph: between two places, or where the second column beside the places is 1."""
    if ends is None:
        spans = _runs(plot, which, starts)
    else:
        spans = list(zip(*np.broadcast_arrays(_places(plot, which, starts), _places(plot, which, ends)), strict=True))
    for n, span in enumerate(spans):
        label = in_legend(plot.look.labels[0] if plot.look.labels and not n else None)
        style = {"color": _GREY, "alpha": 0.2, "linewidth": 0, "zorder": 0} | plot.look.fill(0) | label
        plot.panel.overlays.append(methodcaller("axvspan" if which == "x" else "axhspan", *span, **style))


def _runs(plot: Plot, which: str, table: Value) -> list[tuple[Any, ...]]:
    """From the first place of each run of ones to the place after its last."""
    flags = plot.data(table)
    if flags.shape[1] != 2:
        raise GaussError(Fault.COLUMNS, "it takes starts and ends, or a column of places beside one of 0s and 1s")
    places = _places(plot, which, table.take([0]) if type(table) is Dataframe else flags[:, :1])
    changes = np.flatnonzero(np.diff(np.concatenate([[0], flags[:, 1] == 1, [0]])))
    return list(zip(places[changes[::2]], places[np.minimum(changes[1::2], len(places) - 1)], strict=True))


@plotter("plotAddTextbox", _ANNOTATION)
def _text_boxes(plot: Plot, texts: Value, x: Value, y: Value, position: Value = "bottom right") -> None:
    """Add texts to the last graph, each below and to the right of its point unless a position says otherwise."""
    look = plot.look
    words = as_string(position).lower().split()
    is_centred = "center" in words
    # The words say where the box lies from the point, and matplotlib's say where the point lies in the box.
    style = {
        "va": "bottom" if "top" in words else "center" if is_centred or "vcenter" in words else "top",
        "ha": "right" if "left" in words else "center" if is_centred or "hcenter" in words else "left",
        "multialignment": look.text("alignment").lower().replace("justify", "") or "left",
        "bbox": _outline(plot, usual_fill="white"),
    }
    points = list(_points(plot, x, y))
    for text, point in zip(np.broadcast_to(as_strings(texts).ravel(), len(points)), points, strict=True):
        plot.panel.overlays.append(methodcaller("text", *point, label_text(text), **style, **look.font("text")))


def _outline(plot: Plot, usual_fill: str) -> dict[str, Any]:
    from matplotlib.colors import to_rgba

    pen = plot.look.pen(0, usual_pixels=1.0)
    fill = to_rgba(plot.look.colour("background") or usual_fill, plot.look.number("opacity"))
    return {"edgecolor": pen.pop("color", _GREY), "facecolor": fill} | pen


@plotter("plotAddArrow", _ANNOTATION)
def _arrows(plot: Plot, x: Value, y: Value, to_x: Value, to_y: Value, heads: Value) -> None:
    """Add arrows to the last graph, with the sizes in pixels of the head at the end and of one at the start."""
    at_end, at_start = np.append(plot.data(heads), 0.0)[:2]
    shape = f"{'<|' if at_start else ''}-{'|>' if at_end else ''}"
    look = {"color": _GREY, "arrowstyle": shape, "mutation_scale": max(at_end, at_start, 1), "shrinkA": 0, "shrinkB": 0}
    for points in _points(plot, x, y, to_x, to_y):
        plot.panel.overlays.append(
            methodcaller("annotate", "", points[2:], points[:2], arrowprops=look | plot.look.pen(0))
        )


@plotter("plotAddShape", _ANNOTATION)
def _shapes(plot: Plot, shape: Value, x: Value, y: Value, to_x: Value, to_y: Value) -> None:
    """Add an "ellipse", a "line" or a "rectangle" between each pair of corners."""
    from matplotlib.patches import Ellipse, Rectangle

    kind = as_string(shape).lower()
    if kind not in _SHAPES:
        raise GaussError(Fault.ARGUMENT, f"a shape is one of {', '.join(_SHAPES)}", subject=kind)
    if kind == "line":
        _arrows(plot, x, y, to_x, to_y, 0.0)
        return
    style = _outline(plot, usual_fill="none")
    corners = list(_points(plot, x, y, to_x, to_y))

    def draw(axes: Any) -> None:
        for left, bottom, right, top in corners:
            sizes = (right - left, top - bottom)
            if kind == "ellipse":
                axes.add_patch(Ellipse(((left + right) / 2, (bottom + top) / 2), *sizes, **style))
            else:
                axes.add_patch(Rectangle((left, bottom), *sizes, **style))

    plot.panel.overlays.append(draw)
