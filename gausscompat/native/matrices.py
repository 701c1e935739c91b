"""Code that makes matrices: their sizes, their memory, and the loops that fill them."""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from gausscompat.native import memory
from gausscompat.native.arena import BUFFERS, HEAP, LOG, SCRATCH_BUFFERS, Header
from gausscompat.native.blocks import (
    Block,
    Buffer,
    Cells,
    Element,
    Formula,
    Matrix,
    dense,
    is_scalar,
    is_small,
    likely_size,
)
from gausscompat.native.guesses import Guess
from gausscompat.native.ir import UNROLLED, Code, Unsupported
from gausscompat.native.operands import Int, Pointer, Real, Register, Size, Truth, same, sample

SHAPE = "a size is not as expected"
MEMORY = "its working memory is full"
DRAWS = "its random numbers have run out"
_PASSED_ON = "a subroutine has given up"

LONGEST = 1 << 30  # of a side, so that no product of two overflows
NARROW = 8  # a side of known length up to this is unrolled within the loop over the other

_ON_STACK = 256
_FEWEST_VECTORISED = 48  # elements; for fewer, LLVM's optimiser takes longer than it saves
_HEAVIEST = 48  # the most operations that are fused into one element
_ELEMENT_NS = 0.5  # what NumPy spends on an element of a temporary, and fusion saves
_NARROW_ELEMENT_NS = 2.0  # and where it broadcasts along a short axis


class Assumption(NamedTuple):
    """What the code takes for granted at one place in the program. If it fails, the loop is compiled without it."""

    site: Hashable

    def __str__(self) -> str:
        return SHAPE


