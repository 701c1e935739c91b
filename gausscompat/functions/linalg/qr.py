"""The QR factorisation, and the least squares and bases that come from it."""

from __future__ import annotations

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.linalg.inverses import require_rows, utrisol
from gausscompat.runtime.factorizations import lapack
from gausscompat.runtime.registry import Matrix, Real, builtin, setting
from gausscompat.runtime.values import MISSING, Array, Value, as_float, error_code, size_text
from gausscompat.runtime.workspace import Workspace

_BLOCK = 64  # of LAPACK's blocked algorithms, for sizing their workspace


class Householder:
    """x[:, order] = Q*R, with Q kept as reflections.

    `roles` has an element for each column: positive to stay at the front, negative at the back, and 0 to
    be pivoted by size. Without it no column moves.
    """

    def __init__(self, x: Array, roles: Array | None = None) -> None:
        if not x.size:
            raise GaussError(Fault.ARGUMENT, "an empty matrix has no QR factorisation")
        if roles is not None and np.isnan(roles).any():
            raise GaussError(Fault.ARGUMENT, "a pivot control is missing")
        self.order = np.arange(x.shape[1])
        if roles is not None and not roles.any():
            self._packed, order, self._scales = lapack("geqp3", x)(x)[:3]
            self.order = order - 1
            return
        if roles is not None:
            self.order = self._arranged(x, roles.ravel())
        self._packed, self._scales = lapack("geqrf", x)(x[:, self.order], lwork=_BLOCK * x.shape[1])[:2]

    @staticmethod
    def _arranged(x: Array, roles: Array) -> Array:
        if roles.size != x.shape[1]:
            raise GaussError(Fault.CONFORMABLE, f"x is {size_text(x)}, and there are {roles.size} pivot controls")
        first = np.flatnonzero(roles > 0)
        free = np.flatnonzero(roles == 0)
        last = np.flatnonzero(roles < 0)
        if free.size and first.size < len(x):
            rest = Householder(x[:, first]).times(x[:, free], transposed=True) if first.size else x[:, free]
            free = free[Householder(rest[first.size :], np.zeros(1)).order]
        return np.concatenate([first, free, last])

    @property
    def r(self) -> Array:
        return np.triu(self._packed[: len(self._scales)])

    def rank(self, tolerance: float) -> int:
        """After pivoting: how many pivots are not negligible beside the first."""
        pivots = abs(self._packed.diagonal())
        return int(np.count_nonzero(pivots > tolerance * pivots[0]))

    def columns(self, start: int = 0, stop: int | None = None) -> Array:
        """Some columns of Q; by default those that R has rows for."""
        return self.times(np.eye(len(self._packed), (len(self._scales) if stop is None else stop) - start, -start))

    def times(self, y: Array, transposed: bool = False) -> Array:
        """Q*y or Q'y."""
        require_rows(y, self._packed)
        is_real = "c" not in (y.dtype.kind, self._packed.dtype.kind)
        multiply = lapack("ormqr" if is_real else "unmqr", self._packed, y)
        side = ("T" if is_real else "C") if transposed else "N"
        return multiply("L", side, self._packed[:, : len(self._scales)], self._scales, y, _BLOCK * y.shape[1] + 1)[0]


def _pivoted(x: Array) -> Householder:
    return Householder(x, np.zeros(x.shape[1]))


@builtin
def qr(x: Matrix) -> Array:
    """The upper triangle R of x = Q*R."""
    return Householder(x).r


@builtin
def qrep(x: Matrix, roles: Real) -> tuple[Array, Array]:
    """R and E of x[.,E] = Q*R. A column's role is positive to come first, negative last, and 0 to be pivoted."""
    made = Householder(x, roles)
    return made.r, made.order + 1


@builtin
def qre(x: Matrix) -> tuple[Array, Array]:
    """R and E of x[.,E] = Q*R, with the columns pivoted."""
    return qrep(x, np.zeros(x.shape[1]))


