"""A kernel's formulas with their arithmetic fused into machine code, for very many observations.

NumPy still evaluates exp, ln and the like, so the formulas are cut into stages at those calls.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from gausscompat.autodiff import formulas, terms
from gausscompat.autodiff.machine import VECTOR, WIDTH, can_compile, compiled
from gausscompat.autodiff.terms import Formula, Primitive, Program, Term, ancestry
from gausscompat.runtime.values import Array

LEAST_WORK = 12_000_000  # arithmetic steps in one pass
_FLAGS = f"<{WIDTH} x i1>"


def _test(relation: str) -> str:
    return f"{{0}}.is = fcmp {relation} {VECTOR} {{1}}, {{2}}\n{{0}} = uitofp {_FLAGS} {{0}}.is to {VECTOR}"


# {0} is the result, and {1} to {3} are the arguments.
_INSTRUCTIONS: dict[Primitive | None, str] = {
    terms.ADD: f"{{0}} = fadd {VECTOR} {{1}}, {{2}}",
    terms.SUBTRACT: f"{{0}} = fsub {VECTOR} {{1}}, {{2}}",
    terms.MULTIPLY: f"{{0}} = fmul {VECTOR} {{1}}, {{2}}",
    terms.DIVIDE: f"{{0}} = fdiv {VECTOR} {{1}}, {{2}}",
    terms.NEGATE: f"{{0}} = fneg {VECTOR} {{1}}",
    formulas.absolute: f"{{0}} = call {VECTOR} @llvm.fabs.v{WIDTH}f64({VECTOR} {{1}})",
    formulas.less: _test("olt"),
    formulas.at_most: _test("ole"),
    formulas.choose: f"{{0}}.is = fcmp une {VECTOR} {{1}}, zeroinitializer\n"
    f"{{0}} = select {_FLAGS} {{0}}.is, {VECTOR} {{2}}, {VECTOR} {{3}}",
}


def is_worthwhile(results: Sequence[Formula], rows: int) -> bool:
    """Whether a fit over so many rows would repay the compiling, if this machine allows it."""
    steps = sum(term.primitive in _INSTRUCTIONS for term in ancestry(_expanded(results)))
    return steps * rows >= LEAST_WORK and can_compile()


class Fused:
    """Like a `Program`, for blocks of up to `rows` rows. The `uniform` inputs are the same in all of them."""

    def __init__(self, inputs: Sequence[Term], uniform: Sequence[Term], results: Sequence[Formula], rows: int) -> None:
        results = _expanded(results)
        stage = _stages(results, set(inputs) - set(uniform))
        varying = {*inputs, *stage} - set(uniform)
        calls = [term for term in stage if stage[term] % 2]
        passed_on = [
            arg
            for term in stage
            for arg in term.args
            if stage[term] % 2 or (type(arg) is Term and stage.get(arg) != stage[term])
        ]
        self._slots = {formula: n for n, formula in enumerate(dict.fromkeys([*passed_on, *calls, *results]))}
        self._constants = [formula for formula in self._slots if formula not in varying]
        self._uniform = Program(uniform, self._constants)
        self._inputs = [(n, self._slots[term]) for n, term in enumerate(inputs) if term in varying & self._slots.keys()]
        self._results = [self._slots[formula] for formula in results]
        self._pitch = rows + 5 * WIDTH  # so that the slots do not compete for the same lines of the cache
        store = np.ones(len(self._slots) * self._pitch + WIDTH)
        self._scratch = store[-store.ctypes.data // 8 % WIDTH :][: len(store) - WIDTH].reshape(-1, self._pitch)
        self._stages = [[term for term in stage if stage[term] == n] for n in range(max(stage.values(), default=0) + 1)]
        self._run = compiled(self._text())
        self._address = self._scratch.ctypes.data

    def start(self, uniform: Sequence[Any]) -> None:
        for formula, value in zip(self._constants, self._uniform(uniform), strict=True):
            self._scratch[self._slots[formula]] = value

    def __call__(self, inputs: Sequence[Any], count: int) -> list[Array]:
        """The results last until the next call."""
        scratch = self._scratch[:, :count]
        slots = self._slots
        for n, slot in self._inputs:
            scratch[slot] = inputs[n]
        for n, stage in enumerate(self._stages):
            if stage and not n % 2:
                self._run(self._address, count, n)
            for term in stage if n % 2 else ():
                assert term.primitive
                evaluate = term.primitive.evaluate
                args = [scratch[slots[arg]] for arg in term.args]
                if isinstance(evaluate, np.ufunc):
                    evaluate(*args, out=scratch[slots[term]])
                else:
                    scratch[slots[term]] = evaluate(*args)
        return [scratch[slot] for slot in self._results]

    def _text(self) -> str:
        numbers = [n for n, stage in enumerate(self._stages) if stage and not n % 2]
        cases = " ".join(f"i64 {n}, label %stage{n}" for n in numbers)
        return "\n".join([
            f"declare {VECTOR} @llvm.fabs.v{WIDTH}f64({VECTOR})",
            "define void @run(ptr %scratch, i64 %count, i64 %stage) {",
            f"entry:\nswitch i64 %stage, label %done [{cases}]",
            *(line for n in numbers for line in self._loop(n)),
            "done:\nret void\n}",
        ])  # fmt: skip

    def _loop(self, n: int) -> list[str]:
        """One stage. It may run past `count` to the end of a vector, where the scratch has room."""
        lines = [
            f"stage{n}:\n%t{n} = phi i64 [0, %entry], [%t{n}.next, %stage{n}]",
            f"%row{n} = getelementptr double, ptr %scratch, i64 %t{n}",
        ]
        names: dict[Formula, str] = {}

        def address(term: Term) -> str:
            names[term] = f"%v{n}.{len(names)}"
            offset = self._slots.get(term, 0) * self._pitch
            base = "%scratch" if term in self._constants else f"%row{n}"  # one vector of a constant is enough
            lines.append(f"{names[term]}.at = getelementptr double, ptr {base}, i64 {offset}")
            return f"{names[term]}.at"

        def operand(arg: Formula) -> str:
            if type(arg) is not Term:
                return "<" + ", ".join([f"double 0x{struct.pack('>d', arg).hex()}"] * WIDTH) + ">"
            if arg not in names:
                place = address(arg)
                lines.append(f"{names[arg]} = load {VECTOR}, ptr {place}, align 8")
            return names[arg]

        for term in self._stages[n]:
            operands = [operand(arg) for arg in term.args]
            place = address(term)
            lines.append(_INSTRUCTIONS[term.primitive].format(names[term], *operands))
            if term in self._slots:
                lines.append(f"store {VECTOR} {names[term]}, ptr {place}, align 8")
        return [
            *lines,
            f"%t{n}.next = add i64 %t{n}, {WIDTH}\n%more{n} = icmp slt i64 %t{n}.next, %count",
            f"br i1 %more{n}, label %stage{n}, label %done",
        ]


def _stages(results: Sequence[Formula], varying: set[Term]) -> dict[Term, int]:
    """When each step that depends on those inputs is taken: in an even stage by machine code, or an odd one by NumPy.

    Arithmetic is put off until it is needed, so that few columns are kept between stages.
    """
    stage: dict[Term, int] = {}
    for term in ancestry(results, varying):
        if any(arg in varying or arg in stage for arg in term.args):
            earliest = max(stage.get(arg, 0) for arg in term.args)
            stage[term] = earliest + (earliest % 2 == (term.primitive in _INSTRUCTIONS))
    last = max(stage.values(), default=0) + 1 & ~1
    latest: dict[Formula, int] = {}
    for term in reversed(stage):
        if not stage[term] % 2:
            stage[term] = latest.get(term, last)
        for arg in term.args:
            latest[arg] = min(latest.get(arg, last), stage[term] & ~1)
    return stage


def _expanded(results: Sequence[Formula]) -> list[Formula]:
    """The formulas, with each primitive that is mostly arithmetic spelled out."""
    spelled: dict[Formula, Formula] = {}
    for term in ancestry(results):
        if term.primitive:
            spelled[term] = formulas.EXPANSIONS.get(term.primitive, term.primitive)(
                *(spelled.get(arg, arg) for arg in term.args)
            )
    return [spelled.get(formula, formula) for formula in results]
