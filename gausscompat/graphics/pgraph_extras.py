"""How pgraph's globals style curves, and the lines, symbols, arrows and messages that they add."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from gausscompat.graphics.axes import plain
from gausscompat.graphics.marks import symbol
from gausscompat.graphics.pgraph import PAGE, WITHOUT_EFFECT
from gausscompat.graphics.scene import Legend, Mark, in_legend
from gausscompat.runtime.registry import setting
from gausscompat.runtime.values import Array, as_cells, as_strings
from gausscompat.runtime.workspace import Workspace

# pgraph's 16 colours were made for a black screen; these are their kin for white paper.
_COLOURS = (
    "black navy green teal firebrick purple saddlebrown gray dimgray royalblue limegreen darkturquoise red magenta "
    "goldenrod black"
).split()
_LINES = ["--", ":", (0, (3, 2)), (0, (1, 0.7)), "-.", "-"]
_SHADINGS = ["", "..", "++", "//", "\\\\", "xx"]  # and then solid
_DATA = 1  # the units of a position
_INCHES = 2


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
    return [plain(text) for whole in as_strings(setting(ws, name)).flat for text in whole.split("\0")]


def fill_style(ws: Workspace, n: int) -> dict[str, Any]:
    labels = _texts(ws, "_plegstr")
    colour = nth(ws, "_pcolor", n)
    return {"color": _colour(colour) if colour else f"C{n}"} | in_legend(labels[n] if n < len(labels) else None)


def bar_style(ws: Workspace, n: int) -> dict[str, Any]:
    style = fill_style(ws, n)
    kinds = numbers(ws, "_pbartyp")
    if kinds.size and kinds.shape[1] == 2:
        shading, colour = kinds[n % len(kinds)]
        style["color"] = _colour(colour)
        if 0 <= shading < len(_SHADINGS):
            style |= {"fill": False, "hatch": _SHADINGS[int(shading)], "edgecolor": style["color"], "linewidth": 1}
    return style


def box_style(ws: Workspace) -> dict[str, Any]:
    width, colour, whiskers, low, high = np.append(numbers(ws, "_pboxctl"), np.zeros(5))[:5].tolist()
    look: dict[str, Any] = {"widths": width or 0.5, "whis": {1.0: (0, 100), 3.0: (low, high)}.get(whiskers, 1.5)}
    return look | {"boxprops": {"color": _colour(colour)}}


def legend(ws: Workspace) -> Legend | None:
    control = numbers(ws, "_plegctl").ravel().tolist()
    if not any(control[:1]):
        return None
    match control:
        case [1, _, x, y]:
            return Legend("lower left", (x, y), is_anchored_in_data=True)
        case [2, _, x, y]:
            return Legend("lower left", (x / PAGE[0], y / PAGE[1]))
    return Legend()


def tell_of_idle_settings(ws: Workspace) -> None:
    if idle := [name for name in WITHOUT_EFFECT if numbers(ws, name).any()]:
        ws.note(f"figures have their own text sizes, margins and colours, so these have no effect: {', '.join(idle)}")


def curve_style(ws: Workspace, n: int) -> dict[str, Any]:
    control = int(nth(ws, "_plctrl", n))
    style = {**fill_style(ws, n), "linewidth": 1.2 + 0.25 * nth(ws, "_plwidth", n)}
    style["linestyle"] = _line(nth(ws, "_pltype", n)) if control >= 0 else "none"
    if control:
        style |= {**symbol(nth(ws, "_pstype", n)), "markevery": abs(control), "markersize": nth(ws, "_psymsiz", n) or 5}
    return style


def extras(ws: Workspace, is_solid: bool) -> Iterator[Mark]:
    """What the globals add to a graph in two dimensions, or to one that `is_solid`."""
    for name, columns, draw in _SOLID_EXTRAS if is_solid else _FLAT_EXTRAS:
        yield from (partial(draw, *row) for row in _rows(ws, name, columns))
    for row, text in zip(_rows(ws, "_pmsgctl", 7), _texts(ws, "_pmsgstr"), strict=False):
        yield partial(_message, *row, text)


def _rows(ws: Workspace, name: str, columns: int) -> list[list[float]]:
    values = numbers(ws, name)
    if values.shape[1] == columns or values.shape == (columns, 1):
        return values.reshape(-1, columns).tolist()
    if values.any():
        ws.note(f"{name} is not drawn: it has {values.shape[1]} columns, and needs {columns}")
    return []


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
    place = _place(axes, _INCHES if inches else _DATA)
    axes.plot(*points, ls=_line(style), color=_colour(colour), lw=1 + width / 4, transform=place)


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
    write = getattr(axes, "text2D", axes.text)
    write(x, y, text, rotation=angle, fontsize=size, color=_colour(colour), transform=_place(axes, units))


def _solid_line(*row: Any) -> None:
    *ends, colour, style, width, axes = row
    axes.plot(*np.reshape(ends, (2, 3)).T, ls=_line(style), color=_colour(colour), lw=1 + width / 4)


def _solid_symbol(
    x: float, y: float, z: float, kind: float, size: float, colour: float, width: float, axes: Any
) -> None:
    axes.plot([x], [y], [z], **symbol(kind), markersize=size, color=_colour(colour))


def _solid_arrow(*row: Any) -> None:
    *ends, _, _, _, colour, style, width, axes = row
    tail, head = np.reshape(ends, (2, 3))
    axes.quiver(*tail, *(head - tail), arrow_length_ratio=0.1, color=_colour(colour), lw=1 + width / 4)


# Each global with the number of its columns, and what draws one of its rows.
_Extras = list[tuple[str, int, Callable[..., None]]]
_FLAT_EXTRAS: _Extras = [
    ("_pline", 9, _extra_line),
    ("_psym", 7, _symbol),
    ("_parrow", 11, _arrow),
    ("_perrbar", 9, _error_bar),
]
_SOLID_EXTRAS: _Extras = [("_pline3d", 9, _solid_line), ("_psym3d", 7, _solid_symbol), ("_parrow3", 12, _solid_arrow)]
