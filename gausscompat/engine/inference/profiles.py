"""Profile likelihoods: the best fit under the constraints with one parameter held at a value."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.likelihood.fit import assess, search
from gausscompat.engine.likelihood.model import Likelihood, Model
from gausscompat.engine.likelihood.record import Fit
from gausscompat.engine.parallel import Workers
from gausscompat.engine.solver.problem import Array, Code, Constraints, Settings
from gausscompat.engine.solver.solution import Solution, Stop

_HORIZON = 50.0  # in standard errors: how far off a boundary is looked for
_BETTER = 0.01  # the least gain in deviance that counts
_HALVINGS = 3  # how often a fit that fails is approached by a shorter step
# A fit along a profile starts near its solution. One that takes longer than this is where the constraints end, as at
# a disc's extreme point: one point is feasible, no multiplier exists, and a run could go on for ever.
_ITERATIONS = 100
_ITERATIONS_EACH = 5  # more, for each parameter
_QUADRATIC = Settings(tolerance=1e-8, max_iterations=200)
_LOOSE = 1e-7  # the stiffness of the other parameters, while one is pulled to its edge
_SAME_PLACE = 1e-7  # in standard errors
_UNHINDERED = 0.9  # of the horizon
_APART = 1e-3  # in standard errors: two points that give a trend
_SINGULAR = 1e-7  # an eigenvalue of the scaled information
_GUESSED_ERROR = 0.1  # of a parameter's size, if there is no curvature to go by
_LEAST_SIZE = 0.01


@dataclass
class Fitted:
    """A model and its estimates, from which further fits start."""

    model: Model
    x: Array
    constraints: Constraints
    settings: Settings

    @cached_property
    def terms(self) -> int:
        """How many contributions the likelihood has."""
        return len(self.model.contributions(self.x))

    @property
    def observations(self) -> float:
        return self.model.observations or self.terms

    def total(self, x: Array) -> float:
        """The log-likelihood; NaN where it cannot be evaluated."""
        values = self.model.contributions(x)
        weights = self.model.weights
        if weights is None:
            return float(values.sum())
        return float(weights[weights > 0] @ values[weights > 0]) if len(values) == len(weights) else math.nan

    def information(self) -> Array:
        """Minus the Hessian of the log-likelihood at the estimates."""
        likelihood = Likelihood(self.model)
        with np.errstate(all="ignore"):
            likelihood.start(self.x, self.constraints.lower, self.constraints.upper)
            return likelihood.hessian(self.x) * self.observations

    def solve(self) -> Solution:
        """Fit again, from the estimates. A failed line search is audited, since it may be at a maximum on kinks."""
        fit = self._search(replace(self.model))  # a copy, so that what one fit hears of noise leaves the next alone
        if fit.solution.stop in (Stop.NO_DESCENT, Stop.NO_HEADWAY):
            assess(fit, Method.NONE)
        return fit.solution

    def audited(self) -> Solution:
        """The first fit of a model that has not been audited. Later ones then allow for any noise."""
        return assess(self._search(self.model), Method.NONE).solution

    def _search(self, model: Model) -> Fit:
        return search(model, self.x, self.constraints, replace(self.settings, ask_step=None))


def quadratic(centre: Array, precision: Array, constraints: Constraints) -> Fitted:
    """The log-likelihood of a normal distribution's mean."""
    model = Model(
        lambda x: np.array([-(x - centre) @ precision @ (x - centre) / 2]),
        lambda x: (precision @ (centre - x))[None],
        lambda x: -precision,
    )
    return Fitted(model, centre, constraints, replace(_QUADRATIC))


class Point(NamedTuple):
    """A fit along a profile. `deviance` is twice the fall in the log-likelihood, and NaN if the fit failed."""

    x: Array
    deviance: float
    code: Code


