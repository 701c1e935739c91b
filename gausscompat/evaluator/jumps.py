"""Lowers a body that Python's blocks cannot express: one with labels, or one nested too deeply.

The body is cut into numbered pieces under one loop, and a jump sets the number of the next piece:

    while True:
        if Place == 0:
            ...
            Place = 1
        if Place == 1:
            ...

Only the blocks that a jump enters are cut up. The others stay ordinary Python, and a jump leaves
their loops by setting `Leaving` and breaking out of each.
"""

from __future__ import annotations

import ast

from gausscompat.errors import Fault, GaussError
from gausscompat.evaluator.names import Names
from gausscompat.evaluator.statements import Statements
from gausscompat.lowered import nodes
from gausscompat.lowered.helpers import Op
from gausscompat.lowered.marks import CUT_LOOP
from gausscompat.syntax import tree
from gausscompat.syntax.tree import Stmt

_DEEPEST_LOOPS = 16  # Python allows 20
_MOST_BRANCHES = 60
_PLACE = "Place"
_PUSHED = "Pushed"
_CALLERS = "Callers"
_LEAVING = "Leaving"


def lower_body(names: Names) -> list[ast.stmt]:
    body = names.scope.body
    cut: set[Stmt] = set()
    jumps, _ = _survey(body, cut)
    return (Dispatcher(names, cut) if jumps or cut else Statements(names)).body(body)


def _survey(statements: list[Stmt], cut: set[Stmt]) -> tuple[bool, int]:
    """Whether the statements hold a jump, and how deep their loops nest. Adds those to be cut to `cut`."""
    any_jumps = False
    deepest = 0
    for node in statements:
        before = len(cut)
        jumps = isinstance(node, tree.Goto | tree.Return | tree.Pop)
        depth = 0
        if isinstance(node, tree.If):
            jumps, depth = _survey([s for branch in node.branches for s in branch.body] + node.otherwise, cut)
            must_cut = len(node.branches) > _MOST_BRANCHES
        elif isinstance(node, tree.While | tree.For):
            jumps, depth = _survey(node.body, cut)
            depth += 1
            must_cut = depth > _DEEPEST_LOOPS
        else:
            must_cut = isinstance(node, tree.Label) or (isinstance(node, tree.Goto) and node.returns)
        if must_cut or len(cut) > before:
            cut.add(node)
        any_jumps = any_jumps or jumps
        deepest = max(deepest, depth)
    return any_jumps, deepest


