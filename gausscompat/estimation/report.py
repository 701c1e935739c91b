"""The parts of a printed report that the estimation libraries share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
import scipy

from gausscompat.engine.solver.problem import Code
from gausscompat.estimation.given import Given
from gausscompat.runtime.formatting import special_text
from gausscompat.runtime.registry import setting
from gausscompat.runtime.values import Array, Value, as_float
from gausscompat.runtime.workspace import Workspace

WIDTH = 79
_WHOLE_HEADING = "tldvf"  # title, lines, date, version and file

MESSAGES = {
    Code.CONVERGED: "normal convergence",
    Code.FORCED_EXIT: "forced exit",
    Code.MAX_ITERATIONS: "maximum number of iterations exceeded",
    Code.FUNCTION_FAILED: "function calculation failed",
    Code.GRADIENT_FAILED: "gradient calculation failed",
    Code.HESSIAN_FAILED: "Hessian calculation failed",
    Code.LINE_SEARCH_FAILED: "line search failed",
    Code.BAD_START: "function cannot be evaluated at initial parameter values",
    Code.GRADIENT_ERROR: "error with gradient",
    Code.CONSTRAINT_ERROR: "error with constraints",
    Code.SECANT_FAILED: "secant update failed",
    Code.MAX_TIME: "maximum time exceeded",
    Code.WEIGHT_ERROR: "error with weights",
    Code.QP_FAILED: "quadratic program failed",
    Code.EQUALITY_JACOBIAN_FAILED: "equality Jacobian failed",
    Code.INEQUALITY_JACOBIAN_FAILED: "inequality Jacobian failed",
    Code.SINGULAR_HESSIAN: "Hessian failed to invert",
    Code.NO_DATASET: "data set could not be opened",
    Code.NO_OBSERVATIONS: "number of observations not set",
    Code.UNKNOWN: "termination condition unknown",
}
_METHOD_LINES = {
    "INFO": "Inverse of computed Hessian",
    "XPROD": "Cross-product of first derivatives",
    "HETCON": "Heteroskedastic-consistent covariance matrix",
    "BOOT": "Covariance of the resampled estimates",
    "BAYES": "Covariance of the simulated posterior",
}
NAME_WIDTH = 8  # to which the libraries with globals cut a parameter's name


class Column(NamedTuple):
    values: Array
    width: int
    form: str  # such as ".4f"
    heading: str = ""


def table_rows(labels: Sequence[str], columns: Sequence[Column]) -> list[str]:
    """A row for each label, which is already padded. A number that overflows its column is still set apart."""
    return [
        label + "".join(" " + field(column.values[n], column.width - 1, column.form) for column in columns)
        for n, label in enumerate(labels)
    ]


def table_heading(label: str, columns: Sequence[Column]) -> str:
    return label + "".join(column.heading.rjust(column.width) for column in columns)


@dataclass(frozen=True)
class Results:
    """What a program hands to a printing procedure such as CMLPrt, with the other facts of its fit."""

    estimates: Array
    gradient: Array
    names: list[str]
    observations: float
    iterations: float
    minutes: float
    covariance_kind: str
    dataset: str

    def summary(self, code: Value, mean: Value) -> list[str]:
        likelihood = f"Mean log-likelihood{field(as_float(mean), 16, '#.6g')}"
        return [*outcome(as_float(code)), likelihood, cases(self.observations), ""]

    def is_covariance(self, matrix: Array) -> bool:
        return matrix.shape == (len(self.estimates),) * 2 and not np.isnan(matrix).all()

    def method(self) -> str:
        return _METHOD_LINES.get(self.covariance_kind, _METHOD_LINES["INFO"])

    def rows(self, *columns: Column) -> list[str]:
        return table_rows([name[:NAME_WIDTH].ljust(NAME_WIDTH) for name in self.names], columns)

    def without_covariance(self) -> list[str]:
        cause = no_covariance(was_sought=self.covariance_kind != "NOCOV")
        rows = self.rows(Column(self.estimates, 15, ".6f"), Column(self.gradient, 14, ".6f"))
        return ["", cause, "", "Parameters     Estimates      Gradient", "-" * 46, *rows]

    def effort(self) -> list[str]:
        return effort(self.iterations, self.minutes)


def field(number: float, width: int, form: str) -> str:
    """A number right-aligned under a format such as ".4f"; a missing one is a dot."""
    special = special_text(number, ".")
    return (format(number, form) if special is None or special.endswith("DEN") else special).rjust(width)


def centred(text: str) -> str:
    return " " * ((WIDTH - len(text)) // 2) + text


def heading(ws: Workspace, product: str, dataset: str, title: str | None = None) -> list[str]:
    """The title, the banner with the date, and the data set's name; or those that `__header` has letters for."""
    letters = Given("__header", ws.get("__header", _WHOLE_HEADING)).text().lower()
    if title is None:
        title = Given("__title", setting(ws, "__title")).text()
    rule = ["=" * WIDTH] if "l" in letters else []
    lines = []
    if "t" in letters and title:
        lines += [*rule, *(centred(line).ljust(WIDTH) for line in title.splitlines())]
    if "v" in letters or "d" in letters:
        banner = f" {product}" if "v" in letters else ""
        lines += [*rule, _dated(banner) if "d" in letters else banner]
    if lines:
        lines += rule
    if dataset and "f" in letters:
        lines += [centred(f"Data Set:  {dataset}"), "-" * WIDTH, ""]
    return ["", *lines, ""]


def _dated(banner: str) -> str:
    now = datetime.now()
    day = f"{now.month}/{now:%d/%Y}"
    clock = f"{now.hour % 12 or 12}:{now:%M} {'am' if now.hour < 12 else 'pm'}"
    return banner.ljust(68 - len(day)) + day + clock.rjust(10)


def outcome(code: float, message: str = "") -> list[str]:
    """`message` is for a code that is not one of CML's."""
    message = message or next((text for known, text in MESSAGES.items() if known == code), MESSAGES[Code.UNKNOWN])
    return [f"return code ={field(code, 5, '.0f')}", message, ""]


def cases(count: float) -> str:
    return f"Number of cases     {field(count, 0, '.10g')}"


def no_covariance(was_sought: bool) -> str:
    return f"The covariance of the parameters {'failed to invert' if was_sought else 'was not computed'}"


def effort(iterations: float, minutes: float) -> list[str]:
    return [
        "",
        f"Number of iterations    {field(iterations, 0, '.0f')}",
        f"Minutes to convergence{field(minutes, 12, '.5f')}",
    ]


def standard_errors(covariance: Array) -> Array:
    """Missing for a parameter that is fixed, or held by the constraints."""
    variances = covariance.diagonal()
    return np.sqrt(np.where(variances > 0, variances, np.nan))


def tail_probabilities(ratios: Array) -> Array:
    """The normal probability beyond each ratio of an estimate to its standard error, on one side."""
    return scipy.special.ndtr(-np.abs(ratios))


def write(ws: Workspace, lines: list[str]) -> None:
    ws.console.write("\n".join(lines) + "\n")
