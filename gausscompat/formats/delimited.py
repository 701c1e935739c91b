"""CSV files, and their kin with semicolons, tabs, bars or spaces."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import numpy as np

from gausscompat.encoding import decode_file, to_bytes
from gausscompat.errors import Fault, GaussError
from gausscompat.formats import cells
from gausscompat.formats.binary import damaged
from gausscompat.formats.grids import Grid
from gausscompat.formats.table import Column, Note, Table
from gausscompat.formats.writing import replacing

_DECLARED = re.compile(r'"?sep=(.)"?\n', re.I)
_SAMPLE = 200
_FORMULA_STARTS = ("=", "+", "-", "@", "\t")


def read_grid(path: Path, note: Note, delimiter: str = "", quote: str = '"') -> Grid:
    """The file's cells. If no delimiter is given, it is the one that parts the lines most evenly."""
    text = decode_file(path.read_bytes()).rstrip("\0")
    if "\0" in text:
        raise damaged(path, "it is not a text file")
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]
        delimiter = delimiter or declared[1]
    delimiter = delimiter or _delimiter(text, quote)
    rows: list[list[str]] = []
    try:
        for row in _records(text, delimiter, quote):
            rows.append([cells.clean(cell) for cell in row])
    except csv.Error as error:
        raise GaussError(
            Fault.READ, f"row {len(rows) + 1}: a quote is not closed ({error})", subject=str(path)
        ) from None
    return Grid(path, [[] if row == [""] else row for row in rows], note, delimiter)


def _records(text: str, delimiter: str, quote: str) -> Iterable[list[str]]:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    elif quote in text:  # spaces after a closing quote are only padding
        text = re.sub(rf"(?m)(?<={re.escape(quote)}) +(?={re.escape(delimiter)}|$)", "", text)
    return csv.reader(io.StringIO(text), delimiter=delimiter, quotechar=quote, skipinitialspace=True, strict=True)


def _delimiter(text: str, quote: str) -> str:
    """Commas may be decimal marks, so any other delimiter that does as well is preferred."""
    sample = "".join(islice(io.StringIO(text), _SAMPLE))

    def evenness(delimiter: str) -> int:
        widths: Counter[int] = Counter()
        try:
            for row in _records(sample, delimiter, quote):
                widths[len(row)] += 1
        except csv.Error:
            pass
        return max((count for width, count in widths.items() if width > 1), default=0)

    best = max("\t;|,", key=evenness)
    lines = [line.split() for line in sample.splitlines() if line.strip()]
    if 2 * evenness(best) >= len(lines) or evenness(best) > 1:
        return best
    return " " if lines and len(lines[-1]) > 1 and any(map(cells.looks_numeric, lines[-1])) else ","


def inert(text: str) -> str:
    """Text that a spreadsheet opening the file will not take for a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) and not cells.looks_numeric(text) and len(text) > 1 else text


def texts(column: Column) -> list[str]:
    """Each cell as text, with numbers in full; a missing one is empty."""
    if column.dtype == object:
        return list(column)
    if column.dtype.kind == "M":
        return ["" if text == "NaT" else text for text in np.datetime_as_string(column, "auto")]
    return ["" if value != value else repr(value).removesuffix(".0") for value in column.tolist()]


def write_delimited(path: Path, table: Table, delimiter: str) -> None:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(map(inert, table.names))
    # A row of nothing but empty fields would be read back as a blank line.
    rows = zip(*map(texts, table.columns), strict=True)
    writer.writerows(map(inert, row) if any(row) else ["NA"] * len(row) for row in rows)
    with replacing(path) as file:
        file.write(to_bytes(text.getvalue()))
