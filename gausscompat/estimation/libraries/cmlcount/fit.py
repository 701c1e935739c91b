"""Fits a count or duration model under CML's globals."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from gausscompat.engine.count.regression import FAMILIES
from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.solver.problem import Code
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation import report as reports
from gausscompat.estimation import resampling
from gausscompat.estimation import run as fitting
from gausscompat.estimation.explanations import check_spelling, is_silent
from gausscompat.estimation.libraries.cml.setup import read_controls, read_settings
from gausscompat.estimation.libraries.cmlcount.report import LastFit
from gausscompat.estimation.libraries.cmlcount.setup import Specification, read_specification, read_start
from gausscompat.estimation.libraries.controls import Controls
from gausscompat.estimation.model import Sample
from gausscompat.estimation.progress import Progress
from gausscompat.runtime.values import MISSING, Array, Value, as_string, is_unset, string_array
from gausscompat.runtime.workspace import Workspace

_FOR_OWN_LIKELIHOODS = ("GradProc", "HessProc", "Lag", "QMLProc", "UserNumGrad", "UserNumHess")


def fit(
    ws: Workspace, model: str, dataset: Value, dependent: Sequence[Value], independent: Sequence[Value]
) -> tuple[Value, Value, Value]:
    """The estimates, their covariance, and the total log-likelihood less its terms in ln y!."""
    own = Controls(ws, "_cmlc_")
    controls = read_controls(ws)
    check_spelling(ws, "CMLCount", own.prefix)
    resamples = _is_bootstrap(own)
    specification = read_specification(own, FAMILIES[model], dataset, dependent, independent)
    regression = specification.regression
    given = controls["ParNames"]
    start = read_start(own, regression)
    if not is_unset(given) and np.size(given) == regression.size:
        specification = specification._replace(names=reports.parameter_names(given, regression.size))
    controls["ParNames"] = string_array(specification.names)  # for the log, explanations and resamples
    try:
        outcome = fitting.run(
            controls, dataset, start[:, None], partial(_problem, controls, specification, start, resamples), Progress
        )
        x, _, _, covariance, code = resampling.bootstrap(controls, outcome) if resamples else outcome.returns
    finally:
        controls["ParNames"] = given
    last = ws.state(LastFit)
    last.specification = specification
    last.outcome = outcome
    last.code = Code(int(code))
    last.resampled = resamples
    if outcome.fit is None or not np.isfinite(outcome.fit.mean_log_likelihood):
        if ws.trap & 1:
            return MISSING, MISSING, MISSING
        raise GaussError(Fault.ARGUMENT, f"the model cannot be fitted: {reports.MESSAGES[last.code]}")
    warnings = [regression.advice(outcome.fit.solution.x)]
    if last.code not in (Code.CONVERGED, Code.SINGULAR_HESSIAN):
        warnings.append(f"the {regression.family.title} fit is unfinished: {reports.MESSAGES[last.code]}")
    for warning in warnings:
        if warning and not is_silent(ws):
            ws.note(warning)
    total = outcome.fit.mean_log_likelihood * outcome.fit.likelihood.observations
    return x, covariance, total + regression.log_factorials(specification.weights)


def _is_bootstrap(own: Controls) -> bool:
    word = "CML" if is_unset(own["Inference"]) else as_string(own["Inference"]).strip().upper()
    if word not in ("CML", "BOOT"):
        raise GaussError(
            Fault.ARGUMENT, f'it must be "CML" or "BOOT", not "{word}"', subject=own.full_name("Inference")
        )
    return word == "BOOT"


def _problem(controls: Controls, specification: Specification, start: Array, resamples: bool) -> fitting.Problem:
    regression = specification.regression
    for name in _FOR_OWN_LIKELIHOODS:
        if not is_unset(controls[name]):
            controls.ws.note(f"{controls.full_name(name)} does not apply to CMLCount, which has its own likelihoods")
    constraints = regression.limit(controls.constraints(len(start)))
    controls.fix_inactive(constraints, start)
    method = Method.NONE if resamples else controls.covariance_method()
    sample = Sample([regression.data.y[:, None]], len(regression.data.y))
    model = regression.model(specification.weights)
    return fitting.Problem(model, start, constraints, read_settings(controls), method, sample)
