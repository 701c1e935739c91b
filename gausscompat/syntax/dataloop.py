"""`dataloop ... endata`: a language of columns, turned into calls of the commands in `functions.files.dataloop`."""

from __future__ import annotations

import re

from gausscompat.errors import Fault, GaussError, Span, UnfinishedInput
from gausscompat.syntax import tree
from gausscompat.syntax.commands import command_call, command_statement
from gausscompat.syntax.grammar import parse_statement
from gausscompat.syntax.lexer import NESTING, OPERAND_ENDS, StatementLexer
from gausscompat.syntax.tokens import END, Token, file_name, next_token, peek_character
from gausscompat.syntax.tree import Expr, Stmt

_QUOTED = re.compile(r"'([^'\n]*)'")
_HASH = re.compile("#")
_BY_ROW = frozenset("* / == /= < <= > >= $== $/= $< $<= $> $>= and or xor eqv not".split())
_NO_CODE = 999.0


class DataLoop:
    """Reads one loop, from just after the word `dataloop`."""

    def __init__(self, lexer: StatementLexer, start: Span, errors: list[GaussError]) -> None:
        self._lexer = lexer
        self._reader = lexer.reader
        self._start = start
        self._errors = errors
        self._externs = {"pi"}
        self._first: list[Stmt] = []  # lags, which come before all else
        self._body: list[Stmt] = []

    def read(self) -> list[Stmt]:
        source = self._file()
        target = self._file()
        if self._tokens()[0].kind != ";":
            raise GaussError(Fault.SYNTAX, "dataloop takes the data set to read and the one to write", self._start)
        self._reader.obeys_directives = False
        try:
            while (tokens := self._tokens())[0].value != "endata":
                if tokens[-1].kind == END:
                    raise UnfinishedInput(Fault.SYNTAX, "this has no 'endata'", self._start)
                try:
                    self._statement(tokens)
                except GaussError as error:
                    self._errors.append(error)
        finally:
            self._reader.obeys_directives = True
        begin = command_statement(self._start, "dataloop", source)
        end = tokens[0].span
        return [begin, *self._first, *self._body, command_statement(end, "endata", target)]

    def _file(self) -> Expr:
        tokens = file_name(self._reader)
        if not tokens:
            raise GaussError(Fault.SYNTAX, "dataloop takes the data set to read and the one to write", self._start)
        return (tree.Name if len(tokens) > 1 else tree.String)(tokens[-1].span, tokens[-1].value)

    def _tokens(self) -> list[Token]:
        """One statement. Text may stand in single quotes, and `#` is a token."""
        reader = self._reader
        tokens = list[Token]()
        while not tokens or tokens[-1].kind not in (";", END):
            peek_character(reader)
            if match := reader.peek(_HASH):
                tokens.append(Token("#", "#", reader.advance(match)))
            elif (match := reader.peek(_QUOTED)) and not _ends_operand(tokens):
                tokens.append(Token("STRING", match[1], reader.advance(match)))
            else:
                tokens.append(next_token(reader))
        return tokens

    def _statement(self, tokens: list[Token]) -> None:
        if len(tokens) == 1:
            return
        word = tokens[0].value
        rest = tokens[1:]
        span = tokens[0].span.to(tokens[-2].span)
        if word == "#":
            self._body.append(self._literal(rest))
        elif rest[0].kind == "=":
            self._do(span, "assign", tokens[0].span.text, self._value(rest[1:]))
        elif word in ("make", "vector"):
            kind, name, rest = _marked_name(rest)
            self._do(span, "make", name, kind, self._value(_after("=", rest)))
        elif word in ("code", "recode"):
            self._code(span, word, rest)
        elif word in ("select", "delete", "outtyp"):
            self._do(span, word, self._value(rest))
        elif word in ("keep", "drop"):
            self._do(span, word, *(token.span.text for token in _names(rest)))
        elif word == "extern":
            self._externs |= {token.value for token in _names(rest)}
        elif word == "lag":
            self._lag(span, rest)
        elif word == "listwise" and {token.value for token in _names(rest)} <= {"read", "write"}:
            for when in [token.value for token in _names(rest)] or ["read"]:
                step = command_statement(span, "dataloop_listwise", when)
                if when == "write":
                    self._body.append(step)
                else:
                    self._first.insert(0, step)
        else:
            raise GaussError(Fault.SYNTAX, "a data loop has no such statement", span, tokens[0].span.text)

    def _do(self, span: Span, name: str, *args: Expr | str) -> None:
        self._body.append(command_statement(span, f"dataloop_{name}", *args))

    def _lag(self, span: Span, tokens: list[Token]) -> None:
        while tokens[0].kind != ";":
            if tokens[0].kind == ",":
                tokens = tokens[1:]
            _, new, tokens = _marked_name(tokens)
            _, old, tokens = _marked_name(_after("=", tokens))
            tokens = _after(":", tokens)
            is_signed = tokens[0].kind in ("+", "-") and len(tokens) > 2
            length = 2 if is_signed else 1
            periods = self._value([*tokens[:length], tokens[-1]])
            self._first.append(command_statement(span, "dataloop_lag", new, old, periods))
            tokens = tokens[length:]

    def _code(self, span: Span, word: str, tokens: list[Token]) -> None:
        kind, name, tokens = _marked_name(tokens)
        default: Expr = tree.Number(span, _NO_CODE)
        if word == "code" and tokens[0].value == "default":
            value, tokens = _split(tokens[1:], "with")
            default = self._value(value)
        else:
            tokens = _after("with", tokens)
        cases = [default] if word == "code" else []
        while tokens:
            value, tokens = _split(tokens, "for")
            condition, tokens = _split(tokens, ",", ";")
            cases += [self._value(value), self._value(condition)]
        self._do(span, word, name, kind, *cases)

    def _literal(self, tokens: list[Token]) -> Stmt:
        """A statement after `#`, which is ordinary GAUSS but for `x_x`."""
        statement = parse_statement(self._lexer.bare(tokens))
        return tree.rewritten(statement, lambda node: _all_rows(node) or node)

    def _value(self, tokens: list[Token]) -> Expr:
        """The expression in all but the last token."""
        start = tokens[0]._replace(kind="call")
        value = parse_statement([start, *self._lexer.shaped(tokens, listing=False)]).value
        return tree.rewritten(value, self._by_row)

    def _by_row(self, node: tree.Node) -> tree.Node:
        if isinstance(node, tree.Unary | tree.Binary) and node.operator in _BY_ROW:
            node.operator = f".{node.operator}"
        elif isinstance(node, tree.Name) and node.name not in self._externs:
            return _all_rows(node) or command_call(node.span, "dataloop_column", node.span.text)
        return node


