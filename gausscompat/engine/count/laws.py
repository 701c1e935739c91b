"""Each observation's log-likelihood as a function of its linear indices, with exact derivatives.

Every constant is included, in forms whose rounding error does not grow with the counts.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy
from numpy.typing import NDArray

from gausscompat.engine.count import special
from gausscompat.engine.solver.problem import Array, Mask

Derivatives: TypeAlias = tuple[Array, Array]  # for M indices and N observations: MxN and MxMxN

_TINY_MEAN = 1e-100  # stands for a covariance of 0, so that the derivatives there are their limits
_LARGEST_SHAPE = 1e7  # of a censored gamma law; the work grows as its square root
_NEGLIGIBLE = 1e-18  # a term of a sum, over the largest
_FEWEST_STEPS = 2  # from the mode, each way
_LOG1P_FROM = -0.5  # below this the ratio itself is the more accurate
_LOG_FACTORIALS = np.array([math.lgamma(n + 1) for n in range(100)])


class Terms(NamedTuple):
    """NaN where the indices are out of range. The derivatives cost nothing unless they are asked for."""

    values: Array
    derivatives: Callable[[], Derivatives]


class Outcomes:
    """The dependent variables, a row each. `completed` is False where a duration is censored."""

    def __init__(self, values: Array, completed: Mask, truncated: bool) -> None:
        self.values = values
        self.y = values[0]
        self.completed = completed
        self.truncated = truncated

    @cached_property
    def peak(self) -> Array:
        return special.log_peak(self.y)


# Counts


def poisson(data: Outcomes, index: Array) -> Terms:
    return _poisson(data, index[0], data.truncated)


def _poisson(data: Outcomes, log_mean: Array, truncated: bool) -> Terms:
    values = data.peak - special.half_deviance(data.y, log_mean)

    def derivatives() -> Derivatives:
        mean = np.exp(log_mean)
        first, second = _nonzero_derivatives(mean) if truncated else (0.0, 0.0)
        return (data.y - mean - first)[None], (-mean - second)[None, None]

    return Terms(values - _nonzero(np.exp(log_mean)) if truncated else values, derivatives)


def _nonzero(m: Array) -> Array:
    """The log of the chance of any event, when the chance of none is exp(-m)."""
    return np.log(-np.expm1(-m))


def _nonzero_derivatives(m: Array) -> tuple[Array, Array]:
    """With respect to ln m."""
    first = m / np.expm1(m)
    return first, first * (1 - m - first)


def negbin(data: Outcomes, index: Array) -> Terms:
    """The variance is the mean times 1 + a. The probability is Loader's saddle-point form of a binomial."""
    y = data.y
    mean, a = np.exp(index)
    r = mean / a
    p = 1 / (1 + a)
    q = a / (1 + a)
    some = y > 0
    n = r + y
    rate = np.log1p(a)
    divisor = np.where(some, y, 1.0)
    above = q * (y - mean) / mean
    below = p * (mean - y) / divisor
    log_above = _log_ratio(above, n * p / r)
    gaps = r * (above - log_above) + y * (below - _log_ratio(below, n * q / divisor))
    binomial = data.peak - np.log1p(y / r) / 2 + special.stirling(n) - special.stirling(r) - gaps
    values = np.where(some, binomial, -r * rate)

    def derivatives() -> Derivatives:
        """First with respect to ln r and ln a."""
        n1, n2 = special.stirling_derivatives(n)
        r1, r2 = special.stirling_derivatives(r)
        share = r / n
        slope = r * log_above + share * (n1 - 0.5) - (r1 - 0.5)
        first = np.array([slope, p * (y - mean)])
        curvature = slope - share * y + share**2 * (n2 + 0.5) - (r2 + 0.5)
        second = np.array([[curvature, -mean * p], [-mean * p, -n * p * q]])
        if data.truncated:
            outer_first, outer_second = _nonzero_derivatives(r * rate)
            inner = np.array([np.ones(len(y)), q / rate])
            first -= outer_first * inner
            second -= outer_second * inner * inner[:, None]
            second[1, 1] -= outer_first * inner[1] * (p - inner[1])
        return _substituted(first, second, [[1, -1], [0, 1]])

    return Terms(values - _nonzero(r * rate) if data.truncated else values, derivatives)


