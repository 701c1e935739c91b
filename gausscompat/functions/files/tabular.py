"""Whole tables in any format, by the names of their columns: `loadd`, `saved` and their kin."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.formats.datasets import create_dataset, is_dataset, open_dataset
from gausscompat.formats.matrices import read_matrix
from gausscompat.formats.options import ReadOptions
from gausscompat.formats.table import Table as NamedColumns
from gausscompat.formats.table import extended_names, numbered_names
from gausscompat.functions.frames.arguments import as_frame, has_dataframes, words
from gausscompat.functions.frames.controls import control_struct
from gausscompat.functions.frames.design import Source, evaluated, selected, sides_of
from gausscompat.functions.frames.loading import AS_LOADD, find_table, is_gauss_file, load_for_formula
from gausscompat.functions.frames.metadata import dfname
from gausscompat.functions.frames.tables import to_stored, to_table
from gausscompat.runtime.frames.columns import Column, Kind
from gausscompat.runtime.frames.dataframe import Dataframe
from gausscompat.runtime.frames.forms import Framed
from gausscompat.runtime.frames.latent import recalled, remember
from gausscompat.runtime.paths import with_extension
from gausscompat.runtime.registry import Strings, builtin
from gausscompat.runtime.structs import member
from gausscompat.runtime.values import (
    Array,
    Struct,
    Value,
    as_cells,
    as_elements,
    as_int,
    as_real,
    as_string,
    empty,
    is_unset,
    string_array,
)
from gausscompat.runtime.workspace import Workspace

_TABLE_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx", ".dta", ".parquet")
_LABELS_NOTED = 4

_LOAD = control_struct(
    "loadFileControl",
    header_row=1.0,
    row_range=control_struct("loadRowRange", first=2.0, last=-1.0).created(),
    xls=control_struct("loadXlsControl", sheet=1.0).created(),
    csv=control_struct("loadCsvControl", delimiter=",", quotechar='"').created(),
    missing_vals_str="",
)


@builtin("loadFileControlCreate")
def load_file_control_create() -> Value:
    """The default settings of `loadd`."""
    return _LOAD.created()


def _options(control: Value) -> ReadOptions:
    """A setting that is at its default, or empty, is left to the reader to detect."""
    settings = _LOAD.read(control)

    def number(x: Value) -> int:
        return 0 if is_unset(x) else as_int(x)

    options = AS_LOADD
    header = 1 if np.size(settings["header_row"]) == 0 else as_int(settings["header_row"])
    first = number(member(settings["row_range"], "first"))
    last = number(member(settings["row_range"], "last"))
    sheet = member(settings["xls"], "sheet")
    delimiter = as_string(member(settings["csv"], "delimiter"))
    quote = as_string(member(settings["csv"], "quotechar"))
    if header < 0 or first < 0 or last < -1 or 0 < last < first:
        detail = f"the header cannot be in row {header} with the data in rows {first} to {last}"
        raise GaussError(Fault.RANGE, detail)
    if len(delimiter) > 1 or len(quote) > 1:
        raise GaussError(Fault.ARGUMENT, "the delimiter and the quotation mark are one character each")
    if header != 1:
        options = replace(options, header=header)
    if first > max(header + 1, 2):
        options = replace(options, first_row=first)
    if last > 0:
        options = replace(options, last_row=last)
    if type(sheet) is str or number(sheet) > 1:
        options = replace(options, sheet=sheet if type(sheet) is str else number(sheet))
    missing = () if is_unset(settings["missing_vals_str"]) else tuple(words(settings["missing_vals_str"]))
    return replace(options, delimiter=delimiter.replace(",", ""), quote=quote or '"', missing=missing)


def _read_gauss_file(path: Path) -> tuple[Array, list[str]]:
    if is_dataset(path):
        dataset = open_dataset(path)
        return dataset.read(), dataset.names
    cells = read_matrix(path)
    return cells, numbered_names("X", cells.shape[-1])


def _loaded(ws: Workspace, data: Value, formula: str, options: ReadOptions) -> Value:
    source = load_for_formula(ws, data, formula, options=options)
    return selected(ws, source, formula) if source.rows or not source.pairs else empty()


def _as_numbers(ws: Workspace, path: Path, frame: Dataframe) -> Array:
    """A dataframe for a program that knows of none. The text of a data set stays character elements."""
    matrix = frame.matrix.copy()
    for n, (column, numbers) in enumerate(frame.pairs()):
        if column.is_labelled and is_gauss_file(path):
            matrix[:, n] = np.ravel(as_elements(column.texts(numbers, missing="").reshape(-1, 1)))
        elif column.is_labelled:
            listed = [f"{key:g} {label}" for key, label in list(column.labels.items())[:_LABELS_NOTED]]
            more = " ..." if len(column.labels) > _LABELS_NOTED else ""
            ws.note(f"{path.name}: the column {column.name} holds text, so it is numbered: {', '.join(listed)}{more}")
        elif column.kind is Kind.DATE:
            ws.note(f"{path.name}: the column {column.name} holds dates, which become seconds since 1970")
    return matrix


def load_named(
    ws: Workspace, name: str, formula: str = ".", options: ReadOptions = AS_LOADD
) -> tuple[Array, list[str]]:
    """The numbers of any table, and the names of its columns."""
    path = find_table(ws, name)
    if formula == "." and options == AS_LOADD and is_gauss_file(path):
        return _read_gauss_file(path)
    frame = _loaded(ws, name, formula, options)
    return (_as_numbers(ws, path, frame), frame.names) if type(frame) is Dataframe else (frame, [])


def _table_or_name(data: Value) -> Value:
    """One number stands for a name: as 0, or as a character element."""
    return as_string(data) if type(data) is float else data


@builtin
def loadd(ws: Workspace, data: Framed, formula: Value = "", control: Value | None = None) -> Value:
    """A data set, or a CSV, Excel, Stata, SAS or .gdat file, as a dataframe; a formula such as "a + ln(b)" selects."""
    if type(formula) is Struct:
        control = formula
        formula = ""
    data = _table_or_name(data)
    text = "" if is_unset(formula) else " + ".join(words(formula)).strip()
    options = _options(control)
    if type(data) is not str:
        return _loaded(ws, data, text or ".", options)
    if has_dataframes(ws) and (text or not is_gauss_file(find_table(ws, data))):
        return _loaded(ws, data, text or ".", options)
    matrix, names = load_named(ws, data, text or ".", options)
    return remember(matrix, [Column(name) for name in names]) if matrix.ndim == 2 else matrix


@builtin("loaddSA")
def loadd_sa(ws: Workspace, data: Framed, formula: str = ".") -> Array:
    """A table's columns as a string array. A procedure in the formula is given its column as strings."""
    from gausscompat.formats.delimited import texts

    source: Source = load_for_formula(ws, _table_or_name(data), formula or ".")
    columns = []
    for term in sides_of(formula or ".", source.names, 1)[0].terms:
        if len(term) > 1:
            raise GaussError(Fault.UNSUPPORTED, "loaddSA takes no interactions", subject=formula)
        column, numbers = evaluated(ws, source, term[0]._replace(is_text=bool(term[0].transforms)))
        columns.append(texts(numbers) if column.kind is Kind.NUMBER else column.texts(numbers, missing=""))
    return np.array(columns, dtype=object).T


