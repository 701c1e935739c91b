"""Positive definite models of the Hessian: Newton's with a floor, and secant updates of a Cholesky factor."""

from __future__ import annotations

import numpy as np

from gausscompat.engine.solver.problem import Algorithm, Array

SECANT_METHODS = (Algorithm.BFGS, Algorithm.DFP, Algorithm.MODIFIED_BFGS, Algorithm.SCALED_BFGS, Algorithm.SCALED_DFP)

_LEAST_EIGENVALUE = 1e-14  # relative to the greatest
_LEAST_ACROSS = 1e-3
_MOST_COUPLING = 1e3


def tangents(normals: Array) -> Array:
    """Orthonormal columns that span the directions along every row of `normals`."""
    normals = normals[normals.any(axis=1)]
    if not len(normals):
        return np.eye(normals.shape[1])
    _, values, rows = np.linalg.svd(normals / np.linalg.norm(normals, axis=1, keepdims=True))
    basis = rows[np.count_nonzero(values > 1e-8 * values[0]) :].T
    return np.where(np.linalg.norm(basis, axis=1, keepdims=True) < 1e-10, 0.0, basis)


def positive_definite(hessian: Array, least_diagonal: Array, binding: Array, floor: float = 0.0) -> Array:
    """The Hessian if it is positive definite, and otherwise a near matrix that is.

    At a constrained solution it need only be so along the `binding` constraints. If it is, only the
    curvature across them is changed, which leaves the step as it was. Eigenvalues of the scaled matrix
    that are not positive are replaced by their size, or by the `floor` if that is more.
    """
    root = np.sqrt(np.maximum(np.abs(hessian.diagonal()), least_diagonal))
    units = np.outer(root, root)
    scaled = hessian / units
    values = np.linalg.eigvalsh(scaled)
    least = _LEAST_EIGENVALUE * max(values[-1], 1.0)
    along = tangents(binding / root)
    across = tangents(along.T)
    if values[0] > (_LEAST_ACROSS**2 if across.size else least):
        return hessian
    inner = along.T @ scaled @ along
    cross = along.T @ scaled @ across
    outer = across.T @ scaled @ across
    mended = _mended(inner, least, max(floor, 1e3 * least))
    coupling = cross.T @ np.linalg.solve(mended, cross)
    if mended is not inner or np.abs(coupling).max(initial=0.0) > _MOST_COUPLING:
        cross = 0 * cross
        coupling = 0 * coupling
    outer = coupling + _mended(outer - coupling, _LEAST_ACROSS, _LEAST_ACROSS)
    basis = np.hstack([along, across])
    result = basis @ np.block([[mended, cross], [cross.T, outer]]) @ basis.T
    return (result + result.T + 2 * least * np.eye(len(root))) / 2 * units


def _mended(matrix: Array, least: float, floor: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    if (values > least).all():
        return matrix
    return (vectors * np.where(values > least, values, np.maximum(np.abs(values), floor))) @ vectors.T


class Secant:
    """A Hessian kept as R'R. Each update is a rank-one change of R, made triangular again by QR."""

    def __init__(self, hessian: Array) -> None:
        self._factor = np.linalg.cholesky(hessian).T

    @property
    def hessian(self) -> Array:
        return self._factor.T @ self._factor

    def update(self, step: Array, change: Array, method: Algorithm, cubic: float = 0.0) -> bool:
        """Learn from a step and the change in the gradient over it; False if the factor is spoilt.

        `cubic` is how much the function's own values add to the curvature at the end of the step, which
        modified BFGS uses (Zhang and Xu). The scaled methods first resize the matrix (Oren and Luenberger).
        """
        factor = self._factor
        image = factor @ step
        expected = image @ image
        found = step @ change
        if not expected > 0:
            return True
        if method is Algorithm.MODIFIED_BFGS and found > 0:
            change = change * np.clip(1 + cubic / found, 0.5, 2.0)
            found = step @ change
        elif method in (Algorithm.SCALED_BFGS, Algorithm.SCALED_DFP) and found > 0:
            size = np.clip(found / expected, 0.5, 1.0)
            factor = factor * np.sqrt(size)
            image = image * np.sqrt(size)
            expected = expected * size
        if found < 0.2 * expected:  # Powell's damping keeps the matrix positive definite
            share = 0.8 * expected / (expected - found)
            change = share * change + (1 - share) * (factor.T @ image)
            found = step @ change
        if method in (Algorithm.DFP, Algorithm.SCALED_DFP):
            stacked = np.vstack([factor - np.outer(image, change) / found, change / np.sqrt(found)])
        else:
            stacked = factor + np.outer(image, change / np.sqrt(found * expected) - factor.T @ image / expected)
        if not np.isfinite(stacked).all():
            return False
        self._factor = np.asarray(np.linalg.qr(stacked, mode="r"))
        return bool((np.abs(self._factor.diagonal()) > 1e-7 * np.linalg.norm(self._factor, axis=0)).all())
