"""QProg: quadratic programs."""

from __future__ import annotations

from typing import NamedTuple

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
from gausscompat.estimation.libraries.globals import check_spelling, given_global
from gausscompat.runtime.registry import Global, Real, builtin, library
from gausscompat.runtime.values import MISSING, Array, Value, size_text
from gausscompat.runtime.workspace import Workspace

library("qprog", [Global("_qprog_maxit", 1000, "The most iterations, where Q is not positive definite.")])

_ITERATIONS = 1
_INACCURATE = 2
_NOT_CONFORMABLE = 3
_INCONSISTENT = -1
_TOLERANCE = 1e-9  # of the iterations
_WELL_CONDITIONED = 1e-8  # the least eigenvalue of Q, scaled to a unit diagonal


class Quadratic(NamedTuple):
    """Minimise x'Qx/2 - x'R with Ax = B, Cx >= D and bounds. A scalar 0 leaves out a constraint."""

    start: Array
    q: Array
    r: Array
    a: Array
    b: Array
    c: Array
    d: Array
    bounds: Array


class Answer(NamedTuple):
    """The solution, the multipliers of each kind of constraint, and the return code."""

    x: Value
    equal: Value
    above: Value
    bounds: Array
    code: int


@builtin("QProg")
def qprog(
    ws: Workspace, start: Real, q: Real, r: Real, a: Real, b: Real, c: Real, d: Real, bounds: Real
) -> tuple[Value, Value, Value, Value, Value, Value]:
    """Minimise x'Qx/2 - x'R with Ax = B, Cx >= D and bounds: x, four sets of multipliers, and a code."""
    check_spelling(ws, "QProg", "_qprog_")
    given = Quadratic(start, q, r, a, b, c, d, bounds)
    found = solve_quadratic(ws, "QProg", given, given_global(ws, "_qprog_maxit").number())
    return found.x, found.equal, found.above, found.bounds[:, 0], found.bounds[:, 1], found.code


def solve_quadratic(ws: Workspace, product: str, given: Quadratic, max_iterations: float) -> Answer:
    if any(np.isnan(matrix).any() for matrix in given):
        raise GaussError(Fault.ARGUMENT, "an argument has missing values; a scalar 0 leaves out a constraint")
    try:
        constraints = _constraints(given)
    except ValueError as error:
        ws.notes.once_here(f"{product} returns {_NOT_CONFORMABLE}: {error}")
        return Answer(given.start, MISSING, MISSING, np.full((1, 2), MISSING), _NOT_CONFORMABLE)
    q = (given.q + given.q.T) / 2
    r = given.r.ravel()
    solved = _convex(q, r, constraints) or _general(q, r, constraints, given.start.ravel(), max_iterations)
    if solved.reason:
        ws.notes.once_here(f"{product} returns {solved.code}: {solved.reason}")
    found = solved.multipliers
    equal, above = (part if len(part) else 0.0 for part in (found.linear_equal, found.linear_above))
    return Answer(solved.x, equal, above, found.bounds, solved.code)


def _constraints(given: Quadratic) -> Constraints:
    """Raises ValueError if the matrices are not conformable."""
    size = given.start.size
    if given.q.shape != (size, size) or given.r.size != size:
        raise ValueError(f"for {size} start values, Q is {size_text(given.q)} and R is {size_text(given.r)}")
    equal = _linear("A", given.a, given.b, size)
    above = _linear("C", given.c, given.d, size)
    return Constraints(*_bounds(given.bounds, size), equal, above)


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


class _Solved(NamedTuple):
    x: Array
    multipliers: Multipliers
    code: int = 0
    reason: str = ""


def _convex(q: Array, r: Array, constraints: Constraints) -> _Solved | None:
    """The solution in one step, if Q is well conditioned and positive definite and the constraints agree."""
    if (q.diagonal() <= 0).any() or not constraints.free.all():
        return None
    root = np.sqrt(q.diagonal())
    if np.linalg.eigvalsh(q / np.outer(root, root))[0] < _WELL_CONDITIONED:
        return None
    origin = np.zeros(len(r))
    stacked = Stacked(constraints, origin)
    try:
        step = solve_qp(q, -r, stacked.linearize(origin), constraints.lower, constraints.upper)
    except Failure:
        return None
    x = np.clip(step.direction, constraints.lower, constraints.upper)
    return None if step.relaxed else _Solved(x, stacked.split(step.multipliers, step.bound_multipliers))


def _general(q: Array, r: Array, constraints: Constraints, start: Array, max_iterations: float) -> _Solved:
    model = function_model(lambda x: float(x @ q @ x / 2 - x @ r), lambda x: q @ x - r, lambda x: q)
    settings = Settings(tolerance=_TOLERANCE, max_iterations=max_iterations)
    solution = estimate(model, start, constraints, settings, Method.NONE).solution
    codes = {Code.CONVERGED: 0, Code.MAX_ITERATIONS: _ITERATIONS, Code.CONSTRAINT_ERROR: _INCONSISTENT}
    code = codes.get(solution.code, _INACCURATE)
    found = solution.multipliers
    if code == 0:  # the engine gives no multiplier to a variable whose bounds are equal
        left = q @ solution.x - r
        for part, multipliers in (
            (constraints.linear_equal, found.linear_equal),
            (constraints.linear_above, found.linear_above),
        ):
            left -= multipliers @ part.matrix if part else 0.0
        found.bounds[~constraints.free] = np.maximum(np.column_stack([left, -left]), 0.0)[~constraints.free]
    return _Solved(solution.x, found, code, solution.reason)
