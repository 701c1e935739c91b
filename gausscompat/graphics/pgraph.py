"""pgraph's globals, and the commands that set up axes and windows before a graph is drawn."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.formats.matrices import read_matrix, write_matrix
from gausscompat.graphics.axes import Axis
from gausscompat.graphics.figures import excused
from gausscompat.graphics.scene import Canvas, Rectangle, tile
from gausscompat.runtime.paths import with_extension
from gausscompat.runtime.registry import Global, Matrix, builtin, library
from gausscompat.runtime.values import Value, as_strings
from gausscompat.runtime.workspace import Workspace

PAGE = (9.0, 6.855)  # inches

# The figure has its own text sizes, margins and colours, and a note says so when one of these is set.
WITHOUT_EFFECT = (
    "_paxht _pcrop _plotshf _plotsiz _pmcolor _pnumht _protate _psurf _ptitlht _pxpmax _pxsci _pypmax _pysci _pzclr "
    "_pzoom _pzpmax _pzsci _pageshf _pagesiz _pdate"
).split()
_OF_THE_SCREEN = "_pnotify _pscreen _psilent _pxmem".split()

PGRAPH = library(
    "pgraph",
    [
        Global("_parrow", 0, "Arrows, a row for each: x and y of the tail, x and y of the head, and seven more."),
        Global("_paxes", 1, "Whether the axes are drawn; or a value for each of x and y."),
        Global("_pbarwid", 0.5, "The width of bars, from 0 to 1. Sets of bars always stand side by side."),
        Global("_pbox", 0, "Whether a box is drawn around the graph."),
        Global("_pcolor", 0, "The colour of each curve, from 1 to 15; 0 chooses."),
        Global("_perrbar", 0, "Error bars, a row for each: x, its two ends, y, its two ends, and three more."),
        Global("_pframe", [1, 1], "Whether the axes are closed into a frame."),
        Global("_pgrid", [0, 0], "Whether there are grid lines."),
        Global("_plctrl", 0, "For each curve: 0 a line, n > 0 a line and every nth symbol, n < 0 symbols only."),
        Global("_plegctl", 0, "Whether there is a legend; or its units, size, and x and y of its lower left corner."),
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
        Global("_parrow3", 0, "Arrows in 3-D, a row for each: x, y and z of the tail and of the head, and six more."),
        Global("_pbartyp", 0, "For each set of bars, a row: its shading from 0 to 6, and its colour."),
        Global("_pboxctl", 0, "Box plots: width, colour, whiskers (1 range, 2 fences, 3 percentiles), and those two."),
        Global("_pboxlim", 0, "Set by `box`: the least, the quartiles and the greatest of each column."),
        Global("_pcross", 0, "Whether the axes cross at the origin."),
        Global("_pline3d", 0, "Lines in 3-D, a row for each: x, y and z of each end, colour, style, thickness."),
        Global("_psym3d", 0, "Symbols in 3-D, a row for each: x, y, z, symbol, height, colour, thickness."),
        Global("_ptek", "graphic.tkf", "The name by which `tkf2eps` and `tkf2ps` find a graph."),
        *(Global(f"_p{which}scale", 0, f"The {which} axis's least, greatest and step; 0 chooses.") for which in "xyz"),
        *(Global(name, "" if name == "_pdate" else 0, "Has no effect, and a note says so.") for name in WITHOUT_EFFECT),
        *(Global(name, 0, "Accepted; no graph is shown on a screen.") for name in _OF_THE_SCREEN),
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
        self.viewers = "many"

    @property
    def current(self) -> Rectangle | None:
        return self.places[self.number - 1] if self.places else None


@builtin
def graphset(ws: Workspace) -> None:
    """Reset pgraph's globals, title and axes."""
    PGRAPH.reset(ws)
    vars(ws.state(Setup)).update(vars(Setup()))
    ws.state(Canvas).hard_copy = None


@builtin
def title(ws: Workspace, text: str) -> None:
    """Set the title of graphs."""
    ws.state(Setup).title = text


def _register_axis(which: str) -> None:
    def label(ws: Workspace, text: str) -> None:
        ws.state(Setup).axes[which].label = text

    def tics(ws: Workspace, least: float, greatest: float, step: float, subdivisions: float) -> None:
        ws.set(f"_p{which}scale", np.array([least, greatest, step, subdivisions]))

    label.__doc__ = f"Label the {which} axis."
    tics.__doc__ = f"Fix the range and the ticks of the {which} axis."
    builtin(f"{which}label")(label)
    builtin(f"{which}tics")(tics)


for _which in "xyz":
    _register_axis(_which)


