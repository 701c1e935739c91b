"""What an estimation prints, stores and listens for at each iteration."""

from __future__ import annotations

import time
from collections.abc import Mapping

import numpy as np

from gausscompat.engine.solver.problem import Array
from gausscompat.engine.solver.solution import Iteration
from gausscompat.estimation import keys
from gausscompat.estimation import report as reports
from gausscompat.estimation.libraries.controls import Controls
from gausscompat.estimation.run import LastRun, Problem
from gausscompat.functions.environment.buffers import vput
from gausscompat.runtime.values import Value, to_value

_PRINT = 1
_STORE = 2
_SCREEN, _EVERY = 2, 5  # values of __output: for a terminal alone, and the least that counts iterations
_PATIENCE = 1.0  # seconds: between lines on a terminal, and before the first key is read


class Progress:
    """A monitor for the engine. `__output = 2` meant a live screen, and puts nothing in the output."""

    def __init__(
        self, controls: Controls, problem: Problem | None = None, layout: Mapping[str, str] = keys.CLASSIC_KEYS
    ) -> None:
        self._controls = controls
        ws = controls.ws
        diagnostics = ws.state(LastRun).diagnostics
        if not isinstance(controls["Diagnostic"], np.ndarray):
            diagnostics[controls.product] = controls.number("Diagnostic")
        self._diagnostic = int(diagnostics.get(controls.product, _STORE))
        output = 1 if self._diagnostic else int(controls.number("__output"))
        self._every = output if output >= _EVERY else 1
        self._is_live = output == _SCREEN and ws.console.stderr.isatty() and not ws.options.quiet
        self._listens = bool(controls.number("Key")) and ws.console.stderr.isatty()
        self._keys = keys.Keys(ws, problem, layout, logs=output not in (0, _SCREEN))
        self._began = self._shown = time.monotonic()

    def __call__(self, state: Iteration) -> Array | None:
        now = time.monotonic()
        if self._keys.logs and state.number % self._every == 0:
            self._log(state)
        elif self._is_live and now - self._shown >= _PATIENCE:
            self._shown = now
            self._controls.ws.console.complain(_headline(state) + "   (H lists the keys)" * self._listens)
        if self._diagnostic:
            self._diagnose(state)
        if self._listens and now - self._began >= _PATIENCE and (key := keys.pressed_key()):
            return self._keys.press(key, state)
        return None

    def _diagnose(self, state: Iteration) -> None:
        controls = self._controls
        quantities: dict[str, Value] = {"function": -state.value, "params": state.x, "direct": state.direction,
                      "hessian": state.hessian, "gradient": state.gradient, "step": state.step}  # fmt: skip
        buffer: Value = 0.0
        for name, value in quantities.items():
            if self._diagnostic & _PRINT:
                controls.ws.print(f"{name}\n" if np.size(value) == 1 else name, to_value(value))
            buffer = vput(buffer, to_value(value), name)
        if self._diagnostic & _STORE:
            controls["Diagnostic"] = buffer

    def _log(self, state: Iteration) -> None:
        names = reports.parameter_names(self._controls["ParNames"], len(state.x))
        lines = [
            "",
            _headline(state),
            f"{'parameter':<10s}{'value':>16s}{'direction':>16s}",
            *(f"{name:<10s}{x:16.6f}{d:16.6f}" for name, x, d in zip(names, state.x, state.direction, strict=True)),
        ]
        reports.write(self._controls.ws, lines)


def _headline(state: Iteration) -> str:
    return (
        f"iteration {state.number:<5d} algorithm {state.algorithm.value:<7s} "
        f"function {-state.value:<15.8g} step length {state.step:.5g}"
    )
