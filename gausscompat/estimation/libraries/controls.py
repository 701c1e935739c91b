"""Reads a library's globals, checking each, with the words of its `Options` global laid over them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.solver.problem import (
    Algorithm,
    Code,
    Constraints,
    Failure,
    Linear,
    LineSearch,
    Nonlinear,
    Settings,
    Switch,
)
from gausscompat.errors import Fault, GaussError, suggestion
from gausscompat.estimation.model import Callback, nonlinear
from gausscompat.runtime.registry import registry, setting
from gausscompat.runtime.values import Array, Value, as_real, as_strings, describe, is_missing, is_unset, size_text
from gausscompat.runtime.workspace import Workspace

_T = TypeVar("_T")
_UNBOUNDED = 1e200  # programs write 1e256 for no bound


def bound_columns(bounds: Array, size: int) -> tuple[Array, Array]:
    """The lower and upper bound of each parameter, from a row for each or one for all."""
    lower, upper = np.broadcast_to(bounds, (size, 2)).T
    return np.where(lower > -_UNBOUNDED, lower, -np.inf), np.where(upper < _UNBOUNDED, upper, np.inf)


class Controls:
    """Names are given without the library's prefix; the shared ones, such as `__output`, in full."""

    def __init__(self, ws: Workspace, prefix: str, product: str = "") -> None:
        self.ws = ws
        self.prefix = prefix
        self.product = product or prefix.strip("_").upper()  # the name in messages
        self._overrides: dict[str, float] = {}

    def full_name(self, name: str) -> str:
        return name if name.startswith("__") else self.prefix + name

    def __contains__(self, name: str) -> bool:
        return self.full_name(name).lower() in registry().globals

    def __getitem__(self, name: str) -> Value:
        return self._overrides[name] if name in self._overrides else setting(self.ws, self.full_name(name))

    def __setitem__(self, name: str, value: Value) -> None:
        self.ws.set(self.full_name(name), value)

    def invalid(self, name: str, wanted: str) -> GaussError:
        value = self[name]
        found = f"{value:g}" if type(value) is float else describe(value)
        return GaussError(Fault.ARGUMENT, f"it must be {wanted}, not {found}", subject=self.full_name(name))

    def apply_words(self, name: str, meanings: Mapping[str, tuple[str, float]]) -> None:
        """Let each word of an options global stand for a value of another global."""
        if is_unset(self[name]):
            return
        cut = {word[:8]: meaning for word, meaning in meanings.items()}
        for word in " ".join(as_strings(self[name]).flat).upper().split():
            if word[:8] not in cut:
                detail = f"{self.full_name(name)} has no such word; {suggestion(word, meanings) or ' '.join(meanings)}"
                raise GaussError(Fault.ARGUMENT, detail, subject=word)
            self._overrides.update([cut[word[:8]]])

    def number(self, name: str) -> float:
        """A scalar that is not negative; a missing value is 0."""
        value = self[name]
        if is_unset(value):
            return 0.0
        if type(value) is not float or value < 0:
            raise self.invalid(name, "a scalar that is not negative")
        return value

    def fraction(self, name: str) -> float:
        if not 0 < self.number(name) < 1:
            raise self.invalid(name, "between 0 and 1")
        return self.number(name)

    def choice(self, name: str, choices: Mapping[int, _T]) -> _T:
        value = self[name]
        if type(value) is not float or not value.is_integer() or int(value) not in choices:
            raise self.invalid(name, "one of " + ", ".join(map(str, choices)))
        return choices[int(value)]

    def callback(self, name: str) -> Callback | None:
        if is_unset(self[name]):
            return None
        try:
            return Callback(self.ws, self.ws.target(self[name]))
        except GaussError:
            raise self.invalid(name, "a pointer to a procedure, such as &f") from None

    def settings(self, algorithms: Mapping[int, Algorithm], line_searches: Mapping[int, LineSearch]) -> Settings:
        """The settings that every library has, under its own numbers for the methods."""
        return Settings(
            algorithm=self.choice("Algorithm", algorithms),
            line_search=self.choice("LineSearch", line_searches),
            switches=self._switches(algorithms),
            tolerance=self.number("DirTol"),
            max_iterations=self.number("MaxIters"),
            max_minutes=self.number("MaxTime") or math.inf,
            max_tries=max(int(min(self.number("MaxTry"), 1e6)), 1),
            random_radius=self.number("RandRadius"),
            feasible_start=bool(self.number("FeasibleTest")),
        )

    def covariance_method(self) -> Method:
        return self.choice("CovPar", {method.value: method for method in Method})

    def note_unused(self, name: str) -> None:
        self.ws.note(f"{self.full_name(name)} is not used: the solver makes that choice itself")

    def all_constraints(self, start: Array) -> Constraints:
        """With the inactive parameters fixed too."""
        constraints = self.constraints(len(start))
        self.fix_inactive(constraints, start)
        return constraints

    def fix_inactive(self, constraints: Constraints, start: Array) -> None:
        """Pin the parameters that `Active` fixes to their start values."""
        active = as_real(self["Active"]).ravel()
        if active.size > 1 and active.size != len(start):
            raise self.invalid("Active", f"a vector with an element for each of the {len(start)} parameters")
        if active.size == len(start):
            fixed = active == 0
            constraints.lower[fixed] = constraints.upper[fixed] = start[fixed]

    def constraints(self, size: int) -> Constraints:
        """From `Bounds`, `A` to `D`, `EqProc`, `IneqProc` and their Jacobians."""
        bounds = np.array([[-np.inf, np.inf]]) if is_unset(self["Bounds"]) else as_real(self["Bounds"])
        if bounds.shape not in ((1, 2), (size, 2)):
            reason = f"{self.full_name('Bounds')} is {size_text(bounds)}, and should be 1x2 or {size}x2"
            raise Failure(Code.CONSTRAINT_ERROR, reason)
        return Constraints(
            *bound_columns(bounds, size),
            self._linear("A", "B", size),
            self._linear("C", "D", size),
            self._nonlinear("EqProc", "EqJacobian"),
            self._nonlinear("IneqProc", "IneqJacobian"),
        )

    def _switches(self, algorithms: Mapping[int, Algorithm]) -> tuple[Switch, ...]:
        if is_unset(self["Switch"]):
            return ()
        table = as_real(self["Switch"])
        if table.shape not in ((4, 1), (4, 2)) or not set(table[0]) <= set(algorithms):
            raise self.invalid("Switch", "4x1 or 4x2, with numbers of algorithms in its first row")
        return tuple(Switch(algorithms[int(column[0])], *column[1:]) for column in table.T)

    def _linear(self, left: str, right: str, size: int) -> Linear | None:
        if is_unset(self[left]):
            if not is_unset(self[right]):
                raise Failure(Code.CONSTRAINT_ERROR, f"{self.full_name(right)} is set without {self.full_name(left)}")
            return None
        matrix = as_real(self[left])
        constant = as_real(self[right])
        if is_missing(self[right]) or not np.isfinite(matrix).all() or np.isnan(constant).any():
            raise Failure(Code.CONSTRAINT_ERROR, f"{self.full_name(left)} or {self.full_name(right)} is missing")
        if matrix.shape[1] != size or constant.size not in (1, len(matrix)):
            reason = (
                f"{self.full_name(left)} is {size_text(matrix)} and {self.full_name(right)} is {size_text(constant)}"
            )
            raise Failure(Code.CONSTRAINT_ERROR, f"{reason}; they should be Mx{size} and Mx1")
        return Linear(matrix, np.broadcast_to(constant.ravel(), len(matrix)))

    def _nonlinear(self, name: str, jacobian: str) -> Nonlinear | None:
        function = self.callback(name)
        if not function and not is_unset(self[jacobian]):
            self.ws.note(f"{self.full_name(jacobian)} is set without {self.full_name(name)}, and has no effect")
        return nonlinear(function, self.callback(jacobian)) if function else None
