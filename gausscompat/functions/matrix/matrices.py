"""Making matrices, measuring them, and rearranging their elements."""

from __future__ import annotations

import math

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.runtime.frames.dataframe import Dataframe
from gausscompat.runtime.indexing import index
from gausscompat.runtime.registry import Matrix, Real, Table, builtin, command
from gausscompat.runtime.sparse import Sparse
from gausscompat.runtime.values import (
    Array,
    NdArray,
    Value,
    as_cells,
    as_float,
    as_matrix,
    as_table,
    collapse,
    empty,
    size_text,
)

_SHAPED = (np.ndarray, Dataframe, Sparse)


def sizes(*counts: int) -> tuple[int, ...]:
    """The sizes of a new matrix, checked."""
    if min(counts) < 0:
        raise GaussError(Fault.NOT_POSITIVE, f"a size of {min(counts)} is asked for")
    return counts


def _number(x: Value) -> float | complex:
    """A real or complex scalar."""
    return x if type(x) is complex else as_float(x)


def planes(x: Value) -> Array:
    """A matrix as a 2-D array, or an N-d array as it is: either way the last two axes are rows and columns."""
    return np.atleast_2d(x) if type(x) is NdArray else as_matrix(x)


def flat(x: Array) -> Array:
    """A row or a column as a 1-D array."""
    if min(x.shape) != 1:
        raise GaussError(Fault.ARGUMENT, f"a vector is needed, not a {size_text(x)} matrix")
    return x.ravel()


def positions(numbers: Array, count: int, what: str, from_end: bool = False) -> Array:
    """1-based row or column numbers as positions from 0, checked. With `from_end`, -1 is the last."""
    given = np.trunc(numbers.ravel())
    found = np.where(given < 0, given + count, given - 1) if from_end else given - 1
    outside = ~((found >= 0) & (found < count))
    if outside.any():
        raise GaussError(Fault.INDEX, f"{what} {given[outside][0]:g} is asked for, and there are {count}")
    return found.astype(int)


@builtin(raw=True)
def rows(x: Value) -> float:
    """The number of rows."""
    return float(x.shape[-2:][0]) if isinstance(x, _SHAPED) else 1.0


@builtin(raw=True)
def cols(x: Value) -> float:
    """The number of columns."""
    return float(x.shape[-1]) if isinstance(x, _SHAPED) else 1.0


@builtin("zeros", "matalloc")
def zeros(r: int, c: int) -> Array:
    """A matrix of zeros."""
    return np.zeros(sizes(r, c) if r and c else (0, 0))


@builtin
def ones(r: int, c: int) -> Array:
    """A matrix of ones."""
    return np.ones(sizes(r, c) if r and c else (0, 0))


@builtin
def matinit(r: int, c: int, value: Value) -> Array:
    """A matrix filled with one value."""
    return np.full(sizes(r, c) if r and c else (0, 0), _number(value))


@builtin
def isempty(x: Value) -> bool:
    """Whether a matrix has no elements."""
    return isinstance(x, _SHAPED) and 0 in x.shape


@builtin
def eye(n: int) -> Array:
    """The identity matrix."""
    return np.eye(sizes(n)[0])


@builtin
def seqa(start: Value, step: Value, n: int) -> Array:
    """A column of n numbers, each `step` more than the last."""
    return _number(start) + _number(step) * np.arange(*sizes(n))


@builtin
def seqm(start: Value, factor: Value, n: int) -> Array:
    """A column of n numbers, each `factor` times the last."""
    return _number(start) * _number(factor) ** np.arange(*sizes(n), dtype=float)


@builtin
def reshape(x: Value, r: int, c: int = 1) -> Array:
    """An r x c matrix filled by rows, recycling or cutting; a size of -1 is inferred."""
    x = vecr(x)
    if -1 in (r, c) and max(r, c) > 0:
        inferred, left = divmod(x.size, max(r, c))
        if left:
            raise GaussError(Fault.CONFORMABLE, f"{x.size} elements do not divide into {max(r, c)} equal parts")
        r, c = (inferred, c) if r == -1 else (r, inferred)
    if math.prod(sizes(r, c)) and not x.size:
        raise GaussError(Fault.ARGUMENT, "an empty matrix has no elements to fill another with")
    if r * c == x.size:
        return x.reshape(r, c)
    copies = (r * c + x.size - 1) // x.size
    return np.tile(x, copies)[: r * c].reshape(r, c)


@command("let")
def let(listed: Table, r: int, c: int) -> Array:
    """`let x[r,c] = ...`."""
    if listed.size not in (1, r * c):
        raise GaussError(Fault.CONFORMABLE, f"{listed.size} values are listed for a {r}x{c} matrix")
    return reshape(listed, r, c)


