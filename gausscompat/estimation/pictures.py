"""Densities, histograms and profiles, for every estimation library."""

from __future__ import annotations

import numpy as np

from gausscompat.engine.inference import densities
from gausscompat.engine.inference.densities import Kernel
from gausscompat.engine.inference.profiles import Fitted, rough_errors, traces
from gausscompat.engine.solver.problem import Code
from gausscompat.errors import Fault, GaussError, suggestion
from gausscompat.estimation import report as reports
from gausscompat.estimation.confidence import read_draws, selection, with_missing
from gausscompat.estimation.data import chosen_columns
from gausscompat.estimation.libraries.controls import Controls
from gausscompat.estimation.run import Outcome
from gausscompat.estimation.workers import WorkspaceWorkers
from gausscompat.graphics.estimates import draw_densities, draw_histograms, draw_profiles
from gausscompat.runtime.values import Array, Value, as_real, as_string, as_strings, is_unset


class _Columns:
    """Some of a table's columns. A global has one row for all, or a row for each of these or of the table's."""

    def __init__(self, controls: Controls, chosen: list[int], names: list[str]) -> None:
        self._controls = controls
        self._chosen = chosen
        self._count = len(names)
        self.names = [names[n] for n in chosen]

    def rows(self, name: str, given: Array, width: int = 1) -> Array:
        table = given.reshape(-1, 1) if width == 1 and 1 in given.shape else given
        if table.shape[1] != width or len(table) not in (1, len(self._chosen), self._count):
            raise self._controls.invalid(name, " or ".join(f"{n}x{width}" for n in sorted({1, len(self._chosen)})))
        table = table[self._chosen] if len(table) not in (1, len(self._chosen)) else table
        return np.broadcast_to(table, (len(self._chosen), width))

    def numbers(self, name: str, default: Array, positive: bool = False) -> Array:
        """A missing element takes the default, and so does a 0 where the numbers are positive."""
        if is_unset(self._controls[name]):
            return default
        given = self.rows(name, as_real(self._controls[name]))[:, 0]
        if np.isinf(given).any() or (positive and (given < 0).any()):
            raise self._controls.invalid(name, "finite, and not negative" if positive else "finite")
        return np.where(np.isnan(given) | (given == 0) & positive, default, given)

    def ranges(self, name: str, default: Array) -> Array:
        if is_unset(self._controls[name]):
            return default
        given = self.rows(name, as_real(self._controls[name]), 2)
        if not (given[:, 0] < given[:, 1]).all():
            raise self._controls.invalid(name, "rows of a lower and a higher value")
        return given

    def kernels(self) -> list[Kernel]:
        if is_unset(self._controls["Kernel"]):
            return [Kernel.NORMAL] * len(self.names)
        known = [kernel.value for kernel in Kernel]
        words = [word.strip().upper() for word in self.rows("Kernel", as_strings(self._controls["Kernel"])).flat]
        if unknown := [word for word in words if word not in known]:
            detail = f"{self._controls.full_name('Kernel')} has no such kernel; "
            raise GaussError(
                Fault.ARGUMENT, detail + (suggestion(unknown[0], known) or " ".join(known)), None, unknown[0]
            )
        return [Kernel(word) for word in words]

    def edges(self, centres: Array, deviations: Array) -> list[Array]:
        """The edges of each column's categories, from NumCat, Center, Width and Increment."""
        categories = _count(self._controls, "NumCat")
        width = self._controls.number("Width")
        if not 0 < width < np.inf:
            raise self._controls.invalid("Width", "positive")
        increments = self.numbers("Increment", 2 * width * deviations / categories, positive=True)
        pairs = zip(self.numbers("Center", centres), increments, strict=True)
        return [densities.cut_points(centre, increment, categories) for centre, increment in pairs]


