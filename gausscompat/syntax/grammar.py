"""Parses the tokens of one statement by the grammar's tables, and explains what they reject."""

from __future__ import annotations

from collections.abc import Container
from functools import cache
from typing import Any

from gausscompat.errors import Fault, GaussError, Span
from gausscompat.syntax import lalr
from gausscompat.syntax.builder import Builder
from gausscompat.syntax.tokens import Token

_OPERANDS = ("NAME", "NUMBER", "STRING", "MATRIX", "_GAP")
_END = "$END"


class _Automaton:
    def __init__(self) -> None:
        self._actions, self._rules, self._start, self._end = lalr.load()
        self._builder = Builder()
        self._shortcuts: dict[tuple[int, str, str], int] = {}

    def run(self, tokens: list[Token]) -> Any:
        actions = self._actions
        states = [self._start]
        values = list[Any]()
        for position, token in enumerate(tokens):
            kind = token.kind if position < len(tokens) - 1 else _END
            while (action := actions[states[-1]].get(kind)) is not None and action < 0:
                rule = self._rules[~action]
                first = len(values) - rule.size
                values[first:] = [self._reduced(rule, values[first:])]
                key = (states[first], rule.origin, kind)
                states[first + 1 :] = [self._shortcuts.get(key) or self._shortcut(*key)]
            if kind == _END and states[-1] == self._end:
                break
            if action is None:
                raise _explain(tokens, position, actions[states[-1]])
            states.append(action)
            values.append(token)
        return values[-1]

    def _reduced(self, rule: lalr.Rule, symbols: list[Any]) -> Any:
        parts: list[Any] = []
        for pick in rule.parts:
            if pick is None or pick >= 0:
                parts.append(None if pick is None else symbols[pick])
            elif parts:
                parts += symbols[~pick]
            else:
                parts = symbols[~pick]  # not copied, so that a long list takes linear time
        if rule.transparent and len(parts) == 1:
            return parts[0]
        return getattr(self._builder, rule.method)(parts) if rule.method else parts

    def _shortcut(self, below: int, origin: str, ahead: str) -> int:
        """The state after a reduction and all the levels of precedence that its value only passes through."""
        state = self._actions[below][origin]
        while (action := self._actions[state].get(ahead, 0)) < 0:
            rule = self._rules[~action]
            if not (rule.transparent and rule.size == 1 and rule.parts == [0]):
                break
            state = self._actions[below][rule.origin]
        self._shortcuts[below, origin, ahead] = state
        return state


_automaton = cache(_Automaton)


def parse_statement(tokens: list[Token]) -> Any:
    """What the builder makes of one statement's tokens, the last of which ends it."""
    return _automaton().run(tokens)(tokens[0].span.to(tokens[-2].span))


def _explain(tokens: list[Token], position: int, expected: Container[str]) -> GaussError:
    token = tokens[position]
    before = tokens[position - 1]
    last = position == len(tokens) - 1
    if last and (bracket := _open_bracket(tokens)):
        return GaussError(Fault.SYNTAX, "this bracket is never closed", bracket, bracket.text)
    if "NUMBER" in expected and before.kind == "=":
        return GaussError(Fault.BAD_EXPRESSION, "a value must follow '='", before.span)
    if "NUMBER" in expected and position:
        return GaussError(Fault.OPERAND_MISSING, f"a value must follow '{before.span.text}'", before.span)
    if last:
        return GaussError(Fault.SYNTAX, "the statement ends too early", before.span, before.span.text)
    hint = "is a semicolon missing on the line before?" if token.span.line > before.span.line else ""
    if token.kind in _OPERANDS and "*" in expected:
        detail = hint or f"nothing joins '{before.span.text[:40]}' to this"
        return GaussError(Fault.OPERATOR_MISSING, detail, token.span, token.span.text[:40])
    if token.kind == "=" and tokens[0].span.line < token.span.line:
        hint = "is a semicolon missing on an earlier line?"
    elif token.kind == "=" and tokens[0].kind in ("if", "elseif", "do"):
        hint = "equality is tested with '=='"
    return GaussError(Fault.SYNTAX, hint, token.span, token.span.text[:40])


def _open_bracket(tokens: list[Token]) -> Span | None:
    opened = []
    for token in tokens:
        if token.kind in ("(", "["):
            opened.append(token.span)
        elif token.kind in (")", "]") and opened:
            opened.pop()
    return opened[-1] if opened else None
