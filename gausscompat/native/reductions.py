"""Sums, products and extremes of columns in compiled code. Sums follow the order that `runtime.sums` lays down.

A few rows are combined within each element of the result, so `sumc((a.*b)')` is one loop. The formula of one long
column is worked out a run at a time into a buffer that stays in the cache, so it needs no temporary either. A wide
matrix is read in the order in which it lies.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

from gausscompat.lowered.helpers import lib
from gausscompat.native.arena import Header
from gausscompat.native.blocks import Block, Formula, Matrix, dense, is_small, scalar
from gausscompat.native.ir import UNROLLED, Code
from gausscompat.native.matrices import NARROW, Builder
from gausscompat.native.operands import Flag, Int, Lanes, Pointer, Real, Size, same, sample
from gausscompat.native.routines import Routine
from gausscompat.runtime.sums import LANES, LEAF
from gausscompat.runtime.values import MISSING

_RUN = 4 * LEAF  # elements
_DEEPEST = 32  # halvings of a column


def _combined(lanes: list[Any]) -> Any:
    a, b, c, d, e, f, g, h = lanes
    return ((a + b) + (c + d)) + ((e + f) + (g + h))


def sum_of(terms: list[Real]) -> Real:
    """Pairwise summation of at most `LEAF` terms."""
    whole = len(terms) // LANES * LANES
    total = terms[0].code.operand(0.0)
    if whole:
        lanes = terms[:LANES]
        for n in range(LANES, whole):
            lanes[n % LANES] = lanes[n % LANES] + terms[n]
        total = total + _combined(lanes)
    for term in terms[whole:]:
        total = total + term
    return total


def _first_half(count: Int) -> Int:
    return count // 2 & -LANES


@Routine
def total(code: Code, x: Pointer, count: Int, step: Int) -> Real:
    with code.when(count > LEAF):
        half = _first_half(count)
        code.finish(total(code, x, half, step) + total(code, x + half * step, count - half, step))
    blocks = count // LANES
    so_far = code.register(0.0)
    with code.when((blocks > 0) & same(step, 1)):
        vector = code.register(x.load(Lanes))
        for n in code.range(1, blocks):
            vector.set(vector.get() + (x + n * LANES).load(Lanes))
        so_far.set(_combined(vector.get().apart()) + 0.0)
    with code.when((blocks > 0) & (same(step, 1) ^ True)):
        lanes = [code.register((x + step * lane).load(Real)) for lane in range(LANES)]
        for n in code.range(1, blocks):
            for lane, partial in enumerate(lanes):
                partial.set(partial.get() + (x + (n * LANES + lane) * step).load(Real))
        so_far.set(_combined([partial.get() for partial in lanes]) + 0.0)
    for n in code.range(blocks * LANES, count):
        so_far.set(so_far.get() + (x + n * step).load(Real))
    return so_far.get()


@Routine
def _adjacent_totals(code: Code, totals: Pointer, x: Pointer, count: Int, step: Int) -> None:
    """As `total`, for `LANES` columns that lie side by side."""

    def row(n: Size) -> Lanes:
        return (x + n * step).load(Lanes)

    with code.when(count > LEAF):
        half = _first_half(count)
        _adjacent_totals(code, second := code.local(LANES), x + half * step, count - half, step)
        _adjacent_totals(code, totals, x, half, step)
        totals.store(totals.load(Lanes) + second.load(Lanes))
        code.finish()
    blocks = count // LANES
    so_far = code.register(Lanes.of(code.operand(0.0)))
    with code.when(blocks > 0):
        partials = [code.register(row(n)) for n in range(LANES)]
        for block in code.range(1, blocks):
            for lane, partial in enumerate(partials):
                partial.set(partial.get() + row(block * LANES + lane))
        so_far.set(so_far.get() + _combined([partial.get() for partial in partials]))
    for n in code.range(blocks * LANES, count):
        so_far.set(so_far.get() + row(n))
    totals.store(so_far.get())


@Routine
def _totals(code: Code, totals: Pointer, x: Block) -> None:
    groups = code.select(same(x.col_step, 1), x.cols // LANES, 0)
    for group in code.range(0, groups):
        _adjacent_totals(code, totals + group * LANES, x.data + group * LANES, x.rows, x.row_step)
    for j in code.range(groups * LANES, x.cols):
        (totals + j).store(total(code, x.address(0, j), x.rows, x.row_step))


# Pairwise summation turned inside out, for a caller that makes the terms. Its state is the depth, the length of the
# part that comes next, and for each halving the length of the second half (0 once begun) and the first half's sum.


@Routine
def _next_run(code: Code, state: Pointer) -> Int:
    """The number of terms that are wanted next."""
    with code.repeat(lambda: (state + 1).load(Int) > _RUN):
        length = (state + 1).load(Int)
        half = _first_half(length)
        state.increase(1)
        (state + state.load(Int) * 2).store(length - half)
        (state + 1).store(half)
    return (state + 1).load(Int)


@Routine
def _add_run(code: Code, state: Pointer, terms: Pointer) -> Flag:
    """Whether more are wanted. If not, the sum is left in the first term's place."""
    terms.store(total(code, terms, (state + 1).load(Int), 1))
    with code.repeat(lambda: state.load(Int) > 0):
        level = state + state.load(Int) * 2
        with code.when((second := level.load(Int)) > 0):
            (state + 1).store(second)
            level.store(0)
            (level + 1).store(terms.load(Real))
            code.finish(value=True)
        terms.store((level + 1).load(Real) + terms.load(Real))
        state.increase(-1)
    return code.operand(value=False)


