"""Differences along the eigenvectors of the last Hessian.

Along the axes, the curvature in a narrow valley's own direction is a small difference of large numbers,
and rounding swamps it. Along the valley it is measured directly, with a step as long as it needs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gausscompat.engine.solver.finite_differences import Differences
from gausscompat.engine.solver.problem import Array, Mask, VectorFunction
from gausscompat.engine.solver.tuning import WEAK_CURVATURE

WEAK = WEAK_CURVATURE  # an eigenvalue of the scaled Hessian below which the axes serve badly
_LONGEST = 1e3  # times a parameter's size: the most that a column of a frame moves it
_LEAST_ROOM = 40  # steps to the nearest bound; a parameter with less keeps its own axis
_STENCIL_ROOM = 4  # steps that a difference in a frame may need
_LEAST_SHARE = 0.03  # of a column's length; if bounds leave less, the frame is not used
_LEAST_EIGENVALUE = 1e-16
_MUCH_LONGER = 20  # a frame that is stretched so much more than the last calls for the Hessian again
_PARABOLA_TOLERANCE = 1e-4
_PARABOLA_SLACK = 300  # roundings


class _Frame(NamedTuple):
    """The parameters are x + basis @ u. Those that are not `turned`, being at a bound, keep their own axes."""

    basis: Array
    turned: Mask
    stretch: float  # of the longest column, in scaled parameters


class AlignedDifferences(Differences):
    """Keeps to the axes until `align` meets an ill-conditioned Hessian."""

    _frame: _Frame | None = None

    @property
    def is_turned(self) -> bool:
        return self._frame is not None

    def align(self, hessian: Array, magnitude: float, function: VectorFunction, x: Array) -> bool:
        """Follow this Hessian of a scalar function. True if it was measured in a much worse frame."""
        before = self._frame.stretch if self._frame else 0.0
        self._frame = None
        scales = self.scales(x)
        step = self.noise(x) ** 0.25
        turned = self._room(x) > _LEAST_ROOM * step * scales
        scaled = (hessian * np.outer(scales, scales))[np.ix_(turned, turned)] / magnitude
        if len(scaled) < 2 or not np.isfinite(scaled).all():
            return False
        values, vectors = np.linalg.eigh(scaled)
        if np.abs(values).min() > WEAK:
            return False
        columns = np.zeros((len(x), len(values)))
        columns[turned] = scales[turned, None] * vectors
        lengths = np.maximum(np.abs(values), _LEAST_EIGENVALUE) ** -0.5
        lengths = np.minimum(lengths, np.maximum(self._longest(columns, x), 1.0))
        for n in np.flatnonzero(np.abs(values) < WEAK):
            lengths[n] = _quadratic_length(function, x, step * columns[:, n], lengths[n], self.noise(x) * magnitude)
        basis = np.diag(scales)
        basis[:, turned] = columns * lengths
        self._frame = _Frame(basis, turned, lengths.max())
        return self._frame.stretch > _MUCH_LONGER * before

    def jacobian(self, function: VectorFunction, x: Array, central: bool = True, only: Mask | None = None) -> Array:
        found = None if self.step or self.order or only is not None else self._in_frame(function, x)
        if found is None:
            return super().jacobian(function, x, central, only)
        differences, turned_function, inverse = found
        return differences.jacobian(turned_function, np.zeros(len(x)), central) @ inverse

    def hessian(self, function: VectorFunction, x: Array, precise: bool = True) -> Array:
        found = self._in_frame(function, x)
        if found is None:
            return super().hessian(function, x, precise)
        differences, turned_function, inverse = found
        return inverse.T @ differences.hessian(turned_function, np.zeros(len(x))) @ inverse

    def _room(self, x: Array) -> Array:
        return np.minimum(x - self.lower, self.upper - x)

    def _longest(self, columns: Array, x: Array) -> Array:
        """The multiple of each column whose differences stay within the bounds, and near x."""
        stencil = _STENCIL_ROOM * self.noise(x) ** 0.25
        reach = np.minimum(self._room(x) / stencil, _LONGEST * np.maximum(np.abs(x), 1.0))
        with np.errstate(all="ignore"):
            return np.where(columns == 0, np.inf, reach[:, None] / np.abs(columns)).min(axis=0)

    def _in_frame(self, function: VectorFunction, x: Array) -> tuple[Differences, VectorFunction, Array] | None:
        """Differences in u, the function of u, and du/dx; None if the frame does not fit here."""
        if self._frame is None:
            return None
        basis, turned, _ = self._frame
        shares = np.where(turned, np.minimum(self._longest(basis, x), 1.0), 1.0)
        if shares.min() < _LEAST_SHARE:
            return None
        units = np.where(turned, 1.0, basis.diagonal())
        basis = basis * shares
        lower, upper = (self.lower - x) / units, (self.upper - x) / units
        differences = Differences(np.where(turned, -np.inf, lower), np.where(turned, np.inf, upper))
        differences.direction = self.direction
        differences.least_noise = self.noise(x)
        return (
            differences,
            lambda u: function(np.clip(x + basis @ u, self.lower, self.upper)),
            np.linalg.inv(basis).astype(float),
        )


def _quadratic_length(function: VectorFunction, x: Array, offset: Array, length: float, noise: float) -> float:
    """Shorten a multiple of the offset until the function is a parabola over it, or rounding would hide its curve."""
    centre = function(x)[0]

    def second_difference(multiple: float) -> float:
        return float(function(x + multiple * offset)[0] + function(x - multiple * offset)[0] - 2 * centre)

    wide = second_difference(length)
    while length > 1:
        narrow = second_difference(length / 4)
        if abs(wide - 16 * narrow) <= _PARABOLA_TOLERANCE * abs(wide) + _PARABOLA_SLACK * noise:
            break
        length = length / 4
        wide = narrow
    return length
