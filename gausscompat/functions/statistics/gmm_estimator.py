"""The generalised method of moments (Hansen, 1982), on arrays and callables alone."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.statistics.sandwich import Kernel, bartlett, long_run_moment, parzen, quadratic_spectral
from gausscompat.runtime.frames.columns import Vector
from gausscompat.runtime.values import Array

if TYPE_CHECKING:
    from gausscompat.engine.solver.problem import Constraints

_TOLERANCE = 1e-8  # of the search, relative to each parameter
_ACTIVE = 1e-7  # the slack of a constraint, relative to its terms, below which it holds with equality
_SINGULAR = 1e-13  # the least eigenvalue of a matrix of correlations that can be told from 0


class _LagRule(NamedTuple):
    """The constants of Newey and West's (1994) choice of bandwidth."""

    kernel: Kernel
    pilot_rate: float
    order: int
    factor: float


KERNELS = {
    "bartlett": _LagRule(bartlett, 2 / 9, 1, 1.1447),
    "parzen": _LagRule(parzen, 4 / 25, 2, 2.6614),
    "quad": _LagRule(quadratic_spectral, 2 / 25, 2, 1.3221),
}


class Instruments(NamedTuple):
    """A linear model, whose moments are z times y - x b."""

    y: Vector
    x: Array
    z: Array
    has_constant: bool


@dataclass
class Moments:
    """`rows` gives the moments of each observation, and `slopes` the Jacobian of their means."""

    rows: Callable[[Vector], Array]
    slopes: Callable[[Vector], Array]
    linear: Instruments | None = None

    @classmethod
    def of_instruments(cls, model: Instruments) -> Moments:
        y, x, z, _ = model
        return cls(lambda b: z * (y - x @ b)[:, None], lambda _: -z.T @ x / len(y), model)


@dataclass
class Options:
    method: str  # onestep, twostep, iterative or CU
    weighting: str  # unadj, robust or hac
    errors: str  # likewise
    kernel: str
    lags: float | None  # None chooses them
    most_iterations: int
    parameter_tolerance: float
    weight_tolerance: float
    constraints: Constraints | None


class Estimates(NamedTuple):
    b: Vector
    covariance: Array
    weights: Array
    means: Vector
    slopes: Array
    observations: int
    overidentified: int  # the number of moments beyond the free parameters
    j: float
    doubts: list[str]


def _chosen_lags(rows: Array, rule: _LagRule) -> float:
    series = rows.sum(1)
    count = len(series)
    lags = np.arange(1, min(int(4 * (count / 100) ** rule.pilot_rate), count - 1) + 1)
    autocovariances = np.array([series[lag:] @ series[:-lag] for lag in lags])
    ratio = 2 * (lags**rule.order @ autocovariances) / (series @ series + 2 * autocovariances.sum())
    bandwidth = rule.factor * (ratio**2 * count) ** (1 / (2 * rule.order + 1))
    return min(bandwidth if rule.kernel is quadratic_spectral else np.floor(bandwidth), count - 1)


def _moment_covariance(moments: Moments, b: Vector, kind: str, options: Options) -> Array:
    """About 0, not about their means."""
    rows = moments.rows(b)
    if kind == "robust":
        return rows.T @ rows / len(rows)
    if kind == "hac":
        rule = KERNELS[options.kernel]
        skips_constant = moments.linear is not None and moments.linear.has_constant and rows.shape[1] > 1
        lags = _chosen_lags(rows[:, 1:] if skips_constant else rows, rule) if options.lags is None else options.lags
        return long_run_moment(rows, lags, rule.kernel) / len(rows)
    if moments.linear is None:
        raise GaussError(Fault.ARGUMENT, '"unadj" needs residuals and instruments, which only gmmFitIV has')
    y, x, z, _ = moments.linear
    return np.mean((y - x @ b) ** 2) * z.T @ z / len(y)


def scaled_inverse(matrix: Array, complaint: str) -> Array:
    """The inverse of a positive definite matrix whose rows may be of very different sizes."""
    sizes = np.outer(np.sqrt(matrix.diagonal()), np.sqrt(matrix.diagonal()))
    scaled = matrix / sizes
    if not np.isfinite(scaled).all() or np.linalg.eigvalsh(scaled).min(initial=1.0) < _SINGULAR:
        raise GaussError(Fault.SINGULAR, complaint)
    return np.linalg.inv(scaled) / sizes


def _weights(moments: Moments, b: Vector, options: Options) -> Array:
    covariance = _moment_covariance(moments, b, options.weighting, options)
    return scaled_inverse(covariance, "the covariance of the moments is singular; does one repeat the others?")


