"""The built-ins of compiled code. Each agrees with its namesake in `functions` on real matrices, or gives up."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from gausscompat.functions.distributions.normal import ABOVE_ZERO, BELOW_ONE, LOG_ROOT_TWO_PI
from gausscompat.lowered.helpers import Op
from gausscompat.native.indexing import Range, index
from gausscompat.native.ir import Int, Pointer, Real, Size, Truth, same
from gausscompat.native.matrices import DRAWS, SHAPE, Builder, Matrix, is_scalar, scalar
from gausscompat.native.operators import COMPLEX, Operation, product, rounded
from gausscompat.runtime.helper_tables import HelperTable
from gausscompat.runtime.values import MISSING

MISSING_VALUE = "a value is missing or out of a function's range"

FUNCTIONS = HelperTable[Operation]()


def _native(function: Operation) -> Operation:
    FUNCTIONS[f"lib.{function.__name__.removesuffix('_')}"] = function
    return function


def _each(names: str, function: Callable[[Real], Real]) -> None:
    FUNCTIONS.update({f"lib.{name}": lambda code, x: code.map(function, x) for name in names.split()})


def _in_c(name: str, outside: Callable[[Real], Truth] | None = None, reason: str = COMPLEX) -> Callable[[Real], Real]:
    def function(x: Real) -> Real:
        if outside:
            x.code.guard(outside(x) ^ True, reason)
        return x.code.call(name, x)

    return function


def _rounding(names: str, in_c: str) -> None:
    """A scalar is rounded by way of a Python int, which has no negative zero."""

    def function(code: Builder, x: Matrix) -> Matrix:
        result = code.map(lambda e: code.call(in_c, e) + 0.0 if is_scalar(x) else code.call(in_c, e), x)
        if is_scalar(x) and (guess := x.at(0, 0).guess) and guess.fixed:
            result.at(0, 0).guess = guess._replace(sample=float(getattr(math, in_c)(guess.sample)))
        return result

    FUNCTIONS.update({f"lib.{name}": function for name in names.split()})


def _lnpdfn(x: Real) -> Real:
    return x * -0.5 * x - LOG_ROOT_TWO_PI


def _cdfn(x: Real) -> Real:
    p = x.code.call("erfc", -x * math.sqrt(0.5)) * 0.5
    p = x.code.select(p < ABOVE_ZERO, ABOVE_ZERO, p)
    return x.code.select(p > BELOW_ONE, BELOW_ONE, p)


_lngamma = _in_c("special.gammaln", lambda x: x <= 0.0, MISSING_VALUE)

for _name in ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "erf", "erfc"):
    _each(_name, _in_c(_name))
_each("abs", abs)
_each("real", lambda x: x)
_each("ln", _in_c("log", lambda x: x < 0.0))
_each("log", _in_c("log10", lambda x: x < 0.0))
_each("sqrt", _in_c("sqrt", lambda x: x < 0.0))
_each("arcsin", _in_c("asin", lambda x: abs(x) > 1.0))
_each("arccos", _in_c("acos", lambda x: abs(x) > 1.0))
_each("atan", _in_c("atan"))
_each("round", rounded)
_each("gamma", _in_c("special.gamma", lambda x: x <= 0.0, MISSING_VALUE))
_each("lngamma", _lngamma)
_each("lnfact", lambda x: _lngamma(x + 1.0))
_each("pdfn", lambda x: x.code.call("exp", _lnpdfn(x)))
_each("lnpdfn", _lnpdfn)
_each("cdfn", _cdfn)
_each("cdfnc", lambda x: _cdfn(-x))
_each("cdfni", _in_c("special.ndtri", lambda x: (x <= 0.0) | (x >= 1.0), MISSING_VALUE))
_each("lncdfn", _in_c("special.log_ndtr"))
_each("lncdfnc", lambda x: x.code.call("special.log_ndtr", -x))
_rounding("floor", "floor")
_rounding("ceil", "ceil")
_rounding("trunc", "trunc")
FUNCTIONS["lib.atan2"] = lambda code, y, x: code.map(lambda a, b: code.call("atan2", a, b), y, x)
FUNCTIONS["lib.maxv"] = lambda code, x, y: code.map(lambda a, b: code.select((a > b) | a.missing(), a, b), x, y)
FUNCTIONS["lib.minv"] = lambda code, x, y: code.map(lambda a, b: code.select((a < b) | a.missing(), a, b), x, y)
FUNCTIONS["lib.fmod"] = lambda code, x, y: code.map(lambda a, b: code.call("fmod", a, b), x, y)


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


@_native
def zeros(code: Builder, r: Matrix, c: Matrix) -> Matrix:
    return code.build(code.count(r), code.count(c), lambda i, j: code.operand(0.0))


@_native
def ones(code: Builder, r: Matrix, c: Matrix) -> Matrix:
    return code.build(code.count(r), code.count(c), lambda i, j: code.operand(1.0))


@_native
def eye(code: Builder, n: Matrix) -> Matrix:
    return code.build(size := code.count(n), size, lambda i, j: code.real(same(i, j)))


@_native
def seqa(code: Builder, start: Matrix, step: Matrix, n: Matrix) -> Matrix:
    first = code.number(start)
    stride = code.number(step)
    return code.build(code.count(n), 1, lambda i, j: first + stride * code.real(i))


def _by_rows(x: Matrix, n: Size) -> Real:
    return x.at(n // x.cols, n % x.cols)


@_native
def reshape(code: Builder, x: Matrix, r: Matrix, c: Matrix) -> Matrix:
    height = code.count(r)
    width = code.count(c)
    size = x.rows * x.cols
    return code.build(height, width, lambda i, j: _by_rows(x, (i * width + j) % size))


@_native
def vecr(code: Builder, x: Matrix) -> Matrix:
    return code.build(x.rows * x.cols, 1, lambda i, j: _by_rows(x, i))


@_native
def vec(code: Builder, x: Matrix) -> Matrix:
    return vecr(code, x.transposed())


@_native
def vech(code: Builder, x: Matrix) -> Matrix:
    n = code.agreed(x.rows, x.cols)
    lower = code.allocate(n * (n + 1) // 2, 1)
    for i in code.range(0, n, 4):
        for j in code.range(0, i + 1):
            lower.put(i * (i + 1) // 2 + j, 0, x.at(i, j))
    return code.settled(lower)


@_native
def diag(code: Builder, x: Matrix) -> Matrix:
    return code.build(code.select(x.rows < x.cols, x.rows, x.cols), 1, lambda i, j: x.at(i, i))


@_native
def diagrv(code: Builder, x: Matrix, v: Matrix) -> Matrix:
    n = code.agreed(x.rows, x.cols)
    code.guard(is_scalar(v) or same(v.rows, n) & same(v.cols, 1), SHAPE)
    return code.build(n, n, lambda i, j: code.select(same(i, j), v.at(i, 0), x.at(i, j)))


@_native
def lowmat(code: Builder, x: Matrix) -> Matrix:
    return code.build(x.rows, x.cols, lambda i, j: code.select(i >= j, x.at(i, j), 0.0))


@_native
def upmat(code: Builder, x: Matrix) -> Matrix:
    return code.build(x.rows, x.cols, lambda i, j: code.select(i <= j, x.at(i, j), 0.0))


@_native
def rev(code: Builder, x: Matrix) -> Matrix:
    return code.build(x.rows, x.cols, lambda i, j: x.at(x.rows - 1 - i, j))


@_native
def trimr(code: Builder, x: Matrix, top: Matrix, bottom: Matrix) -> Matrix:
    first = code.count(top, least=0)
    left = x.rows - first - code.count(bottom, least=0)
    code.guard(left > 0, SHAPE)
    return code.build(left, x.cols, lambda i, j: x.at(i + first, j))


@_native
def submat(code: Builder, x: Matrix, r: Matrix, c: Matrix) -> Matrix:
    return index(code, x, [r, c])


@_native
def lagn(code: Builder, x: Matrix, lags: Matrix) -> Matrix:
    lag = code.whole(code.number(lags), -(1 << 30))

    def element(i: Size, j: Size) -> Real:
        inside = (i >= lag) & (i - lag < x.rows)
        return code.select(inside, x.at(code.select(inside, i - lag, 0), j), MISSING)

    return code.build(x.rows, x.cols, element)


def _let(code: Builder, listed: Matrix, r: Matrix, c: Matrix) -> Matrix:
    made = reshape(code, listed, r, c)
    code.guard(is_scalar(listed) or same(listed.rows * listed.cols, made.rows * made.cols), SHAPE)
    return made


def _sequence(code: Builder, start: Matrix, stop: Matrix) -> Matrix:
    """`start:stop` outside an index, for whole numbers from 1."""
    first, last = code.number(start), code.number(stop)
    code.guard(code.call("floor", first).compare("oeq", first) & code.call("floor", last).compare("oeq", last), SHAPE)
    length, _, step = Range(start, stop).extent(code, 1 << 30)
    return code.build(length, 1, lambda i, j: first + code.real(i * step))


FUNCTIONS["lib.lag1"] = lambda code, x: lagn(code, x, scalar(code.operand(1.0)))
FUNCTIONS["cmd.let"] = _let
FUNCTIONS[Op.SEQUENCE] = _sequence


# Down columns


def _reduce(code: Builder, x: Matrix, column: Callable[[Size], Real]) -> Matrix:
    code.limit(x.rows * x.cols)
    return code.build(x.cols, 1, lambda j, _: column(j))


@_native
def sumc(code: Builder, x: Matrix) -> Matrix:
    return _reduce(code, x, lambda j: code.total(x.rows, lambda i: x.at(i, j)))


@_native
def sumr(code: Builder, x: Matrix) -> Matrix:
    return sumc(code, x.transposed())


@_native
def prodc(code: Builder, x: Matrix) -> Matrix:
    return _reduce(code, x, lambda j: code.fold(x.rows, x.at(0, j), lambda so_far, i: so_far * x.at(i, j), start=1))


@_native
def meanc(code: Builder, x: Matrix) -> Matrix:
    return code.map(operator.truediv, sumc(code, x), rows(code, x))


@_native
def stdc(code: Builder, x: Matrix) -> Matrix:
    squares = code.map(lambda e, mean: (e - mean) * (e - mean), x, meanc(code, x).transposed())
    return code.map(lambda total: code.call("sqrt", total / code.real(x.rows - 1)), sumc(code, squares))


@_native
def moment(code: Builder, x: Matrix, deletion: Matrix) -> Matrix:
    if code.number(deletion).literal != 0:
        _require_present(code, x)
    return product(code, x.transposed(), x)


def _require_present(code: Builder, x: Matrix) -> None:
    code.guard(code.every(x.rows, x.cols, lambda i, j: x.at(i, j).present()), MISSING_VALUE)


def _extreme(beats: Callable[[Any, Any], Truth], gives_row: bool) -> Operation:
    def function(code: Builder, x: Matrix) -> Matrix:
        def column(j: Size) -> Real:
            best = code.register(x.at(0, j))
            row = code.register(1)
            for i in code.range(1, x.rows):
                better = beats(element := x.at(i, j), so_far := best.get())
                best.set(code.select(better, element, so_far))
                row.set(code.select(better, i + 1, row.get()))
            return code.real(row.get()) if gives_row else best.get()

        _require_present(code, x)
        return _reduce(code, x, column)

    return function


def _running(step: Callable[[Real, Real], Real]) -> Operation:
    def function(code: Builder, x: Matrix) -> Matrix:
        result = code.copy(x)
        for i, j in code.places(x.rows - 1, x.cols):
            result.put(i + 1, j, step(result.at(i, j), result.at(i + 1, j)))
        return code.settled(result)

    return function


FUNCTIONS["lib.maxc"] = _extreme(operator.gt, False)
FUNCTIONS["lib.maxindc"] = _extreme(operator.gt, True)
FUNCTIONS["lib.minc"] = _extreme(operator.lt, False)
FUNCTIONS["lib.minindc"] = _extreme(operator.lt, True)
FUNCTIONS["lib.cumsumc"] = _running(operator.add)
FUNCTIONS["lib.cumprodc"] = _running(operator.mul)


# Missing values, and choosing rows


@_native
def ismiss(code: Builder, x: Matrix) -> Matrix:
    is_complete = code.every(x.rows, x.cols, lambda i, j: x.at(i, j).present())
    return scalar(code.real(same(x.rows * x.cols, 0) | (is_complete ^ True)))


@_native
def scalmiss(code: Builder, x: Matrix) -> Matrix:
    return scalar(code.real(same(x.rows * x.cols, 1) & x.at(0, 0).missing()))


@_native
def scalerr(code: Builder, x: Matrix) -> Matrix:
    code.guard(x.at(0, 0).present(), MISSING_VALUE)
    return scalar(code.operand(0.0))


@_native
def miss(code: Builder, x: Matrix, value: Matrix) -> Matrix:
    return code.map(lambda e, v: code.select(e.compare("oeq", v), MISSING, e), x, value)


@_native
def missrv(code: Builder, x: Matrix, value: Matrix) -> Matrix:
    return code.map(lambda e, v: code.select(e.missing(), v, e), x, value)


def _rows_where(code: Builder, x: Matrix, wanted: Callable[[Size], Truth]) -> Matrix:
    """With no such row the result is a missing scalar, which only a single column's code can hold."""
    result = code.allocate(x.rows, x.cols)
    count = code.register(0)
    result.put(0, 0, MISSING)
    for i in code.range(0, x.rows, 0):
        with code.when(wanted(i)):
            row = count.get()
            for j in code.range(0, x.cols):
                result.put(row, j, x.at(i, j))
            count.set(row + 1)
    found = count.get()
    code.guard((found > 0) | same(x.cols, 1), SHAPE)
    return replace(result, rows=code.select(found > 0, found, 1))


