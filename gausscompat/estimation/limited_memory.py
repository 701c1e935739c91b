"""L-BFGS-B, for `minimize` with more parameters than the solver's dense matrices suit. It has bounds alone."""

from __future__ import annotations

import itertools
import time

import numpy as np
import scipy

from gausscompat.engine.likelihood.model import Likelihood
from gausscompat.engine.solver.problem import Code, Failure
from gausscompat.estimation import report
from gausscompat.estimation.explanations import complain
from gausscompat.estimation.outcome import Estimates
from gausscompat.estimation.problem import Problem
from gausscompat.estimation.request import Request
from gausscompat.runtime.values import Array

_WALL = 1e3  # times the size of the first value: what stands in for a missing one, so that the step is shortened
_STEEP = 0.1  # the relative gradient above which a run that has merely stalled is not called converged


def minimize_large(request: Request, problem: Problem, corrections: int, function_tolerance: float) -> Estimates:
    """`corrections` is the number of steps that are remembered. The function's tolerance is relative."""
    began = time.monotonic()
    lower, upper = problem.constraints.lower, problem.constraints.upper
    start = np.clip(problem.start, lower, upper)
    objective = Likelihood(problem.model)
    first = objective.start(start, lower, upper)
    if not np.isfinite(first):
        complain(request, Code.BAD_START, "the function is missing, infinite or complex at the start values")
        return Estimates(start, Code.BAD_START)

    def value_and_gradient(x: Array) -> tuple[float, Array]:
        value = objective.value(x.copy())
        if not np.isfinite(value):
            return first + _WALL * max(abs(first), 1.0), np.zeros(len(x))
        return value, np.where(lower < upper, objective.gradient(x.copy()), 0.0)

    numbers = itertools.count(1)
    watch = request.settings.watch

    def log(x: Array) -> None:
        number = next(numbers)
        if watch and number % watch.every == 0:
            report.write(request.ws, [f"iteration {number:<5d} function {objective.value(x.copy()):.8g}"])

    most = int(min(problem.settings.max_iterations, np.iinfo(np.int32).max))
    options = {
        "maxcor": corrections,
        "ftol": function_tolerance,
        "gtol": problem.settings.tolerance,
        "maxiter": most,
        "maxfun": np.inf,
    }
    bounds = scipy.optimize.Bounds(lower, upper)
    try:
        found = scipy.optimize.minimize(
            value_and_gradient, start, method="L-BFGS-B", jac=True, bounds=bounds, callback=log, options=options
        )
        value, gradient = value_and_gradient(found.x)
    except Failure as failure:
        complain(request, failure.code, failure.reason)
        return Estimates(start, failure.code)
    projected = found.x - np.clip(found.x - gradient, lower, upper)
    steepness = np.max(np.abs(projected) * np.maximum(np.abs(found.x), 1.0)) / max(abs(value), 1.0)
    code = Code.CONVERGED
    if not found.success and found.nit >= most:
        code = Code.MAX_ITERATIONS
    elif not steepness <= max(_STEEP, problem.settings.tolerance):
        code = Code.LINE_SEARCH_FAILED
        complain(request, code, "the function has stopped falling, though its gradient is not zero")
    return Estimates(found.x, code, value, gradient, iterations=found.nit, minutes=(time.monotonic() - began) / 60)
