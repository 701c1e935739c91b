"""Formats, numbers as text, and where printed text goes."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.text.numerals import c_format, number_text
from gausscompat.runtime.console import NEVER_WRAP
from gausscompat.runtime.formatting import MAX_FIELD, Tab, without_minus_zero
from gausscompat.runtime.registry import Cells, Real, builtin, command, setting
from gausscompat.runtime.values import Array, Value, as_string, as_table, pack, size_text, unpack
from gausscompat.runtime.workspace import Workspace

_RULE = "=" * 79


@dataclass
class DefaultFormats:
    """The rows of a `printfm` format that `printfmt` uses."""

    lasting = True

    text: Array = field(default_factory=lambda: np.array([[pack("*.*s "), 8, 8]]))
    number: Array = field(default_factory=lambda: np.array([[pack("*.*lg "), 16, 8]]))


@builtin
def printfm(ws: Workspace, x: Cells, mask: Real, formats: Cells) -> float:
    """Print a matrix with a format, width and precision for each column; a mask of 0 marks text."""
    if formats.shape[1] != 3 or len(formats) not in (1, x.shape[1]):
        detail = f"a {size_text(x)} matrix needs 1x3 or {x.shape[1]}x3 formats, not {size_text(formats)}"
        raise GaussError(Fault.CONFORMABLE, detail)
    columns = np.broadcast_to(formats.real, (x.shape[1], 3))
    pieces = []
    for row, numeric in zip(x.tolist(), np.broadcast_to(mask, x.shape), strict=True):
        for cell, is_number, column in zip(row, numeric, columns, strict=True):
            template = "%" + unpack(column[0])
            if is_number:
                if isinstance(cell, float) and "f" in template:
                    cell = without_minus_zero(cell, "d", int(column[2]))
                pieces.append(number_text(template, cell, [(column[1], column[2])], ws.formats.missing))
            else:
                precision = column[2] if "s" in template else -1
                pieces.append(c_format(template, [unpack(cell.real)], [(column[1], precision)], ws.formats.missing))
        pieces += ["\n"] * (len(x) > 1)
    ws.console.write_pieces(pieces)
    return 1.0


@builtin
def printfmt(ws: Workspace, x: Cells, mask: Real) -> float:
    """Print a matrix in the formats of formatcv and formatnv; a mask of 0 marks a column of text."""
    if mask.size not in (1, x.shape[1]):
        raise GaussError(Fault.CONFORMABLE, f"the matrix is {size_text(x)} and the mask is {size_text(mask)}")
    formats = ws.state(DefaultFormats)
    return printfm(ws, x, mask.reshape(1, -1), np.where(mask.reshape(-1, 1) != 0, formats.number, formats.text))


def _exchange(ws: Workspace, kind: str, new: Array) -> Array:
    if new.size != 3:
        raise GaussError(Fault.CONFORMABLE, f"a format is 1x3: text, width and precision; this is {size_text(new)}")
    old = getattr(ws.state(DefaultFormats), kind)
    setattr(ws.state(DefaultFormats), kind, new.reshape(1, 3).copy())
    return old


@builtin
def formatcv(ws: Workspace, new: Cells) -> Array:
    """Set printfmt's format for text, and return the old one."""
    return _exchange(ws, "text", new)


@builtin
def formatnv(ws: Workspace, new: Cells) -> Array:
    """Set printfmt's format for numbers, and return the old one."""
    return _exchange(ws, "number", new)


@builtin
def header(ws: Workspace, procedure: str, dataset: str, version: Real) -> None:
    """Print the head of a report: __title, a procedure and its version, the time, and a data set."""
    title = as_string(setting(ws, "__title"))
    numbers = version.ravel()
    revision = f" (R{numbers[1]:.0f})" if numbers.size > 1 else ""
    left = f" {procedure}" + (f" Version {numbers[0]:.2f}{revision}" if numbers[0] else "")
    now = datetime.now()
    right = f"{now.month}/{now:%d/%Y}  {(now.hour - 1) % 12 + 1:2d}:{now:%M} {'am' if now.hour < 12 else 'pm'}"
    lines = [_RULE, *(line.center(len(_RULE)) for line in title.splitlines()), _RULE] if title else [_RULE]
    lines += [left + right.rjust(len(_RULE) - len(left)), _RULE]
    lines += [f"Data Set:  {dataset}".center(len(_RULE)), "-" * len(_RULE)] if dataset else []
    ws.console.write("".join(line.rstrip() + "\n" for line in lines))


@builtin
def head(x: Value, count: int = 5) -> Array:
    """The first rows; with a negative count, all but so many of the last."""
    return as_table(x)[:count].copy()


@builtin
def tail(x: Value, count: int = 5) -> Array:
    """The last rows; with a negative count, all but so many of the first."""
    return as_table(x)[-count:].copy()


@builtin
def tab(column: int) -> Tab:
    """In a print list, move on to a column."""
    return Tab(min(column, MAX_FIELD))


@command("format")
def format_(ws: Workspace, flags: str, width: int | None = None, precision: int | None = None) -> None:
    """Set how `print` lays values out."""
    ws.formats.configure(flags.split(), width, precision)


@builtin
def msym(ws: Workspace, symbol: str) -> None:
    """Set the text that stands for a missing value."""
    ws.formats.missing = symbol or "."


@command("output")
def output(ws: Workspace, mode: str, name: str | None = None) -> None:
    """Copy printed text to a file: `on` appends, `reset` starts afresh, `off` stops."""
    console = ws.console
    if mode not in ("", "on", "off", "reset"):
        raise GaussError(Fault.SYNTAX, "output takes on, off or reset", subject=mode)
    if name is not None or mode == "off":
        console.stop_copying()
    if name is not None:
        console.output_path = ws.files.destination(name)
    if mode in ("on", "reset"):
        console.start_copying(console.output_path or ws.files.destination("output.out"), mode == "reset")
        ws.open_files.callback(console.stop_copying)


@builtin
def outwidth(ws: Workspace, width: int) -> None:
    """Set where lines of the output file wrap; 256 is never."""
    ws.console.output_width = min(max(width, 2), NEVER_WRAP)


@builtin
def screen(ws: Workspace, mode: str) -> None:
    """Turn printing on the screen on or off."""
    if mode.lower() in ("on", "off"):
        ws.console.screen = mode.lower() == "on"
    elif mode.lower() not in ("", "out"):
        raise GaussError(Fault.SYNTAX, "screen takes on or off", subject=mode)


@builtin("errorlog", "errorlogat", "warninglog", "warninglogat")
def errorlog(ws: Workspace, message: str) -> None:
    """Write a message on standard error."""
    ws.console.complain(message)
