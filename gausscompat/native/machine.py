"""Compiles a loop's IR, and finds the C functions that it calls. Importing this module loads llvmlite."""

from __future__ import annotations

import ctypes
import math
import sys
from ctypes import c_double, c_int64, c_void_p
from functools import cache
from typing import Any

from gausscompat import llvm

# The interpreter's lock stays held, and an exception from a signal's handler is raised on return.
_Entry = ctypes.PYFUNCTYPE(c_int64, c_void_p, c_void_p, c_int64, c_int64, c_int64, c_double, c_double)
_PASSES = ("sroa", "instruction_combine", "simplify_cfg")
_SPECIAL_SIGNATURE = b"double (double, int __pyx_skip_dispatch)"


def compile_function(text: str, externals: list[str]) -> Any:
    """The module's function `run`. Raises RuntimeError if this machine cannot provide it."""
    addresses = {symbol: _address(symbol) for symbol in externals if not symbol.startswith("llvm.")}
    return llvm.compile_run(text, _Entry, _PASSES, addresses)


@cache
def _address(symbol: str) -> int:
    """Where a function of Python's, of SciPy's, or of the C library that Python's `math` uses, is."""
    owner, _, name = symbol.rpartition(".")
    if owner == "c.special":
        return _special(name)
    in_c = "ucrtbase" if sys.platform == "win32" else getattr(math, "__file__", None)
    function = getattr(ctypes.pythonapi if owner == "py" else ctypes.CDLL(in_c), name, None)
    if function is None:
        raise RuntimeError(f"the C function {name} is not found")
    return ctypes.cast(function, c_void_p).value or 0


def _special(name: str) -> int:
    from scipy.special import cython_special

    capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, ctypes.c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))
    for spelling in (name, *(f"__pyx_fuse_{n}{name}" for n in range(4))):
        capsule = cython_special.__pyx_capi__.get(spelling)
        if capsule and capsule_name(capsule) == _SPECIAL_SIGNATURE:
            return pointer(capsule, _SPECIAL_SIGNATURE)
    raise RuntimeError(f"SciPy's {name} is not found")
