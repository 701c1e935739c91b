"""Finds the symbols in GAUSS text that need not parse, apart from strings, comments, constants and file names."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from gausscompat.syntax.reader import STRING, comment_end

_SKIPPED = re.compile(r"(?:\s+|//[^\r\n]*|@[^@]*@)*")
_TOKEN = re.compile(
    rf"""(?P<symbol>[A-Za-z_]\w*)
    |(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?\w*)
    |(?P<string>{STRING.pattern})
    |(?P<directive>\#[ \t]*\w+)
    |(?P<mark>\.(?i:eqv|eq|ne|lt|le|gt|ge|and|or|not|xor)\b|[=/!<>]=|.)""",
    re.X | re.S | re.A,
)
_FILE_NAME = re.compile(r'(?:(?!/\*)[^\s,;="@^])+')
_SAVED_FILE_NAME = re.compile(_FILE_NAME.pattern + r"(?=\s*=)")
_RAW_TEXT = re.compile(r'[^;^"][^;]*')
_HEADER = re.compile(r'(?P<folder>"?(?:[^\s;"]*[\\/])?)(?P<stem>\w+)(?i:\.(?:ext|dec|sdf))\b"?')
_LINE_END = re.compile(r"[\r\n]")

_FILE_AFTER_EQUALS = frozenset("load loadm loads loadp loadf loadk loadarray open create output".split())
_RAW_COMMANDS = frozenset("run chdir dos shell dlibrary".split())
_ASSIGNED = re.compile(r"\s*[=\[]")


class Piece(NamedTuple):
    """`kind` is symbol, number, string, word (a constant), file, directive, mark, or unclosed."""

    kind: str
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


def statements(text: str) -> Iterator[list[Piece]]:
    """The pieces of each statement, without its semicolon. A directive's line is a statement too."""
    position = 0
    end = len(text.partition("\x1a")[0])
    pieces: list[Piece] = []
    constants = False
    while (position := _skip(text, position)) < end:
        if text[position] in '@"/' and _is_unclosed(text, position):
            pieces.append(Piece("unclosed", text[position], position))
            break
        found, after = _next(text, position, pieces)
        if pieces and pieces[0].kind == "directive" and _LINE_END.search(text, pieces[-1].end, position):
            yield pieces
            pieces = []
            constants = False
            continue
        position = after
        if found.text == ";" or (found.text == ":" and len(pieces) == 1):
            yield pieces
            pieces = []
            constants = False
        elif found.text.isascii() or found.kind != "mark":  # a byte-order mark is no part of a statement
            first = pieces[0].text.lower() if pieces else ""
            if found.text == "{":
                constants = bool(pieces) and first != "struct"
            elif found.text == "}" or (found.text == "=" and first in ("let", "string")):
                constants = found.text == "="
            pieces.append(found._replace(kind="word") if constants and found.kind == "symbol" else found)
    yield pieces


def last_statement(text: str) -> list[Piece]:
    """The pieces after the last semicolon."""
    return deque(statements(text), maxlen=1)[0]


def terminated(text: str) -> str:
    """The text, with a semicolon after its last statement if that lacks one."""
    last = last_statement(text)
    if not last or last[0].kind == "directive" or last[-1].kind == "unclosed":
        return text
    return f"{text[: last[-1].end]};{text[last[-1].end :]}"


def _skip(text: str, position: int) -> int:
    while True:
        blank = _SKIPPED.match(text, position)
        position = blank.end() if blank else position
        end = comment_end(text, position) if text.startswith("/*", position) else None
        if end is None:
            return position
        position = end


def _is_unclosed(text: str, position: int) -> bool:
    return text.startswith(("@", "/*"), position) or (text[position] == '"' and not STRING.match(text, position))


def _next(text: str, position: int, before: list[Piece]) -> tuple[Piece, int]:
    """The piece at a position, and where the one after it may start."""
    first, last = (before[0].text.lower(), before[-1].text.lower()) if before else ("", "")
    file = None
    if first.startswith("#") and first.endswith("include") and len(before) == 1:
        if header := _HEADER.match(text, position):  # a library's header bears the library's name
            return Piece("symbol", header["stem"], header.start("stem")), header.end()
        file = _FILE_NAME.match(text, position)
    elif first in _RAW_COMMANDS and len(before) == 1 and not _ASSIGNED.match(text, position):
        file = _RAW_TEXT.match(text, position)
    elif len(before) > 2 and last == "=" and (first in _FILE_AFTER_EQUALS or before[-2].text.lower() == "path"):
        file = _FILE_NAME.match(text, position) if first in _FILE_AFTER_EQUALS or first == "save" else None
    elif first == "save" and last != "^":
        file = _SAVED_FILE_NAME.match(text, position)
        file = None if file and file[0].lower() == "path" else file
    match = file or _TOKEN.match(text, position)
    assert match
    return Piece("file" if file else match.lastgroup or "", match[0], position), match.end()
