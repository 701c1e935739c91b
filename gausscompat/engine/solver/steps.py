"""How far to go along a direction, and when to bend or lengthen the step that the line search would take."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gausscompat.engine.solver.directions import Direction
from gausscompat.engine.solver.iterate import Point, Program
from gausscompat.engine.solver.linesearch import Line, extended, search
from gausscompat.engine.solver.merit import Merit
from gausscompat.engine.solver.problem import Array, LineSearch


class Move(NamedTuple):
    x: Array
    length: float
    line: Line


class Stepper:
    def __init__(self, program: Program, merit: Merit) -> None:
        self._program = program
        self._merit = merit
        self._timid = 0  # how many full steps in a row have gained more than their model expected

    def take(self, point: Point, taken: Direction) -> Move | None:
        """None if no step lowers the merit."""
        line = self._merit.line(point, taken.step)
        if not line.slope < 0:
            return None
        if (length := self._augmented(point, taken)) is None:
            if not line.descends(1.0) and (x := self._corrected(point, taken, line)) is not None:
                return Move(x, 1.0, line)
            if (length := search(line, self._program.settings)) is None:
                return None
        length = self._lengthened(taken, line, length)
        return Move(self._program.along(point.x, length * taken.step.direction), length, line)

    def _augmented(self, point: Point, taken: Direction) -> float | None:
        """A step that lowers the augmented Lagrangian, if that is asked for and does not cut the step much."""
        settings = self._program.settings
        step = taken.step
        if settings.line_search is not LineSearch.AUGMENTED or not len(step.multipliers) or step.relaxed:
            return None
        line = self._merit.augmented_line(point, step, taken.hessian)
        length = search(line, settings, fall_back=False) if line.slope < 0 else None
        return length if length and length > 0.1 else None

    def _lengthened(self, taken: Direction, line: Line, length: float) -> float:
        """A full step goes further if its model is far too cautious, or has been so several times in a row."""
        fall = (line(1.0) - line.start) / line.slope if length == 1 else 0.0
        self._timid = self._timid + 1 if fall > 0.55 else 0  # a true model gains half of what the slope promises
        is_indefinite = taken.measured is not None and taken.hessian is not taken.measured
        if is_indefinite or self._program.settings.line_search in (LineSearch.ONE, LineSearch.HALF):
            return length
        # Steps that gain next to nothing are hurried only by the first rule, as they may be on an asymptote.
        if fall > 0.9 or (self._timid > 2 and -line.slope > 1e-3 * self._program.objective.magnitude):
            length = extended(line)
            self._timid *= length > 1
        return length

    def _corrected(self, point: Point, taken: Direction, line: Line) -> Array | None:
        """The full step bent back onto curved constraints, if that lowers the merit."""
        program = self._program
        step = taken.step
        if point.rows.linear.all() or step.relaxed:
            return None
        values = program.stacked.values(program.along(point.x, step.direction)) - point.rows.jacobian @ step.direction
        if not np.isfinite(values).all():
            return None
        x = program.along(point.x, program.solve(point, taken.hessian, values=values).direction)
        return x if self._merit.at(x) < line.start + 1e-4 * line.slope else None
