"""Making sparse matrices, and reading their parts. The `sparse*` names are those of GAUSS 7 and earlier."""

from __future__ import annotations

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.matrix.matrices import planes, positions, sizes
from gausscompat.runtime import sparse
from gausscompat.runtime.registry import Matrix, Numeric, Real, builtin, command
from gausscompat.runtime.sparse import Sparse
from gausscompat.runtime.values import Array, Value, as_matrix, empty, size_text


def as_sparse(x: Value) -> Sparse:
    """A sparse matrix as it is, and a dense one converted."""
    return x if type(x) is Sparse else Sparse(as_matrix(x))


def _chosen(numbers: Array, count: int, what: str) -> Array:
    """Row or column numbers as positions from 0; a scalar 0 chooses all."""
    if numbers.size == 1 and numbers.item() == 0:
        return np.arange(count)
    return positions(numbers, count, what)


@command("sparse_matrix")
def declared() -> Value:
    """`sparse matrix x`: an empty one."""
    return Sparse((0, 0))


@builtin("spZeros")
def sp_zeros(r: int, c: int) -> Value:
    """A sparse matrix of zeros."""
    return Sparse(sizes(r, c))


@builtin("spEye", "sparseEye")
def sp_eye(n: int) -> Value:
    """The sparse identity matrix."""
    return Sparse(scipy.sparse.identity(*sizes(n)))


@builtin("spCreate")
def sp_create(r: int, c: int, values: Matrix, rows: Real, columns: Real) -> Value:
    """A sparse matrix with each value at its row and column. Values at the same place are added."""
    if rows.size != columns.size or values.size not in (1, rows.size):
        detail = f"there are {values.size} values, {rows.size} row numbers and {columns.size} column numbers"
        raise GaussError(Fault.CONFORMABLE, detail)
    shape = sizes(r, c)
    places = (positions(rows, r, "row"), positions(columns, c, "column"))
    return Sparse(scipy.sparse.coo_array((np.broadcast_to(values.ravel(), rows.size), places), shape))


@builtin("spOnes")
def sp_ones(r: int, c: int, rows: Real, columns: Real) -> Value:
    """A sparse matrix with a 1 at each row and column listed."""
    counts = sp_create(r, c, np.ones((1, 1)), rows, columns)
    return counts.with_values(np.ones(counts.stored.nnz))


@builtin("sparseOnes")
def sparse_ones(places: Real, r: int, c: int) -> Value:
    """As `spOnes`, from a matrix of rows and columns."""
    if places.shape[1] != 2:
        raise GaussError(Fault.COLUMNS, f"the places are {size_text(places)}; each is a row and a column")
    return sp_ones(r, c, places[:, 0], places[:, 1])


@builtin("packedToSp")
def packed_to_sp(r: int, c: int, packed: Real) -> Value:
    """A sparse matrix from rows of a value, or its real and imaginary parts, and a row and a column."""
    if packed.shape[1] not in (3, 4):
        raise GaussError(Fault.COLUMNS, f"a packed matrix has 3 or 4 columns, and this is {size_text(packed)}")
    values = packed[:, 0] if packed.shape[1] == 3 else packed[:, 0] + 1j * packed[:, 1]
    return sp_create(r, c, values, packed[:, -2], packed[:, -1])


@builtin("sparseFP")
def sparse_from_packed(packed: Real, r: int, c: int) -> Value:
    """As `packedToSp`, with the packed matrix first."""
    return packed_to_sp(r, c, packed)


@builtin("denseToSp", "sparseFD")
def dense_to_sp(x: Matrix, negligible: float) -> Value:
    """A dense matrix as a sparse one, without the elements whose size is at most `negligible`."""
    return Sparse(np.where(abs(x) <= negligible, 0.0, x))


@builtin("denseToSpRE")
def dense_to_sp_relative(x: Matrix, share: float) -> Value:
    """As `denseToSp`, where `negligible` is a share of the mean size of the elements that are not 0."""
    magnitudes = abs(x[abs(x) > 0])
    return dense_to_sp(x, share * magnitudes.mean() if magnitudes.size else 0.0)


@builtin("spToDense")
def sp_to_dense(x: Value) -> Array:
    """A sparse matrix as a dense one."""
    return as_sparse(x).dense()


@builtin("isSparse")
def is_sparse(x: Value) -> bool:
    """Whether a value is a sparse matrix."""
    return type(x) is Sparse


@builtin("sparseRows")
def sparse_rows(x: Value) -> int:
    """The number of rows of a sparse matrix."""
    return as_sparse(x).shape[0]


@builtin("sparseCols")
def sparse_cols(x: Value) -> int:
    """The number of columns of a sparse matrix."""
    return as_sparse(x).shape[1]


@builtin("spNumNZE", "sparseNZE")
def sp_count(x: Value) -> int:
    """The number of elements that are not 0."""
    return as_sparse(x).stored.nnz


@builtin("spGetNZE")
def sp_entries(x: Value) -> tuple[Array, Array, Array]:
    """The elements that are not 0, by rows, and their rows and columns."""
    values, rows, columns = as_sparse(x).entries()
    if not values.size:
        return empty(), empty(), empty()
    return values.copy(), rows + 1, columns + 1


