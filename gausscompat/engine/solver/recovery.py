"""Where a run may go on from when no step along its direction lowers the merit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from gausscompat.engine.solver import tuning
from gausscompat.engine.solver.iterate import Iterate, NonlinearProgram, first_point
from gausscompat.engine.solver.merit import Merit
from gausscompat.engine.solver.problem import Array, Failure, Settings
from gausscompat.engine.solver.qp import Step


def recovery_point(nlp: NonlinearProgram, merit: Merit, point: Iterate, step: Step) -> Array | None:
    """The user's own step, or the nearest feasible point, or any neighbour that is clearly better."""
    ask_step = nlp.settings.ask_step
    if ask_step and (length := ask_step(merit.line(point, step))):
        return nlp.along(point.x, length * step.direction)
    if not nlp.is_feasible(point):
        x = nlp.projected(point.x)
        if x is not None and math.isfinite(merit.at(x)):
            return x
        merit.penalties = np.maximum(merit.penalties, tuning.RECOVERY_PENALTY * nlp.objective.magnitude)
    return _better_neighbour(nlp, merit, point)


def _better_neighbour(nlp: NonlinearProgram, merit: Merit, point: Iterate) -> Array | None:
    target = merit.of(point) - tuning.CLEAR_GAIN * nlp.objective.magnitude
    for offset in _offsets(nlp.sizes(point.x), nlp.settings):
        try:
            x = first_point(nlp.along(point.x, offset), nlp.constraints, nlp.settings)
        except Failure:
            continue
        if merit.at(x) < target:
            return x
    return None


def _offsets(sizes: Array, settings: Settings) -> Iterator[Array]:
    """A grid and then random offsets, relative to the sizes of the parameters. The seed makes them repeatable."""
    axes = np.diag(sizes)
    if settings.grid_radius > 0:
        for axis, sign in product(axes, (1, -1)):
            yield settings.grid_radius * sign * axis
        if len(sizes) <= tuning.LARGEST_GRID:
            for (first, second), a, b in product(combinations(axes, 2), (1, -1), (1, -1)):
                yield settings.grid_radius * (a * first + b * second)
    if settings.random_radius > 0:
        generator = np.random.default_rng(settings.seed)
        for _ in range(settings.max_tries):
            yield settings.random_radius * sizes * generator.uniform(-1, 1, len(sizes))
