"""Distributions of counts. An invalid argument gives an error code that is its number."""

from __future__ import annotations

import numpy as np
import scipy

from gausscompat.functions.distributions.test_statistics import improbable, invalid_argument
from gausscompat.functions.operands import require_conformable
from gausscompat.runtime.registry import Real, builtin
from gausscompat.runtime.values import Array, Value


@builtin
def pdfbinomial(successes: Real, trials: Real, p: Real) -> Value:
    """The binomial probability."""
    return invalid_argument(successes < 0, trials < 0, improbable(p)) or scipy.stats.binom.pmf(successes, trials, p)


@builtin
def cdfbinomial(successes: Real, trials: Real, p: Real) -> Value:
    """The binomial distribution function."""
    return invalid_argument(successes < 0, trials < 0, improbable(p)) or scipy.stats.binom.cdf(successes, trials, p)


@builtin
def cdfbinomialinv(level: Real, trials: Real, p: Real) -> Value:
    """The quantile of the binomial distribution."""
    invalid = invalid_argument(improbable(level), trials < 0, improbable(p))
    return invalid or scipy.stats.binom.ppf(level, trials, p).clip(0)


@builtin
def cdfnegbinomial(failures: Real, successes: Real, p: Real) -> Value:
    """The probability of at most so many failures before a number of successes."""
    invalid = invalid_argument(failures < 0, successes <= 0, improbable(p))
    return invalid or scipy.special.betainc(successes, np.floor(failures) + 1, p)


@builtin
def cdfnegbinomialinv(level: Real, successes: Real, p: Real) -> Value:
    """The quantile of the negative binomial distribution."""
    invalid = invalid_argument(improbable(level), successes <= 0, improbable(p))
    return invalid or scipy.stats.nbinom.ppf(level, successes, p).clip(0)


@builtin
def pdfpoisson(x: Real, mean: Real) -> Value:
    """The Poisson probability."""
    invalid = invalid_argument((x < 0) | (x % 1 > 0), mean < 0)
    return invalid or np.exp(scipy.special.xlogy(x, mean) - mean - scipy.special.gammaln(x + 1))


@builtin
def cdfpoisson(x: Real, mean: Real) -> Value:
    """The Poisson distribution function."""
    return invalid_argument(x < 0, mean < 0) or scipy.special.pdtr(np.floor(x), mean)


@builtin
def cdfpoissoninv(level: Real, mean: Real) -> Value:
    """The quantile of the Poisson distribution."""
    return invalid_argument(improbable(level), mean < 0) or scipy.stats.poisson.ppf(level, mean).clip(0)


def _invalid_draw(x: Array, population: Array, marked: Array, drawn: Array) -> float | None:
    require_conformable(x, population, marked, drawn)
    return invalid_argument(x < 0, population <= 0, *((n < 0) | (n > population) for n in (marked, drawn)))


@builtin
def pdfhypergeo(x: Real, population: Real, marked: Real, drawn: Real) -> Value:
    """The probability that x of the items drawn are marked."""
    return _invalid_draw(x, population, marked, drawn) or scipy.stats.hypergeom.pmf(x, population, marked, drawn)


@builtin
def cdfhypergeo(x: Real, population: Real, marked: Real, drawn: Real) -> Value:
    """The probability that at most x of the items drawn are marked."""
    invalid = _invalid_draw(x, population, marked, drawn)
    return invalid or scipy.stats.hypergeom.cdf(np.floor(x), population, marked, drawn)
