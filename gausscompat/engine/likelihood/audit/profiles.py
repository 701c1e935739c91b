"""A parameter's profile, for a smooth likelihood that is far from quadratic along some axis.

A straight line soon leaves a curved valley, so it overstates the fall and misses a gain. Only fits with the parameter
held can tell whether its standard error is wrong, and whether the estimates are an inflection.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gausscompat.engine.likelihood.audit.case import Case
from gausscompat.engine.likelihood.audit.findings import Fact, Finding
from gausscompat.engine.likelihood.audit.surface import HALF, Surface
from gausscompat.engine.solver.problem import Array, Code
from gausscompat.engine.solver.solution import Solution

_ITERATIONS = 40
_SHRINKAGE = 4
_MOST_FITS = 6  # on each side
_FARTHEST = 4.0  # times the parameter's size
_NEAR_ENOUGH = 4.5  # a fall, that of three standard errors
_FACTOR = 1.5  # by which an error must be off to be told
_LEVEL = 0.15  # of the profile t that is expected
_TOUCHING = 1e-2  # standard errors from a bound
_NO_WORSE = 1e-6  # a fall


class Side(NamedTuple):
    """A fit with the parameter held `distance` standard errors off."""

    solution: Solution
    distance: float
    fall: float
    is_at_bound: bool
    beyond: Side | None  # the last fit that was too far off

    @property
    def steepness(self) -> float:
        """One over the distance at which the fall is a half: 1 if the standard error is right."""
        if self.beyond is None or self.fall >= HALF:
            return math.sqrt(max(self.fall, 0.0) / HALF) / self.distance
        # Between two fits, the fall is taken to be a power of the distance.
        near = max(self.fall, _NO_WORSE)
        share = math.log(HALF / near) / math.log(self.beyond.fall / near)
        return 1 / (self.distance * (self.beyond.distance / self.distance) ** share)


class Profile:
    """`path` is the change in the parameters that is expected when this one moves by a standard error.

    Any gain that the fits find is offered to the surface.
    """

    def __init__(self, case: Case, surface: Surface, parameter: int, path: Array) -> None:
        self._surface = surface
        self._case = case
        self.parameter = parameter
        self._sides = [side for sign in (1, -1) if (side := self._side(sign * path))]

    def at_bound(self) -> Solution | None:
        """The fit on a bound that the estimate all but touches, if it is no worse."""
        for side in self._sides:
            if side.is_at_bound and side.distance < _TOUCHING and side.fall < _NO_WORSE:
                return side.solution
        return None

    def finding(self) -> Finding | None:
        # A side that a bound cuts short of a fall of one half says little, and counts only if there is no other.
        whole = [side for side in self._sides if side.fall >= HALF or not side.is_at_bound]
        slopes = [side.steepness for side in whole or self._sides]
        if not slopes:  # every fit failed, so nothing speaks for the standard error
            return Finding(Fact.NOT_QUADRATIC, (self.parameter,))
        mean = sum(slopes) / len(slopes)
        if min(slopes) < _LEVEL:
            return Finding(Fact.ONE_SIDED, (self.parameter,))
        if mean > _FACTOR:
            return Finding(Fact.ERRORS_TOO_LARGE, (self.parameter,), mean)
        if mean < 1 / _FACTOR:
            return Finding(Fact.ERRORS_TOO_SMALL, (self.parameter,), 1 / mean)
        return None

    def _side(self, path: Array) -> Side | None:
        """The farthest fit, up to one standard error off, whose fall is moderate."""
        surface = self._surface
        constraints = surface.constraints
        n = self.parameter
        bound = constraints.upper[n] if path[n] > 0 else constraints.lower[n]
        room = (bound - surface.x[n]) / path[n]
        distance = min(1.0, room, _FARTHEST * surface.sizes[n] / abs(path[n]))
        found = None
        for _ in range(_MOST_FITS):
            value = bound if distance == room else surface.x[n] + distance * path[n]
            if solution := self._fit(value, distance * path):
                fall = (solution.value - surface.solution.value) * surface.likelihood.observations / surface.unit
                surface.offer(solution.x, -fall)
                found = Side(solution, distance, fall, is_at_bound=distance == room, beyond=found)
                if fall < _NEAR_ENOUGH:
                    break
            distance /= _SHRINKAGE
        return found

    def _fit(self, value: float, offset: Array) -> Solution | None:
        """From the expected point or from the estimates, whichever is better with the parameter at this value."""
        surface = self._surface
        lower, upper = surface.constraints.lower.copy(), surface.constraints.upper.copy()
        lower[self.parameter] = upper[self.parameter] = value
        starts = [np.clip(point, lower, upper) for point in (surface.x + offset, surface.x)]
        totals = [surface.total(surface.terms_at(point)) if surface.is_inside(point) else np.nan for point in starts]
        start = starts[int(np.argmax(np.nan_to_num(totals, nan=-np.inf)))]
        _, solution = self._case.solve(start, replace(surface.constraints, lower=lower, upper=upper), _ITERATIONS)
        return solution if solution.code in (Code.CONVERGED, Code.SINGULAR_HESSIAN) else None
