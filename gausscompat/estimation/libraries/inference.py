"""The limits, resampling and pictures that CML and MAXLIK offer alike, each under its own names and globals."""

from __future__ import annotations

from functools import partial

from gausscompat.estimation import confidence as limits
from gausscompat.estimation import pictures, resampling
from gausscompat.estimation.libraries.cml.procedures import Cml
from gausscompat.estimation.libraries.estimator import Estimator
from gausscompat.estimation.libraries.maxlik.procedures import Maxlik
from gausscompat.runtime.registry import Function, Real, variant
from gausscompat.runtime.values import Array, Value
from gausscompat.runtime.workspace import Workspace


@variant("CMLTlimits", library=Cml)
@variant("MAXTlimits", library=Maxlik)
def t_limits(ws: Workspace, estimates: Value, covariance: Value, *, library: type[Estimator]) -> Array:
    """Confidence limits from the standard errors and Student's t."""
    return limits.t_limits(library(ws).controls, estimates, covariance)


@variant("CMLPflClimits", "fastCMLPflClimits", "CMLPfClimits", "fastCMLPfClimits", library=Cml)
@variant("MAXPflClimits", "FASTPflClimits", library=Maxlik)
def likelihood_limits(
    ws: Workspace,
    estimates: Real,
    f: Value,
    dataset: Value,
    variables: Value,
    likelihood: Function,
    *,
    library: type[Estimator],
) -> Array:
    """Confidence limits by inverting the likelihood ratio, under any constraints."""
    estimator = library(ws)
    read = partial(estimator.problem, dataset, variables, likelihood, estimates.ravel())
    return limits.likelihood_limits(estimator.controls, estimates, f, read)


@variant("CMLBlimits", library=Cml)
@variant("MAXBlimits", library=Maxlik)
def percentile_limits(ws: Workspace, dataset: Value, *, library: type[Estimator]) -> Array:
    """Confidence limits from the percentiles of resamples."""
    return limits.percentile_limits(library(ws).controls, dataset)


@variant("CMLCLPrt", library=Cml)
@variant("MAXCLPrt", library=Maxlik)
def print_limits(
    ws: Workspace, x: Value, f: Value, g: Value, found: Value, code: Value, *, library: type[Estimator]
) -> tuple[Value, Value, Value, Value, Value]:
    """Print a fit with confidence limits, and return it."""
    estimator = library(ws)
    limits.print_limits(estimator.controls, estimator.banner(), x, f, g, found, code)
    return x, f, g, found, code


@variant("CMLBoot", "fastCMLBoot", library=Cml)
@variant("MAXBoot", "FASTBoot", library=Maxlik)
def bootstrap(
    ws: Workspace, dataset: Value, variables: Value, likelihood: Function, start: Real, *, library: type[Estimator]
) -> tuple[Value, Value, Value, Value, Value]:
    """Bootstrap the estimates into a data set, and return their means and covariance as a fit does."""
    estimator = library(ws)
    whole = estimator.fit(dataset, variables, likelihood, start, watched=False, covariance=False)
    return resampling.bootstrap(estimator.controls, whole)


@variant("CMLBayes", "fastCMLBayes", library=Cml)
@variant("MAXBayes", "FASTBayes", library=Maxlik)
def bayes(
    ws: Workspace, dataset: Value, variables: Value, likelihood: Function, start: Real, *, library: type[Estimator]
) -> tuple[Value, Value, Value, Value, Value]:
    """Simulate the posterior into a data set, and return its means and covariance as a fit does."""
    estimator = library(ws)
    whole = estimator.fit(dataset, variables, likelihood, start, watched=False, covariance=False)
    return resampling.bootstrap(estimator.controls, whole, bayes=True)


@variant("CMLDensity", library=Cml)
@variant("MAXDensity", library=Maxlik)
def density(ws: Workspace, dataset: Value, variables: Value, *, library: type[Estimator]) -> tuple[Array, Array, Array]:
    """Draw kernel densities, and return their points, heights and bandwidths."""
    return pictures.density(library(ws).controls, dataset, variables)


@variant("CMLHist", library=Cml)
@variant("MAXHist", library=Maxlik)
def histogram(ws: Workspace, dataset: Value, variables: Value, *, library: type[Estimator]) -> tuple[Array, Array]:
    """Draw histograms and surfaces, and return the counts and cutting points."""
    return pictures.histogram(library(ws).controls, dataset, variables)


@variant("CMLProfile", library=Cml, watched=True)
@variant("fastCMLProfile", library=Cml, watched=False)
@variant("MAXProfile", "FASTProfile", library=Maxlik, watched=False)
def profile(
    ws: Workspace,
    dataset: Value,
    variables: Value,
    likelihood: Function,
    start: Real,
    *,
    library: type[Estimator],
    watched: bool,
) -> tuple[Value, Value, Value, Value, Value]:
    """Fit, and draw profile t plots and traces."""
    estimator = library(ws)
    outcome = estimator.fit(dataset, variables, likelihood, start, watched)
    pictures.profile(estimator.controls, outcome)
    return outcome.returns
