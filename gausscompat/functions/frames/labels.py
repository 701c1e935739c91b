"""The labels of a dataframe's categories and strings, and their keys."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gausscompat.errors import Fault, GaussError, suggestion
from gausscompat.functions.frames.arguments import as_frame, one_each, one_position, positions, words
from gausscompat.functions.frames.conversions import converted
from gausscompat.runtime.frames.columns import MISSING, Column, Kind, Vector
from gausscompat.runtime.frames.dataframe import Dataframe, from_columns
from gausscompat.runtime.frames.forms import Framed
from gausscompat.runtime.registry import Real, builtin
from gausscompat.runtime.values import Array, Value, string_array


def _labelled(frame: Dataframe, position: int) -> tuple[Column, Vector]:
    column = frame.columns[position]
    if not column.is_labelled:
        detail = f"this column holds {column.kind.name.lower()}s, which have no labels; dfType makes it a category"
        raise GaussError(Fault.TYPE, detail, subject=column.name)
    return column, frame.matrix[:, position]


def known_labels(column: Column, given: Iterable[str]) -> list[str]:
    """The given labels, all of which the column must have."""
    labels = column.keys()
    listed = list(given)
    for label in listed:
        if label not in labels:
            detail = f"the column {column.name} has no such label; {suggestion(label, labels)}".removesuffix("; ")
            raise GaussError(Fault.ARGUMENT, detail, subject=label)
    return listed


def with_first(column: Column, keys: Vector, first: Iterable[str]) -> tuple[Column, Vector]:
    """The column with these labels first in its order."""
    order = dict.fromkeys([*known_labels(column, first), *column.labels.values()])
    return column.rekeyed(list(order), keys)


def merged(column: Column, keys: Vector) -> tuple[Column, Vector]:
    """The column with one key for each label: the first."""
    first = column.keys()
    if len(first) == len(column.labels):
        return column, keys
    labels = {key: label for key, label in column.labels.items() if first[label] == key}
    moves = {key: first[label] for key, label in column.labels.items()}
    return replace(column, labels=labels), np.array([moves.get(key, key) for key in keys.tolist()])


@builtin("getColLabels")
def get_col_labels(x: Framed, column: Framed | None = None) -> tuple[Array, Array]:
    """The labels of a column of categories or strings, and their keys."""
    frame = as_frame(x)
    labels = _labelled(frame, one_position(frame, column))[0].labels
    return string_array(labels.values()), np.array(list(labels))


@builtin("getCategories")
def get_categories(x: Framed, column: Framed | None = None) -> Value:
    """The labels of a column, as a dataframe of one row for each."""
    frame = as_frame(x)
    labels = _labelled(frame, one_position(frame, column))[0].labels
    return from_columns([(Column("categories", Kind.CATEGORY, labels), np.array(list(labels)))])


@builtin("getColLabelValues")
def get_col_label_values(x: Framed, columns: Framed | None = None) -> Array:
    """The label in each row of some columns, as a string array."""
    frame = as_frame(x)
    return frame.take(positions(frame, columns)).texts()


@builtin("setColLabels")
def set_col_labels(x: Framed, labels: Framed, keys: Real | None = None, columns: Framed | None = None) -> Value:
    """A dataframe in which columns are categories with these labels, for the keys 0, 1, 2 ... by default."""
    frame = as_frame(x)
    texts = words(labels)
    numbers = np.arange(float(len(texts))) if keys is None else keys.ravel()
    if len(numbers) != len(texts):
        raise GaussError(Fault.CONFORMABLE, f"there are {len(texts)} labels and {len(numbers)} keys")
    if np.isnan(numbers).any() or len(set(numbers)) < len(numbers):
        raise GaussError(Fault.ARGUMENT, "each label needs a key of its own, which is not missing")
    given = dict(sorted(zip(numbers.tolist(), texts, strict=True)))
    for position in [one_position(frame)] if columns is None else positions(frame, columns):
        old = frame.columns[position]
        frame = frame.replacing(position, Column(old.name, old.kind if old.is_labelled else Kind.CATEGORY, given))
    return frame


@builtin("recodeCatLabels")
def recode_cat_labels(x: Framed, old: Framed, new: Framed, column: Framed | None = None) -> Value:
    """A dataframe in which some labels of a column are replaced. Those that become equal are merged."""
    frame = as_frame(x)
    position = one_position(frame, column)
    found, keys = _labelled(frame, position)
    before = known_labels(found, words(old))
    changes = dict(zip(before, one_each(words(new), len(before), "new labels"), strict=True))
    labels = {key: changes.get(label, label) for key, label in found.labels.items()}
    return frame.replacing(position, *merged(replace(found, labels=labels), keys))


@builtin("reorderCatLabels")
def reorder_cat_labels(x: Framed, labels: Framed, column: Framed | None = None) -> Value:
    """A dataframe in which a column's categories have this order, and the keys 0, 1, 2 ..."""
    frame = as_frame(x)
    position = one_position(frame, column)
    return frame.replacing(position, *with_first(*_labelled(frame, position), words(labels)))


