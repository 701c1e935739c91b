"""eqSolve: systems of nonlinear equations."""

from __future__ import annotations

from functools import partial

import numpy as np

from gausscompat.engine.solver.finite_differences import EPSILON
from gausscompat.engine.solver.problem import Failure
from gausscompat.engine.solver.roots import Ending, Root, find_root
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation import report
from gausscompat.estimation.callbacks import nonlinear
from gausscompat.estimation.explanations import is_silent
from gausscompat.estimation.given import Given
from gausscompat.estimation.libraries.globals import check_spelling, given_global
from gausscompat.formats.table import numbered_names
from gausscompat.runtime.registry import Function, Global, Real, builtin, library
from gausscompat.runtime.values import Array, as_real, as_strings, is_unset
from gausscompat.runtime.workspace import Workspace

EQSOLVE = library(
    "eqsolve",
    [
        Global("_eqs_IterInfo", 0, "Whether each iteration is printed."),
        Global("_eqs_JacobianProc", 0, "Pointer to a procedure for the Jacobian."),
        Global("_eqs_MaxIters", 100, "The most iterations."),
        Global("_eqs_StepTol", EPSILON ** (2 / 3), "Stop when the relative step is shorter than this."),
        Global("_eqs_TypicalF", 0, "Kx1 typical sizes of the equations away from a root; 0 takes 1."),
        Global("_eqs_TypicalX", 0, "Kx1 typical sizes of the variables; 0 takes 1."),
    ],
)

_MESSAGES = {
    Ending.ROOT: "Norm of the scaled function value is less than __Tol;",
    Ending.SHORT_STEP: "The last step was shorter than _eqs_StepTol, and the equations are not within __Tol;",
    Ending.NO_DECREASE: "No step lowers the norm of the function, and the equations are not within __Tol;",
    Ending.MAX_ITERATIONS: "Iteration limit exceeded;",
    Ending.DIVERGING: "Five steps in a row had the greatest length allowed;",
    Ending.LOCAL_MINIMUM: "The norm of the function has a local minimum here that is not a root;",
}
_RULE = "-" * 57


@builtin("eqSolveSet")
def eqsolveset(ws: Workspace) -> None:
    """Reset eqSolve's globals to their defaults."""
    EQSOLVE.reset(ws)


@builtin("eqSolve")
def eqsolve(ws: Workspace, function: Function, start: Real) -> tuple[Array, int]:
    """Solve a system of equations: the solution, and a code that is 1 at a root."""
    x = start.ravel()
    check_spelling(ws, "eqSolve", "_eqs_")
    system = nonlinear(ws, function, given_global(ws, "_eqs_JacobianProc").procedure(ws))
    count = len(system.function(x))
    if count != len(x):
        raise GaussError(Fault.CONFORMABLE, f"there are {count} equations and {len(x)} start values")
    try:
        root = find_root(
            system,
            x,
            _typical(given_global(ws, "_eqs_TypicalX"), count),
            _typical(given_global(ws, "_eqs_TypicalF"), count),
            given_global(ws, "__tol").number() or 1e-5,
            given_global(ws, "_eqs_StepTol").number(),
            given_global(ws, "_eqs_MaxIters").number(),
            partial(_print_iteration, ws) if given_global(ws, "_eqs_IterInfo").number() else None,
        )
    except Failure as failure:
        raise GaussError(Fault.ARGUMENT, failure.reason, subject="eqSolve") from None
    if given_global(ws, "__output").number():
        _print_report(ws, x, root)
    elif root.ending is not Ending.ROOT and not is_silent(ws):
        ws.note(f"eqSolve returns {root.ending.value}. {_MESSAGES[root.ending][:-1]}")
    return root.x, root.ending.value


def _typical(given: Given, count: int) -> Array:
    if given.is_unset:
        return np.ones(count)
    sizes = np.abs(as_real(given.value)).ravel()
    if len(sizes) not in (1, count) or not np.isfinite(sizes).all():
        raise given.invalid(f"a vector of {count} numbers")
    return np.broadcast_to(np.where(sizes > 0, sizes, 1.0), count)


def _names(ws: Workspace, count: int) -> list[str]:
    given = given_global(ws, "__altnam").value
    if not is_unset(given) and np.size(given) == count:
        return [name[:8] for name in as_strings(given).flat]
    return numbered_names("X", count, padded=not is_unset(given_global(ws, "__vpad").value))


def _print_iteration(ws: Workspace, number: int, x: Array, values: Array) -> None:
    rows = zip(_names(ws, len(x)), x, values, strict=True)
    lines = [f"{name:<8}{root:#19.8g}{value:#20.8g}" for name, root, value in rows]
    report.write(ws, ["", f"iteration {number:<5d} ||F(X)|| {np.linalg.norm(values):#.8g}", *lines])


def _print_report(ws: Workspace, start: Array, root: Root) -> None:
    rows = zip(_names(ws, len(start)), start, root.x, root.values, strict=True)
    lines = [
        *report.heading(ws, "EqSolve", ""),
        f"||F(X)|| at final solution:{np.linalg.norm(root.values):#29.8g}",
        _RULE,
        f"Termination Code = {root.ending.value}:",
        "",
        _MESSAGES[root.ending],
        _RULE,
        "",
        _RULE,
        "VARIABLE     START          ROOTS               F(ROOTS)",
        _RULE,
        *(f"{name:<8}{first:12.5f}{x:#17.8g}{value:#20.8g}" for name, first, x, value in rows),
        _RULE,
    ]
    report.write(ws, lines)
