"""`a | b` and `a ~ b`, and their twins for strings."""

from __future__ import annotations

import ast
from typing import TYPE_CHECKING

from gausscompat.migrate.porting import calls
from gausscompat.migrate.porting.code import Code, call, listed, node_of, shaped
from gausscompat.migrate.porting.facts import Saw
from gausscompat.migrate.porting.kinds import ANY, NUMBERS, Form, Kind
from gausscompat.syntax import tree

if TYPE_CHECKING:
    from gausscompat.migrate.porting.expressions import Expressions

SYMBOLS = ("|", "~", "$|", "$~")


def operands(node: tree.Binary) -> list[tree.Expr]:
    """All that a chain of one operator joins."""
    parts: list[tree.Expr] = []
    rest: tree.Expr = node
    while isinstance(rest, tree.Binary) and rest.operator == node.operator:
        parts.append(rest.right)
        rest = rest.left
    return [rest, *reversed(parts)]


def joined(ex: Expressions, node: tree.Binary) -> Code:
    symbol = node.operator
    nodes = operands(node)
    parts = [ex.operand(part, may_be_empty=True) for part in nodes]
    along = Form.COLUMN if symbol[-1] == "|" else Form.ROW  # the vector that scalars make
    if all(part.form is Form.TEXT for part in parts):
        texts = parts if along is Form.COLUMN or symbol == "~" else [parts]
        if symbol[0] == "$":
            return Code(call("gauss.value", texts), ANY)
        return Code(call("gauss.characters", texts), Kind(along))
    if symbol[0] == "$" or any(part.form not in (*NUMBERS, Form.EMPTY, Form.TEXT) for part in parts):
        return ex.returned(_generic(ex, symbol, parts), ex.seen(node), is_doubtful=True)
    parts = [shaped(part, Form.SCALAR) if part.form is Form.TEXT else part for part in parts]
    cell = max(part.cell for part in parts)
    if all(part.form in (Form.SCALAR, Form.EMPTY, along) for part in parts):
        is_hollow = all(part.kind.may_be_empty for part in parts)
        return Code(_end_to_end(parts, along), Kind(along, cell, may_be_empty=is_hollow))
    if any(part.kind.may_be_empty or Saw.EMPTY in ex.seen(n) for part, n in zip(parts, nodes, strict=True)):
        is_hollow = all(part.kind.may_be_empty for part in parts)
        return Code(call("gauss.matrix", _generic(ex, symbol, parts)), Kind(Form.MATRIX, may_be_empty=is_hollow))
    blocks = [shaped(part, Form.MATRIX) if part.form is along else part for part in parts]
    rows = [listed(part.node) for part in parts if part.form is Form.ROW]
    if along is Form.COLUMN and len(rows) == len(parts) and all(rows) and not any(map(_has_type, parts)):
        return Code(call("np.array", rows), Kind(Form.MATRIX, cell))
    return Code(call("np.vstack" if along is Form.COLUMN else "np.column_stack", blocks), Kind(Form.MATRIX, cell))


def _has_type(code: Code) -> bool:
    return isinstance(code.node, ast.Call) and bool(code.node.keywords)


def _generic(ex: Expressions, symbol: str, parts: list[Code]) -> ast.expr:
    return call("gauss.op", symbol, *(calls.argument(ex, part) for part in parts))


def _end_to_end(parts: list[Code], form: Form) -> ast.expr:
    pieces: list[ast.expr] = []
    for part in parts:
        items = None if _has_type(part) else listed(part.node)
        if part.form is not Form.SCALAR and not items:
            pieces.append(shaped(part, form).node)
            continue
        if not pieces or not isinstance(pieces[-1], ast.List):
            pieces.append(node_of([]))
        vars(pieces[-1])["elts"] += items.elts if items else [part.node]
    match pieces:
        case [ast.List() as only]:
            return call("np.array", only)
        case [first, ast.List([last])]:
            return call("np.append", first, last)
    return call("np.concatenate", pieces)
