"""Colours GAUSS text as it is typed."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from prompt_toolkit.document import Document
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.lexers import Lexer

from gausscompat.repl.reference import STATEMENTS
from gausscompat.runtime.registry import registry
from gausscompat.syntax.reader import comment_end
from gausscompat.syntax.tokens import WORD_OPERATORS

# The terminal's own colours, which suit its background.
COLOURS = {
    "prompt": "ansigreen bold",
    "keyword": "ansimagenta bold",
    "builtin": "ansiblue",
    "global": "ansicyan",
    "string": "ansiyellow",
    "number": "ansigreen",
    "comment": "ansibrightblack italic",
}

_TOKEN = re.compile(
    r"""(?P<comment>/\*|//[^\n]*|@[^@]*@?)|(?P<string>"(?:[^"\\]|\\.?)*"?)|(?P<keyword>\#\w+)
    |(?P<name>[A-Za-z_]\w*)|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?\w*)|.""",
    re.X | re.S,
)


class GaussLexer(Lexer):
    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        lines: list[StyleAndTextTuples] = [[]]
        for kind, text in _tokens(document.text):
            for number, part in enumerate(text.split("\n")):
                lines += [[]] if number else []
                lines[-1].append((kind and f"class:{kind}", part))
        return lambda number: lines[number] if number < len(lines) else []


def _tokens(text: str) -> Iterator[tuple[str, str]]:
    position = 0
    while match := _TOKEN.match(text, position):
        start = position
        position = (comment_end(text, position) or len(text)) if match[0] == "/*" else match.end()
        yield _kind(match[0].lower()) if match["name"] else match.lastgroup or "", text[start:position]


def _kind(name: str) -> str:
    if name in STATEMENTS or name in WORD_OPERATORS:
        return "keyword"
    return "builtin" if name in registry().functions else "global" if name in registry().globals else ""
