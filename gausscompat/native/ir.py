"""Writes one function of LLVM IR, as text.

Python's operators on `Int`, `Real` and `Flag` emit instructions. A Python `int` or `bool` stands for
one that is known now, and costs no code. Every name in the text is a number of ours, and every
constant is written from its bits, so nothing that a program spells can reach it.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeAlias, TypeVar

from gausscompat.native.guesses import Guess

Size: TypeAlias = "int | Int"
Truth: TypeAlias = "bool | Flag"
Lines: TypeAlias = list[Any]  # of text, and of lists that are filled later

UNROLLED = 16  # the most steps, or elements, that are written out one by one
TYPICAL = 8  # stands for a size that nothing hints at

_INSTRUCTION_NS = 0.15
_CALL_NS = 8.0
_INTRINSICS = {"fabs", "sqrt", "floor", "ceil", "trunc", "copysign"}


class Unsupported(Exception):
    """This cannot be compiled. The text completes "not compiled: ..."."""


class Operand:
    TYPE = ""

    def __init__(self, code: Code, text: str) -> None:
        self.code = code
        self.text = text

    def __str__(self) -> str:
        return f"{self.TYPE} {self.text}"

    def __bool__(self) -> bool:
        raise TypeError("this is not known until the code runs")


_O = TypeVar("_O", bound=Operand)


class Flag(Operand):
    TYPE = "i1"

    def __and__(self, other: Truth) -> Truth:
        if isinstance(other, bool):
            return self if other else False
        return self.code.emit(Flag, f"and {self}, {other.text}")

    def __or__(self, other: Truth) -> Truth:
        if isinstance(other, bool):
            return True if other else self
        return self.code.emit(Flag, f"or {self}, {other.text}")

    def __xor__(self, other: Truth) -> Flag:
        return self.code.emit(Flag, f"xor {self}, {self.code.operand(other).text}")

    __rand__ = __and__
    __ror__ = __or__
    __rxor__ = __xor__


class Int(Operand):
    """`sample` is a likely value, from which costs are estimated."""

    TYPE = "i64"
    sample = TYPICAL

    def _apply(self, instruction: str, other: Size, likely: int) -> Int:
        result = self.code.emit(Int, f"{instruction} {self}, {self.code.operand(other).text}")
        result.sample = likely
        return result

    def __add__(self, other: Size) -> Int:
        return self if other == 0 else self._apply("add", other, self.sample + sample(other))

    def __sub__(self, other: Size) -> Int:
        return self + -other if isinstance(other, int) else self._apply("sub", other, self.sample - other.sample)

    def __rsub__(self, other: int) -> Int:
        return self.code.operand(other) - self

    def __mul__(self, other: Size) -> Size:
        return 0 if other == 0 else self if other == 1 else self._apply("mul", other, self.sample * sample(other))

    def __floordiv__(self, other: Size) -> Int:
        return self if other == 1 else self._apply("sdiv", other, self.sample // (sample(other) or 1))

    def __rfloordiv__(self, other: int) -> Int:
        return self.code.operand(other) // self

    def __mod__(self, other: Size) -> Size:
        return 0 if other == 1 else self._apply("srem", other, sample(other) // 2)

    def __rmod__(self, other: int) -> Size:
        return self.code.operand(other) % self

    def __and__(self, other: Size) -> Int:
        return self._apply("and", other, self.sample)

    def compare(self, relation: str, other: Size) -> Flag:
        return self.code.emit(Flag, f"icmp {relation} {self}, {self.code.operand(other).text}")

    def __lt__(self, other: Size) -> Flag:
        return self.compare("slt", other)

    def __le__(self, other: Size) -> Flag:
        return self.compare("sle", other)

    def __gt__(self, other: Size) -> Flag:
        return self.compare("sgt", other)

    def __ge__(self, other: Size) -> Flag:
        return self.compare("sge", other)

    __radd__ = __add__
    __rmul__ = __mul__


class Real(Operand):
    TYPE = "double"
    literal: float | None = None
    guess: Guess | None = None

    def _apply(self, instruction: str, other: Real | float) -> Real:
        return self.code.emit(Real, f"{instruction} {self}, {self.code.operand(other).text}")

    def __add__(self, other: Real | float) -> Real:
        return self._apply("fadd", other)

    def __sub__(self, other: Real | float) -> Real:
        return self._apply("fsub", other)

    def __mul__(self, other: Real | float) -> Real:
        return self._apply("fmul", other)

    def __truediv__(self, other: Real | float) -> Real:
        return self._apply("fdiv", other)

    def __neg__(self) -> Real:
        return self.code.emit(Real, f"fneg {self}")

    def __abs__(self) -> Real:
        return self.code.call("fabs", self)

    def compare(self, relation: str, other: Real | float) -> Flag:
        """One of LLVM's relations: those that start with `u` also hold for a missing value."""
        return self.code.emit(Flag, f"fcmp {relation} {self}, {self.code.operand(other).text}")

    def __lt__(self, other: Real | float) -> Flag:
        return self.compare("olt", other)

    def __le__(self, other: Real | float) -> Flag:
        return self.compare("ole", other)

    def __gt__(self, other: Real | float) -> Flag:
        return self.compare("ogt", other)

    def __ge__(self, other: Real | float) -> Flag:
        return self.compare("oge", other)

    def missing(self) -> Flag:
        return self.compare("uno", self)

    def present(self) -> Flag:
        return self.compare("ord", self)

    def nonzero(self) -> Flag:
        return self.compare("une", 0.0)

    def truncated(self) -> Int:
        """Only for a number that a guard has shown to fit."""
        whole = self.code.emit(Int, f"fptosi {self} to i64")
        whole.sample = int(self.guess.sample) if self.guess else TYPICAL
        return whole


