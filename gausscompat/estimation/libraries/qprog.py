"""QProg: quadratic programs."""

from __future__ import annotations

import numpy as np

from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.likelihood.fit import estimate
from gausscompat.engine.likelihood.function import function_model
from gausscompat.engine.solver.constraints import Stacked
from gausscompat.engine.solver.problem import Code, Constraints, Failure, Linear, Multipliers, Settings
from gausscompat.engine.solver.qp import solve_qp
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation.constraints import bound_columns
from gausscompat.estimation.given import Given
from gausscompat.estimation.libraries.globals import given_global
from gausscompat.runtime.registry import Global, Real, builtin, library
from gausscompat.runtime.values import MISSING, Array, Value, size_text
from gausscompat.runtime.workspace import Workspace

library("qprog", [Global("_qprog_maxit", 1000, "The most iterations, where Q is not positive definite.")])

_ITERATIONS = 1
_INACCURATE = 2
_NOT_CONFORMABLE = 3
_INCONSISTENT = -1


@builtin("QProg")
def qprog(
    ws: Workspace, start: Real, q: Real, r: Real, a: Real, b: Real, c: Real, d: Real, bounds: Real
) -> tuple[Value, Value, Value, Value, Value, Value]:
    """Minimise x'Qx/2 - x'R with Ax = B, Cx >= D and bounds: x, four sets of multipliers, and a code."""
    if any(np.isnan(matrix).any() for matrix in (start, q, r, a, b, c, d, bounds)):
        raise GaussError(Fault.ARGUMENT, "an argument has missing values; a scalar 0 leaves out a constraint")
    size = start.size
    try:
        if q.shape != (size, size) or r.size != size:
            raise ValueError(f"for {size} start values, Q is {size_text(q)} and R is {size_text(r)}")
        constraints = Constraints(*_bounds(bounds, size), _linear("A", a, b, size), _linear("C", c, d, size))
    except ValueError as error:
        ws.note(f"QProg returns {_NOT_CONFORMABLE}: {error}")
        return start, MISSING, MISSING, MISSING, MISSING, _NOT_CONFORMABLE
    q = (q + q.T) / 2
    r = r.ravel()
    x, found, code = _convex(q, r, constraints) or _general(ws, q, r, constraints, start.ravel())
    equal, above = (part if len(part) else 0.0 for part in (found.linear_equal, found.linear_above))
    return x, equal, above, found.bounds[:, 0], found.bounds[:, 1], code


def _is_absent(matrix: Array) -> bool:
    return matrix.size <= 1 and not matrix.any()


def _bounds(bounds: Array, size: int) -> tuple[Array, Array]:
    if _is_absent(bounds):
        bounds = np.array([[-np.inf, np.inf]])
    if bounds.shape not in ((1, 2), (size, 2)):
        raise ValueError(f"the bounds are {size_text(bounds)}, and should be {size}x2")
    return bound_columns(Given("the bounds", bounds), size)


def _linear(name: str, matrix: Array, constant: Array, size: int) -> Linear | None:
    if _is_absent(matrix):
        return None
    if matrix.shape[1] != size or constant.size not in (1, len(matrix)):
        sizes = f"{name} is {size_text(matrix)} and its constants are {size_text(constant)}"
        raise ValueError(f"{sizes}; they should be Mx{size} and Mx1")
    return Linear(matrix, np.broadcast_to(constant.ravel(), len(matrix)))


def _convex(q: Array, r: Array, constraints: Constraints) -> tuple[Array, Multipliers, int] | None:
    """The solution in one step, if Q is well conditioned and positive definite and the constraints agree."""
    if (q.diagonal() <= 0).any() or not constraints.free.all():
        return None
    root = np.sqrt(q.diagonal())
    if np.linalg.eigvalsh(q / np.outer(root, root))[0] < 1e-8:
        return None
    origin = np.zeros(len(r))
    stacked = Stacked(constraints, origin)
    try:
        step = solve_qp(q, -r, stacked.linearize(origin), constraints.lower, constraints.upper)
    except Failure:
        return None
    x = np.clip(step.direction, constraints.lower, constraints.upper)
    return None if step.relaxed else (x, stacked.split(step.multipliers, step.bound_multipliers), 0)


def _general(
    ws: Workspace, q: Array, r: Array, constraints: Constraints, start: Array
) -> tuple[Array, Multipliers, int]:
    model = function_model(lambda x: float(x @ q @ x / 2 - x @ r), lambda x: q @ x - r, lambda x: q)
    settings = Settings(tolerance=1e-9, max_iterations=given_global(ws, "_qprog_maxit").number())
    solution = estimate(model, start, constraints, settings, Method.NONE).solution
    codes = {Code.CONVERGED: 0, Code.MAX_ITERATIONS: _ITERATIONS, Code.CONSTRAINT_ERROR: _INCONSISTENT}
    code = codes.get(solution.code, _INACCURATE)
    found = solution.multipliers
    if solution.reason:
        ws.note(f"QProg returns {code}: {solution.reason}")
    if code == 0:  # the engine gives no multiplier to a variable whose bounds are equal
        left = q @ solution.x - r
        for part, multipliers in (
            (constraints.linear_equal, found.linear_equal),
            (constraints.linear_above, found.linear_above),
        ):
            left -= multipliers @ part.matrix if part else 0.0
        found.bounds[~constraints.free] = np.maximum(np.column_stack([left, -left]), 0.0)[~constraints.free]
    return solution.x, found, code
