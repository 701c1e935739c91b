"""What goes inside a panel. Each function checks its data at once, and returns what draws them later."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.graphics.axes import Axis
from gausscompat.graphics.scene import Mark
from gausscompat.runtime.frames.dataframe import Dataframe
from gausscompat.runtime.values import Array, Value, as_matrix, as_real, as_strings, is_text, size_text
from gausscompat.runtime.workspace import Workspace

Styles = Callable[[int], dict[str, Any]]  # matplotlib's keywords for each series, counted from 0

PALETTE = "viridis"

# GAUSS numbers its symbols: circle, square, triangle, plus, diamond, inverted triangle, cross; then the same, solid.
SYMBOLS = "os^+Dvx" * 2

_LARGEST_SHORT_TEXT = 1e-100  # a character element of fewer than 8 letters is a smaller number than this


def symbol(number: float) -> dict[str, Any]:
    index = (int(number) - 1) % len(SYMBOLS)
    return {"marker": SYMBOLS[index], "fillstyle": "full" if index >= len(SYMBOLS) // 2 else "none"}


def coordinates(ws: Workspace, x: Value) -> Array:
    """Real numbers to draw."""
    matrix = as_matrix(x)
    if matrix.dtype.kind == "c" and matrix.imag.any():
        ws.note("a graph is given complex numbers, and shows their real parts")
    if not matrix.size:
        raise GaussError(Fault.ARGUMENT, "it is given an empty matrix")
    return matrix.real


def series(*coordinates: Array) -> list[tuple[Array, ...]]:
    """The columns of each coordinate, paired. A 1x1 x is where a count of the rows starts."""
    x, *others = coordinates
    count = len(others[0])
    if x.size == 1 and count > 1:
        x = (x.item() or 1.0) + np.arange(count)[:, None]
    try:
        return list(zip(*(array.T for array in np.broadcast_arrays(x, *others)), strict=True))
    except ValueError:
        raise GaussError(Fault.ROWS, "the coordinates are " + " and ".join(map(size_text, coordinates))) from None


def curves(styles: Styles, *coordinates: Array) -> Mark:
    listed = [(points, styles(n)) for n, points in enumerate(series(*coordinates))]
    return lambda axes: [axes.plot(*points, **style) for points, style in listed]


def areas(styles: Styles, *x_and_edges: Array) -> Mark:
    listed = [(points, styles(n)) for n, points in enumerate(series(*x_and_edges))]
    return lambda axes: [axes.fill_between(*points, **{"alpha": 0.6, **style}) for points, style in listed]


def name_groups(axis: Axis, labels: Value, count: int) -> Array:
    """The places of `count` groups on an axis, under text, character elements or numbers; a scalar 0 numbers them.

    A label that the axis has already keeps its place, and the others follow.
    """
    if np.size(labels) == 1 and (count > 1 or labels == 0):
        names = [str(n) for n in range(len(axis.names) + 1, len(axis.names) + count + 1)]
    elif np.size(labels) != count:
        raise GaussError(Fault.ROWS, f"there are {np.size(labels)} labels for {count} groups")
    elif is_text(labels) or type(labels) is Dataframe or _are_characters(as_real(labels)):
        names = list(as_strings(labels).flat)
    else:
        names = [f"{number:g}" for number in as_real(labels).flat]
    known = {name: place for place, name in enumerate(axis.names, 1)}
    places = []
    for name in names:
        if name not in known:
            axis.names.append(name)
        places.append(known.get(name, len(axis.names)))
    axis.places = list(range(1, len(axis.names) + 1))
    return np.array(places)


def _are_characters(x: Array) -> bool:
    return bool(((np.abs(x) > 0) & (np.abs(x) < _LARGEST_SHORT_TEXT)).any())


def bars(
    styles: Styles, places: Array, heights: Array, *, width: float, stacked: bool = False, across: bool = False
) -> Mark:
    """The columns stand side by side within `width`, or on each other: gains upwards and losses downwards."""
    count = heights.shape[1]
    offsets = np.zeros(count)
    bases = np.zeros_like(heights)
    if stacked:
        for part in (np.fmax(heights, 0), np.fmin(heights, 0)):
            bases += np.where(part != 0, part.cumsum(1) - part, 0)
    else:
        width /= count
        offsets = (np.arange(count) - (count - 1) / 2) * width
    looks = [styles(n) for n in range(count)]

    def draw(axes: Any) -> None:
        for n, look in enumerate(looks):
            (axes.barh if across else axes.bar)(places + offsets[n], heights[:, n], width, bases[:, n], **look)

    return draw


def frequencies(x: Array, categories: Array) -> tuple[Array, Array, Array]:
    """The upper bound, midpoint and count of each category, from a number of categories or their bounds."""
    values = x[np.isfinite(x)]
    if not values.size or not categories.size or (categories.size == 1 and not 1 <= categories.item() <= 1e6):
        raise GaussError(Fault.RANGE, "a histogram needs some data and at least one category")
    if categories.size == 1:
        edges = np.linspace(values.min(), values.max(), int(categories.item()) + 1)
    else:
        bounds = np.sort(categories.ravel())
        edges = np.concatenate([[min(values.min(), bounds[0])], bounds])
    counts = np.bincount(np.searchsorted(edges[1:], values), minlength=len(edges))[:-1]
    return edges[1:], (edges[1:] + edges[:-1]) / 2, counts


def histogram(style: dict[str, Any], bounds: Array, middles: Array, heights: Array) -> Mark:
    return lambda axes: axes.bar(middles, heights, 2 * (bounds - middles), **{"edgecolor": "white", "lw": 0.5, **style})


def boxes(places: Array, groups: Iterable[Array], **look: Any) -> Mark:
    present = [group[np.isfinite(group)] for group in groups]
    return lambda axes: axes.boxplot(present, positions=places, **look)


def _mesh(x: Array, y: Array, z: Array) -> list[Array]:
    if z.shape == (y.size, x.size) and min(z.shape) > 1:
        return [*np.meshgrid(x.ravel(), y.ravel()), z]
    detail = f"x has {x.size} elements and y {y.size}, so z should be {y.size}x{x.size}, and it is {size_text(z)}"
    raise GaussError(Fault.CONFORMABLE, detail)


def contours(x: Array, y: Array, z: Array, levels: Array | int | None, palette: str, is_labelled: bool = True) -> Mark:
    """`levels` are their heights, or about how many there are."""
    mesh = _mesh(x, y, z)
    heights = np.unique(levels) if isinstance(levels, np.ndarray) else levels

    def draw(axes: Any) -> None:
        lines = axes.contour(*mesh, levels=heights, cmap=palette)
        if is_labelled:
            axes.clabel(lines, fontsize=7)

    return draw


def surface(x: Array, y: Array, z: Array, palette: str) -> Mark:
    mesh = _mesh(x, y, z)
    return lambda axes: axes.plot_surface(*mesh, cmap=palette, linewidth=0.2, edgecolor="0.3")
