"""The tangent of each operation, as lowered code.

A rule has a term for each argument. In a term `a` and `b` are the
arguments, `t` is the result, and `d` is the tangent of the argument that the term is for. Tangents have the shapes of
their values. Every operation in a term has a rule itself, so that the code can be differentiated again.
"""

from __future__ import annotations

import ast
import copy
import math
from functools import cache
from typing import Any

from gausscompat.lowered import nodes
from gausscompat.lowered.helpers import PART_ASSIGNMENTS, Op, Ws, lib, libs
from gausscompat.lowered.operators import BY_HELPER
from gausscompat.runtime.helper_tables import HelperTable

_OF_INVERSE = "-op.mul(op.mul(t, d), t)"
_QUOTIENT = ("op.ediv(d, b)", "-op.ediv(t * d, b)")
_ON_EXTREME = "op.dot_eq(a, op.transpose(t))"
_AT_EXTREME = f"op.ediv(lib.sumc(d * {_ON_EXTREME}), lib.sumc({_ON_EXTREME}))"
_WHITENED = "op.mul(op.mul(op.transpose(lib.inv(t)), d), lib.inv(t))"

TERMS = HelperTable[tuple[str | None, ...]](
    {
        "Mult": ("d * b", "a * d"),
        "Div": _QUOTIENT,
        "USub": ("-d",),
        "UAdd": ("d",),
        Op.EDIV: _QUOTIENT,
        Op.MUL: ("op.mul(d, b)", "op.mul(a, d)"),
        Op.KRON: ("op.kron(d, b)", "op.kron(a, d)"),
        Op.ROW_KRON: ("op.row_kron(d, b)", "op.row_kron(a, d)"),
        Op.POWER: ("b * op.power(a, b - 1.0) * d", "t * lib.ln(a) * d"),
        Ws.DIVIDE: ("ws.divide(d, b)", "-ws.divide(op.mul(d, t), op.square_for(b, a))"),
        lib("exp"): ("t * d",),
        lib("ln"): ("op.ediv(d, a)",),
        lib("log"): (f"op.ediv(d, a * {math.log(10)})",),
        lib("sqrt"): ("op.ediv(d, t + t)",),
        lib("abs"): ("(op.dot_gt(a, 0.0) - op.dot_lt(a, 0.0)) * d",),
        lib("sin"): ("lib.cos(a) * d",),
        lib("cos"): ("-lib.sin(a) * d",),
        lib("tan"): ("(1.0 + t * t) * d",),
        lib("sinh"): ("lib.cosh(a) * d",),
        lib("cosh"): ("lib.sinh(a) * d",),
        lib("tanh"): ("(1.0 - t * t) * d",),
        lib("atan"): ("op.ediv(d, 1.0 + a * a)",),
        lib("erf"): (f"lib.exp(-a * a) * {2 / math.sqrt(math.pi)} * d",),
        lib("pdfn"): ("-a * t * d",),
        lib("lnpdfn"): ("-a * d",),
        lib("cdfn"): ("lib.pdfn(a) * d",),
        lib("cdfnc"): ("-lib.pdfn(a) * d",),
        lib("cdfni"): ("op.ediv(d, lib.pdfn(t))",),
        lib("lncdfn"): ("lib.exp(lib.lnpdfn(a) - t) * d",),
        lib("lncdfnc"): ("-lib.exp(lib.lnpdfn(a) - t) * d",),
        lib("gamma"): ("t * lib.digamma(a) * d",),
        lib("lngamma"): ("lib.digamma(a) * d",),
        lib("lnfact"): ("lib.digamma(a + 1.0) * d",),
        lib("digamma"): ("lib.trigamma(a) * d",),
        lib("prodc"): ("t * lib.sumc(op.ediv(d, a))",),
        lib("stdc"): ("op.ediv(lib.sumc((a - op.transpose(lib.meanc(a))) * d), t * (lib.rows(a) - 1.0))",),
        lib("maxc"): (_AT_EXTREME,),
        lib("minc"): (_AT_EXTREME,),
        lib("inv"): (_OF_INVERSE,),
        lib("invpd"): (_OF_INVERSE,),
        lib("det"): ("t * lib.sumc(lib.sumc(op.transpose(lib.inv(a)) * d))",),
        lib("solpd"): ("lib.solpd(d, b)", "-lib.solpd(op.mul(d, t), b)"),
        lib("chol"): (f"op.mul(lib.upmat({_WHITENED}) * (1.0 - 0.5 * lib.eye(lib.rows(a))), t)",),
    }
)
OF_SQUARE = "(a + a) * d"
OF_DETERMINANT = "lib.detl() * lib.sumc(lib.sumc(op.transpose(t) * d))"  # after an inverse, which is `t`
INVERSES = libs("inv invpd")

# Operations that are linear in these arguments together. The others only choose elements.
LINEAR = HelperTable[range](
    {
        **dict.fromkeys([Op.INDEX, Op.TRANSPOSE, Op.PLAIN_TRANSPOSE, Op.AS_ELEMENTS, Op.SHAPED], range(1)),
        **dict.fromkeys(libs("reshape vec vecr vech xpnd diag lowmat upmat rev trimr submat selif delif"), range(1)),
        **dict.fromkeys(libs("sumc sumr meanc cumsumc real lag1"), range(1)),
        **dict.fromkeys([*PART_ASSIGNMENTS, lib("diagrv")], range(2)),
        **dict.fromkeys([Op.STACK, Op.BESIDE], range(1 << 30)),
        Op.SQUARE_FOR: range(1),
    }
)

SIZES = HelperTable(dict.fromkeys(libs("rows cols ismiss scalmiss scalerr isinfnanmiss iscplx"), True))
# Operations whose results are piecewise constant, so that the procedure may have corners or jumps.
STEPS = HelperTable(
    dict.fromkeys(
        [
            *(helper for helper, operator in BY_HELPER.items() if operator.gives_scalar or ".dot_" in helper),
            *libs("floor ceil trunc round maxindc minindc"),
            Op.IS_TRUE,
            "Not",
        ],
        True,
    )
)
CORNERS = HelperTable(dict.fromkeys(libs("abs maxc minc"), True))


def instantiated(template: str, **parts: ast.expr) -> Any:
    """The expression of a template, with these in place of its names."""
    return _Filler(parts).visit(copy.deepcopy(_parsed(template)))


def uses_result(template: str) -> bool:
    return any(isinstance(node, ast.Name) and node.id == "t" for node in ast.walk(_parsed(template)))


def parsed_statements(source: str) -> list[ast.stmt]:
    """Python in which helpers are written as attributes, as lowered code with no lines."""
    return _without_lines(_Filler({}).visit(ast.parse(source))).body


@cache
def _parsed(template: str) -> ast.expr:
    return _without_lines(ast.parse(template, mode="eval").body)


def _without_lines(tree: Any) -> Any:
    for node in ast.walk(tree):
        for name in node._attributes:
            vars(node).pop(name, None)
    return tree


class _Filler(ast.NodeTransformer):
    def __init__(self, parts: dict[str, ast.expr]) -> None:
        self._parts = parts

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return copy.copy(self._parts.get(node.id, node))

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        return nodes.name(ast.unparse(node))
