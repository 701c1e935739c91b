"""Data sets, whole and through file handles."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gausscompat.encoding import decode_file
from gausscompat.errors import Fault, GaussError, suggestion
from gausscompat.formats.datasets import Dataset, create_dataset, open_dataset
from gausscompat.formats.matrices import is_matrix_file, read_matrix
from gausscompat.formats.table import extended_names, numbered_names
from gausscompat.runtime.paths import with_extension
from gausscompat.runtime.registry import Cells, Real, Strings, builtin, command, setting
from gausscompat.runtime.values import (
    Array,
    Value,
    as_float,
    as_real,
    as_strings,
    is_text,
    pack,
    string_array,
    unpack,
)
from gausscompat.runtime.workspace import Workspace

_MODES = ("read", "append", "update")
_FAILED = -1  # the handle of a file that could not be opened
_ELEMENT_SIZES = {"2": 2, "i": 2, "4": 4, "f": 4, "8": 8, "d": 8}  # as `outtyp` spells them
_COMMENT = re.compile(r"/\*.*?\*/|@[^@]*@|//[^\n]*", re.S)


class MatrixFile(Dataset):
    """A matrix file, which `open` reads as a data set. It is held in memory."""

    def __init__(self, path: Path) -> None:
        self._cells = read_matrix(path)
        if self._cells.ndim != 2:
            raise GaussError(Fault.INVALID_FILE, "it holds an N-d array, which has no rows to read", subject=str(path))
        rows, columns = self._cells.shape
        names = numbered_names("X", columns)
        super().__init__(path, names, [True] * columns, rows, np.dtype(float), 0, None, self._cells.dtype.kind == "c")

    def read(self, start: int = 0, count: int | None = None) -> Array:
        return self._cells[start:][:count].copy()


@dataclass
class OpenDataset:
    dataset: Dataset
    mode: str
    row: int = 0  # the next to be read or written, from 0


class Handles(dict[int, Any]):
    """The open files. One that holds a system resource has a `close` method."""

    lasting = True

    def add(self, ws: Workspace, opened: Any) -> int:
        handle = next(n for n in range(3, len(self) + 4) if n not in self)
        self[handle] = opened
        ws.open_files.callback(lambda: self.get(handle) is opened and self.close(handle))
        return handle

    def close(self, handle: int) -> bool:
        opened = self.pop(handle, None)
        if hasattr(opened, "close"):
            opened.close()
        return opened is not None


def find_dataset(ws: Workspace, name: str) -> Dataset:
    return open_dataset(ws.files.require(with_extension(name, ".dat")))


def column_numbers(selection: Value, names: list[str]) -> list[int]:
    """The columns, from 0, that names or 1-based numbers select; a scalar 0 selects all."""
    if type(selection) is float and selection == 0:
        return list(range(len(names)))
    return [_column_number(item, names) for item in np.ravel(selection if is_text(selection) else as_real(selection))]


def _column_number(item: Any, names: list[str]) -> int:
    if not isinstance(item, str):
        if float(item).is_integer() and abs(item) < 1e9:
            if not 1 <= item <= len(names):
                raise GaussError(Fault.INDEX, f"column {item:g} is asked for, and there are {len(names)}")
            return int(item) - 1
        item = unpack(item)
        names = [unpack(pack(name)) for name in names]
    upper = [name.upper() for name in names]
    if item.upper() not in upper:
        detail = suggestion(item, names) or f"the variables are {', '.join(names[:30])}"
        raise GaussError(Fault.UNDEFINED, detail, subject=item)
    return upper.index(item.upper())


def _opened(ws: Workspace, handle: int, *modes: str) -> OpenDataset:
    opened = ws.state(Handles).get(handle)
    if not isinstance(opened, OpenDataset):
        cause = "the `open` that gave it failed" if handle == _FAILED else "no data set is open under it"
        raise GaussError(Fault.FILE_HANDLE, f"the handle is {handle}: {cause}")
    if modes and opened.mode not in modes:
        raise GaussError(Fault.FILE_HANDLE, f"{opened.dataset.path.name} is open for {opened.mode}")
    return opened


@command("open")
@builtin("dataopen")
def open_(ws: Workspace, name: str, mode: str, offset: float | None = None) -> int:
    """Open a data set or a .fmt file; the handle is -1 if there is none. `varindxi` numbers each column as iNAME."""
    mode = mode.lower()
    if mode not in _MODES:
        raise GaussError(Fault.SYNTAX, "a data set is opened for read, append or update", subject=mode)
    path = ws.files.find(with_extension(name, ".dat"))
    if path is None:
        return _FAILED
    dataset = MatrixFile(path) if is_matrix_file(path) else open_dataset(path, allow_complex=True)
    if isinstance(dataset, MatrixFile) and (mode != "read" or offset is not None):
        raise GaussError(Fault.INVALID_FILE, "a matrix file is opened only for read, and has no names", subject=name)
    if offset is not None:
        for number, column in enumerate(dataset.names, 1):
            ws.set(f"i{column}", number + offset)
    return ws.state(Handles).add(ws, OpenDataset(dataset, mode, dataset.rows if mode == "append" else 0))


def _created(ws: Workspace, name: str, names: list[str], size: int, types: Array | None, is_complex: bool) -> int:
    flags = np.ones(1) if types is None or not types.size else types.ravel()
    if len(flags) < len(names):  # too few types: the first serves all
        flags = np.full(len(names), flags[0])
    numeric = [bool(flag) for flag in flags[: len(names)]]
    path = ws.files.destination(with_extension(name, ".dat"))
    try:
        dataset = create_dataset(path, names, None, size, numeric, is_complex)
    except GaussError as error:
        if error.fault not in (Fault.WRITE, Fault.FILE_ACCESS):
            raise
        ws.note(f"{name} cannot be created, so its handle is -1: {error.detail}")
        return _FAILED
    return ws.state(Handles).add(ws, OpenDataset(dataset, "update"))


def _column_names(names: Value, count: int) -> list[str]:
    """If there are more columns than names, the last name is a prefix. A count of 0 takes the names as they are."""
    if count < 0:
        raise GaussError(Fault.NOT_POSITIVE, f"{count} columns are asked for")
    return extended_names([text or "X" for text in as_strings(names).flat], count)[: count or None]


@command("create")
@builtin("datacreate")
def create(ws: Workspace, name: str, names: Value, columns: int, size: int, types: Real | None = None) -> int:
    """Create a data set; the handle is -1 on failure. If there are more columns than names, the last is a prefix."""
    return _created(ws, name, _column_names(names, columns), size, types, is_complex=False)


@command("create_complex")
@builtin("datacreatecomplex")
def create_complex(ws: Workspace, name: str, names: Value, columns: int, size: int, types: Real | None = None) -> int:
    """As `datacreate`, for complex numbers."""
    return _created(ws, name, _column_names(names, columns), size, types, is_complex=True)


def _layout(path: Path) -> tuple[list[str], int]:
    """The names and the element size that a .gcf file gives by `numvar`, `outvar` and `outtyp`."""
    names: list[str] = []
    size = _ELEMENT_SIZES["f"]
    for statement in _COMMENT.sub(" ", decode_file(path.read_bytes())).split(";"):
        match statement.upper().replace(",", " ").split():
            case []:
                pass
            case ["NUMVAR", count, *prefix] if count.isdecimal() and len(prefix) <= 1:
                names += numbered_names(prefix[0].strip('"') if prefix else "X", int(count))
            case ["OUTVAR", *listed] if listed:
                names += [name.strip('"') for name in listed]
            case ["OUTTYP", kind] if kind.lower() in _ELEMENT_SIZES:
                size = _ELEMENT_SIZES[kind.lower()]
            case _:
                detail = f"{path.name} may hold `numvar n prefix;`, `outvar names;` and `outtyp 2`, 4, 8, I, F or D"
                raise GaussError(Fault.SYNTAX, detail, subject=" ".join(statement.split())[:60])
    if not names:
        raise GaussError(Fault.SYNTAX, "it names no columns; it needs numvar or outvar", subject=path.name)
    return names, size


@command("create_using")
def create_using(ws: Workspace, name: str, layout: str, is_complex: bool = False) -> int:
    """`create h = name using layout`: the columns come from a .gcf file."""
    names, size = _layout(ws.files.require(with_extension(layout, ".gcf")))
    return _created(ws, name, names, size, None, is_complex)


@builtin
def readr(ws: Workspace, handle: int, count: int) -> Array:
    """The next rows of a data set, at most `count` of them."""
    opened = _opened(ws, handle, "read", "update")
    if count < 1:
        raise GaussError(Fault.NOT_POSITIVE, f"{count} rows are asked for")
    if opened.row >= opened.dataset.rows:
        raise GaussError(Fault.READ, f"all {opened.dataset.rows} rows of {opened.dataset.path.name} have been read")
    block = opened.dataset.read(opened.row, count)
    opened.row += len(block)
    return block


@builtin
def writer(ws: Workspace, handle: int, x: Cells) -> int:
    """Write rows to a data set, and return how many."""
    opened = _opened(ws, handle, "append", "update")
    opened.dataset.write(opened.row, x if opened.dataset.is_complex else as_real(x))
    opened.row += len(x)
    return len(x)


@builtin
def seekr(ws: Workspace, handle: int, row: int) -> int:
    """Move to a row and return its number; -1 only asks, and 0 goes to the end."""
    opened = _opened(ws, handle)
    if not -1 <= row <= opened.dataset.rows + 1:
        raise GaussError(Fault.INDEX, f"the row asked for is {row}, and there are {opened.dataset.rows}")
    if row != -1:
        opened.row = row - 1 if row else opened.dataset.rows
    return opened.row + 1


@builtin
def eof(ws: Workspace, handle: int) -> bool:
    """Whether all of a file has been read."""
    if at_end := getattr(ws.state(Handles).get(handle), "at_end", None):  # a file of `fopen`
        return at_end()
    opened = _opened(ws, handle)
    return opened.row >= opened.dataset.rows


@builtin
def rowsf(ws: Workspace, handle: int) -> int:
    """The number of rows of an open data set."""
    return _opened(ws, handle).dataset.rows


@builtin
def colsf(ws: Workspace, handle: int) -> int:
    """The number of columns of an open data set."""
    return len(_opened(ws, handle).dataset.names)


@builtin
def getnamef(ws: Workspace, handle: int) -> Array:
    """The names of an open data set's columns, as a string array."""
    return string_array(_opened(ws, handle).dataset.names)


