"""Inverses, solutions, determinants and products."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.runtime.effects import Effect
from gausscompat.runtime.factorizations import lapack, require_square, workspace_words
from gausscompat.runtime.registry import Matrix, Numeric, builtin
from gausscompat.runtime.sums import column_sums
from gausscompat.runtime.values import MISSING, Array, NdArray, Value, as_matrix, describe, shape_of, size_text
from gausscompat.runtime.workspace import Workspace


def require_rows(b: Array, a: Array) -> None:
    """Check that b can be the right-hand side of a system with matrix a."""
    if len(a) != len(b):
        raise GaussError(Fault.CONFORMABLE, f"the right-hand side is {size_text(b)}, and the matrix is {size_text(a)}")


def not_positive_definite(ws: Workspace, code: int, x: Array) -> float:
    """The error code under `trap 1`; otherwise the error is raised."""
    if np.isfinite(x).all():
        detail = f"the least eigenvalue of this {size_text(x)} matrix is {np.linalg.eigvalsh(x, 'U')[0]:.3g}"
    else:
        detail = f"this {size_text(x)} matrix has missing or infinite elements"
    return ws.trapped(code, GaussError(Fault.NOT_POSITIVE_DEFINITE, detail))


def each_plane(x: Array) -> Array:
    """The matrices of an N-d array, along a first axis."""
    stack = np.atleast_2d(np.asarray(x))
    if not stack.size:
        raise GaussError(Fault.ARGUMENT, f"this {size_text(x)} array is empty")
    return stack.reshape(-1, *stack.shape[-2:])


def like_planes(results: Sequence[Value], x: Array) -> Array:
    """A matrix for each plane of x, all of one size, as an N-d array with x's leading dimensions."""
    return np.reshape(results, x.shape[:-2] + shape_of(results[0])).view(NdArray)


def by_planes(function: Callable[[Array], Value], x: Array, shape: tuple[int, ...] | None = None) -> Array:
    """A function of a matrix, applied to each plane of an N-d array. An error code fills its plane."""
    return like_planes([np.broadcast_to(function(plane), shape or plane.shape) for plane in each_plane(x)], x)


@builtin(effects=Effect.SETS_DETL)
def inv(ws: Workspace, x: Numeric) -> Value:
    """The inverse; error code 50 under `trap 1` if there is none."""
    if type(x) is NdArray:
        return by_planes(lambda plane: inv(ws, plane), x)
    x = as_matrix(x)
    if (inverse := ws.factorizer.small_inverse(x)) is not None:
        return inverse
    factors = ws.factorizer.lu(x)
    if factors is None:
        detail = f"the columns of this {size_text(x)} matrix are linearly dependent"
        return ws.trapped(50, GaussError(Fault.SINGULAR, detail))
    return lapack("getri", x)(*factors, lwork=workspace_words(len(x)))[0]


@builtin(effects=Effect.SETS_DETL)
def chol(ws: Workspace, x: Numeric) -> Value:
    """The upper triangle U with U'U = x; error code 10 under `trap 1` if there is none."""
    if type(x) is NdArray:
        return by_planes(lambda plane: chol(ws, plane), x)
    x = as_matrix(x)
    upper = ws.factorizer.cholesky(x)
    return not_positive_definite(ws, 10, x) if upper is None else upper


@builtin(effects=Effect.SETS_DETL)
def invpd(ws: Workspace, x: Numeric) -> Value:
    """The inverse of a positive definite matrix; error code 20 under `trap 1` if x is not."""
    if type(x) is NdArray:
        return by_planes(lambda plane: invpd(ws, plane), x)
    x = as_matrix(x)
    if (inverse := ws.factorizer.small_inverse(x, definite=True)) is not None:
        return inverse
    upper = ws.factorizer.cholesky(x)
    if upper is None:
        return not_positive_definite(ws, 20, x)
    half = lapack("potri", x)(upper)[0]
    whole = half + half.conj().T
    whole.flat[:: len(x) + 1] = half.diagonal()
    return whole


@builtin(effects=Effect.SETS_DETL)
def solpd(ws: Workspace, b: Numeric, a: Numeric) -> Value:
    """The x of a*x = b for a positive definite a; error code 30 under `trap 1` if a is not."""
    if NdArray in (type(a), type(b)):
        if type(a) is not type(b) or a.shape[:-2] != b.shape[:-2]:
            raise GaussError(Fault.CONFORMABLE, f"the right-hand side is {describe(b)}, and the matrix {describe(a)}")
        pairs = zip(each_plane(b), each_plane(a), strict=True)
        return like_planes([np.broadcast_to(solpd(ws, right, left), right.shape) for right, left in pairs], b)
    a = as_matrix(a)
    b = as_matrix(b)
    require_rows(b, a)
    upper = ws.factorizer.cholesky(a)
    if upper is not None:
        return lapack("potrs", a, b)(upper, b)[0]
    if ws.trap & 1 or np.isfinite(np.triu(a)).all():
        return not_positive_definite(ws, 30, a)
    # A published test iterates on through such a matrix in GAUSS, though `invpd` then refuses it.
    ws.note("solpd is given missing or infinite elements, so its solution is missing")
    return np.full(b.shape, np.nan)


