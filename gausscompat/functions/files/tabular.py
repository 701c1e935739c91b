"""Whole tables in any format, by the names of their columns: `loadd`, `saved` and their kin."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from gausscompat.errors import Fault, GaussError, unsupported
from gausscompat.formats.datasets import create_dataset, is_dataset, open_dataset
from gausscompat.formats.matrices import is_matrix_file, read_matrix
from gausscompat.formats.table import Table as NamedColumns
from gausscompat.formats.table import extended_names, numbered_names
from gausscompat.functions.files.datasets import column_numbers
from gausscompat.runtime.paths import with_extension
from gausscompat.runtime.registry import Cells, Strings, builtin
from gausscompat.runtime.values import Array, as_real, string_array
from gausscompat.runtime.workspace import Workspace

_TERM = re.compile(r"\s*([-+]?)\s*(\.|\w+)\s*")


def _find(ws: Workspace, name: str) -> Path:
    if "://" in name:
        raise unsupported(name, "data are not downloaded; save the file and give its name")
    return ws.files.require(with_extension(name, ".dat"))


def _read(ws: Workspace, path: Path) -> NamedColumns:
    from gausscompat.formats.dispatch import read_gdat, read_table

    return read_gdat(path, labelled=False) if path.suffix.lower() == ".gdat" else read_table(path, ws.note)


def _selected(selection: str, names: list[str]) -> list[int]:
    """The columns of a list such as "a + b" or ". - c"."""
    terms = _TERM.findall(selection)
    if not terms or _TERM.sub("", selection) or not all(sign for sign, _ in terms[1:]):
        raise unsupported(selection, 'formula strings are out of scope, but for lists such as "a + b" and ". - c"')
    chosen: list[int] = []
    for sign, name in terms:
        columns = column_numbers(0.0 if name == "." else name, names)
        chosen = [n for n in chosen if n not in columns] if sign == "-" else list(dict.fromkeys(chosen + columns))
    return chosen


def load_named(ws: Workspace, name: str, selection: str = ".") -> tuple[Array, list[str]]:
    """The numbers of any table, and the names of its columns."""
    path = _find(ws, name)
    if is_dataset(path):
        dataset = open_dataset(path)
        cells = dataset.read()
        names = dataset.names
    elif is_matrix_file(path):
        cells = read_matrix(path)
        names = numbered_names("X", cells.shape[-1])
    else:
        table = _read(ws, path)
        chosen = _selected(selection, table.names)
        table = NamedColumns([table.names[n] for n in chosen], [table.columns[n] for n in chosen])
        return table.to_numbers(lambda text: ws.note(f"{path.name}: {text}")), table.names
    chosen = _selected(selection, names)
    return cells if selection == "." else cells[:, chosen], [names[n] for n in chosen]


@builtin
def loadd(ws: Workspace, name: str, selection: str = ".") -> Array:
    """A data set, or a CSV, Excel, Stata or .gdat file, as a matrix; "a + b" selects columns."""
    return load_named(ws, name, selection or ".")[0]


@builtin("loaddSA")
def loadd_sa(ws: Workspace, name: str, selection: str = ".") -> Array:
    """A table's columns as a string array."""
    from gausscompat.formats.delimited import texts
    from gausscompat.formats.dispatch import read_table

    table = read_table(_find(ws, name), ws.note)
    return np.array([texts(table.columns[n]) for n in _selected(selection, table.names)], dtype=object).T


@builtin("getHeaders")
def get_headers(ws: Workspace, name: str) -> Array:
    """The names of a table's columns, as a string array."""
    path = _find(ws, name)
    return string_array(open_dataset(path).names if is_dataset(path) else _read(ws, path).names)


@builtin
def saved(ws: Workspace, x: Cells, name: str, names: Strings | None = None) -> float:
    """Write a matrix as a data set, or in the format of its extension. The columns are X1, X2 ... by default."""
    listed = [] if names is None else list(names.flat)
    listed = extended_names(listed if any(listed) else [], x.shape[1])
    if len(listed) != x.shape[1]:
        raise GaussError(Fault.COLUMNS, f"there are {len(listed)} names for {x.shape[1]} columns")
    path = ws.files.destination(with_extension(name or "temp", ".dat"))
    if path.suffix.lower() in (".csv", ".tsv", ".xls", ".xlsx", ".dta", ".parquet", ".gdat"):
        from gausscompat.formats.dispatch import write_table

        write_table(path, NamedColumns.from_cells(listed, as_real(x)), ws.note)
    else:
        create_dataset(path, listed, as_real(x))
    return 1.0
