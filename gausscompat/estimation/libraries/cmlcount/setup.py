"""Turns a count procedure's arguments and globals into a regression and its start values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gausscompat.engine.count.regression import Family, Regression, Unsuitable
from gausscompat.engine.solver.problem import Code, Failure
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation.data import read_data, read_weights
from gausscompat.estimation.libraries.cmlcount.globals import own_global
from gausscompat.estimation.libraries.globals import given_global
from gausscompat.functions.files.datasets import column_numbers
from gausscompat.functions.random.streams import rndu
from gausscompat.runtime.values import Array, Value, is_missing, is_unset
from gausscompat.runtime.workspace import Workspace

_LEAST_SQUARES, _GIVEN, _ZEROS, _RANDOM = range(4)  # the values of _cmlc_Start


class Specification(NamedTuple):
    regression: Regression
    weights: Array | None
    dependent: list[str]
    names: list[str]  # of the parameters


def read_specification(
    ws: Workspace, family: Family, dataset: Value, dependent: Sequence[Value], independent: Sequence[Value]
) -> Specification:
    """A count procedure has no return code, so whatever is wrong with its data is an error."""
    weighting = given_global(ws, "__weight")
    try:
        table, names = read_data(ws, dataset)
        weights = read_weights(weighting, names, lambda n: np.asarray(table)[:, n])
    except Failure as failure:
        fault = Fault.FILE_NOT_FOUND if failure.code is Code.NO_DATASET else Fault.ARGUMENT
        raise GaussError(fault, failure.reason) from None
    if weights is not None and len(weights) != len(table):
        raise weighting.invalid(f"a column, or a vector with a weight for each of the {len(table)} rows")
    outcomes = [_column(given, names, "the dependent variable") for given in dependent]
    lists = [[] if is_unset(given) else column_numbers(given, names) for given in independent]
    truncated = own_global(ws, "ZeroTruncate").choice({0: True, 1: False})
    truncated = truncated and _applies(ws, family, "ZeroTruncate", family.truncates)
    extras = [
        _extra_column(ws, family, "Fix", family.truncates, names),
        _extra_column(ws, family, "Censor", family.durations, names),
    ]
    used = sorted({*outcomes, *(n for columns in lists for n in columns), *(n for n in extras if n is not None)})
    rows = _complete_rows(ws, table, used, names)
    if len(rows) < len(table):
        table = table[rows]
        weights = None if weights is None else weights[rows]
    exposure, completed = (None if n is None else table[:, n] for n in extras)
    try:
        regressors = [table[:, columns] for columns in lists]
        regression = Regression(family, [table[:, n] for n in outcomes], regressors, exposure, completed, truncated)
    except Unsuitable as error:
        place = "" if error.row is None else f" in row {rows[error.row] + 1}"
        raise GaussError(Fault.ARGUMENT, error.problem + place) from None
    labels = regression.names([[names[n] for n in columns] for columns in lists])
    return Specification(regression, weights, [names[n] for n in outcomes], labels)


def _column(given: Value, names: list[str], what: str) -> int:
    if is_unset(given) or np.size(given) != 1:
        raise GaussError(Fault.ARGUMENT, f"{what} must be the name or number of one column")
    return column_numbers(given, names)[0]


def _extra_column(ws: Workspace, family: Family, name: str, applies: bool, names: list[str]) -> int | None:
    given = own_global(ws, name)
    if given.is_unset or not _applies(ws, family, name, applies):
        return None
    return _column(given.value, names, given.name)


def _applies(ws: Workspace, family: Family, name: str, applies: bool) -> bool:
    if not applies:
        ws.notes.once_here(f"{own_global(ws, name).name} does not apply to the {family.title} model")
    return applies


def _complete_rows(ws: Workspace, table: Array, used: list[int], names: list[str]) -> Array:
    missing = np.isnan(table[:, used])
    if missing.any() and not given_global(ws, "__miss").flag():
        row, column = np.argwhere(missing)[0]
        raise GaussError(
            Fault.ARGUMENT, f"{names[used[column]]} is missing in row {row + 1}; __miss = 1 drops such rows"
        )
    return np.flatnonzero(~missing.any(axis=1))


def read_start(ws: Workspace, regression: Regression) -> Array:
    kind = own_global(ws, "Start").choice({n: n for n in range(4)})
    family = regression.family
    if kind != _GIVEN and not own_global(ws, "StartValue").is_unset:
        ws.notes.once_here(f"_cmlc_StartValue is not used: _cmlc_Start is not {_GIVEN}")
    if kind == _GIVEN:
        start = own_global(ws, "StartValue").matrix().ravel()
        if len(start) == regression.size:
            if not is_missing(own_global(ws, "Dispersion").value):
                ws.notes.once_here("_cmlc_Dispersion is not used: _cmlc_StartValue has every parameter")
            return start
        if not family.disperses or len(start) != regression.slices[-1].start:
            raise own_global(ws, "StartValue").invalid(
                f"a vector with an element for each of {regression.size} parameters"
            )
        start = regression.with_dispersion(np.pad(start, (0, regression.size - len(start))))
    elif kind == _LEAST_SQUARES:
        start = regression.start()
    elif kind == _ZEROS:
        start = np.zeros(regression.size)
    else:
        start = np.ravel(rndu(ws, regression.size, 1)) - 0.5
        if family.disperses and not np.isfinite(regression.contributions(start)).all():
            start = regression.with_dispersion(start)
    if not is_missing(own_global(ws, "Dispersion").value) and _applies(ws, family, "Dispersion", family.disperses):
        if type(own_global(ws, "Dispersion").value) is not float:
            raise own_global(ws, "Dispersion").invalid("a scalar")
        start[regression.slices[-1].start] = own_global(ws, "Dispersion").value
    return start
