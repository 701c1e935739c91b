"""CMLCount's reports, in the layout of King's COUNT."""

from __future__ import annotations

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.estimation import report
from gausscompat.estimation.confidence import limit_rows
from gausscompat.estimation.given import Given
from gausscompat.estimation.history import History, Record
from gausscompat.estimation.libraries.cmlcount.fit import CmlCount, Description
from gausscompat.estimation.libraries.cmlcount.globals import own_global
from gausscompat.estimation.report import Column
from gausscompat.estimation.settings import parameter_names
from gausscompat.runtime.values import Array, Value, as_float, as_real, is_missing, size_text
from gausscompat.runtime.workspace import Workspace

_SOURCES = {
    "XPROD": "the cross-product of first derivatives",
    "HETCON": "the robust covariance",
    "BOOT": "the bootstrap",
}
_PLACES = {n: n for n in range(16)}


def print_errors(ws: Workspace, b: Value, matrix: Value, total: Value) -> None:
    """Beside standard errors from the Hessian go robust ones, if these are a fit's own estimates."""
    estimates = as_real(b).ravel()
    size = len(estimates)
    errors = np.full(size, np.nan)
    if not is_missing(matrix):
        if as_real(matrix).shape != (size, size):
            raise GaussError(Fault.CONFORMABLE, f"the covariance is {size_text(matrix)}, and should be {size}x{size}")
        errors = report.standard_errors(as_real(matrix))
    columns = {"ESTI": estimates, "S.E.": errors}
    record = ws.state(History).find(estimates, as_real(matrix))
    kind = record.estimates.covariance_kind if record else ""
    if record and isinstance(record.description, Description) and kind == "INFO":
        robust = record.description.robust
        columns["R-S."] = np.full(size, np.nan) if robust is None else report.standard_errors(robust)
    _print(ws, record, columns, total, f"Standard errors from {_SOURCES[kind]}" if kind in _SOURCES else "")


def print_limits(ws: Workspace, b: Value, limits: Value, total: Value) -> None:
    settings = CmlCount(ws).globals.limit_settings()
    estimates = as_real(b).ravel()
    lower, upper = limit_rows(settings, len(estimates), limits).T
    columns = {"ESTI": estimates, "LOWER": lower, "UPPER": upper}
    _print(ws, ws.state(History).find(estimates), columns, total, f"{1 - settings.alpha:g} confidence limits")


def _print(ws: Workspace, record: Record | None, columns: dict[str, Array], total: Value, remark: str) -> None:
    """Estimates that no fit gave, such as exp(b), are labelled as the last fit's if they are as many."""
    size = len(columns["ESTI"])
    record = record or ws.state(History).last
    places = own_global(ws, "Precision").choice(_PLACES)
    form = f".{places}f"
    lines = report.heading(ws, CmlCount(ws).banner(), record.estimates.dataset if record else "")
    names = parameter_names(Given("the names"), size)
    cases = ""
    if record and isinstance(model := record.description, Description) and len(model.names) == size:
        names = model.names
        noun = "Variables" if len(model.dependent) > 1 else "Variable"
        lines += [f"{model.title} Regression Model", "", report.MESSAGES[record.estimates.code].upper(), ""]
        lines += [f"Dependent {noun}: {', '.join(model.dependent)}", ""]
        cases = f"    n = {model.rows}"
    if remark:
        lines += [remark, ""]
    left = max([10, *map(len, names)])
    table = [Column(values, max(places + 6, 10), form, heading) for heading, values in columns.items()]
    lines.append(report.table_heading("PAR_NAME".rjust(left), table))
    lines += report.table_rows([name.rjust(left) for name in names], table)
    report.write(ws, [*lines, "", f"log-likelihood = {report.field(as_float(total), 0, form)}{cases}"])