def density(controls: Controls, dataset: Value, variables: Value) -> tuple[Array, Array, Array]:
    """The points, the densities at them, and the bandwidths."""
    draws, columns = _draws(controls, dataset, variables)
    kernels = columns.kernels()
    extremes = np.column_stack([draws.min(axis=0), draws.max(axis=0)])
    usual = np.array([densities.bandwidth(column, kernel) for column, kernel in zip(draws.T, kernels, strict=True)])
    widths = columns.numbers("Smoothing", usual, positive=True)
    supports = columns.ranges("Truncate", extremes)
    first, last = columns.ranges("EndPoints", extremes).T
    points = np.linspace(first, last, _count(controls, "NumPoints"))
    heights = np.column_stack(list(map(densities.density, draws.T, points.T, widths, kernels, supports)))
    if lacking := [name for name, column in zip(columns.names, heights.T, strict=True) if np.isnan(column).all()]:
        controls.ws.note(f"there is no density for {', '.join(lacking)}: no draws vary within its range")
    if controls.number("__output"):
        draw_densities(controls.ws, _title(controls), columns.names, points, heights)
    return points, with_missing(heights), widths


def histogram(controls: Controls, dataset: Value, variables: Value) -> tuple[Array, Array]:
    """The count in each category, and its upper edge. The first and last also count all that lies beyond."""
    draws, columns = _draws(controls, dataset, variables)
    edges = columns.edges(draws[0] + (draws - draws[0]).mean(axis=0), (draws - draws[0]).std(axis=0, ddof=1))
    counts = np.column_stack([densities.histogram(draws[:, [n]], [cuts]) for n, cuts in enumerate(edges)])
    cuts = np.column_stack(edges)[1:]
    if "CutPoint" in controls:
        controls["CutPoint"] = cuts
    if controls.number("__output"):
        draw_histograms(controls.ws, _title(controls), columns.names, draws, edges)
    return counts, cuts


def profile(controls: Controls, outcome: Outcome, names: list[str] | None = None) -> None:
    """Draw the profiles about a fit."""
    ws = controls.ws
    problem = outcome.problem
    fit = outcome.fit
    if problem is None or fit is None or fit.solution.code not in (Code.CONVERGED, Code.SINGULAR_HESSIAN):
        ws.note("no profiles are drawn, as the fit did not converge")
        return
    fitted = Fitted(problem.model, fit.solution.x, problem.constraints, problem.settings)
    names = names or reports.parameter_names(controls["ParNames"], len(fitted.x))
    chosen = selection(controls, len(names))
    # A linear model's slope is 1 only with the Hessian's standard errors.
    spreads = rough_errors(fitted, fit.covariance.from_hessian)
    edges = _Columns(controls, chosen, names).edges(fitted.x[chosen], spreads[chosen])
    grids = {n: grid for n, grid in zip(chosen, edges, strict=True) if problem.constraints.free[n]}
    if ws.options.plots is None:
        return
    found = traces(fitted, np.diag(spreads**2), grids, WorkspaceWorkers(ws))
    for trace in found:
        if failed := np.isnan(trace.roots).sum():
            ws.note(f"{failed} of {len(trace.roots)} fits failed along the profile of {names[trace.parameter]}")
        if trace.beats_estimates:
            ws.note(f"the profile of {names[trace.parameter]} finds a higher maximum than the estimates")
    draw_profiles(ws, _title(controls), names, fitted.x, found)


def _draws(controls: Controls, dataset: Value, variables: Value) -> tuple[Array, _Columns]:
    draws, names = read_draws(controls, dataset)
    chosen = chosen_columns(variables, names)
    return draws[:, chosen], _Columns(controls, chosen, names)


def _count(controls: Controls, name: str) -> int:
    if not 2 <= controls.number(name) <= 1e6:
        raise controls.invalid(name, "from 2 to 1000000")
    return int(controls.number(name))


def _title(controls: Controls) -> str:
    return "" if is_unset(controls["__title"]) else as_string(controls["__title"]).strip()
