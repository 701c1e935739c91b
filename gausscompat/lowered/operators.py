"""GAUSS's operators, a row each: the helper that it is lowered to, and what Python can do in its place."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from typing import NamedTuple

from gausscompat.lowered.helpers import Namespace, Op, Ws


class Operator(NamedTuple):
    symbol: str
    helper: str
    scalar_form: type[ast.operator] | type[ast.cmpop] | None = None  # Python's operator, between two real scalars
    gives_scalar: bool = False  # whatever its operands are
    joins: bool = False  # its helper takes a whole chain of operands at once


# These mean the same in Python for every kind of operand, and need no helper.
PYTHONS_OWN: dict[str, type[ast.operator]] = {"+": ast.Add, "-": ast.Sub, ".*": ast.Mult}

_RELATIONS: list[tuple[str, str, type[ast.cmpop]]] = [
    ("==", "eq", ast.Eq),
    ("/=", "ne", ast.NotEq),
    ("<", "lt", ast.Lt),
    ("<=", "le", ast.LtE),
    (">", "gt", ast.Gt),
    (">=", "ge", ast.GtE),
]


def _comparisons() -> Iterator[Operator]:
    """Each relation, of whole matrices and of elements, between numbers and between texts."""
    op = Namespace.OPERATOR
    for symbol, word, scalar_form in _RELATIONS:
        yield Operator(symbol, f"{op}.{word}", scalar_form, gives_scalar=True)
        yield Operator(f".{symbol}", f"{op}.dot_{word}")
        yield Operator(f"${symbol}", f"{op}.text_{word}", gives_scalar=True)
        yield Operator(f".${symbol}", f"{op}.dot_text_{word}")


_BINARY = [
    Operator("*", Op.MUL, ast.Mult),
    Operator("/", Ws.DIVIDE, ast.Div),
    Operator("./", Op.EDIV, ast.Div),
    Operator("^", Op.POWER),
    Operator("%", Op.MOD),
    Operator(".*.", Op.KRON),
    Operator("*~", Op.ROW_KRON),
    Operator("$+", Op.JOIN_TEXT),
    Operator("~", Op.BESIDE, joins=True),
    Operator("|", Op.STACK, joins=True),
    Operator("$~", Op.STRINGS_BESIDE, joins=True),
    Operator("$|", Op.STRINGS_STACK, joins=True),
    Operator("and", Op.AND, gives_scalar=True),
    Operator("or", Op.OR, gives_scalar=True),
    Operator("xor", Op.XOR, gives_scalar=True),
    Operator("eqv", Op.EQV, gives_scalar=True),
    Operator(".and", Op.DOT_AND),
    Operator(".or", Op.DOT_OR),
    Operator(".xor", Op.DOT_XOR),
    Operator(".eqv", Op.DOT_EQV),
    *_comparisons(),
]
_UNARY = [
    Operator("'", Op.TRANSPOSE),
    Operator(".'", Op.PLAIN_TRANSPOSE),
    Operator("!", Op.FACTORIAL),
    Operator("not", Op.NOT, gives_scalar=True),
    Operator(".not", Op.DOT_NOT),
]

BY_SYMBOL = {operator.symbol: operator for operator in _BINARY + _UNARY}
BY_HELPER = {operator.helper: operator for operator in _BINARY + _UNARY}
GIVING_SCALARS = frozenset(helper for helper, operator in BY_HELPER.items() if operator.gives_scalar)


def scalar_arithmetic(helper: str) -> type[ast.operator] | None:
    """Python's operator for a product or a quotient of real scalars."""
    form = BY_HELPER[helper].scalar_form if helper in BY_HELPER else None
    return form if form and issubclass(form, ast.operator) else None


def scalar_comparison(helper: str, against_number: bool) -> type[ast.cmpop] | None:
    """Python's comparison of real scalars. Missing equals missing in GAUSS, so `==` serves only against a number."""
    form = BY_HELPER[helper].scalar_form if helper in BY_HELPER else None
    if not form or not issubclass(form, ast.cmpop):
        return None
    if form in (ast.Eq, ast.NotEq) and not against_number:
        return None
    return form
