"""Coordinates along the equality constraints, in which some draws have unit covariance.

Every factor here is a continuous function of the draws. Eigenvectors and singular vectors are not: their signs, and
their directions where two values tie, depend on the last bits of the arithmetic, and so on the platform.
"""

from __future__ import annotations

import math

import numpy as np

from gausscompat.engine.inference.profiles import Fitted
from gausscompat.engine.solver.constraints import Stacked
from gausscompat.engine.solver.hessians import tangents
from gausscompat.engine.solver.problem import Array, Code, Failure

_STILL = 1e-12  # of a parameter's size: draws that differ by less do not move
_DEPENDENT = 1e-7  # of a parameter's spread: what the earlier parameters may leave unexplained, if it follows them
_SLACK = 1e-9  # by which a constraint may be missed, relative to the size of its terms
_CORRECTIONS = 50  # steps back onto curved equalities


class Chart:
    def __init__(self, fitted: Fitted, draws: Array) -> None:
        self.fitted = fitted
        self._stacked = Stacked(fitted.constraints, fitted.x)
        moving = np.ptp(draws, axis=0) > _STILL * np.abs(draws).max(axis=0)
        self._origin = np.where(moving, fitted.x, draws[0])
        spreads = draws.std(axis=0)
        units = np.diag(spreads)[:, moving]
        rows = self._stacked.linearize(fitted.x)
        equalities = rows.jacobian[rows.equal] @ units
        along = tangents(equalities)
        if len(draws) <= max(along.shape[1], 1):
            reason = f"{len(draws)} resamples are too few to span the posterior of {len(fitted.x)} parameters"
            raise Failure(Code.FUNCTION_FAILED, reason)
        projection = np.linalg.pinv(units).T @ along @ along.T
        root = _triangular_root((draws - draws.mean(axis=0)) @ projection / math.sqrt(len(draws)))
        self.dimensions = len(root)
        self._forward = projection @ np.linalg.pinv(root)
        self._back = units @ root.T
        self._correction = units @ np.linalg.pinv(equalities)
        self._slack = _SLACK * np.abs(rows.jacobian) @ (np.abs(fitted.x) + spreads)

    def coordinates(self, draws: Array) -> Array:
        return (draws - self._origin) @ self._forward

    def point(self, coordinates: Array) -> Array | None:
        """None if it breaks a constraint."""
        x = self._origin + self._back @ coordinates
        constraints = self.fitted.constraints
        equal = self._stacked.equal
        for _ in range(_CORRECTIONS):
            if not ((constraints.lower <= x) & (x <= constraints.upper)).all():
                return None
            values = self._stacked.values(x)
            if (np.abs(values) <= self._slack)[equal].all():
                return x if (values >= -self._slack).all() else None
            x = x - self._correction @ values[equal]
        return None


def symmetric_root(covariance: Array, least: float) -> Array:
    """The one square root that does not depend on the eigenvectors' signs.

    Eigenvalues are first raised to `least` times the greatest.
    """
    values, vectors = np.linalg.eigh(covariance)
    floor = least * values.max() + np.finfo(float).tiny
    return (vectors * np.sqrt(np.maximum(values, floor))) @ vectors.T


def _triangular_root(columns: Array) -> Array:
    """R with R'R = X'X, by Gram and Schmidt in the columns' order. A column that follows earlier ones adds no row."""
    basis = np.zeros((len(columns), 0))
    for column in columns.T:
        residual = column - basis @ (basis.T @ column)
        residual -= basis @ (basis.T @ residual)  # once more, for what rounding has left
        length = np.linalg.norm(residual)
        if length > _DEPENDENT:
            basis = np.column_stack([basis, residual / length])
    return basis.T @ columns
