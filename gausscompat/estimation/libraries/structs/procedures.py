"""The procedures of the four libraries. Each is registered under every library's prefix that has it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from gausscompat.engine.inference.chibar import chi_bar_squared
from gausscompat.engine.inference.densities import Kernel
from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.solver.constraints import Stacked
from gausscompat.engine.solver.problem import Failure
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation import confidence, pictures, resampling
from gausscompat.estimation.given import Given
from gausscompat.estimation.libraries.structs.members import Members, made
from gausscompat.estimation.libraries.structs.products import (
    CMLMT,
    COMT,
    DENSITY,
    MAXLIKMT,
    OPTMT,
    Product,
)
from gausscompat.estimation.libraries.structs.report import LIMITS, print_results
from gausscompat.estimation.libraries.structs.results import results, wald_limits
from gausscompat.estimation.libraries.structs.setup import Call
from gausscompat.estimation.run import run
from gausscompat.estimation.settings import Cases, selection
from gausscompat.runtime.frames.forms import Framed
from gausscompat.runtime.registry import Function, builtin, variant
from gausscompat.runtime.structs import is_struct, with_member
from gausscompat.runtime.values import (
    MISSING,
    Array,
    Struct,
    Value,
    as_real,
    is_missing,
    mismatch,
    string_array,
    to_value,
)
from gausscompat.runtime.workspace import Workspace

_LIKELIHOODS = (CMLMT, MAXLIKMT)
_ALL = (COMT, OPTMT, *_LIKELIHOODS)


def _procedure(
    suffix: str, libraries: tuple[Product, ...] = _LIKELIHOODS, **bound: Any
) -> Callable[[Function], Function]:
    def register(function: Function) -> Function:
        for library in libraries:
            variant(library.name + suffix, library=library, **bound)(function)
        return function

    return register


def _members(out: Value, library: Product) -> dict[str, Value]:
    if not is_struct(out, f"{library.name}Results"):
        raise mismatch(f"a {library.name}Results struct", out)
    return out.members


@_procedure("", _ALL)
def fit(ws: Workspace, function: Function, start: Value, *extras_and_control: Value, library: Product) -> Struct:
    """Minimise a function, or maximise a likelihood, from a vector or a PV struct."""
    call = Call(ws, library, start, extras_and_control)
    return results(call, run(call.request(function)))


@_procedure("Prt", _ALL)
def show(ws: Workspace, out: Value, *, library: Product) -> Value:
    """Print a results struct, and return it."""
    print_results(ws, library, _members(out, library))
    return out


@_procedure("Boot", bayes=False)
@_procedure("Bayes", bayes=True)
def resample(
    ws: Workspace, function: Function, start: Value, *extras_and_control: Value, library: Product, bayes: bool
) -> Struct:
    """Resample the estimates into a data set, and return their means, covariance and percentile limits."""
    call = Call(ws, library, start, extras_and_control)
    request = call.request(function)
    request.is_resampled = True
    request.settings.covariance = Method.NONE
    settings = call.resample_settings(request.settings.names, bayes)
    outcome = run(request)
    found = resampling.resample(outcome, settings)
    out = results(call, outcome, found)
    if found.covariance is None:
        return out
    limits = confidence.percentile_limits(ws, call.limit_settings(), call["BootFname"].value)
    return _with_limits(call, out, "bayeslimits" if bayes else "bootlimits", limits)


@_procedure("Profile")
def profile(ws: Workspace, function: Function, start: Value, *extras_and_control: Value, library: Product) -> Struct:
    """Fit, and draw profile t plots and traces."""
    call = Call(ws, library, start, extras_and_control)
    outcome = run(call.request(function))
    pictures.profile(outcome, call.picture_settings())
    return results(call, outcome)


def _after(ws: Workspace, out: Value, others: tuple[Value, ...], library: Product) -> Call:
    """A call that goes on from a fit."""
    members = _members(out, library)
    call = Call(ws, library, members["par"], others)
    if not is_missing(members["numobs"]):
        call.store("NumObs", members["numobs"])
    return call


def _with_limits(call: Call, out: Value, member: str, selected: Array) -> Struct:
    """The limits have a row for every parameter, which is missing for those that `select` leaves out."""
    settings = call.limit_settings()
    rows = np.full((len(call.start), 2), MISSING)
    rows[selection(settings.select, len(rows))] = selected
    if settings.alpha != out.members["alpha"]:
        out = _at_level(call, out, member, settings.alpha)
    return with_member(out, member, rows)


def _at_level(call: Call, out: Value, member: str, alpha: float) -> Struct:
    """The results have one level for all their limits. Wald's are found again, and the others cannot be."""
    members = out.members
    for other in LIMITS.keys() - {member, "waldlimits"}:
        if not is_missing(members[other]):
            call.ws.notes.once_here(f"the results' {other} are of alpha = {members['alpha']:g}, and not of {alpha:g}")
    if not is_missing(members["covpar"]):
        wald = wald_limits(call.start, as_real(members["covpar"]), call["NumObs"].number(), alpha)
        out = with_member(out, "waldlimits", wald)
    return with_member(out, "alpha", alpha)


