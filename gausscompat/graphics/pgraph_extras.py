"""How pgraph's globals style curves, and the lines, symbols, arrows and messages that they add."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from gausscompat.graphics.marks import symbol
from gausscompat.graphics.pgraph import PAGE
from gausscompat.graphics.scene import Mark, plain
from gausscompat.runtime.registry import setting
from gausscompat.runtime.values import Array, as_cells, as_string
from gausscompat.runtime.workspace import Workspace

# pgraph's 16 colours were made for a black screen; these are their kin for white paper.
_COLOURS = (
    "black navy green teal firebrick purple saddlebrown gray dimgray royalblue limegreen darkturquoise red magenta "
    "goldenrod black"
).split()
_LINES = ["--", ":", (0, (3, 2)), (0, (1, 0.7)), "-.", "-"]
_INCHES = 2  # as against 1, the units of the data


def numbers(ws: Workspace, name: str) -> Array:
    return np.nan_to_num(as_cells(setting(ws, name)).real)


def nth(ws: Workspace, name: str, n: int) -> float:
    """A global's value for a curve. One with too few values is recycled."""
    values = numbers(ws, name)
    return values.flat[n % values.size] if values.size else 0.0


def _colour(number: float) -> str:
    return _COLOURS[int(number) % len(_COLOURS)]


def _line(number: float) -> Any:
    return _LINES[(int(number) - 1) % len(_LINES)]


def _texts(ws: Workspace, name: str) -> list[str]:
    return [plain(text) for text in as_string(setting(ws, name)).split("\0")]


def fill_style(ws: Workspace, n: int) -> dict[str, Any]:
    labels = _texts(ws, "_plegstr")
    colour = nth(ws, "_pcolor", n)
    return {"color": _colour(colour) if colour else f"C{n}", "label": labels[n] if n < len(labels) else None}


def curve_style(ws: Workspace, n: int) -> dict[str, Any]:
    control = int(nth(ws, "_plctrl", n))
    style = {**fill_style(ws, n), "linewidth": 1.2 + 0.25 * nth(ws, "_plwidth", n)}
    style["linestyle"] = _line(nth(ws, "_pltype", n)) if control >= 0 else "none"
    if control:
        style |= {**symbol(nth(ws, "_pstype", n)), "markevery": abs(control), "markersize": nth(ws, "_psymsiz", n) or 5}
    return style


def extras(ws: Workspace) -> Iterator[Mark]:
    for name, columns, draw in (("_pline", 9, _extra_line), ("_psym", 7, _symbol), ("_parrow", 11, _arrow),
                                ("_perrbar", 9, _error_bar)):  # fmt: skip
        if (rows := numbers(ws, name)).shape[1] == columns:
            yield from (partial(draw, *row) for row in rows.tolist())
    if (rows := numbers(ws, "_pmsgctl")).shape[1] == 7:
        yield from (
            partial(_message, *row, text) for row, text in zip(rows.tolist(), _texts(ws, "_pmsgstr"), strict=False)
        )


def _place(axes: Any, units: float) -> Any:
    from matplotlib.transforms import Affine2D

    return Affine2D().scale(1 / PAGE[0], 1 / PAGE[1]) + axes.transAxes if units == _INCHES else axes.transData


def _extra_line(
    kind: float, style: float, x: float, y: float, a: float, b: float, c: float, colour: float, width: float, axes: Any
) -> None:
    """Kinds 1 to 3 are lines to (a, b); 4 and 5 arcs of radius a from angle b to c; 6 and 7 rays at c, from a to b."""
    inches = kind in (2, 3, 5, 7)
    if kind in (4, 5):
        angles = np.linspace(b, c, 100)
        points = x + a * np.cos(angles), y + a * np.sin(angles)
    elif kind in (6, 7):
        points = x + np.array([a, b]) * np.cos(c), y + np.array([a, b]) * np.sin(c)
    else:
        points = np.array([x, a]), np.array([y, b])
    axes.plot(*points, ls=_line(style), color=_colour(colour), lw=1 + width / 4, transform=_place(axes, 1 + inches))


def _symbol(x: float, y: float, kind: float, size: float, colour: float, units: float, width: float, axes: Any) -> None:
    axes.plot(x, y, **symbol(kind), markersize=size, color=_colour(colour), transform=_place(axes, units))


def _arrow(x: float, y: float, to_x: float, to_y: float, *rest: Any) -> None:
    _, _, _, colour, units, _, _, axes = rest
    place = _place(axes, units)
    look = {"arrowstyle": "->", "color": _colour(colour)}
    axes.annotate("", (to_x, to_y), (x, y), xycoords=place, textcoords=place, arrowprops=look)


def _error_bar(x: float, left: float, right: float, y: float, low: float, high: float, *rest: Any) -> None:
    style, colour, _, axes = rest
    axes.plot([left, right, np.nan, x, x], [y, y, np.nan, low, high], ls=_line(style), color=_colour(colour), lw=1)


def _message(x: float, y: float, height: float, angle: float, *rest: Any) -> None:
    units, colour, _, text, axes = rest
    size = min(max(60 * height, 6), 20)
    axes.text(x, y, text, rotation=angle, fontsize=size, color=_colour(colour), transform=_place(axes, units))
