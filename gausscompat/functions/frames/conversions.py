"""Changing one column from one type to another."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gausscompat.errors import GaussError
from gausscompat.functions.frames.arguments import has_dataframes
from gausscompat.runtime import datetext
from gausscompat.runtime.frames.columns import MISSING, Column, Kind, Vector, default_name, in_order
from gausscompat.runtime.frames.dataframe import from_columns
from gausscompat.runtime.values import Array, Value
from gausscompat.runtime.workspace import Workspace

_SECONDS_FORMAT = "%Y-%m-%d %H:%M:%S"


def converted(column: Column, numbers: Vector, kind: Kind) -> tuple[Column, Vector]:
    """Labels become their keys as numbers, and are read as dates. Numbers and dates become labels in their order."""
    if kind is column.kind:
        return column, numbers
    if kind is Kind.NUMBER:
        return column.as_number(), numbers
    if kind is Kind.DATE:
        return dated(column, numbers, "")
    if column.is_labelled:
        return replace(column, kind=kind), numbers
    distinct = np.unique(numbers[~np.isnan(numbers)])
    return in_order(column.name, column.texts(distinct), kind).encoded(column.texts(numbers))


def dated(column: Column, numbers: Vector, form: str) -> tuple[Column, Vector]:
    """A column as dates in a format. Without one, labels keep the precision that they have."""
    if column.is_labelled:
        texts = column.texts(numbers, missing="")
        form = form or max((datetext.iso_format(text) or "" for text in set(texts)), key=len)
        numbers = read_dates(texts, form or datetext.DAY_FORMAT)
    shown = _SECONDS_FORMAT if form == "%s" else form
    return Column(column.name, Kind.DATE, date_format=shown or datetext.DAY_FORMAT), numbers


def shown_as_dates(ws: Workspace, seconds: Array, form: str) -> Value:
    """A matrix of seconds as a dataframe of dates, unless the version of GAUSS has no dataframes."""
    if not has_dataframes(ws):
        return seconds
    return from_columns(dated(Column(default_name(n)), numbers, form) for n, numbers in enumerate(seconds.T))


def read_dates(texts: Vector, form: str) -> Vector:
    """Seconds since 1970. A text that does not have the format may be a date such as 2001-03-26, or a part of that."""

    def seconds(text: str) -> float:
        if text.strip() in ("", "."):
            return MISSING
        try:
            return datetext.to_seconds(datetext.parsed(text, form))
        except GaussError:
            if not datetext.iso_format(text):
                raise
        return datetext.seconds_of(text)

    known = {text: seconds(text) for text in dict.fromkeys(texts)}
    return np.array([known[text] for text in texts])
