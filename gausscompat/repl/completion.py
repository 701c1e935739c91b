"""Completes names, struct members and file names."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator

from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document

from gausscompat.repl.reference import STATEMENTS, glimpse
from gausscompat.repl.shell import COMMANDS, Shell
from gausscompat.runtime.paths import locate
from gausscompat.runtime.registry import registry
from gausscompat.runtime.values import Struct, Value
from gausscompat.syntax.scan import last_statement

_NAME = re.compile(r"(?<!\w)[A-Za-z_]\w*$")
_MEMBER = re.compile(r"(?<!\w)([A-Za-z_]\w*(?:(?:\.|->)\w+)*)(?:\.|->)(\w*)$")
_FILE = re.compile(
    r"(?:^|[;\n])\s*(?:(?:run(?:\s+-\w+)*|#include|chdir)\s+|(?:load\w*|open|create|output)\b[^;]*=\s*)([^\s;^\"]*)$",
    re.I,
)


class WorkspaceCompleter(Completer):
    def __init__(self, shell: Shell) -> None:
        self._shell = shell

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterator[Completion]:
        text = document.text_before_cursor
        pieces = last_statement(text)
        line = document.current_line_before_cursor
        if pieces and pieces[-1].kind == "unclosed":
            if pieces[-1].text.startswith('"'):
                yield from self._files(pieces[-1].text[1:])
        elif file := _FILE.search(line):
            yield from self._files(file[1])
        elif (member := _MEMBER.search(line)) and (struct := self._struct(member[1])):
            yield from _starting(member[2], {name: glimpse(value) for name, value in struct.members.items()})
        elif name := _NAME.search(line):
            yield from _starting(name[0], self._names())

    def _variables(self) -> dict[str, Value]:
        ws = self._shell.ws
        debugger = self._shell.debugger
        return {name: ws.get(name) for name in ws.names()} | (debugger.names() if debugger.active else {})

    def _names(self) -> dict[str, str]:
        """Every name with a word on it, the workspace's own first."""
        known = registry()
        procedures = self._shell.ws.procedures.values()
        names = {name: glimpse(value) for name, value in sorted(self._variables().items()) if name not in known.globals}
        names |= {p.definition.name.span.text: p.definition.kind for p in procedures}
        built_in = {f.name: f.summary for f in known.functions.values()} | dict.fromkeys([*STATEMENTS, *COMMANDS], "")
        built_in |= {variable.name: variable.meaning for variable in known.globals.values()}
        own = set(map(str.lower, names))
        return names | {name: built_in[name] for name in sorted(built_in, key=str.lower) if name.lower() not in own}

    def _struct(self, path: str) -> Struct | None:
        first, *members = re.split(r"\.|->", path.lower())
        value = _pointed_at(self._variables().get(first))
        for member in members:
            value = _pointed_at(value.members.get(member)) if isinstance(value, Struct) else None
        return value if isinstance(value, Struct) else None

    def _files(self, typed: str) -> Iterator[Completion]:
        folder, start = os.path.split(typed)
        try:
            entries = sorted(locate(self._shell.ws.files.directory, folder).iterdir())
        except OSError:
            return
        shown = (entry for entry in entries if start or not entry.name.startswith("."))
        yield from _starting(start, {entry.name + "/" * os.path.isdir(entry): "" for entry in shown})


def _pointed_at(value: Value) -> Value:
    return getattr(value, "value", value)


def _starting(start: str, choices: dict[str, str]) -> Iterator[Completion]:
    for choice, meaning in choices.items():
        if choice.lower().startswith(start.lower()):
            yield Completion(choice, -len(start), display_meta=meaning)
