"""GAUSS's .gdat files, which hold a dataframe.

The file is HDF5, with one matrix of doubles, `/x`. Its attributes are columns of doubles or of strings of
fixed length: `headers`, `types`, and for a column NAME either `NAME-keys` and `NAME-labels` or `NAME-date_format`.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gausscompat.encoding import from_bytes, to_bytes
from gausscompat.errors import Fault, GaussError
from gausscompat.formats.binary import MISSING, damaged
from gausscompat.formats.extras import reading, require
from gausscompat.formats.table import DATE, Column, Details, Note, Table
from gausscompat.formats.writing import replacing

STRING, NUMBER, CATEGORY, DAY = range(4)  # the types of column

_VERSION = 1.0
_CODES_NOTED = 20
_MICROSECONDS = 1e6
_MOST_COMPACT_BYTES = 60_000  # HDF5's oldest layout, which GAUSS writes, holds no attribute of 64 kB


@dataclass(frozen=True)
class Stored:
    """What the file says of one column."""

    name: str
    kind: int = NUMBER
    labels: dict[float, str] = field(default_factory=dict)
    date_format: str = ""


def read_gdat(path: Path) -> tuple[NDArray[np.float64], list[Stored]]:
    """The numbers as they are stored, and their columns."""
    with reading(path, "a .gdat file"), require("h5py", path).File(path, "r") as file:
        matrix = np.asarray(file["x"], float)
        attributes = file["x"].attrs

        def texts(name: str) -> list[str]:
            stored = np.ravel(attributes.get(name, []))
            return [from_bytes(text) if isinstance(text, bytes) else str(text) for text in stored]

        columns = []
        for name, kind in zip(texts("headers"), np.ravel(attributes["types"]).tolist(), strict=True):
            keys = np.ravel(attributes.get(f"{name}-keys", [])).astype(float).tolist()
            labels = dict(sorted(zip(keys, texts(f"{name}-labels"), strict=True)))
            columns.append(Stored(name, int(kind), labels, "".join(texts(f"{name}-date_format")[:1])))
    if matrix.ndim != 2 or matrix.shape[1] != len(columns):
        raise damaged(path, f"it has {len(columns)} names for data of the size {matrix.shape}")
    if any(column.kind not in (STRING, NUMBER, CATEGORY, DAY) for column in columns):
        raise damaged(path, "the type of a column is not known")
    return matrix, columns


def write_gdat(path: Path, matrix: NDArray[np.float64], columns: list[Stored]) -> None:
    """The file is replaced only once the new one is whole."""
    if len({column.name for column in columns}) < len(columns):
        raise GaussError(Fault.WRITE, "the columns of a .gdat file need distinct names", subject=str(path))
    attributes: dict[str, NDArray[Any]] = {
        "gdat_version": np.array([_VERSION]),
        "headers": _strings([column.name for column in columns]),
        "types": np.array([float(column.kind) for column in columns]),
    }
    for column in columns:
        if column.kind == DAY:
            attributes[f"{column.name}-date_format"] = _strings([column.date_format or "%Y-%m-%d"])
        elif column.labels:
            attributes[f"{column.name}-keys"] = np.array(list(column.labels))
            attributes[f"{column.name}-labels"] = _strings(list(column.labels.values()))
    is_compact = all(value.nbytes <= _MOST_COMPACT_BYTES for value in attributes.values())
    h5py = require("h5py", path)
    with replacing(path) as file:
        image = BytesIO()
        with h5py.File(image, "w", libver="earliest" if is_compact else ("v108", "v108")) as written:
            data = written.create_dataset("x", data=matrix.astype("<f8"), chunks=True, maxshape=(None, None))
            for name, value in attributes.items():
                data.attrs[name] = value.reshape(-1, 1)
        file.write(image.getbuffer())


def _strings(texts: list[str]) -> NDArray[np.bytes_]:
    encoded = [to_bytes(text) for text in texts]
    return np.array(encoded, dtype=f"S{max(map(len, encoded), default=0) + 1}")


def read_gdat_table(path: Path, note: Note) -> Table:
    """The file with its labels as text, and its dates as dates."""
    matrix, columns = read_gdat(path)
    cells: list[Column] = []
    for column, numbers in zip(columns, matrix.T, strict=True):
        if column.kind == DAY:
            cells.append((numbers * _MICROSECONDS).round().astype(DATE))
        elif column.labels:
            if list(column.labels) != list(range(len(column.labels))):
                listed = ", ".join(f"{key:g} {label}" for key, label in list(column.labels.items())[:_CODES_NOTED])
                note(f"the column {column.name} is read as its labels, and not as their codes: {listed}")
            spelt = [column.labels.get(key, f"{key:.15g}") if key == key else "" for key in numbers.tolist()]
            cells.append(np.array(spelt, dtype=object))
        else:
            cells.append(numbers)
    return Table([column.name for column in columns], cells, [Details(date_format=c.date_format) for c in columns])


def write_gdat_table(path: Path, table: Table, note: Note) -> None:
    """Text becomes strings, and numbers with labels become categories."""
    cells = []
    columns = []
    for name, column, details in zip(table.names, table.columns, table.details, strict=True):
        if details.description:
            note(f"a .gdat file has no place for the labels of variables: {name} ({details.description})")
        if column.dtype.kind == "M":
            cells.append((column - np.datetime64("1970-01-01")) / np.timedelta64(1, "s"))
            has_times = (np.nan_to_num(cells[-1]) % 86400).any()
            form = details.date_format or ("%Y-%m-%d %H:%M:%S" if has_times else "")
            columns.append(Stored(name, DAY, date_format=form))
        elif column.dtype == object:
            keys = {text: float(key) for key, text in enumerate(sorted(set(column) - {""}))}
            cells.append(np.array([keys.get(text, MISSING) for text in column]))
            columns.append(Stored(name, STRING, {key: text for text, key in keys.items()}))
        else:
            cells.append(column)
            columns.append(Stored(name, CATEGORY if details.value_labels else NUMBER, details.value_labels))
    write_gdat(path, np.column_stack(cells), columns)
