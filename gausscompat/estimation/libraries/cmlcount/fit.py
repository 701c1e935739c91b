"""Fits a count or duration model under CML's globals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gausscompat.engine.count.regression import FAMILIES
from gausscompat.engine.likelihood.covariance import Method, covariance
from gausscompat.engine.solver.problem import Code
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation import report
from gausscompat.estimation.data import Sample
from gausscompat.estimation.explanations import tell
from gausscompat.estimation.history import History
from gausscompat.estimation.libraries.cmlcount.globals import own_global
from gausscompat.estimation.libraries.cmlcount.setup import Specification, read_specification, read_start
from gausscompat.estimation.libraries.dialects import CML_DIALECT
from gausscompat.estimation.libraries.estimator import Estimator
from gausscompat.estimation.libraries.globals import Globals, check_spelling
from gausscompat.estimation.outcome import Outcome, or_missing
from gausscompat.estimation.request import BuiltIn, Direction, Request
from gausscompat.runtime.values import MISSING, Array, Value
from gausscompat.runtime.workspace import Workspace

_FOR_OWN_LIKELIHOODS = "GradMethod GradOrder GradProc GradStep HessProc Lag QMLProc UserNumGrad UserNumHess".split()
_TRAPS_ERRORS = 1  # a bit of the trap flag


@dataclass(frozen=True)
class Description:
    """What a report says of a fit, besides its arguments. It is kept with the fit's record."""

    title: str
    dependent: list[str]
    names: list[str]
    rows: int
    robust: Array | None  # the sandwich covariance, beside one from the Hessian


class CmlCount(Estimator):
    def __init__(self, ws: Workspace) -> None:
        self.globals = Globals(ws, CML_DIALECT)

    def banner(self) -> str:
        return "CMLCount Version 2.0.0"

    def regression_request(self, specification: Specification, start: Array, dataset: Value) -> Request:
        given = self.globals
        regression = specification.regression
        for name in _FOR_OWN_LIKELIHOODS:
            if given.is_changed(name):
                unused = given[name].name
                given.ws.notes.once_here(f"{unused} does not apply to CMLCount, which has its own likelihoods")
        settings = self.settings(len(start))
        if given["ParNames"].is_unset or np.size(given["ParNames"].value) != len(start):
            settings.names = specification.names
        y = regression.data.y
        return Request(
            given.ws,
            given.product,
            BuiltIn(regression.model(specification.weights), regression.limit),
            start,
            Direction.MAXIMIZE,
            settings,
            read_sample=lambda: Sample([y[:, None]], len(y), specification.weights),
            dataset=dataset if isinstance(dataset, str) else "",
            keep_cases=given.keep_cases,
        )


def fit(
    ws: Workspace, model: str, dataset: Value, dependent: Sequence[Value], independent: Sequence[Value]
) -> tuple[Value, Value, Value]:
    """The estimates, their covariance, and the total log-likelihood less its terms in ln y!."""
    call = CmlCount(ws)
    check_spelling(ws, "CMLCount", "_cmlc_")
    resamples = _is_bootstrap(ws)
    specification = read_specification(ws, FAMILIES[model], dataset, dependent, independent)
    regression = specification.regression
    request = call.regression_request(specification, read_start(ws, regression), dataset)
    if resamples:
        outcome, found = call.resample(request, bayes=False, watched=True)
    else:
        outcome = call.fit(request, watched=True)
        found = outcome.estimates
    whole = outcome.estimates
    if outcome.fit is None or not np.isfinite(whole.value):
        if ws.trap & _TRAPS_ERRORS:
            return MISSING, MISSING, MISSING
        raise GaussError(Fault.ARGUMENT, f"the model cannot be fitted: {report.MESSAGES[found.code]}")
    if record := ws.state(History).find(found.x):
        record.description = _describe(specification, outcome)
    if advice := regression.advice(whole.x):
        tell(request, "parameters at the edge of a count model", [advice])
    if found.code not in (Code.CONVERGED, Code.SINGULAR_HESSIAN):
        ending = report.MESSAGES[found.code]
        tell(request, "unfinished count models", [f"the {regression.family.title} fit is unfinished: {ending}"])
    total = whole.value * whole.observations + regression.log_factorials(specification.weights)
    return found.x, or_missing(found.covariance), total


def _describe(specification: Specification, outcome: Outcome) -> Description:
    data = specification.regression.data
    title = specification.regression.family.title
    if not data.completed.all():
        title = f"Censored {title}"
    if data.truncated:
        title = f"Truncated {title}"
    robust = None
    fit = outcome.fit
    if fit and outcome.problem and outcome.problem.method is Method.HESSIAN and fit.covariance.matrix is not None:
        robust = covariance(fit.likelihood, fit.solution, fit.constraints.free, Method.SANDWICH).matrix
    return Description(title, specification.dependent, outcome.request.settings.names, len(data.y), robust)


def _is_bootstrap(ws: Workspace) -> bool:
    given = own_global(ws, "Inference")
    word = given.text().strip().upper() or "CML"
    if word not in ("CML", "BOOT"):
        raise GaussError(Fault.ARGUMENT, f'it must be "CML" or "BOOT", not "{word}"', subject=given.name)
    return word == "BOOT"
