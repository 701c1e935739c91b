"""Confidence limits for every estimation library. Each kind returns a row for each parameter of `Select`."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gausscompat.engine.inference import confidence as limits
from gausscompat.engine.inference.profiles import Fitted
from gausscompat.engine.solver.constraints import Stacked
from gausscompat.engine.solver.problem import Code, Constraints, Failure
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation import report as reports
from gausscompat.estimation import run as fitting
from gausscompat.estimation.data import read_data
from gausscompat.estimation.libraries.controls import Controls
from gausscompat.estimation.run import LastRun, Problem
from gausscompat.estimation.workers import WorkspaceWorkers
from gausscompat.runtime.values import MISSING, Array, Value, as_float, as_real, is_missing, is_unset, size_text


def selection(controls: Controls, count: int) -> list[int]:
    """The parameters of `Select`, from 0."""
    if is_unset(controls["Select"]):
        return list(range(count))
    numbers = as_real(controls["Select"]).ravel()
    if not np.isin(numbers, np.arange(1, count + 1)).all():
        raise controls.invalid("Select", f"0, or numbers of parameters from 1 to {count}")
    return [int(number) - 1 for number in numbers]


def read_draws(controls: Controls, dataset: Value) -> tuple[Array, list[str]]:
    """The rows of a data set or a matrix that are complete, and the names of its columns."""
    try:
        table, names = read_data(controls.ws, dataset)
    except Failure as failure:
        raise GaussError(Fault.FILE_NOT_FOUND, failure.reason, subject=dataset) from None
    table = np.asarray(table)
    complete = np.isfinite(table).all(axis=1)
    if complete.sum() < 2:
        raise GaussError(Fault.ARGUMENT, f"2 or more complete rows of draws are needed, and there are {complete.sum()}")
    if not complete.all():
        controls.ws.note(f"{(~complete).sum()} of {len(table)} rows have missing values, and are left out")
    return table[complete], names


def t_limits(controls: Controls, estimates: Value, covariance: Value) -> Array:
    x = _vector(estimates)
    chosen = selection(controls, len(x))
    alpha = controls.fraction("Alpha")
    matrix = _covariance(controls, covariance, len(x))
    if matrix is None:
        return np.full((len(chosen), 2), MISSING)
    if held := [n for n in chosen if matrix[n, n] == 0]:
        controls.ws.note(f"the t limits of {_names(controls, held, len(x))} are the estimate, which has no variance")
    return with_missing(limits.t_limits(x, matrix, _degrees(controls, len(x)), alpha)[chosen])


def percentile_limits(controls: Controls, dataset: Value) -> Array:
    draws = read_draws(controls, dataset)[0]
    alpha = controls.fraction("Alpha")
    if len(draws) * alpha / 2 < 1:
        controls.ws.note(f"{len(draws)} draws are too few for {_level(alpha)} limits, so their extremes are given")
    return limits.percentile_limits(draws[:, selection(controls, draws.shape[1])], alpha)


def wald_limits(controls: Controls, estimates: Value, covariance: Value) -> Array:
    x = _vector(estimates)
    chosen = selection(controls, len(x))
    alpha = controls.fraction("Alpha")
    matrix = _covariance(controls, covariance, len(x))
    if matrix is None:
        return np.full((len(chosen), 2), MISSING)
    try:
        constraints = controls.all_constraints(x)
        _require_feasible(x, constraints)
        matrix = _with_inequalities_released(controls, x, matrix, constraints)
        found = limits.wald_limits(x, matrix, constraints, _degrees(controls, len(x)), alpha, chosen)
    except Failure as failure:
        raise _error(failure) from None
    cause = "it is at a bound and has no variance, or the search failed; try limits from the likelihood ratio"
    return _reported(controls, found, chosen, len(x), cause)


def likelihood_limits(controls: Controls, estimates: Value, mean: Value, read: Callable[[], Problem]) -> Array:
    """`read` gives the problem whose start values are the estimates."""
    ws = controls.ws
    count = len(_vector(estimates))
    chosen = selection(controls, count)
    alpha = controls.fraction("Alpha")
    try:
        problem = read()
        fitting.prepare(controls, problem)
        fitted = Fitted(problem.model, problem.start, problem.constraints, problem.settings)
        solution = fitted.solve()
        if solution.code is not Code.CONVERGED:
            ws.note(f"the limits are missing, as a fit from the estimates ends with: {reports.MESSAGES[solution.code]}")
            return np.full((len(chosen), 2), MISSING)
        if not abs(solution.value + as_float(mean)) * fitted.observations <= max(0.01, 1e-9 * abs(as_float(mean))):
            ws.note(f"the limits are about the maximum {-solution.value:.8g}, and not the {as_float(mean):.8g} given")
        fitted.x = solution.x
        found = limits.likelihood_limits(fitted, alpha, chosen, WorkspaceWorkers(ws))
    except Failure as failure:
        raise _error(failure) from None
    cause = "a fit along the profile failed, or found a higher maximum than the estimates"
    return _reported(controls, found, chosen, count, cause)


def print_limits(controls: Controls, banner: str, x: Value, f: Value, g: Value, found: Value, code: Value) -> None:
    """A fit's report, with limits in place of standard errors."""
    ws = controls.ws
    results = reports.Results(controls, _vector(x)[:, None], g)
    lines = reports.heading(ws, banner, ws.state(LastRun).dataset) + results.summary(code, f)
    lines += [
        f"{'':27}{1 - controls.fraction('Alpha'):g} confidence limits",
        "Parameters    Estimates   Lower Limit   Upper Limit    Gradient",
        "-" * 66,
    ]
    lower, upper = limit_rows(controls, len(results.names), found).T
    columns = (results.estimates, 15, ".4f"), (lower, 14, ".4f"), (upper, 14, ".4f"), (results.gradient, 12, ".4f")
    reports.write(ws, lines + results.rows(*columns) + results.effort())


