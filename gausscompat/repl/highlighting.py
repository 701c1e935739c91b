"""Colours GAUSS text as it is typed."""

from __future__ import annotations

from collections.abc import Callable

from prompt_toolkit.document import Document
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.lexers import Lexer

from gausscompat.repl.reference import STATEMENTS
from gausscompat.runtime.registry import registry
from gausscompat.syntax.scan import Piece, pieces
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

_STYLES = {"comment": "comment", "string": "string", "number": "number", "directive": "keyword"}


class GaussLexer(Lexer):
    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        lines: list[StyleAndTextTuples] = [[]]
        for piece in pieces(document.text):
            kind = _style(piece)
            for number, part in enumerate(piece.text.split("\n")):
                if number:
                    lines.append([])
                lines[-1].append((kind and f"class:{kind}", part))
        return lambda number: lines[number] if number < len(lines) else []


def _style(piece: Piece) -> str:
    if piece.kind == "unclosed":
        return "string" if piece.text.startswith('"') else "comment"
    word = piece.text.lower().removeprefix(".")  # as in `.and`
    return _kind(word) if piece.kind == "symbol" or word in WORD_OPERATORS else _STYLES.get(piece.kind, "")


def _kind(name: str) -> str:
    if name in STATEMENTS or name in WORD_OPERATORS:
        return "keyword"
    return "builtin" if name in registry().functions else "global" if name in registry().globals else ""
