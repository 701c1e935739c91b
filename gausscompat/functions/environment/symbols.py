"""Variables and procedures reached by name."""

from __future__ import annotations

import sys
import traceback
from fnmatch import fnmatchcase
from types import FrameType

import numpy as np

from gausscompat.encoding import to_bytes
from gausscompat.errors import Fault, GaussError, suggestion, unsupported
from gausscompat.formats.table import numbered_names
from gausscompat.functions.files.datasets import Handles, find_dataset
from gausscompat.functions.text.strings import each
from gausscompat.functions.text.words import words
from gausscompat.runtime.arithmetic import beside
from gausscompat.runtime.cpython import write_back, writes_locals
from gausscompat.runtime.effects import Effect
from gausscompat.runtime.frames.forms import Framed
from gausscompat.runtime.registry import Cells, Strings, builtin, command, setting
from gausscompat.runtime.sparse import Sparse
from gausscompat.runtime.values import (
    MISSING,
    Array,
    NdArray,
    Struct,
    Value,
    character_vector,
    is_number,
    is_text,
    shape_of,
)
from gausscompat.runtime.workspace import Workspace, python_name

_PROCEDURE_TYPES = {"keyword": 5, "proc": 8, "fn": 9}
# For each type: its name in a listing, and the flag of `show` and `delete` that selects it.
_KINDS = {5: ("KEYWORD", "k"), 6: ("MATRIX", "m"), 8: ("PROCEDURE", "p"), 9: ("FUNCTION", "f"), 13: ("STRING", "s"),
          15: ("STRING ARRAY", "s"), 17: ("STRUCT", ""), 21: ("ARRAY", "m"), 23: ("STRUCT *", ""),
          38: ("SPARSE MATRIX", "m")}  # fmt: skip


@builtin
def type_(x: Value) -> int:
    """6 for a matrix, 13 a string, 15 a string array, 17 a struct, 21 an array, 23 a struct pointer, 38 sparse."""
    if type(x) is Sparse:
        return 38
    if is_text(x):
        return 13 if isinstance(x, str) else 15
    if is_number(x):
        return 21 if type(x) is NdArray else 6
    return 17 if isinstance(x, Struct | np.ndarray) else 23


def _type_of(ws: Workspace, name: str) -> int | None:
    if procedure := ws.procedures.get(name.lower()):
        return _PROCEDURE_TYPES[procedure.definition.kind]
    value = ws.get(name) if name.isidentifier() else None
    return None if value is None else _PROCEDURE_TYPES["proc"] if callable(value) else type_(value)


@builtin(effects=Effect.READS_GLOBALS_BY_NAME)
def typecv(ws: Workspace, names: Strings) -> Array:
    """The `type` of each named global; 8 for a proc, 9 an fn, 5 a keyword, and missing if there is none."""
    return each(lambda name: _type_of(ws, name.strip()) or MISSING, names).astype(float)


@builtin(effects=Effect.READS_GLOBALS_BY_NAME)
def varget(ws: Workspace, name: str) -> Value:
    """The global of this name."""
    value = ws.get(name := name.strip())
    if value is None or callable(value) or not name.isidentifier():
        return ws.trapped(1, GaussError(Fault.UNDEFINED, suggestion(name, ws.names()), subject=name))
    return value


@builtin(effects=Effect.ASSIGNS_GLOBALS_BY_NAME)
def varput(ws: Workspace, x: Framed, name: str) -> bool:
    """Assign to the global of this name; 1 on success."""
    allowed = (name := name.strip()).isidentifier() and name.isascii() and name.lower() not in ws.procedures
    if allowed:
        ws.set(name, x)
    return allowed


def _calling_frame() -> FrameType:
    """The Python frame of the proc that called a built-in."""
    frame = sys._getframe(1)
    while frame.f_back and str(frame.f_globals.get("__name__")).startswith("gausscompat."):
        frame = frame.f_back
    return frame


def _local(name: str) -> tuple[FrameType, str]:
    frame = _calling_frame()
    identifier = python_name(name.strip().lower())
    if identifier not in (*frame.f_code.co_varnames, *frame.f_code.co_cellvars):
        raise GaussError(Fault.UNDEFINED, "the running procedure has no such local", subject=name)
    return frame, identifier


@builtin(effects=Effect.LOCALS_BY_NAME)
def vargetl(name: str) -> Value:
    """The local of this name."""
    frame, identifier = _local(name)
    if identifier not in frame.f_locals:
        raise GaussError(Fault.UNINITIALIZED, subject=name)
    return frame.f_locals[identifier]


@builtin(effects=Effect.LOCALS_BY_NAME)
def varputl(x: Framed, name: str) -> bool:
    """Assign to the local of this name; 1 on success."""
    frame, identifier = _local(name)
    if not writes_locals():
        raise unsupported("varputl", "this Python cannot assign a running procedure's locals")
    frame.f_locals[identifier] = x
    write_back(frame)
    return True


