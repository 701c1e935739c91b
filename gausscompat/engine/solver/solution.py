"""What the optimiser gives back: the state after each step, and the solution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from gausscompat.engine.solver.constraints import Linearization
from gausscompat.engine.solver.problem import Algorithm, Array, Code, Failure, Mask, Multipliers, Settings


class Iteration(NamedTuple):
    """The state after a step. `settings` are the run's own, which a monitor may change."""

    number: int
    x: Array
    value: float
    gradient: Array
    direction: Array
    hessian: Array
    step: float
    algorithm: Algorithm
    settings: Settings


# It may raise Failure to stop the run, or return a point from which to go on with a fresh Hessian.
Monitor = Callable[[Iteration], Array | None]


class Stop(Enum):
    """Why a run stopped."""

    OPTIMAL = auto()  # the optimality conditions hold
    FUNCTION_TOLERANCE = auto()  # the function changes by less than `Settings.function_tolerance`
    GRADIENT_TOLERANCE = auto()  # the rule of `Convergence.RELATIVE_GRADIENT` is met, and the stricter one is not
    ASYMPTOTE = auto()  # the function levels off without reaching an optimum
    MAX_ITERATIONS = auto()
    MAX_TIME = auto()
    NO_DESCENT = auto()  # no step improves a point that is not a solution
    NO_HEADWAY = auto()  # steps go on, and gain nothing
    UNBOUNDED = auto()
    INFEASIBLE = auto()  # no point was found that satisfies the constraints
    FAILURE = auto()  # a Failure was raised, whose code tells the cause


_CODES = {
    Stop.OPTIMAL: Code.CONVERGED,
    Stop.FUNCTION_TOLERANCE: Code.CONVERGED,
    Stop.GRADIENT_TOLERANCE: Code.CONVERGED,
    Stop.ASYMPTOTE: Code.SINGULAR_HESSIAN,
    Stop.MAX_ITERATIONS: Code.MAX_ITERATIONS,
    Stop.MAX_TIME: Code.MAX_TIME,
    Stop.NO_DESCENT: Code.LINE_SEARCH_FAILED,
    Stop.NO_HEADWAY: Code.LINE_SEARCH_FAILED,
    Stop.UNBOUNDED: Code.LINE_SEARCH_FAILED,
    Stop.INFEASIBLE: Code.LINE_SEARCH_FAILED,
}


class Ending(NamedTuple):
    """A stop, with CML's number for it and its cause in words."""

    stop: Stop
    code: Code
    reason: str

    @classmethod
    def of(cls, stop: Stop, reason: str = "") -> Ending:
        return cls(stop, _CODES[stop], reason)

    @classmethod
    def of_failure(cls, failure: Failure) -> Ending:
        return cls(Stop.FAILURE, failure.code, failure.reason)


@dataclass
class Solution:
    """The facts of a run. A library derives its own return code from `stop`; `code` is CML's."""

    start: Array  # where the run began, which is within the constraints that `first_point` keeps
    x: Array
    value: float
    gradient: Array
    stop: Stop
    code: Code
    reason: str
    iterations: int
    minutes: float
    multipliers: Multipliers
    binding: Linearization  # the equalities, the active inequalities, and last what their kinks also hold fixed
    at_bound: Array  # whether each parameter has an active bound
    asymptote: Array | None = None  # a direction along which the function levels off without a minimum
    drifting: Mask | None = None  # at Stop.GRADIENT_TOLERANCE: the parameters that were still moving
    wrong_jacobians: tuple[str, ...] = ()  # in words: where a supplied Jacobian is wrong, and so was done without
