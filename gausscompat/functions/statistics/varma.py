"""The exact likelihood and residuals of a stationary vector ARMA model with mean zero.

The model is w[t] = phi_1 w[t-1] + ... + a[t] - theta_1 a[t-1] - ..., and the method is Mauricio's (JASA, 1995). Run
the recursion from zeros to get conditional residuals. What the time before the sample adds to the first max(p, q)
equations is a normal vector of known covariance, M*u with u standard, and its effect on every residual is linear in
u. So the exact likelihood integrates u out of a ridge regression, and the exact residuals take u's fitted part away.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.operands import require_complete
from gausscompat.runtime.registry import Real, builtin
from gausscompat.runtime.values import Array, Value, error_code, size_text

_NO_TERMS = 5
_NOT_POSITIVE_DEFINITE = 9
_NEARLY_EXPLOSIVE = 10
_NOT_STATIONARY = 11
_NOT_INVERTIBLE = 12
_UNIT_ROOT_MARGIN = 1e-10
_INVERTIBILITY_MARGIN = 5e-5  # a moving average may have a unit root, to within rounding


class _Fit(NamedTuple):
    log_likelihood: float
    residuals: Array


def _blocks(stacked: Array, size: int, name: str) -> Array:
    """The square matrices of a stack. A scalar missing value or an empty matrix is none, as is 0 for several series."""
    if not stacked.size or (stacked.size == 1 and (np.isnan(stacked).all() or (size > 1 and not stacked.any()))):
        return np.zeros((0, size, size))
    if stacked.shape[1] != size or len(stacked) % size:
        raise GaussError(Fault.CONFORMABLE, f"{name} is {size_text(stacked)}; it must stack {size}x{size} matrices")
    require_complete(stacked, name)
    return stacked.reshape(-1, size, size)


def _transition(blocks: Array) -> Array:
    """The companion matrix with the blocks down its first columns."""
    count, size, _ = blocks.shape
    companion = np.eye(count * size, k=size)
    companion[:, :size] = blocks.reshape(-1, size)
    return companion


def _largest_root(blocks: Array) -> float:
    return abs(np.linalg.eigvals(_transition(blocks))).max()


def _presample_root(phi: Array, theta: Array, covariance: Array) -> Array:
    """M, from the stationary covariance of the model's state. Both stacks end with a block of zeros."""
    size = len(covariance)
    transition = _transition(phi)
    loadings = np.vstack([np.eye(size), -theta[:-1].reshape(-1, size)])
    state = scipy.linalg.solve_discrete_lyapunov(transition, loadings @ covariance @ loadings.T)
    variances, axes = np.linalg.eigh((transition @ state @ transition.T)[:-size, :-size])
    return axes * np.sqrt(variances.clip(0))


def _fit(w: Array, phi: Array, theta: Array, covariance: Array) -> _Fit | float:
    """The fit, or the error code that says why there is none."""
    require_complete(w, "the series")
    count, size = w.shape
    if covariance.shape != (size, size):
        raise GaussError(
            Fault.CONFORMABLE, f"the series are {size_text(w)}, and the covariance {size_text(covariance)}"
        )
    phi = _blocks(phi, size, "phi")
    theta = _blocks(theta, size, "theta")
    order = max(len(phi), len(theta))
    if not order:
        return error_code(_NO_TERMS)
    phi, theta = (np.pad(blocks, [(0, order + 1 - len(blocks)), (0, 0), (0, 0)]) for blocks in (phi, theta))
    if not np.isfinite(covariance).all() or np.linalg.eigvalsh(covariance)[0] <= 0:
        return error_code(_NOT_POSITIVE_DEFINITE)
    if (root := _largest_root(phi)) > 1 - _UNIT_ROOT_MARGIN:
        return error_code(_NOT_STATIONARY if root >= 1 else _NEARLY_EXPLOSIVE)
    if _largest_root(theta) > 1 + _INVERTIBILITY_MARGIN:
        return error_code(_NOT_INVERTIBLE)

    # For each time, a column of conditional residuals beside their responses to u.
    terms = np.zeros((count, size, 1 + order * size))
    terms[:, :, 0] = w
    for lag in range(1, min(order, count - 1) + 1):
        terms[lag:, :, 0] -= w[:-lag] @ phi[lag - 1].T
    terms[:order, :, 1:] = _presample_root(phi, theta, covariance).reshape(order, size, -1)[:count]
    for t in range(1, count if theta.any() else 0):
        for lag in range(1, min(order, t) + 1):
            terms[t] += theta[lag - 1] @ terms[t - lag]

    lower = np.linalg.cholesky(covariance)
    whitened = (np.linalg.inv(lower) @ terms).reshape(count * size, -1)
    conditional = whitened[:, 0]
    responses = whitened[:, 1:]
    precision = np.eye(order * size) + responses.T @ responses
    u = np.linalg.solve(precision, responses.T @ conditional)
    squares = np.sum((conditional - responses @ u) ** 2) + u @ u
    log_determinant = 2 * count * np.log(lower.diagonal()).sum() + np.linalg.slogdet(precision)[1]
    log_likelihood = -0.5 * (w.size * math.log(2 * math.pi) + log_determinant + squares)
    return _Fit(log_likelihood, terms[:, :, 0] - terms[:, :, 1:] @ u)


@builtin
def varmall(w: Real, phi: Real, theta: Real, covariance: Real) -> float:
    """The exact log-likelihood of a vector ARMA model; an error code if it is not stationary or not invertible."""
    fit = _fit(w, phi, theta, covariance)
    return fit.log_likelihood if isinstance(fit, _Fit) else fit


@builtin
def varmares(w: Real, phi: Real, theta: Real) -> Value:
    """The exact residuals of a vector ARMA model whose errors are uncorrelated and of equal variance."""
    fit = _fit(w, phi, theta, np.eye(w.shape[1]))
    return fit.residuals if isinstance(fit, _Fit) else fit
