"""Reading, assigning and appending parts of matrices in compiled code."""

from __future__ import annotations

from collections.abc import Callable
from types import EllipsisType
from typing import NamedTuple, TypeAlias

from gausscompat.native import guesses
from gausscompat.native.arena import Header
from gausscompat.native.blocks import Block, Cells, Matrix, dense, guess_at, is_scalar, is_small
from gausscompat.native.ir import UNROLLED, Unsupported
from gausscompat.native.matrices import SHAPE, Builder, resized
from gausscompat.native.operands import Int, Size, same, sample

INDEX = "an index is out of range"


class Range(NamedTuple):
    start: Matrix
    stop: Matrix

    def extent(self, code: Builder, size: Size) -> tuple[Size, Size, Size]:
        """Its length, its first place counted from 0, and its direction."""
        start, stop = code.number(self.start), code.number(self.stop)
        first, last = code.whole(start, 1, size, INDEX), code.whole(stop, 1, size, INDEX)
        distance = code.speculate(last - first, guesses.minus(guess_at(stop), guess_at(start)))
        if isinstance(distance, Int) and distance.sample > UNROLLED and code.assume(distance >= 0):
            return distance + 1, first - 1, 1
        step = code.select(distance >= 0, 1, -1)
        length = distance * step + 1
        if isinstance(length, Int):
            length.sample = abs(sample(distance)) + 1
        return length, first - 1, step


Position: TypeAlias = "Matrix | Range | EllipsisType | list[Position]"


class _Selection(NamedTuple):
    """How many rows or columns are chosen, and which is the nth. If they are evenly spaced, `step` says how."""

    length: Size
    nth: Callable[[Size], Size]
    step: Size | None = None


def _evenly(length: Size, first: Size, step: Size) -> _Selection:
    return _Selection(length, lambda n: first + n * step, step)


def _select(code: Builder, position: Position, size: Size) -> _Selection:
    if position is ...:
        return _evenly(size, 0, 1)
    if isinstance(position, Range):
        return _evenly(*position.extent(code, size))
    if isinstance(position, list):
        return _concatenated(code, [_select(code, item, size) for item in position])
    if is_scalar(position):
        number = position.at(0, 0)
        return _evenly(size, 0, 1) if number.literal == 0 else _evenly(1, code.whole(number, 1, size, INDEX) - 1, 1)
    numbers = code.reusable(code.detached(position))
    if not numbers.flat:
        numbers = code.copy(numbers)
    beyond = code.real(size + 1)
    code.guard(code.every(numbers, lambda number: (number >= 1.0) & (number < beyond)), INDEX)
    return _listed(numbers)


def _listed(numbers: Matrix) -> _Selection:
    flat = numbers.flat
    assert flat

    def nth(n: Size) -> Size:
        number = flat(n)
        return (number.truncated() if number.literal is None else int(number.literal)) - 1

    return _Selection(numbers.rows * numbers.cols, nth)


def _concatenated(code: Builder, parts: list[_Selection]) -> _Selection:
    length: Size = sum(part.length for part in parts)
    if is_small(length, 1):
        listed = [code.real(part.nth(n) + 1) for part in parts for n in code.range(0, part.length)]
        return _listed(Cells(len(listed), 1, listed))
    numbers = code.allocate(length, 1)
    top: Size = 0
    for part in parts:
        places = code.build(part.length, 1, lambda i, j, nth=part.nth: code.real(nth(i) + 1))  # type: ignore[misc]
        code.fill(numbers.part(top, 0, part.length, 1), places)
        top = top + part.length
    return _listed(numbers)


def _cross(code: Builder, x: Matrix, positions: list[Position]) -> tuple[_Selection, _Selection]:
    if len(positions) == 1:
        only = _evenly(1, 0, 1)
        if x.cols == 1:
            return _select(code, positions[0], x.rows), only
        code.guard(same(x.rows, 1), SHAPE)
        chosen = _select(code, positions[0], x.cols)
        code.guard((x.cols > 1) | same(chosen.length, 1), SHAPE)  # a 1x1 counts as a column
        return only, chosen
    if len(positions) != 2:
        raise Unsupported("it gives a matrix more than two indices")
    return _select(code, positions[0], x.rows), _select(code, positions[1], x.cols)


def _as_vector(code: Builder, x: Block) -> tuple[Block, bool]:
    """A vector for one index, as a row or a column. If it cannot be told which, a column, and True."""
    if (isinstance(x.rows, int) and isinstance(x.cols, int)) or x.rows == 1 or x.cols == 1:
        return x, False
    if isinstance(x.rows, int) or isinstance(x.cols, int):  # which is more than 1, so the other must be 1
        is_column = isinstance(x.rows, int)
    else:
        is_column = x.cols.sample <= x.rows.sample
        if not code.assume(same(x.cols if is_column else x.rows, 1)):
            code.guard(same(x.rows, 1) | same(x.cols, 1), SHAPE)
            step = code.select(same(x.cols, 1), x.row_step, x.col_step)
            return Block(x.rows * x.cols, 1, x.data, step, 1, x.volatile), True
    code.guard(same(x.cols if is_column else x.rows, 1), SHAPE)
    return (x.part(0, 0, x.rows, 1) if is_column else x.part(0, 0, 1, x.cols)), False


