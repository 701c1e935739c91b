"""Decides when a loop is compiled, and when its machine code runs.

A loop is compiled once it has cost half of what compiling it will, or is sure to repay that. Costs are
estimated from counts and never from a clock, so a program takes the same path, and gives the same
digits, every time.
"""

from __future__ import annotations

import ast
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from operator import length_hint
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from gausscompat.errors import Span
from gausscompat.lowered.marks import COMPILED
from gausscompat.native.trees import most_cost
from gausscompat.native.variables import Source, Variables
from gausscompat.runtime.calls import extent
from gausscompat.runtime.cpython import writes_locals
from gausscompat.runtime.values import Value
from gausscompat.runtime.workspace import Workspace

if TYPE_CHECKING:
    from gausscompat.native.kernel import Kernel, Outcome
    from gausscompat.native.ports import Unstable

_FIRST_LOOK, _FIRST_PAUSE = 500, 1  # steps; the second is for a steady loop
_MOST_KERNELS = 6
_MOST_REFUSALS = 8
_LOADING_NS, _COMPILING_NS, _INSTRUCTION_NS, _PAIR_NS = 25e6, 5e6, 15e3, 2.0  # LLVM's time is quadratic
_ALLOWANCE_NS = 1e6
_MOST_CREDIT_NS = 1e8


class Counter:
    """The values of a `for` counter, of which machine code may use some up."""

    __slots__ = ("_left", "count", "first", "stride", "values")

    def __init__(self, start: Value, stop: Value, step: Value) -> None:
        self.first, self.stride, self.count = first, stride, count = extent(start, stop, step)
        if first.is_integer() and stride.is_integer():
            self._left = iter(range(int(first), int(first) + count * int(stride), int(stride)))
            self.values: Any = map(float, self._left)
        else:
            self._left = iter(range(count))
            self.values = (first + n * stride for n in self._left)

    @property
    def position(self) -> int:
        """The number of values before the current one."""
        return self.count - length_hint(self._left) - 1

    def advance(self, steps: int) -> float:
        next(islice(self._left, steps - 1, steps - 1), None)
        return next(self.values)


class Accelerator:
    """A workspace's loops and the trees of its procedures. If `eager`, it compiles every loop at once."""

    def __init__(self) -> None:
        self.eager = self.is_steady = False
        self.loops: list[Loop] = []
        self.cut_loops: list[Span] = []  # those that lowering has made into jumps
        self.procedures: WeakKeyDictionary[Any, ast.FunctionDef] = WeakKeyDictionary()
        self.has_compiled = False
        self._reported: dict[Loop, str] = {}

    @contextmanager
    def steady(self) -> Iterator[None]:
        """Within this, which steps run in machine code does not depend on the work done before, or on the process.

        Machine code rounds differently, so tasks that may go to any worker compile their loops at once.
        """
        before = self.is_steady
        self.is_steady = True
        for loop in self.loops:
            loop.restart()
        try:
            yield
        finally:
            self.is_steady = before

    @property
    def is_prompt(self) -> bool:
        """Whether a loop is compiled without waiting to see if that pays."""
        return self.eager or self.is_steady

    def report(self) -> list[str]:
        """A line for each loop that has run since the last report."""
        cause = "the loop cannot be compiled: it holds a label or a gosub, or is nested very deeply"
        lines = [f"speed: {span.place}: {cause}" for span in self.cut_loops]
        self.cut_loops = []
        for loop in self.loops:
            if (line := loop.summary()) and self._reported.get(loop) != line:
                lines.append(line)
                self._reported[loop] = line
        return lines


