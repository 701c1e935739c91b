"""Densities, histograms and profiles, for every estimation library."""

from __future__ import annotations

import numpy as np

from gausscompat.engine.inference import densities
from gausscompat.engine.inference.densities import Kernel
from gausscompat.engine.inference.profiles import Fitted, rough_errors, traces
from gausscompat.engine.solver.problem import Code
from gausscompat.errors import Fault, GaussError, suggestion
from gausscompat.estimation.confidence import read_draws
from gausscompat.estimation.data import chosen_columns
from gausscompat.estimation.given import Given
from gausscompat.estimation.history import History
from gausscompat.estimation.outcome import Outcome, with_missing
from gausscompat.estimation.settings import PictureSettings, selection
from gausscompat.estimation.workers import WorkspaceWorkers
from gausscompat.graphics.estimates import draw_densities, draw_histograms, draw_profiles
from gausscompat.runtime.values import Array, Value
from gausscompat.runtime.workspace import Workspace

_MOST_POINTS = 1_000_000


class _Columns:
    """Some of a table's columns. A setting has one row for all, or a row for each of these or of the table's."""

    def __init__(self, chosen: list[int], names: list[str]) -> None:
        self._chosen = chosen
        self._count = len(names)
        self.names = [names[n] for n in chosen]

    def fits(self, rows: int) -> bool:
        return rows in (1, len(self._chosen), self._count)

    def rows(self, given: Given, table: Array, width: int = 1) -> Array:
        if width == 1 and 1 in table.shape:
            table = table.reshape(-1, 1)
        if table.shape[1] != width or not self.fits(len(table)):
            raise given.invalid(" or ".join(f"{n}x{width}" for n in sorted({1, len(self._chosen)})))
        if len(table) not in (1, len(self._chosen)):
            table = table[self._chosen]
        return np.broadcast_to(table, (len(self._chosen), width))

    def numbers(self, given: Given, default: Array, positive: bool = False) -> Array:
        """A missing element takes the default, and so does a 0 where the numbers are positive."""
        if given.is_unset:
            return default
        numbers = self.rows(given, given.matrix())[:, 0]
        if np.isinf(numbers).any() or (positive and (numbers < 0).any()):
            raise given.invalid("finite, and not negative" if positive else "finite")
        return np.where(np.isnan(numbers) | ((numbers == 0) & positive), default, numbers)

    def ranges(self, given: Given, default: Array) -> Array:
        if given.is_unset:
            return default
        ranges = self.rows(given, given.matrix(), 2)
        if not (ranges[:, 0] < ranges[:, 1]).all():
            raise given.invalid("rows of a lower and a higher value")
        return ranges

    def kernels(self, given: Given) -> list[Kernel]:
        if given.is_unset:
            return [Kernel.NORMAL] * len(self.names)
        known = [kernel.value for kernel in Kernel]
        words = [word.strip().upper() for word in self.rows(given, given.texts()).flat]
        if unknown := [word for word in words if word not in known]:
            hint = suggestion(unknown[0], known) or " ".join(known)
            raise GaussError(Fault.ARGUMENT, f"{given.name} has no such kernel; {hint}", subject=unknown[0])
        return [Kernel(word) for word in words]

    def edges(self, settings: PictureSettings, centres: Array, deviations: Array) -> list[Array]:
        """The edges of each column's categories."""
        categories = _count(settings.categories)
        width = settings.width.number()
        if not 0 < width < np.inf:
            raise settings.width.invalid("positive")
        increments = self.numbers(settings.increment, 2 * width * deviations / categories, positive=True)
        pairs = zip(self.numbers(settings.center, centres), increments, strict=True)
        return [densities.cut_points(centre, increment, categories) for centre, increment in pairs]


