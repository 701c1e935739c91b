"""What one call of a library asks for: a function, a start, data, a direction and settings."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

from gausscompat.engine.likelihood.model import Model
from gausscompat.engine.solver.problem import Constraints
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation.data import Sample
from gausscompat.estimation.settings import Settings
from gausscompat.runtime.registry import Function
from gausscompat.runtime.values import Array, size_text
from gausscompat.runtime.workspace import Workspace


class Direction(Enum):
    """Each value is the sign that makes a log-likelihood of the program's function."""

    MAXIMIZE = 1.0
    MINIMIZE = -1.0


@dataclass(frozen=True)
class Procedures:
    """A program's function and its derivatives. Each takes the parameters, and a block of data if there are any."""

    value: Function
    gradient: Function | None = None
    hessian: Function | None = None
    covariance_gradient: Function | None = None  # replaces `gradient` in the covariance
    cases: Function | None = None  # gives the number of observations, or a missing value
    gradient_is_numerical: bool = False
    may_be_partial: bool = False  # whether a derivative may be missing, in whole or in part


@dataclass(frozen=True)
class BuiltIn:
    """A likelihood that a library brings with it. `confine` narrows the constraints to where it is defined."""

    model: Model
    confine: Callable[[Constraints], Constraints]


@dataclass
class Request:
    ws: Workspace
    product: str  # the library's name in messages
    objective: Procedures | BuiltIn
    start: Array  # 1-D
    direction: Direction
    settings: Settings
    read_sample: Callable[[], Sample] = Sample  # raises Failure where the library would return a code
    dataset: str = ""  # the name for reports
    may_have_terms: bool = False  # whether a function to minimise may return a vector, as a likelihood does
    is_resampled: bool = False  # whether the model will be fitted again with random weights
    keep_cases: Callable[[float], None] | None = None  # is given their number before the iterations begin

    @property
    def is_likelihood(self) -> bool:
        return self.direction is Direction.MAXIMIZE

    @property
    def is_scalar(self) -> bool:
        return not self.is_likelihood and not self.may_have_terms

    @property
    def subject(self) -> str:
        """What messages call the program's function."""
        return "likelihood" if self.is_likelihood else "function"


def start_vector(start: Array) -> Array:
    if not start.size or start.size != max(start.shape):
        raise GaussError(Fault.ARGUMENT, f"the start values are {size_text(start)}; they must be a vector")
    return start.ravel()