@builtin("spSubmat", "sparseSubmat")
def sp_submat(x: Value, rows: Real, columns: Real) -> Value:
    """Some rows and columns of a sparse matrix, as a sparse one; 0 means all."""
    stored = as_sparse(x).stored
    return Sparse(stored[_chosen(rows, stored.shape[0], "row")][:, _chosen(columns, stored.shape[1], "column")])


@builtin("spDenseSubmat", "denseSubmat")
def sp_dense_submat(x: Value, rows: Real, columns: Real) -> Array:
    """As `spSubmat`, as a dense matrix."""
    return sp_submat(x, rows, columns).dense()


@builtin("spTScalar", "sparseTScalar")
def sp_times_scalar(x: Value, factor: Matrix, rows: Real, columns: Real) -> Value:
    """A sparse matrix with some rows and columns multiplied by a scalar where they cross; 0 means all."""
    if factor.size != 1:
        raise GaussError(Fault.NOT_SCALAR, f"the factor is {size_text(factor)}")
    x = as_sparse(x)
    values, own_rows, own_columns = x.entries()
    in_rows = np.isin(own_rows, _chosen(rows, x.shape[0], "row"))
    in_columns = np.isin(own_columns, _chosen(columns, x.shape[1], "column"))
    return x.with_values(np.where(in_rows & in_columns, values * factor.item(), values))


@builtin("sparseTD")
def sparse_times_dense(x: Value, dense: Matrix) -> Value:
    """The product of a sparse matrix and a dense one, which is dense."""
    result = sparse.product(as_sparse(x), dense)
    return result.dense() if type(result) is Sparse else result


@builtin("spTrTDense", "sparseTrTD")
def sp_transposed_times_dense(x: Value, dense: Matrix) -> Value:
    """The product of a sparse matrix's transpose and a dense matrix."""
    return sparse_times_dense(as_sparse(x).transposed().conjugate(), dense)


@builtin("sparseTranspose")
def sparse_transpose(x: Value) -> Value:
    """The transpose of a sparse matrix."""
    return as_sparse(x).transposed()


@builtin("sparseHConcat")
def sparse_beside(left: Value, right: Value) -> Value:
    """Two sparse matrices side by side."""
    return sparse.joined((left, right), 1)


@builtin("sparseVConcat")
def sparse_stack(top: Value, bottom: Value) -> Value:
    """One sparse matrix over another."""
    return sparse.joined((top, bottom), 0)


def _pairs(given: Array, count: int, what: str) -> Array | None:
    """A pair of whole numbers for each block; None for a scalar 0."""
    if given.size == 1 and given.item() == 0:
        return None
    if given.shape != (count, 2) or not (np.isfinite(given) & (given >= 1)).all():
        raise GaussError(Fault.ARGUMENT, f"the {what} of {count} blocks are a {count}x2 matrix of positive numbers")
    return given.astype(int)


@builtin("spDiagRvMat")
def sp_insert_blocks(x: Value, corners: Real, block_sizes: Real, blocks: Numeric) -> Value:
    """A sparse matrix with each plane of an array put in at a corner; with corners of 0, down the diagonal."""
    stack = np.asarray(planes(blocks))
    if not stack.size:
        raise GaussError(Fault.ARGUMENT, "the array of blocks is empty")
    stack = stack.reshape(-1, *stack.shape[-2:])
    shapes = _pairs(block_sizes, len(stack), "sizes")
    if shapes is None:
        shapes = np.tile(stack.shape[1:], (len(stack), 1))
    starts = _pairs(corners, len(stack), "corners")
    starts = shapes.cumsum(0) - shapes if starts is None else starts - 1
    x = as_sparse(x)
    if (shapes > stack.shape[1:]).any() or (starts + shapes > x.shape).any():
        raise GaussError(Fault.INDEX, f"a block is larger than its plane, or does not fit in {size_text(x)}")
    edited = x.stored.astype(np.result_type(x.stored.dtype, stack)).tolil()
    for block, (top, left), (height, width) in zip(stack, starts, shapes, strict=True):
        edited[top : top + height, left : left + width] = block[:height, :width]
    return Sparse(edited)


def _decimal_scales(magnitudes: Array, lines: Array, count: int) -> Array:
    """For each row or column, the power of 10 that brings its largest element between 1 and 10."""
    largest = np.zeros(count)
    np.fmax.at(largest, lines, magnitudes)
    usable = (largest > 0) & np.isfinite(largest)
    return 10.0 ** -np.floor(np.log10(np.where(usable, largest, 1.0)))


@builtin("spScale", "sparseScale")
def sp_scale(x: Value) -> tuple[Value, Array, Array]:
    """A sparse matrix scaled by powers of 10 to lie within (-10, 10), and the factors of its rows and columns."""
    x = as_sparse(x)
    values, rows, columns = x.entries()
    row_scales = _decimal_scales(abs(values), rows, x.shape[0])
    values = values * row_scales[rows]
    column_scales = _decimal_scales(abs(values), columns, x.shape[1])
    return x.with_values(values * column_scales[columns]), row_scales, column_scales