@builtin(effects=Effect.SETS_DETL)
def det(ws: Workspace, x: Numeric) -> Value:
    """The determinant; for an N-d array, an array with an element for each plane."""
    if type(x) is NdArray:
        return by_planes(lambda plane: det(ws, plane), x, (1, 1)).reshape(x.shape[:-2] or 1)
    x = as_matrix(x)
    if ws.factorizer.small_inverse(x) is None:
        ws.factorizer.lu(x)
    return ws.factorizer.determinant


@builtin
def detl(ws: Workspace) -> Value:
    """The determinant of the matrix last inverted or factorised."""
    return ws.factorizer.determinant


@builtin(effects=Effect.SETS_DETL)
def linsolve(ws: Workspace, b: Matrix, a: Matrix) -> Value:
    """The x of a*x = b, for a square a."""
    require_square(a)
    require_rows(b, a)
    return ws.divide(b, a)


@builtin
def invswp(ws: Workspace, x: Matrix) -> Array:
    """A generalised inverse by sweeping. A variable whose pivot fails gets a row and a column of zeros."""
    require_square(x)
    if not np.isfinite(x).all():
        return np.full(x.shape, MISSING)
    swept = x.copy()
    kept = np.zeros(len(x), bool)
    # What has been subtracted from each diagonal element bounds its rounding error.
    magnitudes = abs(x.diagonal())
    for k in range(len(x)):
        pivot = swept[k, k]
        if abs(pivot) <= ws.factorizer.lu_tolerance * magnitudes[k] * (1 + kept.sum()):
            continue
        row = swept[k] / pivot
        column = swept[:, k].copy()
        swept -= np.outer(column, row)
        magnitudes = magnitudes + abs(column * row)
        swept[k] = row
        swept[:, k] = -column / pivot
        swept[k, k] = 1 / pivot
        kept[k] = True
    # Zeros on the diagonal can stop the sweep of a matrix that has an inverse.
    if not kept.all() and np.linalg.matrix_rank(x) > kept.sum() and not x.diagonal().all():
        return np.linalg.pinv(x)
    return np.where(kept & kept[:, None], swept, 0.0)


def solve_triangle(b: Array, triangle: Array, lower: bool) -> Array:
    require_square(triangle)
    require_rows(b, triangle)
    solution, failed = lapack("trtrs", triangle, b)(triangle, b, lower=lower)
    if failed:
        raise GaussError(Fault.SINGULAR, f"element {failed} of the triangle's diagonal is 0")
    return solution


@builtin("utrisol", "qrsol")
def utrisol(b: Matrix, upper: Matrix) -> Array:
    """The x of U*x = b, for an upper triangle U."""
    return solve_triangle(b, upper, lower=False)


@builtin
def ltrisol(b: Matrix, lower: Matrix) -> Array:
    """The x of L*x = b, for a lower triangle L."""
    return solve_triangle(b, lower, lower=True)


@builtin
def qrtsol(b: Matrix, triangle: Matrix) -> Array:
    """The x of R'x = b by forward substitution. The triangle given is R', or else R itself."""
    return ltrisol(b, triangle if np.tril(triangle, -1).any() else triangle.conj().T)


@builtin
def cholsol(b: Matrix, upper: Matrix) -> Array:
    """The x of A*x = b, given A's Cholesky factor."""
    return utrisol(ltrisol(b, upper.conj().T), upper)


@builtin
def powerm(ws: Workspace, x: Matrix, power: float) -> Value:
    """A square matrix multiplied by itself, to a whole power."""
    require_square(x)
    if not power.is_integer():
        raise GaussError(Fault.RANGE, f"the power must be a whole number, not {power:g}")
    base = x if power >= 0 else inv(ws, x)
    return base if type(base) is float else np.linalg.matrix_power(base, int(abs(power)))


@builtin
def dot(x: Matrix, y: Matrix) -> Array:
    """The inner product of each column of x with that of y."""
    if len(x) != len(y):
        raise GaussError(Fault.ROWS, f"the matrices are {size_text(x)} and {size_text(y)}")
    return column_sums(x.conj() * y)


@builtin
def crossprd(x: Matrix, y: Matrix) -> Array:
    """The vector product of each column of x with that of y."""
    if len(x) != 3 or len(y) != 3:
        raise GaussError(Fault.ROWS, f"the matrices are {size_text(x)} and {size_text(y)}; each must have 3 rows")
    return np.cross(x, y, axis=0)
