"""Sequential quadratic programming: the iterations, and how they end.

Convergence is declared only at a feasible point where the gradient of the Lagrangian vanishes, and from
which no direction of flat or negative curvature leads down.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from gausscompat.engine.solver.constraints import Stacked, conflict
from gausscompat.engine.solver.directions import Direction, Directions
from gausscompat.engine.solver.iterate import Point, Program, first_point
from gausscompat.engine.solver.merit import Merit
from gausscompat.engine.solver.problem import Algorithm, Array, Code, Constraints, Failure, Objective, Settings
from gausscompat.engine.solver.qp import Step
from gausscompat.engine.solver.rescue import nearby_offsets, survey
from gausscompat.engine.solver.solution import Iteration, Monitor, Solution
from gausscompat.engine.solver.steps import Stepper

_MOST_RESCUES = 20
_SECOND_TRY = 200  # iterations
_STRETCH = 500  # iterations
_LAP = 50  # iterations, and three more for each parameter
_LARGEST_CHECK = 60  # parameters: with more, only Newton's method differences a Hessian to confirm a solution


def minimize(
    objective: Objective,
    start: Array,
    constraints: Constraints,
    settings: Settings,
    monitor: Monitor | None = None,
) -> Solution:
    value = math.nan
    with np.errstate(all="ignore"):
        try:
            x = first_point(start, constraints, settings)
            value = objective.start(x, constraints.lower, constraints.upper)
            if not math.isfinite(value):
                raise Failure(Code.BAD_START, "the function is missing, infinite or complex at the start values")
            run = _Run(Program(objective, constraints, settings, x), x, monitor)
        except Failure as failure:
            return _unstarted(start, value, failure)
        solution = run.solve()
        return _better_of_two(run, solution) if run.is_doubtful else solution


def _better_of_two(first: _Run, found: Solution) -> Solution:
    """A run that ends on a ridge, a plateau or an asymptote may have strayed, so another algorithm has a try."""
    objective = first.program.objective
    c = first.program.constraints
    algorithm = Algorithm.BFGS if first.settings.algorithm is Algorithm.NEWTON else Algorithm.NEWTON
    most = min(first.settings.max_iterations, found.iterations + _SECOND_TRY)
    settings = replace(first.settings, algorithm=algorithm, switches=(), max_iterations=most, ask_step=None)
    if not found.iterations or found.iterations >= most or not first.has_hessian:
        return found
    margin = 1e-6 * objective.magnitude
    try:
        objective.start(first.start, c.lower, c.upper)
        second = _Run(Program(objective, c, settings, first.start), first.start, first.monitor)
        second.began, second.iterations = first.began, found.iterations
        other = second.solve()
        if other.code is Code.CONVERGED and not second.is_doubtful and other.value < found.value - margin:
            return other
    except Failure:
        pass
    objective.start(found.x, c.lower, c.upper)
    return found


def _unstarted(start: Array, value: float, failure: Failure) -> Solution:
    stacked = Stacked(Constraints.none(len(start)), start)
    zeros = np.zeros(len(start))
    multipliers = stacked.split(np.zeros(0), zeros)
    rows = stacked.linearize(start)
    return Solution(
        start.copy(), value, zeros * np.nan, failure.code, failure.reason, 0, 0.0, multipliers, rows, zeros != 0
    )


class _Run:
    def __init__(self, program: Program, x: Array, monitor: Monitor | None) -> None:
        self.began = time.monotonic()
        self.program = program
        self.settings = program.settings
        self.monitor = monitor
        self.merit = Merit(program)
        self.directions = Directions(program)
        self.stepper = Stepper(program, self.merit)
        self.start = self.calibrated = x
        self.point = self.milestone = self._evaluate(x)
        self.step = Step(0 * self.point.gradient, 0 * self.point.rows.values, 0 * self.point.gradient)
        self.confirming = False  # whether the next direction is Newton's, whatever the algorithm
        self.asymptote: Array | None = None
        self.is_doubtful = False  # whether the run has ended where the function is flat in some direction
        self.tried: Point | None = None  # where a fresh model was last tried
        self.lap = 0  # iterations since Newton's model was last found good
        self.iterations = self.rescues = self.switches = self.last_switch = 0

    def solve(self) -> Solution:
        try:
            return self._solution(self._iterate())
        except Failure as failure:
            return self._solution(failure.code, failure.reason)

    def _iterate(self) -> Code:
        program = self.program
        settings = self.settings
        change = math.inf
        while program.free.any():
            program.is_trusting = settings.trust_grows and not program.is_feasible(self.point)
            found = self.directions.find(self.point, Algorithm.NEWTON if self.confirming else settings.algorithm)
            self.step = found.step
            if change < settings.function_tolerance and self._is_optimal(math.sqrt(settings.function_tolerance)):
                break
            if program.is_short(self.point, self.step) and (self.iterations or settings.max_iterations):
                if self._sharpen(found):
                    continue
                if self._is_optimal():
                    if self._escape(found):
                        continue
                    self._polish()
                    break
            if self.iterations >= settings.max_iterations:
                return Code.MAX_ITERATIONS
            if time.monotonic() - self.began > 60 * settings.max_minutes:
                return Code.MAX_TIME
            before = self.point.value
            taken = self.directions.damped(self.point, found)
            length = self._advance(taken)
            if length is not None:
                self.iterations, change = self.iterations + 1, abs(before - self.point.value)
                self._consider_newton(taken, length)
                self._check_headway()
                self._report(taken, length)
                self._consider_switch(change, length)
            elif not self._sharpen(found):
                if not self._is_optimal():
                    self._rescue()
                elif not self._escape(found):
                    break
        if not program.is_feasible(self.point):
            raise Failure(Code.CONSTRAINT_ERROR, f"the fixed parameters do not satisfy {self._conflict()}")
        if self.asymptote is not None:
            raise Failure(Code.SINGULAR_HESSIAN, "the function levels off without reaching an optimum")
        return Code.CONVERGED

    def _solution(self, code: Code, reason: str = "") -> Solution:
        program = self.program
        point = self.point
        step = self.step
        rows = point.rows._replace(jacobian=program.whole(point.rows.jacobian))
        of_bounds = program.whole(step.bound_multipliers)
        return Solution(
            point.x,
            point.value,
            program.whole(point.gradient, np.nan),
            code,
            reason,
            self.iterations,
            (time.monotonic() - self.began) / 60,
            program.stacked.split(step.multipliers, of_bounds),
            rows.rows(rows.equal | (step.multipliers > 0)),
            of_bounds != 0,
            None if self.asymptote is None else program.whole(self.asymptote),
        )

    def _evaluate(self, x: Array) -> Point:
        if self.settings.algorithm is Algorithm.BHHH and self.program.objective.is_differenced:
            self.program.objective.outer_product(x, self.program.precise)  # the gradient is then a sum of its scores
        return self.program.point(x)

    def _jump_to(self, x: Array) -> None:
        self.point = self._evaluate(x)
        self.directions.forget()

    # The step

    def _advance(self, taken: Direction) -> float | None:
        """Move along the direction and return the step length; None if no step lowers the merit."""
        program = self.program
        origin = self.point
        step = taken.step
        if (move := self.stepper.take(origin, taken)) is None:
            return None
        x, length, line = move
        self.point = self._evaluate(x)
        fall = (self.merit.of(self.point) - line.start) / (length * line.slope)
        self.directions.learn(origin, self.point, taken, length, fall)
        longest = length * abs(step.direction).max()
        if self.settings.trust_grows and longest > 0.99 * self.settings.trust_radius:
            self.settings.trust_radius = 2 * longest
        if not program.precise and self._distance(origin.x) < 1e-3:
            self._refine()
        elif self.settings.algorithm is not Algorithm.NEWTON and self._distance(self.calibrated) > 30:
            self._recalibrate()
        return length

    # Convergence

    def _is_optimal(self, tolerance: float = 0.0) -> bool:
        return self.program.is_optimal(self.point, self.step, tolerance)

    def _refine(self) -> None:
        self.program.precise = True
        self._recalibrate()

    def _recalibrate(self) -> None:
        """Take the gradient again, with fresh scales if the point has moved on. Newton's Hessians keep them fresh."""
        x = self.point.x
        if self.settings.algorithm is not Algorithm.NEWTON and self._distance(self.calibrated) > 1e-2:
            self.program.objective.recalibrate(x)
            self.calibrated = x
        self.point = self._evaluate(x)

    def _distance(self, x: Array) -> float:
        """From the current point, relative to the parameters' sizes."""
        program = self.program
        sizes = np.minimum(program.sizes(x), program.sizes(self.point.x))
        return float(np.max(np.abs(self.point.x - x)[program.free] / sizes))

    def _sharpen(self, found: Direction) -> bool:
        """Before a run ends: go over to central differences, and then to the true Hessian. False if both are done."""
        if not self.program.precise:
            self._refine()
            return True
        if found.measured is None and not self.confirming and (self.has_hessian or not self._is_optimal()):
            self.confirming = True
            self._recalibrate()
            return True
        return False

    def _escape(self, found: Direction) -> bool:
        """Leave a saddle or a plateau; False at a minimum, or on an asymptote."""
        if found.measured is None:
            return False
        better, self.asymptote, self.is_doubtful = survey(self.program, self.point, self.step, found.measured)
        if better is None:
            return False
        self.rescues += 1
        if self.rescues > _MOST_RESCUES:
            raise Failure(Code.LINE_SEARCH_FAILED, "the function goes on improving where its gradient is zero")
        self._jump_to(better)
        return True

    def _polish(self) -> None:
        """Take the last, short step too, unless it makes things worse."""
        program = self.program
        point = self.point
        if (np.abs(self.step.direction) <= 1e-12 * np.abs(point.x[program.free])).all():
            return
        x = program.along(point.x, self.step.direction)
        self.merit.weigh(point, self.step)
        if self.merit.at(x) <= self.merit.of(point) + program.rounding:
            try:
                polished = program.point(x)
            except Failure:
                return
            self.point = polished if program.is_feasible(polished) else point

    # Trouble

    def _rescue(self) -> None:
        """After a failed line search: start the model afresh, or move to any nearby point that is clearly better."""
        program = self.program
        point = self.point
        if self.directions.has_memory and self.tried is not point:
            self.tried = point
            return self.directions.forget()
        self.rescues += 1
        if self.rescues <= _MOST_RESCUES:
            if self.settings.ask_step and (length := self.settings.ask_step(self.merit.line(point, self.step))):
                return self._jump_to(program.along(point.x, length * self.step.direction))
            feasible = program.is_feasible(point)
            if not feasible and (x := program.restored(point.x)) is not None and math.isfinite(self.merit.at(x)):
                return self._jump_to(x)
            if not feasible:
                self.merit.penalties = np.maximum(self.merit.penalties, 10 * program.objective.magnitude)
            target = self.merit.of(point) - 1e-10 * program.objective.magnitude
            for offset in nearby_offsets(program.sizes(point.x), self.settings):
                try:
                    x = first_point(program.along(point.x, offset), program.constraints, self.settings)
                except Failure:
                    continue
                if self.merit.at(x) < target:
                    return self._jump_to(x)
        if not program.is_feasible(point):
            code = Code.QP_FAILED if self.step.relaxed else Code.LINE_SEARCH_FAILED
            raise Failure(code, f"no point was found that satisfies {self._conflict()}")
        raise Failure(Code.LINE_SEARCH_FAILED, "no step improves the function, though its gradient is not zero")

    def _check_headway(self) -> None:
        """Give up when hundreds of iterations have gained nothing, as they do on the way to infinity."""
        if self.point.value < -1e100 and self.program.is_feasible(self.point):
            raise Failure(Code.LINE_SEARCH_FAILED, "the function improves without limit")
        if self.iterations % _STRETCH:
            return
        earlier = self.milestone
        self.milestone = self.point
        if abs(self.merit.of(earlier) - self.merit.of(self.point)) < 1e-7 * self.program.objective.magnitude:
            self.is_doubtful = True
            grown = np.abs(self.point.x) > 1e3 * np.maximum(np.abs(self.start), 1.0)
            first = grown.argmax()
            drift = f"; parameter {first + 1} has grown to {self.point.x[first]:.3g}" if grown.any() else ""
            raise Failure(Code.LINE_SEARCH_FAILED, f"the last {_STRETCH} iterations have made no headway{drift}")

    def _conflict(self) -> str:
        return conflict(self.program.stacked, self.point.x)

    # Between steps

    def _report(self, taken: Direction, length: float) -> None:
        if not self.monitor:
            return
        program = self.program
        point = self.point
        algorithm = self.settings.algorithm
        gradient = program.whole(point.gradient, np.nan)
        direction = program.whole(taken.step.direction)
        x = self.monitor(
            Iteration(
                self.iterations,
                point.x,
                point.value,
                gradient,
                direction,
                taken.hessian,
                length,
                algorithm,
                self.settings,
            )
        )
        if self.settings.algorithm is not algorithm:
            self.directions.forget()
        if x is not None and math.isfinite(self.merit.at(x := first_point(x, program.constraints, self.settings))):
            self._jump_to(x)
            self.confirming = True

    def _consider_newton(self, taken: Direction, length: float) -> None:
        """An algorithm that has had many iterations gives way to Newton's, until that takes a plain step."""
        self.lap = 0 if taken.measured is not None and not taken.is_damped and length == 1 else self.lap + 1
        self.confirming = self.lap > _LAP + 3 * len(taken.hessian) and self.has_hessian

    @property
    def has_hessian(self) -> bool:
        """Whether a Hessian costs little enough to be used without being asked for."""
        return bool(self.program.free.sum() <= _LARGEST_CHECK or not self.program.objective.is_differenced)

    def _consider_switch(self, change: float, length: float) -> None:
        switches = self.settings.switches
        if not switches or (len(switches) == 1 and self.switches):
            return
        others = [switch for switch in switches if switch.algorithm is not self.settings.algorithm]
        rule = (others or switches)[0]
        if change < rule.function_change or self.iterations - self.last_switch >= rule.iterations or length < rule.step:
            self.settings.algorithm = rule.algorithm
            self.settings.line_search = rule.line_search or self.settings.line_search
            self.directions.forget()
            self.switches = self.switches + 1
            self.last_switch = self.iterations
