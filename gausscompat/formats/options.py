"""What a caller can say about a table's file, where the file itself leaves room for doubt."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum

from gausscompat.errors import Fault, GaussError


class Header(Enum):
    GUESS = "guess"  # the first row below any titles, unless it looks like data
    FIRST = "first"  # that row, whatever it looks like, as in GAUSS's `loadd`


class ColumnType(Enum):
    NUMBER = "number"
    TEXT = "text"
    DATE = "date"


@dataclass(frozen=True)
class ReadOptions:
    """Rows are counted from 1, as the lines of the file or the rows of the sheet."""

    header: Header | int = Header.GUESS  # or the row of the names, which is 0 if there is none
    first_row: int | None = None
    last_row: int | None = None
    sheet: int | str | None = None
    encoding: str | None = None
    delimiter: str = ""  # empty to detect it
    quote: str = '"'
    missing: tuple[str, ...] = ()  # further spellings of a missing value
    types: Mapping[str, ColumnType] = field(default_factory=dict)  # by name, in any letter case
    date_formats: Mapping[str, str] = field(default_factory=dict)  # as for `strptime`
    choose: Callable[[list[str]], list[int]] | None = None  # from the names, the positions of the columns to read
    keeps_identifiers: bool = True  # or else digits are a number however they are written, as in GAUSS

    def chosen(self, names: list[str]) -> list[int]:
        known = {name.lower() for name in names}
        for name in self.types:
            if name.lower() not in known:
                detail = f"a type is given for this column, and the columns are {', '.join(names[:20])}"
                raise GaussError(Fault.ARGUMENT, detail, subject=name)
        return self.choose(names) if self.choose else list(range(len(names)))

    def type_of(self, name: str) -> ColumnType | None:
        return next((kind for given, kind in self.types.items() if given.lower() == name.lower()), None)

    def date_format_of(self, name: str) -> str:
        return next((form for given, form in self.date_formats.items() if given.lower() == name.lower()), "")


DEFAULTS = ReadOptions()


def given_options(
    types: Mapping[str, str], sheet: int | str | None, header: int | None, encoding: str | None
) -> ReadOptions:
    """From what a user gives `convert` or `read_table`, with types such as "date:%d/%m/%Y". Raises ValueError."""
    kinds = {}
    date_formats = {}
    for name, text in types.items():
        word, _, form = str(text).partition(":")
        if word not in [kind.value for kind in ColumnType] or (form and word != ColumnType.DATE.value):
            raise ValueError(f"the type of {name} must be number, text, date or date:FORMAT, not {text!r}")
        kinds[name] = ColumnType(word)
        date_formats[name] = form
    if header is not None and (type(header) is not int or header < 0):
        raise ValueError(f"the header must be the number of a row, from 1, or 0 if there is none, not {header!r}")
    if encoding is not None:
        try:
            "a".encode(encoding)
        except LookupError:
            raise ValueError(f"{encoding!r} is not a known encoding, such as utf-8, cp1252 or shift_jis") from None
    row = Header.GUESS if header is None else header
    return ReadOptions(header=row, sheet=sheet, encoding=encoding, types=kinds, date_formats=date_formats)
