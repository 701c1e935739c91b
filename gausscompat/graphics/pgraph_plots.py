"""pgraph's graphs."""

from __future__ import annotations

import math
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from gausscompat.graphics import marks
from gausscompat.graphics.pgraph import Setup, Windows
from gausscompat.graphics.pgraph_extras import curve_style, extras, fill_style, nth, numbers
from gausscompat.graphics.scene import Canvas, Mark, Panel
from gausscompat.runtime.registry import Real, builtin
from gausscompat.runtime.values import Array, Value
from gausscompat.runtime.workspace import Workspace


def _panel(ws: Workspace, *drawn: Mark, projection: str | None = None) -> Panel:
    setup = deepcopy(ws.state(Setup))
    ticks: dict[str, Any] = {"direction": "out" if nth(ws, "_pticout", 0) else "in"}
    ticks |= {} if nth(ws, "_pnum", 0) else dict.fromkeys(["labelbottom", "labelleft"], False)

    def finish(axes: Any) -> None:
        if projection is None:
            axes.tick_params(**ticks)
        elif projection == "3d":
            axes.set_box_aspect(setup.volume)
            if setup.view:
                x, y, z = setup.view
                axes.view_init(math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x)))

    x, y, z = setup.axes.values()
    x.visible = bool(nth(ws, "_paxes", 0))
    y.visible = bool(nth(ws, "_paxes", 1))
    return Panel(
        setup.title,
        x,
        y,
        z,
        projection,
        grid=bool(nth(ws, "_pgrid", 0)),
        boxed=bool(nth(ws, "_pbox", 0) or (nth(ws, "_pframe", 0) and x.visible)),
        legend="best" if nth(ws, "_plegctl", 0) else "",
        marks=[*drawn, *(extras(ws) if projection is None else ()), finish],
    )


def _show(ws: Workspace, panel: Panel) -> None:
    ws.state(Canvas).put(ws, panel, ws.state(Windows).current)


def _register_curves(name: str, summary: str, log_x: bool, log_y: bool) -> None:
    def graph(ws: Workspace, x: Real, y: Real) -> None:
        panel = _panel(ws, marks.curves(partial(curve_style, ws), x, y))
        panel.x.log = log_x
        panel.y.log = log_y
        _show(ws, panel)

    graph.__doc__ = summary
    builtin(name)(graph)


_register_curves("xy", "Graph each column of y against x.", False, False)
_register_curves("logx", "Graph y against x, on a logarithmic x axis.", True, False)
_register_curves("logy", "Graph y against x, on a logarithmic y axis.", False, True)
_register_curves("loglog", "Graph y against x, on logarithmic axes.", True, True)


@builtin
def xyz(ws: Workspace, x: Real, y: Real, z: Real) -> None:
    """Graph curves in three dimensions."""
    _show(ws, _panel(ws, marks.curves(partial(curve_style, ws), x, y, z), projection="3d"))


@builtin
def polar(ws: Workspace, radius: Real, angle: Real) -> None:
    """Graph curves in polar coordinates."""
    _show(ws, _panel(ws, marks.curves(partial(curve_style, ws), angle, radius), projection="polar"))


@builtin
def draw(ws: Workspace) -> None:
    """Graph only what `_pline`, `_psym`, `_parrow` and `_pmsgctl` describe."""
    _show(ws, _panel(ws))


@builtin
def bar(ws: Workspace, labels: Value, heights: Real) -> None:
    """Graph bars, with a colour for each column."""
    panel = _panel(ws, marks.bars(partial(fill_style, ws), heights, width=nth(ws, "_pbarwid", 0) or 0.5))
    marks.name_groups(panel.x, labels, len(heights))
    _show(ws, panel)


@builtin
def box(ws: Workspace, labels: Value, y: Real) -> None:
    """Graph a box plot of each column."""
    panel = _panel(ws, marks.boxes(y))
    marks.name_groups(panel.x, labels, y.shape[1])
    _show(ws, panel)


def _histogram(ws: Workspace, x: Array, categories: Array, percent: bool) -> tuple[Array, Array, Array]:
    bounds, middles, counts = marks.frequencies(x, categories)
    heights = 100 * counts / counts.sum() if percent else counts
    _show(ws, _panel(ws, marks.histogram(fill_style(ws, 0), bounds, middles, heights)))
    return bounds, middles, counts


@builtin
def hist(ws: Workspace, x: Real, categories: Real) -> tuple[Array, Array, Array]:
    """Graph a histogram, and return each category's upper bound, midpoint and count."""
    return _histogram(ws, x, categories, percent=False)


@builtin
def histp(ws: Workspace, x: Real, categories: Real) -> tuple[Array, Array, Array]:
    """Graph a histogram in percent, and return each category's upper bound, midpoint and count."""
    return _histogram(ws, x, categories, percent=True)


@builtin
def histf(ws: Workspace, counts: Real, labels: Value) -> None:
    """Graph a histogram of counts that are already made."""
    bar(ws, labels, counts.reshape(-1, 1))


@builtin
def contour(ws: Workspace, x: Real, y: Real, z: Real) -> None:
    """Graph the contours of z, which has a row for each y and a column for each x."""
    levels = numbers(ws, "_plev")
    _show(ws, _panel(ws, marks.contours(x, y, z, levels if np.any(levels) else None)))


@builtin
def surface(ws: Workspace, x: Real, y: Real, z: Real) -> None:
    """Graph the surface z, which has a row for each y and a column for each x."""
    _show(ws, _panel(ws, marks.surface(x, y, z), projection="3d"))
