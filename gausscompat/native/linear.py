"""Factorisations in compiled code. Each also gives the determinant, which `detl` reads.

A matrix that is anywhere near singular is left to the ordinary path, whose tests then decide.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from gausscompat.lowered.helpers import lib
from gausscompat.native.ir import Real, Size
from gausscompat.native.matrices import SHAPE, Block, Builder, Matrix
from gausscompat.runtime.helper_tables import HelperTable

SINGULAR = "a matrix is singular, or nearly so"
STRICTEST_TOLERANCE = 1e-14  # compiled code does not run in a workspace whose tolerances are above this

_MARGIN = 100 * STRICTEST_TOLERANCE


def _steps(code: Builder, start: Size, stop: Size, n: Size) -> Iterator[Size]:
    """Three nested loops make too much code to unroll, unless the matrix is tiny."""
    return code.range(start, stop, n if isinstance(n, int) and n <= 3 else 0)


def _square(code: Builder, x: Matrix, columns: Size) -> Size:
    n = code.agreed(x.rows, x.cols)
    code.limit(n * n)
    code.limit(n * n * (n + columns))
    return n


def _identity(code: Builder, n: Size) -> Block:
    block = code.fill(code.allocate(n, n), lambda i, j: code.operand(0.0))
    for k in _steps(code, 0, n, n):
        block.put(k, k, 1.0)
    return block


def _subtract_row(code: Builder, x: Block, row: Size, factor: Real, source: Size, start: Size, n: Size) -> None:
    for j in _steps(code, start, x.cols, n):
        x.put(row, j, x.at(row, j) - factor * x.at(source, j))


def _eliminate(code: Builder, a: Matrix, right: Block | None) -> tuple[Block, Real]:
    """Make a copy of `a` upper triangular, with partial pivoting, and do the same steps to `right`."""
    n = _square(code, a, right.cols if right else 0)
    upper = code.copy(a)
    determinant = code.register(1.0)
    for k in _steps(code, 0, n, n):
        best = code.register(k)
        scale = code.register(0.0)
        for i in _steps(code, 0, n, n):
            scale.set(scale.get() + abs(a.at(i, k)))
        for i in _steps(code, k + 1, n, n):
            best.set(code.select(abs(upper.at(i, k)) > abs(upper.at(best.get(), k)), i, best.get()))
        if not (isinstance(k, int) and k + 1 == n):
            with code.when((row := best.get()) > k):
                determinant.set(-determinant.get())
                for x in (upper, right) if right else (upper,):
                    for j in _steps(code, 0, x.cols, n):
                        held = x.at(k, j)
                        x.put(k, j, x.at(row, j))
                        x.put(row, j, held)
        pivot = upper.at(k, k)
        code.guard(abs(pivot) > scale.get() * _MARGIN + 1e-300, SINGULAR)
        determinant.set(determinant.get() * pivot)
        for i in _steps(code, k + 1, n, n):
            factor = upper.at(i, k) / pivot
            _subtract_row(code, upper, i, factor, k, k + 1, n)
            if right:
                _subtract_row(code, right, i, factor, k, 0, n)
    return upper, determinant.get()


def _substitute(code: Builder, triangle: Block, right: Block, upper: bool) -> Block:
    """Overwrite `right` with the `x` of `triangle * x = right`."""
    n = triangle.rows
    for step in _steps(code, 0, n, n):
        k = n - 1 - step if upper else step
        for i in _steps(code, k + 1, n, n) if upper else _steps(code, 0, k, n):
            _subtract_row(code, right, k, triangle.at(k, i), i, 0, n)
        for j in _steps(code, 0, right.cols, n):
            right.put(k, j, right.at(k, j) / triangle.at(k, k))
    return right


def _cholesky(code: Builder, a: Matrix, columns: Size) -> tuple[Block, Real]:
    n = _square(code, a, columns)
    upper = code.fill(code.allocate(n, n), lambda i, j: code.operand(0.0))
    determinant = code.register(1.0)
    for k in _steps(code, 0, n, n):
        for j in _steps(code, k, n, n):
            upper.put(k, j, a.at(k, j))
        for i in _steps(code, 0, k, n):
            _subtract_row(code, upper, k, upper.at(i, k), i, k, n)
        square = upper.at(k, k)
        code.guard((square > abs(a.at(k, k)) * _MARGIN) & (square < math.inf), SINGULAR)
        pivot = code.call("sqrt", square)
        determinant.set(determinant.get() * (pivot * pivot))
        upper.put(k, k, pivot)
        for j in _steps(code, k + 1, n, n):
            upper.put(k, j, upper.at(k, j) / pivot)
    return upper, determinant.get()


def _finite(code: Builder, x: Matrix) -> Matrix:
    """Where an infinite or missing value spreads depends on the order of the steps, which is not LAPACK's."""
    code.guard(code.every(x.rows, x.cols, lambda i, j: abs(x.at(i, j)) < math.inf), SINGULAR)
    return code.settled(x)


