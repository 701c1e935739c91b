"""What `plotXY` and its kin share: the optional struct, the panel that a call fills, and its place on the page."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from gausscompat.errors import Fault, GaussError
from gausscompat.graphics import marks
from gausscompat.graphics.axes import has_dates, unit_of
from gausscompat.graphics.figures import excused
from gausscompat.graphics.looks import Look
from gausscompat.graphics.scene import Canvas, Panel, Rectangle, in_legend, tile
from gausscompat.runtime.frames.dataframe import Dataframe
from gausscompat.runtime.frames.forms import Framed
from gausscompat.runtime.registry import builtin
from gausscompat.runtime.values import Array, Struct, Value
from gausscompat.runtime.workspace import Workspace

_Filler = TypeVar("_Filler", bound=Callable[..., None])


class Layout:
    lasting = True
    place: Rectangle | None = None


@dataclass
class Plot:
    """One call that draws: the panel that it fills, and the settings that it was given."""

    ws: Workspace
    panel: Panel
    look: Look

    def data(self, x: Value) -> Array:
        return marks.coordinates(self.ws, x)

    def across(self, x: Value) -> Array:
        """The x coordinates. A column of dates makes it an axis of time."""
        axis = self.panel.x
        if has_dates(x) and not axis.time_unit:
            axis.time_unit = self.look.time_unit() or unit_of(self.data(x))
        return axis.positions(x) if axis.time_unit else self.data(x)

    def next_series(self, style: dict[str, Any], n: int) -> dict[str, Any]:
        """The style of this call's nth series, with its label and, unless it has a colour, the next in the cycle."""
        panel = self.panel
        labels = self.look.labels[n:] if self.look.labels else panel.labels[panel.series :]
        panel.series += 1
        return {"color": f"C{panel.series - 1}"} | in_legend(labels[0] if labels else None) | style

    def fills(self, n: int) -> dict[str, Any]:
        return self.next_series(self.look.fill(n), n)

    def name_axes(self, x: Value, y: Value) -> None:
        """Dataframes give their names to whatever the program has not labelled."""
        panel = self.panel
        if panel.series:
            return
        if type(x) is Dataframe and not has_dates(x):
            panel.x.label = panel.x.label or x.names[0]
        if type(y) is Dataframe and len(y.names) == 1:
            panel.y.label = panel.y.label or y.names[0]
        elif type(y) is Dataframe:
            self.name_series(y.names)

    def name_series(self, names: list[str]) -> None:
        if not self.look.labels and self.look.is_on("labels", default=True):
            self.panel.labels = self.panel.labels[: self.panel.series] + names
            self.panel.legend = self.look.legend()


def plotter(names: str, control: str = "plotcontrol", **fixed: Any) -> Callable[[_Filler], _Filler]:
    """Register a function of a `Plot` and the data. A name that starts with `plotAdd` fills the last panel."""

    def register(fill: _Filler) -> _Filler:
        for name in names.split():
            procedure = partial(_plot, name, partial(fill, **fixed), control)
            procedure.__doc__ = fill.__doc__
            builtin(name)(procedure)
        return fill

    return register


def _plot(name: str, fill: Callable[..., None], control: str, ws: Workspace, *args: Framed) -> None:
    settings = args[0] if args and type(args[0]) is Struct else None
    data = args[1:] if settings else args
    canvas = ws.state(Canvas)
    with excused(ws, f"{name} draws nothing"):
        if settings and settings.type != control:
            raise GaussError(Fault.TYPE, f"it takes a {control} struct, and is given a {settings.type}")
        _check_count(fill, len(data))
        look = Look(settings)
        if name.startswith("plotAdd") and canvas.latest:
            if look.labels:
                canvas.latest.legend = canvas.latest.legend or look.legend()
            fill(Plot(ws, canvas.latest, look), *data)
            canvas.touch(ws)
        else:
            plot = Plot(ws, look.panel(), look)
            fill(plot, *data)
            canvas.put(ws, plot.panel, ws.state(Layout).place)


def _check_count(fill: Callable[..., None], count: int) -> None:
    parameters = [p for p in inspect.signature(fill).parameters.values() if p.kind is not p.KEYWORD_ONLY][1:]
    if not sum(p.default is p.empty for p in parameters) <= count <= len(parameters):
        names = ", ".join(p.name for p in parameters)
        raise GaussError(
            Fault.PARAMETERS, f"after its optional struct it takes {names}, and it is given {count} values"
        )


@builtin("plotLayout")
def plot_layout(ws: Workspace, rows: int, columns: int, number: int) -> None:
    """Put the next graph in one cell of a grid, counted by rows."""
    with excused(ws, "the layout is not changed"):
        ws.state(Layout).place = tile(rows, columns, number - 1)


@builtin("plotCustomLayout")
def plot_custom_layout(ws: Workspace, left: float, bottom: float, width: float, height: float) -> None:
    """Put the next graph in a part of the figure, measured in shares of it."""
    ws.state(Layout).place = (left, bottom, width, height)


@builtin("plotOpenWindow", "plotClearLayout", "plotCloseAll")
def plot_open_window(ws: Workspace) -> None:
    """Start a new figure."""
    ws.state(Canvas).clear(ws)
    ws.state(Layout).place = None
