"""The tolerant scanner, for text that need not parse and whose directives are not obeyed.

It reads at three grains: `regions` parts code from comments and strings, `pieces` cuts the code into words and
marks, and `statements` also knows constants and file names from symbols. Indexing a library needs only the first,
which is much the fastest.
"""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from gausscompat.syntax.reader import STRING, comment_end

_BLANK = re.compile(r"\s*")
_NOT_CODE = re.compile(rf'(?P<string>{STRING.pattern})|(?P<comment>//[^\r\n]*|@[^@]*@)|/\*|["@]', re.S)
_TOKEN = re.compile(
    r"""(?P<symbol>[A-Za-z_]\w*)
    |(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?\w*)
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

_DIRECTIVE_LINE = re.compile(r"^[ \t]*#.*", re.M)
_PROCEDURE = re.compile(r"(proc|fn|keyword)\b\s*(?:\([^)]*\)\s*=?|\d+\s*=)?\s*([a-z_]\w*)")
_STRUCT = re.compile(r"struct\s+(\w+)\s*\{")
_DECLARATION = re.compile(
    r"declare\s+(?:(?:(?:sparse\s+)?matrix|string\s+array|string|array|struct\s+\w+)\s+)?([^=!?:]+)"
)


class Piece(NamedTuple):
    """`kind` is symbol, number, string, word (a constant), file, directive, mark, comment or code.

    A string or comment that is never closed is `unclosed`, and runs to the end of the text.
    """

    kind: str
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


def regions(text: str) -> Iterator[Piece]:
    """The whole text, as stretches of code with the comments and strings between them."""
    position = 0
    while match := _NOT_CODE.search(text, position):
        if match.start() > position:
            yield Piece("code", text[position : match.start()], position)
        region = _comment_or_string(match)
        yield region
        position = region.end
    if position < len(text):
        yield Piece("code", text[position:], position)


def pieces(text: str) -> Iterator[Piece]:
    """The whole text, with its code cut up. Each character of white space is a mark."""
    for region in regions(text):
        if region.kind == "code":
            matches = _TOKEN.finditer(text, region.start, region.end)
            yield from (Piece(match.lastgroup or "", match[0], match.start()) for match in matches)
        else:
            yield region


def _comment_or_string(opening: re.Match[str]) -> Piece:
    text = opening.string
    start = opening.start()
    if opening.lastgroup:
        return Piece(opening.lastgroup, opening[0], start)
    end = comment_end(text, start) if opening[0] == "/*" else None
    return Piece("comment" if end else "unclosed", text[start:end], start)


def definitions_in(text: str) -> dict[str, str]:
    """Each name that a text defines, as proc, fn, keyword, matrix or definition. A struct's is `struct NAME`."""
    code = "".join(region.text if region.kind == "code" else _gap(region) for region in regions(text))
    found = {}
    for statement in map(str.strip, _DIRECTIVE_LINE.sub("", code).lower().split(";")):
        if match := _PROCEDURE.match(statement):
            found[match[2]] = match[1]
        elif match := _STRUCT.match(statement):
            found[f"struct {match[1]}"] = "definition"
        elif match := _DECLARATION.match(statement):
            found |= dict.fromkeys(re.findall(r"[a-z_]\w*", match[1]), "matrix")
    return found


def _gap(region: Piece) -> str:
    """What stands for a comment or a string. A line break in it still ends a directive."""
    return "\n" if "\n" in region.text else " "


def keywords_in(text: str) -> set[str]:
    """The keyword procedures that a text defines, which may be used above their definition."""
    if "keyword" not in text.lower():
        return set()
    return {name for name, kind in definitions_in(text).items() if kind == "keyword"}


def statements(text: str) -> Iterator[list[Piece]]:
    """The pieces of each statement, less comments and its semicolon. A directive's line is a statement too."""
    position = 0
    end = len(text.partition("\x1a")[0])
    statement: list[Piece] = []
    in_constants = False
    while (position := _skip(text, position)) < end:
        if statement and statement[0].kind == "directive" and _LINE_END.search(text, statement[-1].end, position):
            yield statement
            statement = []
            in_constants = False
        found, position = _next(text, position, statement)
        is_label = found.text == ":" and len(statement) == 1
        if found.text == ";" or is_label:
            yield statement
            statement = []
            in_constants = False
        elif found.text.isascii() or found.kind != "mark":  # a byte-order mark is no part of a statement
            first = statement[0].text.lower() if statement else ""
            if found.text == "{":
                in_constants = bool(statement) and first != "struct"
            elif found.text == "}":
                in_constants = False
            elif found.text == "=" and first in ("let", "string"):
                in_constants = True
            statement.append(found._replace(kind="word") if in_constants and found.kind == "symbol" else found)
    yield statement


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
    """The position after white space and comments."""
    while blank := _BLANK.match(text, position):
        position = blank.end()
        opening = _NOT_CODE.match(text, position)
        if not opening or (region := _comment_or_string(opening)).kind != "comment":
            break
        position = region.end
    return position


def _next(text: str, position: int, before: list[Piece]) -> tuple[Piece, int]:
    """The piece at a position, and where the one after it may start."""
    first = before[0].text.lower() if before else ""
    is_included = first.startswith("#") and first.endswith("include") and len(before) == 1
    if is_included and (header := _HEADER.match(text, position)):  # a library's header bears the library's name
        return Piece("symbol", header["stem"], header.start("stem")), header.end()
    if opening := _NOT_CODE.match(text, position):
        piece = _comment_or_string(opening)
    elif file := _FILE_NAME.match(text, position) if is_included else _file_name(text, position, before):
        piece = Piece("file", file[0], position)
    else:
        match = _TOKEN.match(text, position)
        assert match
        piece = Piece(match.lastgroup or "", match[0], position)
    return piece, piece.end


def _file_name(text: str, position: int, before: list[Piece]) -> re.Match[str] | None:
    """The unquoted file name at a position, if the command so far is one that takes it there."""
    if not before:
        return None
    first = before[0].text.lower()
    last = before[-1].text
    if first in _RAW_COMMANDS and len(before) == 1 and not _ASSIGNED.match(text, position):
        return _RAW_TEXT.match(text, position)
    if len(before) > 2 and last == "=":
        is_save_path = first == "save" and before[-2].text.lower() == "path"
        if first in _FILE_AFTER_EQUALS or is_save_path:
            return _FILE_NAME.match(text, position)
    if first == "save" and last != "^":
        file = _SAVED_FILE_NAME.match(text, position)
        return None if file and file[0].lower() == "path" else file
    return None
