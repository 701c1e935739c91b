"""Makes `x = x | row` and `x = x ~ column` cost no more than the part that is added.

A long matrix to which a little is joined moves into a store with room to spare. The result sees the
front of the store, and the next join writes behind it, where no matrix can see.
"""

from __future__ import annotations

import sys

from numpy import ndarray

from gausscompat.runtime.cpython import FETCHED_ALONE
from gausscompat.runtime.values import Array

_LEAST_SIZE = 1024
_LEAST_LENGTH = 32
_LEAST_RATIO = 8


class _Store(ndarray):
    """`front` is the shape of the longest matrix that has been made in it, and `axis` the way that grows."""

    front: tuple[int, ...]
    axis: int


def is_growth(x: Array, more: list[Array], axis: int) -> bool:
    """Whether joining these is like a step in building `x` up."""
    if x.size < _LEAST_SIZE or x.shape[axis] < _LEAST_LENGTH or x.dtype.char != "d":
        return False
    fitting = all(part.dtype.char == "d" and part.shape[1 - axis] == x.shape[1 - axis] for part in more)
    return fitting and sum(part.size for part in more) * _LEAST_RATIO <= x.size


def grow(x: Array, more: list[Array], axis: int) -> Array:
    store = x.base
    length = x.shape[axis]
    width = x.shape[1 - axis]
    total = length + sum(part.shape[axis] for part in more)
    if type(store) is not _Store or (store.front, store.axis) != (x.shape, axis) or total * width > store.size:
        store = _Store(total * width * 3 // 2)
        store.axis = axis
    rows = ndarray((total, width), buffer=store)
    if store is not x.base:
        rows[:length] = x.T if axis else x
    for part in more:
        rows[length : (length := length + part.shape[axis])] = part.T if axis else part
    store.front = (width, total) if axis else (total, width)
    return ndarray(store.front, buffer=store, order="F") if axis else rows


def owns_its_elements(x: Array) -> bool:
    """Whether every array that sees these elements holds a reference to `x`."""
    return x.base is None or (type(x.base) is _Store and sys.getrefcount(x.base) == FETCHED_ALONE)
