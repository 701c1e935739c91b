"""The singular value decomposition, and the ranks, norms and inverses that come from it."""

from __future__ import annotations

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.linalg.inverses import by_planes, each_plane, like_planes
from gausscompat.functions.matrix.missing import choice
from gausscompat.functions.operands import require_elements
from gausscompat.runtime.factorizations import lapack
from gausscompat.runtime.registry import Matrix, Numeric, builtin, setting
from gausscompat.runtime.values import MISSING, Array, NdArray, Value, as_float, as_matrix, size_text
from gausscompat.runtime.workspace import Workspace

_NOISE = 1e-15  # the rounding error of a singular value, as a share of the greatest


def _decompose(ws: Workspace, x: Array, vectors: bool = True, full: bool = False) -> tuple[Array, Array, Array]:
    """u, the singular values, and v'. If there are none, all are missing under `trap 1`."""
    require_elements(x)
    usable = bool(np.isfinite(x).all())
    if usable:
        u, s, vt, failed = lapack("gesvd", x)(x, compute_uv=vectors, full_matrices=full)
        usable = not failed
    ws.set("_svderr", not usable)
    if usable:
        return u, s, vt
    ws.trapped(0, GaussError(Fault.ARGUMENT, f"this {size_text(x)} matrix has missing or infinite elements"))
    inner = x.shape if full else (min(x.shape),) * 2
    return (
        np.full((len(x), inner[0]), MISSING),
        np.full(min(x.shape), MISSING),
        np.full((inner[1], x.shape[1]), MISSING),
    )


@builtin("svd", "svds", "lapsvds")
def svd(ws: Workspace, x: Numeric) -> Array:
    """The singular values, in descending order."""
    if type(x) is NdArray:
        return by_planes(lambda plane: svd(ws, plane), x, (min(each_plane(x).shape[1:]), 1))
    return _decompose(ws, as_matrix(x), vectors=False)[1][:, None]


def _factors(ws: Workspace, x: Value, compact: bool) -> tuple[Array, Array, Array]:
    if type(x) is NdArray:
        left, middle, right = zip(*(_factors(ws, plane, compact) for plane in each_plane(x)), strict=True)
        return like_planes(left, x), like_planes(middle, x), like_planes(right, x)
    x = as_matrix(x)
    u, values, vt = _decompose(ws, x, full=not compact or len(x) < x.shape[1])
    s = np.zeros((u.shape[1], len(vt)))
    np.fill_diagonal(s, values)
    return u, s, vt.conj().T


@builtin("svd1", "svdusv")
def svd1(ws: Workspace, x: Numeric) -> tuple[Array, Array, Array]:
    """u, s and v with u*s*v' = x, where u and v are square."""
    return _factors(ws, x, compact=False)


@builtin("svd2", "svdcusv")
def svd2(ws: Workspace, x: Numeric) -> tuple[Array, Array, Array]:
    """u, s and v with u*s*v' = x, where u has no more columns than x."""
    return _factors(ws, x, compact=True)


@builtin
def lapsvdusv(ws: Workspace, x: Matrix) -> tuple[Array, Array, Array]:
    """As `svd1`. GAUSS decomposes the transpose here, which gives the vectors other signs."""
    v, s, u = svd1(ws, x.conj().T)
    return u, s.T, v


@builtin
def lapsvdcusv(ws: Workspace, x: Matrix) -> tuple[Array, Array, Array]:
    """As `svd2`, with the signs of `lapsvdusv`."""
    if len(x) <= x.shape[1]:
        return lapsvdusv(ws, x)
    v, values, ut = _decompose(ws, x.conj().T)
    return ut.conj().T, np.diag(values), v


def _rank(x: Array, s: Array, tolerance: float) -> int:
    """How many of x's singular values exceed the tolerance, less any that are only rounding error."""
    count = int(np.count_nonzero(s > tolerance))
    if count and tolerance > 0 and s[count - 1] < _NOISE * s[0]:
        # It may be noise, or the true value for a badly scaled matrix. Rescaling tells which.
        for axis in (0, 1) * 4:
            x = x / np.sqrt(abs(x).max(axis, keepdims=True).clip(1e-300))
        scaled = np.linalg.svd(x, compute_uv=False)
        return min(count, int(np.count_nonzero(scaled > _NOISE * scaled[0])))
    return count


@builtin
def rank(ws: Workspace, x: Matrix) -> Value:
    """The number of singular values above `_svdtol`."""
    s = svd(ws, x).ravel()
    return MISSING if np.isnan(s[0]) else _rank(x, s, as_float(setting(ws, "_svdtol")))


@builtin
def pinvmt(ws: Workspace, x: Matrix, tolerance: float) -> tuple[Array, bool]:
    """The Moore-Penrose pseudo-inverse, with singular values below the tolerance taken as 0; and an error flag."""
    if not np.isfinite(x).all():
        ws.set("_svderr", 1)
        return np.full(x.T.shape, MISSING), True
    u, s, vt = _decompose(ws, x)
    kept = slice(_rank(x, s, tolerance))
    return (vt[kept].conj().T / s[kept]) @ u[:, kept].conj().T, False


@builtin
def pinv(ws: Workspace, x: Matrix) -> Array:
    """The Moore-Penrose pseudo-inverse, with singular values below `_svdtol` taken as 0."""
    return pinvmt(ws, x, as_float(setting(ws, "_svdtol")))[0]


@builtin
def cond(ws: Workspace, x: Matrix) -> float:
    """The ratio of the greatest singular value to the least; 1e300 if that cannot be had."""
    s = svd(ws, x).ravel() if np.isfinite(x).all() else np.zeros(1)
    return s[0] / s[-1] if s[-1] else 1e300


@builtin
def norm(x: Matrix, kind: Value = 2.0) -> Value:
    """The p-norm of a vector; or a matrix's norm of kind 1, 2, infinity, "fro" or "nuc"."""
    require_elements(x)
    if np.isnan(x).any():
        return MISSING
    if np.isinf(x).any() and min(x.shape) > 1:
        return np.inf
    if isinstance(kind, str):
        return np.linalg.norm(x, "fro" if choice(kind, ("fro", "nuc")) == "fro" else "nuc")
    order = as_float(kind)
    if min(x.shape) > 1 and order not in (1, 2, np.inf):
        raise GaussError(Fault.RANGE, f'the norms of a matrix are 1, 2, __INFP, "fro" and "nuc", not {order:g}')
    return np.linalg.norm(x if min(x.shape) > 1 else x.ravel(), order)
