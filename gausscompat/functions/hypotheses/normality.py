"""Tests that a sample is normal, in one dimension and in several."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.frames.controls import control_struct
from gausscompat.functions.hypotheses.samples import (
    complete_rows,
    named_columns,
    outcome,
    section,
    split_arguments,
    write_report,
)
from gausscompat.functions.matrix.matrices import flat
from gausscompat.functions.matrix.missing import choice
from gausscompat.runtime.frames.forms import Framed
from gausscompat.runtime.registry import Real, builtin
from gausscompat.runtime.values import MISSING, Array, Value, as_float, as_real, as_string
from gausscompat.runtime.workspace import Workspace

Results = dict[str, float]

_MOST_OBSERVATIONS = 5000  # for Royston's approximation, and for the N x N matrix of Henze and Zirkler
_MOST_FOR_ROYSTON = 2000
_LARGE_SAMPLE = 12  # from which Royston's second approximation serves
_COLLINEAR = 1e-12  # the least eigenvalue of a correlation matrix that can be used

_SHAPIRO_OUT = control_struct("shapiroWilkOut", w=MISSING, p=MISSING, n=MISSING)
_CONTROL = control_struct("mvnTestControl", output=1, miss=0, method="hz")
_NUMBERS = "n k skewStat skewP kurtStat kurtP combStat combP hzStat hzP hzBeta dhStat dhP dhDf royStat royP royDf"
_OUT = control_struct("mvnTestOut", **dict.fromkeys(_NUMBERS.split(), MISSING))


def _require_count(count: int, least: int, most: float, test: str) -> None:
    if not least <= count <= most:
        wanted = f"at least {least}" if most == math.inf else f"{least} to {most}"
        raise GaussError(Fault.RANGE, f"{test} needs {wanted} observations, and there are {count}")


def _shapiro_wilk(sample: Array) -> tuple[float, float]:
    """W and its p-value, as GAUSS computes them.

    Its weights are Blom's normal scores as they stand, so its W is Shapiro and Francia's, a little above the W of R
    and SciPy. The p-value is by Royston's normal approximation (1995), whose fitted polynomials follow.
    """
    if not np.ptp(sample):
        raise GaussError(Fault.ARGUMENT, "all the observations are the same")
    n = len(sample)
    scores = scipy.special.ndtri((np.arange(1, n + 1) - 3 / 8) / (n + 1 / 4))
    w = np.corrcoef(np.sort(sample), scores)[0, 1] ** 2
    if n == 3:  # the exact distribution
        return w, max(6 / math.pi * (math.asin(math.sqrt(w)) - math.pi / 3), 0.0)
    if n < _LARGE_SAMPLE:
        transformed = -np.log(0.459 * n - 2.273 - np.log1p(-w))
        mean = np.polyval([-0.0006714, 0.025054, -0.39978, 0.544], n)
        log_deviation = np.polyval([-0.0020322, 0.062767, -0.77857, 1.3822], n)
    else:
        transformed = np.log1p(-w)
        mean = np.polyval([0.0038915, -0.083751, -0.31082, -1.5861], math.log(n))
        log_deviation = np.polyval([0.0030302, -0.082676, -0.4803], math.log(n))
    return w, scipy.special.ndtr((mean - transformed) / np.exp(log_deviation))


@builtin("shapiroWilk")
def shapiro_wilk(x: Real) -> Value:
    """Shapiro and Wilk's test of normality. Missing values are dropped."""
    sample = flat(x)
    sample = sample[complete_rows(sample[:, None], drops_missing=True)]
    _require_count(len(sample), 3, _MOST_OBSERVATIONS, "the Shapiro-Wilk test")
    w, p = _shapiro_wilk(sample)
    return outcome(_SHAPIRO_OUT, w=w, p=p, n=len(sample))


def _whitened(x: Array) -> Array:
    """The data with mean 0 and covariance I, by the symmetric root of their correlation matrix."""
    deviations = x.std(0)
    if not deviations.all():
        raise GaussError(Fault.SINGULAR, f"variable {deviations.argmin() + 1} is constant")
    z = (x - x.mean(0)) / deviations
    values, vectors = np.linalg.eigh(z.T @ z / len(z))
    if values[0] <= _COLLINEAR:
        raise GaussError(Fault.SINGULAR, "the variables are linearly dependent")
    return z @ (vectors / np.sqrt(values)) @ vectors.T


