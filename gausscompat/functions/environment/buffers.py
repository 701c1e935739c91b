"""Data buffers: named matrices and strings packed into one column, laid out as GAUSS does."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gausscompat.encoding import from_bytes, to_bytes
from gausscompat.errors import Fault, GaussError, suggestion
from gausscompat.functions.matrix.matrices import xpnd
from gausscompat.runtime.registry import builtin
from gausscompat.runtime.values import (
    MISSING,
    Array,
    Value,
    as_real,
    character_vector,
    code_of,
    describe,
    error_code,
    pack,
    unpack,
)
from gausscompat.runtime.workspace import Workspace

_MARK = 10001
_SCALAR = 1
_MATRIX = 2
_SYMMETRIC = 3
_STRING = 13
_HEAD = 5  # an entry starts with its payload's length, its name, its rows, its columns and its kind


class _Entry(NamedTuple):
    name: str
    cells: Array

    def is_named(self, name: str) -> bool:
        return self.name.upper() == unpack(pack(name)).upper()

    @property
    def value(self) -> Value:
        rows, columns, kind = self.cells[2:_HEAD].astype(int)
        payload = self.cells[_HEAD:].copy()
        if kind == _STRING:
            return from_bytes(payload.tobytes()[:rows])
        if kind not in (_SCALAR, _MATRIX, _SYMMETRIC):
            raise GaussError(Fault.UNSUPPORTED, f"this entry of the buffer is of kind {kind}", subject=self.name)
        return xpnd(payload) if kind == _SYMMETRIC else payload.reshape(rows, columns)


def _entries(buffer: Value) -> Iterator[_Entry]:
    """The entries of a buffer; any 1x1 value is an empty one."""
    if not isinstance(buffer, np.ndarray) or not buffer.size:
        return
    cells = np.ravel(buffer)
    if code_of(cells.item(0)) != _MARK:
        raise GaussError(Fault.TYPE, f"a buffer made by vput is needed, not {describe(buffer)}")
    start = 1
    while start < len(cells):
        if not 0 <= cells[start] <= len(cells) - start - _HEAD:
            raise GaussError(Fault.ARGUMENT, f"the buffer is damaged at element {start + 1}")
        end = start + _HEAD + int(cells[start])
        yield _Entry(unpack(cells[start + 1]), cells[start:end])
        start = end


def _without(buffer: Value, name: str) -> list[Array]:
    return [
        np.array([error_code(_MARK)]),
        *(entry.cells for entry in _entries(buffer) if not entry.is_named(name)),
    ]


@builtin
def vput(buffer: Value, x: Value, name: str) -> Array:
    """The buffer with x stored under a name, of which 8 characters count."""
    if isinstance(x, str):
        text = to_bytes(x)
        payload = np.frombuffer(text + bytes(8 - len(text) % 8))
        head = (len(text), 1, _STRING)
    else:
        matrix = as_real(x)
        payload = matrix.ravel()
        head = (len(matrix), matrix.shape[1], _SCALAR if matrix.size == 1 else _MATRIX)
    return np.concatenate([*_without(buffer, name), [len(payload), pack(name), *head], payload])


@builtin
def vread(ws: Workspace, buffer: Value, name: str) -> Value:
    """What a buffer holds under a name; error code 1 under `trap 1` if it holds nothing."""
    for entry in _entries(buffer):
        if entry.is_named(name):
            return entry.value
    names = [entry.name for entry in _entries(buffer)]
    detail = suggestion(name, names) or f"the buffer holds {', '.join(names) or 'nothing'}"
    return ws.trapped(1, GaussError(Fault.UNDEFINED, detail, subject=name))


@builtin
def vget(ws: Workspace, buffer: Value, name: str) -> tuple[Value, Array]:
    """What a buffer holds under a name, and the buffer without it."""
    return vread(ws, buffer, name), np.concatenate(_without(buffer, name))


@builtin
def vnamecv(buffer: Value) -> Value:
    """The names in a buffer, as a character vector."""
    names = [entry.name for entry in _entries(buffer)]
    return character_vector(names) if names else MISSING


@builtin
def vtypecv(buffer: Value) -> Value:
    """The type of each entry of a buffer: 6 for a matrix and 13 for a string."""
    return [13 if entry.cells[4] == _STRING else 6 for entry in _entries(buffer)] or MISSING


@builtin
def vlist(ws: Workspace, buffer: Value) -> None:
    """Print the name and size of each entry of a buffer."""
    for entry in _entries(buffer):
        rows, columns, kind = entry.cells[2:_HEAD].astype(int)
        size = f"{rows} char string" if kind == _STRING else f"{rows}x{columns} matrix"
        ws.console.write(f"{entry.name:<8}  {size}\n")
