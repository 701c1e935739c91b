"""What an estimation prints, stores and listens for at each iteration."""

from __future__ import annotations

import time

import numpy as np

from gausscompat.engine.solver.problem import Array
from gausscompat.engine.solver.solution import Iteration
from gausscompat.estimation import keys, report
from gausscompat.estimation.problem import Problem
from gausscompat.estimation.request import Request
from gausscompat.estimation.settings import Watch
from gausscompat.functions.environment.buffers import vput
from gausscompat.runtime.values import Value, to_value

_PATIENCE = 1.0  # seconds: between lines on a terminal, and before the first key is read


class Progress:
    """A monitor for the engine. It shows the mean log-likelihood, or the function that is minimised."""

    def __init__(self, request: Request, problem: Problem, watch: Watch) -> None:
        ws = request.ws
        on_terminal = ws.console.stderr.isatty()
        self._ws = ws
        self._watch = watch
        self._names = request.settings.names
        self._sign = -request.direction.value
        self._is_live = watch.is_live and on_terminal and not ws.options.quiet
        self._listens = bool(watch.keys) and on_terminal
        self._keys = keys.Keys(ws, problem, watch.keys, request.is_likelihood, watch.logs)
        self._began = self._shown = time.monotonic()

    def __call__(self, state: Iteration) -> Array | None:
        now = time.monotonic()
        if self._keys.logs and state.number % self._watch.every == 0:
            self._log(state)
        elif self._is_live and now - self._shown >= _PATIENCE:
            self._shown = now
            hint = "   (H lists the keys)" if self._listens else ""
            self._ws.console.complain(self._headline(state) + hint)
        if self._watch.prints_state or self._watch.keep_state:
            self._diagnose(state)
        if self._listens and now - self._began >= _PATIENCE and (key := keys.pressed_key()):
            return self._keys.press(key, state)
        return None

    def _diagnose(self, state: Iteration) -> None:
        quantities: dict[str, Value] = {
            "function": self._sign * state.value,
            "params": state.x,
            "direct": state.direction,
            "hessian": state.hessian,
            "gradient": state.gradient,
            "step": state.step,
        }
        buffer: Value = 0.0
        for name, value in quantities.items():
            if self._watch.prints_state:
                self._ws.print(f"{name}\n" if np.size(value) == 1 else name, to_value(value))
            buffer = vput(buffer, to_value(value), name)
        if self._watch.keep_state:
            self._watch.keep_state(buffer)

    def _log(self, state: Iteration) -> None:
        width = max(10, *map(len, self._names))
        rows = zip(self._names, state.x, state.direction, strict=True)
        lines = [
            "",
            self._headline(state),
            f"{'parameter':<{width}s}{'value':>16s}{'direction':>16s}",
            *(f"{name:<{width}s}{x:16.6f}{d:16.6f}" for name, x, d in rows),
        ]
        report.write(self._ws, lines)

    def _headline(self, state: Iteration) -> str:
        return (
            f"iteration {state.number:<5d} algorithm {state.algorithm.value:<7s} "
            f"function {self._sign * state.value:<15.8g} step length {state.step:.5g}"
        )
