"""Each library's control and results structs, and its own numbering of methods."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from gausscompat.engine.likelihood.model import Differencing
from gausscompat.engine.solver.problem import Algorithm, LineSearch
from gausscompat.estimation.libraries.cml_table import NUMBERS
from gausscompat.estimation.libraries.structs.members import Member, matrices, register_control, register_struct
from gausscompat.runtime.registry import Global, library
from gausscompat.runtime.values import MISSING, empty

Numbers: TypeAlias = Mapping[str, Mapping[int, Any]]  # for a setting, the meaning of each of its numbers

LINEAR = [Member(name, name, empty()) for name in "ABCD"]
NONLINEAR = [Member("eqProc", "EqProc", 0), Member("ineqProc", "IneqProc", 0)]
_CONSTRAINTS = [
    *LINEAR,
    *NONLINEAR,
    Member("eqJacobian", "EqJacobian", 0),
    Member("ineqJacobian", "IneqJacobian", 0),
]
_COMMON = [
    Member("bounds", "Bounds", [[-1e256, 1e256]]),
    Member("algorithm", "Algorithm", 1),
    Member("switch", "Switch", [[3, 1], [1e-4, 1e-4], [10, 10], [1e-4, 1e-4]]),
    Member("lineSearch", "LineSearch", 1),
    Member("trustRadius", "TrustRegion", 0.1),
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
    *(Member(name, "BootFname", "") for name in ("bootFileName", "bootFname")),
    *(Member(name, "BayesFname", "") for name in ("bayesFileName", "bayesFname")),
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

_RESULTS = "fct retcode hessian xproduct gradient numIterations elapsedTime"
_LIKELIHOOD_RESULTS = "covPar numObs waldLimits inverseWaldLimits profileLimits bayesLimits bootLimits alpha"
_MULTIPLIERS = "lineq nlineq linIneq nlinIneq bounds eqCov ineqCov"

_ALGORITHMS = {0: Algorithm.MODIFIED_BFGS, 1: Algorithm.BFGS, 2: Algorithm.DFP, 3: Algorithm.NEWTON}
_SEARCHES = {0: LineSearch.AUGMENTED, 1: LineSearch.STEPBT, 2: LineSearch.BRENT}
_MINIMIZER_SEARCHES = _SEARCHES | {3: LineSearch.HALF, 4: LineSearch.WOLFE}
_LIKELIHOOD_SEARCHES = _SEARCHES | {3: LineSearch.BHHHSTEP, 4: LineSearch.HALF, 5: LineSearch.WOLFE}
_DIFFERENCING = {**NUMBERS["GradMethod"], 3: Differencing.FORWARD}  # exact derivatives serve for complex steps
_MINIMIZER_NUMBERS: Numbers = {"Algorithm": _ALGORITHMS, "LineSearch": _MINIMIZER_SEARCHES, "GradMethod": _DIFFERENCING}
_LIKELIHOOD_NUMBERS: Numbers = {
    "Algorithm": _ALGORITHMS | {4: Algorithm.BHHH},
    "LineSearch": _LIKELIHOOD_SEARCHES,
    "GradMethod": _DIFFERENCING,
}


@dataclass(frozen=True, kw_only=True)
class Product:
    name: str  # which begins those of its structs and procedures
    title: str  # in messages
    banner: str
    is_likelihood: bool
    members: list[Member]
    numbers: Numbers


def _product(
    name: str, *, banner: str, version: list[int], is_likelihood: bool, constrained: bool, **defaults: Any
) -> Product:
    """Register a library's structs. `defaults` are those of its control struct that differ from the others'."""
    listed = list(_COMMON)
    results = {"par": "struct PV", "lagr": f"struct {name}Lagrange", "returnDescription": "string", "title": "string"}
    results |= matrices(_RESULTS)
    if constrained:
        listed = _CONSTRAINTS + listed
    else:
        results |= matrices("lagrangeans")
    if is_likelihood:
        listed += _LIKELIHOOD
        results |= matrices(_LIKELIHOOD_RESULTS) | {"covParDescription": "string"}
        register_control(f"{name}KernelDensityControl", DENSITY)
        register_struct(f"{name}KernelDensityResults", matrices("px py sm"))
    members = [member._replace(default=defaults.get(member.name, member.default)) for member in listed]
    imitated = Global(f"_{name}_ver", version, f"The version of {name.upper()} that is imitated.")
    library(name, [imitated], stems=(f"{name}util",))
    register_control(f"{name}Control", members)
    register_struct(f"{name}Lagrange", matrices(_MULTIPLIERS))
    register_struct(f"{name}Results", results)
    return Product(
        name=name,
        title=name.upper(),
        banner=f"{banner} Version {'.'.join(map(str, version))}",
        is_likelihood=is_likelihood,
        members=members,
        numbers=_LIKELIHOOD_NUMBERS if is_likelihood else _MINIMIZER_NUMBERS,
    )


register_struct("modelResults", matrices("function gradient hessian numObs"))

_BFGS_THEN_NEWTON = [[1, 3], [1e-4, 1e-4], [10, 10], [1e-4, 1e-4]]

COMT = _product("comt", banner="COMT", version=[2, 0, 0], is_likelihood=False, constrained=True, maxIters=100_000)
OPTMT = _product("optmt", banner="OPTMT", version=[2, 0, 0], is_likelihood=False, constrained=False, algorithm=0)
CMLMT = _product(
    "cmlmt",
    banner="CMLMT",
    version=[3, 0, 0],
    is_likelihood=True,
    constrained=True,
    algorithm=0,
    switch=_BFGS_THEN_NEWTON,
    trustRadius=0.001,
)
MAXLIKMT = _product(
    "maxlikmt",
    banner="MaxlikMT",
    version=[3, 0, 1],
    is_likelihood=True,
    constrained=False,
    switch=_BFGS_THEN_NEWTON,
    trustRadius=MISSING,
)
