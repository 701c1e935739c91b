"""What the statements of a `dataloop` do. The whole data set is in memory while the loop runs."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from gausscompat.errors import Fault, GaussError, suggestion
from gausscompat.formats.datasets import create_dataset
from gausscompat.functions.files.datasets import find_dataset
from gausscompat.runtime.paths import with_extension
from gausscompat.runtime.registry import Cells, command
from gausscompat.runtime.values import MISSING, Array, as_real, size_text
from gausscompat.runtime.workspace import Workspace


@dataclass
class Column:
    name: str
    values: Array
    numeric: bool


@dataclass
class Loop:
    """The data loop that is running. Columns are kept under their names in lower case."""

    lasting = True

    columns: dict[str, Column] = field(default_factory=dict)
    rows: int = 0
    element_size: int = 8
    kept: list[str] = field(default_factory=list)
    dropped: set[str] = field(default_factory=set)
    listwise: bool = False  # rows with missing values are not written

    def column(self, name: str) -> Column:
        if name.lower() not in self.columns:
            known = [column.name for column in self.columns.values()]
            detail = suggestion(name, known) or "the data set has no such column; a global needs `extern`"
            raise GaussError(Fault.UNDEFINED, detail, subject=name)
        return self.columns[name.lower()]

    def filled(self, x: Array) -> Array:
        """A scalar or a column, as a value for each row."""
        if x.shape not in ((1, 1), (self.rows, 1)):
            raise GaussError(Fault.CONFORMABLE, f"a scalar or a {self.rows}x1 column is needed, not {size_text(x)}")
        return np.broadcast_to(as_real(x).ravel(), self.rows)

    def table(self, names: list[str]) -> Array:
        return np.column_stack([self.columns[name].values for name in names])

    def select(self, chosen: Array) -> None:
        self.rows = int(chosen.sum())
        for column in self.columns.values():
            column.values = column.values[chosen]

    def coded(self, default: Array, cases: tuple[Array, ...]) -> Array:
        holds = [self.filled(condition) != 0 for condition in cases[1::2]]
        if (overlap := np.sum(holds, axis=0) > 1).any():
            raise GaussError(Fault.ARGUMENT, f"more than one condition holds in row {overlap.argmax() + 1}")
        return np.select(holds, [self.filled(value) for value in cases[::2]], default)


@command("dataloop")
def begin(ws: Workspace, name: str) -> None:
    """`dataloop source target`."""
    dataset = find_dataset(ws, name)
    listed = map(Column, dataset.names, dataset.read().T, dataset.numeric)
    fresh = Loop({column.name.lower(): column for column in listed}, dataset.rows, dataset.element.itemsize)
    vars(ws.state(Loop)).update(vars(fresh))


@command("endata")
def end(ws: Workspace, name: str) -> None:
    """`endata`: write the target."""
    loop = ws.state(Loop)
    names = [key for key in dict.fromkeys(loop.kept or loop.columns) if key not in loop.dropped]
    if not names:
        raise GaussError(Fault.ARGUMENT, "the data loop drops every column")
    table = loop.table(names)
    columns = [loop.columns[key] for key in names]
    if loop.listwise:
        table = table[~np.isnan(table).any(axis=1)]
    numeric = [column.numeric for column in columns]
    path = ws.files.destination(with_extension(name, ".dat"))
    create_dataset(path, [column.name for column in columns], table, loop.element_size if all(numeric) else 8, numeric)
    loop.columns = {}


@command("dataloop_column")
def column(ws: Workspace, name: str) -> Array:
    """A column's name in an expression."""
    return ws.state(Loop).column(name).values.copy()


@command("dataloop_rows")
def rows(ws: Workspace) -> Array:
    """`x_x`: all the columns."""
    return ws.state(Loop).table(list(ws.state(Loop).columns))


@command("dataloop_make")
def make(ws: Workspace, name: str, kind: str, x: Cells) -> None:
    """`make` and `vector`: a new column."""
    loop = ws.state(Loop)
    loop.columns[name.lower()] = Column(name, loop.filled(x), kind != "$")


@command("dataloop_assign")
def assign(ws: Workspace, name: str, x: Cells) -> None:
    """`name = expression`: new values for a column."""
    ws.state(Loop).column(name).values = ws.state(Loop).filled(x)


@command("dataloop_code")
def code(ws: Workspace, name: str, kind: str, default: Cells, *cases: Cells) -> None:
    """`code`: a new column from values and conditions."""
    loop = ws.state(Loop)
    loop.columns[name.lower()] = Column(name, loop.coded(loop.filled(default), cases), kind != "$")


@command("dataloop_recode")
def recode(ws: Workspace, name: str, kind: str, *cases: Cells) -> None:
    """`recode`: new values where conditions hold."""
    changed = ws.state(Loop).column(name)
    changed.values = ws.state(Loop).coded(changed.values, cases)
    changed.numeric = kind == "#" if kind else changed.numeric


@command("dataloop_lag")
def lag(ws: Workspace, name: str, source: str, periods: int) -> None:
    """`lag name = source:periods`, with missing values where there is no such row."""
    loop = ws.state(Loop)
    old = loop.column(source)
    taken = np.arange(loop.rows) - periods
    values = np.where((taken >= 0) & (taken < loop.rows), old.values.take(taken, mode="clip"), MISSING)
    loop.columns[name.lower()] = Column(name, values, old.numeric)


@command("dataloop_select")
def select(ws: Workspace, condition: Cells) -> None:
    """`select`: keep the rows where a condition holds."""
    ws.state(Loop).select(ws.state(Loop).filled(condition) != 0)


@command("dataloop_delete")
def delete(ws: Workspace, condition: Cells) -> None:
    """`delete`: drop the rows where a condition holds."""
    ws.state(Loop).select(ws.state(Loop).filled(condition) == 0)


@command("dataloop_keep")
def keep(ws: Workspace, *names: str) -> None:
    """`keep`: write these columns, in this order."""
    ws.state(Loop).kept += [ws.state(Loop).column(name).name.lower() for name in names]


@command("dataloop_drop")
def drop(ws: Workspace, *names: str) -> None:
    """`drop`: do not write these columns."""
    ws.state(Loop).dropped |= {ws.state(Loop).column(name).name.lower() for name in names}


@command("dataloop_listwise")
def listwise(ws: Workspace, when: str) -> None:
    """`listwise`: drop rows with missing values, on reading or on writing."""
    loop = ws.state(Loop)
    if when == "read":
        loop.select(np.isnan(rows(ws)).sum(axis=1) == 0)
    else:
        loop.listwise = True


@command("dataloop_outtyp")
def outtyp(ws: Workspace, size: int) -> None:
    """`outtyp`: the bytes in an element of the target."""
    ws.state(Loop).element_size = size
