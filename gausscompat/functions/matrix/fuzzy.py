"""Comparisons that allow a difference of `_fcmptol`: `feq` for all elements, `dotfeq` for each."""

from __future__ import annotations

from collections.abc import Callable

from gausscompat.runtime.effects import Effect
from gausscompat.runtime.registry import Real, builtin, setting
from gausscompat.runtime.relations import equal
from gausscompat.runtime.values import Array, as_float
from gausscompat.runtime.workspace import Workspace


def _register(relation: str, words: str, test: Callable[[Array, Array, Array], Array]) -> None:
    def each(ws: Workspace, a: Real, b: Real, tolerance: float | None = None) -> Array:
        allowed = as_float(setting(ws, "_fcmptol")) if tolerance is None else tolerance
        return test(a, b, equal(a, b) | (abs(a - b) <= allowed))

    def every(ws: Workspace, a: Real, b: Real, tolerance: float | None = None) -> bool:
        return bool(each(ws, a, b, tolerance).all())

    each.__doc__ = f"Where a is {words} b, within a tolerance."
    every.__doc__ = f"Whether all of a is {words} b, within a tolerance."
    builtin(f"dotf{relation}", f"dotf{relation}mt", effects=Effect.READS_SETTINGS)(each)
    builtin(f"f{relation}", f"f{relation}mt", effects=Effect.READS_SETTINGS)(every)


_register("eq", "equal to", lambda a, b, near: near)
_register("ne", "unequal to", lambda a, b, near: ~near)
_register("lt", "less than", lambda a, b, near: (a < b) & ~near)
_register("le", "at most", lambda a, b, near: (a < b) | near)
_register("gt", "greater than", lambda a, b, near: (a > b) & ~near)
_register("ge", "at least", lambda a, b, near: (a > b) | near)
