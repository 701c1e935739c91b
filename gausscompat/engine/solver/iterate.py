"""An objective with its constraints, and what is known of them at a point.

Vectors named `x` have every parameter; gradients, Hessians and directions have the free ones.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gausscompat.engine.solver import tuning
from gausscompat.engine.solver.constraints import Linearization, Stacked, conflict, linear_part
from gausscompat.engine.solver.problem import Array, Code, Constraints, Failure, Objective, Settings
from gausscompat.engine.solver.qp import Step, solve_qp


def first_point(start: Array, constraints: Constraints, settings: Settings) -> Array:
    """The nearest point to the start within the bounds and, if asked, the linear constraints."""
    lower, upper = constraints.lower, constraints.upper
    free = constraints.free
    if (lower > upper).any():
        raise Failure(Code.CONSTRAINT_ERROR, f"the bounds of parameter {np.argmax(lower > upper) + 1} are reversed")
    if not np.isfinite(start).all():
        raise Failure(Code.BAD_START, f"start value {np.argmin(np.isfinite(start)) + 1} is missing or infinite")
    x = np.clip(start, lower, upper)
    linear = linear_part(constraints, x)
    linearized = linear.linearize(x)
    if linearized.violations(linearized.values).any() and free.any():
        metric = np.diag(np.maximum(np.abs(x[free]), 1.0) ** -2)
        step = solve_qp(metric, np.zeros(len(metric)), linearized.columns(free), (lower - x)[free], (upper - x)[free])
        if step.relaxed or settings.feasible_start:
            x[free] += step.direction
        if step.relaxed:
            raise Failure(Code.CONSTRAINT_ERROR, f"no point satisfies {conflict(linear, x)}")
    return np.clip(x, lower, upper)


@dataclass
class Iterate:
    x: Array
    value: float
    gradient: Array
    linearized: Linearization  # the constraints, with a column for each free parameter

    @property
    def violations(self) -> Array:
        return self.linearized.violations(self.linearized.values)

    def lagrangian_gradient(self, multipliers: Array) -> Array:
        return self.gradient - multipliers @ self.linearized.jacobian

    def active_normals(self, step: Step) -> Array:
        """A row for each constraint and bound in the step's active set."""
        of_constraints = self.linearized.jacobian[step.active(self.linearized)]
        of_bounds = np.eye(len(self.gradient))[step.bound_multipliers != 0]
        return np.vstack([of_constraints, of_bounds])


