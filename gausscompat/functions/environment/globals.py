"""The globals that come with GAUSS: those that all libraries share, and those of single built-ins."""

from __future__ import annotations

import numpy as np

from gausscompat.functions.files.textfiles import STDERR, STDOUT
from gausscompat.runtime.registry import Global, Library, builtin, library
from gausscompat.runtime.workspace import Workspace

_SHARED = [
    Global("__altnam", 0, "Names for the variables, in place of a data set's own; 0 for none."),
    Global("__con", 1, "Whether a regression has a constant."),
    Global("__macheps", np.finfo(float).eps, "The distance from 1 to the next double."),
    Global("__miss", 0, "Missing data: 0 none are expected, 1 drop their rows, 2 drop them pairwise."),
    Global("__output", 2, "How much procedures print as they work; 0 for nothing."),
    Global("__row", 0, "Rows passed to a procedure at a time; 0 for all."),
    Global("__rowfac", 1, "The share of the rows that fit in memory to read at a time."),
    Global("__title", "", "A title for reports."),
    Global("__tol", 1e-5, "A general convergence tolerance."),
    Global("__vpad", 1, "Whether made-up variable names are padded with zeros: V01 rather than V1."),
    Global("__weight", 0, "Weights of the observations, or the name or number of their column; 0 for none."),
    Global("_fcmptol", 1e-15, "The tolerance of feq, dotfeq and their kin."),
    Global("__STDOUT", STDOUT, "The handle of standard output, for fputs."),
    Global("__STDERR", STDERR, "The handle of standard error, for fputs."),
    Global("__INFp", np.inf, "Plus infinity."),
    Global("__INFn", -np.inf, "Minus infinity."),
]
# GAUSS's reference lists what `gausset` resets, and none of these is there. So they outlast `CMLSet` and its kin.
_OF_BUILT_INS = [
    Global("__olsalg", "cholup", "The method asked of ols. Every method is served by a QR factorisation."),
    Global("_eigerr", 0, "Not 0 if the last eigrs, eigrg or their kin failed."),
    Global("_intord", 12, "The points in each dimension of intquad1 and its kin."),
    Global("_loess_Degree", 1, "The degree of loess's local fits: 2 quadratic, otherwise linear."),
    Global("_loess_NumEval", 50, "The number of evenly spaced points at which loess gives its curve."),
    Global("_loess_Span", 0.67777, "The share of the data in each of loess's local fits."),
    Global("_loess_WgtType", 1, "Whether loess down-weights outliers: 1 if so."),
    Global("_olsqtol", 1e-14, "The relative pivot below which olsqr drops a column."),
    Global("_olsres", 0, "Whether ols computes residuals and the Durbin-Watson statistic."),
    Global("_olsrnam", "_olsres", "The data set that takes ols's residuals."),
    Global("_orthtol", 1e-14, "The relative pivot below which orth drops a column.", aliases=("_orthol",)),
    Global("_poldeg", 6, "The degree of polyint's polynomial."),
    Global("_polerr", 0, "The estimated error of the last polyint."),
    Global("_svderr", 0, "Not 0 if the last singular value decomposition failed."),
    Global("_svdtol", 1e-13, "The singular value below which rank and pinv see zero."),
]

library("gauss", _SHARED + _OF_BUILT_INS)


@builtin
def gausset(ws: Workspace) -> None:
    """Reset the globals that all libraries share."""
    Library("gauss", _SHARED).reset(ws)
