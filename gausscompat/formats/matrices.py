"""Matrix files (.fmt) and string files (.fst)."""

from __future__ import annotations

import math
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gausscompat.formats.binary import HEADER, V96_MATRIX, Header, damaged, narrow, v96_header, widen
from gausscompat.formats.writing import replacing

_MAX_DIMENSIONS = 32
_MAX_EMPTY = 100_000  # the length of a file does not bound the other sizes of an empty matrix
_V89_COMPLEX = 0x8086
_V92_MATRIX = 0xEECDCDCD
_V92_STRING = 0xEECFCFCF


def is_matrix_file(path: Path) -> bool:
    header = Header(path)
    if header.is_v96:
        return header.u32(28) == V96_MATRIX
    return header.is_v92(_V92_MATRIX) or header.data[:2] in (b"\xdd\xdd", b"\xdd\xee")


def read_matrix(path: Path) -> NDArray[Any]:
    """The matrix in a v89, v92 or v96 file, with two dimensions or more."""
    header = Header(path)
    size = 8
    paired = False
    by_columns = False
    if not is_matrix_file(path):
        raise damaged(path, "it is not a GAUSS matrix file; a text file is loaded with x[] or x[r,c]")
    if header.is_v96:
        shape = _sizes(header, header.u32(60))
        offset = header.u32(72)
        is_complex = header.u32(52) == 1
        size = header.u32(48)
        paired = header.u32(56) == 2
        by_columns = header.u32(64) == 2
    elif header.is_v92(_V92_MATRIX):
        shape = _sizes(header, header.u32(24))
        offset = header.u32(28)
        is_complex = header.u32(20) == 1
    elif header.u16(0) == 0xDDDD:
        shape = (header.u16(2), header.u16(4))
        offset = 16
        is_complex = header.u16(8) == _V89_COMPLEX
    else:
        shape = (header.u32(4), header.u32(8))
        offset = 16
        is_complex = header.u16(2) == _V89_COMPLEX
    element = header.element(size)
    count = math.prod(shape) * (1 + is_complex)
    what = f"a {'x'.join(map(str, shape))} matrix"
    header.require(offset + count * size, what)
    if not count and math.prod(filter(None, shape)) > _MAX_EMPTY:
        raise damaged(path, f"it is said to hold {what}")
    if offset < HEADER and header.u16(0) in (0, 0xFFFF):
        raise damaged(path, "its elements are said to start inside its header")
    if header.length >= offset + count * size + 16:
        raise damaged(path, f"it has {header.length} bytes, and its header describes only {what}")
    values: NDArray[Any] = widen(np.fromfile(path, element, count, offset=offset))
    if is_complex:
        parts = values.reshape(-1, 2) if paired else values.reshape(2, -1).T
        values = np.ascontiguousarray(parts).view(complex)
    return values.reshape(shape, order="F" if by_columns else "C")


def _sizes(header: Header, dimensions: int) -> tuple[int, ...]:
    if dimensions > _MAX_DIMENSIONS:
        raise damaged(header.path, f"it is said to have {dimensions} dimensions")
    sizes = struct.unpack(f"{header.order}{dimensions}I", header.read(HEADER, 4 * dimensions, "its header"))
    return (1,) * (2 - dimensions) + sizes


def write_matrix(path: Path, matrix: NDArray[Any]) -> None:
    """Write a v96 file."""
    sizes = () if matrix.shape == (1, 1) else matrix.shape
    is_complex = matrix.dtype.kind == "c"
    with replacing(path) as file:
        file.write(v96_header(V96_MATRIX, 8, is_complex, len(sizes), struct.pack(f"<{len(sizes)}I", *sizes), (0, 0)))
        for part in (matrix.real, matrix.imag) if is_complex else (matrix,):
            file.write(narrow(part, np.dtype("<f8")).tobytes())


def read_string(path: Path) -> bytes:
    header = Header(path)
    if header.is_v92(_V92_STRING):
        offset = HEADER
        length = header.u32(24)
    elif header.data[:2] in (b"\xdf\xdf", b"\xdf\xee"):
        offset = 16
        length = header.u16(4) if header.u16(0) == 0xDFDF else header.u32(8)
    else:
        raise damaged(path, "it is not a v89 or v92 string file, and the layout of later ones is not known")
    return header.read(offset, length, "its text")[:-1]


def write_string(path: Path, text: bytes) -> None:
    """Write a v92 file, the latest layout known for a string."""
    body = text + bytes(8 - len(text) % 8)
    fields = struct.pack("<7I", 0, _V92_STRING, 2, 2, 1, len(body) // 8, len(text) + 1)
    with replacing(path) as file:
        file.write(fields.ljust(HEADER, b"\0") + body)
