"""Fills the typed records of `estimation.settings` from a library's globals or its control struct."""

from __future__ import annotations

import hashlib
import math
import secrets
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from gausscompat.engine.inference.bootstrap import STATES
from gausscompat.engine.solver import problem as solver
from gausscompat.estimation import keys
from gausscompat.estimation.constraints import StatedConstraints, StatedLinear, StatedNonlinear
from gausscompat.estimation.given import Given
from gausscompat.estimation.settings import (
    MOST_POINTS,
    Cases,
    Differences,
    LimitSettings,
    PictureSettings,
    ResampleSettings,
    Settings,
    parameter_names,
)
from gausscompat.runtime.registry import Function
from gausscompat.runtime.values import Value, is_number
from gausscompat.runtime.workspace import Workspace

_MOST_TRIES = 1e6  # in a line search
_GREATEST_EXPONENT = 100  # of the Dirichlet weights
_FRESH_SEED = -1


class Reader(ABC):
    """A library's settings, by the names of `cml_table.SETTINGS`. One that the library lacks has its default."""

    def __init__(self, ws: Workspace, product: str) -> None:
        self.ws = ws
        self.product = product  # the name in messages

    @abstractmethod
    def __getitem__(self, name: str) -> Given:
        """Raises KeyError for a name that no library has."""

    @abstractmethod
    def is_set(self, name: str) -> bool:
        """Whether the program has given the setting a value of its own."""

    @abstractmethod
    def is_changed(self, name: str) -> bool:
        """Whether it is set, and to another value than its default."""

    @abstractmethod
    def numbering(self, name: str) -> Mapping[int, Any]:
        """The meaning of each number that a setting may take. For Switch, those of the algorithms."""

    @abstractmethod
    def store(self, name: str, value: Value) -> None:
        """Leave a result, if the library has a place for it."""

    @abstractmethod
    def cases(self) -> Cases: ...

    def choice(self, name: str) -> Any:
        return self[name].choice(self.numbering(name))

    def procedure(self, name: str) -> Function | None:
        return self[name].procedure(self.ws)

    def of_parameters(self, name: str) -> Function | None:
        """A procedure for constraints, as a function of the vector of parameters."""
        return self.procedure(name)

    def note_unused(self, name: str, reason: str) -> None:
        """If the program has changed it."""
        if self.is_changed(name):
            self.ws.notes.once_here(f"{self[name].name} is not used: {reason}")

    # Fits

    def settings(self, size: int) -> Settings:
        """Those that every library has, for this many parameters."""
        if self["Active"].is_unset and size > 1:
            self.note_unused("Active", "it needs an element for each parameter, so all of them are estimated")
        return Settings(
            solver=self._solver_settings(),
            constraints=self.constraints(),
            names=self.names(size),
            tolerance_name=self["DirTol"].name,
            differences=self._differences(),
            check_tolerance=self["GradCheckTol"].number(),
            check_name=self["GradCheckTol"].name,
            covariance_name=self["CovPar"].name,
            cases=self.cases(),
        )

    def names(self, size: int) -> list[str]:
        given = self["ParNames"]
        if not given.is_unset and np.size(given.value) != size:
            self.ws.notes.once_here(
                f"{given.name} has {np.size(given.value)} names for {size} parameters; none is used"
            )
        return parameter_names(given, size)

    def constraints(self) -> StatedConstraints:
        return StatedConstraints(
            bounds=self["Bounds"],
            active=self["Active"],
            linear_equal=StatedLinear(self["A"], self["B"]),
            linear_above=StatedLinear(self["C"], self["D"]),
            nonlinear_equal=self._nonlinear("EqProc", "EqJacobian"),
            nonlinear_above=self._nonlinear("IneqProc", "IneqJacobian"),
        )

    def _nonlinear(self, name: str, jacobian: str) -> StatedNonlinear | None:
        if function := self.of_parameters(name):
            return StatedNonlinear(function, self.of_parameters(jacobian))
        if not self[jacobian].is_unset:
            self.ws.notes.once_here(f"{self[jacobian].name} is set without {self[name].name}, and has no effect")
        return None

    def _solver_settings(self) -> solver.Settings:
        return solver.Settings(
            algorithm=self.choice("Algorithm"),
            line_search=self.choice("LineSearch"),
            switches=self._switches(),
            tolerance=self["DirTol"].number(),
            function_tolerance=self["DFTol"].number(),
            max_iterations=self["MaxIters"].number(),
            max_minutes=self["MaxTime"].number() or math.inf,
            max_tries=max(int(min(self["MaxTry"].number(), _MOST_TRIES)), 1),
            eigenvalue_floor=self["Delta"].number(),
            extrapolation=self["Extrap"].number(),
            interpolation=self["Interp"].fraction(),
            trust_radius=self._trust_radius() or math.inf,
            grid_radius=self["GridSearchRadius"].number() if self["GridSearch"].flag() else 0.0,
            random_radius=self["RandRadius"].number(),
            seed=read_seed(self["State"]) if self.is_changed("State") else 0,
            feasible_start=self["FeasibleTest"].flag(),
            ask_step=partial(keys.ask_step, self.ws) if self["UserSearch"].flag() else None,
        )

    def _trust_radius(self) -> float:
        """0 if there is no trust region."""
        if radius := self["TrustRegion"].number():
            self.note_unused("TrustRadius", f"{self['TrustRegion'].name} gives the radius")
            return radius
        if not self["Trust"].flag():
            self.note_unused("TrustRadius", f"{self['Trust'].name} is 0")
            return 0.0
        return self["TrustRadius"].number()

    def _switches(self) -> tuple[solver.Switch, ...]:
        given = self["Switch"]
        if given.is_unset:
            return ()
        algorithms = self.numbering("Switch")
        table = given.matrix()
        if table.shape not in ((4, 1), (4, 2)) or not set(table[0]) <= set(algorithms):
            raise given.invalid(f"4x1 or 4x2, with algorithms from {', '.join(map(str, algorithms))} in its first row")
        return tuple(solver.Switch(algorithms[int(column[0])], *column[1:]) for column in table.T)

    def _differences(self) -> Differences:
        for supplied, numerical in (
            ("GradProc", "UserNumGrad"),
            ("HessProc", "UserNumHess"),
            ("GradProc", "GradOrder"),
        ):
            if not self[supplied].is_unset:
                self.note_unused(numerical, f"{self[supplied].name} takes its place")
        points = self["GradOrder"].number()
        if points > MOST_POINTS:
            raise self["GradOrder"].invalid(f"at most {MOST_POINTS}")
        return Differences(self.choice("GradMethod"), self["GradStep"].number(), int(points))

    # Inference

    def limit_settings(self) -> LimitSettings:
        return LimitSettings(self["Alpha"].fraction(), self["Select"], self["ParNames"], self.cases())

    def picture_settings(self) -> PictureSettings:
        return PictureSettings(
            kernel=self["Kernel"],
            smoothing=self["Smoothing"],
            truncate=self["Truncate"],
            end_points=self["EndPoints"],
            points=self["NumPoints"],
            categories=self["NumCat"],
            width=self["Width"],
            increment=self["Increment"],
            center=self["Center"],
            select=self["Select"],
            title=self["__title"].text().strip(),
            draws=self["__output"].flag(),
        )

    def resample_settings(self, columns: list[str], bayes: bool) -> ResampleSettings:
        """`columns` name the parameters in the data set of draws."""
        return ResampleSettings(
            count=_resample_count(self["NumSample"]),
            seed=read_seed(self["State"]),
            exponent=_exponent(self["BayesAlpha"]) if bayes else None,
            prior=self.of_parameters("PriorProc") if bayes else None,
            prior_name=self["PriorProc"].name,
            minutes=self["MaxTime"],
            dataset=self._draws_name(),
            columns=columns,
            keep_dataset=partial(self.store, "BootFname"),
            keep_state=partial(self.store, "State"),
        )

    def _draws_name(self) -> str:
        """A name that an earlier resampling chose is not used again."""
        given = self["BootFname"]
        return given.text() if self.is_set("BootFname") else ""


def _resample_count(given: Given) -> int:
    count = given.number()
    if not 1 <= count <= STATES or not count.is_integer():
        raise given.invalid("a whole number, at least 1")
    return int(count)


def _exponent(given: Given) -> float:
    if not 0 < given.number() <= _GREATEST_EXPONENT:
        raise given.invalid(f"positive, and at most {_GREATEST_EXPONENT}")
    return given.number()


def read_seed(given: Given) -> int:
    """A state that GAUSS's own generators saved serves as a seed too."""
    state = given.value
    if type(state) is float and state == _FRESH_SEED:
        return secrets.randbelow(STATES)
    if type(state) is float and state.is_integer() and 0 <= state < STATES:
        return int(state)
    if not is_number(state) or not np.size(state) or not np.isfinite(given.matrix()).all():
        raise given.invalid("a seed, or the state that an earlier run left")
    return int.from_bytes(hashlib.sha256(given.matrix().astype("<f8").tobytes()).digest()[:4])
