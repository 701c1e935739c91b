"""From the raw cells of a CSV file or a worksheet to a table, or to a refusal that names the cause."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.formats import cells
from gausscompat.formats.binary import MISSING
from gausscompat.formats.table import DATE, Column, Note, Table, numbered_names

_SAMPLE = 200  # rows, from which the table's width is judged
_SUMMARIES = ("total", "sum", "grand total", "average", "mean")


@dataclass
class Grid:
    """Cells by rows: trimmed text, or in a worksheet also numbers and dates. An empty cell is "".

    `delimiter` is empty for a worksheet, whose rows may be of any length.
    """

    path: Path
    rows: list[list[Any]]
    note: Note
    delimiter: str = ""

    def refuse(self, row: int, cause: str) -> GaussError:
        return GaussError(Fault.READ, f"row {row + 1}: {cause}", subject=str(self.path))

    @cached_property
    def decimal(self) -> str:
        """The file's decimal mark."""
        texts = [cell for cell in chain.from_iterable(self.rows) if type(cell) is str]
        if self.delimiter != ";" and not any("," in text for text in texts):
            return "."
        evidence = cells.decimal_evidence(texts)
        if "." in evidence and "," in evidence:
            raise self._refuse_cell(evidence[","], f"has a decimal comma, but {evidence['.']} has a decimal point")
        if list(evidence) == ["?"]:
            cause = "could have a decimal mark or a thousands mark; save the file with decimal points and commas"
            raise self._refuse_cell(evidence["?"], f"{cause} between fields, and without thousands marks")
        return "," if "," in evidence else "."

    @property
    def has_numbers(self) -> bool:
        return any(cell != "" and not _is_label(cell) for cell in chain.from_iterable(self.rows))

    def _refuse_cell(self, text: str, cause: str) -> GaussError:
        return self.refuse(next(n for n, row in enumerate(self.rows) if text in row), f"{text} {cause}")

    def number(self, cell: Any) -> float | None:
        """None if the cell is neither a number nor missing."""
        if type(cell) is not str:
            return float(cell) if isinstance(cell, int | float) else None
        return MISSING if cells.is_missing(cell) else cells.number(cell, self.decimal)

    def block(self, rows: slice, columns: slice) -> dict[int, list[Any]]:
        """Rows by their numbers, padded to one width. Empty lines of a text file are left out."""
        chosen = {n: self.rows[n][columns] for n in range(len(self.rows))[rows] if self.rows[n] or not self.delimiter}
        width = max(map(len, chosen.values()), default=0)
        if short := next((n + 1 for n, row in chosen.items() if self.delimiter and len(row) < width), None):
            self.note(f"{self.path.name}: row {short} has fewer than {width} fields, and is padded")
        return {n: row + [""] * (width - len(row)) for n, row in chosen.items()}

    def matrix(self, rows: slice, columns: slice) -> Column:
        """A block as it lies, with no header; what is not a number is missing."""
        block = self.block(rows, columns)
        values = [[self.number(cell) for cell in row] for row in block.values()]
        for (n, row), numbers in zip(block.items(), values, strict=True):
            if None in numbers:
                text = row[numbers.index(None)]
                count = sum(row.count(None) for row in values)
                self.note(f"{self.path.name}: {count} cells of text become missing, from '{text}' in row {n + 1} on")
                break
        return np.array([[MISSING if value is None else value for value in row] for row in values], ndmin=2)

    def strings(self, rows: slice, columns: slice) -> Column:
        block = self.block(rows, columns).values()
        return np.array([[_text(cell) for cell in row] for row in block], dtype=object, ndmin=2)

    def table(self) -> Table:
        """The table in the grid, without the titles above it, the remarks below it, and blank rows and columns."""
        body = self._body()
        header = self.rows[body[0]]
        has_header = any(map(_is_label, header)) and (len(body) == 1 or not self._continues(header, self.rows[body[1]]))
        data = body[has_header:]
        if not data:
            raise self.refuse(body[0], "there are names but no data")
        width = max(_extent(self.rows[n]) for n in body)
        for n in data:
            if has_header and _extent(self.rows[n]) > len(header) > 0 and self.delimiter:
                hint = "; are there decimal commas, or unquoted commas in a text?" * (self.delimiter == ",")
                raise self.refuse(n, f"it has {_extent(self.rows[n])} fields, and the header has {len(header)}{hint}")
            if self.delimiter and len(self.rows[n]) < width:
                raise self.refuse(n, f"it has {len(self.rows[n])} fields, and other rows have {width}")
        if has_header and len(data) > 1 and self._is_units(self.rows[data[0]], self.rows[data[1]]):
            self.note(f"{self.path.name}: row {data[0] + 1} has no numbers; if it is not an observation, delete it")
        padded = [row if len(row) >= width else row + [""] * width for row in (self.rows[n] for n in data)]
        labels = [_text(cell) for cell in (header * has_header + [""] * width)[:width]]
        kept = [(label, texts) for label, *texts in zip(labels, *padded, strict=False) if label or _extent(texts)]
        names = [label or name for (label, _), name in zip(kept, numbered_names("X", len(kept)), strict=True)]
        return Table(names, [self._column(name, texts, data) for name, (_, texts) in zip(names, kept, strict=True)])

    def _is_units(self, first: list[Any], second: list[Any]) -> bool:
        has_numbers = [any(np.isfinite(self.number(cell) or np.nan) for cell in row) for row in (first, second)]
        return has_numbers == [False, True] and not any(cell in (0, "0") for cell in first)

    @staticmethod
    def _continues(first: list[Any], second: list[Any]) -> bool:
        """Whether the first row is data: it has numbers, and text only where the second has too."""
        alike = all(_is_label(below) for cell, below in zip(first, second, strict=False) if _is_label(cell))
        return alike and any(cell != "" and not _is_label(cell) for cell in first)

    def _body(self) -> list[int]:
        """The numbers of the header's row and the data's."""
        filled = [n for n, row in enumerate(self.rows) if _extent(row)]
        if not filled:
            raise GaussError(Fault.READ, "it holds no data", subject=str(self.path))
        counts = Counter(len(self.rows[n]) - self.rows[n].count("") for n in filled[:_SAMPLE])
        usual = max(counts, key=lambda count: (counts[count], count))

        def is_remark(n: int) -> bool:
            present = [cell for cell in self.rows[n] if cell != ""]
            return (len(present) == 1 < usual and _is_label(present[0])) or str(present[0]).startswith("# ")

        start = next((k for k, n in enumerate(filled) if not is_remark(n)), 0)
        while usual == 1 and start + 2 < len(filled) and self._is_title(*filled[start : start + 3]):
            start += 1
        body = filled[start:]
        while len(body) > 1 and is_remark(body[-1]):
            body.pop()
        if str(self.rows[body[-1]][0]).lower().rstrip(":") in _SUMMARIES and len(body) > 2:
            raise self.refuse(body[-1], "it looks like a summary and not an observation; delete it or rename it")
        if skipped := [n + 1 for n in filled[:start] + filled[start + len(body) :]]:
            self.note(f"{self.path.name}: titles or remarks are passed over, in row {', '.join(map(str, skipped[:9]))}")
        if blank := body[-1] - body[0] + 1 - len(body):
            self.note(f"{self.path.name}: {blank} blank rows among the data are passed over")
        return body

    def _is_title(self, *numbers: int) -> bool:
        """Above a single column: a label, over the label that heads the numbers."""
        labels = [any(map(_is_label, self.rows[n])) for n in numbers]
        return labels == [True, True, False]

    def _column(self, name: str, texts: list[Any], rows: list[int]) -> Column:
        try:
            if self.decimal == "." and not any("_" in cell for cell in texts if type(cell) is str):
                return np.array(texts, dtype=float)
        except (ValueError, TypeError):
            pass
        numbers = [self.number(cell) for cell in texts]
        others = [(n, cell) for n, cell, number in zip(rows, texts, numbers, strict=True) if number is None]
        if not others:
            return np.array(numbers)
        found = sum(number is not None and number == number for number in numbers)
        spelled = cells.dates({cell for _, cell in others if type(cell) is str}) if not found else {}
        if not found and all(isinstance(cell, date) or cell in spelled for _, cell in others):
            return np.array([cell if isinstance(cell, date) else spelled.get(cell) for cell in texts], dtype=DATE)
        if not found and all(cells.looks_like_date(str(cell)) for _, cell in others):
            self.note(f"{self.path.name}: the order of day and month in the column {name} is not plain, so it is text")
        elif found >= len(others) or not any(_is_label(cell) for _, cell in others):
            n, cell = others[0]
            raise self.refuse(n, f"'{cell}' in the column {name} is not a number or a usual spelling of a missing one")
        return np.array([_text(cell) for cell in texts], dtype=object)


def _extent(row: list[Any]) -> int:
    """The length of a row without the empty cells at its end."""
    return next((n for n in range(len(row), 0, -1) if row[n - 1] != ""), 0)


def _is_label(cell: Any) -> bool:
    return type(cell) is str and not (
        cells.is_missing(cell) or cells.looks_numeric(cell) or cells.looks_like_date(cell)
    )


def _text(cell: Any) -> str:
    if isinstance(cell, datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
