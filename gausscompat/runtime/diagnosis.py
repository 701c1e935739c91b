"""Turns whatever compiled code raised into a GaussError with its place and its chain of procs."""

from __future__ import annotations

import errno
import inspect
import re
import traceback
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from gausscompat.errors import Fault, Frame, GaussError
from gausscompat.runtime.workspace import Workspace

FILENAME = "<gauss>"  # of all compiled code
MAIN = "Main"  # the function that holds a program's own statements

_TRANSLATED = "gausscompat.translated"
_SHAPES = re.compile(r"\((\d+(?:, ?\d+)*),?\)")
_TYPE_NAMES = {"str": "a string", "Struct": "a struct", "function": "a procedure", "complex": "a complex value"}
_WRONG_CALL = re.compile(r"positional argument|keyword argument|multiple values for argument")
_WRONG_TYPES = re.compile(r"ufunc|operand|not supported between|dtype")
_ENTRY_FRAMES = 3  # the wrappers of a built-in, and its function with the arguments converted
_DEEPEST_BUILT_IN = 1000  # frames; more than this, with no GAUSS code among them, is a runaway of ours
_FILE_FAULTS = {
    **dict.fromkeys((errno.ENOENT, errno.ENOTDIR), Fault.FILE_NOT_FOUND),
    **dict.fromkeys((errno.ENOSPC, errno.EFBIG, errno.EDQUOT, errno.EROFS), Fault.WRITE),
}


def frames(error: BaseException, ws: Workspace) -> list[tuple[FrameType, int]]:
    """The frames of GAUSS code that an error passed through, innermost first, with their span numbers."""
    passed = traceback.walk_tb(error.__traceback__)
    ours = [(f, line) for f, line in passed if f.f_code.co_filename == FILENAME and f.f_globals is ws.variables]
    return [(frame, line) for frame, line in reversed(ours) if line is not None and line < len(ws.spans)]


def explain(error: BaseException, ws: Workspace) -> GaussError:
    """The error as the user should see it. It keeps the traceback, for `frames`."""
    stack = frames(error, ws)
    explained = as_gauss_error(error)
    if stack:
        explained.span = explained.span or ws.spans[stack[0][1]]
        if explained.fault is Fault.UNINITIALIZED and not explained.subject:
            explained.subject = explained.span.text[:40]
        explained.chain = [
            Frame(_proc_name(callee, ws), ws.spans[line])
            for (callee, _), (_, line) in zip(stack, stack[1:], strict=False)
        ]
    return explained.with_traceback(error.__traceback__)


def _proc_name(frame: FrameType, ws: Workspace) -> str:
    name = frame.f_code.co_name
    return ws.procedures[name].definition.name.span.text if name in ws.procedures else "a program"


def as_gauss_error(error: BaseException) -> GaussError:
    """What one of Python's errors means to the user.

    It becomes one of GAUSS's errors only on evidence that the program caused it. Otherwise a bug of ours would send
    the user hunting for a mistake in a sound program.
    """
    if isinstance(error, GaussError):
        return error
    called = _called_by_program(error)
    explained = _of_resources(error, called)
    if not explained and called is not None:
        explained = _of_program(error, called)
    return explained or _of_ours(error, called or [])


def _of_resources(error: BaseException, called: list[FrameType] | None) -> GaussError | None:
    text = str(error)
    if isinstance(error, RecursionError) and len(called or []) < _DEEPEST_BUILT_IN:
        return GaussError(Fault.LIMIT, "calls nest too deeply; does a procedure or a program call itself forever?")
    if isinstance(error, MemoryError) or "array is too big" in text or "Maximum allowed" in text:
        return GaussError(Fault.MEMORY, text)
    if isinstance(error, OSError):
        fault = _FILE_FAULTS.get(error.errno or 0, Fault.FILE_ACCESS)
        return GaussError(fault, error.strerror or text, subject=str(error.filename or ""))
    return None


def _of_program(error: BaseException, called: list[FrameType]) -> GaussError | None:
    """`called` is empty if the program's own code raised the error, and else starts with the helper that it called."""
    text = str(error)
    if isinstance(error, NameError) and not called:
        return GaussError(Fault.UNINITIALIZED, "it is read before anything has been assigned to it")
    if isinstance(error, TypeError) and _WRONG_CALL.search(text):
        is_programs = not called or _calls_procedure(error)
        return GaussError(Fault.PARAMETERS, text.replace("positional ", "").replace("()", "")) if is_programs else None
    if any(map(callable, _arguments(called[:_ENTRY_FRAMES]))):
        return None  # an estimator or the like: most of what it computes with is its own
    given = _arguments(called[:1])
    if isinstance(error, np.linalg.LinAlgError) and "ingular" in text:
        return GaussError(Fault.SINGULAR, text)
    if isinstance(error, ValueError) and "broadcast" in text:
        shapes = [re.sub(r", ?", "x", shape) for shape in _SHAPES.findall(text)]
        if not called or not _are_conformable(given):
            rule = "element by element, each size must be equal or 1"
            return GaussError(Fault.CONFORMABLE, f"the operands are {' and '.join(shapes)}; {rule}")
    if isinstance(error, TypeError) and (not called or ("NoneType" not in text and any(map(_is_unusual, given)))):
        found = [kind for name, kind in _TYPE_NAMES.items() if re.search(rf"\b{name}\b", text)]
        if found or not called or _WRONG_TYPES.search(text):
            return GaussError(Fault.TYPE, f"this operation does not apply to {found[0] if found else 'these types'}")
    return None


def _of_ours(error: BaseException, called: list[FrameType]) -> GaussError:
    """A value that NumPy or SciPy refuses may have been a bad argument. Anything else is a bug."""
    places = [f" ({Path(f.filename).name}, line {f.lineno})" for f in traceback.extract_tb(error.__traceback__)[-1:]]
    cause = f"{type(error).__name__}: {error}{''.join(places)}"
    if called and isinstance(error, ValueError | ArithmeticError) and "truth value" not in str(error):
        return GaussError(Fault.FAILED, f"either an argument is invalid, or this is a bug in gausscompat\n{cause}")
    return GaussError(Fault.INTERNAL, cause)


def _is_program(frame: FrameType) -> bool:
    """Whether it runs a user's code, compiled or translated."""
    names = frame.f_globals
    return frame.f_code.co_filename == FILENAME or getattr(names.get("gauss"), "__name__", "") == _TRANSLATED


def _called_by_program(error: BaseException) -> list[FrameType] | None:
    """The frames from the user's innermost code down to the error, which are ours; None if no program was running."""
    called: list[FrameType] | None = None
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if _is_program(frame):
            called = []
        elif called is not None:
            called.append(frame)
    return called


def _calls_procedure(error: BaseException) -> bool:
    """Whether the function that a built-in called wrongly is one of the user's."""
    name = str(error).partition("(")[0]
    passed = (frame for frame, _ in traceback.walk_tb(error.__traceback__) if _is_program(frame))
    return any(callable(frame.f_globals.get(name)) for frame in passed)


def _arguments(entered: list[FrameType]) -> list[Any]:
    found = []
    for frame in entered:
        names, rest, _, values = inspect.getargvalues(frame)
        found += [values.get(name) for name in names]
        found += values.get(rest or "", ())
    return found


def _are_conformable(values: list[Any]) -> bool:
    try:
        np.broadcast_shapes(*(getattr(value, "shape", ()) for value in values))
    except ValueError:
        return False
    return True


def _is_unusual(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype != float or value.ndim != 2
    return type(value) is not float
