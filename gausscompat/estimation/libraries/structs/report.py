"""The printed reports of a results struct."""

from __future__ import annotations

import numpy as np

from gausscompat.estimation import report as reports
from gausscompat.estimation.libraries.structs.products import Product
from gausscompat.functions.environment.pv import pv_get_par_names
from gausscompat.runtime.values import Array, Value, as_float, as_real, as_string, is_missing
from gausscompat.runtime.workspace import Workspace

_LIMITS = {
    "waldlimits": "Wald Confidence Limits",
    "inversewaldlimits": "Confidence Limits by Inversion of the Wald Statistic",
    "profilelimits": "Confidence Limits by Inversion of the Likelihood Ratio Statistic",
    "bootlimits": "Bootstrap Confidence Limits",
    "bayeslimits": "Bayesian Confidence Limits",
}


def print_results(ws: Workspace, library: Product, out: dict[str, Value]) -> None:
    rule = "=" * reports.WIDTH
    title = as_string(out["title"])
    table = _Table(out)
    lines = [
        "",
        *([rule, *map(reports.centred, title.splitlines())] if title else []),
        rule,
        f" {library.banner}",
        rule,
        "",
    ]
    lines += _estimation(out, table) if library.is_likelihood else _minimum(out, table)
    reports.write(ws, lines + reports.effort(as_float(out["numiterations"]), as_float(out["elapsedtime"])))


class _Table:
    """A row for each parameter: its name, its estimate, some other columns, and its gradient."""

    def __init__(self, out: dict[str, Value]) -> None:
        self.names = list(pv_get_par_names(out["par"]).flat)
        self.estimates = as_real(out["par"].members["np"]).ravel()
        self._gradient = np.broadcast_to(as_real(out["gradient"]).ravel(), len(self.names))

    def lines(self, *columns: tuple[str, Array, int, str]) -> list[str]:
        width = max(10, *map(len, self.names))
        listed = [("Estimates", self.estimates, 13, ".4f"), *columns, ("Gradient", self._gradient, 12, "z.4f")]
        heading = "Parameters".ljust(width) + "".join(label.rjust(size) for label, _, size, _ in listed)
        rows = (
            name.ljust(width)
            + "".join(" " + reports.field(values[n], size - 1, form) for _, values, size, form in listed)
            for n, name in enumerate(self.names)
        )
        return [heading, "-" * max(69, len(heading)), *rows]


def _minimum(out: dict[str, Value], table: _Table) -> list[str]:
    return [
        f"Return code    = {as_float(out['retcode']):.0f}",
        f"Function value = {reports.field(as_float(out['fct']), 0, '.5f')}",
        f"Convergence    : {out['returndescription']}",
        "",
        *table.lines(),
    ]


def _estimation(out: dict[str, Value], table: _Table) -> list[str]:
    lines = [reports.outcome(as_float(out["retcode"]))[0], out["returndescription"], ""]
    lines += [f"Log-likelihood{reports.field(as_float(out['fct']), 16, '#.6g')}"]
    lines += [reports.cases(as_float(out["numobs"])), ""]
    if is_missing(out["covpar"]):
        return [*lines, reports.no_covariance(was_sought=bool(out["covpardescription"])), "", *table.lines()]
    covariance = as_real(out["covpar"])
    errors = reports.standard_errors(covariance)
    ratios = table.estimates / errors
    lines += ["Covariance of the parameters computed by the following method:", out["covpardescription"]]
    lines += table.lines(
        ("Std. err.", errors, 14, ".4f"),
        ("Est./s.e.", ratios, 12, ".3f"),
        ("Prob.", 2 * reports.tail_probabilities(ratios), 9, ".4f"),
    )
    lines += ["", "Correlation matrix of the parameters"]
    lines += ["".join(reports.field(r, 16, ".8g") + " " for r in row) for row in covariance / np.outer(errors, errors)]
    for member, heading in _LIMITS.items():
        if np.shape(out[member]) == (len(errors), 2):
            lines += ["", heading, "", f"{1 - as_float(out['alpha']):g} confidence limits".rjust(50)]
            lines += table.lines(
                ("Lower Limit", out[member][:, 0], 14, ".4f"), ("Upper Limit", out[member][:, 1], 14, ".4f")
            )
    return lines
