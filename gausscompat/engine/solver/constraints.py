"""All the constraints but bounds as one vector: linear and nonlinear equalities, then inequalities."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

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
        return Linearization(*(part[chosen] for part in self))  # type: ignore[arg-type]


class Stacked:
    def __init__(self, constraints: Constraints, x: Array) -> None:
        c = self.constraints = constraints
        self._parts = [c.linear_equal, c.nonlinear_equal, c.linear_above, c.nonlinear_above]
        self._differences = Differences(c.lower, c.upper)
        self._sizes = [len(_values(part, x)) for part in self._parts]
        kinds = np.repeat(np.arange(4), self._sizes)
        self.equal: Mask = kinds < 2
        self.linear: Mask = kinds % 2 == 0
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
            given = part.jacobian(x) if part.jacobian else part.exact.scores(x) if part.exact else None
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
    c = constraints
    return Stacked(Constraints(c.lower, c.upper, c.linear_equal, c.linear_above), x)


def conflict(stacked: Stacked, x: Array) -> str:
    """Names what cannot hold together, given a point of least violation: what is violated, and what bars the way."""
    c = stacked.constraints
    rows = stacked.linearize(x)
    violations = rows.violations(rows.values)
    near = 1e-7 * np.maximum(np.abs(x), 1.0)
    violated = violations > 1e-9 * violations.max(initial=0.0)
    pull = -(np.sign(rows.values) * violated) @ rows.jacobian
    involved = rows.jacobian[violated].any(axis=0)
    tight = (np.abs(rows.values) <= np.abs(rows.jacobian) @ near) & rows.jacobian[:, involved].any(axis=1)
    names = [name for name, chosen in zip(stacked.names, violated | tight, strict=True) if chosen]
    for side, barred in (("lower", (x - c.lower <= near) & (pull < 0)), ("upper", (c.upper - x <= near) & (pull > 0))):
        names += [f"the {side} bound of parameter {n + 1}" for n in np.flatnonzero(barred)]
    return " and ".join([", ".join(names[:-1]), f"{names[-1]} together"]) if len(names) > 1 else "".join(names)


def _values(part: Linear | Nonlinear | None, x: Array) -> Array:
    if isinstance(part, Linear):
        return part.matrix @ x - part.constant
    return part.function(x) if part else np.zeros(0)
