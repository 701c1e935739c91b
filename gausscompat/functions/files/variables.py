"""Choosing the variables of a data set by name or number, and listing them."""

from __future__ import annotations

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.files.datasets import Handles, OpenDataset, column_numbers, find_dataset
from gausscompat.functions.text.numerals import c_format
from gausscompat.functions.text.words import words
from gausscompat.runtime.paths import with_extension
from gausscompat.runtime.registry import builtin, setting
from gausscompat.runtime.values import (
    Array,
    Value,
    as_float,
    as_real,
    character_vector,
    error_code,
    is_unset,
    string_array,
    unpack,
)
from gausscompat.runtime.workspace import Workspace

_LISTED_WIDTH = 12


@builtin
def getname(ws: Workspace, name: str) -> Array:
    """The names of a data set's columns, as a character vector."""
    return character_vector(find_dataset(ws, name).names)


def _labelled(selection: Value, names: list[str]) -> tuple[Array, Array]:
    columns = column_numbers(selection, names)
    return character_vector(names[n] for n in columns), np.array(columns) + 1


def _selection_code(ws: Workspace, error: GaussError) -> float:
    return ws.trapped(1 if error.fault is Fault.FILE_NOT_FOUND else 2, error)


@builtin
def indices(ws: Workspace, name: str, selection: Value) -> tuple[Value, Value]:
    """The names and the column numbers of a data set's variables, chosen by either; error codes under `trap 1`."""
    try:
        return _labelled(selection, find_dataset(ws, name).names)
    except GaussError as error:
        return (_selection_code(ws, error),) * 2


@builtin
def indices2(ws: Workspace, name: str, first: Value, others: Value) -> tuple[Value, Value, Value, Value]:
    """The names and numbers of one variable (0 for the last) and of some others (0 for all the rest)."""
    try:
        names = find_dataset(ws, name).names
        label, number = _labelled(float(len(names)) if is_unset(first) else first, names)
        if is_unset(others):
            others = np.setdiff1d(np.arange(1.0, len(names) + 1), number).reshape(-1, 1)
        labels, numbers = _labelled(others, names)
    except GaussError as error:
        return (_selection_code(ws, error),) * 4
    if len(number) > 1:
        return (ws.trapped(3, GaussError(Fault.ARGUMENT, f"one variable must come first, not {len(number)}")),) * 4
    if number[0] in numbers:
        detail = "the first variable is also among the others"
        return (ws.trapped(4, GaussError(Fault.ARGUMENT, detail, subject=unpack(label.item(0)))),) * 4
    return label, number, labels, numbers


def _named(names: list[str], wanted: Value, numbers: Value) -> tuple[Value, Value]:
    """Columns chosen by their names, or else by their numbers; error code 2 for a bad name, and 3 a bad number."""
    by_name = not is_unset(wanted)
    try:
        columns = column_numbers(wanted if by_name else numbers, names)
    except GaussError as error:
        if error.fault not in (Fault.UNDEFINED, Fault.INDEX):
            raise
        return "", error_code(2 if by_name else 3)
    return string_array(names[n] for n in columns), np.array(columns) + 1


@builtin
def indicesf(ws: Workspace, handle: int, names: Value, numbers: Value) -> tuple[Value, Value]:
    """The names and numbers of an open data set's variables, chosen by either; the numbers may be an error code."""
    opened = ws.state(Handles).get(handle)
    return _named(opened.dataset.names, names, numbers) if isinstance(opened, OpenDataset) else ("", error_code(1))


@builtin
def indicesfn(ws: Workspace, name: str, names: Value, numbers: Value) -> tuple[Value, Value]:
    """As `indicesf`, for a data set by its name."""
    if not ws.files.find(with_extension(name, ".dat")):
        return "", error_code(1)
    return _named(find_dataset(ws, name).names, names, numbers)


def _listed_rows(ws: Workspace, count: int) -> range:
    """The rows, from 0, that `__range` chooses. A 0 stands for either end."""
    ends = np.append(as_real(setting(ws, "__range")).ravel(), [0.0, 0.0])[:2]
    first = ends[0] or 1
    last = ends[1] or count
    if count and not 1 <= first <= last:
        raise GaussError(Fault.RANGE, f"__range asks for rows {first:g} to {last:g}")
    return range(int(min(first, count + 1)) - 1, int(min(last, count)))


@builtin
def datalist(ws: Workspace, line: str) -> None:
    """`datalist name variables`: print a data set's rows, under `__range`, `__miss` and `__prec`."""
    if not words(line):
        raise GaussError(Fault.OPERAND_MISSING, "datalist needs the name of a data set")
    name, *wanted = words(line)
    dataset = find_dataset(ws, name)
    columns = column_numbers(string_array(wanted) if wanted else 0.0, dataset.names)
    chosen = _listed_rows(ws, dataset.rows)
    drops_missing = as_float(setting(ws, "__miss")) != 0
    field = (_LISTED_WIDTH, as_float(setting(ws, "__prec")))

    def write_row(label: object, cells: list[str]) -> None:
        ws.console.write(" ".join([f"{label:>6}", *(cell.rjust(_LISTED_WIDTH) for cell in cells)]) + "\n")

    def cell(x: float, column: int) -> str:
        return c_format("%*.*f", [x], [field], ws.formats.missing) if dataset.numeric[column] else unpack(x)

    write_row("Row", [dataset.names[column] for column in columns])
    for number, row in zip(chosen, dataset.read(chosen.start, len(chosen))[:, columns], strict=True):
        if not (drops_missing and np.isnan(row).any()):
            write_row(number + 1, [cell(x, column) for x, column in zip(row.tolist(), columns, strict=True)])
