"""An objective with its constraints, and what is known of them at a point.

Vectors named `x` have every parameter; gradients, Hessians and directions have the free ones.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gausscompat.engine.solver.constraints import Linearization, Stacked, conflict, linear_part
from gausscompat.engine.solver.problem import Array, Code, Constraints, Failure, Objective, Settings
from gausscompat.engine.solver.qp import Step, solve_qp

_FEASIBILITY = 1e-8  # the distance to a constraint that counts as none, relative to the parameters
_FARTHEST = 100  # times a parameter's size: the most that one step may move it


def first_point(start: Array, constraints: Constraints, settings: Settings) -> Array:
    """The nearest point to the start within the bounds and, if asked, the linear constraints."""
    lower = constraints.lower
    upper = constraints.upper
    free = constraints.free
    if (lower > upper).any():
        raise Failure(Code.CONSTRAINT_ERROR, f"the bounds of parameter {np.argmax(lower > upper) + 1} are reversed")
    if not np.isfinite(start).all():
        raise Failure(Code.BAD_START, f"start value {np.argmin(np.isfinite(start)) + 1} is missing or infinite")
    x = np.clip(start, lower, upper)
    linear = linear_part(constraints, x)
    rows = linear.linearize(x)
    if rows.violations(rows.values).any() and free.any():
        metric = np.diag(np.maximum(np.abs(x[free]), 1.0) ** -2)
        on_free = rows._replace(jacobian=rows.jacobian[:, free])
        step = solve_qp(metric, np.zeros(len(metric)), on_free, (lower - x)[free], (upper - x)[free])
        if step.relaxed:
            x[free] += step.direction
            raise Failure(Code.CONSTRAINT_ERROR, f"no point satisfies {conflict(linear, x)}")
        x[free] += step.direction * settings.feasible_start
    return np.clip(x, lower, upper)


@dataclass
class Point:
    x: Array
    value: float
    gradient: Array
    rows: Linearization  # with a column for each free parameter

    @property
    def violations(self) -> Array:
        return self.rows.violations(self.rows.values)

    def lagrangian_gradient(self, multipliers: Array) -> Array:
        return self.gradient - multipliers @ self.rows.jacobian

    def normals(self, step: Step) -> Array:
        """A row for each constraint and bound that holds the step."""
        held = self.rows.jacobian[self.rows.equal | (step.multipliers > 0)]
        return np.vstack([held, np.eye(len(self.gradient))[step.bound_multipliers != 0]])


class Program:
    """Nothing is ever evaluated outside the bounds."""

    def __init__(self, objective: Objective, constraints: Constraints, settings: Settings, x: Array) -> None:
        self.objective = objective
        self.constraints = constraints
        self.settings = settings
        self.free = constraints.free
        self.stacked = Stacked(constraints, x)
        if not np.isfinite(values := self.stacked.values(x)).all():
            name = self.stacked.names[np.argmin(np.isfinite(values))]
            raise Failure(Code.CONSTRAINT_ERROR, f"{name} is missing, infinite or complex at the start values")
        self.strides = np.ones(self.free.sum())  # in sizes: the longest step while the constraints cannot all be met
        self.is_trusting = False  # whether the trust radius is waived
        self.precise = not objective.is_differenced  # whether one-sided differences have given way to central ones

    def point(self, x: Array) -> Point:
        value = self.objective.value(x)
        if not math.isfinite(value):
            raise Failure(Code.FUNCTION_FAILED, "the function failed at a point where it had been evaluated before")
        gradient = self.objective.gradient(x, self.precise)
        if (lacking := self.free & ~np.isfinite(gradient)).any():
            raise Failure(
                Code.GRADIENT_FAILED, f"element {lacking.argmax() + 1} of the gradient is missing or infinite"
            )
        self.stacked.resize(self._sizes(x))
        rows = self.stacked.linearize(x)
        return Point(x, value, gradient[self.free], rows._replace(jacobian=rows.jacobian[:, self.free]))

    def whole(self, part: Array, fill: float = 0.0) -> Array:
        whole = np.full((*part.shape[:-1], len(self.free)), fill)
        whole[..., self.free] = part
        return whole

    def along(self, x: Array, direction: Array) -> Array:
        return np.clip(x + self.whole(direction), self.constraints.lower, self.constraints.upper)

    def sizes(self, x: Array) -> Array:
        """What a change in each free parameter is compared with."""
        return self._sizes(x)[self.free]

    def scales(self, x: Array) -> Array:
        """The distance over which the objective bends along each free parameter, or its size if that is less."""
        return np.minimum(self.objective.scales, np.maximum(np.abs(x), 1.0))[self.free]

    def reach(self, x: Array) -> Array:
        """The most that one step may move each free parameter."""
        radius = math.inf if self.is_trusting else self.settings.trust_radius
        return np.minimum(radius, _FARTHEST * np.maximum(np.abs(x[self.free]), 1.0))

    def _sizes(self, x: Array) -> Array:
        return np.maximum(np.abs(x), np.minimum(self.objective.scales, 1.0))

    @property
    def rounding(self) -> float:
        """The least change in the objective that means anything."""
        return 10 * self.objective.noise * self.objective.magnitude

    def solve(self, point: Point, hessian: Array, gradient: Array | None = None, values: Array | None = None) -> Step:
        """The quadratic program at a point, with another gradient or other constraint values if they are given."""
        c = self.constraints
        free = self.free
        x = point.x
        rows = point.rows if values is None else point.rows._replace(values=values)
        reach = self.reach(x)
        below = (c.lower - x)[free]
        above = (c.upper - x)[free]
        gradient = point.gradient if gradient is None else gradient
        lower = np.maximum(below, -reach)
        upper = np.minimum(above, reach)
        sizes = self.sizes(x)
        step = solve_qp(hessian, gradient, rows, lower, upper, sizes, self.strides * sizes)
        of_bounds = step.bound_multipliers
        return step._replace(bound_multipliers=of_bounds * (np.where(of_bounds > 0, -below, above) <= reach))

    def restored(self, x: Array) -> Array | None:
        """A feasible point near x, by Newton's method on the constraints alone; None if none is found."""
        c = self.constraints
        free = self.free
        try:
            for _ in range(8):
                rows = self.stacked.linearize(x)
                rows = rows._replace(jacobian=rows.jacobian[:, free])
                if not np.isfinite(rows.values).all():
                    break
                if self._satisfies(rows, x, 1e-3):
                    return x
                metric = np.diag(self.sizes(x) ** -2)
                step = solve_qp(metric, np.zeros(len(metric)), rows, (c.lower - x)[free], (c.upper - x)[free])
                x = self.along(x, step.direction)
        except Failure:
            pass
        return None

    def is_feasible(self, point: Point) -> bool:
        return self._satisfies(point.rows, point.x)

    def _satisfies(self, rows: Linearization, x: Array, share: float = 1.0) -> bool:
        reach = np.abs(rows.jacobian) @ np.maximum(np.abs(x[self.free]), 1.0)
        allowed = np.maximum(share * _FEASIBILITY * np.clip(reach, 1e-4, 10), 1e-14 * reach)
        return bool((rows.violations(rows.values) <= allowed).all())

    def is_short(self, point: Point, step: Step) -> bool:
        """Whether the direction is within the tolerance, or promises less than rounding would hide."""
        if (np.abs(step.direction) <= self.settings.tolerance * self.sizes(point.x)).all():
            return True
        return abs(float(point.gradient @ step.direction)) <= self.rounding and self.is_feasible(point)

    def is_optimal(self, point: Point, step: Step, tolerance: float = 0.0) -> bool:
        """The first-order conditions, with each slope measured over its parameter's own scale."""
        objective = self.objective
        residual = point.lagrangian_gradient(step.multipliers) - step.bound_multipliers
        limit = 10 * max(tolerance, self.settings.tolerance, 1e-7, objective.noise**0.5) * objective.magnitude
        slack = abs(step.multipliers @ point.rows.values)
        return self.is_feasible(point) and bool(
            (np.abs(residual) * self.scales(point.x) <= limit).all() and slack <= limit
        )
