"""The PV struct, which gathers named matrices into one vector of parameters, and the DS struct for data.

A PV's `np` is that vector. Each of its `packed` entries has a matrix as it was packed, and a matrix of
`places`: for every element, its position in the vector, or 0 if it is fixed. A `plain` PV is one that a
library made from a vector of start values. `obj[i].m` is each matrix as it now stands, which published
programs read from a result.
"""

from __future__ import annotations

import numpy as np

from gausscompat.errors import Fault, GaussError, suggestion
from gausscompat.functions.operands import real_operand
from gausscompat.runtime.registry import Numeric, Real, builtin, registry, struct
from gausscompat.runtime.structs import instantiate, is_struct, with_member
from gausscompat.runtime.values import (
    MISSING,
    Array,
    NdArray,
    Struct,
    Value,
    as_float,
    as_real,
    as_table,
    collapse,
    empty,
    mismatch,
    size_text,
    string_array,
    to_value,
)

struct("PV", {"np": "matrix", "packed": "matrix", "plain": "scalar", "obj": "matrix"})
struct(
    "DS",
    {
        "type": "scalar",
        "dataMatrix": "matrix",
        "dataArray": "array",
        "dname": "string",
        "vnames": "string array",
        "endoVarNames": "string array",
        "exoVarNames": "string array",
    },
)


def _entries(p: Value) -> list[dict[str, Value]]:
    if not is_struct(p, "pv"):
        raise mismatch("a PV struct", p)
    return [entry.members for entry in as_table(p.members["packed"]).flat]


def _find(p: Value, key: Value) -> dict[str, Value]:
    entries = _entries(p)
    for entry in entries:
        if entry["name"].lower() == key.lower() if isinstance(key, str) else entry["index"] == as_float(key):
            return entry
    names = [entry["name"] for entry in entries]
    detail = suggestion(str(key), names) or f"the PV struct holds {', '.join(names) or 'nothing'}"
    raise GaussError(Fault.UNDEFINED, detail, subject=key if isinstance(key, str) else f"{as_float(key):g}")


def _pack(p: Value, x: Value, name: str, mask: Value = None, index: int = 0, symmetric: bool = False) -> Struct:
    entries = _entries(p)
    values = np.asarray(real_operand(x)) if type(x) is NdArray else as_real(x)
    if any(entry["name"].lower() == name.lower() != "" or entry["index"] == index for entry in entries):
        raise GaussError(Fault.REDEFINITION, "the PV struct already has a matrix of this name or number", subject=name)
    free = np.ones(values.shape, bool) if mask is None else np.atleast_2d(np.asarray(mask) != 0)
    if free.shape != values.shape:
        raise GaussError(Fault.CONFORMABLE, f"the matrix is {size_text(x)}, and the mask is {size_text(mask)}")
    if symmetric and values.shape != (len(values),) * 2:
        raise GaussError(Fault.NOT_SQUARE, f"it is {size_text(x)}")
    free = np.tril(free) if symmetric else free
    places = np.zeros(values.shape)
    places[free] = pv_length(p) + 1 + np.arange(free.sum())
    vector = np.concatenate([np.ravel(p.members["np"]), values[free]])
    if symmetric:
        places, values = (np.where(np.tri(len(values), dtype=bool), m, m.T) for m in (places, values))
    start = x if type(x) is NdArray else collapse(values)
    members = {"name": name, "index": float(index or len(entries) + 1), "start": start, "places": to_value(places)}
    packed = np.array([*as_table(p.members["packed"]).flat, Struct("pventry", members)], dtype=object)
    return pv_put_par_vector(Struct("pv", {"np": vector, "packed": to_value(packed), "plain": 0.0}), vector)


@builtin("pvCreate")
def pv_create() -> Struct:
    """An empty PV struct."""
    return instantiate("pv", registry().structs)


@builtin("pvPack", "pvPacki")
def pv_pack(p: Value, x: Numeric, name: str, index: int = 0) -> Struct:
    """The PV struct with a matrix or array added, under a name and perhaps a number."""
    return _pack(p, x, name, None, index)


