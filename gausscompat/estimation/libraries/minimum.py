"""Minimises a program's function under a library's globals, and prints the result."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.likelihood.fit import Fit, check_derivatives, estimate
from gausscompat.engine.likelihood.model import Model
from gausscompat.engine.solver.problem import Code, Constraints, Failure
from gausscompat.engine.solver.solution import Monitor
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation import model as callbacks
from gausscompat.estimation import report as reports
from gausscompat.estimation import run as fitting
from gausscompat.estimation.explanations import explain, is_silent
from gausscompat.estimation.libraries.cml.setup import asks_for_differences, read_differencing, read_settings
from gausscompat.estimation.libraries.dialects import GRADIENT_TOLERANCE, Translated
from gausscompat.estimation.model import NO_DATA, Adapted, Callback
from gausscompat.estimation.plateau import GradientTest
from gausscompat.estimation.progress import Progress
from gausscompat.runtime.registry import Function
from gausscompat.runtime.values import MISSING, Array, Value, as_float, is_unset

MEANINGS = GRADIENT_TOLERANCE | {
    "FinalHess": "Result: the Hessian of the function.",
    "GradProc": "Pointer to a procedure for the gradient, as a row or a column.",
    "IterData": "Result: iterations and minutes.",
}


class Minimum(NamedTuple):
    x: Value
    value: Value
    gradient: Value
    code: Code
    fit: Fit | None = None

    def returns(self, numbers: Mapping[Code, int] | None = None) -> tuple[Value, Value, Value, Value]:
        """`numbers` has the library's return codes where they are not CML's."""
        return self.x, self.value, self.gradient, (numbers or {}).get(self.code, self.code.value)


def minimize(controls: Translated, function: Function, start: Array, extras: tuple[Value, ...] = ()) -> Minimum:
    """`extras` follow the parameters in each call. Results go to the globals that the library has."""
    fitting.require_start_vector(start)
    controls["FinalHess"] = controls["Lagrange"] = MISSING
    controls["IterData"] = [MISSING] * 2
    try:
        return _run(controls, function, start.ravel(), extras)
    except Failure as failure:
        _complain(controls, failure.code, failure.reason)
        return Minimum(start, MISSING, MISSING, failure.code)


def _run(controls: Translated, function: Function, start: Array, extras: tuple[Value, ...]) -> Minimum:
    controls.check_spelling()
    settings = read_settings(controls)
    constraints = controls.all_constraints(start)
    controls.complete(settings, len(start))
    model = _model(controls, function, constraints, extras)
    tolerance = controls.number("GradCheckTol")
    if tolerance and (mismatch := check_derivatives(model, start, constraints, settings, tolerance)):
        fitting.show_mismatch(controls.ws, mismatch)
        return Minimum(start, mismatch.value, mismatch.gradient, Code.BAD_START)
    by_gradient = not controls.full_name("DirTol").endswith("DirTol")
    if by_gradient and is_unset(controls["StartHessian"]) and np.isfinite(start).all():
        settings.first_hessian = _plain_hessian(model, start)
    monitor = GradientTest(controls, _monitor(controls)) if by_gradient else _monitor(controls)
    fit = estimate(model, start, constraints, settings, Method.NONE, monitor)
    solution = fit.solution
    if by_gradient and solution.code is Code.SINGULAR_HESSIAN and solution.asymptote is not None:
        solution.code = Code.CONVERGED
        solution.reason = ""
    _complain(controls, solution.code, solution.reason)
    explain(controls.ws, controls.product, fit, reports.parameter_names(controls["ParNames"], len(start)), "function")
    controls["Lagrange"] = fitting.lagrange(fit)
    if np.isfinite(solution.value):
        controls["IterData"] = [solution.iterations, solution.minutes]
        if "FinalHess" in controls and np.isfinite(solution.gradient[constraints.free]).all():
            controls["FinalHess"] = _final_hessian(fit)
        model.contributions(solution.x)  # so that globals which the function sets belong to the solution
    return Minimum(solution.x, solution.value, solution.gradient, solution.code, fit)


def _plain_hessian(model: Model, start: Array) -> Array | None:
    """Dennis and Schnabel's first Hessian. Published start values were chosen for its cautious early steps."""
    value = abs(model.evaluate(start)[0])
    return np.eye(len(start)) * max(value, 1.0) if np.isfinite(value) else None


