"""CO: minimisation under CML's five kinds of constraint."""

from __future__ import annotations

from gausscompat.engine.solver.problem import Algorithm
from gausscompat.estimation.libraries.dialects import Dialect, prefixed
from gausscompat.estimation.libraries.globals import Globals
from gausscompat.estimation.libraries.minimum import MEANINGS, minimize, print_report, returns
from gausscompat.functions.environment.globals import gausset
from gausscompat.runtime.registry import Function, Real, builtin, library
from gausscompat.runtime.values import MISSING, Value
from gausscompat.runtime.workspace import Workspace

DIALECT = Dialect(
    product="CO",
    prefix="_co_",
    names=prefixed(
        "_co_",
        "A B C D Active Algorithm Bounds Delta DFTol Diagnostic DirTol EqJacobian EqProc Extrap FeasibleTest "
        "FinalHess GradCheckTol GradMethod GradOrder GradProc GradStep GridSearch GridSearchRadius HessProc "
        "IneqJacobian IneqProc Interp IterData Key Lagrange LineSearch MaxIters MaxTime MaxTry Options ParNames "
        "RandRadius Switch Trust TrustRadius UserNumGrad UserNumHess UserSearch",
    ),
    numbers={
        "Algorithm": {
            1: Algorithm.BFGS,
            2: Algorithm.DFP,
            3: Algorithm.NEWTON,
            4: Algorithm.SCALED_BFGS,
            5: Algorithm.SCALED_DFP,
        }
    },
    defaults={"IterData": [MISSING] * 2},
    meanings=MEANINGS,
)
CO = library("co", DIALECT.globals, stems=("coutil",))


@builtin("COSet")
def coset(ws: Workspace) -> None:
    """Reset CO's globals, and the shared ones, to their defaults."""
    CO.reset(ws)
    gausset(ws)


@builtin("CO")
def co(ws: Workspace, function: Function, start: Real) -> tuple[Value, Value, Value, Value]:
    """Minimise a function under constraints: the parameters, the minimum, the gradient and the code."""
    return returns(minimize(Globals(ws, DIALECT), function, start))


@builtin("COPrt")
def coprt(ws: Workspace, x: Value, f: Value, g: Value, code: Value) -> tuple[Value, Value, Value, Value]:
    """Print what CO returned, and return it."""
    print_report(Globals(ws, DIALECT), "CO Version 2.0.0", x, f, g, code)
    return x, f, g, code
