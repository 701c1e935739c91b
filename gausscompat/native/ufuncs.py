"""Calls the inner loops of NumPy's and SciPy's ufuncs from compiled code, on two cores if the work is large.

Each element's result is the same whichever thread finds it.
"""

from __future__ import annotations

from typing import Any

from gausscompat.native.arena import WORD
from gausscompat.native.ir import Code, Int32
from gausscompat.native.operands import Int, Pointer, Size, same
from gausscompat.native.routines import Routine

MAY_SHARE = "setting.may_share"  # a word that `machine` provides: whether a second thread may be started

_FEWEST_SHARED = 1 << 17  # elements; a thread takes as long to start as 5,000 exponentials
_NO_THREAD = -1
_LOCK = 4  # the word of a task that follows the loop and its three arrays


def run_ufunc(code: Code, name: str, addresses: list[Pointer], sizes: list[Size], steps: list[Size]) -> None:
    """Call the loop for doubles of a ufunc, such as "numpy.exp". The steps are in words."""
    _run(code, _task(code, name, addresses, sizes, steps))


def map_ufunc(code: Code, name: str, addresses: list[Pointer], count: Size, steps: list[Size]) -> None:
    """As `run_ufunc`, for one that works element by element."""
    is_shared = (code.operand(count) >= _FEWEST_SHARED) & (code.external(MAY_SHARE).load(Int) > 0)
    with code.when(is_shared ^ True):
        run_ufunc(code, name, addresses, [count], steps)
    with code.when(is_shared, rarely=True):
        half = count // 2
        later = [address + half * step for address, step in zip(addresses, steps, strict=True)]
        _side_by_side(
            code, _task(code, name, addresses, [half], steps), _task(code, name, later, [count - half], steps)
        )


def _task(code: Code, name: str, addresses: list[Pointer], sizes: list[Size], steps: list[Size]) -> Pointer:
    arrays = [code.array(addresses), code.array(sizes), code.array([step * WORD for step in steps])]
    return code.array([code.external(f"ufunc.{name}"), *arrays, 0])


def _run(code: Code, task: Pointer) -> None:
    loop, *arrays = ((task + word).load(Pointer) for word in range(_LOCK))
    code.call_at(loop.load(Pointer).text, None, *arrays, (loop + 1).load(Pointer))


@Routine
def _in_thread(code: Code, task: Pointer) -> None:
    _run(code, task)
    code.invoke("py.PyThread_release_lock", None, (task + _LOCK).load(Pointer))


@Routine
def _side_by_side(code: Code, own: Pointer, other: Pointer) -> None:
    lock = code.invoke("py.PyThread_allocate_lock", Pointer)

    def acquire() -> Any:
        return code.invoke("py.PyThread_acquire_lock", Int32, lock, Int32(code, "1"))

    with code.when(lock.is_set() ^ True):
        _run(code, own)
        _run(code, other)
        code.finish()
    (other + _LOCK).store(lock)
    acquire()
    state = code.invoke("py.PyEval_SaveThread", Pointer)  # SciPy's loops may want the interpreter's lock
    thread = code.invoke("py.PyThread_start_new_thread", Int32, _in_thread.address(code), other)
    with code.when(same(thread.widened(), _NO_THREAD)):
        _in_thread(code, other)
    _run(code, own)
    acquire()
    code.invoke("py.PyEval_RestoreThread", None, state)
    code.invoke("py.PyThread_release_lock", None, lock)
    code.invoke("py.PyThread_free_lock", None, lock)
