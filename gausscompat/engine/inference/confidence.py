"""Confidence limits, as a row (lower, upper) for each parameter. One that cannot be found is NaN.

Near a boundary a test statistic is not chi-squared, because the estimate cannot cross the boundary. The
inversions use the distribution that it has for a normal estimate which is confined to the parameter's range.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from gausscompat.engine.inference.profiles import Fitted, Profile, quadratic, rough_errors
from gausscompat.engine.likelihood.covariance import restricted_inverse
from gausscompat.engine.parallel import Workers
from gausscompat.engine.solver.constraints import Linearization, Stacked
from gausscompat.engine.solver.problem import Array, Code, Constraints, Linear, Mask, Nonlinear
from gausscompat.errors import Fault, GaussError

# Of a profile t and the distances to the boundaries behind and ahead: positive if the test rejects.
_Excess = Callable[[float, float, float], float]

_NEAR = 8.0  # in standard errors: a boundary farther than this from the estimate is ignored
_TOLERANCE = 1e-6  # in standard errors
_UNLIMITED = 1e8  # in standard errors: a limit beyond this is infinite
_TAIL = 0.2  # of the draws: they reach a boundary if the gap to it is no wider than this tail
_ON_CONSTRAINT = 1e-7  # relative to the size of its terms
_ON_BOUND = 1e-10  # relative to the parameter's size
# Eigenvalues of scaled matrices.
_SINGULAR_HELD = 1e-10
_SINGULAR_RELEASED = 1e-7
_NEGATIVE = -1e-6
_NO_VARIANCE = 1e-11
_ORTHOGONAL = 1e-6  # a cosine
_TANGENT = 0.5  # of the terms of a slope. Differences across a kink give only a rough normal.
_LEAST_CURVATURE = 1e-12
_AT_EDGE = 1e-3  # in standard errors: where the constraints end they may be degenerate, so a fit there may fail
# The search aims a little past where the test should begin to reject, by a factor within these.
_OVERSHOOT = 1.02
_LEAST_GROWTH = 1.05
_MOST_GROWTH = 4


def t_limits(x: Array, covariance: Array, degrees: float, alpha: float) -> Array:
    """The estimates, less and plus a quantile of Student's t times their standard errors."""
    variances = covariance.diagonal()
    half = -scipy.special.stdtrit(degrees, alpha / 2) * np.sqrt(np.where(variances >= 0, variances, np.nan))
    return np.column_stack([x - half, x + half])


def percentile_limits(draws: Array, alpha: float) -> Array:
    """The values that are alpha/2 of the rows from each end of each sorted column, interpolated."""
    places = np.arange(1, len(draws) + 1)
    place = len(draws) * alpha / 2
    return np.array([np.interp([place, len(draws) + 1 - place], places, column) for column in np.sort(draws.T)])


def posterior_limits(draws: Array, edges: Array, alpha: float) -> Array:
    """As percentiles, unless the posterior lies against an end of the parameter's range, given in `edges`.

    It has no mass on the boundary itself, so limits with equal tails would never cover a true value there. If the
    draws reach the boundary, and the limits that start from it are the shorter, they leave all of alpha on the other
    side. That is the region of highest density.
    """
    limits = percentile_limits(draws, alpha)
    one_sided = percentile_limits(draws, min(2 * alpha, 1.0))
    extremes = np.column_stack([draws.min(axis=0), draws.max(axis=0)])
    tails = np.quantile(draws, [_TAIL, 1 - _TAIL], axis=0).T
    reached = np.abs(extremes - edges) <= np.abs(tails - extremes)
    for n, (lower, upper) in enumerate(edges):
        candidates = [limits[n]]
        if reached[n, 0]:
            candidates.append(np.array([lower, one_sided[n, 1]]))
        if reached[n, 1]:
            candidates.append(np.array([one_sided[n, 0], upper]))
        limits[n] = min(candidates, key=np.ptp)
    return limits


def wald_limits(
    x: Array,
    covariance: Array,
    constraints: Constraints,
    degrees: float,
    alpha: float,
    chosen: Sequence[int] | None = None,
) -> Array:
    """By inverting the Wald statistic under the constraints. Nothing moves in a direction that has no variance.

    So a parameter that has none because it is at a bound has no limit on its other side; see `released`.
    """
    varies = covariance.diagonal() > 0
    spreads = np.sqrt(np.where(varies, covariance.diagonal(), 1.0))
    fitted = _wald_model(x, covariance, constraints, varies, spreads)
    one_sided, two_sided = -scipy.special.stdtrit(degrees, [alpha, alpha / 2])
    excess = partial(_wald_excess, max(one_sided, 0.0), two_sided)

    def interval(index: int) -> Sequence[float]:
        if varies[index]:
            return _interval(fitted, spreads, excess, index)
        stopped = np.equal(Profile(replace(fitted, constraints=constraints), index, spreads).edges, x[index])
        return np.where(stopped | ~stopped.any(), x[index], np.nan).tolist()

    return np.array([interval(index) for index in (range(len(x)) if chosen is None else chosen)])


