"""A fit under audit, and the ways in which the checks may change it."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gausscompat.engine.likelihood.audit.findings import Fact, Finding
from gausscompat.engine.likelihood.audit.surface import Surface
from gausscompat.engine.likelihood.covariance import Covariance, Method, covariance
from gausscompat.engine.likelihood.model import Likelihood, Model
from gausscompat.engine.likelihood.record import Fit
from gausscompat.engine.solver.problem import Array, Code, Constraints, Failure, Settings
from gausscompat.engine.solver.solution import Solution, Stop
from gausscompat.engine.solver.sqp import minimize

FINISHED = (Code.CONVERGED, Code.SINGULAR_HESSIAN, Code.LINE_SEARCH_FAILED)
BROKEN_OFF = (Code.MAX_ITERATIONS, Code.FUNCTION_FAILED, Code.GRADIENT_FAILED, Code.HESSIAN_FAILED)

_WITH_ESTIMATES = (Code.CONVERGED, Code.FORCED_EXIT, Code.MAX_ITERATIONS, Code.MAX_TIME, Code.LINE_SEARCH_FAILED)
_REFIT_ITERATIONS = 300
_FUNCTION_UNIT = 1e-3  # of its magnitude: the change that stands for a standard error's, in a plain function
_LEAST_UNIT = 1e-10  # of the total's magnitude; a perfect fit has a sandwich of 0


def is_likelihood(likelihood: Likelihood, method: Method) -> bool:
    """A plain function has no scale on which a fall of one half means anything."""
    return method is not Method.NONE or likelihood.terms > 1 or likelihood.observations > 1


def plain_unit(likelihood: Likelihood, method: Method) -> float:
    return 1.0 if is_likelihood(likelihood, method) else _FUNCTION_UNIT * likelihood.magnitude


class Case:
    def __init__(self, fit: Fit, method: Method) -> None:
        self.fit = fit
        self.method = method
        self.is_likelihood = is_likelihood(fit.likelihood, method)
        self.may_refit = True
        self.failure: Failure | None = None  # why there is no covariance

    @property
    def can_be_examined(self) -> bool:
        """Not if the run never began, found no feasible point, or was stopped by the user or the clock."""
        solution = self.fit.solution
        if solution.stop is Stop.INFEASIBLE or not math.isfinite(solution.value) or self.fit.has(Fact.POLE_CROSSED):
            return False
        return solution.code in FINISHED or solution.code in BROKEN_OFF

    def surface(self) -> Surface:
        """On the scale of the covariance, so that a fall of one half is expected at one standard error."""
        fit = self.fit
        likelihood = fit.likelihood
        found = fit.covariance
        unit = plain_unit(likelihood, self.method)
        if self.method is Method.SANDWICH and found.matrix is not None and found.from_hessian is not None:
            varies = found.from_hessian.diagonal() > 0
            ratios = found.matrix.diagonal()[varies] / found.from_hessian.diagonal()[varies]
            if varies.any() and ratios.min() > _LEAST_UNIT * likelihood.magnitude * likelihood.observations:
                unit = float(np.median(ratios))
        return Surface(likelihood, fit.solution, fit.constraints, unit)

    def outer_product(self) -> Array | None:
        with suppress(Failure):
            return self.fit.likelihood.outer_product(self.fit.solution.x, precise=False)
        return None

    def report(self, finding: Finding) -> None:
        """It replaces any of the same kind from an earlier round."""
        findings = self.fit.findings
        same = (finding.fact, finding.parameters)
        findings[:] = [*(other for other in findings if (other.fact, other.parameters) != same), finding]

    def find_covariance(self, hessian: Array | None = None) -> None:
        fit = self.fit
        fit.covariance = Covariance()
        self.failure = None
        if fit.solution.code in _WITH_ESTIMATES and not fit.has(Fact.POLE_CROSSED):
            try:
                fit.covariance = covariance(fit.likelihood, fit.solution, fit.constraints.free, self.method, hessian)
            except Failure as failure:
                self.failure = failure

    def withhold_covariance(self, reason: str) -> None:
        self.fit.covariance = Covariance(information=self.fit.covariance.information)
        self.failure = Failure(Code.SINGULAR_HESSIAN, reason)

    def end(self, stop: Stop, code: Code, reason: str = "") -> None:
        solution = self.fit.solution
        solution.stop = stop
        solution.code = code
        solution.reason = reason

    def solve(
        self,
        start: Array,
        constraints: Constraints,
        iterations: float = _REFIT_ITERATIONS,
        radius: float | None = None,
        model: Model | None = None,
    ) -> tuple[Likelihood, Solution]:
        """Fit again, unwatched, and to the default tolerance if the fit's own was looser. `radius` limits each step."""
        given = self.fit.settings
        settings = replace(
            given,
            max_iterations=min(iterations, given.max_iterations),
            tolerance=min(given.tolerance, Settings.tolerance),
            function_tolerance=0.0,
            ask_step=None,
        )
        if radius is not None:
            settings.trust_radius = min(radius, given.trust_radius)
            settings.trust_grows = False
        likelihood = Likelihood(model or self.fit.likelihood.model)
        return likelihood, minimize(likelihood, start, constraints, settings)

    def adopt(self, likelihood: Likelihood, solution: Solution) -> None:
        """The audit then begins again, at the new solution."""
        fit = self.fit
        solution.iterations += fit.solution.iterations
        solution.minutes += fit.solution.minutes
        fit.likelihood = likelihood
        fit.solution = solution
