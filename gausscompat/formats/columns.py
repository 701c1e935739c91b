"""Decides what a column of cells holds: numbers, dates or text."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gausscompat.formats import cells
from gausscompat.formats.binary import MISSING
from gausscompat.formats.cells import Cell
from gausscompat.formats.dates import has_day_and_month, looks_like_date, read_dates
from gausscompat.formats.options import ColumnType, ReadOptions
from gausscompat.formats.table import DATE, Column, Details, Note

_WHOLE = re.compile(r"[-+]?\d{1,300}", re.A)
_LEADING_ZERO = re.compile(r"0\d+(?:[EeDd]\d+)?", re.A)
_LIKE_AN_EXPONENT = re.compile(r"\d{3,}[EeDd]\d+", re.A)  # nobody writes a number as 37833E10
_CODE = re.compile(r"(?=.*\d)[A-Za-z\d][\w#*@-]{5,}", re.A)  # such as a CUSIP, an ISIN or a SEDOL
_R_LOGICALS = frozenset(["TRUE", "FALSE", cells.R_MISSING])
_PADDED_MONTH = 2  # digits; 01 is a month or a day more often than an identifier


class Misfit(Exception):
    """A cell that its column cannot hold."""

    def __init__(self, cell: Cell, cause: str) -> None:
        self.cell = cell
        self.cause = cause


@dataclass
class Coded:
    """A column as its distinct cells, and for each row a position among them. A cell is then read only once."""

    distinct: list[Cell]
    codes: NDArray[Any]

    @classmethod
    def of(cls, column: Sequence[Cell]) -> Coded:
        positions: dict[Cell, int] = {}
        codes = [positions.setdefault(cell, len(positions)) for cell in column]
        return cls(list(positions), np.array(codes, dtype=np.intp))

    def spread(self, values: list[Any], dtype: Any) -> Column:
        """The column in which each distinct cell has the given value."""
        return np.array(values, dtype=dtype)[self.codes]

    @cached_property
    def counts(self) -> list[int]:
        return np.bincount(self.codes, minlength=len(self.distinct)).tolist()


def number_in(cell: Cell, decimal: str, missing: tuple[str, ...] = ()) -> float | None:
    """None if the cell is neither a number nor missing."""
    if isinstance(cell, str):
        return MISSING if cells.is_missing(cell) or cell in missing else cells.number(cell, decimal)
    if not isinstance(cell, int | float):
        return None
    return MISSING if cells.text_of(cell) in missing else float(cell)


@dataclass
class ColumnReader:
    """`is_marked` says that the file itself sets this column apart as text."""

    name: str
    coded: Coded
    is_marked: bool
    decimal: str
    options: ReadOptions
    note: Note

    def read(self) -> tuple[Column, Details]:
        match self.options.type_of(self.name):
            case ColumnType.TEXT:
                return self._texts()
            case ColumnType.NUMBER:
                return self._forced_numbers()
            case ColumnType.DATE:
                return self._forced_dates()
        if not self._others:
            return self._numbers_or_identifiers()
        if not self._count_of_numbers:
            return self._dates_or_texts()
        return self._mixture()

    @cached_property
    def _values(self) -> list[float | None]:
        return [number_in(cell, self.decimal, self.options.missing) for cell in self.coded.distinct]

    @cached_property
    def _others(self) -> list[Cell]:
        """The cells that are neither numbers nor missing."""
        return [cell for cell, value in zip(self.coded.distinct, self._values, strict=True) if value is None]

    @cached_property
    def _numerals(self) -> list[str]:
        """The numbers, as they are written."""
        pairs = zip(self.coded.distinct, self._values, strict=True)
        return [cells.text_of(cell) for cell, value in pairs if _is_number(value)]

    @cached_property
    def _count_of_numbers(self) -> int:
        return sum(count for count, value in zip(self.coded.counts, self._values, strict=True) if _is_number(value))

    def _numbers_or_identifiers(self) -> tuple[Column, Details]:
        altered = _altered_as_numbers(self._numerals)
        is_identifier = any(len(numeral) > _PADDED_MONTH for numeral in altered)
        if self.options.keeps_identifiers and (is_identifier or self.is_marked):
            if self._numerals:
                example = max(altered or self._numerals[:1], key=len)
                self.note(f"the column {self.name} stays text, as in '{example}'; for numbers, give its type")
            return self._texts()
        if is_identifier or (altered and self.options.keeps_identifiers):
            example = max(altered, key=len)
            number = cells.text_of(cells.number(example, self.decimal))
            self.note(f"the column {self.name} is read as numbers, so that '{example}' becomes {number}")
        return self.coded.spread(self._values, float), Details()

    def _dates_or_texts(self) -> tuple[Column, Details]:
        if found := self._dates():
            return found
        if all(has_day_and_month(str(cell)) for cell in self._others):
            self.note(f"the order of day and month in the column {self.name} is not plain, so it is text")
        elif all(looks_like_date(str(cell)) for cell in self._others):
            self.note(f"the column {self.name} is text, as '{self._others[0]}' and the rest are not dates of one form")
        elif not self.is_marked and not any(map(cells.is_label, self._others)):
            raise self._stray()
        return self._texts()

    def _mixture(self) -> tuple[Column, Details]:
        """Numbers with a little text among them are more likely a damaged column than a column of text."""
        are_codes = all(isinstance(cell, str) and _CODE.fullmatch(cell) for cell in self._others)
        are_whole = all(numeral.isalnum() for numeral in self._numerals)
        pairs = zip(self.coded.counts, self._values, strict=True)
        is_mostly_text = sum(count for count, value in pairs if value is None) > self._count_of_numbers
        if is_mostly_text and any(map(cells.is_label, self._others)):
            return self._texts()
        if self.is_marked or (are_codes and are_whole):
            self.note(f"the column {self.name} is text, as '{self._others[0]}' is no number")
            return self._texts()
        raise self._stray()

    def _stray(self) -> Misfit:
        cause = "is not a number or a usual spelling of a missing one; mend it, or give the column's type"
        return Misfit(self._others[0], f"in the column {self.name} {cause}")

    def _texts(self) -> tuple[Column, Details]:
        if any(type(cell) is cells.Trimmed for cell in self.coded.distinct):
            self.note(f"the texts of the column {self.name} lose the spaces at their ends")
        texts = [cells.text_of(cell) for cell in self.coded.distinct]
        missing = set(self.options.missing)
        if cells.R_MISSING in texts and not (self.is_marked or missing or self.options.type_of(self.name)):
            if set(texts) <= _R_LOGICALS:
                missing.add(cells.R_MISSING)
            else:
                self.note(f"in the column {self.name}, NA is kept as a text, and is not missing")
        return self.coded.spread(["" if text in missing else text for text in texts], object), Details()

    def _dates(self) -> tuple[Column, Details] | None:
        reading = read_dates([cells.text_of(cell) for cell in self._others if not isinstance(cell, date)])
        if reading is None:
            return None
        if reading.assumption:
            self.note(f"in the column {self.name}, {reading.assumption}")
        if any(isinstance(cell, date) for cell in self._others) and any(map(has_day_and_month, reading.moments)):
            doubt = "the spreadsheet may have swapped day and month in the cells that it took for dates"
            self.note(
                f"the column {self.name} has dates and also texts such as '{next(iter(reading.moments))}'; {doubt}"
            )
        moments = [cell if isinstance(cell, date) else reading.moments.get(cell) for cell in self.coded.distinct]
        return self.coded.spread(moments, DATE), Details(date_format=reading.form)

    def _forced_numbers(self) -> tuple[Column, Details]:
        if self._others:
            self.note(f"text in the column {self.name}, such as '{self._others[0]}', becomes missing")
        return self.coded.spread([MISSING if value is None else value for value in self._values], float), Details()

    def _forced_dates(self) -> tuple[Column, Details]:
        if form := self.options.date_format_of(self.name):
            pairs = zip(self.coded.distinct, self._values, strict=True)
            moments = [self._moment(cell, form) if value == value else None for cell, value in pairs]
            return self.coded.spread(moments, DATE), Details(date_format=form)
        if not self._count_of_numbers and (found := self._dates()):
            return found
        pairs = zip(self.coded.distinct, self._values, strict=True)
        first = next(cell for cell, value in pairs if value == value)
        raise Misfit(first, f"and the other dates of the column {self.name} need a format, as in date:%d/%m/%Y")

    def _moment(self, cell: Cell, form: str) -> date:
        try:
            return cell if isinstance(cell, date) else datetime.strptime(cells.text_of(cell), form)
        except (ValueError, re.error):
            raise Misfit(cell, f"in the column {self.name} is not a date of the form {form}") from None


def _is_number(value: float | None) -> bool:
    return value is not None and value == value


def _altered_as_numbers(numerals: list[str]) -> list[str]:
    """Among whole numbers, those that a double would not give back as they are written."""
    if not all(_WHOLE.fullmatch(numeral) or numeral.isalnum() for numeral in numerals):
        return []
    return [numeral for numeral in numerals if _is_altered(numeral)]


def _is_altered(numeral: str) -> bool:
    if _LEADING_ZERO.fullmatch(numeral) or _LIKE_AN_EXPONENT.fullmatch(numeral):
        return True
    return bool(_WHOLE.fullmatch(numeral)) and abs(int(numeral)) > cells.LARGEST_EXACT
