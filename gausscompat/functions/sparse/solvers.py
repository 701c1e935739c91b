"""Factorisations, iterative solvers and eigenvalues of sparse matrices."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.environment.globals import OF_SPARSE_SOLVE
from gausscompat.functions.matrix.missing import choice
from gausscompat.functions.sparse.matrices import as_sparse
from gausscompat.runtime import sparse
from gausscompat.runtime.registry import Library, Matrix, Real, builtin, setting
from gausscompat.runtime.sparse import Sparse
from gausscompat.runtime.values import Array, Value, as_float, as_string, size_text
from gausscompat.runtime.workspace import Workspace

_DEFAULT_TOLERANCE = 1e-6
_DEFAULT_ITERATIONS = 300
_NOT_POSITIVE_DEFINITE = 10
_SINGULAR = 50
_NOT_CONVERGED = 60
_LEAST_ARNOLDI_VECTORS = 20

# For each choice of spEigv, a key by which the wanted eigenvalues come first.
_EIGENVALUE_ORDERS: dict[str, Callable[[Array], Array]] = {
    "lm": lambda values: -abs(values),
    "lr": lambda values: -values.real,
    "li": lambda values: -abs(values.imag),
    "sr": lambda values: values.real,
    "si": lambda values: abs(values.imag),
}

_LSQR_CUT_SHORT = (3, 6, 7)  # LSQR's codes for too large a condition number, and for too many iterations


def _finite(x: Value) -> Sparse:
    matrix = as_sparse(x)
    if 0 in matrix.shape or not np.isfinite(matrix.stored.data).all():
        raise GaussError(
            Fault.ARGUMENT, f"this {size_text(matrix)} matrix is empty, or has missing or infinite elements"
        )
    return matrix


def _square(x: Value) -> Sparse:
    matrix = _finite(x)
    if matrix.shape[0] != matrix.shape[1]:
        raise GaussError(Fault.NOT_SQUARE, f"it is {size_text(matrix)}")
    return matrix


def _right_hand_side(b: Array, a: Sparse) -> Array:
    if b.shape != (a.shape[0], 1):
        raise GaussError(Fault.CONFORMABLE, f"the right-hand side is {size_text(b)}, and the matrix is {size_text(a)}")
    return b.ravel()


@builtin("spLU")
def sp_lu(ws: Workspace, x: Value) -> tuple[Value, Value]:
    """L and U with L*U = x, with the rows of L and the columns of U reordered; error code 50 under `trap 1`."""
    factors = sparse.factorized(_square(x))
    if factors is None:
        detail = f"the columns of this {size_text(x)} matrix are linearly dependent"
        code = ws.trapped(_SINGULAR, GaussError(Fault.SINGULAR, detail))
        return code, code
    return Sparse(factors.L.tocsr()[factors.perm_r]), Sparse(factors.U[:, factors.perm_c])


def _symmetric_factors(x: Sparse) -> tuple[Any, Array] | None:
    """The unit triangle L and the diagonal D of L*D*L', from x's lower triangle; None if a pivot is 0.

    Without pivoting, the LU factors of a symmetric matrix are L and D*L'. A row and column that hold nothing take
    no part, so they get a pivot of 1 for the elimination and 0 in D.
    """
    below = scipy.sparse.tril(x.stored, -1)
    whole = below + below.conj().T + scipy.sparse.diags(x.stored.diagonal())
    unused = np.ravel(abs(whole).sum(axis=0)) == 0
    filled = scipy.sparse.csc_array(whole + scipy.sparse.diags(unused.astype(float)))
    try:
        factors = scipy.sparse.linalg.splu(filled, "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    if (factors.perm_r != factors.perm_c).any():
        return None
    # SuperLU may still renumber the columns along the elimination tree, which leaves the factors' values alone.
    order = factors.perm_c
    return factors.L.tocsr()[order][:, order], np.where(unused, 0.0, factors.U.diagonal()[order].real)


@builtin("spLDL")
def sp_ldl(ws: Workspace, x: Value) -> tuple[Value, Value]:
    """A unit lower triangle L and a diagonal D with L*D*L' = x, without pivoting; error code 50 under `trap 1`."""
    factors = _symmetric_factors(_square(x))
    if factors is None:
        code = ws.trapped(_SINGULAR, GaussError(Fault.SINGULAR, "a pivot is 0, and spLDL does not exchange rows"))
        return code, code
    lower, diagonal = factors
    return Sparse(lower), Sparse(scipy.sparse.diags(diagonal))


@builtin("spChol")
def sp_chol(ws: Workspace, x: Value) -> Value:
    """The lower triangle L with L*L' = x; error code 10 under `trap 1` if there is none."""
    factors = _symmetric_factors(_square(x))
    if factors is None or not (factors[1] > 0).all():
        detail = f"this {size_text(x)} sparse matrix has no Cholesky factor"
        return ws.trapped(_NOT_POSITIVE_DEFINITE, GaussError(Fault.NOT_POSITIVE_DEFINITE, detail))
    lower, diagonal = factors
    return Sparse(lower @ scipy.sparse.diags(np.sqrt(diagonal)))


