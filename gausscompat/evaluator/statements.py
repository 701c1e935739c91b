"""Lowers GAUSS statements to Python's: structured code becomes `if`, `while` and `for`."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from contextlib import contextmanager

from gausscompat.evaluator.expressions import Expressions, Results
from gausscompat.evaluator.names import Names
from gausscompat.lowered import nodes
from gausscompat.lowered.helpers import Op, Ws
from gausscompat.runtime.registry import registry
from gausscompat.syntax import tree
from gausscompat.syntax.tree import Expr, Stmt

_PLOT_CONTROL = "plotcontrol"


class Statements:
    """For bodies without labels; `jumps.Dispatcher` extends it to the rest."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self.expressions = Expressions(names)

    def body(self, statements: list[Stmt]) -> list[ast.stmt]:
        """The whole of a procedure or program."""
        return self.block(statements)

    def block(self, statements: list[Stmt]) -> list[ast.stmt]:
        return [self.names.at(s.span, code) for s in statements for code in self.statement(s)]

    def statement(self, node: Stmt) -> list[ast.stmt]:
        expressions = self.expressions
        match node:
            case tree.Assign():
                return self._assignment(node)
            case tree.Print():
                return [self._print(node)]
            case tree.Discard():
                return [ast.Expr(expressions.results(node.value).code)]
            case tree.KeywordCall():
                callee = self.names.callee(node.callee)
                return [ast.Expr(expressions.call(callee, node.callee.name, [node.text], node.span).code)]
            case tree.If():
                return self._if(node)
            case tree.While() | tree.For():
                return self.loop(node)
            case tree.Break():
                return [ast.Break()]
            case tree.Continue():
                return [ast.Continue()]
            case tree.Retp():
                return [self._retp(node)]
            case tree.ClearGlobal():
                return [ast.Expr(nodes.call(Ws.SET, node.name.name, nodes.constant(0.0)))]
        return []  # a declaration, which has had its effect before the program runs

    def loop(self, node: tree.While | tree.For) -> list[ast.stmt]:
        if isinstance(node, tree.While):
            return [ast.While(self.continues(node), nodes.block(self.block(node.body)), [])]
        steps = self.steps(node)
        with self.counting(node) as counter:
            return [ast.For(counter, steps, nodes.block(self.block(node.body)), [])]

    def continues(self, node: tree.While) -> ast.expr:
        test = self.expressions.condition(node.condition)
        return nodes.negation(test) if node.until else test

    def steps(self, node: tree.For) -> ast.expr:
        return nodes.call(Op.STEPS, *map(self.expressions.value, (node.start, node.stop, node.step)))

    @contextmanager
    def counting(self, node: tree.For) -> Iterator[ast.expr]:
        """The loop's counter, private to it, as are the variables that a `threadfor` assigns whole."""
        private = [node.counter.name]
        if node.threaded:
            assignments = (s for s in tree.walk(node.body) if isinstance(s, tree.Assign))
            private += [t.name for s in assignments for t in s.targets if isinstance(t, tree.Name)]
        with self.names.private(private):
            yield self.names.write(node.counter.name)

    def store(self, target: Expr, value: ast.expr) -> ast.stmt:
        """Assigning to a part of a variable makes a new value for the whole."""
        names = self.names
        expressions = self.expressions
        match target:
            case tree.Name():
                return ast.Assign([names.write(target.name)], value)
            case tree.Dereference():
                pointer = nodes.call(Op.POINTER, expressions.value(target.pointer))
                return ast.Assign([ast.Attribute(pointer, "value", ast.Store())], value)
            case tree.Member():
                whole = nodes.call(Op.WITH_MEMBER, expressions.value(target.base), target.name, value)
            case tree.Index():
                base = expressions.value(target.base)
                helper = Op.ASSIGN_PART
                if isinstance(base, ast.Name) and isinstance(target.base, tree.Name):
                    helper = Op.ASSIGN_LOCAL if names.is_local(target.base.name) else Op.ASSIGN
                whole = nodes.call(helper, base, value, *expressions.positions(target))
            case _:
                raise AssertionError(target)
        return self.store(target.base, names.at(target.span, whole))

    def _assignment(self, node: tree.Assign) -> list[ast.stmt]:
        names = self.names
        targets = node.targets
        if isinstance(targets[0], tree.Name) and targets[0].name == "rndseed":
            names.program.ws.note(f"{node.span.place}: rndseed with = makes a variable, and sets no seed; drop the =")
        if len(targets) == 1 and self._is_unmodelled_setting(targets[0]):
            names.program.ws.note(f"{node.span.place}: setting {targets[0].span.text} has no effect on the figure")
            return [ast.Expr(self.expressions.value(node.value))]
        if len(targets) == 1:
            value = self._assigned_value(targets[0], node.value)
            if self._may_be_lent(targets[0], node.value):
                value = nodes.call(Op.HOLD, value)
            if isinstance(targets[0], tree.Name) or not self._runs_user_code(node.value):
                return [self.store(targets[0], value)]
            held = names.invent("Value")  # the call may itself change the variable
            return [nodes.assign(held, value), self.store(targets[0], nodes.name(held))]
        code, count = self._several(node.value)
        if count != len(targets):
            code = nodes.call(Op.EXACTLY, len(targets), code)
        homes = [names.write(t.name) if isinstance(t, tree.Name) else nodes.target(names.invent("Value"))
                 for t in targets]  # fmt: skip
        parts = [self.store(target, nodes.name(home.id)) for target, home in zip(targets, homes, strict=True)
                 if not isinstance(target, tree.Name) and isinstance(home, ast.Name)]  # fmt: skip
        return [ast.Assign([ast.Tuple(homes, ast.Store())], code), *parts]

    def _assigned_value(self, target: Expr, value: Expr) -> ast.expr:
        lowered = self.expressions.value
        if isinstance(target, tree.Member) and isinstance(value, tree.Matrix) and value.strings:
            characters = tree.Matrix(value.span, value.rows)
            return nodes.call(Op.MEMBER_LITERAL, lowered(target), lowered(value), lowered(characters))
        return lowered(value)

    def _is_unmodelled_setting(self, target: Expr) -> bool:
        """Whether it is a member of a plotControl that ours lacks.

        GAUSS does not document that struct's members, but programs set fonts and the like through them.
        """
        path = []
        while isinstance(target, tree.Member):
            path.append(target.name)
            target = target.base
        if not path or not isinstance(target, tree.Name):
            return False
        scope = self.names.scope if self.names.is_local(target.name) else self.names.program.main
        declared = scope.structs.get(target.name)
        if not declared or declared.type != _PLOT_CONTROL or _PLOT_CONTROL in self.names.program.structs:
            return False
        members = registry().structs[_PLOT_CONTROL]
        for name in reversed(path):
            if name not in members:
                return True
            members = registry().structs.get(members[name].removeprefix("struct "), {})
        return False

    def _several(self, value: Expr) -> Results:
        parts = self.expressions.stacked(value)
        return parts[0] if len(parts) == 1 else Results(nodes.tuple_of([part.code for part in parts]), len(parts))

    def _may_be_lent(self, target: Expr, value: Expr) -> bool:
        """Whether a local that is later patched gets another local's reference; see `op.hold`."""
        if not isinstance(target, tree.Name) or not isinstance(value, tree.Name):
            return False
        return target.name in self.names.scope.patched and self.names.is_local(value.name)

    def _runs_user_code(self, node: Expr) -> bool:
        used = (part.name for part in tree.walk([node]) if isinstance(part, tree.Name))
        return any(name in self.names.program.procedures or name in self.names.scope.callables for name in used)

    def _print(self, node: tree.Print) -> ast.stmt:
        codes, count = self.expressions.spliced(node.items)
        options: dict[str, str | bool] = {} if node.newline else {"newline": False}
        if node.flags:
            options["flags"] = " ".join(node.flags)
        is_call = node.implicit and len(node.items) == 1 and self.expressions.is_call(node.items[0])
        may_be_silent = is_call or (node.implicit and not count)
        return ast.Expr(nodes.call(Ws.SHOW if may_be_silent else Ws.PRINT, *codes, **options))

    def _if(self, node: tree.If) -> list[ast.stmt]:
        lowered = [(self.expressions.condition(b.condition), self.block(b.body)) for b in node.branches]
        rest = self.block(node.otherwise)
        for branch, (test, body) in zip(reversed(node.branches), reversed(lowered), strict=True):
            rest = [self.names.at(branch.span, ast.If(test, nodes.block(body), rest))]
        return rest

    def _retp(self, node: tree.Retp) -> ast.stmt:
        definition = self.names.scope.definition
        assert definition
        codes, count = self.expressions.spliced(node.values)
        if count == len(codes) and not any(isinstance(code, ast.Starred) for code in codes):
            if not codes:
                return ast.Return(None)
            return ast.Return(codes[0] if count == 1 else nodes.tuple_of(codes))
        result = nodes.call(Op.RETURNING, *codes)
        promised = self.names.program.procedures[definition.name.name].returns
        if promised is None:
            return ast.Return(result)
        return ast.Return(nodes.call(Op.ONE, result) if promised == 1 else nodes.call(Op.EXACTLY, promised, result))
