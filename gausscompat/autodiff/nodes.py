"""The values that stand for functions of the parameters while a procedure is recorded."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any, NoReturn, TypeAlias

import numpy as np

from gausscompat.autodiff.errors import ManySmallSteps, Refusal
from gausscompat.autodiff.operations import Elementwise, Move, Operation, Product, Shape, Stepwise, Sum, Transpose
from gausscompat.autodiff.terms import Formula, quotient
from gausscompat.runtime.values import Array, Struct, Value, as_real, collapse, to_value

Operand: TypeAlias = Any  # a Node, or an ordinary value

# A step costs the same on a tape whatever its size, and next to nothing in a loop over scalars. So
# steps are charged for by how small they are, and a procedure that overspends is left to differences.
_ALLOWANCE = 300
_ALLOWANCE_PER_PARAMETER = 30
_CHARGES = {2: 2.0, 64: 1.0, 500: 0.3, math.inf: 0.03}  # for a step of fewer elements than so many
_LARGE = 500  # elements
_LARGE_SHARE = 0.25  # of the steps, beyond which arithmetic dominates, and tangents cost more than differences
MOST_ELEMENTS = 50_000_000  # that a tape may keep, besides its largest constants
CALL_COST = 1000  # of one call of NumPy, in elements


class Recording:
    """What is learnt in one run of a procedure at `x`, apart from its result."""

    def __init__(self, x: Array, native: bool) -> None:
        self.native = native  # whether machine code may be made
        self.parameters = Node(self, None, [], (len(x), 1))
        self.guards: list[tuple[Node, Array | None]] = []  # each must have that value, or just have one
        self.cost = 0.0  # of an ordinary run, in elements
        self.faithful = True  # False if the tape finds some value in a less accurate way
        self.values = {self.parameters: x.reshape(-1, 1)}  # as far as guards have needed them
        self._steps = 0
        self._large_steps = 0
        self._kept: dict[int, int] = {}
        self._allowance = float(_ALLOWANCE + _ALLOWANCE_PER_PARAMETER * len(x))

    def _keep(self, array: Array) -> None:
        self._kept[id(array)] = array.size
        if array.size > 10_000 and sum(self._kept.values()) > MOST_ELEMENTS + 4 * max(self._kept.values()):
            raise Refusal("its recording would take too much memory")

    def charge(self, amount: float) -> None:
        self._allowance -= amount
        if self._allowance < 0:
            reason = "it takes so many steps that differences are faster"
            is_small = self._large_steps < _LARGE_SHARE * self._steps or not self._steps
            raise ManySmallSteps(reason) if is_small else Refusal(reason)

    def add(self, operation: Operation, args: list[Any], shape: Shape) -> Node:
        size = max(math.prod(shape), *(arg.size for arg in args))
        self._steps += 1
        if size >= _LARGE and not isinstance(operation, Move):
            self._large_steps += 1
        self.charge(next(charge for below, charge in _CHARGES.items() if size < below))
        for arg in args:
            if type(arg) is not Node and arg.base is None:
                self._keep(arg)
        self.cost += size + CALL_COST if size > 1 else CALL_COST / 10
        return Node(self, operation, args, shape)

    def value(self, node: Node) -> Array:
        for step in in_order([node], self.values):
            self.values[step] = step.operation.at(
                [self.values[a] if type(a) is Node else a for a in step.args], 0
            ).value
            self._keep(self.values[step])
        return self.values[node]


class Node:
    """The result of an operation on nodes and constant arrays. Its value is found only if a branch needs it."""

    __slots__ = ("args", "operation", "recording", "shape", "size", "smooth")
    __array_ufunc__ = None  # so that NumPy leaves `array + node` to the node

    def __init__(self, recording: Recording, operation: Any, args: list[Any], shape: Shape) -> None:
        self.recording = recording
        self.operation = operation
        self.args = args
        self.shape = shape
        self.size = shape[0] * shape[1]
        self.smooth: bool = operation is None or (operation.smooth and any(map(is_smooth, args)))

    def __add__(self, other: Operand) -> Operand:
        return elementwise(operator.add, self, other)

    def __sub__(self, other: Operand) -> Operand:
        return elementwise(operator.sub, self, other)

    def __rsub__(self, other: Operand) -> Operand:
        return elementwise(operator.sub, other, self)

    def __mul__(self, other: Operand) -> Operand:
        return elementwise(_square, self) if other is self else elementwise(operator.mul, self, other)

    def __truediv__(self, other: Operand) -> Operand:
        return elementwise(quotient, self, other)

    def __rtruediv__(self, other: Operand) -> Operand:
        return elementwise(quotient, other, self)

    def __neg__(self) -> Operand:
        return elementwise(operator.neg, self)

    def __pos__(self) -> Operand:
        return self

    def __bool__(self) -> bool:
        return bool(fixed(stepwise(lambda x: x != 0, self)))

    def __array__(self, *args: Any, **keywords: Any) -> NoReturn:
        raise Refusal("the parameters reach something that has no derivative")

    __radd__ = __add__
    __rmul__ = __mul__


def _square(x: Formula) -> Formula:
    return x * x


def is_smooth(x: Operand) -> bool:
    return type(x) is Node and x.smooth


def shape_of(x: Operand) -> Shape:
    return getattr(x, "shape", None) or (1, 1)


def in_order(roots: Iterable[Node], known: Container[Node] = ()) -> list[Node]:
    """The nodes that the roots need and that are not `known`, each after its arguments."""
    done: dict[Node, None] = {}
    pending = [(root, False) for root in roots][::-1]
    while pending:
        node, ready = pending.pop()
        if ready:
            done[node] = None
        elif node not in done and node not in known:
            pending.append((node, True))
            pending += [(arg, False) for arg in node.args if type(arg) is Node]
    return list(done)


def nodes_in(values: Iterable[Any]) -> list[Node]:
    """The nodes among some values, or inside their structs and index lists."""
    found: list[Node] = []
    for value in values:
        kind = type(value)
        if kind is Node:
            found.append(value)
        elif kind is tuple or kind is Struct:
            found += nodes_in(value if kind is tuple else value.members.values())
        elif kind is np.ndarray and value.dtype == object and value.size and type(value.item(0)) is Struct:
            found += nodes_in(value.flat)
    return found


def replaced(value: Any, change: Callable[..., Any], *twins: Any) -> Any:
    """A value with `change` applied to all that its structs and tuples hold, and to the like parts of `twins`."""
    if type(value) is tuple:
        return tuple(replaced(first, change, *others) for first, *others in zip(value, *twins, strict=True))
    if type(value) is Struct:
        parts = replaced(tuple(value.members.values()), change, *(tuple(twin.members.values()) for twin in twins))
        return Struct(value.type, dict(zip(value.members, parts, strict=True)))
    if type(value) is np.ndarray and value.dtype == object and value.size and type(value.item(0)) is Struct:
        parts = replaced(tuple(value.flat), change, *(tuple(twin.flat) for twin in twins))
        return np.array(parts, dtype=object).reshape(value.shape)
    return change(value, *twins)


def apply(operation: Operation, operands: Sequence[Operand], shape: Shape) -> Operand:
    """The node for an operation; or its value, if no operand depends on the parameters."""
    args: list[Any] = [x if type(x) is Node else as_real(to_value(x)) for x in operands]
    node = next((arg for arg in args if type(arg) is Node), None)
    return collapse(operation.at(args, 0).value) if node is None else node.recording.add(operation, args, shape)


def elementwise(formula: Callable[..., Formula], *operands: Operand) -> Operand:
    shapes = set(map(shape_of, operands))
    shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
    return apply(Elementwise.of(formula, tuple(map(is_smooth, operands))), operands, shape)


def stepwise(function: Callable[..., Value], *operands: Operand, shape: Shape = (1, 1)) -> Operand:
    return apply(Stepwise(function), operands, shape)


def product(a: Operand, b: Operand) -> Operand:
    """GAUSS's `a * b`."""
    left, right = shape_of(a), shape_of(b)
    if (1, 1) in (left, right):
        return a * b
    if left[1] != right[0]:
        raise Refusal("a product is not conformable")
    return apply(Product(), [a, b], (left[0], right[1]))


