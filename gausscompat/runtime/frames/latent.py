"""The names of the columns of a matrix that came whole from a GAUSS data set.

`loadd("data")` has given a plain matrix for decades, and programs of every age rely on how that
prints and how fast it is. But a recent program may go on to choose its columns by name. So the matrix
stays plain, and its names are remembered here, by its identity and for as long as it lives. They are
looked for only where a name is asked for, which would otherwise be an error.
"""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from typing import Any

from numpy import ndarray

from gausscompat.runtime.frames.columns import Column
from gausscompat.runtime.frames.dataframe import Dataframe

REMEMBERED: dict[int, Sequence[Column]] = {}


def remember(matrix: Any, columns: Sequence[Column]) -> Any:
    """The value as it is, with its columns remembered if it is a matrix of as many."""
    if type(matrix) is ndarray and matrix.dtype.char == "d" and matrix.size > 1 and matrix.shape[1] == len(columns):
        if id(matrix) not in REMEMBERED:
            weakref.finalize(matrix, REMEMBERED.pop, id(matrix), None)
        REMEMBERED[id(matrix)] = columns
    return matrix


def recalled(x: Any) -> Any:
    """A matrix with remembered columns as a dataframe, and any other value as it is."""
    return Dataframe(x, REMEMBERED[id(x)]) if id(x) in REMEMBERED else x
