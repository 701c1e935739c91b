"""`plotXY` and its kin. Each takes a plotControl struct first, or none."""

from __future__ import annotations

from collections.abc import Callable
from operator import methodcaller
from pathlib import Path

import numpy as np

from gausscompat.errors import Fault, GaussError, unsupported
from gausscompat.graphics import marks
from gausscompat.graphics.plot_control import Look, plot_get_defaults
from gausscompat.graphics.scene import Canvas, Panel, Rectangle, tile
from gausscompat.runtime.registry import Real, builtin
from gausscompat.runtime.values import Array, Struct, Value, as_real
from gausscompat.runtime.workspace import Workspace

Filler = Callable[..., None]  # puts the marks for a Look and some data into a Panel

_PER_INCH = {"px": 96.0, "in": 1.0, "cm": 2.54, "mm": 25.4}
_FORMATS = (".png", ".jpg", ".jpeg", ".pdf", ".svg", ".tiff")


class Layout:
    lasting = True
    place: Rectangle | None = None


def _register(name: str, what: str, fill: Filler, arguments: int, adds: bool = True, starts: bool = True) -> None:
    def unpack(full_name: str, args: tuple[Value, ...]) -> tuple[Look, tuple[Value, ...]]:
        styled = bool(args) and type(args[0]) is Struct
        data = args[styled:]
        if data and isinstance(data[-1], str) and arguments > 1:
            raise unsupported(full_name, "formula strings are out of scope; pass the columns themselves")
        if len(data) != arguments:
            raise GaussError(Fault.PARAMETERS, f"{full_name} takes an optional plotControl and {arguments} more")
        return Look(args[0] if styled else plot_get_defaults()), data

    def plot(ws: Workspace, *args: Value) -> None:
        look, data = unpack(f"plot{name}", args)
        panel = look.panel()
        fill(panel, look, *data)
        ws.state(Canvas).put(ws, panel, ws.state(Layout).place)

    def add(ws: Workspace, *args: Value) -> None:
        canvas = ws.state(Canvas)
        if canvas.latest is None:
            return plot(ws, *args)
        look, data = unpack(f"plotAdd{name}", args)
        canvas.latest.legend = canvas.latest.legend or look.panel().legend
        fill(canvas.latest, look, *data)
        return canvas.touch(ws)

    plot.__doc__ = f"Graph {what}."
    add.__doc__ = f"Add {what} to the last graph."
    if starts:
        builtin(f"plot{name}")(plot)
    if adds:
        builtin(f"plotAdd{name}")(add)


def _curves(log_x: bool = False, log_y: bool = False, points: bool = False) -> Filler:
    def fill(panel: Panel, look: Look, x: Value, y: Value) -> None:
        panel.x.log |= log_x
        panel.y.log |= log_y
        styles = look.points if points else look.line
        for n, (across, up) in enumerate(marks.series(as_real(x), as_real(y))):
            style = {"color": f"C{len(panel.marks) + len(panel.right_marks)}", **styles(n)}
            (panel.right_marks if look.on_right(n) else panel.marks).append(methodcaller("plot", across, up, **style))

    return fill


def _area(panel: Panel, look: Look, *x_and_edges: Value) -> None:
    panel.marks.append(marks.areas(look.fill, *map(as_real, x_and_edges)))


def _polar(panel: Panel, look: Look, radius: Value, angle: Value) -> None:
    panel.projection = "polar"
    panel.marks.append(marks.curves(look.line, as_real(angle), as_real(radius)))


def _bars(across: bool = False) -> Filler:
    def fill(panel: Panel, look: Look, labels: Value, heights: Value) -> None:
        marks.name_groups(panel.y if across else panel.x, labels, len(as_real(heights)))
        panel.marks.append(marks.bars(look.fill, as_real(heights), bool(look.number("stacked")), across=across))

    return fill


def _histogram(percent: bool) -> Filler:
    def fill(panel: Panel, look: Look, x: Value, categories: Value) -> None:
        bounds, middles, counts = marks.frequencies(as_real(x), as_real(categories))
        panel.marks.append(
            marks.histogram(look.fill(0), bounds, middles, 100 * counts / counts.sum() if percent else counts)
        )

    return fill


def _box(panel: Panel, look: Look, labels: Value, y: Value) -> None:
    marks.name_groups(panel.x, labels, as_real(y).shape[1])
    panel.marks.append(marks.boxes(as_real(y)))


