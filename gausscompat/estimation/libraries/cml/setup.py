"""Turns CML's arguments and globals into a problem for the engine."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from gausscompat.engine.likelihood.model import Differencing, Model
from gausscompat.engine.solver.problem import Algorithm, LineSearch, Settings
from gausscompat.estimation import keys
from gausscompat.estimation import model as callbacks
from gausscompat.estimation.data import read_sample
from gausscompat.estimation.explanations import check_spelling
from gausscompat.estimation.libraries.controls import Controls
from gausscompat.estimation.model import Callback
from gausscompat.estimation.run import METHOD_WORDS, Problem
from gausscompat.runtime.registry import Function
from gausscompat.runtime.values import Array, Value, is_unset
from gausscompat.runtime.workspace import Workspace

ALGORITHMS = {1: Algorithm.BFGS, 2: Algorithm.DFP, 3: Algorithm.NEWTON, 4: Algorithm.BHHH}
LINE_SEARCHES = {
    1: LineSearch.ONE,
    2: LineSearch.STEPBT,
    3: LineSearch.HALF,
    4: LineSearch.BRENT,
    5: LineSearch.BHHHSTEP,
}

DIFFERENCING = {0: Differencing.CENTRAL, 1: Differencing.FORWARD, 2: Differencing.BACKWARD}
OPTION_WORDS: dict[str, tuple[str, float]] = {
    **{algorithm.name: ("Algorithm", float(n)) for n, algorithm in ALGORITHMS.items()},
    **{search.name: ("LineSearch", float(n)) for n, search in LINE_SEARCHES.items()},
    **{word: ("CovPar", float(method.value)) for method, word in METHOD_WORDS.items()},
    **{kind.name: ("GradMethod", float(n)) for n, kind in DIFFERENCING.items()},
    **{word: ("__output", float(n)) for n, word in enumerate(["NONE", "FILE", "SCREEN"])},
    "NR": ("Algorithm", 3.0),
    "TRUST": ("Trust", 1.0),
}
_MOST_POINTS = 16  # in a difference


def read_controls(ws: Workspace) -> Controls:
    controls = Controls(ws, "_cml_")
    check_spelling(ws, controls.product, controls.prefix)
    controls.apply_words("Options", OPTION_WORDS)
    return controls


def read_problem(controls: Controls, dataset: Value, variables: Value, function: Function, start: Array) -> Problem:
    """Raises Failure where CML would return a code."""
    ws = controls.ws
    settings = read_settings(controls)
    method = controls.covariance_method()
    sample, weights = read_sample(ws, dataset, variables, int(controls.number("Lag")))
    constraints = controls.all_constraints(start)
    if not is_unset(names := controls["ParNames"]) and np.size(names) != len(start):
        ws.note(
            f"{controls.full_name('ParNames')} has {np.size(names)} names for {len(start)} parameters; none is used"
        )
    analytic = controls.callback("GradProc")
    final = controls.callback("QMLProc")
    gradient = analytic or _numerical(controls, "UserNumGrad", function)
    hessian = controls.callback("HessProc") or _numerical(controls, "UserNumHess", function)
    automatic = not asks_for_differences(controls)
    model = callbacks.model(ws, function, sample, weights, constraints.free, gradient, hessian, automatic)
    model.rough_scores = gradient is not analytic
    model.final_scores = callbacks.scores(final, sample, constraints.free) if final else None
    read_differencing(controls, model)
    return Problem(model, start, constraints, settings, method, sample)


def _numerical(controls: Controls, name: str, function: Function) -> Callback | None:
    """A procedure that differentiates the likelihood, given a pointer to it, the parameters and the data."""
    given = controls.callback(name)
    return given and Callback(controls.ws, partial(given.function, controls.ws.pointer(function)))


def asks_for_differences(controls: Controls) -> bool:
    """Whether the program chooses a numerical method, which exact derivatives must then leave to it."""
    method = controls.choice("GradMethod", DIFFERENCING)
    return method is not Differencing.FORWARD or bool(controls.number("GradStep") or controls.number("GradOrder"))


def read_differencing(controls: Controls, model: Model) -> None:
    points = int(min(controls.number("GradOrder"), _MOST_POINTS + 1))
    if points > _MOST_POINTS:
        raise controls.invalid("GradOrder", f"at most {_MOST_POINTS}")
    model.differencing = controls.choice("GradMethod", DIFFERENCING)
    model.difference_step = controls.number("GradStep")
    model.difference_order = points if points > 2 else 0


def read_settings(controls: Controls) -> Settings:
    trust = controls.number("TrustRegion") or (controls.number("Trust") and controls.number("TrustRadius"))
    return replace(
        controls.settings(ALGORITHMS, LINE_SEARCHES),
        function_tolerance=controls.number("DFTol"),
        eigenvalue_floor=controls.number("Delta"),
        extrapolation=controls.number("Extrap"),
        interpolation=controls.fraction("Interp"),
        trust_radius=trust or math.inf,
        grid_radius=controls.number("GridSearch") and controls.number("GridSearchRadius"),
        ask_step=partial(keys.ask_step, controls.ws) if controls.number("UserSearch") else None,
    )
