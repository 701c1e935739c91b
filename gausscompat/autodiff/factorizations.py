"""The steps of a tape that solve something: inverses, determinants, factors, eigenvalues and recursions."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from gausscompat.autodiff.errors import OffTape
from gausscompat.autodiff.operations import Local, Operation, Tangents, both_ways, inner
from gausscompat.runtime.factorizations import Factorizer
from gausscompat.runtime.values import Array


class _Factoring(Operation):
    """Fails just where the workspace's own factorisation would."""

    def __init__(self, factorizer: Factorizer) -> None:
        self._factorizer = copy.copy(factorizer)

    def _inverse(self, x: Array) -> Array:
        factors = self._factorizer.lu(x)
        if factors is None:
            raise OffTape
        return scipy.linalg.lapack.dgetri(*factors)[0]

    def _upper(self, x: Array) -> Array:
        upper = self._factorizer.cholesky(x)
        if upper is None:
            raise OffTape
        return upper


class Inverse(_Factoring):
    def at(self, args: Sequence[Array], order: int) -> Local:
        y = self._inverse(args[0])
        return Local(
            y,
            lambda tangents: -y @ tangents[0] @ y,
            lambda adjoint, _: -y.T @ adjoint @ y.T,
            lambda tangents, dy, adjoint: -both_ways(inner(dy, adjoint @ y.T @ tangents[0].swapaxes(1, 2))),
        )


class DefiniteInverse(Inverse):
    def _inverse(self, x: Array) -> Array:
        half = scipy.linalg.lapack.dpotri(self._upper(x))[0]
        return half + np.triu(half, 1).T


class Determinant(_Factoring):
    def at(self, args: Sequence[Array], order: int) -> Local:
        inverse = self._inverse(args[0])
        value = np.full((1, 1), self._factorizer.determinant)

        def curve(tangents: Tangents, _: Array, adjoint: Array) -> Array:
            relative = inverse @ tangents[0]
            traces = np.trace(relative, axis1=1, axis2=2)
            return adjoint * value * (np.outer(traces, traces) - inner(relative, relative.swapaxes(1, 2)))

        return Local(
            value,
            lambda tangents: value * (tangents[0] * inverse.T).sum((1, 2), keepdims=True),
            lambda adjoint, _: adjoint * value * inverse.T,
            curve,
        )


class Cholesky(_Factoring):
    """Of a symmetric matrix."""

    def at(self, args: Sequence[Array], order: int) -> Local:
        upper = self._upper(args[0])
        if not order:
            return Local(upper)
        inverse = scipy.linalg.lapack.dtrtri(upper)[0]
        half = np.triu(np.ones(upper.shape)) - np.eye(len(upper)) / 2

        def curve(_: Tangents, tangent: Array, adjoint: Array) -> Array:
            relative = tangent @ inverse
            return -inner(relative @ both_ways(half * (adjoint @ upper.T)), relative)

        return Local(
            upper,
            lambda tangents: (half * (inverse.T @ tangents[0] @ inverse)) @ upper,
            lambda adjoint, _: inverse @ (half * (adjoint @ upper.T)) @ inverse.T,
            curve,
        )


class Eigenvalues(Operation):
    """Of a symmetric matrix, ascending."""

    kinked = True  # where two cross

    def at(self, args: Sequence[Array], order: int) -> Local:
        if not np.isfinite(args[0]).all():
            raise OffTape
        values, vectors = np.linalg.eigh(args[0])
        values = values[:, None]

        def curve(tangents: Tangents, _: Array, adjoint: Array) -> Array:
            rotated = vectors.T @ tangents[0] @ vectors
            return inner(rotated * (adjoint - adjoint.T) / (values - values.T + np.eye(len(values))), rotated)

        return Local(
            values,
            lambda tangents: (tangents[0] @ vectors * vectors).sum(1)[:, :, None],
            lambda adjoint, _: vectors * adjoint.T @ vectors.T,
            curve,
        )


class Recursion(Operation):
    """`recserar` of one column whose first P rows are the starting values, given the P coefficients."""

    def at(self, args: Sequence[Array], order: int) -> Local:
        x, a = args
        count = len(a)
        length = len(x)
        band = np.zeros((count + 1, length), order="F")
        for lag in range(1, count + 1):
            band[lag, count - lag :] = -a[lag - 1, 0]

        def solve(columns: Array, trans: str = "N") -> Array:
            return scipy.linalg.lapack.dtbtrs(band, columns, uplo="L", trans=trans, diag="U")[0]

        def lags(rows: Array) -> list[Array]:
            return [rows[..., count - lag : length - lag] for lag in range(1, count + 1)]

        y = solve(x)

        def push(tangents: Tangents) -> Array:
            dx, da = tangents
            forcing = np.zeros((len(da), length)) if dx is None else dx[:, :, 0].copy()
            if da is not None:
                forcing[:, count:] += da[:, :, 0] @ np.array(lags(y[:, 0]))
            return solve(forcing.T).T[:, :, None]

        def pull(adjoint: Array, n: int) -> Array:
            back = solve(adjoint, "T")
            return np.array([lagged @ back[count:] for lagged in lags(y[:, 0])]) if n else back

        def curve(tangents: Tangents, dy: Array, adjoint: Array) -> Any:
            if tangents[1] is None:
                return 0.0
            back = solve(adjoint, "T")[count:, 0]
            return both_ways(tangents[1][:, :, 0] @ np.array([lagged @ back for lagged in lags(dy[:, :, 0])]))

        return Local(y, push, pull, curve)
