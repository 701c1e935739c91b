"""Between a dataframe and the table that `formats` reads and writes."""

from __future__ import annotations

from unicodedata import normalize

import numpy as np

from gausscompat.formats.gdat import Stored
from gausscompat.formats.table import DATE, Details, Table
from gausscompat.runtime.datetext import DAY_FORMAT
from gausscompat.runtime.frames.columns import MISSING, Column, Kind, Vector, with_distinct_names
from gausscompat.runtime.frames.dataframe import Dataframe, from_columns
from gausscompat.runtime.values import Array, Value

_MOST_CATEGORIES = 50  # a text with more labels than this, and few rows for each, is a string
_ROWS_A_CATEGORY = 4
_DAY = 86400
_MICROSECONDS = 1e6


def from_table(table: Table) -> Value:
    """A dataframe; `{}` if the table has no rows."""
    return from_columns(map(typed_column, table.names, table.columns, table.details))


def typed_column(name: str, cells: Vector, details: Details) -> tuple[Column, Vector]:
    if cells.dtype.kind == "M":
        seconds = (cells - np.datetime64("1970-01-01")) / np.timedelta64(1, "s")
        has_times = (np.nan_to_num(seconds) % _DAY).any()
        form = details.date_format or (f"{DAY_FORMAT} %H:%M:%S" if has_times else DAY_FORMAT)
        return Column(name, Kind.DATE, date_format=form), np.where(np.isnan(seconds), MISSING, seconds)
    if cells.dtype == object:
        spelt = {text: normalize("NFC", text) for text in set(cells)}  # an accent may be a character of its own
        keys = {label: float(key) for key, label in enumerate(sorted(set(spelt.values()) - {""}))}
        is_string = len(keys) > max(_MOST_CATEGORIES, len(cells) / _ROWS_A_CATEGORY)
        column = Column(name, Kind.STRING if is_string else Kind.CATEGORY, {key: label for label, key in keys.items()})
        return column, np.array([keys.get(spelt[text], MISSING) for text in cells])
    if details.value_labels:
        return Column(name, Kind.CATEGORY, dict(sorted(details.value_labels.items()))), cells
    return Column(name), cells


def to_table(frame: Dataframe, keeps_keys: bool = False) -> Table:
    """Categories are text, unless the format `keeps_keys` with their labels."""
    cells = []
    details = []
    for column, numbers in frame.pairs():
        if column.kind is Kind.DATE:
            cells.append((numbers * _MICROSECONDS).round().astype(DATE))
            details.append(Details(date_format=column.date_format))
        elif column.is_labelled and not (keeps_keys and column.kind is Kind.CATEGORY):
            cells.append(column.texts(numbers, missing=""))
            details.append(Details())
        else:
            cells.append(numbers)
            details.append(Details(dict(column.labels)))
    return Table(frame.names, cells, details)


def from_stored(matrix: Array, stored: list[Stored]) -> Value:
    columns = [Column(c.name, Kind(c.kind), c.labels, c.date_format or DAY_FORMAT) for c in stored]
    return Dataframe(matrix, with_distinct_names(columns)).holding(matrix)


def to_stored(frame: Dataframe) -> list[Stored]:
    return [Stored(column.name, column.kind, dict(column.labels), column.date_format) for column in frame.columns]
