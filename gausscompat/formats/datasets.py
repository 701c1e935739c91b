"""Data sets (.dat): v89 with its .dht, v92 and v96 are read, and v96 is written."""

from __future__ import annotations

import os
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gausscompat.encoding import from_bytes, to_bytes
from gausscompat.errors import Fault, GaussError, unsupported
from gausscompat.formats.binary import HEADER, V96_DATASET, Header, damaged, narrow, v96_header, widen
from gausscompat.formats.writing import replacing, writing

NAME_LENGTH = 32

_V92_DATASET = 0xEECACACA
_PARTS_PAIRED = 2  # a v96 header's word for complex elements whose two parts lie together


@dataclass
class Dataset:
    """A data set on disk. `numeric` is what its header claims for each column, which is often wrong."""

    path: Path
    names: list[str]
    numeric: list[bool]
    rows: int
    element: np.dtype[Any]
    offset: int  # of the first element
    rows_at: int | None  # where the header keeps the number of rows, if it does
    is_complex: bool = False  # each element is then a real part followed by an imaginary one

    @property
    def parts(self) -> int:
        """The stored numbers in a row."""
        return len(self.names) * (2 if self.is_complex else 1)

    @property
    def row_size(self) -> int:
        return self.parts * self.element.itemsize

    def read(self, start: int = 0, count: int | None = None) -> NDArray[Any]:
        """Up to `count` rows from row `start`, counting from 0."""
        count = max(0, self.rows - start if count is None else min(count, self.rows - start))
        stored = np.fromfile(self.path, self.element, count * self.parts, offset=self.offset + start * self.row_size)
        if stored.size < count * self.parts:
            raise damaged(self.path, "it has become shorter since it was opened")
        rows = widen(stored).reshape(count, self.parts)
        return rows.view(complex) if self.is_complex else rows

    def write(self, start: int, values: NDArray[Any]) -> None:
        """Put rows at row `start`. The header counts them only once they are in the file."""
        if values.shape[1] != len(self.names):
            detail = f"the data set has {len(self.names)} columns, and the matrix has {values.shape[1]}"
            raise GaussError(Fault.COLUMNS, detail)
        stored = narrow(values.astype(complex, order="C").view(float) if self.is_complex else values, self.element)
        with writing(self.path):
            length = self.path.stat().st_size
            try:
                self._put(self.offset + start * self.row_size, stored.tobytes())
            except BaseException:
                os.truncate(self.path, length)  # part of a row would make a v89 file unreadable
                raise
            self.rows = max(self.rows, start + len(values))
            if self.rows_at is not None:
                self._put(self.rows_at, struct.pack(self.element.str[0] + "I", self.rows))

    def _put(self, offset: int, data: bytes) -> None:
        with self.path.open("r+b") as file:
            file.seek(offset)
            file.write(data)


def is_dataset(path: Path) -> bool:
    header = Header(path)
    if header.is_v96:
        return header.u32(28) == V96_DATASET
    return header.is_v92(_V92_DATASET) or (path.suffix.lower() == ".dat" and _companion(path) is not None)


def _companion(path: Path) -> Path | None:
    wanted = f"{path.stem}.dht".lower()
    return next((file for file in sorted(path.parent.iterdir()) if file.name.lower() == wanted), None)


def open_dataset(path: Path, *, allow_complex: bool = False) -> Dataset:
    header = Header(path)
    # A v96 file may have a stale .dht beside it, so its own signature comes first.
    if header.is_v96:
        if header.u32(28) != V96_DATASET:
            raise damaged(path, "it is a matrix file, not a data set")
        is_complex = bool(header.u32(52))
        if is_complex and not (allow_complex and header.u32(56) == _PARTS_PAIRED):
            raise unsupported(str(path), "a complex data set is read only with `open` and `readr`")
        return _single_file(header, NAME_LENGTH, 80, header.u32(48), header.u32(72), is_complex=is_complex)
    if header.is_v92(_V92_DATASET):
        if header.u32(28):
            raise unsupported(str(path), "complex v92 data sets are not read")
        return _single_file(header, 8, rows_at=20, size=header.u32(32), offset=header.u32(36))
    companion = _companion(path)
    if companion is None:
        cause = f"it has no v92 or v96 header, and there is no {path.stem}.dht beside it"
        raise damaged(path, f"{cause}; a text file is read with `load x[] = {path.name};`")
    return _pair(header, Header(companion))


def _names(header: Header, columns: int, length: int) -> list[str]:
    if not columns:
        raise damaged(header.path, "it is said to have no columns")
    block = header.read(HEADER, columns * length, f"the names of {columns} columns")
    return [from_bytes(block[n : n + length].partition(b"\0")[0]).rstrip() for n in range(0, len(block), length)]


def _single_file(
    header: Header, name_length: int, rows_at: int, size: int, offset: int, is_complex: bool = False
) -> Dataset:
    rows, columns = header.u32(rows_at), header.u32(rows_at + 4)
    names = _names(header, columns, name_length)
    flags = header.read(HEADER + columns * name_length, columns, "its header")
    if offset < HEADER + columns * (name_length + 1):
        raise damaged(header.path, "its data are said to start inside its header")
    numeric = [bool(flag) for flag in flags]
    dataset = Dataset(header.path, names, numeric, rows, header.element(size), offset, rows_at, is_complex)
    header.require(offset + rows * dataset.row_size, f"a table of {rows} rows and {columns} columns")
    return dataset


def _pair(body: Header, header: Header) -> Dataset:
    if header.u16(0) == 0xDADA:
        columns = header.u16(6)
        size = header.u16(12)
        row_size = header.u16(8)
    elif header.u16(0) == 0xEEDA:
        columns = header.u32(8)
        size = header.u16(2)
        row_size = header.u32(12)
    else:
        raise damaged(header.path, "it is not the header of a v89 data set")
    names = _names(header, columns, 8)
    element = header.element(size)
    if row_size != columns * size:
        raise damaged(header.path, f"{columns} columns of {size} bytes do not make its rows of {row_size} bytes")
    rows, left = divmod(body.length, row_size)
    if left:
        raise damaged(body.path, f"it is cut short: row {rows + 1} has {left} of its {row_size} bytes")
    return Dataset(body.path, names, [not name[:1].islower() for name in names], rows, element, 0, None)


def create_dataset(
    path: Path,
    names: list[str],
    values: NDArray[np.float64] | None = None,
    size: int = 8,
    numeric: list[bool] | None = None,
    is_complex: bool = False,
) -> Dataset:
    """Write a v96 data set, with elements of `size` bytes; it is empty if there are no `values`."""
    if size not in (2, 4, 8):
        raise GaussError(Fault.RANGE, f"an element is 2, 4 or 8 bytes long, not {size}")
    if not names or (values is not None and values.shape[1] != len(names)):
        columns = "no" if values is None else values.shape[1]
        raise GaussError(Fault.COLUMNS, f"there are {len(names)} names for {columns} columns")
    if long := next((name for name in names if len(to_bytes(name)) > NAME_LENGTH), None):
        raise GaussError(Fault.RANGE, f"a column's name is at most {NAME_LENGTH} bytes long", subject=long)
    extra = b"".join(to_bytes(name).ljust(NAME_LENGTH, b"\0") for name in names) + bytes(numeric or [True] * len(names))
    shape = (0 if values is None else len(values), len(names))
    with replacing(path) as file:
        file.write(v96_header(V96_DATASET, size, is_complex, 2, extra, shape))
        if values is not None:
            file.write(narrow(values, np.dtype("<i2" if size == 2 else f"<f{size}")).data)
    return open_dataset(path, allow_complex=is_complex)