def _fused_total(code: Builder, x: Formula) -> Real:
    state = code.local(2 * _DEEPEST)
    terms = code.local(_RUN)
    state.store(0)
    (state + 1).store(x.rows)
    start = code.register(0)
    goes_on = code.register(value=True)
    with code.repeat(goes_on.get):
        first = start.get()
        length = _next_run(code, state)
        length.sample = sample(x.rows)
        code.fill(dense(length, 1, terms), Formula(length, 1, lambda i, j: x.at(first + i, 0)))
        start.set(first + length)
        goes_on.set(_add_run(code, state, terms))
    return terms.load(Real)


def _is_short(x: Matrix) -> bool:
    return is_small(x.rows, x.cols) or (isinstance(x.rows, int) and x.rows <= NARROW)


def _of_short_columns(code: Builder, x: Matrix, combine: Callable[[list[Real]], Real]) -> Matrix:
    rows = sample(x.rows)
    weight = rows + (rows - 1) * x.weight // 2
    return code.build(x.cols, 1, lambda j, _: combine([x.at(i, j) for i in range(rows)]), x, weight=weight)


def _is_wide(x: Matrix) -> bool:
    """Whether its rows are long enough to vectorise, and lie along memory."""
    return sample(x.cols) >= LANES and not x.by_columns


def _of_long_columns(code: Builder, x: Matrix, routine: Routine) -> Matrix:
    code.tally(Header.WORK, code.side(x.rows * x.cols))
    if isinstance(x, Formula) and x.by_columns and sample(x.rows) > UNROLLED and not is_small(x.cols, 1):
        result = code.allocate(x.cols, 1)
        terms = code.allocate(x.rows, 1)
        for j in code.range(0, x.cols, 0):
            code.fill(terms, Formula(x.rows, 1, lambda i, _, j=j: x.at(i, j)))  # type: ignore[misc]
            result.put(j, 0, routine(code, terms.data, x.rows, 1))
        return result
    block = code.stored(x.transposed()).transposed() if x.by_columns else code.stored(x)

    def column(j: Size, _: Size) -> Real:
        return routine(code, block.address(0, j), block.rows, block.row_step)

    if is_small(x.cols, 1):
        return code.listed(x.cols, 1, column)
    result = code.allocate(x.cols, 1)

    def body() -> None:
        for j in code.range(0, x.cols, 0):
            result.put(j, 0, column(j, 0))

    code.outline(body)
    return result


def _row_by_row(code: Builder, x: Matrix, start: list[float], step: Callable[..., list[Real]]) -> list[Matrix]:
    """Numbers for each column, which `step` updates from them, the next element and its row."""
    code.tally(Header.WORK, code.side(x.rows * x.cols))
    states = [code.fill(code.allocate(x.cols, 1), scalar(code.operand(number))) for number in start]

    def body() -> None:
        for i in code.range(0, x.rows, 0):
            for j in code.range(0, x.cols, 0):
                updated = step(*(state.at(j, 0) for state in states), x.at(i, j), code.real(i + 1))
                for state, number in zip(states, updated, strict=True):
                    state.put(j, 0, number)

    code.loops(x, body)
    return list(map(code.settled, states))


def sumc(code: Builder, x: Matrix) -> Matrix:
    if _is_short(x):
        return _of_short_columns(code, x, sum_of)
    if isinstance(x, Formula) and x.cols == 1 and sample(x.rows) > UNROLLED:
        code.tally(Header.WORK, x.rows)
        return scalar(_fused_total(code, x))
    if _is_wide(x):
        code.tally(Header.WORK, code.side(x.rows * x.cols))
        block = code.stored(x)
        _totals(code, (totals := code.allocate(x.cols, 1)).data, block)
        return code.settled(totals)
    return _of_long_columns(code, x, total)


def meanc(code: Builder, x: Matrix) -> Matrix:
    return code.map(operator.truediv, sumc(code, x), scalar(code.real(x.rows)))


def stdc(code: Builder, x: Matrix) -> Matrix:
    x = code.reusable(x)
    squares = code.map(lambda e, mean: (e - mean) * (e - mean), x, meanc(code, x).transposed())
    return code.map(lambda summed: code.call("sqrt", summed / code.real(x.rows - 1)), sumc(code, squares))


