"""OPTMUM: minimisation without constraints."""

from __future__ import annotations

from gausscompat.engine.solver.problem import Algorithm, Convergence, LineSearch
from gausscompat.estimation.libraries.dialects import SHORT_DIFFERENCING, SHORT_NAMES, Dialect
from gausscompat.estimation.libraries.globals import Globals
from gausscompat.estimation.libraries.minimum import MEANINGS, minimize, print_report, returns
from gausscompat.functions.environment.globals import gausset
from gausscompat.runtime.registry import Function, Real, builtin, library
from gausscompat.runtime.values import MISSING, Value
from gausscompat.runtime.workspace import Workspace

DIALECT = Dialect(
    product="OPTMUM",
    prefix="_op",
    convergence=Convergence.RELATIVE_GRADIENT,
    names={name: f"_op{short}" for name, short in SHORT_NAMES.items()},
    numbers={
        "Algorithm": {
            1: Algorithm.STEEPEST,
            2: Algorithm.BFGS,
            3: Algorithm.SCALED_BFGS,
            4: Algorithm.SCALED_DFP,
            5: Algorithm.NEWTON,
            6: Algorithm.CONJUGATE,
        },
        "LineSearch": {1: LineSearch.ONE, 2: LineSearch.STEPBT, 3: LineSearch.HALF, 4: LineSearch.BRENT},
        "GradMethod": SHORT_DIFFERENCING,
    },
    defaults={"Algorithm": 2, "Options": "", "IterData": [MISSING] * 2},
    meanings=MEANINGS,
)
OPTMUM = library("optmum", DIALECT.globals, stems=("optutil",))


@builtin("OPTSet")
def optset(ws: Workspace) -> None:
    """Reset OPTMUM's globals, and the shared ones, to their defaults."""
    OPTMUM.reset(ws)
    gausset(ws)


@builtin("OPTMUM")
def optmum(ws: Workspace, function: Function, start: Real) -> tuple[Value, Value, Value, Value]:
    """Minimise a function: the parameters, the minimum, the gradient and the code."""
    return returns(minimize(Globals(ws, DIALECT), function, start))


@builtin("OPTPrt")
def optprt(ws: Workspace, x: Value, f: Value, g: Value, code: Value) -> tuple[Value, Value, Value, Value]:
    """Print what OPTMUM returned, and return it."""
    print_report(Globals(ws, DIALECT), "OPTMUM Version 3.1", x, f, g, code)
    return x, f, g, code