@builtin("pvPackm", "pvPackmi")
def pv_pack_masked(p: Value, x: Numeric, name: str, mask: Numeric, index: int = 0) -> Struct:
    """The PV struct with a matrix added, whose elements are parameters only where the mask is not 0."""
    return _pack(p, x, name, mask, index)


@builtin("pvPacks", "pvPacksi")
def pv_pack_symmetric(p: Value, x: Numeric, name: str, index: int = 0) -> Struct:
    """The PV struct with a symmetric matrix added, whose parameters are its lower triangle."""
    return _pack(p, x, name, None, index, symmetric=True)


@builtin("pvPacksm", "pvPacksmi")
def pv_pack_symmetric_masked(p: Value, x: Numeric, name: str, mask: Numeric, index: int = 0) -> Struct:
    """The PV struct with a symmetric matrix added, whose parameters are where the mask's lower triangle is not 0."""
    return _pack(p, x, name, mask, index, symmetric=True)


@builtin("pvUnpack", "pvUnpacki")
def pv_unpack(p: Value, key: Value) -> Value:
    """The matrix of a name or number, with the current parameters in it; missing for a number that is not in use."""
    if type(key) is float and all(entry["index"] != key for entry in _entries(p)):
        return MISSING  # published programs unpack numbers that only some of their models pack
    entry = _find(p, key)
    places = np.asarray(entry["places"], dtype=int).reshape(np.shape(entry["start"]))
    result = np.where(places > 0, np.append(0.0, p.members["np"])[places], np.asarray(entry["start"]))
    return result.view(NdArray) if type(entry["start"]) is NdArray else result


@builtin("pvGetParVector")
def pv_get_par_vector(p: Value) -> Value:
    """The vector of parameters."""
    _entries(p)
    return p.members["np"]


@builtin("pvPutParVector")
def pv_put_par_vector(p: Value, vector: Real) -> Struct:
    """The PV struct with a new vector of parameters."""
    if vector.size != pv_length(p):
        raise GaussError(Fault.CONFORMABLE, f"the PV struct has {pv_length(p)} parameters, and {vector.size} are given")
    p = with_vector(p, to_value(vector.ravel()))
    current = [Struct("pvobject", {"m": to_value(pv_unpack(p, entry["index"]))}) for entry in _entries(p)]
    return with_member(p, "obj", to_value(np.array(current, dtype=object)))


def with_vector(p: Struct, vector: Value) -> Struct:
    """As `pvPutParVector`, but without the cost of `obj`, which is left empty."""
    return Struct("pv", {**p.members, "np": vector, "obj": empty()})


@builtin("pvLength")
def pv_length(p: Value) -> int:
    """The number of parameters."""
    return int(np.size(pv_get_par_vector(p)))


@builtin("pvGetIndex")
def pv_get_index(p: Value, key: Value) -> Value:
    """The positions in the vector of one matrix's parameters."""
    positions = np.setdiff1d(np.asarray(_find(p, key)["places"]), 0)
    return positions if positions.size else MISSING


@builtin("pvGetParNames")
def pv_get_par_names(p: Value) -> Array:
    """A name such as b[2,1] for each parameter."""
    names: dict[float, str] = {}
    for entry in _entries(p):
        # In a symmetric matrix the lower triangle comes last, and so gives the name.
        for where, place in np.ndenumerate(np.atleast_2d(entry["places"])):
            names[place] = f"{entry['name'] or 'P'}[{','.join(str(n + 1) for n in where)}]"
    return string_array(names[place] for place in range(1, pv_length(p) + 1))


@builtin("pvList")
def pv_list(p: Value) -> Array:
    """The names of the packed matrices."""
    return string_array(entry["name"] for entry in _entries(p))


@builtin("pvTest")
def pv_test(p: Value) -> bool:
    """0 for a PV struct into which something has been packed, and 1 for anything else."""
    return not (is_struct(p, "pv") and _entries(p))


@builtin("dsCreate")
def ds_create() -> Struct:
    """An empty DS struct, which carries data to a procedure."""
    return instantiate("ds", registry().structs)


@builtin("isStructType")
def is_struct_type(x: Value, kind: str) -> bool:
    """Whether a value is a struct of the named type."""
    return is_struct(x.item(0) if isinstance(x, np.ndarray) and x.size else x, kind)
