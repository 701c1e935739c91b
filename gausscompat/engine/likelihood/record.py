"""The facts of one fit."""

from __future__ import annotations

from dataclasses import dataclass, field

from gausscompat.engine.likelihood.audit.findings import Fact, Finding
from gausscompat.engine.likelihood.covariance import Covariance
from gausscompat.engine.likelihood.model import Likelihood
from gausscompat.engine.solver.problem import Array, Constraints, Settings
from gausscompat.engine.solver.solution import Solution


@dataclass
class Fit:
    """The solution's value, gradient and multipliers are those of minus the mean log-likelihood."""

    solution: Solution
    likelihood: Likelihood
    constraints: Constraints
    start: Array
    settings: Settings
    covariance: Covariance = field(default_factory=Covariance)
    findings: list[Finding] = field(default_factory=list)  # of the audit

    @property
    def mean_log_likelihood(self) -> float:
        return -self.solution.value

    @property
    def discredits_derivatives(self) -> bool:
        return any(finding.discredits_derivatives for finding in self.findings)

    def has(self, fact: Fact) -> bool:
        return any(finding.fact is fact for finding in self.findings)
