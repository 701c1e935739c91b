"""Reductions by similarity: balancing, and the Hessenberg, Schur and generalised Schur forms."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.linalg.eigen import require_pair
from gausscompat.functions.linalg.inverses import each_plane, like_planes
from gausscompat.functions.matrix.missing import choice
from gausscompat.functions.operands import require_complete
from gausscompat.runtime.factorizations import require_finite
from gausscompat.runtime.registry import Matrix, Numeric, Real, builtin
from gausscompat.runtime.values import (
    IMAGINARY_TOLERANCE,
    Array,
    NdArray,
    Value,
    as_int,
    as_matrix,
    real_if_close,
    size_text,
)

_FIRST: dict[str, Callable[[Any], Any]] = {  # which eigenvalues each order puts first; also numbered from 1
    "udi": lambda e: abs(e) < 1,
    "udo": lambda e: abs(e) >= 1,
    "lhp": lambda e: e.real < 0,
    "rhp": lambda e: e.real > 0,
    "ref": lambda e: abs(e.imag) <= IMAGINARY_TOLERANCE,
    "cef": lambda e: abs(e.imag) > IMAGINARY_TOLERANCE,
}
_WORTHWHILE = 0.95  # a row and its column are rescaled if that brings their norms below this share


def _comes_first(order: Value) -> Callable[[Any], Any]:
    if isinstance(order, str):
        return _FIRST[choice(order, _FIRST)]
    if not 1 <= as_int(order) <= len(_FIRST):
        raise GaussError(Fault.RANGE, f"the orders are numbered from 1 to {len(_FIRST)}, not {as_int(order)}")
    return list(_FIRST.values())[as_int(order) - 1]


@builtin
def balance(x: Numeric) -> tuple[Array, Array]:
    """b and a diagonal z with b = inv(z)*x*z, where b's rows and columns are of like size."""
    if type(x) is NdArray:
        balanced, scales = zip(*map(_balanced, each_plane(x)), strict=True)
        return like_planes(balanced, x), like_planes(scales, x)
    return _balanced(as_matrix(x))


def _balanced(x: Array) -> tuple[Array, Array]:
    require_finite(x)
    # EISPACK's criterion: the sums of the magnitudes off the diagonal. LAPACK's now gives other factors.
    magnitudes = abs(x) * (1 - np.eye(len(x)))
    scales = np.ones(len(x))
    settled = False
    while not settled:
        settled = True
        for i in range(len(x)):
            column = magnitudes[:, i].sum()
            row = magnitudes[i].sum()
            factor = 2.0 ** np.ceil(np.log2(row / column) / 2 - 0.5) if 0 < column * row < np.inf else 1.0
            if column * factor + row / factor < _WORTHWHILE * (column + row):
                magnitudes[:, i] *= factor
                magnitudes[i] /= factor
                scales[i] *= factor
                settled = False
    return x * scales / scales[:, None], np.diag(scales)


@builtin
def hess(x: Matrix) -> tuple[Array, Array]:
    """The Hessenberg form H and an orthogonal Z, with Z*H*Z' = x."""
    require_finite(x)
    return scipy.linalg.hessenberg(x, calc_q=True)


@builtin
def schur(x: Matrix, form: str = "real", order: Value | None = None) -> tuple[Array, Array]:
    """The Schur form S and an orthogonal Z, with Z*S*Z' = x. The form is "real" or "complex"."""
    require_finite(x)
    x = x + 0j if choice(form, ("real", "complex")) == "complex" else real_if_close(x)
    if order is None:
        return scipy.linalg.schur(x)
    first = _comes_first(order)
    # LAPACK passes a real matrix's eigenvalue in two parts.
    sort = (lambda e: first(e)) if x.dtype.kind == "c" else (lambda real, imaginary: first(complex(real, imaginary)))
    return scipy.linalg.schur(x, sort=sort)[:2]


@builtin
def schtoc(s: Real, z: Real) -> tuple[Array, Array]:
    """The complex Schur form and its transformation, from the real ones."""
    require_pair(s, z)
    return scipy.linalg.rsf2csf(s, z)


def _generalized(a: Array, b: Array, order: Value | None, form: str) -> tuple[Array, Array, Array, Array]:
    require_pair(a, b)
    if order is None:
        return scipy.linalg.qz(a, b, form)
    first = _comes_first(order)
    s, t, _, _, q, z = scipy.linalg.ordqz(a, b, lambda top, bottom: first(top / bottom), form)
    return s, t, q, z


@builtin
def lapgschur(a: Matrix, b: Matrix, order: Value | None = None) -> tuple[Array, Array, Array, Array]:
    """The generalised Schur form: S, T, Q and Z with Q*S*Z' = a and Q*T*Z' = b; real if a and b are."""
    return _generalized(a, b, order, "real")


@builtin
def qz(a: Matrix, b: Matrix, order: Value | None = None) -> tuple[Array, Array, Array, Array]:
    """The complex generalised Schur form: S, T, Q and Z with Q*S*Z' = a and Q*T*Z' = b."""
    return _generalized(a, b, order, "complex")


@builtin
def sylvester(a: Matrix, b: Matrix, c: Matrix) -> Array:
    """The X of a*X + X*b = c."""
    require_finite(a, b)
    if c.shape != (len(a), len(b)):
        raise GaussError(Fault.CONFORMABLE, f"a is {size_text(a)}, b is {size_text(b)} and c is {size_text(c)}")
    require_complete(c, "c")
    sums = abs(np.add.outer(scipy.linalg.eigvals(a), scipy.linalg.eigvals(b)))
    if sums.min() <= 1e-14 * max(abs(a).max(), abs(b).max()):
        raise GaussError(Fault.SINGULAR, "a and -b share an eigenvalue, so the solution is not unique")
    kind = np.result_type(a, b, c)
    return scipy.linalg.solve_sylvester(a.astype(kind), b.astype(kind), c.astype(kind))
