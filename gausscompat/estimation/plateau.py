"""MAXLIK, OPTMUM and QNewton converge by the gradient alone, so they succeed where a function levels off."""

from __future__ import annotations

from collections import deque

import numpy as np

from gausscompat.engine.solver.problem import Code, Failure
from gausscompat.engine.solver.solution import Iteration, Monitor
from gausscompat.estimation import report as reports
from gausscompat.estimation.explanations import is_silent
from gausscompat.estimation.libraries.controls import Controls
from gausscompat.runtime.values import Array

_PATIENCE = 8  # iterations in which the engine's stricter test may still be met
_STALLED = 1e-4  # of all that the run has gained, so that a function on a tiny scale is not taken to be flat
_MOVING = 0.01


class GradientTest:
    """A monitor that ends a run whose relative gradient stays within the tolerance. It passes on to another."""

    def __init__(self, controls: Controls, then: Monitor | None) -> None:
        self._controls = controls
        self._then = then
        self._first: float | None = None
        self._flat: deque[Iteration] = deque(maxlen=_PATIENCE + 1)

    def __call__(self, state: Iteration) -> Array | None:
        restart = self._then(state) if self._then else None
        self._first = state.value if self._first is None else self._first
        sizes = np.maximum(np.abs(state.x), 1.0)
        if np.nanmax(np.abs(state.gradient) * sizes) > state.settings.tolerance * max(abs(state.value), 1.0):
            self._flat.clear()
        self._flat.append(state)
        since = self._flat[0]
        if len(self._flat) > _PATIENCE and since.value - state.value <= _STALLED * (self._first - state.value):
            self._tell(np.abs(state.x - since.x) > _MOVING * sizes)
            raise Failure(Code.CONVERGED)
        return restart

    def _tell(self, drifting: Array) -> None:
        controls = self._controls
        names = np.array(reports.parameter_names(controls["ParNames"], len(drifting)))[drifting]
        if len(names) and not is_silent(controls.ws):
            controls.ws.note(
                f"{controls.product} meets {controls.full_name('DirTol')}, but the function is all but flat along "
                f"{', '.join(names)}, where it may have no finite optimum"
            )