def _iterated(ws: Workspace, method: Callable[..., Any], x: Value, b: Array, tolerance: float, most: int) -> Value:
    a = _square(x)
    if not tolerance >= 0 or most < 0:
        raise GaussError(Fault.RANGE, f"the tolerance is {tolerance:g}, and the limit of iterations is {most}")
    tolerance = tolerance or _DEFAULT_TOLERANCE
    most = most or _DEFAULT_ITERATIONS
    right = _right_hand_side(b, a)
    solution, _ = method(a.stored.astype(np.result_type(a.stored.dtype, b)), right, rtol=tolerance, maxiter=most)
    # The true residual decides: the method's own drifts, and is not looked at after the last iteration.
    if np.linalg.norm(right - a.stored @ solution) <= 2 * tolerance * np.linalg.norm(right):
        return solution
    detail = f"the solver did not converge in {most} iterations; b/A solves the system directly"
    return ws.trapped(_NOT_CONVERGED, GaussError(Fault.LIMIT, detail))


@builtin("spConjGradSol")
def sp_conjugate_gradients(ws: Workspace, a: Value, b: Matrix, tolerance: float, most_iterations: int) -> Value:
    """The x of a*x = b for a symmetric a, by conjugate gradients; error code 60 under `trap 1` if they fail."""
    return _iterated(ws, scipy.sparse.linalg.cg, a, b, tolerance, most_iterations)


@builtin("spBiconjGradSol")
def sp_biconjugate_gradients(ws: Workspace, a: Value, b: Matrix, tolerance: float, most_iterations: int) -> Value:
    """As `spConjGradSol`, for any square a, by biconjugate gradients."""
    return _iterated(ws, scipy.sparse.linalg.bicg, a, b, tolerance, most_iterations)


@builtin("sparseSolve")
def sparse_solve(ws: Workspace, a: Value, b: Real) -> Array:
    """The least squares x of a*x = b, by LSQR under the `_sparse_` globals."""
    matrix = _finite(a)
    if matrix.stored.dtype.kind == "c":
        raise GaussError(Fault.TYPE, "a real matrix is needed, and this one is complex")

    def option(name: str) -> float:
        value = as_float(setting(ws, name))
        if not 0 <= value < np.inf:
            raise GaussError(Fault.RANGE, f"it is {value:g}, and must be 0 or more", subject=name)
        return value

    solution, code, _, _, residual, norm, condition, normal_residual, length, _ = scipy.sparse.linalg.lsqr(
        matrix.stored,
        _right_hand_side(b, matrix),
        damp=option("_sparse_Damp"),
        atol=option("_sparse_Atol"),
        btol=option("_sparse_Btol"),
        conlim=option("_sparse_CondLimit"),
        iter_lim=int(option("_sparse_NumIters")) or max(10 * matrix.shape[1], 100),
    )
    ws.set("_sparse_RetCode", code)
    ws.set("_sparse_Anorm", norm)
    ws.set("_sparse_Acond", condition)
    ws.set("_sparse_Rnorm", residual)
    ws.set("_sparse_ARnorm", normal_residual)
    ws.set("_sparse_XAnorm", length)
    if code in _LSQR_CUT_SHORT:
        ws.note(f"sparseSolve stopped before it converged; _sparse_RetCode is {code}")
    return solution


@builtin("sparseSet")
def sparse_set(ws: Workspace) -> None:
    """Reset the globals of `sparseSolve`."""
    Library("gauss", OF_SPARSE_SOLVE).reset(ws)


@builtin("spEigv")
def sp_eigv(
    x: Value, count: int, which: Value, tolerance: float, most_iterations: int, basis: int
) -> tuple[Array, Array]:
    """Some eigenvalues and their vectors: those of largest "LM" magnitude, or the "LR", "LI", "SR" or "SI" parts."""
    a = _square(x).stored
    size = a.shape[0]
    kind = choice(as_string(which) or "lm", _EIGENVALUE_ORDERS)
    if not 1 <= count <= size or not tolerance >= 0 or most_iterations < 0:
        detail = f"from 1 to {size} eigenvalues can be had, with a tolerance and a limit that are not negative"
        raise GaussError(Fault.RANGE, detail)
    basis = max(basis or 2 * (count + 1), count + 3, _LEAST_ARNOLDI_VECTORS)
    if basis >= size:  # Arnoldi's basis would be the whole space
        values, vectors = np.linalg.eig(a.toarray())
    else:
        start = np.random.default_rng(0).standard_normal(size)  # fixed, so that a call always gives the same vectors
        most = most_iterations or 100 * count * size
        try:
            # One more than is asked for, so that both of a conjugate pair are there to choose from.
            values, vectors = scipy.sparse.linalg.eigs(
                a, count + 1, which=kind.upper(), v0=start, ncv=basis, maxiter=most, tol=tolerance
            )
        except scipy.sparse.linalg.ArpackError:
            raise GaussError(Fault.LIMIT, f"the eigenvalues did not converge in {most} iterations") from None
    wanted = np.lexsort([-values.imag, _EIGENVALUE_ORDERS[kind](values)])[:count]
    return values[wanted], vectors[:, wanted]
