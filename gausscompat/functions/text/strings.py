"""Strings and character elements. Positions and lengths count bytes, as in GAUSS."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from gausscompat.encoding import from_bytes, to_bytes
from gausscompat.errors import Fault, GaussError
from gausscompat.functions.operands import require_conformable
from gausscompat.runtime.registry import Real, Strings, builtin
from gausscompat.runtime.values import Array, Value, as_elements, as_strings, is_text, to_value

_BEYOND_ANY_STRING = 2.0**53


def each(function: Callable[..., Any], *arrays: Array) -> Array:
    """A function applied element by element, giving an array of objects."""
    if len(arrays) > 1:
        require_conformable(*arrays)
    return np.frompyfunc(function, len(arrays), 1)(*arrays)


def like(original: Value, texts: Array) -> Value:
    """Texts as strings if the original was, and else as character elements."""
    return texts if is_text(original) else as_elements(to_value(texts))


def _whole(position: float) -> int:
    """A position or a length, truncated. An infinite one lies beyond any string."""
    if position != position:
        raise GaussError(Fault.RANGE, "a position in a string is missing")
    return int(max(-_BEYOND_ANY_STRING, min(position, _BEYOND_ANY_STRING)))


@builtin
def strlen(s: Strings) -> Array:
    """The length of each string."""
    return each(lambda text: len(to_bytes(text)), s).astype(float)


@builtin
def strsect(s: Strings, start: Real, length: Real | None = None) -> Array:
    """The part of each string from `start`, which counts from the end if negative, of at most `length` characters."""

    def section(text: str, first: float, count: float) -> str:
        if not abs(first) >= 1 or not count >= 0:
            raise GaussError(Fault.RANGE, f"the start is {first:g} and the length is {count:g}")
        begin = _whole(first) - 1 if first > 0 else _whole(first)
        return from_bytes(to_bytes(text)[begin:][: _whole(count)])

    return each(section, s, start, strlen(s) if length is None else length)


@builtin
def strindx(s: Strings, sought: Strings, start: Real | None = None) -> Array:
    """The first position of one string in another, from `start` on; 0 if it is absent."""

    def position(text: str, part: str, first: float) -> int:
        return to_bytes(text).find(to_bytes(part), max(_whole(first) - 1, 0)) + 1

    return each(position, s, sought, np.ones((1, 1)) if start is None else start).astype(float)


@builtin
def strrindx(s: Strings, sought: Strings, start: Real | None = None) -> Array:
    """The last position of one string in another, at or before `start`; 0 if it is absent."""

    def position(text: str, part: str, last: float) -> int:
        end = None if last < 0 else _whole(last) - 1 + len(to_bytes(part))
        return to_bytes(text).rfind(to_bytes(part), 0, end) + 1

    return each(position, s, sought, -np.ones((1, 1)) if start is None else start).astype(float)


@builtin
def strput(part: str, s: str, position: int) -> str:
    """s with `part` laid over it from a position."""
    if position < 1:
        raise GaussError(Fault.RANGE, f"the position is {position}")
    text = to_bytes(s).ljust(position - 1)
    new = to_bytes(part)
    return from_bytes(text[: position - 1] + new + text[position - 1 + len(new) :])


@builtin
def upper(s: Value) -> Value:
    """Text in upper case."""
    return like(s, each(lambda text: from_bytes(to_bytes(text).upper()), as_strings(s)))


@builtin
def lower(s: Value) -> Value:
    """Text in lower case."""
    return like(s, each(lambda text: from_bytes(to_bytes(text).lower()), as_strings(s)))


@builtin
def chrs(codes: Real) -> str:
    """The string whose bytes have these codes."""
    return from_bytes(codes.astype(np.int64).astype(np.uint8).tobytes())


@builtin
def vals(s: str) -> Array:
    """The codes of a string's bytes."""
    if not s:
        raise GaussError(Fault.ARGUMENT, "the string is empty, so it has no codes")
    return np.frombuffer(to_bytes(s), np.uint8)


@builtin
def strreplace(s: Strings, old: Strings, new: Strings) -> Array:
    """Strings with every occurrence of one text replaced by another."""
    return each(lambda text, a, b: text.replace(a, b) if a else text, s, old, new)


@builtin("startsWith")
def starts_with(s: Strings, start: Strings) -> Array:
    """Whether each string starts with a text."""
    return each(str.startswith, s, start).astype(float)


@builtin("endsWith")
def ends_with(s: Strings, end: Strings) -> Array:
    """Whether each string ends with a text."""
    return each(str.endswith, s, end).astype(float)


@builtin("cvtosa", "convertsatostr", "convertstrtosa")
def cvtosa(s: Strings) -> Array:
    """Character elements as strings. A string and a 1x1 string array are the same here."""
    return s


@builtin
def isstring(x: Value) -> bool:
    """Whether a value is a string or a string array."""
    return is_text(x)
