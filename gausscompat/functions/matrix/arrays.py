"""N-dimensional arrays. Functions that take a dimension count it from the last, which is 1."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.matrix.matrices import reshape, sizes
from gausscompat.functions.operands import require_elements
from gausscompat.runtime.registry import Numeric, Real, builtin
from gausscompat.runtime.values import Array, NdArray, Value, as_matrix, error_code, shape_of, size_text

_MOST_DIMENSIONS = 32


def _plain(x: Value) -> Array:
    return np.asarray(x) if type(x) is NdArray else as_matrix(x)


def _array(x: Array) -> Array:
    return np.atleast_1d(x).view(NdArray)


def _orders(orders: Array) -> tuple[int, ...]:
    if not 0 < orders.size <= _MOST_DIMENSIONS or not np.isfinite(orders).all():
        raise GaussError(Fault.RANGE, f"the orders are 1 to {_MOST_DIMENSIONS} whole numbers")
    return sizes(*map(int, orders.flat))


def _location(location: Array, shape: tuple[int, ...]) -> tuple[int, ...]:
    """Indices into the leading dimensions, from 0."""
    indices = location.ravel()
    if len(indices) > len(shape) or not ((indices >= 1) & (indices < np.add(shape[: len(indices)], 1))).all():
        asked = ",".join(f"{index:g}" for index in indices)
        raise GaussError(Fault.INDEX, f"[{asked}] is asked for, and the size is {'x'.join(map(str, shape))}")
    return tuple(int(index) - 1 for index in indices)


def _require_dimension(dimension: int, count: int) -> None:
    if not 1 <= dimension <= count:
        raise GaussError(Fault.RANGE, f"the dimension asked for is {dimension}, and there are {count}")


@builtin
def areshape(x: Numeric, orders: Real) -> Array:
    """An array of the given orders, filled from x by recycling or cutting."""
    shape = _orders(orders)
    return _array(reshape(_plain(x), 1, math.prod(shape)).reshape(shape))


@builtin
def arrayinit(orders: Real, value: Numeric) -> Array:
    """An array with every element the same."""
    return areshape(value, orders)


@builtin
def arrayalloc(orders: Real, is_complex: bool) -> Array:
    """An array of zeros."""
    return _array(np.zeros(_orders(orders), complex if is_complex else float))


@builtin
def aeye(orders: Real) -> Array:
    """An array whose planes are identity matrices."""
    shape = _orders(orders)
    return areshape(np.eye((1, *shape)[-2], shape[-1]), orders)


@builtin
def getorders(x: Value) -> Array:
    """The size of each dimension."""
    return np.array(shape_of(x))


@builtin
def getdims(x: Value) -> int:
    """The number of dimensions."""
    return len(shape_of(x))


@builtin
def mattoarray(x: Numeric) -> Value:
    """A matrix as an array; a scalar stays one."""
    return _array(_plain(x)) if isinstance(x, np.ndarray) else x


@builtin
def arraytomat(x: Numeric) -> Array:
    """An array with one plane as a matrix."""
    array = np.atleast_2d(_plain(x))
    if math.prod(array.shape[:-2]) != 1:
        raise GaussError(Fault.CONFORMABLE, f"a {size_text(x)} array has more than one plane; getmatrix takes one")
    return array.reshape(array.shape[-2:])


@builtin
def squeeze(x: Numeric) -> Array:
    """An array without its dimensions of size 1; a matrix if at most two are left. A row stays a row."""
    array = _plain(x)
    squeezed = np.atleast_1d(array.squeeze())
    return squeezed[None] if squeezed.ndim == 1 and array.shape[-1] > 1 else squeezed


@builtin
def getarray(x: Numeric, location: Real) -> Value:
    """The subarray at some indices into the leading dimensions; a scalar if there is an index for each."""
    part = np.array(_plain(x)[_location(location, shape_of(x))])
    return _array(part) if part.ndim else part.item()


@builtin
def getmatrix(x: Numeric, location: Real) -> Array:
    """The plane, row or element at some indices into the leading dimensions."""
    return arraytomat(getarray(x, location))


@builtin("getmatrix4D", "getscalar3D", "getscalar4D")
def get_part(x: Numeric, *indices: float) -> Array:
    """The plane or element at the given indices."""
    return getmatrix(x, np.array(indices))


@builtin
def putarray(x: Numeric, location: Real, part: Numeric) -> Array:
    """The array with the subarray at some indices replaced."""
    key = _location(location, shape_of(x))
    source = _plain(part)
    result = _plain(x).astype(np.result_type(x, part))
    place = result.shape[len(key) :]
    if source.size != 1 and [n for n in place if n != 1] != [n for n in source.shape if n != 1]:
        raise GaussError(
            Fault.CONFORMABLE, f"the place is {size_text(result[key])}, and the value is {size_text(part)}"
        )
    result[key] = source.item() if source.size == 1 else source.reshape(place)
    return _array(result)


@builtin("setarray", updates=0)
def setarray(x: Numeric, location: Real, part: Numeric) -> tuple[float, Array]:
    """Replace the subarray of a variable at some indices."""
    return 0.0, putarray(x, location, part)


@builtin
def aconcat(a: Numeric, b: Numeric, dimension: int) -> Array:
    """Two arrays joined along a dimension, which may be a new one."""
    _require_dimension(dimension, _MOST_DIMENSIONS)
    count = max(dimension, getdims(a), getdims(b))
    parts = [np.array(_plain(x), ndmin=count) for x in (a, b) if np.size(x)]
    if len({tuple(np.delete(part.shape, -dimension)) for part in parts}) != 1:
        raise GaussError(Fault.CONFORMABLE, f"the operands are {size_text(a)} and {size_text(b)}")
    return _array(np.concatenate(parts, -dimension))


@builtin
def atranspose(x: Numeric, order: Real) -> Array:
    """The array with its dimensions, counted here from the first, in a new order."""
    if sorted(order.flat) != list(range(1, getdims(x) + 1)):
        raise GaussError(Fault.ARGUMENT, f"the new order must hold each of 1 to {getdims(x)} once")
    return _array(_plain(x).transpose(order.ravel().astype(int) - 1).copy())


@builtin
def amult(a: Numeric, b: Numeric) -> Array:
    """The matrix product of each pair of planes."""
    if shape_of(a)[-1] != (1, *shape_of(b))[-2]:
        raise GaussError(Fault.CONFORMABLE, f"the operands are {size_text(a)} and {size_text(b)}")
    return _array(np.atleast_2d(_plain(a)) @ np.atleast_2d(_plain(b)))


def _extreme(extreme: np.ufunc, x: Array, axis: int, keepdims: bool) -> Array:
    """Missing values are skipped, and complex ones go by modulus, as in `maxc`."""
    if x.dtype.kind != "c":
        return extreme.reduce(x, axis, keepdims=keepdims)
    is_extreme = abs(x) == extreme.reduce(abs(x), axis, keepdims=True)
    return np.take_along_axis(x, is_extreme.argmax(axis, keepdims=keepdims), axis)


def _deviation(x: Array, axis: int, keepdims: bool, lost: int) -> Array:
    squares = abs(x - x.mean(axis, keepdims=True)) ** 2
    return np.sqrt(squares.sum(axis, keepdims=keepdims) / (x.shape[axis] - lost))


def _register_reduction(name: str, what: str, reduce: Callable[..., Array]) -> None:
    def reduction(x: Numeric, dimension: int) -> Array:
        _require_dimension(dimension, getdims(x))
        require_elements(_plain(x), "the array")
        return _array(reduce(_plain(x), axis=-dimension, keepdims=True))

    reduction.__doc__ = f"The {what} across a dimension, which is left with size 1."
    builtin(name)(reduction)


_register_reduction("asum", "sum", np.sum)
_register_reduction("amean", "mean", np.mean)
_register_reduction("amax", "greatest element", partial(_extreme, np.fmax))
_register_reduction("amin", "least element", partial(_extreme, np.fmin))
_register_reduction("astd", "standard deviation, with divisor N-1,", partial(_deviation, lost=1))
_register_reduction("astds", "standard deviation, with divisor N,", partial(_deviation, lost=0))


@builtin
def arrayindex(position: int, orders: Real) -> Array:
    """The indices of an element, from its position in storage."""
    shape = _orders(orders)
    return np.add(np.unravel_index(_location(np.array([position]), (math.prod(shape),))[0], shape), 1)


@builtin
def singleindex(index: Real, orders: Real) -> int:
    """The position in storage of the element at some indices."""
    shape = _orders(orders)
    if index.size != len(shape):
        raise GaussError(Fault.CONFORMABLE, f"there are {index.size} indices for {len(shape)} dimensions")
    return int(np.ravel_multi_index(_location(index, shape), shape)) + 1


def _stepped(index: Array, orders: Array, step: int) -> Value:
    shape = _orders(orders)[: index.size]
    position = singleindex(index, np.array(shape)) - 1 + step
    return arrayindex(position + 1, np.array(shape)) if 0 <= position < math.prod(shape) else error_code(1)


@builtin
def nextindex(index: Real, orders: Real) -> Value:
    """The indices of the next element or subarray; an error code after the last."""
    return _stepped(index, orders, 1)


@builtin
def previousindex(index: Real, orders: Real) -> Value:
    """The indices of the previous element or subarray; an error code before the first."""
    return _stepped(index, orders, -1)


@builtin
def walkindex(index: Real, orders: Real, dimension: int) -> Value:
    """The indices with one of them raised, or lowered if `dimension` is negative; an error code past the end."""
    _require_dimension(abs(dimension), index.size)
    moved = np.add(_location(index, _orders(orders)), 1)
    moved[abs(dimension) - 1] += np.sign(dimension)
    return moved if 1 <= moved[abs(dimension) - 1] <= orders.flat[abs(dimension) - 1] else error_code(1)


@builtin("loopnextindex", updates=0)
def loopnextindex(index: Real, orders: Real, dimension: int = 0) -> tuple[bool, Value]:
    """Advance a variable of indices and jump to a label, unless the indices have wrapped round to the start."""
    moved = walkindex(index, orders, dimension) if dimension else nextindex(index, orders)
    if type(moved) is not float:
        return True, moved
    wrapped = index.ravel().copy() if dimension else np.ones(index.size)
    wrapped[abs(dimension) - 1] = orders.flat[-dimension - 1] if dimension < 0 else 1
    return False, wrapped