class NonlinearProgram:
    """Evaluates a problem, measures its points, and poses its quadratic programs. It never leaves the bounds."""

    def __init__(self, objective: Objective, constraints: Constraints, settings: Settings, x: Array) -> None:
        self.objective = objective
        self.constraints = constraints
        self.settings = settings
        self.free = constraints.free
        self.stacked = Stacked(constraints, x)
        if not np.isfinite(values := self.stacked.values(x)).all():
            name = self.stacked.names[np.argmin(np.isfinite(values))]
            raise Failure(Code.CONSTRAINT_ERROR, f"{name} is missing, infinite or complex at the start values")
        # In sizes: the longest step in each parameter while the linearised constraints cannot all be met.
        self.normal_limits = np.ones(self.free.sum())
        self.radius_is_waived = False  # whether the settings' trust radius is set aside, to reach the constraints
        self.precise = not objective.is_differenced  # whether one-sided differences have given way to central ones

    def evaluate(self, x: Array) -> Iterate:
        value = self.objective.value(x)
        if not math.isfinite(value):
            raise Failure(Code.FUNCTION_FAILED, "the function failed at a point where it had been evaluated before")
        gradient = self.objective.gradient(x, self.precise)
        if (lacking := self.free & ~np.isfinite(gradient)).any():
            reason = f"element {lacking.argmax() + 1} of the gradient is missing or infinite"
            raise Failure(Code.GRADIENT_FAILED, reason)
        self.stacked.resize(self._all_sizes(x))
        return Iterate(x, value, gradient[self.free], self.stacked.linearize(x).columns(self.free))

    def whole(self, part: Array, fill: float = 0.0) -> Array:
        """An array over the free parameters, widened to all of them."""
        whole = np.full((*part.shape[:-1], len(self.free)), fill)
        whole[..., self.free] = part
        return whole

    def along(self, x: Array, direction: Array) -> Array:
        return np.clip(x + self.whole(direction), self.constraints.lower, self.constraints.upper)

    # Units

    def sizes(self, x: Array) -> Array:
        """What a change in each free parameter is compared with."""
        return self._all_sizes(x)[self.free]

    def _all_sizes(self, x: Array) -> Array:
        return np.maximum(np.abs(x), np.minimum(self.objective.scales, 1.0))

    def scales(self, x: Array) -> Array:
        """The distance over which the objective curves along each free parameter, or its size if that is less."""
        return np.minimum(self.objective.scales, np.maximum(np.abs(x), 1.0))[self.free]

    def step_limits(self, x: Array) -> Array:
        """The most that one step may move each free parameter."""
        radius = math.inf if self.radius_is_waived else self.settings.trust_radius
        return np.minimum(radius, tuning.LONGEST_STEP * np.maximum(np.abs(x[self.free]), 1.0))

    @property
    def rounding(self) -> float:
        """The least change in the objective that means anything."""
        return tuning.ROUNDING_MARGIN * self.objective.noise * self.objective.magnitude

    @property
    def has_cheap_hessian(self) -> bool:
        """Whether a Hessian costs little enough to be used without being asked for."""
        return bool(self.free.sum() <= tuning.LARGEST_DIFFERENCED_HESSIAN or not self.objective.is_differenced)

    # Subproblems

    def solve_qp(
        self, point: Iterate, hessian: Array, gradient: Array | None = None, values: Array | None = None
    ) -> Step:
        """The quadratic program at a point, with another gradient or other constraint values if they are given."""
        x = point.x
        linearized = point.linearized if values is None else point.linearized._replace(values=values)
        gradient = point.gradient if gradient is None else gradient
        below, above = self.room(x)
        limits = self.step_limits(x)
        sizes = self.sizes(x)
        lower, upper = np.maximum(below, -limits), np.minimum(above, limits)
        step = solve_qp(hessian, gradient, linearized, lower, upper, sizes, self.normal_limits * sizes)
        # A limit on the step is no bound of the problem, so its multiplier explains nothing of the gradient.
        is_true_bound = np.where(step.bound_multipliers > 0, -below, above) <= limits
        return step._replace(bound_multipliers=step.bound_multipliers * is_true_bound)

    def room(self, x: Array) -> tuple[Array, Array]:
        """The least and the greatest step in each free parameter that its bounds allow."""
        return (self.constraints.lower - x)[self.free], (self.constraints.upper - x)[self.free]

    def projected(self, x: Array) -> Array | None:
        """A feasible point near x, by Newton's method on the constraints alone; None if none is found."""
        try:
            for _ in range(tuning.PROJECTION_ITERATIONS):
                linearized = self.stacked.linearize(x).columns(self.free)
                if not np.isfinite(linearized.values).all():
                    break
                if self._satisfies(linearized, x, tuning.PROJECTION_ACCURACY):
                    return x
                metric = np.diag(self.sizes(x) ** -2)
                step = solve_qp(metric, np.zeros(len(metric)), linearized, *self.room(x))
                x = self.along(x, step.direction)
        except Failure:
            pass
        return None

    # The optimality conditions

    def is_feasible(self, point: Iterate) -> bool:
        return self._satisfies(point.linearized, point.x)

    def _satisfies(self, linearized: Linearization, x: Array, share: float = 1.0) -> bool:
        norms = np.abs(linearized.jacobian) @ np.maximum(np.abs(x[self.free]), 1.0)
        allowed = share * tuning.FEASIBILITY * np.clip(norms, tuning.LEAST_ROW_NORM, tuning.MOST_ROW_NORM)
        allowed = np.maximum(allowed, tuning.ROW_ROUNDING * norms)
        return bool((linearized.violations(linearized.values) <= allowed).all())

    def is_short(self, point: Iterate, step: Step) -> bool:
        """Whether the direction is within the tolerance, or promises less than rounding would hide."""
        if (np.abs(step.direction) <= self.settings.tolerance * self.sizes(point.x)).all():
            return True
        return abs(float(point.gradient @ step.direction)) <= self.rounding and self.is_feasible(point)

    def is_stationary(self, point: Iterate, step: Step, tolerance: float = 0.0) -> bool:
        """The Karush-Kuhn-Tucker conditions, with each slope measured over its parameter's own scale."""
        if not self.is_feasible(point):
            return False
        objective = self.objective
        tolerance = max(tolerance, self.settings.tolerance, tuning.LEAST_STATIONARITY, objective.noise**0.5)
        limit = tuning.STATIONARITY_MARGIN * tolerance * objective.magnitude
        residual = point.lagrangian_gradient(step.multipliers) - step.bound_multipliers
        complementarity = abs(step.multipliers @ point.linearized.values)
        return bool((np.abs(residual) * self.scales(point.x) <= limit).all() and complementarity <= limit)
