"""Compares a program's derivatives with differences before a run, and prints them side by side."""

from __future__ import annotations

from dataclasses import replace

from gausscompat.engine.likelihood.supplied import Mismatch, check_derivatives
from gausscompat.estimation import report
from gausscompat.estimation.explanations import is_silent
from gausscompat.estimation.problem import Problem
from gausscompat.estimation.request import Request
from gausscompat.estimation.settings import CheckStyle

_NOTHING_PASSES = -1.0  # a tolerance


def check_supplied_derivatives(request: Request, problem: Problem) -> Mismatch | None:
    """The first that is wrong, if the request asks for the check."""
    settings = request.settings
    if not settings.check_tolerance:
        return None
    model = problem.model
    if not _has_supplied_derivatives(problem):
        request.ws.notes.once_here(f"{settings.check_name} has nothing to check: the program supplies no derivatives")
        return None
    if settings.check_style is CheckStyle.ALWAYS:
        model = replace(model, observations=1.0)  # totals

    def compare(tolerance: float) -> Mismatch | None:
        return check_derivatives(model, problem.start, problem.constraints, problem.settings, tolerance)

    wrong = compare(settings.check_tolerance)
    if is_silent(request.ws):
        lines = []
    elif settings.check_style is CheckStyle.IF_WRONG:
        lines = _comparison(wrong) if wrong else []
    else:
        shown = wrong or compare(_NOTHING_PASSES)
        lines = _listing(request, shown) if shown else []
    if lines:
        report.write(request.ws, lines)
    if wrong and settings.check_style is CheckStyle.ALWAYS:
        return wrong._replace(value=wrong.value / problem.observations, gradient=wrong.gradient / problem.observations)
    return wrong


def _has_supplied_derivatives(problem: Problem) -> bool:
    model = problem.model
    parts = (problem.constraints.nonlinear_equal, problem.constraints.nonlinear_above)
    has_gradient = model.scores is not None and not model.rough_scores
    return has_gradient or model.hessian is not None or any(part and part.jacobian for part in parts)


def _comparison(mismatch: Mismatch) -> list[str]:
    pairs = zip(mismatch.numerical.ravel(), mismatch.analytical.ravel(), strict=True)
    rows = [report.field(a, 16, "#.8g") + report.field(b, 17, "#.8g") for a, b in pairs]
    return [f"analytical and numerical {mismatch.what} differ", "", f"{'numerical':>16}{'analytical':>17}", *rows]


def _listing(request: Request, shown: Mismatch) -> list[str]:
    """In the sign of the program's own function."""
    what = shown.what.removesuffix("s")
    sign = 1.0 if "Jacobian" in what else -request.direction.value
    pairs = zip(sign * shown.analytical.ravel(), sign * shown.numerical.ravel(), strict=True)
    rows = [report.field(a, 26, ".16f") + report.field(b, 27, ".16f") for a, b in pairs]
    return ["", f"{'analytical ' + what:>26}  {'numerical ' + what:>25}", *rows]
