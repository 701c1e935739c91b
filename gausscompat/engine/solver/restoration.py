"""Feasibility restoration: reach the constraints without looking at the objective.

The sum of squared violations is minimised by Levenberg and Marquardt's method, within the bounds. That sum has
stationary points of its own, typically where a parameter that enters squared is 0, and local minima. So a descent
that stalls is repeated from points scattered ever more widely about the first. Only the constraints are evaluated,
and they usually cost far less than a likelihood.
"""

from __future__ import annotations

import numpy as np

from gausscompat.engine.solver import tuning
from gausscompat.engine.solver.constraints import Linearization, Stacked
from gausscompat.engine.solver.problem import Array, Failure
from gausscompat.engine.solver.qp import Step, row_sizes, solve_consistent


def restored(stacked: Stacked, x: Array, least_sizes: Array) -> Array | None:
    """A point that satisfies the constraints; None if none is found."""
    constraints = stacked.constraints
    sizes = np.maximum(np.abs(x), least_sizes)
    generator = np.random.default_rng(0)
    for attempt, spread in enumerate(tuning.RESTORATION_SPREADS):
        offset = spread * sizes * generator.uniform(-1, 1, len(x))
        leaves_bounds = (x + offset < constraints.lower) | (x + offset > constraints.upper)
        start = np.clip(x + np.where(leaves_bounds, -offset, offset), constraints.lower, constraints.upper)
        descent = _Descent(stacked, least_sizes, 0.0, by_columns=attempt % 2 == 1)
        if (found := descent.solve(start, tuning.RESTORATION_ITERATIONS)) is not None:
            return found
    return None


def further_inside(stacked: Stacked, x: Array, least_sizes: Array, margins: Array) -> Array:
    """A point near a feasible one with these margins to spare, or as large a share of them as is easily had."""
    for share in tuning.START_MARGIN_SHARES:
        descent = _Descent(stacked, least_sizes, share * margins, by_columns=False)
        if (found := descent.solve(x, tuning.MARGIN_ITERATIONS)) is not None:
            return found
    return x


def normal_step(
    linearized: Linearization, weights: Array, sizes: Array, room: tuple[Array, Array], damping: float
) -> Array | None:
    """The step that minimises the squares of the weighted violations, plus `damping` times its own square in sizes.

    Each constraint gets a slack variable, except a linear one that holds already.
    """
    violations = weights * linearized.violations(linearized.values)
    is_soft = ~linearized.linear | (violations > tuning.ELASTIC_SATISFIED)
    count = int(is_soft.sum())
    unlimited = np.full(count, np.inf)
    step: Step | None = solve_consistent(
        np.diag(np.concatenate([damping / sizes**2, np.ones(count)])),
        np.zeros(len(sizes) + count),
        linearized._replace(jacobian=np.hstack([linearized.jacobian, np.diag(1 / weights)[:, is_soft]])),
        np.concatenate([room[0], -unlimited]),
        np.concatenate([room[1], unlimited]),
        np.concatenate([sizes, np.ones(count)]),
    )
    return step.direction[: len(sizes)] if step else None


def violation_weights(linearized: Linearization, sizes: Array) -> Array:
    """They turn violations into distances, but do not let a constraint that is all but flat outweigh the others."""
    violations = linearized.violations(linearized.values)
    return 1 / np.maximum(row_sizes(linearized, sizes), violations / tuning.FARTHEST_CONSTRAINT)