@builtin
def typef(ws: Workspace, handle: int) -> int:
    """The bytes in each element of an open data set."""
    return _opened(ws, handle).dataset.element.itemsize


@builtin
def vartypef(ws: Workspace, handle: int) -> Array:
    """For each column of an open data set, 1 if its header calls it numeric and 0 if character."""
    return np.array(_opened(ws, handle).dataset.numeric)


@builtin
def vartype(names: Strings) -> Array:
    """For each name, 0 if it starts in lower case, as a character variable's did in old data sets, and else 1."""
    return np.array([not name[:1].islower() for name in names.flat])


@builtin
def iscplxf(ws: Workspace, handle: int) -> bool:
    """Whether an open data set is complex."""
    return _opened(ws, handle).dataset.is_complex


@builtin("getnrmt")
def rows_to_read(copies: float, columns: float, row: float, share: float, most: float) -> float:
    """How many rows a read loop should take at a time."""
    return row if row > 0 else max(1.0, np.floor(share * most / max(copies * columns, 1.0)))


@builtin
def getnr(ws: Workspace, copies: float, columns: float) -> float:
    """How many rows a read loop should take at a time, under `__row`, `__rowfac` and `__maxvec`."""
    row, share, most = (as_float(setting(ws, name)) for name in ("__row", "__rowfac", "__maxvec"))
    return rows_to_read(copies, columns, row, share, most)


@builtin
def close(ws: Workspace, handle: int) -> int:
    """Close a file; 0 on success, and -1 if it was not open."""
    return 0 if ws.state(Handles).close(handle) else -1


@builtin
def closeall(ws: Workspace, *handles: int) -> None:
    """Close the given files, or all."""
    for handle in handles or list(ws.state(Handles)):
        ws.state(Handles).close(handle)
