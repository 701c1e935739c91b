"""What the binary formats share: signatures, element types, and checked reads.

docs/files.md says which layouts have been seen in real files. Every size in a header is checked
against the length of its file before anything is allocated.
"""

from __future__ import annotations

import os
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gausscompat.errors import Fault, GaussError

V96_SIGNATURE = (b"\xff" * 4 + b"\0" * 4) * 2 + b"\xff" * 4
V96_MATRIX = 0xABCDEF01
V96_DATASET = 0xABCDEF02
HEADER = 128
MISSING = np.array([0x7FFFFFFF_00000000], dtype=np.uint64).view(np.float64)[0]
MISSING_INTEGER = -32768

_ELEMENTS = {8: "f8", 4: "f4", 2: "i2"}
_V96_CODES = {8: 1008, 4: 1004, 2: 12}


def damaged(path: Path, cause: str) -> GaussError:
    return GaussError(Fault.INVALID_FILE, cause, subject=str(path))


class Header:
    """The start of a file, read as fields of one byte order."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            with path.open("rb") as file:
                self.data = file.read(HEADER)
                self.length = os.fstat(file.fileno()).st_size
        except OSError as error:
            raise GaussError(Fault.READ, error.strerror or "", subject=str(path)) from None
        self.order = "<"
        if (self.is_v96 and self.data[20:24] != bytes(4)) or self.data[:5] == b"\0\0\0\0\xee":
            self.order = ">"

    @property
    def is_v96(self) -> bool:
        return self.data.startswith(V96_SIGNATURE)

    def is_v92(self, kind: int) -> bool:
        return len(self.data) >= 8 and self.u32(0) == 0 and self.u32(4) == kind

    def u16(self, offset: int) -> int:
        return self._field("H", offset)

    def u32(self, offset: int) -> int:
        return self._field("I", offset)

    def _field(self, code: str, offset: int) -> int:
        self.require(offset + struct.calcsize(code), "its header")
        return struct.unpack_from(self.order + code, self.data, offset)[0]

    def require(self, length: int, what: str) -> None:
        if length > self.length:
            raise damaged(self.path, f"it is cut short: {what} needs {length} bytes, and it has {self.length}")

    def read(self, offset: int, count: int, what: str) -> bytes:
        self.require(offset + count, what)
        with self.path.open("rb") as file:
            file.seek(offset)
            return file.read(count)

    def element(self, size: int) -> np.dtype[Any]:
        if size not in _ELEMENTS:
            raise damaged(self.path, f"its elements are said to be {size} bytes long, not 2, 4 or 8")
        return np.dtype(self.order + _ELEMENTS[size])


def widen(stored: NDArray[Any]) -> NDArray[np.float64]:
    """Stored elements as doubles. Those that are doubles already keep every bit."""
    with np.errstate(invalid="ignore"):  # a signalling NaN
        values = stored.astype(np.float64, copy=False)
    if stored.itemsize < 8:
        values[stored == MISSING_INTEGER if stored.itemsize == 2 else np.isnan(values)] = MISSING
    return values


def narrow(values: NDArray[np.float64], element: np.dtype[Any]) -> NDArray[Any]:
    """Doubles as stored elements. A NaN that is no error code is written as GAUSS's missing value."""
    missing = np.isnan(values)
    if missing.any():
        high = np.ascontiguousarray(values).view(np.uint64) >> np.uint64(32)
        values = np.where(missing & (high != 0x7FFFFFFF), MISSING, values)
    if element.itemsize == 2:
        if (np.abs(values) >= 32767.5).any():
            raise GaussError(Fault.RANGE, "a 2-byte data set holds only numbers from -32767 to 32767")
        values = np.where(missing, MISSING_INTEGER, np.trunc(values + np.copysign(0.5, values)))
    return np.ascontiguousarray(values, dtype=element)


def v96_header(kind: int, size: int, is_complex: bool, dimensions: int, extra: bytes, shape: tuple[int, int]) -> bytes:
    """The header, and `extra` padded so that the elements start at a multiple of 8."""
    extra += bytes(-len(extra) % 8)
    layout = 1 if kind == V96_MATRIX else 2
    fields = (
        0,
        0,
        kind,
        1,
        0,
        1,
        _V96_CODES[size],
        size,
        is_complex,
        layout,
        dimensions,
        1,
        0,
        HEADER + len(extra),
        0,
    )
    return (V96_SIGNATURE + struct.pack("<17I", *fields, *shape)).ljust(HEADER, b"\0") + extra
