"""MAXLIK's globals: `_max_*` in versions 4 and 5, and `_ml*` in version 3."""

from __future__ import annotations

from gausscompat.engine.solver.problem import Algorithm, Convergence
from gausscompat.estimation.libraries.cml_table import NUMBERS
from gausscompat.estimation.libraries.dialects import (
    GRADIENT_TOLERANCE,
    SHORT_DIFFERENCING,
    SHORT_NAMES,
    Dialect,
    prefixed,
)
from gausscompat.runtime.registry import library

_MEANINGS = GRADIENT_TOLERANCE | {
    "BayesAlpha": "The exponent of MAXBayes's weights.",
    "CovPar": "Covariance: 0 from the Hessian if it inverts, 1 from the Hessian, 2 from the scores, 3 sandwich.",
    "FinalHess": "Result: the Hessian of minus the mean log-likelihood, for the parameters that are not fixed.",
    "PriorProc": "Pointer to MAXBayes's prior.",
}

VERSION_5 = Dialect(
    product="MAXLIK",
    prefix="_max_",
    names=prefixed(
        "_max_",
        "Active Algorithm Alpha BayesAlpha BootFname Center CovPar CutPoint Delta Diagnostic EndPoints Extrap "
        "FinalHess GradCheckTol GradMethod GradOrder GradProc GradStep HessCov HessProc Increment Interp IterData "
        "Kernel Key Lag LineSearch MaxIters MaxTime MaxTry NumCat NumObs NumPoints NumSample Options ParNames "
        "PriorProc QMLProc RandRadius Select Smoothing State Switch Truncate UserNumGrad UserNumHess UserSearch "
        "Width XprodCov",
    )
    | {"DirTol": "_max_GradTol"},
    convergence=Convergence.RELATIVE_GRADIENT,
    numbers={
        "Algorithm": {
            1: Algorithm.STEEPEST,
            2: Algorithm.BFGS,
            3: Algorithm.DFP,
            4: Algorithm.NEWTON,
            5: Algorithm.BHHH,
            6: Algorithm.CONJUGATE,
        }
    },
    defaults={"Algorithm": 2},
    meanings=_MEANINGS,
)

VERSION_3 = Dialect(
    product="MAXLIK",
    prefix="_ml",
    names={name: f"_ml{short}" for name, short in SHORT_NAMES.items()}
    | {"CovPar": "_mlcovp", "HessCov": "_mlhsvcp", "NumObs": "_mlnobs", "XprodCov": "_mlcpvcp"},
    convergence=Convergence.RELATIVE_GRADIENT,
    numbers={
        "Algorithm": {
            1: Algorithm.STEEPEST,
            2: Algorithm.BFGS,
            3: Algorithm.SCALED_BFGS,
            4: Algorithm.SCALED_DFP,
            5: Algorithm.NEWTON,
            6: Algorithm.BHHH,
            7: Algorithm.CONJUGATE,
        },
        "LineSearch": NUMBERS["LineSearch"],
        "GradMethod": SHORT_DIFFERENCING,
    },
    defaults={"Algorithm": 2, "Options": ""},
    meanings=_MEANINGS,
)

MAXLIK = library(
    "maxlik",
    VERSION_5.globals + VERSION_3.globals,
    stems=tuple("maxbayes maxblim maxboot maxdens maxhist maxpflcl maxprof maxprt maxutil fastmax".split()),
)
