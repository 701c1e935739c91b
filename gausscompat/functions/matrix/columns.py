"""Sums, means and extremes of columns. A statistic for each of K columns is Kx1.

An N-d array is taken as a stack of matrices.
"""

from __future__ import annotations

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.matrix.matrices import planes
from gausscompat.functions.operands import real_operand
from gausscompat.runtime.registry import Numeric, Real, builtin
from gausscompat.runtime.sparse import Sparse
from gausscompat.runtime.sums import by_rows, column_sums
from gausscompat.runtime.values import MISSING, Array, Value


def _down(operation: np.ufunc, x: Array) -> Array:
    """Each column reduced, as a column."""
    if x.dtype.kind == "c":
        return operation.reduce(x, -2)[..., None]
    if operation is np.add:
        return column_sums(x)[..., None]
    return (by_rows(operation, x) if x.ndim == 2 else operation.reduce(x, -2))[..., None]


@builtin
def sumc(x: Numeric) -> Value:
    """The sum of each column."""
    return x if type(x) is float else _down(np.add, planes(x))


@builtin
def sumr(x: Numeric) -> Array:
    """The sum of each row."""
    return _down(np.add, planes(x).swapaxes(-1, -2))


@builtin
def prodc(x: Numeric) -> Array:
    """The product of each column."""
    return _down(np.multiply, planes(x))


@builtin
def prodr(x: Numeric) -> Array:
    """The product of each row."""
    return _down(np.multiply, planes(x).swapaxes(-1, -2))


@builtin
def meanc(x: Numeric) -> Array:
    """The mean of each column."""
    x = planes(x)
    return _down(np.add, x) / x.shape[-2]


def centred(x: Array) -> Array:
    """Each column less its mean."""
    return x - meanc(x).swapaxes(-1, -2)


def _deviation(x: Array, lost: int) -> Array:
    gaps = centred(x)
    squares = np.abs(gaps) ** 2 if gaps.dtype.kind == "c" else gaps * gaps
    return np.sqrt(sumc(squares) / (x.shape[-2] - lost))


@builtin
def stdc(x: Numeric) -> Array:
    """The standard deviation of each column, with divisor N-1."""
    return _deviation(planes(x), 1)


@builtin
def stdsc(x: Numeric) -> Array:
    """The standard deviation of each column, with divisor N."""
    return _deviation(planes(x), 0)


def _filled(x: Value) -> Array:
    x = planes(x)
    if not x.size:
        raise GaussError(Fault.ARGUMENT, "an empty matrix has no greatest, least or middle element")
    return x


@builtin
def median(x: Numeric) -> Array:
    """The median of each column; missing if any of its elements is."""
    ordered = np.sort(_filled(real_operand(x)), -2)
    count = ordered.shape[-2]
    middle = ordered[..., (count - 1) // 2, :] / 2 + ordered[..., count // 2, :] / 2
    middle[np.isnan(ordered[..., -1, :])] = MISSING
    return middle[..., None]


@builtin
def modec(x: Real) -> Array:
    """The commonest value of each column; the least, if several tie. Missing values are skipped."""
    tallies = [np.unique(column[~np.isnan(column)], return_counts=True) for column in x.T]
    return np.array([values[counts.argmax()] if len(values) else MISSING for values, counts in tallies])


def _extreme_rows(x: Array, extreme: np.ufunc) -> Array:
    """The row of each column's first extreme. Missing values are skipped, and complex ones go by modulus."""
    keys = np.abs(x) if x.dtype.kind == "c" else x
    return (keys == extreme.reduce(keys, -2, keepdims=True)).argmax(-2)[..., None]


def _extremes(x: Array, extreme: np.ufunc) -> Array:
    if x.dtype.kind == "c":
        return np.take_along_axis(x.swapaxes(-1, -2), _extreme_rows(x, extreme), -1)
    return _down(extreme, x)


def _sparse_extremes(x: Sparse, extreme: np.ufunc) -> Array:
    if 0 in x.shape or x.stored.dtype.kind == "c":
        return _extremes(_filled(x.dense()), extreme)
    values, _, columns = x.entries()
    is_full = np.bincount(columns, minlength=x.shape[1]) == x.shape[0]
    result = np.where(is_full, MISSING, 0.0)  # any other column has a 0 that is not stored
    extreme.at(result, columns, values)
    return result[:, None]


@builtin
def maxc(x: Value) -> Array:
    """The greatest element of each column."""
    return _sparse_extremes(x, np.fmax) if type(x) is Sparse else _extremes(_filled(x), np.fmax)


@builtin
def minc(x: Value) -> Array:
    """The least element of each column."""
    return _sparse_extremes(x, np.fmin) if type(x) is Sparse else _extremes(_filled(x), np.fmin)


@builtin
def maxindc(x: Numeric) -> Array:
    """The row of each column's greatest element."""
    return _extreme_rows(_filled(x), np.fmax) + 1.0


@builtin
def minindc(x: Numeric) -> Array:
    """The row of each column's least element."""
    return _extreme_rows(_filled(x), np.fmin) + 1.0


@builtin
def cumsumc(x: Numeric) -> Array:
    """Running sums down each column."""
    return planes(x).cumsum(-2)


@builtin
def cumprodc(x: Numeric) -> Array:
    """Running products down each column."""
    return planes(x).cumprod(-2)
