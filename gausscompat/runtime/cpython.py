"""What speed borrows from CPython's internals, and whether this interpreter can be trusted with it.

Each is used only where it is known to work and passes a check here. Elsewhere programs are slower, and as right.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import cache
from types import FrameType

_IS_CPYTHON = sys.implementation.name == "cpython"
_NEWEST_COUNTED = (3, 13)  # later versions lend references without counting them


def _counts_references() -> bool:
    """Whether every variable and every argument counts once. A debugger, for one, adds to the counts."""
    if not _IS_CPYTHON or sys.version_info[:2] > _NEWEST_COUNTED or "t" in getattr(sys, "abiflags", ""):
        return False

    def passed(x: object, *more: object) -> int:
        return sys.getrefcount(x)

    x = object()
    counts = [sys.getrefcount(x), passed(x)]
    alias = x
    return [*counts, passed(alias)] == [2, 3, 4]


COUNTS_REFERENCES = _counts_references()


def unshared(holders: int) -> int:
    """What `sys.getrefcount` gives for an object with so many holders; 0, which it never gives, if it is in doubt."""
    return holders + 1 if COUNTS_REFERENCES else 0


# Before Python 3.13 a frame's `f_locals` is a copy, which has to be written back.
LOCALS_ARE_COPIED = sys.version_info < (3, 13)


def write_back(frame: FrameType) -> None:
    """Make the changes to `frame.f_locals` take effect."""
    if LOCALS_ARE_COPIED:
        _locals_to_fast()(frame, 0)


@cache
def _locals_to_fast() -> Callable[[FrameType, int], None]:
    import ctypes

    return ctypes.PYFUNCTYPE(None, ctypes.py_object, ctypes.c_int)(("PyFrame_LocalsToFast", ctypes.pythonapi))


@cache
def writes_locals() -> bool:
    """Whether a running function's locals, set or not, can be assigned from outside it."""

    def reach_in() -> None:
        frame = sys._getframe(1)
        frame.f_locals.update({"old": 1, "new": 2})
        write_back(frame)

    def probe(sets_new: bool) -> bool:
        old = 0
        if sets_new:
            new = 0
        reach_in()
        return (old, new) == (1, 2)

    try:
        return _IS_CPYTHON and probe(False)
    except Exception:
        return False
