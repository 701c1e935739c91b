"""A count or duration model on its data: a likelihood with exact derivatives, start values and names.

regression = Regression(FAMILIES["negbin"], [y], [x, z])
fit = estimate(regression.model(), regression.start(), regression.limit(constraints), Settings())
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from gausscompat.engine.count import laws
from gausscompat.engine.count.laws import Derivatives, Outcomes, Terms
from gausscompat.engine.likelihood.model import Model
from gausscompat.engine.solver.problem import Array, Constraints, Mask

_RUNAWAY = 10  # an index that is this far off, on a log scale, has no finite estimate
_AT_LIMIT = 0.999  # of the least mean, which Supreme's covariance cannot exceed
_LEAST_DISPERSION = 0.1  # at the start
_LEAST_VARIANCE = 1e-6
_COLLINEAR = 1e-12  # a singular value of the regressors' scaled moments


@dataclass(frozen=True)
class Family:
    """`blocks` names the constant of each linear index. The first `regressions` of them take regressors."""

    title: str
    law: Callable[[Outcomes, Array], Terms]
    blocks: tuple[str, ...]
    regressions: int = 1
    outcomes: int = 1
    durations: bool = False  # which can be censored
    truncates: bool = False  # and takes an exposure
    disperses: bool = False  # its last block is a dispersion or a covariance


FAMILIES = {
    "poisson": Family("Poisson", laws.poisson, ("beta0",), truncates=True),
    "negbin": Family("Negative Binomial", laws.negbin, ("beta0", "gamma0"), 2, truncates=True, disperses=True),
    "hurdlep": Family("Hurdle Poisson", laws.hurdle, ("beta0", "gamma0"), 2),
    "supreme": Family("Seemingly Unrelated Poisson", laws.supreme, ("beta0", "gamma0", "xi"), 2, 2, disperses=True),
    "supreme2": Family("Unobserved-Count Poisson", laws.supreme2, ("beta1_0", "beta2_0", "beta3_0"), 3, 2),
    "expon": Family("Exponential", laws.exponential, ("beta0",), durations=True),
    "expgam": Family("Exponential-Gamma", laws.gamma, ("beta0", "gamma"), durations=True, disperses=True),
    "pareto": Family("Pareto", laws.pareto, ("beta0", "gamma"), durations=True, disperses=True),
}


class Unsuitable(ValueError):
    """The data do not suit the model. `row`, from 0, is the first at fault, if any one is."""

    def __init__(self, problem: str, row: int | None = None) -> None:
        super().__init__(problem if row is None else f"{problem} in row {row + 1}")
        self.problem = problem
        self.row = row


class Regression:
    """Implements `problem.Exact`. A constant is put before each matrix of `regressors`, which may be Nx0.

    The log of `exposure` is added to the first index. `completed` is 0 for a censored duration and
    otherwise 1. A `truncated` count is one that is never seen to be 0.
    """

    def __init__(
        self,
        family: Family,
        outcomes: Sequence[Array],
        regressors: Sequence[Array],
        exposure: Array | None = None,
        completed: Array | None = None,
        truncated: bool = False,
    ) -> None:
        values = np.array(outcomes, dtype=float)
        _check(family, values, regressors, exposure, completed, truncated)
        count = values.shape[1]
        self.family = family
        self.data = Outcomes(values, np.ones(count, bool) if completed is None else completed == 1, truncated)
        self.offset = np.zeros(count) if exposure is None else np.log(exposure)
        lacking = [np.zeros((count, 0))] * (len(family.blocks) - len(regressors))
        # A design has a row for each variable.
        self._designs = [np.ascontiguousarray(np.vstack([np.ones(count), x.T])) for x in (*regressors, *lacking)]
        ends = np.cumsum([len(design) for design in self._designs]).tolist()
        self.slices = [slice(begin, end) for begin, end in zip([0, *ends], ends, strict=False)]
        self.size: int = ends[-1]
        self._last: tuple[bytes, Terms, Derivatives | None] | None = None

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_last": None}

    def names(self, regressors: Sequence[Sequence[str]]) -> list[str]:
        """The parameters' names, given those of each regression's variables."""
        lists = [*regressors, *[()] * (len(self.slices) - len(regressors))]
        return [name for block, names in zip(self.family.blocks, lists, strict=True) for name in (block, *names)]

    def model(self, weights: Array | None = None) -> Model:
        return Model(self.contributions, weights=weights, exact=self)

    def limit(self, constraints: Constraints) -> Constraints:
        """These constraints and the model's own: Supreme's covariance is not negative."""
        if self.family.law is not laws.supreme:
            return constraints
        return replace(constraints, lower=np.append(constraints.lower[:-1], max(constraints.lower[-1], 0.0)))

    def log_factorials(self, weights: Array | None = None) -> float:
        """The total of ln y!, which the log-likelihood subtracts and King's programs leave out."""
        if self.family.durations:
            return 0.0
        terms = scipy.special.gammaln(self.data.values + 1).sum(0)
        return float(terms.sum() if weights is None else weights @ terms)

    # Start values

    def start(self) -> Array:
        """From regressions of ln(y + 0.5), with a dispersion from the moments."""
        law = self.family.law
        values = self.data.values
        x = np.zeros(self.size)
        for block in range(2 if law is laws.hurdle else len(values)):
            design = self._designs[block]
            target = np.log(values[block % len(values)] + 0.5) - self.offset
            units = np.linalg.norm(design, axis=1).clip(np.finfo(float).tiny)
            moments = design @ design.T / np.outer(units, units)
            x[self.slices[block]] = np.linalg.lstsq(moments, design @ target / units, rcond=_COLLINEAR)[0] / units
        if law is laws.hurdle:  # the chance of a zero says more about the first rate than the counts' sizes do
            x[self.slices[0]] = 0.0
            x[0] = np.log(-np.log(np.mean(self.data.y == 0)))
        if law is laws.supreme2:
            x[self.slices[2].start] = self._indices(x)[:2].min(0).mean() - 1
        return self.with_dispersion(x) if self.family.disperses else x

    def with_dispersion(self, x: Array) -> Array:
        """These values, with a last block that suits the means that they give."""
        law = self.family.law
        y = self.data.y
        result = x.copy()
        with np.errstate(all="ignore"):
            means = np.exp(self._indices(x)[: self.family.outcomes])
            mean = means[0] * np.mean(y / means[0])
            if law is laws.supreme:
                value = means.min() / 4
            elif law is laws.negbin:
                value = np.log(max(np.mean((y - mean) ** 2 / mean) - 1, _LEAST_DISPERSION))
            elif law is laws.gamma:
                value = np.log(max(np.var(y / mean), _LEAST_VARIANCE))
            else:
                value = np.log(max(np.var(y / mean) - 1, _LEAST_DISPERSION) * mean.mean())
        result[self.slices[-1]] = 0.0
        result[self.slices[-1].start] = value if np.isfinite(value) else 0.0
        return result

    # The likelihood

    def contributions(self, x: Array) -> Array:
        return self._terms(x).values

    def scores(self, x: Array) -> Array:
        return np.vstack([d * slope for d, slope in zip(self._designs, self._derivatives(x)[0], strict=True)]).T

    def gradient(self, x: Array, weights: Array | None) -> Array:
        slopes = _weighted(self._derivatives(x)[0], weights)
        return np.concatenate([design @ slope for design, slope in zip(self._designs, slopes, strict=True)])

    def hessian(self, x: Array, weights: Array | None) -> Array:
        return self._moments(_weighted(self._derivatives(x)[1], weights))

    def outer_product(self, x: Array, weights: Array | None) -> Array:
        slopes = self._derivatives(x)[0]
        return self._moments(_weighted(slopes * slopes[:, None], weights))

    def _moments(self, curvatures: Array) -> Array:
        """The cross-products of the regressors, each pair of blocks under its own weights."""
        result = np.empty((self.size, self.size))
        for i, rows in enumerate(self.slices):
            for j, columns in enumerate(self.slices[: i + 1]):
                result[rows, columns] = self._designs[i] @ (self._designs[j] * curvatures[i, j]).T
                result[columns, rows] = result[rows, columns].T
        return result

    def _indices(self, x: Array) -> Array:
        indices = np.array([x[part] @ design for part, design in zip(self.slices, self._designs, strict=True)])
        indices[0] += self.offset
        return indices

    def _terms(self, x: Array) -> Terms:
        if self._last is None or self._last[0] != x.tobytes():
            with np.errstate(all="ignore"):
                self._last = x.tobytes(), self.family.law(self.data, self._indices(x)), None
        return self._last[1]

    def _derivatives(self, x: Array) -> Derivatives:
        terms = self._terms(x)
        with np.errstate(all="ignore"):
            found = (self._last and self._last[2]) or terms.derivatives()
        self._last = x.tobytes(), terms, found
        return found

    def advice(self, x: Array) -> str:
        """What to make of estimates at the edge of the model; empty if they are not."""
        law = self.family.law
        index = self._indices(x)
        if law is laws.negbin and index[1].max() < -_RUNAWAY:
            return "the counts are not overdispersed, so gamma has no finite estimate; the Poisson model suits them"
        if law is laws.pareto and (index[0] - index[1]).min() > _RUNAWAY:
            return "the durations are no more dispersed than the exponential law, so gamma has no finite estimate"
        if law is laws.pareto and (index[1] - index[0]).min() > _RUNAWAY:
            return "the durations are too dispersed for a finite variance, so gamma has no finite estimate"
        if law is laws.supreme and x[-1] <= 0:
            return "the counts are not positively correlated, so xi stops at its least value, 0"
        if law is laws.supreme and x[-1] > _AT_LIMIT * np.exp(index[:2].min()):
            return "xi has reached the least of the means, which it cannot exceed; Supreme2 has no such limit"
        return ""


