"""The syntax tree. Names are in lower case; `span.text` has the author's spelling."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar, cast, dataclass_transform

from gausscompat.errors import Span

_Node = TypeVar("_Node", bound="Node")
Constant: TypeAlias = float | complex | str | None  # None is a missing value


@dataclass_transform(eq_default=False)
class Node:
    """Subclasses are dataclasses, compared by identity."""

    def __init_subclass__(cls) -> None:
        cls.__doc__ = cls.__doc__ or cls.__name__  # spares dataclass an inspection at start-up
        dataclass(eq=False, repr=False)(cls)

    def __repr__(self) -> str:
        fields = (f"{name}={value!r}" for name, value in vars(self).items() if name != "span")
        return f"{type(self).__name__}({', '.join(fields)})"


class Expr(Node):
    span: Span


class Number(Expr):
    value: float | complex


class String(Expr):
    value: str


class Matrix(Expr):
    """Constants by rows: a string array if `strings`, else a matrix whose words are character elements."""

    rows: tuple[tuple[Constant, ...], ...]
    strings: bool = False
    is_operand: bool = False  # it stands in an expression, where one quoted word is a string


class Name(Expr):
    name: str


class Call(Expr):
    callee: Name
    args: list[Expr]


class Command(Expr):
    """A call of the built-in behind a statement such as `load`. No user's name can hide it."""

    name: str
    args: list[Expr]


class Index(Expr):
    """`base[...]`, with the items listed for each axis; an empty list is `.`."""

    base: Expr
    axes: list[list[Expr]]


class Range(Expr):
    start: Expr
    stop: Expr
    step: Expr | None = None


class Member(Expr):
    base: Expr
    name: str


class Dereference(Expr):
    """The struct behind a pointer: `p->m` is a Member of one of these."""

    pointer: Expr


class Address(Expr):
    target: Name


class Unary(Expr):
    operator: str
    operand: Expr


class Binary(Expr):
    operator: str
    left: Expr
    right: Expr


class Group(Expr):
    """`(a, b)`: several values, spliced into the enclosing list."""

    values: list[Expr]


class Rest(Expr):
    """`...`: a procedure's optional arguments."""


class Named(Expr):
    """`name = value` among a call's arguments, or a parameter's default."""

    name: str
    value: Expr


class Omitted(Expr):
    """Stands for an optional argument that is left out where a later one is given by name."""


class AsText(Expr):
    """`$x` in a print list."""

    value: Expr


class Stmt(Node):
    span: Span


class Assign(Stmt):
    targets: list[Expr]
    value: Expr


class Print(Stmt):
    """An `implicit` print has no keyword; if it is a call that returns nothing, it prints nothing."""

    items: list[Expr]
    flags: list[str]
    implicit: bool = False
    newline: bool = True


class Discard(Stmt):
    value: Expr


class KeywordCall(Stmt):
    callee: Name
    text: Expr


class Branch(Stmt):
    condition: Expr
    body: list[Stmt]


class If(Stmt):
    branches: list[Branch]
    otherwise: list[Stmt]


class While(Stmt):
    condition: Expr
    until: bool
    body: list[Stmt]


class For(Stmt):
    counter: Name
    start: Expr
    stop: Expr
    step: Expr
    body: list[Stmt]
    threaded: bool = False


class Break(Stmt):
    pass


class Continue(Stmt):
    pass


class Label(Stmt):
    name: str


class Goto(Stmt):
    """`goto`, or `gosub` if it `returns`; `args` are pushed for `pop`."""

    label: str
    args: list[Expr]
    returns: bool = False


class Return(Stmt):
    args: list[Expr]


class Pop(Stmt):
    target: Name


class Retp(Stmt):
    values: list[Expr]


class Proc(Stmt):
    kind: str  # proc, fn or keyword
    name: Name
    parameters: list[Name]
    variadic: bool
    returns: int
    body: list[Stmt]
    end: Span | None = None  # of its `endp`
    defaults: tuple[Named, ...] = ()  # of its last parameters
    pointers: tuple[str, ...] = ()  # the parameters that are written `&f`

    def default_of(self, parameter: str) -> Expr | None:
        return next((default.value for default in self.defaults if default.name == parameter), None)


class Local(Stmt):
    """`local f:proc;` is `callable`."""

    name: Name
    callable: bool = False


class AllLocal(Stmt):
    """`local *;`: every variable that the procedure assigns is local."""


class Declare(Stmt):
    """A value given at compile time. `mode` is `=`, `?=` or `:=`."""

    name: Name
    mode: str
    value: Expr


class External(Stmt):
    kind: str
    name: Name


class ClearGlobal(Stmt):
    name: Name


class Library(Stmt):
    names: list[str]


class StructMember(Node):
    """`kind` is scalar, matrix, string, string array, array, sparse matrix, or `struct` and a type."""

    name: str
    kind: str


class StructDefinition(Stmt):
    name: str
    members: list[StructMember]


class StructVariable(Stmt):
    type: str
    name: Name
    pointer: bool


def children(node: Node) -> Iterator[Node]:
    """The nodes directly under one, in the order of their fields."""
    for value in vars(node).values():
        if isinstance(value, Node):
            yield value
        elif isinstance(value, list):
            for item in value:
                if isinstance(item, Node):
                    yield item
                elif isinstance(item, list):
                    yield from item


def walk(nodes: Iterable[Node]) -> Iterator[Node]:
    """Every node in or under `nodes`, parents first, without entering procedures."""
    pending = list(nodes)[::-1]
    while pending:
        node = pending.pop()
        yield node
        if not isinstance(node, Proc):
            pending += list(children(node))[::-1]


def rewritten(node: _Node, change: Callable[[Node], Node]) -> _Node:
    """A tree with each node but the names of callees replaced by its `change`, children first."""

    def visit(value: Any) -> Any:
        if isinstance(value, Node):
            return rewritten(value, change)
        return list(map(visit, value)) if type(value) is list else value

    vars(node).update({name: visit(value) for name, value in vars(node).items() if name != "callee"})
    return cast(_Node, change(node))


def root(target: Expr) -> Expr:
    """The variable under any indexing and members: `s` for `s.m[1]`."""
    while isinstance(target, Index | Member):
        target = target.base
    return target
