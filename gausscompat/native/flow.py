"""What each variable holds at a point in compiled code, and how that passes to where paths meet."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeAlias

from gausscompat.native.guesses import Guess
from gausscompat.native.ir import Int, Pointer, Real, Register, Size, Truth, same, sample
from gausscompat.native.matrices import Block, Builder, Cells, Matrix, guess_at, is_scalar, is_small
from gausscompat.native.variables import Source

UNSET, SET, EMPTY = 0, 1, 2  # an unset variable keeps whatever the ordinary path last gave it


class Key(NamedTuple):
    """A variable. `calls` is None for a global, and else the calls that lead to its procedure."""

    calls: tuple[int, ...] | None
    name: str


class Slot(NamedTuple):
    """A variable's value, which counts only if its `state` is SET. A `Source` stands for a struct."""

    value: Matrix | Source | None = None
    state: Size = UNSET
    room: Size = 0  # the elements that fit where it lies, if it was appended to
    durable: bool = False  # it may be the value from the start of the step, which must be recoverable
    carried: bool = False  # it may come from an earlier step of a loop


Slots: TypeAlias = dict[Key, Slot]
NOTHING = Slot()


class Kind(NamedTuple):
    """What all the values at a place share: a shape, in which None varies, and whether there always is one."""

    shape: tuple[int | None, int | None] | None
    certain: bool

    @staticmethod
    def of(slot: Slot) -> Kind:
        if not isinstance(x := slot.value, Cells | Block):
            return Kind(None, False)
        rows, cols = (size if isinstance(size, int) else None for size in (x.rows, x.cols))
        return Kind((rows, cols), slot.state == SET)

    def widened(self, other: Kind) -> Kind:
        a, b = self.shape or other.shape, other.shape or self.shape
        shape = a and b and (a[0] if a[0] == b[0] else None, a[1] if a[1] == b[1] else None)
        return Kind(shape, self.certain and other.certain)


def is_listed(shape: tuple[Any, Any], patched: bool) -> bool:
    """Whether a variable is held as `Cells`. One whose elements are assigned to lies in memory."""
    return shape == (1, 1) or (is_small(*shape) and not patched)


class Home:
    """The registers in which a variable crosses from one block of code to another."""

    def __init__(self, code: Builder, kind: Kind, patched: bool) -> None:
        self._code = code
        self.kind = kind
        self._state = Register(code, Int)
        self._listed = bool(kind.shape and is_listed(kind.shape, patched))
        self._fields: list[Register[Any]] = []
        if kind.shape:
            rows, cols = kind.shape
            types = [Real] * (rows * cols) if self._listed and rows and cols else [Pointer] + [Int] * 5
            self._fields = [Register(code, each) for each in types]
        self._buffers: list[Pointer] = []

    def get(self, like: Iterable[Slot], looping: bool = False) -> Slot:
        """The value here, where the slots that it is `like` have come."""
        like = list(like)
        state = SET if self.kind.certain else self._state.get()
        flags = any(slot.durable for slot in like), looping or any(slot.carried for slot in like)
        if not self.kind.shape:
            return Slot(None, state, 0, *flags)
        (rows, cols) = self.kind.shape
        fields = [field.get() for field in self._fields]
        known = [slot.value for slot in like if isinstance(slot.value, Cells | Block)]
        if self._listed and rows and cols:
            if known and is_scalar(known[0]):
                fields[0].guess = Guess.varying(fields[0].text, guess_at(known[0].at(0, 0)).sample)
            return Slot(Cells(rows, cols, fields), state, 0, *flags)
        data, some_rows, some_cols, row_step, col_step, room = fields
        if known:
            some_rows.sample = max(sample(x.rows) for x in known)
            some_cols.sample = max(sample(x.cols) for x in known)
        return Slot(Block(rows or some_rows, cols or some_cols, data, row_step, col_step, True), state, room, *flags)

    def prepare(self, slot: Slot, kept: bool = False) -> list[Any]:
        """What `set` needs. A value that is `kept` for the next step moves out of buffers that the step reuses."""
        x = slot.value
        if not isinstance(x, Cells | Block) or self.kind.widened(Kind.of(slot)) != self.kind:
            return [UNSET if x is not None else slot.state]
        if self._listed:
            return [slot.state, *(x.at(i, j) for i, j in self._code.places(x.rows, x.cols))]
        if kept:
            x = self._keep(x, slot)
        elif isinstance(x, Cells):
            x = self._code.copy(x)
        assert isinstance(x, Block)
        return [slot.state, x.data, x.rows, x.cols, x.row_step, x.col_step, slot.room]

    def set(self, prepared: list[Any]) -> None:
        for field, value in zip([self._state, *self._fields], prepared, strict=False):
            field.set(value)

    def _keep(self, x: Matrix, slot: Slot) -> Block:
        """Copy into whichever of two buffers is not in use, unless the value is here already or has its own room."""
        code = self._code
        self._buffers = self._buffers or [code.buffer(), code.buffer()]
        here = [field.get() for field in self._fields[:5]]
        stays: Truth = False
        if isinstance(x, Block):
            stays = True
            for old, new in zip(here, (x.data, x.rows, x.cols, x.row_step, x.col_step), strict=True):
                stays = stays & same(old, new)
            stays = stays | (slot.room > 0)
        origin = (x.data, x.row_step, x.col_step) if isinstance(x, Block) else (here[0], 0, 0)
        data, row_step, col_step = map(code.register, origin)
        effort = code.effort
        with code.when(same(slot.state, SET) & (stays ^ True)):
            first, second = self._buffers
            copy = code.reserve(code.select(same(first.load(Pointer), here[0]), second, first), x.rows, x.cols)
            code.fill(copy, x.at)
            for field, value in zip((data, row_step, col_step), (copy.data, x.cols, 1), strict=True):
                field.set(value)
        if slot.carried:
            code.effort = effort  # it has most likely stayed
        return Block(x.rows, x.cols, data.get(), row_step.get(), col_step.get())


class Join:
    """A place where paths meet, none of them coming back from a later step."""

    def __init__(self, code: Builder) -> None:
        self._code = code
        self.paths: list[tuple[str, Slots]] = []

    def label(self, slots: Slots) -> str:
        """Where to jump to come here."""
        self.paths.append((self._code.label(), dict(slots)))
        return self.paths[-1][0]

    def close(self, is_patched: Callable[[Key], bool]) -> Slots | None:
        """Go on from here, with these variables; None if no path leads here."""
        code = self._code
        if not self.paths:
            return None
        keys = {key: None for _, slots in self.paths for key in slots}
        arriving = {key: [slots.get(key, NOTHING) for _, slots in self.paths] for key in keys}
        homes = {}
        for key, each in arriving.items():
            if any(slot is not each[0] for slot in each):
                kind = Kind.of(each[0])
                for slot in each[1:]:
                    kind = kind.widened(Kind.of(slot))
                homes[key] = Home(code, kind, is_patched(key))
        after = code.label()
        for label, slots in self.paths:
            code.begin(label)
            for key, home in homes.items():
                home.set(home.prepare(slots.get(key, NOTHING)))
            code.jump(after)
        code.begin(after)
        return {key: homes[key].get(each) if key in homes else each[0] for key, each in arriving.items()}