class Pointer(Operand):
    """The address of 8-byte words."""

    TYPE = "ptr"

    def __add__(self, words: Size) -> Pointer:
        if words == 0:
            return self
        return self.code.emit(Pointer, f"getelementptr i64, {self}, {self.code.operand(words)}")

    def load(self, kind: type[_O]) -> _O:
        return self.code.emit(kind, f"load {kind.TYPE}, {self}")

    def store(self, value: Any) -> None:
        self.code.write(f"store {self.code.operand(value)}, {self}")


class Register(Generic[_O]):
    """A place that can be set more than once. It starts as zero."""

    def __init__(self, code: Code, kind: type[_O]) -> None:
        self._kind = kind
        self._address = code.local(1, zeroed=kind)

    def get(self) -> _O:
        return self._address.load(self._kind)

    def set(self, value: Any) -> None:
        self._address.store(value)


def sample(size: Size) -> int:
    return size if isinstance(size, int) else size.sample


def same(a: Any, b: Any) -> Truth:
    """Whether two sizes, or two pointers, are equal."""
    if a is b or (isinstance(a, int) and isinstance(b, int)):
        return a == b
    code = (b if isinstance(a, int) else a).code
    return code.emit(Flag, f"icmp eq {code.operand(a)}, {code.operand(b).text}")


