"""What calls, loops and jumps need at run time.

A procedure returns its one value as it is, several as a tuple, and none as None.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NoReturn

from gausscompat.errors import Fault, GaussError
from gausscompat.runtime.values import Value, as_float

MAX_GOSUBS = 1_000_000
_ROUNDING_SLACK = 1e-10  # of a step, so that a loop from 0 by 0.1 reaches 0.3
_MOST_STEPS = 2.0**53  # the last whole number that a double can count to


class Stop(BaseException):
    """The program ends here, from any depth."""


def spread(result: Any) -> tuple[Value, ...]:
    """All that a call returned."""
    if type(result) is tuple:
        return result
    return () if result is None else (result,)


def exactly(count: int, result: Any) -> tuple[Value, ...]:
    values = spread(result)
    if len(values) != count:
        raise GaussError(Fault.RETURNS, f"the number of values returned is {len(values)}, and should be {count}")
    return values


def one(result: Any) -> Value:
    return exactly(1, result)[0] if type(result) is tuple or result is None else result


def returning(*values: Value) -> Any:
    """The result of a `retp` whose number of values is not known until it runs."""
    return values[0] if len(values) == 1 else values or None


def completed(callee: str, given: tuple[Value, ...], least: float, most: float, *rest: Value) -> tuple[Value, ...]:
    """The arguments of a call whose named ones, in `rest`, follow a number that is not known until it runs."""
    if not least <= len(given) <= most:
        wanted = f"{least:.0f}" if least == most else f"{least:.0f} to {most:.0f}"
        detail = f"{callee} takes {wanted} arguments before those that are named, and is given {len(given)}"
        raise GaussError(Fault.PARAMETERS, detail)
    return given + rest[len(given) - int(least) :]


def extent(start: Value, stop: Value, step: Value) -> tuple[float, float, int]:
    """A `for` counter's first value, its step, and the number of its values."""
    first = as_float(start)
    last = as_float(stop)
    stride = as_float(step)
    if not stride or not math.isfinite(first + stride) or last != last:
        raise GaussError(Fault.RANGE, f"no loop runs from {first:g} to {last:g} by {stride:g}")
    strides = (last - first) / stride + _ROUNDING_SLACK
    return first, stride, math.floor(max(-1.0, min(strides, _MOST_STEPS))) + 1


def steps(start: Value, stop: Value, step: Value) -> Iterator[float]:
    """The values of a `for` counter."""
    first, stride, count = extent(start, stop, step)
    if first.is_integer() and stride.is_integer():
        return map(float, range(int(first), int(first) + count * int(stride), int(stride)))
    return (first + n * stride for n in range(count))


def push(callers: list[int], place: int) -> None:
    """Remember where a `gosub` will return to."""
    if len(callers) == MAX_GOSUBS:
        raise GaussError(Fault.LIMIT, f"{MAX_GOSUBS} gosubs have not returned; does a subroutine call itself forever?")
    callers.append(place)


def pop(pushed: list[Any], what: str) -> Any:
    """The last thing that a `gosub`, `goto` or `return` pushed."""
    if not pushed:
        raise GaussError(Fault.OPERAND_MISSING, what)
    return pushed.pop()


def fail(fault: str, detail: str, subject: str = "") -> NoReturn:
    """Raise an error that was plain at compile time, but counts only if it is reached."""
    raise GaussError(Fault[fault], detail, subject=subject)
