"""Kernel densities and histograms of draws."""

from __future__ import annotations

import math
from enum import Enum

import numpy as np
import scipy

from gausscompat.engine.solver.problem import Array

_SILVERMAN = 0.9
_NORMAL_IQR = 1.34  # standard deviations
_TIED = 1e-6  # of the standard deviation: quartiles that are nearer say nothing of the spread


class Kernel(Enum):
    NORMAL = "NORMAL"
    EPANECHNIKOV = "EPAN"
    BIWEIGHT = "BIWGT"
    TRIANGULAR = "TRIANG"
    RECTANGULAR = "RECTANG"
    TRUNCATED_NORMAL = "TNORMAL"


# Those that are 0 outside [-1, 1]: the height at a distance, and the variance.
_BOUNDED = {
    Kernel.EPANECHNIKOV: (lambda u: 3 / 4 * (1 - u**2), 1 / 5),
    Kernel.BIWEIGHT: (lambda u: 15 / 16 * (1 - u**2) ** 2, 1 / 7),
    Kernel.TRIANGULAR: (lambda u: 1 - u, 1 / 6),
    Kernel.RECTANGULAR: (lambda u: 1 / 2, 1 / 3),
}


def bandwidth(draws: Array, kernel: Kernel = Kernel.NORMAL) -> float:
    """Silverman's rule, scaled so that every kernel has the same variance. It is 0 if the draws are all equal."""
    if not np.ptp(draws):
        return 0.0
    deviation = draws.std(ddof=1)
    low, high = np.quantile(draws, [0.25, 0.75])
    spread = min(deviation, (high - low) / _NORMAL_IQR) if high - low > _TIED * deviation else deviation
    return _SILVERMAN * spread * len(draws) ** -0.2 / math.sqrt(_BOUNDED[kernel][1] if kernel in _BOUNDED else 1.0)


def density(
    draws: Array,
    points: Array,
    width: float,
    kernel: Kernel = Kernel.NORMAL,
    support: tuple[float, float] = (-math.inf, math.inf),
) -> Array:
    """The estimate at each point. The truncated normal kernel keeps all of its mass within `support`."""
    low, high = support if kernel is Kernel.TRUNCATED_NORMAL else (-math.inf, math.inf)
    draws = draws[(low <= draws) & (draws <= high)]
    if not width or not draws.size:
        return np.full(len(points), np.nan)
    masses = scipy.special.ndtr((high - draws) / width) - scipy.special.ndtr((low - draws) / width)

    def height(point: float) -> float:
        u = np.abs(point - draws) / width
        if kernel in _BOUNDED:
            return np.where(u <= 1, _BOUNDED[kernel][0](u), 0.0).mean()
        return (np.exp(-(u**2) / 2) / masses).mean() / math.sqrt(2 * math.pi)

    return np.array([height(point) / width if low <= point <= high else 0.0 for point in points])


def cut_points(centre: float, increment: float, categories: int) -> Array:
    """The edges of the categories, of which there is one more than of them."""
    return centre + increment * (np.arange(categories + 1) - categories / 2)


def histogram(draws: Array, edges: list[Array]) -> Array:
    """Counts, with an axis for each column. A category includes its upper edge, and the outer ones are open."""
    counts = np.zeros([len(cuts) - 1 for cuts in edges])
    places = [np.searchsorted(cuts[1:-1], column) for cuts, column in zip(edges, draws.T, strict=True)]
    np.add.at(counts, tuple(places), 1)
    return counts
