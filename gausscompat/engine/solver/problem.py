"""What the optimiser is given: an objective, constraints and settings."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, IntEnum
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
VectorFunction: TypeAlias = Callable[[Array], Array]  # NaN in its result means that it cannot be evaluated there


class Code(IntEnum):
    """How a run ended, by CML's numbers."""

    CONVERGED = 0
    FORCED_EXIT = 1
    MAX_ITERATIONS = 2
    FUNCTION_FAILED = 3
    GRADIENT_FAILED = 4
    HESSIAN_FAILED = 5
    LINE_SEARCH_FAILED = 6
    BAD_START = 7
    GRADIENT_ERROR = 8
    CONSTRAINT_ERROR = 9
    SECANT_FAILED = 10
    MAX_TIME = 11
    WEIGHT_ERROR = 12
    QP_FAILED = 13
    EQUALITY_JACOBIAN_FAILED = 14
    INEQUALITY_JACOBIAN_FAILED = 15
    SINGULAR_HESSIAN = 20
    NO_DATASET = 34
    NO_OBSERVATIONS = 35
    UNKNOWN = 99


class Failure(Exception):
    """The run cannot go on, for a reason that has a return code."""

    def __init__(self, code: Code, reason: str = "") -> None:
        super().__init__(code, reason)
        self.code = code
        self.reason = reason


class Algorithm(Enum):
    BFGS = "BFGS"
    DFP = "DFP"
    NEWTON = "NEWTON"
    BHHH = "BHHH"
    MODIFIED_BFGS = "MBFGS"  # its update also uses the change in the function
    SCALED_BFGS = "BFGS-SC"
    SCALED_DFP = "DFP-SC"
    STEEPEST = "STEEP"
    CONJUGATE = "PRCG"  # Polak and Ribiere's conjugate gradients


class LineSearch(Enum):
    ONE = "ONE"
    STEPBT = "STEPBT"
    HALF = "HALF"
    BRENT = "BRENT"
    BHHHSTEP = "BHHHSTEP"
    WOLFE = "WOLFE"
    AUGMENTED = "AUGMENTED"  # STEPBT on an augmented Lagrangian


class Convergence(Enum):
    """What `Settings.tolerance` limits."""

    DIRECTION = "direction"
    RELATIVE_GRADIENT = "relative gradient"  # either that or the direction, so a run may end where the function is flat


@dataclass(frozen=True)
class Switch:
    """Change to `algorithm` when progress is slower than any of these allows."""

    algorithm: Algorithm
    function_change: float
    iterations: float
    step: float
    line_search: LineSearch | None = None  # None keeps the current one


@dataclass
class Settings:
    algorithm: Algorithm = Algorithm.NEWTON
    line_search: LineSearch = LineSearch.STEPBT
    switches: tuple[Switch, ...] = ()  # one is used once; two alternate
    tolerance: float = 1e-5  # on the direction, relative to each parameter's size
    convergence: Convergence = Convergence.DIRECTION
    function_tolerance: float = 0.0
    max_iterations: float = 10_000
    max_minutes: float = math.inf
    max_tries: int = 100  # in one line search
    eigenvalue_floor: float = 0.0  # for Newton, where the scaled Hessian is not positive definite
    extrapolation: float = 2.0
    interpolation: float = 0.25
    trust_radius: float = math.inf
    trust_grows: bool = False  # whether the radius doubles when it limits a step, and spares infeasible points
    grid_radius: float = 0.01  # 0 turns the grid search off
    random_radius: float = 0.01  # 0 turns the random search off
    seed: int = 0  # of the random search
    feasible_start: bool = True  # keep the start and the trial points within the linear constraints and inequalities
    first_hessian: Array | None = None  # positive definite: where a secant method starts, instead of its own choice
    first_hessian_is_true: bool = False  # whether it starts, and starts afresh, from the true Hessian instead
    ask_step: Callable[[Callable[[float], float]], float | None] | None = None  # given the merit, if all searches fail


class Exact(Protocol):
    """Derivatives of the terms of a sum that are right to rounding. None means that differences must serve."""

    def gradient(self, x: Array, weights: Array | None) -> Array | None:
        """Of the weighted total."""

    def hessian(self, x: Array, weights: Array | None) -> Array | None:
        """Of the weighted total."""

    def scores(self, x: Array) -> Array | None:
        """A row for each contribution."""

    def outer_product(self, x: Array, weights: Array | None) -> Array | None:
        """The weighted total of the outer products of the scores."""


@dataclass
class Linear:
    """The constraints `matrix @ x = constant`, or `>=`."""

    matrix: Array
    constant: Array


@dataclass
class Nonlinear:
    """The constraints `function(x) = 0`, or `>= 0`."""

    function: VectorFunction
    jacobian: VectorFunction | None = None
    exact: Exact | None = None  # used if there is no `jacobian`

    def known_jacobian(self, x: Array) -> Array | None:
        """The supplied Jacobian, or else the exact one; None if differences must serve."""
        if self.jacobian:
            return self.jacobian(x)
        return self.exact.scores(x) if self.exact else None


@dataclass
class Constraints:
    """A parameter whose two bounds are equal is fixed."""

    lower: Array
    upper: Array
    linear_equal: Linear | None = None
    linear_above: Linear | None = None
    nonlinear_equal: Nonlinear | None = None
    nonlinear_above: Nonlinear | None = None

    @classmethod
    def none(cls, size: int) -> Constraints:
        return cls(np.full(size, -np.inf), np.full(size, np.inf))

    @property
    def free(self) -> Mask:
        return self.lower < self.upper


@dataclass
class Multipliers:
    """The objective's gradient is the sum of each constraint's gradient times its multiplier."""

    bounds: Array  # a row for each parameter: of its lower bound, and of its upper
    linear_equal: Array = field(default_factory=lambda: np.zeros(0))
    nonlinear_equal: Array = field(default_factory=lambda: np.zeros(0))
    linear_above: Array = field(default_factory=lambda: np.zeros(0))
    nonlinear_above: Array = field(default_factory=lambda: np.zeros(0))


class Objective(Protocol):
    """A function to minimise. Derivatives with respect to fixed parameters are not used."""

    magnitude: float  # the size of the terms that the function adds up, which sets its rounding error

    @property
    def scales(self) -> Array:
        """For each parameter, the distance over which curvature changes the function by its magnitude."""

    @property
    def noise(self) -> float:
        """The rounding error of a value, over the magnitude."""

    @property
    def is_differenced(self) -> bool:
        """Whether the gradient comes from differences."""

    def start(self, x: Array, lower: Array, upper: Array) -> float:
        """Prepare for a run within these bounds, and return the value at x."""

    def recalibrate(self, x: Array) -> None:
        """Measure the scales afresh."""

    def value(self, x: Array) -> float:
        """NaN where the function cannot be evaluated."""

    def gradient(self, x: Array, precise: bool = True) -> Array: ...

    def hessian(self, x: Array, precise: bool = True) -> Array: ...

    def outer_product(self, x: Array, precise: bool = True) -> Array | None:
        """The mean outer product of the scores; None if the function is not a sum over observations."""
