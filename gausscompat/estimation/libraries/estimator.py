"""What CML and MAXLIK have in common: a likelihood's arguments, and globals that say how to fit it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace

from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.solver.solution import Monitor
from gausscompat.estimation import run as fitting
from gausscompat.estimation.libraries.controls import Controls
from gausscompat.estimation.run import Outcome, Problem
from gausscompat.runtime.registry import Function
from gausscompat.runtime.values import Array, Value
from gausscompat.runtime.workspace import Workspace


class Estimator(ABC):
    """One call of a library, under its globals as they then stand."""

    controls: Controls

    @abstractmethod
    def __init__(self, ws: Workspace) -> None: ...

    @abstractmethod
    def banner(self) -> str:
        """The name and version at the head of a report."""

    @abstractmethod
    def problem(self, dataset: Value, variables: Value, likelihood: Function, start: Array) -> Problem:
        """Raises Failure where the library would return a code."""

    @abstractmethod
    def monitor(self, problem: Problem, watched: bool) -> Monitor | None:
        """A run that is `watched` has a log and run-time keys."""

    def fit(
        self,
        dataset: Value,
        variables: Value,
        likelihood: Function,
        start: Array,
        watched: bool,
        covariance: bool = True,
    ) -> Outcome:
        def read() -> Problem:
            problem = self.problem(dataset, variables, likelihood, start.ravel())
            return problem if covariance else replace(problem, method=Method.NONE)

        return fitting.run(self.controls, dataset, start, read, lambda _, problem: self.monitor(problem, watched))
