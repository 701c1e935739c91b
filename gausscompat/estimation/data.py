"""The data and weights of an estimation, from its first two arguments and the shared globals."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from gausscompat.engine.solver.problem import Code, Failure
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation.large_data import Stream, by_columns
from gausscompat.estimation.model import Sample
from gausscompat.formats.datasets import Dataset, is_dataset, open_dataset
from gausscompat.formats.table import numbered_names
from gausscompat.functions.files.datasets import column_numbers
from gausscompat.functions.files.tabular import load_named
from gausscompat.runtime.memory import memory_limit
from gausscompat.runtime.paths import with_extension
from gausscompat.runtime.registry import setting
from gausscompat.runtime.values import Array, Value, as_float, as_int, as_real, as_strings, is_unset
from gausscompat.runtime.workspace import Workspace

_MEMORY_SHARE = 0.25  # that the data may take; a likelihood needs room for its own columns too
_LARGEST_COPY = 2**28  # bytes: a larger matrix is used as it lies


def chosen_columns(variables: Value, names: list[str]) -> list[int]:
    """The columns, from 0, that a program names or numbers; all of them if it chooses none."""
    return column_numbers(0.0 if is_unset(variables) else variables, names)


@contextmanager
def _opening() -> Iterator[None]:
    try:
        yield
    except GaussError as error:
        if error.fault is not Fault.FILE_NOT_FOUND:
            raise
        raise Failure(Code.NO_DATASET, error.detail) from None


def read_data(ws: Workspace, dataset: Value) -> tuple[Array, list[str]]:
    """A data set, another table or a matrix, with the names of its columns."""
    if isinstance(dataset, str):
        with _opening():
            return load_named(ws, dataset)
    table = as_real(dataset)
    alternatives = setting(ws, "__altnam")
    if not is_unset(alternatives) and np.size(alternatives) == table.shape[1]:
        return table, list(as_strings(alternatives).flat)
    return table, numbered_names("V", table.shape[1], padded=not is_unset(setting(ws, "__vpad")))


def read_sample(ws: Workspace, dataset: Value, variables: Value, lags: int = 0) -> tuple[Sample, Array | None]:
    """The selected columns in blocks of `__row` rows, and the weights of `__weight`."""
    if is_unset(dataset):
        return Sample([dataset], None), _weights(ws, lambda _: np.zeros(0), [], 0, 0)
    name = dataset if isinstance(dataset, str) else ""
    rows = max(as_int(setting(ws, "__row")), 0)
    if name and "://" not in name:
        with _opening():
            path = ws.files.require(with_extension(name, ".dat"))
        if is_dataset(path):
            return _from_file(ws, open_dataset(path), name, variables, rows, lags)
    table, names = read_data(ws, dataset)
    weights = _weights(ws, lambda n: table[:, n], names, len(table), _checked(lags, len(table)))
    if not is_unset(variables):
        table = by_columns(table, column_numbers(variables, names))
    elif table.nbytes <= _LARGEST_COPY:
        table = by_columns(table)
    return Sample.of(table.view(), rows, lags, name), weights


def _from_file(
    ws: Workspace, dataset: Dataset, name: str, variables: Value, rows: int, lags: int
) -> tuple[Sample, Array | None]:
    names = dataset.names
    count = dataset.rows
    weights = _weights(ws, lambda n: Stream(dataset, [n]).whole().ravel(), names, count, _checked(lags, count))
    columns = chosen_columns(variables, names)
    share = as_float(setting(ws, "__rowfac"))
    share = share if 0 < share < 1 else 1.0
    stream = Stream(dataset, columns, rows, lags, share)
    if 8 * count * len(columns) <= share * _MEMORY_SHARE * memory_limit():
        return Sample.of(stream.whole().view(), rows, lags, name), weights
    return Sample(stream, count - lags, name), weights


def _checked(lags: int, rows: int) -> int:
    if not 0 <= lags < rows:
        raise Failure(Code.NO_OBSERVATIONS, f"the data have {rows} rows" + f" and {lags} lags" * bool(lags))
    return lags


def _weights(ws: Workspace, column: Callable[[int], Array], names: list[str], rows: int, lags: int) -> Array | None:
    given = setting(ws, "__weight")
    if is_unset(given):
        return None
    try:
        weights = as_real(given).ravel() if np.size(given) > 1 else column(column_numbers(given, names)[0])
    except GaussError as error:
        raise Failure(Code.WEIGHT_ERROR, f"__weight: {error.subject} {error.detail}".replace("  ", " ")) from None
    usable = np.isfinite(weights) & (weights >= 0)
    if not usable.all():
        raise Failure(Code.WEIGHT_ERROR, f"weight {usable.argmin() + 1} is negative or missing")
    if not weights.any():
        raise Failure(Code.WEIGHT_ERROR, "all the weights are 0")
    return np.ascontiguousarray(weights[lags:] if len(weights) == rows else weights)
