"""A step from a positive shape to a negative one, over the pole that lngamma has at 0.

`lngamma` is finite at negative arguments, so a beta or gamma likelihood has values there, with maxima of their own
between the poles at the negative whole numbers. None of them is a likelihood.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gausscompat.engine.likelihood.audit.case import Case
from gausscompat.engine.likelihood.audit.findings import Fact, Finding
from gausscompat.engine.likelihood.audit.surface import Surface
from gausscompat.engine.solver.problem import Array, Code
from gausscompat.engine.solver.solution import Stop

_APPROACH = (1e-25, 1e-50, 1e-100)  # shares of the start value; each doubles the logarithm
_STEEP = 1.0  # the least fall in the mean log-likelihood at the last of them
_LOGARITHMIC = 0.05  # how far the ratio of two successive falls may be from 2
_SCAN_POINTS = 97
_SCAN_MARGIN = 4.0  # beyond twice the estimate
_FEWEST_TURNS = 4  # changes in the sign of the curvature; two poles give so many
_LEAST_SHAPE = 1e-8  # of its start value


def check(case: Case) -> None:
    """If a pole has been crossed, fit again from the start, with every parameter that has one kept positive."""
    fit = case.fit
    start = fit.start
    if not ((start > 0) & (fit.solution.x < 0)).any():
        return
    surface = case.surface()
    crossed = _crossed(surface, start)
    is_scalloped = any(_has_more_poles(surface, n) for n in crossed)
    if not crossed or (fit.solution.code is Code.CONVERGED and not is_scalloped):
        return  # as when a standard deviation enters only by its square
    shapes = [n for n in np.flatnonzero(start > 0).tolist() if n in crossed or _has_pole_at_zero(surface, n, start[n])]
    lower = fit.constraints.lower.copy()
    lower[shapes] = np.maximum(lower[shapes], _LEAST_SHAPE * start[shapes])
    likelihood, solution = case.solve(start, replace(fit.constraints, lower=lower), fit.settings.max_iterations)
    if solution.code is Code.CONVERGED and not solution.at_bound[shapes].any():
        case.adopt(likelihood, solution)
        case.report(Finding(Fact.POLE_AVOIDED, tuple(crossed)))
    elif is_scalloped:
        case.report(Finding(Fact.POLE_CROSSED, tuple(crossed)))
        case.end(Stop.NO_DESCENT, Code.LINE_SEARCH_FAILED, "the estimates are outside the likelihood's domain")


def _crossed(surface: Surface, start: Array) -> list[int]:
    """The parameters that have turned negative, though the log-likelihood falls as a logarithm on their way to 0."""
    turned = np.flatnonzero((start > 0) & (surface.x < 0)).tolist()
    if abs(_mean_fall(surface, turned, start[turned] * _APPROACH[-1])) < _STEEP:
        return []
    return [n for n in turned if _has_pole_at_zero(surface, n, start[n])]


def _has_more_poles(surface: Surface, parameter: int) -> bool:
    """Whether the likelihood is scalloped along negative values, as lngamma is and the log of a size is not."""
    farthest = 2 * surface.x[parameter] - _SCAN_MARGIN
    values = farthest * (np.arange(_SCAN_POINTS) + math.sqrt(0.5)) / _SCAN_POINTS
    falls = np.array([_mean_fall(surface, [parameter], value) for value in values])
    curvatures = np.diff(falls[np.isfinite(falls)], 2)
    return np.count_nonzero(np.diff(np.sign(curvatures))) >= _FEWEST_TURNS


def _has_pole_at_zero(surface: Surface, parameter: int, start: float) -> bool:
    falls = []
    for share in reversed(_APPROACH):
        falls.append(_mean_fall(surface, [parameter], start * share))
        if not abs(falls[0]) >= _STEEP:
            return False
    nearest, middle, farthest = falls
    return abs(nearest - middle - 2 * (middle - farthest)) < _LOGARITHMIC * abs(middle - farthest)


def _mean_fall(surface: Surface, parameters: Sequence[int], values: Array | float) -> float:
    point = surface.x.copy()
    point[parameters] = values
    if not surface.is_inside(point):
        return math.nan
    return surface.total(surface.terms - surface.terms_at(point)) / surface.likelihood.observations
