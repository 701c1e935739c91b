"""Compares a file that a program wrote with an earlier one: as text, or as a matrix, data set or spreadsheet."""

from __future__ import annotations

import codecs
from pathlib import Path

import numpy as np

from gausscompat.encoding import decode_file, from_bytes
from gausscompat.errors import Fault, GaussError
from gausscompat.formats.datasets import is_dataset
from gausscompat.formats.dispatch import read_table
from gausscompat.formats.matrices import is_matrix_file, read_matrix, read_string
from gausscompat.migrate.comparison.alignment import Floats
from gausscompat.migrate.comparison.texts import Comparison, compare_matrices, compare_texts

# Figures, catalogues, compiled code, and the header that goes with an old data set.
WITHOUT_RESULTS = frozenset(".png .pdf .svg .eps .ps .tkf .lcg .gcg .dht".split())

_TABLES = frozenset(".xls .xlsx .xlsm .dta .parquet .gdat".split())
_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)


def compare_files(record: Path, new: Path | None, tolerance: float = 0.0, skip: int = 0) -> Comparison:
    """`skip` bytes of a new text were there before the program added to it. With no new file, all is absent."""
    old = _contents(record)
    found = _contents(new, skip) if new else ""
    if isinstance(old, str) and isinstance(found, str):
        return compare_texts(old, found, tolerance)
    if isinstance(old, str):
        return compare_texts(old, "", tolerance)
    return compare_matrices(old, np.zeros((0, 0)) if isinstance(found, str) else found, tolerance)


def _contents(path: Path, skip: int = 0) -> str | Floats:
    if path.suffix.lower() == ".fst":
        return from_bytes(read_string(path))
    if is_matrix_file(path):
        matrix = np.ascontiguousarray(read_matrix(path))
        cells = matrix.view(np.float64) if matrix.dtype.kind == "c" else matrix
        return cells.reshape(-1, cells.shape[-1]) if cells.size else np.zeros((0, 0))
    if is_dataset(path) or path.suffix.lower() in _TABLES | {".fmt"}:
        return read_table(path, _ignore).to_cells(_ignore)
    data = path.read_bytes()[skip:]
    text = decode_file(data if data.startswith(_WIDE_MARKS) else _without_end_marks(data))
    if text.count("\0") * 4 > len(text):
        raise GaussError(Fault.INVALID_FILE, "it is neither text nor a matrix or table", subject=path.name)
    return text


def _without_end_marks(data: bytes) -> bytes:
    """DOS left a Ctrl-Z after each run that added to a listing, so one does not end the record."""
    return data.replace(b"\x1a", b"\n")


def _ignore(note: str) -> None:
    pass
