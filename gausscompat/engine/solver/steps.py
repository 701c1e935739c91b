"""How far to go along a direction: a line search, with a second-order correction and an extension of the full step."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gausscompat.engine.solver import tuning
from gausscompat.engine.solver.directions import Direction
from gausscompat.engine.solver.iterate import Iterate, NonlinearProgram
from gausscompat.engine.solver.linesearch import Line, extended, search, towards_edge
from gausscompat.engine.solver.merit import Merit
from gausscompat.engine.solver.problem import Array, LineSearch
from gausscompat.engine.solver.projection import admitted
from gausscompat.engine.solver.subproblem import Subproblem


class Move(NamedTuple):
    x: Array
    length: float
    line: Line


class Stepper:
    def __init__(self, nlp: NonlinearProgram, subproblem: Subproblem, merit: Merit) -> None:
        self._nlp = nlp
        self._subproblem = subproblem
        self._merit = merit
        self.must_descend = False  # whether unit steps, if the settings ask for them, have given way to STEPBT
        self._cautious_steps = 0  # how many full steps in a row have gained more than their model expected

    @property
    def _method(self) -> LineSearch:
        method = self._nlp.settings.line_search
        return LineSearch.STEPBT if method is LineSearch.ONE and self.must_descend else method

    def take(self, point: Iterate, taken: Direction) -> Move | None:
        """None if no step lowers the merit."""
        line = self._merit.line(point, taken.step)
        if not line.slope < 0:
            return None
        length = self._augmented_length(point, taken)
        if length is None and not line.descends(1.0):
            corrected = self._second_order_correction(point, taken, line)
            if corrected is not None:
                return Move(corrected, 1.0, line)
        if length is None:
            length = search(line, self._nlp.settings, self._method)
        if length is None:
            return None
        length = self._extended_length(taken, line, length)
        return Move(line.point(length), length, line)

    def _augmented_length(self, point: Iterate, taken: Direction) -> float | None:
        """A step that lowers the augmented Lagrangian, if that is asked for and does not cut the step much."""
        settings = self._nlp.settings
        step = taken.step
        if settings.line_search is not LineSearch.AUGMENTED or not len(step.multipliers) or step.relaxed:
            return None
        line = self._merit.augmented_line(point, step, taken.hessian)
        length = search(line, settings, LineSearch.AUGMENTED, fall_back=False) if line.slope < 0 else None
        return length if length and length > tuning.AUGMENTED_LEAST_STEP else None

    def _extended_length(self, taken: Direction, line: Line, length: float) -> float:
        """A full step goes further if its model is far too cautious, or has been so several times in a row."""
        nlp = self._nlp
        reduction = (line(1.0) - line.start) / line.slope if length == 1 else 0.0
        if reduction > tuning.CAUTIOUS_REDUCTION:
            self._cautious_steps += 1
        else:
            self._cautious_steps = 0
        if length < 1 and self._method is LineSearch.STEPBT:
            return towards_edge(line, length)
        if taken.is_modified_newton or self._method in (LineSearch.ONE, LineSearch.HALF):
            return length
        is_worthwhile = -line.slope > tuning.WORTHWHILE_SLOPE * nlp.objective.magnitude
        is_habitual = self._cautious_steps >= tuning.CAUTIOUS_STEPS and is_worthwhile
        if reduction > tuning.VERY_CAUTIOUS_REDUCTION or is_habitual:
            length = extended(line)
            if length == 1:
                self._cautious_steps = 0
        return length

    def _second_order_correction(self, point: Iterate, taken: Direction, line: Line) -> Array | None:
        """The full step brought back onto curved constraints, if that lowers the merit (Fletcher, 1982).

        Without it the penalty on the constraints' curvature would cut good steps, which is the Maratos effect.
        """
        nlp = self._nlp
        step = taken.step
        if point.linearized.linear.all() or step.relaxed or step.cuts is not None:
            return None
        values = nlp.stacked.values(nlp.along(point.x, step.direction)) - point.linearized.jacobian @ step.direction
        if not np.isfinite(values).all():
            return None
        corrected = self._subproblem.solve(point, taken.hessian, values=values)
        trial = admitted(nlp, nlp.along(point.x, corrected.direction), point.linearized)
        if trial and self._merit.at(trial) < line.start + tuning.ARMIJO * line.slope:
            return trial.x
        return None
