"""Formats, numbers as text, and where printed text goes."""

from __future__ import annotations

import traceback
from datetime import datetime

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.text.numerals import c_format, number_text
from gausscompat.runtime.console import NEVER_WRAP
from gausscompat.runtime.effects import Effect
from gausscompat.runtime.formatting import MAX_FIELD, Tab, without_minus_zero
from gausscompat.runtime.registry import Cells, Real, builtin, command, setting
from gausscompat.runtime.values import (
    Array,
    Value,
    as_cells,
    as_real,
    as_string,
    as_table,
    empty,
    size_text,
    unpack,
)
from gausscompat.runtime.workspace import Workspace

_RULE = "=" * 79


@builtin
def printfm(ws: Workspace, x: Cells, mask: Real, formats: Cells) -> float:
    """Print a matrix with a format, width and precision for each column; a mask of 0 marks text."""
    if formats.shape[1] != 3 or len(formats) not in (1, x.shape[1]):
        detail = f"a {size_text(x)} matrix needs 1x3 or {x.shape[1]}x3 formats, not {size_text(formats)}"
        raise GaussError(Fault.CONFORMABLE, detail)
    if len(mask) not in (1, len(x)) or mask.shape[1] not in (1, x.shape[1]):
        raise GaussError(Fault.CONFORMABLE, f"the matrix is {size_text(x)} and the mask is {size_text(mask)}")
    columns = np.broadcast_to(as_real(formats), (x.shape[1], 3))
    pieces = []
    for row, numeric in zip(x.tolist(), np.broadcast_to(mask, x.shape), strict=True):
        for cell, is_number, column in zip(row, numeric, columns, strict=True):
            template = "%" + unpack(column[0])
            if is_number:
                if isinstance(cell, float) and "f" in template and abs(column[2]) <= MAX_FIELD:
                    cell = without_minus_zero(cell, "d", int(column[2]))
                pieces.append(number_text(template, cell, [(column[1], column[2])], ws.formats.missing))
            else:
                precision = column[2] if "s" in template else -1
                pieces.append(c_format(template, [unpack(cell.real)], [(column[1], precision)], ws.formats.missing))
        if len(x) > 1:
            pieces.append("\n")
    ws.console.write_pieces(pieces)
    return 1.0


@builtin
def printfmt(ws: Workspace, x: Cells, mask: Real) -> float:
    """Print a matrix in the formats `__fmtnv` and `__fmtcv`; a mask of 0 marks a column of text."""
    if mask.size not in (1, x.shape[1]):
        raise GaussError(Fault.CONFORMABLE, f"the matrix is {size_text(x)} and the mask is {size_text(mask)}")
    numbers, text = (_format_row(as_cells(setting(ws, name))) for name in ("__fmtnv", "__fmtcv"))
    return printfm(ws, x, mask.reshape(1, -1), np.where(mask.reshape(-1, 1) != 0, numbers, text))


def _format_row(given: Array) -> Array:
    if given.size != 3:
        raise GaussError(Fault.CONFORMABLE, f"a format is 1x3: text, width and precision; this is {size_text(given)}")
    return given.reshape(1, 3)


def _exchange(ws: Workspace, name: str, new: Array) -> Value:
    old = setting(ws, name)
    ws.set(name, _format_row(new))
    return old


@builtin(effects=Effect.ASSIGNS_GLOBALS_BY_NAME)
def formatcv(ws: Workspace, new: Cells) -> Array:
    """Set printfmt's format for text, and return the old one."""
    return _exchange(ws, "__fmtcv", new)


@builtin(effects=Effect.ASSIGNS_GLOBALS_BY_NAME)
def formatnv(ws: Workspace, new: Cells) -> Array:
    """Set printfmt's format for numbers, and return the old one."""
    return _exchange(ws, "__fmtnv", new)