def _all_rows(node: tree.Node) -> Expr | None:
    return command_call(node.span, "dataloop_rows") if isinstance(node, tree.Name) and node.name == "x_x" else None


def _ends_operand(tokens: list[Token]) -> bool:
    return len(tokens) > 1 and tokens[-1].kind in OPERAND_ENDS and tokens[-1].value not in ("with", "default")


def _unexpected(token: Token, wanted: str) -> GaussError:
    return GaussError(Fault.SYNTAX, f"{wanted} is needed here", token.span, token.span.text)


def _marked_name(tokens: list[Token]) -> tuple[str, str, list[Token]]:
    """An optional `$` or `#`, a name, and the tokens after it."""
    kind = tokens[0].kind if tokens[0].kind in ("$", "#") else ""
    name, *rest = tokens[len(kind) :]
    if name.kind != "NAME":
        raise _unexpected(name, "a column's name")
    return kind, name.span.text, rest


def _names(tokens: list[Token]) -> list[Token]:
    if stray := next((token for token in tokens[:-1] if token.kind not in ("NAME", ",")), None):
        raise _unexpected(stray, "a name")
    return [token for token in tokens if token.kind == "NAME"]


def _after(word: str, tokens: list[Token]) -> list[Token]:
    if tokens[0].value != word:
        raise _unexpected(tokens[0], f"'{word}'")
    return tokens[1:]


def _split(tokens: list[Token], *words: str) -> tuple[list[Token], list[Token]]:
    """The tokens up to and including the first of some words outside brackets, and those after it."""
    depth = 0
    for position, token in enumerate(tokens, 1):
        depth += NESTING.get(token.kind, 0)
        if not depth and token.kind != "STRING" and token.value in words:
            return tokens[:position], tokens[position:]
    raise _unexpected(tokens[-1], f"'{words[0]}'")
