"""Between pandas' DataFrames and GAUSS's dataframes."""

from __future__ import annotations

import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gausscompat.formats.table import Details, Table
from gausscompat.functions.frames.tables import to_table, typed_column
from gausscompat.runtime.frames.columns import MISSING, Column, Kind, Vector, in_order
from gausscompat.runtime.frames.dataframe import Dataframe, from_columns
from gausscompat.runtime.values import Value

if TYPE_CHECKING:
    import pandas as pd


def is_pandas_frame(x: Any) -> bool:
    return "pandas" in sys.modules and isinstance(x, sys.modules["pandas"].DataFrame)


def from_pandas(frame: pd.DataFrame) -> Value:
    """Text becomes strings, a Categorical a category in its own order, and times dates. The index is left out."""
    table = Table.from_frame(frame)
    series = (column for _, column in frame.items())
    return from_columns(map(_column, table.names, table.columns, table.details, series))


def _column(name: str, cells: Vector, details: Details, series: pd.Series) -> tuple[Column, Vector]:
    column, numbers = typed_column(name, cells, details)
    if series.dtype != "category":
        return replace(column, kind=Kind.STRING) if cells.dtype == object else column, numbers
    if cells.dtype == object:
        codes = series.cat.codes.to_numpy(float)
        labels = {float(code): str(label) for code, label in enumerate(series.cat.categories)}
        return Column(name, Kind.CATEGORY, labels), np.where(codes < 0, MISSING, codes)
    if column.kind is Kind.NUMBER:  # numbers are their own keys
        keys = np.unique(numbers[~np.isnan(numbers)]).tolist()
        return Column(name, Kind.CATEGORY, {key: f"{key:.15g}" for key in keys}), numbers
    return column, numbers


def to_pandas(x: Dataframe) -> pd.DataFrame:
    import pandas as pd

    frame = to_table(x).to_frame()
    for position, (column, keys) in enumerate(x.pairs()):
        if column.kind is Kind.CATEGORY:
            order = in_order("", column.texts(np.union1d(list(column.labels), keys[~np.isnan(keys)]))).labels
            frame.isetitem(position, pd.Categorical(frame.iloc[:, position], categories=list(order.values())))
    return frame
