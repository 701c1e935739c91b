"""The distributions and the link functions of generalised linear models (McCullagh and Nelder, 1989)."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy

from gausscompat.runtime.frames.columns import Vector

Map: TypeAlias = Callable[[Vector], Vector]

_LEAST = float(np.finfo(float).eps)  # keeps a fitted mean off the edge of its range, and a slope off 0


class Link(NamedTuple):
    predictor: Map  # from the mean
    mean: Map  # from the linear predictor
    slope: Map  # of the mean, by the linear predictor


def _probability(p: Vector) -> Vector:
    return np.clip(p, _LEAST, 1 - _LEAST)


LINKS = {
    "identity": Link(lambda mean: mean, lambda eta: eta, np.ones_like),
    "inverse": Link(lambda mean: 1 / mean, lambda eta: 1 / eta, lambda eta: -1 / eta**2),
    "inverse squared": Link(lambda mean: mean**-2.0, lambda eta: eta**-0.5, lambda eta: -0.5 * eta**-1.5),
    "ln": Link(np.log, np.exp, np.exp),
    "logit": Link(
        lambda mean: scipy.special.logit(mean),
        lambda eta: _probability(scipy.special.expit(eta)),
        lambda eta: np.maximum(scipy.special.expit(eta) * scipy.special.expit(-eta), _LEAST),
    ),
    "probit": Link(
        lambda mean: scipy.special.ndtri(mean),
        lambda eta: _probability(scipy.special.ndtr(eta)),
        lambda eta: np.maximum(np.exp(-(eta**2) / 2) / np.sqrt(2 * np.pi), _LEAST),
    ),
    "cloglog": Link(
        lambda mean: np.log(-np.log1p(-mean)),
        lambda eta: _probability(-np.expm1(-np.exp(eta))),
        lambda eta: np.maximum(np.exp(eta - np.exp(eta)), _LEAST),
    ),
}


class Family(NamedTuple):
    """Where the dispersion is estimated, the log-likelihood takes it to be the deviance over n, as R's does."""

    canonical_link: str
    support: str  # in words
    allows: Map  # whether each y is possible
    start: Map  # a first mean for each y
    variance: Map  # which is positive just where a mean is possible
    deviances: Callable[[Vector, Vector], Vector]  # from y and the means
    log_densities: Callable[[Vector, Vector, float], Vector]  # from those and the dispersion
    has_dispersion: bool


def _y_log_ratio(y: Vector, mean: Vector) -> Vector:
    return scipy.special.xlogy(y, y / mean)


def _gamma_log_densities(y: Vector, mean: Vector, dispersion: float) -> Vector:
    shape = 1 / dispersion
    return shape * np.log(shape * y / mean) - shape * y / mean - np.log(y) - scipy.special.gammaln(shape)


FAMILIES = {
    "normal": Family(
        canonical_link="identity",
        support="finite",
        allows=np.isfinite,
        start=lambda y: y,
        variance=np.ones_like,
        deviances=lambda y, mean: (y - mean) ** 2,
        log_densities=lambda y, mean, s: -(np.log(2 * np.pi * s) + (y - mean) ** 2 / s) / 2,
        has_dispersion=True,
    ),
    "binomial": Family(
        canonical_link="logit",
        support="between 0 and 1",
        allows=lambda y: (y >= 0) & (y <= 1),
        start=lambda y: (y + 0.5) / 2,
        variance=lambda mean: mean * (1 - mean),
        deviances=lambda y, mean: 2 * (_y_log_ratio(y, mean) + _y_log_ratio(1 - y, 1 - mean)),
        log_densities=lambda y, mean, _: scipy.special.xlogy(y, mean) + scipy.special.xlog1py(1 - y, -mean),
        has_dispersion=False,
    ),
    "poisson": Family(
        canonical_link="ln",
        support="0 or more",
        allows=lambda y: y >= 0,
        start=lambda y: y + 0.1,
        variance=lambda mean: mean,
        deviances=lambda y, mean: 2 * (_y_log_ratio(y, mean) - (y - mean)),
        log_densities=lambda y, mean, _: scipy.special.xlogy(y, mean) - mean - scipy.special.gammaln(y + 1),
        has_dispersion=False,
    ),
    "gamma": Family(
        canonical_link="inverse",
        support="above 0",
        allows=lambda y: y > 0,
        start=lambda y: y,
        variance=lambda mean: mean * abs(mean),
        deviances=lambda y, mean: 2 * ((y - mean) / mean - np.log(y / mean)),
        log_densities=_gamma_log_densities,
        has_dispersion=True,
    ),
    "inverse gaussian": Family(
        canonical_link="inverse squared",
        support="above 0",
        allows=lambda y: y > 0,
        start=lambda y: y,
        variance=lambda mean: mean**3,
        deviances=lambda y, mean: (y - mean) ** 2 / (y * mean**2),
        log_densities=lambda y, mean, s: -(np.log(2 * np.pi * s * y**3) + (y - mean) ** 2 / (s * y * mean**2)) / 2,
        has_dispersion=True,
    ),
}
