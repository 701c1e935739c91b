"""Maximum likelihood from start to finish: optimise, find the covariance, and audit both."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from gausscompat.engine.likelihood.audit.auditor import audit
from gausscompat.engine.likelihood.audit.noise import Listener
from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.likelihood.model import Likelihood, Model
from gausscompat.engine.likelihood.record import Fit
from gausscompat.engine.solver.constraints import violates_inequality
from gausscompat.engine.solver.problem import Array, Constraints, Settings
from gausscompat.engine.solver.solution import Monitor
from gausscompat.engine.solver.sqp import minimize


def estimate(
    model: Model,
    start: Array,
    constraints: Constraints,
    settings: Settings,
    method: Method = Method.HESSIAN,
    monitor: Monitor | None = None,
) -> Fit:
    return assess(search(model, start, constraints, settings, monitor), method)


def search(
    model: Model, start: Array, constraints: Constraints, settings: Settings, monitor: Monitor | None = None
) -> Fit:
    """The solver's own result, which has yet to be assessed."""
    if settings.feasible_start and (constraints.linear_above or constraints.nonlinear_above):
        model.is_outside = partial(violates_inequality, constraints)
    likelihood = Likelihood(model)
    solution = minimize(likelihood, start, constraints, replace(settings), Listener(likelihood, constraints, monitor))
    return Fit(solution, likelihood, constraints, solution.start, settings)


def assess(fit: Fit, method: Method, is_optional: bool = False) -> Fit:
    """Audit a fit and give it its covariance, if its run got anywhere.

    Convergence without a covariance has a code of its own, unless that `is_optional`.
    """
    if math.isfinite(fit.solution.value):
        undefined = fit.likelihood.undefined
        with np.errstate(all="ignore"):
            audit(fit, method, needs_covariance=method is not Method.NONE and not is_optional)
            fit.likelihood.value(fit.solution.x)  # last, so that what it leaves in a program's globals is of these
        fit.likelihood.undefined = undefined  # which is to tell of the run's steps, and not of the audit's
    return fit
