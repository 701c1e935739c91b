"""What the optimiser gives back: the state after each step, and the solution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from gausscompat.engine.solver.constraints import Linearization
from gausscompat.engine.solver.problem import Algorithm, Array, Code, Multipliers, Settings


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


@dataclass
class Solution:
    """`binding` has the gradient of each equality and active inequality, and `at_bound` the active bounds."""

    x: Array
    value: float
    gradient: Array
    code: Code
    reason: str
    iterations: int
    minutes: float
    multipliers: Multipliers
    binding: Linearization
    at_bound: Array
    asymptote: Array | None = None  # a direction along which the function levels off without a minimum
