"""Finds the procedures that work element by element, and so serve scalars, vectors and matrices with one text."""

from __future__ import annotations

from gausscompat.migrate.porting.bodies import Body
from gausscompat.migrate.porting.flow import Web
from gausscompat.migrate.porting.functions import ELEMENTWISE
from gausscompat.migrate.porting.inference import Inference
from gausscompat.migrate.porting.operators import RELATIONS
from gausscompat.syntax import tree

_OPERATORS = frozenset(["+", "-", ".*", "./", "^", ".and", ".or", *(f".{symbol}" for symbol in RELATIONS)])


def elementwise_procedures(known: Inference) -> set[str]:
    found: set[str] = set()
    candidates = [body for name, body in known.draft.procedures.items() if name not in known.flow.effects.addressed]
    while more := {body.name for body in candidates if body.name not in found and _qualifies(known, body, found)}:
        found |= more
    return found


def _qualifies(known: Inference, body: Body, others: set[str]) -> bool:
    """Its result must also depend on every argument, or it would not have the shape of them all."""
    webs = known.flow.webs
    parameters = set(known.parameters(body))
    depends: dict[Web, set[Web]] = {web: {web} for web in parameters}

    def sources(node: tree.Expr) -> set[Web] | None:
        match node:
            case tree.Number(value=float()):
                return set()
            case tree.Name():
                return depends.get(webs[node])
            case tree.Unary(operator="-" | "+"):
                return sources(node.operand)
            case tree.Binary():
                parts = [sources(node.left), sources(node.right)]
                is_scaled = node.operator in ("*", "/") and set() in parts
                return _union(parts) if node.operator in _OPERATORS or is_scaled else None
            case tree.Call(callee=tree.Name(name=name)):
                is_builtin = known.draft.builtin(node, body) and name in (*ELEMENTWISE, "abs", "pi")
                return _union([sources(part) for part in node.args]) if is_builtin or name in others else None
        return None

    for statement in body.statements:
        match statement:
            case tree.Assign(targets=[tree.Name() as name]) if name.name in body.locals:
                if (found := sources(statement.value)) is None:
                    return False
                depends[webs[name]] = found
            case tree.Retp(values=[value]):
                is_fixed = body.definition is not None and not (body.definition.variadic or body.definition.defaults)
                return is_fixed and bool(parameters) and sources(value) == parameters
            case _:
                return False
    return False


def _union(parts: list[set[Web] | None]) -> set[Web] | None:
    return None if None in parts else set().union(*(part or () for part in parts))