def _weighted(terms: Array, weights: Array | None) -> Array:
    return terms if weights is None else np.where(weights > 0, terms * weights, 0.0)


def _check(
    family: Family,
    values: Array,
    regressors: Sequence[Array],
    exposure: Array | None,
    completed: Array | None,
    truncated: bool,
) -> None:
    def refuse(rows: Mask, problem: str) -> None:
        if rows.any():
            raise Unsuitable(problem, int(np.atleast_2d(rows).any(0).argmax()))

    if len(values) != family.outcomes or not 1 <= len(regressors) <= family.regressions:
        wanted = f"{family.outcomes} dependent variable(s) and {family.regressions} list(s) of regressors"
        raise Unsuitable(f"the {family.title} model takes {wanted}")
    if (truncated or exposure is not None) and not family.truncates:
        raise Unsuitable(f"the {family.title} model takes no truncation or exposure")
    if completed is not None and not family.durations:
        raise Unsuitable(f"the {family.title} model takes no censoring")
    if not values.size:
        raise Unsuitable("there are no observations")
    for columns in (values, *(x.T for x in regressors), exposure, completed):
        if columns is not None:
            refuse(~np.isfinite(columns), "a value is missing or infinite")
    refuse(values < 0, "the dependent variable is negative")
    if truncated:
        refuse(values == 0, "the model is truncated at zero, and the count is 0")
    if exposure is not None:
        refuse(exposure <= 0, "the exposure, whose log is taken, is not positive")
    if completed is not None:
        refuse((completed != 0) & (completed != 1), "the censoring variable is neither 0 nor 1")
        if not completed.any():
            raise Unsuitable("every duration is censored; the censoring variable is 1 for a completed one")
    if family.outcomes > 1:
        refuse(values != np.round(values), "a count is not a whole number")
    if family.law is laws.gamma:
        refuse((values[0] == 0) & (completed is None or completed == 1), "a completed duration is 0")
    if not values.any(1).all():
        raise Unsuitable("the dependent variable is 0 in every row")
    if (truncated or family.law is laws.hurdle) and values.max() <= 1:
        raise Unsuitable("no count is above 1, so the rate of further events has no finite estimate")
    if family.law is laws.hurdle and values.all():
        raise Unsuitable("the hurdle model needs some counts of 0")