class Code:
    def __init__(self) -> None:
        self.entry: Lines = []  # runs once, before all else
        self.externals: dict[str, str] = {}  # the C functions that are called, with their declarations
        self.reasons: dict[str, str] = {}  # why the code may give up, with the label for each
        self.effort = 0.0  # the time that the code so far should take, in nanoseconds
        self.size = 0
        self._stack: Lines = []
        self._lines: Lines = []
        self._body = self._lines
        self._trips = 1.0
        self._unplaced: set[str] = set()

    # Values

    def write(self, line: str) -> None:
        self._lines.append(line)
        self.size += 1
        self.effort += _INSTRUCTION_NS * self._trips

    def emit(self, kind: type[_O], instruction: str) -> _O:
        name = f"%v{self.size}"
        self.write(f"{name} = {instruction}")
        return kind(self, name)

    def operand(self, value: Any) -> Any:
        """An operand as it is, and a Python number as a constant."""
        if isinstance(value, Operand):
            return value
        if isinstance(value, bool):
            return Flag(self, str(value).lower())
        if isinstance(value, int):
            whole = Int(self, str(value))
            whole.sample = value
            return whole
        number = Real(self, f"0x{struct.pack('>d', value).hex()}")
        number.literal = value
        number.guess = Guess.of(value)
        return number

    def real(self, value: Size | Truth) -> Real:
        if isinstance(value, int):
            return self.operand(float(value))
        if isinstance(value, Flag):
            return self.emit(Real, f"uitofp {value} to double")
        number = self.emit(Real, f"sitofp {value} to double")
        number.guess = Guess.varying(value.text, value.sample)
        return number

    def select(self, test: Truth, a: Any, b: Any) -> Any:
        if isinstance(test, bool):
            return a if test else b
        a, b = self.operand(a), self.operand(b)
        chosen = self.emit(type(a), f"select {test}, {a}, {b}")
        if isinstance(chosen, Int):
            chosen.sample = max(a.sample, b.sample)
        return chosen

    def call(self, name: str, *args: Real) -> Real:
        """A pure function of C's or SciPy's; `machine` finds it."""
        symbol = f"c.{name}"
        kinds = ["double"] * len(args)
        listed = [str(self.operand(arg)) for arg in args]
        if name in _INTRINSICS:
            symbol = f"llvm.{name}.f64"
        else:
            self.effort += _CALL_NS * self._trips
        if name.startswith("special."):  # Cython's functions take a flag as well
            kinds = [*kinds, "i32"]
            listed = [*listed, "i32 0"]
        self.externals[symbol] = f"declare double @{symbol}({', '.join(kinds)}) nounwind willreturn memory(none)"
        return self.emit(Real, f"call double @{symbol}({', '.join(listed)})")

    def poll(self) -> Flag:
        """Let other threads run, and Python handle signals; whether a handler has not raised an exception."""
        self.externals["py.PyEval_SaveThread"] = "declare ptr @py.PyEval_SaveThread()"
        self.externals["py.PyEval_RestoreThread"] = "declare void @py.PyEval_RestoreThread(ptr)"
        self.externals["py.PyErr_CheckSignals"] = "declare i32 @py.PyErr_CheckSignals()"
        self.write(f"call void @py.PyEval_RestoreThread({self.emit(Pointer, 'call ptr @py.PyEval_SaveThread()')})")
        return self.emit(Flag, f"icmp eq i32 {self.emit(Operand, 'call i32 @py.PyErr_CheckSignals()').text}, 0")

    def local(self, words: int, zeroed: type[Operand] | None = None) -> Pointer:
        """Room on the stack, for numbers or for one value that starts as zero."""
        with self.writing(self._stack):
            address = self.emit(Pointer, f"alloca {zeroed.TYPE if zeroed else f'[{words} x double]'}")
            if zeroed:
                address.store(zeroed(self, "zeroinitializer"))
        return address

    def register(self, value: Any) -> Register[Any]:
        value = self.operand(value)
        made = Register(self, type(value))
        made.set(value)
        return made

    # Order

    def gap(self) -> Lines:
        """A place here at which instructions may be written later."""
        later: Lines = []
        self._lines.append(later)
        return later

    @contextmanager
    def writing(self, lines: Lines) -> Iterator[None]:
        outer = (self._lines, self._trips)
        self._lines = lines
        self._trips = 0.0
        try:
            yield
        finally:
            self._lines, self._trips = outer

    def label(self) -> str:
        self.size += 1
        self._unplaced.add(name := f"b{self.size}")
        return name

    def begin(self, label: str) -> None:
        self._unplaced.discard(label)
        self._lines.append(f"{label}:")

    def jump(self, label: str) -> None:
        self.write(f"br label %{label}")

    def branch(self, test: Truth, yes: str, no: str, likely: bool = False) -> None:
        self.write(f"br {self.operand(test)}, label %{yes}, label %{no}{', !prof !0' * likely}")

    def guard(self, test: Truth, reason: str) -> None:
        """Go on only if the test holds; otherwise the ordinary path takes over."""
        if test is False:
            raise Unsupported(reason)
        if test is not True:
            self.branch(test, onward := self.label(), self.exit(reason), likely=True)
            self.begin(onward)

    def exit(self, reason: str) -> str:
        """The label at which the code gives up for this reason."""
        if reason not in self.reasons:
            self.reasons[reason] = self.label()
        return self.reasons[reason]

    def abandon(self, reason: str) -> None:
        """Give up here, wherever an `Unsupported` left the code."""
        self._trips = 1.0
        self.jump(self.exit(reason))

    @contextmanager
    def when(self, test: Truth, rarely: bool = False) -> Iterator[None]:
        inside = self.label()
        after = self.label()
        self.branch(test ^ True, after, inside, likely=rarely)
        self.begin(inside)
        yield
        self.jump(after)
        self.begin(after)

    def range(self, start: Size, stop: Size, most: int = UNROLLED) -> Iterator[Size]:
        """`for i in code.range(...)` writes its body once for each of up to `most` steps, and else as a loop."""
        if isinstance(start, int) and isinstance(stop, int) and stop - start <= most:
            yield from range(start, stop)
            return
        counter = self.register(start)
        outer = self._trips
        head = self.label()
        body = self.label()
        after = self.label()
        self.jump(head)
        self.begin(head)
        self._trips *= max(sample(stop) - sample(start), 1)
        step = counter.get()
        step.sample = (sample(start) + sample(stop)) // 2
        self.branch(step < stop, body, after)
        self.begin(body)
        yield step
        counter.set(step + 1)
        self.jump(head)
        self._trips = outer
        self.begin(after)

    def text(self, signature: str, fallback: str) -> str:
        """The module. A label that an `Unsupported` left unplaced leads to `fallback`."""
        lines = [*self.externals.values(), f"define {signature} nounwind {{", "entry:"]
        for line in (*self._stack, *self.entry, *self._body):
            lines += [line] if isinstance(line, str) else line
        lines += [f"{label}: br label %{fallback}" for label in sorted(self._unplaced)]
        return "\n".join([*lines, "}", '!0 = !{!"branch_weights", i32 2000, i32 1}'])
