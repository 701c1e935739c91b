"""The bootstrap and the Bayesian simulation, for every estimation library."""

from __future__ import annotations

import hashlib
import itertools
import math
import secrets
import time
from collections import Counter
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path

import numpy as np

from gausscompat.engine.inference.bootstrap import STATES, Resample, resamples
from gausscompat.engine.inference.posterior import posterior
from gausscompat.engine.inference.profiles import Fitted
from gausscompat.engine.likelihood.covariance import Method, covariance
from gausscompat.engine.likelihood.fit import Fit
from gausscompat.engine.solver.problem import Code, Failure
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation import report as reports
from gausscompat.estimation.explanations import complain, is_silent
from gausscompat.estimation.libraries.controls import Controls
from gausscompat.estimation.run import Outcome, Returns
from gausscompat.estimation.workers import WorkspaceWorkers
from gausscompat.formats.datasets import Dataset, create_dataset
from gausscompat.runtime.paths import with_extension
from gausscompat.runtime.values import MISSING, Array, Value, as_real, as_string, is_number, is_unset, pack, size_text

# How the fit to the whole sample may end and still be a place to start from.
_USABLE = (Code.CONVERGED, Code.SINGULAR_HESSIAN, Code.MAX_ITERATIONS, Code.LINE_SEARCH_FAILED)


class _Chosen:
    name: Value = None  # the very object left in BootFname, to tell it from one the program assigns


def bootstrap(controls: Controls, outcome: Outcome, bayes: bool = False, names: list[str] | None = None) -> Returns:
    """The means of the resamples' estimates, likelihoods and gradients, the estimates' covariance, and a code.

    `outcome` is the fit to the whole sample. `names` are the columns of the data set; by default, `ParNames`.
    """
    ws = controls.ws
    (x, f, g, _, code) = outcome.returns
    count = _count(controls)
    seed = _seed(controls)
    exponent = _exponent(controls) if bayes else None
    prior = _prior(controls) if bayes else None
    if outcome.problem is None or outcome.fit is None or code not in _USABLE:
        _tell(controls, "no resample is drawn, and no data set is written, as the whole sample could not be fitted")
        return x, f, g, MISSING, code
    problem = outcome.problem
    workers = WorkspaceWorkers(ws)
    began = time.monotonic()
    fitted = Fitted(problem.model, outcome.fit.solution.x, problem.constraints, problem.settings)
    try:
        pending = resamples(fitted, count, seed, exponent, workers)
        _caution(controls, outcome.fit)
        names = names or reports.parameter_names(controls["ParNames"], len(fitted.x))
        dataset = create_dataset(_destination(controls, "BAYES" if bayes else "BOOT"), names)
        kept, failures = _collect(controls, pending, count, dataset)
        code = _verdict(controls, count, len(kept), failures)
        if not kept:
            return x, f, g, MISSING, code.value
        draws = np.array([resample.x for resample in kept])
        if bayes:
            draws, effective = posterior(fitted, draws, prior, seed, workers)
            create_dataset(dataset.path, names, draws)
            if effective < len(draws):
                _tell(controls, f"the {len(draws)} draws from the posterior are worth only {effective:.0f}")
    except Failure as failure:
        complain(ws, controls.product, failure.code, failure.reason)
        return x, f, g, MISSING, failure.code.value
    minutes = outcome.fit.solution.minutes + (time.monotonic() - began) / 60
    controls["IterData"] = [outcome.fit.solution.iterations, minutes, pack("BAYES" if bayes else "BOOT")]
    shifted = draws - draws[0]  # so that a fixed parameter keeps its value, and has no variance, exactly
    return (
        draws[0] + shifted.mean(axis=0),
        np.mean([resample.value for resample in kept]),
        np.mean([resample.gradient for resample in kept], axis=0),
        np.cov(shifted.T) if len(draws) > 1 else MISSING,
        code.value,
    )


def _caution(controls: Controls, fit: Fit) -> None:
    """Say what would make the spread of the resamples misleading."""
    weights = fit.likelihood.model.weights
    count = fit.likelihood.observations
    if weights is not None and not math.isclose(weights.sum(), count, rel_tol=0.01):
        _tell(controls, f"the weights are frequencies, so a resample has {weights.sum():g} observations, not {count:g}")
    with np.errstate(all="ignore"):
        is_singular = covariance(fit.likelihood, fit.solution, fit.constraints.free, Method.HESSIAN).matrix is None
    if is_singular:
        _tell(controls, "the Hessian is singular; resamples understate the spread of any parameter not identified")


