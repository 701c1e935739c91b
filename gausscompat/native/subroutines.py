"""A procedure as a function of its own, specialised on a signature and shared by all the calls that have it.

The signature is what is known of the arguments, and of the globals that the procedure reads and the loop changes.
What is not known of them is passed. Which globals it reads is learnt as it is translated: if one turns up that was
not passed, the pass is stale, and the next one passes it.

The function returns a status, and leaves its results in an array of the caller's. A result that is not small is
copied into a buffer of the call's, since the function's own buffers serve every call.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from gausscompat.native.blocks import Block, Cells, Matrix, dense, is_small
from gausscompat.native.flow import SET, Key, Slot, Slots
from gausscompat.native.guesses import Guess
from gausscompat.native.ir import UNROLLED, Subroutine
from gausscompat.native.matrices import Builder
from gausscompat.native.operands import Int, Operand, Pointer, Real, Size, sample
from gausscompat.native.scope import Scope
from gausscompat.native.variables import DETERMINANT, TRAP, Source

PASSED_BACK = (DETERMINANT, TRAP)  # the only globals that a subroutine may assign

_FEW_SAMPLE = 2 * UNROLLED  # sizes on either side of this get different code, so they count in the signature


@dataclass
class _Instance:
    subroutine: Subroutine
    shapes: list[tuple[Size, Size]]  # of the results, and then of the globals that are passed back
    uses: list[tuple[Key, bool]]
    overhead: float
    weighted: float


class Subroutines:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._code = scope.code
        self._instances: dict[Hashable, _Instance | None] = {}

    def call(self, function: Any, args: list[Any], write: Callable[[int, list[Any]], list[Any]]) -> list[Any] | None:
        """The results of a call; None if it must be inlined. `write` translates the body, for given parameters."""
        scope = self._scope
        code = self._code
        uses = dict(scope.plan.outer_uses[function])
        assigned = [key for key, assigns in uses.items() if assigns]
        slots = {key: scope.slots[key] for key in uses if key in scope.slots}
        slots.update({key: Slot(scope.read_key(key), SET) for key in assigned})
        args = [code.settled(x) if isinstance(x, Matrix) else x for x in args]
        passed: list[Operand] = []
        values = [*args, *(part for slot in slots.values() for part in (slot.state, slot.value))]
        signature = (function, tuple(slots), tuple(self._describe(x, passed) for x in values))
        if signature not in self._instances:
            try:
                self._instances[signature] = self._write(hash(signature), args, slots, assigned, write)
            finally:
                scope.plan.stale |= self._has_missed(function, uses)
        instance = self._instances[signature]
        if instance is None:
            return None
        scope.uses += instance.uses
        code.overhead += instance.overhead
        code.weighted += instance.weighted * code.repeats
        results = self._enter(instance, passed)
        for key in reversed(assigned):
            scope.store(key, Slot(results.pop(), SET))
        return results

    def _has_missed(self, function: Any, expected: dict[Key, bool]) -> bool:
        """Whether the procedure proved to assign to another global, or to read one that should have been passed."""
        scope = self._scope
        for key, assigns in scope.plan.outer_uses[function].items():
            if assigns != expected.get(key) and (assigns or key in scope.slots or key in scope.hidden):
                return True
        return False

    # A value is described, and made a parameter, by visiting its operands in the same order.

    def _describe(self, x: Any, passed: list[Operand]) -> Hashable:
        """What is known of a value. Its operands are added to those that are `passed`."""
        if isinstance(x, Cells):
            return x.rows, x.cols, tuple(self._describe(cell, passed) for cell in x.cells)
        if isinstance(x, Block):
            fields = x.fields[:3] if x.is_dense else x.fields
            is_long = tuple(sample(size) > _FEW_SAMPLE for size in (x.rows, x.cols))
            return x.volatile, is_long, tuple(self._describe(field, passed) for field in fields)
        if not isinstance(x, Operand):
            return x
        passed.append(x)
        return self._known(x)

    def _known(self, x: Operand) -> Hashable:
        """The pointer to a procedure, or the small whole number, that a value is taken to be."""
        origin = self._scope.origins.get(x.text)
        if origin and self._scope.variables.procedure(self._scope.variables.get(origin)):
            return origin
        guess = x.guess if isinstance(x, Real) else None
        if guess and guess.fixed and guess.sample.is_integer() and abs(guess.sample) <= UNROLLED:
            return guess.sample, guess.sources
        return None

    def _parameter(self, x: Any, own: list[Operand]) -> Any:
        if isinstance(x, Cells):
            return Cells(x.rows, x.cols, [self._parameter(cell, own) for cell in x.cells])
        if isinstance(x, Block):
            fields = [self._parameter(field, own) for field in (x.fields[:3] if x.is_dense else x.fields)]
            return replace(dense(*fields) if x.is_dense else Block(*fields), volatile=x.volatile)
        if not isinstance(x, Operand):
            return x
        own.append(parameter := self._code.parameter(type(x)))
        known = self._known(x)
        if isinstance(parameter, Int) and isinstance(x, Int):
            parameter.sample = x.sample
        elif isinstance(known, Source):
            self._scope.origins[parameter.text] = known
        elif isinstance(parameter, Real) and isinstance(x, Real) and x.guess:
            parameter.guess = x.guess if known else Guess.varying(parameter.text, x.guess.sample)
        return parameter

    def _write(
        self, number: int, args: list[Any], slots: Slots, assigned: list[Key], write: Callable[..., list[Any]]
    ) -> _Instance | None:
        scope = self._scope
        code = self._code
        before = (code.overhead, code.weighted, code.repeats)
        code.overhead = code.weighted = 0.0
        code.repeats = 1
        first_use = len(scope.uses)
        try:
            with code.apart() as function:
                own: list[Operand] = [array := code.parameter(Pointer)]
                parameters = [self._parameter(x, own) for x in args]
                inner = {
                    key: Slot(state=self._parameter(slot.state, own), value=self._parameter(slot.value, own))
                    for key, slot in slots.items()
                }
                with scope.subroutine(inner):
                    results = write(number, parameters) + [scope.read_key(key) for key in assigned]
                if not all(isinstance(x, Matrix) for x in results):
                    return None
                shapes = [(x.rows, x.cols) for x in results]
                for x, words in zip(results, _places(array, shapes), strict=True):
                    _put(code, x, words)
                code.write("ret i64 0")
                code.finish(code.gather_exits())
            uses = list(dict.fromkeys(scope.uses[first_use:]))
            return _Instance(code.define(function, Int, own), shapes, uses, code.overhead, code.weighted)
        finally:
            code.overhead, code.weighted, code.repeats = before

    def _enter(self, instance: _Instance, passed: list[Operand]) -> list[Matrix]:
        code = self._code
        array = code.local(1 + sum(_words(*shape) for shape in instance.shapes))
        places = list(_places(array, instance.shapes))
        buffers = [None if is_small(*shape) else code.buffer() for shape in instance.shapes]
        for words, buffer in zip(places, buffers, strict=True):
            if buffer:
                words.store(buffer.record)
        code.pass_on(code.enter(instance.subroutine, array, *passed))
        results: list[Matrix] = []
        for (rows, cols), words, buffer in zip(instance.shapes, places, buffers, strict=True):
            if buffer:
                data = buffer.record.load(Pointer)
                results.append(replace(dense(_size(rows, words + 1), _size(cols, words + 2), data), buffer=buffer))
            else:
                results.append(code.settled(dense(rows, cols, words)))
        return results


# A small result takes a word for each element. Any other takes its buffer's record, its rows and its columns.


def _words(rows: Size, cols: Size) -> int:
    return sample(rows) * sample(cols) if is_small(rows, cols) else 3


def _places(array: Pointer, shapes: list[tuple[Size, Size]]) -> Iterator[Pointer]:
    offset = 0
    for shape in shapes:
        yield array + offset
        offset += _words(*shape)


def _put(code: Builder, x: Matrix, words: Pointer) -> None:
    if is_small(x.rows, x.cols):
        code.fill(dense(x.rows, x.cols, words), x)
    else:
        code.fill(code.reserve(words.load(Pointer), x.rows, x.cols), x)
        (words + 1).store(x.rows)
        (words + 2).store(x.cols)


def _size(within: Size, word: Pointer) -> Size:
    if isinstance(within, int):
        return within
    size = word.load(Int)
    size.sample = within.sample
    return size
