"""Lowers a linked program to one Python module: its procedures, its declarations, and `Main`."""

from __future__ import annotations

import ast
from typing import NamedTuple

from gausscompat.errors import Fault, GaussError, suggestion
from gausscompat.evaluator.arguments import is_constant
from gausscompat.evaluator.expressions import Expressions
from gausscompat.evaluator.jumps import lower_body
from gausscompat.evaluator.linker import Program
from gausscompat.evaluator.names import REST, Findings, Names
from gausscompat.evaluator.scopes import Scope
from gausscompat.evaluator.vendor import is_vendor_struct
from gausscompat.lowered import nodes
from gausscompat.lowered.helpers import Op, Ws
from gausscompat.runtime.diagnosis import MAIN
from gausscompat.runtime.effects import Effect
from gausscompat.runtime.helper_tables import effects_of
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
    definition = scope.definition
    body = [*(_prologue(definition, names) if definition else []), *lower_body(names)]
    body[:0] = _unassigned_locals(body, names)
    if names.written_globals:
        body.insert(0, ast.Global(sorted(names.written_globals)))
    parameters = [python_name(name) for name in scope.parameters]
    made = nodes.function(identifier, parameters, REST if definition and definition.variadic else None, body)
    if not definition:
        return made
    assert isinstance(made, ast.FunctionDef)
    for default in definition.defaults:
        value = default.value if is_constant(default.value) else tree.Omitted(default.span)
        made.args.defaults.append(Expressions(names).value(value))
    return names.at(definition.span, made)


def _unassigned_locals(body: list[ast.stmt], names: Names) -> list[ast.stmt]:
    """A local that is never assigned must still hide the global of that name, and be there for `varputl`."""
    scope = names.scope
    used = [node for code in body for node in ast.walk(code) if isinstance(node, ast.Name)]
    stored = {node.id for node in used if type(node.ctx) is ast.Store}
    unassigned = sorted(set(map(python_name, scope.locals - set(scope.parameters))) - stored)
    if not any(Effect.LOCALS_BY_NAME in effects_of(node.id) for node in used):
        return [ast.AnnAssign(nodes.target(name), nodes.constant("unassigned"), None, 1) for name in unassigned]
    code: list[ast.stmt] = []
    for name in unassigned:  # Python gives no place in the frame to a name that is only annotated
        code.append(nodes.assign(name, nodes.constant(None)))
        code.append(ast.Delete([ast.Name(name, ast.Del())]))
    return code


def _prologue(definition: tree.Proc, names: Names) -> list[ast.stmt]:
    """Works out defaults, makes the declared structs, and gives a home to each local whose address is taken."""
    scope = names.scope
    code: list[ast.stmt] = []
    for name in scope.parameters:
        identifier = python_name(name)
        default = definition.default_of(name)
        if default and not is_constant(default):
            is_omitted = ast.Compare(nodes.name(identifier), [ast.Is()], [nodes.constant(None)])
            fill = nodes.assign(identifier, Expressions(names).value(default))
            code.append(names.at(default.span, ast.If(is_omitted, [fill], [])))
        if name in scope.patched:
            code.append(nodes.assign(identifier, nodes.call(Op.HOLD, nodes.name(identifier))))
        if name in scope.pinned:
            code.append(nodes.assign(identifier, nodes.call(Op.NEW_POINTER, nodes.name(identifier))))
    for name, variable in scope.structs.items():
        if name not in scope.parameters:
            value = _new_struct(variable, names)
            if name in scope.pinned:
                value = nodes.call(Op.NEW_POINTER, value)
            code.append(names.at(variable.span, nodes.assign(python_name(name), value)))
    for name in sorted(scope.maybe_structs.difference(scope.parameters)):
        code.append(nodes.assign(python_name(name), nodes.call(Op.NEW_POINTER)))
    return code


def _new_struct(variable: tree.StructVariable, names: Names) -> ast.expr:
    """A declared struct's first value. One of GAUSS's that is not implemented fails when a member is reached."""
    program = names.program
    if program.has_struct(variable.type):
        return nodes.constant(0.0) if variable.pointer else nodes.call(Ws.NEW_STRUCT, variable.type)
    if is_vendor_struct(variable.type):
        pass
    elif program.ws.options.lenient:
        names.lost(variable.span, f"struct {variable.type}")
    else:
        detail = suggestion(variable.type, program.structs) or "no struct of this name is defined"
        names.findings.errors.append(GaussError(Fault.UNDEFINED, detail, variable.span, variable.type))
    return nodes.constant(0.0) if variable.pointer else nodes.call(Op.ABSENT_STRUCT, variable.type)


def _declaration(node: tree.Declare | tree.StructVariable, names: Names) -> list[ast.stmt]:
    if isinstance(node, tree.Declare):
        value = Expressions(names).value(node.value)
        mode = node.mode
    else:
        value = _new_struct(node, names)
        mode = "struct"
    return [names.at(node.span, ast.Expr(nodes.call(Ws.DECLARE, node.name.name, value, mode)))]
