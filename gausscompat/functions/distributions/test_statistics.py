"""The distributions of test statistics: chi-square, t, F, gamma and beta.

As in GAUSS, the oldest give -1 for an invalid element, and the newer an error code that numbers the argument.
A noncentrality is the square root of the usual lambda.
"""

from __future__ import annotations

import numpy as np
import scipy

from gausscompat.functions.operands import require_conformable
from gausscompat.runtime.registry import Real, builtin
from gausscompat.runtime.values import Array, Value, error_code


def invalid_argument(*faults: Array) -> float | None:
    """The error code that numbers the first argument with a faulty element, if there is one."""
    require_conformable(*faults)
    return next((error_code(number) for number, fault in enumerate(faults, 1) if fault.any()), None)


def improbable(p: Array) -> Array:
    return (p < 0) | (p > 1)


@builtin
def cdfchic(x: Real, df: Real) -> Array:
    """The upper tail of the chi-square distribution."""
    return np.where((x < 0) | (df <= 0), -1.0, scipy.special.chdtrc(df, x))


@builtin
def cdftc(x: Real, df: Real) -> Array:
    """The upper tail of Student's t distribution."""
    return np.where(df <= 0, -1.0, scipy.special.stdtr(df, -x))


@builtin
def cdffc(x: Real, numerator_df: Real, denominator_df: Real) -> Array:
    """The upper tail of the F distribution."""
    invalid = (x < 0) | (numerator_df <= 0) | (denominator_df <= 0)
    return np.where(invalid, -1.0, scipy.special.fdtrc(numerator_df, denominator_df, x))


@builtin
def cdfgam(shape: Real, x: Real) -> Array:
    """The gamma distribution function; the shape comes first."""
    return np.where((x < 0) | (shape <= 0), -1.0, scipy.special.gammainc(shape, x))


@builtin
def cdfbeta(x: Real, a: Real, b: Real) -> Array:
    """The beta distribution function."""
    return np.where(improbable(x) | (a <= 0) | (b <= 0), -1.0, scipy.special.betainc(a, b, x))


@builtin
def cdfchii(p: Real, df: Real) -> Array:
    """The quantile of the chi-square distribution."""
    return 2 * scipy.special.gammaincinv(df / 2, p)


@builtin
def cdftci(p: Real, df: Real) -> Array:
    """The point of Student's t distribution whose upper tail is p."""
    return np.where(p == 0, np.inf, 0.0 - scipy.special.stdtrit(df, p))


@builtin
def cdfbetainv(p: Real, a: Real, b: Real) -> Value:
    """The quantile of the beta distribution."""
    return invalid_argument(improbable(p), a <= 0, b <= 0) or scipy.special.betaincinv(a, b, p)


@builtin
def cdfchinc(x: Real, df: Real, noncentrality: Real) -> Value:
    """The noncentral chi-square distribution function."""
    return invalid_argument(x < 0, df <= 0, noncentrality < 0) or scipy.special.chndtr(x, df, noncentrality**2)


@builtin
def cdfchincinv(p: Real, df: Real, noncentrality: Real) -> Value:
    """The quantile of the noncentral chi-square distribution."""
    invalid = invalid_argument(improbable(p), df <= 0, noncentrality < 0)
    return invalid or scipy.special.chndtrix(p, df, noncentrality**2)


@builtin
def cdffnc(x: Real, numerator_df: Real, denominator_df: Real, noncentrality: Real) -> Value:
    """The noncentral F distribution function."""
    invalid = invalid_argument(x < 0, numerator_df <= 0, denominator_df <= 0, noncentrality < 0)
    return invalid or scipy.special.ncfdtr(numerator_df, denominator_df, noncentrality**2, x)


@builtin
def cdffncinv(p: Real, numerator_df: Real, denominator_df: Real, noncentrality: Real) -> Value:
    """The quantile of the noncentral F distribution."""
    invalid = invalid_argument(improbable(p), numerator_df <= 0, denominator_df <= 0, noncentrality < 0)
    return invalid or scipy.special.ncfdtri(numerator_df, denominator_df, noncentrality**2, p)


@builtin
def cdftnc(x: Real, df: Real, noncentrality: Real) -> Value:
    """The noncentral t distribution function."""
    return invalid_argument(np.zeros(x.shape), df <= 0) or scipy.special.nctdtr(df, noncentrality, x)


@builtin
def lnpdft(x: Real, df: Real) -> Array:
    """The logarithm of the density of Student's t distribution."""
    return -(df + 1) / 2 * np.log1p(x * x / df) - np.log(df) / 2 - scipy.special.betaln(df / 2, 0.5)
