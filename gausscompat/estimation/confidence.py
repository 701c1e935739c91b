"""Confidence limits for every estimation library. Each kind returns a row for each selected parameter."""

from __future__ import annotations

import numpy as np

from gausscompat.engine.inference import confidence
from gausscompat.engine.inference.profiles import Fitted
from gausscompat.engine.solver.constraints import Stacked
from gausscompat.engine.solver.problem import Code, Constraints, Failure
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation import report
from gausscompat.estimation.constraints import StatedConstraints
from gausscompat.estimation.data import read_data
from gausscompat.estimation.history import History, PosteriorRanges, Record, signature
from gausscompat.estimation.outcome import with_missing
from gausscompat.estimation.problem import prepare
from gausscompat.estimation.report import Column
from gausscompat.estimation.request import Request
from gausscompat.estimation.settings import LimitSettings, parameter_names, selection
from gausscompat.estimation.workers import WorkspaceWorkers
from gausscompat.runtime.values import MISSING, Array, Value, as_float, as_real, is_missing, size_text
from gausscompat.runtime.workspace import Workspace

_ON_CONSTRAINT = 1e-7  # relative: how near to its boundary an estimate is taken to be held by it
_NO_VARIANCE = 1e-8  # of the variance that it would have if the parameters were uncorrelated


def read_draws(ws: Workspace, dataset: Value) -> tuple[Array, list[str]]:
    """The rows of a data set or a matrix that are complete, and the names of its columns."""
    try:
        table, names = read_data(ws, dataset)
    except Failure as failure:
        raise GaussError(Fault.FILE_NOT_FOUND, failure.reason, subject=dataset) from None
    table = np.asarray(table)
    complete = np.isfinite(table).all(axis=1)
    if complete.sum() < 2:
        raise GaussError(Fault.ARGUMENT, f"2 or more complete rows of draws are needed, and there are {complete.sum()}")
    if not complete.all():
        ws.notes.once_here(f"{(~complete).sum()} of {len(table)} rows have missing values, and are left out")
    return table[complete], names


def t_limits(ws: Workspace, settings: LimitSettings, estimates: Value, covariance: Value) -> Array:
    x = estimate_vector(estimates)
    chosen = selection(settings.select, len(x))
    matrix = _covariance(ws, covariance, len(x))
    if matrix is None:
        return np.full((len(chosen), 2), MISSING)
    if held := [n for n in chosen if matrix[n, n] == 0]:
        ws.notes.once_here(f"the t limits of {_names(settings, held, len(x))} are the estimate, which has no variance")
    degrees = _degrees(settings, ws.state(History).find(x, matrix), len(x))
    return with_missing(confidence.t_limits(x, matrix, degrees, settings.alpha)[chosen])


def percentile_limits(ws: Workspace, settings: LimitSettings, dataset: Value) -> Array:
    draws = read_draws(ws, dataset)[0]
    if len(draws) * settings.alpha / 2 < 1:
        level = f"{100 * (1 - settings.alpha):g}%"
        ws.notes.once_here(f"{len(draws)} draws are too few for {level} limits, so their extremes are given")
    chosen = selection(settings.select, draws.shape[1])
    limits = confidence.percentile_limits(draws[:, chosen], settings.alpha)
    for row, n in enumerate(chosen):
        edges = ws.state(PosteriorRanges).find(draws[:, n])
        if edges is not None:
            limits[row] = confidence.posterior_limits(draws[:, [n]], edges[None], settings.alpha)[0]
    return limits


def wald_limits(
    ws: Workspace,
    settings: LimitSettings,
    stated: StatedConstraints,
    estimates: Value,
    covariance: Value,
    information: Array | None,
) -> Array:
    """`information` is of the total log-likelihood. It serves for a fit that was made elsewhere and stored."""
    x = estimate_vector(estimates)
    chosen = selection(settings.select, len(x))
    matrix = _covariance(ws, covariance, len(x))
    if matrix is None:
        return np.full((len(chosen), 2), MISSING)
    record = ws.state(History).find(x, matrix)
    try:
        constraints = stated.checked(ws, x)
        if record and record.constraints and record.constraints != signature(constraints):
            ws.notes.once_here(
                "the constraints have changed since the fit that gave these estimates, and the limits are under those "
                "that are set now; set the fit's own again first"
            )
        _require_feasible(x, constraints)
        matrix = _with_inequalities_released(ws, x, matrix, constraints, record, information)
        degrees = _degrees(settings, record, len(x))
        found = confidence.wald_limits(x, matrix, constraints, degrees, settings.alpha, chosen)
    except Failure as failure:
        raise _error(failure) from None
    cause = "it is at a bound and has no variance, or the search failed; try limits from the likelihood ratio"
    return _reported(ws, settings, found, len(x), cause)


