"""Lets compiled code call Python for any built-in or operator that it has no code for.

A step that gives up is done again by the ordinary path, so a call-back must leave nothing behind. Built-ins with
other effects are not called back. The trap flag and the determinant are passed like arguments, and random numbers
are drawn from a look-ahead of the stream, which is advanced only for the steps that finish. What a step prints is
held back until it has finished.

The exchange takes place in the arena's call-back record: the fields of `_Field`, and then three words for each
argument or result. The shapes of results are predicted from a profile, and checked here.
"""

from __future__ import annotations

import struct
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import cache, partial
from typing import Any

import numpy as np

from gausscompat.functions.random.streams import Streams, shared_lcg, stream
from gausscompat.lowered.helpers import Op, Ws, parts_of
from gausscompat.lowered.operators import BY_HELPER
from gausscompat.native.arena import BUFFERS, CALLBACK, WORD, Arena, Header, address_of
from gausscompat.native.blocks import Block, Matrix, dense, is_scalar, scalar
from gausscompat.native.ir import UNROLLED, Unsupported
from gausscompat.native.matrices import DRAWS, Builder
from gausscompat.native.operands import Int, Pointer, Real, Size, same
from gausscompat.native.profiles import Profile, Side, is_plain
from gausscompat.native.variables import Source, Variables
from gausscompat.runtime.calls import spread
from gausscompat.runtime.effects import Effect
from gausscompat.runtime.helper_tables import builtin_of
from gausscompat.runtime.values import Value, collapse, shape_of

CALLED_BACK = "a call-back fails"  # `Answerer.failure` then says why
MISPREDICTED = "a built-in returns a matrix of another size"

_ALLOWED = Effect.CLOCK | Effect.RANDOM | Effect.SETS_DETL | Effect.READS_SETTINGS
_PRINT = -1  # in place of a site's number: the step has finished, so print what it has held back
_MOST_HELD = 1 << 16  # numbers that one step may print
_MOST_LOOKAHEAD = 1 << 16  # numbers, after which the finished steps' draws are taken from the stream
_RESULT = struct.Struct("3q")
_INTEGER = struct.Struct("q")


class _Field(IntEnum):
    SITE = 0
    HAS_SUCCEEDED = auto()
    TRAP = auto()
    DETERMINANT = auto()
    DRAWN = auto()
    DRAWN_FROM_LCG = auto()
    VALUES = auto()


_MOST_VALUES = (BUFFERS - CALLBACK - _Field.VALUES) // 3


@cache
def effects_allowed(helper: str) -> Effect | None:
    """A helper's effects, if it can be called back."""
    if helper == Ws.DIVIDE:
        return Effect.SETS_DETL
    if helper in BY_HELPER or helper in (Op.SEQUENCE, Op.AS_ELEMENTS):
        return Effect.NONE
    found = builtin_of(helper)
    if not found or found.returns == 0 or found.needs_dynargs or found.effects & ~_ALLOWED:
        return None
    if (found.needs_workspace and not found.effects) or any("Function" in str(p.annotation) for p in found.parameters):
        return None
    return found.effects


@dataclass(eq=False)
class Site:
    """One call. An argument with a `Source` is read by Python itself, and the others are passed in the record."""

    helper: str
    effects: Effect
    sources: list[Source | None]
    profile: Profile
    predicted: list[list[Side | None]]
    options: dict[str, Any] | None = None  # of a print
    results: Any = None  # kept alive here, as compiled code reads them where they lie


def call_back(
    code: Builder, sites: list[Site], site: Site, operands: list[Any], trap: Real | None, determinant: Real | None
) -> tuple[list[Matrix], Real | None]:
    """Write a call. Returns its results, and the determinant that it leaves."""
    if max(len(operands), len(site.predicted)) > _MOST_VALUES:
        raise Unsupported("it passes too many values")
    passed = [None if source else _in_arena(code, x) for source, x in zip(site.sources, operands, strict=True)]
    record = code.arena + CALLBACK
    fields: dict[int, Any] = {_Field.SITE: float(len(sites)), _Field.TRAP: trap, _Field.DETERMINANT: determinant}
    if Effect.RANDOM in site.effects:
        fields[_Field.DRAWN] = code.real(code.drawn.get())
        fields[_Field.DRAWN_FROM_LCG] = code.real(code.drawn_from_lcg.get())
    for n, words in enumerate(passed):
        fields.update(enumerate(words or (), _Field.VALUES + 3 * n))
    for place, value in fields.items():
        if value is not None:
            (record + int(place)).store(value)
    sites.append(site)
    _ask(code)
    if Effect.RANDOM in site.effects:
        code.drawn.set((record + _Field.DRAWN).load(Real).truncated())
        code.drawn_from_lcg.set((record + _Field.DRAWN_FROM_LCG).load(Real).truncated())
    results = [_result(code, record + (_Field.VALUES + 3 * n), site, n, operands) for n in range(len(site.predicted))]
    return results, None if determinant is None else (record + _Field.DETERMINANT).load(Real)


