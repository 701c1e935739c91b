"""Turns the draws of a weighted likelihood bootstrap into draws from the posterior.

This is the sampling-importance-resampling of Newton and Raftery (1994). Their weights need the density of
the draws, which is unknown. So candidates are taken from a kernel estimate of it, whose density is known,
and the result is right whatever the bootstrap's spread.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import scipy
from numpy.random import RandomState
from numpy.typing import NDArray

from gausscompat.engine.inference.bootstrap import frozen_stream
from gausscompat.engine.inference.chart import Chart, symmetric_root
from gausscompat.engine.inference.profiles import Fitted
from gausscompat.engine.likelihood.covariance import restricted_inverse
from gausscompat.engine.parallel import Workers
from gausscompat.engine.solver.constraints import Stacked
from gausscompat.engine.solver.problem import Array, Code, Failure

_CANDIDATES = 10  # for each draw that is wanted
_PER_DIMENSION = 200
_FEWEST_CANDIDATES = 2000
_ROUNDS = 8  # each moves the kernels towards the posterior, if the weights were too uneven
_MOST_KERNELS = 500
_TAILS = 8  # the degrees of freedom of the t kernel
# A posterior's tails reach far beyond any resample, as a variance's do. Kernels alone would seldom go there, and
# their weights would look even all the same. So a share of the candidates comes from one wide t distribution.
_WIDE_SHARE = 0.35
_WIDE_SCALE = 2.0
_WIDE_TAILS = 1
_CHUNK = 50  # candidates in one task for a worker
_EVEN_ENOUGH = 0.15  # of the candidates: what their weights must be worth, for no further round
_FLATTENED_WORTH = 0.1  # of the feasible candidates: the same, for choosing the next round's kernels
_FLATTENING = 0.7  # of the power of the weights, at each try
_BANDWIDTH = 1.5  # times Scott's rule
_WIDEST_KERNEL = 0.95  # of the centres' spread
_LEAST_VARIANCE = 1e-6  # of the kernels in any direction, relative to the greatest
_DRAWS_EACH = 5  # for each parameter: with fewer, the normal approximation adds some
_ON_CONSTRAINT = 1e-7
_SELDOM = 0.05  # of the draws: a constraint that holds all but these has them stuck
_SINGULAR = 1e-7  # an eigenvalue of the scaled information


class Posterior(NamedTuple):
    """`effective` is the number of independent draws that the weighted candidates were worth."""

    draws: Array
    effective: float


def posterior(
    fitted: Fitted, draws: Array, prior: Callable[[Array], float] | None, seed: int, workers: Workers | None = None
) -> Posterior:
    """As many draws as are given. `prior` is a density, up to a factor; None is uniform within the constraints."""
    random = frozen_stream([seed, 1])
    count = len(draws)
    guide = _widened(fitted, draws, frozen_stream([seed, 2]))
    chart = Chart(fitted, guide)
    if not chart.dimensions:
        return Posterior(draws, count)
    size = max(_CANDIDATES * count, _PER_DIMENSION * chart.dimensions, _FEWEST_CANDIDATES)
    task = partial(_evaluate, chart, prior)
    centres = chart.coordinates(guide)
    for _ in range(_ROUNDS):
        candidates, proposal = _propose(centres, size, random)
        chunks = [candidates[n : n + _CHUNK] for n in range(0, size, _CHUNK)]
        evaluated = np.vstack(list((workers or Workers(1)).map(task, chunks)))
        logs = evaluated[:, -1] - proposal
        if np.isfinite(logs).sum() <= 2 * chart.dimensions:
            reason = "the prior and the constraints leave no probability where the likelihood's resamples lie"
            raise Failure(Code.FUNCTION_FAILED, reason)
        weights = scipy.special.softmax(logs)
        if _effective(weights) >= _EVEN_ENOUGH * size:
            break
        flattened = _flattened(logs, _FLATTENED_WORTH * np.isfinite(logs).sum())
        centres = candidates[_choose(flattened, _MOST_KERNELS, random)]
    return Posterior(evaluated[_choose(weights, count, random), :-1], _effective(weights))


def _widened(fitted: Fitted, draws: Array, random: RandomState) -> Array:
    """With draws from the normal approximation added, if these are few or do not move in every direction."""
    c = fitted.constraints
    stacked = Stacked(fitted.constraints, fitted.x)
    rows = stacked.linearize(fitted.x)
    wanted = _DRAWS_EACH * int(c.free.sum())
    slack = np.array(
        [np.r_[stacked.values(x)[~rows.equal], (x - c.lower)[c.free], (c.upper - x)[c.free]] for x in draws]
    )
    is_stuck = ((slack > _ON_CONSTRAINT).mean(axis=0) < _SELDOM).any() or not np.ptp(draws[:, c.free], axis=0).all()
    if len(draws) >= wanted and not is_stuck:
        return draws
    information = fitted.information()
    units = np.where(information.diagonal() > 0, information.diagonal(), 1.0) ** -0.5
    covariance = restricted_inverse(information, rows.jacobian[rows.equal], c.free, units, _SINGULAR)
    if covariance is None:
        return draws
    root = (units * c.free)[:, None] * symmetric_root(covariance / np.outer(units, units), least=0.0)
    normal = fitted.x + random.standard_normal((_FEWEST_CANDIDATES + wanted, len(units))) @ root.T
    inside = normal[((c.lower <= normal) & (normal <= c.upper)).all(axis=1)]
    feasible = (x for x in inside if (stacked.values(x)[~rows.equal] >= 0).all())
    return random.permutation(np.vstack([draws, *islice(feasible, max(wanted, len(draws) // 2))]))


def _evaluate(chart: Chart, prior: Callable[[Array], float] | None, candidates: Array) -> Array:
    """A row for each candidate: its parameters, and then its log posterior."""
    rows = np.full((len(candidates), len(chart.fitted.x) + 1), -np.inf)
    with np.errstate(all="ignore"):
        for row, coordinates in zip(rows, candidates, strict=True):
            x = chart.point(coordinates)
            if x is not None and (density := prior(x) if prior else 1.0) > 0:
                value = math.log(density) + chart.fitted.total(x)
                row[:] = [*x, value if math.isfinite(value) else -np.inf]
    return rows


def _propose(centres: Array, size: int, random: RandomState) -> tuple[Array, Array]:
    """Draws from a kernel estimate of the centres' density, and its logarithm at each, up to a constant."""
    mean = centres.mean(axis=0)
    dimensions = centres.shape[1]
    root = symmetric_root(np.atleast_2d(np.cov(centres.T)), _LEAST_VARIANCE)
    kernels = np.linalg.solve(root, (centres[:_MOST_KERNELS] - mean).T).T
    width = min(_BANDWIDTH * len(kernels) ** (-1 / (dimensions + 4)), _WIDEST_KERNEL)
    kernels *= math.sqrt(1 - width**2)  # so that smoothing adds little variance
    near = size - int(_WIDE_SHARE * size)
    points = np.vstack(
        [
            kernels[np.arange(near) % len(kernels)] + width * _t_draws(near, dimensions, _TAILS, random),
            _WIDE_SCALE * _t_draws(size - near, dimensions, _WIDE_TAILS, random),
        ]
    )
    density = math.log(size - near) + _t_log_density(points, _WIDE_SCALE, _WIDE_TAILS)
    for kernel, uses in zip(kernels, np.bincount(np.arange(near) % len(kernels)), strict=True):
        density = np.logaddexp(density, math.log(uses) + _t_log_density(points - kernel, width, _TAILS))
    return mean + points @ root.T, density


def _t_draws(count: int, dimensions: int, tails: int, random: RandomState) -> Array:
    return random.standard_normal((count, dimensions)) * np.sqrt(tails / random.chisquare(tails, (count, 1)))


def _t_log_density(points: Array, scale: float, tails: int) -> Array:
    dimensions = points.shape[1]
    power = (tails + dimensions) / 2
    constant = math.lgamma(power) - math.lgamma(tails / 2) - dimensions / 2 * math.log(tails * math.pi * scale**2)
    return constant - power * np.log1p((points**2).sum(axis=1) / (tails * scale**2))


def _effective(weights: Array) -> float:
    return 1 / float(weights @ weights)


def _flattened(logs: Array, least: float) -> Array:
    """The weights, raised to the highest power up to 1 at which they are worth `least` draws."""
    power = 1.0
    while _effective(weights := scipy.special.softmax(power * logs)) < least:
        power *= _FLATTENING
    return weights


def _choose(weights: Array, count: int, random: RandomState) -> NDArray[np.intp]:
    """Systematic resampling, in a random order."""
    totals = np.cumsum(weights)
    return random.permutation(np.searchsorted(totals, (np.arange(count) + random.random()) / count * totals[-1]))
