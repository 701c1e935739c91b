"""Puts at the top of each loop's body the hook by which machine code takes over:

    native.loop3.wait -= 1
    if native.loop3.wait < 0 and native.loop3.run(): break

Each loop keeps itself as it was in its mark `ORIGINAL`, which is what is translated.
"""

from __future__ import annotations

import ast
import copy
from typing import Any

from gausscompat.lowered.marks import CUT_LOOP, ORIGINAL
from gausscompat.native.loops import Accelerator, Counter, Loop
from gausscompat.runtime.workspace import Workspace


def add_hooks(module: ast.Module, ws: Workspace) -> None:
    accelerator = ws.state(Accelerator)
    ws.helpers["native.Counter"] = Counter
    pending: list[Any] = module.body[::-1]
    while pending:
        node = pending.pop()
        pending += (getattr(node, "body", []) + getattr(node, "orelse", []))[::-1]
        if span := CUT_LOOP.of(node):
            accelerator.cut_loops.append(span)
        # The loops that stand in for jumps have no place of their own, or have an `else`.
        if isinstance(node, ast.While | ast.For) and "lineno" in vars(node) and not node.orelse:
            name = f"native.loop{len(accelerator.loops)}"
            plain = copy.copy(node)
            ORIGINAL.put(node, plain)
            ws.helpers[name] = loop = Loop(plain, ws.spans[node.lineno], ws)
            accelerator.loops.append(loop)
            _hook(node, name)


def note_procedures(module: ast.Module, ws: Workspace) -> None:
    """Keep the trees of the procedures that running the module has just defined, for loops that call them."""
    trees = ws.state(Accelerator).procedures
    for node in module.body:
        if isinstance(node, ast.FunctionDef):
            trees[ws.variables[node.name]] = node


def _hook(node: ast.While | ast.For, name: str) -> None:
    loop = ast.Name(name, ast.Load())
    args = list[ast.expr]()
    if isinstance(node, ast.For):
        assert isinstance(node.iter, ast.Call) and isinstance(node.target, ast.Name)
        held = f"Steps_{node.target.id}"
        counter = ast.Call(ast.Name("native.Counter", ast.Load()), node.iter.args, [])
        node.iter = ast.Attribute(ast.NamedExpr(ast.Name(held, ast.Store()), counter), "values", ast.Load())
        args.append(ast.Name(held, ast.Load()))
    count = ast.AugAssign(ast.Attribute(loop, "wait", ast.Store()), ast.Sub(), ast.Constant(1))
    is_due = ast.Compare(ast.Attribute(loop, "wait", ast.Load()), [ast.Lt()], [ast.Constant(0)])
    has_ended = ast.Call(ast.Attribute(loop, "run", ast.Load()), args, [])
    node.body = [count, ast.If(ast.BoolOp(ast.And(), [is_due, has_ended]), [ast.Break()], []), *node.body]
