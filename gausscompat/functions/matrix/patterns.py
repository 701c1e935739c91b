"""Diagonals, triangles and other patterns within a matrix."""

from __future__ import annotations

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.matrix.matrices import planes
from gausscompat.runtime.registry import Matrix, Numeric, builtin
from gausscompat.runtime.values import Array, NdArray, Value, as_table, size_text


@builtin
def diag(x: Value) -> Array:
    """The diagonal, as a column."""
    return (planes(x) if type(x) is NdArray else as_table(x)).diagonal(0, -2, -1)[..., None].copy()


@builtin
def diagrv(x: Matrix, v: Matrix) -> Array:
    """x with its diagonal replaced by v."""
    if v.size not in (1, min(x.shape)):
        raise GaussError(Fault.CONFORMABLE, f"the matrix is {size_text(x)}, and the diagonal is {size_text(v)}")
    result = x.astype(np.result_type(x, v))
    np.fill_diagonal(result, v.ravel())
    return result


@builtin
def diagmat(v: Matrix, offset: int = 0) -> Array:
    """A matrix with v on its diagonal, or `offset` places above it."""
    return np.diag(v.ravel(), offset)


@builtin
def tracem(x: Numeric) -> Array:
    """The sum of the diagonal."""
    return diag(planes(x)).sum(-2, keepdims=True)


@builtin
def blockdiag(first: Matrix, *others: Matrix) -> Array:
    """The matrices along a diagonal, with zeros elsewhere."""
    return scipy.linalg.block_diag(first, *others)


@builtin
def toeplitz(v: Matrix) -> Array:
    """The symmetric matrix whose first column is v and whose diagonals are constant."""
    steps = np.arange(v.size)
    return v.ravel()[abs(steps[:, None] - steps)]


@builtin
def lowmat(x: Matrix) -> Array:
    """The lower triangle, with zeros above."""
    return np.tril(x)


@builtin
def lowmat1(x: Matrix) -> Array:
    """The lower triangle, with ones on the diagonal."""
    return np.tril(x, -1) + np.eye(*x.shape)


@builtin
def upmat(x: Matrix, offset: int = 0, as_vector: bool = False) -> Array:
    """The upper triangle from `offset` places above the diagonal: with zeros below, or by rows as a column."""
    return x[np.triu_indices(len(x), offset, x.shape[1])] if as_vector else np.triu(x, offset)


@builtin
def upmat1(x: Matrix) -> Array:
    """The upper triangle, with ones on the diagonal."""
    return np.triu(x, 1) + np.eye(*x.shape)
