"""Excel workbooks: .xlsx and .xls are read, and .xlsx is written."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from gausscompat.errors import Fault, GaussError, unsupported
from gausscompat.formats import cells, delimited
from gausscompat.formats.binary import Header
from gausscompat.formats.extras import reading, require
from gausscompat.formats.grids import Grid
from gausscompat.formats.options import DEFAULTS, ReadOptions
from gausscompat.formats.table import Note
from gausscompat.formats.writing import replacing

_ZIP = b"PK"
_COMPOUND = b"\xd0\xcf\x11\xe0"
_MOST_ROWS = 1_048_576
_MOST_COLUMNS = 16_384
_MOST_CHARACTERS = 32_767
_FIRST_DAY = datetime(1900, 3, 1)  # Excel takes 1900 for a leap year, and has no earlier dates
_UNSTORABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def read_sheets(path: Path, note: Note, options: ReadOptions = DEFAULTS) -> list[Grid]:
    """Every worksheet, by what the file holds: many a .xls is really .xlsx, or text."""
    start = Header(path).data
    if not start.startswith((_ZIP, _COMPOUND, b"\x09")):
        return [delimited.read_grid(path, note, options)]
    with reading(path, "an Excel workbook"):
        sheets = _new_sheets(path) if start.startswith(_ZIP) else _old_sheets(path)
    return [Grid(path, _trimmed(rows), note, name=name) for name, rows in sheets.items()]


def _new_sheets(path: Path) -> dict[str, list[list[Any]]]:
    def load(values: bool) -> dict[str, list[list[Any]]]:
        with path.open("rb") as file:
            book = require("openpyxl", path).load_workbook(file, read_only=True, data_only=values)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # the size that a sheet claims is often wrong
            return {sheet.title: list(map(list, sheet.iter_rows(values_only=True))) for sheet in book.worksheets}

    sheets = load(values=True)
    if any(None in row for rows in sheets.values() for row in rows):
        for rows, formulas in zip(sheets.values(), load(values=False).values(), strict=True):
            for n, (row, written) in enumerate(zip(rows, formulas, strict=False), 1):
                if any(
                    cell is None and str(text).startswith("=") and '""' not in text
                    for cell, text in zip(row, written, strict=False)
                ):
                    detail = f"row {n}: a formula has no stored value; open the workbook in a spreadsheet and save it"
                    raise GaussError(Fault.READ, detail, subject=str(path))
    return sheets


def _old_sheets(path: Path) -> dict[str, list[list[Any]]]:
    xlrd = require("xlrd", path)
    book = xlrd.open_workbook(file_contents=path.read_bytes(), logfile=_Silence())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    return {sheet.name: [list(map(value, row)) for row in sheet.get_rows()] for sheet in book.sheets()}


class _Silence:
    def write(self, text: str) -> None:
        pass


def _cell(value: Any) -> cells.Cell:
    """A time of day or a duration is text, as it is in the CSV file that the spreadsheet would save."""
    if value is None:
        return ""
    return cells.quoted(str(value)) if isinstance(value, str | time | timedelta) else value


def _trimmed(rows: list[list[Any]]) -> list[list[Any]]:
    trimmed = [list(map(_cell, row)) for row in rows]
    for row in trimmed:
        while row and row[-1] == "":
            row.pop()
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return trimmed


def write_cells(
    path: Path, rows: Iterable[Iterable[Any]], corner: tuple[int, int] = (0, 0), sheet: int = 1, keep: bool = False
) -> None:
    """Write from a corner of a sheet, counted from 0; with `keep`, into the workbook that is there."""
    openpyxl = require("openpyxl", path)
    book = openpyxl.Workbook()
    if keep and path.exists():
        if not Header(path).data.startswith(_ZIP):
            raise unsupported(path.name, "a workbook in the old .xls format cannot be added to; save it as .xlsx")
        with reading(path, "an Excel workbook"), path.open("rb") as existing:
            book = openpyxl.load_workbook(existing)
    while len(book.worksheets) < sheet:
        book.create_sheet()
    for r, row in enumerate(rows, corner[0] + 1):
        for c, value in enumerate(row, corner[1] + 1):
            if r > _MOST_ROWS or c > _MOST_COLUMNS:
                raise GaussError(Fault.LIMIT, f"a worksheet has at most {_MOST_ROWS} rows and {_MOST_COLUMNS} columns")
            _put(book.worksheets[sheet - 1].cell(r, c), value)
    with replacing(path) as file:
        book.save(whole := io.BytesIO())  # an archive that a full disk cuts short complains when it is collected
        file.write(whole.getbuffer())


def _put(cell: Any, value: Any) -> None:
    """What a worksheet cannot hold as a number or a date is written as text that is read back as one."""
    if isinstance(value, float) and not math.isfinite(value):
        value = "" if math.isnan(value) else f"{value:+}".upper()
    if isinstance(value, datetime) and (value < _FIRST_DAY or value.microsecond):
        value = value.isoformat(" ")
    if isinstance(value, float):
        cell.value = repr(value)  # openpyxl itself would keep 16 digits
        cell.data_type = "n"
    elif isinstance(value, str) and value:
        cell.value = storable(value)
        cell.data_type = "s"  # and so never a formula
    else:
        cell.value = None if value == "" else value


def storable(text: str) -> str:
    """The text as a cell can hold it."""
    return _UNSTORABLE.sub("?", text)[:_MOST_CHARACTERS]