def limit_rows(controls: Controls, count: int, found: Value) -> Array:
    """A row for every parameter. Those that `Select` left out have missing limits."""
    given = as_real(found)
    table = np.full((count, 2), np.nan)
    chosen = selection(controls, count)
    if given.shape == (len(chosen), 2):
        table[chosen] = given
    elif given.shape == table.shape:
        table = given
    elif not is_missing(found):
        raise GaussError(Fault.CONFORMABLE, f"the limits are {size_text(given)}, and should be {len(chosen)}x2")
    return table


def with_missing(found: Array) -> Array:
    """GAUSS's own missing value in place of each of the engine's NaNs."""
    return np.where(np.isnan(found), MISSING, found)


def _vector(estimates: Value) -> Array:
    x = as_real(estimates)
    if min(x.shape) != 1:
        raise GaussError(Fault.ARGUMENT, f"the estimates are {size_text(x)}; they must be a vector")
    return x.ravel()


def _level(alpha: float) -> str:
    return f"{100 * (1 - alpha):g}%"


def _degrees(controls: Controls, count: int) -> float:
    if controls.number("NumObs") <= count:
        raise controls.invalid("NumObs", f"set to the number of observations, which exceeds the {count} parameters")
    return controls.number("NumObs") - count


def _covariance(controls: Controls, covariance: Value, count: int) -> Array | None:
    matrix = as_real(covariance)
    if not is_missing(covariance) and matrix.shape != (count, count):
        raise GaussError(Fault.CONFORMABLE, f"the covariance is {size_text(matrix)}, and should be {count}x{count}")
    held = np.isnan(matrix).all(axis=0)  # some libraries mark a fixed parameter so
    matrix = np.where(np.logical_or.outer(held, held), 0.0, matrix)
    if not np.isfinite(as_real(covariance)).any() or not np.isfinite(matrix).all():
        controls.ws.note("the covariance is missing, and so are the limits")
        return None
    if (matrix.diagonal() < 0).any():
        raise GaussError(Fault.NOT_POSITIVE_DEFINITE, f"variance {matrix.diagonal().argmin() + 1} is negative")
    return matrix


def _require_feasible(x: Array, constraints: Constraints) -> None:
    rows = Stacked(constraints, x).linearize(x)
    size = np.maximum(np.abs(x), 1.0)
    inside = (constraints.lower <= x) & (x <= constraints.upper)
    if (
        not inside.all()
        or not (rows.violations(rows.values) <= 1e-4 * np.maximum(np.abs(rows.jacobian) @ size, 1)).all()
    ):
        raise GaussError(Fault.ARGUMENT, "the estimates are missing, or do not satisfy the constraints")


def _with_inequalities_released(controls: Controls, x: Array, covariance: Array, constraints: Constraints) -> Array:
    """A fit's covariance has no variance across a binding inequality. If it is the last fit's, put that back."""
    information = as_real(controls["FinalHess"]) * controls.number("NumObs")
    inverses = limits.released(x, information, constraints) if information.shape == covariance.shape else None
    if inverses is None:
        return covariance
    held, loose = inverses
    close = 1e-4 * np.sqrt(np.outer(loose.diagonal(), loose.diagonal()))
    # A sandwich covariance differs from `held`, but its fit has kept the Hessian's inverse too.
    is_last = any((np.abs(own - held) <= close).all() for own in (covariance, _hessian_inverse(controls, held)))
    is_held = (np.abs(covariance @ information @ held - covariance) <= close).all()
    return covariance + loose - held if is_last and is_held else covariance


def _hessian_inverse(controls: Controls, like: Array) -> Array:
    kept = as_real(controls["HessCov"]) if "HessCov" in controls else None
    return kept if kept is not None and kept.shape == like.shape else like * np.nan


def _reported(controls: Controls, found: Array, chosen: list[int], count: int, cause: str) -> Array:
    if lacking := [n for n, row in zip(chosen, found, strict=True) if np.isnan(row).any()]:
        controls.ws.note(f"a limit is missing for {_names(controls, lacking, count)}: {cause}")
    return with_missing(found)


def _names(controls: Controls, numbers: list[int], count: int) -> str:
    names = reports.parameter_names(controls["ParNames"], count)
    return ", ".join(names[n] for n in numbers)


def _error(failure: Failure) -> GaussError:
    """Limits have no return code."""
    fault = Fault.FILE_NOT_FOUND if failure.code is Code.NO_DATASET else Fault.ARGUMENT
    return GaussError(fault, f"{reports.MESSAGES[failure.code]}: {failure.reason}")
