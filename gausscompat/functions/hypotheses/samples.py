"""What the tests share: their arguments, which are matrices or a table and a formula, and their reports."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gausscompat.errors import Fault, GaussError, unsupported
from gausscompat.functions.files.tabular import loadd
from gausscompat.functions.frames.arguments import as_frame
from gausscompat.functions.frames.controls import Control
from gausscompat.runtime.frames.dataframe import Dataframe
from gausscompat.runtime.values import Array, Struct, Value, to_value
from gausscompat.runtime.workspace import Workspace

_REPORT_WIDTH = 60
_LABEL_WIDTH = 24
_CELL_WIDTH = 12


class Arguments(NamedTuple):
    data: list[Value]
    settings: dict[str, Value]


def split_arguments(name: str, given: tuple[Value, ...], control: Control, counts: tuple[int, ...]) -> Arguments:
    """The data, of which there are one of `counts`, and the settings of a control struct that may come last."""
    has_control = bool(given) and type(given[-1]) is Struct
    data = list(given[:-1] if has_control else given)
    if len(data) not in counts:
        wanted = " or ".join(map(str, counts))
        raise GaussError(Fault.PARAMETERS, f"{name} takes {wanted} arguments, and then perhaps a {control.name}")
    return Arguments(data, control.read(given[-1] if has_control else None))


def named_columns(ws: Workspace, table: Value, formula: str, sign: str) -> Dataframe:
    """The columns of a dataframe or a file that a formula names, with a sign between them."""
    names = [name.strip() for name in formula.split(sign)]
    if not all(re.fullmatch(r"[^()~+*:^]+", name) for name in names):
        raise unsupported(formula, f"the formula here is only names with {sign} between them")
    frame = as_frame(loadd(ws, table) if isinstance(table, str) else table)
    return frame.take(map(frame.position, names))


def complete_rows(x: Array, drops_missing: bool) -> Array:
    """Which rows have no missing value. One that has is an error unless such rows are to be dropped."""
    if np.isinf(x).any():
        raise GaussError(Fault.ARGUMENT, "the data have infinite values")
    is_complete = np.isnan(x).sum(1) == 0
    if not drops_missing and not is_complete.all():
        raise GaussError(
            Fault.ARGUMENT, f"row {is_complete.argmin() + 1} has a missing value; miss = 1 drops such rows"
        )
    return is_complete


def outcome(layout: Control, **results: Value) -> Struct:
    """A struct of results. Those not given keep the layout's values."""
    members = {name.lower(): to_value(result) for name, result in results.items()}
    return Struct(layout.name.lower(), layout.defaults | members)


def section(title: str, heads: Iterable[str], rows: Iterable[Iterable[str | float]]) -> list[str]:
    """The lines of a small table. A row is a label and its cells."""

    def line(label: str | float, *cells: str | float) -> str:
        texts = [cell if isinstance(cell, str) else "." if cell != cell else f"{cell:.4f}" for cell in cells]
        return f"{label:>{_LABEL_WIDTH}}" + "".join(f" {text:>{_CELL_WIDTH - 1}}" for text in texts)

    return [title, "-" * _REPORT_WIDTH, line(*heads), *(line(*row) for row in rows), ""]


def write_report(ws: Workspace, lines: list[str]) -> None:
    ws.console.write("".join(f"{line}\n" for line in ["", *lines]))
