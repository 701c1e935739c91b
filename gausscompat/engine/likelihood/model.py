"""A log-likelihood as an objective: minus its mean, with whatever derivatives are missing filled in."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

import numpy as np

from gausscompat.engine.likelihood.frames import AlignedDifferences
from gausscompat.engine.solver.problem import Array, Code, Exact, Failure, VectorFunction
from gausscompat.errors import GaussError


class Differencing(Enum):
    CENTRAL = 0
    FORWARD = 1
    BACKWARD = -1


@dataclass
class Model:
    """A log-likelihood.

    `contributions` gives a value for each observation, or the total alone. `scores` gives their
    derivatives, a row for each observation or one row of totals, and `hessian` the second derivatives
    of the weighted total. One-sided differences give way to central ones near the solution.
    """

    contributions: VectorFunction
    scores: VectorFunction | None = None
    hessian: VectorFunction | None = None
    weights: Array | None = None
    observations: float | None = None  # by default, the number of contributions
    differencing: Differencing = Differencing.FORWARD
    difference_step: float = 0.0
    exact: Exact | None = None  # used for whatever `scores` and `hessian` do not give
    partial: bool = False  # whether NaN in what `scores` and `hessian` give asks for differences
    difference_order: int = 0  # the number of points in a first difference; 0 leaves it to `differencing`
    rough_scores: bool = False  # whether `scores` are differences themselves, too rough to difference again
    final_scores: VectorFunction | None = None  # used instead of `scores` for the covariance

    def evaluate(self, x: Array) -> Array:
        """The contributions. An error in them is told at which parameters it arose."""
        try:
            return self.contributions(x)
        except GaussError as error:
            error.detail = f"{error.detail}\nthe parameters were {' '.join(f'{value:.8g}' for value in x)}".strip()
            raise


class Likelihood:
    """Implements `problem.Objective`. With one observation it is minus any function at all."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.observations = model.observations or 1.0
        self.terms = 0  # how many contributions there are
        self.magnitude = 1.0
        self.hessian_accuracy = 1.0  # the error of the last Hessian, on the scale of `scales` and `magnitude`
        self.is_differenced = not model.scores
        self.undefined: Array | None = None  # the first point at which there was no value
        self._least_magnitude = 1.0
        self._differences = AlignedDifferences(np.zeros(0), np.zeros(0))
        self._at = np.zeros(0)
        self._last: tuple[bytes, Array] = (b"", self._at)
        self._last_hessian: tuple[bytes, bool, Array] = (b"", False, self._at)
        self._last_scores: tuple[bytes, bool, Array] = (b"", False, self._at)

    @property
    def scales(self) -> Array:
        return self._differences.scales(self._at)

    @property
    def noise(self) -> float:
        return self._differences.noise(self._at)

    @property
    def bounds(self) -> tuple[Array, Array]:
        return self._differences.lower, self._differences.upper

    def start(self, x: Array, lower: Array, upper: Array) -> float:
        model = self.model
        self._differences = AlignedDifferences(lower, upper, model.difference_step, model.differencing.value or 1)
        self._at = x
        self._last = (x.tobytes(), model.evaluate(x))
        self.terms = len(self._last[1])
        self.observations = model.observations or self.terms
        if model.weights is not None and len(model.weights) != self.terms:
            reason = f"there are {len(model.weights)} weights, and the likelihood returns {self.terms} values"
            raise Failure(Code.WEIGHT_ERROR, reason)
        value = self.value(x)
        if np.isfinite(value):
            self.recalibrate(x)
            self._measure_small(x, value)
        return value

    def value(self, x: Array) -> float:
        value = -float(self._total(self._contributions(x))) / self.observations
        if np.isfinite(value):
            return value
        if self.undefined is None:
            self.undefined = x
        return np.nan

    def gradient(self, x: Array, precise: bool = True) -> Array:
        self._measure(x)
        if self.model.scores:
            return self._analytic_gradient(x)
        exact = self.model.exact.gradient(x, self.model.weights) if self.model.exact else None
        self.is_differenced = exact is None
        return self.numerical_gradient(x, precise) if exact is None else -exact / self.observations

    def numerical_gradient(self, x: Array, precise: bool = True) -> Array:
        if self._last_scores[:2] == (x.tobytes(), precise) and not self.model.scores:
            return -self._total(self._last_scores[2]) / self.observations
        return self._differences.jacobian(self._value_vector, x, self._central(precise))[0]

    def hessian(self, x: Array, precise: bool = True) -> Array:
        if self._last_hessian[0] != x.tobytes() or precise > self._last_hessian[1]:
            for _ in range(3):
                was_turned = self._differences.is_turned
                before = self._differences.scales(x)
                result, is_given = self._hessian(x, precise)
                self._differences.learn(result.diagonal(), self.magnitude)
                if is_given and not self.is_differenced:
                    break
                has_turned = self._differences.align(result, self.magnitude, self._value_vector, x)
                if is_given or not (has_turned or self._differences.has_changed(before, x).any()):
                    break
            self.hessian_accuracy = 1e-13 if is_given or was_turned else 1e-7
            self._last_hessian = (x.tobytes(), precise or is_given, (result + result.T) / 2)
        return self._last_hessian[2]

    def numerical_hessian(self, x: Array, precise: bool = True) -> Array:
        if self.model.scores and not self.model.rough_scores:
            central = precise or self.model.partial or self._differences.is_turned
            result = self._differences.jacobian(self._analytic_gradient, x, central)
            return (result + result.T) / 2
        return self._differences.hessian(self._value_vector, x, precise)

    def scores(self, x: Array, precise: bool = True) -> Array:
        """The derivatives of each contribution, unweighted."""
        if self._last_scores[:2] != (x.tobytes(), precise):
            given = self._supplied_scores(x) if self.model.scores else None
            if self.model.exact and (given is None or len(given) != self.terms):
                given = self.model.exact.scores(x)
            if given is None or len(given) != self.terms:
                given = self._differences.jacobian(self._contributions, x, self._central(precise))
            self._last_scores = (x.tobytes(), precise, self._without_unweighted(given))
        return self._last_scores[2]

    def outer_product(self, x: Array, precise: bool = True) -> Array | None:
        if self.terms < 2:
            return None
        exact = None if self.model.scores else self.model.exact
        if exact and (total := exact.outer_product(x, self.model.weights)) is not None:
            return total / self.observations
        return self.mean_outer_product(self.scores(x, precise))

    def mean_outer_product(self, scores: Array) -> Array:
        scores = self._without_unweighted(scores)
        weights = self.model.weights
        return (scores if weights is None else scores * weights[:, None]).T @ scores / self.observations

    def recalibrate(self, x: Array) -> None:
        self._measure(x)
        exact = self.model.exact.hessian(x, self.model.weights) if self.model.exact else None
        if exact is None:
            self._differences.calibrate(self._value_vector, x, self.magnitude)
        else:
            self._differences.learn(exact.diagonal() / self.observations, self.magnitude)
            self.is_differenced = False

    def _measure_small(self, x: Array, value: float) -> None:
        """A function is taken to have a magnitude of at least 1, unless it is small all about the start."""
        if 0 < abs(value) < 1e-3 and self.magnitude == 1:
            rises = [abs(self.value(np.clip(x + offset, *self.bounds)) - value)
                     for offset in np.outer([0.3, -0.3], np.maximum(np.abs(x), 1.0))]  # fmt: skip
            self._least_magnitude = float(np.fmin(np.max([abs(value), *rises]), 1.0))
            self.recalibrate(x)

    def _hessian(self, x: Array, precise: bool) -> tuple[Array, bool]:
        """The Hessian, and whether it owes nothing to differences."""
        model = self.model
        given = model.hessian(x) if model.hessian else None
        if given is None and model.exact:
            given = model.exact.hessian(x, model.weights)
        if given is None:
            return self.numerical_hessian(x, precise), False
        if given.shape != (len(x), len(x)):
            raise Failure(Code.HESSIAN_FAILED, f"the Hessian has {given.size} elements for {len(x)} parameters")
        if model.partial and np.isnan(given).any():
            return np.where(np.isnan(given), self.numerical_hessian(x, precise), -given / self.observations), False
        return -given / self.observations, True

    def _central(self, precise: bool) -> bool:
        self._differences.order = self.model.difference_order
        return precise or self.model.differencing is Differencing.CENTRAL

    def _contributions(self, x: Array) -> Array:
        if x.tobytes() == self._last[0]:
            return self._without_unweighted(self._last[1])
        values = self.model.evaluate(x)
        if len(values) != self.terms:  # a program may return one missing value, or one huge penalty, for all
            total = values.sum() if self.model.weights is None else np.nan
            values = np.full(self.terms, total / self.terms)
        self._last = (x.tobytes(), values)
        return self._without_unweighted(values)

    def _without_unweighted(self, rows: Array) -> Array:
        """An observation of weight 0 counts for nothing, even if its likelihood is missing."""
        weights = self.model.weights
        if weights is None or np.isfinite(rows).all():
            return rows
        return np.where((weights != 0).reshape(-1, *[1] * (rows.ndim - 1)), rows, 0.0)

    def _total(self, rows: Array) -> Array:
        return rows.sum(0) if self.model.weights is None else self.model.weights @ rows

    def _value_vector(self, x: Array) -> Array:
        return np.array([self.value(x)])

    def _supplied_scores(self, x: Array) -> Array:
        assert self.model.scores
        scores = self.model.scores(x)
        if scores.shape[1] != len(x):
            raise Failure(Code.GRADIENT_ERROR, f"the gradient has {scores.shape[1]} columns for {len(x)} parameters")
        if not self.model.partial or not np.isnan(scores).any():
            return scores
        lacking = np.isnan(self._without_unweighted(scores) if len(scores) == self.terms else scores)
        found = self._differences.jacobian(self._contributions, x, only=lacking.sum(0) > 0)
        if len(scores) not in (1, self.terms):
            return scores
        return np.where(lacking, found if len(scores) == self.terms else found.sum(0), scores)

    def _analytic_gradient(self, x: Array) -> Array:
        scores = self._supplied_scores(x)
        if len(scores) == self.terms:
            return -self._total(self._without_unweighted(scores)) / self.observations
        if self.model.weights is not None or (len(scores) != 1 and self.terms != 1):
            reason = f"the gradient has {len(scores)} rows, and the likelihood returns {self.terms} values"
            raise Failure(Code.GRADIENT_ERROR, reason)
        return -scores.sum(0) / self.observations

    def _measure(self, x: Array) -> None:
        self._at = x
        self.magnitude = max(
            float(self._total(np.abs(self._contributions(x)))) / self.observations, self._least_magnitude
        )