@Routine
def _product(code: Code, x: Pointer, count: Int, step: Int) -> Real:
    so_far = code.register(1.0)
    for n in code.range(0, count):
        so_far.set(so_far.get() * (x + n * step).load(Real))
    return so_far.get()


def prodc(code: Builder, x: Matrix) -> Matrix:
    if _is_short(x):
        return _of_short_columns(code, x, lambda terms: math.prod(terms[1:], start=terms[0]))
    if _is_wide(x):
        return _row_by_row(code, x, [1.0], lambda so_far, element, _: [so_far * element])[0]
    return _of_long_columns(code, x, _product)


class _Extreme:
    """The greatest or the least of each column, and the first row that has it. Missing values are skipped."""

    def __init__(self, name: str, relation: str, worst: float) -> None:
        self._relation = relation

        def value(code: Code, x: Pointer, count: Int, step: Int) -> Real:
            blocks = code.select(same(step, 1), count // LANES, 0)
            best = code.register(worst)
            with code.when(blocks > 0):
                vector = code.register(Lanes.of(best.get()))
                for n in code.range(0, blocks):
                    vector.set(vector.get().unless(relation, (x + n * LANES).load(Lanes)))
                for lane in vector.get().apart():
                    best.set(code.select(lane.compare(relation, best.get()), lane, best.get()))
            for n in code.range(blocks * LANES, count):
                element = (x + n * step).load(Real)
                best.set(code.select(element.compare(relation, best.get()), element, best.get()))
            with code.when(best.get().compare("oeq", worst), rarely=True):  # every element may be missing
                code.finish((x + _find(code, x, count, step, worst) * step).load(Real))
            return best.get()

        def row(code: Code, x: Pointer, count: Int, step: Int) -> Real:
            return code.real(_find(code, x, count, step, self._value(code, x, count, step)) + 1)

        self._value = Routine(value, name)
        self._row = Routine(row, f"{name}.row")

    def values(self, code: Builder, x: Matrix) -> Matrix:
        if _is_short(x):
            return _of_short_columns(code, x, lambda terms: self._among(code, terms)[0])
        if _is_wide(x):
            return _row_by_row(code, x, [MISSING], lambda best, e, row: self._better(best, row, e, row)[:1])[0]
        return _of_long_columns(code, x, self._value)

    def rows(self, code: Builder, x: Matrix) -> Matrix:
        if _is_short(x):
            return _of_short_columns(code, x, lambda terms: self._among(code, terms)[1])
        if _is_wide(x):
            return _row_by_row(code, x, [MISSING, 1.0], self._better)[1]
        return _of_long_columns(code, x, self._row)

    def _among(self, code: Builder, terms: list[Real]) -> tuple[Real, Real]:
        best = terms[0]
        row = code.operand(1.0)
        for number, term in enumerate(terms[1:], 2):
            best, row = self._better(best, row, term, code.operand(float(number)))
        return best, row

    def _better(self, best: Real, row: Real, term: Real, its_row: Real) -> list[Real]:
        is_better = term.compare(self._relation, best) | (best.missing() & term.present())
        return [term.code.select(is_better, term, best), term.code.select(is_better, its_row, row)]


@Routine
def _find(code: Code, x: Pointer, count: Int, step: Int, wanted: Real) -> Int:
    """The first position of a number, from 0; and 0 if it is not there."""
    blocks = code.select(same(step, 1), count // LANES, 0)
    start = code.register(blocks)
    vector = Lanes.of(wanted)
    found = code.label()
    for n in code.range(0, blocks):
        with code.when((x + n * LANES).load(Lanes).meets(vector)):
            start.set(n)
            code.jump(found)
            code.begin(code.label())
    code.jump(found)
    code.begin(found)
    for n in code.range(start.get() * LANES, count):
        with code.when((x + n * step).load(Real).compare("oeq", wanted)):
            code.finish(n)
    return code.operand(0)


def _running(step: Callable[[Real, Real], Real]) -> Callable[..., Matrix]:
    def function(code: Builder, x: Matrix) -> Matrix:
        result: Block = code.copy(x)

        def body() -> None:
            for i in code.range(1, x.rows):
                for j in code.range(0, x.cols):
                    result.put(i, j, step(result.at(i - 1, j), result.at(i, j)))

        code.outline(body, vectorised=_is_wide(result))
        return code.settled(result)

    return function


_greatest = _Extreme("maximum", "ogt", -math.inf)
_least = _Extreme("minimum", "olt", math.inf)

REDUCTIONS: dict[str, Any] = {
    lib("sumc"): sumc,
    lib("sumr"): lambda code, x: sumc(code, x.transposed()),
    lib("meanc"): meanc,
    lib("stdc"): stdc,
    lib("prodc"): prodc,
    lib("prodr"): lambda code, x: prodc(code, x.transposed()),
    lib("maxc"): _greatest.values,
    lib("maxindc"): _greatest.rows,
    lib("minc"): _least.values,
    lib("minindc"): _least.rows,
    lib("cumsumc"): _running(operator.add),
    lib("cumprodc"): _running(operator.mul),
}
