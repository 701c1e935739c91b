"""CMLCount's procedures. Each model returns its estimates, their covariance and the total log-likelihood."""

from __future__ import annotations

from gausscompat.estimation.libraries.cml_table import CML
from gausscompat.estimation.libraries.cmlcount import report
from gausscompat.estimation.libraries.cmlcount.fit import fit
from gausscompat.estimation.libraries.cmlcount.globals import CMLCOUNT
from gausscompat.functions.environment.globals import gausset
from gausscompat.runtime.frames.forms import Framed
from gausscompat.runtime.registry import builtin
from gausscompat.runtime.values import Value
from gausscompat.runtime.workspace import Workspace


@builtin("CMLCountSet")
def cmlcountset(ws: Workspace) -> None:
    """Reset CMLCount's globals, CML's and the shared ones to their defaults."""
    CMLCOUNT.reset(ws)
    CML.reset(ws)
    gausset(ws)


@builtin("CMLPoisson")
def cmlpoisson(ws: Workspace, dataset: Framed, dep: Value, ind: Value) -> tuple[Value, Value, Value]:
    """Poisson regression."""
    return fit(ws, "poisson", dataset, [dep], [ind])


@builtin("CMLNegbin")
def cmlnegbin(ws: Workspace, dataset: Framed, dep: Value, ind1: Value, ind2: Value) -> tuple[Value, Value, Value]:
    """Negative binomial regression, with a variance function in `ind2`."""
    return fit(ws, "negbin", dataset, [dep], [ind1, ind2])


@builtin("CMLHurdlep")
def cmlhurdlep(ws: Workspace, dataset: Framed, dep: Value, ind1: Value, ind2: Value) -> tuple[Value, Value, Value]:
    """Poisson regression with a hurdle, explained by `ind1`, before the first event."""
    return fit(ws, "hurdlep", dataset, [dep], [ind1, ind2])


@builtin("CMLSupreme")
def cmlsupreme(
    ws: Workspace, dataset: Framed, dep1: Value, dep2: Value, ind1: Value, ind2: Value
) -> tuple[Value, Value, Value]:
    """Two Poisson regressions with a constant covariance."""
    return fit(ws, "supreme", dataset, [dep1, dep2], [ind1, ind2])


@builtin("CMLSupreme2")
def cmlsupreme2(
    ws: Workspace, dataset: Framed, dep1: Value, dep2: Value, ind1: Value, ind2: Value, ind3: Value
) -> tuple[Value, Value, Value]:
    """Poisson regressions for the separate and shared parts of two counts."""
    return fit(ws, "supreme2", dataset, [dep1, dep2], [ind1, ind2, ind3])


@builtin("CMLExpon")
def cmlexpon(ws: Workspace, dataset: Framed, dep: Value, ind: Value) -> tuple[Value, Value, Value]:
    """Exponential regression of durations."""
    return fit(ws, "expon", dataset, [dep], [ind])


@builtin("CMLExpgam")
def cmlexpgam(ws: Workspace, dataset: Framed, dep: Value, ind: Value) -> tuple[Value, Value, Value]:
    """Gamma regression of durations."""
    return fit(ws, "expgam", dataset, [dep], [ind])


@builtin("CMLPareto")
def cmlpareto(ws: Workspace, dataset: Framed, dep: Value, ind: Value) -> tuple[Value, Value, Value]:
    """Pareto regression of durations."""
    return fit(ws, "pareto", dataset, [dep], [ind])


@builtin("CMLCountPrt")
def cmlcountprt(ws: Workspace, b: Value, covariance: Value, total: Value) -> tuple[Value, Value, Value]:
    """Print what a count procedure returned, and return it."""
    report.print_errors(ws, b, covariance, total)
    return b, covariance, total


@builtin("CMLCountCLPrt")
def cmlcountclprt(ws: Workspace, b: Value, limits: Value, total: Value) -> tuple[Value, Value, Value]:
    """Print estimates with confidence limits, and return them."""
    report.print_limits(ws, b, limits, total)
    return b, limits, total