@builtin("scale", "scale3d")
def scale(ws: Workspace, x: Matrix, y: Matrix, z: Matrix | None = None) -> None:
    """Fix the axes to the range of these data; a scalar 0 frees an axis, and -1 leaves it."""
    for which, data in zip("xyz", (x, y, z), strict=True):
        present = np.zeros(0) if data is None else data.real[np.isfinite(data)]
        if present.size > 1:
            ws.set(f"_p{which}scale", np.array([present.min(), present.max(), 0, 0]))
        elif present.size and present.item() == 0:
            ws.set(f"_p{which}scale", 0.0)


@builtin
def asclabel(ws: Workspace, x: Value, y: Value) -> None:
    """Put words at the ticks, from a string or a character vector; 0 keeps the numbers."""
    for axis, words in zip(ws.state(Setup).axes.values(), (x, y), strict=False):
        if isinstance(words, str):
            axis.names = words.split()
        else:
            axis.names = list(as_strings(words).flat) if np.size(words) > 1 else []


@builtin("view", "viewxyz")
def view(ws: Workspace, x: float, y: float, z: float) -> None:
    """Set the direction from which a 3-D graph is seen."""
    ws.state(Setup).view = (x, y, z)


@builtin
def volume(ws: Workspace, x: float, y: float, z: float) -> None:
    """Set the proportions of a 3-D graph."""
    ws.state(Setup).volume = (x, y, z) if min(x, y, z) > 0 else None


@builtin(
    "fonts",
    "margin",
    "axmargin",
)
def page_setting(ws: Workspace, *settings: Value) -> None:
    """Has no effect, and a note says so: figures have their own fonts and margins."""
    ws.note("pgraph's fonts and margins have no effect")


@builtin("pqgwin", "rerun")
def viewer_setting(*settings: Value) -> None:
    """Accepted: no graph is shown on a screen."""


@builtin
def setvwrmode(ws: Workspace, mode: str = "") -> str:
    """Keep "one" or "many" as the number of viewers, of which none opens, and return what it was."""
    windows = ws.state(Windows)
    before = windows.viewers
    windows.viewers = mode or before
    return before


@builtin("WinOpenPQG")
def open_screen_window(size: Value, caption: Value, icon: Value) -> float:
    """A handle for a window of the Unix terminal version, which is not opened: figures are saved in files."""
    return 1.0


@builtin("WinSetActive", "WinClear", "WinClose", "WinCloseAll")
def screen_window(*handles: Value) -> float:
    """Accepted: there are no windows on the screen."""
    return 0.0


@builtin("begwind", "endwind")
def begwind(ws: Workspace) -> None:
    """Start or finish a page of several graphs."""
    ws.state(Canvas).clear(ws)
    windows = ws.state(Windows)
    windows.places = []
    windows.number = 1


@builtin
def window(ws: Workspace, rows: int, columns: int, transparent: bool) -> None:
    """Divide the page into windows of equal size."""
    with excused(ws, "the page is not divided"):
        ws.state(Windows).places += [tile(rows, columns, n) for n in range(max(rows * columns, 1))]


@builtin
def makewind(ws: Workspace, width: float, height: float, left: float, bottom: float, transparent: bool) -> None:
    """Add a window, measured in inches on a page of 9 by 6.855."""
    ws.state(Windows).places.append((left / PAGE[0], bottom / PAGE[1], width / PAGE[0], height / PAGE[1]))


@builtin
def setwind(ws: Workspace, number: int) -> None:
    """Choose the window for the next graph."""
    windows = ws.state(Windows)
    with excused(ws, "the window is not changed"):
        if not 1 <= number <= max(len(windows.places), 1):
            raise GaussError(Fault.INDEX, f"the one asked for is {number}, and there are {len(windows.places)}")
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


@builtin
def savewind(ws: Workspace, name: str) -> float:
    """Keep the places of the windows in a matrix file, for `loadwind`; 1 if there are none, and otherwise 0."""
    places = ws.state(Windows).places
    write_matrix(ws.files.destination(with_extension(name, ".fmt")), np.reshape(places, (-1, 4)))
    return float(not places)


@builtin
def loadwind(ws: Workspace, name: str) -> float:
    """Divide the page as `savewind` recorded; 1 if the file holds no such record, and otherwise 0."""
    places = read_matrix(ws.files.require(with_extension(name, ".fmt")))
    is_valid = places.shape[1:] == (4,) and places.dtype == float and bool(np.isfinite(places).all())
    windows = ws.state(Windows)
    windows.places = [tuple(row) for row in places.tolist()] if is_valid else []
    windows.number = 1
    return float(not windows.places)
