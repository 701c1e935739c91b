"""Structs in compiled code, by scalar replacement: each member that the code assigns to is a variable of its own.

The other members are read from the struct that Python holds.
"""

from __future__ import annotations

import ast
from dataclasses import dataclass
from typing import Any

from gausscompat.lowered.helpers import Op
from gausscompat.lowered.nodes import helper_of
from gausscompat.native.blocks import Matrix
from gausscompat.native.flow import NOTHING, SET, Key, Slot
from gausscompat.native.ir import Unsupported
from gausscompat.native.scope import UNASSIGNED, Scope
from gausscompat.native.variables import Source


@dataclass
class Record:
    """A struct as Python holds it, and by their paths the members that may differ: a variable, a value or none."""

    base: Source
    members: dict[str, Key | Matrix | None]


def member_assignment(name: str, node: ast.expr) -> tuple[str, ast.expr] | None:
    """For the statement `name = node`, the member that it assigns to, as "s.a.b", and the member's new value."""
    path = name
    while isinstance(node, ast.Call) and helper_of(node) == Op.WITH_MEMBER and path_of(node.args[0]) == path:
        path += f".{ast.literal_eval(node.args[1])}"
        node = node.args[2]
    return (path, node) if path != name else None


def path_of(node: ast.expr) -> str | None:
    """The variable or the member that an expression is."""
    if isinstance(node, ast.Name):
        return node.id
    if isinstance(node, ast.Call) and helper_of(node) == Op.MEMBER and (holder := path_of(node.args[0])):
        return f"{holder}.{ast.literal_eval(node.args[1])}"
    return None


class Structs:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._assigned = scope.plan.members

    def read(self, name: str) -> Matrix | Source | Record:
        return self.at(self._scope.key(name))

    def at(self, key: Key) -> Matrix | Source | Record:
        x = self._scope.read_key(key)
        if isinstance(x, Source) and key in self._assigned:
            return Record(x, {path: _member_key(key, path) for path in self._assigned[key]})
        return x

    def member(self, whole: Any, name: str) -> Matrix | Source | Record:
        if isinstance(whole, Source):
            return self._scope.input(whole.part(name))
        if not isinstance(whole, Record):
            raise Unsupported("it takes a member of a matrix")
        if name in whole.members:
            x = whole.members[name]
            if x is None:
                raise Unsupported(UNASSIGNED)
            return self._scope.read_key(x) if isinstance(x, Key) else x
        prefix = f"{name}."
        within = {path.removeprefix(prefix): x for path, x in whole.members.items() if path.startswith(prefix)}
        return Record(whole.base.part(name), within) if within else self._scope.input(whole.base.part(name))

    def note_assignment(self, member: str) -> None:
        """Make a member such as "s.a.b" a variable."""
        scope = self._scope
        name, _, path = member.partition(".")
        base = scope.read(name)
        if not isinstance(base, Source) or scope.variables.get(_reached(base, path)) is None:
            raise Unsupported("it assigns to a member that a struct lacks")
        paths = self._assigned.setdefault(scope.key(name), {})
        if path not in paths:
            paths[path] = None
            scope.plan.revise()

    def snapshot(self, x: Source | Record) -> Record:
        """A struct's value, whatever is assigned to its variable later."""
        if isinstance(x, Source):
            return Record(x, {})
        return Record(x.base, {path: self._value(x, path) for path in x.members})

    def slots(self, key: Key, x: Source | Record) -> dict[Key, Slot]:
        """What a procedure's own variable, and its members, hold when it is given a struct or a string."""
        scope = self._scope
        record = self.snapshot(x)
        slots = {key: Slot(record.base, SET, depth=0)}
        if record.members:
            self._assigned.setdefault(key, {}).update(dict.fromkeys(record.members))
        for path in self._assigned.get(key, ()):
            value = self._value(record, path)
            member = _member_key(key, path)
            slots[member] = NOTHING if value is None else scope.held(member, scope.code.detached(value))
        return slots

    def _value(self, record: Record, path: str) -> Matrix | None:
        """None for a member that is not a real matrix. The code gives up only if it comes to read that."""
        try:
            x = record.members[path] if path in record.members else self._scope.input(_reached(record.base, path))
            found = self._scope.read_key(x) if isinstance(x, Key) else x
        except Unsupported:
            return None
        return found if isinstance(found, Matrix) else None


def _member_key(key: Key, path: str) -> Key:
    return Key(key.calls, f"{key.name}.{path}")


def _reached(base: Source, path: str) -> Source:
    return base._replace(path=(*base.path, *path.split(".")))
