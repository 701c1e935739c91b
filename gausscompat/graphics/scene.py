"""A figure as a program builds it up: panels, each with its axes and its marks."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gausscompat.graphics.figures import figure, next_path
from gausscompat.runtime.workspace import Workspace

Mark = Callable[[Any], object]  # draws on a matplotlib Axes
Rectangle = tuple[float, float, float, float]  # left, bottom, width and height, as shares of the figure

WHOLE: Rectangle = (0.0, 0.0, 1.0, 1.0)
MOST_FIGURES = 200

_GRID = 60  # panels are snapped to a grid, so that matplotlib can fit their labels
_MOST_TICKS = 40
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\udc80-\udcff]")  # among them, pgraph's changes of font


def plain(text: str) -> str:
    return _UNPRINTABLE.sub("", text)


@dataclass
class Axis:
    label: str = ""
    limits: tuple[float, float] | None = None
    step: float = 0.0
    first_tick: float | None = None
    names: list[str] = field(default_factory=list)  # in place of the numbers at the ticks
    places: list[float] = field(default_factory=list)  # of the names; by default 1, 2, 3 ... or the ticks
    log: bool = False
    visible: bool = True

    def apply(self, axes: Any, which: str) -> None:
        axis = getattr(axes, f"{which}axis")
        axis.set_label_text(plain(self.label))
        if self.log:
            axes.set(**{f"{which}scale": "log"})
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
        low, high = self.limits or getattr(axes, f"get_{which}lim")()
        ticks: list[float] = []
        if self.step > 0 and 0 < (high - low) / self.step <= _MOST_TICKS and not self.log:
            first = (
                self.first_tick
                if self.first_tick is not None
                else low
                if self.limits
                else self.step * np.ceil(low / self.step)
            )
            ticks = np.arange(max(first, low), high + self.step / 1e6, self.step).tolist()
            axis.set_ticks(ticks)
        if self.names:
            named = list(zip(self.places or ticks or range(1, len(self.names) + 1), self.names, strict=False))
            named = named[:: 1 + len(named) // _MOST_TICKS]
            slant = {"rotation": 45, "ha": "right"} if which == "x" and sum(len(n) + 2 for _, n in named) > 70 else {}
            axis.set_ticks([place for place, _ in named], [plain(name) for _, name in named], **slant)
        if low != high and np.isfinite([low, high]).all():
            axes.set(**{f"{which}lim": (low, high)})
        axis.set_visible(self.visible)


@dataclass
class Panel:
    title: str = ""
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    z: Axis = field(default_factory=Axis)
    projection: str | None = None  # "3d" or "polar"
    grid: bool = False
    boxed: bool = False
    legend: str = ""  # matplotlib's name for its place; empty for no legend
    marks: list[Mark] = field(default_factory=list)
    right_marks: list[Mark] = field(default_factory=list)  # on a y axis of their own

    def draw(self, axes: Any) -> None:
        for mark in self.marks:
            mark(axes)
        for which in "xyz" if self.projection == "3d" else "xy":
            getattr(self, which).apply(axes, which)
        axes.set_title(plain(self.title))
        if self.grid:
            axes.grid(color="0.88")
            axes.set_axisbelow(True)
        if self.projection is None:
            shown = {"top": self.boxed, "right": self.boxed, "bottom": self.x.visible, "left": self.y.visible}
            for side, visible in shown.items():
                axes.spines[side].set_visible(visible)
        handles = axes.get_legend_handles_labels()[0]
        if self.right_marks:
            axes = axes.twinx()
            axes.spines["right"].set_visible(True)
            for mark in self.right_marks:
                mark(axes)
            handles += axes.get_legend_handles_labels()[0]
        if self.legend and handles:
            axes.legend(handles=handles, loc=self.legend)


class Canvas:
    """The figure being built. It is saved when it is complete, or at the latest when the program ends."""

    lasting = True

    def __init__(self) -> None:
        self.size = (7.0, 4.8)  # inches
        self.panels: dict[Rectangle, Panel] = {}
        self.latest: Panel | None = None
        self._path: Path | None = None
        self._unsaved = False
        self._count = 0

    def clear(self, ws: Workspace) -> None:
        """Finish the figure, so that the next panel starts another."""
        self.save(ws)
        self.panels = {}
        self.latest = None
        self._path = None

    def put(self, ws: Workspace, panel: Panel, place: Rectangle | None) -> None:
        """Add a panel at a place, or with no place make it a figure of its own."""
        if place is None or WHOLE in self.panels:
            self.clear(ws)
        self.panels[place or WHOLE] = self.latest = panel
        self.touch(ws)
        if place is None:
            self.save(ws)

    def touch(self, ws: Workspace) -> None:
        if not self._unsaved:
            self._unsaved = True
            ws.open_files.callback(self.save, ws)

    def save(self, ws: Workspace) -> None:
        if not self._unsaved:
            return
        self._unsaved = False
        if self._path is None:
            self._count += 1
            if self._count > MOST_FIGURES and ws.options.plots:
                ws.note(f"only the first {MOST_FIGURES} figures are saved")
                return
            self._path = next_path(ws)
        if self._path:
            self.render(ws, self._path, self.size)

    def render(self, ws: Workspace, path: Path, size: tuple[float, float]) -> None:
        with figure(ws, path, size) as made:
            grid = made.add_gridspec(_GRID, _GRID) if len(self.panels) > 1 else None
            for (left, bottom, width, height), panel in self.panels.items():
                cell = grid[_cells(1 - bottom - height, height), _cells(left, width)] if grid else 111
                panel.draw(made.add_subplot(cell, projection=panel.projection))


def _cells(start: float, length: float) -> slice:
    first = min(max(round(start * _GRID), 0), _GRID - 1)
    return slice(first, max(round((start + length) * _GRID), first + 1))


def tile(rows: int, columns: int, number: int) -> Rectangle:
    """One of the panels of a grid, counted by rows from 0."""
    row, column = divmod(number, columns)
    return column / columns, 1 - (row + 1) / rows, 1 / columns, 1 / rows
