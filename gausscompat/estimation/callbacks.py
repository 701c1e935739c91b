"""Calls a program's procedures on the engine's behalf."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gausscompat.engine.solver.problem import Nonlinear, VectorFunction
from gausscompat.errors import Fault, GaussError
from gausscompat.runtime.calls import one
from gausscompat.runtime.diagnosis import explain
from gausscompat.runtime.registry import Function
from gausscompat.runtime.values import Array, Value, as_matrix, real_if_close, to_value
from gausscompat.runtime.workspace import Workspace

if TYPE_CHECKING:
    from gausscompat.autodiff.procedure import Differentiated
    from gausscompat.autodiff.replay import Blocks

# Errors that depend on the parameters' values. At a trial point they only shorten the step.
_NUMERICAL = (Fault.SINGULAR, Fault.NOT_POSITIVE_DEFINITE, Fault.RANGE)


@dataclass
class Adapted:
    """A procedure that takes its parameters, or gives its value, inside other things such as structs.

    `arguments` makes its arguments from the column of parameters and any data, and only moves the
    parameters. `result` picks the value out of what it returns, and does not compute with it.
    """

    procedure: Function
    arguments: Callable[..., Sequence[Value]]
    result: Callable[[Any], Value] = one

    def __call__(self, x: Value, *others: Value) -> Value:
        return self.result(self.procedure(*self.arguments(x, *others)))


class Callback:
    """A procedure of the parameters and other arguments. Complex results become NaN."""

    def __init__(self, ws: Workspace, function: Function) -> None:
        self.ws = ws
        self.function = function
        self._has_worked = False

    def note_success(self) -> None:
        """From now on a numerical error is the fault of a trial point, and not of the program."""
        self._has_worked = True

    def __call__(self, x: Array, *others: Value) -> Array:
        try:
            result = as_matrix(real_if_close(one(self.function(to_value(x.copy()), *others))))
        except GaussError as error:
            if not self._has_worked or error.fault not in _NUMERICAL:
                raise
            where = explain(error, self.ws).span
            self.ws.notes.once_here(f"{where.place if where else 'a procedure'}: {error.headline} at a trial point")
            return np.full((1, 1), np.nan)
        self._has_worked = True
        if result.dtype.kind == "c":
            return np.where(result.imag == 0, result.real, np.nan)
        return result


def nonlinear(ws: Workspace, function: Function, jacobian: Function | None = None) -> Nonlinear:
    """The constraints, or equations, of a procedure of the parameters."""
    callback = Callback(ws, function)
    made = Nonlinear(lambda x: callback(x).ravel(), Callback(ws, jacobian) if jacobian else None)
    if not jacobian:
        made.exact = differentiated(callback, made.function)
    return made


def differentiated(
    callback: Callback,
    values: VectorFunction,
    blocks: Blocks | None = None,
    free: Array | None = None,
    weights: Array | None = None,
    sign: float = 1.0,
    derivatives: bool = True,
) -> Differentiated | None:
    """None if exact derivatives are turned off. `blocks` is None for a procedure that takes no data."""
    if not callback.ws.options.exact_derivatives:
        return None
    from gausscompat.autodiff.procedure import Differentiated
    from gausscompat.autodiff.tracing import Call

    function = callback.function
    if isinstance(function, Adapted):
        call = Call(function.procedure, callback.note_success, function.arguments, function.result)
    else:
        call = Call(function, callback.note_success)
    return Differentiated(callback.ws, call, values, blocks, free, weights, sign, derivatives)
