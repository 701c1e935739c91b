"""Lets a library take a fit of the Python API for one of its own, and has the API's words for its methods."""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.likelihood.record import Fit
from gausscompat.engine.solver import problem as solver
from gausscompat.engine.solver.problem import Algorithm, Convergence, LineSearch
from gausscompat.runtime.values import Array, Value
from gausscompat.runtime.workspace import Workspace

ALGORITHMS = {
    "newton": Algorithm.NEWTON,
    "bfgs": Algorithm.BFGS,
    "dfp": Algorithm.DFP,
    "bhhh": Algorithm.BHHH,
    "scaled_bfgs": Algorithm.SCALED_BFGS,
    "scaled_dfp": Algorithm.SCALED_DFP,
    "steepest": Algorithm.STEEPEST,
    "conjugate": Algorithm.CONJUGATE,
}
LINE_SEARCHES = {
    "stepbt": LineSearch.STEPBT,
    "one": LineSearch.ONE,
    "half": LineSearch.HALF,
    "brent": LineSearch.BRENT,
    "bhhhstep": LineSearch.BHHHSTEP,
}
CONVERGENCES = {"direction": Convergence.DIRECTION, "gradient": Convergence.RELATIVE_GRADIENT}
COVARIANCES = {"hessian": Method.HESSIAN, "outer": Method.OUTER_PRODUCT, "sandwich": Method.SANDWICH, None: Method.NONE}


class Search(NamedTuple):
    """`method` is that of the covariance, and None for a minimum."""

    fit: Fit
    start: Array
    settings: solver.Settings
    method: Method | None


SEARCHES: WeakKeyDictionary[object, Search] = WeakKeyDictionary()  # behind each result of the API


def adopt(ws: Workspace, result: object, library: str) -> tuple[Value, ...]:
    """Remember a result, leave it in the library's globals, and give what the library's procedure would return."""
    from gausscompat.estimation import run
    from gausscompat.estimation.history import History, Record
    from gausscompat.estimation.libraries import cml, co, maxlik, minimum, optmum
    from gausscompat.estimation.libraries.globals import Globals
    from gausscompat.estimation.outcome import Outcome
    from gausscompat.estimation.problem import Problem
    from gausscompat.estimation.request import BuiltIn, Direction, Request
    from gausscompat.estimation.settings import Settings

    fit, start, settings, method = SEARCHES[result]
    estimators = {"cml": cml.Cml, "maxlik": maxlik.Maxlik}
    minimizers = {"co": co.DIALECT, "optmum": optmum.DIALECT}
    if library not in (known := minimizers if method is None else estimators):
        raise ValueError(f"the library of this result is {' or '.join(map(repr, known))}, not {library!r}")
    model = fit.likelihood.model
    direction = Direction.MINIMIZE if method is None else Direction.MAXIMIZE
    wanted = Settings(solver=settings)
    request = Request(ws, library.upper(), BuiltIn(model, lambda constraints: constraints), start, direction, wanted)
    problem = Problem(model, start, fit.constraints, settings, method or Method.NONE)
    model.observations = float(fit.likelihood.observations)
    outcome = Outcome(request, problem, fit=fit, hessian=run.final_hessian(request, fit))
    ws.state(History).add(Record(outcome.estimates, run.releases_of(outcome)))
    if method is None:
        minimum.store(Globals(ws, minimizers[library]), outcome)
        return minimum.returns(outcome)
    estimators[library](ws)._store(outcome)
    return outcome.estimates.returns()
