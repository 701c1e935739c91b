"""The result of a fit, and the inference that can follow it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from gausscompat.api.files import warn
from gausscompat.engine.inference import confidence
from gausscompat.engine.inference.bootstrap import resamples
from gausscompat.engine.inference.profiles import Fitted
from gausscompat.engine.likelihood.record import Fit
from gausscompat.engine.parallel import Workers
from gausscompat.engine.solver.problem import Array, Code, Failure, Settings
from gausscompat.estimation.report import MESSAGES


class Estimates:
    """What `maximize` and `fit_counts` return.

    `params` and `std_errors` are Series, and `covariance` a DataFrame, by the parameters' names; the last
    two are NaN if there is no covariance. `log_likelihood` is the total. `code` is CML's return code, and
    `message` its meaning. `multipliers` has an array for `bounds` (a row for each parameter: lower, upper)
    and for each other argument that gives constraints; as in CML, they are those of the mean log-likelihood.
    """

    def __init__(self, fit: Fit, settings: Settings, names: Sequence[str]) -> None:
        solution = fit.solution
        found = fit.solution.multipliers
        size = len(names)
        matrix = np.full((size, size), np.nan) if fit.covariance.matrix is None else fit.covariance.matrix
        self.params: pd.Series[float] = pd.Series(solution.x.copy(), names, name="estimate")
        self.covariance: pd.DataFrame = pd.DataFrame(matrix, names, names)
        self.std_errors: pd.Series[float] = pd.Series(np.sqrt(matrix.diagonal()), names, name="std_error")
        self.observations: float = float(fit.likelihood.observations)
        self.log_likelihood: float = fit.mean_log_likelihood * self.observations
        self.iterations: int = solution.iterations
        self.code: int = int(solution.code)
        self.message: str = MESSAGES[solution.code] + f": {solution.reason}" * bool(solution.reason)
        self.multipliers: dict[str, Array] = {
            "bounds": found.bounds,
            "linear_eq": found.linear_equal,
            "linear_ge": found.linear_above,
            "eq": found.nonlinear_equal,
            "ge": found.nonlinear_above,
        }
        self._fitted = Fitted(fit.likelihood.model, solution.x, fit.constraints, settings)

    @property
    def converged(self) -> bool:
        return self.code == Code.CONVERGED

    def limits(
        self, method: Literal["t", "wald", "likelihood"] = "wald", alpha: float = 0.05, jobs: int | None = 1
    ) -> pd.DataFrame:
        """Confidence limits at level 1 - alpha, in the columns `lower` and `upper`; NaN where none is found.

        `t` ignores the constraints. `wald` and `likelihood` invert their statistics under them, the
        second by fitting again, on `jobs` processes.
        """
        if not 0 < alpha < 1:
            raise ValueError(f"alpha must be between 0 and 1, not {alpha}")
        if method not in ("t", "wald", "likelihood"):
            raise ValueError(f"method must be 't', 'wald' or 'likelihood', not {method!r}")
        fitted = self._fitted
        covariance = self.covariance.to_numpy()
        if method != "likelihood" and np.isnan(covariance).any():
            raise ValueError("there is no covariance, so only method='likelihood' can give limits")
        degrees = self.observations - len(fitted.x) if self.observations > 1 else math.inf
        with np.errstate(all="ignore"):
            if method == "likelihood":
                found = confidence.likelihood_limits(fitted, alpha, workers=Workers(jobs))
            elif method == "wald":
                found = confidence.wald_limits(fitted.x, covariance, fitted.constraints, degrees, alpha)
            else:
                found = confidence.t_limits(fitted.x, covariance, degrees, alpha)
        return pd.DataFrame(found, self.params.index, ["lower", "upper"])

    def bootstrap(self, count: int = 200, seed: int = 0, jobs: int | None = 1) -> pd.DataFrame:
        """The estimates from resamples with Poisson weights, a row for each. `jobs` does not change them.

        Resamples that do not converge are left out, with a warning.
        """
        if count < 1:
            raise ValueError(f"count must be at least 1, not {count}")
        try:
            with np.errstate(all="ignore"):
                made = list(resamples(self._fitted, count, seed, workers=Workers(jobs)))
        except Failure as failure:
            raise ValueError(failure.reason) from None
        kept = [resample.x for resample in made if resample.code is Code.CONVERGED]
        if len(kept) < count:
            warn(f"{count - len(kept)} of {count} resamples did not converge, and are left out")
        return pd.DataFrame(kept, columns=self.params.index)

    def summary(self) -> pd.DataFrame:
        """A row for each parameter: `estimate`, `std_error`, their ratio `z`, and its two-sided normal `p`.

        A parameter that is fixed or at a bound has no ratio.
        """
        z = self.params / self.std_errors.where(self.std_errors > 0)
        p = (z.abs() / math.sqrt(2)).map(math.erfc)
        return pd.DataFrame({"estimate": self.params, "std_error": self.std_errors, "z": z, "p": p})

    def __repr__(self) -> str:
        facts = [f"Log-likelihood {self.log_likelihood:.4f}", f"{self.iterations} iterations", self.message]
        facts[1:1] = [f"{self.observations:g} observations"] * (self.observations > 1)
        return f"{', '.join(facts)}\n{self.summary().to_string(float_format='{:.4f}'.format, na_rep='.')}"
