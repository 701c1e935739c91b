"""Sets and searches. `numeric` is 0 for character elements; strings need no flag."""

from __future__ import annotations

import numpy as np

from gausscompat.functions.matrix.missing import rows_or_missing
from gausscompat.functions.matrix.sorting import sort_keys
from gausscompat.functions.operands import from_parts, require_elements
from gausscompat.runtime.registry import Cells, Strings, Table, builtin
from gausscompat.runtime.values import MISSING, Array, NdArray, Value, as_strings, as_table


def _identity_keys(x: Array, as_text: bool = False) -> Array:
    """Sorting keys that are equal only for equal elements. Complex ones go by real and then by imaginary part."""
    keys = sort_keys(x, as_text)
    if x.dtype.kind != "c" or as_text:
        return keys
    return from_parts(keys, np.where(np.isnan(x.real).ravel(), 0.0, sort_keys(x.imag)))


def comparable(a: Array, b: Array, as_text: bool = False) -> tuple[Array, Array]:
    """The keys of two vectors; both as text if either is."""
    as_text = as_text or object in (a.dtype, b.dtype)
    return _identity_keys(a, as_text), _identity_keys(b, as_text)


def search(wanted: Array, among: Array) -> tuple[Array, Array]:
    """For each wanted key, its first position from 0, and whether it is there at all."""
    if not among.size:
        return np.zeros(wanted.size, int), np.zeros(wanted.size, bool)
    distinct, first = np.unique(among, return_index=True)
    place = np.searchsorted(distinct, wanted).clip(max=len(distinct) - 1)
    return first[place], distinct[place] == wanted


@builtin("uniqindx", "uniqindxsa")
def uniqindx(x: Table, numeric: bool = True) -> Array:
    """The positions of the distinct elements, in their sorted order."""
    return np.unique(_identity_keys(x, not numeric), return_index=True)[1] + 1


@builtin("unique", "uniquesa")
def unique(x: Table, numeric: bool = True) -> Array:
    """The distinct elements, sorted."""
    return x.ravel()[uniqindx(x, numeric) - 1]


@builtin("union", "unionsa")
def union(a: Table, b: Table, numeric: bool = True) -> Array:
    """The distinct elements that are in either vector, sorted."""
    if object in (a.dtype, b.dtype):
        a, b = as_strings(a), as_strings(b)
    return unique(np.concatenate([a.ravel(), b.ravel()]), numeric)


@builtin("intrsect", "intrsectsa")
def intrsect(a: Table, b: Table, numeric: bool = True) -> Value:
    """The distinct elements that are in both vectors, sorted."""
    kept = unique(a, numeric)
    return rows_or_missing(kept[np.isin(*comparable(kept, b, not numeric))])


@builtin("setdif", "setdifsa")
def setdif(a: Table, b: Table, kind: int = 1) -> Value:
    """The distinct elements of a that are not in b, sorted. `kind` is 1 for numbers, 0 text, 2 text in any case."""
    ours, theirs = comparable(a, b, kind != 1)
    if kind == 2:
        ours = np.char.upper(ours)
        theirs = np.char.upper(theirs)
    distinct, first = np.unique(ours, return_index=True)
    return rows_or_missing(a.ravel()[first[~np.isin(distinct, theirs)]])


def _numbers(wanted: Array, among: Array) -> Array:
    place, found = search(wanted, among)
    return np.where(found, place + 1.0, MISSING)


@builtin
def indnv(wanted: Cells, among: Cells, is_sorted: bool = False) -> Array:
    """The first position of each number in a vector; missing if it is absent."""
    return _numbers(*comparable(wanted, among))


@builtin
def indsav(wanted: Strings, among: Strings) -> Array:
    """The first position of each string in a vector; missing if it is absent."""
    return _numbers(*comparable(wanted, among))


@builtin
def indcv(wanted: Strings, among: Strings) -> Array:
    """The first position of each name in a vector, whatever its case; missing if it is absent."""
    return _numbers(*map(np.char.upper, comparable(wanted, among)))


@builtin
def ismember(x: Value, wanted: Value) -> Array:
    """Where an element of x is one of those wanted."""
    x, wanted = (np.asarray(v) if type(v) is NdArray else as_table(v) for v in (x, wanted))
    return np.isin(*comparable(x, wanted)).reshape(x.shape)


@builtin
def contains(x: Value, wanted: Value) -> bool:
    """Whether x has any of the wanted elements."""
    return bool(ismember(x, wanted).any())


@builtin
def rowcontains(x: Value, wanted: Value) -> Value:
    """Whether each row has any of the wanted elements."""
    return ismember(x, wanted).any(-1, keepdims=True)


def row_groups(x: Array) -> tuple[Array, Array]:
    """The first position of each distinct row, in sorted order, and for every row which of them it is."""
    require_elements(x)
    codes = np.column_stack([np.unique(_identity_keys(column), return_inverse=True)[1] for column in x.T])
    _, first, group = np.unique(codes, axis=0, return_index=True, return_inverse=True)
    return first, group.ravel()
