"""How variables pass between the ordinary path and compiled code: by a record each, in the arena.

A record's words are the state, the address, rows, columns, the two steps, and a scalar's value.
"""

from __future__ import annotations

import struct
from ctypes import c_size_t
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy import ndarray

from gausscompat.native.flow import EMPTY, SET, UNSET, Kind, Slot, is_listed
from gausscompat.native.guesses import Guess
from gausscompat.native.ir import UNROLLED, Int, Pointer, Real
from gausscompat.native.matrices import ARENA_WORDS, Block, Builder, Cells, is_scalar, scalar
from gausscompat.native.variables import Source
from gausscompat.runtime.values import REAL, Array, Value, collapse, empty

Unstable: TypeAlias = set[tuple[Source, int | None]]  # sizes, by axis, and values that have been seen to change

HEADER = 8  # words before the first record
RECORD = struct.Struct("6qd")
RECORD_WORDS = 7 + UNROLLED  # a small matrix comes back in the words after its record

_ADMIT_SCALARS = {(1, 1), (None, 1), (1, None), (None, None)}


class Arena:
    """A workspace's working memory. The system provides only the pages that are touched."""

    def __init__(self) -> None:
        words = np.empty(ARENA_WORDS)
        self.bytes = words.data.cast("B")
        self.base = address_of(words)


def _read_address(array: Array) -> int:
    """As `array.ctypes.data`, but quick: in NumPy's C interface it is the first field after the object's header."""
    return c_size_t.from_address(id(array) + object.__basicsize__).value


def _ask_address(array: Array) -> int:
    return array.ctypes.data


address_of = _read_address if _read_address(_probe := np.zeros(2)) == _ask_address(_probe) else _ask_address


def shape_of(value: Value) -> tuple[int, int] | None:
    """The shape of a real matrix, `{}` included; None for any other value."""
    if type(value) is float:
        return 1, 1
    if type(value) is ndarray and value.dtype == REAL and (value.size > 1 or value.shape == (0, 0)):
        return value.shape if value.ndim == 2 and value.flags.aligned else None
    return None


def kind_of(value: Value, source: Source, unstable: Unstable) -> Kind:
    """Only small sizes are built into the code, so a longer series needs no new code."""
    shape = shape_of(value)
    if not shape or not shape[0]:
        return Kind(None, False)
    rows, cols = (n if n <= UNROLLED and (source, axis) not in unstable else None for axis, n in enumerate(shape))
    return Kind((rows, cols), True)


@dataclass
class Port:
    """A variable that is `read` is passed in if it fits; one that is `required` must fit."""

    source: Source
    kind: Kind
    offset: int
    patched: bool
    written: bool = False
    read: bool = True
    required: bool = True

    # In compiled code

    def load(self, code: Builder, now: Value) -> Slot:
        record = code.arena + self.offset
        state = SET if self.kind.certain else record.load(Int)
        if not self.kind.shape:
            return Slot(None, state)
        if self.kind.shape == (1, 1):
            number = (record + 6).load(Real)
            number.guess = Guess.varying(number.text, now) if type(now) is float else None
            return Slot(scalar(number), state)
        rows, cols, row_step, col_step = ((record + word).load(Int) for word in range(2, 6))
        rows.sample, cols.sample = (max(n, 1) for n in shape_of(now) or (1, 1))
        shape = self.kind.shape
        block = Block(shape[0] or rows, shape[1] or cols, (record + 1).load(Pointer), row_step, col_step)
        return Slot(code.settled(block) if is_listed(shape, self.patched) else block, state, durable=True)

    def store(self, code: Builder, slot: Slot) -> None:
        record = code.arena + self.offset
        x = slot.value
        record.store(slot.state)
        if isinstance(x, Cells) and is_scalar(x):
            (record + 6).store(x.at(0, 0))
        elif isinstance(x, Cells | Block):
            if isinstance(x, Cells):
                x = code.fill(Block(x.rows, x.cols, record + 7, x.cols, 1), x.at)
            for word, field in enumerate((x.data, x.rows, x.cols, x.row_step, x.col_step), 1):
                (record + word).store(field)

    # In Python

    def pack(self, value: Value, arena: Arena) -> bool:
        """Write the record, and say whether the value fits."""
        wanted = self.kind.shape
        at = 8 * self.offset
        own = arena.base + at + 48
        if type(value) is float:
            if wanted in _ADMIT_SCALARS and (self.written or not self.patched):
                RECORD.pack_into(arena.bytes, at, SET, own, 1, 1, 0, 0, value)
                return True
        elif shape := shape_of(value):
            rows, cols = shape
            if rows and wanted and wanted[0] in (None, rows) and wanted[1] in (None, cols):
                down, across = value.strides
                RECORD.pack_into(arena.bytes, at, SET, address_of(value), rows, cols, down // 8, across // 8, 0.0)
                return True
            if not rows and not self.kind.certain:
                RECORD.pack_into(arena.bytes, at, EMPTY, own, 0, 0, 0, 0, 0.0)
                return True
        RECORD.pack_into(arena.bytes, at, UNSET, own, 0, 0, 0, 0, 0.0)
        return False

    def learn(self, value: Value, unstable: Unstable) -> None:
        shape = shape_of(value)
        wanted = self.kind.shape
        if shape and shape[0] and wanted:
            unstable.update((self.source, axis) for axis in (0, 1) if wanted[axis] not in (None, shape[axis]))

    def unpack(self, arena: Arena) -> Value:
        """The variable's new value; None if it has the one that it had."""
        state, address, rows, cols, row_step, col_step, number = RECORD.unpack_from(arena.bytes, 8 * self.offset)
        if state != SET:
            return empty() if state == EMPTY else None
        if self.kind.shape == (1, 1):
            return number
        if not 0 <= (start := address - arena.base) < len(arena.bytes):
            return None
        return collapse(ndarray((rows, cols), REAL, arena.bytes, start, (8 * row_step, 8 * col_step)).copy())