def _cube_root_score(ratio: float, df: float) -> float:
    """Wilson and Hilferty's normal score of a chi-square that is this multiple of its mean."""
    return (np.cbrt(ratio) - 1 + 2 / (9 * df)) / math.sqrt(2 / (9 * df))


def _mardia(x: Array) -> Results:
    """Mardia's skewness and kurtosis, as the normal scores of Mardia and Foster (1983)."""
    n, k = x.shape
    z = _whitened(x)
    skewness = (np.einsum("ti,tj,tl->ijl", z, z, z) ** 2).sum() / n**2
    kurtosis = ((z**2).sum(1) ** 2).mean()
    skew_df = k * (k + 1) * (k + 2) / 6
    skew_score = _cube_root_score(n * skewness / 6 / skew_df, skew_df)
    # The kurtosis is matched to the reciprocal of a chi-square with the same third moment.
    half_shape = n * k * (k + 2) / (2 * (k + 8) ** 2)
    kurt_df = 6 + 4 * math.sqrt(half_shape) * (math.sqrt(half_shape) + math.sqrt(1 + half_shape))
    standard = (kurtosis - k * (k + 2) * (n - 1) / (n + 1)) / math.sqrt(8 * k * (k + 2) / n)
    kurt_score = -_cube_root_score((1 - 2 / kurt_df) / (1 + standard * math.sqrt(2 / (kurt_df - 4))), kurt_df)
    upper_tail = scipy.special.ndtr([-skew_score, -kurt_score])
    return {"skewStat": skew_score, "skewP": upper_tail[0], "kurtStat": kurt_score, "kurtP": upper_tail[1]}


def _henze_zirkler(x: Array) -> Results:
    """The distance of the sample's characteristic function from the normal's, against a log-normal (1990)."""
    n, k = x.shape
    _require_count(n, k + 1, _MOST_OBSERVATIONS, "the Henze-Zirkler test")
    z = _whitened(x)
    beta = (n * (2 * k + 1) / 4) ** (1 / (k + 4)) / math.sqrt(2)
    b2 = beta**2
    pairs = n + 2 * np.exp(-b2 / 2 * scipy.spatial.distance.pdist(z, "sqeuclidean")).sum()
    singles = np.exp(-b2 / (2 * (1 + b2)) * (z**2).sum(1)).sum()
    a = 1 + 2 * b2
    statistic = pairs / n - 2 * (1 + b2) ** (-k / 2) * singles + n * a ** (-k / 2)
    w = (1 + b2) * (1 + 3 * b2)
    mean = 1 - a ** (-k / 2) * (1 + k * b2 / a + k * (k + 2) * b2**2 / (2 * a**2))
    variance = (
        2 * (1 + 4 * b2) ** (-k / 2)
        + 2 * a**-k * (1 + 2 * k * b2**2 / a**2 + 3 * k * (k + 2) * b2**4 / (4 * a**4))
        - 4 * w ** (-k / 2) * (1 + 3 * k * b2**2 / (2 * w) + k * (k + 2) * b2**4 / (2 * w**2))
    )
    log_variance = np.log1p(variance / mean**2)
    score = (np.log(statistic / mean) + log_variance / 2) / np.sqrt(log_variance)
    return {"hzStat": statistic, "hzP": scipy.special.ndtr(-score), "hzBeta": beta}


