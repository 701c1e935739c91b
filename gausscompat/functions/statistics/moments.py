"""Moments, covariances, quantiles and other statistics of a data matrix, whose columns are the variables."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.matrix.columns import centred, maxc, meanc, median, minc, stdc
from gausscompat.functions.matrix.matrices import flat, planes, sizes
from gausscompat.functions.matrix.missing import choice
from gausscompat.functions.operands import require_elements
from gausscompat.runtime.factorizations import require_square
from gausscompat.runtime.registry import Matrix, Numeric, Real, Results, builtin
from gausscompat.runtime.sums import product
from gausscompat.runtime.values import MISSING, Array, Value, as_int, as_matrix, as_real

# Hyndman and Fan's continuous quantiles, 4 to 9: the order statistic wanted is n*p + a + b*p.
_QUANTILE_OFFSETS = {4: (0, 0), 5: (1 / 2, 0), 6: (0, 1), 7: (1, -1), 8: (1 / 3, 1 / 3), 9: (3 / 8, 1 / 4)}
_SCALINGS: dict[str, Callable[[Array], tuple[Any, Any]]] = {
    "euclidean": lambda x: (0, np.linalg.norm(x, axis=0)),
    "mad": lambda x: (median(x), median(abs(x - median(x).T))),
    "maxabs": lambda x: (0, maxc(abs(x))),
    "midrange": lambda x: ((maxc(x) + minc(x)) / 2, (maxc(x) - minc(x)) / 2),
    "range": lambda x: (minc(x), maxc(x) - minc(x)),
    "standardize": lambda x: (meanc(x), stdc(x)),
    "sum": lambda x: (0, x.sum(0)),
    "ustd": lambda x: (0, np.sqrt(meanc(x * x))),
}


@builtin
def moment(x: Numeric, deletion: int = 0) -> Value:
    """x'x. With `deletion` 1 rows with missing values are dropped; with 2, only the missing products."""
    x = planes(x)
    if deletion not in (0, 1, 2):
        raise GaussError(Fault.RANGE, f"the way of deleting missing values is 0, 1 or 2, not {deletion}")
    if deletion:
        dropped = np.isnan(x).any(-1, keepdims=True) if deletion == 1 else np.isnan(x)
        if deletion == 1 and x.ndim == 2 and dropped.all():
            return 0.0
        x = np.where(dropped, 0.0, x)
    if type(x) is np.ndarray and x.ndim == 2 and x.dtype.kind != "c":
        return product(x.T, x)
    return (x.conj() if x.dtype.kind == "c" else x).swapaxes(-1, -2) @ x


@builtin("vcx", "varcovxs")
def vcx(x: Matrix, lost: float = 1.0) -> Array:
    """The covariance matrix of the columns, with divisor N - `lost`."""
    return as_matrix(moment(centred(x))) / (len(x) - lost)


@builtin("vcxs", "varcovx")
def vcxs(x: Matrix) -> Array:
    """The covariance matrix of the columns, with divisor N."""
    return vcx(x, 0)


@builtin("vcm", "varcovms")
def vcm(m: Matrix, lost: float = 1.0) -> Array:
    """The covariance matrix from a moment matrix whose first variable is the constant, with divisor N - `lost`."""
    require_square(m)
    return (m[1:, 1:] - m[1:, :1] * m[:1, 1:] / m[0, 0]) / (m[0, 0] - lost)


@builtin("vcms", "varcovm")
def vcms(m: Matrix) -> Array:
    """The covariance matrix from a moment matrix whose first variable is the constant, with divisor N."""
    return vcm(m, 0)


@builtin
def corrvc(covariance: Matrix) -> Array:
    """The correlation matrix of a covariance matrix."""
    require_square(covariance)
    deviations = np.sqrt(covariance.diagonal())
    result = covariance / np.outer(deviations, deviations)
    usable = np.flatnonzero(np.isfinite(result.diagonal()))
    result[usable, usable] = 1
    return result


@builtin("corrx", "corrxs")
def corrx(x: Matrix) -> Array:
    """The correlation matrix of the columns."""
    return corrvc(vcx(x))


@builtin("corrm", "corrms")
def corrm(m: Matrix) -> Array:
    """The correlation matrix from a moment matrix whose first variable is the constant."""
    return corrvc(vcm(m))