@builtin
def qqr(x: Matrix) -> tuple[Array, Array]:
    """Q and R of x = Q*R."""
    made = Householder(x)
    return made.columns(), made.r


@builtin
def qqrep(x: Matrix, roles: Real) -> tuple[Array, Array, Array]:
    """Q, then the results of `qrep`."""
    made = Householder(x, roles)
    return made.columns(), made.r, made.order + 1


@builtin
def qqre(x: Matrix) -> tuple[Array, Array, Array]:
    """Q, then the results of `qre`."""
    return qqrep(x, np.zeros(x.shape[1]))


@builtin
def qyr(y: Matrix, x: Matrix) -> tuple[Array, Array]:
    """Q*y and R, where x = Q*R and Q is square."""
    made = Householder(x)
    return made.times(y), made.r


@builtin
def qyrep(y: Matrix, x: Matrix, roles: Real) -> tuple[Array, Array, Array]:
    """Q*y, then the results of `qrep`."""
    made = Householder(x, roles)
    return made.times(y), made.r, made.order + 1


@builtin
def qyre(y: Matrix, x: Matrix) -> tuple[Array, Array, Array]:
    """Q*y, then the results of `qre`."""
    return qyrep(y, x, np.zeros(x.shape[1]))


@builtin
def qtyr(y: Matrix, x: Matrix) -> tuple[Array, Array]:
    """Q'y and R, where x = Q*R and Q is square."""
    made = Householder(x)
    return made.times(y, transposed=True), made.r


@builtin
def qtyrep(y: Matrix, x: Matrix, roles: Real) -> tuple[Array, Array, Array]:
    """Q'y, then the results of `qrep`."""
    made = Householder(x, roles)
    return made.times(y, transposed=True), made.r, made.order + 1


@builtin
def qtyre(y: Matrix, x: Matrix) -> tuple[Array, Array, Array]:
    """Q'y, then the results of `qre`."""
    return qtyrep(y, x, np.zeros(x.shape[1]))


@builtin
def olsqrmt(y: Matrix, x: Matrix, tolerance: float) -> Array:
    """Least squares coefficients. Those of columns that depend on others, within the tolerance, are 0."""
    require_rows(y, x)
    b = np.zeros((x.shape[1], y.shape[1]), np.result_type(x, y))
    if not np.isfinite(x).all():
        return b + MISSING
    made = _pivoted(x)
    # Each pivot is compared with its own column, so that rescaling a variable drops nothing.
    usable = abs(made.r.diagonal()) > tolerance * np.linalg.norm(x, axis=0)[made.order[: min(x.shape)]]
    kept = made.order[: len(usable)][usable]
    if len(kept):
        made = made if usable[: len(kept)].all() else Householder(x[:, kept])
        b[kept] = utrisol(made.times(y, transposed=True)[: len(kept)], made.r[: len(kept), : len(kept)])
    return b


@builtin
def olsqr(ws: Workspace, y: Matrix, x: Matrix) -> Array:
    """Least squares coefficients. Those of columns that depend on others are 0."""
    return olsqrmt(y, x, as_float(setting(ws, "_olsqtol")))


@builtin
def olsqr2(ws: Workspace, y: Matrix, x: Matrix) -> tuple[Array, Array, Array]:
    """As `olsqr`, with the residuals and the fitted values."""
    b = olsqr(ws, y, x)
    fitted = x @ b
    return b, y - fitted, fitted


@builtin
def orth(ws: Workspace, x: Matrix) -> Value:
    """An orthonormal basis of the space of x's columns."""
    made = _pivoted(x)
    rank = made.rank(as_float(setting(ws, "_orthtol")))
    return made.columns(0, rank) if rank else MISSING


@builtin
def null(x: Matrix) -> Value:
    """An orthonormal basis of the vectors b with x*b = 0; error code 1 if there are none."""
    if not np.isfinite(x).all():
        return MISSING
    made = _pivoted(x.conj().T)
    rank = made.rank(1e-14)
    return made.columns(rank, x.shape[1]) if rank < x.shape[1] else error_code(1)
