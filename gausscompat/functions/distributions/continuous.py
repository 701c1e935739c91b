"""Continuous distributions that have closed forms."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.distributions.normal import pdfn
from gausscompat.functions.distributions.test_statistics import improbable
from gausscompat.functions.operands import real_operand, require_conformable
from gausscompat.runtime.registry import Numeric, Real, builtin
from gausscompat.runtime.values import Array


def _positive(parameter: Array, name: str = "scale") -> Array:
    if (parameter <= 0).any():
        raise GaussError(Fault.NOT_POSITIVE, f"the {name} is {np.nanmin(parameter):g}")
    return parameter


def _level(p: Array) -> Array:
    if improbable(p).any():
        raise GaussError(Fault.RANGE, f"a probability is from 0 to 1, not {p[improbable(p)][0]:g}")
    return p


def _standard(x: Array, location: Any, scale: Array) -> Array:
    return (x - location) / _positive(scale)


@builtin
def pdfcauchy(x: Real, location: Real, scale: Real) -> Array:
    """The Cauchy density."""
    return 1 / (np.pi * scale * (1 + _standard(x, location, scale) ** 2))


@builtin
def cdfcauchy(x: Real, location: Real, scale: Real) -> Array:
    """The Cauchy distribution function."""
    return np.arctan2(1, -_standard(x, location, scale)) / np.pi


@builtin
def cdfcauchyinv(p: Real, location: Real, scale: Real) -> Array:
    """The quantile of the Cauchy distribution."""
    return location + _positive(scale) * np.sign(_level(p) - 0.5) / np.tan(np.pi * np.minimum(p, 1 - p))


@builtin
def pdfexp(x: Real, location: Real, scale: Real) -> Array:
    """The exponential density."""
    return np.where(x < location, 0.0, np.exp(-_standard(x, location, scale)) / scale)


@builtin
def cdfexp(x: Real, location: Real, scale: Real) -> Array:
    """The exponential distribution function."""
    return 0.0 - np.expm1(-_standard(x, location, scale).clip(0))


@builtin
def cdfexpinv(p: Real, location: Real, scale: Real) -> Array:
    """The quantile of the exponential distribution."""
    return location - _positive(scale) * np.log1p(-_level(p))


@builtin
def pdfgenpareto(x: Real, location: Real, scale: Real, shape: Real) -> Array:
    """The generalised Pareto density."""
    require_conformable(x, location, scale, shape)
    return scipy.stats.genpareto.pdf(x, shape, location, _positive(scale))


@builtin
def cdfgenpareto(x: Real, location: Real, scale: Real, shape: Real) -> Array:
    """The generalised Pareto distribution function."""
    require_conformable(x, location, scale, shape)
    return scipy.stats.genpareto.cdf(x, shape, location, _positive(scale))


@builtin
def pdflaplace(x: Real, location: Real, scale: Real) -> Array:
    """The Laplace density."""
    return np.exp(-abs(_standard(x, location, scale))) / (2 * scale)


@builtin
def cdflaplace(x: Real, location: Real, scale: Real) -> Array:
    """The Laplace distribution function."""
    tail = np.exp(-abs(_standard(x, location, scale))) / 2
    return np.where(x < location, tail, 1 - tail)


@builtin
def cdflaplaceinv(p: Real, location: Real, scale: Real) -> Array:
    """The quantile of the Laplace distribution."""
    return location + _positive(scale) * np.where(_level(p) < 0.5, np.log(2 * p), -np.log(2 - 2 * p))


@builtin
def pdflogistic(x: Real, location: Real, scale: Real) -> Array:
    """The logistic density."""
    tail = np.exp(-abs(_standard(x, location, scale)))
    return tail / (scale * (1 + tail) ** 2)


@builtin
def cdflogistic(x: Real, location: Real, scale: Real) -> Array:
    """The logistic distribution function."""
    return scipy.special.expit(_standard(x, location, scale))


@builtin
def cdflogisticinv(p: Real, location: Real, scale: Real) -> Array:
    """The quantile of the logistic distribution."""
    return location + _positive(scale) * scipy.special.logit(_level(p))


def _log_standard(x: Array, mean: Array | None, deviation: Array | None) -> tuple[Array, Array]:
    deviation = np.ones((1, 1)) if deviation is None else deviation
    return _standard(np.log(np.maximum(real_operand(x), 0)), 0 if mean is None else mean, deviation), deviation


@builtin
def pdflognorm(x: Numeric, mean: Real | None = None, deviation: Real | None = None) -> Array:
    """The log-normal density. The mean and the deviation are those of the logarithm."""
    z, deviation = _log_standard(x, mean, deviation)
    return np.where(x <= 0, 0.0, pdfn(z) / (x * deviation))


@builtin
def cdflognorm(x: Real, mean: Real | None = None, deviation: Real | None = None) -> Array:
    """The log-normal distribution function."""
    return scipy.special.ndtr(_log_standard(x, mean, deviation)[0])


@builtin
def pdfrayleigh(x: Real, scale: Real) -> Array:
    """The Rayleigh density."""
    z = _standard(x, 0, scale).clip(0)
    return z * np.exp(-z * z / 2) / scale


@builtin
def cdfrayleigh(x: Real, scale: Real) -> Array:
    """The Rayleigh distribution function."""
    return 0.0 - np.expm1(-(_standard(x, 0, scale).clip(0) ** 2) / 2)


@builtin
def cdfrayleighinv(p: Real, scale: Real) -> Array:
    """The quantile of the Rayleigh distribution."""
    return _positive(scale) * np.sqrt(-2 * np.log1p(-_level(p)))


@builtin
def pdfweibull(x: Real, shape: Real, scale: Real) -> Array:
    """The Weibull density."""
    z = _standard(x, 0, scale)
    return np.where(z < 0, 0.0, _positive(shape, "shape") / scale * z ** (shape - 1) * np.exp(-(z**shape)))


@builtin
def cdfweibull(x: Real, shape: Real, scale: Real) -> Array:
    """The Weibull distribution function."""
    return 0.0 - np.expm1(-(_standard(x, 0, scale).clip(0) ** _positive(shape, "shape")))


@builtin
def cdfweibullinv(p: Real, shape: Real, scale: Real) -> Array:
    """The quantile of the Weibull distribution."""
    return _positive(scale) * (-np.log1p(-_level(p))) ** (1 / _positive(shape, "shape"))
