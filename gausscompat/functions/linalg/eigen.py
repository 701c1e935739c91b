"""Eigenvalues and eigenvectors. Each vector has length 1; a matrix with missing elements gives missing ones."""

from __future__ import annotations

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.linalg.inverses import not_positive_definite
from gausscompat.functions.matrix.matrices import planes
from gausscompat.functions.matrix.missing import rows_or_missing
from gausscompat.runtime.factorizations import require_finite, require_square
from gausscompat.runtime.registry import Matrix, Numeric, Real, builtin
from gausscompat.runtime.values import MISSING, Array, Value, size_text
from gausscompat.runtime.workspace import Workspace


def _is_solvable(x: Array) -> bool:
    require_square(x[(0,) * (x.ndim - 2)])
    return bool(np.isfinite(x).all())


def _no_values(x: Array) -> Array:
    return np.full((*x.shape[:-1], 1), MISSING)


@builtin
def eig(x: Numeric) -> Array:
    """The eigenvalues of a square matrix, in no set order."""
    return np.linalg.eigvals(x)[..., None] if _is_solvable(x := planes(x)) else _no_values(x)


@builtin
def eigv(x: Numeric) -> tuple[Array, Array]:
    """The eigenvalues of a square matrix, and its eigenvectors as columns."""
    if not _is_solvable(x := planes(x)):
        return _no_values(x), np.full(x.shape, MISSING)
    values, vectors = np.linalg.eig(x)
    return values[..., None], vectors


@builtin
def eigh(x: Numeric) -> Array:
    """The eigenvalues of a symmetric matrix, ascending."""
    return np.linalg.eigvalsh(x)[..., None] if _is_solvable(x := planes(x)) else _no_values(x)


@builtin
def eighv(x: Numeric) -> tuple[Array, Array]:
    """The eigenvalues of a symmetric matrix, ascending, and its eigenvectors as columns."""
    if not _is_solvable(x := planes(x)):
        return _no_values(x), np.full(x.shape, MISSING)
    values, vectors = np.linalg.eigh(x)
    return values[..., None], vectors


def _flagged(ws: Workspace, x: Array) -> Array:
    """x, after setting the error flag of the functions that date from before GAUSS had complex matrices."""
    ws.set("_eigerr", not _is_solvable(x))
    return x


@builtin
def eigrs(ws: Workspace, x: Real) -> Array:
    """The eigenvalues of a real symmetric matrix, ascending."""
    return eigh(_flagged(ws, x))


@builtin
def eigrs2(ws: Workspace, x: Real) -> tuple[Array, Array]:
    """The eigenvalues of a real symmetric matrix, ascending, and its eigenvectors."""
    return eighv(_flagged(ws, x))


@builtin
def eigrg(ws: Workspace, x: Real) -> tuple[Array, Array]:
    """The real and imaginary parts of a real matrix's eigenvalues."""
    return eigcg(ws, x, np.zeros_like(x))


@builtin
def eigrg2(ws: Workspace, x: Real) -> tuple[Array, Array, Array, Array]:
    """The real and imaginary parts of a real matrix's eigenvalues, then those of its eigenvectors."""
    return eigcg2(ws, x, np.zeros_like(x))


def _joined(ws: Workspace, real: Array, imaginary: Array) -> Array:
    return _flagged(ws, real + 1j * imaginary if imaginary.any() else real)


@builtin
def eigcg(ws: Workspace, real: Real, imaginary: Real) -> tuple[Array, Array]:
    """The real and imaginary parts of the eigenvalues of a matrix given in two parts."""
    values = eig(_joined(ws, real, imaginary))
    return values.real.copy(), values.imag.copy()


@builtin
def eigcg2(ws: Workspace, real: Real, imaginary: Real) -> tuple[Array, Array, Array, Array]:
    """As `eigcg`, then the real and imaginary parts of the eigenvectors."""
    values, vectors = eigv(_joined(ws, real, imaginary))
    return values.real.copy(), values.imag.copy(), vectors.real.copy(), vectors.imag.copy()


@builtin
def eigch(ws: Workspace, real: Real, imaginary: Real) -> Array:
    """The eigenvalues of a Hermitian matrix given in two parts, ascending."""
    return eigh(_joined(ws, real, imaginary))


@builtin
def eigch2(ws: Workspace, real: Real, imaginary: Real) -> tuple[Array, Array, Array, Array]:
    """As `eigcg2`, for a Hermitian matrix."""
    values, vectors = eighv(_joined(ws, real, imaginary))
    return values, np.zeros_like(values), vectors.real.copy(), vectors.imag.copy()


@builtin
def lapeighvb(x: Matrix, low: float, high: float, tolerance: float = 0.0) -> tuple[Value, Value]:
    """The eigenvalues of a symmetric matrix that lie in (low, high], and their vectors."""
    if not low < high:
        raise GaussError(Fault.RANGE, f"the upper bound, {high:g}, must exceed the lower, {low:g}")
    require_finite(x)
    values, vectors = scipy.linalg.eigh(x, lower=False, subset_by_value=(low, high), driver="evx")
    return rows_or_missing(values), rows_or_missing(vectors)


@builtin
def lapeighb(x: Matrix, low: float, high: float, tolerance: float = 0.0) -> Value:
    """The eigenvalues of a symmetric matrix that lie in (low, high]."""
    return lapeighvb(x, low, high)[0]


@builtin
def lapeighvi(x: Matrix, first: int, last: int, tolerance: float = 0.0) -> tuple[Array, Array]:
    """The eigenvalues of a symmetric matrix from the `first` smallest to the `last`, and their vectors."""
    require_finite(x)
    if not 1 <= first <= last <= len(x):
        raise GaussError(Fault.RANGE, f"eigenvalues {first} to {last} are asked for, and there are {len(x)}")
    return scipy.linalg.eigh(x, lower=False, subset_by_index=(first - 1, last - 1), driver="evx")


@builtin
def lapeighi(x: Matrix, first: int, last: int, tolerance: float = 0.0) -> Array:
    """The eigenvalues of a symmetric matrix from the `first` smallest to the `last`."""
    return lapeighvi(x, first, last)[0]


def require_pair(a: Array, b: Array) -> None:
    require_finite(a, b)
    if a.shape != b.shape:
        raise GaussError(Fault.CONFORMABLE, f"the matrices are {size_text(a)} and {size_text(b)}")


@builtin
def lapgeighv(ws: Workspace, a: Matrix, b: Matrix) -> tuple[Value, Value]:
    """The values e and vectors w of a*w = e*b*w, for a symmetric a and a positive definite b; w'b*w is 1."""
    require_pair(a, b)
    try:
        return scipy.linalg.eigh(a, b, driver="gv")
    except np.linalg.LinAlgError:
        return not_positive_definite(ws, 10, b), MISSING


@builtin
def lapgeigh(ws: Workspace, a: Matrix, b: Matrix) -> Value:
    """The values e of a*w = e*b*w, for a symmetric a and a positive definite b."""
    return lapgeighv(ws, a, b)[0]


@builtin
def lapgeigv(a: Matrix, b: Matrix) -> tuple[Array, Array, Array, Array]:
    """The numerators and denominators of the e in a*w = e*b*w, then the left and right vectors."""
    require_pair(a, b)
    values, left, right = scipy.linalg.eig(a, b, left=True, homogeneous_eigvals=True)
    return values[0], values[1], left, right


@builtin
def lapgeig(a: Matrix, b: Matrix) -> tuple[Array, Array]:
    """The numerators and denominators of the e in a*w = e*b*w."""
    return lapgeigv(a, b)[:2]
