"""Turns a call's arguments and its control struct into a problem for the engine."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.likelihood.model import Differencing, Model
from gausscompat.engine.solver.iterate import first_point
from gausscompat.engine.solver.problem import Code, Constraints, Failure, Settings
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation import model as callbacks
from gausscompat.estimation.data import chosen_columns, read_data
from gausscompat.estimation.libraries.cml.globals import CML
from gausscompat.estimation.libraries.cml.setup import DIFFERENCING
from gausscompat.estimation.libraries.controls import Controls
from gausscompat.estimation.libraries.structs.products import Member, Product, filled
from gausscompat.estimation.model import NO_DATA, Adapted, Callback
from gausscompat.estimation.run import Problem
from gausscompat.functions.environment.pv import pv_create, pv_get_par_names, pv_pack, with_vector
from gausscompat.runtime.calls import one
from gausscompat.runtime.registry import Function
from gausscompat.runtime.structs import is_struct, with_member
from gausscompat.runtime.values import Array, Struct, Value, as_real, is_missing, is_unset, size_text, to_value
from gausscompat.runtime.workspace import Workspace

_CML_DEFAULTS = {variable.name.removeprefix("_cml_"): variable.default for variable in CML.globals}
_DIFFERENCING = DIFFERENCING | {3: Differencing.FORWARD}
_SOLVERS_CHOICE = ("HessMethod", "HessStep", "Penalty")


class Members(Controls):
    """A control struct under CML's names. What the shared code stores is kept here, and the struct is unchanged."""

    def __init__(self, ws: Workspace, product: str, control: Struct, members: list[Member]) -> None:
        super().__init__(ws, "", product)
        self._type = control.type
        self._names: dict[str, str] = {}
        self._values: dict[str, Value] = {"__output": 1.0}
        self.changed: set[str] = set()
        for member in members:  # of several spellings of a setting, the one that is changed counts
            value = control.members[member.name.lower()]
            default = to_value(member.default)
            differs = np.size(value) and not (
                (is_missing(value) and is_missing(default)) or np.array_equal(value, default)
            )
            if differs or member.setting not in self._names:
                self._names[member.setting] = member.name
                self._values[member.setting] = value if differs else default
                self.changed |= {member.setting} if differs else set()

    def full_name(self, name: str) -> str:
        return f"{self._type}.{self._names.get(name, name)}"

    def __contains__(self, name: str) -> bool:
        return name in self._values or name in _CML_DEFAULTS

    def __getitem__(self, name: str) -> Value:
        return self._values[name] if name in self._values else to_value(_CML_DEFAULTS.get(name, 0))

    def __setitem__(self, name: str, value: Value) -> None:
        self._values[name] = to_value(value)


@dataclass(frozen=True)
class Arguments:
    """What each of the program's procedures receives: the parameters in the form given, and the extra arguments."""

    packed: Struct | None
    extras: tuple[Value, ...]
    indicator: tuple[Value, ...] = ()

    def __call__(self, x: Value, *ignored: Value) -> tuple[Value, ...]:
        return (with_vector(self.packed, x) if self.packed else x, *self.extras, *self.indicator)

    def asking(self, order: int) -> Arguments:
        """For the function and its derivatives up to an order: a derivative often uses the work before it."""
        return Arguments(self.packed, self.extras, ((np.arange(3) <= order).astype(float)[:, None],))


def _picker(member: str) -> Callable[[Any], Value]:
    def pick(returned: Any) -> Value:
        results = one(returned)
        if not is_struct(results, "modelResults"):
            raise GaussError(Fault.TYPE, "the objective procedure must return a modelResults struct")
        return results.members[member]

    return pick


