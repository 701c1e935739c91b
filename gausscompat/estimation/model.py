"""A program's procedures as the engine's functions of a parameter vector."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gausscompat.engine.likelihood.model import Model
from gausscompat.engine.solver.problem import Code, Failure, Nonlinear, VectorFunction
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation.large_data import Stream
from gausscompat.runtime.calls import one
from gausscompat.runtime.diagnosis import explain
from gausscompat.runtime.registry import Function
from gausscompat.runtime.values import Array, Value, as_matrix, collapse, real_if_close, size_text, to_value
from gausscompat.runtime.workspace import Workspace

if TYPE_CHECKING:
    from gausscompat.autodiff.procedure import Differentiated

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
            self.ws.note(f"{where.place if where else 'a procedure'}: {error.headline} at a trial point")
            return np.full((1, 1), np.nan)
        self._has_worked = True
        return np.where(result.imag == 0, result.real, np.nan) if result.dtype.kind == "c" else result


@dataclass
class Sample:
    """The data of a likelihood, in the blocks of rows in which it is passed."""

    blocks: list[Value] | Stream
    observations: int | None  # None if the program handles its own data
    name: str = ""

    @classmethod
    def of(cls, data: Array, rows: int, lags: int, name: str) -> Sample:
        if lags:
            return cls([collapse(data[n - lags : n + 1]) for n in range(lags, len(data))], len(data) - lags, name)
        size = rows or len(data)
        return cls([collapse(data[n : n + size]) for n in range(0, len(data), size)], len(data), name)


NO_DATA = Sample([0.0], None)  # for a function of the parameters alone


def model(
    ws: Workspace,
    function: Function,
    sample: Sample,
    weights: Array | None,
    free: Array,
    gradient: Callback | None = None,
    second: Callback | None = None,
    automatic: bool = True,
) -> Model:
    """The likelihood `function(x, block)`, with the program's procedures for its derivatives.

    `automatic` is False if the program asks for a particular numerical method.
    """
    if second and weights is not None:
        ws.note("the Hessian procedure returns an unweighted sum, so it is not used with weights")
    callback = Callback(ws, function)
    values = contributions(callback, sample)
    automatic = automatic and not gradient
    taped = _differentiated(callback, values, sample.blocks, free, weights, derivatives=automatic)
    fast = taped.contributions if taped else values
    blocks = sample.blocks

    def streamed(x: Array) -> Array:
        if isinstance(blocks, Stream) and blocks.is_optional:
            _settle(blocks, callback, x, sample.name)
        return fast(x)

    return Model(
        streamed if isinstance(blocks, Stream) else fast,
        scores(gradient, sample, free) if gradient else None,
        hessian(second, sample) if second and weights is None else None,
        weights,
        exact=taped if automatic else None,
    )


def objective(
    ws: Workspace,
    function: Function,
    free: Array,
    sign: float = 1.0,
    weights: Array | None = None,
    automatic: bool = True,
) -> Model:
    """`sign * function(x)`, a scalar or a vector of contributions, as something to maximise."""
    callback = Callback(ws, function)

    def values(x: Array) -> Array:
        return sign * _vector(callback(x))

    taped = _differentiated(callback, values, None, free, weights, sign, automatic)
    return Model(taped.contributions if taped else values, weights=weights, exact=taped if automatic else None)


def nonlinear(function: Callback, jacobian: Callback | None) -> Nonlinear:
    """The constraints of a procedure of the parameters."""
    made = Nonlinear(lambda x: function(x).ravel(), jacobian)
    if not jacobian:
        made.exact = _differentiated(function, made.function, None)
    return made


def _differentiated(
    callback: Callback,
    values: VectorFunction,
    blocks: list[Value] | Stream | None,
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
    parts = (function.arguments, function.result) if isinstance(function, Adapted) else ()
    call = Call(function.procedure if isinstance(function, Adapted) else function, callback.note_success, *parts)
    return Differentiated(callback.ws, call, values, blocks, free, weights, sign, derivatives)


def _vector(values: Array) -> Array:
    if min(values.shape) != 1:
        raise GaussError(Fault.CONFORMABLE, f"the likelihood returns a {size_text(values)} matrix, not a vector")
    return values.ravel()


def contributions(callback: Callback, sample: Sample) -> VectorFunction:
    def evaluate(x: Array) -> Array:
        parts = [_vector(callback(x, block)) for block in sample.blocks]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    return evaluate


def _settle(stream: Stream, callback: Callback, x: Array, name: str) -> None:
    """Keep to blocks only if cutting one in two changes nothing, at x and a little way off it."""

    def is_additive(point: Array) -> bool:
        halves = (callback(point, half).sum() for half in np.array_split(block, 2))
        return bool(np.isclose(callback(point, block).sum(), sum(halves), 1e-12, 0.0, equal_nan=True))

    block = as_matrix(next(iter(stream)))
    stream.is_optional = False
    try:
        independent = is_additive(x) and is_additive(x + 0.01 * (np.abs(x) + 0.1))
    except (GaussError, ValueError):  # it may rely on the number of rows
        independent = False
    if independent:
        callback.ws.note(f"{name} is large, so it is read in {len(stream)} blocks")
    else:
        callback.ws.note(f"{name} is large, but is read whole: the likelihood's rows depend on one another")
        stream.join()


def scores(callback: Callback, sample: Sample, free: Array) -> VectorFunction:
    """The procedure may leave out the columns of fixed parameters, and give a total as a column."""

    def rows(x: Array, block: Value) -> Array:
        given = callback(x, block)
        if given.shape == (len(x), 1) and len(x) > 1:
            return given.T
        if given.shape[1] == len(x) or np.isnan(given).all():
            return np.broadcast_to(given[:, : len(x)], (len(given), len(x)))
        if given.shape[1] != free.sum():
            reason = f"the gradient procedure returns {given.shape[1]} columns for {len(x)} parameters"
            raise Failure(Code.GRADIENT_ERROR, reason)
        whole = np.zeros((len(given), len(x)))
        whole[:, free] = given
        return whole

    return lambda x: np.vstack([rows(x, block) for block in sample.blocks])


def hessian(callback: Callback, sample: Sample) -> VectorFunction:
    def evaluate(x: Array) -> Array:
        total = np.sum([callback(x, block) for block in sample.blocks], axis=0)
        if total.shape != (len(x), len(x)):
            reason = f"the Hessian procedure returns a {size_text(total)} matrix for {len(x)} parameters"
            raise Failure(Code.HESSIAN_FAILED, reason)
        return total

    return evaluate
