"""The built-ins of compiled code. Each agrees with its namesake in `functions` on real matrices, or gives up."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from gausscompat.functions.random.generators import WORD as WORD_VALUES
from gausscompat.lowered.helpers import Op, lib
from gausscompat.native.blocks import Block, Matrix, dense, is_scalar, is_small, scalar
from gausscompat.native.elementary import ELEMENTARY, MISSING_VALUE, normal_quantile
from gausscompat.native.indexing import Range, index
from gausscompat.native.ir import Code, Deferred
from gausscompat.native.matrices import DRAWS, LONGEST, SHAPE, Builder
from gausscompat.native.operands import Int, Pointer, Real, Size, Truth, same, sample, smaller
from gausscompat.native.operators import Operation, product, rounded
from gausscompat.native.reductions import REDUCTIONS
from gausscompat.native.routines import Routine
from gausscompat.runtime.helper_tables import HelperTable
from gausscompat.runtime.values import MISSING, error_code

FUNCTIONS = HelperTable[Operation]({**ELEMENTARY, **REDUCTIONS})

_NOT_FOUND = error_code(13)
_TRAP_BITS = 0xFFFF


def _native(function: Operation) -> Operation:
    FUNCTIONS[lib(function.__name__.removesuffix("_"))] = function
    return function


def _unary(name: str, function: Callable[[Real], Real]) -> None:
    FUNCTIONS[lib(name)] = lambda code, x: code.map(function, x)


def _binary(name: str, function: Callable[[Real, Real], Real]) -> None:
    FUNCTIONS[lib(name)] = lambda code, x, y: code.map(function, x, y)


def _rounding(name: str) -> None:
    """A scalar is rounded by way of a Python int, which has no negative zero."""

    def function(code: Builder, x: Matrix) -> Matrix:
        nothing = code.select(same(x.rows, 1) & same(x.cols, 1), 0.0, -0.0)
        result = code.map(lambda e: code.call(name, e) + nothing, x)
        if is_scalar(x) and (guess := x.at(0, 0).guess) and guess.fixed:
            result.at(0, 0).guess = guess._replace(sample=float(getattr(math, name)(guess.sample)))
        elif is_scalar(x) and guess:
            result.at(0, 0).guess = guess.varying(result.at(0, 0).text, guess.sample)
        return result

    FUNCTIONS[lib(name)] = function


_unary("abs", abs)
_unary("real", lambda x: x)
_unary("round", rounded)
_rounding("floor")
_rounding("ceil")
_rounding("trunc")
_binary("maxv", lambda a, b: a.code.select((a > b) | a.missing(), a, b))
_binary("minv", lambda a, b: a.code.select((a < b) | a.missing(), a, b))
_binary("fmod", lambda a, b: a.code.call("fmod", a, b))
_binary("miss", lambda e, value: e.code.select(e.compare("oeq", value), MISSING, e))
_binary("missrv", lambda e, value: e.code.select(e.missing(), value, e))
_binary("missex", lambda e, mask: e.code.select(mask.nonzero(), MISSING, e))


@_native
def pi(code: Builder) -> Matrix:
    return scalar(code.operand(math.pi))


# Making and rearranging matrices


@_native
def rows(code: Builder, x: Matrix) -> Matrix:
    return scalar(code.real(x.rows))


@_native
def cols(code: Builder, x: Matrix) -> Matrix:
    return scalar(code.real(x.cols))


def _filled(code: Builder, r: Matrix, c: Matrix, number: float) -> Matrix:
    value = code.operand(number)
    return code.build(code.count(r), code.count(c), lambda i, j: value, flat=lambda n: value)


@_native
def zeros(code: Builder, r: Matrix, c: Matrix) -> Matrix:
    return _filled(code, r, c, 0.0)


@_native
def ones(code: Builder, r: Matrix, c: Matrix) -> Matrix:
    return _filled(code, r, c, 1.0)


@_native
def eye(code: Builder, n: Matrix) -> Matrix:
    return code.build(size := code.count(n), size, lambda i, j: code.real(same(i, j)))


@_native
def seqa(code: Builder, start: Matrix, step: Matrix, n: Matrix) -> Matrix:
    first = code.number(start)
    stride = code.number(step)
    return code.build(code.count(n), 1, lambda i, j: first + stride * code.real(i), weight=1)


def _by_rows(code: Builder, x: Matrix) -> Block:
    """In memory, with no gaps."""
    return x if isinstance(x, Block) and x.is_dense else code.copy(x)


def _reshaped(code: Builder, x: Matrix, height: Size, width: Size) -> Matrix:
    """The same elements, by rows, in a shape that holds just so many."""
    if is_small(x.rows, x.cols) and is_small(height, width):
        return code.listed(height, width, lambda i, j: x.at((i * width + j) // x.cols, (i * width + j) % x.cols))
    return code.settled(replace(_by_rows(code, x), rows=height, cols=width, row_step=width, col_step=1))


@_native
def reshape(code: Builder, x: Matrix, r: Matrix, c: Matrix) -> Matrix:
    height = code.count(r)
    width = code.count(c)
    size = x.rows * x.cols
    if sample(size) == sample(height) * sample(width) and code.assume(same(size, height * width)):
        return _reshaped(code, x, height, width)
    flat = x.flat if is_small(x.rows, x.cols) else _by_rows(code, x).flat
    assert flat
    return code.build(height, width, lambda i, j: flat((i * width + j) % size), x, weight=1)


@_native
def vecr(code: Builder, x: Matrix) -> Matrix:
    return x if x.cols == 1 else _reshaped(code, x, code.side(x.rows * x.cols), 1)


@_native
def vec(code: Builder, x: Matrix) -> Matrix:
    return x if x.cols == 1 else vecr(code, x.transposed())


@_native
def vech(code: Builder, x: Matrix) -> Matrix:
    n = code.agreed(x.rows, x.cols)
    lower = code.allocate(code.side(n * (n + 1) // 2), 1)

    def body() -> None:
        for i in code.range(0, n, 4):
            for j in code.range(0, i + 1):
                lower.put(i * (i + 1) // 2 + j, 0, x.at(i, j))

    if is_small(n, n):
        body()
    else:
        code.outline(body)
    return code.settled(lower)


@_native
def xpnd(code: Builder, v: Matrix) -> Matrix:
    size = v.rows * v.cols
    if isinstance(size, int):
        n: Size = math.isqrt(2 * size)
    else:
        n = code.call("sqrt", code.real(size * 2)).truncated()
        n.sample = math.isqrt(2 * size.sample)
    code.guard(same(n * (n + 1), size * 2), SHAPE)
    flat = v.flat if is_small(v.rows, v.cols) else _by_rows(code, v).flat
    assert flat

    def element(i: Size, j: Size) -> Real:
        row = code.select(i > j, i, j)
        return flat(row * (row + 1) // 2 + smaller(i, j))

    return code.build(n, n, element, v, weight=1)


@_native
def diag(code: Builder, x: Matrix) -> Matrix:
    return code.build(smaller(x.rows, x.cols), 1, lambda i, j: x.at(i, i), x)


@_native
def diagrv(code: Builder, x: Matrix, v: Matrix) -> Matrix:
    n = code.agreed(x.rows, x.cols)
    v = code.reusable(vecr(code, v))
    code.guard(same(v.rows, n) | same(v.rows, 1), SHAPE)
    v = code.stretched(v, n, 1)
    return code.build(n, n, lambda i, j: code.select(same(i, j), v.at(i, 0), x.at(i, j)), x, v, weight=1)


@_native
def lowmat(code: Builder, x: Matrix) -> Matrix:
    return code.build(x.rows, x.cols, lambda i, j: code.select(i >= j, x.at(i, j), 0.0), x, weight=1)


@_native
def upmat(code: Builder, x: Matrix) -> Matrix:
    return code.build(x.rows, x.cols, lambda i, j: code.select(i <= j, x.at(i, j), 0.0), x, weight=1)


@_native
def corrvc(code: Builder, x: Matrix) -> Matrix:
    n = code.agreed(x.rows, x.cols)
    x = code.reusable(x)
    deviations = code.settled(code.map(lambda variance: code.call("sqrt", variance), diag(code, x)))
    code.guard(code.every(deviations, lambda deviation: (deviation > 1e-150) & (deviation < 1e150)), MISSING_VALUE)

    def element(i: Size, j: Size) -> Real:
        return code.select(same(i, j), 1.0, x.at(i, j) / (deviations.at(i, 0) * deviations.at(j, 0)))

    return code.build(n, n, element, x, weight=3)


@_native
def rev(code: Builder, x: Matrix) -> Matrix:
    last = x.rows - 1
    return code.build(x.rows, x.cols, lambda i, j: x.at(last - i, j), x)


@_native
def trimr(code: Builder, x: Matrix, top: Matrix, bottom: Matrix) -> Matrix:
    first = code.count(top, least=0)
    left = x.rows - first - code.count(bottom, least=0)
    code.guard(left > 0, SHAPE)
    if isinstance(x, Block) and not is_small(left, x.cols):
        return x.part(first, 0, left, x.cols)
    return code.build(left, x.cols, lambda i, j: x.at(i + first, j), x)


@_native
def submat(code: Builder, x: Matrix, r: Matrix, c: Matrix) -> Matrix:
    return index(code, x, [r, c])


@_native
def lagn(code: Builder, x: Matrix, lags: Matrix) -> Matrix:
    if not code.assume(same(lags.rows, 1) & same(lags.cols, 1)):
        raise Deferred
    lag = code.whole(lags.at(0, 0), -LONGEST)
    if is_small(x.rows, x.cols):

        def element(i: Size, j: Size) -> Real:
            inside = (i >= lag) & (i - lag < x.rows)
            return code.select(inside, x.at(code.select(inside, i - lag, 0), j), MISSING)

        return code.build(x.rows, x.cols, element)
    moved = code.fill(code.allocate(x.rows, x.cols), scalar(code.operand(MISSING)))
    down = smaller(code.select(lag > 0, lag, 0), x.rows)
    up = smaller(code.select(lag < 0, 0 - lag, 0), x.rows)
    length = code.operand(x.rows - down - up)
    code.fill(moved.part(down, 0, length, x.cols), code.stored(x).part(up, 0, length, x.cols))
    return moved


def _let(code: Builder, listed: Matrix, r: Matrix, c: Matrix) -> Matrix:
    made = reshape(code, listed, r, c)
    code.guard(is_scalar(listed) or same(listed.rows * listed.cols, made.rows * made.cols), SHAPE)
    return made


def _sequence(code: Builder, start: Matrix, stop: Matrix) -> Matrix:
    """`start:stop` outside an index, for whole numbers from 1."""
    first, last = code.number(start), code.number(stop)
    code.guard(code.call("floor", first).compare("oeq", first) & code.call("floor", last).compare("oeq", last), SHAPE)
    length, _, step = Range(start, stop).extent(code, LONGEST)
    return code.build(length, 1, lambda i, j: first + code.real(i * step), weight=1)


FUNCTIONS[lib("lag1")] = lambda code, x: lagn(code, x, scalar(code.operand(1.0)))
FUNCTIONS["cmd.let"] = _let
FUNCTIONS[Op.SEQUENCE] = _sequence


@_native
def moment(code: Builder, x: Matrix, deletion: Matrix) -> Matrix:
    x = code.reusable(x)
    way = code.number(deletion)
    if way.literal != 0:
        code.guard((way >= 0.0) & (way < 3.0), MISSING_VALUE)
        code.guard(code.every(x, Real.present), MISSING_VALUE)
    return product(code, x.transposed(), x)


# Missing values, and choosing rows


@_native
def ismiss(code: Builder, x: Matrix) -> Matrix:
    return scalar(code.real(code.every(x, Real.present) ^ True))


@_native
def scalmiss(code: Builder, x: Matrix) -> Matrix:
    return scalar(code.real(same(x.rows * x.cols, 1) & x.at(0, 0).missing()))


@_native
def scalerr(code: Builder, x: Matrix) -> Matrix:
    code.guard(x.at(0, 0).present(), MISSING_VALUE)
    return scalar(code.operand(0.0))


def _rows_where(code: Builder, x: Matrix, wanted: Callable[[Size], Truth], otherwise: float = MISSING) -> Matrix:
    """With no such row the result is the scalar `otherwise`."""
    result = code.allocate(x.rows, x.cols)

    def body() -> Int:
        count = code.register(0)
        for i in code.range(0, x.rows, 0):
            row = count.get()
            for j in code.range(0, x.cols):  # a row that is not wanted is overwritten, which saves a branch
                result.put(row, j, x.at(i, j))
            count.set(row + code.select(wanted(i), 1, 0))
        return count.get()

    found = code.outline(body)
    found.sample = sample(x.rows)
    if x.cols != 1 and code.assume(found > 0):
        return replace(result, rows=found)
    result.data.store(code.select(found > 0, result.data.load(Real), otherwise))
    width = code.select(found > 0, x.cols, 1)
    return replace(dense(code.select(found > 0, found, 1), width, result.data), buffer=result.buffer)


def _by_mask(keep: bool) -> Operation:
    def function(code: Builder, x: Matrix, mask: Matrix) -> Matrix:
        if not code.assume(same(mask.rows, x.rows) & same(mask.cols, 1)):
            raise Deferred
        return _rows_where(code, x, lambda i: mask.at(i, 0).nonzero() ^ (not keep))

    return function


@_native
def packr(code: Builder, x: Matrix) -> Matrix:
    x = code.reusable(x)

    def is_complete(i: Size) -> Truth:
        return code.fold(x.cols, first=True, step=lambda so_far, j: so_far & x.at(i, j).present())

    return _rows_where(code, x, is_complete)


@_native
def indexcat(code: Builder, x: Matrix, category: Matrix) -> Matrix:
    if not is_scalar(category) or not code.assume(same(x.cols, 1)):
        raise Deferred
    wanted = category.at(0, 0)
    code.guard(wanted.present(), MISSING_VALUE)
    positions = code.build(x.rows, 1, lambda i, j: code.real(i + 1))
    return _rows_where(code, positions, lambda i: x.at(i, 0).compare("oeq", wanted), _NOT_FOUND)


FUNCTIONS[lib("selif")] = _by_mask(keep=True)
FUNCTIONS[lib("delif")] = _by_mask(keep=False)


@_native
def substute(code: Builder, x: Matrix, mask: Matrix, new: Matrix) -> Matrix:
    return code.map(lambda e, m, v: code.select(m.nonzero(), v, e), x, mask, new)


# Sorting. A long vector is called back for, as NumPy's sort is then the quicker.

_LONGEST_SORTED = 48


@Routine
def _insertion_order(code: Code, order: Pointer, x: Pointer, count: Int, step: Int) -> None:
    """The positions, from 1, that sort numbers. Equal ones keep their order."""

    def key(position: Real) -> Real:
        return (x + (position.truncated() - 1) * step).load(Real)

    for n in code.range(0, count):
        position = code.real(n + 1)
        place = code.register(n)

        def is_out_of_order(place: Any = place, position: Real = position) -> Truth:
            before = (order + code.select(place.get() > 0, place.get() - 1, 0)).load(Real)
            return (place.get() > 0) & (key(before) > key(position))

        (order + n).store(position)
        with code.repeat(is_out_of_order):
            (order + place.get()).store((order + (place.get() - 1)).load(Real))
            place.set(place.get() - 1)
        (order + place.get()).store(position)


@_native
def sortind(code: Builder, x: Matrix) -> Matrix:
    if sample(x.rows) > _LONGEST_SORTED or not code.assume(same(x.cols, 1) & (x.rows <= _LONGEST_SORTED)):
        raise Deferred
    keys = code.stored(x)
    code.guard(code.every(keys, lambda e: e > -sys.float_info.max), MISSING_VALUE)
    order = code.allocate(x.rows, 1)
    _insertion_order(code, order.data, keys.data, x.rows, keys.row_step)
    return code.settled(order)


@_native
def sortc(code: Builder, x: Matrix, column: Matrix) -> Matrix:
    number = column.at(0, 0).literal if is_scalar(column) else None
    if number is None or number < 1 or sample(x.rows) > _LONGEST_SORTED:
        raise Deferred
    x = code.reusable(x)
    return index(code, x, [sortind(code, index(code, x, [..., column])), ...])


@_native
def sortr(code: Builder, x: Matrix, row: Matrix) -> Matrix:
    return sortc(code, x.transposed(), row).transposed()


# The trap flag


def _bits(code: Builder, x: Matrix) -> Int:
    return code.operand(code.whole(code.number(x), 0, _TRAP_BITS, MISSING_VALUE))


def trapchk(code: Builder, flag: Matrix, mask: Matrix) -> Matrix:
    return scalar(code.real(_bits(code, flag) & _bits(code, mask)))


def trap(code: Builder, flag: Matrix, bits: Matrix, mask: Matrix | None = None) -> Matrix:
    """The new flag. It changes nothing here, as the code gives up on whatever could be trapped."""
    old = _bits(code, flag)
    chosen = _bits(code, mask) if mask else _TRAP_BITS
    return scalar(code.real(old - (old & chosen) + (_bits(code, bits) & chosen)))


# Random numbers, from uniforms that the stream has made ahead


@_native
def rndu(code: Builder, r: Matrix, c: Matrix) -> Matrix:
    code.draws = True
    height = code.count(r)
    width = code.count(c)
    start = code.drawn.get()
    code.guard(start + height * width <= code.parameter(Int, "%available"), DRAWS)
    code.drawn.set(start + height * width)
    return code.settled(dense(height, width, code.parameter(Pointer, "%uniforms") + start))


@_native
def rndn(code: Builder, r: Matrix, c: Matrix) -> Matrix:
    if not code.inverts_normals:
        raise Deferred
    least = 0.5 / WORD_VALUES
    return normal_quantile(code, code.map(lambda u: code.select(u > least, u, least), rndu(code, r, c)))
