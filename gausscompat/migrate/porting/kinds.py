"""How a ported program holds each GAUSS value.

GAUSS has only matrices, and a Python programmer has numbers, vectors and matrices. So each value is given the
narrowest form that holds all that it can be. A vector is 1-D whichever way it lies; its way is known here, and is put
back, as `v[:, None]`, only where it meets a matrix. A wider form holds a narrower value as it is: a `MATRIX` may be
n x 1, and a `COLUMN` may have one element.
"""

from __future__ import annotations

from enum import Enum, IntEnum
from typing import NamedTuple

from gausscompat.migrate.porting.facts import REAL_SHAPES, Saw, Seen


class Form(Enum):
    SCALAR = "a Python or NumPy number"
    COLUMN = "a 1-D array that is n x 1 in GAUSS"
    ROW = "a 1-D array that is 1 x n in GAUSS"
    MATRIX = "a 2-D array"
    TEXT = "a str"
    PROCEDURE = "a function"
    EMPTY = "`{}`, until it is known what is joined to it"
    ANY = "whatever `gausscompat.ported` takes, for which a 1-D array is a column"


class Cell(IntEnum):
    """The type of a number or of an array's elements. A `REAL` is never an int, or storing into it would truncate."""

    BOOL = 0
    WHOLE = 1
    REAL = 2


VECTORS = (Form.COLUMN, Form.ROW)
ARRAYS = (*VECTORS, Form.MATRIX)
NUMBERS = (Form.SCALAR, *ARRAYS)


class Kind(NamedTuple):
    form: Form
    cell: Cell = Cell.REAL
    targets: frozenset[str] = frozenset()  # the procedures that a `PROCEDURE` may be
    may_be_empty: bool = False

    @property
    def transposed(self) -> Kind:
        return self._replace(form={Form.COLUMN: Form.ROW, Form.ROW: Form.COLUMN}.get(self.form, self.form))


SCALAR = Kind(Form.SCALAR)
WHOLE = Kind(Form.SCALAR, Cell.WHOLE)
TRUTH = Kind(Form.SCALAR, Cell.BOOL)
COLUMN = Kind(Form.COLUMN)
ROW = Kind(Form.ROW)
MATRIX = Kind(Form.MATRIX)
TEXT = Kind(Form.TEXT)
EMPTY = Kind(Form.EMPTY, Cell.BOOL, may_be_empty=True)
ANY = Kind(Form.ANY)


def broadcast(*forms: Form) -> Form:
    """The form that holds all of some forms of numbers, which is also that of their sum."""
    wide = set(forms) - {Form.SCALAR}
    return Form.MATRIX if len(wide) > 1 else next(iter(wide), Form.SCALAR)


def join(a: Kind | None, b: Kind) -> Kind:
    """The narrowest kind that holds both."""
    if a is None or a == b:
        return b
    if Form.EMPTY in (a.form, b.form):
        other = b if a.form is Form.EMPTY else a
        if other.form not in NUMBERS:
            return ANY
        return other._replace(form=Form.COLUMN if other.form is Form.SCALAR else other.form, may_be_empty=True)
    if a.form in NUMBERS and b.form in NUMBERS:
        return Kind(broadcast(a.form, b.form), max(a.cell, b.cell), may_be_empty=a.may_be_empty or b.may_be_empty)
    if a.form is b.form is Form.PROCEDURE:
        return Kind(Form.PROCEDURE, targets=a.targets | b.targets)
    return ANY


def observed(seen: Seen) -> Kind:
    """The kind of all that was seen; `ANY` if that is nothing, or more than one plain form can hold."""
    values = seen.saw & (REAL_SHAPES | Saw.EMPTY | Saw.TEXT | Saw.OTHER | Saw.COMPLEX)
    if values == Saw.TEXT:
        return TEXT
    if not values or values & ~REAL_SHAPES:
        return ANY
    return Kind(broadcast(*(Form[str(flag.name)] for flag in values)))
