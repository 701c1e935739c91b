"""Figures of estimates: densities, histograms and profiles."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, TypeVar

import numpy as np

from gausscompat.engine.inference.densities import histogram
from gausscompat.engine.inference.profiles import Trace
from gausscompat.graphics.figures import figure, next_path
from gausscompat.runtime.values import Array
from gausscompat.runtime.workspace import Workspace

_T = TypeVar("_T")

# Colours that the colour-blind can tell apart
_BLUE = "#0072b2"
_ORANGE = "#d55e00"
_GREY = "#777777"
_PANEL = (3.3, 3.1)  # inches


def draw_densities(ws: Workspace, title: str, names: list[str], points: Array, heights: Array) -> None:
    """A figure for each column."""
    columns = [n for n in range(len(names)) if np.isfinite(heights[:, n]).any()]
    for sheet, n in _sheets(ws, title, columns, (5.0, 3.4)):
        axes = sheet.subplots()
        axes.fill_between(points[:, n], heights[:, n], color=_BLUE, alpha=0.15, linewidth=0)
        axes.plot(points[:, n], heights[:, n], color=_BLUE)
        axes.set(xlabel=names[n], ylabel="Density", ylim=(0, None))
        axes.locator_params(nbins=6)


def draw_histograms(ws: Workspace, title: str, names: list[str], draws: Array, edges: list[Array]) -> None:
    """A figure for each pair of columns: their histograms, and the surface of their joint counts."""
    for sheet, pair in _pairs(ws, title, [n for n, cuts in enumerate(edges) if np.ptp(cuts)]):
        panels = sheet.add_gridspec(1, 2 * len(pair) - 1, width_ratios=[1, 1, 1.3][: 2 * len(pair) - 1])
        for place, (n, colour) in enumerate(zip(pair, (_BLUE, _ORANGE), strict=False)):
            _bars(sheet.add_subplot(panels[place]), names[n], draws[:, n], edges[n], colour)
        if len(pair) == 2:
            axes = sheet.add_subplot(panels[2], projection="3d")
            _surface(axes, [names[n] for n in pair], draws[:, list(pair)], [edges[n] for n in pair])


def draw_profiles(ws: Workspace, title: str, names: list[str], x: Array, traces: list[Trace]) -> None:
    """A figure for each pair of parameters: their profile t plots, and their traces."""
    for sheet, pair in _pairs(ws, title, [trace for trace in traces if np.isfinite(trace.roots).sum() > 1]):
        panels = sheet.subplots(1, 2 * len(pair) - 1, squeeze=False)[0]
        for axes, trace, colour in zip(panels, pair, (_BLUE, _ORANGE), strict=False):
            _profile_t(axes, names[trace.parameter], x[trace.parameter], trace, colour)
        if len(pair) == 2:
            axes = panels[2]
            (i, j) = (trace.parameter for trace in pair)
            for trace, colour, dashes in zip(pair, (_BLUE, _ORANGE), ("-", "--"), strict=True):
                label = f"{names[trace.parameter]} held"
                axes.plot(trace.points[:, i], trace.points[:, j], dashes, color=colour, label=label)
            axes.plot(x[i], x[j], "o", color="black", markersize=4)
            axes.set(xlabel=names[i], ylabel=names[j])
            axes.locator_params(nbins=4)
            axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=2, fontsize="small", columnspacing=1)


def _sheets(ws: Workspace, title: str, subjects: Sequence[_T], size: tuple[float, float]) -> Iterator[tuple[Any, _T]]:
    for subject in subjects:
        if path := next_path(ws):
            with figure(ws, path, size) as sheet:
                if title:
                    sheet.suptitle(title)
                yield sheet, subject


def _pairs(ws: Workspace, title: str, subjects: list[_T]) -> Iterator[tuple[Any, tuple[_T, ...]]]:
    """A subject that is alone has a figure to itself."""
    if len(subjects) == 1:
        return _sheets(ws, title, [(subjects[0],)], (1.4 * _PANEL[0], 1.2 * _PANEL[1]))
    return _sheets(ws, title, list(combinations(subjects, 2)), (3 * _PANEL[0], _PANEL[1]))


def _bars(axes: Any, name: str, draws: Array, edges: Array, colour: str) -> None:
    """Draws beyond the outer edges are a pale part of the outer bars."""
    within = draws[(edges[0] <= draws) & (draws <= edges[-1])]
    for counted, alpha in ((draws, 0.3), (within, 1.0)):
        counts = histogram(counted[:, None], [edges])
        axes.bar(edges[:-1], counts, np.diff(edges), align="edge", color=colour, alpha=alpha, edgecolor="white")
    axes.set(xlabel=name, ylabel="Count")
    axes.locator_params(axis="x", nbins=5)
    axes.locator_params(axis="y", nbins=6, integer=True)


def _surface(axes: Any, names: list[str], draws: Array, edges: list[Array]) -> None:
    """With fewer categories than the histograms have, if there would be under 5 draws to a cell."""
    most = max(int((len(draws) / 5) ** 0.5), 4)
    edges = [np.linspace(cuts[0], cuts[-1], min(len(cuts), most + 1)) for cuts in edges]
    draws = draws[((draws >= [cuts[0] for cuts in edges]) & (draws <= [cuts[-1] for cuts in edges])).all(axis=1)]
    middles = np.meshgrid(*((cuts[:-1] + cuts[1:]) / 2 for cuts in edges), indexing="ij")
    axes.plot_surface(*middles, histogram(draws, edges), cmap="Blues", edgecolor=_GREY, linewidth=0.2)
    axes.set(xlabel=names[0], ylabel=names[1])
    axes.set_title("Joint count", fontsize="medium")
    axes.set_box_aspect((4, 4, 2.6), zoom=0.95)
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize="small", pad=0)


def _profile_t(axes: Any, name: str, estimate: float, trace: Trace, colour: str) -> None:
    """Against the parameter in standard errors, so that a linear model follows the dotted line."""
    spread = trace.spread
    axes.axline((0, 0), slope=1, color=_GREY, linestyle=":", linewidth=1)
    axes.plot((trace.points[:, trace.parameter] - estimate) / spread, trace.roots, ".-", color=colour)
    axes.set(xlabel="Standard errors from the estimate", ylabel="Profile t")
    axes.locator_params(nbins=5)
    top = axes.secondary_xaxis("top", functions=(lambda d: estimate + d * spread, lambda x: (x - estimate) / spread))
    top.set_xlabel(name)
    top.locator_params(axis="x", nbins=4)
