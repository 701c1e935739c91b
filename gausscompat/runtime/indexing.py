"""Reading and assigning parts of matrices.

One position of an index is a scalar, a vector, a `range` of 1-based positions, a tuple of those
(a list parted by spaces), or `...` for GAUSS's `.`.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy import ndarray

from gausscompat.errors import Fault, GaussError
from gausscompat.runtime.cpython import FETCHED_ALONE, PASSED_ALONE
from gausscompat.runtime.cpython import hold as hold
from gausscompat.runtime.frames.dataframe import Dataframe
from gausscompat.runtime.frames.indexing import assign_frame, index_frame
from gausscompat.runtime.frames.latent import REMEMBERED, recalled, remember
from gausscompat.runtime.growth import owns_its_elements
from gausscompat.runtime.sparse import Sparse
from gausscompat.runtime.structs import member, with_member
from gausscompat.runtime.values import (
    REAL,
    Array,
    NdArray,
    Struct,
    Value,
    as_cells,
    as_int,
    as_matrix,
    as_numeric,
    as_real,
    as_strings,
    as_table,
    collapse,
    is_text,
    mismatch,
    size_text,
)

Selection: TypeAlias = "slice | Array"

# A slice is a view, which forces a copy when its matrix is next assigned to. Copying small slices
# instead keeps that cost within a fixed multiple of the slice's own size.
_VIEW_FRACTION = 32
_SMALL_SLICE = 1024
_FEW_INDICES = 16  # are checked faster by Python than by NumPy
_ALL = slice(None)

getrefcount = getattr(sys, "getrefcount", lambda x: 1)


def through(start: Value, stop: Value, step: Value = None) -> range:
    """`start:stop` in an index: both ends are included, and it may run backwards."""
    if step is None and type(start) is type(stop) is float and 0.0 < start <= stop < 2.0**53:
        return range(int(start), int(stop) + 1)
    first, last = as_int(start), as_int(stop)
    stride = (1 if last >= first else -1) if step is None else as_int(step)
    if not stride:
        raise GaussError(Fault.INDEX, "the step of a range cannot be 0")
    return range(first, last + (1 if stride > 0 else -1), stride)


def index(x: Value, i: Any, j: Any = None, *more: Any) -> Value:
    """`x[i]` or `x[i,j]`."""
    if type(i) is float and i >= 1.0 and type(x) is ndarray:
        try:
            if j is None:
                if 1 in x.shape:
                    return x.item(int(i) - 1)
            elif type(j) is float and j >= 1.0 and not more:
                return x.item(int(i) - 1, int(j) - 1)
        except (IndexError, OverflowError):
            pass
    if isinstance(x, ndarray):
        array = x
    elif type(x) is Dataframe:
        return index_frame(index, x, (i,) if j is None else (i, j, *more))
    elif type(x) is Sparse:
        return x.part(*_sparse_place(x, (i,) if j is None else (i, j, *more)))
    else:
        array = as_table(x)
    part = array[_key(array, (i,) if j is None else (i, j, *more))]
    if part.base is not None and (part.size <= _SMALL_SLICE or part.size * _VIEW_FRACTION < array.size):
        part = part.copy()
    return part.item() if part.size == 1 and type(x) is not NdArray else part


def _assigner(most_references: int) -> Callable[..., Value]:
    def assign(*arguments: Any) -> Value:
        """`x[i] = value` or `x[i,j] = value`, for the statement `x = assign(x, value, i, j)`.

        It writes in place if nothing but that variable refers to the array, and else into a copy.
        The arguments come as a tuple so that the count is the same on every Python; see `cpython`.
        """
        is_shared = getrefcount(arguments[0]) > most_references
        if len(arguments) == 3:
            x, value, i = arguments
            j = None
        elif len(arguments) == 4:
            x, value, i, j = arguments
        else:
            x, value = arguments[:2]
            i = j = None
        if not isinstance(x, ndarray):
            if type(x) is Dataframe:
                is_private = not is_shared and getrefcount(x.matrix) <= FETCHED_ALONE
                store = _assign_private if is_private else assign_part
                return assign_frame(index, store, x, value, arguments[2:])
            if type(x) is Sparse:
                block = value if type(value) is Sparse else as_matrix(value)
                return x.replaced(*_sparse_place(x, arguments[2:]), block)
            x = as_table(x)
        elif is_shared or (x.base is not None and not owns_its_elements(x)):
            x = remember(x.copy(), REMEMBERED[id(x)]) if id(x) in REMEMBERED else x.copy()
        if type(value) is float and type(i) is float and i >= 1.0 and type(x) is ndarray and x.dtype is REAL:
            try:
                if j is None:
                    rows, cols = x.shape
                    if cols == 1 < rows:
                        x[int(i) - 1, 0] = value
                        return x
                    if rows == 1 < cols:
                        x[0, int(i) - 1] = value
                        return x
                elif type(j) is float and j >= 1.0 and x.size > 1:
                    x[int(i) - 1, int(j) - 1] = value
                    return x
            except (IndexError, OverflowError):
                pass
        return _assign_block(x, value, arguments[2:])

    return assign


assign = assign_local = _assigner(PASSED_ALONE)
assign_part = _assigner(0)  # for an array inside a struct, which may be shared when the array is not
_assign_private = _assigner(sys.maxsize)


def patch_member(*arguments: Any) -> Value:
    """`x.a.b[i,j] = value`, for the statement `x = patch_member(x, ("a", "b"), value, i, j)`.

    It too writes in place if nothing else can see that.
    """
    is_private = getrefcount(arguments[0]) <= PASSED_ALONE
    x, path, value, *positions = arguments
    holders = [x]
    for name in path:
        holder = holders[-1]
        is_private = is_private and type(holder) is Struct and name in holder.members
        is_private = is_private and max(getrefcount(holder.members), getrefcount(holder.members[name])) <= FETCHED_ALONE
        holders.append(member(holder, name))
    part = (_assign_private if is_private else assign_part)(holders.pop(), value, *positions)
    for name in reversed(path):
        part = with_member(holders.pop(), name, part)
    return part


def _assign_block(x: Array, value: Value, positions: tuple[Any, ...]) -> Value:
    key = _key(x, positions)
    if type(x) is ndarray and x.dtype is REAL and x.size > 1 and type(key[0]) is type(key[1]) is slice:
        place = x[key]
        if type(value) is float or (type(value) is ndarray and value.dtype is REAL and value.shape == place.shape):
            place[...] = value
            return x
    if x.dtype != object:
        block = as_numeric(value) if type(value) is NdArray else as_cells(value)
        if block.dtype.kind == "c" and x.dtype.kind != "c":
            x = x.astype(complex)
    elif is_text(x):
        block = as_strings(value)
    elif type((block := as_table(value)).item(0)) is not Struct:
        raise mismatch("a struct", value)
    shape = tuple(
        len(range(size)[part]) if isinstance(part, slice) else part.size
        for part, size in zip(key, x.shape, strict=True)
    )
    if block.size != 1 and block.shape != shape:
        # One index, and the indices of an N-d array, do not tell which way a vector lies.
        lenient = len(positions) == 1 or type(x) is NdArray
        if not lenient or [n for n in shape if n != 1] != [n for n in block.shape if n != 1]:
            detail = f"the place is {'x'.join(map(str, shape))}, and the value is {size_text(value)}"
            raise GaussError(Fault.CONFORMABLE, detail)
        block = block.reshape(shape)
    x[key] = block.reshape((1,) * x.ndim) if block.size == 1 else block
    return x if type(x) is NdArray else collapse(x)


def _sparse_place(x: Sparse, positions: tuple[Any, ...]) -> tuple[Array, Array]:
    """The rows and the columns, from 0, that an index chooses. A dense stand-in that takes no memory checks them."""
    rows, columns = _key(np.broadcast_to(0.0, x.shape), positions)

    def listed(chosen: Selection, size: int) -> Array:
        return np.arange(*chosen.indices(size)) if isinstance(chosen, slice) else chosen.ravel()

    return listed(rows, x.shape[0]), listed(columns, x.shape[1])


def _key(x: Array, positions: tuple[Any, ...]) -> tuple[Any, ...]:
    """The NumPy index that crosses the positions and keeps every dimension."""
    if len(positions) == 1 and type(x) is ndarray:
        if x.size and 1 not in x.shape:
            raise GaussError(Fault.VECTOR_INDEX, f"the matrix is {size_text(x)}, so it needs two indices")
        positions = (positions[0], ...) if x.shape[1] == 1 else (..., positions[0])
    if len(positions) != x.ndim:
        raise GaussError(Fault.INDEX, f"{len(positions)} indices are given, and the size is {size_text(x)}")
    if len(positions) == 2:
        rows, cols = _select(positions[0], x, 0), _select(positions[1], x, 1)
        return (rows, cols) if isinstance(rows, slice) or isinstance(cols, slice) else (rows[:, None], cols)
    parts = [_select(position, x, axis) for axis, position in enumerate(positions)]
    if sum(type(part) is not slice for part in parts) < 2:
        return tuple(parts)
    return np.ix_(*(np.arange(size)[part] for part, size in zip(parts, x.shape, strict=True)))


def _select(position: Any, x: Array, axis: int) -> Selection:
    if position is ...:
        return _ALL
    size = x.shape[axis]
    if type(position) is float:
        if 1.0 <= position < size + 1:
            return slice(int(position) - 1, int(position))
        if position == 0.0:
            return _ALL
        raise _out_of_range(position, x, axis)
    if type(position) is range:
        if not position:
            return slice(0, 0)
        for end in (position[0], position[-1]):
            if not 1 <= end <= size:
                raise _out_of_range(end, x, axis)
        stop = position.stop - 1
        return slice(position.start - 1, stop if stop >= 0 else None, position.step)
    if type(position) is tuple:
        if all(type(item) is float and 1.0 <= item < size + 1 for item in position):
            return np.array([int(item) - 1 for item in position])
        return np.concatenate([np.arange(size)[_select(item, x, axis)] for item in position])
    if is_text(position) and (names := as_table(position)).size:
        if axis == 1 and type(frame := recalled(x)) is Dataframe:
            return np.array([frame.position(name) for name in names.flat])
        detail = 'only the columns of a dataframe have names; loadd(file, ".") and asDF give one'
        raise GaussError(Fault.TYPE, detail, subject=names.item(0))
    numbers = as_real(position).ravel()
    if 0 < len(numbers) <= _FEW_INDICES:
        listed = [int(number) - 1 for number in numbers.tolist() if 1.0 <= number < size + 1]
        if len(listed) == len(numbers):
            return np.array(listed)
    inside = (numbers >= 1) & (numbers < size + 1)
    if not inside.all():
        raise _out_of_range(numbers[~inside][0], x, axis)
    return numbers.astype(np.intp) - 1


def _out_of_range(number: float, x: Array, axis: int) -> GaussError:
    what = f"index {axis + 1}" if type(x) is NdArray else ("the row", "the column")[axis]
    shown = "a missing value" if number != number else f"{number:.15g}"
    return GaussError(Fault.INDEX, f"{what} asked for is {shown}, and the size is {size_text(x)}")
