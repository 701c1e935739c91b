"""Statistics of a data set or a matrix: `dstat` with its report, moments and quantiles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.formats.table import numbered_names
from gausscompat.functions.files.datasets import column_numbers
from gausscompat.functions.files.tabular import load_named
from gausscompat.functions.statistics.moments import moment, quantile
from gausscompat.runtime.registry import Real, builtin, setting, struct
from gausscompat.runtime.structs import member
from gausscompat.runtime.values import (
    MISSING,
    Array,
    Struct,
    Value,
    as_int,
    as_real,
    as_strings,
    character_vector,
    is_unset,
    string_array,
    to_value,
)
from gausscompat.runtime.workspace import Workspace

_CONTROLS = {"altnames": "", "maxbytes": 1e9, "vartype": 0.0, "miss": 0.0, "row": 0.0, "output": 1.0}
_RESULTS = ("mean", "var", "std", "min", "max", "valid", "missing")
_HEADINGS = {"Mean": 10, "Std Dev": 10, "Variance": 12, "Minimum": 10, "Maximum": 10, "Valid": 10, "Missing": 8}

struct("dstatmtControl", dict.fromkeys(_CONTROLS, "scalar") | {"altnames": "string array"})
struct("dstatmtOut", {"vnames": "string array", **dict.fromkeys(_RESULTS, "matrix"), "errcode": "scalar"})


class Refusal(Exception):
    """An error for which a function has a code to return instead."""

    def __init__(self, code: int, error: GaussError) -> None:
        self.code = code
        self.error = error


class Variables(NamedTuple):
    table: Array
    names: list[str]

    def chosen(self, columns: list[int]) -> Variables:
        return Variables(self.table[:, columns], [self.names[column] for column in columns])


def given_names(x: Value) -> list[str]:
    return [] if is_unset(x) else list(as_strings(x).flat)


def read_variables(ws: Workspace, dataset: Value, selection: Value = 0.0) -> Variables:
    """Columns of a data set or a matrix, by name or number. With no data set, `selection` is the matrix."""
    if is_unset(dataset):
        dataset = as_real(selection)
        selection = 0.0
    listed = isinstance(selection, str) and any(sign in selection for sign in ".+-~(")
    if isinstance(dataset, str):
        try:
            found = Variables(*load_named(ws, dataset, selection if listed else "."))
        except GaussError as error:
            raise Refusal(34, error) if error.fault is Fault.FILE_NOT_FOUND else error from None
    else:
        table = as_real(dataset)
        listed = False
        found = Variables(table, numbered_names("X", table.shape[1], not is_unset(setting(ws, "__vpad"))))
    return found if listed or is_unset(selection) else found.chosen(column_numbers(selection, found.names))


def complete_rows(table: Array) -> Array:
    kept = table[~np.isnan(table).any(1)]
    if not len(kept):
        raise Refusal(33, GaussError(Fault.ARGUMENT, f"none of the {len(table)} rows is free of missing values"))
    return kept


def squeezed(number: float, width: int, form: str) -> str:
    """A number right-aligned after at least one blank, in a shorter form if it does not fit."""
    texts = [format(number, form), *(f"{number:.{digits}g}" for digits in range(width - 2, 1, -1))]
    return next((text for text in texts if len(text) < width), texts[-1]).replace("nan", ".").rjust(width)


def _describe(
    ws: Workspace, data: Variables, alternatives: Value, deletion: int, prints: bool, form: str
) -> tuple[list[str], list[Array]]:
    """The names and the statistics of `_RESULTS`."""
    names = given_names(alternatives) or data.names
    x = complete_rows(data.table) if deletion == 1 else data.table
    if len(names) != x.shape[1]:
        raise Refusal(9, GaussError(Fault.COLUMNS, f"there are {len(names)} names for {x.shape[1]} variables"))
    if not x.size:
        raise Refusal(33, GaussError(Fault.ARGUMENT, "the data have no rows"))
    counted = ~np.isnan(x) if deletion else np.ones(x.shape, bool)
    valid = counted.sum(0)
    mean = x.sum(0, where=counted) / valid
    variance = np.where(valid > 1, ((x - mean) ** 2).sum(0, where=counted) / (valid - 1), MISSING)
    results = [mean, variance, np.sqrt(variance), np.fmin.reduce(x), np.fmax.reduce(x), valid, len(data.table) - valid]
    if prints:
        width = max(8, *map(len, names)) + 1
        heading = "Variable".ljust(width) + "".join(text.rjust(size) for text, size in _HEADINGS.items())
        lines = ["-" * len(heading), heading, "-" * len(heading)]
        for name, (mean, variance, deviation, least, most, count, lost) in zip(
            names, np.transpose(results), strict=True
        ):
            is_text = not (abs(least) >= 1e-300 or abs(most) >= 1e-300 or least == most == 0)
            numbers = zip((mean, deviation, variance, least, most), _HEADINGS.values(), strict=False)
            cells = ("-----".rjust(size) if is_text or n != n else squeezed(n, size, form) for n, size in numbers)
            lines.append(f"{name:{width}}{''.join(cells)} {count:9.0f} {lost:4.0f}")
        ws.console.write("\n".join([*lines, ""]))
    return names, results


@builtin
def dstat(
    ws: Workspace, dataset: Value, variables: Value
) -> tuple[Array, Array, Array, Array, Array, Array, Array, Array]:
    """Print and return the names, means, variances, deviations, minima, maxima, and counts of valid and missing."""
    options = setting(ws, "__altnam"), as_int(setting(ws, "__miss")), not is_unset(setting(ws, "__output"))
    try:
        names, (mean, variance, *others) = _describe(ws, read_variables(ws, dataset, variables), *options, ".4f")
    except Refusal as refusal:
        raise refusal.error from None
    deviation, least, most, valid, lost = others
    return character_vector(names), mean, variance, deviation, least, most, valid, lost


@builtin
def dstatmtcontrolcreate() -> Value:
    """The default settings of `dstatmt`."""
    return Struct("dstatmtcontrol", dict(_CONTROLS))


@builtin
def dstatmt(ws: Workspace, dataset: Value, variables: Value = 0.0, control: Value | None = None) -> Value:
    """As `dstat`, with a dstatmtControl first or last; the result is a dstatmtOut."""
    if type(dataset) is Struct:
        control, dataset, variables = dataset, variables, 0.0 if control is None else control
    elif type(variables) is Struct:
        control = variables
        variables = 0.0
    control = dstatmtcontrolcreate() if control is None else control
    options = member(control, "altnames"), as_int(member(control, "miss")), not is_unset(member(control, "output"))
    try:
        (names, results), code = _describe(ws, read_variables(ws, dataset, variables), *options, ".4g"), 0
    except Refusal as refusal:
        ws.trapped(refusal.code, refusal.error)
        names = [""]
        results = [np.full(1, MISSING)] * len(_RESULTS)
        code = {34: 2, 33: 7, 9: 9}[refusal.code]
    members = {"vnames": string_array(names), **dict(zip(_RESULTS, results, strict=True)), "errcode": code}
    return Struct("dstatmtout", {name: to_value(value) for name, value in members.items()})


@builtin
def momentd(ws: Workspace, dataset: str, variables: Value) -> Value:
    """x'x of a data set's columns, after a constant unless `__con` is 0."""
    deletion = as_int(setting(ws, "__miss"))
    try:
        x = read_variables(ws, dataset, variables).table
        x = complete_rows(x) if deletion == 1 else x
    except Refusal as refusal:
        return ws.trapped(refusal.code, refusal.error)
    return moment(x if is_unset(setting(ws, "__con")) else np.column_stack([np.ones(len(x)), x]), deletion)


@builtin
def quantiled(ws: Workspace, dataset: Value, levels: Real, variables: Value) -> Array:
    """`quantile` of a data set's columns."""
    try:
        return quantile(read_variables(ws, dataset, variables).table, levels)
    except Refusal as refusal:
        raise refusal.error from None
