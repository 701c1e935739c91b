"""The covariance of estimates under the constraints that bind, and that of the constraints themselves."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from gausscompat.engine.likelihood.frames import WEAK
from gausscompat.engine.likelihood.model import Likelihood
from gausscompat.engine.solver.hessians import tangents
from gausscompat.engine.solver.problem import Array, Code, Failure, Mask
from gausscompat.engine.solver.solution import Solution

_ROUNDING = 1e-13  # the least eigenvalue that a scaled matrix of doubles can tell from 0


class Method(Enum):
    NONE = 0
    HESSIAN = 1
    OUTER_PRODUCT = 2
    SANDWICH = 3


@dataclass
class Covariance:
    """Each is None if it was not asked for or could not be had. `information` is of the mean log-likelihood."""

    matrix: Array | None = None
    information: Array | None = None
    from_hessian: Array | None = None
    from_outer_product: Array | None = None
    unconstrained: Array | None = None  # as `matrix`, with no constraint held; None if none binds
    flat: Array | None = None  # a column for each direction without information, in the parameters' scales


class _Spectrum(NamedTuple):
    """The eigenvalues of a scaled matrix along some constraints, and a column for each in the parameters' units."""

    values: Array
    directions: Array

    def inverse(self) -> Array:
        root = self.directions / np.sqrt(self.values)
        return root @ root.T


def covariance(likelihood: Likelihood, solution: Solution, free: Mask, method: Method) -> Covariance:
    """Z (Z'SZ)^-1 Z', where Z spans the directions that keep the binding constraints.

    S comes from the log-likelihood alone, without the constraints' curvature.
    """
    x = solution.x
    count = likelihood.observations
    result = Covariance()
    if method is Method.NONE:
        return result
    hessian = None if method is Method.OUTER_PRODUCT else likelihood.hessian(x)
    outer = None if method is Method.HESSIAN else _outer_product(likelihood, x)
    units = likelihood.scales / np.sqrt(likelihood.magnitude)

    def inverse(information: Array | None, binding: Array, moving: Mask) -> tuple[Array | None, Array | None]:
        """The covariance, or else the flat directions."""
        spectrum = None if information is None else _spectrum(information, binding, moving, units)
        if spectrum is None:
            return None, None
        flat = spectrum.values <= (likelihood.hessian_accuracy if information is hessian else _ROUNDING)
        if information is hessian and not likelihood.model.hessian:
            for n in np.flatnonzero(~flat & (spectrum.values < WEAK)).tolist():
                flat[n] = not _is_borne_out(likelihood, x, spectrum, n)
        return (
            (None, spectrum.directions[:, flat] / units[:, None]) if flat.any() else (spectrum.inverse() / count, None)
        )

    def of_method(found: Array | None) -> Array | None:
        if method is not Method.SANDWICH or found is None:
            return found
        return None if outer is None else found @ np.where(np.outer(free, free), count * outer, 0.0) @ found

    result.information = outer if hessian is None else hessian
    binding = solution.binding.jacobian
    moving = free & ~solution.at_bound.astype(bool)
    found, result.flat = inverse(result.information, binding, moving)
    result.matrix = of_method(found)
    result.from_hessian = None if hessian is None else found
    result.from_outer_product = found if hessian is None else inverse(outer, binding, moving)[0]
    if len(binding) or (moving != free).any():
        result.unconstrained = of_method(inverse(result.information, binding[:0], free)[0])
    return result


def of_constraints(found: Covariance, solution: Solution) -> list[Array | None]:
    """G V G' for the equalities, the active inequalities and the active bounds, where V is `unconstrained`."""
    rows = solution.binding
    matrix = found.unconstrained
    bounds = np.eye(len(solution.x))[solution.at_bound.astype(bool)]
    groups = rows.jacobian[rows.equal], rows.jacobian[~rows.equal], bounds
    return [None if matrix is None or not len(normals) else normals @ matrix @ normals.T for normals in groups]


def restricted_inverse(information: Array, binding: Array, moving: Mask, units: Array, accuracy: float) -> Array | None:
    """The inverse within the null space of `binding`; None if, in `units`, an eigenvalue is below `accuracy`."""
    spectrum = _spectrum(information, binding, moving, units)
    return None if spectrum is None or (spectrum.values <= accuracy).any() else spectrum.inverse()


def _spectrum(information: Array, binding: Array, moving: Mask, units: Array) -> _Spectrum | None:
    block = information[np.ix_(moving, moving)]
    if not np.isfinite(block).all():
        return None
    basis = units[moving, None] * tangents(binding[:, moving] * units[moving])
    values, vectors = np.linalg.eigh(basis.T @ block @ basis)
    directions = np.zeros((len(moving), len(values)))
    directions[moving] = basis @ vectors
    return _Spectrum(values, directions)


def _is_borne_out(likelihood: Likelihood, x: Array, spectrum: _Spectrum, n: int) -> bool:
    """Whether the likelihood's own values, at their best across a weak direction, curve along it as the Hessian says.

    On a ridge they are level, though the least error in the gradient or the Hessian makes the latter invertible.
    """
    direction = spectrum.directions[:, n]
    curvature = spectrum.values[n]
    strong = spectrum.values >= WEAK
    across = spectrum.directions[:, strong] / np.sqrt(spectrum.values[strong])
    lower, upper = likelihood.bounds
    rounding = likelihood.noise * likelihood.magnitude
    room = np.minimum(x - lower, upper - x)
    length = np.min(room / np.abs(direction), where=direction != 0, initial=np.sqrt(1e4 * rounding / curvature))

    def profile(offset: float) -> float:
        point = np.clip(x + offset * direction, lower, upper)
        if np.isnan(value := likelihood.value(point)):
            return value
        slopes = np.where(lower < upper, likelihood.gradient(point), 0.0) @ across
        return float(value - slopes @ slopes / 2)

    bend = profile(length) + profile(-length) - 2 * profile(0.0)
    expected = curvature * length**2
    return bool(abs(bend - expected) <= 0.2 * expected + 50 * rounding)


def _outer_product(likelihood: Likelihood, x: Array) -> Array | None:
    if not likelihood.model.final_scores:
        return likelihood.outer_product(x)
    scores = likelihood.model.final_scores(x)
    if len(scores) != likelihood.terms:
        reason = f"the gradient for the covariance has {len(scores)} rows, and the likelihood {likelihood.terms}"
        raise Failure(Code.GRADIENT_ERROR, reason)
    return likelihood.mean_outer_product(scores)