def released(x: Array, information: Array, constraints: Constraints) -> tuple[Array, Array] | None:
    """The inverse of the information with the inequalities that bind at x held, and with them let go.

    None if none binds, or if there is no such inverse.
    """
    rows = Stacked(constraints, x).linearize(x)
    free = constraints.free
    size = np.maximum(np.abs(x), 1.0)
    binding = rows.equal | (np.abs(rows.values) <= _ON_CONSTRAINT * np.abs(rows.jacobian) @ size)
    moving = free & (np.minimum(x - constraints.lower, constraints.upper - x) > _ON_BOUND * size)
    if (binding == rows.equal).all() and (moving == free).all():
        return None
    curvature = np.abs(information.diagonal())
    units = np.where(curvature > 0, curvature, 1.0) ** -0.5
    held = restricted_inverse(information, rows.jacobian[binding], moving, units, _SINGULAR_HELD)
    loose = restricted_inverse(information, rows.jacobian[rows.equal], free, units, _SINGULAR_RELEASED)
    return None if held is None or loose is None else (held, loose)


def likelihood_limits(
    fitted: Fitted, alpha: float, chosen: Sequence[int] | None = None, workers: Workers | None = None
) -> Array:
    """By inverting the likelihood ratio under the constraints. They are NaN if a better maximum turns up."""
    task = partial(_interval, fitted, rough_errors(fitted), partial(_ratio_excess, alpha))
    return np.array(list((workers or Workers(1)).map(task, range(len(fitted.x)) if chosen is None else chosen)))


def _wald_model(x: Array, covariance: Array, constraints: Constraints, varies: Mask, spreads: Array) -> Fitted:
    """The model whose deviance is the Wald statistic."""
    c = replace(constraints, lower=np.where(varies, constraints.lower, x), upper=np.where(varies, constraints.upper, x))
    scales = np.outer(spreads, spreads)
    values, vectors = np.linalg.eigh(np.where(np.outer(varies, varies), covariance / scales, np.eye(len(x))))
    if values.min() < _NEGATIVE:
        raise GaussError(Fault.NOT_POSITIVE_DEFINITE, "the covariance has a negative eigenvalue")
    flat = values < _NO_VARIANCE
    precision = (vectors / np.where(flat, 1.0, values)) @ vectors.T / scales
    rows = Stacked(c, x).linearize(x)
    normals = (rows.jacobian * c.free)[rows.equal]
    if flat.any() and not rows.linear[rows.equal].all():
        # A covariance that is tangent to curved equalities measures a point by its projection on that tangent.
        across = np.linalg.pinv(normals) @ normals
        along = np.eye(len(x)) - across
        precision = along @ precision @ along + across / covariance.diagonal().max()
    held = _unexplained(vectors[:, flat], normals * spreads).T / spreads
    if len(held):
        given = c.linear_equal or Linear(np.zeros((0, len(x))), np.zeros(0))
        c.linear_equal = Linear(np.vstack([given.matrix, held]), np.r_[given.constant, held @ x])
        c.nonlinear_above = _not_held(c, rows, x, vectors[:, ~flat] * spreads[:, None])
    return quadratic(x, precision, c)


def _not_held(constraints: Constraints, rows: Linearization, x: Array, varying: Array) -> Nonlinear | None:
    """The nonlinear inequalities, less those that bind at x and whose boundary the `varying` directions follow.

    The covariance's own tangent plane stands for these. Together, a plane and a convex set that it touches would
    leave the one point x, and limits of no width.
    """
    inequalities = constraints.nonlinear_above
    if inequalities is None:
        return None
    curved = rows.rows(~rows.equal & ~rows.linear)
    is_held = np.abs(curved.values) <= _ON_CONSTRAINT * np.abs(curved.jacobian) @ np.maximum(np.abs(x), 1.0)
    slopes = np.linalg.norm(curved.jacobian @ varying, axis=1)
    is_held &= slopes <= _TANGENT * np.linalg.norm(np.abs(curved.jacobian) @ np.abs(varying), axis=1)
    if not is_held.any():
        return inequalities
    return None if is_held.all() else Nonlinear(lambda b: inequalities.function(b)[~is_held])


