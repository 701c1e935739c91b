"""Inequalities with kinks, such as `minc(eigh(v)) - c`, `1 - maxc(abs(roots))` or `t - sumc(abs(b))`.

An optimum tends to lie exactly on the kink: several eigenvalues reach the floor together, or several coefficients are
0. No single linearisation describes the constraint there, so SQP stalls. Such a constraint is instead modelled by
cutting planes (Kelley, 1960): the quadratic program is solved, the constraint is linearised where the step violates
it, that plane is added, and so on until the step satisfies the constraint itself. The multipliers of the planes then
prove optimality as one multiplier would at a smooth point. All this evaluates the constraints only.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gausscompat.engine.solver import tuning
from gausscompat.engine.solver.constraints import Linearization
from gausscompat.engine.solver.iterate import Iterate, NonlinearProgram
from gausscompat.engine.solver.problem import Array, Mask
from gausscompat.engine.solver.qp import ActiveCuts, Step, row_sizes


class _Cut(NamedTuple):
    """One constraint's linearisation at some point."""

    row: int
    origin: Array
    value: float
    gradient: Array


class CuttingPlanes:
    def __init__(self, nlp: NonlinearProgram) -> None:
        self._nlp = nlp
        self._cuts: list[_Cut] = []
        self.kinked: Mask = np.zeros(len(nlp.stacked.equal), dtype=bool)  # the constraints that are modelled by cuts
        self.is_used = False
        self._has_released = False  # it is done once only, so that it cannot go round in circles

    @cached_property
    def _generator(self) -> np.random.Generator:
        return np.random.default_rng(0)

    def notice_kinks(self, point: Iterate) -> bool:
        """From now on, model by cuts each inequality that has a kink here. True if there is a new one."""
        if not self._nlp.constraints.nonlinear_above:
            return False
        new = self._kinks_near(point) & ~self.kinked
        self._model_by_cuts(self.kinked | new)
        return bool(new.any())

    def release_smooth(self, point: Iterate) -> bool:
        """Go back to the linearisations, which are more accurate, if the kinks were only passed on the way here."""
        if not self.is_used or self._has_released:
            return False
        if any(self._kinks_near(point).any() for _ in range(tuning.KINK_SAMPLES)):
            return False
        self._has_released = True
        self._model_by_cuts(np.zeros_like(self.kinked))
        return True

    def _model_by_cuts(self, kinked: Mask) -> None:
        self.kinked = kinked
        self.is_used = bool(kinked.any())

    def _kinks_near(self, point: Iterate) -> Mask:
        """Which of the nearly active inequalities have a concave kink at the point.

        A second difference shrinks with the square of its step where a function is smooth, and only in proportion
        to it across a kink.
        """
        nlp = self._nlp
        candidates = nlp.stacked.nonlinear_above
        sizes = nlp.sizes(point.x)
        values = point.linearized.values
        norms = row_sizes(point.linearized, sizes)
        wide, narrow = tuning.KINK_STEPS
        candidates = candidates & (values <= wide * norms)
        if not candidates.any():
            return candidates
        below, above = nlp.room(point.x)
        has_room = np.minimum(-below, above) >= wide * sizes
        offset = np.where(has_room, sizes * self._generator.uniform(-1, 1, len(sizes)), 0.0)

        def slope_drop(step: float) -> Array:
            ahead = nlp.stacked.values(nlp.along(point.x, step * offset))
            behind = nlp.stacked.values(nlp.along(point.x, -step * offset))
            return (2 * values - ahead - behind) / step

        near_drop = slope_drop(narrow)
        candidates &= near_drop > tuning.LEAST_KINK * norms
        if not candidates.any():
            return candidates
        far_drop = slope_drop(wide)
        return candidates & (near_drop * tuning.KINK_RATIO > far_drop) & (far_drop * tuning.KINK_RATIO > near_drop)

    def solve(self, point: Iterate, linearized: Linearization, solve: Callable[[Linearization], Step]) -> Step:
        """The step that satisfies the kinked constraints themselves, and the linearisations of the others."""
        nlp = self._nlp
        sizes = nlp.sizes(point.x)
        norms = row_sizes(point.linearized, sizes)
        smooth = linearized.rows(~self.kinked)
        self._cuts = [cut for cut in self._cuts if self._is_local(cut, point, sizes)]
        planes = [self._plane(cut, point, sizes, norms) for cut in self._cuts]
        # Cuts approach the boundary from outside, so they are moved in by a margin, which shrinks with the step.
        margin = tuning.MOST_CUT_MARGIN
        for _ in range(tuning.MOST_CUTS * len(sizes)):
            cuts = self._cuts.copy()
            rows = np.array([cut.row for cut in cuts], dtype=int)
            values = np.array(planes)
            normals = np.array([cut.gradient for cut in cuts]).reshape(len(cuts), len(sizes))
            step = solve(smooth.with_inequalities(values - margin * norms[rows], normals))
            length = 0.0 if step.relaxed else float(np.abs(step.direction / sizes).max())
            wanted_margin = max(tuning.CUT_MARGIN * length**2, tuning.LEAST_CUT_MARGIN)
            if cuts and margin > 2 * wanted_margin:
                margin = wanted_margin
                continue
            cut = None if step.relaxed else self._separating_cut(point, step.direction, sizes, norms)
            if cut is None:
                break
            self._cuts.append(cut)
            planes.append(self._plane(cut, point, sizes, norms))
        of_smooth, of_cuts = np.split(step.multipliers, [len(smooth.values)])
        multipliers = np.zeros(len(self.kinked))
        multipliers[~self.kinked] = of_smooth
        active = of_cuts > 0
        found = ActiveCuts(self.kinked, rows[active], values[active], normals[active], of_cuts[active])
        return step._replace(multipliers=multipliers, cuts=found)

    def _is_local(self, cut: _Cut, point: Iterate, sizes: Array) -> bool:
        return bool(self.kinked[cut.row] and self._distance(cut, point, sizes) <= tuning.LOCAL_CUT)

    def _distance(self, cut: _Cut, point: Iterate, sizes: Array) -> float:
        return float(np.abs((point.x - cut.origin)[self._nlp.free] / sizes).max())

    def _plane(self, cut: _Cut, point: Iterate, sizes: Array, norms: Array) -> float:
        """A cut's value at the iterate.

        The cuts of a concave function lie above it. Those of another may cut off feasible points, so every cut is
        raised until it is above the function at the iterate, by more the further away it was made.
        """
        value = float(point.linearized.values[cut.row])
        error = cut.value + cut.gradient @ (point.x - cut.origin)[self._nlp.free] - value
        locality = tuning.CUT_LOCALITY * norms[cut.row] * min(self._distance(cut, point, sizes), 1.0) ** 2
        return float(value + max(abs(error), locality))

    def _separating_cut(self, point: Iterate, direction: Array, sizes: Array, norms: Array) -> _Cut | None:
        """A cut that excludes the step, made as near to the iterate as it can be; None if the step needs none."""
        nlp = self._nlp
        length = float(np.abs(direction / sizes).max())
        outside: list[tuple[Array, Array]] = []  # points along the step and their values, the nearest last
        share = 1.0
        while True:
            x = nlp.along(point.x, share * direction)
            values = nlp.stacked.values(x)
            if (values[self.kinked] >= 0).all():
                break
            if np.isfinite(values).all():
                outside.append((x, values))
            share /= tuning.CUT_APPROACH
            if share * length < tuning.NEAREST_CUT:
                break
        for x, values in reversed(outside):
            row = int(np.argmin(np.where(self.kinked, values / norms, np.inf)))
            gradient = self._gradient(x, row, -values[row] / norms[row])
            cut = _Cut(row, x, float(values[row]), gradient)
            if self._plane(cut, point, sizes, norms) + gradient @ direction < 0:
                return cut
        return None

    def _gradient(self, x: Array, row: int, clearance: float) -> Array:
        """Of one smooth piece: any differences are kept well short of `clearance`, beyond which the kink may lie."""
        step = float(np.clip(tuning.CUT_DIFFERENCE * clearance, *tuning.CUT_DIFFERENCE_RANGE))
        return self._nlp.stacked.inequality_gradient(x, row, step)[self._nlp.free]

    def binding(self, point: Iterate, step: Step) -> Linearization:
        """The active constraints, and after them a row for each further direction that their kinks hold fixed.

        A kinked constraint's own row is the mean of its cuts, weighted by their multipliers. The further rows span
        the differences between gradients sampled about the point: with r equal eigenvalues there are r(r+1)/2 - 1.
        The estimates cannot vary along any of them.
        """
        linearized = point.linearized
        cuts = step.cuts
        if cuts is None:
            return linearized.rows(step.active(linearized))
        jacobian = linearized.jacobian.copy()
        further = np.zeros((0, self._nlp.size))
        for row in np.unique(cuts.rows).tolist():
            normals = cuts.normals[cuts.rows == row]
            jacobian[row] = np.average(normals, axis=0, weights=cuts.multipliers[cuts.rows == row])
            further = np.vstack([further, self._gradient_jumps(point, row, normals, jacobian[row])])
        active = linearized._replace(jacobian=jacobian).rows(linearized.equal | (step.total_multipliers > 0))
        return active.with_inequalities(np.zeros(len(further)), further)

    def _gradient_jumps(self, point: Iterate, row: int, known: Array, mean: Array) -> Array:
        nlp = self._nlp
        sizes = nlp.sizes(point.x)
        directions = self._generator.uniform(-1, 1, (tuning.KINK_SAMPLES * nlp.size, nlp.size))
        points = [nlp.along(point.x, tuning.KINK_STEPS[-1] * sizes * direction) for direction in directions]
        jumps = (np.vstack([known, *(self._gradient(x, row, 0.0) for x in points)]) - mean) * sizes
        _, strengths, basis = np.linalg.svd(jumps[np.isfinite(jumps).all(axis=1)], full_matrices=False)
        norm = np.linalg.norm(mean * sizes)
        return norm * basis[strengths > tuning.KINK_RANK * norm] / sizes
