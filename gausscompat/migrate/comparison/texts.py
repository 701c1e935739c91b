"""The comparison of two texts or two matrices: how many numbers are equal, and where the others are."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gausscompat.migrate.comparison.alignment import Floats, align, are_equal, unit_against
from gausscompat.migrate.comparison.printed import Number, numbers_in

_STORED_DIGITS = 1e-7  # a binary record has no last digit, so it is held to the eight that GAUSS prints
_ROUNDING_NOISE = 1e-13  # of a column's largest value: what stands for zero after a subtraction
_CHARACTER_CELL = 1e-200  # a smaller number is text, packed into a cell
_MOST_CELLS_LISTED = 1000
_WORD = re.compile(r"\b[A-Za-z]\w*")


class Place(NamedTuple):
    """A number in its line."""

    number: Number
    text: str

    @property
    def parts(self) -> tuple[str, str, str]:
        """What is before the number, the number, and what is after it."""
        start, end = self.number.start, self.number.end
        return self.text[:start], self.text[start:end], self.text[end:].rstrip()


class Difference(NamedTuple):
    recorded: Place
    found: Place | None  # None if the new text has nothing in its place
    where: str

    @property
    def relative(self) -> float:
        if not self.found or not self.recorded.number.value:
            return math.inf
        size = abs(self.found.number.value / self.recorded.number.value - 1)
        return math.inf if math.isnan(size) else size


@dataclass
class Comparison:
    numbers: int = 0  # in the record
    equal: int = 0
    absent: int = 0  # of the record's numbers, those with no counterpart
    shared_labels: int = 0  # the different labels and headings that both texts have
    differences: list[Difference] = field(default_factory=list)
    agreeing: list[Number] = field(default_factory=list)  # the equal numbers of a text
    surplus: list[Place] = field(default_factory=list)  # new numbers that the record lacks


def compare_texts(record: str, new: str, tolerance: float = 0.0) -> Comparison:
    record_lines = record.split("\n")
    new_lines = new.split("\n")
    recorded = numbers_in(record_lines)
    found = numbers_in(new_lines)
    pairs = align(recorded, found, tolerance)
    _pair_gaps(pairs, len(recorded), len(found))
    verdicts = are_equal(
        np.array([recorded[i].value for i in pairs]),
        np.array([unit_against(recorded[i], found[j]) for i, j in pairs.items()]),
        np.array([found[j].value for j in pairs.values()]),
        tolerance,
    )
    is_equal = dict(zip(pairs, verdicts.tolist(), strict=True))
    result = Comparison(len(recorded), int(verdicts.sum()), len(recorded) - len(pairs))
    result.shared_labels = len(_labels(recorded) & _labels(found))
    for i, number in enumerate(recorded):
        if is_equal.get(i):
            result.agreeing.append(number)
            continue
        other = Place(found[pairs[i]], new_lines[found[pairs[i]].line]) if i in pairs else None
        place = Place(number, record_lines[number.line])
        if other and _are_unrelated(place, other):
            del pairs[i]
            other = None
            result.absent += 1
        result.differences.append(Difference(place, other, f"line {number.line + 1}"))
    used = set(pairs.values())
    result.surplus = [Place(number, new_lines[number.line]) for j, number in enumerate(found) if j not in used]
    return result


def _are_unrelated(a: Place, b: Place) -> bool:
    """Unequal numbers under other headings, in lines with other words, only happen to lie opposite each other."""
    return a.number.heading != b.number.heading and _WORD.findall(a.text) != _WORD.findall(b.text)


def _labels(numbers: list[Number]) -> set[str]:
    return {words for number in numbers for words in (number.label, number.heading)}


def _pair_gaps(pairs: dict[int, int], record_count: int, new_count: int) -> None:
    """Where the alignment skipped as many numbers on one side as on the other, they stand for each other."""
    last_i = last_j = -1
    for i, j in [*sorted(pairs.items()), (record_count, new_count)]:
        if i - last_i == j - last_j:
            pairs.update(zip(range(last_i + 1, i), range(last_j + 1, j), strict=True))
        last_i, last_j = i, j


def compare_matrices(record: Floats, new: Floats, tolerance: float = 0.0) -> Comparison:
    """Cell by cell. Rows that only one of them has are absent or surplus; other columns make all cells absent."""
    rows = min(len(record), len(new)) if record.shape[1] == new.shape[1] else 0
    result = Comparison(record.size, absent=record[rows:].size)
    if rows:
        size = np.abs(np.nan_to_num(record[:rows], nan=0.0, posinf=0.0, neginf=0.0))
        units = np.maximum(_STORED_DIGITS * size, _ROUNDING_NOISE * size.max(axis=0))
        units[(size > 0) & (size < _CHARACTER_CELL)] = 0
        verdicts = are_equal(record[:rows], units, new[:rows], tolerance)
        result.equal = int(verdicts.sum())
        for row, column in np.argwhere(~verdicts)[:_MOST_CELLS_LISTED].tolist():
            where = f"row {row + 1}, column {column + 1}"
            result.differences.append(Difference(_cell(record, row, column), _cell(new, row, column), where))
    if result.absent:
        result.differences.append(Difference(_cell(record, rows, 0), None, f"row {rows + 1}, column 1"))
    if new[rows:].size:
        result.surplus.append(_cell(new, rows, 0))
    return result


def _cell(matrix: Floats, row: int, column: int) -> Place:
    value = float(matrix[row, column])
    text = "." if math.isnan(value) else f"{value:.10g}"
    return Place(Number(value, 0.0, "", row, 0, len(text), column, ""), text)
