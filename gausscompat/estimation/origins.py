"""Finds the expression at which a program's function first turns complex, missing or infinite."""

from __future__ import annotations

import sys
from collections import Counter
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from gausscompat.engine.solver.problem import Array, VectorFunction
from gausscompat.errors import Span
from gausscompat.runtime.diagnosis import FILENAME
from gausscompat.runtime.workspace import Workspace


class Origin(NamedTuple):
    kind: str
    span: Span


def find_origin(ws: Workspace, function: VectorFunction, bad: Array, good: Array | None) -> tuple[Array, Origin | None]:
    """The values at `bad`, and the first result on the way to them that has more such elements than at `good`.

    The last call is at `good`, so globals that the function sets belong to it.
    """
    values, found = _traced(ws, function, bad)
    usual = Counter() if good is None else _traced(ws, function, good)[1]
    return values, next((Origin(kind, ws.spans[line]) for kind, line in found - usual), None)


def _traced(ws: Workspace, function: VectorFunction, x: Array) -> tuple[Array, Counter[tuple[str, int]]]:
    """The values, and a count of the odd elements in what each of the program's calls returned, in order."""
    found: Counter[tuple[str, int]] = Counter()

    def watch(frame: FrameType, event: str, result: Any) -> None:
        if event != "return" or not isinstance(result, float | complex | np.ndarray):
            return
        site = frame if frame.f_code.co_filename == FILENAME else frame.f_back
        if site and site.f_code.co_filename == FILENAME and np.asarray(result).dtype.kind in "fc":
            odd: dict[str, Any] = {
                "complex": np.imag(result) != 0,
                "infinite": np.isinf(result),
                "missing": np.isnan(result),
            }
            found.update({(kind, site.f_lineno): int(np.sum(where)) for kind, where in odd.items() if np.any(where)})

    previous = sys.getprofile()
    if previous is None:  # a profiler that is at work could not be put back
        sys.setprofile(watch)
    try:
        with np.errstate(all="ignore"):
            return function(x), found
    finally:
        if previous is None:
            sys.setprofile(None)
