"""Where a run may go on from when its steps fail or stall."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from gausscompat.engine.solver import tuning
from gausscompat.engine.solver.iterate import Iterate, NonlinearProgram
from gausscompat.engine.solver.merit import Merit
from gausscompat.engine.solver.problem import Array, Failure, LineSearch, Settings
from gausscompat.engine.solver.projection import admitted
from gausscompat.engine.solver.qp import Step
from gausscompat.engine.solver.restoration import restored, violation_weights
from gausscompat.engine.solver.start import within_linear_constraints


def recovery_point(nlp: NonlinearProgram, merit: Merit, point: Iterate, step: Step) -> Array | None:
    """The user's own step, or any neighbour that is clearly better."""
    ask_step = nlp.settings.ask_step
    if ask_step and (length := ask_step(merit.line(point, step))):
        return nlp.along(point.x, length * step.direction)
    if not nlp.is_feasible(point):
        merit.penalties = np.maximum(merit.penalties, tuning.RECOVERY_PENALTY * nlp.objective.magnitude)
    target = merit.of(point) - tuning.CLEAR_GAIN * nlp.objective.magnitude
    for offset in _offsets(nlp.sizes(point.x), nlp.settings):
        try:
            x = within_linear_constraints(nlp.along(point.x, offset), nlp.constraints, nlp.settings)
        except Failure:
            continue
        trial = admitted(nlp, x, point.linearized)
        if trial and merit.at(trial) < target:
            return trial.x
    return None


class Restoration:
    """Decides when the iterations have stalled short of the constraints, and then goes to those directly."""

    def __init__(self, nlp: NonlinearProgram, merit: Merit) -> None:
        self._nlp = nlp
        self._merit = merit
        self._attempts_left = tuning.MOST_RESTORATIONS
        self._stalled = 0  # iterations in a row

    def observe(self, origin: Iterate, point: Iterate, step: Step, length: float) -> None:
        """Take in a step. It has stalled if it was hampered, and left nearly all of the infeasibility."""
        nlp = self._nlp
        is_hampered = step.relaxed or step.is_shortened or length < tuning.STALLED_LENGTH
        if not is_hampered or nlp.is_feasible(point):
            self._stalled = 0
            return
        weights = violation_weights(origin.linearized, nlp.sizes(origin.x))
        if weights @ point.violations > tuning.STALLED_INFEASIBILITY * (weights @ origin.violations):
            self._stalled += 1
        else:
            self._stalled = 0

    @property
    def is_due(self) -> bool:
        return self._stalled >= tuning.STALLED_STEPS and self._attempts_left > 0

    @property
    def is_hopeless(self) -> bool:
        """Whether restoration has failed, and the iterations have gone on stalling since."""
        return self._stalled >= tuning.HOPELESS_STEPS

    def feasible_point(self, point: Iterate) -> Array | None:
        """One at which the objective has a value; None if there is none to be found."""
        nlp = self._nlp
        if not self._attempts_left:
            return None
        self._attempts_left -= 1
        self._stalled = 0
        x = restored(nlp.stacked, point.x, np.minimum(nlp.objective.scales, 1.0))
        trial = None if x is None else admitted(nlp, x, nlp.stacked.linearize(x).columns(nlp.free))
        if trial is None or not math.isfinite(nlp.value(trial.x)):
            self._attempts_left = 0
            return None
        # The iterations must not stray as far again, or they would stall in the same place.
        self._merit.violation_allowance *= tuning.ALLOWANCE_AFTER_RESTORATION
        return trial.x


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


class Watchdog:
    """Lets unit steps go uphill, but brings the run back if they do not make up for it (Chamberlain et al., 1982)."""

    def __init__(self, nlp: NonlinearProgram, merit: Merit) -> None:
        self._nlp = nlp
        self._merit = merit
        self.checkpoint: Iterate | None = None  # the best point from which a unit step has gone uphill
        self._steps_above = 0  # iterations in a row that have ended above it

    def observe(self, origin: Iterate, point: Iterate) -> None:
        merit = self._merit
        is_uphill = self._nlp.settings.line_search is LineSearch.ONE and merit.of(point) > merit.of(origin)
        if is_uphill and not self.is_above(origin):
            self.checkpoint = origin
        self._steps_above = self._steps_above + 1 if self.is_above(point) else 0

    def is_above(self, point: Iterate) -> bool:
        if self.checkpoint is None:
            return False
        return self._merit.of(point) > self._merit.of(self.checkpoint) + self._nlp.rounding

    @property
    def is_due(self) -> bool:
        return self._steps_above >= tuning.WATCHDOG_STEPS

    def take_checkpoint(self) -> Array:
        assert self.checkpoint is not None
        x = self.checkpoint.x
        self.checkpoint = None
        self._steps_above = 0
        return x
