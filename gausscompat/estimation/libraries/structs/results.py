"""Fits a call's problem, and gives the results struct. Unlike CML's, its figures are totals, not means."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from gausscompat.engine.inference import confidence as limits
from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.likelihood.fit import Fit, check_derivatives
from gausscompat.engine.likelihood.model import Likelihood
from gausscompat.engine.solver.problem import Code, Failure
from gausscompat.estimation import keys
from gausscompat.estimation import report as reports
from gausscompat.estimation import run as fitting
from gausscompat.estimation.explanations import is_silent
from gausscompat.estimation.libraries.structs.products import MULTIPLIERS, made
from gausscompat.estimation.libraries.structs.setup import Call
from gausscompat.estimation.progress import Progress
from gausscompat.estimation.run import Outcome, Problem, or_missing
from gausscompat.functions.environment.buffers import vnamecv, vread
from gausscompat.functions.environment.pv import pv_put_par_vector
from gausscompat.runtime.calls import one
from gausscompat.runtime.registry import Function
from gausscompat.runtime.values import (
    MISSING,
    Array,
    Struct,
    Value,
    as_real,
    as_strings,
    is_missing,
    real_if_close,
    to_value,
)

COMPLEX = 16  # a return code that CML lacks

_CHECK_TOLERANCE = 1e-3
_DESCRIPTIONS = {Method.HESSIAN: "ML covariance matrix", Method.SANDWICH: "QML covariance matrix", Method.NONE: ""}


def run(call: Call, function: Function, covariance: bool = True) -> Outcome:
    def read() -> Problem:
        problem = call.problem(function, covariance)
        if call.number("GradCheck"):
            _check(call, problem)
        return problem

    return fitting.run(call, 0.0, call.start[:, None], read, partial(Progress, layout=keys.STRUCT_KEYS))


def _check(call: Call, problem: Problem) -> None:
    """Print the supplied derivative beside the numerical one: the gradient, or whichever is wrong."""
    totals = replace(problem.model, observations=1.0), problem.start, problem.constraints, problem.settings
    wrong = check_derivatives(*totals, _CHECK_TOLERANCE)
    shown = wrong or check_derivatives(*totals, -1.0)
    if shown and not is_silent(call.ws):
        what = shown.what.removesuffix("s")
        sign = -1 if call.library.is_likelihood and "Jac" not in shown.what else 1
        pairs = zip(sign * shown.analytical.ravel(), sign * shown.numerical.ravel(), strict=True)
        rows = [reports.field(a, 26, ".16f") + reports.field(b, 27, ".16f") for a, b in pairs]
        reports.write(call.ws, ["", f"{'analytical ' + what:>26}  {'numerical ' + what:>25}", *rows])
    if wrong:
        raise Failure(Code.GRADIENT_ERROR, f"the analytical and numerical {wrong.what} differ")


def results(call: Call, function: Function, outcome: Outcome) -> Struct:
    """The results struct of a fit, or of a resampling that has replaced `outcome.returns`."""
    x, mean, gradient, covariance, code = outcome.returns
    count = call.number("NumObs") or 1.0
    sign = 1.0 if call.library.is_likelihood else -1.0
    iterations, minutes = np.resize(as_real(call["IterData"]), 2)
    description = reports.MESSAGES[Code(code)]
    if code == Code.BAD_START and outcome.fit and _is_complex(call, function, outcome.fit.solution.x):
        code = COMPLEX
        description = "function evaluated as complex"
    members: dict[str, Value] = {
        "par": pv_put_par_vector(call.parameters, np.ravel(x).copy()),
        "fct": sign * count * mean,
        "gradient": -sign * count * gradient,
        "hessian": MISSING,
        "xproduct": MISSING,
        "covPar": covariance,
        "numObs": count if count > 1 else MISSING,
        "alpha": call.number("Alpha"),
        "waldLimits": _wald_limits(call, np.ravel(x), to_value(covariance), count),
    }
    if outcome.problem and outcome.fit and np.isfinite(mean):
        members["covParDescription"] = _DESCRIPTIONS[outcome.problem.method]
        with np.errstate(all="ignore"):
            members |= _derivatives(call, outcome.fit, outcome.problem.method, -sign * count)
    return made(
        f"{call.library.name}Results",
        **members,
        lagr=_multipliers(call, count),
        retcode=code,
        returnDescription=description,
        numIterations=iterations,
        elapsedTime=minutes,
        title=call["__title"],
    )


def _is_complex(call: Call, function: Function, x: Array) -> bool:
    returned = one(function(*call.arguments.asking(0)(to_value(x.copy()))))
    return bool(np.iscomplexobj(real_if_close(returned.members["function"])))


def _derivatives(call: Call, fit: Fit, method: Method, scale: float) -> dict[str, Value]:
    """Under QML they cover the inactive parameters too, since `chiBarSq` tests those."""
    x = fit.solution.x
    likelihood = fit.likelihood
    found = {}
    information = fit.covariance.information
    try:
        if method is Method.SANDWICH and not fit.constraints.free.all():
            released = call.constraints(len(x))
            likelihood = Likelihood(replace(likelihood.model, exact=None))
            information = None
            likelihood.start(x, np.minimum(released.lower, x), np.maximum(released.upper, x))
            found["gradient"] = scale * likelihood.gradient(x)
        if method is not Method.NONE or not call.library.is_likelihood:
            found["hessian"] = scale * (likelihood.hessian(x) if information is None else information)
        if method is not Method.NONE and (outer := likelihood.outer_product(x)) is not None:
            found["xproduct"] = abs(scale) * outer
        likelihood.value(x)  # last, so that what it leaves in a program's globals is of the estimates
    except Failure:
        pass  # the fit's own code says what failed
    return found


def _wald_limits(call: Call, x: Array, covariance: Value, count: float) -> Value:
    """From Student's t, or from the normal if the number of observations is not known."""
    if is_missing(covariance):
        return MISSING
    return limits.t_limits(x, as_real(covariance), count - len(x) if count > len(x) else np.inf, call.fraction("Alpha"))


def _multipliers(call: Call, count: float) -> Struct:
    """A kind of inequality of which none binds is a scalar missing value."""
    buffer = call["Lagrange"]
    members = dict.fromkeys(MULTIPLIERS.lower().split(), MISSING)
    for name in [] if is_missing(buffer) else as_strings(to_value(vnamecv(buffer))).flat:
        values = as_real(to_value(vread(call.ws, buffer, name)))
        if name in ("lineq", "nlineq") or values.any():
            members[name] = or_missing(values * (1.0 if name.endswith("cov") else count))
    return made(f"{call.library.name}Lagrange", **members)