def density(ws: Workspace, settings: PictureSettings, dataset: Value, variables: Value) -> tuple[Array, Array, Array]:
    """The points, the densities at them, and the bandwidths."""
    draws, columns = _draws(ws, dataset, variables)
    kernels = columns.kernels(settings.kernel)
    extremes = np.column_stack([draws.min(axis=0), draws.max(axis=0)])
    supports = columns.ranges(settings.truncate, extremes)
    first, last = columns.ranges(settings.end_points, extremes).T
    points = np.linspace(first, last, _count(settings.points))
    if _has_a_row_for_each_draw(settings.smoothing, draws, columns):
        widths = settings.smoothing.matrix()
        if not (np.isfinite(widths) & (widths > 0)).all():
            raise settings.smoothing.invalid("positive for every row")
        by_column = np.broadcast_to(widths, draws.shape).T
        curves = list(map(_variable_density, draws.T, points.T, kernels, supports, by_column))
    else:
        usual = np.array([densities.bandwidth(column, kernel) for column, kernel in zip(draws.T, kernels, strict=True)])
        widths = columns.numbers(settings.smoothing, usual, positive=True)
        curves = list(map(densities.density, draws.T, points.T, widths, kernels, supports))
    if lacking := [name for name, curve in zip(columns.names, curves, strict=True) if np.isnan(curve).all()]:
        ws.notes.once_here(f"there is no density for {', '.join(lacking)}: no draws vary within its range")
    heights = np.column_stack(curves)
    if settings.draws:
        draw_densities(ws, settings.title, columns.names, points, heights)
    return points, with_missing(heights), widths


def _has_a_row_for_each_draw(given: Given, draws: Array, columns: _Columns) -> bool:
    shape = np.shape(given.value)
    return shape in ((len(draws), 1), draws.shape) and not (shape[1] == 1 and columns.fits(len(draws)))


def _variable_density(draws: Array, points: Array, kernel: Kernel, support: Array, widths: Array) -> Array:
    """With a bandwidth for each draw: the mixture of the densities of the draws that share one."""
    if kernel is Kernel.TRUNCATED_NORMAL:
        inside = (support[0] <= draws) & (draws <= support[1])
        draws = draws[inside]
        widths = widths[inside]
    total = np.zeros(len(points))
    for width in np.unique(widths):
        group = draws[widths == width]
        total += len(group) * densities.density(group, points, width, kernel, (support[0], support[1]))
    return total / len(draws)


def histogram(ws: Workspace, settings: PictureSettings, dataset: Value, variables: Value) -> tuple[Array, Array]:
    """The count in each category, and its upper edge. The first and last also count all that lies beyond."""
    draws, columns = _draws(ws, dataset, variables)
    shifted = draws - draws[0]  # so that a constant column has no spread, exactly
    edges = columns.edges(settings, draws[0] + shifted.mean(axis=0), shifted.std(axis=0, ddof=1))
    counts = np.column_stack([densities.histogram(draws[:, [n]], [cuts]) for n, cuts in enumerate(edges)])
    if settings.draws:
        draw_histograms(ws, settings.title, columns.names, draws, edges)
    return counts, np.column_stack(edges)[1:]


def profile(outcome: Outcome, settings: PictureSettings) -> None:
    """Draw the profiles about a fit."""
    ws = outcome.request.ws
    problem = outcome.problem
    fit = outcome.fit
    if problem is None or fit is None or outcome.code not in (Code.CONVERGED, Code.SINGULAR_HESSIAN):
        ws.notes.once_here("no profiles are drawn, as the fit did not converge")
        return
    fitted = Fitted(problem.model, fit.solution.x, problem.constraints, problem.settings)
    names = outcome.request.settings.names
    chosen = selection(settings.select, len(names))
    with ws.state(History).running():
        # A linear model's slope is 1 only with the Hessian's standard errors.
        spreads = rough_errors(fitted, fit.covariance.from_hessian)
        edges = _Columns(chosen, names).edges(settings, fitted.x[chosen], spreads[chosen])
        grids = {n: grid for n, grid in zip(chosen, edges, strict=True) if problem.constraints.free[n]}
        if ws.options.plots is None:
            return
        found = traces(fitted, np.diag(spreads**2), grids, WorkspaceWorkers(ws))
    for trace in found:
        name = names[trace.parameter]
        if failed := np.isnan(trace.roots).sum():
            ws.notes.once_here(f"{failed} of {len(trace.roots)} fits failed along the profile of {name}")
        if trace.beats_estimates:
            ws.notes.once_here(f"the profile of {name} finds a higher maximum than the estimates")
    draw_profiles(ws, settings.title, names, fitted.x, found)


def _draws(ws: Workspace, dataset: Value, variables: Value) -> tuple[Array, _Columns]:
    draws, names = read_draws(ws, dataset)
    chosen = chosen_columns(variables, names)
    return draws[:, chosen], _Columns(chosen, names)


def _count(given: Given) -> int:
    if not 2 <= given.number() <= _MOST_POINTS:
        raise given.invalid(f"from 2 to {_MOST_POINTS}")
    return given.count()