def likelihood_limits(request: Request, settings: LimitSettings, mean: Value) -> Array:
    """The request's start values are the estimates, and `mean` their mean log-likelihood."""
    ws = request.ws
    count = len(request.start)
    chosen = selection(settings.select, count)
    try:
        with ws.state(History).running():
            fitted = _refitted(request, as_float(mean))
            if fitted is None:
                return np.full((len(chosen), 2), MISSING)
            found = confidence.likelihood_limits(fitted, settings.alpha, chosen, WorkspaceWorkers(ws))
    except Failure as failure:
        raise _error(failure) from None
    cause = "a fit along the profile failed, or found a higher maximum than the estimates"
    return _reported(ws, settings, found, count, cause)


def _refitted(request: Request, mean: float) -> Fitted | None:
    """The model at its maximum, found afresh from the estimates; None if that fails."""
    notes = request.ws.notes
    problem = prepare(request)
    fitted = Fitted(problem.model, problem.start, problem.constraints, problem.settings)
    solution = fitted.audited()
    if solution.code is not Code.CONVERGED:
        ending = report.MESSAGES[solution.code]
        notes.once_here(f"the limits are missing, as a fit from the estimates ends with: {ending}")
        return None
    if not abs(solution.value + mean) * fitted.observations <= max(0.01, 1e-9 * abs(mean)):
        notes.once_here(f"the limits are about the maximum {-solution.value:.8g}, and not the {mean:.8g} given")
    fitted.x = solution.x
    return fitted


def limits_table(settings: LimitSettings, results: report.Results, found: Value) -> list[str]:
    """A report's table, with limits in place of standard errors."""
    lower, upper = limit_rows(settings, len(results.names), found).T
    return [
        f"{'':27}{1 - settings.alpha:g} confidence limits",
        "Parameters    Estimates   Lower Limit   Upper Limit    Gradient",
        "-" * 66,
        *results.rows(
            Column(results.estimates, 15, ".4f"),
            Column(lower, 14, ".4f"),
            Column(upper, 14, ".4f"),
            Column(results.gradient, 12, ".4f"),
        ),
    ]


def limit_rows(settings: LimitSettings, count: int, found: Value) -> Array:
    """A row for every parameter. Those that are not selected have missing limits."""
    given = as_real(found)
    table = np.full((count, 2), MISSING)
    chosen = selection(settings.select, count)
    if given.shape == (len(chosen), 2):
        table[chosen] = given
    elif given.shape == table.shape:
        table = given
    elif not is_missing(found):
        raise GaussError(Fault.CONFORMABLE, f"the limits are {size_text(given)}, and should be {len(chosen)}x2")
    return table


def estimate_vector(estimates: Value) -> Array:
    x = as_real(estimates)
    if min(x.shape) != 1:
        raise GaussError(Fault.ARGUMENT, f"the estimates are {size_text(x)}; they must be a vector")
    return x.ravel()


def _degrees(settings: LimitSettings, record: Record | None, count: int) -> float:
    """From the count that the program has set; else from that of the estimates' own fit, or of the last."""
    cases = settings.cases
    observations = cases.assigned or (record.estimates.observations if record else cases.left_over)
    if not observations > count:
        wanted = f"set to the number of observations, which exceeds the {count} parameters"
        raise GaussError(Fault.ARGUMENT, f"it must be {wanted}, not {observations:g}", subject=cases.name)
    return observations - count


