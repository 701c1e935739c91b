"""The parts of a printed report that the estimation libraries share."""

from __future__ import annotations

from datetime import datetime

import numpy as np
import scipy

from gausscompat.engine.solver.problem import Code
from gausscompat.estimation.libraries.controls import Controls
from gausscompat.formats.table import numbered_names
from gausscompat.runtime.formatting import special_text
from gausscompat.runtime.registry import setting
from gausscompat.runtime.values import Array, Value, as_float, as_real, as_string, as_strings, is_unset, unpack
from gausscompat.runtime.workspace import Workspace

WIDTH = 79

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


class Results:
    """What a program hands to a printing procedure, with what its fit left in the library's globals."""

    def __init__(self, controls: Controls, x: Value, g: Value) -> None:
        self._controls = controls
        self.estimates = as_real(x).ravel()
        self.gradient = np.broadcast_to(as_real(g).ravel(), len(self.estimates))
        self.names = parameter_names(controls["ParNames"], len(self.estimates))
        self._iterations, self._minutes, self._method = np.resize(as_real(controls["IterData"]), 3)

    def summary(self, code: Value, mean: Value) -> list[str]:
        likelihood = f"Mean log-likelihood{field(as_float(mean), 16, '#.6g')}"
        return [*outcome(as_float(code)), likelihood, cases(as_float(self._controls["NumObs"])), ""]

    def is_covariance(self, matrix: Array) -> bool:
        return matrix.shape == (len(self.estimates),) * 2 and not np.isnan(matrix).all()

    def method(self) -> str:
        return _METHOD_LINES.get(unpack(self._method), _METHOD_LINES["INFO"])

    def rows(self, *columns: tuple[Array, int, str]) -> list[str]:
        """Each column is its values, width and format."""
        return [
            name.ljust(8) + "".join(field(values[n], width, form) for values, width, form in columns)
            for n, name in enumerate(self.names)
        ]

    def without_covariance(self) -> list[str]:
        cause = no_covariance(was_sought=unpack(self._method) != "NOCOV")
        rows = self.rows((self.estimates, 15, ".6f"), (self.gradient, 14, ".6f"))
        return ["", cause, "", "Parameters     Estimates      Gradient", "-" * 46, *rows]

    def effort(self) -> list[str]:
        return effort(self._iterations, self._minutes)


def field(number: float, width: int, form: str) -> str:
    """A number right-aligned under a format such as ".4f"; a missing one is a dot."""
    special = special_text(number, ".")
    return (format(number, form) if special is None or special.endswith("DEN") else special).rjust(width)


def centred(text: str) -> str:
    return " " * ((WIDTH - len(text)) // 2) + text


def heading(ws: Workspace, product: str, dataset: str) -> list[str]:
    """The title, the banner with the date, and the data set's name."""
    now = datetime.now()
    title = setting(ws, "__title")
    rule = "=" * WIDTH
    day = f"{now.month}/{now:%d/%Y}"
    clock = f"{now.hour % 12 or 12}:{now:%M} {'am' if now.hour < 12 else 'pm'}"
    lines = [] if is_unset(title) else [rule, *(centred(line).ljust(WIDTH) for line in as_string(title).splitlines())]
    lines += [rule, f" {product}".ljust(68 - len(day)) + day + clock.rjust(10), rule]
    return ["", *lines, *([centred(f"Data Set:  {dataset}"), "-" * WIDTH, ""] if dataset else []), ""]


def outcome(code: float) -> list[str]:
    message = next((text for known, text in MESSAGES.items() if known == code), MESSAGES[Code.UNKNOWN])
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


def parameter_names(given: Value, count: int) -> list[str]:
    """The program's names, cut to 8 characters, or P01, P02 ..."""
    if is_unset(given) or np.size(given) != count:
        return numbered_names("P", max(count, 10))[:count]
    return [name[:8] for name in as_strings(given).flat]


def standard_errors(covariance: Array) -> Array:
    """Missing for a parameter that is fixed, or held by the constraints."""
    variances = covariance.diagonal()
    return np.sqrt(np.where(variances > 0, variances, np.nan))


def tail_probabilities(ratios: Array) -> Array:
    """The normal probability beyond each ratio of an estimate to its standard error, on one side."""
    return scipy.special.ndtr(-np.abs(ratios))


def write(ws: Workspace, lines: list[str]) -> None:
    ws.console.write("\n".join(lines) + "\n")
