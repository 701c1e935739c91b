"""The results struct of a fit. Unlike CML's, its figures are totals, not means."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gausscompat.engine.inference.confidence import t_limits
from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.likelihood.model import Likelihood
from gausscompat.engine.solver.problem import Code, Failure
from gausscompat.estimation import report
from gausscompat.estimation.libraries.structs.members import made
from gausscompat.estimation.libraries.structs.setup import Call
from gausscompat.estimation.outcome import Estimates, Outcome, or_missing
from gausscompat.estimation.request import Procedures
from gausscompat.functions.environment.pv import pv_put_par_vector
from gausscompat.runtime.values import MISSING, Array, Struct, Value, real_if_close, to_value

COMPLEX = 16  # a return code that CML lacks

_DESCRIPTIONS = {
    "INFO": "ML covariance matrix",
    "HETCON": "QML covariance matrix",
    "BOOT": "Bootstrap",
    "BAYES": "Bayesian Bootstrap",
}


def results(call: Call, outcome: Outcome, resampled: Estimates | None = None) -> Struct:
    """Those of a fit, or of the resamples that were drawn about it."""
    found = resampled or outcome.estimates
    count = total_scale(outcome)
    sign = -outcome.request.direction.value  # from the engine's objective to the program's
    code: int = found.code
    description = report.MESSAGES[found.code]
    if is_complex_at_start(outcome):
        code = COMPLEX
        description = "function evaluated as complex"
    members: dict[str, Value] = {
        "par": pv_put_par_vector(call.parameters, found.x.copy()),
        "fct": count * found.value,
        "gradient": sign * count * or_missing(found.gradient),
        "covPar": or_missing(found.covariance),
        "covParDescription": _DESCRIPTIONS.get(found.covariance_kind, ""),
        "numObs": count if count > 1 else MISSING,
        "alpha": call["Alpha"].number(),
        "waldLimits": wald_limits(found.x, found.covariance, count, call["Alpha"].fraction()),
        "lagr": multipliers(f"{call.library.name}Lagrange", outcome),
        "lagrangeans": count * or_missing(outcome.multipliers.get("bounds")),
        "retcode": code,
        "returnDescription": description,
        "numIterations": found.iterations,
        "elapsedTime": found.minutes,
        "title": call["__title"].text(),
    }
    return made(f"{call.library.name}Results", **members | derivatives(outcome))


def total_scale(outcome: Outcome) -> float:
    """The factor from the engine's means to totals."""
    return outcome.problem.observations if outcome.problem else 1.0


def is_complex_at_start(outcome: Outcome) -> bool:
    procedures = outcome.request.objective
    if outcome.fit is None or outcome.code is not Code.BAD_START or not isinstance(procedures, Procedures):
        return False
    return bool(np.iscomplexobj(real_if_close(procedures.value(to_value(outcome.fit.solution.x.copy())))))


def derivatives(outcome: Outcome) -> dict[str, Value]:
    """The members `hessian` and `xproduct`, of the program's own function.

    Under QML they and `gradient` cover the inactive parameters too, since `chiBarSq` tests those.
    """
    scale = -outcome.request.direction.value * total_scale(outcome)
    found: dict[str, Value] = {"hessian": scale * or_missing(outcome.hessian), "xproduct": MISSING}
    fit = outcome.fit
    if fit is None or outcome.problem is None or outcome.problem.method is Method.NONE or outcome.hessian is None:
        return found
    x = fit.solution.x
    likelihood = fit.likelihood
    with np.errstate(all="ignore"), suppress(Failure):  # the fit's own code says what failed
        if outcome.problem.method is Method.SANDWICH and not fit.constraints.free.all():
            likelihood = _with_all_active(outcome, likelihood, x)
            found["gradient"] = scale * likelihood.gradient(x)
            found["hessian"] = scale * likelihood.hessian(x)
        found["xproduct"] = abs(scale) * or_missing(likelihood.outer_product(x))
        likelihood.value(x)  # last, so that what it leaves in a program's globals is of the estimates
    return found


def _with_all_active(outcome: Outcome, likelihood: Likelihood, x: Array) -> Likelihood:
    request = outcome.request
    bounds = request.settings.constraints.with_all_active(request.ws, len(x))
    released = Likelihood(replace(likelihood.model, exact=None))
    released.start(x, np.minimum(bounds.lower, x), np.maximum(bounds.upper, x))
    return released


def wald_limits(x: Array, covariance: Array | None, observations: float, alpha: float) -> Value:
    """From Student's t, or from the normal if the number of observations is not known."""
    if covariance is None:
        return MISSING
    return t_limits(x, covariance, observations - len(x) if observations > len(x) else np.inf, alpha)


def multipliers(kind: str, outcome: Outcome) -> Struct:
    """A kind of inequality of which none binds is a scalar missing value."""
    members = dict.fromkeys(("lineq", "nlineq", "linineq", "nlinineq", "bounds", "eqcov", "ineqcov"), MISSING)
    for name, values in outcome.multipliers.items():
        if values is not None and (name in ("lineq", "nlineq") or values.any()):
            members[name] = or_missing(values if name.endswith("cov") else values * total_scale(outcome))
    return made(kind, **members)
