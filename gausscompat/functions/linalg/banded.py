"""Banded matrices in compact form: each row ends with its diagonal element, after those to the left of it."""

from __future__ import annotations

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.linalg.inverses import require_rows
from gausscompat.functions.matrix.matrices import sizes
from gausscompat.functions.operands import require_elements
from gausscompat.runtime.factorizations import lapack
from gausscompat.runtime.registry import Real, builtin
from gausscompat.runtime.values import Array, Value
from gausscompat.runtime.workspace import Workspace

# The transpose of the compact form of a lower triangle L is LAPACK's storage of the upper triangle L'.


@builtin
def band(x: Real, subdiagonals: int) -> Array:
    """The compact form of a symmetric banded matrix."""
    rows = np.arange(min(x.shape))[:, None]
    columns = rows - np.arange(sizes(subdiagonals)[0], -1, -1)
    return np.where(columns >= 0, x[rows, columns.clip(0)], 0.0)


@builtin
def bandrv(compact: Real) -> Array:
    """The symmetric matrix that has a given compact form."""
    full = np.zeros((len(compact),) * 2)
    for offset, diagonal in enumerate(compact.T[::-1][: len(compact)]):
        rows = np.arange(offset, len(compact))
        full[rows, rows - offset] = full[rows - offset, rows] = diagonal[offset:]
    return full


@builtin
def bandchol(ws: Workspace, compact: Real) -> Value:
    """The lower Cholesky factor of a banded matrix, both in compact form; error code 10 under `trap 1`."""
    if not compact.size:
        raise GaussError(Fault.ARGUMENT, "the banded matrix is empty")
    factor, failed = lapack("pbtrf", compact)(compact.T)
    if failed or np.isnan(factor[-1]).any():
        return ws.trapped(10, GaussError(Fault.NOT_POSITIVE_DEFINITE, "this banded matrix has no Cholesky factor"))
    return factor.T


@builtin
def bandcholsol(b: Real, factor: Real) -> Array:
    """The x of A*x = b, given `bandchol(A)`."""
    require_elements(factor, "the factor")
    require_rows(b, factor)
    return lapack("pbtrs", factor)(factor.T, b)[0]


@builtin
def bandsolpd(ws: Workspace, b: Real, compact: Real) -> Value:
    """The x of A*x = b, for a positive definite A in compact form; error code 10 under `trap 1`."""
    factor = bandchol(ws, compact)
    return factor if type(factor) is float else bandcholsol(b, factor)


@builtin
def bandltsol(b: Real, lower: Real) -> Array:
    """The x of L*x = b, for a lower triangle L in compact form."""
    require_elements(lower, "the triangle")
    require_rows(b, lower)
    solution, failed = lapack("tbtrs", lower)(lower.T, b, trans="T")
    if failed:
        raise GaussError(Fault.SINGULAR, f"element {failed} of the triangle's diagonal is 0")
    return solution
