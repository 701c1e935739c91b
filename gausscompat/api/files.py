"""GAUSS's files, and other tables, as DataFrames and arrays."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gausscompat.errors import Fault, GaussError
from gausscompat.formats import dispatch, matrices
from gausscompat.formats.options import given_options
from gausscompat.formats.table import Table

if TYPE_CHECKING:
    import pandas as pd


def warn(text: str) -> None:
    """Report what the command would give as a note."""
    warnings.warn(text, stacklevel=2)


def _existing(path: str | os.PathLike[str]) -> Path:
    if not Path(path).is_file():
        raise GaussError(Fault.FILE_NOT_FOUND, subject=os.fspath(path))
    return Path(path)


def read_table(
    path: str | os.PathLike[str],
    *,
    types: Mapping[str, str] | None = None,
    sheet: int | str | None = None,
    header: int | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """A GAUSS data set or matrix, or a CSV, Excel, Stata, SAS or Parquet file, with its text and missing values.

    `types` gives columns by name one of "number", "text", "date" and "date:FORMAT". `sheet` is a name, or a number
    from 1. `header` is the row of the names, from 1, or 0 if there is none. Labels are in the frame's `attrs`.
    """
    options = given_options(types or {}, sheet, header, encoding)
    return dispatch.read_table(_existing(path), warn, options).to_frame()


def write_table(path: str | os.PathLike[str], frame: pd.DataFrame) -> None:
    """Write a DataFrame's columns in the format of the extension: `.dat` is a GAUSS data set."""
    dispatch.write_table(Path(path), Table.from_frame(frame), warn)


def read_matrix(path: str | os.PathLike[str]) -> NDArray[Any]:
    """The matrix or N-dimensional array in a `.fmt` file."""
    return np.array(matrices.read_matrix(_existing(path)), ndmin=2)


def write_matrix(path: str | os.PathLike[str], matrix: ArrayLike) -> None:
    """Write a `.fmt` file, as GAUSS's `save` does. A vector becomes a column."""
    array = np.asarray(matrix, complex if np.iscomplexobj(matrix) else float)
    matrices.write_matrix(Path(path), array.reshape(-1, 1) if array.ndim < 2 else array)
