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

    def project(point: Array) -> tuple[float, int]:
        """The squared length of the nearest point of the cone, and the dimension of the face that it lies on."""
        weights = scipy.optimize.nnls(-normals.T, point)[0] if len(normals) else np.zeros(0)
        nearest = point + weights @ normals
        return float(nearest @ nearest), len(tested) - int(np.count_nonzero(weights))

    statistic, face = project(np.linalg.solve(root, bread @ score))
    if not face:
        return 0.0, 1.0
    draws = np.random.default_rng(0).normal(size=(_DRAWS, len(tested)))
    faces = np.array([project(point)[1] for point in np.vstack([draws, -draws])])
    return statistic, float(np.where(faces > 0, scipy.special.chdtrc(np.maximum(faces, 1), statistic), 0.0).mean())