def print_held(code: Builder) -> None:
    """Write what follows a finished step."""
    with code.when((code.arena + Header.HELD_FOR).load(Int) > 0):
        (code.arena + Header.HELD_FOR).store(0)
        (code.arena + (CALLBACK + _Field.SITE)).store(float(_PRINT))
        _ask(code)


def _ask(code: Builder) -> None:
    answer = code.invoke("py.PyObject_CallNoArgs", Pointer, code.parameter(Pointer, "%answerer"))
    code.guard(answer.is_set(), CALLED_BACK)
    code.invoke("py.Py_DecRef", None, answer)
    code.guard(same((code.arena + (CALLBACK + _Field.HAS_SUCCEEDED)).load(Int), 1), CALLED_BACK)


def predictions(profile: Profile, count: int, operands: list[Any]) -> list[list[Side | None]]:
    """For each result and axis, the most useful of the rules that have always held."""

    def best(rules: set[Side]) -> Side | None:
        lengths = [rule for rule in rules if isinstance(rule, int) and rule <= UNROLLED]
        copied = sorted(rule for rule in rules if isinstance(rule, tuple) and isinstance(operands[rule[0]], Matrix))
        varying = [rule for rule in copied if isinstance(_length(operands, rule), Int)]
        choices: list[Any] = lengths if lengths == [1] else [*varying, *lengths, *copied]
        return choices[0] if choices else None

    if profile.sides is None:
        return [[None, None] for _ in range(count)]
    return [[best(rules) for rules in result] for result in profile.sides]


def _length(operands: list[Any], side: Side) -> Size:
    if isinstance(side, int):
        return side
    argument, axis = side
    return operands[argument].cols if axis else operands[argument].rows