class _Descent:
    """One run of Levenberg and Marquardt's method.

    The damping is in proportion to the residual, which keeps the convergence quadratic even where the Jacobian is
    rank-deficient (Fan and Yuan, 2005). Steps are measured in the parameters' sizes, which finds a near point. But a
    parameter that must grow a thousandfold then hardly moves, so they may be measured `by_columns` of the Jacobian
    instead (More, 1978).
    """

    def __init__(self, stacked: Stacked, least_sizes: Array, margins: Array | float, *, by_columns: bool) -> None:
        self._stacked = stacked
        self._free = stacked.constraints.free
        self._least_sizes = least_sizes
        self._margins = margins
        self._by_columns = by_columns
        self._column_norms = np.zeros(self._free.sum())  # the largest so far
        self._weights = np.zeros(0)
        self._damping_factor = 1.0
        self._is_overdamped = False  # whether the last step did all that it promised, and its damping can be lowered

    def solve(self, x: Array, most_iterations: int) -> Array | None:
        residuals: list[float] = []  # but for the iterations that only the damping has held back
        for iteration in range(most_iterations):
            if not np.isfinite(self._stacked.values(x)).all():
                return None
            sizes = np.maximum(np.abs(x), self._least_sizes)
            self._stacked.resize(sizes)
            try:
                linearized = self._stacked.linearize(x).columns(self._free)
            except Failure:
                return None
            halfway = linearized._replace(values=linearized.values - self._margins / 2)
            if halfway.is_satisfied(x[self._free], tuning.PROJECTION_ACCURACY):
                return x
            linearized = linearized._replace(values=linearized.values - self._margins)
            if iteration == 0:
                self._weights = violation_weights(linearized, sizes[self._free])
            residual = self._residual(linearized, linearized.values)
            if not self._is_overdamped:
                residuals.append(residual)
            units = self._units(linearized, sizes[self._free])
            moved = None if _has_stalled(residuals) else self._step(x, linearized, units, residual)
            if moved is None:
                return x if halfway.is_satisfied(x[self._free]) else None
            x = moved
        return None

    def _units(self, linearized: Linearization, sizes: Array) -> Array:
        if not self._by_columns:
            return sizes
        norms = np.linalg.norm(self._weights[:, None] * linearized.jacobian, axis=0)
        self._column_norms = np.maximum(self._column_norms / 2, norms)
        return np.where(self._column_norms > 0, 1 / self._column_norms, sizes)

    def _residual(self, linearized: Linearization, values: Array) -> float:
        return float(np.linalg.norm(self._weights * linearized.violations(values)))

    def _step(self, x: Array, linearized: Linearization, sizes: Array, residual: float) -> Array | None:
        """The next point, with more damping until the residual falls; None at a stationary point."""
        constraints = self._stacked.constraints
        room = (constraints.lower - x)[self._free], (constraints.upper - x)[self._free]
        for trial_number in range(tuning.RESTORATION_TRIALS):
            damping = max(self._damping_factor * residual, tuning.LEAST_NORMAL_DAMPING)
            direction = normal_step(linearized, self._weights, sizes, room, damping)
            if direction is not None:
                predicted = residual - self._residual(linearized, linearized.after(direction))
                if not predicted > tuning.STATIONARY_RESIDUAL * residual:
                    return None
                trial, values = self._trial(x, direction)
                actual = residual - self._residual(linearized, values)
                if -np.inf < actual < tuning.GOOD_RESTORATION * predicted:
                    # a second-order correction follows a curved valley
                    shifted = linearized._replace(values=values - linearized.jacobian @ direction)
                    corrected = normal_step(shifted, self._weights, sizes, room, damping)
                    if corrected is not None:
                        other, values = self._trial(x, corrected)
                        if (gain := residual - self._residual(linearized, values)) > actual:
                            trial = other
                            actual = gain
                is_good = actual > tuning.GOOD_RESTORATION * predicted
                self._is_overdamped = is_good and trial_number == 0 and damping > tuning.LEAST_NORMAL_DAMPING
                if is_good:
                    self._damping_factor /= tuning.NORMAL_DAMPING_CHANGE
                if actual > tuning.ACCEPTED_RESTORATION * predicted:
                    return trial
            self._damping_factor = damping / residual * tuning.NORMAL_DAMPING_CHANGE
        return None

    def _trial(self, x: Array, direction: Array) -> tuple[Array, Array]:
        """The point after a step, and the constraints' values there, less their margins."""
        constraints = self._stacked.constraints
        trial = x.copy()
        trial[self._free] += direction
        trial = np.clip(trial, constraints.lower, constraints.upper)
        return trial, self._stacked.values(trial) - self._margins


def _has_stalled(residuals: list[float]) -> bool:
    period = tuning.RESTORATION_PERIOD
    return len(residuals) > period and residuals[-1] > tuning.RESTORATION_STALL * residuals[-1 - period]
