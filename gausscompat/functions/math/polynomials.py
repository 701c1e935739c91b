"""Polynomials, whose coefficients run from the highest power down."""

from __future__ import annotations

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.matrix.matrices import flat
from gausscompat.functions.operands import require_elements
from gausscompat.runtime.factorizations import require_square
from gausscompat.runtime.registry import Matrix, builtin
from gausscompat.runtime.values import MISSING, Array, size_text


def _eigenvalues(x: Array) -> Array:
    """As a column; all missing if an element of x is."""
    require_square(x)
    return (np.linalg.eigvals(x) if np.isfinite(x).all() else np.full(len(x), MISSING))[:, None]


@builtin
def conv(a: Matrix, b: Matrix, first: int, last: int) -> Array:
    """Terms `first` to `last` of the convolution of two vectors; 0 stands for either end."""
    whole = polymult(a, b)
    first = first or 1
    last = last or len(whole)
    if not 1 <= first <= last <= len(whole):
        raise GaussError(Fault.RANGE, f"terms {first} to {last} are asked for, and there are {len(whole)}")
    return whole[first - 1 : last]


@builtin
def polymult(a: Matrix, b: Matrix) -> Array:
    """The product of two polynomials."""
    return np.convolve(flat(a), flat(b))


@builtin
def polymake(roots: Matrix) -> Array:
    """The polynomial with the given roots."""
    return np.poly(flat(roots))


@builtin
def polychar(x: Matrix) -> Array:
    """The characteristic polynomial of a square matrix."""
    return polymake(_eigenvalues(x))


@builtin
def polyroot(coefficients: Matrix) -> Array:
    """The roots of a polynomial."""
    c = np.trim_zeros(flat(coefficients), "f")
    if len(c) < 2:
        raise GaussError(Fault.ARGUMENT, "a constant polynomial has no roots")
    return _eigenvalues(scipy.linalg.companion(c))


@builtin
def polymroot(blocks: Matrix) -> Array:
    """The roots of the determinant of a matrix polynomial, whose coefficients are stacked."""
    k = blocks.shape[1]
    if not k or len(blocks) % k or len(blocks) < 2 * k:
        raise GaussError(Fault.ARGUMENT, f"a {size_text(blocks)} matrix is not a stack of two or more square ones")
    if not np.isfinite(blocks).all():
        return np.full(len(blocks) - k, MISSING)
    companion = np.eye(len(blocks) - k, k=-k, dtype=blocks.dtype)
    companion[:k] = -np.hstack(np.split(blocks[k:], len(blocks) // k - 1))
    leading = scipy.linalg.block_diag(blocks[:k], np.eye(len(companion) - k))
    if np.linalg.matrix_rank(blocks[:k]) < k:
        return scipy.linalg.eigvals(companion, leading)  # some of the roots are infinite
    return _eigenvalues(np.linalg.solve(leading, companion))


@builtin
def polyeval(x: Matrix, coefficients: Matrix) -> Array:
    """The polynomial in each column at each element of a row; or one polynomial of a square matrix."""
    require_elements(coefficients, "the matrix of coefficients")
    if len(x) == 1:
        return np.polyval(coefficients, x[0])
    require_square(x)
    result = np.zeros_like(x)
    for coefficient in flat(coefficients):
        result = result @ x + coefficient * np.eye(len(x))
    return result


@builtin
def polymat(x: Matrix, degree: int) -> Array:
    """The powers of x from 1 to `degree`, side by side."""
    if degree < 1:
        raise GaussError(Fault.NOT_POSITIVE, f"the degree is {degree}")
    return np.hstack([x**power for power in range(1, degree + 1)])
