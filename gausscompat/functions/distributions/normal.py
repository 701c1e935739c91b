"""The normal distribution in one dimension."""

from __future__ import annotations

import math
import sys

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.math.quadrature import legendre
from gausscompat.functions.operands import real_operand
from gausscompat.runtime.registry import Numeric, Real, builtin
from gausscompat.runtime.values import Array, Value

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_ROOT_HALF = math.sqrt(0.5)
# GAUSS keeps a normal probability strictly between 0 and 1, so that a probit's logarithms stay finite.
ABOVE_ZERO = sys.float_info.min
BELOW_ONE = 1 - 2.0**-53


def _standardized(x: Value, mean: Value, deviation: Value) -> Value:
    if mean is not None:
        x = x - mean
    return x if deviation is None else np.divide(x, deviation)


@builtin
def pdfn(x: Numeric, mean: Numeric | None = None, deviation: Numeric | None = None) -> Value:
    """The normal density."""
    z = _standardized(x, mean, deviation)
    return _standardized(np.exp(-0.5 * z * z - LOG_ROOT_TWO_PI), None, deviation)


@builtin
def cdfn(x: Numeric, mean: Numeric | None = None, deviation: Numeric | None = None) -> Value:
    """The normal distribution function. As in GAUSS, it stops just short of 0 and of 1."""
    z = _standardized(x, mean, deviation)
    if type(z) is float:
        return min(max(0.5 * math.erfc(-z * _ROOT_HALF), ABOVE_ZERO), BELOW_ONE)
    p = scipy.special.ndtr(z)
    if p.dtype.kind == "c":
        return np.where(p.imag == 0, p.real.clip(ABOVE_ZERO, BELOW_ONE), p)
    return p.clip(ABOVE_ZERO, BELOW_ONE)


@builtin
def cdfnc(x: Numeric, mean: Numeric | None = None, deviation: Numeric | None = None) -> Value:
    """The upper tail of the normal distribution."""
    return cdfn(-_standardized(x, mean, deviation))


@builtin
def cdfni(p: Numeric) -> Value:
    """The quantile of the standard normal distribution."""
    return scipy.special.ndtri(real_operand(p))


@builtin
def lncdfn(x: Numeric) -> Value:
    """The logarithm of the normal distribution function."""
    return scipy.special.log_ndtr(x)


@builtin
def lncdfnc(x: Numeric) -> Value:
    """The logarithm of the upper tail of the normal distribution."""
    return scipy.special.log_ndtr(-x)


@builtin
def lnpdfn(x: Numeric) -> Value:
    """The logarithm of the standard normal density."""
    return -0.5 * x * x - LOG_ROOT_TWO_PI


def log_interval(start: Array, width: Array) -> Array:
    """The log probability between `start` and `start + width`, for a width of either sign."""
    start, width = np.broadcast_arrays(start, width)
    low = np.minimum(start, start + width)
    high = np.maximum(start, start + width)
    flip = low + high > 0  # the lower tail loses no digits
    low, high = lncdfn(np.where(flip, -high, low)), lncdfn(np.where(flip, -low, high))
    result = np.where(high == -np.inf, high, high + np.log(-np.expm1(low - high)))
    narrow = high - low < 0.1
    if narrow.any():
        nodes, weights = legendre(6)
        x = start[narrow]
        dx = width[narrow]
        steps = dx[:, None] * nodes
        result[narrow] = lnpdfn(x) + np.log(abs(dx) * (np.exp(-steps * (x[:, None] + steps / 2)) @ weights))
    return result


@builtin
def lncdfn2(x: Real, dx: Real) -> Array:
    """The logarithm of the normal probability between x and x + dx."""
    return log_interval(x, dx)


@builtin
def cdfn2(x: Real, dx: Real) -> Array:
    """The integral of the normal density from x to x + dx."""
    return np.sign(dx) * np.exp(log_interval(x, dx))


def _truncation(x: Array, low: Array, high: Array, mean: Array, deviation: Array) -> tuple[Array, Array, Array]:
    """x and the lower limit in standard units, and the log probability between the limits."""
    if (deviation <= 0).any() or (low >= high).any():
        raise GaussError(Fault.RANGE, "the standard deviation must be positive, and the limits in ascending order")
    z, a, b = ((point - mean) / deviation for point in (x, low, high))
    return z, a, log_between(a, b)


def log_between(low: Array, high: Array) -> Array:
    """The log probability between two limits, which may be infinite."""
    low, high = np.clip(low, -1e150, 1e150), np.clip(high, -1e150, 1e150)
    nearer_low = abs(low) < abs(high)  # start from the end that matters, as the other is rounded
    return log_interval(np.where(nearer_low, low, high), np.where(nearer_low, high - low, low - high))


@builtin
def pdftruncnorm(x: Numeric, low: Real, high: Real, mean: Real, deviation: Real) -> Array:
    """The density of a normal distribution cut off at two limits."""
    z, _, log_mass = _truncation(real_operand(x), low, high, mean, deviation)
    return np.where((x < low) | (x > high), 0.0, np.exp(lnpdfn(z) - log_mass) / deviation)


@builtin
def cdftruncnorm(x: Numeric, low: Real, high: Real, mean: Real, deviation: Real) -> Array:
    """The distribution function of a normal distribution cut off at two limits."""
    z, a, log_mass = _truncation(np.clip(real_operand(x), low, high), low, high, mean, deviation)
    return np.exp(log_between(a, z) - log_mass)