class Dispatcher(Statements):
    def __init__(self, names: Names, cut: set[Stmt]) -> None:
        super().__init__(names)
        self._cut = cut
        self._places = 0
        self._pieces: list[tuple[int, list[ast.stmt]]] = [(0, [])]
        self._labels: dict[str, int] = {}
        self._exits = 0  # the jumps out of Python's loops
        self._loops: list[tuple[int, int] | None] = []  # where `continue` and `break` go; None in Python's loops

    def body(self, statements: list[Stmt]) -> list[ast.stmt]:
        for node in tree.walk(statements):
            if isinstance(node, tree.Label):
                if node.name in self._labels:
                    self._error(Fault.REDEFINITION, "this label stands twice", node, node.name)
                self._labels[node.name] = self._new_place()
        self._flatten(statements)
        self._emit(ast.Break())
        place = nodes.name(_PLACE)
        pieces: list[ast.stmt] = [
            ast.If(ast.Compare(place, [ast.Eq()], [nodes.constant(number)]), code, []) for number, code in self._pieces
        ]
        stacks = [nodes.assign(stack, ast.List([], ast.Load())) for stack in (_PUSHED, _CALLERS)]
        flag = [_set_leaving(0.0)] if self._exits else []
        return [*stacks, *flag, _set_place(0), ast.While(nodes.constant(value=True), pieces, [])]

    def statement(self, node: Stmt) -> list[ast.stmt]:
        match node:
            case tree.Goto():
                return [*self._push(node.args), _set_place(self._label(node)), *self._leave()]
            case tree.Return():
                caller = nodes.call(Op.POP, nodes.name(_CALLERS), "no gosub is waiting for this return")
                return [*self._push(node.args), nodes.assign(_PLACE, caller), *self._leave()]
            case tree.Pop():
                return [self.store(node.target, nodes.call(Op.POP, nodes.name(_PUSHED), "nothing is left to pop"))]
            case tree.Break() | tree.Continue() if places := self._loops[-1]:
                top, end = places
                return _jump(end if isinstance(node, tree.Break) else top)
        return super().statement(node)

    def loop(self, node: tree.While | tree.For) -> list[ast.stmt]:
        exits = self._exits
        self._loops.append(None)
        code = super().loop(node)
        self._loops.pop()
        if self._exits > exits:
            onward: list[ast.stmt] = [ast.Break()] if self._in_python_loop else [_set_leaving(0.0), ast.Continue()]
            code.append(ast.If(nodes.name(_LEAVING), onward, []))
        return code

    @property
    def _in_python_loop(self) -> bool:
        return self._loops[-1:] == [None]

    def _leave(self) -> list[ast.stmt]:
        """Go to the place that has just been set."""
        if not self._in_python_loop:
            return [ast.Continue()]
        self._exits += 1
        return [_set_leaving(1.0), ast.Break()]

    def _flatten(self, statements: list[Stmt]) -> None:
        for node in statements:
            if node not in self._cut:
                self._emit(*self.block([node]))
            elif isinstance(node, tree.Label):
                self._begin(self._labels[node.name])
            elif isinstance(node, tree.Goto):
                after = self._new_place()
                wait = self.names.at(node.span, ast.Expr(nodes.call(Op.PUSH, nodes.name(_CALLERS), after)))
                self._emit(wait, *self.block([node]))
                self._begin(after)
            elif isinstance(node, tree.If):
                self._flatten_if(node)
            elif isinstance(node, tree.While | tree.For):
                self._flatten_loop(node)

    def _flatten_if(self, node: tree.If) -> None:
        """Its jumps are all forwards, so none starts again from the first piece, which would take quadratic time."""
        end = self._new_place()
        for branch in node.branches:
            then = self._new_place()
            otherwise = self._new_place()
            test = self.expressions.condition(branch.condition)
            self._emit(ast.If(test, [_set_place(then)], [_set_place(otherwise)]))
            self._pieces.append((then, []))
            self._flatten(branch.body)
            self._emit(_set_place(end))
            self._pieces.append((otherwise, []))
        self._flatten(node.otherwise)
        self._begin(end)

    def _flatten_loop(self, node: tree.While | tree.For) -> None:
        top = self._new_place()
        end = self._new_place()
        self._loops.append((top, end))
        if isinstance(node, tree.While):
            self._begin(top)
            self._emit(ast.If(nodes.negation(self.continues(node)), _jump(end), []))
            self._flatten(node.body)
        else:
            steps = self.names.invent("Steps")
            self._emit(self.names.at(node.span, nodes.assign(steps, self.steps(node))))
            self._begin(top)
            with self.counting(node) as counter:
                self._emit(self.names.at(node.span, ast.For(counter, nodes.name(steps), [ast.Break()], _jump(end))))
                self._flatten(node.body)
        self._loops.pop()
        back = _jump(top)
        CUT_LOOP.put(back[0], node.span)  # for `native`, which reports it
        self._emit(*back)
        self._begin(end)

    def _new_place(self) -> int:
        self._places += 1
        return self._places

    def _emit(self, *code: ast.stmt) -> None:
        self._pieces[-1][1].extend(code)

    def _begin(self, place: int) -> None:
        """Start a piece, into which the one before it falls."""
        self._emit(_set_place(place))
        self._pieces.append((place, []))

    def _push(self, args: list[tree.Expr]) -> list[ast.stmt]:
        return [_append(_PUSHED, self.expressions.spliced(args)[0])] if args else []

    def _label(self, node: tree.Goto) -> int:
        if node.label not in self._labels:
            definition = self.names.scope.definition
            where = f"in {definition.name.span.text}" if definition else "in the main program"
            detail = f"there is no such label {where}, and a jump cannot enter or leave a procedure"
            self._error(Fault.UNDEFINED, detail, node, node.label)
        return self._labels.get(node.label, 0)

    def _error(self, fault: Fault, detail: str, node: Stmt, subject: str) -> None:
        self.names.findings.errors.append(GaussError(fault, detail, node.span, subject))


def _set_place(place: int) -> ast.stmt:
    return nodes.assign(_PLACE, nodes.constant(place))


def _set_leaving(flag: float) -> ast.stmt:
    return nodes.assign(_LEAVING, nodes.constant(flag))


def _jump(place: int) -> list[ast.stmt]:
    return [_set_place(place), ast.Continue()]


def _append(stack: str, values: list[ast.expr]) -> ast.stmt:
    return ast.AugAssign(nodes.target(stack), ast.Add(), ast.List(values, ast.Load()))
