"""Maximum likelihood from start to finish: check the derivatives, optimise, and find the covariance."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gausscompat.engine.likelihood.covariance import Covariance, Method, covariance
from gausscompat.engine.likelihood.model import Likelihood, Model
from gausscompat.engine.solver.constraints import Stacked
from gausscompat.engine.solver.iterate import first_point
from gausscompat.engine.solver.problem import Array, Code, Constraints, Failure, Settings
from gausscompat.engine.solver.solution import Monitor, Solution
from gausscompat.engine.solver.sqp import minimize

_WITH_ESTIMATES = (Code.CONVERGED, Code.FORCED_EXIT, Code.MAX_ITERATIONS, Code.MAX_TIME, Code.LINE_SEARCH_FAILED)
_PROBE, _SLIP = 0.02, 0.25  # a step, in standard errors; the error that is told, in those or in shares of a curvature


@dataclass
class Fit:
    """The solution's value, gradient and multipliers are those of minus the mean log-likelihood."""

    solution: Solution
    covariance: Covariance
    likelihood: Likelihood
    constraints: Constraints

    @property
    def mean_log_likelihood(self) -> float:
        return -self.solution.value


class Mismatch(NamedTuple):
    """A supplied derivative that differs from the numerical one. `value` and `gradient` are the objective's."""

    what: str
    numerical: Array
    analytical: Array
    value: float
    gradient: Array


def estimate(
    model: Model,
    start: Array,
    constraints: Constraints,
    settings: Settings,
    method: Method = Method.HESSIAN,
    monitor: Monitor | None = None,
) -> Fit:
    likelihood = Likelihood(model)
    solution = minimize(likelihood, start, constraints, replace(settings), monitor)
    return assess(Fit(solution, Covariance(), likelihood, constraints), method)


def assess(fit: Fit, method: Method) -> Fit:
    """Give a fit its covariance, if its run got anywhere. Convergence without one has a code of its own."""
    solution = fit.solution
    if solution.code in _WITH_ESTIMATES:
        if method is not Method.NONE:
            _add_covariance(fit, method)
        fit.likelihood.value(solution.x)  # last, so that what it leaves in a program's globals is of the estimates
    return fit


def _add_covariance(fit: Fit, method: Method) -> None:
    solution = fit.solution
    try:
        with np.errstate(all="ignore"):
            fit.covariance = covariance(fit.likelihood, solution, fit.constraints.free, method)
        code, reason = Code.SINGULAR_HESSIAN, "the information matrix is not positive definite"
    except Failure as failure:
        code = failure.code
        reason = failure.reason
    if fit.covariance.matrix is None and solution.code is Code.CONVERGED:
        solution.code = code
        solution.reason = reason


def check_derivatives(
    model: Model, start: Array, constraints: Constraints, settings: Settings, tolerance: float
) -> Mismatch | None:
    """The first supplied derivative that is wrong at the start, by more than `tolerance` times its size or 1."""
    x = first_point(start, constraints, settings)
    free = constraints.free
    likelihood = Likelihood(model)
    value = likelihood.start(x, constraints.lower, constraints.upper)
    if not np.isfinite(value):
        return None
    gradient = likelihood.gradient(x)
    pairs = []
    if model.scores and not model.rough_scores:
        pairs.append(("gradients", likelihood.numerical_gradient(x)[free, None], gradient[free, None]))
    if model.hessian:
        block = np.ix_(free, free)
        pairs.append(("Hessians", likelihood.numerical_hessian(x)[block], likelihood.hessian(x)[block]))
    for what, part in (
        ("equality", constraints.nonlinear_equal),
        ("inequality", constraints.nonlinear_above),
    ):
        if part and part.jacobian:
            stacked = Stacked(constraints, x)
            stacked.linearize(x)  # which checks the shape
            pairs.append((f"{what} Jacobians", stacked.numerical_jacobian(part, x)[:, free], part.jacobian(x)[:, free]))
    for what, numerical, analytical in pairs:
        if not (np.abs(numerical - analytical) <= tolerance * np.maximum(np.abs(numerical), 1.0)).all():
            return Mismatch(what, numerical, analytical, value, gradient)
    return None


def misjudged(fit: Fit) -> list[int]:
    """The parameters along which supplied derivatives misstate the likelihood's slope or curvature at the estimates.

    A wrong Hessian, or a gradient on the wrong scale, still converges, and spoils only the standard errors.
    """
    likelihood = fit.likelihood
    x = fit.solution.x
    model = fit.likelihood.model
    if fit.covariance.matrix is None or not (model.hessian or (model.scores and not model.rough_scores)):
        return []
    found = []
    (lower, upper) = likelihood.bounds
    count = likelihood.observations
    undefined = likelihood.undefined
    with np.errstate(all="ignore"), suppress(Failure):
        slopes = likelihood.gradient(x)
        bends = likelihood.hessian(x).diagonal()
        middle = likelihood.value(x)
        errors = 1 / np.sqrt(count * bends)  # each parameter's standard error if the others were known
        steps = _PROBE * errors
        for n in np.flatnonzero(fit.constraints.free & (x - steps >= lower) & (x + steps <= upper)).tolist():
            below, above = (likelihood.value(x + sign * steps[n] * (np.arange(len(x)) == n)) for sign in (-1, 1))
            slope = (above - below) / (2 * steps[n])
            bend = (above + below - 2 * middle) / steps[n] ** 2
            if abs(slope - slopes[n]) > _SLIP * bends[n] * errors[n] or abs(bend - bends[n]) > _SLIP * bends[n]:
                found.append(n)
        likelihood.value(x)  # last, as in `assess`
    likelihood.undefined = undefined
    return found
