"""`waldTest`: an F test of linear hypotheses that are written with the coefficients' names."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError, unsupported
from gausscompat.functions.frames.arguments import words
from gausscompat.functions.statistics.gmm_estimator import scaled_inverse
from gausscompat.functions.statistics.models import write_report
from gausscompat.runtime.frames.columns import Vector
from gausscompat.runtime.registry import builtin
from gausscompat.runtime.structs import member
from gausscompat.runtime.values import Array, Struct, Value, as_float, as_real, is_text, is_unset, mismatch, size_text
from gausscompat.runtime.workspace import Workspace

_USUAL_FREEDOM = 500.0
_RULE_WIDTH = 40
_FACTOR = re.compile(r"\s*([-+]?)\s*(?:((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*\*\s*)?")
_END_OF_TERM = re.compile(r"\s*([-+]|$)")


class _Estimates(NamedTuple):
    b: Vector
    covariance: Array
    freedom: float
    names: list[str]


def _numbered(count: int) -> list[str]:
    return [f"X{n + 1}" for n in range(count)]


def _of_result(out: Struct) -> _Estimates:
    if out.type == "olsmtout":
        b = as_real(member(out, "b")).ravel()
        rows = as_real(member(out, "m"))[0, 0]
        return _Estimates(b, as_real(member(out, "vc")), rows - len(b), words(member(out, "vnam"))[:-1])
    if out.type == "glmout":
        info = member(out, "modelinfo")
        b = as_real(member(member(out, "coef"), "estimates")).ravel()
        return _Estimates(b, as_real(member(out, "covmat")), member(info, "df"), words(member(info, "xnames")))
    if out.type == "gmmout":
        b = as_real(member(out, "parest")).ravel()
        return _Estimates(b, as_real(member(out, "covpar")), member(out, "df"), words(member(out, "varnames")))
    if out.type == "qfitout":
        raise unsupported("waldTest", "a qfitOut is not tested; pass one level's covariance and coefficients")
    raise mismatch("an olsmtOut, a glmOut or a gmmOut", out)


def _row(hypothesis: str, names: list[str]) -> Vector:
    """The weights of a sum such as "2*a - b". A name may itself hold a sign, so the longest that fits is taken."""
    weights = np.zeros(len(names))
    longest_first = sorted(range(len(names)), key=lambda n: -len(names[n]))
    at = 0
    while not at or hypothesis[at:].strip():
        factor = _FACTOR.match(hypothesis, at)
        assert factor is not None
        at = factor.end()
        for n in longest_first:
            end = at + len(names[n])
            if names[n] and hypothesis[at:end].lower() == names[n].lower() and _END_OF_TERM.match(hypothesis, end):
                break
        else:
            detail = f"a hypothesis is a sum such as 2*a - b, of the coefficients {', '.join(names)}"
            raise GaussError(Fault.ARGUMENT, detail, subject=hypothesis)
        weights[n] += float(factor[1] + (factor[2] or "1"))
        at = end
    return weights


def _hypotheses(given: Value, names: list[str]) -> tuple[Array, list[str]]:
    """Their weights, and each in words."""
    if is_unset(given) or (type(given) is str and given.lower() == "all"):
        return np.eye(len(names)), names
    if is_text(given):
        return np.array([_row(text, names) for text in words(given)]), words(given)
    weights = as_real(given)
    if weights.shape[1] != len(names):
        raise GaussError(Fault.COLUMNS, f"R is {size_text(weights)}, and there are {len(names)} coefficients")
    return weights, [" ".join(f"{w:+g}*{name}" for w, name in zip(row, names, strict=True) if w) for row in weights]


def _of_matrices(covariance: Value, b: Value, freedom: Value = 0.0, names: Value = 0.0) -> _Estimates:
    estimates = as_real(b).ravel()
    labels = _numbered(len(estimates)) if is_unset(names) else words(names)
    if as_real(covariance).shape != (len(estimates), len(estimates)) or len(labels) != len(estimates):
        detail = f"the covariance is {size_text(covariance)}, for {len(estimates)} coefficients and {len(labels)} names"
        raise GaussError(Fault.CONFORMABLE, detail)
    return _Estimates(
        estimates, as_real(covariance), _USUAL_FREEDOM if is_unset(freedom) else as_float(freedom), labels
    )


@builtin("waldTest")
def wald_test(ws: Workspace, first: Value, *more: Value) -> tuple[float, float]:
    """F and its probability for R*b = q: from a fit's result, or a covariance and b; then R, q [, freedom, names]."""
    if type(first) is Struct:
        fit = _of_result(first)
        given = more
    elif 1 <= len(more) <= 5:
        fit = _of_matrices(first, more[0], *more[3:])
        given = more[1:3]
    else:
        raise GaussError(Fault.PARAMETERS, "a covariance is followed by the coefficients, and at most 4 more arguments")
    if len(given) > 2:
        raise GaussError(Fault.PARAMETERS, "a fit's result is followed by R and q alone")
    weights, texts = _hypotheses(given[0] if given else 0.0, fit.names)
    targets = as_real(given[1]).ravel() if len(given) == 2 else np.zeros(1)
    if len(targets) not in (1, len(weights)):
        raise GaussError(Fault.ROWS, f"q has {len(targets)} elements, and there are {len(weights)} hypotheses")
    gaps = weights @ fit.b - targets
    precision = scaled_inverse(weights @ fit.covariance @ weights.T, "one hypothesis follows from the others")
    f = gaps @ precision @ gaps / len(gaps)
    probability = scipy.special.fdtrc(len(gaps), fit.freedom, f)
    listed = [f"{text} = {target:g}" for text, target in zip(texts, np.broadcast_to(targets, len(texts)), strict=True)]
    results = [f"F({len(gaps)}, {fit.freedom:g}): {f:.4f}", f"Prob > F: {probability:.4f}"]
    write_report(ws, ["Wald test of the joint hypothesis:", *listed, "-" * _RULE_WIDTH, *results])
    return f, probability
