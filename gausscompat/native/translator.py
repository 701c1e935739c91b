"""Translates a loop, with the procedures that it calls, for the types and shapes that its variables have now.

The code starts at the top of the loop's body. It commits after each step, and a step that cannot be
finished is undone, so the ordinary path can always take over at the top of the body.
"""

from __future__ import annotations

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gausscompat.lowered.helpers import IN_PLACE_ASSIGNMENTS, Op
from gausscompat.lowered.marks import COMPILED, plain
from gausscompat.lowered.nodes import helper_of
from gausscompat.native.expressions import Expressions, Result, values_of
from gausscompat.native.flow import SET, Home, Join, Key, Slot
from gausscompat.native.guesses import Guess
from gausscompat.native.ir import Flag, Int, Real, Register, Unsupported
from gausscompat.native.matrices import LARGE, SHAPE, Block, Builder, Cells, guess_at, scalar
from gausscompat.native.operators import OPERATORS
from gausscompat.native.ports import Port, Unstable
from gausscompat.native.scope import Plan, Scope
from gausscompat.native.trees import assigned, calls_procedure
from gausscompat.native.variables import Source, Variables

SIGNATURE = "i64 @run(ptr %arena, ptr %uniforms, i64 %available, i64 %position, i64 %count, double %first, double %by)"

_INTERRUPTED = "it is interrupted"
_CHANGED = "a condition has changed"
_JOINS = (Op.STACK, Op.BESIDE)
_POLL_NS = 100_000_000  # of the ordinary path's time
_MOST_PASSES = 16
_MOST_INSTRUCTIONS = 16_000
_DEEPEST_CALLS = 12
_INNER_STEPS = 4  # what an inner loop is taken to run, in estimates
_ENTRY_NS = 15_000  # all that is saved on an inner loop that has its own machine code


@dataclass
class Translation:
    text: str
    externals: list[str]
    reasons: list[str]  # for giving up; the code returns a position in this list, counted from 1, or 0 at the end
    ports: list[Port]
    guessed: dict[Source, float]
    fixed: dict[Source, Any]
    draws: set[str]
    size: int  # in instructions
    saving: float  # the nanoseconds that a step should save


def translate(
    loop: ast.While | ast.For, procedures: Mapping[Any, ast.FunctionDef], variables: Variables, unstable: Unstable
) -> Translation:
    plan = Plan()
    for _ in range(_MOST_PASSES):
        if plan.misled:
            plan.kinds.clear()
        plan.stale = plan.misled = False
        translator = _Translator(Scope(Builder(), plan, variables, unstable), procedures)
        try:
            translator.outermost(loop)
        except Unsupported:
            if not plan.stale:
                raise
        except RecursionError:
            raise Unsupported("it nests too deeply") from None
        if not plan.stale:
            return translator.translation()
    raise Unsupported("its variables keep changing shape")


