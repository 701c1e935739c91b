"""The one-sided score test of Silvapulle and Silvapulle (1995), whose statistic is a mixture of chi-squares."""

from __future__ import annotations

import numpy as np
import scipy

from gausscompat.engine.solver.problem import Array

_DRAWS = 5_000  # and as many again with their signs changed


def chi_bar_squared(
    score: Array, information: Array, outer_product: Array, tested: list[int], cone: Array
) -> tuple[float, float]:
    """The statistic and its probability, from totals at the estimates under the null hypothesis.

    Under the alternative, a change d of the tested parameters has `cone @ d >= 0`. The mixture's weights
    are simulated, always from the same seed; with one inequality they are exact.
    """
    bread = np.linalg.inv(information)[tested]
    root = np.linalg.cholesky(bread @ outer_product @ bread.T)
    normals = cone[:, tested] @ root

    statistic, face = _project(normals, np.linalg.solve(root, bread @ score))
    if not face:
        return 0.0, 1.0
    return statistic, _beyond(statistic, normals)


def chi_bar_probability(statistic: float, covariance: Array, cone: Array) -> float:
    """Beyond a statistic: the squared length of a normal vector's projection on `cone @ d >= 0`, in its own metric."""
    return _beyond(statistic, cone @ np.linalg.cholesky(covariance)) if statistic > 0 else 1.0


def _project(normals: Array, point: Array) -> tuple[float, int]:
    """The squared length of the nearest point of the cone, and the dimension of the face that it lies on."""
    weights = scipy.optimize.nnls(-normals.T, point)[0] if len(normals) else np.zeros(0)
    nearest = point + weights @ normals
    return float(nearest @ nearest), len(point) - int(np.count_nonzero(weights))


def _beyond(statistic: float, normals: Array) -> float:
    draws = np.random.default_rng(0).normal(size=(_DRAWS, normals.shape[1]))
    faces = np.array([_project(normals, point)[1] for point in np.vstack([draws, -draws])])
    return float(np.where(faces > 0, scipy.special.chdtrc(np.maximum(faces, 1), statistic), 0.0).mean())
