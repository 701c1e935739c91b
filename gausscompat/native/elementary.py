"""Functions of each element, in compiled code.

To give the ordinary path's bits, each calls what that path calls: for a matrix the inner loop of NumPy's or SciPy's
ufunc, which may use vector instructions of its own, and for a scalar the C library. So these functions end a fused
chain, but they work in place, in the buffer that the chain has filled.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from gausscompat.functions.distributions.normal import ABOVE_ZERO, BELOW_ONE, LOG_ROOT_TWO_PI
from gausscompat.lowered.helpers import lib
from gausscompat.native.blocks import Block, Cells, Matrix, is_scalar, scalar
from gausscompat.native.ir import Code
from gausscompat.native.matrices import Builder
from gausscompat.native.operands import Flag, Int, Pointer, Real, Size, Truth, same
from gausscompat.native.routines import FAILED, Routine, vectorised
from gausscompat.native.ufuncs import map_ufunc, run_ufunc

COMPLEX = "a result is complex"
MISSING_VALUE = "a value is missing or out of a function's range"

_MEMO_BITS = 8
_FEWEST_MEMOISED = 256  # elements
_MISSES_ALLOWED = 48  # beyond one in four
_GOLDEN = 0x9E3779B97F4A7C15 - (1 << 64)  # Fibonacci hashing


def _with_result(code: Builder, x: Matrix) -> tuple[Block, Block]:
    """A matrix lying densely, and where a function of it can go: over it, unless it is a variable's."""
    if isinstance(x, Block) and x.is_dense:
        return x, code.allocate(x.rows, x.cols)
    copy = code.copy(x)
    return copy, copy


class Elementary:
    """A function of one argument. `on_scalar` is left out where the ordinary path uses the ufunc for that too."""

    def __init__(
        self,
        ufunc: str,
        on_scalar: Callable[[Real], Real] | None = None,
        outside: Callable[[Real], Truth] | None = None,
        reason: str = COMPLEX,
    ) -> None:
        self._on_scalar = on_scalar
        self._outside = outside
        self._reason = reason
        self._special = ufunc if ufunc.startswith("special.") else None

        def apply(code: Code, result: Pointer, x: Pointer, count: Int) -> Flag:
            if outside:
                failed = code.register(value=False)
                for n in code.range(0, count):
                    failed.set(failed.get() | outside((x + n).load(Real)))
                code.guard(failed.get() ^ True, FAILED)
            if on_scalar:
                with code.when(same(count, 1)):
                    result.store(on_scalar(x.load(Real)))
                    code.finish(value=True)
            map_ufunc(code, ufunc, [x, result], count, [1, 1])
            return code.operand(value=True)

        self._routine = Routine(apply, f"{ufunc}.{int(bool(on_scalar))}", is_vectorised=bool(outside))

    def __call__(self, code: Builder, x: Matrix) -> Matrix:
        if is_scalar(x) and (self._on_scalar or self._special):
            return scalar(self._of_number(code, x.at(0, 0)))
        operand, result = _with_result(code, x)
        code.guard(self._routine(code, result.data, operand.data, x.rows * x.cols), self._reason)
        return code.settled(result)

    def _of_number(self, code: Builder, x: Real) -> Real:
        if self._outside:
            code.guard(self._outside(x) ^ True, self._reason)
        return self._on_scalar(x) if self._on_scalar else code.call(str(self._special), x)


def _in_c(name: str) -> Callable[[Real], Real]:
    return lambda x: x.code.call(name, x)


def _negative(x: Real) -> Truth:
    return x < 0.0


def _not_positive(x: Real) -> Truth:
    return x <= 0.0


def _beyond_one(x: Real) -> Truth:
    return abs(x) > 1.0


_numpy_exp = Elementary("numpy.exp")
_normal = Elementary("special.ndtr", lambda x: x.code.call("erfc", -x * math.sqrt(0.5)) * 0.5)
_lngamma = Elementary("special.gammaln", outside=_not_positive, reason=MISSING_VALUE)
_lncdfn = Elementary("special.log_ndtr")
normal_quantile = Elementary("special.ndtri")


