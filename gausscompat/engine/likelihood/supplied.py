"""Checks the derivatives that a program supplies against differences."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gausscompat.engine.likelihood.model import Likelihood, Model
from gausscompat.engine.likelihood.record import Fit
from gausscompat.engine.solver.constraints import Stacked
from gausscompat.engine.solver.problem import Array, Constraints, Failure, Settings
from gausscompat.engine.solver.start import first_point

_STEP = 0.02  # standard errors
_SLOPE_TOLERANCE = 0.25  # standard errors by which the error in a slope would move an estimate
_RELATIVE_TOLERANCE = 1e-3  # of a slope, which may be steep where a constraint binds
_CURVATURE_TOLERANCE = 0.25  # of the curvature


class Mismatch(NamedTuple):
    """A supplied derivative that differs from the numerical one. `value` and `gradient` are the objective's."""

    what: str
    numerical: Array
    analytical: Array
    value: float
    gradient: Array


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


def misjudged(fit: Fit, unit: float) -> list[int]:
    """The parameters along which supplied derivatives misstate the function's slope or curvature at the estimates.

    A wrong gradient converges to the wrong point. A wrong Hessian, or a gradient on the wrong scale, spoils only the
    standard errors. `unit` is the change in the total that counts as one of log-likelihood does.
    """
    likelihood = fit.likelihood
    model = likelihood.model
    x = fit.solution.x
    if not (model.hessian or (model.scores and not model.rough_scores)):
        return []
    found = []
    lower, upper = likelihood.bounds
    change = unit / likelihood.observations
    with suppress(Failure):
        slopes = likelihood.gradient(x)
        if fit.covariance.matrix is None:
            curvatures = np.full(len(x), np.nan)  # nothing rests on them
            scales = np.minimum(likelihood.scales, np.maximum(np.abs(x), 1.0))
            errors = scales * np.sqrt(change / likelihood.magnitude)
        else:
            curvatures = likelihood.hessian(x).diagonal()
            errors = np.sqrt(change / curvatures)  # each parameter's, if the others were known
        steps = np.maximum(_STEP * errors, likelihood.noise**0.25 * likelihood.scales if model.noise else 0.0)
        middle = likelihood.value(x)
        for n in np.flatnonzero(fit.constraints.free & (x - steps >= lower) & (x + steps <= upper)).tolist():
            offset = np.where(np.arange(len(x)) == n, steps, 0.0)
            behind = (middle - likelihood.value(x - offset)) / steps[n]
            ahead = (likelihood.value(x + offset) - middle) / steps[n]
            # On a kink, any slope between those of the two sides is right.
            slope_error = abs(slopes[n] - (behind + ahead) / 2) - abs(ahead - behind) / 2
            allowed = max(_SLOPE_TOLERANCE * change / errors[n], _RELATIVE_TOLERANCE * abs(slopes[n]))
            curvature_error = abs((ahead - behind) / steps[n] / curvatures[n] - 1)
            if slope_error > allowed or curvature_error > _CURVATURE_TOLERANCE:
                found.append(n)
    return found
