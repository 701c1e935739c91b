"""A step from a positive shape to a negative one, over the pole that lngamma has at 0.

`lngamma` is finite at negative arguments, so a beta or gamma likelihood has values there, with maxima of their own
between the poles at the negative whole numbers. None of them is a likelihood.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gausscompat.engine.likelihood.audit.case import Case
from gausscompat.engine.likelihood.audit.findings import Fact, Finding
from gausscompat.engine.likelihood.audit.surface import Surface
from gausscompat.engine.solver.problem import Array, Code
from gausscompat.engine.solver.solution import Stop

_APPROACH = (1e-100, 1e-50, 1e-25)  # shares of the start value; each halves the logarithm
_STEEP = 1.0  # the least change in the mean log-likelihood between the first two
_LOGARITHMIC = 0.05  # how far the ratio of two successive changes may be from a half
_SCAN_POINTS = 97
_SCAN_LENGTH = 6.0  # or twice the start value, if that is more
_FEWEST_TURNS = 4  # changes in the sign of the curvature; two poles give so many
_LEAST_SHAPE = 1e-8  # of its start value


def check(case: Case) -> None:
    """If a pole has been crossed, fit again from the start, with every parameter that has one kept positive."""
    fit = case.fit
    start = fit.start
    turned = np.flatnonzero((start > 0) & (fit.solution.x < 0)).tolist()
    if not turned:
        return
    section = _Section(case.surface(), start)
    crossed = [n for n in turned if section.has_pole(n)] if section.may_have_pole(turned) else []
    is_scalloped = any(section.is_scalloped(n) for n in crossed)
    if not crossed or (fit.solution.code is Code.CONVERGED and not is_scalloped):
        return  # as when a standard deviation enters only by its square
    shapes = [n for n in np.flatnonzero(start > 0).tolist() if section.has_pole(n)]
    model = fit.likelihood.model
    if model.noise and model.noise.is_provisional:  # it was heard among the poles
        model.noise = None
    lower = fit.constraints.lower.copy()
    lower[shapes] = np.maximum(lower[shapes], _LEAST_SHAPE * start[shapes])
    likelihood, solution = case.solve(start, replace(fit.constraints, lower=lower), fit.settings.max_iterations)
    if solution.code is Code.CONVERGED and not solution.at_bound[shapes].any():
        case.adopt(likelihood, solution)
        case.report(Finding(Fact.POLE_AVOIDED, tuple(crossed)))
    elif is_scalloped:
        case.report(Finding(Fact.POLE_CROSSED, tuple(crossed)))
        case.end(Stop.NO_DESCENT, Code.LINE_SEARCH_FAILED, "the estimates are outside the likelihood's domain")


class _Section(NamedTuple):
    """The mean log-likelihood along some parameters, with the others at the start, which is within its domain."""

    surface: Surface
    start: Array

    def may_have_pole(self, parameters: list[int]) -> bool:
        nearest, middle = (self._value(parameters, self.start[parameters] * share) for share in _APPROACH[:2])
        return not abs(nearest - middle) < _STEEP

    def has_pole(self, parameter: int) -> bool:
        """Whether it changes as a logarithm on the way to 0."""
        nearest, middle, farthest = (self._value([parameter], self.start[parameter] * share) for share in _APPROACH)
        return abs(nearest - middle) > _STEEP and abs((middle - farthest) / (nearest - middle) - 0.5) < _LOGARITHMIC

    def is_scalloped(self, parameter: int) -> bool:
        """Whether there are more poles at negative values, as with lngamma and not with the log of a size."""
        length = max(_SCAN_LENGTH, 2 * self.start[parameter])
        places = -length * (np.arange(_SCAN_POINTS) + math.sqrt(0.5)) / _SCAN_POINTS
        values = np.array([self._value([parameter], place) for place in places])
        curvatures = np.diff(values[np.isfinite(values)], 2)
        return np.count_nonzero(np.diff(np.sign(curvatures))) >= _FEWEST_TURNS

    def _value(self, parameters: list[int], values: Array | float) -> float:
        surface = self.surface
        point = self.start.copy()
        point[parameters] = values
        if not surface.is_inside(point):
            return math.nan
        return surface.total(surface.terms_at(point)) / surface.likelihood.observations