@builtin
def quantile(x: Real, levels: Real, kind: int = 4) -> Array:
    """The quantiles of each column, a row for each level, by one of Hyndman and Fan's nine definitions."""
    p = levels.ravel()
    n = len(x)
    if not n or not 1 <= kind <= 9 or not ((p >= 0) & (p <= 1)).all():
        raise GaussError(Fault.RANGE, "quantile needs data, levels from 0 to 1, and a kind from 1 to 9")
    a, b = _QUANTILE_OFFSETS.get(kind, (-0.5 if kind == 3 else 0.0, 0))
    place = n * p + a + b * p
    place = np.where(abs(place - np.rint(place)) <= 1e-15 * n, np.rint(place), place)
    below, share = np.divmod(place, 1)
    if kind <= 3:
        share = np.where(share > 0, 1.0, (0.0, 0.5, below % 2)[kind - 1])
    ordered = np.sort(x, 0)
    share = share[:, None]
    low, high = (ordered.take(below.astype(int) + step, 0, mode="clip") for step in (-1, 0))
    result = np.select([(share == 0) | (low == high), share == 1], [low, high], (1 - share) * low + share * high)
    return np.where(np.isnan(ordered[-1]), MISSING, result)


@builtin("cdfEmpirical")
def cdf_empirical(x: Real, bins: Real | None = None) -> tuple[Array, Array]:
    """0 and then the share of x at or below each point, and the points: those of x, so many even ones, or as given."""
    require_elements(x, "the sample")
    ordered = np.sort(flat(x))
    if np.isnan(ordered[-1]):
        raise GaussError(Fault.ARGUMENT, "the sample has missing values; packr drops them")
    if bins is None:
        points = ordered
    elif bins.size == 1:
        points = np.linspace(ordered[0], ordered[-1], sizes(as_int(bins.item()))[0])
    else:
        points = flat(bins)
    shares = np.where(np.isnan(points), MISSING, np.searchsorted(ordered, points, "right") / len(ordered))
    return np.append(0.0, shares), points.copy()


def _standardized_moment(x: Array, power: int) -> Array:
    gaps = centred(x)
    return meanc(gaps**power) / meanc(gaps**2) ** (power / 2)


@builtin
def skewness(x: Real, corrected: bool = False) -> Array:
    """The skewness of each column, corrected for bias on request."""
    n = np.float64(len(x))
    return _standardized_moment(x, 3) * (np.sqrt(n * (n - 1)) / (n - 2) if corrected else 1)


@builtin
def kurtosis(x: Real, excess: bool = False) -> Array:
    """The kurtosis of each column; less 3 if the excess is asked for."""
    return _standardized_moment(x, 4) - (3 if excess else 0)


@builtin
def jarquebera(x: Real, skew: Real | None = None, kurt: Real | None = None) -> tuple[Array, Array]:
    """The Jarque-Bera test of normality: the statistic and its p-value."""
    skew = skewness(x) if skew is None else skew
    kurt = kurtosis(x) if kurt is None else kurt
    statistic = len(x) / 6 * (skew**2 + (kurt - 3) ** 2 / 4)
    return statistic, np.exp(-statistic / 2)


@builtin
def meansquarederror(actual: Real, predicted: Real) -> Array:
    """The mean squared difference in each column."""
    return meanc((actual - predicted) ** 2)


@builtin
def rescale(x: Real, how: Value, scale: Real | None = None) -> Results:
    """(x - location) ./ scale. Given a method's name instead of those two, it also returns the two that it chose."""
    if scale is not None:
        return (x - as_real(how)) / scale
    if not isinstance(how, str):
        raise GaussError(Fault.PARAMETERS, "rescale takes the name of a method, or else a location and a scale")
    location, scale = (np.zeros((1, x.shape[1])) + np.ravel(part) for part in _SCALINGS[choice(how, _SCALINGS)](x))
    return (x - location) / scale, location, scale


@builtin
def princomp(x: Real, count: int) -> tuple[Array, Array, Array]:
    """The first principal components of x as it stands, their shares of the variation, and the loadings."""
    if not 1 <= count <= min(x.shape):
        raise GaussError(Fault.RANGE, f"from 1 to {min(x.shape)} components can be had, not {count}")
    if not np.isfinite(x).all():
        raise GaussError(Fault.ARGUMENT, "the data have missing or infinite elements")
    u, s, vt = scipy.linalg.svd(x, full_matrices=False)
    signs = np.where(vt[:count, 0] < 0, -1.0, 1.0)  # so that the first variable loads positively
    return u[:, :count] * signs, s[:count] ** 2 / (s @ s), (signs * s[:count])[:, None] * vt[:count]
