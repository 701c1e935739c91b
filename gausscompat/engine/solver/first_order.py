"""Steepest descent, and Polak and Ribiere's conjugate gradients, each scaled by a diagonal model."""

from __future__ import annotations

import math

import numpy as np

from gausscompat.engine.solver import tuning
from gausscompat.engine.solver.iterate import Iterate, NonlinearProgram
from gausscompat.engine.solver.problem import Algorithm, Array
from gausscompat.engine.solver.projection import admitted
from gausscompat.engine.solver.qp import Step
from gausscompat.engine.solver.subproblem import Subproblem

FIRST_ORDER_METHODS = (Algorithm.STEEPEST, Algorithm.CONJUGATE)


class FirstOrder:
    def __init__(self, nlp: NonlinearProgram, subproblem: Subproblem) -> None:
        self._subproblem = subproblem
        self._nlp = nlp
        self.previous: tuple[Array, Array] | None = None  # the last steepest and conjugate directions

    def find(self, point: Iterate, metric: Array, algorithm: Algorithm) -> tuple[Step, Array]:
        """The step, with the length that the curvature along it suggests, and the model that gives it."""
        step = self._subproblem.solve(point, metric)
        gradient = point.gradient
        direction = step.direction
        if algorithm is Algorithm.CONJUGATE:
            if not step.relaxed:
                gradient, direction = self._conjugate(point, metric, step.direction)
            self.previous = step.direction, direction
        if step.relaxed or not direction.any():
            return step, metric
        metric = metric * self._rescaling(point, metric, direction, step.multipliers)
        return step._replace(direction=self._subproblem.solve(point, metric, gradient).direction), metric

    def _conjugate(self, point: Iterate, metric: Array, steepest: Array) -> tuple[Array, Array]:
        """The conjugate direction, after a gradient for which the quadratic program gives it."""
        if self.previous is None:
            return point.gradient, steepest
        last_steepest, last_direction = self.previous
        last_norm = last_steepest @ metric @ last_steepest + tuning.TINY
        beta = max(float((steepest - last_steepest) @ metric @ steepest / last_norm), 0.0)
        gradient = point.gradient - beta * metric @ last_direction
        direction = self._subproblem.solve(point, metric, gradient).direction
        if direction @ metric @ steepest > tuning.CONJUGATE_DESCENT * steepest @ metric @ steepest:
            return gradient, direction
        return point.gradient, steepest

    def _rescaling(self, point: Iterate, metric: Array, direction: Array, multipliers: Array) -> float:
        """The Lagrangian's curvature along the direction, from one more value, over the model's."""
        nlp = self._nlp
        modelled = float(direction @ metric @ direction)
        probe = min(1.0, tuning.CURVATURE_PROBE * math.sqrt(nlp.objective.magnitude / modelled))
        trial = admitted(nlp, nlp.along(point.x, probe * direction), point.linearized)
        if trial is None:
            return 1.0
        increase = nlp.value(trial.x) - point.value
        increase -= float(multipliers @ (trial.values - point.linearized.values))
        slope = float(point.lagrangian_gradient(multipliers) @ direction)
        second_difference = 2 * (increase - probe * slope)
        if not (second_difference > tuning.CURVATURE_ROUNDINGS * nlp.rounding and slope < 0):
            return 1.0
        ratio = second_difference / probe**2 / min(-slope, modelled)
        return float(np.clip(ratio, 1 / tuning.MOST_RESCALING, tuning.MOST_RESCALING))
