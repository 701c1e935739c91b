"""The three forms of a matrix in compiled code. None is empty or complex.

| Form      | What it is                                    | Used for                                        |
|-----------|-----------------------------------------------|-------------------------------------------------|
| `Cells`   | A list of numbers, in registers               | Scalars, and small matrices of known size       |
| `Block`   | An address, two sizes and two steps           | Any other matrix that a variable holds          |
| `Formula` | A rule for each element, not yet carried out  | Results within an expression, which thus fuse   |

A scalar is a 1x1 `Cells`, though a matrix of run-time size may also prove to be 1x1.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

from gausscompat.native.guesses import Guess
from gausscompat.native.ir import UNROLLED
from gausscompat.native.operands import TYPICAL, Pointer, Real, Size, sample

Element: TypeAlias = Callable[[Size, Size], Real]


class Buffer(NamedTuple):
    """Memory that one instruction owns, and uses again when it next runs."""

    record: Pointer  # of its address and its length
    birth: int  # by the code's clock


@dataclass(frozen=True, eq=False)
class Block:
    """A `volatile` one may lie in a variable whose elements are assigned to, so it is copied to be kept."""

    rows: Size
    cols: Size
    data: Pointer
    row_step: Size
    col_step: Size
    volatile: bool = False
    buffer: Buffer | None = None  # that it lies in, if that is known

    weight = 0

    @property
    def fields(self) -> list[Any]:
        return [self.rows, self.cols, self.data, self.row_step, self.col_step]

    @property
    def is_dense(self) -> bool:
        """Whether it is known to lie by rows, with no gaps."""
        return (self.cols == 1 or self.col_step == 1) and (self.rows == 1 or self.row_step == self.cols)

    @property
    def by_columns(self) -> bool:
        """Whether it is known to be quicker to read down each column than along each row."""
        return self.row_step == 1 and self.col_step != 1

    @property
    def flat(self) -> Callable[[Size], Real] | None:
        """The element at a position counted by rows, if no division is needed to find it."""
        if self.rows == 1 or self.cols == 1:
            return lambda n: self.at(n, n)
        return (lambda n: (self.data + n).load(Real)) if self.is_dense else None

    def address(self, i: Size, j: Size) -> Pointer:
        return self.data + ((0 if self.rows == 1 else i * self.row_step) + (0 if self.cols == 1 else j * self.col_step))

    def at(self, i: Size, j: Size) -> Real:
        return self.address(i, j).load(Real)

    def put(self, i: Size, j: Size, value: Real | float) -> None:
        self.address(i, j).store(value)

    def transposed(self) -> Block:
        return Block(self.cols, self.rows, self.data, self.col_step, self.row_step, self.volatile, self.buffer)

    def part(self, top: Size, left: Size, rows: Size, cols: Size) -> Block:
        return Block(rows, cols, self.address(top, left), self.row_step, self.col_step, self.volatile)


def dense(rows: Size, cols: Size, data: Pointer) -> Block:
    return Block(rows, cols, data, cols, 1)


class Cells:
    """Its elements by rows. They are stored, where it was made, only if a varying index comes to need that."""

    volatile = False
    by_columns = False
    weight = 0

    def __init__(self, rows: int, cols: int, cells: list[Real]) -> None:
        self.rows = rows
        self.cols = cols
        self.cells = cells
        self._code = cells[0].code
        self._gap = self._code.gap()
        self._function = self._code.function
        self._block: Block | None = None

    def at(self, i: Size, j: Size) -> Real:
        i, j = 0 if self.rows == 1 else i, 0 if self.cols == 1 else j
        if isinstance(i, int) and isinstance(j, int):
            return self.cells[i * self.cols + j]
        return self.in_memory().at(i, j)

    def flat(self, n: Size) -> Real:
        if len(self.cells) == 1:
            return self.cells[0]
        return self.cells[n] if isinstance(n, int) else (self.in_memory().data + n).load(Real)

    def transposed(self) -> Cells:
        return Cells(self.cols, self.rows, [self.at(i, j) for j in range(self.cols) for i in range(self.rows)])

    def in_memory(self) -> Block:
        if not self._block:
            with self._code.writing(self._gap, self._function):
                self._block = dense(self.rows, self.cols, self._code.array(self.cells))
        return self._block


@dataclass(frozen=True, eq=False)
class Formula:
    """Its `element` may be written into a loop any number of times, or never. So it has no guard and no effect."""

    rows: Size
    cols: Size
    element: Element
    volatile: bool = False
    weight: int = 0  # the operations in each element
    flat: Callable[[Size], Real] | None = None  # as a `Block`'s
    by_columns: bool = False
    may_be_empty: bool = False  # only a variable that is being joined to others

    def at(self, i: Size, j: Size) -> Real:
        return self.element(0 if self.rows == 1 else i, 0 if self.cols == 1 else j)

    def transposed(self) -> Formula:
        flat = self.flat if self.rows == 1 or self.cols == 1 else None
        turned = replace(self, rows=self.cols, cols=self.rows, by_columns=not self.by_columns)
        return replace(turned, element=lambda i, j: self.at(j, i), flat=flat)


Matrix: TypeAlias = Cells | Block | Formula


def scalar(value: Real) -> Cells:
    return Cells(1, 1, [value])


def is_scalar(x: Matrix) -> bool:
    """Whether it is known to be 1x1."""
    return x.rows == 1 and x.cols == 1


def may_be_scalar(x: Matrix) -> bool:
    return all(size == 1 or not isinstance(size, int) for size in (x.rows, x.cols))


def is_small(rows: Any, cols: Any) -> bool:
    return isinstance(rows, int) and isinstance(cols, int) and rows * cols <= UNROLLED


def likely_size(x: Matrix) -> int:
    return sample(x.rows) * sample(x.cols)


def guess_at(x: Real) -> Guess:
    return x.guess or Guess.varying(x.text, TYPICAL)
