"""What the registry knows of the helpers that lowered code calls, such as `lib.atan2`."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, MutableMapping
from typing import TypeVar

from gausscompat.lowered.helpers import Namespace, parts_of
from gausscompat.runtime.binding import Builtin
from gausscompat.runtime.effects import Effect
from gausscompat.runtime.registry import Registry, core_registry, registry

_Entry = TypeVar("_Entry")


def builtin_of(helper: str) -> Builtin | None:
    """The function or command that a helper calls; None for an operator or a program's own procedure."""
    namespace, word = parts_of(helper)
    if namespace not in (Namespace.FUNCTION, Namespace.COMMAND):
        return None

    def look_in(known: Registry) -> Builtin | None:
        table = known.functions if namespace == Namespace.FUNCTION else known.commands
        return table.get(word.lower())

    return look_in(core_registry()) or look_in(registry())


def effects_of(helper: str) -> Effect:
    found = builtin_of(helper)
    return found.effects if found else Effect.NONE


class HelperTable(MutableMapping[str, _Entry]):
    """A table of helpers in which a built-in is keyed by its function, so that an entry serves all its aliases."""

    def __init__(self, entries: Mapping[str, _Entry] | None = None) -> None:
        self._entries: dict[Hashable, tuple[str, _Entry]] = {}
        self.update(entries or {})

    def __getitem__(self, helper: str) -> _Entry:
        return self._entries[_key(helper)][1]

    def __setitem__(self, helper: str, entry: _Entry) -> None:
        if parts_of(helper)[0] == Namespace.FUNCTION and not builtin_of(helper):
            raise KeyError(f"{helper} is not a built-in")
        self._entries[_key(helper)] = (helper, entry)

    def __delitem__(self, helper: str) -> None:
        del self._entries[_key(helper)]

    def __iter__(self) -> Iterator[str]:
        return (helper for helper, _ in self._entries.values())

    def __len__(self) -> int:
        return len(self._entries)


def _key(helper: str) -> Hashable:
    found = builtin_of(helper)
    return found.function if found else helper
