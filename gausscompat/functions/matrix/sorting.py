"""Sorting and ranking. Ties keep their order."""

from __future__ import annotations

import sys

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.matrix.matrices import positions
from gausscompat.runtime.registry import Real, Table, builtin
from gausscompat.runtime.values import Array, as_strings


def sort_keys(column: Array, as_text: bool = False) -> Array:
    """Keys that NumPy sorts in GAUSS's order: missing values first, and text by its characters."""
    if as_text or column.dtype == object:
        return as_strings(column.reshape(-1, 1)).ravel().astype(str)
    # Minus infinity becomes the least finite number, which leaves its place to the missing values.
    return np.fmax(np.maximum(column.real.ravel(), -sys.float_info.max), -np.inf)


def _order(column: Array, as_text: bool = False) -> Array:
    return np.argsort(sort_keys(column, as_text), kind="stable")


@builtin("sortc", "sorthc", "sortmc")
def sortc(x: Table, columns: Real | None = None, direction: int = 1) -> Array:
    """The rows, sorted on one or more columns; downwards if `direction` is -1. A negative column holds text."""
    if direction not in (1, -1):
        raise GaussError(Fault.RANGE, f"the direction is 1 or -1, not {direction}")
    numbers = np.ones(1) if columns is None or not columns.size else columns.ravel()
    places = positions(abs(numbers), x.shape[1], "column")
    if x.shape[1] == 1 and x.dtype == float and numbers[0] > 0 and not np.isnan(x).any():
        return np.sort(x, 0) if direction == 1 else np.sort(x, 0)[::-1].copy()
    x = x[::direction]
    keys = [sort_keys(x[:, place], bool(number < 0)) for place, number in zip(places, numbers, strict=True)]
    return x.take(np.lexsort(keys[::-1])[::direction], 0)


@builtin("sortcc", "sorthcc")
def sortcc(x: Table, column: Real) -> Array:
    """The rows, sorted on a column of character elements."""
    return sortc(x, -abs(column))


@builtin
def sortr(x: Table, row: Real) -> Array:
    """The columns, sorted on one row."""
    positions(abs(row), len(x), "row")
    return sortc(x.T, row).T


@builtin
def sortrc(x: Table, row: Real) -> Array:
    """The columns, sorted on a row of character elements."""
    return sortr(x, -abs(row))


@builtin
def sortind(x: Table) -> Array:
    """The positions that would sort a vector."""
    return _order(x) + 1


@builtin
def sortindc(x: Table) -> Array:
    """The positions that would sort a character vector."""
    return _order(x, as_text=True) + 1


@builtin
def rankindx(x: Table, numeric: bool = True) -> Array:
    """The rank of each element, from 1. Equal elements get different ranks."""
    ranks = np.empty(x.size)
    ranks[_order(x, not numeric)] = np.arange(1.0, x.size + 1)
    return ranks
