"""Integrals of a user's procedure. In a pair of limits the upper comes first."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.runtime.calls import one
from gausscompat.runtime.registry import Function, Real, builtin, setting, struct
from gausscompat.runtime.structs import member
from gausscompat.runtime.values import Array, Struct, Value, as_float, as_int, as_matrix, size_text, to_value
from gausscompat.runtime.workspace import Workspace

_MOST_POINTS = 1000
_SIMPSON_HALVINGS = 22
_FINEST_TOLERANCE = 2e-14  # the least relative error that QUADPACK accepts
_EVALUATIONS_PER_SPLIT = 42  # QUADPACK's 21-point rule, on both halves of an interval
_INTEGRATE_CONTROLS = {"subdivisions": 200.0, "abstol": 1e-10, "reltol": 1e-10}
_INTHP_CONTROLS = {"maxevaluations": 1e5, "p": 0.0, "d": 1.0, "eps": 1e-6}

Limits = Callable[..., tuple[Any, Any]]  # the upper and lower limits of a variable, given the outer ones

struct("integrateControl", dict.fromkeys(_INTEGRATE_CONTROLS, "scalar"))
struct("inthpControl", dict.fromkeys(_INTHP_CONTROLS, "scalar"))


@cache
def legendre(order: int) -> tuple[Array, Array]:
    """The Gauss-Legendre nodes and weights for the interval from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def _rule(ws: Workspace) -> tuple[Array, Array]:
    order = as_int(setting(ws, "_intord"))
    if not 1 <= order <= _MOST_POINTS:
        raise GaussError(Fault.RANGE, f"_intord must be from 1 to {_MOST_POINTS}, not {order}")
    return legendre(order)


def _checked(limits: Array) -> Array:
    if len(limits) != 2:
        raise GaussError(Fault.ROWS, f"the limits are {size_text(limits)}; they must be 2xN, the upper row first")
    return limits


def _evaluate(f: Function, points: list[Array], extra: tuple[Value, ...] = ()) -> Array:
    """f at arrays of points. A constant result is expanded."""
    result = as_matrix(one(f(*(to_value(x.copy()) for x in points), *extra)))
    if any(size not in (1, wanted) and wanted != 1 for size, wanted in zip(result.shape, points[0].shape, strict=True)):
        detail = f"the procedure is given {size_text(points[0])} points, and returns a {size_text(result)} matrix"
        raise GaussError(Fault.CONFORMABLE, detail)
    return np.broadcast_arrays(result, points[0])[0]


@builtin
def intquad1(ws: Workspace, f: Function, limits: Real, *extra: Value) -> Array:
    """Gauss-Legendre integrals of f(x), one for each column of limits. f is given a row of points for each."""
    upper, lower = _checked(limits)
    nodes, weights = _rule(ws)
    return (upper - lower) * (_evaluate(f, [lower[:, None] + np.outer(upper - lower, nodes)], extra) @ weights)


def _nested(ws: Workspace, f: Function, ranges: list[Limits], extra: tuple[Value, ...] = ()) -> Any:
    """The product rule. The points of the innermost variable run across, and those of the others down."""
    nodes, weights = _rule(ws)
    points: list[Array] = []
    volumes = np.ones((1, 1))
    for limits in ranges:
        outer = [x.reshape(-1, 1) for x in points]
        upper, lower = limits(*outer)
        volumes = volumes.reshape(-1, 1) * (upper - lower) * weights
        points = [np.broadcast_to(x, volumes.shape) for x in (*outer, lower + (upper - lower) * nodes)]
    return (_evaluate(f, points, extra) * volumes).sum()


def _integrals(*limits: Array) -> Iterator[tuple[Array, ...]]:
    """The pairs of limits of each integral; a single column serves all."""
    return zip(*(matrix.T for matrix in np.broadcast_arrays(*map(_checked, limits))), strict=True)


def _fixed(pair: Array) -> Limits:
    return lambda *outer: (pair[0], pair[1])


def _varying(ws: Workspace, pointers: Array) -> Limits:
    upper, lower = map(ws.target, pointers.tolist())
    return lambda *outer: (_evaluate(upper, list(outer)), _evaluate(lower, list(outer)))


@builtin
def intquad2(ws: Workspace, f: Function, x: Real, y: Real, *extra: Value) -> Array:
    """Gauss-Legendre integrals of f(x, y) over rectangles."""
    return np.array([_nested(ws, f, [*map(_fixed, pairs)], extra) for pairs in _integrals(x, y)])