def _log_ratio(excess: Array, ratio: Array) -> Array:
    """The log of `ratio`, which is 1 + `excess`, from whichever is the more accurate."""
    return np.where(excess > _LOG1P_FROM, np.log1p(excess), np.log(ratio))


def _substituted(first: Array, second: Array, jacobian: list[list[Any]]) -> Derivatives:
    """The chain rule, but for the second derivatives of the inner functions, which have a row each."""

    def times(rows: Array) -> Array:
        return np.array([sum(map(np.multiply, column, rows)) for column in zip(*jacobian, strict=True)])

    return times(first), times(times(second).swapaxes(0, 1))


def hurdle(data: Outcomes, index: Array) -> Terms:
    """Whether there is any event, and then how many, by two Poisson processes."""
    some = data.y > 0
    rate = np.exp(index[0])
    positive = _poisson(data, index[1], truncated=True)

    def derivatives() -> Derivatives:
        any_first, any_second = _nonzero_derivatives(rate)
        count_first, count_second = positive.derivatives()
        first = np.array([np.where(some, any_first, -rate), np.where(some, count_first[0], 0.0)])
        second = np.zeros((2, 2, len(rate)))
        second[0, 0] = np.where(some, any_second, -rate)
        second[1, 1] = np.where(some, count_second[0, 0], 0.0)
        return first, second

    return Terms(np.where(some, _nonzero(rate) + positive.values, -rate), derivatives)


# Pairs of counts


def supreme(data: Outcomes, index: Array) -> Terms:
    """The indices are the logs of the two observed means, and the covariance itself."""
    observed = np.exp(index[:2])
    covariance = np.where(index[2] == 0, _TINY_MEAN, index[2])
    means = np.vstack([observed - covariance, covariance])
    values, shared, excess = _bivariate(data.values, np.log(means))

    def derivatives() -> Derivatives:
        parts = np.vstack([data.values - shared, shared])
        signed = np.array([[-1], [-1], [1]]) / means
        slopes = parts / means - 1
        second = (excess + shared) * signed * signed[:, None]
        second[[0, 1], [0, 1]] -= parts[:2] / means[:2] ** 2
        second[2, 2] = excess / covariance**2
        first, second = _substituted(slopes, second, [[observed[0], 0, -1], [0, observed[1], -1], [0, 0, 1]])
        second[[0, 1], [0, 1]] += first[:2]
        return first, second

    return Terms(values, derivatives)


def supreme2(data: Outcomes, index: Array) -> Terms:
    """The indices are the logs of the means of two separate parts and of the part that the counts share."""
    values, shared, excess = _bivariate(data.values, index)

    def derivatives() -> Derivatives:
        means = np.exp(index)
        signs = np.array([[-1], [-1], [1]])
        second = (excess + shared) * signs * signs[:, None]
        second[[0, 1, 2], [0, 1, 2]] -= means
        return np.vstack([data.values - shared, shared]) - means, second

    return Terms(values, derivatives)


