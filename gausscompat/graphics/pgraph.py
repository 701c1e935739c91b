"""pgraph's globals, and the commands that set up axes and windows before a graph is drawn."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.graphics.scene import Axis, Canvas, Rectangle, tile
from gausscompat.runtime.registry import Global, Real, builtin, library
from gausscompat.runtime.values import Value, as_strings
from gausscompat.runtime.workspace import Workspace

PAGE = (9.0, 6.855)  # inches

_UNUSED = (
    "_paxht _pbartyp _pboxctl _pboxlim _pcrop _pcross _plotshf _plotsiz _pmcolor _pnotify _pnumht _protate _pscreen "
    "_psilent _psurf _ptek _ptitlht _pxpmax _pxsci _pypmax _pysci _pzclr _pzoom _pzpmax _pzsci _pageshf _pagesiz "
    "_parrow3 _pline3d _psym3d _pxmem"
)

PGRAPH = library(
    "pgraph",
    [
        Global("_parrow", 0, "Arrows, a row for each: x and y of the tail, x and y of the head, and seven more."),
        Global("_paxes", 1, "Whether the axes are drawn; or a value for each of x and y."),
        Global("_pbarwid", 0.5, "The width of bars and boxes, from 0 to 1."),
        Global("_pbox", 0, "Whether a box is drawn around the graph."),
        Global("_pcolor", 0, "The colour of each curve, from 1 to 15; 0 chooses."),
        Global("_pdate", "", "Accepted; no date is drawn."),
        Global("_perrbar", 0, "Error bars, a row for each: x, its two ends, y, its two ends, and three more."),
        Global("_pframe", [1, 1], "Whether the axes are closed into a frame."),
        Global("_pgrid", [0, 0], "Whether there are grid lines."),
        Global("_plctrl", 0, "For each curve: 0 a line, n > 0 a line and every nth symbol, n < 0 symbols only."),
        Global("_plegctl", 0, "Whether there is a legend."),
        Global("_plegstr", "", "The legend's labels, parted by null bytes."),
        Global("_plev", 0, "The levels of a contour plot."),
        Global("_pline", 0, "Extra lines, a row for each: kind, style, x and y of each end, units, colour, width."),
        Global("_pltype", 6, "Each curve's line: 1 dashed, 2 dotted, 3 short dashes, 4 close dots, 5 both, 6 solid."),
        Global("_plwidth", 0, "The thickness of each curve."),
        Global("_pmsgctl", 0, "Messages, a row for each: x, y, height, angle, units, colour, thickness."),
        Global("_pmsgstr", "", "The messages, parted by null bytes."),
        Global("_pnum", 1, "Whether the axes are numbered."),
        Global("_pstype", [1, 2, 3, 4, 5, 6, 7], "The symbol of each curve, from 1 to 14."),
        Global("_psym", 0, "Extra symbols, a row for each: x, y, symbol, height, colour, units, thickness."),
        Global("_psymsiz", 0, "The size of each curve's symbols; 0 is 5."),
        Global("_pticout", 0, "Whether ticks point outwards."),
        *(Global(name, 0, "Accepted; the figure's own style is used.") for name in _UNUSED.split()),
    ],
    stems=("peps",),
)


@dataclass
class Setup:
    """What `title`, `xtics` and their kin have set since `graphset`."""

    lasting = True

    title: str = ""
    axes: dict[str, Axis] = field(default_factory=lambda: {which: Axis() for which in "xyz"})
    view: tuple[float, float, float] | None = None
    volume: tuple[float, float, float] | None = None


class Windows:
    lasting = True

    def __init__(self) -> None:
        self.places: list[Rectangle] = []
        self.number = 1

    @property
    def current(self) -> Rectangle | None:
        return self.places[self.number - 1] if self.places else None


@builtin
def graphset(ws: Workspace) -> None:
    """Reset pgraph's globals, title and axes."""
    PGRAPH.reset(ws)
    vars(ws.state(Setup)).update(vars(Setup()))


@builtin
def title(ws: Workspace, text: str) -> None:
    """Set the title of graphs."""
    ws.state(Setup).title = text