@builtin
def intquad3(ws: Workspace, f: Function, x: Real, y: Real, z: Real, *extra: Value) -> Array:
    """Gauss-Legendre integrals of f(x, y, z) over boxes."""
    return np.array([_nested(ws, f, [*map(_fixed, pairs)], extra) for pairs in _integrals(x, y, z)])


@builtin
def intgrat2(ws: Workspace, f: Function, x: Real, y: Real) -> Array:
    """Gauss-Legendre integrals of f(x, y), where the limits of y are pointers to procedures of x."""
    return np.array([_nested(ws, f, [_fixed(a), _varying(ws, b)]) for a, b in _integrals(x, y)])


@builtin
def intgrat3(ws: Workspace, f: Function, x: Real, y: Real, z: Real) -> Array:
    """As `intgrat2` for f(x, y, z), where the limits of z are pointers to procedures of x and y."""
    return np.array([_nested(ws, f, [_fixed(a), _varying(ws, b), _varying(ws, c)]) for a, b, c in _integrals(x, y, z)])


@builtin
def intsimp(ws: Workspace, f: Function, limits: Real, tolerance: float) -> Value:
    """The integral of f(x) by Simpson's rule, with the step halved until the result settles."""
    upper, lower = _checked(limits.reshape(-1, 1)).ravel()
    trapezoid = (upper - lower) * _evaluate(f, [np.array([[lower], [upper]])]).mean()
    estimate = np.inf
    for halvings in range(_SIMPSON_HALVINGS):
        middles = lower + (upper - lower) * (np.arange(2**halvings)[:, None] + 0.5) / 2**halvings
        midpoint = (upper - lower) * _evaluate(f, [middles]).mean()
        previous = estimate
        estimate = (trapezoid + 2 * midpoint) / 3
        trapezoid = (trapezoid + midpoint) / 2
        if not np.isfinite(estimate) or (
            halvings > 3 and abs(estimate - previous) <= max(tolerance, 1e-15 * abs(estimate))
        ):
            return estimate
    ws.note("intsimp did not reach its tolerance")
    return estimate


def _adaptive(
    ws: Workspace, f: Function, low: float, high: float, parts: float, absolute: float, relative: float
) -> float:
    value, error, _, *trouble = scipy.integrate.quad(
        lambda x: as_float(one(f(x))),
        low,
        high,
        full_output=1,
        epsabs=absolute,
        epsrel=max(relative, _FINEST_TOLERANCE),
        limit=max(as_int(parts), 1),
    )
    if trouble and not error <= 1e-6 * abs(value):
        ws.note("an adaptive integral did not reach its tolerance; it may be divergent, or the integrand rough")
    return value


@builtin
def integratecontrolcreate() -> Value:
    """The default settings of `integrate1d`."""
    return Struct("integratecontrol", dict(_INTEGRATE_CONTROLS))


@builtin
def integrate1d(ws: Workspace, f: Function, low: float, high: float, *extra: Value) -> float:
    """The integral of f(x) by adaptive quadrature; a limit may be infinite. An integrateControl may come last."""
    control = integratecontrolcreate()
    if extra and type(extra[-1]) is Struct and extra[-1].type == control.type:
        control = extra[-1]
        extra = extra[:-1]
    settings = (as_float(member(control, name)) for name in _INTEGRATE_CONTROLS)
    return _adaptive(ws, lambda x: f(x, *extra), low, high, *settings)


@builtin
def inthpcontrolcreate() -> Value:
    """The default settings of `inthp1` and its kin."""
    return Struct("inthpcontrol", dict(_INTHP_CONTROLS))


@builtin
def inthp4(ws: Workspace, f: Function, data: Value, control: Value, limits: Real) -> Array:
    """Adaptive integrals of f(data, x), one for each column of limits."""
    parts = as_float(member(control, "maxevaluations")) / _EVALUATIONS_PER_SPLIT
    relative = min(as_float(member(control, "eps")), 1e-11)
    return np.array(
        [_adaptive(ws, partial(f, data), low, high, parts, 0, relative) for high, low in _checked(limits).T]
    )


@builtin("inthp2", "inthp3")
def inthp2(ws: Workspace, f: Function, data: Value, control: Value, lower: Real) -> Array:
    """Adaptive integrals of f(data, x), from each lower limit to infinity."""
    return inthp4(ws, f, data, control, np.vstack([np.full(lower.size, np.inf), lower.ravel()]))


@builtin
def inthp1(ws: Workspace, f: Function, data: Value, control: Value) -> Array:
    """The adaptive integral of f(data, x) over all x."""
    return inthp2(ws, f, data, control, np.array([[-np.inf]]))