class _Translator:
    def __init__(self, scope: Scope, procedures: Mapping[Any, ast.FunctionDef]) -> None:
        self.scope = scope
        self.code = scope.code
        self.expressions = Expressions(scope, self._inline)
        self._procedures = procedures
        self._loops: list[tuple[Join, Join]] = []  # where `continue` and `break` go
        self._calls: list[tuple[Any, Join, set[int]]] = []  # a procedure, where `retp` goes, and the counts returned
        self._saved = Register(self.code, Int)
        self._deadline = Register(self.code, Int)
        self._overhead = 0.0  # the ordinary path's, for one step of each loop
        self._weighted = 0.0  # the same, for one step of the outermost
        self._abandoned = "it never takes a second step"

    def translation(self) -> Translation:
        code = self.code
        scope = self.scope
        if code.effort > self._overhead:
            raise Unsupported(LARGE)
        text = code.text(SIGNATURE, code.reasons[SHAPE])
        guessed = {source: scope.variables.get(source) for source in code.pinned}
        saving = self._weighted * (1 - code.effort / self._overhead / 2)
        return Translation(text, [*code.externals], [*code.reasons], scope.ports, guessed, self.expressions.fixed,
                           code.draws, code.size, saving)  # fmt: skip

    @property
    def _estimates(self) -> tuple[float, ...]:
        return self.code.overhead, self.code.effort, self._overhead, self._weighted

    @_estimates.setter
    def _estimates(self, values: tuple[float, ...]) -> None:
        self.code.overhead, self.code.effort, self._overhead, self._weighted = values

    # The outermost loop

    def outermost(self, node: ast.While | ast.For) -> None:
        code = self.code
        scope = self.scope
        position = code.register(Int(code, "%position"))
        count = Int(code, "%count")
        committed = {live: Register(code, Int) for live in (self._saved, code.drawn)}
        self._deadline.set(_POLL_NS)
        homes = scope.open_loop(((), id(node)), assigned(node.body))
        head = code.label()
        done = code.label()
        code.jump(head)
        code.begin(head)
        scope.start_step(homes)
        started = dict(scope.slots)
        breaks = Join(code)

        def commit() -> None:
            scope.end_step(homes, started)
            code.commit()
            position.set(position.get() + 1)
            for live, kept in committed.items():
                kept.set(live.get())

        if isinstance(node, ast.For):
            self._count(node, Real(code, "%first"), Real(code, "%by"), position.get())
        self._body(node.body, breaks)
        if not scope.reachable:
            raise Unsupported(self._abandoned)
        goes_on = self._test(node.test)[0] if isinstance(node, ast.While) else position.get() + 1 < count
        self._tick()
        commit()
        code.branch(goes_on, head, done, likely=True)
        scope.join(breaks)
        if scope.reachable:
            commit()
            code.jump(done)
        if not scope.plan.stale:
            self._finish(done, homes, [position, *committed.values(), self._saved, code.bulk])

    def _finish(self, done: str, homes: dict[Key, Home], reported: list[Register[Int]]) -> None:
        code = self.code
        status = Register(code, Int)
        failed = code.label()
        code.exit(SHAPE)
        for number, label in enumerate(code.reasons.values(), 1):
            code.begin(label)
            status.set(number)
            code.jump(failed)
        effort = code.effort
        code.begin(failed)
        code.undo()
        code.jump(done)
        code.begin(done)
        self.scope.hand_back(homes)
        for word, register in enumerate(reported):
            (code.arena + word).store(register.get())
        code.write(f"ret {status.get()}")
        code.effort = effort

    def _tick(self) -> None:
        """Count a step's work, and now and then let Ctrl-C in."""
        code = self.code
        code.overhead += 50
        self._overhead += code.overhead
        self._weighted += code.overhead * _INNER_STEPS ** len(self._loops)
        self._saved.set(saved := self._saved.get() + int(code.overhead))
        with code.when((now := saved + code.bulk.get()) > self._deadline.get(), rarely=True):
            self._deadline.set(now + _POLL_NS)
            code.guard(code.poll(), _INTERRUPTED)

    # Statements

    def _block(self, statements: list[ast.stmt]) -> None:
        for node in statements:
            if self.scope.reachable:
                self._statement(plain(node))
            if self.code.size > _MOST_INSTRUCTIONS:
                raise Unsupported("it is too long")

    def _statement(self, node: ast.stmt) -> None:
        scope = self.scope
        match node:
            case ast.Assign(targets=[ast.Name(id=name)]):
                self._assign(name, plain(node.value))
            case ast.Assign(targets=[ast.Tuple(elts=targets)]):
                values = [self._kept(x) for x in values_of(self.expressions.result(node.value))]
                if len(values) != len(targets):
                    raise Unsupported("a procedure returns the wrong number of values")
                for target, value in zip(targets, values, strict=True):
                    if not isinstance(target, ast.Name):
                        raise Unsupported("it assigns to a struct")
                    scope.assign(target.id, value)
            case ast.Expr():
                self.expressions.result(node.value)
            case ast.If():
                self._if(node)
            case ast.While() | ast.For() if not node.orelse:
                self._loop(node)
            case ast.Continue() | ast.Break():
                scope.leave(self._loops[-1][isinstance(node, ast.Break)])
            case ast.Return():
                self._return(values_of(self.expressions.result(node.value)) if node.value else [])
            case ast.Pass() | ast.Global() | ast.AnnAssign():
                pass
            case _:
                raise Unsupported("it uses a struct pointer or a label")

    def _kept(self, x: Any) -> Any:
        return self.code.detached(x) if isinstance(x, Block) else x

    def _assign(self, name: str, node: ast.expr) -> None:
        scope = self.scope
        expressions = self.expressions
        helper = helper_of(node)
        args = node.args if isinstance(node, ast.Call) else []
        updates = bool(args) and isinstance(args[0], ast.Name) and args[0].id == name
        if updates and helper in IN_PLACE_ASSIGNMENTS:
            before = scope.slots.get(scope.key(name))
            value = expressions.matrix(args[1])
            positions = expressions.positions(args[2:])
            if scope.slots.get(scope.key(name)) is not before or expressions.may_patch(args[1]):
                raise Unsupported("an index calls a procedure that assigns to globals")
            scope.patch(name, value, positions)
            expressions.charge(Op.INDEX, [value, *(p for p in positions if isinstance(p, Cells | Block))])
        elif updates and helper in _JOINS and self._may_grow(name, node) and scope.is_growing(name, "side" in helper):
            parts = expressions.matrices(args[1:])
            scope.grow(name, OPERATORS[helper](self.code, *parts) if parts[1:] else parts[0], "side" in helper)
            expressions.charge(helper, parts)
        elif helper == Op.LITERAL and isinstance(args[0], ast.Constant) and not args[0].value:
            scope.assign(name, None)
        elif not (updates and helper == Op.HOLD):
            result = expressions.result(node)
            scope.assign(name, result if isinstance(result, Source) else expressions.numeric(result))

    def _may_grow(self, name: str, node: ast.expr) -> bool:
        """Whether no procedure can change the variable between its being read and its being joined to."""
        return self.scope.key(name).calls is not None or not self.scope.plan.calls_assign or not calls_procedure(node)

    def _test(self, node: ast.expr) -> tuple[Flag, Guess]:
        number = self.code.number(self.expressions.matrix(node))
        return number.nonzero(), guess_at(number)

    def _if(self, node: ast.If) -> None:
        code = self.code
        scope = self.scope
        test, guess = self._test(node.test)
        if guess.fixed:  # as a model's options are: only one branch is compiled
            code.pinned |= guess.sources
            code.guard(test ^ (not guess.sample), _CHANGED)
            return self._block(node.body if guess.sample else node.orelse)
        labels = (code.label(), code.label())
        before = scope.slots
        after = Join(code)
        code.branch(test, *labels)
        estimates = self._estimates
        outcomes = []
        for label, statements in zip(labels, (node.body, node.orelse), strict=True):
            code.begin(label)
            scope.slots = dict(before)
            scope.reachable = True
            self._estimates = estimates
            outcomes.append(self._estimates if self._branch(statements) else estimates)
            scope.leave(after)
        self._estimates = tuple((a + b) / 2 for a, b in zip(*outcomes, strict=True))
        scope.join(after)

    def _branch(self, statements: list[ast.stmt]) -> bool:
        """What cannot be compiled in a branch, such as an occasional print, is left to the ordinary path."""
        code = self.code
        scope = self.scope
        mark = scope.mark()
        loops = len(self._loops)
        calls = len(self._calls)
        try:
            self._block(statements)
        except Unsupported as reason:
            self._abandoned = str(reason)
            scope.reachable = False
            code.abandon(self._abandoned)
            scope.restore(mark)
            del self._loops[loops:], self._calls[calls:]
            return False
        return True

    # Inner loops

    def _body(self, statements: list[ast.stmt], breaks: Join) -> None:
        self._loops.append((continues := Join(self.code), breaks))
        self._block(statements)
        self._loops.pop()
        self.scope.leave(continues)
        self.scope.join(continues)

    def _count(self, node: ast.For, first: Real, stride: Real, position: Int) -> None:
        assert isinstance(node.target, ast.Name)
        number = first + self.code.real(position) * stride
        number.guess = Guess.varying(number.text, guess_at(first).sample + position.sample)
        self.scope.slots[self.scope.key(node.target.id)] = Slot(scalar(number), SET)

    def _extent(self, node: ast.For) -> tuple[Real, Real, Int]:
        """As `runtime.calls.extent`."""
        code = self.code
        assert isinstance(node.iter, ast.Call)
        first, last, stride = map(code.number, self.expressions.matrices(node.iter.args))
        steps = (last - first) / stride + 1e-10
        code.guard((abs(first) + abs(stride) + abs(last) < 2.0**52) & (abs(steps) < 2.0**52), "a for loop has no end")
        start = first + 0.0
        start.guess = first.guess
        return start, stride, code.call("floor", steps).truncated() + 1

    def _loop(self, node: ast.While | ast.For) -> None:
        code = self.code
        scope = self.scope
        counted = isinstance(node, ast.For) and (*self._extent(node), code.register(0))
        homes = scope.open_loop((scope.calls, id(node)), assigned(node.body))
        head = code.label()
        inside = code.label()
        breaks = Join(code)
        outer = code.overhead
        code.jump(head)
        code.begin(head)
        code.overhead = 0.0
        weighted = self._weighted
        scope.start_step(homes)
        started = dict(scope.slots)
        if isinstance(node, ast.While):
            code.branch(self._test(node.test)[0], inside, breaks.label(scope.slots))
            code.begin(inside)
        elif counted:
            first, stride, count, position = counted
            code.branch((step := position.get()) < count, inside, breaks.label(scope.slots))
            code.begin(inside)
            position.set(step + 1)
            self._count(node, first, stride, step)
        self._body(node.body, breaks)
        if scope.reachable:
            self._tick()
            scope.end_step(homes, started)
            code.jump(head)
        scope.close_loop()
        if COMPILED.of(node):
            self._weighted = weighted + _ENTRY_NS * _INNER_STEPS ** len(self._loops)
        code.overhead = outer + (500 if counted else 0)
        scope.join(breaks)

    # Procedures

    def _inline(self, node: ast.Call, function: Any, args: list[Any]) -> Result:
        scope = self.scope
        definition = self._procedures.get(function)
        if not definition or definition.args.vararg or len(definition.args.args) != len(args):
            raise Unsupported("it calls a procedure with optional or wrong arguments, or a built-in by pointer")
        if len(self._calls) > _DEEPEST_CALLS or any(function is outer for outer, _, _ in self._calls):
            raise Unsupported("it calls a procedure that is recursive")
        mark = scope.mark()
        returns = Join(self.code)
        counts = set[int]()
        scope.calls = (*scope.calls, id(node))
        scope.local_names = function.__code__.co_varnames
        for parameter, x in zip(definition.args.args, args, strict=True):
            key = scope.key(parameter.arg)
            scope.slots[key] = scope.held(key, self._kept(x) if scope.plan.calls_patch else x)
        self._calls.append((function, returns, counts))
        self.code.overhead += 100
        self._block(definition.body)
        if scope.reachable:
            self._return([])
        self._calls.pop()
        scope.join(returns)
        if len(counts) != 1:
            raise Unsupported("a procedure returns a varying number of values" if counts else self._abandoned)
        slots = [scope.slots.pop(Key(scope.calls, str(n))) for n in range(counts.pop())]
        if any(slot.state != SET for slot in slots):
            raise Unsupported("a procedure returns a choice of structs")
        scope.restore(mark)
        return slots[0].value if len(slots) == 1 and slots[0].value else tuple(slot.value for slot in slots)

    def _return(self, values: list[Any]) -> None:
        if not self._calls:
            raise Unsupported("it returns from its procedure")
        scope = self.scope
        (_, returns, counts) = self._calls[-1]
        counts.add(len(values))
        scope.slots = {key: slot for key, slot in scope.slots.items() if key.calls != scope.calls}
        for n, x in enumerate(values):
            key = Key(scope.calls, str(n))
            scope.slots[key] = scope.held(key, x)
        scope.leave(returns)