def header_lines(parts: str, title: str, product: str, dataset: str) -> list[str]:
    """A report's heading. `parts` has the letters of `__header`: title, lines round it, date, version, file."""
    parts = parts.lower()
    if unknown := set(parts) - set("tldvf "):
        raise GaussError(Fault.ARGUMENT, "the parts of a heading are t, l, d, v and f", subject=min(unknown))
    rule = [_RULE] if "l" in parts else []
    lines = []
    if "t" in parts and title:
        lines += [*rule, *(line.center(len(_RULE)) for line in title.splitlines())]
    lines += rule
    if "v" in parts or "d" in parts:
        left = f" {product}" if "v" in parts else ""
        now = datetime.now()
        clock = f"{(now.hour - 1) % 12 + 1:2d}:{now:%M} {'am' if now.hour < 12 else 'pm'}"
        right = f"{now.month}/{now:%d/%Y}  {clock}" if "d" in parts else ""
        lines += [left + right.rjust(len(_RULE) - len(left)), *rule]
    if "f" in parts and dataset:
        lines += [f"Data Set:  {dataset}".center(len(_RULE)), "-" * len(_RULE)]
    return [line.rstrip() for line in lines]


@builtin(effects=Effect.CLOCK)
def headermt(ws: Workspace, procedure: str, dataset: str, version: Real, parts: str, title: str) -> None:
    """As `header`, with the parts and the title given."""
    numbers = version.ravel()
    product = procedure
    if numbers.size and numbers[0]:
        product += f" Version {numbers[0]:.2f}" + (f" (R{numbers[1]:.0f})" if numbers.size > 1 else "")
    ws.console.write("".join(f"{line}\n" for line in header_lines(parts, title, product, dataset)))


@builtin(effects=Effect.CLOCK)
def header(ws: Workspace, procedure: str, dataset: str, version: Real) -> None:
    """Print the parts of a report's head that `__header` chooses: `__title`, the version, the time, the data set."""
    headermt(ws, procedure, dataset, version, as_string(setting(ws, "__header")), as_string(setting(ws, "__title")))


def _rows_or_empty(rows: Array) -> Array:
    return rows.copy() if rows.size else empty()


@builtin
def head(x: Value, count: int = 5) -> Array:
    """The first rows; with a negative count, all but so many of the first."""
    table = as_table(x)
    return _rows_or_empty(table[:count] if count >= 0 else table[-count:])


@builtin
def tail(x: Value, count: int = 5) -> Array:
    """The last rows; with a negative count, all but so many of the last."""
    table = as_table(x)
    return _rows_or_empty(table[max(len(table) - count, 0) :] if count >= 0 else table[:count])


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
    """Copy printed text to a file: `on` appends, `reset` starts afresh, `off` stops; alone, it tells which."""
    console = ws.console
    if mode not in ("", "on", "off", "reset"):
        raise GaussError(Fault.SYNTAX, "output takes on, off or reset", subject=mode)
    if name is None and not mode:
        shown = ws.files.shown(console.output_path) if console.output_path else "output.out"
        console.stdout.write(f"{shown} is {'open' if console.copying else 'closed'}\n")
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
    """Turn printing on the screen on or off; alone, it tells which."""
    if mode.lower() in ("on", "off"):
        ws.console.screen = mode.lower() == "on"
    elif not mode:
        ws.console.stdout.write(f"Screen is {'on' if ws.console.screen else 'off'}\n")
    elif mode.lower() != "out":
        raise GaussError(Fault.SYNTAX, "screen takes on or off", subject=mode)


@builtin("errorlog", "warninglog")
def errorlog(ws: Workspace, message: str) -> None:
    """Write a message on standard error."""
    ws.console.complain(message)


@builtin("errorlogat", "warninglogat")
def errorlogat(ws: Workspace, message: str) -> None:
    """Write a message on standard error, with the file and the line that it comes from."""
    frames = traceback.walk_stack(None)
    line = next((line for frame, line in frames if frame.f_globals is ws.variables), None)
    ws.console.complain(message if line is None else f"{message}\n\t{ws.spans[line].place}")