def _by_mask(keep: bool) -> Operation:
    def function(code: Builder, x: Matrix, mask: Matrix) -> Matrix:
        code.guard(same(mask.rows, x.rows) & same(mask.cols, 1), SHAPE)
        _require_present(code, mask)
        return _rows_where(code, x, lambda i: mask.at(i, 0).nonzero() ^ (not keep))

    return function


@_native
def packr(code: Builder, x: Matrix) -> Matrix:
    return _rows_where(code, x, lambda i: code.fold(x.cols, True, lambda so_far, j: so_far & x.at(i, j).present()))


FUNCTIONS["lib.selif"] = _by_mask(True)
FUNCTIONS["lib.delif"] = _by_mask(False)


@_native
def substute(code: Builder, x: Matrix, mask: Matrix, new: Matrix) -> Matrix:
    return code.map(lambda e, m, v: code.select(m.nonzero(), v, e), x, mask, new)


def _bits(code: Builder, x: Matrix) -> Int:
    return code.operand(code.whole(code.number(x), 0, 0xFFFF, MISSING_VALUE))


def trapchk(code: Builder, flag: Matrix, mask: Matrix) -> Matrix:
    return scalar(code.real(_bits(code, flag) & _bits(code, mask)))


def trap(code: Builder, flag: Matrix, bits: Matrix, mask: Matrix | None = None) -> Matrix:
    """The new flag. It changes nothing here, as the code gives up on whatever could be trapped."""
    old = _bits(code, flag)
    chosen = _bits(code, mask) if mask else 0xFFFF
    return scalar(code.real(old - (old & chosen) + (_bits(code, bits) & chosen)))


# Random numbers, from uniforms that the stream has made ahead


def _draw(code: Builder, name: str, r: Matrix, c: Matrix, transform: Callable[[Real], Real]) -> Matrix:
    code.draws.add(name)
    height = code.count(r)
    width = code.count(c)
    start = code.drawn.get()
    code.limit(height * width)
    code.guard(start + height * width <= Int(code, "%available"), DRAWS)
    code.drawn.set(start + height * width)
    uniforms = Pointer(code, "%uniforms") + start
    return code.build(height, width, lambda i, j: transform((uniforms + (i * width + j)).load(Real)))


@_native
def rndu(code: Builder, r: Matrix, c: Matrix) -> Matrix:
    return _draw(code, "rndu", r, c, lambda u: u)


@_native
def rndn(code: Builder, r: Matrix, c: Matrix) -> Matrix:
    return _draw(code, "rndn", r, c, lambda u: code.call("special.ndtri", code.select(u > 2.0**-33, u, 2.0**-33)))
