"""Recording what only rearranges elements, in matrices or in structs."""

from __future__ import annotations

from typing import Any

import numpy as np

from gausscompat.autodiff.nodes import Node, Operand, fixed, moved, nodes_in, replaced, shape_of
from gausscompat.runtime.registry import Function
from gausscompat.runtime.values import Value, is_number, to_value


def rearranged(function: Function, moving: tuple[int, ...], *args: Operand) -> Operand:
    """The result of a function that moves the elements of some arguments. They, and it, may be structs."""
    args = tuple(arg if n in moving else fixed(arg) for n, arg in enumerate(args))
    nodes = list(dict.fromkeys(nodes_in(args)))

    def call(*values: Value) -> Value:
        given = dict(zip(nodes, values, strict=True))
        return function(*replaced(args, lambda part: given[part] if type(part) is Node else part))

    return moved_into(call, nodes)


def moved_into(function: Function, nodes: list[Node]) -> Any:
    """`function(*nodes)`, with a node for each matrix in its result to which it moves any of their elements."""
    samples = [function(*(fill if n.size == 1 else np.full(n.shape, fill) for n in nodes)) for fill in (0.25, 0.5)]
    if is_number(samples[0]):
        return samples[0] if _is_same(*samples) else moved(function, *nodes)
    position = -1

    def part(first: Value, second: Value) -> Operand:
        nonlocal position
        position += 1
        n = position
        return first if _is_same(first, second) else moved(lambda *values: _parts(function(*values))[n], *nodes)

    return replaced(samples[0], part, samples[1])


def _parts(value: Value) -> list[Value]:
    found: list[Value] = []
    replaced(value, found.append)
    return found


def _is_same(a: Value, b: Value) -> bool:
    return a is b or not is_number(a) or np.array_equal(a, b, equal_nan=True)


def whole_axis(positions: tuple[Any, ...]) -> int | None:
    return next((axis for axis, position in enumerate(positions) if position is ... and len(positions) == 2), None)


def joined(join: Function, parts: tuple[Operand, ...], along: int) -> Operand:
    parts = tuple(part for part in parts if 0 not in shape_of(part))
    return moved(join, *parts, along=along)


def each_by_each(kron: Function, a: Operand, b: Operand) -> Operand:
    ones_a = np.ones(shape_of(a))
    ones_b = np.ones(shape_of(b))
    return moved(lambda a: kron(a, ones_b), a) * moved(lambda b: kron(ones_a, b), b)


def diagonal(x: Operand) -> Operand:
    return moved(lambda x: to_value(np.atleast_2d(x).diagonal()), x)


def symmetric(x: Operand, upper: bool) -> Operand:
    """The symmetric matrix with the one triangle that a factorisation reads."""
    if shape_of(x) == (1, 1):
        return x
    return moved(lambda x: np.where(np.tri(len(x), dtype=bool) ^ upper, x, x.T), x)
