"""`dfLonger` and `dfWider`: between a column for each period or item, and a row for each."""

from __future__ import annotations

import re

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.frames.arguments import as_frame, positions, words
from gausscompat.functions.frames.carrying import with_sorted_strings
from gausscompat.functions.frames.controls import control_struct
from gausscompat.functions.frames.conversions import converted
from gausscompat.functions.frames.metadata import kinds_of
from gausscompat.functions.matrix.sets import row_groups
from gausscompat.runtime import arithmetic
from gausscompat.runtime.frames.columns import MISSING, Column, Kind, Vector, labelled
from gausscompat.runtime.frames.dataframe import Dataframe, from_columns
from gausscompat.runtime.frames.forms import Framed
from gausscompat.runtime.registry import builtin
from gausscompat.runtime.values import Value, as_string, as_strings, is_unset

_VALUE = ".value"  # in place of a name: this part of each wide name is the name of a column of values

_PIVOT = control_struct(
    "pivotControl",
    names_prefix="",
    names_sep_split="",
    names_pattern_split="",
    names_types="",
    values_drop_missing=0.0,
    names_sep_combine="_",
    id_cols="",
)


@builtin("pivotControlCreate")
def pivot_control_create() -> Value:
    """The default settings of `dfLonger` and `dfWider`."""
    return _PIVOT.created()


def _name_parts(name: str, count: int, settings: dict[str, Value]) -> tuple[str, ...]:
    """A wide column's name, cut into a part for each of `names_to`."""
    rest = name.removeprefix(as_string(settings["names_prefix"]))
    parts: tuple[str, ...] = (rest,)
    if pattern := as_string(settings["names_pattern_split"]):
        try:
            match = re.search(pattern, rest)
        except re.error as error:
            raise GaussError(Fault.ARGUMENT, f"this is no regular expression: {error}", subject=pattern) from None
        parts = match.groups("") if match else ()
    elif separator := as_string(settings["names_sep_split"]):
        parts = tuple(rest.split(separator))
    if len(parts) != count:
        raise GaussError(Fault.ARGUMENT, f"this name has {len(parts)} parts, and {count} are needed", subject=name)
    return parts


def _name_types(given: Value, names: list[str]) -> dict[str, Kind]:
    """`names_types`: a type for each name, or rows of a name and its type."""
    if is_unset(given):
        return {}
    table = as_strings(given)
    if table.shape[1] != 2:
        if table.size != len(names):
            raise GaussError(Fault.CONFORMABLE, f"there are {table.size} types for {len(names)} names")
        return dict(zip(names, kinds_of(table), strict=True))
    if unknown := set(table[:, 0]) - set(names):
        raise GaussError(Fault.ARGUMENT, "a type is given for a name that is not in names_to", subject=min(unknown))
    return dict(zip(table[:, 0], kinds_of(table[:, 1:]), strict=True))


def _name_column(name: str, texts: list[str], kind: Kind) -> tuple[Column, Vector]:
    if kind is not Kind.NUMBER:
        return converted(*labelled(name, texts), kind)
    try:
        return Column(name), np.array([float(text) for text in texts])
    except ValueError:
        raise GaussError(Fault.TYPE, f"not all of {', '.join(texts)} are numbers", subject=name) from None


@builtin("dfLonger")
def df_longer(x: Framed, columns: Framed, names_to: Framed, values_to: str, control: Value | None = None) -> Value:
    """A dataframe in which some columns are stacked: each row becomes a row for each of them."""
    frame = as_frame(x)
    settings = _PIVOT.read(control)
    chosen = positions(frame, columns)
    names = words(names_to)
    labels = [name for name in names if name != _VALUE]
    sources: dict[str, dict[tuple[str, ...], int]] = {}  # the wide column for each long column and tuple of labels
    keys: dict[tuple[str, ...], None] = {}
    for position in chosen:
        parts = dict(zip(names, _name_parts(frame.names[position], len(names), settings), strict=True))
        key = tuple(parts[name] for name in labels)
        if sources.setdefault(parts.get(_VALUE, values_to), {}).setdefault(key, position) != position:
            raise GaussError(Fault.ARGUMENT, "another column's name has the same parts", subject=frame.names[position])
        keys[key] = None
    count = len(frame.matrix)
    pairs = [(column, cells.repeat(len(keys))) for n, (column, cells) in enumerate(frame.pairs()) if n not in chosen]
    kinds = _name_types(settings["names_types"], names)
    for n, name in enumerate(labels):
        column, cells = _name_column(name, [key[n] for key in keys], kinds.get(name, Kind.CATEGORY))
        pairs.append((column, np.tile(cells, count)))
    for name, source in sources.items():
        blocks = (frame.take([source[key]]) if key in source else np.full((count, 1), MISSING) for key in keys)
        stacked = arithmetic.stack(*blocks)
        pairs.append((stacked.columns[0].named(name), stacked.matrix.reshape(len(keys), count).T.ravel()))
    if not is_unset(settings["values_drop_missing"]):
        is_kept = ~np.isnan([cells for _, cells in pairs[-len(sources) :]]).all(0)
        pairs = [(column, cells[is_kept]) for column, cells in pairs]
    return from_columns(pairs)


@builtin("dfWider")
def df_wider(x: Framed, names_from: Framed, values_from: Framed, control: Value | None = None) -> Value:
    """A dataframe with a column for each value of `names_from`, and a row for each value of the other columns."""
    frame = with_sorted_strings(as_frame(x))
    settings = _PIVOT.read(control)
    naming = positions(frame, names_from)
    values = positions(frame, values_from)
    identifying = [n for n in range(len(frame.columns)) if n not in naming + values]
    if not is_unset(settings["id_cols"]):
        identifying = positions(frame, settings["id_cols"])
    first_rows, rows = row_groups(frame.matrix[:, identifying] if identifying else np.zeros((len(frame.matrix), 1)))
    first_names, places = row_groups(frame.matrix[:, naming])
    cells = rows * len(first_names) + places
    if len(np.unique(cells)) < len(cells):
        repeated = np.flatnonzero(cells == np.bincount(cells).argmax())[:2] + 1
        detail = f"rows {repeated[0]} and {repeated[1]} belong in the same place; aggregate them first"
        raise GaussError(Fault.ARGUMENT, detail)
    pairs = [(frame.columns[n], frame.matrix[first_rows, n]) for n in identifying]
    labels = Dataframe(frame.matrix[first_names], frame.columns).take(naming).texts().tolist()
    separator = as_string(settings["names_sep_combine"])
    for position in values:
        column = frame.columns[position]
        wide = np.full((len(first_rows), len(first_names)), MISSING)
        wide[rows, places] = frame.matrix[:, position]
        for parts, numbers in zip(labels, wide.T, strict=True):
            name = separator.join([column.name, *parts] if len(values) > 1 else parts)
            pairs.append((column.named(as_string(settings["names_prefix"]) + name), numbers))
    return from_columns(pairs)