@builtin("getHeaders")
def get_headers(ws: Workspace, data: Framed) -> Array:
    """The names of a table's columns, as a string array."""
    from gausscompat.formats.dispatch import read_names

    data = _table_or_name(data)
    return string_array(
        read_names(find_table(ws, data), ws.note, AS_LOADD) if type(data) is str else as_frame(data).names
    )


@builtin
def saved(ws: Workspace, x: Framed, name: str, names: Strings | None = None) -> float:
    """Write a matrix or a dataframe as a data set, or in the format of its extension."""
    from gausscompat.formats.dispatch import write_table
    from gausscompat.formats.gdat import write_gdat

    path = ws.files.destination(with_extension(name or "temp", ".dat"))
    suffix = path.suffix.lower()
    listed = [] if names is None or not any(names.flat) else list(names.flat)
    if not listed and type(recalled(x)) is Dataframe:
        listed = recalled(x).names
    cells = as_cells(x)
    listed = extended_names(listed, cells.shape[1])
    if len(listed) != cells.shape[1]:
        raise GaussError(Fault.COLUMNS, f"there are {len(listed)} names for {cells.shape[1]} columns")
    if type(x) is Dataframe or suffix == ".gdat":
        frame = dfname(x, string_array(listed))
        if suffix == ".gdat":
            write_gdat(path, frame.matrix, to_stored(frame))
            return 1.0
        if suffix in _TABLE_SUFFIXES:
            write_table(path, to_table(frame, keeps_keys=suffix == ".dta"), ws.note)
            return 1.0
        if not frame.is_numeric:
            ws.note(f"{path.name} keeps the numbers of labels and dates, and not their text; a .gdat file keeps both")
    if suffix in _TABLE_SUFFIXES:
        write_table(path, NamedColumns.from_cells(listed, as_real(cells)), ws.note)
    else:
        create_dataset(path, listed, as_real(cells))
    return 1.0
