"""Shows only the corners of a large matrix that typed code prints. An `output` file still gets all of it."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from gausscompat.lowered.helpers import Ws
from gausscompat.runtime.formatting import Characters
from gausscompat.runtime.frames.dataframe import Dataframe
from gausscompat.runtime.values import Value, describe
from gausscompat.runtime.workspace import Workspace

_MOST_ROWS = 60
_MOST_COLUMNS = 40
_MOST_ELEMENTS = 1000
_END_ROWS = 8


class Abridger:
    def __init__(self, ws: Workspace) -> None:
        self.enabled = True
        self._ws = ws
        self._typed = False
        self._run_file = ws.run_file
        ws.run_file = self._run_in_full
        ws.helpers.update({Ws.PRINT: self._print, Ws.SHOW: self._show})

    @contextmanager
    def typed(self, typed: bool = True) -> Iterator[None]:
        outer = self._typed
        self._typed = typed
        try:
            yield
        finally:
            self._typed = outer

    def _run_in_full(self, path: Path) -> None:
        with self.typed(typed=False):
            self._run_file(path)

    def _show(self, *items: Value, newline: bool = True) -> None:
        if items:
            self._print(*items, newline=newline)

    def _print(self, *items: Value, newline: bool = True, flags: str = "") -> None:
        ws = self._ws
        console = self._ws.console
        if not (self.enabled and self._typed and console.screen and any(map(_is_large, items))):
            ws.print(*items, newline=newline, flags=flags)
            return
        ws.print(newline=False, flags=flags)
        for item in items:
            if not _is_large(item):
                ws.print(item, newline=False)
                continue
            console.stdout.write(self._corners(item))
            if console.copying:
                console.screen = False
                try:
                    ws.print(item, newline=False)
                finally:
                    console.screen = True
        ws.print(newline=newline)

    def _corners(self, item: Value) -> str:
        value = item.value if type(item) is Characters else item
        table = np.asarray(value).reshape(-1, value.shape[-1])

        def text(row: int | None, columns: slice) -> str:
            """Some columns of a row, or of a dataframe's line of names, which is the row None."""
            cells = table[[row or 0], columns]
            if type(value) is Dataframe:
                printed = "".join(self._ws.formats.pieces(Dataframe(cells, value.columns[columns])))
                return printed.split("\n", 2)[1 if row is None else 2]
            return "".join(self._ws.formats.pieces(Characters(cells) if item is not value else cells)).strip("\n")

        width = max(len(text(0, slice(1))), 1)
        fitting = max((shutil.get_terminal_size().columns - 5) // width, 2)

        def line(row: int | None) -> str:
            if table.shape[1] <= fitting:
                return text(row, slice(None))
            return f"{text(row, slice(fitting - fitting // 2))} ...{text(row, slice(-(fitting // 2), None))}"

        shown = range(len(table)) if len(table) <= 2 * _END_ROWS else [*range(_END_ROWS), *range(-_END_ROWS, 0)]
        lines = [line(n) for n in shown]
        if len(lines) < len(table):
            lines.insert(_END_ROWS, "...".rjust(width - 1))
        if type(value) is Dataframe:
            lines.insert(0, line(None))
        return "\n".join(["", *lines, f"({describe(value)}; 'abridge off' shows all of it)"])


def _is_large(item: Value) -> bool:
    value = item.value if type(item) is Characters else item
    if not isinstance(value, np.ndarray | Dataframe) or not value.size:
        return False
    return value.size > _MOST_ELEMENTS or value.shape[0] > _MOST_ROWS or value.shape[-1] > _MOST_COLUMNS
