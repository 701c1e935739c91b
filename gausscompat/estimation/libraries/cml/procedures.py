"""CML's procedures, but for those that `estimation.libraries.inference` gives to MAXLIK too."""

from __future__ import annotations

from gausscompat.engine.solver.solution import Monitor
from gausscompat.estimation import confidence as limits
from gausscompat.estimation import report as reports
from gausscompat.estimation.libraries.cml.globals import CML
from gausscompat.estimation.libraries.cml.setup import read_controls, read_problem
from gausscompat.estimation.libraries.controls import Controls
from gausscompat.estimation.libraries.estimator import Estimator
from gausscompat.estimation.progress import Progress
from gausscompat.estimation.run import LastRun, Problem
from gausscompat.functions.environment.globals import gausset
from gausscompat.runtime.registry import Function, Real, builtin
from gausscompat.runtime.values import Array, Value, as_real
from gausscompat.runtime.workspace import Workspace

_BANNER = "CML Version 2.0.0"


class Cml(Estimator):
    def __init__(self, ws: Workspace) -> None:
        self.controls = read_controls(ws)

    def banner(self) -> str:
        return _BANNER

    def problem(self, dataset: Value, variables: Value, likelihood: Function, start: Array) -> Problem:
        return read_problem(self.controls, dataset, variables, likelihood, start)

    def monitor(self, problem: Problem, watched: bool) -> Monitor | None:
        return Progress(self.controls, problem) if watched else None


@builtin("CMLSet")
def cmlset(ws: Workspace) -> None:
    """Reset CML's globals, and the shared ones, to their defaults."""
    CML.reset(ws)
    gausset(ws)


@builtin("CML")
def cml(
    ws: Workspace, dataset: Value, variables: Value, likelihood: Function, start: Real
) -> tuple[Value, Value, Value, Value, Value]:
    """Maximise a likelihood under constraints: the estimates, mean log-likelihood, gradient, covariance and code."""
    return Cml(ws).fit(dataset, variables, likelihood, start, watched=True).returns


@builtin("fastCML")
def fastcml(
    ws: Workspace, dataset: Value, variables: Value, likelihood: Function, start: Real
) -> tuple[Value, Value, Value, Value, Value]:
    """CML with no iteration log and no keys."""
    return Cml(ws).fit(dataset, variables, likelihood, start, watched=False).returns


@builtin("CMLClimits")
def cmlclimits(ws: Workspace, estimates: Value, covariance: Value) -> Array:
    """Confidence limits by inverting the Wald statistic under the constraints."""
    return limits.wald_limits(read_controls(ws), estimates, covariance)


@builtin("CMLPrt")
def cmlprt(
    ws: Workspace, x: Value, f: Value, g: Value, covariance: Value, code: Value
) -> tuple[Value, Value, Value, Value, Value]:
    """Print what CML returned, and return it."""
    results = reports.Results(Controls(ws, "_cml_"), x, g)
    matrix = as_real(covariance)
    lines = reports.heading(ws, _BANNER, ws.state(LastRun).dataset) + results.summary(code, f)
    if results.is_covariance(matrix):
        lines += ["Covariance of the parameters computed by the following method:", results.method(), ""]
        lines += ["Parameters    Estimates     Std. err.    Gradient", "-" * 66]
        errors = reports.standard_errors(matrix)
        lines += results.rows((results.estimates, 15, ".4f"), (errors, 14, ".4f"), (results.gradient, 12, ".4f"))
    else:
        lines += results.without_covariance()
    reports.write(ws, lines + results.effort())
    return x, f, g, covariance, code
