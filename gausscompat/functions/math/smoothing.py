"""Interpolation and smoothing: polynomials, splines under tension, and local regression."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.matrix.matrices import flat, sizes
from gausscompat.runtime.registry import Real, builtin, setting, struct
from gausscompat.runtime.structs import member
from gausscompat.runtime.values import Array, Struct, Value, as_float, as_int, as_real, size_text
from gausscompat.runtime.workspace import Workspace

_REWEIGHTINGS = 3
_NEARLY_CUBIC = 1e-3  # a tension times an interval below which the hyperbolic formulas cancel
_LOESS_CONTROLS = {"span": 0.67777, "numeval": 50.0, "degree": 1.0, "wgttype": 1.0}

struct("loessmtControl", dict.fromkeys([*_LOESS_CONTROLS, "output"], "scalar"))


def _require_points(x: Array, y: Array) -> None:
    if len(x) != len(y):
        raise GaussError(Fault.ROWS, f"there are {len(x)} points and {len(y)} values")
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise GaussError(Fault.ARGUMENT, "the data have missing or infinite elements")


@builtin
def polyint(ws: Workspace, xs: Real, ys: Real, x: float) -> float:
    """The value at x of the polynomial of degree `_poldeg` through the nearest points; `_polerr` gets its error."""
    _require_points(xs := flat(xs), ys := flat(ys))
    nearest = np.argsort(abs(xs - x), kind="stable")[: max(as_int(setting(ws, "_poldeg")), 0) + 1]
    xs = xs[nearest]
    column = ys[nearest]
    change = 0.0
    if len(set(xs)) < len(xs):
        raise GaussError(Fault.ARGUMENT, "two of the points are the same")
    for degree in range(1, len(xs)):  # Neville's scheme
        lower = column[0]
        column = ((x - xs[degree:]) * column[:-1] - (x - xs[:-degree]) * column[1:]) / (xs[:-degree] - xs[degree:])
        change = column[0] - lower
    ws.set("_polerr", change)
    return column[0]


class _TensionSpline:
    """The splines on some knots that have no curvature at the ends. Tension is relative to the mean spacing."""

    def __init__(self, knots: Array, tension: float) -> None:
        self.knots = knots
        self._gaps = np.diff(knots)
        if len(knots) < 3 or not (self._gaps > 0).all():
            raise GaussError(Fault.ARGUMENT, "a spline needs three or more points, in ascending order")
        if not np.isfinite(tension):
            raise GaussError(Fault.ARGUMENT, "the tension is missing or infinite")
        self._tensions = abs(tension) * self._gaps / self._gaps.mean()
        s = self._tensions
        cubic = self._tensions < _NEARLY_CUBIC
        inverse = 1 / self._gaps
        beside = self._gaps * np.where(cubic, 1 / 6, (1 - s / np.sinh(s)) / s**2)
        own = self._gaps * np.where(cubic, 1 / 3, (s / np.tanh(s) - 1) / s**2)
        inner = len(knots) - 2
        # stiffness * (second derivatives at the inner knots) = kinks * (values at all the knots)
        bands = [beside[1:-1], own[:-1] + own[1:], beside[1:-1]]
        self._stiffness = scipy.sparse.diags(bands, [-1, 0, 1], (inner, inner), "csc")
        bands = [inverse[:-1], -inverse[:-1] - inverse[1:], inverse[1:]]
        self._kinks = scipy.sparse.diags(bands, [0, 1, 2], (inner, len(knots)), "csc")

    def on_grid(self, values: Array, fineness: int) -> tuple[Array, Array]:
        """Evenly spaced points, `fineness` for each knot, and the spline through each column of values there."""
        curvatures = np.zeros(values.shape)
        curvatures[1:-1] = scipy.sparse.linalg.splu(self._stiffness).solve(self._kinks @ values)
        grid = np.linspace(self.knots[0], self.knots[-1], len(self.knots) * max(fineness, 1))
        left = (np.searchsorted(self.knots, grid, "right") - 1).clip(0, len(self._gaps) - 1)
        gap = self._gaps[left, None]
        s = self._tensions[left, None]

        def part(knot: Array, share: Array) -> Array:
            ratio = np.exp(s * (share - 1)) * np.expm1(-2 * s * share) / np.expm1(-2 * s)
            bend = np.where(s < _NEARLY_CUBIC, (share**3 - share) / 6, (ratio - share) / s**2)
            return share * values[knot] + gap**2 * bend * curvatures[knot]

        share = (grid - self.knots[left])[:, None] / gap
        return grid, part(left, 1 - share) + part(left + 1, share)

    def smoothed(self, y: Array, deviations: Array, misfit: float) -> Array:
        """The values of the smoothest spline whose squared standardised residuals sum to `misfit`."""
        scaled = self._kinks @ scipy.sparse.diags(deviations)
        penalty = (scaled @ scaled.T).tocsc()
        unit = self._stiffness.diagonal().sum() / penalty.diagonal().sum()

        def residuals(log_weight: float) -> Any:
            system = penalty + self._stiffness / (unit * np.exp(log_weight))
            return scaled.T @ scipy.sparse.linalg.splu(system.tocsc()).solve(self._kinks @ y)

        def excess(log_weight: float) -> float:
            return (residuals(log_weight) ** 2).sum() - misfit

        if excess(-60) >= 0:
            return y
        return y - deviations * residuals(60 if excess(60) <= 0 else scipy.optimize.brentq(excess, -60, 60))


@builtin
def spline(x: Real, y: Real, z: Real, tension: float, fineness: int) -> tuple[Array, Array, Array]:
    """A finer grid, and on it the surface under tension through z[i,j] at (x[i], y[j])."""
    _require_points(flat(x), z)
    _require_points(flat(y), z.T)
    u, rows = _TensionSpline(flat(x), tension).on_grid(z, fineness)
    v, surface = _TensionSpline(flat(y), tension).on_grid(rows.T, fineness)
    return u, v, surface.T


@builtin
def curve(x: Real, y: Real, deviations: Real, misfit: float, tension: float, fineness: int) -> tuple[Array, Array]:
    """A finer grid, and on it the smoothest curve under tension within a sum of squared misfits of the data."""
    _require_points(x := flat(x), y := flat(y))
    if deviations.size not in (1, len(x)) or not ((deviations > 0) & (deviations < np.inf)).all():
        raise GaussError(Fault.ARGUMENT, f"the weights are {size_text(deviations)}; give 1 or {len(x)}, all positive")
    if misfit != misfit:
        raise GaussError(Fault.ARGUMENT, "the smoothing parameter is missing")
    splines = _TensionSpline(x, tension)
    return splines.on_grid(splines.smoothed(y, deviations.ravel() + np.zeros(len(x)), misfit)[:, None], fineness)


def _local_fit(x: Array, y: Array, at: Array, neighbours: int, quadratic: bool, trust: Array) -> float:
    """The value at a point of the regression on its neighbours, with tricube weights."""
    offsets = x - at
    distances = np.sqrt((offsets * offsets).sum(1))
    radius = np.partition(distances, neighbours - 1)[neighbours - 1]
    weights = (1 - (distances / radius).clip(max=1) ** 3) ** 3 if radius else np.zeros(len(x))
    if not weights.any():
        weights = 1.0 * (distances <= radius)
    weights = weights * trust if (weights * trust).any() else weights
    near = weights > 0
    terms = offsets[near] / (radius or 1)
    weights = weights[near] / weights.sum()
    if quadratic:
        first, second = np.triu_indices(x.shape[1])
        terms = np.hstack([terms, terms[:, first] * terms[:, second]])
    centre = weights @ terms
    level = weights @ y[near]
    weighted = (terms - centre).T * weights
    slopes = np.linalg.pinv(weighted @ (terms - centre) + 1e-20 * np.eye(len(centre)), 1e-13, hermitian=True)
    return level - centre @ slopes @ (weighted @ (y[near] - level)) if np.ptp(terms, axis=0).any() else level


def _reported(ws: Workspace, output: float, results: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
    """The results, after printing the curve if `output` is 1."""
    _, curve, grid = results
    if output == 1:
        ws.print("Local regression: each point, and the curve there")
        ws.print(np.column_stack([grid, curve]))
    return results


def _loess(
    y: Array, x: Array, span: float, count: float, degree: float, weighting: float
) -> tuple[Array, Array, Array]:
    _require_points(x, y := flat(y))
    if not span * len(y) >= 2:
        raise GaussError(Fault.RANGE, f"the span is {span:g}; with {len(y)} rows it must exceed {2 / len(y):.3g}")
    neighbours = int(min(span * len(y) + 1e-9, len(y)))
    units = np.where(x.std(0) > 0, x.std(0), 1)
    trust = np.ones(len(y))

    def fit(points: Array) -> Array:
        scaled = x / units
        return np.array([_local_fit(scaled, y, at, neighbours, degree == 2, trust) for at in points / units])

    fitted = fit(x)
    for _ in range(_REWEIGHTINGS if weighting == 1 else 0):
        scale = 6 * np.median(abs(y - fitted))
        if scale <= 1e-12 * abs(y).mean():
            break
        trust = (1 - (abs(y - fitted) / scale).clip(max=1) ** 2) ** 2
        fitted = fit(x)
    grid = np.linspace(x.min(0), x.max(0), sizes(as_int(count))[0])
    return fitted, fit(grid), grid


@builtin
def loess(ws: Workspace, y: Real, x: Real) -> tuple[Array, Array, Array]:
    """Cleveland's local regression: the fitted values, then a curve, and the evenly spaced points that it is at."""
    controls = (as_float(setting(ws, f"_loess_{name}")) for name in _LOESS_CONTROLS)
    return _reported(ws, as_float(setting(ws, "__output")), _loess(y, x, *controls))


@builtin
def loessmtcontrolcreate() -> Value:
    """The default settings of `loessmt`."""
    return Struct("loessmtcontrol", _LOESS_CONTROLS | {"output": 0.0})


@builtin
def loessmt(ws: Workspace, y: Value, x: Value, control: Value | None = None) -> tuple[Array, Array, Array]:
    """As `loess`, with a loessmtControl first or last."""
    if type(y) is Struct:
        if control is None:
            raise GaussError(Fault.PARAMETERS, "after a loessmtControl come the dependent and independent variables")
        control, y, x = y, x, control
    control = loessmtcontrolcreate() if control is None else control
    controls = (as_float(member(control, name)) for name in _LOESS_CONTROLS)
    return _reported(ws, as_float(member(control, "output")), _loess(as_real(y), as_real(x), *controls))