@builtin("currentProcName")
def current_proc_name(ws: Workspace, levels_up: int = 0) -> str:
    """The name of the running procedure, or of one that called it; empty in the main program."""
    names = (frame.f_code.co_name for frame, _ in traceback.walk_stack(_calling_frame()))
    chain = [ws.procedures[name].definition.name.span.text for name in names if name in ws.procedures]
    return chain[levels_up] if 0 <= levels_up < len(chain) else ""


@command("close_named", effects=Effect.LOCALS_BY_NAME)
def close_named(ws: Workspace, name: str) -> float:
    """`closeall name`: close a handle, which need not have a value yet, and set it to 0."""
    frame = _calling_frame()
    identifier = python_name(name)
    handle = frame.f_locals.get(identifier) if identifier in frame.f_code.co_varnames else ws.get(name)
    if type(handle) is float and handle.is_integer():
        ws.state(Handles).close(int(handle))
    return 0.0


def _listed(names: Array) -> list[str]:
    return [word for text in names.flat for word in words(text)]


def _create(ws: Workspace, x: Value, name: str) -> None:
    if not varput(ws, x, name):
        raise GaussError(Fault.REDEFINITION, "this cannot be the name of a variable", subject=name)


@builtin(effects=Effect.ASSIGNS_GLOBALS_BY_NAME)
def makevars(ws: Workspace, x: Cells, chosen: Strings, names: Strings) -> None:
    """Make a global of each chosen column; 0 chooses all. The columns are X1, X2 ... if their names are 0."""
    columns = [name.upper() for name in _listed(names) or numbered_names("X", x.shape[1], setting(ws, "__vpad") != 0)]
    if len(columns) != x.shape[1]:
        raise GaussError(Fault.COLUMNS, f"there are {len(columns)} names for {x.shape[1]} columns")
    for name in _listed(chosen) or columns:
        if name.upper() not in columns:
            raise GaussError(Fault.UNDEFINED, suggestion(name, columns) or "no column has this name", subject=name)
        _create(ws, x[:, columns.index(name.upper())].copy(), name)


@builtin(effects=Effect.READS_GLOBALS_BY_NAME)
def mergevar(ws: Workspace, names: Strings) -> Value:
    """The named globals, side by side."""
    return beside(np.empty((0, 0)), *(varget(ws, name) for name in _listed(names)))


@builtin(effects=Effect.ASSIGNS_GLOBALS_BY_NAME)
def setvars(ws: Workspace, dataset: str) -> Array:
    """Set a global to 0 for each column of a data set, and return the names."""
    names = find_dataset(ws, dataset).names
    for name in names:
        _create(ws, 0.0, name)
    return character_vector(names)


def _selected(ws: Workspace, line: str) -> dict[str, int]:
    """The symbols, with their types, that flags such as `-m` and names such as `x*` select."""
    flags = {flag for word in words(line.lower()) if word[:1] == "-" for flag in word[1:]} - {"n"}  # n: do not ask
    if others := flags - set("kmpfs"):
        raise unsupported(f"-{min(others)}", "the flags that choose symbols are -m, -s, -p, -f and -k")
    patterns = [word for word in words(line.lower()) if word[:1] != "-"] or ["*"]
    names = [name for name in sorted({*ws.names(), *ws.procedures}) if any(fnmatchcase(name, p) for p in patterns)]
    return {name: kind for name in names if (kind := _type_of(ws, name)) and (not flags or _KINDS[kind][1] in flags)}


def _size_and_shape(ws: Workspace, name: str) -> tuple[str, str]:
    if procedure := ws.procedures.get(name):
        return "", f"{procedure.definition.returns}={len(procedure.definition.parameters)}"
    value = ws.get(name)
    if isinstance(value, str):
        return f"{len(to_bytes(value)) // 8 * 8 + 8} bytes", f"{len(to_bytes(value))} char"
    return f"{np.asarray(value).nbytes} bytes" if is_number(value) else "", ",".join(map(str, shape_of(value)))


@builtin("show", "lshow", effects=Effect.READS_GLOBALS_BY_NAME)
def show(ws: Workspace, line: str) -> None:
    """List the globals and procedures that match names such as x* and the flags -m, -s, -p, -f and -k."""
    for name, kind in _selected(ws, line).items():
        size, shape = _size_and_shape(ws, name)
        ws.console.write(f"{size:>16}  {name:<20} {_KINDS[kind][0]:<13} {shape}\n")


@builtin(effects=Effect.ASSIGNS_GLOBALS_BY_NAME)
def delete(ws: Workspace, line: str) -> None:
    """Remove globals and procedures, chosen as for `show`."""
    if all(word[:1] == "-" for word in words(line)):
        raise GaussError(Fault.OPERAND_MISSING, "delete needs a name; `new` removes everything")
    for name in _selected(ws, line):
        ws.delete(name)
