"""GAUSS's operators in compiled code. Each agrees with its namesake in `runtime`, or gives up."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

from gausscompat.lowered.helpers import Op
from gausscompat.native import guesses, linear
from gausscompat.native.guesses import Guess
from gausscompat.native.ir import Real, Size, Truth, sample
from gausscompat.native.matrices import SHAPE, Builder, Matrix, guess_at, is_scalar, is_small, scalar

Operation: TypeAlias = Callable[..., Matrix]
Rule: TypeAlias = Callable[[Guess, Guess], Guess | None]

COMPLEX = "a result is complex"


def _guessing(operation: Operation, rule: Rule) -> Operation:
    def apply(code: Builder, a: Matrix, b: Matrix) -> Matrix:
        result = operation(code, a, b)
        if is_scalar(a) and is_scalar(b):
            result.at(0, 0).guess = rule(guess_at(a.at(0, 0)), guess_at(b.at(0, 0)))
        return result

    return apply


def elementwise(function: Callable[..., Real]) -> Operation:
    return lambda code, *operands: code.map(function, *operands)


_times = _guessing(elementwise(operator.mul), guesses.times)
_over = _guessing(elementwise(operator.truediv), guesses.if_fixed(lambda a, b: a / b if b else float("inf")))


def product(code: Builder, a: Matrix, b: Matrix) -> Matrix:
    if is_scalar(a) or is_scalar(b):
        return _times(code, a, b)
    inner = code.agreed(a.cols, b.rows)
    code.limit(a.rows * b.cols)
    code.limit(a.rows * b.cols * inner)

    def element(i: Size, j: Size) -> Real:
        return code.total(inner, lambda k: a.at(i, k) * b.at(k, j))

    return code.build(a.rows, b.cols, element)


def quotient(code: Builder, b: Matrix, a: Matrix) -> tuple[Matrix, Real | None]:
    """`b / a`, and the determinant if that factorised `a`."""
    if is_scalar(a) or is_scalar(b):
        return _over(code, b, a), None
    code.guard((a.rows * a.cols > 1) & (b.rows * b.cols > 1), SHAPE)
    return (linear.least_squares if sample(a.rows) > sample(a.cols) else linear.solve)(code, a, b)


def _power(a: Real, b: Real) -> Real:
    code = a.code
    if b.literal == 2.0:
        return a * a
    code.guard(((a < 0.0) & (code.call("floor", b) < b)) ^ True, COMPLEX)
    result = code.select(a.compare("uno", b), a + b, code.call("pow", a, b))
    return code.select(b.compare("oeq", 2.0), a * a, result)


def rounded(x: Real) -> Real:
    whole = x.code.call("trunc", x)
    return whole + x.code.call("copysign", x.code.real(abs(x - whole) >= 0.5), x)


def _remainder(a: Real, b: Real) -> Real:
    return a.code.call("fmod", rounded(a), rounded(b)) + 0.0


def _kronecker(code: Builder, a: Matrix, b: Matrix) -> Matrix:
    code.limit(a.rows * a.cols)
    code.limit(b.rows * b.cols)

    def element(i: Size, j: Size) -> Real:
        return a.at(i // b.rows, j // b.cols) * b.at(i % b.rows, j % b.cols)

    return code.build(a.rows * b.rows, a.cols * b.cols, element)


def _row_kronecker(code: Builder, a: Matrix, b: Matrix) -> Matrix:
    rows = code.agreed(a.rows, b.rows)
    return code.build(rows, a.cols * b.cols, lambda i, j: a.at(i, j // b.cols) * b.at(i, j % b.cols))


def _join(code: Builder, parts: list[Matrix], sideways: bool) -> Matrix:
    if sideways:
        parts = [part.transposed() for part in parts]
    rows: Size = 0
    cols = parts[0].cols
    for part in parts:
        rows, cols = rows + part.rows, code.agreed(cols, part.cols)
    if is_small(rows, cols):
        cells = [[part.at(i, j) for j in code.range(0, cols)] for part in parts for i in code.range(0, part.rows)]
        listed: Any = cells
        whole = code.build(rows, cols, lambda i, j: listed[i][j])
    else:
        whole = code.allocate(cols, rows).transposed() if sideways else code.allocate(rows, cols)
        top: Size = 0
        for part in parts:
            code.fill(replace(whole, rows=part.rows, data=whole.address(top, 0)), part.at)
            top = top + part.rows
    return whole.transposed() if sideways else whole


def _equal(a: Real, b: Real) -> Truth:
    """Missing equals missing."""
    return a.compare("oeq", b) | (a.missing() & b.missing())


def _relation(test: Callable[[Real, Real], Truth]) -> Operation:
    def apply(code: Builder, a: Matrix, b: Matrix) -> Matrix:
        rows, cols, (a, b) = code.broadcast(a, b)
        return scalar(code.real(code.every(rows, cols, lambda i, j: test(a.at(i, j), b.at(i, j)))))

    return apply


def _dotted(test: Callable[[Real, Real], Truth]) -> Operation:
    return elementwise(lambda a, b: a.code.real(test(a, b)))


def _on_scalars(operation: Operation) -> Operation:
    return lambda code, *operands: operation(code, *(scalar(code.number(x)) for x in operands))


def _with_zero(operation: Operation) -> Operation:
    return lambda code, x: operation(code, x, scalar(code.operand(0.0)))


def _negative(code: Builder, x: Matrix) -> Matrix:
    result = code.map(operator.neg, x)
    if is_scalar(x):
        result.at(0, 0).guess = guesses.times(guess_at(x.at(0, 0)), guess_at(code.operand(-1.0)))
    return result


# By the names of the helpers that lowering calls, or of Python's operators where it uses those.
OPERATORS: dict[str, Operation] = {
    "Add": _guessing(elementwise(operator.add), guesses.plus),
    "Sub": _guessing(elementwise(operator.sub), guesses.minus),
    "Mult": _times,
    "Div": _over,
    "USub": _negative,
    "UAdd": lambda code, x: x,
    Op.MUL: product,
    Op.EDIV: _over,
    Op.POWER: elementwise(_power),
    Op.MOD: elementwise(_remainder),
    Op.KRON: _kronecker,
    Op.ROW_KRON: _row_kronecker,
    Op.TRANSPOSE: lambda code, x: x.transposed(),
    Op.PLAIN_TRANSPOSE: lambda code, x: x.transposed(),
    Op.STACK: lambda code, *parts: _join(code, list(parts), sideways=False),
    Op.BESIDE: lambda code, *parts: _join(code, list(parts), sideways=True),
    Op.AS_ELEMENTS: lambda code, x: x,
    Op.IS_TRUE: _on_scalars(lambda code, x: x),
}


def _add_relation(name: str, test: Callable[[Real, Real], Truth], on_floats: Callable[[float, float], bool]) -> None:
    OPERATORS[f"op.{name}"] = _guessing(_relation(test), guesses.if_fixed(on_floats))
    OPERATORS[f"op.dot_{name}"] = _guessing(_dotted(test), guesses.if_fixed(on_floats))


def _add_connective(name: str, test: Callable[[Any, Any], Any]) -> None:
    rule = guesses.if_fixed(lambda a, b: test(a != 0, b != 0))
    dotted = _guessing(_dotted(lambda a, b: test(a.nonzero(), b.nonzero())), rule)
    OPERATORS[f"op.{name}"] = _on_scalars(dotted)
    OPERATORS[f"op.dot_{name.removesuffix('_')}"] = dotted


for _name in ("lt", "le", "gt", "ge"):
    _add_relation(_name, getattr(operator, _name), getattr(operator, _name))
_add_relation("eq", _equal, operator.eq)
_add_relation("ne", lambda a, b: _equal(a, b) ^ True, operator.ne)
_add_connective("and_", operator.and_)
_add_connective("or_", operator.or_)
_add_connective("xor", operator.xor)
_add_connective("eqv", lambda a, b: a ^ b ^ True)
OPERATORS[Op.DOT_NOT] = _with_zero(OPERATORS[Op.DOT_EQ])
OPERATORS[Op.NOT] = OPERATORS["Not"] = _on_scalars(OPERATORS[Op.DOT_NOT])