def _doornik_hansen(x: Array) -> Results:
    """The squared normal scores of each whitened variable's skewness and kurtosis, summed (2008)."""
    n, k = x.shape
    _require_count(n, 8, math.inf, "the Doornik-Hansen test")
    z = _whitened(x)
    skewness = (z**3).mean(0)
    kurtosis = (z**4).mean(0)
    # D'Agostino's transformation of the skewness.
    beta = 3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    omega_squared = math.sqrt(2 * (beta - 1)) - 1
    scaled = skewness * math.sqrt((omega_squared - 1) * (n + 1) * (n + 3) / (12 * (n - 2)))
    skew_scores = np.arcsinh(scaled) / math.sqrt(math.log(omega_squared) / 2)
    # Shenton and Bowman's gamma distribution for the kurtosis, given the skewness.
    delta = (n - 3) * (n + 1) * (n * n + 15 * n - 4)
    a = (n - 2) * (n + 5) * (n + 7) * (n * n + 27 * n - 70) / (6 * delta)
    c = (n - 7) * (n + 5) * (n + 7) * (n * n + 2 * n - 5) / (6 * delta)
    scale = (n + 5) * (n + 7) * (n**3 + 37 * n * n + 11 * n - 313) / (12 * delta)
    shape = a + c * skewness**2
    kurt_scores = (np.cbrt(scale * (kurtosis - 1 - skewness**2) / shape) - 1 + 1 / (9 * shape)) * np.sqrt(9 * shape)
    statistic = skew_scores @ skew_scores + kurt_scores @ kurt_scores
    return {"dhStat": statistic, "dhP": scipy.special.chdtrc(2 * k, statistic), "dhDf": 2 * k}


def _royston(x: Array) -> Results:
    """The variables' Shapiro-Wilk tests combined, with degrees of freedom that allow for their correlation (1992)."""
    n, k = x.shape
    _require_count(n, 4, _MOST_FOR_ROYSTON, "Royston's test")
    chi_squares = scipy.special.ndtri([_shapiro_wilk(column)[1] / 2 for column in x.T]) ** 2
    correlations = np.corrcoef(x.T)[~np.eye(k, dtype=bool)]
    v = 0.21364 + 0.015124 * math.log(n) ** 2 - 0.0018034 * math.log(n) ** 3  # Royston's fitted constants
    shared = correlations**5 * (1 - 0.715 * (1 - correlations).clip(0) ** 0.715 / v)
    df = k / (1 + (k - 1) * shared.mean())
    statistic = df * chi_squares.mean()
    return {"royStat": statistic, "royP": scipy.special.chdtrc(df, statistic), "royDf": df}


_METHODS: dict[str, Callable[[Array], Results]] = {
    "mardia": _mardia,
    "hz": _henze_zirkler,
    "dh": _doornik_hansen,
    "royston": _royston,
}
_ROWS = {
    "skew": "Mardia's skewness",
    "kurt": "Mardia's kurtosis",
    "hz": "Henze-Zirkler",
    "dh": "Doornik-Hansen",
    "roy": "Royston",
}


@builtin("mvnTestControlCreate")
def mvn_test_control_create() -> Value:
    """The default settings of `mvnTest`."""
    return _CONTROL.created()


@builtin("mvnTest")
def mvn_test(ws: Workspace, first: Framed, *more: Framed) -> Value:
    """Tests that the columns of a matrix, or those of a table that "a + b" names, are jointly normal."""
    data, settings = split_arguments("mvnTest", (first, *more), _CONTROL, (1, 2))
    x = as_real(named_columns(ws, first, as_string(data[1]), "+") if data[1:] else first)
    x = x[complete_rows(x, as_float(settings["miss"]) != 0)]
    n, k = x.shape
    if not 2 <= k < n:
        raise GaussError(Fault.RANGE, f"two or more variables are needed, and more observations; the data are {n}x{k}")
    method = choice(as_string(settings["method"]), [*_METHODS, "all"])
    results: Results = {}
    for name in _METHODS if method == "all" else [method]:
        results |= _METHODS[name](x)
    if "skewStat" in results:
        ws.note("mvnTest does not implement Mardia's combined statistic, so combStat and combP are missing")
    if as_float(settings["output"]):
        rows = [(row, results[f"{key}Stat"], results[f"{key}P"]) for key, row in _ROWS.items() if f"{key}P" in results]
        title = f"Multivariate normality: {n} observations of {k} variables"
        write_report(ws, section(title, ["Test", "Statistic", "p-value"], rows))
    return outcome(_OUT, n=n, k=k, **results)