def _sqrt(code: Builder, x: Matrix) -> Matrix:
    x = code.reusable(x)
    code.guard(code.every(x, lambda e: (e < 0.0) ^ True), COMPLEX)
    return code.map(_in_c("sqrt"), x)


def _lnpdfn(code: Builder, x: Matrix) -> Matrix:
    return code.map(lambda e: e * -0.5 * e - LOG_ROOT_TWO_PI, x)


def _cdfn(code: Builder, x: Matrix) -> Matrix:
    def clipped(p: Real) -> Real:
        return code.select(p > BELOW_ONE, BELOW_ONE, code.select(p < ABOVE_ZERO, ABOVE_ZERO, p))

    return code.map(clipped, _normal(code, x))


def _atan2(code: Builder, y: Matrix, x: Matrix) -> Matrix:
    rows, cols, parts = code.broadcast(y, x)
    result, other = (code.fill(code.allocate(rows, cols), _spread(code, part, rows, cols)) for part in parts)
    run_ufunc(code, "numpy.arctan2", [result.data, other.data, result.data], [rows * cols], [1, 1, 1])
    return code.settled(result)


def _spread(code: Builder, x: Matrix, rows: Size, cols: Size) -> Matrix:
    """An operand that `broadcast` has prepared, at the full size."""
    return x if (x.rows, x.cols) == (rows, cols) else code.build(rows, cols, x.at, x)


ELEMENTARY: dict[str, Callable[..., Matrix]] = {
    **{lib(name): Elementary(f"numpy.{name}", _in_c(name)) for name in "exp sin cos tan sinh cosh tanh".split()},
    lib("ln"): Elementary("numpy.log", _in_c("log"), _negative),
    lib("log"): Elementary("numpy.log10", _in_c("log10"), _negative),
    lib("arcsin"): Elementary("numpy.arcsin", _in_c("asin"), _beyond_one),
    lib("arccos"): Elementary("numpy.arccos", _in_c("acos"), _beyond_one),
    lib("atan"): Elementary("numpy.arctan", _in_c("atan")),
    lib("atan2"): _atan2,
    lib("sqrt"): _sqrt,
    lib("erf"): Elementary("special.erf", _in_c("erf")),
    lib("erfc"): Elementary("special.erfc", _in_c("erfc")),
    lib("gamma"): Elementary("special.gamma", outside=_not_positive, reason=MISSING_VALUE),
    lib("lngamma"): _lngamma,
    lib("lnfact"): lambda code, x: _lngamma(code, code.map(lambda e: e + 1.0, x)),
    lib("lnpdfn"): _lnpdfn,
    lib("pdfn"): lambda code, x: _numpy_exp(code, _lnpdfn(code, x)),
    lib("cdfn"): _cdfn,
    lib("cdfnc"): lambda code, x: _cdfn(code, code.map(Real.__neg__, x)),
    lib("cdfni"): normal_quantile,
    lib("lncdfn"): _lncdfn,
    lib("lncdfnc"): lambda code, x: _lncdfn(code, code.map(Real.__neg__, x)),
}


# Powers


def _square(x: Real) -> Real:
    return x * x


def _reciprocal(x: Real) -> Real:
    return x.code.operand(1.0) / x


_EXACT_POWERS = {2.0: _square, -1.0: _reciprocal}  # as `runtime.arithmetic.power` has them


def power(code: Builder, a: Matrix, b: Matrix) -> Matrix:
    guess = b.at(0, 0).guess if isinstance(b, Cells) and is_scalar(b) else None
    if guess and guess.fixed and guess.sample in _EXACT_POWERS:
        code.pinned |= guess.sources
        if b.at(0, 0).literal is None:
            code.guard(b.at(0, 0).compare("oeq", guess.sample), "an exponent has changed")
        return code.map(_EXACT_POWERS[guess.sample], a)
    if is_scalar(a) and is_scalar(b):
        code.guard(_power_of_numbers(code, result := code.local(1), a.at(0, 0), b.at(0, 0)), COMPLEX)
        return scalar(result.load(Real))
    exponents = b.rows * b.cols
    rows, cols, (a, b) = code.broadcast(a, b)
    bases, powers = _with_result(code, _spread(code, a, rows, cols))
    if not is_scalar(b):
        b = _spread(code, b, rows, cols)
    spread = b if isinstance(b, Block) and b.is_dense else code.copy(b)
    step = code.select(same(exponents, 1), 0, 1)
    code.guard(_powers(code, powers.data, bases.data, spread.data, step, rows * cols), COMPLEX)
    return code.settled(powers)