@builtin("setBaseCat")
def set_base_cat(x: Framed, bases: Framed, columns: Framed | None = None) -> Value:
    """A dataframe in which the given category of each column comes first, and so is a regression's base case."""
    frame = as_frame(x)
    chosen = positions(frame, columns)
    for position, base in zip(chosen, one_each(words(bases), len(chosen), "base cases"), strict=True):
        frame = frame.replacing(position, *with_first(*_labelled(frame, position), [base]))
    return frame


@builtin("normalizeColLabels")
def normalize_col_labels(x: Framed, columns: Framed | None = None) -> Value:
    """A dataframe in which no label has two keys."""
    frame = as_frame(x)
    for position in positions(frame, columns):
        frame = frame.replacing(position, *merged(*frame.pairs()[position]))
    return frame


@builtin("dropCategories")
def drop_categories(x: Framed, labels: Framed, column: Framed | None = None) -> Value:
    """A dataframe without some categories of a column, or their rows. The keys start from 0 again."""
    frame = as_frame(x)
    position = one_position(frame, column)
    found, keys = _labelled(frame, position)
    dropped = known_labels(found, words(labels))
    is_kept = ~np.isin(found.texts(keys, missing=""), dropped)
    if not is_kept.any():
        return MISSING
    order = [label for label in dict.fromkeys(found.labels.values()) if label not in dropped]
    return Dataframe(frame.matrix[is_kept], frame.columns).replacing(position, *found.rekeyed(order, keys[is_kept]))


@builtin("dropUnusedCategories")
def drop_unused_categories(x: Framed, column: Framed | None = None) -> Value:
    """A dataframe without the labels of a column that no row has. The keys start from 0 again."""
    frame = as_frame(x)
    position = one_position(frame, column)
    found, keys = _labelled(frame, position)
    used = set(keys.tolist())
    order = dict.fromkeys(label for key, label in found.labels.items() if key in used)
    return frame.replacing(position, *found.rekeyed(list(order), keys))


def levels(column: Column, numbers: Vector) -> tuple[Vector, list[str]]:
    """The distinct numbers that a column holds, in order and less the missing one, and their texts."""
    distinct = np.unique(numbers[~np.isnan(numbers)])
    return distinct, [column.text(number) for number in distinct.tolist()]


@builtin("oneHot")
def one_hot(x: Framed) -> Value:
    """A column of 0s and 1s for each category or distinct number of a column, named NAME_LABEL."""
    frame = as_frame(x)
    column, numbers = converted(*frame.pairs()[one_position(frame)], Kind.CATEGORY)
    stem = column.name if type(x) is Dataframe else "X"
    return from_columns(
        (Column(f"{stem}_{label}"), np.where(np.isnan(numbers), MISSING, numbers == key))
        for key, label in zip(*levels(column, numbers), strict=True)
    )
