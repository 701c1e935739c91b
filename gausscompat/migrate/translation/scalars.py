"""Finds the variables that only ever hold a real scalar, beside which Python's operators mean what GAUSS's do."""

from __future__ import annotations

import ast
from collections.abc import Iterator

from gausscompat.lowered.helpers import Op, Ws, libs
from gausscompat.lowered.nodes import helper_of
from gausscompat.lowered.operators import GIVING_SCALARS
from gausscompat.runtime.effects import Effect
from gausscompat.runtime.helper_tables import effects_of
from gausscompat.runtime.workspace import python_name

_ALWAYS = GIVING_SCALARS | {*libs("rows cols strlen")}
_OF_SCALARS = {Op.MUL, Op.EDIV, Op.MOD, Op.HOLD, Ws.DIVIDE, *libs("abs ceil floor round trunc")}
_ASSIGN_THE_NAMED = (Ws.SET, Ws.ADDRESS)

Variable = tuple[str, str]  # the function that it is local to, or "", and its identifier


def written_globals(function: ast.FunctionDef) -> set[str]:
    return {name for statement in function.body if isinstance(statement, ast.Global) for name in statement.names}


def reaches_locals(function: ast.FunctionDef) -> bool:
    """Whether a built-in may seek a function's locals by their names, which must then stay as they are."""
    return any(
        isinstance(node, ast.Name) and Effect.LOCALS_BY_NAME in effects_of(node.id) for node in ast.walk(function)
    )


def assigned_by_name(module: ast.Module) -> set[str] | None:
    """The globals that helpers assign as the program runs; None if that might be any of them."""
    found = set()
    for node in ast.walk(module):
        if isinstance(node, ast.Name) and Effect.ASSIGNS_GLOBALS_BY_NAME in effects_of(node.id):
            return None
        if isinstance(node, ast.Call) and helper_of(node) in _ASSIGN_THE_NAMED:
            found.add(_named(node))
    return found


def _named(call: ast.Call) -> str:
    return python_name(ast.literal_eval(call.args[0]))


class Scalars:
    """Assumes that every assigned variable is a scalar, and drops those that an assignment contradicts."""

    def __init__(self, module: ast.Module) -> None:
        functions = [node for node in module.body if isinstance(node, ast.FunctionDef)]
        stores = [(function.name, *store) for function in functions for store in _stores(function)]
        declared = {function.name: written_globals(function) for function in functions}
        self._locals = {(where, name) for where, name, _ in stores if name not in declared[where]}
        exposed = {function.name for function in functions if reaches_locals(function)}
        assigned = {self._variable(where, name) for where, name, _ in stores}
        self._scalars = {variable for variable in assigned if variable[0] not in exposed}
        by_name = assigned_by_name(module)
        if by_name is not None:
            calls = (node.value for node in module.body if isinstance(node, ast.Expr))
            by_name |= {_named(call) for call in calls if isinstance(call, ast.Call)}  # by `declare`
        self._scalars -= {
            (where, name)
            for where, name in self._scalars
            if not where and (by_name is None or name in by_name or name.startswith(("_", "V")))
        }
        readers: dict[Variable, list[tuple[str, str, ast.expr | None]]] = {}
        for store in stores:
            for node in ast.walk(store[2]) if store[2] else []:
                if isinstance(node, ast.Name):
                    readers.setdefault(self._variable(store[0], node.id), []).append(store)
        while stores:
            where, name, value = stores.pop()
            variable = self._variable(where, name)
            if variable in self._scalars and not (value and self.holds(where, value)):
                self._scalars.remove(variable)
                stores += readers.get(variable, [])

    def is_local(self, function: str, name: str) -> bool:
        return (function, name) in self._locals

    def holds(self, function: str, node: ast.expr) -> bool:
        """Whether an expression in a function surely gives a real scalar."""
        match node:
            case ast.Constant():
                return type(node.value) is float
            case ast.Name():
                return self._variable(function, node.id) in self._scalars
            case ast.BinOp():
                return self.holds(function, node.right) and self.holds(function, node.left)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                return self.holds(function, node.operand)
            case ast.Call() if helper_of(node) in _OF_SCALARS:
                return all(self.holds(function, arg) for arg in node.args)
        return helper_of(node) in _ALWAYS

    def _variable(self, function: str, name: str) -> Variable:
        return function if self.is_local(function, name) else "", name


def _stores(function: ast.FunctionDef) -> Iterator[tuple[str, ast.expr | None]]:
    """Each name that a function binds, with the value if that is plain to see."""
    values: dict[ast.expr, ast.expr] = {}
    for node in ast.walk(function):
        if isinstance(node, ast.Assign):
            values[node.targets[0]] = node.value
        elif isinstance(node, ast.For) and helper_of(node.iter) == Op.STEPS:
            values[node.target] = ast.Constant(1.0)
        elif isinstance(node, ast.arg):
            yield node.arg, None
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id, values.get(node)
