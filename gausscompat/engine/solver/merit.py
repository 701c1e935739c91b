"""What a line search lowers: the objective, with a penalty for the constraints that a point violates."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from gausscompat.engine.solver.iterate import Point, Program
from gausscompat.engine.solver.linesearch import Line
from gausscompat.engine.solver.problem import Array
from gausscompat.engine.solver.qp import Step, row_sizes

_LEEWAY = 0.2  # in sizes of the parameters. Further from the constraints a penalty may not outweigh the objective.
_MEMORY = 4  # points: the augmented Lagrangian may not lead above the worst of them


class Merit:
    """An exact penalty, with a weight for each constraint."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self.penalties = np.zeros(len(program.stacked.equal))
        self._even, self._most = self.penalties, math.inf  # a trial's violations, so weighted, may not exceed this
        self._recent: deque[Point] = deque(maxlen=_MEMORY)

    def at(self, x: Array) -> float:
        """Infinite where anything cannot be evaluated, and far from the constraints."""
        return self._of_values(x, self._program.stacked.values(x))[1]

    def of(self, point: Point) -> float:
        return point.value + float(self.penalties @ point.violations)

    def weigh(self, point: Point, step: Step) -> float:
        """Weigh the constraints so that the direction lowers the merit, and return the merit's slope."""
        rows = point.rows
        sizes = self._program.sizes(point.x)
        gains = point.violations - rows.violations(rows.values + rows.jacobian @ step.direction)
        slope = float(point.gradient @ step.direction)
        even = 1 / row_sizes(rows, sizes)
        needed = np.maximum(1.5 * np.abs(step.multipliers), 0.1 * np.linalg.norm(point.gradient * sizes) * even)
        self._even = even
        self._most = max(float(even @ point.violations), _LEEWAY)
        kept = np.minimum((self.penalties + needed) / 2, 10 * needed + self.penalties / 10)
        self.penalties = needed if step.relaxed else np.maximum(needed, kept)
        lacking = 2 * max(slope, 0.0) + self._program.rounding - self.penalties @ gains
        if even @ gains > 0 and step.relaxed:
            self.penalties += even * (10 * abs(slope) + self._program.objective.magnitude) / (even @ gains)
        elif even @ gains > 0 and lacking > 0 and slope >= self.penalties @ gains:
            self.penalties += even * lacking / (even @ gains)
        return slope - float(self.penalties @ gains)

    def line(self, point: Point, step: Step) -> Line:
        slope = self.weigh(point, step)
        return self._line(point, step, self.at, self.of(point), slope)

    def augmented_line(self, point: Point, step: Step, hessian: Array) -> Line:
        """Rockafellar's augmented Lagrangian, which is smooth, and lets a full step follow a curved constraint."""
        rows = point.rows
        multipliers = step.multipliers
        stacked = self._program.stacked
        stiffness = 10 / np.maximum(rows.jacobian**2 @ (1 / hessian.diagonal()), 1e-100)
        self._recent.append(point)
        ceiling = max(map(self.of, self._recent))

        def held(values: Array) -> Array:
            return np.where(rows.equal, values, np.minimum(values, multipliers / stiffness))

        def penalty(values: Array) -> float:
            return float(held(values) @ (stiffness * held(values) / 2 - multipliers))

        def merit(x: Array) -> float:
            values = stacked.values(x)
            value, exact = self._of_values(x, values)
            return value + penalty(values) if exact < ceiling else math.inf

        slope = point.lagrangian_gradient(multipliers - stiffness * held(rows.values)) @ step.direction
        return self._line(point, step, merit, point.value + penalty(rows.values), float(slope))

    def _of_values(self, x: Array, values: Array) -> tuple[float, float]:
        """The objective and the merit, given the constraints' values."""
        violations = np.where(self._program.stacked.equal, np.abs(values), np.maximum(-values, 0.0))
        value = self._program.objective.value(x) if self._even @ violations <= self._most else math.nan
        return value, value + float(self.penalties @ violations) if math.isfinite(value) else math.inf

    def _line(self, point: Point, step: Step, merit: Callable[[Array], float], start: float, slope: float) -> Line:
        program = self._program
        x = point.x
        direction = step.direction
        shortest = 4 * np.finfo(float).eps / np.max(np.abs(direction) / program.sizes(x))
        return Line(
            lambda t: merit(program.along(x, t * direction)), start, slope, shortest, self._longest(point, step)
        )

    def _longest(self, point: Point, step: Step) -> float:
        """How far beyond the full step a search may go: only while nothing but the objective is at stake."""
        program = self._program
        rows = point.rows
        if not rows.linear.all() or not program.is_feasible(point):
            return 1.0
        c = program.constraints
        direction = program.whole(step.direction)
        reach = np.minimum(program.reach(point.x), 3 * np.maximum(np.abs(point.x[program.free]), 1.0))
        rates = np.where(rows.equal, 0.0, rows.jacobian @ step.direction)
        rooms = [
            (np.where(direction > 0, c.upper - point.x, c.lower - point.x) / direction)[direction != 0],
            reach / np.abs(step.direction),
            -rows.values[rates < 0] / rates[rates < 0],
        ]
        return float(np.clip(np.concatenate(rooms).min(), 1.0, 1e9))
