"""Lowers a linked program to one Python module: its procedures, its declarations, and `Main`."""

from __future__ import annotations

import ast
from typing import NamedTuple

from gausscompat.errors import Fault, GaussError, suggestion
from gausscompat.evaluator.catalog import gauss_names
from gausscompat.evaluator.expressions import Expressions
from gausscompat.evaluator.jumps import lower_body
from gausscompat.evaluator.linker import Program
from gausscompat.evaluator.names import REST, Findings, Names
from gausscompat.evaluator.scopes import Scope
from gausscompat.lowered import nodes
from gausscompat.lowered.helpers import Op, Ws
from gausscompat.runtime.diagnosis import MAIN
from gausscompat.runtime.workspace import python_name
from gausscompat.syntax import tree


class Lowered(NamedTuple):
    module: ast.Module
    findings: Findings


def lower(program: Program) -> Lowered:
    findings = Findings()
    main = _function(MAIN, Names(program, program.main, findings))
    body = [_function(python_name(name), Names(program, scope, findings)) for name, scope in program.scopes.items()]
    top_level = Names(program, Scope([]), findings)
    body += [code for declaration in program.declarations for code in _declaration(declaration, top_level)]
    findings.errors.sort(key=lambda error: (error.span.source.name, error.span.start) if error.span else ("", 0))
    return Lowered(ast.Module([*body, main], []), findings)


def _function(identifier: str, names: Names) -> ast.stmt:
    scope = names.scope
    definition = names.scope.definition
    body = [*(_prologue(names) if definition else []), *lower_body(names)]
    parameters = [python_name(name) for name in scope.parameters]
    # A local that is never assigned must still hide the global of that name.
    stored = {n.id for code in body for n in ast.walk(code) if isinstance(n, ast.Name) and type(n.ctx) is ast.Store}
    for unassigned in sorted({python_name(name) for name in scope.locals} - stored - set(parameters)):
        body.insert(0, ast.AnnAssign(nodes.target(unassigned), nodes.constant("unassigned"), None, 1))
    if names.written_globals:
        body.insert(0, ast.Global(sorted(names.written_globals)))
    made = nodes.function(identifier, parameters, REST if definition and definition.variadic else None, body)
    return names.at(definition.span, made) if definition else made


def _prologue(names: Names) -> list[ast.stmt]:
    scope = names.scope
    code = []
    for name in sorted(scope.patched.intersection(scope.parameters)):
        code.append(nodes.assign(python_name(name), nodes.call(Op.HOLD, nodes.name(python_name(name)))))
    for name, variable in scope.structs.items():
        value = nodes.name(python_name(name)) if name in scope.parameters else _new_struct(variable, names)
        if name in scope.pinned:
            value = nodes.call(Op.NEW_POINTER, value)
        if not isinstance(value, ast.Name):
            code.append(names.at(variable.span, nodes.assign(python_name(name), value)))
    return code


def _new_struct(variable: tree.StructVariable, names: Names) -> ast.expr:
    """A declared struct's first value. One of GAUSS's that is not implemented fails when it is filled."""
    program = names.program
    if program.has_struct(variable.type):
        return nodes.constant(0.0) if variable.pointer else nodes.call(Ws.NEW_STRUCT, variable.type)
    if f"struct:{variable.type}" not in gauss_names():
        detail = suggestion(variable.type, program.structs) or "no struct of this name is defined"
        names.findings.errors.append(GaussError(Fault.UNDEFINED, detail, variable.span, variable.type))
    return nodes.constant(0.0)


def _declaration(node: tree.Declare | tree.StructVariable, names: Names) -> list[ast.stmt]:
    if isinstance(node, tree.Declare):
        value = Expressions(names).value(node.value)
        mode = node.mode
    else:
        value = _new_struct(node, names)
        mode = "struct"
    return [names.at(node.span, ast.Expr(nodes.call(Ws.DECLARE, node.name.name, value, mode)))]
