"""Ending and chaining programs, traps, and optional arguments."""

from __future__ import annotations

from typing import NoReturn

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.environment.symbols import type_
from gausscompat.functions.files.snapshots import compiled_program
from gausscompat.runtime.calls import Stop, returning
from gausscompat.runtime.effects import Effect
from gausscompat.runtime.frames.forms import Framed
from gausscompat.runtime.registry import Dynargs, Real, Results, builtin, command
from gausscompat.runtime.values import Array, Value, empty
from gausscompat.runtime.workspace import Workspace


@builtin("end", "system")
def end(ws: Workspace, status: int = 0) -> NoReturn:
    """Close all files and stop."""
    ws.open_files.close()
    ws.console.screen = True
    if status:
        raise GaussError(Fault.STOPPED, f"it ends itself with the exit code {status}")
    raise Stop


@builtin
def stop() -> NoReturn:
    """Stop, leaving files open."""
    raise Stop


@builtin
def new(ws: Workspace, *memory_sizes: Value) -> NoReturn:
    """At the start of a program, clear the workspace before compiling; anywhere else, clear it and end."""
    ws.note("`new` after the start of a program ends it, as in GAUSS")
    for name in [*ws.names(), *ws.procedures]:
        ws.delete(name)
    end(ws)


@command("run", effects=Effect.ASSIGNS_GLOBALS_BY_NAME)
def run(ws: Workspace, name: str, comes_back: bool) -> None:
    """Run another program; only `run -r` comes back."""
    ws.run_file(compiled_program(ws, name) or ws.files.require(name))
    if not comes_back:
        raise Stop


@builtin("threadbegin", "threadend", "threadjoin")
def thread_mark() -> None:
    """Mark a thread's statements, which run in order."""


@builtin
def trap(ws: Workspace, bits: int, mask: int = 0xFFFF) -> None:
    """Set the trap flag; with bit 1 set, failed inversions return an error code."""
    ws.trap = (ws.trap & ~mask | bits & mask) & 0xFFFF


@builtin(effects=Effect.READS_SETTINGS)
def trapchk(ws: Workspace, mask: int) -> int:
    """The bits of the trap flag that a mask selects."""
    return ws.trap & mask


@builtin
def trace(bits: int, mask: int = 0) -> None:
    """Choose what the debugger traces. As in GAUSS outside its debugger, this has no effect."""


@builtin("dynargsCount", "COUNT_DYNARGS")
def dynargs_count(passed: Dynargs) -> int:
    """The number of optional arguments."""
    return len(passed)


@builtin("dynargsTypes")
def dynargs_types(passed: Dynargs) -> Array:
    """The `type` of each optional argument."""
    return np.array([type_(x) for x in passed] or [0])


@builtin("dynargsGet")
def dynargs_get(passed: Dynargs, which: Real, *defaults: Framed) -> Results:
    """One optional argument, or the range which[1] to which[2]; a default or {} stands for one not given."""
    if which.size not in (1, 2) or not (np.isfinite(which).all() and which.flat[0] >= 1):
        raise GaussError(Fault.RANGE, "the index is one position, or the first and last of a range")
    first = int(which.flat[0])
    last = int(which.flat[-1]) or len(passed)
    spare = [*defaults, *[empty()] * (last - first + 1)]
    return returning(*(passed[n - 1] if n <= len(passed) else spare[n - first] for n in range(first, last + 1)))