def _final_hessian(fit: Fit) -> Value:
    try:
        return fit.likelihood.hessian(fit.solution.x)
    except Failure:
        return MISSING


def _model(controls: Translated, function: Function, constraints: Constraints, extras: tuple[Value, ...]) -> Model:
    analytic = _derivative(controls, "GradProc", extras)
    gradient = analytic or _numerical(controls, "UserNumGrad", function)
    hessian = _derivative(controls, "HessProc", extras) or _numerical(controls, "UserNumHess", function)
    whole = Adapted(function, lambda x: (x, *extras)) if extras else function
    automatic = not (gradient or asks_for_differences(controls))
    model = callbacks.objective(controls.ws, whole, constraints.free, -1.0, automatic=automatic)
    model.observations = 1.0
    model.rough_scores = gradient is not analytic
    read_differencing(controls, model)
    values = model.contributions

    def scalar(x: Array) -> Array:
        found = values(x)
        if len(found) != 1 and not np.isnan(found).all():
            raise GaussError(Fault.NOT_SCALAR, f"the function to minimise returns {len(found)} values")
        return found[:1]

    model.contributions = scalar
    if gradient:
        slopes = callbacks.scores(gradient, NO_DATA, constraints.free)
        model.scores = lambda x: -slopes(x)
    if hessian:
        bends = callbacks.hessian(hessian, NO_DATA)
        model.hessian = lambda x: -bends(x)
    return model


def _derivative(controls: Translated, name: str, extras: tuple[Value, ...]) -> Callback | None:
    """A procedure of the parameters, with as many of the function's other arguments as it takes."""
    given = controls.callback(name)
    if given is None:
        return None
    function = given.function
    kinds = [parameter.kind for parameter in inspect.signature(function).parameters.values()]
    others = extras if inspect.Parameter.VAR_POSITIONAL in kinds else (extras or (0.0,))[: len(kinds) - 1]
    return Callback(controls.ws, lambda x, _: function(x, *others))


def _numerical(controls: Translated, name: str, function: Function) -> Callback | None:
    """A procedure that differentiates the function, given a pointer to it and the parameters."""
    given = controls.callback(name)
    ws = controls.ws
    return None if given is None else Callback(ws, lambda x, _: given.function(ws.pointer(function), x))


def _monitor(controls: Translated) -> Monitor:
    if "PrintIters" in controls:
        controls.override("__output", float(bool(controls.number("PrintIters"))))
    progress = Progress(controls)
    return lambda state: progress(state._replace(value=-state.value))  # it shows minus what the engine minimises


def _complain(controls: Translated, code: Code, reason: str) -> None:
    if reason and not is_silent(controls.ws):
        controls.ws.note(f"{controls.product} stops, {reports.MESSAGES[code]}: {reason}")


def print_report(
    controls: Translated, banner: str, x: Value, f: Value, g: Value, code: Value, message: str = ""
) -> None:
    """`message` is for a code that is not one of CML's."""
    results = reports.Results(controls, x, g)
    number, meaning, blank = reports.outcome(as_float(code))
    lines = [*reports.heading(controls.ws, banner, ""), number, message or meaning, blank]
    lines += [f"Value of objective function {reports.field(as_float(f), 15, '.6f')}", ""]
    lines += ["Parameters    Estimates    Gradient", "-" * 41]
    lines += results.rows((results.estimates, 15, ".4f"), (results.gradient, 12, "z.4f"))
    if "IterData" in controls:
        lines += results.effort()
    reports.write(controls.ws, lines)
