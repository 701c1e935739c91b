"""Wald and likelihood-ratio tests."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from gausscompat.engine.solver.problem import Array

_REDUNDANT = 1e-10  # an eigenvalue of the restrictions' correlations
_NO_VARIANCE = 1e-14  # of the variance that a restriction would have if the estimates were uncorrelated
_CONSISTENT = 1e-4  # standard errors, by which restrictions that repeat each other may differ


class ChiSquaredTest(NamedTuple):
    statistic: float
    df: int
    p: float

    @classmethod
    def of(cls, statistic: float, df: int) -> ChiSquaredTest:
        return cls(statistic, df, float(scipy.special.chdtrc(df, statistic)))


def wald(values: Array, jacobian: Array, covariance: Array) -> ChiSquaredTest:
    """Of the hypothesis that some functions of the parameters are 0. Any that repeat the others do not count.

    Raises ValueError if the estimates cannot test them.
    """
    spread = jacobian @ covariance @ jacobian.T
    lacking = spread.diagonal() <= _NO_VARIANCE * (jacobian**2 @ covariance.diagonal())
    if lacking.any():
        raise ValueError(f"restriction {lacking.argmax() + 1} has no variance: the fit's constraints already decide it")
    errors = np.sqrt(spread.diagonal())
    variances, vectors = np.linalg.eigh(spread / np.outer(errors, errors))
    components = vectors.T @ (values / errors)
    counts = variances > _REDUNDANT
    if (np.abs(components[~counts]) > _CONSISTENT * max(1.0, np.abs(components).max())).any():
        raise ValueError("the restrictions contradict each other or the fit's constraints, or outnumber the clusters")
    return ChiSquaredTest.of(float((components[counts] ** 2 / variances[counts]).sum()), int(counts.sum()))
