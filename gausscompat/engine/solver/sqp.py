"""The solver's entry: start a run, and give another algorithm a try if its result is in doubt."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gausscompat.engine.solver import tuning
from gausscompat.engine.solver.constraints import Stacked
from gausscompat.engine.solver.iterate import NonlinearProgram, first_point
from gausscompat.engine.solver.problem import Algorithm, Array, Code, Constraints, Failure, Objective, Settings
from gausscompat.engine.solver.run import Run
from gausscompat.engine.solver.solution import Monitor, Solution, Stop


def minimize(
    objective: Objective,
    start: Array,
    constraints: Constraints,
    settings: Settings,
    monitor: Monitor | None = None,
) -> Solution:
    """A local minimum, or the facts of why none was found. A Failure is not raised, but recorded."""
    value = math.nan
    with np.errstate(all="ignore"):
        try:
            x = first_point(start, constraints, settings)
            value = objective.start(x, constraints.lower, constraints.upper)
            if not math.isfinite(value):
                raise Failure(Code.BAD_START, "the function is missing, infinite or complex at the start values")
            run = Run(NonlinearProgram(objective, constraints, settings, x), x, monitor)
        except Failure as failure:
            return _unstarted(start, value, failure)
        solution = run.solve()
        if run.ended_flat or solution.stop is Stop.NO_HEADWAY:
            return _better_of_two(run, solution)
        return solution


def _better_of_two(first: Run, found: Solution) -> Solution:
    """A run that ends on a ridge, a plateau or an asymptote may have strayed, so another algorithm has a try.

    Its result is kept only if it is a better, strict minimum.
    """
    objective = first.nlp.objective
    constraints = first.nlp.constraints
    limit = min(first.settings.max_iterations, found.iterations + tuning.SECOND_TRY_ITERATIONS)
    if not 0 < found.iterations < limit or not first.nlp.has_cheap_hessian:
        return found
    algorithm = Algorithm.BFGS if first.settings.algorithm is Algorithm.NEWTON else Algorithm.NEWTON
    settings = replace(first.settings, algorithm=algorithm, switches=(), max_iterations=limit, ask_step=None)
    target = found.value - tuning.SECOND_TRY_GAIN * objective.magnitude
    try:
        objective.start(first.start, constraints.lower, constraints.upper)
        second = Run(NonlinearProgram(objective, constraints, settings, first.start), first.start, first.monitor)
        second.began = first.began
        second.iterations = found.iterations
        other = second.solve()
        if other.code is Code.CONVERGED and not second.ended_flat and other.value < target:
            return other
    except Failure:
        pass
    objective.start(found.x, constraints.lower, constraints.upper)
    return found


def _unstarted(start: Array, value: float, failure: Failure) -> Solution:
    unconstrained = Stacked(Constraints.none(len(start)), start)
    zeros = np.zeros(len(start))
    return Solution(
        x=start.copy(),
        value=value,
        gradient=np.full(len(start), np.nan),
        stop=Stop.FAILURE,
        code=failure.code,
        reason=failure.reason,
        iterations=0,
        minutes=0.0,
        multipliers=unconstrained.split(np.zeros(0), zeros),
        binding=unconstrained.linearize(start),
        at_bound=zeros != 0,
    )