def _in_arena(code: Builder, x: Matrix) -> list[Real]:
    """The words that pass a matrix: its rows, its columns and its place; or no rows, and a scalar's value."""
    if is_scalar(x):
        return [code.operand(0.0), code.operand(0.0), x.at(0, 0)]
    if not (isinstance(x, Block) and x.buffer and x.is_dense and not x.volatile):
        x = code.fill(code.reserve(code.buffer().record, x.rows, x.cols), x)
    address, base = (code.emit(Int, f"ptrtoint {pointer} to i64") for pointer in (x.data, code.arena))
    return [code.real(x.rows), code.real(x.cols), code.real((address - base) // WORD)]


def _result(code: Builder, words: Pointer, site: Site, number: int, operands: list[Any]) -> Matrix:
    if site.predicted[number] == [1, 1]:
        return scalar(words.load(Real))
    sizes: list[Size] = []
    for axis, side in enumerate(site.predicted[number]):
        if side is None:
            sizes.append(length := (words + (1 + axis)).load(Int))
            if site.profile.samples:
                length.sample = site.profile.samples[number][axis]
        else:
            sizes.append(_length(operands, side))
    return code.settled(dense(sizes[0], sizes[1], words.load(Pointer)))


class Answerer:
    """What compiled code calls. An exception that escapes, such as Ctrl-C's, ends the run and is raised again."""

    def __init__(self, sites: list[Site], functions: list[Any], arena: Arena) -> None:
        self._sites = sites
        self._functions = functions
        self._arena = arena
        self.variables: Any = None
        self.failure = ""
        self._held: list[Callable[[], None]] = []
        self._held_numbers = 0

    def __call__(self) -> None:
        number = int(self._arena.words.item(CALLBACK))
        self.failure = self._print() if number == _PRINT else self._answer(self._sites[number], self._functions[number])
        _INTEGER.pack_into(self._arena.bytes, WORD * (CALLBACK + _Field.HAS_SUCCEEDED), not self.failure)

    def release(self) -> None:
        self.variables = None
        self._held.clear()
        self._held_numbers = 0
        for site in self._sites:
            site.results = None

    def _answer(self, site: Site, function: Any) -> str:
        """Why the call has failed; empty if it has not."""
        words = self._arena.words
        fields = words[CALLBACK : CALLBACK + _Field.VALUES + 3 * len(site.sources)].tolist()
        args = []
        at = _Field.VALUES.value
        for source in site.sources:
            if source:
                args.append(self.variables.get(source))
            elif not fields[at]:
                args.append(fields[at + 2])
            else:
                rows, cols, start = map(int, fields[at : at + 3])
                args.append(collapse(words[start : start + rows * cols].reshape(rows, cols)))
            at += 3
        if site.options is not None:
            return self._hold(function, args, site.options)
        try:
            results = self._with_effects(site, function, args, fields) if site.effects else function(*args)
        except _TooFarAhead:
            return DRAWS
        except Exception:  # the ordinary path will meet it again, and explain it
            return f"{parts_of(site.helper)[1]} fails"
        return self._deliver(site, args, spread(results))

    def _hold(self, function: Any, items: list[Value], options: dict[str, Any]) -> str:
        if not all(is_plain(item) or type(item) is str for item in items):
            return "it prints what is neither a real matrix nor a string"
        self._held_numbers += 1 + sum(getattr(item, "size", 1) for item in items)
        if self._held_numbers > _MOST_HELD:
            return "it prints much in one step"
        self._held.append(partial(function, *map(copy, items), **options))
        if len(self._held) == 1:
            _INTEGER.pack_into(self._arena.bytes, WORD * Header.HELD_FOR, 1)
        return ""

    def _print(self) -> str:
        held = self._held
        self._held = []
        self._held_numbers = 0
        for show in held:
            show()
        return ""

    def _deliver(self, site: Site, args: list[Value], results: tuple[Value, ...]) -> str:
        """Write the results into the record, or say why not."""
        if len(results) != len(site.predicted) or not all(map(is_plain, results)):
            return f"{parts_of(site.helper)[1]} returns what is not a real matrix"
        kept = []
        at = CALLBACK + _Field.VALUES
        for value, sides in zip(results, site.predicted, strict=True):
            shape = shape_of(value)
            for length, side in zip(shape, sides, strict=True):
                if side is not None and length != (side if isinstance(side, int) else shape_of(args[side[0]])[side[1]]):
                    site.profile.observe(args, results)
                    return MISPREDICTED
            if sides == [1, 1]:
                self._arena.words[at] = value
            else:
                kept.append(array := np.ascontiguousarray(value))
                _RESULT.pack_into(self._arena.bytes, WORD * at, address_of(array), *shape)
            at += 3
        site.results = kept
        return ""

    def _with_effects(self, site: Site, function: Any, args: list[Value], fields: list[float]) -> Any:
        if not site.effects & ~Effect.CLOCK:
            return function(*args)
        variables: Variables = self.variables
        ws = variables.ws
        before = (ws.trap, vars(ws.factorizer).copy())
        ws.trap = int(fields[_Field.TRAP])
        if Effect.SETS_DETL in site.effects:
            ws.factorizer.remember(fields[_Field.DETERMINANT])
        try:
            result = self._drawing(function, args, fields) if Effect.RANDOM in site.effects else function(*args)
            if Effect.SETS_DETL in site.effects:
                self._arena.words[CALLBACK + _Field.DETERMINANT] = float(ws.factorizer.determinant)
            return result
        finally:
            ws.trap = before[0]
            vars(ws.factorizer).update(before[1])

    def _drawing(self, function: Any, args: list[Value], fields: list[float]) -> Any:
        """Call a function with look-aheads in place of the workspace's streams."""
        finished = self._arena.words[Header.DRAWN : Header.DRAWN_FROM_LCG + 1].view(np.int64)
        if max(finished.tolist()) > _MOST_LOOKAHEAD:
            raise _TooFarAhead
        ws = self.variables.ws
        main = stream(ws)
        streams = ws.state(Streams)
        lcg = shared_lcg(ws)
        before = (streams.sfmt, lcg)
        ahead: dict[int, Any] = {_Field.DRAWN: main.lookahead(int(fields[_Field.DRAWN]))}
        if main is lcg:
            streams.lcg = ahead[_Field.DRAWN]
        else:
            streams.sfmt = ahead[_Field.DRAWN]
            streams.lcg = ahead[_Field.DRAWN_FROM_LCG] = lcg.lookahead(int(fields[_Field.DRAWN_FROM_LCG]))
        try:
            return function(*args)
        finally:
            streams.sfmt, streams.lcg = before
            for field, twin in ahead.items():
                self._arena.words[CALLBACK + field] += twin.used


class _TooFarAhead(Exception):
    pass
