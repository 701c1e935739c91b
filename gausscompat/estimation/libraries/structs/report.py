"""The printed reports of a results struct."""

from __future__ import annotations

import numpy as np

from gausscompat.estimation import report
from gausscompat.estimation.libraries.structs.products import Product
from gausscompat.estimation.report import Column
from gausscompat.functions.environment.pv import pv_get_par_names
from gausscompat.runtime.values import Array, Value, as_float, as_real, as_string, is_missing
from gausscompat.runtime.workspace import Workspace

LIMITS = {
    "waldlimits": "Wald Confidence Limits",
    "inversewaldlimits": "Confidence Limits by Inversion of the Wald Statistic",
    "profilelimits": "Confidence Limits by Inversion of the Likelihood Ratio Statistic",
    "bootlimits": "Bootstrap Confidence Limits",
    "bayeslimits": "Bayesian Confidence Limits",
}


def print_results(ws: Workspace, library: Product, out: dict[str, Value]) -> None:
    rule = "=" * report.WIDTH
    title = as_string(out["title"])
    table = Table(list(pv_get_par_names(out["par"]).flat), as_real(out["par"].members["np"]).ravel(), out["gradient"])
    lines = [""]
    if title:
        lines += [rule, *map(report.centred, title.splitlines())]
    lines += [rule, f" {library.banner}", rule, ""]
    lines += _estimation(out, table) if library.is_likelihood else _minimum(out, table)
    report.write(ws, lines + report.effort(as_float(out["numiterations"]), as_float(out["elapsedtime"])))


class Table:
    """A row for each parameter: its name, its estimate, some other columns, and its gradient."""

    def __init__(self, names: list[str], estimates: Array, gradient: Value) -> None:
        self.names = names
        self.estimates = estimates
        self._gradient = np.broadcast_to(as_real(gradient).ravel(), len(names))

    def with_errors(self, covariance: Array) -> list[str]:
        errors = report.standard_errors(covariance)
        ratios = self.estimates / errors
        return self.lines(
            Column(errors, 14, ".4f", "Std. err."),
            Column(ratios, 12, ".3f", "Est./s.e."),
            Column(2 * report.tail_probabilities(ratios), 9, ".4f", "Prob."),
        )

    def lines(self, *columns: Column) -> list[str]:
        width = max(10, *map(len, self.names))
        listed = [
            Column(self.estimates, 13, ".4f", "Estimates"),
            *columns,
            Column(self._gradient, 12, "z.4f", "Gradient"),
        ]
        heading = report.table_heading("Parameters".ljust(width), listed)
        rows = report.table_rows([name.ljust(width) for name in self.names], listed)
        return [heading, "-" * max(69, len(heading)), *rows]


def _minimum(out: dict[str, Value], table: Table) -> list[str]:
    return [
        f"Return code    = {as_float(out['retcode']):.0f}",
        f"Function value = {report.field(as_float(out['fct']), 0, '.5f')}",
        f"Convergence    : {out['returndescription']}",
        "",
        *table.lines(),
    ]


def _estimation(out: dict[str, Value], table: Table) -> list[str]:
    lines = [report.outcome(as_float(out["retcode"]))[0], out["returndescription"], ""]
    lines += [f"Log-likelihood{report.field(as_float(out['fct']), 16, '#.6g')}"]
    lines += [report.cases(as_float(out["numobs"])), ""]
    if is_missing(out["covpar"]):
        return [*lines, report.no_covariance(was_sought=bool(out["covpardescription"])), "", *table.lines()]
    covariance = as_real(out["covpar"])
    errors = report.standard_errors(covariance)
    lines += ["Covariance of the parameters computed by the following method:", out["covpardescription"]]
    lines += table.with_errors(covariance)
    lines += ["", "Correlation matrix of the parameters"]
    lines += ["".join(report.field(r, 16, ".8g") + " " for r in row) for row in covariance / np.outer(errors, errors)]
    for member, heading in LIMITS.items():
        if np.shape(out[member]) == (len(errors), 2):
            lines += ["", heading, "", f"{1 - as_float(out['alpha']):g} confidence limits".rjust(50)]
            lines += table.lines(
                Column(out[member][:, 0], 14, ".4f", "Lower Limit"), Column(out[member][:, 1], 14, ".4f", "Upper Limit")
            )
    return lines
