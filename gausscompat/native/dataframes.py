"""Decides whether a loop's machine code may take dataframes of numbers as their matrices.

Machine code knows nothing of columns' names, so whatever it computes is a plain matrix. That is allowed
only where the names cannot be missed. The loop must show no dataframe, nor ask about one; and a variable
to which it assigns one must be a temporary, which every step assigns afresh before it reads it. A dataframe
whose elements it assigns keeps its names. One with labels or dates never enters machine code.

The ordinary path takes the last step of such a loop, so that the temporaries have their names after it.
"""

from __future__ import annotations

import ast
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from gausscompat.lowered.helpers import PART_ASSIGNMENTS, Namespace, Op, Ws, parts_of
from gausscompat.lowered.marks import plain
from gausscompat.lowered.nodes import helper_of
from gausscompat.native.variables import Source, Variables
from gausscompat.runtime.frames.dataframe import Dataframe
from gausscompat.runtime.frames.forms import FORMS
from gausscompat.runtime.helper_tables import builtin_of
from gausscompat.runtime.values import Struct

_PASSING = (Op.INDEX, Op.MEMBER, Op.HOLD, Op.ONE, Op.EXACTLY, Op.BESIDE, Op.STACK, Op.WITH_MEMBER)
_ELEMENTWISE = (Op.EDIV, Op.POWER)
_SCALING = (Op.MUL, Ws.DIVIDE)  # element by element if an operand is a scalar
_SHOWING = (Ws.PRINT, Ws.SHOW, Op.STRINGS_BESIDE, Op.STRINGS_STACK, Op.JOIN_TEXT)
_ASKING = ("Framed", "Strings", "str")  # the annotations of parameters that see more than the matrix


class NamesInLoop:
    """The verdicts for one loop, by which of its variables hold dataframes."""

    def __init__(self, loop: ast.While | ast.For, procedures: Mapping[Any, ast.FunctionDef]) -> None:
        self._loop = loop
        self._procedures = procedures
        self._verdicts: dict[frozenset[str], bool] = {}

    @cached_property
    def _mentioned(self) -> set[str]:
        return {name for name in _names(self._loop) if "." not in name}

    def are_dispensable(self, variables: Variables) -> bool:
        framed = frozenset(name for name in self._mentioned if _holds_frame(_value(variables, name)))
        if framed not in self._verdicts:
            self._verdicts[framed] = _Inspection(self._loop, self._procedures, variables, set(framed)).passes()
        return self._verdicts[framed]


def _value(variables: Variables, name: str) -> Any:
    return variables.stored(Source(name in variables.local_names, name))


def _holds_frame(value: Any) -> bool:
    return any(map(_holds_frame, value.members.values())) if type(value) is Struct else type(value) is Dataframe


@dataclass
class _Inspection:
    _loop: ast.While | ast.For
    _procedures: Mapping[Any, ast.FunctionDef]
    _variables: Variables
    _framed: set[str]  # the variables that hold a dataframe, or may come to
    _elements: set[str] = field(default_factory=set)  # those of them that hold one element

    def passes(self) -> bool:
        nodes = list(_walk(self._loop))
        whole = [node for node in nodes if isinstance(node, ast.Assign) and not _assigns_part(node)]
        temporaries = set(_temporaries(self._loop.body, set(_names(getattr(self._loop, "test", ast.Pass())))))
        for assignment in whole:
            targets = set(_names(assignment.targets[0]))
            if self._carries(assignment.value):
                self._framed |= targets
                self._elements -= targets
                if self._is_scalar(plain(assignment.value)):
                    self._elements |= targets
            if (targets & self._framed) - temporaries:
                return False
        seen: set[ast.AST] = set()
        return not any(self._needs_names(node, seen, is_own=True) for node in nodes)

    def _carries(self, node: ast.AST, is_operand: bool = False) -> bool:
        """Whether an expression may be a dataframe. In arithmetic, one element or a procedure's result is a number."""
        node = plain(node)
        helper = helper_of(node)
        if isinstance(node, ast.Name):
            return node.id in self._framed and not (is_operand and node.id in self._elements)
        if isinstance(node, ast.BinOp | ast.UnaryOp):
            return any(self._carries(child, is_operand=True) for child in ast.iter_child_nodes(node))
        if not isinstance(node, ast.Call):
            return False
        if is_operand and ("." not in helper or (helper == Op.INDEX and _is_element(node))):
            return False
        if helper in (Op.INDEX, Op.MEMBER):
            return self._carries(node.args[0])
        if helper in _SCALING and not any(map(self._is_scalar, node.args)):
            return False
        builtin = builtin_of(helper)
        if helper in _ELEMENTWISE + _SCALING or (builtin and builtin.raw and builtin.name not in ("rows", "cols")):
            return any(self._carries(arg, is_operand=True) for arg in node.args)
        namespace, word = parts_of(helper)
        passes = helper in _PASSING or not namespace or (namespace == Namespace.FUNCTION and word in FORMS)
        return passes and any(map(self._carries, node.args))

    def _is_scalar(self, node: ast.expr) -> bool:
        if isinstance(node, ast.Name):
            return node.id in self._elements or type(_value(self._variables, node.id)) is float
        return isinstance(node, ast.Call) and helper_of(node) == Op.INDEX and _is_element(node)

    def _needs_names(self, node: ast.AST, seen: set[ast.AST], is_own: bool) -> bool:
        """Inside a procedure that the loop calls, any argument may be a dataframe."""
        if not isinstance(node, ast.Call):
            return False
        helper = helper_of(node)
        builtin = builtin_of(helper)
        asks = builtin and any(str(p.annotation).removesuffix(" | None") in _ASKING for p in builtin.parameters)
        if helper in _SHOWING or asks:
            return any(map(self._carries, node.args)) or not is_own
        if "." in helper:
            return False
        function = self._variables.stored(Source(is_own and helper in self._variables.local_names, helper))
        definition = self._procedures.get(function) if callable(function) else None
        if definition is None:
            return True
        if definition in seen:
            return False
        seen.add(definition)
        return any(self._needs_names(inner, seen, is_own=False) for inner in _walk(definition))


def _walk(node: ast.AST) -> Iterator[ast.AST]:
    """In the order of the text."""
    pending = [node]
    while pending:
        yield (part := plain(pending.pop()))
        pending += reversed(list(ast.iter_child_nodes(part)))


def _names(node: ast.AST) -> Iterator[str]:
    return (part.id for part in _walk(node) if isinstance(part, ast.Name))


def _assigns_part(assignment: ast.Assign) -> bool:
    value = plain(assignment.value)
    while helper_of(value) == Op.WITH_MEMBER:
        value = plain(value.args[-1])
    return helper_of(value) in PART_ASSIGNMENTS


def _is_element(index: ast.Call) -> bool:
    """Whether no position of an index is a dot, a range or a list."""
    return not any(
        isinstance(position, ast.Tuple) or helper_of(position) == Op.THROUGH or getattr(position, "value", None) is ...
        for position in index.args[1:]
    )


def _temporaries(body: list[ast.stmt], mentioned: set[str]) -> Iterator[str]:
    """The variables that are first mentioned where every step, of this loop or of one inside it, assigns them."""
    for statement in map(plain, body):
        if isinstance(statement, ast.While | ast.For):
            mentioned |= set(_names(statement.test if isinstance(statement, ast.While) else statement.iter))
            yield from _temporaries(statement.body, mentioned)
        elif isinstance(statement, ast.Assign) and not _assigns_part(statement):
            mentioned |= set(_names(statement.value))
            yield from set(_names(statement.targets[0])) - mentioned
        mentioned |= set(_names(statement))