class Profile:
    """The profile of one parameter. `spreads` are rough standard errors of them all."""

    def __init__(self, fitted: Fitted, index: int, spreads: Array) -> None:
        self.fitted = fitted
        self.index = index
        self.estimate = float(fitted.x[index])
        self.spreads = spreads
        self._top = fitted.total(fitted.x)
        self._points = {self.estimate: Point(fitted.x, 0.0, Code.CONVERGED)}

    def at(self, value: float, halvings: int = _HALVINGS) -> Point:
        if value not in self._points:
            near = self._nearest(value)
            point = self._fit(value, near[0] + self._trend(near) * (value - near[0][self.index]))
            if point.code is not Code.CONVERGED and len(near) > 1:
                point = self._fit(value, near[0])
            if point.code is not Code.CONVERGED and halvings:
                halfway = self.at((value + near[0][self.index]) / 2, halvings - 1)
                point = self._fit(value, halfway.x) if halfway.code is Code.CONVERGED else point
            self._points[value] = point
        return self._points[value]

    def root(self, value: float) -> float:
        """The profile t: the square root of the deviance, with the sign of the move from the estimate."""
        return math.copysign(np.sqrt(np.maximum(self.at(value).deviance, 0.0)), value - self.estimate)

    @property
    def beats_estimates(self) -> bool:
        """Whether some fit so far shows that the estimates are not the maximum."""
        return any(point.deviance < -_BETTER for point in self._points.values())

    @cached_property
    def edges(self) -> tuple[float, float]:
        """The least and the greatest values that the constraints allow the parameter."""
        c = self.fitted.constraints
        return self._edge(-1.0, float(c.lower[self.index])), self._edge(1.0, float(c.upper[self.index]))

    def _edge(self, side: float, bound: float) -> float:
        """Pull the parameter towards a far target, with the others held very loosely."""
        c = self.fitted.constraints
        spread = self.spreads[self.index]
        if bound == self.estimate or not (c.linear_equal or c.linear_above or c.nonlinear_equal or c.nonlinear_above):
            return bound
        target = self.fitted.x.copy()
        stiffness = _LOOSE / self.spreads**2
        target[self.index] += side * _HORIZON * spread
        stiffness[self.index] = spread**-2
        solution = replace(quadratic(target, np.diag(stiffness), c), x=self.fitted.x).solve()
        reached = float(solution.x[self.index])
        distance = side * (reached - self.estimate) / spread
        is_at_bound = abs(reached - bound) < _SAME_PLACE * spread
        if solution.code is not Code.CONVERGED or distance > _UNHINDERED * _HORIZON or is_at_bound:
            return bound
        return reached if distance > _SAME_PLACE else self.estimate

    def _nearest(self, value: float) -> list[Array]:
        solved = [known for known, point in self._points.items() if point.code is Code.CONVERGED]
        return [self._points[known].x for known in sorted(solved, key=lambda known: abs(known - value))[:2]]

    def _trend(self, near: list[Array]) -> Array:
        change = near[-1] - near[0]
        apart = abs(change[self.index]) > _APART * self.spreads[self.index]
        return change / change[self.index] if apart else np.zeros(len(change))

    def _fit(self, value: float, start: Array) -> Point:
        fitted = self.fitted
        lower, upper = fitted.constraints.lower.copy(), fitted.constraints.upper.copy()
        lower[self.index] = upper[self.index] = value
        held = replace(fitted.constraints, lower=lower, upper=upper)
        most = min(fitted.settings.max_iterations, _ITERATIONS + _ITERATIONS_EACH * len(start))
        settings = replace(fitted.settings, max_iterations=most)
        solution = replace(fitted, x=np.clip(start, lower, upper), constraints=held, settings=settings).solve()
        if solution.code is not Code.CONVERGED:
            return Point(np.full(len(start), np.nan), math.nan, solution.code)
        return Point(solution.x, 2 * (self._top + solution.value * fitted.observations), solution.code)


def rough_errors(fitted: Fitted, covariance: Array | None = None) -> Array:
    """Positive standard errors: those of the covariance, or else from the curvature with no constraint binding."""
    variances = np.zeros(len(fitted.x)) if covariance is None else covariance.diagonal()
    free = fitted.constraints.free
    if not (variances[free] > 0).all():
        information = fitted.information()[np.ix_(free, free)]
        found = np.zeros(len(fitted.x))
        with np.errstate(all="ignore"):
            units = np.abs(information.diagonal()) ** -0.5
            scaled = information * np.outer(units, units)
            is_definite = np.isfinite(scaled).all() and (np.linalg.eigvalsh(scaled) > _SINGULAR).all()
            found[free] = units**2 * (np.linalg.inv(scaled).diagonal() if is_definite else 1.0)
        variances = np.where(variances > 0, variances, found)
    usable = np.isfinite(variances) & (variances > 0)
    return np.sqrt(np.where(usable, variances, (_GUESSED_ERROR * np.maximum(np.abs(fitted.x), _LEAST_SIZE)) ** 2))


def ranges(fitted: Fitted, spreads: Array) -> Array:
    """A row for each parameter: the least and the greatest values that the constraints allow it."""
    positive = np.where(spreads > 0, spreads, 1.0)
    return np.array([Profile(fitted, index, positive).edges for index in range(len(fitted.x))])


class Trace(NamedTuple):
    """A parameter's profile: a row of `points` for each profile t in `roots`. Both are NaN where a fit failed."""

    parameter: int
    spread: float
    points: Array
    roots: Array
    beats_estimates: bool


def traces(
    fitted: Fitted, covariance: Array | None, grids: Mapping[int, Array], workers: Workers | None = None
) -> list[Trace]:
    """The profile of each parameter over its grid, which is cut where the constraints end."""
    task = partial(_trace, fitted, rough_errors(fitted, covariance))
    return list((workers or Workers(1)).map(task, list(grids.items())))


def _trace(fitted: Fitted, spreads: Array, item: tuple[int, Array]) -> Trace:
    index, grid = item
    profile = Profile(fitted, index, spreads)
    values = np.unique(np.clip(grid, *profile.edges)).tolist()
    for value in sorted(values, key=lambda value: abs(value - profile.estimate)):
        profile.at(value)
    points = np.array([profile.at(value).x for value in values])
    roots = np.array([profile.root(value) for value in values])
    return Trace(index, spreads[index], points, roots, profile.beats_estimates)
