"""A request made ready for the engine: its data read, its model built and its cases counted."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.likelihood.model import Model
from gausscompat.engine.solver.problem import Algorithm, Code, Constraints, Failure, Settings, VectorFunction
from gausscompat.engine.solver.start import first_point
from gausscompat.estimation.data import Sample
from gausscompat.estimation.given import Given
from gausscompat.estimation.model import build_model
from gausscompat.estimation.request import BuiltIn, Procedures, Request
from gausscompat.estimation.supplied import usable
from gausscompat.runtime.values import Array, to_value


@dataclass
class Problem:
    """`settings` and `method` are the run's own, which run-time keys may change."""

    model: Model
    start: Array
    constraints: Constraints
    settings: Settings
    method: Method
    has_scores: bool = False  # whether there is a likelihood for each observation

    @property
    def observations(self) -> float:
        return self.model.observations or 1.0

    def evaluations(self) -> int:
        """Of the function's value, so far and in this process."""
        counted = self.model.contributions
        return counted.calls if isinstance(counted, _Counted) else 0


class _Counted:
    def __init__(self, function: VectorFunction) -> None:
        self._function = function
        self.calls = 0

    def __call__(self, x: Array) -> Array:
        self.calls += 1
        return self._function(x)


def prepare(request: Request) -> Problem:
    """Raises Failure where the library would return a code."""
    ws = request.ws
    settings = request.settings
    objective = request.objective
    sample = request.read_sample()
    constraints = _constraints(request)
    first = first_point(request.start, constraints, settings.solver)
    if isinstance(objective, BuiltIn):
        model = objective.model
    else:
        procedures = usable(request, objective, sample, constraints, first)
        model = build_model(
            ws,
            procedures,
            sample,
            constraints.free,
            request.direction,
            settings.differences,
            is_scalar=request.is_scalar,
        )
    model.contributions = _Counted(model.contributions)
    problem = Problem(model, request.start, constraints, replace(settings.solver), settings.covariance)
    if not request.is_scalar:
        terms = len(model.evaluate(first))
        model.observations = _count_cases(request, sample, terms, first)
        problem.has_scores = sample.has_a_value_for_each_case(terms)
        if request.keep_cases:
            request.keep_cases(model.observations)
    if not problem.has_scores:
        _do_without_scores(request, problem)
    if settings.starts_from_identity and np.isfinite(first).all():
        problem.settings.first_hessian = _scaled_identity(model, first)
    return problem


def _constraints(request: Request) -> Constraints:
    stated = request.settings.constraints
    constraints = stated.with_all_active(request.ws, len(request.start))
    if isinstance(request.objective, BuiltIn):
        constraints = request.objective.confine(constraints)
    stated.fix_inactive(constraints, request.start)
    return constraints


def _count_cases(request: Request, sample: Sample, terms: int, first: Array) -> float:
    """The count that the program has set; else the data's rows, or the likelihood's values, if they tell."""
    cases = request.settings.cases
    if cases.assigned:
        return cases.assigned
    if isinstance(request.objective, Procedures) and request.objective.cases:
        stated = Given("the likelihood's numObs", request.objective.cases(to_value(first.copy())))
        if stated.number():
            return stated.number()
    if sample.rows and (sample.rows > 1 or terms == 1):  # a scalar may stand in for data that are held elsewhere
        return float(sample.rows)
    if terms > 1 or sample.blocks is None:
        return float(terms)
    if not cases.left_over:
        raise Failure(Code.NO_OBSERVATIONS, f"the likelihood returns one value, so {cases.name} must be set")
    request.ws.notes.once_here(
        f"the likelihood returns one value, and {cases.name} is not set, so an earlier fit's count is used"
    )
    return cases.left_over


def _do_without_scores(request: Request, problem: Problem) -> None:
    notes = request.ws.notes
    settings = problem.settings
    if Algorithm.BHHH in (settings.algorithm, *(switch.algorithm for switch in settings.switches)):
        notes.once_here("BHHH needs a likelihood for each observation, so BFGS is used")
        settings.algorithm = _without_bhhh(settings.algorithm)
        settings.switches = tuple(replace(rule, algorithm=_without_bhhh(rule.algorithm)) for rule in settings.switches)
    if problem.method in (Method.OUTER_PRODUCT, Method.SANDWICH):
        name = request.settings.covariance_name
        notes.once_here(f"the covariance of {name} needs a likelihood for each observation, so the Hessian's is given")
        problem.method = Method.HESSIAN


def _without_bhhh(algorithm: Algorithm) -> Algorithm:
    return Algorithm.BFGS if algorithm is Algorithm.BHHH else algorithm


def _scaled_identity(model: Model, start: Array) -> Array | None:
    """Dennis and Schnabel's first Hessian. Published start values were chosen for its cautious early steps."""
    value = abs(model.evaluate(start).mean())
    return np.eye(len(start)) * max(value, 1.0) if np.isfinite(value) else None