def transposed(x: Operand) -> Operand:
    return x if shape_of(x) == (1, 1) else apply(Transpose(), [x], shape_of(x)[::-1])


def summed(x: Operand, axis: int) -> Operand:
    rows, columns = shape_of(x)
    return x if shape_of(x)[axis] == 1 else apply(Sum(axis), [x], (rows, 1) if axis else (1, columns))


def moved(function: Callable[..., Value], *operands: Operand, along: int | None = None) -> Operand:
    """`function(*operands)`, which only rearranges their elements."""
    if not any(type(x) is Node for x in operands):
        return function(*operands)
    shapes = list(map(shape_of, operands))
    blank = function(*(0.0 if shape == (1, 1) else np.broadcast_to(0.0, shape) for shape in shapes))
    return apply(Move(function, shapes, along), operands, as_real(blank).shape) if np.size(blank) else blank


def fixed(x: Operand) -> Value:
    """The present value of something that steers the procedure. The tape holds only while it stays the same."""

    def pin(part: Operand) -> Value:
        if type(part) is not Node:
            return part
        if part.smooth:
            raise Refusal("a parameter is used as an index, a size or a switch")
        value = part.recording.value(part)
        part.recording.guards.append((part, value))
        return collapse(value)

    return replaced(x, pin) if nodes_in([x]) else x