@builtin
def vec(x: Table) -> Array:
    """The columns, stacked."""
    return x.ravel("F")


@builtin
def vecr(x: Value) -> Array:
    """The rows, stacked as a column."""
    return (np.asarray(x) if type(x) is NdArray else as_table(x)).ravel()


@builtin
def vech(x: Matrix) -> Array:
    """The lower triangle by rows, as a column."""
    return x[np.tri(len(x), x.shape[1], dtype=np.bool_)]


@builtin
def xpnd(v: Matrix) -> Array:
    """The symmetric matrix whose `vech` is v."""
    n = (math.isqrt(8 * v.size + 1) - 1) // 2
    if n * (n + 1) // 2 != v.size:
        raise GaussError(Fault.ARGUMENT, f"{v.size} elements do not make the triangle of a square matrix")
    full = np.empty((n, n), v.dtype)
    lower = np.tri(n, dtype=bool)
    full[lower] = full.T[lower] = v.ravel()
    return full


@builtin
def rev(x: Table) -> Array:
    """The rows in reverse order."""
    return x[::-1].copy()


@builtin("trimr", "trim")
def trimr(x: Table, top: int, bottom: int) -> Array:
    """x without its first `top` and last `bottom` rows."""
    if min(top, bottom) < 0 or top + bottom >= len(x):
        raise GaussError(Fault.RANGE, f"{top} and {bottom} rows cannot be trimmed from {len(x)}")
    return x[top : len(x) - bottom].copy()


@builtin
def submat(x: Table, r: Real, c: Real) -> Value:
    """The rows r and columns c; 0 means all."""
    return index(x, collapse(r.reshape(-1, 1)), collapse(c.reshape(-1, 1)))


@builtin("getRow")
def get_row(x: Table, row: int) -> Array:
    """One row."""
    return x[positions(np.array([row]), len(x), "row")]


@builtin("getTrRow")
def get_transposed_row(x: Table, row: int) -> Array:
    """One row of the transpose."""
    return get_row(x.T, row)


@builtin(raw=True)
def move(x: Value) -> Value:
    """x itself. GAUSS hands its memory on without a copy, as every assignment does here."""
    return x


@builtin
def subvec(x: Table, columns: Real) -> Array:
    """From each row, the element in the column given for it."""
    if columns.size not in (1, len(x)):
        raise GaussError(Fault.ROWS, f"the matrix is {size_text(x)}, and the column numbers are {size_text(columns)}")
    return x[np.arange(len(x)), positions(columns, x.shape[1], "column")]


@builtin
def putvals(x: Value, places: Real, values: Matrix) -> Array:
    """x with new values at the places listed, a row of indices for each."""
    old = x if type(x) is NdArray else as_matrix(x)
    shape = (old.size,) if places.shape[1] == 1 and old.size == max(old.shape) else old.shape
    if places.shape[1] != len(shape) or values.size not in (1, len(places)):
        detail = f"x is {size_text(x)}, the indices are {size_text(places)} and the values are {size_text(values)}"
        raise GaussError(Fault.CONFORMABLE, detail)
    result = old.astype(np.result_type(old, values), order="C")
    where = tuple(positions(column, size, "element") for column, size in zip(places.T, shape, strict=True))
    result.reshape(shape)[where] = values.ravel()
    return result


def _without(x: Array, numbers: Array, axis: int) -> Array:
    left = np.delete(x, positions(numbers, x.shape[axis], ("row", "column")[axis], from_end=True), axis)
    return left if left.size else empty()


@builtin
def delrows(x: Table, numbers: Real) -> Array:
    """x without some rows; -1 is the last."""
    return _without(x, numbers, 0)


@builtin
def delcols(x: Table, numbers: Real) -> Array:
    """x without some columns; -1 is the last."""
    return _without(x, numbers, 1)


@builtin
def insertcols(x: Table, after: int, new: Value) -> Array:
    """x with new columns after a given one; 0 puts them first."""
    added = as_table(new) if x.dtype == object else as_cells(new)
    if not 0 <= after <= x.shape[1]:
        raise GaussError(Fault.INDEX, f"column {after} is asked for, and there are {x.shape[1]}")
    if len(added) not in (1, len(x)):
        raise GaussError(Fault.ROWS, f"the matrix is {size_text(x)}, and the new columns are {size_text(added)}")
    return np.hstack([x[:, :after], np.broadcast_to(added, (len(x), added.shape[1])), x[:, after:]])


@builtin
def repmat(x: Table, down: int, across: int) -> Array:
    """x repeated down and across."""
    return np.tile(x, sizes(down, across))
