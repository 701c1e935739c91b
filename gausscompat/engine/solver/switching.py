"""Which algorithm gives the next direction."""

from __future__ import annotations

from gausscompat.engine.solver import tuning
from gausscompat.engine.solver.directions import Direction
from gausscompat.engine.solver.iterate import NonlinearProgram
from gausscompat.engine.solver.problem import Algorithm


class Schedule:
    """Follows the program's own switches, and lends Newton's method to an algorithm that is slow or seems done."""

    def __init__(self, nlp: NonlinearProgram) -> None:
        self._nlp = nlp
        self.borrows_newton = False  # whether the next direction is Newton's, whatever the settings say
        self._since_newton = 0  # iterations since Newton's method last took a plain, full step
        self._switches = 0
        self._last_switch = 0  # the iteration

    @property
    def algorithm(self) -> Algorithm:
        return Algorithm.NEWTON if self.borrows_newton else self._nlp.settings.algorithm

    def consider_newton(self, taken: Direction, length: float) -> None:
        """An algorithm that has had many iterations gives way to Newton's, until that takes a plain, full step."""
        if taken.is_newton and not taken.is_damped and length == 1:
            self._since_newton = 0
        else:
            self._since_newton += 1
        patience = tuning.NEWTON_AFTER + tuning.NEWTON_AFTER_EACH * len(taken.hessian)
        self.borrows_newton = self._since_newton > patience and self._nlp.has_cheap_hessian

    def consider_switch(self, iteration: int, change: float, length: float) -> bool:
        """Apply the settings' switches after a step, and tell whether one has changed the method."""
        settings = self._nlp.settings
        switches = settings.switches
        if not switches or (len(switches) == 1 and self._switches):
            return False
        others = [switch for switch in switches if switch.algorithm is not settings.algorithm]
        rule = (others or switches)[0]
        is_due = change < rule.function_change or iteration - self._last_switch >= rule.iterations or length < rule.step
        if is_due:
            settings.algorithm = rule.algorithm
            settings.line_search = rule.line_search or settings.line_search
            self._switches += 1
            self._last_switch = iteration
        return is_due
