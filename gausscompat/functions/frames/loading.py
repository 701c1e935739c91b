"""Finds a table, in a file or in memory, and reads the columns of it that a formula uses."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from gausscompat.errors import Fault, GaussError, unsupported
from gausscompat.formats.datasets import is_dataset
from gausscompat.formats.matrices import is_matrix_file
from gausscompat.formats.options import ColumnType, Header, ReadOptions
from gausscompat.functions.frames.arguments import as_frame
from gausscompat.functions.frames.design import Source
from gausscompat.functions.frames.formula import Variable, parse
from gausscompat.functions.frames.tables import from_stored, typed_column
from gausscompat.runtime.frames.dataframe import Dataframe, from_columns
from gausscompat.runtime.paths import with_extension
from gausscompat.runtime.values import Value
from gausscompat.runtime.workspace import Workspace

AS_LOADD = ReadOptions(header=Header.FIRST, keeps_identifiers=False)

_TYPED_SUFFIXES = (".gdat", ".dta", ".sas7bdat", ".sav", ".parquet")


def find_table(ws: Workspace, name: str) -> Path:
    name = name.removeprefix("csv://")
    if name.startswith("h5://"):
        raise unsupported(name, "of HDF5 files, only .gdat is read")
    if "://" in name:
        raise unsupported(name, "data are not downloaded; save the file and give its name")
    return ws.files.require(with_extension(name or "temp", ".dat"))


def is_gauss_file(path: Path) -> bool:
    """Whether it is a data set or a matrix file, whose columns have no types."""
    return is_dataset(path) or is_matrix_file(path)


def _needs_spelling(variable: Variable) -> bool:
    """Whether a variable wants the very text of its cells, as 007 and Jan-47 are not the same once converted."""
    function, extras = variable.calls[0] if variable.calls else ("", ())
    if function.lower() == "date":
        return bool(extras)
    return variable.is_text or function.lower() == "str"


def _rows(source: Source, options: ReadOptions) -> Source:
    """The range of rows of a dataframe, in which the names count as row 1."""
    rows = slice(max((options.first_row or 0) - 2, 0), options.last_row and options.last_row - 1)
    return Source(source.names, {n: (column, numbers[rows]) for n, (column, numbers) in source.pairs.items()})


def _read(ws: Workspace, path: Path, formulas: tuple[str, ...], options: ReadOptions) -> Source:
    from gausscompat.formats.dispatch import read_table
    from gausscompat.formats.gdat import read_gdat

    if path.suffix.lower() == ".gdat":
        frame = from_stored(*read_gdat(path))
        return _rows(Source.of(frame), options) if type(frame) is Dataframe else Source([], {})
    is_typed = path.suffix.lower() in _TYPED_SUFFIXES or is_gauss_file(path)
    names: list[str] = []
    chosen: list[int] = []
    types: dict[str, ColumnType] = {}

    def choose(found: list[str]) -> list[int]:
        """The formula can be read only once the names are known, so this also fills in the types."""
        variables = [variable for text in formulas for side in parse(text, found) for variable in side.variables]
        names[:] = found
        chosen[:] = sorted({variable.position for variable in variables})
        as_found = {variable.position for variable in variables if is_typed or not _needs_spelling(variable)}
        types.update({found[n]: ColumnType.TEXT for n in chosen if n not in as_found})
        return chosen

    table = read_table(path, ws.note, replace(options, choose=choose, types=types))
    pairs = map(typed_column, table.names, table.columns, table.details)
    return Source(names, dict(zip(chosen, pairs, strict=True)))


def load_for_formula(ws: Workspace, data: Value, *formulas: str, options: ReadOptions = AS_LOADD) -> Source:
    """A dataframe, a matrix, or the file of this name. A column that no formula uses is not even converted."""
    if type(data) is not str:
        return _rows(Source.of(as_frame(data)), options)
    return _read(ws, find_table(ws, data), formulas, options)


def load_whole(ws: Workspace, data: Value) -> Dataframe:
    frame = from_columns(load_for_formula(ws, data, ".").pairs.values())
    if type(frame) is not Dataframe:
        raise GaussError(Fault.READ, "it holds no data", subject=data)
    return frame
