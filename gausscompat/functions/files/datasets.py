"""Data sets, whole and through file handles."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from gausscompat.errors import Fault, GaussError, suggestion
from gausscompat.formats.datasets import Dataset, create_dataset, open_dataset
from gausscompat.formats.table import extended_names
from gausscompat.runtime.paths import with_extension
from gausscompat.runtime.registry import Cells, Real, Strings, builtin, command, setting
from gausscompat.runtime.values import (
    Array,
    Value,
    as_float,
    as_real,
    as_strings,
    character_vector,
    is_text,
    pack,
    string_array,
    unpack,
)
from gausscompat.runtime.workspace import Workspace

_MODES = ("read", "append", "update")
_ELEMENTS_IN_MEMORY = 2.0**26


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
        cause = "the `open` that gave it failed" if handle == -1 else "no data set is open under it"
        raise GaussError(Fault.FILE_HANDLE, f"the handle is {handle}: {cause}")
    if modes and opened.mode not in modes:
        raise GaussError(Fault.FILE_HANDLE, f"{opened.dataset.path.name} is open for {opened.mode}")
    return opened


@builtin
def getname(ws: Workspace, name: str) -> Array:
    """The names of a data set's columns, as a character vector."""
    return character_vector(find_dataset(ws, name).names)


def _labelled(selection: Value, names: list[str]) -> tuple[Array, Array]:
    columns = column_numbers(selection, names)
    return character_vector(names[n] for n in columns), np.array(columns) + 1


def _selection_code(ws: Workspace, error: GaussError) -> float:
    return ws.trapped(1 if error.fault is Fault.FILE_NOT_FOUND else 2, error)


@builtin
def indices(ws: Workspace, name: str, selection: Value) -> tuple[Value, Value]:
    """The names and the column numbers of a data set's variables, chosen by either; error codes under `trap 1`."""
    try:
        return _labelled(selection, find_dataset(ws, name).names)
    except GaussError as error:
        return (_selection_code(ws, error),) * 2


@builtin
def indices2(ws: Workspace, name: str, first: Value, others: Value) -> tuple[Value, Value, Value, Value]:
    """The names and numbers of one variable (0 for the last) and of some others (0 for all the rest)."""
    try:
        names = find_dataset(ws, name).names
        label, number = _labelled(first if np.any(first) else float(len(names)), names)
        if not np.any(others):
            others = np.setdiff1d(np.arange(1.0, len(names) + 1), number).reshape(-1, 1)
        labels, numbers = _labelled(others, names)
    except GaussError as error:
        return (_selection_code(ws, error),) * 4
    if len(number) > 1:
        return (ws.trapped(3, GaussError(Fault.ARGUMENT, f"one variable must come first, not {len(number)}")),) * 4
    if number[0] in numbers:
        detail = "the first variable is also among the others"
        return (ws.trapped(4, GaussError(Fault.ARGUMENT, detail, subject=unpack(label.item(0)))),) * 4
    return label, number, labels, numbers


@command("open")
@builtin("dataopen")
def open_(ws: Workspace, name: str, mode: str, offset: float | None = None) -> int:
    """Open a data set; the handle is -1 if there is none. With `varindxi`, iNAME is each column's number."""
    mode = mode.lower()
    if mode not in _MODES:
        raise GaussError(Fault.SYNTAX, "a data set is opened for read, append or update", subject=mode)
    if not ws.files.find(with_extension(name, ".dat")):
        return -1
    dataset = find_dataset(ws, name)
    if offset is not None:
        for number, column in enumerate(dataset.names, 1):
            ws.set(f"i{column}", number + offset)
    return ws.state(Handles).add(ws, OpenDataset(dataset, mode, dataset.rows if mode == "append" else 0))


@command("create")
@builtin("datacreate")
def create(ws: Workspace, name: str, names: Value, columns: int, size: int, types: Real | None = None) -> int:
    """Create a data set. If there are more columns than names, the last name is a prefix."""
    listed = [text or "X" for text in as_strings(names).flat]
    listed = extended_names(listed, columns)[: columns or None]
    flags = np.ones(1) if types is None else types.ravel()
    numeric = [bool(flags[min(n, len(flags) - 1)]) for n in range(len(listed))]
    dataset = create_dataset(ws.files.destination(with_extension(name, ".dat")), listed, None, size, numeric)
    return ws.state(Handles).add(ws, OpenDataset(dataset, "update"))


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
    opened.dataset.write(opened.row, as_real(x))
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
    """Whether an open data set is complex, which none that can be opened is."""
    return _opened(ws, handle).dataset.element.kind == "c"


@builtin("getnrmt")
def rows_to_read(copies: float, columns: float, row: float, share: float, most: float) -> float:
    """How many rows a read loop should take at a time."""
    return row if row > 0 else max(1.0, np.floor(share * most / max(copies * columns, 1.0)))


@builtin
def getnr(ws: Workspace, copies: float, columns: float) -> float:
    """How many rows a read loop should take at a time, under `__row` and `__rowfac`."""
    row, share = (as_float(setting(ws, name)) for name in ("__row", "__rowfac"))
    return rows_to_read(copies, columns, row, share, _ELEMENTS_IN_MEMORY)


@builtin
def close(ws: Workspace, handle: int) -> int:
    """Close a file; 0 on success, and -1 if it was not open."""
    return 0 if ws.state(Handles).close(handle) else -1


@builtin
def closeall(ws: Workspace, *handles: int) -> None:
    """Close the given files, or all."""
    for handle in handles or list(ws.state(Handles)):
        ws.state(Handles).close(handle)
