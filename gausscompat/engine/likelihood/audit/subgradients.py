"""The last steps to a maximum that lies on kinks, where no gradient is 0 and the solver's line search fails.

This is Wolfe's method of conjugate subgradients (1975). The gradients from all sides of a point are gathered, and the
shortest vector in their convex hull leads uphill along the kinks. If it is all but 0, the point is a maximum.
"""

from __future__ import annotations

import math

import numpy as np
import scipy

from gausscompat.engine.likelihood.audit.surface import Surface
from gausscompat.engine.solver.problem import Array

# Distances are in standard errors, and slopes are of the log-likelihood over one.
_RADIUS = 0.01  # within which a gradient counts as the point's own
_LEVEL = 0.02  # a slope
_DIFFERENCE = 1e-6
_SUFFICIENT_INCREASE = 0.1  # of what the slope promises
_ITERATIONS_EACH = 25  # for each axis


def climb(surface: Surface, axes: Array) -> bool:
    """Whether a maximum is confirmed. It is left as the surface's best point."""
    here = np.zeros(len(axes))
    fall = 0.0
    bundle = [(here, _gradient(surface, axes, here))]
    for _ in range(_ITERATIONS_EACH * len(axes)):
        gradients = np.array([gradient for _, gradient in bundle])
        if not np.isfinite(gradients).all():
            return False
        shortest = _shortest_in_hull(gradients)
        slope = float(np.linalg.norm(shortest))
        if slope < _LEVEL:
            return True
        direction = -shortest / slope
        length = _RADIUS
        reached = here
        while (
            trial := surface.fall((here + length * direction) @ axes)
        ) < fall - _SUFFICIENT_INCREASE * slope * _RADIUS:
            reached = here + length * direction
            fall = trial
            length *= 2
        ahead = reached + _RADIUS * direction  # past the kink that stopped the step
        here = reached
        bundle = [(point, gradient) for point, gradient in bundle if np.linalg.norm(point - here) < 3 * _RADIUS]
        bundle.append((ahead, _gradient(surface, axes, ahead)))
    return False


def _gradient(surface: Surface, axes: Array, point: Array) -> Array:
    offset = point @ axes
    step = max(_DIFFERENCE, math.sqrt(surface.rounding))
    fall = surface.fall(offset)
    return np.array([surface.fall(offset + step * axis) - fall for axis in axes]) / step


def _shortest_in_hull(vectors: Array) -> Array:
    """By Lawson and Hanson's reduction of the least distance to non-negative least squares."""
    system = np.vstack([vectors.T, np.ones(len(vectors))])
    weights = scipy.optimize.lsq_linear(system, np.eye(len(system))[-1], (0, np.inf), method="bvls").x
    return weights @ vectors / weights.sum()