def index(code: Builder, x: Matrix, positions: list[Position]) -> Matrix:
    if not isinstance(x, Cells):
        x = code.stored(x)
    if len(positions) == 1 and isinstance(x, Block):
        vector, lies_either_way = _as_vector(code, x)
        part = _part(code, vector, positions)
        if not lies_either_way or is_scalar(part):
            return part
        block = code.stored(part)
        is_column = same(x.cols, 1)
        rows = code.select(is_column, block.rows, 1)
        cols = code.select(is_column, 1, block.rows)
        return Block(rows, cols, block.data, block.row_step, block.row_step, block.volatile)
    return _part(code, x, positions)


def _part(code: Builder, x: Matrix, positions: list[Position]) -> Matrix:
    rows, cols = _cross(code, x, positions)
    if rows.step is None or cols.step is None or is_small(rows.length, cols.length):
        return code.build(rows.length, cols.length, lambda i, j: x.at(rows.nth(i), cols.nth(j)), x, weight=1)
    return _view(code.stored(x), rows, cols)


def _view(x: Block, rows: _Selection, cols: _Selection) -> Block:
    assert rows.step is not None and cols.step is not None
    corner = x.address(rows.nth(0), cols.nth(0))
    return Block(rows.length, cols.length, corner, x.row_step * rows.step, x.col_step * cols.step, x.volatile)


def assign(code: Builder, x: Block, value: Matrix, positions: list[Position], logged: bool) -> None:
    """Write in place, noting the old elements if they must be `logged`."""
    if len(positions) == 1:
        x = _as_vector(code, x)[0]
    rows, cols = _cross(code, x, positions)
    value = code.detached(value)
    if len(positions) == 1 and not is_scalar(value):  # one index does not tell which way a vector lies
        value = value if value.rows == 1 or value.cols == 1 else _as_vector(code, code.stored(value))[0]
        if (value.rows == 1 and cols.length == 1) or (value.cols == 1 and rows.length == 1):
            value = value.transposed()
    if not is_scalar(value):
        value = _fitted(code, value, rows.length, cols.length)
    log = code.log_room(rows.length * cols.length) if logged else None

    def body() -> None:
        entry = code.register(log) if log is not None else None
        for i, j in code.places(rows.length, cols.length):
            address = x.address(rows.nth(i), cols.nth(j))
            if entry:
                entry.get().store(address)
                (entry.get() + 1).store(address.load(Int))
                entry.set(entry.get() + 2)
            address.store(value.at(i, j))

    code.tally(Header.WORK, rows.length * cols.length)
    if is_small(rows.length, cols.length):
        body()
    elif logged or rows.step is None or cols.step is None:
        code.outline(body)
    else:
        code.fill(_view(x, rows, cols), value)


def _fitted(code: Builder, value: Matrix, rows: Size, cols: Size) -> Matrix:
    """A value for a place of this size, which it must have unless it proves to be 1x1."""
    fits = same(value.rows, rows) & same(value.cols, cols)
    if fits is True or (sample(value.rows) * sample(value.cols) > UNROLLED and code.assume(fits)):
        return resized(value, 1 if value.rows == 1 else rows, 1 if value.cols == 1 else cols)
    code.guard(fits | same(value.rows, 1) & same(value.cols, 1), SHAPE)
    return code.stretched(value, rows, cols)


def append(code: Builder, x: Block, room: Size, more: Matrix) -> tuple[Block, Size]:
    """`x | more`, written after `x` if its `room`, in elements, allows; and the room that the result has.

    `x` may have no rows, and its columns then do not count.
    """
    code.guard(same(x.rows, 0) | same(x.cols, more.cols), SHAPE)
    rows = code.side(x.rows + more.rows)
    cols = more.cols
    data = code.register(x.data)
    spare = code.register(room)
    in_order = same(x.row_step, cols) & same(x.col_step, 1)
    with code.when((in_order & (rows * cols <= room)) ^ True, rarely=True):
        spare.set(rows * cols * 2)
        data.set(code.take(spare.get()))
        code.fill(dense(code.operand(x.rows), cols, data.get()), x)
        code.tally(Header.COPIED, x.rows * cols)
    whole = dense(rows, cols, data.get())
    code.fill(whole.part(x.rows, 0, more.rows, cols), more)
    return whole, spare.get()
