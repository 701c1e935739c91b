"""CML's globals: their names, defaults and meanings. Every other library's settings are known by these names."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.likelihood.model import Differencing
from gausscompat.engine.solver.problem import Algorithm, LineSearch
from gausscompat.runtime.registry import Global, library
from gausscompat.runtime.values import MISSING

CML = library(
    "cml",
    [
        Global("_cml_A", MISSING, "MxK coefficients of the linear equalities A*x = B."),
        Global("_cml_B", MISSING, "Mx1 constants of the linear equalities."),
        Global("_cml_C", MISSING, "MxK coefficients of the linear inequalities C*x >= D."),
        Global("_cml_D", MISSING, "Mx1 constants of the linear inequalities."),
        Global("_cml_Active", 1, "Kx1; a 0 fixes that parameter at its start value."),
        Global("_cml_Algorithm", 3, "1 BFGS, 2 DFP, 3 Newton, 4 BHHH."),
        Global("_cml_Alpha", 0.05, "One minus the level of confidence limits."),
        Global("_cml_BayesAlpha", 1.4, "The exponent of the Dirichlet weights of CMLBayes."),
        Global("_cml_BootFname", "", "The data set of resampled estimates; if empty, a name is chosen and left here."),
        Global("_cml_Bounds", [[-1e256, 1e256]], "Kx2 or 1x2 lower and upper bounds."),
        Global("_cml_Center", 0, "Kx1 centres of histograms and profiles; 0 takes the estimates."),
        Global("_cml_CovPar", 1, "Covariance: 0 none, 1 from the Hessian, 2 from the scores, 3 sandwich."),
        Global("_cml_CutPoint", 0, "Result: the cutting points of the histograms."),
        Global("_cml_Delta", 0, "Floor for the eigenvalues of a scaled Hessian that is not positive definite."),
        Global("_cml_DFTol", 0, "Stop when the function changes by less than this."),
        Global("_cml_Diagnostic", 0, "Each iteration's state: 1 print it, 2 store it here as a buffer, 3 both."),
        Global("_cml_DirTol", 1e-5, "Convergence tolerance on the direction."),
        Global("_cml_EndPoints", 0, "Kx2 or 1x2 range of each density; 0 takes the least and greatest values."),
        Global("_cml_EqJacobian", 0, "Pointer to the Jacobian of the nonlinear equalities."),
        Global("_cml_EqProc", 0, "Pointer to a procedure whose values must be 0."),
        Global("_cml_Extrap", 2, "BRENT's factor for lengthening a step."),
        Global("_cml_FeasibleTest", 1, "Whether calls keep within the inequalities, once a point meets them."),
        Global("_cml_FinalHess", MISSING, "Result: the Hessian of minus the mean log-likelihood."),
        Global("_cml_GradCheckTol", 0, "If not 0, supplied derivatives must match numerical ones this closely."),
        Global("_cml_GradMethod", 1, "Differences: 0 central, 1 forward, 2 backward."),
        Global("_cml_GradOrder", 0, "The number of points in a numerical gradient."),
        Global("_cml_GradProc", 0, "Pointer to a procedure for the NxK gradient."),
        Global("_cml_GradStep", 0, "The relative step of differences; 0 chooses it."),
        Global(
            "_cml_GridSearch",
            1,
            "Whether a grid is searched when the line search fails.",
            ("_cml_GridsSearch",),
        ),
        Global("_cml_GridSearchRadius", 0.01, "The relative radius of that grid.", ("_cml_GridRadius",)),
        Global("_cml_HessCov", MISSING, "Result of _cml_CovPar = 3: the covariance from the Hessian."),
        Global("_cml_HessProc", 0, "Pointer to a procedure for the KxK Hessian."),
        Global("_cml_Increment", 0, "Kx1 widths of the categories of histograms and profiles; 0 uses _cml_Width."),
        Global("_cml_IneqJacobian", 0, "Pointer to the Jacobian of the nonlinear inequalities."),
        Global("_cml_IneqProc", 0, "Pointer to a procedure whose values must be at least 0."),
        Global("_cml_Interp", 0.25, "BRENT's factor for shortening a step, and BHHHSTEP's margin."),
        Global("_cml_IterData", [MISSING] * 3, "Result: iterations, minutes, and the kind of covariance."),
        Global("_cml_Kernel", 0, "The name of each density's kernel, or one for all; 0 is NORMAL."),
        Global("_cml_Key", 1, "Whether keys can change settings during the iterations."),
        Global("_cml_Lag", 0, "Pass each observation with this many rows before it."),
        Global("_cml_Lagrange", MISSING, "Result: a buffer of the multipliers."),
        Global("_cml_LineSearch", 2, "1 ONE, 2 STEPBT, 3 HALF, 4 BRENT, 5 BHHHSTEP."),
        Global("_cml_MaxIters", 10_000, "The most iterations."),
        Global("_cml_MaxTime", 1e5, "The most minutes."),
        Global("_cml_MaxTry", 100, "The most trials in one line search."),
        Global("_cml_NumCat", 16, "The number of categories in histograms and profiles."),
        Global("_cml_NumObs", 0, "The number of observations; 0 takes it from the data. Also a result."),
        Global("_cml_NumPoints", 100, "The number of points at which each density is computed."),
        Global("_cml_NumSample", 100, "The number of resamples."),
        Global("_cml_Options", 0, "Words that set other globals, such as { newton stepbt central }."),
        Global("_cml_ParNames", 0, "Kx1 names of the parameters."),
        Global("_cml_PriorProc", 0, "Pointer to the prior density of CMLBayes; 0 is uniform."),
        Global("_cml_QMLProc", 0, "Pointer to an NxK gradient used only for the sandwich covariance."),
        Global("_cml_RandRadius", 0.01, "The relative radius of the random search; 0 turns it off."),
        Global("_cml_Select", 0, "The numbers of the parameters that get limits or profiles; 0 is all."),
        Global("_cml_Smoothing", 0, "Each density's bandwidth, or one for all; 0 chooses it."),
        Global("_cml_State", 345678, "The seed of the resamples. Also a result: the state from which to go on."),
        Global(
            "_cml_Switch",
            MISSING,
            "4x1 or 4x2: an algorithm, and the change, iterations and step that call it.",
        ),
        Global("_cml_Truncate", 0, "Kx2 or 1x2 limits of the truncated normal kernel; 0 takes the values' range."),
        Global("_cml_Trust", 0, "Whether each direction is limited to _cml_TrustRadius."),
        Global("_cml_TrustRadius", 0.001, "The most that a parameter moves in one iteration, under _cml_Trust."),
        Global("_cml_TrustRegion", 0, "If not 0, turns the trust region on with this radius."),
        Global(
            "_cml_UserNumGrad",
            0,
            "Pointer to a procedure that differentiates numerically.",
            ("_cml_UserGrad",),
        ),
        Global("_cml_UserNumHess", 0, "Pointer to a procedure for a numerical Hessian.", ("_cml_UserHess",)),
        Global("_cml_UserSearch", 0, "Whether to ask for a step length when every line search fails."),
        Global("_cml_version", [2, 0, 0], "The version of CML that is imitated."),
        Global("_cml_Width", 2, "The reach of histograms and profiles on each side, in standard deviations."),
        Global("_cml_XprodCov", MISSING, "Result of _cml_CovPar = 3: the covariance from the scores."),
    ],
    stems=tuple(
        "cmlbayes cmlblim cmlboot cmlcheck cmlclim cmldens cmlhist cmlpflcl cmlprof cmlutil fastcml fastcutil "
        "fastcbayes fastcboot fastcpflcl fastcprof".split()
    ),
)

# Every setting of every library, by its name in CML less the prefix. CML itself lacks the last few.
SETTINGS = {variable.name.removeprefix("_cml_"): variable for variable in CML.globals} | {
    name: Global(name, default, meaning)
    for name, default, meaning in [
        ("MiddleMethod", "", "Words for the algorithm that takes over when progress is slow."),
        ("MiddleChange", 0.001, "The middle method takes over when the function changes by less than this."),
        ("MiddleIters", 20, "The middle method takes over after this many iterations."),
        ("StartHessian", 0, "The first Hessian of a secant method: 0 the default, 1 a computed one, or a matrix."),
        ("MaxBacksteps", 10, "The most halvings of a step. The solver chooses its own, and says so."),
        ("PrintIters", 0, "Whether each iteration is printed."),
        ("PrintResults", 0, "Whether the results are printed."),
    ]
}

NUMBERS: dict[str, Mapping[int, Any]] = {
    "Algorithm": {1: Algorithm.BFGS, 2: Algorithm.DFP, 3: Algorithm.NEWTON, 4: Algorithm.BHHH},
    "LineSearch": {
        1: LineSearch.ONE,
        2: LineSearch.STEPBT,
        3: LineSearch.HALF,
        4: LineSearch.BRENT,
        5: LineSearch.BHHHSTEP,
    },
    "GradMethod": {0: Differencing.CENTRAL, 1: Differencing.FORWARD, 2: Differencing.BACKWARD},
    "CovPar": {method.value: method for method in Method},
}
