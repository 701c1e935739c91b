"""The facts of one run, from which each library derives its return code, its results and its report."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gausscompat.engine.likelihood.covariance import Method, of_constraints
from gausscompat.engine.likelihood.record import Fit
from gausscompat.engine.likelihood.supplied import Mismatch
from gausscompat.engine.solver.problem import Code, Convergence, Failure
from gausscompat.engine.solver.solution import Stop
from gausscompat.estimation.problem import Problem
from gausscompat.estimation.request import Request
from gausscompat.estimation.settings import CheckStyle
from gausscompat.runtime.values import MISSING, Array, Value, to_value

METHOD_WORDS = {
    Method.NONE: "NOCOV",
    Method.HESSIAN: "INFO",
    Method.OUTER_PRODUCT: "XPROD",
    Method.SANDWICH: "HETCON",
}


@dataclass(frozen=True)
class Estimates:
    """What a fit or a resampling hands to the program, on CML's scales.

    `value` is the mean log-likelihood, or the function that was minimised. `gradient` is of that function, or of
    minus the mean log-likelihood. What could not be had is None, or NaN.
    """

    x: Array
    code: Code
    value: float = MISSING
    gradient: Array | None = None
    covariance: Array | None = None
    covariance_kind: str = ""  # a word of METHOD_WORDS, BOOT or BAYES
    observations: float = MISSING
    iterations: float = MISSING
    minutes: float = MISSING
    dataset: str = ""

    def returns(self) -> tuple[Value, Value, Value, Value, Value]:
        """As CML returns them."""
        return self.x, self.value, or_missing(self.gradient), or_missing(self.covariance), self.code.value


@dataclass
class Outcome:
    """A run ends in one of three ways: it is refused, its supplied derivatives fail their check, or it has a fit."""

    request: Request
    problem: Problem | None = None
    refusal: Failure | None = None
    mismatch: Mismatch | None = None
    fit: Fit | None = None
    hessian: Array | None = None  # of what the engine minimises, with zeros for the fixed parameters

    @property
    def code(self) -> Code:
        """By CML's numbers."""
        settings = self.request.settings
        if self.refusal:
            return self.refusal.code
        if self.fit is None:
            return Code.GRADIENT_ERROR if settings.check_style is CheckStyle.ALWAYS else Code.BAD_START
        if self._has_levelled_off and settings.solver.convergence is Convergence.RELATIVE_GRADIENT:
            return Code.CONVERGED
        return self.fit.solution.code

    @property
    def _has_levelled_off(self) -> bool:
        """Whether a minimiser's function has an asymptote. A likelihood's then has no covariance, which is a code."""
        if self.fit is None or self.request.is_likelihood:
            return False
        return self.fit.solution.stop is Stop.ASYMPTOTE

    @property
    def reason(self) -> str:
        """Why the code is not 0, where its message alone would not say."""
        if self.refusal:
            return self.refusal.reason
        if self.mismatch:
            return f"the analytical and numerical {self.mismatch.what} differ"
        return self.fit.solution.reason if self.fit and self.code is not Code.CONVERGED else ""

    @property
    def estimates(self) -> Estimates:
        request = self.request
        sign = -request.direction.value  # from the engine's objective to the program's
        observations = self.problem.observations if self.problem else MISSING
        if self.problem is None or self.fit is None:
            return Estimates(
                request.start,
                self.code,
                value=sign * self.mismatch.value if self.mismatch else MISSING,
                gradient=self.mismatch.gradient if self.mismatch else None,
                observations=observations,
                dataset=request.dataset,
            )
        solution = self.fit.solution
        has_begun = solution.code is not Code.BAD_START
        return Estimates(
            solution.x,
            self.code,
            value=sign * solution.value,
            gradient=solution.gradient,
            covariance=self.fit.covariance.matrix,
            covariance_kind=METHOD_WORDS[self.problem.method] if has_begun else "",
            observations=observations,
            iterations=solution.iterations if has_begun else MISSING,
            minutes=solution.minutes if has_begun else MISSING,
            dataset=request.dataset,
        )

    @property
    def multipliers(self) -> dict[str, Array | None]:
        """Those of each kind of constraint, and the covariances of the constraints that bind, by CML's names."""
        if self.fit is None:
            return {}
        found = self.fit.solution.multipliers
        equalities, inequalities, bounds = of_constraints(self.fit.covariance, self.fit.solution)
        return {
            "lineq": found.linear_equal,
            "nlineq": found.nonlinear_equal,
            "linineq": found.linear_above,
            "nlinineq": found.nonlinear_above,
            "bounds": found.bounds if found.bounds.any() else None,
            "eqcov": equalities,
            "ineqcov": inequalities,
            "boundcov": bounds,
        }


def or_missing(matrix: Array | None) -> Value:
    return MISSING if matrix is None or not matrix.size else to_value(matrix)


def with_missing(found: Array) -> Array:
    """GAUSS's own missing value in place of each of the engine's NaNs."""
    return np.where(np.isnan(found), MISSING, found)
