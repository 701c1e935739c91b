"""Maximum likelihood under constraints, for a likelihood written in Python."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict, TypeVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gausscompat.api.estimates import Estimates
from gausscompat.api.files import warn
from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.likelihood.fit import estimate
from gausscompat.engine.likelihood.model import Model
from gausscompat.engine.solver.problem import (
    Algorithm,
    Array,
    Code,
    Constraints,
    Failure,
    Linear,
    Nonlinear,
    Settings,
    VectorFunction,
)
from gausscompat.engine.solver.start import first_point

Function: TypeAlias = Callable[[Array], ArrayLike]
Bound: TypeAlias = tuple[float | None, float | None]

_T = TypeVar("_T")

_ALGORITHMS = {"newton": Algorithm.NEWTON, "bfgs": Algorithm.BFGS, "dfp": Algorithm.DFP, "bhhh": Algorithm.BHHH}
_COVARIANCES = {
    "hessian": Method.HESSIAN,
    "outer": Method.OUTER_PRODUCT,
    "sandwich": Method.SANDWICH,
    None: Method.NONE,
}


class FitOptions(TypedDict, total=False):
    """The keywords that `maximize` and `fit_counts` share."""

    bounds: Sequence[Bound] | Mapping[str, Bound] | Array
    linear_eq: tuple[ArrayLike, ArrayLike]
    linear_ge: tuple[ArrayLike, ArrayLike]
    eq: Function
    ge: Function
    eq_jacobian: Function
    ge_jacobian: Function
    algorithm: Literal["newton", "bfgs", "dfp", "bhhh"]
    covariance: Literal["hessian", "outer", "sandwich"] | None
    tolerance: float
    max_iterations: int


def maximize(
    log_likelihood: Function,
    start: ArrayLike | Mapping[str, float],
    *,
    gradient: Function | None = None,
    hessian: Function | None = None,
    weights: ArrayLike | None = None,
    clusters: ArrayLike | None = None,
    **options: Unpack[FitOptions],
) -> Estimates:
    """Maximise `log_likelihood(b)`, which gives a value for each observation, or their total.

    `b` is a 1-D array, and a dict or Series as `start` names its elements. `gradient` gives a row for each
    observation, or their total, and `hessian` the second derivatives of the total. `weights` are frequencies.
    `clusters` has a label for each observation, and asks for a sandwich that allows for dependence within each.

    - `bounds`: (lower, upper) for each parameter, or by name. None is no bound, and equal bounds fix it.
    - `linear_eq`, `linear_ge`: (A, c), for `A @ b == c` and `A @ b >= c`.
    - `eq`, `ge`: functions of `b` whose values must be 0, or at least 0.
    - `eq_jacobian`, `ge_jacobian`: their derivatives, a row for each value. Without them, differences serve.
    - `algorithm`, `covariance`, `tolerance`, `max_iterations`: as in CML, and with its defaults.

    A fit that does not converge, or whose audit finds cause for care, is returned with a warning. One that cannot
    start raises ValueError.
    """
    named = pd.Series(start, dtype=float) if isinstance(start, Mapping | pd.Series) else None
    x = np.array(start if named is None else named, dtype=float).ravel()
    names = [f"b{n}" for n in range(len(x))] if named is None else [str(name) for name in named.index]
    model = Model(
        _vector(log_likelihood, "log_likelihood"),
        gradient and _matrix(gradient, "gradient", None, len(x)),
        hessian and _matrix(hessian, "hessian", len(x), len(x)),
        frequencies(weights),
        clusters=cluster_numbers(clusters),
    )
    return fit(model, x, names, read_constraints(names, options), options)


def frequencies(weights: ArrayLike | None) -> Array | None:
    found = None if weights is None else np.array(weights, dtype=float).ravel()
    if found is not None and not (np.isfinite(found).all() and (found >= 0).all() and found.any()):
        raise ValueError("weights must be finite, not negative, and not all 0")
    return found


def cluster_numbers(labels: ArrayLike | None) -> NDArray[np.intp] | None:
    if labels is None:
        return None
    if np.ndim(labels) != 1:
        raise ValueError("clusters must have one label for each observation")
    numbers = pd.factorize(pd.Series(labels))[0]
    if (numbers < 0).any():
        raise ValueError(f"the cluster of observation {np.argmax(numbers < 0)}, counting from 0, is missing")
    return numbers


def fit(model: Model, start: Array, names: list[str], constraints: Constraints, options: FitOptions) -> Estimates:
    if unknown := options.keys() - FitOptions.__annotations__:
        raise TypeError(f"there is no option {min(unknown)!r}; choose from {', '.join(FitOptions.__annotations__)}")
    if not start.size or not np.isfinite(start).all():
        raise ValueError("start must hold a finite value for each parameter")
    settings = Settings(algorithm=_chosen("algorithm", options.get("algorithm", "newton"), _ALGORITHMS))
    settings.tolerance = options.get("tolerance", settings.tolerance)
    settings.max_iterations = options.get("max_iterations", settings.max_iterations)
    usual = "hessian" if model.clusters is None else "sandwich"
    method = _chosen("covariance", options.get("covariance", usual), _COVARIANCES)
    model.observations = None if model.weights is None else float(model.weights.sum())
    try:
        with np.errstate(all="ignore"):
            terms = len(model.contributions(first_point(start, constraints, settings)))
            needs_scores = settings.algorithm is Algorithm.BHHH or method in (Method.OUTER_PRODUCT, Method.SANDWICH)
            if terms == 1 and needs_scores:
                raise ValueError("bhhh, outer and sandwich need a log-likelihood for each observation, not a total")
            _check_clusters(model, terms, method)
            found = estimate(model, start, constraints, settings, method)
    except Failure as failure:
        raise ValueError(failure.reason) from None
    result = Estimates(found, settings, names)
    if found.solution.code is Code.BAD_START or not np.isfinite(result.log_likelihood):
        raise ValueError(result.message)
    if not result.converged:
        warn(f"return code {result.code}, {result.message}")
    for finding in found.findings:
        if finding.is_warning:
            warn(finding.sentence(names))
    for fault in found.solution.wrong_jacobians:
        result.notes.append(f"{fault}; differences were used instead")
        warn(result.notes[-1])
    return result


def _check_clusters(model: Model, terms: int, method: Method) -> None:
    if model.clusters is None:
        return
    if method not in (Method.SANDWICH, Method.NONE):
        raise ValueError("clusters need covariance='sandwich', which is then the default")
    if len(model.clusters) != terms:
        raise ValueError(f"clusters has {len(model.clusters)} labels, and the log-likelihood {terms} values")
    has_weights = model.weights is not None and len(model.weights) == terms
    if np.count_nonzero(np.bincount(model.clusters, model.weights if has_weights else None)) < 2:
        raise ValueError("there must be at least 2 clusters")


def read_constraints(names: list[str], options: FitOptions) -> Constraints:
    bounds = options.get("bounds", {})
    if isinstance(bounds, Mapping):
        if unknown := bounds.keys() - set(names):
            raise ValueError(f"bounds names {min(unknown)!r}, and the parameters are {', '.join(names)}")
        bounds = [bounds.get(name, (None, None)) for name in names]
    table = np.array(bounds, dtype=float)
    if table.shape != (len(names), 2):
        raise ValueError(f"bounds must be a (lower, upper) for each of the {len(names)} parameters")
    lower, upper = np.where(np.isnan(table), [-np.inf, np.inf], table).T.copy()
    if (lower > upper).any():
        raise ValueError(f"the lower bound of {names[(lower > upper).argmax()]} is above its upper bound")
    return Constraints(
        lower,
        upper,
        _linear(options.get("linear_eq"), "linear_eq", len(names)),
        _linear(options.get("linear_ge"), "linear_ge", len(names)),
        _nonlinear(options.get("eq"), options.get("eq_jacobian"), "eq", len(names)),
        _nonlinear(options.get("ge"), options.get("ge_jacobian"), "ge", len(names)),
    )


def _nonlinear(function: Function | None, jacobian: Function | None, name: str, size: int) -> Nonlinear | None:
    if function is None:
        if jacobian is not None:
            raise ValueError(f"{name}_jacobian is given without {name}")
        return None
    if jacobian is None:
        return Nonlinear(_vector(function, name))
    return Nonlinear(_vector(function, name), _matrix(jacobian, f"{name}_jacobian", None, size))


def _linear(pair: tuple[ArrayLike, ArrayLike] | None, name: str, size: int) -> Linear | None:
    if pair is None:
        return None
    matrix = np.array(pair[0], dtype=float, ndmin=2)
    constant = np.array(pair[1], dtype=float).ravel()
    if matrix.shape[1:] != (size,) or constant.size not in (1, len(matrix)) or not np.isfinite(matrix).all():
        raise ValueError(f"{name} must be (A, c), where A has {size} columns and c a value for each of its rows")
    return Linear(matrix, np.broadcast_to(constant, len(matrix)))


def _chosen(name: str, word: Any, choices: Mapping[Any, _T]) -> _T:
    if word not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {word!r}")
    return choices[word]


def _real(values: ArrayLike) -> Array:
    """A copy, with NaN for what is complex."""
    array = np.array(values)
    return np.where(array.imag == 0, array.real, np.nan) if array.dtype.kind == "c" else array.astype(float, copy=False)


def _vector(function: Function, name: str) -> VectorFunction:
    def call(x: Array) -> Array:
        values = _real(function(x.copy()))
        if values.size != max(values.shape, default=1):
            raise ValueError(f"{name} must return a vector, not an array of shape {values.shape}")
        return values.ravel()

    return call


def _matrix(function: Function, name: str, rows: int | None, columns: int) -> VectorFunction:
    def call(x: Array) -> Array:
        values = _real(function(x.copy()))
        values = values.reshape(-1, 1) if columns == 1 and values.ndim < 2 else np.atleast_2d(values)
        if values.shape != (rows or len(values), columns):
            raise ValueError(f"{name} must return an array of shape ({rows or 'N'}, {columns}), not {values.shape}")
        return values

    return call