class Loop:
    """Each step on the ordinary path counts `wait` down, and calls `run` if it is below 0."""

    def __init__(self, node: ast.While | ast.For, span: Span, ws: Workspace) -> None:
        self._node = node
        self._span = span
        self._ws = ws
        self._accelerator = ws.state(Accelerator)
        self.wait = self._waited = 0 if self._accelerator.eager else _FIRST_LOOK
        self.kernels: list[Kernel] = []
        self._draft: Kernel | None = None  # translated, and not yet worth compiling
        self._unstable: Unstable = set()
        self._missed = False
        self._refusals = 0
        self._credit = _ALLOWANCE_NS
        self._rest = _FIRST_LOOK
        self._ordinary_steps = self.native_steps = self._steps_when_compiled = 0
        self._reason = "it does too little work"

    def run(self, counter: Counter | None = None) -> bool:
        """Go on in machine code from the top of the body, if possible. Returns whether the loop has ended."""
        frame = sys._getframe(1)
        self._ordinary_steps += self._waited - self.wait
        self.wait = self._waited = 0
        if frame.f_globals is not self._ws.variables:  # a copy of the procedure, run on other kinds of value
            self._pause(_FIRST_LOOK)
            return False
        if not writes_locals():
            self._reason = "this Python cannot assign a running procedure's locals"
            self._pause(sys.maxsize)
            return False
        variables = Variables(frame, self._ws)
        try:
            place = (counter.position, counter.count, counter.first + 0.0, counter.stride) if counter else (0, 0, 0, 0)
            kernel = self._choose(variables, place[1] - place[0])
            if not kernel:
                return False
            outcome = kernel.run(variables, *place)
            if counter and outcome.steps and outcome.reason:
                assert isinstance(self._node, ast.For) and isinstance(self._node.target, ast.Name)
                variables.set(Source(True, self._node.target.id), counter.advance(outcome.steps))
        finally:
            variables.close()
        self._account(outcome)
        return not outcome.reason

    def restart(self) -> None:
        """Forget how the loop has fared, unless it plainly cannot be compiled."""
        if self.kernels or self._refusals < _MOST_REFUSALS:
            self._ordinary_steps += self._waited - self.wait
            self._credit = _ALLOWANCE_NS
            self._rest = _FIRST_PAUSE
            self._pause(0)

    def summary(self) -> str | None:
        ordinary = self._ordinary_steps + self._waited - self.wait
        if not ordinary and not self.native_steps:
            return None
        place = f"speed: {self._span.place}: the loop"
        if not self.kernels:
            return f"{place} took {ordinary:,} steps and was not compiled: {self._reason}"
        line = f"{place} took {self.native_steps:,} of {self.native_steps + ordinary:,} steps in machine code"
        return f"{line}; it left that when {self._reason}" if self._reason else line

    def _pause(self, steps: float) -> None:
        self.wait = self._waited = int(steps)

    def _give_way(self, reason: str) -> None:
        """Leave the loop to the ordinary path, for longer each time."""
        self._reason = reason
        self._rest = self._rest * 4
        self._pause(0 if self._accelerator.eager else self._rest)

    def _choose(self, variables: Variables, steps_left: int) -> Kernel | None:
        for kernel in self.kernels:
            if kernel.accepts(variables):
                self._missed = False
                return kernel
        # A loop's first step often sees shapes that no other does, so one miss counts for nothing.
        self._missed = not self._missed and not self._accelerator.is_prompt
        if self._missed or self._is_slight(variables, steps_left):
            return None
        from gausscompat.native.ir import Unsupported

        try:
            return self._compile(variables, steps_left)
        except Unsupported as reason:
            self._refusals += 1
            self._give_way(str(reason))
        except Exception as error:  # as where memory may not be executed: the program can run all the same
            if self._accelerator.eager:
                raise
            self._give_way(f"the compiler failed with {type(error).__name__}: {error}")
            self._refusals = _MOST_REFUSALS
            self._pause(sys.maxsize)
        return None

    def _is_slight(self, variables: Variables, steps_left: int) -> bool:
        """Whether the loop has plainly done too little to be worth even translating. If so, it waits."""
        if self._accelerator.is_prompt or self._draft or self.kernels:
            return False
        due = _COMPILING_NS / most_cost(self._node, variables) - self._ordinary_steps
        if due > steps_left:
            self._pause(due)
        return due > steps_left

    def _compile(self, variables: Variables, steps_left: int) -> Kernel | None:
        from gausscompat.native.ir import Unsupported
        from gausscompat.native.kernel import Kernel
        from gausscompat.native.translator import translate

        accelerator = self._accelerator
        draft = self._draft
        if len(self.kernels) == _MOST_KERNELS:
            raise Unsupported("its variables keep changing shape")
        if not draft or not draft.accepts(variables):
            for kernel in [*self.kernels, draft] if draft else self.kernels:
                kernel.learn(variables, self._unstable)
            translation = translate(self._node, accelerator.procedures, variables, self._unstable)
            draft = self._draft = Kernel(translation, self._ws)
        size = draft.translation.size
        price = _COMPILING_NS + (_INSTRUCTION_NS + _PAIR_NS * size) * size
        price += 0 if accelerator.has_compiled else _LOADING_NS
        needed = price / draft.translation.saving
        due = needed / 2 - (self._ordinary_steps - self._steps_when_compiled)
        if due > 0 and steps_left < needed and not accelerator.is_prompt:
            self._pause(due)
            return None
        draft.compile()
        self.kernels.append(draft)
        accelerator.has_compiled = True
        COMPILED.put(self._node, note=True)
        self._draft = None
        self._steps_when_compiled = self._ordinary_steps
        self._reason = ""
        return draft if draft.accepts(variables) else None

    def _account(self, outcome: Outcome) -> None:
        self.native_steps += outcome.steps
        self._ordinary_steps -= not outcome.reason
        self._reason = outcome.reason or self._reason
        self._credit = min(self._credit + outcome.gain, _MOST_CREDIT_NS)
        if self._credit < 0:
            self._credit = _ALLOWANCE_NS
            self._give_way(outcome.reason or "its runs were too short to gain")
