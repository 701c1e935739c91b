"""Families of models for `simulate_audit.py`: each draws a sample and gives its likelihood."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import signal, special

from gausscompat.engine.solver.problem import Array

ROWS = 200
BETA = np.array([0.3, 0.8, -0.5])


@dataclass
class Sample:
    log_likelihood: Callable[[Array], Array]
    start: list[float]
    options: dict[str, Any] = field(default_factory=dict)  # for `maximize`
    constrained: list[int] = field(default_factory=list)  # the parameters in the option `ge`


@dataclass
class Family:
    """A warning about a family that is `regular` is a false one."""

    name: str
    trait: str
    draw: Callable[[Generator], Sample]
    regular: bool


FAMILIES: list[Family] = []
_Draw = Callable[[Generator], Sample]


def family(name: str, trait: str, *, regular: bool) -> Callable[[_Draw], _Draw]:
    def register(draw: _Draw) -> _Draw:
        FAMILIES.append(Family(name, trait, draw, regular))
        return draw

    return register


def design(rows: int = ROWS) -> Array:
    """The same in every sample, so that each estimate has one true standard error."""
    return np.column_stack([np.ones(rows), np.random.default_rng(0).standard_normal((rows, 2))])


X = design()
INDEX = X @ BETA


def normal(residuals: Array, scale: float | Array) -> Array:
    return -np.log(scale) - (residuals / scale) ** 2 / 2


def logit(outcomes: Array, index: Array) -> Array:
    return outcomes * index - np.logaddexp(0, index)


@family("Logit", "smooth", regular=True)
def _logit(random: Generator) -> Sample:
    y = random.random(ROWS) < special.expit(INDEX)
    return Sample(lambda b: logit(y * 1.0, X @ b), [0, 0, 0])


@family("Probit, 60 rows", "small sample", regular=True)
def _probit(random: Generator) -> Sample:
    x = X[:60]
    signs = np.sign(0.6 * INDEX[:60] + random.standard_normal(60))
    return Sample(lambda b: special.log_ndtr(signs * (x @ b)), [0, 0, 0])


@family("Tobit", "smooth", regular=True)
def _tobit(random: Generator) -> Sample:
    y = np.maximum(INDEX + random.standard_normal(ROWS), 0)
    return Sample(
        lambda b: np.where(y > 0, normal(y - X @ b[:3], b[3]), special.log_ndtr(-X @ b[:3] / b[3])), [0, 0, 0, 1]
    )


@family("Weibull, 30 rows", "skewed", regular=True)
def _weibull(random: Generator) -> Sample:
    y = 2 * random.weibull(1.5, 30)
    return Sample(lambda b: np.log(b[0] / b[1]) + (b[0] - 1) * np.log(y / b[1]) - (y / b[1]) ** b[0], [1, 1])


@family("Exponential growth", "curved valley", regular=True)
def _growth(random: Generator) -> Sample:
    t = np.linspace(4, 8, 80)
    y = 2 * np.exp(0.3 * t) + 2 * random.standard_normal(80)
    return Sample(lambda b: normal(y - b[0] * np.exp(b[1] * t), b[2]), [1, 0.2, 5])


@family("Poisson, slope on its bound", "bound", regular=True)
def _poisson(random: Generator) -> Sample:
    y = random.poisson(np.exp(X @ [0.5, 0.4, 0.0]))
    bounds = [(None, None), (None, None), (0, None)]
    return Sample(lambda b: y * (X @ b) - np.exp(X @ b), [0, 0, 0.1], {"bounds": bounds})


@family("Normal in a disc", "curved constraint", regular=True)
def _disc(random: Generator) -> Sample:
    y = INDEX + random.standard_normal(ROWS)
    disc = {"ge": lambda b: 0.89 - b[1] ** 2 - b[2] ** 2}
    return Sample(lambda b: normal(y - X @ b[:3], b[3]), [0, 0, 0, 1], disc, constrained=[1, 2])


def _overdispersed(random: Generator) -> Callable[[Array], Array]:
    y = random.poisson(np.exp(1.5 + INDEX / 2) * random.gamma(1.0, 1.0, ROWS))
    return lambda b: y * (X @ b) - np.exp(X @ b)


@family("Overdispersed Poisson, sandwich", "misspecified", regular=True)
def _sandwich(random: Generator) -> Sample:
    return Sample(_overdispersed(random), [1, 0, 0], {"covariance": "sandwich"})


@family("Overdispersed Poisson, Hessian", "misspecified", regular=False)
def _naive(random: Generator) -> Sample:
    return Sample(_overdispersed(random), [1, 0, 0])


@family("Beta, shapes unbounded", "poles of lngamma", regular=False)
def _beta(random: Generator) -> Sample:
    y = random.beta(0.4, 0.6, ROWS)
    logs = np.log(y), np.log1p(-y)
    return Sample(lambda b: (b[0] - 1) * logs[0] + (b[1] - 1) * logs[1] - special.betaln(b[0], b[1]), [2, 2])


@family("Laplace regression", "kinks", regular=False)
def _laplace(random: Generator) -> Sample:
    y = INDEX + random.laplace(size=ROWS)
    return Sample(lambda b: -np.log(2 * b[3]) - np.abs(y - X @ b[:3]) / b[3], [0, 0, 0, 1])


@family("Quantile regression, sandwich", "kinks, misspecified", regular=False)
def _quantile(random: Generator) -> Sample:
    y = INDEX + random.standard_normal(ROWS)
    options = {"covariance": "sandwich", "algorithm": "bfgs"}
    return Sample(lambda b: -(y - X @ b) * (0.3 - (y < X @ b)), [0, 0, 0], options)


@family("GARCH in absolute values", "kinks", regular=False)
def _garch(random: Generator) -> Sample:
    y = np.empty(600)
    scale = 1.0
    for t, shock in enumerate(random.standard_normal(len(y))):
        y[t] = scale * shock
        scale = 0.2 + 0.4 * abs(y[t]) + 0.5 * scale

    def log_likelihood(b: Array) -> Array:
        residuals = y - b[0]
        scales = signal.lfilter([1], [1, -b[3]], np.r_[1.0, b[1] + b[2] * np.abs(residuals[:-1])])
        return normal(residuals, scales)

    return Sample(log_likelihood, [0, 0.3, 0.2, 0.5], {"bounds": [(None, None), (1e-3, None), (0, 1), (0, 1)]})


@family("Logit with noise of 1e-6", "noise", regular=False)
def _noisy(random: Generator) -> Sample:
    y = random.random(ROWS) < special.expit(INDEX)
    return Sample(lambda b: logit(y * 1.0, X @ b) + 1e-6 * random.standard_normal(ROWS), [0, 0, 0])


@family("A slope found by bisection", "inner iteration", regular=False)
def _bisection(random: Generator) -> Sample:
    y = X[:, :2] @ [0.5, 0.6] + random.standard_normal(ROWS)

    def root(target: float) -> float:
        low, high = -4.0, 4.0
        while high - low > 1e-5:
            middle = (low + high) / 2
            low, high = (low, middle) if middle**3 + middle > target else (middle, high)
        return low

    return Sample(lambda b: normal(y - b[0] - root(b[1]) * X[:, 1], b[2]), [0, 1, 1])


@family("Stochastic frontier", "inflection", regular=False)
def _frontier(random: Generator) -> Sample:
    y = X[:, :2] @ [1.0, 0.5] + 0.3 * random.standard_normal(ROWS) - 0.35 * np.abs(random.standard_normal(ROWS))

    def log_likelihood(b: Array) -> Array:
        residuals = y - X[:, :2] @ b[:2]
        return normal(residuals, b[2]) + special.log_ndtr(-residuals * b[3] / b[2])

    return Sample(log_likelihood, [0, 0, 1, 1], {"bounds": [(None, None), (None, None), (1e-3, None), (0, None)]})


@family("Logit with a rare dummy", "separation", regular=False)
def _rare(random: Generator) -> Sample:
    x = np.column_stack([X[:, :2], np.arange(ROWS) < 8])
    y = random.random(ROWS) < special.expit(x @ [0.3, 0.8, 1.0])

    def log_likelihood(b: Array) -> Array:
        p = 1 / (1 + np.exp(-x @ b))
        return y * np.log(p) + (1 - y) * np.log(1 - p)

    return Sample(log_likelihood, [0, 0, 0])
