"""Reading, assigning and appending parts of matrices in compiled code."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from types import EllipsisType
from typing import NamedTuple, TypeAlias

from gausscompat.native import guesses
from gausscompat.native.ir import UNROLLED, Size, Unsupported, same
from gausscompat.native.matrices import SHAPE, Block, Builder, Cells, Matrix, guess_at, is_scalar, is_small

INDEX = "an index is out of range"


class Range(NamedTuple):
    start: Matrix
    stop: Matrix

    def extent(self, code: Builder, size: Size) -> tuple[Size, Size, Size]:
        """Its length, its first place counted from 0, and its direction."""
        start, stop = code.number(self.start), code.number(self.stop)
        first, last = code.whole(start, 1, size, INDEX), code.whole(stop, 1, size, INDEX)
        distance = code.speculate(last - first, guesses.minus(guess_at(stop), guess_at(start)))
        step = code.select(distance >= 0, 1, -1)
        return distance * step + 1, first - 1, step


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
        parts = [_select(code, item, size) for item in position]
        if not all(isinstance(part.length, int) and part.length <= UNROLLED for part in parts):
            raise Unsupported("it lists long ranges in an index")
        listed = [code.real(part.nth(n) + 1) for part in parts for n in code.range(0, part.length)]
        position = Cells(len(listed), 1, listed)
    if is_scalar(position):
        number = position.at(0, 0)
        return _evenly(size, 0, 1) if number.literal == 0 else _evenly(1, code.whole(number, 1, size, INDEX) - 1, 1)
    numbers = code.detached(position)
    code.limit(length := numbers.rows * numbers.cols)
    return _Selection(length, lambda n: code.whole(numbers.at(n // numbers.cols, n % numbers.cols), 1, size, INDEX) - 1)


def _cross(code: Builder, x: Matrix, positions: list[Position]) -> tuple[_Selection, _Selection]:
    if len(positions) == 1:
        # A vector whose sizes both vary is taken for a column.
        is_row = x.cols != 1 and (x.rows == 1 or isinstance(x.cols, int))
        code.guard(same(x.rows if is_row else x.cols, 1), SHAPE)
        chosen = _select(code, positions[0], x.cols if is_row else x.rows)
        if is_row:  # a 1x1 counts as a column
            code.guard((x.cols > 1) | same(chosen.length, 1), SHAPE)
        return (_evenly(1, 0, 1), chosen) if is_row else (chosen, _evenly(1, 0, 1))
    if len(positions) != 2:
        raise Unsupported("it indexes an N-dimensional array")
    return _select(code, positions[0], x.rows), _select(code, positions[1], x.cols)


def index(code: Builder, x: Matrix, positions: list[Position]) -> Matrix:
    rows, cols = _cross(code, x, positions)
    if rows.step is None or cols.step is None or is_small(rows.length, cols.length):
        return code.build(rows.length, cols.length, lambda i, j: x.at(rows.nth(i), cols.nth(j)))
    x = x.in_memory()
    corner = x.address(rows.nth(0), cols.nth(0))
    return Block(rows.length, cols.length, corner, x.row_step * rows.step, x.col_step * cols.step, x.volatile)


def assign(code: Builder, x: Block, value: Matrix, positions: list[Position], logged: bool) -> None:
    """Write in place, noting the old elements if they must be `logged`."""
    rows, cols = _cross(code, x, positions)
    value = code.detached(value)
    if len(positions) == 1 and ((value.rows == 1 and cols.length == 1) or (value.cols == 1 and rows.length == 1)):
        value = value.transposed()
    if not is_scalar(value):
        fits = same(value.rows, rows.length) & same(value.cols, cols.length)
        code.guard(fits | same(value.rows, 1) & same(value.cols, 1), SHAPE)
        value = code.stretched(value, rows.length, cols.length)
    code.limit(rows.length * cols.length)
    for i, j in code.places(rows.length, cols.length):
        address = x.address(rows.nth(i), cols.nth(j))
        if logged:
            code.log(address)
        address.store(value.at(i, j))


def append(code: Builder, x: Block, room: Size, more: Matrix) -> tuple[Block, Size]:
    """`x | more`, written after `x` if its `room`, in elements, allows; and the room that the result has.

    `x` may have no rows, and its columns then do not count.
    """
    code.guard(same(x.rows, 0) | same(x.cols, more.cols), SHAPE)
    rows, cols = x.rows + more.rows, more.cols
    data = code.register(x.data)
    spare = code.register(room)
    in_order = same(x.row_step, cols) & same(x.col_step, 1)
    with code.when((in_order & (rows * cols <= room)) ^ True, rarely=True):
        spare.set(rows * cols * 2)
        data.set(code.take(spare.get()))
        effort = code.effort
        code.fill(Block(code.operand(x.rows), cols, data.get(), cols, 1), x.at)
        code.bulk.set(code.bulk.get() + x.rows * cols)
        code.effort = effort  # moving is rare
    whole = Block(rows, cols, data.get(), cols, 1)
    code.limit(more.rows * cols)
    code.fill(replace(whole, rows=more.rows, data=whole.address(x.rows, 0)), more.at)
    return whole, spare.get()
