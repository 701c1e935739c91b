"""What goes inside a panel. Each function checks its data at once, and returns what draws them later."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.graphics.scene import Axis, Mark
from gausscompat.runtime.values import Array, Value, as_real, as_strings, is_text, size_text

Styles = Callable[[int], dict[str, Any]]  # matplotlib's keywords for each series, counted from 0

# GAUSS numbers its symbols: circle, square, triangle, plus, diamond, inverted triangle, cross; then the same, solid.
SYMBOLS = "os^+Dvx" * 2


def symbol(number: float) -> dict[str, Any]:
    index = (int(number) - 1) % len(SYMBOLS)
    return {"marker": SYMBOLS[index], "fillstyle": "full" if index >= len(SYMBOLS) // 2 else "none"}


def series(*coordinates: Array) -> list[tuple[Array, ...]]:
    """The columns of each coordinate, paired. A 1x1 x is where a count of the rows starts."""
    x, *others = coordinates
    count = len(others[0])
    if x.size == 1 and count > 1:
        x = (x.item() or 1.0) + np.arange(count)[:, None]
    if any(len(other) != len(x) for other in others):
        raise GaussError(Fault.ROWS, "the coordinates are " + " and ".join(map(size_text, coordinates)))
    return list(zip(*(array.T for array in np.broadcast_arrays(x, *others)), strict=True))


def curves(styles: Styles, *coordinates: Array) -> Mark:
    listed = [(points, styles(n)) for n, points in enumerate(series(*coordinates))]
    return lambda axes: [axes.plot(*points, **style) for points, style in listed]


def areas(styles: Styles, *x_and_edges: Array) -> Mark:
    listed = [(points, styles(n)) for n, points in enumerate(series(*x_and_edges))]
    return lambda axes: [axes.fill_between(*points, **{"alpha": 0.6, **style}) for points, style in listed]


def name_groups(axis: Axis, labels: Value, count: int) -> None:
    """Label the places 1 to `count` with text, character elements or numbers; a scalar 0 numbers them."""
    if np.size(labels) == 1 and count > 1:
        return
    if np.size(labels) != count:
        raise GaussError(Fault.ROWS, f"there are {np.size(labels)} labels for {count} groups")
    textual = is_text(labels) or ((np.abs(labels) > 0) & (np.abs(labels) < 1e-100)).any()
    axis.names = list(as_strings(labels).flat) if textual else [f"{n:g}" for n in as_real(labels).flat]
    axis.places = list(range(1, count + 1))


def bars(styles: Styles, heights: Array, stacked: bool = False, width: float = 0.8, across: bool = False) -> Mark:
    places = np.arange(1, len(heights) + 1)
    count = heights.shape[1]
    bases = np.nancumsum(heights, 1) - np.nan_to_num(heights) if stacked else np.zeros_like(heights)
    each = width if stacked else width / count
    listed = [(places + (0 if stacked else (n - (count - 1) / 2) * each), heights[:, n], each, bases[:, n])
              for n in range(count)]  # fmt: skip
    looks = [styles(n) for n in range(count)]
    return lambda axes: [
        (axes.barh if across else axes.bar)(*bar, **look) for bar, look in zip(listed, looks, strict=True)
    ]


def frequencies(x: Array, categories: Array) -> tuple[Array, Array, Array]:
    """The upper bound, midpoint and count of each category, from a number of categories or their bounds."""
    values = x[np.isfinite(x)]
    if not values.size or (categories.size == 1 and not 1 <= categories.item() <= 1e6):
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


def boxes(y: Array) -> Mark:
    return lambda axes: axes.boxplot([column[np.isfinite(column)] for column in y.T])


def _mesh(x: Array, y: Array, z: Array) -> list[Array]:
    if z.shape == (y.size, x.size) and min(z.shape) > 1:
        return [*np.meshgrid(x.ravel(), y.ravel()), z]
    detail = f"x has {x.size} elements and y {y.size}, so z should be {y.size}x{x.size}, and it is {size_text(z)}"
    raise GaussError(Fault.CONFORMABLE, detail)


def contours(x: Array, y: Array, z: Array, levels: Array | None = None) -> Mark:
    mesh = _mesh(x, y, z)
    return lambda axes: axes.clabel(
        axes.contour(*mesh, levels=None if levels is None else np.unique(levels)), fontsize=7
    )


def surface(x: Array, y: Array, z: Array) -> Mark:
    mesh = _mesh(x, y, z)
    return lambda axes: axes.plot_surface(*mesh, cmap="viridis", linewidth=0.2, edgecolor="0.3")
