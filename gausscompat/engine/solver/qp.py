"""The quadratic program that gives an SQP direction, solved by daqp."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from gausscompat.engine.solver.constraints import Linearization
from gausscompat.engine.solver.problem import Array, Mask

_INFINITE = 1e30
_EQUALITY = 5  # daqp's mark
_STIFFENINGS = (1e-8, 1e-5, 1e-2, 1e2)  # tried in turn on a model too flat for daqp, which is a dual method


class Step(NamedTuple):
    direction: Array
    multipliers: Array
    bound_multipliers: Array  # positive at a lower bound, negative at an upper one
    relaxed: bool = False  # the constraints could not all be met, so their violation was only reduced


def solve_qp(
    hessian: Array,
    gradient: Array,
    rows: Linearization,
    lower: Array,
    upper: Array,
    sizes: Array | None = None,
    strides: Array | None = None,
) -> Step:
    """Minimise `gradient @ d + d @ hessian @ d / 2` within the bounds and the linearised constraints.

    The Hessian must be positive definite. `sizes` are those of the variables, and a relaxed step moves
    none of them by more than its stride.
    """
    sizes = hessian.diagonal() ** -0.5 if sizes is None else sizes
    if step := _consistent(hessian, gradient, rows, lower, upper, sizes):
        return step
    metric = np.diag(sizes**-2)
    nearest = _consistent(metric, 0 * gradient, rows, lower, upper, sizes)
    relaxed = nearest is None
    if nearest is None:
        if strides is not None:
            lower, upper = np.maximum(lower, -strides), np.minimum(upper, strides)
        nearest = _least_violation(rows, lower, upper, sizes, sizes if strides is None else np.maximum(strides, sizes))
        reached = rows.values + rows.jacobian @ nearest.direction
        rows = rows._replace(values=rows.values - np.where(rows.equal, reached, np.minimum(reached, 0.0)))
    level = max(np.max(np.abs(gradient) * sizes), 1e-3 * np.max(hessian.diagonal() * sizes**2))
    for stiffening in _STIFFENINGS:
        if step := _consistent(hessian + stiffening * level * metric, gradient, rows, lower, upper, sizes):
            break
    if step and not relaxed:
        return step
    return Step((step or nearest).direction, 0 * rows.values, 0 * gradient, relaxed=True)


def row_sizes(rows: Linearization, sizes: Array) -> Array:
    """How much each constraint changes when the variables change by their sizes."""
    norms = np.linalg.norm(rows.jacobian * sizes, axis=1)
    return np.where(norms > 0, norms, 1.0)


def _consistent(
    hessian: Array, gradient: Array, rows: Linearization, lower: Array, upper: Array, sizes: Array
) -> Step | None:
    """The solution, or None if none is found. Redundant equalities are set aside and checked afterwards."""
    import daqp

    scale = hessian.diagonal() ** -0.5
    hessian = hessian * np.outer(scale, scale)
    gradient = gradient * scale
    if not len(rows.values):
        free = -np.linalg.solve(hessian, gradient) * scale
        if ((lower <= free) & (free <= upper)).all():
            return Step(free, np.zeros(0), np.zeros(len(free)))
    kept = _independent(rows, sizes)
    size = len(gradient)
    used = rows.rows(kept)
    norms = row_sizes(used, scale)
    least = np.concatenate([lower / scale, -used.values / norms]).clip(-_INFINITE, _INFINITE)
    most = np.concatenate([upper / scale, np.where(used.equal, least[size:], _INFINITE)]).clip(-_INFINITE, _INFINITE)
    sense = np.concatenate([np.zeros(size), _EQUALITY * used.equal]).astype(np.intc)
    unit = min(float(np.min(sizes / scale)), 1.0)
    for tolerance in (1e-13, 1e-9):
        direction, _, flag, info = daqp.solve(
            np.ascontiguousarray(hessian),
            gradient.copy(),
            np.ascontiguousarray(used.jacobian * scale / norms[:, None]),
            most.copy(),
            least.copy(),
            sense.copy(),
            primal_tol=tolerance * unit,
            zero_tol=1e-15,
            eps_prox=0,
        )
        if flag <= 0 or not np.isfinite(direction).all():
            continue
        multipliers = np.zeros(len(kept))
        multipliers[kept] = -info["lam"][size:] / norms
        step = Step(np.array(direction) * scale, multipliers, -info["lam"][:size] / scale)
        direction = _on_constraints(step, rows, lower, upper, sizes)
        left = rows.violations(rows.values + rows.jacobian @ direction)
        if (left <= 1e-7 * np.abs(rows.values) + np.abs(rows.jacobian) @ (1e-7 * abs(direction) + 1e-12 * sizes)).all():
            return step._replace(direction=direction)
    return None


def _independent(rows: Linearization, sizes: Array) -> Mask:
    kept = np.count_nonzero(rows.jacobian, axis=1) > 0
    equalities = np.flatnonzero(kept & rows.equal)
    if len(equalities) > 1:
        normals = (rows.jacobian * sizes / row_sizes(rows, sizes)[:, None])[equalities]
        triangle, order = scipy.linalg.qr(normals.T, mode="r", pivoting=True)
        kept[equalities[order[np.count_nonzero(np.abs(triangle.diagonal()) > 1e-8) :]]] = False
    return kept


def _on_constraints(step: Step, rows: Linearization, lower: Array, upper: Array, sizes: Array) -> Array:
    """The direction put exactly on the constraints that hold it, from which a flat model lets rounding take it."""
    of_bounds = step.bound_multipliers
    direction = np.where(of_bounds > 0, lower, np.where(of_bounds < 0, upper, step.direction))
    held = rows.rows(rows.equal | (step.multipliers > 0))
    if len(held.values):
        moving = sizes * (of_bounds == 0)
        norms = row_sizes(held, sizes)
        missed = (held.values + held.jacobian @ direction) / norms
        direction -= moving * np.linalg.lstsq(held.jacobian * moving / norms[:, None], missed, rcond=1e-9)[0]
    return np.clip(direction, lower, upper)


def _least_violation(rows: Linearization, lower: Array, upper: Array, sizes: Array, reach: Array) -> Step:
    """The step that leaves the least sum of violations, each over its `row_sizes`. Linear constraints come first."""
    size = len(sizes)
    norms = row_sizes(rows, sizes)
    slacks = np.hstack([np.diag(norms), -np.diag(norms)[:, rows.equal]])
    favoured = rows.linear & (rows.violations(rows.values) <= 1e-9 * norms)
    costs = np.where(np.concatenate([favoured, favoured[rows.equal]]), 1e3, 1.0)
    count = len(costs)
    worst = max(float(np.max(rows.violations(rows.values) / norms, initial=0.0)), 1e-3)
    nearest = _consistent(
        np.diag(np.concatenate([1e-4 * reach**-2, np.full(count, 1e-3 / worst)])),
        np.concatenate([np.zeros(size), costs]),
        rows._replace(jacobian=np.hstack([rows.jacobian, slacks])),
        np.concatenate([lower, np.zeros(count)]),
        np.concatenate([upper, np.full(count, np.inf)]),
        np.concatenate([reach, np.full(count, max(worst, 1.0))]),
    )
    return Step(nearest.direction[:size] if nearest else np.zeros(size), 0 * rows.values, np.zeros(size), relaxed=True)