def _is_awkward(a: Real, b: Real) -> Truth:
    """Whether the power is complex, or one in which C's `pow` would hide a missing value."""
    is_complex = (a < 0.0) & (a.code.call("floor", b) < b)
    return is_complex | (a.missing() & b.compare("oeq", 0.0)) | (b.missing() & a.compare("oeq", 1.0))


@Routine
def _power_of_numbers(code: Code, result: Pointer, a: Real, b: Real) -> Flag:
    for exponent, function in _EXACT_POWERS.items():
        with code.when(b.compare("oeq", exponent)):
            result.store(function(a))
            code.finish(value=True)
    with code.when(a > 0.0):
        result.store(code.select(b.missing(), b, code.call("pow", a, b)))
        code.finish(value=True)
    code.guard(_is_awkward(a, b) ^ True, FAILED)
    run_ufunc(code, "numpy.power", [code.array([a]), code.array([b]), result], [1], [0, 0, 0])
    return code.operand(value=True)


@vectorised
def _powers(code: Code, result: Pointer, a: Pointer, b: Pointer, step: Int, count: Int) -> Flag:
    """The `step` between exponents is 0 or 1."""
    with code.when(same(count, 1)):
        code.finish(_power_of_numbers(code, result, a.load(Real), b.load(Real)))
    failed = code.register(value=False)
    with code.when(same(step, 0)):
        only = b.load(Real)
        for exponent, function in _EXACT_POWERS.items():
            with code.when(only.compare("oeq", exponent)):
                for n in code.range(0, count):
                    (result + n).store(function((a + n).load(Real)))
                code.finish(value=True)
        for n in code.range(0, count):
            failed.set(failed.get() | _is_awkward((a + n).load(Real), only))
    for n in code.range(0, count * step):
        failed.set(failed.get() | _is_awkward((a + n).load(Real), (b + n).load(Real)))
    code.guard(failed.get() ^ True, FAILED)
    done = code.register(0)
    with code.when(count >= _FEWEST_MEMOISED):
        done.set(_memoised_powers(code, result, a, b, step, count))
    start = done.get()
    map_ufunc(code, "numpy.power", [a + start, b + start * step, result + start], count - start, [1, step, 1])
    return code.operand(value=True)


@Routine
def _memoised_powers(code: Code, result: Pointer, a: Pointer, b: Pointer, step: Int, count: Int) -> Int:
    """Look powers up in a small hash table, for as long as that pays. Returns how many are done.

    Counts, dummies and grids take few values, and a look-up costs a tenth of a `pow`.
    """
    table = code.local(4 << _MEMO_BITS)  # each entry has a base, an exponent and their power
    for n in code.range(0, 1 << _MEMO_BITS):
        for field in range(3):
            (table + (n * 4 + field)).store(1.0)
    misses = code.register(0)
    for n in code.range(0, count):
        pair: list[Any] = [(a + n).load(Int), (b + n * step).load(Int)]
        mixed = code.emit(Int, f"mul {code.emit(Int, f'xor {pair[0]}, {_rotated(code, pair[1]).text}')}, {_GOLDEN}")
        entry = table + code.emit(Int, f"lshr {mixed}, {64 - _MEMO_BITS}") * 4
        is_known = same(entry.load(Int), pair[0]) & same((entry + 1).load(Int), pair[1])
        with code.when(is_known ^ True, rarely=True):
            misses.set(misses.get() + 1)
            with code.when(misses.get() > n // 4 + _MISSES_ALLOWED):
                code.finish(n)
            entry.store(pair[0])
            (entry + 1).store(pair[1])
            run_ufunc(code, "numpy.power", [entry, entry + 1, entry + 2], [1], [1, step, 1])
        (result + n).store((entry + 2).load(Real))
    return count


def _rotated(code: Code, bits: Int) -> Int:
    return code.invoke("llvm.fshl.i64", Int, bits, bits, 32)
