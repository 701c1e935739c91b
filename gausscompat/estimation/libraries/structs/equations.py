"""eqSolvemt and QProgmt: eqSolve and QProg with structs."""

from __future__ import annotations

import numpy as np

from gausscompat.estimation.callbacks import Adapted
from gausscompat.estimation.libraries.cml_table import NUMBERS
from gausscompat.estimation.libraries.eqsolve import STEP_TOLERANCE, RootSettings, solve_equations
from gausscompat.estimation.libraries.qprog import Quadratic, solve_quadratic
from gausscompat.estimation.libraries.structs.members import (
    Member,
    Members,
    made,
    matrices,
    register_control,
    register_struct,
)
from gausscompat.estimation.libraries.structs.products import Product
from gausscompat.estimation.libraries.structs.setup import Call
from gausscompat.functions.environment.pv import pv_put_par_vector
from gausscompat.runtime.registry import Function, builtin, library, struct
from gausscompat.runtime.structs import is_struct
from gausscompat.runtime.values import Struct, Value, mismatch
from gausscompat.runtime.workspace import Workspace

_EQSOLVE_MEMBERS = [
    Member("jacobianProc", "JacobianProc", 0),
    Member("maxIters", "MaxIters", 100),
    Member("stepTolerance", "StepTol", STEP_TOLERANCE),
    Member("typicalF", "TypicalF", 0),
    Member("typicalX", "TypicalX", 0),
    Member("printIters", "PrintIters", 0),
    Member("tolerance", "Tolerance", 1e-5),
    Member("altNames", "Names", ""),
    Member("title", "__title", ""),
    Member("output", "PrintResults", 1),
]
_EQSOLVEMT = Product(
    name="eqSolvemt",
    title="eqSolvemt",
    banner="eqSolvemt",
    is_likelihood=False,
    members=_EQSOLVE_MEMBERS,
    numbers=NUMBERS,
)
register_control("eqSolvemtControl", _EQSOLVE_MEMBERS)
register_struct("eqSolvemtOut", {"par": "struct PV"} | matrices("fct retcode"))
library("eqsolvemt", [])

_QPROG_MATRICES = ("start", "q", "r", "a", "b", "c", "d", "bounds")
_QPROG_MEMBERS = [*(Member(name, name, 0) for name in _QPROG_MATRICES), Member("maxit", "MaxIters", 1000)]
register_control("QProgmtIn", _QPROG_MEMBERS)
struct("QProgmtLagrange", matrices("lineq linineq bounds"))
struct("QProgmtOut", matrices("x ret") | {"lagrange": "struct QProgmtLagrange"})
library("qprogmt", [])


@builtin("eqSolvemt")
def eqsolvemt(ws: Workspace, function: Function, start: Value, *extras_and_control: Value) -> Struct:
    """Solve a system of equations in a PV struct. The return code is 1 at a root."""
    call = Call(ws, _EQSOLVEMT, start, extras_and_control)
    settings = RootSettings(
        product=call.product,
        jacobian=call.of_parameters("JacobianProc"),
        tolerance=call["Tolerance"],
        step_tolerance=call["StepTol"],
        max_iterations=call["MaxIters"].number(),
        typical_x=call["TypicalX"],
        typical_values=call["TypicalF"],
        names=call["Names"],
        title=call["__title"].text(),
        logs=call["PrintIters"].flag(),
        reports=call["PrintResults"].flag(),
        form=".10f",
    )
    root = solve_equations(ws, Adapted(function, call.arguments), call.start, settings)
    solution = pv_put_par_vector(call.parameters, root.x.copy())
    return made("eqSolvemtOut", par=solution, fct=root.values, retcode=root.ending.value)


@builtin("QProgmt")
def qprogmt(ws: Workspace, problem: Value) -> Struct:
    """Minimise x'Qx/2 - x'R with Ax = B, Cx >= D and bounds, all given in a QProgmtIn struct."""
    if not is_struct(problem, "QProgmtIn"):
        raise mismatch("a QProgmtIn struct", problem)
    members = Members(ws, "QProgmt", "QProgmtIn", _QPROG_MEMBERS, problem)
    given = Quadratic(*(members[name].matrix() for name in _QPROG_MATRICES))
    if not members.is_set("start"):
        given = given._replace(start=np.zeros((len(given.q), 1)))
    found = solve_quadratic(ws, "QProgmt", given, members["MaxIters"].number())
    lagrange = made("QProgmtLagrange", lineq=found.equal, linineq=found.above, bounds=found.bounds)
    return made("QProgmtOut", x=found.x, lagrange=lagrange, ret=found.code)
