"""sqpSolve and QNewton, the minimisers that come with GAUSS."""

from __future__ import annotations

from gausscompat.engine.solver.problem import Algorithm, Code, Convergence
from gausscompat.estimation import report
from gausscompat.estimation.libraries.dialects import Dialect, prefixed
from gausscompat.estimation.libraries.globals import Globals, lagrange_buffer
from gausscompat.estimation.libraries.minimum import MEANINGS, minimize, print_report, returns
from gausscompat.runtime.registry import Function, Real, builtin, library
from gausscompat.runtime.values import Value
from gausscompat.runtime.workspace import Workspace

_SQP = Dialect(
    product="sqpSolve",
    prefix="_sqp_",
    names=prefixed(
        "_sqp_", "A B C D Bounds DirTol EqProc FeasibleTest GradProc HessProc IneqProc MaxIters ParNames RandRadius"
    )
    | {"PrintIters": "_sqp_PrintIters"},
    numbers={"Algorithm": {3: Algorithm.NEWTON}},
    defaults={"MaxIters": 1e5},
    meanings=MEANINGS,
)
_SPELLINGS = {"_sqp_PrintIters": ("_sqp_PrintIter",), "_sqp_FeasibleTest": ("_sqp_FeasibleT",)}
_SQP_CODES = {
    Code.BAD_START: 3,
    Code.GRADIENT_ERROR: 4,
    Code.SECANT_FAILED: 5,
    Code.SINGULAR_HESSIAN: 5,
    Code.CONSTRAINT_ERROR: 7,
    Code.QP_FAILED: 7,
    Code.EQUALITY_JACOBIAN_FAILED: 7,
    Code.INEQUALITY_JACOBIAN_FAILED: 7,
}
SQPSOLVE = library("sqpsolve", [row._replace(aliases=_SPELLINGS.get(row.name, ())) for row in _SQP.globals])

_QN = Dialect(
    product="QNewton",
    prefix="_qn_",
    convergence=Convergence.RELATIVE_GRADIENT,
    names=prefixed("_qn_", "GradProc MaxIters ParNames PrintIters PrintResults RandRadius")
    | {"DirTol": "_qn_RelGradTol"},
    numbers={"Algorithm": {1: Algorithm.BFGS}},
    defaults={"Algorithm": 1, "MaxIters": 1e5},
    meanings=MEANINGS,
)
_QN_CODES = {
    Code.GRADIENT_ERROR: 4,
    Code.HESSIAN_FAILED: 4,
    Code.LINE_SEARCH_FAILED: 5,
    Code.QP_FAILED: 5,
    Code.SECANT_FAILED: 5,
    Code.BAD_START: 6,
}
QNEWTON = library("qnewton", _QN.globals)


@builtin("sqpSolveSet")
def sqpsolveset(ws: Workspace) -> None:
    """Reset sqpSolve's globals to their defaults."""
    SQPSOLVE.reset(ws)


@builtin("sqpSolve")
def sqpsolve(ws: Workspace, function: Function, start: Real, *extras: Value) -> tuple[Value, Value, Value, Value]:
    """Minimise a function under constraints: the parameters, the minimum, a buffer of multipliers and the code."""
    given = Globals(ws, _SQP)
    prints = given["__output"].flag()
    outcome = minimize(given, function, start, extras)
    x, f, g, code = returns(outcome, _SQP_CODES)
    if prints:
        print_report(given, "sqpSolve", x, f, g, float(code), report.MESSAGES[outcome.code])
    return x, f, lagrange_buffer(outcome), code


@builtin("QNewtonSet")
def qnewtonset(ws: Workspace) -> None:
    """Reset QNewton's globals to their defaults."""
    QNEWTON.reset(ws)


@builtin("QNewton")
def qnewton(ws: Workspace, function: Function, start: Real, *extras: Value) -> tuple[Value, Value, Value, Value]:
    """Minimise a function by BFGS: the parameters, the minimum, the gradient and the code."""
    given = Globals(ws, _QN)
    outcome = minimize(given, function, start, extras)
    x, f, g, code = returns(outcome, _QN_CODES)
    if given["PrintResults"].flag():
        print_report(given, "QNewton", x, f, g, float(code), report.MESSAGES[outcome.code])
    return x, f, g, code
