"""Better points that the quadratic model cannot see: beyond a saddle, across a plateau, or merely nearby."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from gausscompat.engine.solver.hessians import tangents
from gausscompat.engine.solver.iterate import Point, Program
from gausscompat.engine.solver.problem import Array, Settings
from gausscompat.engine.solver.qp import Step
from gausscompat.engine.solver.tuning import WEAK_CURVATURE

_LARGEST_GRID = 10  # parameters; with more, the grid moves one at a time
_FLAT = 1e-6  # an eigenvalue of the scaled Hessian that does not prove a minimum
# Relative to the parameters' sizes. Those just under 1 shrink a parameter that has run away.
_LENGTHS = (1e-3, 1e-2, 0.1, 0.3, 0.6, 0.8, 0.9, 0.97, 0.995, 1 - 1e-4, 1 - 1e-6, 1 - 1e-9, 3.0, 10.0)


class Survey(NamedTuple):
    """What lies along the directions in which the function does not curve upwards."""

    better: Array | None = None  # a point
    asymptote: Array | None = None  # a direction in which the function stays level, though it rises in the opposite one
    is_flat: bool = False  # whether nothing is better, and yet the Hessian does not prove a minimum


def survey(program: Program, point: Point, step: Step, hessian: Array) -> Survey:
    """Look about a stationary point. If the Hessian of the Lagrangian proves a minimum, nothing is evaluated."""
    clear = max(1e-10 * program.objective.magnitude, 10 * program.rounding)
    directions, is_flat = _flat_directions(program, point, step, hessian)
    sizes = program.sizes(point.x)
    asymptotes = []
    ridges = []
    for direction in directions:
        sides = []
        for sign in (1, -1):
            x, rises = _walk(program, point, step, sign * direction, clear)
            if x is not None:
                return Survey(better=x)
            sides.append(rises)
        level = [len(rises) == len(_LENGTHS) and rises[0] <= clear and np.nanmax(rises) <= clear for rises in sides]
        steep = [np.nanmax([0.0, *rises]) > 1e3 * clear for rises in sides]
        asymptotes += [sign * direction for sign, n in ((1, 0), (-1, 1)) if level[n] and steep[1 - n]]
        ridges += [direction / sizes] * all(level)
    for ridge in ridges:  # a direction that all but follows a ridge rises only because it strays from it
        asymptotes = [found for found in asymptotes if not _is_parallel(found / sizes, ridge)]
    return Survey(asymptote=asymptotes[0] if asymptotes else None, is_flat=is_flat or bool(asymptotes))


def _is_parallel(first: Array, second: Array) -> bool:
    return bool(abs(first @ second) > 0.999 * np.linalg.norm(first) * np.linalg.norm(second))


def _flat_directions(program: Program, point: Point, step: Step, hessian: Array) -> tuple[list[Array], bool]:
    """Eigenvectors along the constraints, and mixtures of them, which a saddle of higher order needs.

    Differences may overstate a curvature, so they are trusted less. The flag tells whether any is truly flat.
    """
    objective = program.objective
    sizes = program.sizes(point.x)
    scales = program.scales(point.x)
    least = 1e-8 * objective.magnitude  # a constraint whose multiplier is all but 0 may be left
    firm = step._replace(
        multipliers=step.multipliers * (step.multipliers * (np.abs(point.rows.jacobian) @ scales) > least),
        bound_multipliers=step.bound_multipliers * (np.abs(step.bound_multipliers) * scales > least),
    )
    basis = scales[:, None] * tangents(point.normals(firm) * scales)
    values, vectors = np.linalg.eigh(basis.T @ hessian @ basis / objective.magnitude)
    flat = basis @ vectors[:, values < (WEAK_CURVATURE if objective.is_differenced else _FLAT)]
    directions = list(flat.T)
    if len(directions) > 1:
        onto_flat = flat @ np.linalg.pinv(flat / scales[:, None])
        mixtures = [point.x[program.free] / scales, np.ones(len(scales))]
        mixtures += list(np.random.default_rng(0).normal(size=(4, len(scales))))
        directions += [onto_flat @ mixture for mixture in mixtures]
    if directions:  # parameters that run away often keep their ratios, more exactly than an eigenvector shows
        shares = np.abs(flat / sizes[:, None])
        x = point.x[program.free]
        directions += [x * (shares > 0.1 * shares.max(axis=0)).any(axis=1), x * (np.abs(x) > 1e3)]
    directions = [direction / np.max(np.abs(direction) / sizes) for direction in directions if direction.any()]
    return directions, bool((values < _FLAT).any())


def _walk(
    program: Program, point: Point, step: Step, direction: Array, clear: float
) -> tuple[Array | None, list[float]]:
    """The best point along a direction if it is clearly better, and the rises on the way, NaN where undefined."""
    best = None
    least = -clear
    rises: list[float] = []
    for length in _LENGTHS:
        wanted = point.x + program.whole(length * direction)
        x = program.restored(program.along(point.x, length * direction))
        if x is None:
            break
        rise = program.objective.value(x) - point.value
        rise -= float(step.multipliers @ (program.stacked.values(x) * point.rows.equal - point.rows.values))
        if not np.isfinite(rise):
            return best, rises + [np.nan] * (len(_LENGTHS) - len(rises))
        if rise < least:
            best = x
            least = rise
        if (np.abs(x - wanted)[program.free] <= 0.1 * length * program.sizes(point.x)).all():
            rises.append(rise)
        if rise > least + 1e4 * clear:
            break
    return best, rises


def nearby_offsets(sizes: Array, settings: Settings) -> Iterator[Array]:
    """A grid and then random offsets, relative to the sizes of the parameters. They are the same on every run."""
    axes = np.diag(sizes)
    if settings.grid_radius > 0:
        for axis, sign in product(axes, (1, -1)):
            yield settings.grid_radius * sign * axis
        if len(sizes) <= _LARGEST_GRID:
            for (first, second), a, b in product(combinations(axes, 2), (1, -1), (1, -1)):
                yield settings.grid_radius * (a * first + b * second)
    if settings.random_radius > 0:
        generator = np.random.default_rng(0)
        for _ in range(settings.max_tries):
            yield settings.random_radius * sizes * generator.uniform(-1, 1, len(sizes))
