"""A data set that is too large for memory, read from its file a block at a time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gausscompat.formats.datasets import Dataset
from gausscompat.runtime.values import Array, Value, collapse

BLOCK_BYTES = 2**24
_COPIED_BYTES = 2**18  # at a time, so that both sides of a transposition stay in the cache


def by_columns(table: Array, columns: list[int] | None = None) -> Array:
    """Some columns, or all, each in one piece: likelihoods slice columns far more often than rows."""
    if columns is None and table.flags.f_contiguous:
        return table
    result = np.empty((len(table), table.shape[1] if columns is None else len(columns)), order="F")
    step = max(_COPIED_BYTES // (8 * max(table.shape[1], 1)), 64)
    for start in range(0, len(table), step):
        part = table[start : start + step]
        result[start : start + step] = part if columns is None else part[:, columns]
    return result


class Stream:
    """The blocks of `rows` rows, or of `lags` + 1 overlapping rows. With neither, it chooses their size."""

    def __init__(self, dataset: Dataset, columns: list[int], rows: int = 0, lags: int = 0, share: float = 1.0) -> None:
        self._dataset = dataset
        self._columns = columns
        self._lags = lags
        self._read_rows = max(int(share * BLOCK_BYTES) // (8 * len(dataset.names)), 2)
        self._rows = 1 if lags else rows or self._read_rows
        self._read_rows = max(self._read_rows // self._rows, 1) * self._rows
        self._whole: Array | None = None
        self.is_optional = not (rows or lags)  # whether the program would be content with one block

    def __len__(self) -> int:
        return 1 if self._whole is not None else -(-(self._dataset.rows - self._lags) // self._rows)

    def __iter__(self) -> Iterator[Value]:
        if self._whole is not None:
            yield self._whole
            return
        for part in self._parts(self._lags):
            for start in range(0, len(part) - self._lags, self._rows):
                yield collapse(part[start : start + self._rows + self._lags])

    def _parts(self, overlap: int) -> Iterator[Array]:
        for start in range(0, self._dataset.rows - overlap, self._read_rows):
            yield by_columns(self._dataset.read(start, self._read_rows + overlap), self._columns)

    def whole(self) -> Array:
        """The selected columns, read without ever holding the others."""
        result = np.empty((self._dataset.rows, len(self._columns)), order="F")
        for n, part in enumerate(self._parts(0)):
            result[n * self._read_rows :][: len(part)] = part
        return result

    def join(self) -> None:
        """Become one block after all."""
        self._whole = self.whole()
