"""Turns a count procedure's arguments and globals into a regression and its start values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gausscompat.engine.count.regression import Family, Regression, Unsuitable
from gausscompat.engine.solver.problem import Code, Failure
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation.data import read_data, read_sample
from gausscompat.estimation.libraries.controls import Controls
from gausscompat.functions.files.datasets import column_numbers
from gausscompat.functions.random.streams import rndu
from gausscompat.runtime.values import Array, Value, as_real, is_missing, is_unset

_LEAST_SQUARES, _GIVEN, _ZEROS, _RANDOM = range(4)


class Specification(NamedTuple):
    regression: Regression
    weights: Array | None
    dependent: list[str]
    names: list[str]  # of the parameters


def read_specification(
    controls: Controls, family: Family, dataset: Value, dependent: Sequence[Value], independent: Sequence[Value]
) -> Specification:
    """A count procedure has no return code, so whatever is wrong with its data is an error."""
    ws = controls.ws
    try:
        table, names = read_data(ws, dataset)
        weights = None if is_unset(controls["__weight"]) else read_sample(ws, dataset, dependent[0])[1]
    except Failure as failure:
        fault = Fault.FILE_NOT_FOUND if failure.code is Code.NO_DATASET else Fault.ARGUMENT
        raise GaussError(fault, failure.reason) from None
    if weights is not None and len(weights) != len(table):
        raise controls.invalid("__weight", f"a column, or a vector with a weight for each of the {len(table)} rows")
    outcomes = [_column(given, names, "the dependent variable") for given in dependent]
    lists = [[] if is_unset(given) else column_numbers(given, names) for given in independent]
    truncated = controls.choice("ZeroTruncate", {0: True, 1: False})
    truncated = truncated and _applies(controls, family, "ZeroTruncate", family.truncates)
    extras = [
        _column(controls[name], names, controls.full_name(name))
        if not is_unset(controls[name]) and _applies(controls, family, name, applies)
        else None
        for name, applies in (("Fix", family.truncates), ("Censor", family.durations))
    ]
    used = sorted({*outcomes, *(n for columns in lists for n in columns), *(n for n in extras if n is not None)})
    rows = _complete_rows(controls, table, used, names)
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


def _applies(controls: Controls, family: Family, name: str, applies: bool) -> bool:
    if not applies:
        controls.ws.note(f"{controls.full_name(name)} does not apply to the {family.title} model")
    return applies


def _complete_rows(controls: Controls, table: Array, used: list[int], names: list[str]) -> Array:
    missing = np.isnan(table[:, used])
    if missing.any() and not controls.number("__miss"):
        row, column = np.argwhere(missing)[0]
        raise GaussError(
            Fault.ARGUMENT, f"{names[used[column]]} is missing in row {row + 1}; __miss = 1 drops such rows"
        )
    return np.flatnonzero(~missing.any(axis=1))


def read_start(controls: Controls, regression: Regression) -> Array:
    kind = controls.choice("Start", {n: n for n in range(4)})
    family = regression.family
    if kind == _GIVEN:
        start = as_real(controls["StartValue"]).ravel()
        if len(start) == regression.size:
            return start
        if not family.disperses or len(start) != regression.slices[-1].start:
            raise controls.invalid("StartValue", f"a vector with an element for each of {regression.size} parameters")
        start = regression.with_dispersion(np.pad(start, (0, regression.size - len(start))))
    elif kind == _LEAST_SQUARES:
        start = regression.start()
    elif kind == _ZEROS:
        start = np.zeros(regression.size)
    else:
        start = np.ravel(rndu(controls.ws, regression.size, 1)) - 0.5
        if family.disperses and not np.isfinite(regression.contributions(start)).all():
            start = regression.with_dispersion(start)
    if not is_missing(controls["Dispersion"]) and _applies(controls, family, "Dispersion", family.disperses):
        if type(controls["Dispersion"]) is not float:
            raise controls.invalid("Dispersion", "a scalar")
        start[regression.slices[-1].start] = controls["Dispersion"]
    return start
