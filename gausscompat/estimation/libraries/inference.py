"""The limits, resampling and pictures that CML and MAXLIK offer alike, each under its own names and globals."""

from __future__ import annotations

from gausscompat.estimation import confidence, pictures, report
from gausscompat.estimation.libraries.cml import Cml
from gausscompat.estimation.libraries.estimator import Estimator
from gausscompat.estimation.libraries.maxlik import Maxlik
from gausscompat.runtime.frames.forms import Framed
from gausscompat.runtime.registry import Function, Real, variant
from gausscompat.runtime.values import Array, Value
from gausscompat.runtime.workspace import Workspace


@variant("CMLTlimits", library=Cml)
@variant("MAXTlimits", library=Maxlik)
def t_limits(ws: Workspace, estimates: Value, covariance: Value, *, library: type[Estimator]) -> Array:
    """Confidence limits from the standard errors and Student's t."""
    return confidence.t_limits(ws, library(ws).globals.limit_settings(), estimates, covariance)


@variant("CMLPflClimits", "fastCMLPflClimits", "CMLPfClimits", "fastCMLPfClimits", library=Cml)
@variant("MAXPflClimits", "FASTPflClimits", library=Maxlik)
def likelihood_limits(
    ws: Workspace,
    estimates: Real,
    f: Value,
    dataset: Framed,
    variables: Value,
    likelihood: Function,
    *,
    library: type[Estimator],
) -> Array:
    """Confidence limits by inverting the likelihood ratio, under any constraints."""
    call = library(ws)
    request = call.request(dataset, variables, likelihood, confidence.estimate_vector(estimates)[:, None])
    return confidence.likelihood_limits(request, call.globals.limit_settings(), f)


@variant("CMLBlimits", library=Cml)
@variant("MAXBlimits", library=Maxlik)
def percentile_limits(ws: Workspace, dataset: Framed, *, library: type[Estimator]) -> Array:
    """Confidence limits from the percentiles of resamples."""
    return confidence.percentile_limits(ws, library(ws).globals.limit_settings(), dataset)


@variant("CMLCLPrt", library=Cml)
@variant("MAXCLPrt", library=Maxlik)
def print_limits(
    ws: Workspace, x: Value, f: Value, g: Value, found: Value, code: Value, *, library: type[Estimator]
) -> tuple[Value, Value, Value, Value, Value]:
    """Print a fit with confidence limits, and return it."""
    call = library(ws)
    results = call.globals.results(confidence.estimate_vector(x)[:, None], g)
    lines = report.heading(ws, call.banner(), results.dataset) + results.summary(code, f)
    lines += confidence.limits_table(call.globals.limit_settings(), results, found)
    report.write(ws, lines + results.effort())
    return x, f, g, found, code


@variant("CMLBoot", "fastCMLBoot", library=Cml)
@variant("MAXBoot", "FASTBoot", library=Maxlik)
def bootstrap(
    ws: Workspace, dataset: Framed, variables: Value, likelihood: Function, start: Real, *, library: type[Estimator]
) -> tuple[Value, Value, Value, Value, Value]:
    """Bootstrap the estimates into a data set, and return their means and covariance as a fit does."""
    call = library(ws)
    _, found = call.resample(call.request(dataset, variables, likelihood, start), bayes=False)
    return found.returns()


@variant("CMLBayes", "fastCMLBayes", library=Cml)
@variant("MAXBayes", "FASTBayes", library=Maxlik)
def bayes(
    ws: Workspace, dataset: Framed, variables: Value, likelihood: Function, start: Real, *, library: type[Estimator]
) -> tuple[Value, Value, Value, Value, Value]:
    """Simulate the posterior into a data set, and return its means and covariance as a fit does."""
    call = library(ws)
    _, found = call.resample(call.request(dataset, variables, likelihood, start), bayes=True)
    return found.returns()


@variant("CMLDensity", library=Cml)
@variant("MAXDensity", library=Maxlik)
def density(
    ws: Workspace, dataset: Framed, variables: Value, *, library: type[Estimator]
) -> tuple[Array, Array, Array]:
    """Draw kernel densities, and return their points, heights and bandwidths."""
    return pictures.density(ws, library(ws).globals.picture_settings(), dataset, variables)


@variant("CMLHist", library=Cml)
@variant("MAXHist", library=Maxlik)
def histogram(ws: Workspace, dataset: Framed, variables: Value, *, library: type[Estimator]) -> tuple[Array, Array]:
    """Draw histograms and surfaces, and return the counts and cutting points."""
    given = library(ws).globals
    counts, cuts = pictures.histogram(ws, given.picture_settings(), dataset, variables)
    given.store("CutPoint", cuts)
    return counts, cuts


@variant("CMLProfile", library=Cml, watched=True)
@variant("fastCMLProfile", library=Cml, watched=False)
@variant("MAXProfile", "FASTProfile", library=Maxlik, watched=False)
def profile(
    ws: Workspace,
    dataset: Framed,
    variables: Value,
    likelihood: Function,
    start: Real,
    *,
    library: type[Estimator],
    watched: bool,
) -> tuple[Value, Value, Value, Value, Value]:
    """Fit, and draw profile t plots and traces."""
    call = library(ws)
    outcome = call.fit(call.request(dataset, variables, likelihood, start), watched)
    pictures.profile(outcome, call.globals.picture_settings())
    return outcome.estimates.returns()
