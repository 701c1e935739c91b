"""The result of a fit, and the inference that can follow it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gausscompat.api.files import warn
from gausscompat.engine.inference import confidence, hypotheses
from gausscompat.engine.inference.bootstrap import resamples
from gausscompat.engine.inference.hypotheses import ChiSquaredTest
from gausscompat.engine.inference.profiles import Fitted
from gausscompat.engine.likelihood.audit.findings import Fact
from gausscompat.engine.likelihood.record import Fit
from gausscompat.engine.parallel import Workers
from gausscompat.engine.solver.finite_differences import Differences
from gausscompat.engine.solver.hessians import tangents
from gausscompat.engine.solver.problem import Array, Code, Failure, Settings
from gausscompat.estimation.report import MESSAGES

Restrictions: TypeAlias = (
    str | Sequence[str] | Mapping[str, float] | tuple[ArrayLike, ArrayLike] | Callable[[Array], ArrayLike]
)

_SAME_MAXIMUM = 1e-4  # by which a restricted log-likelihood may exceed the unrestricted one, through the tolerance


class Estimates:
    """What `maximize` and `fit_counts` return.

    `params` and `std_errors` are Series, and `covariance` a DataFrame, by the parameters' names; the last
    two are NaN if there is no covariance. `log_likelihood` is the total. `code` is CML's return code, and
    `message` its meaning. `notes` has a sentence for each thing that the audit found.
    `multipliers` has an array for `bounds` (a row for each parameter: lower, upper) and for each other
    argument that gives constraints; as in CML, they are those of the mean log-likelihood.
    """

    def __init__(self, fit: Fit, settings: Settings, names: Sequence[str]) -> None:
        solution = fit.solution
        found = solution.multipliers
        size = len(names)
        matrix = np.full((size, size), np.nan) if fit.covariance.matrix is None else fit.covariance.matrix
        self.params: pd.Series[float] = pd.Series(solution.x.copy(), names, name="estimate")
        self.covariance: pd.DataFrame = pd.DataFrame(matrix, names, names)
        self.std_errors: pd.Series[float] = pd.Series(np.sqrt(matrix.diagonal()), names, name="std_error")
        self.observations: float = float(fit.likelihood.observations)
        self.log_likelihood: float = fit.mean_log_likelihood * self.observations
        self.iterations: int = solution.iterations
        self.code: int = int(solution.code)
        self.message: str = MESSAGES[solution.code]
        if solution.reason:
            self.message += f": {solution.reason}"
        self.notes: list[str] = [finding.sentence(names) for finding in fit.findings]
        self.multipliers: dict[str, Array] = {
            "bounds": found.bounds,
            "linear_eq": found.linear_equal,
            "linear_ge": found.linear_above,
            "eq": found.nonlinear_equal,
            "ge": found.nonlinear_above,
        }
        self._fitted = Fitted(fit.likelihood.model, solution.x, fit.constraints, settings)
        self._released = fit.covariance.released.matrix if fit.covariance.released else None
        self._is_at_inequality = bool(solution.at_bound.any() or not solution.binding.equal.all())
        self._is_robust = fit.covariance.is_sandwich or fit.has(Fact.MISSPECIFIED)
        equalities = solution.binding.jacobian[solution.binding.equal]
        free = fit.constraints.free
        self._dimension = tangents((equalities * fit.likelihood.scales)[:, free]).shape[1] if free.any() else 0

    @property
    def converged(self) -> bool:
        return self.code == Code.CONVERGED

    @property
    def aic(self) -> float:
        """Akaike's criterion. Fixed parameters do not count, and each equality takes one away."""
        return 2 * self._dimension - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion; NaN for a log-likelihood that is a total, whose observations are not known."""
        if self.observations <= 1:
            return math.nan
        return self._dimension * math.log(self.observations) - 2 * self.log_likelihood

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
        with np.errstate(all="ignore"):
            if method == "likelihood":
                if self._is_robust:
                    warn("limits from the likelihood ratio assume that the model is right; the Wald limits need not")
                found = confidence.likelihood_limits(fitted, alpha, workers=Workers(jobs))
            elif method == "wald":
                found = confidence.wald_limits(fitted.x, self._wald_matrix, fitted.constraints, self._degrees, alpha)
            else:
                found = confidence.t_limits(fitted.x, covariance, self._degrees, alpha)
        return pd.DataFrame(found, self.params.index, ["lower", "upper"])

    def wald_test(self, restrictions: Restrictions) -> ChiSquaredTest:
        """The Wald test, by the fit's own covariance: a `statistic`, its `df` and its chi-squared `p`.

        `restrictions` are the names of parameters that are 0, a dict of their values, (A, c) for `A @ b == c`,
        or a function of `b` whose values are 0.
        """
        if self.covariance.isna().any(axis=None):
            raise ValueError("there is no covariance, so only lr_test can test restrictions")
        result = hypotheses.wald(*self._linearized(restrictions), self._wald_matrix)
        if self._is_at_inequality:
            warn("an inequality or a bound binds at the estimates, so the statistic may not be chi-squared")
        return result

    def lr_test(self, restricted: Estimates) -> ChiSquaredTest:
        """The likelihood-ratio test against a fit to the same data that is nested in this one."""
        if not isinstance(restricted, Estimates):
            raise TypeError(f"lr_test takes the Estimates of the restricted model, not a {type(restricted).__name__}")
        if not math.isclose(restricted.observations, self.observations):
            raise ValueError(f"the fits have {self.observations:g} and {restricted.observations:g} observations")
        df = self._dimension - restricted._dimension
        if df < 1:
            counts = f"it has {restricted._dimension} free parameters, and this one {self._dimension}"
            raise ValueError(f"the argument must be the restricted fit, but {counts}")
        gain = self.log_likelihood - restricted.log_likelihood
        if gain < -_SAME_MAXIMUM:
            raise ValueError("the restricted fit is the better: it is not nested, or this one is not the maximum")
        if not (self.converged and restricted.converged):
            warn("a fit that did not converge is in the likelihood ratio")
        if self._is_robust:
            warn("the likelihood ratio is chi-squared only if the model is right; wald_test can use the sandwich")
        if self._is_at_inequality or restricted._is_at_inequality:
            warn("an inequality or a bound binds at the estimates, so the statistic may not be chi-squared")
        return ChiSquaredTest.of(2 * max(gain, 0.0), df)

    def bootstrap(self, count: int = 200, seed: int = 0, jobs: int | None = 1) -> pd.DataFrame:
        """The estimates from resamples with Poisson weights, a row for each. `jobs` does not change them.

        A cluster is resampled as a whole. Resamples that do not converge are left out, with a warning.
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
        facts = [f"Log-likelihood {self.log_likelihood:.4f}"]
        if self.observations > 1:
            facts.append(f"{self.observations:g} observations")
        facts += [f"{self.iterations} iterations", self.message]
        table = self.summary().to_string(float_format="{:.4f}".format, na_rep=".")
        return "\n".join([", ".join(facts), table, *(f"Note: {note}" for note in self.notes)])

    @property
    def _wald_matrix(self) -> Array:
        """The covariance has no variance across an inequality that binds. A Wald statistic needs it back."""
        return self.covariance.to_numpy() if self._released is None else self._released

    @property
    def _degrees(self) -> float:
        model = self._fitted.model
        if model.clusters is not None:
            return int(np.count_nonzero(np.bincount(model.clusters, model.weights))) - 1
        return self.observations - len(self.params) if self.observations > 1 else math.inf

    def _linearized(self, restrictions: Restrictions) -> tuple[Array, Array]:
        """The values that should be 0, and their Jacobian."""
        x = self._fitted.x
        if callable(restrictions):
            return self._differenced(restrictions)
        matrix, constant = self._linear(restrictions)
        if not len(matrix):
            raise ValueError("there is no restriction to test")
        return matrix @ x - constant, matrix

    def _linear(self, restrictions: object) -> tuple[Array, Array]:
        names = list(self.params.index)
        if isinstance(restrictions, str):
            restrictions = [restrictions]
        if isinstance(restrictions, Sequence | pd.Index) and all(isinstance(name, str) for name in restrictions):
            restrictions = dict.fromkeys(restrictions, 0.0)
        if isinstance(restrictions, Mapping | pd.Series):
            values = dict(restrictions)
            if unknown := [name for name in values if name not in names]:
                raise ValueError(f"there is no parameter {unknown[0]!r}; they are {', '.join(names)}")
            return np.eye(len(names))[[names.index(name) for name in values]], np.array(list(values.values()), float)
        if isinstance(restrictions, tuple) and len(restrictions) == 2:
            matrix = np.array(restrictions[0], dtype=float, ndmin=2)
            constant = np.array(restrictions[1], dtype=float).ravel()
            is_finite = np.isfinite(matrix).all() and np.isfinite(constant).all()
            if is_finite and matrix.shape[1:] == (len(names),) and constant.size in (1, len(matrix)):
                return matrix, constant
        raise ValueError(f"restrictions must be names, a dict, a function, or (A, c) where A has {len(names)} columns")

    def _differenced(self, function: Callable[[Array], ArrayLike]) -> tuple[Array, Array]:
        def values(point: Array) -> Array:
            return np.array(function(point.copy()), dtype=float).ravel()

        x = self._fitted.x
        constraints = self._fitted.constraints
        differences = Differences(constraints.lower, constraints.upper)
        sizes = np.maximum(np.abs(x), np.sqrt(self._wald_matrix.diagonal()))
        differences.adopt(np.where(sizes > 0, sizes, 1.0))
        jacobian = differences.jacobian(values, x)
        if not jacobian.size or not np.isfinite(jacobian).all():
            raise ValueError("the restrictions must have finite values at and about the estimates")
        return values(x), jacobian
