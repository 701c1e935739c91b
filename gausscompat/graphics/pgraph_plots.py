"""pgraph's graphs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from gausscompat.graphics import hard_copies, marks, pgraph_extras
from gausscompat.graphics.figures import excused
from gausscompat.graphics.marks import coordinates
from gausscompat.graphics.pgraph import Setup, Windows
from gausscompat.graphics.pgraph_extras import bar_style, box_style, curve_style, nth, numbers
from gausscompat.graphics.scene import Canvas, Panel
from gausscompat.runtime.registry import Matrix, Real, builtin, variant
from gausscompat.runtime.values import Array, Value
from gausscompat.runtime.workspace import Workspace

_USUAL_BAR_WIDTH = 0.5
_QUARTILES = [0, 25, 50, 75, 100]


@contextmanager
def _graph(ws: Workspace, projection: str | None = None) -> Iterator[Panel]:
    """A panel for the marks of one graph. It then gets pgraph's settings, and is shown."""
    setup = deepcopy(ws.state(Setup))
    panel = Panel(setup.title, x=setup.axes["x"], y=setup.axes["y"], z=setup.axes["z"], projection=projection)
    with excused(ws, "a graph is not drawn"):
        yield panel
        _apply_globals(ws, panel)
        if projection == "3d":
            panel.overlays.append(partial(_set_view, setup))
        ws.state(Canvas).put(ws, panel, ws.state(Windows).current)
        hard_copies.remember(ws)


def _group_places(ws: Workspace, panel: Panel, labels: Value, count: int) -> Array:
    """The places of bars or boxes. The words of `asclabel` stand under them, in place of their own labels."""
    words = panel.x.names
    panel.x.names = []
    places = marks.name_groups(panel.x, labels, count)
    if words:
        if len(words) != count:
            ws.notes.once_here(f"asclabel gave {len(words)} labels, and the graph has {count} groups")
        panel.x.names = words
    return places


def _apply_globals(ws: Workspace, panel: Panel) -> None:
    pgraph_extras.tell_of_idle_settings(ws)
    for n, (which, axis) in enumerate(zip("xyz", (panel.x, panel.y, panel.z), strict=True)):
        scale = numbers(ws, f"_p{which}scale").ravel().tolist()
        if len(scale) > 1:
            axis.limits = (scale[0], scale[1])
            axis.step = sum(scale[2:3])
        axis.visible = bool(nth(ws, "_paxes", n))
        axis.grid = bool(nth(ws, "_pgrid", 0))
    panel.boxed = bool(nth(ws, "_pbox", 0) or (nth(ws, "_pframe", 0) and panel.x.visible))
    panel.legend = pgraph_extras.legend(ws)
    panel.marks += pgraph_extras.extras(ws, is_solid=panel.projection == "3d")
    if panel.projection is not None:
        return
    ticks = {
        "direction": "out" if nth(ws, "_pticout", 0) else "in",
        "labelbottom": bool(nth(ws, "_pnum", 0)),
        "labelleft": bool(nth(ws, "_pnum", 1)),
    }
    panel.overlays.append(lambda axes: axes.tick_params(**ticks))
    if nth(ws, "_pcross", 0):
        panel.boxed = False
        panel.overlays.append(lambda axes: axes.spines[["left", "bottom"]].set_position("zero"))


def _set_view(setup: Setup, axes: Any) -> None:
    axes.set_box_aspect(setup.volume)
    if setup.view:
        x, y, z = setup.view
        axes.view_init(math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x)))


def _add_curves(ws: Workspace, panel: Panel, *data: Value) -> None:
    panel.marks.append(marks.curves(partial(curve_style, ws), *(coordinates(ws, x) for x in data)))


@variant("xy", logarithmic="")
@variant("logx", logarithmic="x")
@variant("logy", logarithmic="y")
@variant("loglog", logarithmic="xy")
def xy(ws: Workspace, x: Value, y: Value, *, logarithmic: str) -> None:
    """Graph each column of y against x; `logx`, `logy` and `loglog` have logarithmic axes."""
    with _graph(ws) as panel:
        _add_curves(ws, panel, x, y)
        panel.x.log = "x" in logarithmic
        panel.y.log = "y" in logarithmic


@builtin
def xyz(ws: Workspace, x: Value, y: Value, z: Value) -> None:
    """Graph curves in three dimensions."""
    with _graph(ws, "3d") as panel:
        _add_curves(ws, panel, x, y, z)


@builtin
def polar(ws: Workspace, radius: Value, angle: Value) -> None:
    """Graph curves in polar coordinates."""
    with _graph(ws, "polar") as panel:
        _add_curves(ws, panel, angle, radius)


@builtin
def draw(ws: Workspace) -> None:
    """Graph only what `_pline`, `_psym`, `_parrow` and `_pmsgctl` describe."""
    with _graph(ws):
        pass


@builtin
def bar(ws: Workspace, labels: Value, heights: Value) -> None:
    """Graph bars, with a colour for each column."""
    with _graph(ws) as panel:
        values = coordinates(ws, heights)
        places = _group_places(ws, panel, labels, len(values))
        width = abs(nth(ws, "_pbarwid", 0)) or _USUAL_BAR_WIDTH
        panel.marks.append(marks.bars(partial(bar_style, ws), places, values, width=width))


@builtin
def box(ws: Workspace, labels: Value, y: Value) -> None:
    """Graph a box plot of each column."""
    with _graph(ws) as panel:
        groups = [column[np.isfinite(column)] for column in coordinates(ws, y).T]
        limits = [np.percentile(group if group.size else np.nan, _QUARTILES) for group in groups]
        ws.set("_pboxlim", np.column_stack(limits))
        panel.marks.append(marks.boxes(_group_places(ws, panel, labels, len(groups)), groups, **box_style(ws)))


@variant("hist", percent=False)
@variant("histp", percent=True)
def hist(ws: Workspace, x: Matrix, categories: Real, *, percent: bool) -> tuple[Array, Array, Array]:
    """Graph a histogram, in percent for `histp`, and return each category's upper bound, midpoint and count."""
    bounds, middles, counts = marks.frequencies(coordinates(ws, x), categories)
    with _graph(ws) as panel:
        heights = 100 * counts / max(counts.sum(), 1) if percent else counts
        panel.marks.append(marks.histogram(bar_style(ws, 0), bounds, middles, heights))
    return bounds, middles, counts


@builtin
def histf(ws: Workspace, counts: Matrix, labels: Value) -> None:
    """Graph a histogram of counts that are already made."""
    bar(ws, labels, counts.reshape(-1, 1))


@builtin
def contour(ws: Workspace, x: Value, y: Value, z: Value) -> None:
    """Graph the contours of z, which has a row for each y and a column for each x."""
    with _graph(ws) as panel:
        levels = numbers(ws, "_plev")
        across, up, heights = (coordinates(ws, data) for data in (x, y, z))
        panel.marks.append(marks.contours(across, up, heights, levels if levels.any() else None, marks.PALETTE))


@builtin
def surface(ws: Workspace, x: Value, y: Value, z: Value) -> None:
    """Graph the surface z, which has a row for each y and a column for each x."""
    with _graph(ws, "3d") as panel:
        across, up, heights = (coordinates(ws, data) for data in (x, y, z))
        panel.marks.append(marks.surface(across, up, heights, marks.PALETTE))