def _collect(
    controls: Controls, pending: Generator[Resample], count: int, dataset: Dataset
) -> tuple[list[Resample], Counter[Code]]:
    """Write each resample that converges as it comes, until time is up."""
    from tqdm import tqdm

    ws = controls.ws
    failures = Counter[Code]()
    kept: list[Resample] = []
    deadline = time.monotonic() + 60 * (controls.number("MaxTime") or math.inf)
    shown = not ws.options.quiet and not is_silent(ws) and ws.console.stderr.isatty()
    ws.console.stdout.flush()
    bar = tqdm(desc="resamples", total=count, unit="fit", file=ws.console.stderr, disable=not shown, leave=False)
    with closing(pending), bar:
        for resample in pending:
            if resample.code is Code.CONVERGED:
                dataset.write(len(kept), resample.x[None])
                kept.append(resample)
            else:
                failures[resample.code] += 1
                bar.set_postfix(failed=failures.total(), refresh=False)
            controls["State"] = resample.state
            bar.update()
            if time.monotonic() > deadline:
                break
    return kept, failures


def _verdict(controls: Controls, count: int, kept: int, failures: Counter[Code]) -> Code:
    """The commonest failure's code, if most resamples failed."""
    drawn = kept + failures.total()
    if failures:
        causes = ", ".join(
            f"{n} with code {code.value} ({reports.MESSAGES[code]})" for code, n in failures.most_common()
        )
        _tell(controls, f"{failures.total()} of {drawn} resamples failed, and are left out: {causes}")
    if drawn < count:
        _tell(controls, f"{controls.full_name('MaxTime')} ran out after {drawn} of {count} resamples")
    if failures.total() > kept:
        return failures.most_common(1)[0][0]
    return Code.MAX_TIME if drawn < count else Code.CONVERGED


def _tell(controls: Controls, text: str) -> None:
    """Unlike a note, this is said again when another run ends in the same way."""
    if not controls.ws.options.quiet and not is_silent(controls.ws):
        controls.ws.console.complain(f"note: {text}")


def _count(controls: Controls) -> int:
    count = controls.number("NumSample")
    if not 1 <= count <= STATES or not count.is_integer():
        raise controls.invalid("NumSample", "a whole number, at least 1")
    return int(count)


def _exponent(controls: Controls) -> float:
    if not 0 < controls.number("BayesAlpha") <= 100:
        raise controls.invalid("BayesAlpha", "positive, and at most 100")
    return controls.number("BayesAlpha")


def _seed(controls: Controls) -> int:
    """-1 asks for a fresh one. A state that GAUSS's own generators saved serves as a seed too."""
    state = controls["State"]
    if type(state) is float and state == -1:
        return secrets.randbelow(STATES)
    if type(state) is float and state.is_integer() and 0 <= state < STATES:
        return int(state)
    if not is_number(state) or not np.size(state) or not np.isfinite(as_real(state)).all():
        raise controls.invalid("State", "a seed, or the state that an earlier run left")
    return int.from_bytes(hashlib.sha256(as_real(state).astype("<f8").tobytes()).digest()[:4])


def _prior(controls: Controls) -> Callable[[Array], float] | None:
    callback = controls.callback("PriorProc")
    name = controls.full_name("PriorProc")

    def density(x: Array) -> float:
        assert callback
        value = callback(x)
        if value.size != 1 or value.item() < 0:
            found = f"{value.item():g}" if value.size == 1 else f"a {size_text(value)} matrix"
            raise GaussError(
                Fault.ARGUMENT, f"it must return a density, not its logarithm; it gave {found}", None, name
            )
        return value.item()

    return density if callback else None


def _destination(controls: Controls, stem: str) -> Path:
    """That of BootFname, or else the first of BOOT0000, BOOT0001 ... that is free."""
    files = controls.ws.files
    chosen = controls.ws.state(_Chosen)
    given = controls["BootFname"]
    if np.size(given) > 1:
        raise controls.invalid("BootFname", "a string")
    if not is_unset(given) and given is not chosen.name:
        return files.destination(with_extension(as_string(given), ".dat"))
    names = (f"{stem}{n:04d}" for n in itertools.count())
    controls["BootFname"] = chosen.name = next(name for name in names if not files.destination(f"{name}.dat").exists())
    return files.destination(f"{chosen.name}.dat")
