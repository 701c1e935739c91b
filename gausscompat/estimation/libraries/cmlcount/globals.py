"""CMLCount's globals: their names, defaults and meanings."""

from __future__ import annotations

from gausscompat.estimation.given import Given
from gausscompat.estimation.libraries.globals import given_global
from gausscompat.runtime.registry import Global, library
from gausscompat.runtime.values import MISSING
from gausscompat.runtime.workspace import Workspace

CMLCOUNT = library(
    "cmlcount",
    [
        Global("_cmlc_Censor", 0, "The name or number of a column that is 0 for a censored duration, and else 1."),
        Global("_cmlc_Dispersion", MISSING, "The start of gamma or xi; missing takes it from the data."),
        Global("_cmlc_Fix", 0, "The name or number of a column whose log enters the mean with coefficient 1."),
        Global("_cmlc_Inference", "CML", '"CML" for maximum likelihood, or "BOOT" for the bootstrap.'),
        Global("_cmlc_Precision", 4, "Decimal places in reports."),
        Global("_cmlc_Start", 0, "Start values: 0 least squares, 1 _cmlc_StartValue, 2 zeros, 3 random."),
        Global("_cmlc_StartValue", 0, "The start values, under _cmlc_Start = 1."),
        Global("_cmlc_version", [2, 0, 0], "The version of CMLCount that is imitated."),
        Global("_cmlc_ZeroTruncate", 1, "0 fits a Poisson or negative binomial model that is truncated at zero."),
    ],
    stems=tuple("ccount cmlexpgm cmlexpon cmlhurdl cmlnegb cmlparet cmlpoiss cmlsupr cmlsupr2".split()),
)


def own_global(ws: Workspace, name: str) -> Given:
    """One of CMLCount's, by its name less the prefix."""
    return given_global(ws, f"_cmlc_{name}")
