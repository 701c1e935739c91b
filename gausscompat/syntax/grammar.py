"""Feeds the tokens of one statement to Lark's LALR parser, and explains what it rejects."""

from __future__ import annotations

import sys
from collections.abc import Container, Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import lark
from lark.lexer import Lexer

from gausscompat.errors import Fault, GaussError, Span
from gausscompat.syntax.builder import Builder
from gausscompat.syntax.cache import cache_file
from gausscompat.syntax.tokens import Token

_PACKAGE = Path(__file__).resolve().parent.parent
_OPERANDS = ("NAME", "NUMBER", "STRING", "MATRIX", "_GAP")
_LONGEST_QUOTE = 40  # characters of a token in a message
_OTHER_SPELLINGS = {
    ("else", "if"): "elseif",
    ("<", ">"): "/=",
    ("~", "="): "/=",
    ("*", "*"): "^",
    ("&", "&"): "and",
    ("|", "|"): "or",
}


class _Terminal(lark.Token):
    """One of our tokens as Lark takes it. The builder reads `kind`, `value` and `span`."""

    __slots__ = ("kind", "span")
    kind: str
    span: Span


class _Replay(Lexer):
    """Hands Lark the terminals that `syntax.lexer` has already read."""

    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, terminals: list[_Terminal]) -> Iterator[lark.Token]:  # type: ignore[override]
        return iter(terminals)


def grammar_text() -> str:
    """An installed wheel has the grammar inside the package; a checkout has it beside the package."""
    home = _PACKAGE if (_PACKAGE / "grammars").is_dir() else _PACKAGE.parent
    return (home / "grammars" / "gauss.lark").read_text(encoding="utf-8")


class StatementParser:
    """Lark's parser, which calls the builder at each reduction and so makes no tree of its own."""

    def __init__(self) -> None:
        grammar = grammar_text()
        file = cache_file(f"{grammar} {lark.__version__} {sys.version_info[:2]}")
        self._lark = lark.Lark(
            grammar, parser="lalr", lexer=_Replay, transformer=Builder(), cache=str(file) if file else False
        )
        # Lark names the terminals that the grammar spells out: "=" is EQUAL. The declared ones are our kinds.
        self._types = {terminal.pattern.value: terminal.name for terminal in self._lark.terminals}

    def parse(self, tokens: list[Token]) -> Any:
        terminals = [self._terminal(token, position) for position, token in enumerate(tokens[:-1])]
        try:
            return self._lark.parse(terminals)
        except lark.UnexpectedToken as rejection:
            is_at_end = rejection.token.type == "$END"
            position = len(terminals) if is_at_end else rejection.token.start_pos or 0
            raise _explain(tokens, position, rejection.expected) from None

    def _terminal(self, token: Token, position: int) -> _Terminal:
        # A terminal is a string, and must not be an empty one: the builder tests an optional part for truth.
        terminal = _Terminal(self._types.get(token.kind, token.kind), token.kind, position)
        terminal.kind = token.kind
        terminal.value = token.value
        terminal.span = token.span
        return terminal


_parser = cache(StatementParser)


def parse_statement(tokens: list[Token]) -> Any:
    """What the builder makes of one statement's tokens, the last of which ends it."""
    make_statement = _parser().parse(tokens)
    return make_statement(tokens[0].span.to(tokens[-2].span))


def _explain(tokens: list[Token], position: int, expected: Container[str]) -> GaussError:
    """The error for the token at `position`, where the grammar would take the `expected` terminals."""
    token = tokens[position]
    before = tokens[position - 1]
    is_last = position == len(tokens) - 1
    if is_last and (bracket := _open_bracket(tokens)):
        return GaussError(Fault.SYNTAX, "this bracket is never closed", bracket, bracket.text)
    if hint := _other_language(tokens, position):
        return GaussError(Fault.SYNTAX, hint, token.span, token.span.text)
    if "NUMBER" in expected and before.kind == "=":
        return GaussError(Fault.BAD_EXPRESSION, "a value must follow '='", before.span)
    if "NUMBER" in expected and position:
        return GaussError(Fault.OPERAND_MISSING, f"a value must follow '{before.span.text}'", before.span)
    if is_last:
        return GaussError(Fault.SYNTAX, "the statement ends too early", before.span, before.span.text)
    quoted = token.span.text[:_LONGEST_QUOTE]
    hint = "is a semicolon missing on the line before?" if token.span.line > before.span.line else ""
    if token.kind in _OPERANDS and "STAR" in expected:
        detail = hint or f"nothing joins '{before.span.text[:_LONGEST_QUOTE]}' to this"
        return GaussError(Fault.OPERATOR_MISSING, detail, token.span, quoted)
    if token.kind == "=" and tokens[0].span.line < token.span.line:
        hint = "is a semicolon missing on an earlier line?"
    elif token.kind == "=" and tokens[0].kind in ("if", "elseif", "do"):
        hint = "equality is tested with '=='"
    return GaussError(Fault.SYNTAX, hint, token.span, quoted)


def _other_language(tokens: list[Token], position: int) -> str:
    """A hint, if the rejected token and one beside it are another language's spelling."""
    for first, second in pairwise(tokens[max(position - 1, 0) : position + 2]):
        if spelling := _OTHER_SPELLINGS.get((first.span.text.lower(), second.span.text.lower())):
            return f"GAUSS writes this as {spelling}"
    return ""


def _open_bracket(tokens: list[Token]) -> Span | None:
    opened = []
    for token in tokens:
        if token.kind in ("(", "["):
            opened.append(token.span)
        elif token.kind in (")", "]") and opened:
            opened.pop()
    return opened[-1] if opened else None
