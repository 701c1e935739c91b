"""The steps of an estimation that the libraries share. Results go to those globals that a library has."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from gausscompat.engine.likelihood.covariance import Method, of_constraints
from gausscompat.engine.likelihood.fit import Fit, Mismatch, assess, check_derivatives, estimate
from gausscompat.engine.likelihood.model import Model
from gausscompat.engine.solver.iterate import first_point
from gausscompat.engine.solver.problem import Algorithm, Code, Constraints, Failure, Settings
from gausscompat.engine.solver.solution import Monitor
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation import report as reports
from gausscompat.estimation.explanations import complain, explain, is_silent
from gausscompat.estimation.libraries.controls import Controls
from gausscompat.estimation.model import Sample
from gausscompat.functions.environment.buffers import vput
from gausscompat.runtime.values import MISSING, Array, Value, pack, size_text, to_value
from gausscompat.runtime.workspace import Workspace

Returns: TypeAlias = tuple[Value, Value, Value, Value, Value]

METHOD_WORDS = {
    Method.NONE: "NOCOV",
    Method.HESSIAN: "INFO",
    Method.OUTER_PRODUCT: "XPROD",
    Method.SANDWICH: "HETCON",
}


class LastRun:
    """What a later call needs to know of the last one."""

    def __init__(self) -> None:
        self.dataset = ""
        self.observations: dict[str, Value] = {}  # by product: the very object left in NumObs, not one assigned
        self.diagnostics: dict[str, float] = {}  # what each Diagnostic was before it became a buffer

    def is_left_over(self, count: Value) -> bool:
        return any(count is left for left in self.observations.values())


@dataclass
class Problem:
    model: Model
    start: Array
    constraints: Constraints
    settings: Settings
    method: Method
    sample: Sample
    has_scores: bool = True  # whether there is a likelihood for each observation


class Outcome(NamedTuple):
    """`returns` has the estimates, mean likelihood, gradient, covariance and code. The rest is None without a run."""

    returns: Returns
    problem: Problem | None = None
    fit: Fit | None = None


def run(
    controls: Controls,
    dataset: Value,
    start: Array,
    read: Callable[[], Problem],
    watch: Callable[[Controls, Problem], Monitor | None] | None = None,
) -> Outcome:
    """Read a problem, fit it, and store and explain the results. A Failure becomes a return code."""
    require_start_vector(start)
    ws = controls.ws
    ws.state(LastRun).dataset = dataset if isinstance(dataset, str) else ""
    _store(controls, FinalHess=MISSING, HessCov=MISSING, XprodCov=MISSING, Lagrange=MISSING, IterData=[MISSING] * 3)
    try:
        problem = read()
        mismatch = prepare(controls, problem)
    except Failure as failure:
        complain(ws, controls.product, failure.code, failure.reason)
        return Outcome((start, MISSING, MISSING, MISSING, failure.code.value))
    if mismatch:
        show_mismatch(ws, mismatch)
        return Outcome((start, -mismatch.value, mismatch.gradient, MISSING, Code.BAD_START.value))
    monitor = watch(controls, problem) if watch else None
    fit = estimate(problem.model, problem.start, problem.constraints, problem.settings, Method.NONE, monitor)
    return Outcome(results(controls, assess(fit, problem.method), problem.method), problem, fit)


def require_start_vector(start: Array) -> None:
    if start.size != max(start.shape):
        raise GaussError(Fault.ARGUMENT, f"the start values are {size_text(start)}; they must be a vector")


def prepare(controls: Controls, problem: Problem) -> Mismatch | None:
    """Call the likelihood once, to learn how many values it returns, and check the derivatives if asked."""
    ws = controls.ws
    model = problem.model
    settings = problem.settings
    terms = len(model.evaluate(first_point(problem.start, problem.constraints, settings)))
    given = controls["NumObs"]
    model.observations = controls["NumObs"] = count_observations(controls, problem, terms)
    if model.observations is not given:
        ws.state(LastRun).observations[controls.product] = controls["NumObs"]
    problem.has_scores = not (terms == 1 or terms == len(problem.sample.blocks) != problem.sample.observations)
    if not problem.has_scores:
        if settings.algorithm is Algorithm.BHHH:
            ws.note("BHHH needs a likelihood for each observation, so BFGS is used")
            settings.algorithm = Algorithm.BFGS
        if problem.method in (Method.OUTER_PRODUCT, Method.SANDWICH):
            name = controls.full_name("CovPar")
            ws.note(f"{name} = {problem.method.value} needs a likelihood for each observation, so 1 is used")
            problem.method = Method.HESSIAN
    tolerance = controls.number("GradCheckTol")
    return check_derivatives(model, problem.start, problem.constraints, settings, tolerance) if tolerance else None


def count_observations(controls: Controls, problem: Problem, terms: int) -> float:
    """NumObs if the program set it; else the likelihood's values or the data's rows, if they tell."""
    given = controls.number("NumObs")
    found = terms if terms > 1 and len(problem.sample.blocks) == 1 else problem.sample.observations
    if given and not (found and controls.ws.state(LastRun).is_left_over(given)):
        return given
    if not found:
        reason = f"the likelihood returns one value, so {controls.full_name('NumObs')} must be set"
        raise Failure(Code.NO_OBSERVATIONS, reason)
    return float(found)


def show_mismatch(ws: Workspace, mismatch: Mismatch) -> None:
    if is_silent(ws):
        return
    pairs = zip(mismatch.numerical.ravel(), mismatch.analytical.ravel(), strict=True)
    rows = [reports.field(a, 16, "#.8g") + reports.field(b, 17, "#.8g") for a, b in pairs]
    heading = [f"analytical and numerical {mismatch.what} differ", "", f"{'numerical':>16}{'analytical':>17}"]
    reports.write(ws, heading + rows)


def results(controls: Controls, fit: Fit, method: Method) -> Returns:
    """Store and explain what a fit found."""
    solution = fit.solution
    covariance = fit.covariance
    complain(controls.ws, controls.product, solution.code, solution.reason)
    explain(controls.ws, controls.product, fit, reports.parameter_names(controls["ParNames"], len(solution.x)))
    if solution.code is not Code.BAD_START:
        _store(controls, IterData=[solution.iterations, solution.minutes, pack(METHOD_WORDS[method])])
    _store(controls, Lagrange=lagrange(fit), FinalHess=or_missing(covariance.information))
    if method is Method.SANDWICH:
        _store(
            controls, HessCov=or_missing(covariance.from_hessian), XprodCov=or_missing(covariance.from_outer_product)
        )
    return solution.x, fit.mean_log_likelihood, solution.gradient, or_missing(covariance.matrix), solution.code.value


def lagrange(fit: Fit) -> Value:
    """The buffer of the multipliers, and of the covariances of the constraints that bind."""
    multipliers = fit.solution.multipliers
    entries = {
        "lineq": multipliers.linear_equal,
        "nlineq": multipliers.nonlinear_equal,
        "linineq": multipliers.linear_above,
        "nlinineq": multipliers.nonlinear_above,
        "bounds": multipliers.bounds if multipliers.bounds.any() else None,
        **dict(zip(("eqcov", "ineqcov", "boundcov"), of_constraints(fit.covariance, fit.solution), strict=True)),
    }
    buffer: Value = 0.0
    for name, values in entries.items():
        buffer = vput(buffer, or_missing(values), name)
    return buffer


def or_missing(matrix: Array | None) -> Value:
    return MISSING if matrix is None or not matrix.size else to_value(matrix)


def _store(controls: Controls, **values: Value) -> None:
    for name, value in values.items():
        if name in controls:
            controls[name] = value
