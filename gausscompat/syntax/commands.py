"""The rules for commands with a syntax of their own, such as `load`, `open` and `output`.

They become calls of built-ins, so the evaluator sees few kinds of statement.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any

from lark import Transformer

from gausscompat.errors import Fault, GaussError, Span
from gausscompat.syntax import tree
from gausscompat.syntax.tree import Expr, Name, Stmt


def statement(method: Callable[..., Stmt | list[Stmt]]) -> Callable[..., Any]:
    """Defer a statement's rule until the parser can pass it the whole statement's span."""

    @wraps(method)
    def rule(self: Any, parts: list[Any]) -> Callable[[Span], Any]:
        return lambda span: method(self, span, *parts)

    return rule


def name_of(token: Any) -> Name:
    return Name(token.span, token.value)


_LOAD_ALIASES = {"load": "loadm", "loadf": "loadp", "loadk": "loadp"}


def command_call(span: Span, name: str, *args: Expr | str | float) -> Expr:
    def expression(arg: Expr | str | float) -> Expr:
        if isinstance(arg, Expr):
            return arg
        return tree.String(span, arg) if isinstance(arg, str) else tree.Number(span, float(arg))

    return tree.Command(span, name, [expression(arg) for arg in args])


def command_statement(span: Span, name: str, *args: Expr | str | float) -> Stmt:
    return tree.Discard(span, command_call(span, name, *args))


def assignment(span: Span, targets: list[Expr], value: Expr) -> Stmt:
    for target in targets:
        base = tree.root(target)
        if not isinstance(base, Name | tree.Dereference):
            raise GaussError(Fault.SYNTAX, "only a variable, or a part of one, can be assigned", target.span)
    return tree.Assign(span, targets, value)


class CommandRules(Transformer[Any, Any]):
    @statement
    def load(self, span: Span, command: Any, path: list[Expr] | None, *items: Any) -> list[Stmt]:
        kind = _LOAD_ALIASES.get(command.value, command.value)
        made = [] if path is None else [command_statement(span, "load_path", kind, *path)]
        for name, shape, file in items:
            file = file or tree.String(name.span, name.span.text)
            if kind == "loadp":
                made.append(command_statement(span, "load_procedure", name.value, file))
                continue
            value = command_call(span, kind, file) if shape is None else command_call(span, "load_ascii", file, *shape)
            made.append(tree.Assign(span, [name_of(name)], value))
        return made

    @statement
    def save(self, span: Span, flags: list[str], path: list[Expr] | None, *items: Any) -> list[Stmt]:
        made = [] if path is None else [command_statement(span, "save_path", *path)]
        for file, name in items:
            if name:
                made.append(command_statement(span, "save", file, name_of(name)))
            elif isinstance(file, tree.String):
                made.append(command_statement(span, "save", file, Name(file.span, file.value.lower())))
            else:
                made.append(command_statement(span, "save_named", file))
        return made

    @statement
    def output(self, span: Span, file: Expr | None, mode: Any) -> Stmt:
        return command_statement(span, "output", mode.value if mode else "", *([file] if file else []))

    @statement
    def open(self, span: Span, flags: list[str], target: Expr, file: Expr, mode: Any, offset: Any) -> Stmt:
        index_names = [] if offset is None else offset or [0]
        opened = command_call(span, "open", file, mode.value if mode else "read", *index_names)
        return assignment(span, [target], opened)

    @statement
    def create(self, span: Span, flags: list[str], target: Expr, file: Expr, names: Expr, *sizes: Expr) -> Stmt:
        if isinstance(names, tree.String) and not names.span.text.startswith(('"', "^")):
            names = tree.String(names.span, names.value.upper())  # as any bare word is
        kind = "create_complex" if "complex" in flags else "create"
        return assignment(span, [target], command_call(span, kind, file, names, *sizes))

    @statement
    def create_using(self, span: Span, flags: list[str], target: Expr, file: Expr, control: Expr) -> Stmt:
        return assignment(span, [target], command_call(span, "create_using", file, control, "complex" in flags))

    @statement
    def run(self, span: Span, flags: list[str], file: Expr) -> Stmt:
        return command_statement(span, "run", file, "r" in flags)

    @statement
    def command(self, span: Span, name: Any, *args: Expr) -> Stmt | list[Stmt]:
        values = args[0].values if len(args) == 1 and isinstance(args[0], tree.Group) else args
        handles = [value for value in values if isinstance(value, Name)]
        if name.value == "closeall" and handles and len(handles) == len(values):
            return [tree.Assign(span, [handle], command_call(span, "close_named", handle.name)) for handle in handles]
        return tree.Discard(span, tree.Call(span, name_of(name), list(values)))

    @statement
    def keyword_call(self, span: Span, name: Any, text: Expr) -> Stmt:
        return tree.KeywordCall(span, name_of(name), text)
