"""sqpSolveMT, QNewtonmt and minimize: the minimisers with control structs that come with GAUSS itself.

Their function returns its value plainly, and not in a modelResults struct. That of the first two may be a vector,
whose sum is minimised; it is then taken for minus a log-likelihood, and can have a covariance.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.solver.problem import Code, Convergence, Failure
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation import report
from gausscompat.estimation.callbacks import Adapted
from gausscompat.estimation.explanations import complain
from gausscompat.estimation.libraries.cml_table import NUMBERS
from gausscompat.estimation.libraries.structs.members import Member, made, matrices, register_control, register_struct
from gausscompat.estimation.libraries.structs.products import LINEAR, NONLINEAR, Product
from gausscompat.estimation.libraries.structs.report import Table
from gausscompat.estimation.libraries.structs.results import derivatives, is_complex_at_start, multipliers, total_scale
from gausscompat.estimation.libraries.structs.setup import Call
from gausscompat.estimation.limited_memory import minimize_large
from gausscompat.estimation.outcome import Estimates, Outcome, or_missing
from gausscompat.estimation.problem import prepare
from gausscompat.estimation.request import Procedures, Request
from gausscompat.estimation.run import run
from gausscompat.estimation.settings import Settings, Watch
from gausscompat.functions.environment.pv import pv_put_par_vector
from gausscompat.runtime.frames.dataframe import Dataframe
from gausscompat.runtime.frames.forms import Framed
from gausscompat.runtime.registry import Function, builtin, library, struct
from gausscompat.runtime.structs import is_struct
from gausscompat.runtime.values import MISSING, Struct, Value, string_array
from gausscompat.runtime.workspace import Workspace

_METHODS = {0: Method.NONE, 1: Method.HESSIAN, 2: Method.SANDWICH, 3: Method.OUTER_PRODUCT}
_BFGS = 1  # CML's numbers
_NEWTON = 3
_EPSILON = float(np.finfo(float).eps)
_MOST_DENSE = 100  # parameters: with more, `minimize` turns to a limited-memory method

_SHARED = [
    Member("covType", "CovPar", 0),
    Member("gradProc", "GradProc", MISSING),
    Member("maxIters", "MaxIters", 100_000),
    Member("maxTries", "MaxTry", 100),
    Member("output", "PrintResults", 0),
    Member("printIters", "PrintIters", 0),
    Member("disableKey", "DisableKey", 0),
]
_SQP_MEMBERS = [
    *LINEAR,
    *NONLINEAR,
    *_SHARED,
    Member("bounds", "Bounds", [[-1e256, 1e256]]),
    Member("weights", "Weights", 1),
    Member("hessProc", "HessProc", MISSING),
    Member("dirTol", "DirTol", 1e-5),
    Member("feasibleTest", "FeasibleTest", 1),
    Member("randRadius", "RandRadius", 0.01),
]
_QNEWTON_MEMBERS = [*_SHARED, Member("relGradTol", "DirTol", 1e-5), Member("randRadius", "RandRadius", 0.001)]
_MINIMIZE_MEMBERS = [
    Member("m", "Corrections", 10),
    Member("maxIters", "MaxIters", 1000),
    Member("factr", "FunctionFactor", 1e7),
    Member("pgtol", "DirTol", 1e-5),
    Member("bounds", "Bounds", [[-1e300, 1e300]]),
    Member("printSummary", "PrintResults", 0),
    Member("printEvery", "PrintIters", 0),
]

# Where they are not CML's. Every code that is left out, and is above 6, is one of the constraints.
_CODES = {Code.BAD_START: 3, Code.WEIGHT_ERROR: 3, Code.GRADIENT_ERROR: 4, Code.SINGULAR_HESSIAN: 5}
_CONSTRAINT_CODE = 7
_COMPLEX_CODE = 8
# Those of `minimize`. Every other is an error in the problem or its function.
_MINIMIZE_CODES = {
    Code.CONVERGED: 0,
    Code.MAX_ITERATIONS: 1,
    Code.LINE_SEARCH_FAILED: 2,
    Code.SINGULAR_HESSIAN: 2,
    Code.FORCED_EXIT: 2,
}
_MINIMIZE_ERROR = 3


def _product(name: str, members: list[Member]) -> Product:
    register_control(f"{name}Control", members)
    numbers = {**NUMBERS, "CovPar": _METHODS}
    return Product(name=name, title=name, banner=name, is_likelihood=False, members=members, numbers=numbers)


SQPSOLVEMT = _product("sqpSolveMT", _SQP_MEMBERS)
QNEWTONMT = _product("QNewtonmt", _QNEWTON_MEMBERS)
MINIMIZE = _product("minimize", _MINIMIZE_MEMBERS)

_OUT = {"par": "struct PV"} | matrices("fct retcode moment hessian xproduct gradient")
register_struct("sqpSolveMTLagrange", matrices("lineq nlineq linineq nlinineq bounds"))
register_struct("sqpSolveMTOut", _OUT | {"lagr": "struct sqpSolveMTLagrange"})
register_struct("QNewtonmtOut", _OUT)
struct(
    "minimizeOut",
    matrices("x fval gradient retcode iterations fnEvals") | {"retmsg": "string", "varNames": "string array"},
)
library("sqpsolvemt", [])
library("qnewtonmt", [])


class PlainCall(Call):
    """A call whose function returns its value, and whose derivatives have procedures of their own."""

    def procedures(self, function: Function) -> Procedures:
        whole = Adapted(function, self.arguments)
        return Procedures(whole, self.of_parameters("GradProc"), self.of_parameters("HessProc"))

    def covariance_method(self) -> Method:
        return Method.NONE if self.library is MINIMIZE else self.choice("CovPar")

    def settings(self, size: int) -> Settings:
        self.store("Algorithm", _NEWTON if self.library is SQPSOLVEMT else _BFGS)
        settings = super().settings(size)
        if self.library is not SQPSOLVEMT:
            settings.solver.convergence = Convergence.RELATIVE_GRADIENT
        settings.starts_from_identity = self.library is QNEWTONMT
        return settings


@builtin("sqpSolveMT")
def sqpsolvemt(ws: Workspace, function: Function, start: Value, *extras_and_control: Value) -> Struct:
    """Minimise a function of a PV struct under constraints."""
    return _fit(PlainCall(ws, SQPSOLVEMT, start, extras_and_control), function)


@builtin("QNewtonmt")
def qnewtonmt(ws: Workspace, function: Function, start: Value, *extras_and_control: Value) -> Struct:
    """Minimise a function of a PV struct by BFGS."""
    return _fit(PlainCall(ws, QNEWTONMT, start, extras_and_control), function)


def _fit(call: PlainCall, function: Function) -> Struct:
    outcome = run(replace(call.request(function), may_have_terms=True))
    found = outcome.estimates
    count = total_scale(outcome)
    code = _return_code(outcome)
    members = {
        "par": pv_put_par_vector(call.parameters, found.x.copy()),
        "fct": count * found.value,
        "gradient": count * or_missing(found.gradient),
        "moment": or_missing(found.covariance),
        "lagr": multipliers("sqpSolveMTLagrange", outcome),
        "retcode": code,
    }
    if call["PrintResults"].flag():
        _print_report(call, outcome.request.settings.names, found, code, count)
    return made(f"{call.library.name}Out", **members | derivatives(outcome))


def _return_code(outcome: Outcome) -> int:
    if is_complex_at_start(outcome):
        return _COMPLEX_CODE
    return _CODES.get(outcome.code, min(outcome.code.value, _CONSTRAINT_CODE))


@builtin
def minimize(ws: Workspace, function: Function, start: Framed, *extras_and_control: Value) -> Struct:
    """Minimise a function of a vector within bounds."""
    if is_struct(start, "pv"):
        raise GaussError(Fault.TYPE, "minimize takes a vector of start values; sqpSolveMT takes a PV struct")
    call = PlainCall(ws, MINIMIZE, start, extras_and_control)
    names = [f"x[{n}]" for n in range(1, len(call.start) + 1)]
    if type(start) is Dataframe and len(start.names) == len(names):
        names = list(start.names)
    call.store("ParNames", string_array(names))
    found, evaluations = _minimum(call, _minimize_request(call, function))
    code = _MINIMIZE_CODES.get(found.code, _MINIMIZE_ERROR)
    if call["PrintResults"].flag():
        _print_report(call, names, found, code)
    return made(
        "minimizeOut",
        x=found.x,
        fval=found.value,
        gradient=or_missing(found.gradient),
        retcode=code,
        iterations=np.nan_to_num(found.iterations),
        fnEvals=evaluations,
        retmsg=report.MESSAGES[found.code],
        varNames=string_array(names),
    )


def _minimize_request(call: PlainCall, function: Function) -> Request:
    request = call.request(function)
    settings = request.settings
    settings.wants_hessian = False
    if call.is_set("FunctionFactor"):
        settings.solver.function_tolerance = call["FunctionFactor"].number() * _EPSILON
    every = call["PrintIters"].count()
    settings.watch = Watch(logs=True, every=every) if every else None
    return request


def _minimum(call: PlainCall, request: Request) -> tuple[Estimates, int]:
    """With the number of evaluations."""
    if len(request.start) <= _MOST_DENSE:
        call.note_unused("Corrections", f"with up to {_MOST_DENSE} parameters the solver keeps a whole Hessian")
        outcome = run(request)
        return outcome.estimates, outcome.problem.evaluations() if outcome.problem else 0
    try:
        problem = prepare(request)
    except Failure as failure:
        complain(request, failure.code, failure.reason)
        return Estimates(request.start, failure.code), 0
    corrections = max(call["Corrections"].count(), 1)
    found = minimize_large(request, problem, corrections, call["FunctionFactor"].number() * _EPSILON)
    return found, problem.evaluations()


def _print_report(call: PlainCall, names: list[str], found: Estimates, code: int, count: float = 1.0) -> None:
    """`count` turns means into totals."""
    table = Table(names, found.x, count * or_missing(found.gradient))
    lines = report.heading(call.ws, call.library.banner, "") + report.outcome(code, report.MESSAGES[found.code])
    lines += [f"Value of objective function {report.field(count * found.value, 15, '.6f')}", ""]
    lines += table.lines() if found.covariance is None else table.with_errors(found.covariance)
    report.write(call.ws, lines + report.effort(found.iterations, found.minutes))
