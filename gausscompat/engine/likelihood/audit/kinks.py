"""The curvature of a log-likelihood that has kinks, and the covariance that follows from it.

Such a likelihood has no curvature of its own between the kinks, or infinite curvature on one. What the standard
errors need is the average over a range that holds many kinks, as a kernel estimate of a density does. The range grows
as N^(1/6) standard errors, which is the rate of Hall and Sheather's bandwidth for quantiles.
"""

from __future__ import annotations

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gausscompat.engine.likelihood.audit import roughness, specification, subgradients
from gausscompat.engine.likelihood.audit.case import Case
from gausscompat.engine.likelihood.audit.findings import Fact, Finding
from gausscompat.engine.likelihood.audit.surface import Surface
from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.solver.problem import Array, Code
from gausscompat.engine.solver.solution import Stop

_WIDTH = 1.25  # standard errors, times N^(1/6)
_SANDWICH_WIDTH = 2.2  # a sandwich has the curvature twice, and so twice its sampling error
_USUAL_WIDTH = 3.0  # if N is not known
_WIDEST = 8.0
_NARROWEST = 0.7  # the constraints may leave too little room to average over
_SHRINKAGE = 0.7
_SMOOTH_STEP = 0.05  # standard errors, along the parameters that have no kinks
_LEAST_SMOOTH_STEP = 1e-3
_CLEAR_OF_NOISE = 20.0  # a step's square over the noise
_PASSES = 5
_WHITE = 2.5  # the factor within which a pass must confirm the axes that it was given
_LEAST_EIGENVALUE = 0.02  # to which those of a pass are raised, to give the next its axes
_RESCALINGS = 8
_SAME_UNIT = 1.4  # a factor
_LEAST_DISPERSION = 1e-3  # less, after the first trial, means contributions that are copies of a total
_LIKE_ON_AVERAGE = 1.7  # factors between the outer product and the measured curvature that chance explains
_LIKE_EACH_WAY = 3.0
_TOUCHING = 1e-8  # of a parameter's size


class Curvature(NamedTuple):
    """`axes` has a row for each direction, one standard error long. The kinks were averaged over `width` of those."""

    axes: Array
    width: float

    def hessian(self, surface: Surface, across: Array, along: Array | None = None) -> Array:
        """Of minus the mean log-likelihood. `across` is a matrix like it, for the directions that could not move.

        `along` is the curvature in the axes' coordinates, if it is not to be the identity.
        """
        scale = surface.unit / surface.likelihood.observations
        inner = scale * (np.eye(len(self.axes)) if along is None else along)
        units = np.linalg.norm(self.axes, axis=0)
        units[units == 0] = 1.0
        dual = np.linalg.pinv(self.axes / units) / units[:, None]
        if len(self.axes) == surface.constraints.free.sum():
            return dual @ inner @ dual.T
        return across + dual @ (inner - self.axes @ across @ self.axes.T) @ dual.T


def allow_for(case: Case, surface: Surface, kinked: tuple[int, ...]) -> None:
    """Finish the climb, and give the covariance a curvature that does not depend on the nearest kink."""
    given = surface
    surface = _on_statistical_scale(given)
    if surface.unit > given.unit:  # longer reaches may meet more kinks
        kinked = tuple(sorted({*kinked, *roughness.measure(surface).parameters}))
    curvature = _averaged_curvature(surface, kinked, _width(case))
    if curvature:
        _finish_climb(case, surface, curvature.axes)
    if case.method in (Method.NONE, Method.OUTER_PRODUCT):
        case.find_covariance()
        case.report(Finding(Fact.KINKED, kinked))
    else:
        _replace_hessian(case, surface, curvature, kinked)
    if curvature and not case.fit.has(Fact.KINKS_CONFIRMED):
        specification.check(case, surface, curvature.axes)


def _finish_climb(case: Case, surface: Surface, axes: Array) -> None:
    fit = case.fit
    solution = fit.solution
    lower, upper = fit.constraints.lower, fit.constraints.upper
    gaps = np.minimum(solution.x - lower, upper - solution.x)[solution.at_bound.astype(bool)]
    if (np.abs(np.r_[gaps, solution.binding.values]) > _TOUCHING * surface.sizes.max()).any():
        return  # the failed step would have met constraints that the estimates do not
    is_maximum = subgradients.climb(surface, axes)
    if surface.gain > 0:
        solution.x = surface.best
        solution.value = fit.likelihood.value(surface.best)
        solution.gradient = np.where(fit.constraints.free, fit.likelihood.gradient(surface.best), np.nan)
    if is_maximum:
        solution.asymptote = None
        case.end(Stop.OPTIMAL, Code.CONVERGED)


