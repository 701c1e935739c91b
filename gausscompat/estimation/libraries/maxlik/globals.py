"""MAXLIK's globals: `_max_*` in versions 4 and 5, and `_ml*` in version 3."""

from __future__ import annotations

from gausscompat.engine.solver.problem import Algorithm
from gausscompat.estimation.libraries.cml.setup import LINE_SEARCHES
from gausscompat.estimation.libraries.dialects import (
    GRADIENT_TOLERANCE,
    SHORT_DIFFERENCING,
    SHORT_NAMES,
    Dialect,
    prefixed,
)
from gausscompat.runtime.registry import library

VERSION_5 = Dialect(
    "MAXLIK",
    prefixed(
        "_max_",
        "Active Algorithm Alpha BayesAlpha BootFname Center CovPar CutPoint Delta Diagnostic EndPoints Extrap "
        "FinalHess GradCheckTol GradMethod GradOrder GradProc GradStep HessCov HessProc Increment Interp IterData "
        "Kernel Key Lag LineSearch MaxIters MaxTime MaxTry NumCat NumObs NumPoints NumSample Options ParNames "
        "PriorProc QMLProc RandRadius Select Smoothing State Switch Truncate UserNumGrad UserNumHess UserSearch "
        "Width XprodCov",
    )
    | {"DirTol": "_max_GradTol"},
    {
        "Algorithm": {
            1: Algorithm.STEEPEST,
            2: Algorithm.BFGS,
            3: Algorithm.DFP,
            4: Algorithm.NEWTON,
            5: Algorithm.BHHH,
            6: Algorithm.CONJUGATE,
        }
    },
    {"Algorithm": 2},
    GRADIENT_TOLERANCE
    | {"BayesAlpha": "The exponent of MAXBayes's weights.", "PriorProc": "Pointer to MAXBayes's prior."},
)

VERSION_3 = Dialect(
    "MAXLIK",
    {name: f"_ml{short}" for name, short in SHORT_NAMES.items()}
    | {"CovPar": "_mlcovp", "HessCov": "_mlhsvcp", "NumObs": "_mlnobs", "XprodCov": "_mlcpvcp"},
    {
        "Algorithm": {
            1: Algorithm.STEEPEST,
            2: Algorithm.BFGS,
            3: Algorithm.SCALED_BFGS,
            4: Algorithm.SCALED_DFP,
            5: Algorithm.NEWTON,
            6: Algorithm.BHHH,
            7: Algorithm.CONJUGATE,
        },
        "LineSearch": LINE_SEARCHES,
        "GradMethod": SHORT_DIFFERENCING,
    },
    {"Algorithm": 2, "Options": ""},
    GRADIENT_TOLERANCE,
)

MAXLIK = library(
    "maxlik",
    VERSION_5.globals + VERSION_3.globals,
    stems=tuple("maxbayes maxblim maxboot maxdens maxhist maxpflcl maxprof maxprt maxutil fastmax".split()),
)
