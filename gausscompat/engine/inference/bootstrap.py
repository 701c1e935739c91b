"""Resamples, each a fit with random weights that starts from the estimates.

A resample's weights depend on nothing but its own state, a 32-bit number. The states of a run rise by a
fixed step, so a run that starts from the state that another left continues that run exactly.
"""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gausscompat.engine.inference.profiles import Fitted
from gausscompat.engine.parallel import Workers
from gausscompat.engine.solver.problem import Array, Code, Failure

STATES = 2**32
_STEP = 2654435769  # odd, so that every state is visited, and near STATES over the golden ratio


class Resample(NamedTuple):
    """`value` is the mean log-likelihood and `gradient` that of minus it. `state` is the next resample's."""

    x: Array
    value: float
    gradient: Array
    code: Code
    state: int


def resamples(
    fitted: Fitted, count: int, seed: int, exponent: float | None = None, workers: Workers | None = None
) -> Generator[Resample]:
    """With Poisson weights; or, for the weighted likelihood bootstrap, Dirichlet weights raised to `exponent`.

    The model's own weights are frequencies, and a cluster's observations share one random weight.
    Raises Failure if there are no observations to weigh.
    """
    model = fitted.model
    if fitted.terms < 2:
        raise Failure(Code.WEIGHT_ERROR, "resampling needs a likelihood that returns a value for each observation")
    # Derivatives that come already summed cannot be weighted afresh.
    scores = model.scores if model.scores and len(model.scores(fitted.x)) == fitted.terms else None
    frequencies = np.ones(fitted.terms) if model.weights is None else model.weights
    task = partial(_resample, replace(fitted, model=replace(model, scores=scores, hessian=None)), frequencies, exponent)
    return (workers or Workers(1)).map(task, range(seed, seed + count * _STEP, _STEP))


def frozen_stream(seed: int | list[int]) -> np.random.RandomState:
    """NumPy promises that this one's distributions never change their draws. It does not promise so of a Generator."""
    return np.random.RandomState(np.random.PCG64(seed))


def _resample(fitted: Fitted, frequencies: Array, exponent: float | None, state: int) -> Resample:
    random = np.random.default_rng(state % STATES)
    following = (state + _STEP) % STATES
    if (clusters := fitted.model.clusters) is not None:
        weights = frequencies * random.poisson(1.0, clusters.max() + 1)[clusters]
    elif exponent is None:
        weights = random.poisson(frequencies).astype(float)
    else:
        totals = frozen_stream(state % STATES).gamma(frequencies)
        weights = frequencies * (totals / np.where(frequencies, frequencies, 1.0)) ** exponent
    if not 0 < weights.sum() < np.inf:
        return Resample(fitted.x, np.nan, fitted.x * np.nan, Code.WEIGHT_ERROR, following)
    weights *= frequencies.sum() / weights.sum()
    solution = replace(fitted, model=replace(fitted.model, weights=weights)).solve()
    return Resample(solution.x, -solution.value, solution.gradient, solution.code, following)
