"""Turns the grammar's rules into tree nodes as the parser reduces them.

A method is named after its rule and receives the rule's parts.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from gausscompat.errors import Fault, GaussError, Span
from gausscompat.syntax import tree
from gausscompat.syntax.commands import CommandRules, assignment, command_call, command_statement, name_of, statement
from gausscompat.syntax.tokens import Constants
from gausscompat.syntax.tree import Expr, Name, Stmt

_MOST_RETURNS = 1024
_STRUCT_TYPE = re.compile(r"struct (?P<type>\w+)(?P<star> \*)?")
_PLAIN_TYPES = ("", "matrix", "scalar", "string", "string array", "array", "sparse matrix")


class Marker(Stmt):
    """A statement that continues or closes a block, such as `else` or `endo`."""

    word: str
    condition: Expr | None = None


class Arguments(NamedTuple):
    values: list[Expr]
    end: Span


class Parameter(NamedTuple):
    name: Name
    default: Expr | None
    declaration: tree.StructVariable | None = None
    is_pointer: bool = False  # to a procedure


def _marker(word: str) -> Callable[..., Any]:
    def rule(self: Builder, parts: list[Any]) -> Callable[[Span], Stmt]:
        return partial(Marker, word=word, condition=parts[0] if word == "elseif" else None)

    return rule


def _values(arguments: Arguments | None) -> list[Expr]:
    """The list of a `retp`, `return`, `goto` or `gosub`."""
    values = arguments.values if arguments else []
    for value in values:
        if isinstance(value, tree.Named):
            raise GaussError(Fault.SYNTAX, "equality is tested with '=='", value.span, "=")
    return values


def _check_parameters(parameters: list[Parameter]) -> None:
    for position, parameter in enumerate(parameters):
        earlier = parameters[:position]
        if any(parameter.name.name == other.name.name for other in earlier):
            raise GaussError(Fault.REDEFINITION, "this parameter is named twice", parameter.name.span)
        if not parameter.default and any(other.default for other in earlier):
            detail = "this parameter follows one with a default, so it needs a default too"
            raise GaussError(Fault.SYNTAX, detail, parameter.name.span)


def _matrix(token: Any, strings: bool) -> tree.Matrix:
    listed: Constants = token.value
    rows = listed.rows if listed.braced else [[item] for row in listed.rows for item in row]
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            detail = f"row 1 has {len(rows[0])} elements, and row {number} has {len(row)}"
            raise GaussError(Fault.COLUMNS, detail, token.span)
    return tree.Matrix(token.span, tuple(map(tuple, rows)), strings)


def _literal(span: Span, kind: Any, shape: list[Expr] | None, token: Any) -> Expr:
    """The value of a `let` or `declare`."""
    type_ = kind.value if kind else "matrix"
    strings = type_.startswith("string")
    if token is None and type_ == "sparse matrix":
        return command_call(span, "sparse_matrix")
    if token is None and type_ == "array":
        return tree.Call(span, Name(span, "arrayinit"), [tree.Number(span, 1.0), tree.Number(span, 0.0)])
    empty = tree.String(span, "") if strings else tree.Number(span, 0.0)
    if token is None:
        value: Expr = empty
    elif shape:
        flat = token.value._replace(braced=False)
        value = tree.Matrix(token.span, tuple((item,) for row in flat.rows for item in row), strings)
    else:
        value = _matrix(token, strings)
    if not shape:
        return value
    return command_call(span, "let", value, shape[0], shape[1] if len(shape) > 1 else 1)


class Builder(CommandRules):
    # Expressions

    def number(self, parts: list[Any]) -> Expr:
        return tree.Number(parts[0].span, parts[0].value)

    def string(self, parts: list[Any]) -> Expr:
        return tree.String(parts[0].span, parts[0].value)

    word = string

    def matrix(self, parts: list[Any]) -> Expr:
        literal = _matrix(parts[0], strings=parts[0].value.quoted)
        literal.is_operand = True
        return literal

    def name(self, parts: list[Any]) -> Expr:
        name = name_of(parts[0])
        if name.name == "__file_dir":
            path = name.span.source.path
            return tree.String(name.span, f"{path.parent if path else '.'}/")
        return name

    def arguments(self, parts: list[Any]) -> Arguments:
        return Arguments(parts[1:-1], parts[-1].span)

    def call(self, parts: list[Any]) -> Expr:
        name, arguments = parts
        span = name.span.to(arguments.end)
        values = arguments.values
        for earlier, later in pairwise(values):
            if isinstance(earlier, tree.Named) and not isinstance(later, tree.Named):
                raise GaussError(Fault.SYNTAX, "this follows an argument by name, so it needs a name too", later.span)
        if name.value == "sysstate" and values and getattr(values[0], "name", "") == "get_one_dynarg":
            return tree.Call(span, Name(name.span, "dynargsget"), values[1:])  # its spelling before GAUSS 20
        return tree.Call(span, name_of(name), values)

    def named(self, parts: list[Any]) -> Expr:
        name, value = parts
        return tree.Named(name.span.to(value.span), name.value, value)

    def rest(self, parts: list[Any]) -> Expr:
        return tree.Rest(parts[0].span)

    def address(self, parts: list[Any]) -> Expr:
        return tree.Address(parts[0].span, name_of(parts[0]))

    def group(self, parts: list[Any]) -> Expr:
        span = parts[0].span.to(parts[-1].span)
        values = parts[1:-1]
        if len(values) > 1:
            return tree.Group(span, values)
        if not isinstance(values[0], Name):
            values[0].span = span
        return values[0]

    def binary(self, parts: list[Any]) -> Expr:
        left, operator, right = parts
        return tree.Binary(left.span.to(right.span), operator.kind, left, right)

    def implied_product(self, parts: list[Any]) -> Expr:
        left, right = parts
        return tree.Binary(left.span.to(right.span), "*", left, right)

    def prefixed(self, parts: list[Any]) -> Expr:
        operator, operand = parts
        return tree.Unary(operator.span.to(operand.span), operator.kind, operand)

    def suffixed(self, parts: list[Any]) -> Expr:
        operand, operator = parts
        return tree.Unary(operand.span.to(operator.span), operator.kind, operand)

    def index(self, parts: list[Any]) -> Expr:
        return tree.Index(parts[0].span.to(parts[-1].span), parts[0], parts[1:-1])

    def member_of(self, parts: list[Any]) -> Expr:
        base, name = parts
        return tree.Member(base.span.to(name.span), base, name.value)

    def pointer_member(self, parts: list[Any]) -> Expr:
        return self.member_of([tree.Dereference(parts[0].span, parts[0]), parts[1]])

    def range(self, parts: list[Any]) -> Expr:
        return tree.Range(parts[0].span.to(parts[-1].span), parts[0], parts[-1])

    def stepped_range(self, parts: list[Any]) -> Expr:
        return tree.Range(parts[0].span.to(parts[-1].span), parts[0], parts[2], parts[1])

    def as_text(self, parts: list[Any]) -> Expr:
        return tree.AsText(parts[0].span, parts[0])

    # Parts of statements

    def axis(self, parts: list[Any]) -> list[Any]:
        return [part for part in parts if part is not None]

    whole_axis = items = shape = parameters = index_names = path = result_type = axis

    def loaded(self, parts: list[Any]) -> list[Any]:
        return parts

    saved = declared = local = loaded

    def flags(self, parts: list[Any]) -> list[str]:
        return [part.value for part in parts]

    def names(self, parts: list[Any]) -> list[Name]:
        return [name_of(part) for part in parts]

    def declare_mode(self, parts: list[Any]) -> str:
        return "=" if parts[0].kind == "/=" else parts[0].kind

    def returns(self, parts: list[Any]) -> int:
        return int(min(abs(parts[0].value), _MOST_RETURNS))

    def typed_returns(self, parts: list[Any]) -> int:
        return len(parts)

    def parameter(self, parts: list[Any]) -> Parameter:
        """`x`, `struct T x` or `struct T *x`. Any other type, such as `sparse matrix`, needs no declaration."""
        *type_words, last, default = parts
        kind = " ".join(word.value for word in type_words)
        struct = _STRUCT_TYPE.fullmatch(kind)
        if last.kind != "NAME" or not (struct or kind in _PLAIN_TYPES):
            detail = "a parameter is a name, with at most a type before it; is a comma missing?"
            raise GaussError(Fault.SYNTAX, detail, last.span, last.span.text)
        if not struct:
            return Parameter(name_of(last), default)
        declaration = tree.StructVariable(last.span, struct["type"], name_of(last), bool(struct["star"]))
        return Parameter(name_of(last), default, declaration)

    def pointer_parameter(self, parts: list[Any]) -> Parameter:
        name, default = parts
        return Parameter(name_of(name), default, is_pointer=True)

    def member(self, parts: list[Any]) -> list[tree.StructMember]:
        words = [part.value for part in parts if part.kind == "NAME"]
        two_words = words[0] in ("struct", "sparse") or (words[:2] == ["string", "array"] and len(words) > 2)
        length = 2 if two_words else 1
        kind = " ".join(words[:length])
        names = words[length:]
        if any(part.kind == "*" for part in parts):
            kind = "scalar"
        if not names:
            raise GaussError(Fault.SYNTAX, "a member needs a type and a name", parts[0].span)
        return [tree.StructMember(name, kind) for name in names]

    # Assignments and printing

    @statement
    def assign(self, span: Span, *parts: Expr) -> Stmt:
        *targets, value = parts
        if isinstance(value, tree.Matrix) and not isinstance(targets[0], tree.Member):
            value.strings = False  # `s = { "a", "b" };` is a `let`, and so a character matrix
        return assignment(span, targets, value)

    @statement
    def let(self, span: Span, kind: Any, name: Any, shape: list[Expr] | None, token: Any) -> Stmt:
        return tree.Assign(span, [name_of(name)], _literal(span, kind, shape, token))

    @statement
    def print(self, span: Span, flags: list[str], items: list[Expr] | None) -> Stmt:
        return tree.Print(span, items or [], flags)

    @statement
    def show(self, span: Span, items: list[Expr]) -> Stmt:
        return tree.Print(span, items, [], implicit=True)

    @statement
    def format(self, span: Span, flags: list[str], *field: Expr | None) -> Stmt:
        return command_statement(span, "format", " ".join(flags), *(part for part in field if part))

    # Control flow

    @statement
    def if_(self, span: Span, condition: Expr) -> Stmt:
        return tree.If(span, [tree.Branch(span, condition, [])], [])

    @statement
    def do_while(self, span: Span, condition: Expr) -> Stmt:
        return tree.While(span, condition, until=False, body=[])

    @statement
    def do_until(self, span: Span, condition: Expr) -> Stmt:
        return tree.While(span, condition, until=True, body=[])

    @statement
    def for_(self, span: Span, counter: Any, start: Expr, stop: Expr, step: Expr) -> Stmt:
        return tree.For(span, name_of(counter), start, stop, step, [])

    @statement
    def threadfor(self, span: Span, counter: Any, start: Expr, stop: Expr, step: Expr) -> Stmt:
        return tree.For(span, name_of(counter), start, stop, step, [], threaded=True)

    elseif = _marker("elseif")
    else_ = _marker("else")
    endif = _marker("endif")
    endo = _marker("endo")
    endfor = _marker("endfor")
    threadendfor = _marker("threadendfor")
    endp = _marker("endp")

    @statement
    def break_(self, span: Span) -> Stmt:
        return tree.Break(span)

    @statement
    def continue_(self, span: Span) -> Stmt:
        return tree.Continue(span)

    @statement
    def goto(self, span: Span, label: Any, arguments: Arguments | None) -> Stmt:
        return tree.Goto(span, label.value, _values(arguments))

    @statement
    def gosub(self, span: Span, label: Any, arguments: Arguments | None) -> Stmt:
        return tree.Goto(span, label.value, _values(arguments), returns=True)

    @statement
    def loopnextindex(self, span: Span, label: Any, *args: Expr) -> list[Stmt]:
        moved = tree.Call(span, Name(span, "loopnextindex"), list(args))
        return [
            tree.If(span, [tree.Branch(span, moved, [tree.Goto(span, label.value, [])])], []),
            Marker(span, "endif"),
        ]

    @statement
    def return_(self, span: Span, arguments: Arguments | None) -> Stmt:
        return tree.Return(span, _values(arguments))

    @statement
    def pop(self, span: Span, name: Any) -> Stmt:
        return tree.Pop(span, name_of(name))

    @statement
    def discard(self, span: Span, value: Expr) -> Stmt:
        return tree.Discard(span, value)

    @statement
    def retp(self, span: Span, arguments: Arguments | None) -> Stmt:
        return tree.Retp(span, _values(arguments))

    # Definitions and declarations

    def _procedure(self, span: Span, kind: str, returns: int, name: Any, listed: Any) -> tree.Proc:
        parameters = [part for part in listed or [] if isinstance(part, Parameter)]
        _check_parameters(parameters)
        return tree.Proc(
            span,
            kind,
            name_of(name),
            parameters=[parameter.name for parameter in parameters],
            variadic=len(parameters) < len(listed or []),
            returns=returns,
            body=[parameter.declaration for parameter in parameters if parameter.declaration],
            defaults=tuple(tree.Named(p.name.span, p.name.name, p.default) for p in parameters if p.default),
            pointers=tuple(parameter.name.name for parameter in parameters if parameter.is_pointer),
        )

    @statement
    def proc(self, span: Span, returns: int | None, name: Any, parameters: Any) -> Stmt:
        return self._procedure(span, "proc", 1 if returns is None else returns, name, parameters)

    @statement
    def keyword(self, span: Span, name: Any, parameters: Any) -> Stmt:
        return self._procedure(span, "keyword", 0, name, parameters)

    @statement
    def fn(self, span: Span, name: Any, parameters: Any, value: Expr | None) -> Stmt:
        """`fn f =;` is a dummy, for `loadf` to replace."""
        definition = self._procedure(span, "fn", 1, name, parameters)
        if value is not None:
            definition.body.append(tree.Retp(value.span, [value]))
        return definition

    @statement
    def locals(self, span: Span, *listed: Any) -> list[Stmt]:
        callables = ("proc", "fn", "keyword")
        return [tree.Local(span, name_of(name), bool(kind) and kind.value in callables) for name, kind in listed]

    @statement
    def all_local(self, span: Span, star: Any) -> Stmt:
        return tree.AllLocal(span)

    @statement
    def declare(self, span: Span, kind: Any, *listed: Any) -> list[Stmt]:
        if kind and kind.value.startswith("struct "):
            return [
                tree.StructVariable(span, kind.value.removeprefix("struct "), name_of(item[0]), pointer=False)
                for item in listed
            ]
        return [
            tree.Declare(span, name_of(name), mode or "?=", _literal(span, kind, shape, token))
            for name, shape, mode, token in listed
        ]

    @statement
    def external(self, span: Span, kind: Any, names: list[Name]) -> list[Stmt]:
        return [tree.External(span, kind.value, name) for name in names]

    @statement
    def sparse(self, span: Span, word: Any, names: list[Name]) -> list[Stmt]:
        """Like a struct, a sparse matrix that is declared in a procedure is local to it."""
        made: list[Stmt] = []
        for name in names:
            made.append(tree.Local(span, name))
            made.append(tree.Assign(span, [Name(name.span, name.name)], command_call(span, "sparse_matrix")))
        return made

    @statement
    def clear(self, span: Span, names: list[Name]) -> list[Stmt]:
        return [tree.Assign(span, [name], tree.Number(span, 0.0)) for name in names]

    @statement
    def clearg(self, span: Span, names: list[Name]) -> list[Stmt]:
        return [tree.ClearGlobal(span, name) for name in names]

    @statement
    def library(self, span: Span, flags: list[str], *names: Any) -> Stmt:
        return tree.Library(span, [name.value for name in names])

    @statement
    def use(self, span: Span, flags: list[str], name: Any) -> Stmt:
        return tree.Library(span, [name.value])

    @statement
    def struct_variables(self, span: Span, kind: Any, star: Any, names: list[Name]) -> list[Stmt]:
        return [tree.StructVariable(span, kind.value, name, star is not None) for name in names]

    @statement
    def struct_initialized(self, span: Span, kind: Any, star: Any, name: Any, value: Expr) -> list[Stmt]:
        variable = tree.StructVariable(span, kind.value, name_of(name), star is not None)
        return [variable, tree.Assign(span, [name_of(name)], value)]

    @statement
    def struct_definition(self, span: Span, name: Any, *lines: list[tree.StructMember]) -> Stmt:
        return tree.StructDefinition(span, name.value, [member for line in lines for member in line])
