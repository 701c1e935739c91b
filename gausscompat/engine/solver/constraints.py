"""All the constraints but bounds as one vector: linear and nonlinear equalities, then inequalities."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gausscompat.engine.solver import tuning
from gausscompat.engine.solver.finite_differences import Differences
from gausscompat.engine.solver.problem import Array, Code, Constraints, Failure, Linear, Mask, Multipliers, Nonlinear

_KINDS = ("linear equality", "nonlinear equality", "linear inequality", "nonlinear inequality")
_JACOBIAN_FAILURES = {1: Code.EQUALITY_JACOBIAN_FAILED, 3: Code.INEQUALITY_JACOBIAN_FAILED}


class Linearization(NamedTuple):
    """Constraints on a step d: `values + jacobian @ d` is 0 where `equal`, and at least 0 elsewhere."""

    values: Array
    jacobian: Array
    equal: Mask
    linear: Mask

    def violations(self, values: Array) -> Array:
        return np.where(self.equal, np.abs(values), np.maximum(-values, 0.0))

    def rows(self, chosen: Mask) -> Linearization:
        return Linearization(self.values[chosen], self.jacobian[chosen], self.equal[chosen], self.linear[chosen])

    def columns(self, chosen: Mask) -> Linearization:
        return Linearization(self.values, self.jacobian[:, chosen], self.equal, self.linear)

    def after(self, direction: Array) -> Array:
        """The values that it predicts after a step."""
        return self.values + self.jacobian @ direction


class Stacked:
    """Evaluates and differentiates the constraints, whose kinds follow each other in the order of `_KINDS`."""

    def __init__(self, constraints: Constraints, x: Array) -> None:
        self.constraints = constraints
        self._parts = [
            constraints.linear_equal,
            constraints.nonlinear_equal,
            constraints.linear_above,
            constraints.nonlinear_above,
        ]
        self._differences = Differences(constraints.lower, constraints.upper)
        self._sizes = [len(_values(part, x)) for part in self._parts]
        self.equal: Mask = np.repeat([True, True, False, False], self._sizes)
        self.linear: Mask = np.repeat([True, False, True, False], self._sizes)
        self.names = [f"{kind} {n + 1}" for kind, size in zip(_KINDS, self._sizes, strict=True) for n in range(size)]

    def resize(self, sizes: Array) -> None:
        """Take differences in proportion to these sizes of the parameters."""
        self._differences.adopt(sizes)

    def values(self, x: Array) -> Array:
        """NaN where they cannot be evaluated."""
        parts = [_values(part, x) for part in self._parts]
        if [len(part) for part in parts] != self._sizes:
            return np.full(len(self.equal), np.nan)
        return np.concatenate(parts)

    def linearize(self, x: Array) -> Linearization:
        blocks = []
        for kind, (part, size) in enumerate(zip(self._parts, self._sizes, strict=True)):
            if not isinstance(part, Nonlinear):
                blocks.append(part.matrix if part else np.zeros((0, len(x))))
                continue
            given = part.known_jacobian(x)
            block = self.numerical_jacobian(part, x) if given is None else given
            if block.shape != (size, len(x)):
                reason = f"the Jacobian is {len(block)}x{block.shape[1]}, and should be {size}x{len(x)}"
                raise Failure(_JACOBIAN_FAILURES[kind], reason)
            if not np.isfinite(block[:, self.constraints.free]).all():
                raise Failure(_JACOBIAN_FAILURES[kind], "the Jacobian has missing or infinite elements")
            blocks.append(np.where(self.constraints.free, block, 0.0))
        return Linearization(self.values(x), np.vstack(blocks), self.equal, self.linear)

    def numerical_jacobian(self, part: Nonlinear, x: Array) -> Array:
        return self._differences.jacobian(part.function, x)

    def curvature(self, x: Array, multipliers: Array) -> Array:
        """The Hessian of the constraints weighted by their multipliers; zero where it cannot be had."""
        total = np.zeros((len(x), len(x)))
        for part, weights in zip(self._parts, np.split(multipliers, np.cumsum(self._sizes)[:-1]), strict=True):
            if isinstance(part, Nonlinear) and weights.any():
                total += self._curvature(part, x, weights)
        return np.where(np.isfinite(total), (total + total.T) / 2, 0.0)

    def _curvature(self, part: Nonlinear, x: Array, weights: Array) -> Array:
        def weighted(rows: Array) -> Array:
            return weights @ rows if len(rows) == len(weights) else np.full(rows.shape[1:], np.nan)

        if part.exact and (exact := part.exact.hessian(x, weights)) is not None:
            return exact
        if jacobian := part.jacobian:
            return self._differences.jacobian(lambda at: weighted(jacobian(at)), x, central=False)
        return self._differences.hessian(lambda at: weighted(part.function(at)[:, None]), x, precise=False)

    def split(self, multipliers: Array, of_bounds: Array) -> Multipliers:
        """`of_bounds` is positive at a lower bound and negative at an upper one."""
        bounds = np.column_stack([np.maximum(of_bounds, 0.0), np.maximum(-of_bounds, 0.0)])
        return Multipliers(bounds, *np.split(multipliers, np.cumsum(self._sizes)[:-1]))


def linear_part(constraints: Constraints, x: Array) -> Stacked:
    """The linear constraints alone, which can be had without calling anything."""
    return Stacked(replace(constraints, nonlinear_equal=None, nonlinear_above=None), x)


def conflict(stacked: Stacked, x: Array) -> str:
    """Names what cannot hold together, given a point of least violation: what is violated, and what bars the way."""
    linearized = stacked.linearize(x)
    jacobian = linearized.jacobian
    violations = linearized.violations(linearized.values)
    near = tuning.CONFLICT_NEAR * np.maximum(np.abs(x), 1.0)
    violated = violations > tuning.CONFLICT_VIOLATED * violations.max(initial=0.0)
    involved = jacobian[violated].any(axis=0)
    tight = (np.abs(linearized.values) <= np.abs(jacobian) @ near) & jacobian[:, involved].any(axis=1)
    names = [name for name, chosen in zip(stacked.names, violated | tight, strict=True) if chosen]

    descent = -(np.sign(linearized.values) * violated) @ jacobian  # the direction that lessens the violations
    barred_below = (x - stacked.constraints.lower <= near) & (descent < 0)
    barred_above = (stacked.constraints.upper - x <= near) & (descent > 0)
    names += [f"the lower bound of parameter {n + 1}" for n in np.flatnonzero(barred_below)]
    names += [f"the upper bound of parameter {n + 1}" for n in np.flatnonzero(barred_above)]
    if len(names) <= 1:
        return "".join(names)
    return f"{', '.join(names[:-1])} and {names[-1]} together"


def _values(part: Linear | Nonlinear | None, x: Array) -> Array:
    if isinstance(part, Linear):
        return part.matrix @ x - part.constant
    return part.function(x) if part else np.zeros(0)