@_procedure("InverseWaldLimits")
def inverse_wald_limits(ws: Workspace, out: Value, *extras_and_control: Value, library: Product) -> Struct:
    """The results with confidence limits from inverting the Wald statistic under the constraints."""
    call = _after(ws, out, extras_and_control, library)
    settings = call.limit_settings()
    if settings.cases.assigned <= len(call.start):
        settings = replace(settings, cases=Cases(assigned=np.inf))
    information = -as_real(out.members["hessian"])
    x = to_value(call.start)
    limits = confidence.wald_limits(ws, settings, call.constraints(), x, out.members["covpar"], information)
    return _with_limits(call, out, "inversewaldlimits", limits)


@_procedure("ProfileLimits")
def profile_limits(
    ws: Workspace, function: Function, out: Value, *extras_and_control: Value, library: Product
) -> Struct:
    """The results with confidence limits from inverting the likelihood ratio under the constraints."""
    call = _after(ws, out, extras_and_control, library)
    mean = out.members["fct"] / (call["NumObs"].number() or 1.0)
    limits = confidence.likelihood_limits(call.request(function), call.limit_settings(), mean)
    return _with_limits(call, out, "profilelimits", limits)


@_procedure("KernelDensity")
def kernel_density(ws: Workspace, dataset: Framed, control: Value = None, *, library: Product) -> Struct:
    """Draw the kernel densities of a data set's columns, and return their points, heights and bandwidths."""
    kind = f"{library.name}KernelDensityControl"
    if control is not None and not is_struct(control, kind):
        raise mismatch(f"a {kind} struct", control)
    members = Members(ws, library.name.upper(), kind, DENSITY, control)
    words = list(Kernel)
    numbers = members["Kernel"].matrix().ravel()
    if not np.isin(numbers, np.arange(1, len(words) + 1)).all():
        raise members["Kernel"].invalid(f"from 1 to {len(words)}")
    members.store("Kernel", string_array(words[int(number) - 1].value for number in numbers))
    points, heights, widths = pictures.density(ws, members.picture_settings(), dataset, members["Variables"].value)
    return made(f"{library.name}KernelDensityResults", px=points, py=heights, sm=widths)


@builtin("chiBarSq")
def chi_bar_sq(ws: Workspace, out: Value, *extras_control_and_indices: Value) -> tuple[float, float]:
    """The score test that some parameters are at their fixed values, against the control's inequalities."""
    if not extras_control_and_indices:
        raise GaussError(Fault.PARAMETERS, "chiBarSq needs a control struct and the indices of the tested parameters")
    *others, indices = extras_control_and_indices
    call = _after(ws, out, tuple(others), CMLMT)
    x = call.start
    tested = selection(Given("the indices", indices), len(x))
    gradient, hessian, outer = (as_real(out.members[name]) for name in ("gradient", "hessian", "xproduct"))
    if not all(np.isfinite(part).all() for part in (gradient, hessian, outer)):
        raise GaussError(
            Fault.ARGUMENT, "chiBarSq needs a fit with covParType = 2 and a likelihood for each observation"
        )
    try:
        constraints = call.constraints().with_all_active(ws, len(x))
        rows = Stacked(constraints, x).linearize(x)
    except Failure as failure:
        raise GaussError(Fault.ARGUMENT, failure.reason) from None
    tight = rows.rows(np.abs(rows.values) <= 1e-8)
    axes = np.eye(len(x))
    cone = np.vstack(
        [tight.jacobian, -tight.jacobian[tight.equal], axes[x <= constraints.lower], -axes[x >= constraints.upper]]
    )
    return chi_bar_squared(gradient.ravel(), -hessian, outer, tested, cone)
