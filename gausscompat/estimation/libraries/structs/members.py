"""The reader for libraries whose settings are the members of a control struct."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gausscompat.estimation.given import Given
from gausscompat.estimation.libraries.cml_table import NUMBERS, SETTINGS
from gausscompat.estimation.libraries.reader import Reader
from gausscompat.estimation.settings import Cases
from gausscompat.runtime.frames.dataframe import plain
from gausscompat.runtime.registry import builtin, registry, struct
from gausscompat.runtime.structs import instantiate
from gausscompat.runtime.values import Struct, Value, is_missing, to_value
from gausscompat.runtime.workspace import Workspace

# The defaults of the settings that only structs have, and of those of CML's that they lack and that must be off.
_DEFAULTS: dict[str, Any] = {name: variable.default for name, variable in SETTINGS.items()} | {
    "DisableKey": 0,
    "GradCheck": 0,
    "GridSearch": 0,
    "HessMethod": 1,
    "HessStep": 0,
    "Penalty": 1,
    "UseThreads": 0,
    "Weights": 1,
    "__output": 1,
    "__title": "",
}


class Member(NamedTuple):
    """A member of a control struct. `setting` is what the readers call it: CML's name, if CML has it."""

    name: str
    setting: str
    default: Any


class Members(Reader):
    """A control struct, or the defaults if there is none. What is stored stays here, and the struct is unchanged.

    A struct cannot tell an assignment from a default, so a member counts as set if it differs from its default.
    """

    def __init__(
        self, ws: Workspace, product: str, kind: str, members: Sequence[Member], control: Struct | None
    ) -> None:
        super().__init__(ws, product)
        self._given: dict[str, Given] = {}
        self._set: set[str] = set()
        for member in members:  # of several spellings of a setting, the one that is changed counts
            name = f"{kind}.{member.name}"
            default = to_value(member.default)
            value = control.members[member.name.lower()] if control else default
            if _differs(plain(value), default):
                if member.setting in self._set and not np.array_equal(self[member.setting].value, value):
                    ws.notes.once_here(
                        f"{self[member.setting].name} and {name} are the same setting, and {name} is used"
                    )
                self._given[member.setting] = Given(name, value)
                self._set.add(member.setting)
            else:
                self._given.setdefault(member.setting, Given(name, default))

    def __getitem__(self, name: str) -> Given:
        return self._given.get(name) or Given(name, to_value(_DEFAULTS[name]))

    def is_set(self, name: str) -> bool:
        return name in self._set

    def numbering(self, name: str) -> Mapping[int, Any]:
        return NUMBERS["Algorithm" if name == "Switch" else name]

    def store(self, name: str, value: Value) -> None:
        self._given[name] = Given(self[name].name, to_value(value))

    def adopt(self, name: str, source: str) -> None:
        """Give a setting the value of another."""
        self._given[name] = self[source]
        if self.is_set(source):
            self._set.add(name)

    def is_changed(self, name: str) -> bool:
        return self.is_set(name)

    def cases(self) -> Cases:
        return Cases()


def _differs(value: Value, default: Value) -> bool:
    """An empty matrix is a member that was never filled."""
    if not np.size(value) or (is_missing(value) and is_missing(default)):
        return False
    return not np.array_equal(value, default)


def made(kind: str, **members: Any) -> Struct:
    """A library's struct, with those of the given members that it has."""
    blank = instantiate(kind.lower(), registry().structs)
    given = {name.lower(): to_value(value) for name, value in members.items() if name.lower() in blank.members}
    return Struct(blank.type, blank.members | given)


def matrices(names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), "matrix")


def register_struct(kind: str, definition: dict[str, str], defaults: Sequence[Member] = ()) -> None:
    """With its `Create` procedure."""

    def create() -> Value:
        return made(kind, **{member.name: member.default for member in defaults})

    create.__doc__ = f"A {kind} struct with its default values."
    struct(kind, definition)
    builtin(f"{kind}Create")(create)


def register_control(kind: str, members: Sequence[Member]) -> None:
    definition = {member.name: "string" if isinstance(member.default, str) else "matrix" for member in members}
    register_struct(kind, definition, members)