def _register_axis(which: str) -> None:
    def label(ws: Workspace, text: str) -> None:
        ws.state(Setup).axes[which].label = text

    def tics(ws: Workspace, least: float, greatest: float, step: float, subdivisions: float) -> None:
        axis = ws.state(Setup).axes[which]
        axis.limits = (least, greatest)
        axis.step = step

    label.__doc__ = f"Label the {which} axis."
    tics.__doc__ = f"Fix the range and the ticks of the {which} axis."
    builtin(f"{which}label")(label)
    builtin(f"{which}tics")(tics)


for _which in "xyz":
    _register_axis(_which)


@builtin("scale", "scale3d")
def scale(ws: Workspace, x: Real, y: Real, z: Real | None = None) -> None:
    """Fix the axes to the range of these data; a scalar 0 frees an axis, and -1 leaves it."""
    for axis, data in zip(ws.state(Setup).axes.values(), (x, y, z), strict=True):
        if data is not None and (data.size > 1 or data.item() == 0):
            axis.limits = (np.nanmin(data), np.nanmax(data)) if data.size > 1 else None
            axis.step = 0.0


@builtin
def asclabel(ws: Workspace, x: Value, y: Value) -> None:
    """Put words at the ticks, from a string or a character vector; 0 keeps the numbers."""
    for axis, words in zip(ws.state(Setup).axes.values(), (x, y), strict=False):
        axis.names = words.split() if isinstance(words, str) else list(as_strings(words).flat) * (np.size(words) > 1)


@builtin("view", "viewxyz")
def view(ws: Workspace, x: float, y: float, z: float) -> None:
    """Set the direction from which a 3-D graph is seen."""
    ws.state(Setup).view = (x, y, z)


@builtin
def volume(ws: Workspace, x: float, y: float, z: float) -> None:
    """Set the proportions of a 3-D graph."""
    ws.state(Setup).volume = (x, y, z) if min(x, y, z) > 0 else None


@builtin("fonts", "margin", "axmargin", "graphprt", "pqgwin", "rerun", "setvwrmode")
def page_setting(ws: Workspace, *settings: Value) -> None:
    """Accepted: figures have their own fonts and margins, and are saved as PNG."""
    ws.note("pgraph's fonts, margins and printer settings have no effect; figures are saved as PNG")


@builtin("WinOpenPQG")
def open_screen_window(size: Value, caption: Value, icon: Value) -> float:
    """A handle for a window of the Unix terminal version, which is not opened: figures are saved as PNG."""
    return 1.0


@builtin("WinSetActive", "WinClear", "WinClose", "WinCloseAll")
def screen_window(*handles: Value) -> float:
    """Accepted: there are no windows on the screen."""
    return 0.0


@builtin("begwind", "endwind")
def begwind(ws: Workspace) -> None:
    """Start or finish a page of several graphs."""
    ws.state(Canvas).clear(ws)
    vars(ws.state(Windows)).update(vars(Windows()))


@builtin
def window(ws: Workspace, rows: int, columns: int, transparent: bool) -> None:
    """Divide the page into windows of equal size."""
    if not (0 < rows <= 30 and 0 < columns <= 30):
        raise GaussError(Fault.RANGE, f"a page cannot be divided into {rows} by {columns} windows")
    ws.state(Windows).places += [tile(rows, columns, n) for n in range(rows * columns)]


@builtin
def makewind(ws: Workspace, width: float, height: float, left: float, bottom: float, transparent: bool) -> None:
    """Add a window, measured in inches on a page of 9 by 6.855."""
    ws.state(Windows).places.append((left / PAGE[0], bottom / PAGE[1], width / PAGE[0], height / PAGE[1]))


@builtin
def setwind(ws: Workspace, number: int) -> None:
    """Choose the window for the next graph."""
    windows = ws.state(Windows)
    if not 1 <= number <= max(len(windows.places), 1):
        raise GaussError(Fault.INDEX, f"the window asked for is {number}, and there are {len(windows.places)}")
    windows.number = number


@builtin
def nextwind(ws: Workspace) -> None:
    """Move on to the next window, or from the last to the first."""
    windows = ws.state(Windows)
    windows.number = windows.number % max(len(windows.places), 1) + 1


@builtin
def getwind(ws: Workspace) -> int:
    """The number of the current window."""
    return ws.state(Windows).number
