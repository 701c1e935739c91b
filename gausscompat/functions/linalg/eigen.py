"""Eigenvalues and eigenvectors. Each vector has length 1."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.linalg.inverses import each_plane, not_positive_definite
from gausscompat.functions.matrix.matrices import planes
from gausscompat.functions.matrix.missing import INVALID_INPUT, rows_or_missing
from gausscompat.functions.operands import from_parts
from gausscompat.runtime.effects import Effect
from gausscompat.runtime.factorizations import require_finite, require_square
from gausscompat.runtime.registry import Matrix, Numeric, Real, builtin
from gausscompat.runtime.values import MISSING, Array, NdArray, Value, size_text
from gausscompat.runtime.workspace import Workspace


def _solved(ws: Workspace, x: Value, method: Callable[[Array], Any]) -> Any:
    """A NumPy routine's result for a matrix or each plane; None under `trap 1` if an element is not finite."""
    x = planes(x)
    require_square(each_plane(x)[0] if type(x) is NdArray else x)
    if np.isfinite(x).all():
        return method(x)
    ws.trapped(0, GaussError(Fault.ARGUMENT, f"this {size_text(x)} matrix has missing or infinite elements"))
    return None


def _values(result: Array | None) -> Value:
    return INVALID_INPUT if result is None else result[..., None]


def _values_and_vectors(result: tuple[Array, Array] | None) -> tuple[Value, Value]:
    return (INVALID_INPUT, INVALID_INPUT) if result is None else (_values(result[0]), result[1])


@builtin(effects=Effect.READS_SETTINGS)
def eig(ws: Workspace, x: Numeric) -> Value:
    """The eigenvalues of a square matrix, in no set order; error code -1 under `trap 1` if it is not finite."""
    return _values(_solved(ws, x, np.linalg.eigvals))


@builtin(effects=Effect.READS_SETTINGS)
def eigv(ws: Workspace, x: Numeric) -> tuple[Value, Value]:
    """The eigenvalues of a square matrix, and its eigenvectors as columns."""
    return _values_and_vectors(_solved(ws, x, np.linalg.eig))


@builtin(effects=Effect.READS_SETTINGS)
def eigh(ws: Workspace, x: Numeric) -> Value:
    """The eigenvalues of a symmetric matrix, ascending."""
    return _values(_solved(ws, x, np.linalg.eigvalsh))


@builtin(effects=Effect.READS_SETTINGS)
def eighv(ws: Workspace, x: Numeric) -> tuple[Value, Value]:
    """The eigenvalues of a symmetric matrix, ascending, and its eigenvectors as columns."""
    return _values_and_vectors(_solved(ws, x, np.linalg.eigh))


# The functions from before GAUSS had complex matrices never stop a program. They report a failure in `_eigerr`.


def _is_solvable(ws: Workspace, x: Array) -> bool:
    require_square(x)
    is_finite = bool(np.isfinite(x).all())
    ws.set("_eigerr", not is_finite)
    return is_finite


def _flagged_values(ws: Workspace, x: Array, method: Callable[[Array], Array]) -> Array:
    return method(x) if _is_solvable(ws, x) else np.full(len(x), MISSING)


def _flagged_pairs(ws: Workspace, x: Array, method: Callable[[Array], Any]) -> tuple[Array, Array]:
    if not _is_solvable(ws, x):
        return np.full(len(x), MISSING), np.full(x.shape, MISSING)
    values, vectors = method(x)
    return values, vectors


@builtin
def eigrs(ws: Workspace, x: Real) -> Array:
    """The eigenvalues of a real symmetric matrix, ascending."""
    return _flagged_values(ws, x, np.linalg.eigvalsh)


@builtin
def eigrs2(ws: Workspace, x: Real) -> tuple[Array, Array]:
    """The eigenvalues of a real symmetric matrix, ascending, and its eigenvectors."""
    return _flagged_pairs(ws, x, np.linalg.eigh)


@builtin
def eigrg(ws: Workspace, x: Real) -> tuple[Array, Array]:
    """The real and imaginary parts of a real matrix's eigenvalues."""
    return eigcg(ws, x, np.zeros_like(x))


@builtin
def eigrg2(ws: Workspace, x: Real) -> tuple[Array, Array, Array, Array]:
    """The real and imaginary parts of a real matrix's eigenvalues, then those of its eigenvectors."""
    return eigcg2(ws, x, np.zeros_like(x))


def _joined(real: Array, imaginary: Array) -> Array:
    return from_parts(real, imaginary) if imaginary.any() else real


@builtin
def eigcg(ws: Workspace, real: Real, imaginary: Real) -> tuple[Array, Array]:
    """The real and imaginary parts of the eigenvalues of a matrix given in two parts."""
    values = _flagged_values(ws, _joined(real, imaginary), np.linalg.eigvals)
    return values.real.copy(), values.imag.copy()


@builtin
def eigcg2(ws: Workspace, real: Real, imaginary: Real) -> tuple[Array, Array, Array, Array]:
    """As `eigcg`, then the real and imaginary parts of the eigenvectors."""
    values, vectors = _flagged_pairs(ws, _joined(real, imaginary), np.linalg.eig)
    return values.real.copy(), values.imag.copy(), vectors.real.copy(), vectors.imag.copy()


@builtin
def eigch(ws: Workspace, real: Real, imaginary: Real) -> Array:
    """The eigenvalues of a Hermitian matrix given in two parts, ascending."""
    return _flagged_values(ws, _joined(real, imaginary), np.linalg.eigvalsh)


@builtin
def eigch2(ws: Workspace, real: Real, imaginary: Real) -> tuple[Array, Array, Array, Array]:
    """As `eigcg2`, for a Hermitian matrix."""
    values, vectors = _flagged_pairs(ws, _joined(real, imaginary), np.linalg.eigh)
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
