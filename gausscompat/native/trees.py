"""What a loop's tree shows before it is translated: its calls, its assignments and its cost."""

from __future__ import annotations

import ast
import builtins
import math
from collections.abc import Iterator
from typing import Any

from numpy import ndarray

from gausscompat.lowered.helpers import IN_PLACE_ASSIGNMENTS, Op
from gausscompat.lowered.marks import plain
from gausscompat.lowered.nodes import helper_of
from gausscompat.native.variables import Source, Variables

_INDEXING = (Op.INDEX, "lib.rows", "lib.cols", *IN_PLACE_ASSIGNMENTS)
_COSTLY = (Op.THROUGH, Op.STACK, Op.BESIDE, "lib.rndu", "lib.rndn")
_SCALAR_NS = 100


def calls_procedure(node: ast.AST) -> bool:
    return any(isinstance(part, ast.Call) and "." not in helper_of(part) for part in _walk(node))


def assigned(statements: list[ast.stmt]) -> Iterator[str]:
    """The variables that are plainly assigned whole. Translating finds any others."""
    for node in map(plain, statements):
        if isinstance(node, ast.Assign) and helper_of(node.value) not in IN_PLACE_ASSIGNMENTS:
            names = getattr(node.targets[0], "elts", node.targets)
            yield from (name.id for name in names if isinstance(name, ast.Name))
        elif isinstance(node, ast.If | ast.While | ast.For):
            yield from assigned(node.body + node.orelse)


def most_cost(loop: ast.While | ast.For, variables: Variables) -> float:
    """About the most that a step takes, in nanoseconds; infinite unless it plainly works on scalars alone."""
    parts = list(_walk(loop))
    indexed = {part.args[0] for part in parts if helper_of(part) in _INDEXING}
    for part in parts[1:]:
        match part:
            case ast.While() | ast.For() | ast.Constant(value=builtins.Ellipsis):
                return math.inf
            case ast.Call() if "." not in helper_of(part) or helper_of(part) in _COSTLY:
                return math.inf
            case ast.Name(id=name) if part not in indexed:
                if type(variables.get(Source(name in variables.local_names, name))) is ndarray:
                    return math.inf
    return _SCALAR_NS * (1 + sum(isinstance(part, ast.Call | ast.BinOp) for part in parts))


def _walk(node: ast.AST) -> Iterator[Any]:
    pending = [node]
    while pending:
        yield (part := plain(pending.pop()))
        pending += ast.iter_child_nodes(part)