def _covariance(ws: Workspace, covariance: Value, count: int) -> Array | None:
    matrix = as_real(covariance)
    if not is_missing(covariance) and matrix.shape != (count, count):
        raise GaussError(Fault.CONFORMABLE, f"the covariance is {size_text(matrix)}, and should be {count}x{count}")
    held = np.isnan(matrix).all(axis=0)  # some libraries mark a fixed parameter so
    matrix = np.where(np.logical_or.outer(held, held), 0.0, matrix)
    if not np.isfinite(as_real(covariance)).any() or not np.isfinite(matrix).all():
        ws.notes.once_here("the covariance is missing, and so are the limits")
        return None
    if (matrix.diagonal() < 0).any():
        raise GaussError(Fault.NOT_POSITIVE_DEFINITE, f"variance {matrix.diagonal().argmin() + 1} is negative")
    return matrix


def _require_feasible(x: Array, constraints: Constraints) -> None:
    rows = Stacked(constraints, x).linearize(x)
    size = np.maximum(np.abs(x), 1.0)
    inside = (constraints.lower <= x) & (x <= constraints.upper)
    satisfied = rows.violations(rows.values) <= 1e-4 * np.maximum(np.abs(rows.jacobian) @ size, 1)
    if not inside.all() or not satisfied.all():
        raise GaussError(Fault.ARGUMENT, "the estimates are missing, or do not satisfy the constraints")


def _with_inequalities_released(
    ws: Workspace,
    x: Array,
    covariance: Array,
    constraints: Constraints,
    record: Record | None,
    information: Array | None,
) -> Array:
    """A fit's covariance has no variance across an inequality that binds. The Wald statistic needs it back."""
    release = record.release_of(covariance) if record else None
    if release and release.released is not None:
        return release.released
    if not _is_held_by_an_inequality(x, covariance, constraints):
        return covariance
    if release:
        ws.notes.once_here(
            "there is no covariance without the inequalities that bind, so they are held as equalities, "
            "and the limits may be too narrow; try limits from the likelihood ratio"
        )
        return covariance
    if information is not None and information.shape == covariance.shape:
        held, loose = confidence.released(x, information, constraints) or (None, None)
        if held is not None and loose is not None:
            close = 1e-4 * np.sqrt(np.outer(loose.diagonal(), loose.diagonal()))
            if (np.abs(covariance - held) <= close).all():
                return covariance + loose - held
    ws.notes.once_here(
        "the fit that gave this covariance cannot be found, so the inequalities that bind are held as equalities, "
        "and the limits may be too narrow; pass the estimates and the covariance as they were returned"
    )
    return covariance


def _is_held_by_an_inequality(x: Array, covariance: Array, constraints: Constraints) -> bool:
    rows = Stacked(constraints, x).linearize(x)
    size = np.maximum(np.abs(x), 1.0)
    tight = ~rows.equal & (np.abs(rows.values) <= _ON_CONSTRAINT * np.abs(rows.jacobian) @ size)
    at_bound = constraints.free & (np.minimum(x - constraints.lower, constraints.upper - x) <= _ON_CONSTRAINT * size)
    normals = np.vstack([rows.jacobian[tight], np.eye(len(x))[at_bound]])
    variances = np.einsum("ij,jk,ik->i", normals, covariance, normals)
    return bool((variances <= _NO_VARIANCE * (normals**2 @ covariance.diagonal())).any())


def _reported(ws: Workspace, settings: LimitSettings, found: Array, count: int, cause: str) -> Array:
    chosen = selection(settings.select, count)
    if lacking := [n for n, row in zip(chosen, found, strict=True) if np.isnan(row).any()]:
        ws.notes.once_here(f"a limit is missing for {_names(settings, lacking, count)}: {cause}")
    return with_missing(found)


def _names(settings: LimitSettings, numbers: list[int], count: int) -> str:
    names = parameter_names(settings.names, count)
    return ", ".join(names[n] for n in numbers)


def _error(failure: Failure) -> GaussError:
    """Limits have no return code."""
    fault = Fault.FILE_NOT_FOUND if failure.code is Code.NO_DATASET else Fault.ARGUMENT
    return GaussError(fault, f"{report.MESSAGES[failure.code]}: {failure.reason}")
