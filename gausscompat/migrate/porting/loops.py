"""Recognises the `do` loops that only count, and the variables that a loop only collects into."""

from __future__ import annotations

from typing import NamedTuple, TypeGuard

from gausscompat.migrate.porting.bodies import Body
from gausscompat.migrate.porting.flow import Web, assigned_in, variables_in
from gausscompat.migrate.porting.inference import Inference
from gausscompat.migrate.porting.jumps import blocks_of
from gausscompat.syntax import tree

_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_MEASURES = ("rows", "cols")


class Counting(NamedTuple):
    """`first; do while counter RELATION limit; ...; counter = counter + step; endo;`"""

    first: tree.Assign
    counter: tree.Name
    relation: str
    limit: tree.Expr
    step: int


def counting(known: Inference, body: Body, earlier: list[tree.Stmt], loop: tree.While) -> Counting | None:
    """The loop as a count, if its counter is used nowhere else and its limit cannot change."""
    match loop.condition, loop.body[-1:]:
        case (
            tree.Binary(operator=relation, left=tree.Name() as counter, right=limit),
            [tree.Assign(targets=[tree.Name() as target], value=tree.Binary(operator="+" | "-") as change) as last],
        ) if relation.lstrip(".") in _OPPOSITE and target.name == counter.name:
            relation = _OPPOSITE[relation.lstrip(".")] if loop.until else relation.lstrip(".")
            step = _step(change, counter.name)
        case _:
            return None
    web = known.flow.webs[counter]
    inside = set(tree.walk([loop]))
    if not step or (step > 0) != (relation[0] == "<") or web.is_shared or web.is_patched or web.is_parameter:
        return None
    if len(web.assignments) != 2 or last not in web.assignments or not inside.issuperset(web.uses):
        return None
    first = next(statement for statement in web.assignments if statement is not last)
    if first not in earlier or type(first) is not tree.Assign or len(first.targets) != 1 or _continues(loop.body):
        return None
    between = earlier[earlier.index(first) + 1 :]
    if counter.name in assigned_in([*between, *loop.body[:-1]]) or counter.name in known.draft.in_workspace:
        return None
    if not _is_steady(known, body, first.value, between) or not _is_steady(known, body, limit, [loop]):
        return None
    return Counting(first, counter, relation, limit, step)


def _step(change: tree.Binary, name: str) -> int:
    match change.left, change.right:
        case (tree.Name() as counter, tree.Number(value=float(step))) if counter.name == name and step.is_integer():
            return int(step) if change.operator == "+" else -int(step)
        case (tree.Number(value=float(step)), tree.Name() as counter) if counter.name == name and step.is_integer():
            return int(step) if change.operator == "+" else 0
    return 0


def _continues(block: list[tree.Stmt]) -> bool:
    """Whether the block has a `continue` of its own, which would skip the counting."""
    inner = [part for statement in block if isinstance(statement, tree.If) for part in blocks_of(statement)]
    return any(isinstance(statement, tree.Continue) for statement in block) or any(map(_continues, inner))


def _is_steady(known: Inference, body: Body, node: tree.Expr, statements: list[tree.Stmt]) -> bool:
    """Whether an expression has the same value before and after some statements."""
    draft = known.draft
    calls = [part for part in tree.walk([node]) if isinstance(part, tree.Call | tree.Command)]
    if any(not (builtin := draft.builtin(part, body)) or builtin.needs_workspace or builtin.effects for part in calls):
        return False
    if any(isinstance(part, tree.Dereference) for part in tree.walk([node])):
        return False
    measured = {part.args[0] for part in calls if isinstance(part, tree.Call) and part.callee.name in _MEASURES}
    by_calls = {
        name
        for part in tree.walk(statements)
        for callee in known.flow.effects.callees(part, body)
        for name in known.flow.effects.writes[callee]
    }
    foreign = (by_calls | draft.in_workspace | draft.boxed_globals) - body.locals | body.boxed
    return not any(
        name.name in foreign or name.name in assigned_in(statements, whole=name in measured)
        for name in variables_in(draft, body, [node])
    )


def counts_positions(web: Web, block: list[tree.Stmt]) -> bool:
    """Whether a counter is mostly used in brackets, and so is better counted from 0."""
    nodes = list(tree.walk(block))
    items = [item for node in nodes if isinstance(node, tree.Index) for items in node.axes for item in items]
    uses = set(web.uses).intersection(nodes)
    bracketed = list(tree.walk(items))
    scaled = {node.right for node in bracketed if _is_multiple(node)}
    return bool(uses) and 2 * len(uses.intersection(bracketed) - scaled) >= len(uses)


def _is_multiple(node: tree.Node) -> TypeGuard[tree.Binary]:
    return isinstance(node, tree.Binary) and node.operator == "*" and isinstance(node.left, tree.Number)


class Collecting(NamedTuple):
    """`x = {};`, and then a loop that does nothing with `x` but `x = x | item;`."""

    start: tree.Assign
    additions: list[tree.Assign]


def collecting(known: Inference, earlier: list[tree.Stmt], loop: tree.Stmt) -> list[Collecting]:
    found = []
    inside = set(tree.walk([loop]))
    for position, start in enumerate(earlier):
        match start:
            case tree.Assign(targets=[tree.Name() as name], value=tree.Matrix(rows=(), strings=False)):
                web = known.flow.webs[name]
                additions = [node for node in web.assignments if node in inside and _adds_to(node, name.name)]
                later = [*earlier[position + 1 :], loop]
                mentions = [n for n in tree.walk(later) if isinstance(n, tree.Name) and n.name == name.name]
                is_private = not web.is_shared and not web.is_patched and name.name not in known.draft.in_workspace
                is_alone = len(web.assignments) == len(additions) + 1 and len(mentions) == 2 * len(additions)
                if additions and is_private and is_alone and type(start) is tree.Assign:
                    found.append(Collecting(start, [node for node in additions if isinstance(node, tree.Assign)]))
    return found


def _adds_to(node: tree.Stmt, name: str) -> bool:
    match node:
        case tree.Assign(targets=[tree.Name()], value=tree.Binary(operator="|", left=tree.Name() as left)):
            return left.name == name
    return False
