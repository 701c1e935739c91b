"""Missing values, error codes, and choosing rows or elements by a condition."""

from __future__ import annotations

import struct
from collections.abc import Iterable

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.runtime.registry import Cells, Numeric, Real, Table, builtin
from gausscompat.runtime.relations import equal
from gausscompat.runtime.sparse import Sparse
from gausscompat.runtime.values import (
    MISSING,
    Array,
    NdArray,
    Value,
    as_cells,
    as_elements,
    as_strings,
    code_of,
    error_code,
    is_missing,
    is_number,
    is_text,
    shape_of,
    size_text,
)

# The error code of `eig` and its kin for a matrix that is not finite. No `error` call makes it: `scalerr` reads -1.
_INVALID_INPUT_BITS = struct.pack("<iI", -1, 0x7FFFFFFF)
INVALID_INPUT: float = struct.unpack("<d", _INVALID_INPUT_BITS)[0]
EMPTY_CODE = 0xFFFF


def rows_or_missing(x: Array) -> Value:
    """GAUSS's way of saying that nothing is left is a 1x1 missing value."""
    return x if x.size else MISSING


def choice(word: str, options: Iterable[str]) -> str:
    """An option given by name, in lower case."""
    if word.lower() not in options:
        raise GaussError(Fault.ARGUMENT, f"the options are {', '.join(options)}", subject=word)
    return word.lower()


def _shaped_like(result: Array, x: Value) -> Array:
    """NumPy's `where` forgets that its operand was an N-d array."""
    return result.view(NdArray) if type(x) is NdArray else result


@builtin
def miss(x: Value | None = None, value: Value | None = None) -> Value:
    """x with the given value made missing."""
    if x is None or (value is None and type(x) is float):
        return MISSING
    if value is None:
        raise GaussError(Fault.PARAMETERS, "miss needs the value that is to be made missing")
    cells = as_elements(x)
    return _shaped_like(np.where(cells == as_elements(value), MISSING, cells), cells)


@builtin
def missrv(x: Value, value: Value) -> Value:
    """x with its missing values replaced."""
    x = as_elements(x)
    filler: Array | complex = as_elements(value)
    return _shaped_like(np.where(np.isnan(x.real), filler, x), x)


@builtin
def missex(x: Cells, mask: Real) -> Array:
    """x made missing where the mask is not 0."""
    return np.where(mask != 0, MISSING, x)


@builtin
def ismiss(x: Value) -> bool:
    """Whether any element is missing, or there is none."""
    if type(x) is Sparse:
        return 0 in x.shape or bool(np.isnan(x.stored.data.real).any())
    return is_number(x) and bool(not np.size(x) or np.isnan(x.real).any())


@builtin
def scalmiss(x: Value) -> bool:
    """Whether x is a 1x1 missing value or error code, or empty."""
    return is_missing(x.real if type(x) is complex else x)


@builtin
def isinfnanmiss(x: Numeric) -> bool:
    """Whether any element is infinite or missing."""
    return not np.isfinite(x).all()


@builtin
def scalinfnanmiss(x: Value) -> bool:
    """Whether x is a 1x1 infinity or missing value."""
    return isinstance(x, float | complex) and isinfnanmiss(x)


@builtin
def error(code: int) -> float:
    """A missing value that carries an error code."""
    if not 0 <= code <= EMPTY_CODE:
        raise GaussError(Fault.RANGE, f"an error code is from 0 to 65535, not {code}")
    return error_code(code)


@builtin
def scalerr(x: Value) -> Value:
    """The error code that x carries; 0 if none, and 65535 for an empty matrix. An N-d array has one for each plane."""
    if 0 in shape_of(x):
        return EMPTY_CODE
    if type(x) is NdArray and x.ndim > 2:
        return np.vectorize(_code, otypes=[float])(np.asarray(x)[..., 0, 0].real).view(NdArray)
    if type(x) is NdArray:
        return _code(x.item(0).real)
    return _code(x.real) if isinstance(x, float | complex) else 0


def _code(x: float) -> int:
    return -1 if struct.pack("<d", x) == _INVALID_INPUT_BITS else code_of(float(x))


@builtin
def packr(x: Table) -> Value:
    """The rows that have no missing value."""
    return x if x.dtype == object else rows_or_missing(x[~np.isnan(x.real).any(1)])


def _row_mask(x: Array, mask: Array) -> Array:
    if mask.shape not in ((len(x), 1), (1, 1)):
        raise GaussError(Fault.ROWS, f"the matrix is {size_text(x)}, and the condition is {size_text(mask)}")
    return mask[:, 0] != 0 if len(mask) == len(x) else np.full(len(x), mask[0, 0] != 0)


@builtin
def selif(x: Table, mask: Real) -> Value:
    """The rows where the mask is not 0."""
    return rows_or_missing(x.compress(_row_mask(x, mask), 0))


@builtin
def delif(x: Table, mask: Real) -> Value:
    """The rows where the mask is 0."""
    return rows_or_missing(x.compress(~_row_mask(x, mask), 0))


@builtin
def substute(x: Value, mask: Real, new: Value) -> Array:
    """x with new values where the mask is not 0."""
    convert = as_strings if is_text(x) else as_cells
    return np.where(equal(mask, 0.0), convert(x), convert(new))


@builtin
def where(mask: Real, a: Value, b: Value) -> Array:
    """a where the mask is not 0, and b elsewhere."""
    return substute(b, mask, a)


@builtin
def findidx(mask: Real) -> Value:
    """The positions of the elements that are not 0."""
    return rows_or_missing(np.flatnonzero(mask) + 1)


@builtin
def between(x: Real, low: float, high: float, ends: str = "both") -> Array:
    """Where x lies between two limits. The `ends` included are "both", "left", "right" or "neither"."""
    ends = choice(ends, ("both", "left", "right", "neither"))
    above = x >= low if ends in ("both", "left") else x > low
    below = x <= high if ends in ("both", "right") else x < high
    return above & below
