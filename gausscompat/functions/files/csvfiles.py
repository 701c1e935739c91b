"""Blocks of CSV files, by the positions of their rows and columns."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from gausscompat.encoding import to_bytes
from gausscompat.errors import Fault, GaussError
from gausscompat.formats.writing import replacing
from gausscompat.runtime.registry import Real, builtin
from gausscompat.runtime.values import Array
from gausscompat.runtime.workspace import Workspace

if TYPE_CHECKING:
    from gausscompat.formats.options import ReadOptions


def _span(ends: Array | None) -> slice:
    """A first row or column, and perhaps a last; 0 or -1 is the end."""
    if ends is None:
        return slice(None)
    if ends.size not in (1, 2) or not 1 <= ends.flat[0] < math.inf:
        raise GaussError(Fault.RANGE, "a range is a first position, from 1, and perhaps a last")
    has_last = ends.size == 2 and 0 < ends.flat[1] < math.inf
    return slice(int(ends.flat[0]) - 1, int(ends.flat[1]) if has_last else None)


def _options(delimiter: str, quote: str) -> ReadOptions:
    from gausscompat.formats.options import ReadOptions

    if len(delimiter) > 1 or len(quote) != 1 or delimiter == quote or "\n" in delimiter + quote:
        raise GaussError(Fault.ARGUMENT, "the delimiter and the quote are two different characters")
    return ReadOptions(delimiter=delimiter, quote=quote)


@builtin("csvReadM")
def csv_read_m(
    ws: Workspace,
    name: str,
    rows: Real | None = None,
    columns: Real | None = None,
    delimiter: str = "",
    quote: str = '"',
) -> Array:
    """A block of a CSV file as a matrix; text becomes missing."""
    from gausscompat.formats import bulk, delimited

    path = ws.files.require(name)
    options = _options(delimiter, quote)
    block = (_span(rows), _span(columns))
    matrix = bulk.read_block(path, ws.note, options, *block)
    return delimited.read_grid(path, ws.note, options).matrix(*block) if matrix is None else matrix


@builtin("csvReadSA")
def csv_read_sa(
    ws: Workspace,
    name: str,
    rows: Real | None = None,
    columns: Real | None = None,
    delimiter: str = "",
    quote: str = '"',
) -> Array:
    """A block of a CSV file as a string array."""
    from gausscompat.formats.delimited import read_grid

    grid = read_grid(ws.files.require(name), ws.note, _options(delimiter, quote))
    return grid.strings(_span(rows), _span(columns))


@builtin("csvWriteM")
def csv_write_m(
    ws: Workspace, x: Real, name: str, delimiter: str = ",", digits: int = 15, append: bool = False, newline: str = "\n"
) -> float:
    """Write a matrix as a CSV file, or add it to one; 0 on success."""
    if digits < 0:
        raise GaussError(Fault.RANGE, f"{digits} digits are asked for")
    lines = (delimiter.join("." if v != v else f"{v:.{min(digits, 17)}g}" for v in row) + newline for row in x.tolist())
    path = ws.files.destination(name)
    with path.open("ab") if append else replacing(path) as file:
        file.write(to_bytes("".join(lines)))
    return 0.0
