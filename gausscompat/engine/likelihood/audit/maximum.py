"""Whether the estimates of a smooth likelihood are its maximum, and what is done if they are not."""

from __future__ import annotations

import math

import numpy as np

from gausscompat.engine.likelihood.audit.case import Case
from gausscompat.engine.likelihood.audit.findings import Fact, Finding
from gausscompat.engine.likelihood.audit.profiles import Profile
from gausscompat.engine.likelihood.audit.shape import Axis
from gausscompat.engine.likelihood.audit.surface import Surface
from gausscompat.engine.solver.problem import Array, Code
from gausscompat.engine.solver.solution import Solution, Stop

_MOST_PROFILES = 2
_NO_SLOPE = 1e-4  # of the log-likelihood, over a parameter's size
_INFLATED = 100.0  # a variance with the bounds let go, over that with them held
_WALL = 1e-3  # reaches


def check(case: Case, surface: Surface, axes: Array | None, doubtful: list[Axis]) -> None:
    """Go on from any better point, and else judge the standard errors by the profiles."""
    solution = case.fit.solution
    if not case.is_likelihood or solution.code is Code.LINE_SEARCH_FAILED or solution.stop is Stop.ASYMPTOTE:
        return
    profiles = []
    if not surface.has_gain:
        profiles = [Profile(case, surface, n, path) for n, path in _weak_paths(case, surface, axes, doubtful).items()]
    if check_gain(case, surface):
        return
    for profile in profiles:
        if case.may_refit and (on_bound := profile.at_bound()):
            _hold_at_bound(case, profile.parameter, on_bound)
            return
    for profile in profiles:
        if case.fit.covariance.matrix is not None and (finding := profile.finding()):
            case.report(finding)


def check_gain(case: Case, surface: Surface) -> bool:
    """Whether a better point has been seen. If so the run goes on from there, or else is not counted as converged."""
    if surface.has_gain:
        _go_on_from_best(case, surface)
    return surface.has_gain


def check_bounds(case: Case) -> None:
    """Tell of a bound that holds by no slope at all, and without which the information would be singular."""
    fit = case.fit
    held = fit.covariance.matrix
    if held is None or fit.covariance.released is None:
        return
    slopes = fit.solution.multipliers.bounds.sum(axis=1) * fit.likelihood.observations
    is_level = fit.solution.at_bound.astype(bool) & (slopes * np.maximum(np.abs(fit.solution.x), 1.0) < _NO_SLOPE)
    released = fit.covariance.released.matrix
    varies = held.diagonal() > 0
    if released is None or (released.diagonal()[varies] > _INFLATED * held.diagonal()[varies]).any():
        for n in np.flatnonzero(is_level).tolist():
            case.report(Finding(Fact.HELD_AT_BOUND, (n,)))


def check_wall(case: Case, surface: Surface) -> bool:
    """Whether the line search failed because the likelihood has no value a very short way uphill."""
    fit = case.fit
    if not case.is_likelihood or fit.solution.code is not Code.LINE_SEARCH_FAILED or fit.likelihood.undefined is None:
        return False
    slopes = np.nan_to_num(fit.solution.gradient)
    blocked = []
    for n, reach in surface.reaches.items():
        uphill = -_WALL * np.sign(slopes @ reach) * reach
        if surface.point(uphill) is not None and math.isnan(surface.fall(uphill)):
            blocked.append(n)
    if blocked:
        case.report(Finding(Fact.WALL, tuple(blocked)))
        case.withhold_covariance("the likelihood ends at the estimates")
    return bool(blocked)


def _weak_paths(case: Case, surface: Surface, axes: Array | None, doubtful: list[Axis]) -> dict[int, Array]:
    """For the parameter that leads each of the worst directions, how all move when it moves by its error.

    Along a flat direction there is no error, and the parameter's size stands in for it.
    """
    flat = case.fit.covariance.flat
    paths = {}
    if axes is not None:
        covariance = axes.T @ axes
        far_off = sorted((axis for axis in doubtful if axis.is_far_off), key=lambda axis: -axis.departure)
        for axis in far_off[:_MOST_PROFILES]:
            n = surface.leader(axis.direction)
            paths[n] = covariance[n] / math.sqrt(covariance[n, n])
    elif flat is not None and flat.shape[1] <= _MOST_PROFILES:
        for direction in flat.T * surface.likelihood.scales:
            n = surface.leader(direction)
            paths[n] = direction * surface.sizes[n] / direction[n]
    return paths


def _go_on_from_best(case: Case, surface: Surface) -> None:
    fit = case.fit
    seen = surface.gain * surface.unit
    if case.may_refit:
        likelihood, solution = case.solve(surface.best, fit.constraints)
        gain = (fit.solution.value - solution.value) * likelihood.observations
        if solution.code in (Code.CONVERGED, Code.SINGULAR_HESSIAN) and gain > seen / 2:
            case.adopt(likelihood, solution)
            earlier = sum(finding.size for finding in fit.findings if finding.fact is Fact.RESTARTED)
            case.report(Finding(Fact.RESTARTED, size=earlier + gain))
            return
    case.report(Finding(Fact.NO_MAXIMUM, size=seen))
    case.end(Stop.NO_DESCENT, Code.LINE_SEARCH_FAILED, "a point nearby is better")


def _hold_at_bound(case: Case, parameter: int, solution: Solution) -> None:
    """The bound's multiplier is 0, so the solver would not count it as active."""
    fit = case.fit
    solution.at_bound[parameter] = True
    solution.gradient = np.where(fit.constraints.free, fit.likelihood.gradient(solution.x), np.nan)
    case.adopt(fit.likelihood, solution)
    case.report(Finding(Fact.HELD_AT_BOUND, (parameter,)))
