"""Separation: a direction in which some outcomes come to be predicted perfectly, and none is predicted worse.

Along such a direction no observation's score is negative (Albert and Anderson, 1984). At a true maximum the scores
add up to 0, so there is none. The scores propose a direction, and the contributions themselves must then bear it out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from gausscompat.engine.likelihood.audit.case import Case
from gausscompat.engine.likelihood.audit.findings import Fact, Finding
from gausscompat.engine.likelihood.audit.surface import Surface
from gausscompat.engine.likelihood.model import Likelihood
from gausscompat.engine.solver.problem import Array, Code, Failure, Mask
from gausscompat.engine.solver.solution import Stop

_NEARLY_CERTAIN = -0.02  # a contribution above this, and not above 0, is of an outcome that is all but certain
_CERTAIN = -1e-6
_ROUNDING = 1e-12  # by which the log of a probability may exceed 0
_RESOLVED = 1e-4  # of the longest score: a shorter one may be rounding alone
_MARGIN = 1e-6  # the least cosine, between a score and a direction, that is not 0
_HARM = 1e-4  # by which a contribution may fall along the way, as the direction is not exact
_FIRST_STEP = 1e-2
_DOUBLINGS = 40
_INVOLVED = 1e-4  # of the greatest move
_MOSTLY_EXPLAINED = 0.1  # of the log-likelihood at 0


class Separation(NamedTuple):
    direction: Array
    finding: Finding


def check(case: Case, surface: Surface) -> bool:
    """Whether the outcomes are separated. If so the fit has no optimum, whatever the solver made of it."""
    found = _find(surface, case.fit.start) if case.is_likelihood else None
    if found is None:
        return False
    reason = "the outcomes are separated, so there is no finite maximum"
    case.fit.solution.asymptote = found.direction
    case.report(found.finding)
    case.withhold_covariance(reason)
    case.end(Stop.ASYMPTOTE, Code.SINGULAR_HESSIAN, reason)
    return True


def _find(surface: Surface, start: Array) -> Separation | None:
    if len(surface.terms) == 1:
        return _from_total(surface)
    counted = np.full(len(surface.terms), True) if surface.weights is None else surface.weights > 0
    if not (counted & _is_nearly_certain(surface.terms)).any():
        return None
    scores = _scores(surface, start, counted)
    if scores is None:
        return None
    units = np.linalg.norm(scores, axis=0)
    units = np.divide(1.0, units, out=np.zeros(len(units)), where=units > 0)
    scaled = _separating(_unit_rows(scores * units), _unit_rows(_barriers(surface) * units))
    if scaled is None:
        return None
    scaled[np.abs(scaled) < _MARGIN * np.abs(scaled).max()] = 0.0
    direction = scaled * units
    predicted = _predicted(surface, direction / np.abs(scores @ direction).max(), counted)
    if not predicted.any():
        return None
    parameters = tuple(np.flatnonzero(np.abs(scaled) > _INVOLVED * np.abs(scaled).max()).tolist())
    if (predicted == counted).all():
        return Separation(direction, Finding(Fact.COMPLETE_SEPARATION, parameters))
    moved = np.abs(scores[: counted.sum()] @ direction)
    gaining = predicted[counted] & (moved > _MARGIN * moved.max())
    return Separation(direction, Finding(Fact.QUASI_SEPARATION, parameters, count=int(gaining.sum())))


def _is_nearly_certain(terms: Array) -> Mask:
    return (terms > _NEARLY_CERTAIN) & (terms <= _ROUNDING)


def _scores(surface: Surface, start: Array, counted: Mask) -> Array | None:
    """At the start and at the estimates, stacked. At the latter, those of the outcomes in question have vanished."""
    constraints = surface.constraints
    blocks = []
    for x in (start, surface.x):
        likelihood = Likelihood(surface.likelihood.model)
        try:
            likelihood.start(x, constraints.lower, constraints.upper)
            scores = likelihood.scores(x)[counted] * constraints.free
        except Failure:
            return None
        if x is surface.x:
            scores[_is_nearly_certain(surface.terms[counted])] = 0.0
        blocks.append(np.where(np.isfinite(scores).all(axis=1, keepdims=True), scores, 0.0))
    return np.vstack(blocks)


def _barriers(surface: Surface) -> Array:
    """A row for each constraint that binds, along which a direction must not be negative."""
    solution = surface.solution
    rows = solution.binding
    bounds = np.diag(np.sign(solution.multipliers.bounds @ [1.0, -1.0]))
    return np.vstack([rows.jacobian, -rows.jacobian[rows.equal], bounds])


def _unit_rows(rows: Array) -> Array:
    lengths = np.linalg.norm(rows, axis=1)
    kept = lengths > _RESOLVED * lengths.max(initial=0.0)
    return rows[kept] / lengths[kept, None]


def _separating(scores: Array, barriers: Array) -> Array | None:
    """A direction along which no score is negative, and as many as possible are positive.

    Projecting the sum of some scores on the cone of such directions gives one, if any of those scores can be
    positive. It leaves others at 0 that need not be, so they are projected in their turn.
    """
    normals = np.vstack([scores, barriers]).T
    direction = np.zeros(len(normals))
    level = np.full(len(scores), True)
    while level.any():
        target = scores[level].sum(axis=0)
        try:
            projected = target + normals @ scipy.optimize.nnls(normals, -target)[0]
        except RuntimeError:
            break
        length = np.linalg.norm(projected)
        if length < _MARGIN * level.sum():
            break
        gaining = level & (scores @ projected > _MARGIN * length)
        if not gaining.any():
            break
        direction += projected / length
        level &= ~gaining
    return direction if direction.any() else None


def _predicted(surface: Surface, direction: Array, counted: Mask) -> Mask:
    """The outcomes that become certain along the direction; none, if any contribution falls or rises past 0.

    A contribution that turns missing when it is all but 0 has a probability that has rounded to 1.
    """
    nothing = np.zeros(len(counted), bool)
    last = surface.terms
    for doubling in range(_DOUBLINGS):
        point = surface.x + _FIRST_STEP * 2.0**doubling * direction
        if not surface.is_inside(point):
            break
        terms = surface.terms_at(point)
        if not np.isfinite(terms[counted]).any() and not _is_nearly_certain(last[counted]).all():
            return counted & _is_nearly_certain(last) if doubling == 0 or _is_settled(last, surface) else nothing
        terms = np.where(~np.isfinite(terms) & _is_nearly_certain(last), 0.0, terms)
        if not (terms >= last - _HARM)[counted].all():
            return nothing
        is_moving = (np.abs(terms - last) > -_CERTAIN)[counted].any()
        last = terms
        if not is_moving and 2.0**doubling * _FIRST_STEP > 1:
            break
    else:
        return nothing
    return counted & _is_nearly_certain(last)


def _is_settled(last: Array, surface: Surface) -> bool:
    """Whether all the contributions that have risen so far are all but 0."""
    return bool(_is_nearly_certain(last[last > surface.terms + _HARM]).all())


def _from_total(surface: Surface) -> Separation | None:
    """Without contributions, only complete separation shows: the total nears 0 as all the parameters grow in step."""
    free = surface.constraints.free
    totals = []
    for multiple in (0.0, 0.5, 1.0, 2.0, 8.0):
        point = np.where(free, multiple * surface.x, surface.x)
        totals.append(surface.total(surface.terms_at(point)) if surface.is_inside(point) else -np.inf)
    at_zero, at_half, at_estimates, *beyond = totals
    if not (_MOSTLY_EXPLAINED * at_zero < at_estimates <= _ROUNDING and -np.inf < at_zero < at_half < at_estimates):
        return None
    if any(total < at_estimates - _HARM or total > _ROUNDING for total in beyond):
        return None
    parameters = tuple(np.flatnonzero(free & (surface.x != 0)).tolist())
    return Separation(surface.x * free, Finding(Fact.COMPLETE_SEPARATION, parameters))
