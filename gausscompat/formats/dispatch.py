"""Reads and writes a table in any format, chosen by the file's extension."""

from __future__ import annotations

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from gausscompat.encoding import from_bytes
from gausscompat.errors import Fault, GaussError, unsupported
from gausscompat.formats import delimited, workbooks
from gausscompat.formats.binary import damaged
from gausscompat.formats.datasets import create_dataset, is_dataset, open_dataset
from gausscompat.formats.extras import reading, require
from gausscompat.formats.matrices import is_matrix_file, read_matrix, write_matrix
from gausscompat.formats.table import DATE, Note, Table, numbered_names
from gausscompat.formats.writing import replacing

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_GDAT_DATE = 3


def _tell(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def read_table(path: Path, note: Note = _tell) -> Table:
    """A file whose extension is not known, and a .dat that is no data set, is read as delimited text."""
    suffix = path.suffix.lower()
    if is_matrix_file(path):
        matrix = read_matrix(path)
        if matrix.ndim > 2 or matrix.dtype.kind == "c":
            raise GaussError(Fault.TYPE, "only a real matrix with two dimensions is a table", subject=str(path))
        return Table.from_cells(numbered_names("X", matrix.shape[1]), matrix)
    if is_dataset(path):
        dataset = open_dataset(path)
        return Table.from_cells(dataset.names, dataset.read())
    if suffix in (".xls", ".xlsx", ".xlsm"):
        sheets = [sheet for sheet in workbooks.read_sheets(path, note) if sheet.rows]
        if not sheets:
            raise GaussError(Fault.READ, "it holds no data", subject=str(path))
        first = next((n for n, sheet in enumerate(sheets) if sheet.has_numbers), 0)
        if len(sheets) > 1:
            note(f"{path.name} has {len(sheets)} sheets that are not empty, and number {first + 1} of them is read")
        return sheets[first].table()
    if suffix == ".gdat":
        return read_gdat(path, labelled=True)
    if suffix in (".dta", ".parquet", ".sas7bdat"):
        return _read_frame(path, suffix)
    if suffix == ".fmt":
        raise damaged(path, "it is not a GAUSS matrix file")
    return delimited.read_grid(path, note).table()


def _read_frame(path: Path, suffix: str) -> Table:
    import pandas as pd

    with reading(path, f"a {suffix} file"):
        if suffix == ".dta":
            return Table.from_frame(pd.read_stata(path, convert_categoricals=False))
        if suffix == ".sas7bdat":
            return Table.from_frame(pd.read_sas(path, encoding="infer"))
        require("pyarrow", path)
        frame = pd.read_parquet(path)
        return Table.from_frame(frame.reset_index() if any(frame.index.names) else frame)


def read_gdat(path: Path, labelled: bool) -> Table:
    """Unless `labelled`, categories and dates stay the numbers that GAUSS stored for them."""
    with reading(path, "a .gdat file"), require("h5py", path).File(path, "r") as file:
        stored = np.asarray(file["x"], float)
        attributes = file["x"].attrs

        def texts(name: str) -> list[str]:
            return [from_bytes(text) if isinstance(text, bytes) else text for text in attributes[name].ravel()]

        names = texts("headers")
        columns = list[Any](stored.T)
        for n, (name, kind) in enumerate(zip(names, attributes["types"].ravel(), strict=True) if labelled else ()):
            if kind == _GDAT_DATE:
                columns[n] = (columns[n] * 1e6).round().astype(DATE)
            elif f"{name}-labels" in attributes:
                labels = dict(zip(attributes[f"{name}-keys"].ravel().tolist(), texts(f"{name}-labels"), strict=True))
                columns[n] = np.array([labels.get(key, "") for key in columns[n].tolist()], dtype=object)
        return Table(names, columns)


def write_table(path: Path, table: Table, note: Note = _tell) -> None:
    """The file is replaced only once the new one is whole."""
    suffix = path.suffix.lower()
    if suffix == ".dat":
        create_dataset(path, table.names, table.to_cells(note), numeric=[c.dtype != object for c in table.columns])
    elif suffix == ".fmt":
        if table.names != numbered_names("X", len(table.names)):
            note("a matrix file has no place for the names of its columns; a .dat file keeps them")
        write_matrix(path, table.to_cells(note))
    elif suffix in _DELIMITERS:
        delimited.write_delimited(path, table, _DELIMITERS[suffix])
    elif suffix == ".xlsx":
        rows = zip(*(column.tolist() for column in table.columns), strict=True)
        workbooks.write_cells(path, [table.names, *(row if any(map(_is_present, row)) else ["NA"] for row in rows)])
    elif suffix in (".dta", ".parquet"):
        _write_frame(path, table, note)
    else:
        raise unsupported(path.name, "a table is written as .dat, .fmt, .csv, .tsv, .txt, .xlsx, .dta or .parquet")


def _is_present(cell: Any) -> bool:
    return cell is not None and cell == cell and cell != ""


def _write_frame(path: Path, table: Table, note: Note) -> None:
    frame = table.to_frame()
    with replacing(path) as file, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if path.suffix.lower() == ".parquet":
                require("pyarrow", path)
                frame.to_parquet(file, index=False)
            else:
                texts = {name: "" for name, c in zip(table.names, table.columns, strict=True) if c.dtype == object}
                frame.fillna(texts).to_stata(file, write_index=False, version=118)
        except (ValueError, NotImplementedError) as error:
            raise GaussError(Fault.WRITE, " ".join(str(error).split()), subject=str(path)) from None
    for warning in caught:
        note(" ".join(str(warning.message).split()))
