"""Each library's control and results structs, and its own numbering of methods."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from gausscompat.engine.solver.problem import Algorithm, LineSearch
from gausscompat.runtime.registry import builtin, library, registry, struct
from gausscompat.runtime.structs import instantiate
from gausscompat.runtime.values import MISSING, Struct, Value, empty, to_value


class Member(NamedTuple):
    """A member of a control struct. `setting` is what the shared code calls it: CML's name, if CML has it."""

    name: str
    setting: str
    default: Any


_CONSTRAINTS = [
    *(Member(name, name, empty()) for name in "ABCD"),
    Member("eqProc", "EqProc", 0),
    Member("ineqProc", "IneqProc", 0),
    Member("eqJacobian", "EqJacobian", 0),
    Member("ineqJacobian", "IneqJacobian", 0),
]
_COMMON = [
    Member("bounds", "Bounds", [[-1e256, 1e256]]),
    Member("algorithm", "Algorithm", 1),
    Member("switch", "Switch", [[3, 1], [1e-4, 1e-4], [10, 10], [1e-4, 1e-4]]),
    Member("lineSearch", "LineSearch", 1),
    Member("trustRadius", "TrustRadius", 0.1),
    Member("penalty", "Penalty", 1),
    Member("active", "Active", empty()),
    Member("maxIters", "MaxIters", 10_000),
    Member("maxTime", "MaxTime", 1e5),
    Member("dirTol", "DirTol", 1e-5),
    Member("tol", "DirTol", 1e-5),
    Member("feasibleTest", "FeasibleTest", 1),
    Member("maxTries", "MaxTry", 100),
    Member("randRadius", "RandRadius", 0.001),
    Member("gradMethod", "GradMethod", 1),
    Member("hessMethod", "HessMethod", 1),
    Member("gradStep", "GradStep", 0),
    Member("hessStep", "HessStep", 0),
    Member("gradCheck", "GradCheck", 0),
    Member("state", "State", 345678),
    Member("title", "__title", ""),
    Member("printIters", "PrintIters", 0),
    Member("disableKey", "DisableKey", 0),
    Member("useThreads", "UseThreads", 0),
]
_LIKELIHOOD = [
    Member("numObs", "NumObs", 0),
    Member("weights", "Weights", 1),
    Member("covParType", "CovPar", 1),
    Member("alpha", "Alpha", 0.05),
    Member("select", "Select", 0),
    Member("numSamples", "NumSample", 100),
    Member("maxBootTime", "MaxBootTime", 1e5),
    Member("bayesAlpha", "BayesAlpha", 1.4),
    Member("priorProc", "PriorProc", 0),
    *(Member(name, "BootFname", "") for name in ("bootFileName", "bootFname", "bayesFileName", "bayesFname")),
    Member("numCat", "NumCat", 16),
    Member("increment", "Increment", 0),
    Member("center", "Center", 0),
    Member("width", "Width", 2),
]
DENSITY = [
    Member("varNames", "Variables", 0),
    Member("kernel", "Kernel", 1),
    Member("numPoints", "NumPoints", 100),
    Member("endPoints", "EndPoints", 0),
    Member("smoothing", "Smoothing", 0),
    Member("truncate", "Truncate", 0),
]

_RESULTS = "fct retcode hessian gradient numIterations elapsedTime"
_LIKELIHOOD_RESULTS = "covPar numObs xproduct waldLimits inverseWaldLimits profileLimits bayesLimits bootLimits alpha"
MULTIPLIERS = "lineq nlineq linIneq nlinIneq bounds eqCov ineqCov"

_ALGORITHMS = {0: Algorithm.MODIFIED_BFGS, 1: Algorithm.BFGS, 2: Algorithm.DFP, 3: Algorithm.NEWTON}
_SEARCHES = {0: LineSearch.AUGMENTED, 1: LineSearch.STEPBT, 2: LineSearch.BRENT}
_MINIMIZER_SEARCHES = _SEARCHES | {3: LineSearch.HALF, 4: LineSearch.WOLFE}
_LIKELIHOOD_SEARCHES = _SEARCHES | {3: LineSearch.BHHHSTEP, 4: LineSearch.HALF, 5: LineSearch.WOLFE}


@dataclass(frozen=True)
class Product:
    name: str
    banner: str
    is_likelihood: bool
    members: list[Member]

    @property
    def algorithms(self) -> Mapping[int, Algorithm]:
        return _ALGORITHMS | {4: Algorithm.BHHH} if self.is_likelihood else _ALGORITHMS

    @property
    def line_searches(self) -> Mapping[int, LineSearch]:
        return _LIKELIHOOD_SEARCHES if self.is_likelihood else _MINIMIZER_SEARCHES


def filled(kind: str, members: list[Member]) -> Struct:
    return Struct(kind.lower(), {member.name.lower(): to_value(member.default) for member in members})


def made(kind: str, **members: Any) -> Struct:
    """A library's struct, with those of the given members that it has."""
    blank = instantiate(kind.lower(), registry().structs)
    given = {name.lower(): to_value(value) for name, value in members.items() if name.lower() in blank.members}
    return Struct(blank.type, blank.members | given)


def _register_struct(kind: str, definition: dict[str, str], defaults: list[Member] | None = None) -> None:
    def create() -> Value:
        return filled(kind, defaults) if defaults else made(kind)

    create.__doc__ = f"A {kind} struct with its default values."
    struct(kind, definition)
    builtin(f"{kind}Create")(create)


def _register_control(kind: str, members: list[Member]) -> None:
    _register_struct(kind, {m.name: "string" if isinstance(m.default, str) else "matrix" for m in members}, members)


def _matrices(names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), "matrix")


def _product(name: str, banner: str, is_likelihood: bool, constrained: bool, **defaults: Any) -> Product:
    listed = _CONSTRAINTS * constrained + _COMMON + _LIKELIHOOD * is_likelihood
    members = [member._replace(default=defaults.get(member.name, member.default)) for member in listed]
    results = {"par": "struct PV", "lagr": f"struct {name}Lagrange", "returnDescription": "string", "title": "string"}
    library(name, [], stems=(f"{name}util",))
    _register_control(f"{name}Control", members)
    _register_struct(f"{name}Lagrange", _matrices(MULTIPLIERS))
    if is_likelihood:
        results |= _matrices(_LIKELIHOOD_RESULTS) | {"covParDescription": "string"}
        _register_control(f"{name}KernelDensityControl", DENSITY)
        _register_struct(f"{name}KernelDensityResults", _matrices("px py sm"))
    _register_struct(f"{name}Results", results | _matrices(_RESULTS))
    return Product(name, banner, is_likelihood, members)


_register_struct("modelResults", _matrices("function gradient hessian numObs"))

_BFGS_THEN_NEWTON = [[1, 3], [1e-4, 1e-4], [10, 10], [1e-4, 1e-4]]

COMT = _product("comt", "COMT Version 2.0.0", False, True, maxIters=100_000)
OPTMT = _product("optmt", "OPTMT Version 2.0.0", False, False, algorithm=0)
CMLMT = _product("cmlmt", "CMLMT Version 3.0.0", True, True, algorithm=0, switch=_BFGS_THEN_NEWTON, trustRadius=0.001)
MAXLIKMT = _product("maxlikmt", "MaxlikMT Version 3.0.1", True, False, switch=_BFGS_THEN_NEWTON, trustRadius=MISSING)
