"""Minimises a program's function under a library's globals, and prints the result."""

from __future__ import annotations

import inspect
from collections.abc import Mapping

from gausscompat.engine.solver.problem import Code, Convergence
from gausscompat.estimation import report
from gausscompat.estimation.callbacks import Adapted
from gausscompat.estimation.libraries.dialects import GRADIENT_TOLERANCE
from gausscompat.estimation.libraries.globals import Globals, lagrange_buffer
from gausscompat.estimation.outcome import Outcome, or_missing
from gausscompat.estimation.report import Column
from gausscompat.estimation.request import Direction, Procedures, Request, start_vector
from gausscompat.estimation.run import run
from gausscompat.runtime.registry import Function
from gausscompat.runtime.values import Array, Value, as_float

MEANINGS = GRADIENT_TOLERANCE | {
    "FinalHess": "Result: the Hessian of the function.",
    "GradProc": "Pointer to a procedure for the gradient, as a row or a column.",
    "IterData": "Result: iterations and minutes.",
}


def minimize(given: Globals, function: Function, start: Array, extras: tuple[Value, ...] = ()) -> Outcome:
    """`extras` follow the parameters in each call. Results go to the globals that the library has."""
    x = start_vector(start)
    settings = given.settings(len(x))
    settings.wants_hessian = given.offers("FinalHess")
    is_quasi_newton = settings.solver.convergence is Convergence.RELATIVE_GRADIENT
    settings.starts_from_identity = is_quasi_newton and given["StartHessian"].is_unset
    output = given["PrintIters"].flag() if given.offers("PrintIters") else given["__output"].count()
    settings.watch = given.watch(output)
    procedures = _procedures(given, function, extras)
    outcome = run(Request(given.ws, given.product, procedures, x, Direction.MINIMIZE, settings))
    store(given, outcome)
    return outcome


def store(given: Globals, outcome: Outcome) -> None:
    found = outcome.estimates
    given.store("FinalHess", or_missing(outcome.hessian))
    given.store("IterData", [found.iterations, found.minutes])
    if given.offers("Lagrange"):
        given.store("Lagrange", lagrange_buffer(outcome))


def returns(outcome: Outcome, numbers: Mapping[Code, int] | None = None) -> tuple[Value, Value, Value, Value]:
    """`numbers` has the library's return codes where they are not CML's."""
    found = outcome.estimates
    return found.x, found.value, or_missing(found.gradient), (numbers or {}).get(found.code, found.code.value)


def _procedures(given: Globals, function: Function, extras: tuple[Value, ...]) -> Procedures:
    def supplied(name: str) -> Function | None:
        """A procedure of the parameters, with as many of the function's other arguments as it takes."""
        procedure = given.procedure(name)
        if procedure is None:
            return None
        kinds = [parameter.kind for parameter in inspect.signature(procedure).parameters.values()]
        others = extras if inspect.Parameter.VAR_POSITIONAL in kinds else (extras or (0.0,))[: len(kinds) - 1]
        return lambda x: procedure(x, *others)

    def numerical(name: str) -> Function | None:
        """A procedure that differentiates the function, given a pointer to it and the parameters."""
        method = given.procedure(name)
        return (lambda x: method(given.ws.pointer(function), x)) if method else None

    analytic = supplied("GradProc")
    gradient = analytic or numerical("UserNumGrad")
    return Procedures(
        Adapted(function, lambda x: (x, *extras)) if extras else function,
        gradient,
        hessian=supplied("HessProc") or numerical("UserNumHess"),
        gradient_is_numerical=gradient is not analytic,
    )


def print_report(given: Globals, banner: str, x: Value, f: Value, g: Value, code: Value, message: str = "") -> None:
    """`message` is for a code that is not one of CML's."""
    results = given.results(x, g)
    lines = report.heading(given.ws, banner, "") + report.outcome(as_float(code), message)
    lines += [f"Value of objective function {report.field(as_float(f), 15, '.6f')}", ""]
    lines += ["Parameters    Estimates    Gradient", "-" * 41]
    lines += results.rows(Column(results.estimates, 15, ".4f"), Column(results.gradient, 12, "z.4f"))
    if given.offers("IterData"):
        lines += results.effort()
    report.write(given.ws, lines)