def _replace_hessian(case: Case, surface: Surface, curvature: Curvature | None, kinked: tuple[int, ...]) -> None:
    outer = case.outer_product()
    hessian = None
    finding = Finding(Fact.KINKS_OUTER_PRODUCT, kinked)
    if curvature and outer is None:
        hessian = curvature.hessian(surface, np.zeros((len(surface.x), len(surface.x))))
        finding = Finding(Fact.KINKS, kinked, curvature.width)
    elif curvature and outer is not None:
        along = _from_scores(surface, curvature, outer, len(kinked)) if case.method is Method.HESSIAN else None
        hessian = curvature.hessian(surface, outer / surface.unit, along)
        finding = Finding(Fact.KINKS if along is None else Fact.KINKS_CONFIRMED, kinked, curvature.width)
    elif case.method is Method.HESSIAN:
        hessian = outer
    if hessian is not None:
        case.fit.likelihood.rescale(hessian)
        case.find_covariance(hessian)
    if hessian is None or case.fit.covariance.matrix is None:
        case.withhold_covariance("the likelihood has kinks, and no curvature could be measured")
        finding = Finding(Fact.KINKS_NO_COVARIANCE, kinked)
    case.report(finding)


def _from_scores(surface: Surface, curvature: Curvature, outer: Array, count: int) -> Array | None:
    """The curvature with the outer product along the last `count` axes; None unless the two agree there.

    The measured curvature rests on the few observations whose kinks are near, and the outer product on all of them.
    """
    kinked = curvature.axes[-count:]
    block = kinked @ np.nan_to_num(outer) @ kinked.T * surface.likelihood.observations / surface.unit
    values = np.linalg.eigvalsh(block)
    if not 1 / _LIKE_EACH_WAY < values[0] <= values[-1] < _LIKE_EACH_WAY:
        return None
    if abs(np.log(values).mean()) > math.log(_LIKE_ON_AVERAGE):
        return None
    along = np.eye(len(curvature.axes))
    along[-count:, -count:] = block
    return along


def _on_statistical_scale(surface: Surface) -> Surface:
    """The surface in the unit for which a reach is a true standard error, whatever the scale of the function.

    That unit is the variance of the scores over the curvature. It is 1 for a true likelihood, but a sum of absolute
    residuals has the residuals' scale. Within one kink the ratio comes out too small, so it is taken until it settles.
    """
    given = surface
    for trial in range(_RESCALINGS if len(surface.terms) > 1 else 0):
        ratios = []
        for reach in surface.reaches.values():
            ahead, behind = surface.changes(2 * reach), surface.changes(-2 * reach)
            if ahead is not None and behind is not None and (fall := -surface.total(ahead + behind)) > 0:
                ratios.append(surface.total((ahead - behind) ** 2) / 4 / fall)
        ratio = float(np.median(ratios)) if ratios else 1.0
        if 1 / _SAME_UNIT < ratio < _SAME_UNIT:
            return surface
        if not ratio > 0 or (trial and ratio < _LEAST_DISPERSION):
            break
        surface = Surface(surface.likelihood, surface.solution, surface.constraints, surface.unit * ratio)
    return given


def _width(case: Case) -> float:
    count = case.fit.likelihood.observations
    if count <= 1:
        return _USUAL_WIDTH
    return min((_SANDWICH_WIDTH if case.method is Method.SANDWICH else _WIDTH) * count ** (1 / 6), _WIDEST)


def _averaged_curvature(surface: Surface, kinked: tuple[int, ...], width: float) -> Curvature | None:
    """From second differences that are wide along the kinked parameters alone. None if they show no maximum.

    Each pass measures along the axes that the last one gave. The smooth parameters come first, and a triangular
    factor turns the axes, so that theirs never come to cross a kink.
    """
    order = sorted(surface.reaches, key=lambda n: n in kinked)
    axes = np.array([surface.reaches[n] for n in order])
    is_kinked = np.isin(order, kinked)
    smooth_step = max(_SMOOTH_STEP, math.sqrt(_CLEAR_OF_NOISE * surface.rounding))
    for number in range(_PASSES):
        steps = np.where(is_kinked, width, smooth_step)
        measured = _second_differences(surface, axes, steps, np.where(is_kinked, _NARROWEST, _LEAST_SMOOTH_STEP))
        if measured is None:
            return None
        matrix, steps = measured
        values, vectors = np.linalg.eigh(matrix)
        raised = (vectors * np.maximum(values, _LEAST_EIGENVALUE)) @ vectors.T
        axes = np.linalg.solve(np.linalg.cholesky(raised), axes)
        if number > 0 and values[0] > 1 / _WHITE and values[-1] < _WHITE:
            return Curvature(axes, float(steps[is_kinked].min()))
    return None


def _second_differences(surface: Surface, axes: Array, steps: Array, least: Array) -> tuple[Array, Array] | None:
    """The curvature in the axes' coordinates, and the steps, which are shortened to fit within the constraints."""
    steps = steps.copy()

    def pair(offset: Array) -> float:
        return surface.fall(offset) + surface.fall(-offset)

    matrix = np.zeros((len(axes), len(axes)))
    for i, axis in enumerate(axes):
        while math.isnan(found := pair(steps[i] * axis)):
            steps[i] *= _SHRINKAGE
            if steps[i] < least[i]:
                return None
        matrix[i, i] = found / steps[i] ** 2
    for i, j in combinations(range(len(axes)), 2):
        for share in (math.sqrt(0.5), 0.5):  # the second lies between points that are known to have values
            first = share * steps[i] * axes[i]
            second = share * steps[j] * axes[j]
            found = (pair(first + second) - pair(first - second)) / (4 * share**2 * steps[i] * steps[j])
            if math.isfinite(found):
                break
        else:
            return None
        matrix[i, j] = matrix[j, i] = found
    return matrix, steps