def _unexplained(directions: Array, normals: Array) -> Array:
    """A basis for the part of the columns' span that is at right angles to the rows of `normals`."""
    normals = normals[normals.any(axis=1)]
    if not normals.size or not directions.size:
        return directions
    _, overlaps, turn = np.linalg.svd(normals / np.linalg.norm(normals, axis=1, keepdims=True) @ directions)
    return directions @ turn[(overlaps > _ORTHOGONAL).sum() :].T


def _wald_excess(one_sided: float, two_sided: float, root: float, behind: float, ahead: float) -> float:
    """The estimate can be as far off on the other side only if the boundary ahead leaves it room."""
    return root - min(max(ahead, one_sided), two_sided)


def _ratio_excess(alpha: float, root: float, behind: float, ahead: float) -> float:
    """An estimate stopped by a boundary at distance d has the deviance 2*z*d - d^2, and not z^2."""

    def score(distance: float) -> float:
        if root <= distance:
            return root
        return (root**2 + distance**2) / (2 * distance) if distance > 0 else math.inf

    scores = [score(behind), score(ahead)]
    chance = max(scipy.special.ndtr(-np.array(scores)).sum(), np.finfo(float).tiny)
    return float(scipy.special.ndtri(alpha / 2) - scipy.special.ndtri(chance / 2))


def _interval(fitted: Fitted, spreads: Array, excess: _Excess, index: int) -> tuple[float, float]:
    profile = Profile(fitted, index, spreads)
    with np.errstate(all="ignore"):
        lower, upper = _limit(profile, -1, excess), _limit(profile, 1, excess)
    return (math.nan, math.nan) if profile.beats_estimates else (lower, upper)


def _limit(profile: Profile, side: int, excess: _Excess) -> float:
    """Step outwards until the test rejects, and then find where it begins to."""
    estimate = profile.estimate
    spread = profile.spreads[profile.index]
    edge = profile.edges[1] if side > 0 else profile.edges[0]
    if edge == estimate:
        return estimate
    room = abs(edge - estimate) / spread

    def place(distance: float) -> float:
        return edge if distance >= room else estimate + side * distance * spread

    def test(distance: float) -> float:
        root = abs(profile.root(place(distance))) if distance else 0.0
        return excess(root, *_distances(profile, place(distance), side)) if root > 0 else root + at_estimate

    at_estimate = excess(0.0, math.inf, math.inf)
    inside = 0.0
    failed = math.inf
    distance = min(-at_estimate, room)
    while not (found := test(distance)) > 0:
        if math.isnan(found):
            failed = distance
        elif distance >= min(room, _UNLIMITED):
            return edge
        elif found > -_TOLERANCE:
            return place(distance)
        else:
            inside = distance
        if failed < math.inf and room - inside < _AT_EDGE:
            return edge
        if failed - inside < _TOLERANCE * max(inside, 1.0):  # the likelihood ends here, or else a fit has failed
            return place(inside) if profile.at(place(failed)).code is Code.BAD_START else math.nan
        growth = math.inf
        if inside == distance:
            growth = _OVERSHOOT * at_estimate / min(at_estimate - found, at_estimate / _MOST_GROWTH)
        distance = min(max(growth, _LEAST_GROWTH) * distance, (inside + failed) / 2, room)
    try:
        return place(scipy.optimize.brentq(test, inside, distance, xtol=_TOLERANCE * min(distance, 1.0)))
    except (ValueError, RuntimeError):  # a fit failed between the two
        return math.nan


def _distances(profile: Profile, value: float, side: int) -> tuple[float, float]:
    """From a value to the boundaries behind it and ahead of it, on the scale of the profile t."""
    estimate = profile.estimate
    spread = profile.spreads[profile.index]
    behind, ahead = profile.edges[::side]
    if behind == estimate:  # the profile starts with a slope, so its curvature alone gives the scale
        curved = 2 * profile.at(value).deviance - 4 * profile.at((value + estimate) / 2).deviance
        length = float(np.sqrt(np.maximum(curved, _LEAST_CURVATURE)))
        return length, length * (ahead - value) / (value - estimate)

    def to(edge: float) -> float:
        is_near = abs(edge - estimate) < _NEAR * spread
        gap = abs(profile.root(edge) - profile.root(value)) if is_near else math.inf
        return math.inf if math.isnan(gap) else gap

    return to(behind), to(ahead)
