"""The generalised singular value decomposition of two matrices with the same columns.

It is U'A*Q = D1*[0 R] and V'B*Q = D2*[0 R], in LAPACK's layout. With r the rank of A|B and l that of B, the first
r - l diagonal elements of D1 are 1; the l that follow are the cosines, and D2 has the sines beside them.

SciPy does not offer LAPACK's routine, so this is Van Loan's method: take an orthonormal basis of the columns of A|B,
find the CS decomposition of its two blocks, and make what is left triangular.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.operands import require_complete
from gausscompat.runtime.registry import Matrix, builtin
from gausscompat.runtime.values import Array, size_text


class _Decomposition(NamedTuple):
    cosines: Array  # all r of them, descending
    sines: Array
    rank_of_b: int
    z: Array  # [0 R]
    u: Array
    v: Array
    q: Array

    @property
    def leading(self) -> int:
        """How many directions A has and B lacks."""
        return len(self.cosines) - self.rank_of_b

    @property
    def triangle(self) -> Array:
        return self.z[:, self.z.shape[1] - len(self.z) :]


def _cosine_sine(basis: Array, top: int, rank: int) -> tuple[Array, Array, Array, Array, Array]:
    """u, v, the cosines, the sines and w of the first `rank` columns of an orthogonal matrix, cut after row `top`.

    Direction j is column j of u, and column j - rank of v, counted from the end.
    """
    bottom = len(basis) - top
    if rank == len(basis):
        is_in_top = np.arange(rank) < top
        return np.eye(top), np.eye(bottom), is_in_top * 1.0, ~is_in_top * 1.0, basis
    (u, v), angles, (w, _) = scipy.linalg.cossin(basis, top, rank, separate=True)
    first = max(rank - bottom, 0)
    shared = np.arange(first, first + len(angles))
    order = shared[np.argsort(angles)]
    u[:, shared] = u[:, order]
    v[:, shared - rank] = v[:, order - rank]
    w[shared] = w[order]
    cosines = np.concatenate([np.ones(first), np.cos(np.sort(angles)), np.zeros(max(rank - top, 0))])
    sines = np.concatenate([np.zeros(first), np.sin(np.sort(angles)), np.ones(max(rank - top, 0))])
    return u, v, cosines, sines, w


def _decompose(a: Array, b: Array) -> _Decomposition:
    require_complete(a, "the first matrix")
    require_complete(b, "the second matrix")
    if a.shape[1] != b.shape[1]:
        raise GaussError(Fault.COLUMNS, f"the matrices are {size_text(a)} and {size_text(b)}")
    stacked = np.vstack([a, b])
    rank = int(np.linalg.matrix_rank(stacked))
    if not rank:
        raise GaussError(Fault.ARGUMENT, "both matrices are all zeros")
    basis, singular_values, right = np.linalg.svd(stacked)
    u, v, cosines, sines, w = _cosine_sine(basis, len(a), rank)
    z, q_transposed = scipy.linalg.rq(w @ (singular_values[:rank, None] * right[:rank]))
    rank_of_b = min(int(np.linalg.matrix_rank(b)), rank)
    return _Decomposition(cosines, sines, rank_of_b, z, u, np.roll(v, rank_of_b, 1), q_transposed.conj().T)


@builtin
def lapgsvdcst(a: Matrix, b: Matrix) -> tuple[Array, Array, Array, Array, Array, Array]:
    """The generalised singular values of a and of b, the triangle R, and the orthogonal U, V and Q."""
    made = _decompose(a, b)
    return made.cosines[made.leading :], made.sines[made.leading :], made.triangle, made.u, made.v, made.q


@builtin
def lapgsvds(a: Matrix, b: Matrix) -> tuple[Array, Array, Array]:
    """The generalised singular values of a and of b, and the triangle R."""
    return lapgsvdcst(a, b)[:3]


@builtin
def lapgsvdst(a: Matrix, b: Matrix) -> tuple[Array, Array, Array, Array, Array, Array]:
    """D1, D2, Z, U, V and Q with U'a*Q = D1*Z and V'b*Q = D2*Z."""
    made = _decompose(a, b)
    rank = len(made.cosines)
    d1 = np.eye(len(a), rank) * made.cosines
    d2 = np.eye(len(b), rank, made.leading) * made.sines
    return d1, d2, made.z, made.u, made.v, made.q