def _search(objective: Callable[[Vector], float], start: Vector, options: Options, doubts: list[str]) -> Vector:
    from gausscompat.engine.likelihood.function import function_model
    from gausscompat.engine.likelihood.model import Likelihood
    from gausscompat.engine.solver.problem import Code, Constraints, Settings
    from gausscompat.engine.solver.sqp import minimize

    constraints = options.constraints or Constraints.none(len(start))
    found = minimize(Likelihood(function_model(objective)), start, constraints, Settings(tolerance=_TOLERANCE))
    if found.code is not Code.CONVERGED:
        doubts.append(
            f"the search for a minimum has failed: {found.reason or found.code.name.lower().replace('_', ' ')}"
        )
    return found.x


def _step(moments: Moments, weights: Array, start: Vector, options: Options, doubts: list[str]) -> Vector:
    """The minimum for fixed weights."""
    if moments.linear is not None:
        y, x, z, _ = moments.linear
        root = np.linalg.cholesky(weights).T
        slopes = root @ z.T @ x
        lengths = np.linalg.norm(slopes, axis=0)
        start = np.linalg.lstsq(slopes / lengths, root @ z.T @ y, rcond=None)[0] / lengths
        if options.constraints is None:
            return start

    def objective(b: Vector) -> float:
        means = moments.rows(b).mean(0)
        return means @ weights @ means

    return _search(objective, start, options, doubts)


def _continuously_updated(moments: Moments, start: Vector, options: Options, doubts: list[str]) -> Vector:
    def objective(b: Vector) -> float:
        means = moments.rows(b).mean(0)
        try:
            return means @ _weights(moments, b, options) @ means
        except GaussError as error:
            if error.fault is not Fault.SINGULAR:
                raise
            return np.nan

    return _search(objective, start, options, doubts)


def _relative_change(new: Array, old: Array) -> float:
    return np.max(abs(new - old) / (abs(old) + 1))


def _free_directions(b: Vector, constraints: Constraints | None) -> Array:
    """A basis of the moves that keep to the equalities, and to the inequalities that hold with equality."""
    if constraints is None:
        return np.eye(len(b))
    is_bound = np.isclose(b, constraints.lower, _ACTIVE, 0) | np.isclose(b, constraints.upper, _ACTIVE, 0)
    held = [np.eye(len(b))[is_bound]]
    for linear in (constraints.linear_equal, constraints.linear_above):
        if linear is not None:
            slack = abs(linear.matrix @ b - linear.constant)
            is_active = slack <= _ACTIVE * (abs(linear.matrix) @ abs(b) + _ACTIVE)
            held.append(linear.matrix[is_active | (linear is constraints.linear_equal)])
    normals = np.vstack(held)
    return scipy.linalg.null_space(normals) if len(normals) else np.eye(len(b))


def estimate(moments: Moments, start: Vector, first_weights: Array, options: Options) -> Estimates:
    """After more than one step, the weights of the covariance and of J are those at the final estimates."""
    doubts: list[str] = []
    weights = first_weights
    b = _step(moments, weights, start, options, doubts)
    if options.method != "onestep":
        for _ in range(options.most_iterations):
            earlier_b = b
            earlier_weights = weights
            weights = _weights(moments, b, options)
            doubts.clear()
            b = _step(moments, weights, b, options, doubts)
            is_settled = _relative_change(b, earlier_b) < options.parameter_tolerance
            if options.method != "iterative":
                break
            if is_settled and _relative_change(weights, earlier_weights) < options.weight_tolerance:
                break
        else:
            doubts.append(f"the weights have not settled in {options.most_iterations} iterations")
        if options.method == "CU":
            doubts.clear()
            b = _continuously_updated(moments, b, options, doubts)
        weights = _weights(moments, b, options)
    rows = moments.rows(b)
    means = rows.mean(0)
    slopes = moments.slopes(b)
    free = _free_directions(b, options.constraints)
    along = slopes @ free
    unidentified = "the moments do not identify the parameters at the estimates"
    influence = free @ scaled_inverse(along.T @ weights @ along, unidentified) @ along.T @ weights
    covariance = influence @ _moment_covariance(moments, b, options.errors, options) @ influence.T / len(rows)
    overidentified = len(means) - free.shape[1]
    j = len(rows) * means @ weights @ means if options.method != "onestep" else np.nan
    return Estimates(b, covariance, weights, means, slopes, len(rows), overidentified, j, doubts)