class Builder(Code):
    """Each instruction that stores a matrix owns a buffer, which it uses again when it next runs.

    So a `Block` that must outlive a step of a loop moves out of it there; see `flow.Home`.
    """

    def __init__(self, distrusted: Container[Hashable], inverts_normals: bool) -> None:
        super().__init__()
        self.arena = self.parameter(Pointer, "%arena")
        self.site: Hashable = None  # the operation that is being translated
        self.pinned: set[Any] = set()  # the inputs whose values were guessed to stay as they are
        self.overhead = 0.0  # what the code so far saves over the ordinary path, in nanoseconds
        self.weighted = 0.0  # the same for a step of the outermost loop, with its inner loops' steps
        self.repeats = 1  # how often the code that is being written is taken to run in such a step
        self.reasons: list[Hashable] = []  # for giving up. A function returns a position here, from 1; or else 0
        self.drawn = Register(self, Int)  # the random numbers used
        self.drawn_from_lcg = Register(self, Int)
        self.draws = False  # whether the code reads uniforms that the stream has made ahead
        self.inverts_normals = inverts_normals  # as the stream does
        self.works_in_bulk = False
        self._distrusted = distrusted
        self._buffers = SCRATCH_BUFFERS
        self._logged = Register(self, Int)

    # Numbers

    def number(self, x: Matrix) -> Real:
        self.guard(same(x.rows, 1) & same(x.cols, 1), SHAPE)
        return x.at(0, 0)

    @property
    def is_trusted(self) -> bool:
        """Whether no assumption has failed at this site."""
        return Assumption(self.site) not in self._distrusted and Assumption(None) not in self._distrusted

    def assume(self, test: Truth) -> bool:
        """Guard what is likely, if that has not failed here before. Returns whether the code may rely on it."""
        if isinstance(test, bool):
            return test
        if self.is_trusted:
            self.guard(test, Assumption(self.site))
        return self.is_trusted

    def speculate(self, value: Size, guess: Guess | None) -> Size:
        """A whole number as a constant, if it is small and seems never to change."""
        if isinstance(value, int) or not guess or not guess.fixed or abs(guess.sample) > UNROLLED:
            return value
        self.pinned |= guess.sources
        self.guard(same(value, int(guess.sample)), SHAPE)
        return int(guess.sample)

    def whole(self, x: Real, least: int, most: Size = LONGEST, reason: str = SHAPE) -> Size:
        """A number truncated, which must lie in a range."""
        if x.literal is not None and least <= x.literal <= LONGEST:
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

    def side(self, length: Size) -> Size:
        """A product of sizes, as a size."""
        self.guard(length <= LONGEST, MEMORY)
        return length

    # Loops

    def tally(self, word: Header, elements: Size) -> None:
        if not is_small(elements, 1):
            self.works_in_bulk = True
            (self.arena + word).increase(elements)

    def places(self, rows: Size, cols: Size) -> Iterator[tuple[Size, Size]]:
        """Each place in a matrix. The loop over a long side is the inner one, so that it can be vectorised."""
        if is_small(rows, cols):
            yield from ((i, j) for i in self.range(0, rows) for j in self.range(0, cols))
        elif is_small(cols, 1) and sample(cols) <= NARROW:
            yield from ((i, j) for i in self.range(0, rows, 1) for j in self.range(0, cols))
        elif (is_small(rows, 1) and sample(rows) <= NARROW) or sample(cols) < NARROW < sample(rows):
            for j in self.range(0, cols, 1):
                yield from ((i, j) for i in self.range(0, rows, NARROW))
        else:
            yield from ((i, j) for i in self.range(0, rows, 1) for j in self.range(0, cols, 1))

    def loops(self, x: Matrix, body: Callable[[], Any]) -> Any:
        """Write loops over a matrix: in line if it is small, and vectorised if it is likely to be large."""
        if is_small(x.rows, x.cols):
            return body()
        return self.outline(body, vectorised=likely_size(x) >= _FEWEST_VECTORISED)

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

    def every(self, x: Matrix, test: Callable[[Real], Truth]) -> Truth:
        def body() -> Truth:
            if isinstance(x, Cells):
                return self.fold(len(x.cells), first=True, step=lambda held, n: held & test(x.flat(n)))
            held = self.register(value=True)
            for element in self._elements(x):
                held.set(held.get() & test(element))
            return held.get()

        if not isinstance(x, Cells):
            self.tally(Header.WORK, self.side(x.rows * x.cols))
        return self.loops(x, body)

    def _elements(self, x: Matrix) -> Iterator[Real]:
        if flat := x.flat:
            return map(flat, self.range(0, x.rows * x.cols))
        return (x.at(i, j) for i, j in self.places(x.rows, x.cols))

    # Memory

    def take(self, words: Size) -> Pointer:
        """Memory that nothing else will use."""
        return self.obtained(memory.take(self, self.arena, words))

    def buffer(self, count: int = 1) -> Buffer:
        """A new buffer, or the first of several whose records are adjacent."""
        first = self._buffers
        self._buffers += count
        if BUFFERS + 2 * self._buffers > LOG:
            raise Unsupported("it is too long")
        with self.at_entry():  # not on the stack, where LLVM would spend long keeping it in registers
            record = self.arena + (BUFFERS + 2 * first)
        return Buffer(record, self.clock)

    def clear_buffers(self) -> None:
        """Have every buffer start empty."""
        with self.at_entry():
            self.clear(self.arena + BUFFERS, 2 * self._buffers)

    def reserve(self, record: Pointer, rows: Size, cols: Size) -> Block:
        self.works_in_bulk = True
        return dense(rows, cols, self.obtained(memory.reserve(self, self.arena, record, rows * cols)))

    def obtained(self, data: Pointer) -> Pointer:
        self.guard(data.is_set(), MEMORY)
        return data

    def allocate(self, rows: Size, cols: Size) -> Block:
        if isinstance(rows, int) and isinstance(cols, int) and rows * cols <= _ON_STACK:
            return dense(rows, cols, self.local(rows * cols))
        buffer = self.buffer()
        return replace(self.reserve(buffer.record, rows, cols), buffer=buffer)

    def fill(self, block: Block, x: Matrix) -> Block:
        """Store a matrix of the block's size, or a scalar in every place."""

        def body() -> None:
            if block.is_dense and (flat := x.flat):
                for n in self.range(0, block.rows * block.cols):
                    (block.data + n).store(flat(n))
            else:
                for i, j in self.places(block.rows, block.cols):
                    block.put(i, j, x.at(i, j))

        if isinstance(x, Block) and not is_scalar(x) and not is_small(block.rows, block.cols):
            down = 0 if x.rows == 1 else x.row_step
            across = 0 if x.cols == 1 else x.col_step
            memory.copy(self, block, Block(block.rows, block.cols, x.data, down, across))
        else:
            self.loops(block, body)
        return block

    def copy(self, x: Matrix) -> Block:
        return self.fill(self.allocate(x.rows, x.cols), x)

    def private_copy(self, x: Matrix) -> Block:
        """A copy that the ordinary path might not make, so it counts against the gain."""
        if isinstance(x, Block):
            self.tally(Header.COPIED, x.rows * x.cols)
        return self.copy(x)

    def stored(self, x: Matrix) -> Block:
        """In memory."""
        return x if isinstance(x, Block) else x.in_memory() if isinstance(x, Cells) else self.copy(x)

    def settled(self, x: Matrix) -> Cells | Block:
        """As a variable holds it: worked out, and as `Cells` if it is small."""
        if isinstance(x, Cells):
            return x
        return self.listed(x.rows, x.cols, x.at) if is_small(x.rows, x.cols) else self.stored(x)

    def detached(self, x: Matrix) -> Matrix:
        """With elements that no assignment can change."""
        if not x.volatile:
            return x
        return self.settled(x) if is_small(x.rows, x.cols) else self.private_copy(x)

    def reusable(self, x: Matrix) -> Matrix:
        """With elements that are cheap to read many times."""
        return self.stored(x) if x.weight else x

    # Formulas

    def listed(self, rows: Any, cols: Any, element: Element) -> Cells:
        return Cells(rows, cols, [self.operand(element(i, j)) for i in range(rows) for j in range(cols)])

    def build(
        self, rows: Size, cols: Size, element: Element, *operands: Matrix, weight: int = 0, flat: Any = None
    ) -> Matrix:
        """The matrix whose elements these are, given that each reads the operands once and does `weight` more."""
        if is_small(rows, cols):
            return self.listed(rows, cols, element)
        is_narrow = flat is None and min(sample(rows), sample(cols)) in range(2, NARROW)
        self.overhead += sample(rows) * sample(cols) * (_NARROW_ELEMENT_NS if is_narrow else _ELEMENT_NS)
        if flat is None and (rows == 1 or cols == 1):
            flat = _along(element, rows == 1)
        weight += sum(x.weight for x in operands)
        by_columns = any(x.by_columns for x in operands if x.rows != 1 and x.cols != 1)
        formula = Formula(rows, cols, element, any(x.volatile for x in operands), weight, flat, by_columns)
        return self.copy(formula) if weight > _HEAVIEST else formula

    def map(self, function: Callable[..., Real], *operands: Matrix) -> Matrix:
        """An element-by-element operation, which must have no guard."""
        rows, cols, parts = self.broadcast(*operands)
        flats: list[Any] = [x.flat if is_scalar(x) or (x.rows, x.cols) == (rows, cols) else None for x in parts]
        flat = (lambda n: function(*(each(n) for each in flats))) if all(flats) else None
        return self.build(rows, cols, lambda i, j: function(*(x.at(i, j) for x in parts)), *parts, weight=1, flat=flat)

    def broadcast(self, *operands: Matrix) -> tuple[Size, Size, list[Matrix]]:
        """The size of an element-by-element result, and operands that can be read at each of its places."""
        rows, rows_agree = self._widest([x.rows for x in operands])
        cols, cols_agree = self._widest([x.cols for x in operands])
        parts = []
        for x in operands:
            if (x.rows == 1 and rows != 1) or (x.cols == 1 and cols != 1):
                x = self.reusable(x)
            height = rows if rows_agree and x.rows != 1 else x.rows
            width = cols if cols_agree and x.cols != 1 else x.cols
            parts.append(self.stretched(resized(x, height, width), rows, cols))
        return rows, cols, parts

    def _widest(self, sizes: list[Size]) -> tuple[Size, bool]:
        """The length of a side, and whether every size that is not known to be 1 has that length."""
        widest: Size = 1
        agree = True
        for size in sizes:
            if widest == 1 or size == 1 or size == widest:
                widest = size if widest == 1 else widest
                continue
            # A long side seldom proves to be 1, and to allow for that would keep its loop from being vectorised.
            if agree and min(sample(widest), sample(size)) > UNROLLED and self.assume(same(widest, size)):
                widest = widest if isinstance(widest, int) else size
                continue
            agree = False
            self.guard(same(widest, size) | same(widest, 1) | same(size, 1), SHAPE)
            if not isinstance(widest, int):
                widest = size if isinstance(size, int) else self.select(widest > size, widest, size)
        return widest, agree

    def stretched(self, x: Matrix, rows: Size, cols: Size) -> Matrix:
        """With a size that proves to be 1 repeating, as one known to be 1 always does."""
        down = self.select(same(x.rows, 1), 0, 1) if isinstance(x.rows, Int) and x.rows is not rows else 1
        across = self.select(same(x.cols, 1), 0, 1) if isinstance(x.cols, Int) and x.cols is not cols else 1
        if down == 1 and across == 1:
            return x
        height = 1 if x.rows == 1 else rows
        width = 1 if x.cols == 1 else cols
        if isinstance(x, Block):
            return Block(height, width, x.data, x.row_step * down, x.col_step * across, x.volatile)
        return Formula(height, width, lambda i, j: x.at(i * down, j * across), x.volatile, x.weight)

    # Giving up

    def pass_on(self, status: Int) -> None:
        """Give up if a subroutine has."""
        function = self.function
        if function.status is None:
            function.status = Register(self, Int)
        function.status.set(status)
        self.guard(same(status, 0), _PASSED_ON)

    def gather_exits(self) -> Int:
        """Write the place where all the ways of giving up meet. Returns the status there."""
        status = self.function.status or Register(self, Int)
        failed = self.label()
        self.exit(SHAPE)
        for reason, label in self.function.exits.items():
            self.begin(label)
            if reason != _PASSED_ON:
                if reason not in self.reasons:
                    self.reasons.append(reason)
                status.set(self.reasons.index(reason) + 1)
            self.jump(failed)
        self.begin(failed)
        return status.get()

    # The log, by which a step that gives up is undone

    def log_room(self, entries: Size) -> Pointer:
        """Where so many more pairs of a place and its old element go."""
        used = self._logged.get()
        self._logged.set(now := used + entries * 2)
        with self.when(now > HEAP - LOG, rarely=True):
            self._logged.set(used)
            self.jump(self.exit(MEMORY))
            self.begin(self.label())
        return self.arena + (used + LOG)

    def commit(self) -> None:
        self._logged.set(0)

    def undo(self) -> None:
        used = self._logged.get()
        for n in self.range(0, used // 2):
            entry = self.arena + (used - n * 2 + (LOG - 2))
            entry.load(Pointer).store((entry + 1).load(Int))


def resized(x: Matrix, rows: Size, cols: Size) -> Matrix:
    """The same matrix, with its sizes under other names that a guard has shown to be equal."""
    if isinstance(x, Cells):
        return x
    if isinstance(x, Block) and x.is_dense:
        return replace(x, rows=rows, cols=cols, row_step=cols, col_step=1)
    return replace(x, rows=rows, cols=cols)


def _along(element: Element, is_row: bool) -> Callable[[Size], Real]:
    return (lambda n: element(0, n)) if is_row else (lambda n: element(n, 0))
