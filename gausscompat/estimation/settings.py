"""All that any library can set, as typed records. `libraries.reader` fills them from globals or a struct.

Each kind of call has a record of its own, so that a bad setting of the histograms does not stop a fit.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.likelihood.model import Differencing
from gausscompat.engine.solver import problem as solver
from gausscompat.estimation.constraints import StatedConstraints
from gausscompat.estimation.given import Given
from gausscompat.formats.table import numbered_names
from gausscompat.runtime.registry import Function
from gausscompat.runtime.values import Value

MOST_POINTS = 16  # in a difference


class CheckStyle(Enum):
    """How supplied derivatives are shown beside numerical ones."""

    IF_WRONG = auto()  # as CML does, of the mean; a failure has the code of a bad start
    ALWAYS = auto()  # as COMT does, of the total; a failure has the code of a gradient error


@dataclass(frozen=True)
class Differences:
    """How derivatives are found where no procedure gives them."""

    kind: Differencing = Differencing.FORWARD
    step: float = 0.0  # relative; 0 takes it from the curvature
    points: int = 0  # in a first difference; 2 or fewer leave it to `kind`

    @property
    def is_chosen(self) -> bool:
        """Whether the program asks for a numerical method, which exact derivatives must then leave to it."""
        return self != Differences()


@dataclass(frozen=True)
class Cases:
    """The number of observations. Its global is both a setting and a result."""

    name: str = "the number of observations"
    assigned: float = 0.0
    left_over: float = 0.0  # by an earlier fit


@dataclass(frozen=True)
class Watch:
    """What a run shows at each iteration, and the keys that it listens for."""

    logs: bool = False
    every: int = 1  # iterations between entries of the log
    is_live: bool = False  # whether a terminal shows a line now and then
    keys: Mapping[str, str] = field(default_factory=dict)  # see `keys`; empty if it does not listen
    prints_state: bool = False
    keep_state: Callable[[Value], None] | None = None  # is given a buffer


@dataclass
class Settings:
    """Those of a fit."""

    solver: solver.Settings = field(default_factory=solver.Settings)
    constraints: StatedConstraints = field(default_factory=StatedConstraints)
    names: list[str] = field(default_factory=list)  # of the parameters, in full
    tolerance_name: str = "the tolerance"
    differences: Differences = field(default_factory=Differences)
    check_tolerance: float = 0.0  # 0 does not check the supplied derivatives
    check_name: str = "the gradient check"
    check_style: CheckStyle = CheckStyle.IF_WRONG
    starts_from_identity: bool = False  # whether a secant method's first Hessian is Dennis and Schnabel's
    covariance: Method = Method.NONE
    covariance_name: str = "the kind of covariance"
    covariance_is_incidental: bool = False  # whether the fit succeeds without it
    wants_hessian: bool = False  # at the solution, even without a covariance
    cases: Cases = field(default_factory=Cases)
    watch: Watch | None = None


@dataclass(frozen=True)
class LimitSettings:
    alpha: float
    select: Given
    names: Given
    cases: Cases


@dataclass(frozen=True)
class ResampleSettings:
    count: int
    seed: int
    exponent: float | None  # of the Dirichlet weights; None for the plain bootstrap
    prior: Function | None
    prior_name: str
    minutes: Given
    dataset: str  # empty if a name is to be chosen
    columns: list[str]  # of that data set
    keep_dataset: Callable[[Value], None]  # is given a name that was chosen
    keep_state: Callable[[Value], None]  # is given the state from which to go on


@dataclass(frozen=True)
class PictureSettings:
    """Most have one row for all the columns that are drawn, or a row for each, so they are checked with the data."""

    kernel: Given
    smoothing: Given
    truncate: Given
    end_points: Given
    points: Given
    categories: Given
    width: Given
    increment: Given
    center: Given
    select: Given
    title: str
    draws: bool


def parameter_names(given: Given, count: int) -> list[str]:
    """The program's names, or P01, P02 ..."""
    if given.is_unset or np.size(given.value) != count:
        return numbered_names("P", max(count, 10))[:count]
    return list(given.texts().flat)


def selection(select: Given, count: int) -> list[int]:
    """The parameters that are selected, from 0."""
    if select.is_unset:
        return list(range(count))
    numbers = select.matrix().ravel()
    if not np.isin(numbers, np.arange(1, count + 1)).all():
        raise select.invalid(f"0, or numbers of parameters from 1 to {count}")
    return [int(number) - 1 for number in numbers]
