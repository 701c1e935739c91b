"""Ranges of Excel worksheets."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import date
from functools import wraps
from typing import TYPE_CHECKING, Any

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.operands import require_complete, require_elements
from gausscompat.runtime.paths import with_extension
from gausscompat.runtime.registry import Real, Strings, Table, builtin
from gausscompat.runtime.values import MISSING, Array, Value, as_real, as_string, is_text
from gausscompat.runtime.workspace import Workspace

if TYPE_CHECKING:
    from gausscompat.formats.grids import Grid

_CELL = re.compile(r"\$?([A-Z]{1,3})\$?([1-9]\d{0,6})")
_FAILURE = 10  # the error code; the reference promises only that there is one
_TEXT, _NUMBER, _DATE = range(3)


def _trappable(results: int = 1) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Under `trap 1`, a failure gives an error code for each result. What gausscompat lacks still stops the program."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def trapping(ws: Workspace, *args: Any, **named: Any) -> Any:
            try:
                return function(ws, *args, **named)
            except GaussError as error:
                if error.fault is Fault.UNSUPPORTED:
                    raise
                code = ws.trapped(_FAILURE, error)
                return code if results == 1 else (code,) * results

        return trapping

    return decorate


def _corners(cells: str) -> list[tuple[int, int]]:
    """The row and column, from 0, of each end of a range such as "A2:C9"."""
    matches = [_CELL.fullmatch(end.strip()) for end in (cells or "A1").upper().split(":")]
    if len(matches) > 2 or not all(matches):
        raise GaussError(Fault.ARGUMENT, 'a range is written like "A2" or "A2:C9"', subject=cells)
    return [
        (int(match[2]) - 1, sum((ord(letter) - 64) * 26**n for n, letter in enumerate(match[1][::-1])) - 1)
        for match in matches
        if match
    ]


def _first(special: Array) -> Value:
    require_elements(special, "the vector of special values")
    return special.flat[0]


def _sheets(ws: Workspace, name: str) -> list[Grid]:
    from gausscompat.formats.workbooks import read_sheets

    path = ws.files.find(name) or ws.files.find(f"{name}.xlsx") or ws.files.require(with_extension(name, ".xls"))
    return read_sheets(path, ws.note)


def _sheet_block(ws: Workspace, name: str, cells: str, sheet: int) -> tuple[Grid, slice, slice]:
    sheets = _sheets(ws, name)
    if not 1 <= sheet <= len(sheets):
        raise GaussError(Fault.INDEX, f"the sheet asked for is {sheet}, and there are {len(sheets)}", subject=name)
    grid = sheets[sheet - 1]
    ((top, left), *end) = _corners(cells)
    if not end:
        return grid, slice(top, None), slice(left, None)
    bottom, right = end[0]
    grid.rows = [row + [""] * (right + 1 - len(row)) for row in (grid.rows + [[]] * (bottom + 1))[: bottom + 1]]
    return grid, slice(top, bottom + 1), slice(left, right + 1)


@builtin("xlsReadM", "spreadsheetReadM")
@_trappable()
def xls_read_m(ws: Workspace, name: str, cells: str = "A1", sheet: int = 1, special: Value = "") -> Array:
    """A range of a worksheet as a matrix. Empty cells become missing, or the first of `special`."""
    grid, rows, columns = _sheet_block(ws, name, cells, sheet)
    values = grid.matrix(rows, columns)
    if isinstance(special, str):
        return values
    return np.where(grid.strings(rows, columns) == "", _first(as_real(special)), values)


@builtin("xlsReadSA", "spreadsheetReadSA")
@_trappable()
def xls_read_sa(ws: Workspace, name: str, cells: str = "A1", sheet: int = 1, special: Strings | None = None) -> Array:
    """A range of a worksheet as a string array. Empty cells become the first of `special`."""
    grid, rows, columns = _sheet_block(ws, name, cells, sheet)
    texts = grid.strings(rows, columns)
    return texts if special is None else np.where(texts == "", _first(special), texts)


@builtin("xlsWrite", "xlsWriteM", "xlsWriteSA", "spreadsheetWrite")
@_trappable()
def xls_write(ws: Workspace, x: Table, name: str, cells: Value = "A1", sheet: int = 1, special: Value = "") -> float:
    """Write a matrix or text into a worksheet, which is stored as .xlsx; `special[1]` is left empty. 0 on success."""
    from gausscompat.formats.workbooks import write_cells

    if not 1 <= sheet <= 1000:
        raise GaussError(Fault.RANGE, f"the sheet asked for is {sheet}")
    path = ws.files.destination(with_extension(name, ".xlsx"))
    if path.suffix.lower() == ".xls":
        ws.note(f"{path.name} is written in the .xlsx format")
    if not is_text(x):
        x = as_real(x) if isinstance(special, str) else np.where(x == _first(as_real(special)), MISSING, as_real(x))
    write_cells(path, x.tolist(), _corners(as_string(cells))[0], sheet, keep=True)
    return 0.0


@builtin("xlsGetSheetCount")
@_trappable()
def xls_get_sheet_count(ws: Workspace, name: str) -> int:
    """The number of worksheets."""
    return len(_sheets(ws, name))


@builtin("xlsGetSheetSize")
@_trappable(results=2)
def xls_get_sheet_size(ws: Workspace, name: str, sheet: int = 1) -> tuple[int, int]:
    """The rows and columns of a worksheet."""
    rows = _sheet_block(ws, name, "A1", sheet)[0].rows
    return len(rows), max(map(len, rows), default=0)


@builtin("xlsGetSheetTypes")
@_trappable()
def xls_get_sheet_types(ws: Workspace, name: str, sheet: int, row: int) -> Array:
    """The type of each cell in a row of a worksheet: 0 text or empty, 1 a number, 2 a date."""
    rows = _sheet_block(ws, name, "A1", sheet)[0].rows
    if not 1 <= row <= len(rows):
        raise GaussError(Fault.INDEX, f"the row asked for is {row}, and there are {len(rows)}", subject=name)
    types = np.full((1, max(map(len, rows))), float(_TEXT))
    for n, cell in enumerate(rows[row - 1]):
        if not isinstance(cell, str):
            types[0, n] = _DATE if isinstance(cell, date) else _NUMBER
    return types


@builtin("xlsMakeRange")
@_trappable()
def xls_make_range(ws: Workspace, rows: Real, columns: Real) -> str:
    """A cell such as "B3", or a range, from row and column numbers."""

    def letters(column: int) -> str:
        return letters((column - 1) // 26) + chr(65 + (column - 1) % 26) if column > 0 else ""

    for numbers in (rows, columns):
        require_complete(numbers, "the row and column numbers")
        if numbers.size > 2 or numbers.min() < 1:
            raise GaussError(Fault.RANGE, "a range has one or two rows, and one or two columns, each from 1")
    ends = np.broadcast_arrays(rows.ravel().astype(int), columns.ravel().astype(int))
    return ":".join(f"{letters(column)}{row}" for row, column in zip(*ends, strict=True))
