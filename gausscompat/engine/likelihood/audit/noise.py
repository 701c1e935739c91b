"""What is done about noise: the differences take steps that are long enough for it, during the run or after it."""

from __future__ import annotations

import math

import numpy as np

from gausscompat.engine.likelihood.audit import roughness
from gausscompat.engine.likelihood.audit.case import FINISHED, Case, plain_unit
from gausscompat.engine.likelihood.audit.findings import Fact, Finding
from gausscompat.engine.likelihood.audit.surface import Surface
from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.likelihood.model import Likelihood, Noise
from gausscompat.engine.solver.constraints import Stacked
from gausscompat.engine.solver.problem import Array, Code, Constraints
from gausscompat.engine.solver.solution import Iteration, Monitor, Solution, Stop

_LOUD = 0.01  # noise in the log-likelihood that makes the results rough
_DEAFENING = 0.1  # and that leaves none
_MOST = 1e-3  # over the magnitude: the steps for more would be a fifth of the parameters' scales
_REPEATABLE = 1e-8  # relative: a recording of a procedure may round otherwise than the procedure
_SHORT_STEP = 0.5  # of the direction
_PATIENCE = 4  # short steps before the first look; it doubles with each look


class Listener:
    """A monitor that listens for noise when the line search keeps cutting its steps, and passes on to another.

    Noise makes differenced derivatives worthless, and the run would wander for hundreds of iterations.
    """

    def __init__(self, likelihood: Likelihood, constraints: Constraints, then: Monitor | None) -> None:
        self._likelihood = likelihood
        self._constraints = constraints
        self._then = then
        self._short_steps = 0
        self._patience = _PATIENCE

    def __call__(self, state: Iteration) -> Array | None:
        restart = self._then(state) if self._then else None
        if state.step < _SHORT_STEP:
            self._short_steps += 1
        if restart is not None or self._short_steps < self._patience or not self._likelihood.is_differenced:
            return restart
        self._patience *= 2
        return state.x if self._has_heard(state) else None

    def _has_heard(self, state: Iteration) -> bool:
        likelihood = self._likelihood
        unit = plain_unit(likelihood, Method.NONE)
        surface = Surface(likelihood, _unfinished(state, self._constraints), self._constraints, unit)
        if not roughness.may_be_rough(surface):
            return False
        noise = _described(surface, roughness.noise(surface))
        if not 0 < noise.level <= _MOST:
            return False
        likelihood.allow_for(noise._replace(is_provisional=True))
        return True


def forget_provisional(case: Case) -> bool:
    """Whether a run that has finished allowed for noise that it met on its way. The model is then without it again."""
    model = case.fit.likelihood.model
    if model.noise is None or not model.noise.is_provisional or case.fit.solution.code not in FINISHED:
        return False
    model.noise = None
    return True


def refit_as_measured(case: Case) -> None:
    """Finish the fit with the noise that there is at the estimates, which may be none."""
    fit = case.fit
    plain = Likelihood(fit.likelihood.model)
    plain.start(fit.solution.x, fit.constraints.lower, fit.constraints.upper)
    plain.rescale(np.diag(plain.magnitude / fit.likelihood.scales**2))
    surface = Surface(plain, fit.solution, fit.constraints, plain_unit(plain, case.method))
    noise = _described(surface, roughness.measure(surface).noise)
    if 0 < noise.level <= _MOST:
        plain.allow_for(noise)
    case.adopt(*case.solve(fit.solution.x, fit.constraints))


def allow_for(case: Case, surface: Surface, found: roughness.Roughness) -> None:
    """Fit again with longer steps, unless the noise is as great as what the data have to say."""
    fit = case.fit
    noise = _described(surface, found.noise)
    if found.has_tread or found.noise > _DEAFENING or noise.level > _MOST:
        _give_up(case, surface, found)
        return
    if case.may_refit:
        fit.likelihood.allow_for(noise)
        likelihood, solution = case.solve(fit.solution.x, fit.constraints)
        if solution.code in FINISHED or solution.code is Code.MAX_ITERATIONS:
            case.adopt(likelihood, solution)
            return
    case.report(Finding(Fact.LOUD_NOISE, size=found.noise * surface.unit))


def is_random(surface: Surface) -> bool:
    """Whether a second call at the estimates gives another value."""
    again = surface.likelihood.model.evaluate(surface.x)
    if again.shape != surface.terms.shape:
        return False
    return bool(np.nansum(np.abs(again - surface.terms)) > _REPEATABLE * np.abs(surface.terms).sum())


def _give_up(case: Case, surface: Surface, found: roughness.Roughness) -> None:
    reason = "the likelihood is not continuous"
    if is_random(surface):
        reason = "the function is random"
        case.report(Finding(Fact.RANDOM, size=found.noise * surface.unit))
        if case.fit.solution.stop is Stop.UNBOUNDED:  # the solver took it for a singular point
            case.end(Stop.NO_DESCENT, Code.LINE_SEARCH_FAILED, reason)
    else:
        parameters = found.parameters or tuple(surface.coordinates)
        case.report(Finding(Fact.JUMPS, parameters, 2 * found.noise * surface.unit))
    case.withhold_covariance(reason)


def report(case: Case) -> None:
    """Tell of the noise that has been allowed for, unless worse has been told."""
    likelihood = case.fit.likelihood
    noise = likelihood.model.noise
    if noise is None or any(case.fit.has(fact) for fact in (Fact.JUMPS, Fact.RANDOM, Fact.LOUD_NOISE)):
        return
    size = noise.level * likelihood.magnitude * likelihood.observations
    is_loud = case.is_likelihood and size > _LOUD
    case.report(Finding(Fact.LOUD_NOISE if is_loud else Fact.NOISE, size=size))


def _described(surface: Surface, noise: float) -> Noise:
    likelihood = surface.likelihood
    magnitude = likelihood.magnitude * likelihood.observations / surface.unit
    scales = likelihood.scales.copy()
    for n, reach in surface.reaches.items():
        scales[n] = reach[n] * math.sqrt(magnitude)
    return Noise(noise / magnitude, scales)


def _unfinished(state: Iteration, constraints: Constraints) -> Solution:
    """An iterate as a solution at which only the equalities bind, and the bounds that it is on."""
    stacked = Stacked(constraints, state.x)
    rows = stacked.linearize(state.x)
    return Solution(
        start=state.x,
        x=state.x,
        value=state.value,
        gradient=state.gradient,
        stop=Stop.MAX_ITERATIONS,
        code=Code.MAX_ITERATIONS,
        reason="",
        iterations=state.number,
        minutes=0.0,
        multipliers=stacked.split(np.zeros(len(rows.values)), np.zeros(len(state.x))),
        binding=rows.rows(rows.equal),
        at_bound=(state.x == constraints.lower) | (state.x == constraints.upper),
    )