class Call(Members):
    """One call of a library's procedure: `parameters`, then extra arguments, then perhaps a control struct."""

    def __init__(self, ws: Workspace, library: Product, parameters: Value, others: tuple[Value, ...]) -> None:
        kind = f"{library.name}Control"
        controls = [other for other in others if is_struct(other, kind)]
        super().__init__(
            ws, library.name.upper(), controls[-1] if controls else filled(kind, library.members), library.members
        )
        self.library = library
        if not is_struct(parameters, "pv"):
            # The results hold a PV struct, which remembers that the procedures take a plain vector.
            parameters = pv_pack(pv_create(), to_value(as_real(parameters).ravel()), "x")
            parameters = with_member(parameters, "plain", 1.0)
        self.parameters: Struct = parameters
        packed = None if parameters.members["plain"] else parameters
        self.start = as_real(self.parameters.members["np"]).ravel()
        if not self.start.size:
            raise GaussError(Fault.ARGUMENT, "there are no parameters")
        self.names = list(pv_get_par_names(self.parameters).flat)
        self.arguments = Arguments(packed, tuple(other for other in others if not is_struct(other, kind)))
        self["ParNames"] = pv_get_par_names(self.parameters)
        self["Key"] = not self.number("DisableKey")
        self["__output"] = float(bool(self.number("PrintIters")))

    def callback(self, name: str) -> Callback | None:
        given = super().callback(name)
        return Callback(self.ws, Adapted(given.function, self.arguments)) if given and name != "PriorProc" else given

    def problem(self, function: Function, covariance: bool = True) -> Problem:
        """Raises Failure where the library would return a code."""
        if self.library.is_likelihood:
            self.arguments = Arguments(self.arguments.packed, tuple(map(self._with_data, self.arguments.extras)))
        constraints = self.all_constraints(self.start)
        settings = self._settings()
        model = self._model(function, constraints, first_point(self.start, constraints, settings))
        kind = self.number("CovPar") if covariance and self.library.is_likelihood else 0
        method = Method.NONE if kind == 0 else Method.SANDWICH if kind == 2 else Method.HESSIAN
        return Problem(model, self.start, constraints, settings, method, NO_DATA)

    def _with_data(self, extra: Value) -> Value:
        """A DS struct that names a data set gets its data."""
        if not is_struct(extra, "ds") or is_unset(extra.members["dname"]) or np.size(extra.members["datamatrix"]) > 1:
            return extra
        (table, names) = read_data(self.ws, extra.members["dname"])
        chosen = extra.members["vnames"]
        columns = chosen_columns(chosen, names)
        return with_member(extra, "datamatrix", to_value(np.asarray(table)[:, columns]))

    def _model(self, function: Function, constraints: Constraints, first: Array) -> Model:
        sign = 1.0 if self.library.is_likelihood else -1.0
        value, gradient, hessian = (
            Adapted(function, self.arguments.asking(order), _picker(member))
            for order, member in enumerate(("function", "gradient", "hessian"))
        )
        offered = function(*hessian.arguments(to_value(first.copy())))
        terms = np.size(value.result(offered))
        if not terms or (terms > 1 and not self.library.is_likelihood):
            found = f"is {size_text(value.result(offered))}" if terms else "is not set"
            raise GaussError(Fault.NOT_SCALAR, f"the function member of the modelResults struct {found}")
        has_gradient, has_hessian = (not is_missing(part.result(offered)) for part in (gradient, hessian))
        weights = None if np.size(self["Weights"]) <= 1 else as_real(self["Weights"]).ravel()
        if weights is not None and not (np.isfinite(weights) & (weights >= 0)).all():
            raise Failure(Code.WEIGHT_ERROR, "a weight is negative or missing")
        differencing = self.choice("GradMethod", _DIFFERENCING)
        step = self._step()
        automatic = differencing is Differencing.FORWARD and not (step or has_gradient)
        model = callbacks.objective(self.ws, value, constraints.free, sign, weights, automatic)
        model.differencing = differencing
        model.difference_step = step
        model.partial = True
        if has_gradient:
            slopes = callbacks.scores(Callback(self.ws, gradient), NO_DATA, constraints.free)
            model.scores = lambda x: sign * slopes(x)
        if has_hessian and weights is None:
            bends = callbacks.hessian(Callback(self.ws, hessian), NO_DATA)
            model.hessian = lambda x: sign * bends(x)
        if terms == 1 and not self.number("NumObs"):
            self["NumObs"] = 1.0
        return model

    def _step(self) -> float:
        if np.size(self["GradStep"]) == 1:
            return self.number("GradStep")
        self.ws.note(f"{self.full_name('GradStep')} is a vector, and is not used: each step comes from the curvature")
        return 0.0

    def _settings(self) -> Settings:
        for name in self.changed.intersection(_SOLVERS_CHOICE):
            self.note_unused(name)
        return replace(
            self.settings(self.library.algorithms, self.library.line_searches),
            trust_radius=self.number("TrustRadius") or math.inf,
            trust_grows="TrustRadius" not in self.changed,
            grid_radius=0.0,
        )
