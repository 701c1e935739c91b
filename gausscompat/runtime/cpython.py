"""What speed borrows from CPython's internals, and whether this interpreter can be trusted with it.

Each is used only if it passes a check here. Elsewhere programs are slower, and as right.

`x[i] = v` may write in place only if no other variable can see the array, and reference counts tell that. But what
is counted differs between versions: from 3.14 a local that is passed to a function is lent, and not counted again.
So no count is assumed. A tuple and a function's result always hold counted references; arguments are therefore
taken as a tuple, and a parameter whose elements are assigned to goes through `hold` first. The count that means
"one variable and no more" is then measured at start-up, in each way that a variable can be passed and shared.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import cache
from types import FrameType
from typing import Any

_IS_CPYTHON = sys.implementation.name == "cpython"


def hold(x: Any) -> Any:
    """`x`, as a reference that is counted even if the argument was lent."""
    return x


def _count_passed(*arguments: Any) -> int:
    """The count of the first argument, taken just as `indexing.assign` takes it."""
    return sys.getrefcount(arguments[0])


def _measure_passed() -> int:
    """The count of an argument that one variable holds; 0, which no count is, if sharing would not show."""

    def as_parameter(x: object) -> int:
        x = hold(x)
        return _count_passed(x)

    table = {"x": object()}
    local = object()
    alone = {_count_passed(local), _count_passed(table["x"]), as_parameter(object())}
    shared = [as_parameter(local), as_parameter(table["x"])]
    alias = hold(local)
    shared += [_count_passed(local), _count_passed(alias)]
    return min(alone) if len(alone) == 1 and min(shared) > min(alone) else 0


def _measure_fetched() -> int:
    """The count of what has just been fetched from the one container that holds it; 0 if it is in doubt."""
    table = {"x": object()}
    alone = sys.getrefcount(table["x"])
    table["y"] = table["x"]
    return alone if sys.getrefcount(table["x"]) == alone + 1 else 0


PASSED_ALONE = _measure_passed() if _IS_CPYTHON else 0
FETCHED_ALONE = _measure_fetched() if PASSED_ALONE else 0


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
        return _IS_CPYTHON and probe(sets_new=False)
    except Exception:
        return False
