"""A struct of settings, declared once with its defaults."""

from __future__ import annotations

from typing import NamedTuple

from gausscompat.runtime.registry import struct
from gausscompat.runtime.values import Struct, Value, mismatch, to_value


class Control(NamedTuple):
    name: str
    defaults: dict[str, Value]  # by the members' names in lower case

    def created(self) -> Struct:
        return Struct(self.name.lower(), dict(self.defaults))

    def matches(self, x: Value) -> bool:
        return type(x) is Struct and x.type == self.name.lower()

    def read(self, given: Value) -> dict[str, Value]:
        """The settings in a struct that a program passes; the defaults if it passes none."""
        if given is None:
            return dict(self.defaults)
        if not self.matches(given):
            raise mismatch(f"a struct {self.name}", given)
        return self.defaults | given.members


def _kind(default: Value) -> str:
    if type(default) is Struct:
        return f"struct {default.type}"
    return "string array" if type(default) is str else "matrix"


def control_struct(name: str, /, **defaults: Value) -> Control:
    """Register a struct whose members have the types of these defaults."""
    members = {member.lower(): to_value(default) for member, default in defaults.items()}
    struct(name, {member: _kind(default) for member, default in members.items()})
    return Control(name, members)
