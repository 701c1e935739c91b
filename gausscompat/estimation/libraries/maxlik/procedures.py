"""MAXLIK's procedures, but for those that `estimation.libraries.inference` gives to CML too."""

from __future__ import annotations

from gausscompat.estimation.libraries.cml.setup import read_problem
from gausscompat.estimation.libraries.dialects import Translated
from gausscompat.estimation.libraries.estimator import Estimator
from gausscompat.estimation.libraries.maxlik.globals import MAXLIK, VERSION_3, VERSION_5
from gausscompat.estimation.libraries.maxlik.report import banner, print_report, version
from gausscompat.estimation.plateau import GradientTest
from gausscompat.estimation.progress import Progress
from gausscompat.estimation.run import Problem
from gausscompat.functions.environment.globals import gausset
from gausscompat.runtime.registry import Function, Real, builtin
from gausscompat.runtime.values import Array, Value
from gausscompat.runtime.workspace import Workspace


class Maxlik(Estimator):
    controls: Translated

    def __init__(self, ws: Workspace) -> None:
        self.controls = Translated(ws, VERSION_5, VERSION_3).read_words()

    def banner(self) -> str:
        return banner(self.controls)

    def problem(self, dataset: Value, variables: Value, likelihood: Function, start: Array) -> Problem:
        self.controls.check_spelling()
        problem = read_problem(self.controls, dataset, variables, likelihood, start)
        self.controls.complete(problem.settings, len(start))
        return problem

    def monitor(self, problem: Problem, watched: bool) -> GradientTest:
        controls = self.controls
        if version(controls) == 5 and controls.ws.console.copying and controls.number("__output") == 1:
            controls.override("__output", 0.0)  # the output files that it has left hold no log
        return GradientTest(controls, Progress(controls, problem) if watched else None)


@builtin("MAXSet")
def maxset(ws: Workspace) -> None:
    """Reset MAXLIK's globals, and the shared ones, to their defaults."""
    MAXLIK.reset(ws)
    gausset(ws)


@builtin("MAXLIK")
def maxlik(
    ws: Workspace, dataset: Value, variables: Value, likelihood: Function, start: Real
) -> tuple[Value, Value, Value, Value, Value]:
    """Maximise a likelihood: the estimates, mean log-likelihood, gradient, covariance and code."""
    return Maxlik(ws).fit(dataset, variables, likelihood, start, watched=True).returns


@builtin("FASTMAX")
def fastmax(
    ws: Workspace, dataset: Value, variables: Value, likelihood: Function, start: Real
) -> tuple[Value, Value, Value, Value, Value]:
    """MAXLIK with no iteration log and no keys."""
    return Maxlik(ws).fit(dataset, variables, likelihood, start, watched=False).returns


@builtin("MAXPrt")
def maxprt(
    ws: Workspace, x: Value, f: Value, g: Value, covariance: Value, code: Value
) -> tuple[Value, Value, Value, Value, Value]:
    """Print what MAXLIK returned, and return it."""
    print_report(Maxlik(ws).controls, x, f, g, covariance, code)
    return x, f, g, covariance, code
