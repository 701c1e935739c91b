"""MAXPrt's report, in the layout of the version that the program was written for."""

from __future__ import annotations

import numpy as np

from gausscompat.estimation import report as reports
from gausscompat.estimation.libraries.dialects import Translated
from gausscompat.estimation.libraries.maxlik.globals import VERSION_3
from gausscompat.estimation.run import LastRun
from gausscompat.runtime.values import Array, Value, as_real

_RESULTS = ("FinalHess", "HessCov", "IterData", "NumObs", "XprodCov")


def version(controls: Translated) -> int:
    """3 if the program sets a global of that version; else 4 under the GAUSS of its day, and otherwise 5."""
    if controls.uses(VERSION_3, *(name for name in VERSION_3.names if name not in _RESULTS)):
        return 3
    return 4 if (controls.ws.options.gauss_version or 4) < 4 else 5


def banner(controls: Translated) -> str:
    return {3: "MAXLIK:  Version 3.00", 4: "MAXLIK Version 4.0.26", 5: "MAXLIK Version 5.0.6"}[version(controls)]


def print_report(controls: Translated, x: Value, f: Value, g: Value, covariance: Value, code: Value) -> None:
    results = reports.Results(controls, x, g)
    matrix = as_real(covariance)
    lines = _heading(controls) + results.summary(code, f)
    if results.is_covariance(matrix):
        lines += ["Covariance matrix of the parameters computed by the following method:", results.method(), ""]
        lines += _tables(version(controls), results, matrix)
    else:
        lines += results.without_covariance()
    reports.write(controls.ws, lines + results.effort() + ["-" * 78] * (version(controls) == 3))


def _heading(controls: Translated) -> list[str]:
    dataset = controls.ws.state(LastRun).dataset
    if version(controls) > 3:
        return [line.rstrip() for line in reports.heading(controls.ws, banner(controls), dataset)]
    plain = [line.rstrip() for line in reports.heading(controls.ws, banner(controls), "") if line.strip("=")]
    return ["-" * reports.WIDTH, "", *plain, "", *([f"ANALYZING FILE: {dataset.upper()}", ""] if dataset else []), ""]


def _tables(release: int, results: reports.Results, covariance: Array) -> list[str]:
    """Before version 5 the probability is one-sided."""
    errors = reports.standard_errors(covariance)
    sign = "z" * (release > 3)
    ratios = results.estimates / errors
    chances = reports.tail_probabilities(ratios) * (2 if release == 5 else 1)
    columns = [(results.estimates, 15, ".4f"), (errors, 14, ".4f"), (ratios, 9, ".3f"), (chances, 9, ".4f")]
    return [
        "Parameters    Estimates     Std. err.  Est./s.e.  Prob.    Gradient",
        "-" * 66,
        *results.rows(*columns, (results.gradient, 12, f"{sign}.4f")),
        "",
        "Correlation matrix of the parameters",
        *("".join(reports.field(r, 8, f"{sign}.3f") for r in row) for row in covariance / np.outer(errors, errors)),
    ]
