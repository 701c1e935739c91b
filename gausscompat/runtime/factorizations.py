"""Factorisations with GAUSS's tests for singularity, behind `/`, `inv`, `chol` and their kin."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.runtime.values import Array, Value, size_text


def require_square(x: Array) -> None:
    if x.shape[0] != x.shape[1] or not x.size:
        raise GaussError(Fault.NOT_SQUARE, f"it is {size_text(x)}")


def require_finite(*matrices: Array) -> None:
    """Check that matrices are square, and have no missing or infinite element."""
    for x in matrices:
        require_square(x)
        if not np.isfinite(x).all():
            raise GaussError(Fault.ARGUMENT, f"this {size_text(x)} matrix has missing or infinite elements")


def lapack(name: str, *arrays: Array) -> Any:
    """LAPACK's routine of that name for the arrays' type."""
    return getattr(scipy.linalg.lapack, ("z" if "c" in [x.dtype.kind for x in arrays] else "d") + name)


def _balanced(x: Array) -> Array:
    """`x` scaled, without rounding, so that the largest element of each row and column is near 1."""
    for _ in range(10):
        sizes = np.abs(x)
        down, across = (2.0 ** -(np.frexp(sizes.max(axis, keepdims=True))[1] // 2) for axis in (1, 0))
        x = x * down * across
    return x


class Factorizer:
    """A workspace's singularity tolerances, and the determinant that its last factorisation left.

    A pivot is compared with the size of its own column, so rescaling a variable changes nothing.
    Each method returns None for a matrix that fails the test.
    """

    def __init__(self) -> None:
        self.lu_tolerance = 1e-14
        self.cholesky_tolerance = 1e-14
        self._pivots: Array = np.zeros(1)
        self._swaps: Array | None = None  # None after a Cholesky factorisation

    @property
    def determinant(self) -> Value:
        if self._swaps is None:
            return (self._pivots.real**2).prod()
        odd = np.count_nonzero(self._swaps != np.arange(len(self._swaps))) % 2
        return self._pivots.prod() * (-1 if odd else 1) + 0.0

    def remember(self, determinant: float) -> None:
        """Take the determinant of a factorisation that was done elsewhere."""
        self._pivots = np.array([determinant])
        self._swaps = np.zeros(1)

    def lu(self, x: Array) -> tuple[Array, Array] | None:
        require_square(x)
        factors, swaps, _ = lapack("getrf", x)(x)
        self._pivots = factors.diagonal()
        self._swaps = swaps
        if not self._has_small_pivot(x, factors):
            return factors, swaps
        # Rows of unlike size, as in the moments of a year and its square, make pivots look small.
        if not (np.abs(self._pivots) > self.lu_tolerance).all() or not np.isfinite(x).all():
            return None
        balanced = _balanced(x)
        return None if self._has_small_pivot(balanced, lapack("getrf", x)(balanced)[0]) else (factors, swaps)

    def _has_small_pivot(self, x: Array, factors: Array) -> bool:
        return bool((np.abs(factors.diagonal()) <= self.lu_tolerance * np.abs(x).max(axis=0)).any())

    def cholesky(self, x: Array) -> Array | None:
        """The upper factor, from the upper triangle."""
        require_square(x)
        upper, failed = lapack("potrf", x)(x, lower=0, clean=1)
        pivots = upper.diagonal().real
        if failed or not (pivots * pivots > self.cholesky_tolerance * x.diagonal().real).all():
            self._pivots = np.zeros(1)
            self._swaps = None
            return None
        self._pivots = pivots
        self._swaps = None
        return upper

    def solve(self, a: Array, b: Array) -> Array | None:
        """The `x` of `a*x = b`, for a square `a`."""
        factors = self.lu(a)
        return None if factors is None else lapack("getrs", a, b)(*factors, b)[0]

    def least_squares(self, a: Array, b: Array, pairwise: bool) -> Array | None:
        """The `x` that brings `a*x` nearest to `b`. Missing values are deleted with their rows, or pairwise."""
        if np.isnan(a).any() or np.isnan(b).any():
            kept = pairwise | ~(np.isnan(a).any(1) | np.isnan(b).any(1))
            if not kept.any():
                return np.full((a.shape[1], b.shape[1]), np.nan)
            a, b = (np.where(np.isnan(x), 0.0, x)[kept] for x in (a, b))
        if len(a) < a.shape[1]:
            return None
        q, r = np.linalg.qr(a)
        self._pivots = np.abs(r.diagonal())
        self._swaps = None
        if (self._pivots <= max(self.cholesky_tolerance, 1e-13) * np.linalg.norm(a, axis=0)).any():
            return None
        return lapack("trtrs", a, b)(r, q.conj().T @ b)[0]
