"""Log gamma, Poisson and incomplete gamma terms, arranged so that large arguments do not cancel."""

from __future__ import annotations

import math

import numpy as np
import scipy

from gausscompat.engine.solver.problem import Array

HALF_LOG_TAU = math.log(math.tau) / 2
_SERIES_FROM = 12
_UNDERFLOWING = 1e-280  # a tail below this is taken from the continued fraction
_TAIL_DEPTH = 30  # of that fraction, so far out
_STIRLING = np.array([1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156])  # of 1/x, 1/x^3 ...
_POWERS = 2.0 * np.arange(len(_STIRLING)) + 1


def stirling(x: Array) -> Array:
    """What Stirling's formula lacks: ln gamma(x) less (x - 1/2) ln x - x + ln(2 pi)/2."""
    result = _series(x, _STIRLING) / x
    small = x < _SERIES_FROM
    z = x[small]
    result[small] = scipy.special.gammaln(z) - (z - 0.5) * np.log(z) + z - HALF_LOG_TAU
    return result


def stirling_derivatives(x: Array) -> tuple[Array, Array]:
    """The first and second derivatives of `stirling`, times x and x squared."""
    first = _series(x, -_STIRLING * _POWERS) / x
    second = _series(x, _STIRLING * _POWERS * (_POWERS + 1)) / x
    small = x < _SERIES_FROM
    z = x[small]
    far = z + _SERIES_FROM
    trigamma = (1 + (0.5 + _series(far, _STIRLING * _POWERS * (_POWERS + 1)) / far) / far) / far
    for step in range(1, _SERIES_FROM):
        trigamma += 1 / np.square(z + step)
    first[small] = z * (scipy.special.digamma(z + 1) - np.log(z)) - 0.5
    second[small] = z * z * trigamma - z + 0.5
    return first, second


def _series(x: Array, coefficients: Array) -> Array:
    return np.asarray(np.polyval(coefficients[::-1], 1 / np.square(np.maximum(x, _SERIES_FROM))), float)


def log_peak(y: Array) -> Array:
    """The log of the Poisson probability of y when the mean is y too."""
    positive = np.where(y > 0, y, 1.0)
    return np.where(y > 0, -stirling(positive) - np.log(positive) / 2 - HALF_LOG_TAU, 0.0)


def half_deviance(y: Array, log_mean: Array) -> Array:
    """How far the log of the Poisson probability of y is below `log_peak`."""
    positive = np.maximum(y, y == 0)
    gap = log_mean - np.log(positive)
    return np.where(y > 0, y * (np.expm1(gap) - gap), np.exp(log_mean))


def log_upper_gamma(k: float, t: Array) -> Array:
    """ln Q(k, t), where Q is the regularised upper incomplete gamma function."""
    tail = scipy.special.gammaincc(k, t)
    result = np.log(tail)
    far = tail < _UNDERFLOWING
    if far.any():
        result[far] = _log_kernel(k, t[far]) - np.log(_fraction(k, t[far], depth=_TAIL_DEPTH)[0])
    return result


def log_upper_gamma_derivatives(k: float, t: Array) -> tuple[Array, Array, Array]:
    """Minus the derivative of ln Q(k, t) with respect to ln t, and its first two with respect to k."""
    hazard, first, second = np.empty((3, len(t)))
    slope = np.log(t) - scipy.special.digamma(k)  # of the kernel's log
    curvature = -scipy.special.polygamma(1, k)
    far = t > k + 1
    hazard[far], fraction_first, fraction_second = _fraction(k, t[far], depth=100 + int(3 * math.sqrt(k)))
    first[far] = slope[far] - fraction_first
    second[far] = curvature - fraction_second
    near = ~far
    total, series_first, series_second = _lower_series(k, t[near])
    hazard[near] = np.exp(_log_kernel(k, t[near])) / scipy.special.gammaincc(k, t[near])
    odds = hazard[near] * total
    lower = slope[near] + series_first
    first[near] = -odds * lower
    second[near] = -odds * (curvature + series_second + lower**2) - first[near] ** 2
    return hazard, first, second


def _log_kernel(k: float, t: Array) -> Array:
    """The log of t^k exp(-t) / gamma(k)."""
    shape = np.array([k])
    return np.log(shape) + log_peak(shape) - half_deviance(shape, np.log(t))


def _fraction(k: float, t: Array, depth: int) -> tuple[Array, Array, Array]:
    """The kernel over Q, by Legendre's continued fraction, with the first two derivatives of its log in k."""
    value = t + 2 * depth + 1 - k
    first = np.full(len(t), -1.0)
    second = np.zeros(len(t))
    for n in range(depth, 0, -1):
        ratio = n * (n - k) / value
        ratio_slope = (-n - ratio * first) / value
        second = (2 * ratio_slope * first + ratio * second) / value
        first = -1 - ratio_slope
        value = t + (2 * n - 1 - k) - ratio
    return value, first / value, second / value - (first / value) ** 2


def _lower_series(k: float, t: Array) -> tuple[Array, Array, Array]:
    """1 - Q over the kernel, by its power series, with the first two derivatives of its log in k."""
    term = np.full(len(t), 1 / k)
    sums = np.zeros((3, len(t)))
    inverses = squares = 0.0
    for n in range(30 + int(10 * math.sqrt(k))):
        inverses = inverses + 1 / (k + n)
        squares = squares + 1 / (k + n) ** 2
        sums += np.outer([1, -inverses, inverses**2 + squares], term)
        term = term * t / (k + n + 1)
    total, first, second = sums
    return total, first / total, second / total - (first / total) ** 2
