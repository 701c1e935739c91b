"""Short moves onto the constraints, for points that a straight step has taken off them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gausscompat.engine.solver import tuning
from gausscompat.engine.solver.constraints import Linearization
from gausscompat.engine.solver.iterate import NonlinearProgram
from gausscompat.engine.solver.problem import Array, Failure
from gausscompat.engine.solver.qp import Step, row_sizes, solve_consistent


class Trial(NamedTuple):
    """A point at which the objective may be called, and the constraints' values there."""

    x: Array
    values: Array


def admitted(nlp: NonlinearProgram, x: Array, near: Linearization) -> Trial | None:
    """The point, pulled inside the nonlinear inequalities if those are enforced; None if it is too far outside.

    A straight step along a curved boundary leaves it at once, so rejecting outside points would leave no step at all.
    Instead the search follows an arc, as in feasible SQP (Panier and Tits, 1993). The pulls are Broyden's method from
    the Jacobian of a point `near` by. Each aims a little inside, so that one or two usually do.
    """
    values = nlp.stacked.values(x)
    guarded = nlp.stacked.nonlinear_above
    if not nlp.stays_inside or (values[guarded] >= 0).all():
        return Trial(x, values)
    sizes = nlp.sizes(x)
    norms = row_sizes(near, sizes)
    metric = np.diag(sizes**-2)
    last_distance = np.inf
    model = near._replace(values=values)
    for _ in range(tuning.MOST_PULLS):
        distances = np.where(guarded, np.maximum(-values, 0.0), 0.0) / norms
        if not np.isfinite(values).all():
            return None
        if not distances.max() < tuning.PULL_CONTRACTION * last_distance:
            break
        last_distance = distances.max()
        margins = np.where(distances > 0, tuning.PULL_OVERSHOOT * distances + tuning.LEAST_PULL, 0.0) * norms
        targets = model._replace(values=np.where(near.equal, 0.0, values - margins))
        pull = solve_consistent(metric, np.zeros(len(sizes)), targets, *nlp.room(x), sizes)
        if pull is None:
            break
        x = nlp.along(x, pull.direction)
        values = nlp.stacked.values(x)
        if (values[guarded] >= 0).all():
            return Trial(x, values)
        model = _broyden_update(model, values, pull.direction, sizes)
    # Some feasible sets have no inside, as when two inequalities make an equality.
    is_within_tolerance = near._replace(values=values).rows(guarded).is_satisfied(x[nlp.free])
    return Trial(x, values) if is_within_tolerance else None


def projected(nlp: NonlinearProgram, x: Array, near: Linearization, held: Step) -> Trial | None:
    """A feasible point near x on which the active set of `held` stays active; None if none is found.

    It is Broyden's method on the constraints alone, from the Jacobian of a point `near` by.
    """
    stacked = nlp.stacked
    if not len(stacked.equal):
        return Trial(x, np.zeros(0))
    sizes = nlp.sizes(x)
    metric = np.diag(sizes**-2)
    weights = 1 / row_sizes(near, sizes)
    model = near._replace(values=stacked.values(x), equal=held.active(near))
    last_distance = np.inf
    try:
        for _ in range(tuning.PROJECTION_ITERATIONS):
            if not np.isfinite(model.values).all():
                break
            if model.is_satisfied(x[nlp.free], tuning.PROJECTION_ACCURACY):
                return admitted(nlp, x, model._replace(equal=near.equal))
            distance = float(weights @ model.violations(model.values))
            if distance > tuning.PROJECTION_CONTRACTION * last_distance:
                model = model._replace(jacobian=stacked.linearize(x).jacobian[:, nlp.free])
            last_distance = distance
            below, above = np.where(held.bound_multipliers != 0, 0.0, nlp.room(x))
            step = solve_consistent(metric, np.zeros(len(sizes)), model, below, above, sizes)
            if step is None:
                break
            x = nlp.along(x, step.direction)
            model = _broyden_update(model, stacked.values(x), step.direction, sizes)
    except Failure:
        pass
    return None


def _broyden_update(model: Linearization, values: Array, step: Array, sizes: Array) -> Linearization:
    covector = step / sizes**2
    surprise = np.where(model.linear, 0.0, values - model.after(step))
    jacobian = model.jacobian + np.outer(surprise, covector / (covector @ step + tuning.TINY))
    return model._replace(values=values, jacobian=jacobian)