def _bivariate(counts: Array, log_means: Array) -> tuple[Array, Array, Array]:
    """The log of the bivariate Poisson probability; the mean of the shared part, and its variance less that.

    The sum over the shared part goes out from its largest term. Where the terms are spread widely, those
    half a standard deviation apart give the sum to rounding, so the work does not grow with the counts.
    """

    def log_term(rows: NDArray[np.intp] | slice, shared: Array) -> Array:
        parts = np.vstack([counts[:, rows] - shared, shared])
        if counts_are_small:
            return (parts * log_means[:, rows] - _LOG_FACTORIALS[parts.astype(int)]).sum(0) - total_mean[rows]
        return (special.log_peak(parts) - special.half_deviance(parts, log_means[:, rows])).sum(0)

    counts_are_small = counts.max() < len(_LOG_FACTORIALS)
    total_mean = np.exp(log_means).sum(0)
    most = counts.min(0)
    product = counts.prod(0)
    middle = counts.sum(0) + np.exp(log_means[0] + log_means[1] - log_means[2])
    mode = np.minimum(np.floor(2 * product / (middle + np.sqrt(np.maximum(middle**2 - 4 * product, 0)))), most)
    mode[(most == 0) | np.isnan(mode)] = 0.0
    stride = np.maximum(np.floor(((1 / (counts - mode + 1)).sum(0) + 1 / (mode + 1)) ** -0.5 / 2), 1.0)
    top = log_term(slice(None), mode)
    sums = np.zeros((3, len(most)))
    sums[0] = 1.0
    for side in (1, -1):
        rows = np.flatnonzero(np.isfinite(top))
        steps = 0
        while len(rows):
            steps += 1
            shared = mode[rows] + side * steps * stride[rows]
            inside = (shared >= 0) & (shared <= most[rows])
            rows = rows[inside]
            shared = shared[inside]
            weight = np.exp(log_term(rows, shared) - top[rows])
            offset = shared - mode[rows]
            sums[:, rows] += [weight, weight * offset, weight * offset * (offset - 1)]
            rows = rows[(weight > _NEGLIGIBLE) | (steps < _FEWEST_STEPS)]
    shift = sums[1] / sums[0]
    return top + np.log(sums[0] * stride), mode + shift, sums[2] / sums[0] - shift**2 - mode


# Durations


def exponential(data: Outcomes, index: Array) -> Terms:
    elapsed = data.y * np.exp(-index[0])
    return Terms(-index[0] * data.completed - elapsed, lambda: ((elapsed - data.completed)[None], -elapsed[None, None]))


def gamma(data: Outcomes, index: Array) -> Terms:
    """The second index, which is the same in every row, is minus the log of the shape."""
    shape = np.exp(-index[1, :1])
    log_y = np.log(data.y)
    k = float(shape[0])
    gap = log_y - index[0]
    censored = ~data.completed & (data.y > 0)
    excess = np.expm1(gap)
    t = k * np.exp(gap[censored])
    values = np.where(data.completed, special.log_peak(shape) - index[1] - k * (excess - gap) - log_y, 0.0)
    values[censored] = special.log_upper_gamma(k, t) if 0 < k < _LARGEST_SHAPE else np.nan

    def derivatives() -> Derivatives:
        s1, s2 = special.stirling_derivatives(shape)
        loss = k * (excess - gap)
        first = np.where(data.completed, [k * excess, loss - 0.5 + s1], 0.0)
        second = np.where(data.completed, [[-k * (excess + 1), -k * excess], [-k * excess, -loss - s1 - s2]], 0.0)
        if censored.any():  # first with respect to ln t and k
            hazard, by_shape, by_shape_twice = special.log_upper_gamma_derivatives(k, t)
            cross = -hazard * (np.log(t) - scipy.special.digamma(k) - by_shape)
            curvatures = np.array([[-hazard * (k - t + hazard), cross], [cross, by_shape_twice]])
            slopes, curvatures = _substituted(np.array([-hazard, by_shape]), curvatures, [[-1, -1], [0, -k]])
            curvatures[1, 1] += by_shape * k
            first[:, censored] = slopes
            second[:, :, censored] = curvatures
        return first, second

    return Terms(values, derivatives)


def pareto(data: Outcomes, index: Array) -> Terms:
    """Lomax's law with mean mu and variance mu*(mu + s); the indices are the logs of mu and s."""
    y = data.y
    d = data.completed
    w = 2 * np.exp(index[0] - index[1])
    k = 2 + w
    scale = np.exp(index[0]) * (1 + w)
    spent = np.log1p(y / scale)

    def derivatives() -> Derivatives:
        """First with respect to the shape and the log of the scale."""
        z = y / (scale + y)
        s = w / (1 + w)
        slopes = np.array([d / k - spent, (k + d) * z - d])
        curvatures = np.array([[-(d / k**2), z], [z, -(k + d) * z * (1 - z)]])
        first, second = _substituted(slopes, curvatures, [[w, -w], [1 + s, -s]])
        return first, second + np.array([[[1], [-1]], [[-1], [1]]]) * (slopes[0] * w + slopes[1] * s / (1 + w))

    return Terms(d * np.log(k / scale) - (k + d) * spent, derivatives)
