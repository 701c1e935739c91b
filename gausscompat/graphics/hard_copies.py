"""The files that a program asks for by name: `plotSave`, and pgraph's conversions for a printer."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.graphics.figures import FORMATS, USUAL_DPI, USUAL_SIZE, excused
from gausscompat.graphics.scene import Canvas, Page, render
from gausscompat.runtime.registry import Real, builtin, setting
from gausscompat.runtime.values import Array, Value
from gausscompat.runtime.workspace import Workspace

_PER_INCH = {"px": 96.0, "in": 1.0, "cm": 2.54, "mm": 25.4}
_INCHES = (2.0, 40.0)  # the least and the most for the longer side of a figure
_MOST_PIXELS = 10_000  # along that side
_ENCAPSULATED_POSTSCRIPT = "1"  # for graphprt's -c; its other formats are HPGL, BMP and WMF
_NOT_SAVED = "a figure is not saved"


class _Tektronix(dict[str, Page]):
    """pgraph's pages, by the names of the .tkf files in which GAUSS would have kept them."""

    lasting = True


def remember(ws: Workspace) -> None:
    if isinstance(name := setting(ws, "_ptek"), str):
        ws.state(_Tektronix)[name.lower()] = ws.state(Canvas).last_page


def _destination(ws: Workspace, name: str, kind: str) -> Path:
    """A format that cannot be written is replaced by `kind`, under a name that says so."""
    path = ws.files.destination(name)
    if path.suffix[1:].lower() in FORMATS:
        return path
    if path.suffix:
        ws.note(f"figures are not saved as {path.suffix}, so {path.name} becomes {path.name}.{kind}")
    return path.with_name(f"{path.name}.{kind}")


def _last_page(ws: Workspace) -> Page:
    if page := ws.state(Canvas).last_page:
        return page
    raise GaussError(Fault.ARGUMENT, "no graph has been drawn")


def _inches(ws: Workspace, size: Array, units: str) -> tuple[float, float]:
    """A size at which labels can be read, in the proportions that are asked for."""
    if size.size != 2 or not (np.isfinite(size) & (size > 0)).all() or units.lower() not in ("", *_PER_INCH):
        raise GaussError(Fault.RANGE, "a size is a width and a height above 0, in px, in, cm or mm")
    if not units and size.max() < _PER_INCH["px"]:
        ws.note(f"a figure of {size.item(0):g} by {size.item(1):g} is taken to be in centimetres, and not in pixels")
        units = "cm"
    inches = size.ravel() / _PER_INCH[units.lower() or "px"]
    factor = np.clip(inches.max(), *_INCHES) / inches.max()
    if factor != 1:
        ws.note(f"a figure is drawn at {factor:.3g} times the size that is asked for")
    return factor * inches[0], factor * inches[1]


@builtin("plotCanvasSize")
def plot_canvas_size(ws: Workspace, units: str, size: Real | None = None, dpi: float = 0.0) -> None:
    """Set the size of figures; "fill" restores the usual one."""
    with excused(ws, "the size of figures is not changed"):
        ws.state(Canvas).size = USUAL_SIZE if size is None else _inches(ws, size, units)


@builtin("plotSave")
def plot_save(ws: Workspace, name: str, size: Real | None = None, units: str = "", dpi: float = 0.0) -> None:
    """Save the last figure under a name, as PNG, JPEG, TIFF, PDF, SVG or EPS."""
    with excused(ws, _NOT_SAVED):
        inches = ws.state(Canvas).size if size is None else _inches(ws, size, units)
        if size is not None and units.lower() in ("", "px"):
            dpi = _PER_INCH["px"]
        dpi = min(dpi if dpi > 0 else USUAL_DPI, _MOST_PIXELS / max(inches))
        render(ws, _last_page(ws), _destination(ws, name, "png"), inches, dpi)


@builtin
def graphprt(ws: Workspace, options: Value = "") -> None:
    """Write the graphs that follow to the file of "-cf=NAME" too, as EPS or by its extension; "" ends that."""
    items = re.findall(r"-(\w+)=?(\S*)", options) if isinstance(options, str) else []
    given = {key.lower(): value for key, value in items}
    canvas = ws.state(Canvas)
    canvas.hard_copy = None
    if "p" in given:
        ws.note("graphprt sends nothing to a printer; the figure is saved in a file")
    if "c" in given or "cf" in given:
        kind = "eps" if given.get("c", _ENCAPSULATED_POSTSCRIPT) == _ENCAPSULATED_POSTSCRIPT else "png"
        with excused(ws, _NOT_SAVED):
            canvas.hard_copy = _destination(ws, given.get("cf") or "graphic", kind)


@builtin("tkf2eps", "tkf2ps")
def tkf2eps(ws: Workspace, source: str, name: str) -> float:
    """Write as PostScript the graph that was last drawn with this `_ptek`; 0 on success."""
    with excused(ws, _NOT_SAVED):
        page = ws.state(_Tektronix).get(source.lower())
        if page is None:
            raise GaussError(Fault.ARGUMENT, "this run has drawn no graph with that _ptek", subject=source)
        render(ws, page, _destination(ws, name, "eps"), ws.state(Canvas).size)
        return 0.0
    return 1.0


@builtin("WinPrintPQG")
def print_screen_window(ws: Workspace, handle: Value, options: str) -> None:
    """Write the last figure to the file of "-f NAME", as the Unix version did."""
    with excused(ws, _NOT_SAVED):
        named = re.search(r"-f\s*(\S+)", options)
        if not named:
            raise GaussError(Fault.ARGUMENT, "nothing is sent to a printer, and no file is named by -f")
        render(ws, _last_page(ws), _destination(ws, named[1], "eps"), ws.state(Canvas).size)
