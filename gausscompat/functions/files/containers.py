"""A file layout for string arrays, sparse matrices and structs, since GAUSS's own is not known.

It is a string file whose text is a mark and then JSON. Numbers are kept as their bytes, so that character elements
and error codes survive. Nothing in such a file is ever run.
"""

from __future__ import annotations

import base64
import json
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from gausscompat.encoding import from_bytes, to_bytes
from gausscompat.formats.binary import HEADER, damaged
from gausscompat.formats.matrices import read_string, write_string
from gausscompat.runtime.sparse import Sparse
from gausscompat.runtime.values import NdArray, Struct, Value, collapse, is_number, mismatch

_MARK = b"\0gausscompat container 1\0"


def _encoded(x: Value) -> Any:
    if isinstance(x, str):
        return x
    if type(x) is Struct:
        return {"struct": x.type, "members": {name: _encoded(member) for name, member in x.members.items()}}
    if type(x) is Sparse:
        return {"sparse": x.shape, "entries": [_encoded(part[:, None] + 0.0) for part in x.entries()]}
    if is_number(x):
        array = np.asarray(x) if isinstance(x, np.ndarray) else np.atleast_2d(x)
        is_complex = array.dtype.kind == "c"
        data = base64.b64encode(array.astype("<c16" if is_complex else "<f8").tobytes()).decode()
        return {"shape": array.shape, "complex": is_complex, "array": type(x) is NdArray, "data": data}
    if isinstance(x, np.ndarray):
        return {"shape": x.shape, "cells": [_encoded(cell) for cell in x.flat]}
    raise mismatch("to be saved, a matrix, text or a struct", x)


def _decoded(entry: Any) -> Value:
    if isinstance(entry, str):
        return entry
    if "struct" in entry:
        return Struct(str(entry["struct"]), {name: _decoded(member) for name, member in entry["members"].items()})
    if "sparse" in entry:
        values, rows, columns = (np.ravel(_decoded(part)) for part in entry["entries"])
        return Sparse(scipy.sparse.coo_array((values, (rows.astype(int), columns.astype(int))), tuple(entry["sparse"])))
    if "cells" in entry:
        rows, columns = entry["shape"]
        return np.fromiter(map(_decoded, entry["cells"]), object).reshape(rows, columns)
    stored = np.frombuffer(base64.b64decode(entry["data"]), "<c16" if entry["complex"] else "<f8")
    array = stored.astype(complex if entry["complex"] else float).reshape(entry["shape"])
    return array.view(NdArray) if entry["array"] else collapse(array)


def write_value(path: Path, x: Value) -> None:
    """Write a string as GAUSS does, and anything else as a container."""
    write_string(path, to_bytes(x) if isinstance(x, str) else _MARK + json.dumps(_encoded(x)).encode())


def is_container(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(HEADER + len(_MARK))[HEADER:] == _MARK


def read_value(path: Path) -> Value:
    """The string, or the contained value, of a string file."""
    text = read_string(path)
    if not text.startswith(_MARK):
        return from_bytes(text)
    try:
        return _decoded(json.loads(text.removeprefix(_MARK)))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise damaged(path, "the value that it holds is damaged") from None
