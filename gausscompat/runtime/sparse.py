"""The sparse matrix as a value, and the operators on it.

It is a type of its own, as in GAUSS, so a built-in that does not know it refuses it. A result is sparse where the
operation keeps zeros, and dense otherwise. SciPy's sparse package is loaded only when the first one is made.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError

# A pivot below this share of its column's largest element counts as zero, as in the dense solver.
_SINGULAR_PIVOT = 1e-14


class Sparse:
    """A matrix that stores only its elements that are not 0, by rows. It is never changed."""

    __slots__ = ("stored",)
    __array_ufunc__ = None  # makes NumPy leave `dense + sparse` to the reflected methods below

    def __init__(self, matrix: Any) -> None:
        stored = scipy.sparse.csr_array(matrix, copy=True)
        stored = stored.astype(complex if stored.dtype.kind == "c" else float, copy=False)
        stored.sum_duplicates()
        stored.eliminate_zeros()
        self.stored = stored

    @property
    def shape(self) -> tuple[int, int]:
        return self.stored.shape

    def dense(self) -> Any:
        return self.stored.toarray()

    def entries(self) -> tuple[Any, Any, Any]:
        """The stored values, by rows, with their rows and columns from 0."""
        listed = self.stored.tocoo()
        return listed.data, listed.row, listed.col

    def with_values(self, values: Any) -> Sparse:
        """A matrix with other values in the places of `entries`."""
        return Sparse(scipy.sparse.csr_array((values, self.stored.indices, self.stored.indptr), self.shape))

    def transposed(self) -> Sparse:
        return Sparse(self.stored.T)

    def conjugate(self) -> Sparse:
        return Sparse(self.stored.conj())

    def part(self, rows: Any, columns: Any) -> Any:
        """The sparse matrix where the rows and the columns cross; a scalar if that is one element."""
        if len(rows) == len(columns) == 1:
            return self.stored.data[self._slot(rows[0], columns[0])].sum().item()
        return Sparse(self.stored[rows][:, columns])

    def _slot(self, row: int, column: int) -> slice:
        """Where an element lies among the stored ones. For a 0 the slice is empty, and marks where it would go."""
        start, stop = self.stored.indptr[row : row + 2]
        first, last = start + self.stored.indices[start:stop].searchsorted([column, column + 1])
        return slice(first, last)

    def _with_element(self, row: int, column: int, value: complex) -> Sparse:
        """Programs fill a matrix an element at a time, which SciPy's conversions would make slow."""
        slot = self._slot(row, column)
        values, columns = self.stored.data, self.stored.indices
        values = np.concatenate([values[: slot.start], [value], values[slot.stop :]])
        columns = np.concatenate([columns[: slot.start], [column], columns[slot.stop :]])
        row_starts = self.stored.indptr.copy()
        row_starts[row + 1 :] += slot.start == slot.stop
        return Sparse(scipy.sparse.csr_array((values, columns, row_starts), self.shape))

    def replaced(self, rows: Any, columns: Any, block: Any) -> Sparse:
        """The matrix with a block, or one value, put where the rows and the columns cross."""
        block = _dense(block)
        place = (len(rows), len(columns))
        if block.size != 1 and block.shape != place:
            detail = f"the place is {_size(place)}, and the value is {_size(block.shape)}"
            raise GaussError(Fault.CONFORMABLE, detail)
        if place == (1, 1):
            return self._with_element(rows[0], columns[0], block.item())
        edited = self.stored.astype(np.result_type(self.stored.dtype, block)).tolil()
        edited[np.ix_(rows, columns)] = np.broadcast_to(block, place)
        return Sparse(edited)

    def __neg__(self) -> Sparse:
        return Sparse(-self.stored)

    def __add__(self, other: Any) -> Any:
        return _sum(operator.add, self, other)

    def __radd__(self, other: Any) -> Any:
        return _sum(operator.add, other, self)

    def __sub__(self, other: Any) -> Any:
        return _sum(operator.sub, self, other)

    def __rsub__(self, other: Any) -> Any:
        return _sum(operator.sub, other, self)

    def __mul__(self, other: Any) -> Any:
        """`.*`."""
        if type(other) is Sparse and other.shape == self.shape:
            return Sparse(self.stored.multiply(other.stored))
        return self._scaled(operator.mul, other)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        """`./`."""
        if type(other) is Sparse:
            return _collapsed(operator.truediv(*comparable(self, other)))
        return self._scaled(operator.truediv, other)

    def __rtruediv__(self, other: Any) -> Any:
        return _collapsed(operator.truediv(*comparable(other, self)))

    def _scaled(self, operation: Callable[[Any, Any], Any], other: Any) -> Sparse:
        _require_conformable(self, other)
        factors = _dense(other)
        keeps_zeros = (operation(0.0, factors) == 0).all()  # a missing value or a division by 0 does not
        if not keeps_zeros or np.broadcast_shapes(self.shape, factors.shape) != self.shape:
            return Sparse(operation(self.dense(), factors))
        values, rows, columns = self.entries()
        return self.with_values(operation(values, np.broadcast_to(factors, self.shape)[rows, columns]))


