"""Matrices in compiled code: a small one is a list of numbers, and any other lies in memory.

None is empty or complex. A scalar is a 1x1 `Cells`, though a `Block` too may prove to be 1x1.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from gausscompat.native.guesses import Guess
from gausscompat.native.ir import TYPICAL, UNROLLED, Code, Int, Pointer, Real, Register, Size, Truth, same

Matrix: TypeAlias = "Cells | Block"
Element: TypeAlias = Callable[[Size, Size], Real]

SHAPE = "a size is not as expected"
LARGE = "it works on large matrices, where NumPy is as fast"
MEMORY = "its working memory is full"
DRAWS = "its random numbers have run out"

# The arena, in words: the variables' records, the buffers' records, the log of overwritten elements, matrices.
PORTS_END = 1 << 15
LOG_START = 1 << 16
LOG_END = 1 << 20
ARENA_WORDS = 1 << 23

_MOST_WORK = 200_000  # elements or products in one operation
_ON_STACK = 256


@dataclass(frozen=True, eq=False)
class Block:
    """A `volatile` one may lie in a variable whose elements are assigned to, so it is copied to be kept."""

    rows: Size
    cols: Size
    data: Pointer
    row_step: Size
    col_step: Size
    volatile: bool = False

    def address(self, i: Size, j: Size) -> Pointer:
        return self.data + ((0 if self.rows == 1 else i * self.row_step) + (0 if self.cols == 1 else j * self.col_step))

    def at(self, i: Size, j: Size) -> Real:
        return self.address(i, j).load(Real)

    def put(self, i: Size, j: Size, value: Real | float) -> None:
        self.address(i, j).store(value)

    def transposed(self) -> Block:
        return Block(self.cols, self.rows, self.data, self.col_step, self.row_step, self.volatile)

    def in_memory(self) -> Block:
        return self


class Cells:
    """Its elements by rows. They are stored, where it was made, only if a varying index comes to need that."""

    def __init__(self, rows: int, cols: int, cells: list[Real]) -> None:
        self.rows = rows
        self.cols = cols
        self.cells = cells
        self._code = cells[0].code
        self._gap = self._code.gap()
        self._block: Block | None = None

    def at(self, i: Size, j: Size) -> Real:
        i, j = 0 if self.rows == 1 else i, 0 if self.cols == 1 else j
        if isinstance(i, int) and isinstance(j, int):
            return self.cells[i * self.cols + j]
        return self.in_memory().at(i, j)

    def transposed(self) -> Cells:
        return Cells(self.cols, self.rows, [self.at(i, j) for j in range(self.cols) for i in range(self.rows)])

    def in_memory(self) -> Block:
        if not self._block:
            self._block = Block(self.rows, self.cols, self._code.local(len(self.cells)), self.cols, 1)
            with self._code.writing(self._gap):
                for n, cell in enumerate(self.cells):
                    (self._block.data + n).store(cell)
        return self._block


def scalar(value: Real) -> Cells:
    return Cells(1, 1, [value])


def is_scalar(x: Matrix) -> bool:
    """Whether it is known to be 1x1."""
    return x.rows == 1 and x.cols == 1


def is_small(rows: Any, cols: Any) -> bool:
    return isinstance(rows, int) and isinstance(cols, int) and rows * cols <= UNROLLED


def guess_at(x: Real) -> Guess:
    return x.guess or Guess.varying(x.text, TYPICAL)


class Builder(Code):
    """Code that makes matrices.

    Each instruction that makes a `Block` owns a buffer, which it uses again when it next runs. So a
    `Block` that must outlive a step of a loop is copied there; see `flow.Home`.
    """

    def __init__(self) -> None:
        super().__init__()
        self.arena = Pointer(self, "%arena")
        self.pinned: set[Any] = set()  # the inputs whose values were guessed to stay as they are
        self.overhead = 0.0  # what the ordinary path would spend on calls for the code so far, in nanoseconds
        self.bulk = Register(self, Int)  # the elements worked on in loops
        self.drawn = Register(self, Int)  # the random numbers used
        self.draws: set[str] = set()  # the built-ins that use them
        self._buffers = 0
        self._taken = Register(self, Int)
        self._logged = Register(self, Int)

    # Numbers

    def number(self, x: Matrix) -> Real:
        self.guard(same(x.rows, 1) & same(x.cols, 1), SHAPE)
        return x.at(0, 0)

    def speculate(self, value: Size, guess: Guess | None) -> Size:
        """A whole number as a constant, if it is small and seems never to change."""
        if isinstance(value, int) or not guess or not guess.fixed or abs(guess.sample) > UNROLLED:
            return value
        self.pinned |= guess.sources
        self.guard(same(value, int(guess.sample)), SHAPE)
        return int(guess.sample)

    def whole(self, x: Real, least: int, most: Size = 1 << 30, reason: str = SHAPE) -> Size:
        """A number truncated, which must lie in a range."""
        if x.literal is not None and least <= x.literal <= 1 << 30:
            self.guard(int(x.literal) <= most, reason)
            return int(x.literal)
        self.guard((x >= float(least)) & (x < self.real(most + 1)), reason)
        return x.truncated()

    def count(self, x: Matrix, least: int = 1) -> Size:
        """An argument that is a size."""
        number = self.number(x)
        known = self.speculate(self.whole(number, least), number.guess)
        self.guard(not isinstance(known, int) or known >= least, SHAPE)
        return known

    def agreed(self, a: Size, b: Size) -> Size:
        """The size that two must share."""
        self.guard(same(a, b), SHAPE)
        return a if isinstance(a, int) else b

    # Loops

    def limit(self, work: Size) -> None:
        """Count an operation's work, and leave it to NumPy if there is much."""
        self.guard(work <= _MOST_WORK, LARGE)
        if not is_small(work, 1):
            self.bulk.set(self.bulk.get() + work)

    def places(self, rows: Size, cols: Size) -> Iterator[tuple[Size, Size]]:
        most = UNROLLED if is_small(rows, cols) else 1
        for i in self.range(0, rows, most):
            for j in self.range(0, cols, most):
                yield i, j

    def fold(self, count: Size, first: Any, step: Callable[[Any, Size], Any], start: Size = 0) -> Any:
        """`step(... step(step(first, start), start + 1) ..., count - 1)`."""
        if isinstance(start, int) and is_small(count, 1):
            for n in self.range(start, count):
                first = step(first, n)
            return first
        total = self.register(first)
        for n in self.range(start, count):
            total.set(step(total.get(), n))
        return total.get()

    def total(self, count: Size, term: Callable[[Size], Real]) -> Real:
        return self.fold(count, self.operand(0.0), lambda so_far, n: so_far + term(n))

    def every(self, rows: Size, cols: Size, test: Callable[[Size, Size], Truth]) -> Truth:
        self.limit(rows * cols)
        return self.fold(rows, True, lambda held, i: self.fold(cols, held, lambda so_far, j: so_far & test(i, j)))

    # Memory

    def take(self, words: Size) -> Pointer:
        """Memory that nothing else will use."""
        start = self._taken.get()
        self.guard(start + words <= ARENA_WORDS - LOG_END, MEMORY)
        self._taken.set(start + words)
        return self.arena + (start + LOG_END)

    def buffer(self) -> Pointer:
        """The record of a buffer that can grow: its address and its length."""
        self._buffers += 1
        with self.writing(self.entry):  # not on the stack, where LLVM would spend long keeping it in registers
            record = self.arena + (LOG_START - 2 * self._buffers)
            record.store(0)
            (record + 1).store(0)
        return record

    def reserve(self, buffer: Pointer, rows: Size, cols: Size) -> Block:
        words = rows * cols
        self.limit(words)
        with self.when((buffer + 1).load(Int) < words, rarely=True):
            buffer.store(self.take(words * 2))
            (buffer + 1).store(words * 2)
        return Block(rows, cols, buffer.load(Pointer), cols, 1)

    def allocate(self, rows: Size, cols: Size) -> Block:
        if isinstance(rows, int) and isinstance(cols, int) and rows * cols <= _ON_STACK:
            return Block(rows, cols, self.local(rows * cols), cols, 1)
        return self.reserve(self.buffer(), rows, cols)

    def fill(self, block: Block, element: Element) -> Block:
        for i, j in self.places(block.rows, block.cols):
            block.put(i, j, element(i, j))
        return block

    def build(self, rows: Size, cols: Size, element: Element) -> Matrix:
        if isinstance(rows, int) and isinstance(cols, int) and is_small(rows, cols):
            return Cells(rows, cols, [self.operand(element(i, j)) for i, j in self.places(rows, cols)])
        return self.fill(self.allocate(rows, cols), element)

    def copy(self, x: Matrix) -> Block:
        return self.fill(self.allocate(x.rows, x.cols), x.at)

    def settled(self, x: Matrix) -> Matrix:
        """As `Cells`, if it is small."""
        return self.build(x.rows, x.cols, x.at) if isinstance(x, Block) and is_small(x.rows, x.cols) else x

    def detached(self, x: Matrix) -> Matrix:
        """With elements that no assignment can change."""
        return self.build(x.rows, x.cols, x.at) if isinstance(x, Block) and x.volatile else x

    def stretched(self, x: Matrix, rows: Size, cols: Size) -> Matrix:
        """With a size that proves to be 1 repeating, as one known to be 1 always does."""
        if isinstance(x, Block):
            if isinstance(x.rows, Int) and x.rows is not rows:
                x = replace(x, row_step=self.select(same(x.rows, 1), 0, x.row_step))
            if isinstance(x.cols, Int) and x.cols is not cols:
                x = replace(x, col_step=self.select(same(x.cols, 1), 0, x.col_step))
        return x

    def broadcast(self, *operands: Matrix) -> tuple[Size, Size, list[Matrix]]:
        """The size of an element-by-element result, and operands that can be read at each of its places."""
        rows: Size = 1
        cols: Size = 1
        for x in operands:
            rows, cols = self._wider(rows, x.rows), self._wider(cols, x.cols)
        return rows, cols, [self.stretched(x, rows, cols) for x in operands]

    def _wider(self, a: Size, b: Size) -> Size:
        if a == 1 or b == 1 or a == b:
            return b if a == 1 else a
        self.guard(same(a, b) | same(a, 1) | same(b, 1), SHAPE)
        return a if isinstance(a, int) else b if isinstance(b, int) else self.select(a > b, a, b)

    def map(self, function: Callable[..., Real], *operands: Matrix) -> Matrix:
        rows, cols, parts = self.broadcast(*operands)
        return self.build(rows, cols, lambda i, j: function(*(x.at(i, j) for x in parts)))

    # The log, by which a step that gives up is undone

    def log(self, address: Pointer) -> None:
        used = self._logged.get()
        self.guard(used < LOG_END - LOG_START, MEMORY)
        entry = self.arena + (used + LOG_START)
        entry.store(address)
        (entry + 1).store(address.load(Int))
        self._logged.set(used + 2)

    def commit(self) -> None:
        self._logged.set(0)

    def undo(self) -> None:
        used = self._logged.get()
        for n in self.range(0, used // 2):
            entry = self.arena + (used - n * 2 + (LOG_START - 2))
            entry.load(Pointer).store((entry + 1).load(Int))
