"""chiBarSquare and ConScore: tests against alternatives that are inequalities."""

from __future__ import annotations

import numpy as np

from gausscompat.engine.inference.chibar import chi_bar_probability, chi_bar_squared
from gausscompat.engine.solver.problem import Failure
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation.constraints import StatedLinear, bound_columns
from gausscompat.estimation.given import Given
from gausscompat.estimation.settings import selection
from gausscompat.runtime.registry import Real, builtin
from gausscompat.runtime.values import Array, Value, size_text


@builtin("chiBarSquare")
def chi_bar_square(statistic: float, covariance: Real, a: Value, b: Value, c: Value, d: Value, bounds: Value) -> float:
    """The probability beyond a chi-bar-square statistic, for the cone of Ax = B, Cx >= D and the bounds."""
    size = len(covariance)
    _require_positive_definite("the covariance", covariance, size)
    if not statistic >= 0:
        raise GaussError(Fault.ARGUMENT, f"the statistic is {statistic:g}, and cannot be negative or missing")
    return chi_bar_probability(statistic, covariance, _cone(a, b, c, d, bounds, size, list(range(size))))


@builtin("ConScore")
def con_score(
    hessian: Real, outer: Real, gradient: Real, a: Value, b: Value, c: Value, d: Value, bounds: Value, indices: Value
) -> tuple[float, float]:
    """The one-sided score test of some parameters, and its probability. The gradient is the log-likelihood's."""
    size = gradient.size
    if not np.isfinite(gradient).all():
        raise GaussError(Fault.ARGUMENT, "the gradient has missing values")
    # The Hessian comes with either sign, and may stand in for the cross-product.
    information, outer = (-matrix if np.trace(matrix) < 0 else matrix for matrix in (hessian, outer))
    _require_square("the Hessian", information, size)
    _require_square("the cross-product", outer, size)
    tested = selection(Given("the indices", indices), size)
    try:
        return chi_bar_squared(gradient.ravel(), information, outer, tested, _cone(a, b, c, d, bounds, size, tested))
    except np.linalg.LinAlgError:
        raise GaussError(Fault.NOT_POSITIVE_DEFINITE, "the Hessian or the cross-product is singular") from None


def _require_square(name: str, matrix: Array, size: int) -> None:
    if matrix.shape != (size, size):
        raise GaussError(Fault.CONFORMABLE, f"{name} is {size_text(matrix)}, and should be {size}x{size}")
    if not np.isfinite(matrix).all():
        raise GaussError(Fault.ARGUMENT, f"{name} has missing values")


def _require_positive_definite(name: str, matrix: Array, size: int) -> None:
    _require_square(name, matrix, size)
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise GaussError(Fault.NOT_POSITIVE_DEFINITE, subject=name) from None


def _cone(a: Value, b: Value, c: Value, d: Value, bounds: Value, size: int, tested: list[int]) -> Array:
    """A row for each condition on a step away from the null hypothesis, under which every constraint is tight."""
    try:
        equal = StatedLinear(Given("A", a), Given("B", b)).checked(size)
        above = StatedLinear(Given("C", c), Given("D", d)).checked(size)
        lower, upper = bound_columns(Given("the matrix of bounds", bounds), size)
    except Failure as failure:
        raise GaussError(Fault.CONFORMABLE, failure.reason) from None
    rows = [np.zeros((0, size))]
    if equal:
        rows += [equal.matrix, -equal.matrix]
    if above:
        rows.append(above.matrix)
    axes = np.eye(size)
    for n in tested:
        rows += [side * axes[[n]] for side in _tight_sides(n, lower[n], upper[n])]
    return np.vstack(rows)


def _tight_sides(parameter: int, lower: float, upper: float) -> list[int]:
    """1 for the lower bound and -1 for the upper. Of two finite bounds, the hypothesis lies on the one at 0."""
    finite = {side: bound for side, bound in ((1, lower), (-1, upper)) if np.isfinite(bound)}
    if len(finite) < 2:
        return list(finite)
    if lower > 0 or upper < 0:
        detail = f"parameter {parameter + 1} has two bounds and neither is 0; give only the one of the hypothesis"
        raise GaussError(Fault.ARGUMENT, detail)
    return [side for side, bound in finite.items() if bound == 0]