def involved(*operands: Any) -> bool:
    """Whether any operand is sparse."""
    return Sparse in map(type, operands)


def _size(shape: tuple[int, ...]) -> str:
    return "x".join(map(str, shape))


def _operand(x: Any) -> Any:
    """A SciPy or NumPy array of two dimensions."""
    if type(x) is Sparse:
        return x.stored
    if isinstance(x, float | complex) or (type(x) is np.ndarray and x.dtype != object):
        return np.atleast_2d(x)
    raise GaussError(Fault.TYPE, "a sparse matrix combines only with a matrix, dense or sparse")


def _dense(x: Any) -> Any:
    return x.dense() if type(x) is Sparse else _operand(x)


def _collapsed(x: Any) -> Any:
    return x.item() if x.size == 1 else x


def _require_conformable(a: Any, b: Any) -> None:
    shapes = [_operand(x).shape for x in (a, b)]
    if any(left != right and 1 not in (left, right) for left, right in zip(*shapes, strict=True)):
        detail = f"the operands are {_size(shapes[0])} and {_size(shapes[1])}"
        raise GaussError(Fault.CONFORMABLE, f"{detail}; element by element, each size must be equal or 1")


def _sum(operation: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
    _require_conformable(a, b)
    if type(a) is not type(b):
        return _collapsed(operation(_dense(a), _dense(b)))
    if a.shape == b.shape:
        return Sparse(operation(a.stored, b.stored))
    return Sparse(operation(a.dense(), b.dense()))


def product(a: Any, b: Any) -> Any:
    """`a * b`. It is dense if either is a dense matrix."""
    left = _operand(a)
    right = _operand(b)
    if (1, 1) in (left.shape, right.shape):
        return a * b
    if left.shape[1] != right.shape[0]:
        detail = f"the operands are {_size(left.shape)} and {_size(right.shape)}"
        raise GaussError(Fault.CONFORMABLE, f"{detail}; '*' needs as many columns on its left as rows on its right")
    return Sparse(left @ right) if type(a) is type(b) else _collapsed(left @ right)


def kronecker(a: Any, b: Any) -> Sparse:
    """`a .*. b`."""
    return Sparse(scipy.sparse.kron(_operand(a), _operand(b), "csr"))


def joined(parts: tuple[Any, ...], axis: int) -> Sparse:
    """`a | b` along axis 0, and `a ~ b` along axis 1."""
    blocks = [scipy.sparse.csr_array(block) for block in map(_operand, parts) if 0 not in block.shape]
    if not blocks:
        return Sparse((0, 0))
    for block in blocks:
        if block.shape[1 - axis] != blocks[0].shape[1 - axis]:
            detail = f"the operands are {_size(blocks[0].shape)} and {_size(block.shape)}"
            raise GaussError(Fault.ROWS if axis else Fault.COLUMNS, detail)
    return Sparse(scipy.sparse.hstack(blocks) if axis else scipy.sparse.vstack(blocks))


def comparable(a: Any, b: Any) -> tuple[Any, Any]:
    """The operands of a comparison, as dense matrices."""
    _require_conformable(a, b)
    return _dense(a), _dense(b)


def factorized(a: Sparse) -> Any:
    """SuperLU's factors of a square matrix; None if it is singular."""
    columns = a.stored.tocsc()
    try:
        factors = scipy.sparse.linalg.splu(columns)
    except RuntimeError:
        return None
    pivots = abs(factors.U.diagonal()[factors.perm_c])
    return factors if (pivots > _SINGULAR_PIVOT * abs(columns).max(axis=0).toarray().ravel()).all() else None


def solved(a: Sparse, b: Any) -> Any:
    """The dense x of `a*x = b`, by least squares if `a` is tall; None if the columns of `a` are dependent."""
    b = _dense(b)
    rows, columns = a.shape
    if len(b) != rows:
        detail = f"b/A solves A*x = b, and b is {_size(b.shape)} but A is {_size(a.shape)}; ./ divides elements"
        raise GaussError(Fault.CONFORMABLE, detail)
    if rows < columns or not columns:
        return None
    adjoint = a.stored.conj().T
    factors = factorized(a if rows == columns else Sparse(adjoint @ a.stored))
    if factors is None:
        return None

    def solve(right: Any) -> Any:
        if right.dtype.kind == "c" and a.stored.dtype.kind != "c":
            return factors.solve(right.real) + 1j * factors.solve(right.imag)
        return factors.solve(right)

    if rows == columns:
        return solve(b)
    # The normal equations square the condition number. One step of refinement wins most of those digits back.
    x = solve(adjoint @ b)
    return x + solve(adjoint @ (b - a.stored @ x))
