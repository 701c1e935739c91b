"""Each algorithm's quadratic model of the Lagrangian, and the direction that it gives."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gausscompat.engine.solver.hessians import SECANT_METHODS, Secant, positive_definite, tangents
from gausscompat.engine.solver.iterate import Point, Program
from gausscompat.engine.solver.problem import Algorithm, Array, Code, Failure
from gausscompat.engine.solver.qp import Step, row_sizes

_FIRST_ORDER = (Algorithm.STEEPEST, Algorithm.CONJUGATE)


class Direction(NamedTuple):
    """A step, and the positive definite model that gave it. `measured` is Newton's Hessian before it was made so."""

    step: Step
    hessian: Array
    measured: Array | None = None
    is_damped: bool = False


class Directions:
    """Keeps what the algorithms carry from one point to the next."""

    def __init__(self, program: Program) -> None:
        self._program = program
        first = program.settings.first_hessian if program.settings.algorithm in SECANT_METHODS else None
        self._secant = None if first is None else Secant(first[np.ix_(program.free, program.free)])
        self._last: Step | None = None
        self._conjugate: tuple[Array, Array] | None = None  # the last gradient and direction
        self._weights = np.zeros(program.free.sum())  # of each parameter in the length of a step
        self._radius = math.inf  # the length over which Newton's model has been good

    @property
    def has_memory(self) -> bool:
        return self._secant is not None or self._conjugate is not None or math.isfinite(self._radius)

    def forget(self) -> None:
        self._secant = self._conjugate = None
        self._radius = math.inf
        self._program.strides[:] = 1.0

    def find(self, point: Point, algorithm: Algorithm) -> Direction:
        program = self._program
        if algorithm in SECANT_METHODS and self._secant:
            return Direction(program.solve(point, self._secant.hessian), self._secant.hessian)
        diagonal = (program.objective.magnitude / program.objective.scales**2)[program.free]
        if algorithm in _FIRST_ORDER:
            return self._first_order(point, self._plain(point, diagonal), algorithm)
        last = self._held(point, diagonal)
        measured = self._measure(point, algorithm, last.multipliers)
        if measured is None:
            hessian = self._plain(point, diagonal)
        else:
            hessian = positive_definite(measured, diagonal, point.normals(last), program.settings.eigenvalue_floor)
        self._secant = Secant(hessian) if program.settings.algorithm in SECANT_METHODS else None
        step = self._last = program.solve(point, hessian)
        return Direction(step, hessian, measured if algorithm is Algorithm.NEWTON else None)

    def damped(self, point: Point, found: Direction) -> Direction:
        """Levenberg's step within the radius, which turns towards the gradient where the model is poor."""
        program = self._program
        (step, hessian, measured, _) = found
        if measured is None or step.relaxed:
            return found
        self._weights = weights = np.maximum(1 / program.scales(point.x), self._weights / 2)
        if math.isinf(self._radius) and hessian is not measured:
            self._radius = 1.0
        if np.linalg.norm(weights * step.direction) <= 1.2 * self._radius:
            return found
        basis = tangents(point.normals(step._replace(bound_multipliers=0 * step.bound_multipliers)) / weights)
        values, vectors = np.linalg.eigh(basis.T @ (hessian / np.outer(weights, weights)) @ basis)
        shift = _shift(values, vectors.T @ basis.T @ (weights * step.direction), self._radius)
        if not shift:
            return found
        hessian = hessian + shift * np.diag(weights**2)
        return Direction(program.solve(point, hessian), hessian, measured, is_damped=True)

    def learn(self, origin: Point, point: Point, taken: Direction, length: float, fall: float) -> None:
        """Take in a step of this length. `fall` is the share of the merit's promised fall that came true."""
        program = self._program
        multipliers = taken.step.multipliers
        moved = (point.x - origin.x)[program.free]
        self._last = taken.step
        if taken.step.relaxed:
            self._learn_strides(origin, point, length)
        elif taken.measured is not None:
            reached = float(np.linalg.norm(self._weights * moved))
            if length < 1:
                self._radius = max(reached, 0.1 * min(self._radius, reached / length))
            elif fall < 0.1:
                self._radius = reached / 2
            elif fall > 0.35:
                self._radius = max(self._radius, 3 * reached)
        if self._secant:
            before = origin.lagrangian_gradient(multipliers)
            after = point.lagrangian_gradient(multipliers)
            rise = point.value - origin.value - multipliers @ (point.rows.values - origin.rows.values)
            cubic = 3 * (before + after) @ moved - 6 * rise if abs(rise) > 1e3 * program.rounding else 0.0
            if not self._secant.update(moved, after - before, program.settings.algorithm, float(cubic)):
                self._secant = None

    def _learn_strides(self, origin: Point, point: Point, length: float) -> None:
        """A step that was cut shortens the strides, but not of parameters in which the constraints were linear."""
        program = self._program
        sizes = program.sizes(origin.x)
        used = np.abs(point.x - origin.x)[program.free] / sizes
        weights = 1 / row_sizes(origin.rows, sizes)
        bent = weights @ np.abs(point.rows.jacobian - origin.rows.jacobian) > 0.1 * length * weights @ np.abs(
            origin.rows.jacobian
        )
        longer = np.maximum(program.strides, 4 * used / length)
        program.strides = np.where(bent & (length < 1), program.strides * max(length, 0.1), longer)

    def _held(self, point: Point, diagonal: Array) -> Step:
        """The constraints that held the last step, with the multipliers that best explain the gradient here.

        The quadratic program's own multipliers would feed on the curvature that they add to its Hessian.
        """
        if point.rows.linear.all():
            return self._last or Step(0 * diagonal, 0 * point.rows.values, 0 * diagonal)
        step = self._last or self._program.solve(point, self._plain(point, diagonal))
        normals = point.normals(step)
        sizes = self._program.scales(point.x)
        norms = np.linalg.norm(normals * sizes, axis=1) + 1e-300
        fitted = np.linalg.lstsq((normals * sizes).T / norms, point.gradient * sizes, rcond=1e-8)[0] / norms
        held = point.rows.equal | (step.multipliers > 0)
        multipliers = 0 * step.multipliers
        multipliers[held] = fitted[: held.sum()]
        return step._replace(multipliers=np.where(point.rows.equal, multipliers, np.maximum(multipliers, 0.0)))

    def _plain(self, point: Point, diagonal: Array) -> Array:
        """A diagonal model, under which no parameter is sent much further than its own size."""
        return np.diag(
            np.maximum(diagonal, np.abs(point.gradient) / np.maximum(np.abs(point.x[self._program.free]), 1))
        )

    def _measure(self, point: Point, algorithm: Algorithm, multipliers: Array) -> Array | None:
        """The Hessian of the Lagrangian, or its like from the scores. A secant method can do without."""
        program = self._program
        objective = self._program.objective
        if algorithm is Algorithm.NEWTON:
            hessian: Array | None = objective.hessian(point.x, precise=False)
        else:
            hessian = objective.outer_product(point.x, program.precise)
        block = np.ix_(program.free, program.free)
        if hessian is not None and np.isfinite(hessian[block]).all():
            return (hessian - program.stacked.curvature(point.x, multipliers))[block]
        if algorithm is not program.settings.algorithm or algorithm in SECANT_METHODS:
            return None
        if hessian is None:
            raise Failure(Code.HESSIAN_FAILED, "BHHH needs a likelihood that returns a value for each observation")
        raise Failure(Code.HESSIAN_FAILED, "the Hessian has missing or infinite elements")

    def _first_order(self, point: Point, metric: Array, algorithm: Algorithm) -> Direction:
        """The scaled gradient, or its conjugate, with the length that the curvature along it suggests."""
        program = self._program
        gradient = point.gradient
        step = program.solve(point, metric)
        if algorithm is Algorithm.CONJUGATE:
            steepest = bearing = step.direction
            if self._conjugate and not step.relaxed:
                earlier, earlier_bearing = self._conjugate
                share = max(
                    float((steepest - earlier) @ metric @ steepest / (earlier @ metric @ earlier + 1e-300)), 0.0
                )
                turned = program.solve(point, metric, gradient - share * metric @ earlier_bearing)
                if turned.direction @ metric @ steepest > 0.1 * steepest @ metric @ steepest:
                    gradient = gradient - share * metric @ earlier_bearing
                    bearing = turned.direction
            self._conjugate = steepest, bearing
        else:
            bearing = step.direction
        if step.relaxed or not bearing.any():
            return Direction(step, metric)
        size = float(bearing @ metric @ bearing)
        probe = min(1.0, 1e-3 * math.sqrt(program.objective.magnitude / size))
        x = program.along(point.x, probe * bearing)
        rise = (
            program.objective.value(x)
            - point.value
            - step.multipliers @ (program.stacked.values(x) - point.rows.values)
        )
        slope = float(point.lagrangian_gradient(step.multipliers) @ bearing)
        bend = 2 * (rise - probe * slope)
        if bend > 100 * program.rounding and slope < 0:
            metric = metric * np.clip(bend / probe**2 / min(-slope, size), 1e-6, 1e6)
        scaled = program.solve(point, metric, gradient)
        return Direction(step._replace(direction=scaled.direction), metric)


def _shift(values: Array, step: Array, radius: float) -> float:
    """What must be added to a model's eigenvalues to bring its step, given along them, within the radius."""
    values = np.maximum(values, 1e-14 * values.max(initial=0.0))
    shift = 0.0
    for _ in range(30):
        parts = step * values / (values + shift)
        length = np.linalg.norm(parts)
        if not length > 1.1 * radius:
            break
        shift += (length / radius - 1) * length**2 / (parts**2 / (values + shift)).sum()
    return shift
