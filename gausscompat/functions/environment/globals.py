"""The globals that come with GAUSS: those that all libraries share, and those of single built-ins."""

from __future__ import annotations

import numpy as np

from gausscompat.functions.files.textfiles import STDERR, STDOUT
from gausscompat.runtime.registry import Global, Library, builtin, library
from gausscompat.runtime.values import pack
from gausscompat.runtime.workspace import Workspace

PLENTY_OF_BYTES = 2.0**30

_SHARED = [
    Global("__altnam", 0, "Names for the variables, in place of a data set's own; 0 for none."),
    Global("__con", 1, "Whether a regression has a constant."),
    Global("__ff", 0, "Whether reports start with a form feed. Output is a stream, so none is written."),
    Global("__fmtcv", np.array([[pack("*.*s "), 8, 8]]), "printfmt's format for text: conversion, width, precision."),
    Global("__fmtnv", np.array([[pack("*.*lg "), 16, 8]]), "printfmt's format for numbers, as __fmtcv."),
    Global("__header", "tldvf", "The parts of a report's heading: title, lines, date, version, file name."),
    Global("__macheps", np.finfo(float).eps, "The distance from 1 to the next double."),
    Global("__miss", 0, "Missing data: 0 none are expected, 1 drop their rows, 2 drop them pairwise."),
    Global("__output", 2, "How much procedures print as they work; 0 for nothing."),
    Global("__row", 0, "Rows passed to a procedure at a time; 0 for all."),
    Global("__rowfac", 1, "The share of the rows that fit in memory to read at a time."),
    Global("__sort", 0, "Whether to sort by the variables' names; only a program's own procedures read it."),
    Global("__title", "", "A title for reports."),
    Global("__tol", 1e-5, "A general convergence tolerance."),
    Global("__vpad", 1, "Whether made-up variable names are padded with zeros: V01 rather than V1."),
    Global("__vtype", -1, "Which variables are numeric; only a program's own procedures read it."),
    Global("__weight", 0, "Weights of the observations, or the name or number of their column; 0 for none."),
    Global("_fcmptol", 1e-15, "The tolerance of feq, dotfeq and their kin."),
    Global("__STDOUT", STDOUT, "The handle of standard output, for fputs."),
    Global("__STDERR", STDERR, "The handle of standard error, for fputs."),
    Global("__INFp", np.inf, "Plus infinity."),
    Global("__INFn", -np.inf, "Minus infinity."),
]
# GAUSS's reference lists what `gausset` resets, and none of these is there. So they outlast `CMLSet` and its kin.
_OF_BUILT_INS = [
    Global("__maxbytes", PLENTY_OF_BYTES, "What maxbytes returns: the memory by which programs size their reads."),
    Global("__maxvec", PLENTY_OF_BYTES / 8, "What maxvec returns: the most elements that programs read at a time."),
    Global("__prec", 3, "The decimal places that datalist prints."),
    Global("__range", 0, "The first and last rows that datalist prints; 0 for all."),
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
OF_SPARSE_SOLVE = [
    Global("_sparse_Damp", 0, "The damping, or ridge, coefficient of sparseSolve."),
    Global("_sparse_Atol", 0, "The relative error in sparseSolve's matrix; 0 for machine precision."),
    Global("_sparse_Btol", 0, "The relative error in sparseSolve's right-hand side; 0 for machine precision."),
    Global("_sparse_CondLimit", 0, "The condition number at which sparseSolve stops; 0 for no limit."),
    Global("_sparse_NumIters", 0, "The most iterations of sparseSolve; 0 for ten times the columns, or 100."),
    Global("_sparse_RetCode", 0, "Why the last sparseSolve stopped, as LSQR numbers it; 7 is the iteration limit."),
    Global("_sparse_Anorm", 0, "The last sparseSolve's estimate of the matrix's norm."),
    Global("_sparse_Acond", 0, "The last sparseSolve's estimate of the matrix's condition number."),
    Global("_sparse_Rnorm", 0, "The norm of the last sparseSolve's residual."),
    Global("_sparse_ARnorm", 0, "The norm of the residual of the last sparseSolve's normal equations."),
    Global("_sparse_XAnorm", 0, "The norm of the last sparseSolve's solution."),
]

library("gauss", _SHARED + _OF_BUILT_INS + OF_SPARSE_SOLVE)


@builtin
def gausset(ws: Workspace) -> None:
    """Reset the globals that all libraries share."""
    Library("gauss", _SHARED).reset(ws)