def _contour(panel: Panel, look: Look, *xyz: Value) -> None:
    x, y, z = map(as_real, xyz)
    panel.marks.append(marks.contours(x, y, z, look.levels()))


def _surface(panel: Panel, look: Look, *xyz: Value) -> None:
    panel.projection = "3d"
    panel.marks.append(marks.surface(*map(as_real, xyz)))


def _rules(method: str) -> Filler:
    def fill(panel: Panel, look: Look, places: Value) -> None:
        lines = [(place, {"color": "0.3", **look.line(n)}) for n, place in enumerate(as_real(places).flat)]
        panel.marks.append(lambda axes: [getattr(axes, method)(place, **style) for place, style in lines])

    return fill


_register("XY", "lines of y against x", _curves(), 2)
_register("Scatter", "points of y against x", _curves(points=True), 2)
_register("LogX", "lines on a logarithmic x axis", _curves(log_x=True), 2, adds=False)
_register("LogY", "lines on a logarithmic y axis", _curves(log_y=True), 2, adds=False)
_register("LogLog", "lines on logarithmic axes", _curves(True, True), 2, adds=False)
_register("Area", "the area under y", _area, 2)
_register("XYFill", "the area between a lower and an upper y", _area, 3)
_register("Polar", "lines from a radius and an angle", _polar, 2)
_register("Bar", "bars from labels and heights", _bars(), 2)
_register("BarH", "horizontal bars from labels and lengths", _bars(across=True), 2)
_register("Hist", "a histogram, from data and a number of categories or their bounds", _histogram(False), 2)
_register("HistP", "a histogram in percent", _histogram(True), 2)
_register("HistF", "a histogram from counts and labels", lambda panel, look, f, c: _bars()(panel, look, c, f), 2)
_register("Box", "a box plot from labels and columns", _box, 2)
_register("Contour", "the contours of z over x and y", _contour, 3, adds=False)
_register("Surface", "the surface z over x and y", _surface, 3, adds=False)
_register("HLine", "horizontal lines", _rules("axhline"), 1, starts=False)
_register("VLine", "vertical lines", _rules("axvline"), 1, starts=False)


@builtin("plotLayout")
def plot_layout(ws: Workspace, rows: int, columns: int, number: int) -> None:
    """Put the next graph in one cell of a grid, counted by rows."""
    if not (0 < rows <= 30 and 0 < columns <= 30 and 1 <= number <= rows * columns):
        raise GaussError(Fault.RANGE, f"a grid of {rows} by {columns} has no cell {number}")
    ws.state(Layout).place = tile(rows, columns, number - 1)


@builtin("plotOpenWindow", "plotClearLayout")
def plot_open_window(ws: Workspace) -> None:
    """Start a new figure."""
    ws.state(Canvas).clear(ws)
    ws.state(Layout).place = None


@builtin("plotSetNewWindow")
def plot_set_new_window(*settings: Value) -> None:
    """Accepted: every graph is a figure of its own."""


def _inches(size: Array, units: str) -> tuple[float, float]:
    inches = size.ravel() / _PER_INCH.get(units.lower(), np.nan)
    if size.size != 2 or not ((inches > 0.5) & (inches < 60)).all():
        raise GaussError(Fault.RANGE, "a size is a width and a height of 0.5 to 60 inches, in px, in, cm or mm")
    return inches[0], inches[1]


@builtin("plotCanvasSize")
def plot_canvas_size(ws: Workspace, units: str, size: Real | None = None, dpi: float = 0.0) -> None:
    """Set the size of figures; "fill" restores the usual one."""
    ws.state(Canvas).size = Canvas().size if size is None else _inches(size, units)


@builtin("plotSave")
def plot_save(ws: Workspace, name: str, size: Real | None = None, units: str = "px", dpi: float = 0.0) -> None:
    """Save the last figure under a name, as PNG, JPEG, PDF, SVG or TIFF."""
    canvas = ws.state(Canvas)
    if Path(name).suffix.lower() not in _FORMATS:
        raise unsupported(name, f"figures are saved as {', '.join(_FORMATS)}")
    if canvas.latest is None:
        raise GaussError(Fault.ARGUMENT, "there is no graph to save")
    if ws.options.plots is not None:
        canvas.render(ws, ws.files.destination(name), canvas.size if size is None else _inches(size, units))
