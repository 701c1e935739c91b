"""Decides which of a program's derivative procedures a fit can use."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gausscompat.engine.solver.problem import Constraints, Failure
from gausscompat.engine.solver.start import first_point
from gausscompat.errors import GaussError
from gausscompat.estimation.callbacks import Callback
from gausscompat.estimation.data import Sample
from gausscompat.estimation.model import contributions, scores
from gausscompat.estimation.request import Procedures, Request
from gausscompat.runtime.registry import Function
from gausscompat.runtime.values import Array

_AWAY = 0.05  # relative: how far from the start the rows of a gradient are tested
_STEP = 1e-3  # of that distance: the step of the difference
_MISFIT = 1e-4  # relative: rows that differ from the differences by more are not the observations' own
_CANCELS = 0.01  # their errors cancel if the sum is within this share of the sum of their sizes


def usable(request: Request, procedures: Procedures, sample: Sample, constraints: Constraints, x: Array) -> Procedures:
    """The procedures without the derivatives that they do not give at x, or that cannot be weighted."""
    ws = request.ws
    if procedures.may_be_partial:
        if procedures.gradient and _is_absent(Callback(ws, procedures.gradient)(x)):
            procedures = replace(procedures, gradient=None)
        if procedures.hessian and _is_absent(Callback(ws, procedures.hessian)(x)):
            procedures = replace(procedures, hessian=None)
    if sample.weights is None and not request.is_resampled:
        return procedures
    weights = "weights" if sample.weights is not None else "the weights of resamples"
    if procedures.hessian:
        ws.notes.once_here(f"the Hessian procedure returns an unweighted sum, so it is not used with {weights}")
        procedures = replace(procedures, hessian=None)
    if procedures.gradient and _is_only_a_total(request, procedures.value, procedures.gradient, sample, constraints, x):
        ws.notes.once_here(
            f"the gradient procedure is right only as an unweighted sum, so it is not used with {weights}"
        )
        procedures = replace(procedures, gradient=None, gradient_is_numerical=False)
    return procedures


def _is_absent(derivative: Array) -> bool:
    return derivative.size <= 1 and bool(np.isnan(derivative).all())


def _is_only_a_total(
    request: Request, function: Function, gradient: Function, sample: Sample, constraints: Constraints, x: Array
) -> bool:
    """Whether a gradient has fewer rows than there are observations, or rows that are right only in their sum.

    The second kind comes from a concentrated likelihood. Its variance depends on the parameters, and the program
    leaves that term out since it sums to 0; with weights it does not. At the estimates the term vanishes in every
    row, and resamples often start from them, so the rows are compared with a difference some way off.
    """
    values = contributions(Callback(request.ws, function), sample)
    rows_at = scores(Callback(request.ws, gradient), sample, constraints.free)
    terms = len(values(x))
    if len(rows := rows_at(x)) != terms:
        return not np.isnan(rows).all()
    pattern = np.cos(np.arange(len(x)))  # unequal, so that no common model is blind to it
    try:
        far = first_point(x + _AWAY * pattern * (np.abs(x) + 0.1), constraints, request.settings.solver)
        middle = (x + far) / 2
        rows = rows_at(middle)
        given = np.isfinite(rows).all(axis=0)
        step = np.where(given, _STEP * (far - x), 0.0)
        errors = values(middle + step) - values(middle - step) - 2 * rows[:, given] @ step[given]
    except (Failure, GaussError, ValueError):  # the likelihood has no value there
        return False
    size = np.abs(errors).sum()
    return bool(size > _MISFIT * np.abs(2 * rows[:, given] @ step[given]).sum() and abs(errors.sum()) < _CANCELS * size)