def solve(code: Builder, a: Matrix, b: Matrix) -> tuple[Matrix, Real]:
    code.agreed(a.rows, b.rows)
    upper, determinant = _eliminate(code, a, right := code.copy(b))
    return _finite(code, _substitute(code, upper, right, upper=True)), determinant


def least_squares(code: Builder, a: Matrix, b: Matrix) -> tuple[Matrix, Real]:
    """By modified Gram-Schmidt on the columns of `a` and then `b`, which is as stable as LAPACK's QR."""
    rows = code.agreed(a.rows, b.rows)
    n = a.cols
    code.guard(rows > n, SHAPE)
    code.limit(rows * (width := n + b.cols))
    code.limit(rows * width * n)
    columns = code.allocate(width, rows)
    upper = code.allocate(n, width)
    determinant = code.register(1.0)
    code.fill(replace(columns, rows=n), lambda j, i: a.at(i, j))
    code.fill(replace(columns, rows=b.cols, data=columns.address(n, 0)), lambda j, i: b.at(i, j))

    def dot(x: Matrix, j: Size, k: Size) -> Real:
        return code.total(rows, lambda i: x.at(j, i) * x.at(k, i))

    for k in code.range(0, n, 0):
        square = dot(columns, k, k)
        code.guard(square > dot(a.transposed(), k, k) * _MARGIN + 1e-300, SINGULAR)
        determinant.set(determinant.get() * square)
        upper.put(k, k, 1.0)
        for j in code.range(k + 1, width):
            upper.put(k, j, factor := dot(columns, j, k) / square)
            _subtract_row(code, columns, j, factor, k, 0, 0)
    right = replace(upper, cols=b.cols, data=upper.address(0, n))
    return _finite(code, _substitute(code, replace(upper, cols=n), right, upper=True)), determinant.get()


def inv(code: Builder, x: Matrix) -> tuple[Matrix, Real]:
    return solve(code, x, _identity(code, _square(code, x, 0)))


def det(code: Builder, x: Matrix) -> tuple[Matrix, Real]:
    determinant = _eliminate(code, x, None)[1] + 0.0
    return code.build(1, 1, lambda i, j: determinant), determinant


def chol(code: Builder, x: Matrix) -> tuple[Matrix, Real]:
    upper, determinant = _cholesky(code, x, 0)
    return code.settled(upper), determinant


def solpd(code: Builder, b: Matrix, a: Matrix) -> tuple[Matrix, Real]:
    code.agreed(a.rows, b.rows)
    upper, determinant = _cholesky(code, a, b.cols)
    half = _substitute(code, upper.transposed(), code.copy(b), upper=False)
    return _finite(code, _substitute(code, upper, half, upper=True)), determinant


def invpd(code: Builder, x: Matrix) -> tuple[Matrix, Real]:
    upper, determinant = _cholesky(code, x, x.cols)
    half = _substitute(code, upper, _identity(code, n := upper.rows), upper=True)
    whole = code.build(n, n, lambda i, j: code.total(n, lambda k: half.at(i, k) * half.at(j, k)))
    return _finite(code, whole), determinant


FACTORISATIONS = HelperTable({lib(function.__name__): function for function in (inv, det, chol, solpd, invpd)})
