"""CMLCount's reports, in the layout of King's COUNT."""

from __future__ import annotations

import numpy as np

from gausscompat.engine.likelihood.covariance import Method, covariance
from gausscompat.engine.solver.problem import Code
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation import report as reports
from gausscompat.estimation.confidence import limit_rows
from gausscompat.estimation.libraries.cmlcount.setup import Specification
from gausscompat.estimation.libraries.controls import Controls
from gausscompat.estimation.run import LastRun, Outcome
from gausscompat.runtime.values import Array, Value, as_float, as_real, is_missing, size_text
from gausscompat.runtime.workspace import Workspace

_SOURCES = {Method.OUTER_PRODUCT: "the cross-product of first derivatives", Method.SANDWICH: "the robust covariance"}


class LastFit:
    """What a report needs besides its arguments."""

    specification: Specification | None = None
    outcome: Outcome | None = None
    code = Code.UNKNOWN
    resampled = False


def print_errors(ws: Workspace, b: Value, matrix: Value, total: Value) -> None:
    """Beside standard errors from the Hessian go robust ones, if these are the last fit's estimates."""
    estimates = as_real(b).ravel()
    last = ws.state(LastFit)
    size = len(estimates)
    errors = np.full(len(estimates), np.nan)
    if not is_missing(matrix):
        if as_real(matrix).shape != (size, size):
            raise GaussError(Fault.CONFORMABLE, f"the covariance is {size_text(matrix)}, and should be {size}x{size}")
        errors = reports.standard_errors(as_real(matrix))
    columns = {"ESTI": estimates, "S.E.": errors}
    source = "the bootstrap" if last.resampled else ""
    _, problem, fit = last.outcome or (None, None, None)
    if problem and fit and np.array_equal(fit.solution.x, estimates):
        source = _SOURCES.get(problem.method, "")
        if problem.method is Method.HESSIAN:
            robust = covariance(fit.likelihood, fit.solution, fit.constraints.free, Method.SANDWICH).matrix
            columns["R-S."] = errors * np.nan if robust is None else reports.standard_errors(robust)
    _print(ws, columns, total, source and f"Standard errors from {source}")


def print_limits(ws: Workspace, b: Value, limits: Value, total: Value) -> None:
    controls = Controls(ws, "_cml_")
    estimates = as_real(b).ravel()
    table = limit_rows(controls, len(estimates), limits)
    columns = {"ESTI": estimates, "LOWER": table[:, 0], "UPPER": table[:, 1]}
    _print(ws, columns, total, f"{1 - controls.number('Alpha'):g} confidence limits")


def _print(ws: Workspace, columns: dict[str, Array], total: Value, remark: str) -> None:
    own = Controls(ws, "_cmlc_")
    last = ws.state(LastFit)
    size = len(columns["ESTI"])
    places = own.choice("Precision", {n: n for n in range(16)})
    width = max(places + 6, 10)
    form = f".{places}f"
    fitted = last.specification
    lines = reports.heading(ws, "CMLCount Version 2.0.0", ws.state(LastRun).dataset)
    names = reports.parameter_names(0.0, size)
    cases = ""
    if fitted and len(fitted.names) == size:
        data = fitted.regression.data
        names = fitted.names
        kind = "Truncated " * data.truncated + "Censored " * (not data.completed.all()) + fitted.regression.family.title
        lines += [f"{kind} Regression Model", "", reports.MESSAGES[last.code].upper(), ""]
        lines += [f"Dependent Variable{'s' * (len(fitted.dependent) > 1)}: {', '.join(fitted.dependent)}", ""]
        cases = f"    n = {len(data.y)}"
    left = max(10, *map(len, names))
    lines += [remark, ""] if remark else []
    lines.append("PAR_NAME".rjust(left) + "".join(heading.rjust(width) for heading in columns))
    for name, *row in zip(names, *columns.values(), strict=True):
        lines.append(name.rjust(left) + "".join(" " + reports.field(number, width - 1, form) for number in row))
    reports.write(ws, [*lines, "", f"log-likelihood = {reports.field(as_float(total), 0, form)}{cases}"])
