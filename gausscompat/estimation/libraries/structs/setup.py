"""Turns a call's arguments and its control struct into a request."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from gausscompat.engine.likelihood.covariance import Method
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation import keys
from gausscompat.estimation.callbacks import Adapted
from gausscompat.estimation.data import Sample, read_data, read_weights, select_columns
from gausscompat.estimation.given import Given
from gausscompat.estimation.libraries.structs.members import Members
from gausscompat.estimation.libraries.structs.products import Product
from gausscompat.estimation.request import Direction, Procedures, Request
from gausscompat.estimation.settings import Cases, CheckStyle, ResampleSettings, Settings, Watch, parameter_names
from gausscompat.functions.environment.pv import pv_create, pv_get_par_names, pv_pack, with_vector
from gausscompat.runtime.calls import one
from gausscompat.runtime.frames.dataframe import Dataframe
from gausscompat.runtime.registry import Function
from gausscompat.runtime.structs import is_struct, with_member
from gausscompat.runtime.values import Array, Struct, Value, as_real, is_unset, to_value
from gausscompat.runtime.workspace import Workspace

_CHECK_TOLERANCE = 1e-3
_COMPLEX_STEP = 3  # a value of gradMethod
_QML = 2  # the value of covParType that asks for the sandwich
_SOLVERS_CHOICE = "the solver makes that choice itself"


class Call(Members):
    """One call of a library's procedure: `parameters`, then extra arguments, then perhaps a control struct."""

    def __init__(self, ws: Workspace, library: Product, parameters: Value, others: tuple[Value, ...]) -> None:
        kind = f"{library.name}Control"
        controls = [other for other in others if is_struct(other, kind)]
        super().__init__(ws, library.title, kind, library.members, controls[-1] if controls else None)
        self.library = library
        self._extras = tuple(other for other in others if not is_struct(other, kind))
        self._table: tuple[Array, list[str]] | None = None  # of the data set that a DS struct names
        self.parameters = _as_pv(parameters)
        self.start = as_real(self.parameters.members["np"]).ravel()
        if not self.start.size:
            raise GaussError(Fault.ARGUMENT, "there are no parameters")
        self.store("ParNames", pv_get_par_names(self.parameters))

    def numbering(self, name: str) -> Mapping[int, Any]:
        return self.library.numbers["Algorithm" if name == "Switch" else name]

    def cases(self) -> Cases:
        return Cases(self["NumObs"].name, assigned=self["NumObs"].number())

    # The program's procedures

    @cached_property
    def extras(self) -> tuple[Value, ...]:
        """The arguments that follow the parameters. Raises Failure if a data set cannot be opened."""
        return tuple(map(self._with_data, self._extras)) if self.library.is_likelihood else self._extras

    def _with_data(self, extra: Value) -> Value:
        """A DS struct that names a data set gets its data."""
        if not is_struct(extra, "ds") or is_unset(extra.members["dname"]) or np.size(extra.members["datamatrix"]) > 1:
            return extra
        table, names = self._table = read_data(self.ws, extra.members["dname"])
        chosen = select_columns(self.ws, extra.members["dname"], extra.members["vnames"], table, names)
        return with_member(extra, "datamatrix", to_value(chosen))

    def arguments(self, x: Value, indicator: Sequence[Value] = ()) -> tuple[Value, ...]:
        """What each procedure receives: the parameters in the form given, and the extra arguments."""
        parameters = x if self.parameters.members["plain"] else with_vector(self.parameters, x)
        return (parameters, *self.extras, *indicator)

    def of_parameters(self, name: str) -> Function | None:
        procedure = self.procedure(name)
        return Adapted(procedure, self.arguments) if procedure and name != "PriorProc" else procedure

    def procedures(self, function: Function) -> Procedures:
        """One procedure gives the function and its derivatives. A derivative often uses the work before it."""

        def asking(order: int, member: str) -> Adapted:
            indicator = (np.arange(3) <= order).astype(float)[:, None]
            return Adapted(function, partial(self.arguments, indicator=(indicator,)), _picker(member))

        return Procedures(
            asking(0, "function"),
            asking(1, "gradient"),
            asking(2, "hessian"),
            cases=asking(0, "numobs"),
            may_be_partial=True,
        )

    # The request

    def request(self, function: Function) -> Request:
        return Request(
            self.ws,
            self.product,
            self.procedures(function),
            self.start,
            Direction.MAXIMIZE if self.library.is_likelihood else Direction.MINIMIZE,
            self.settings(len(self.start)),
            read_sample=self._read_sample,
        )

    def settings(self, size: int) -> Settings:
        for name in ("HessMethod", "HessStep", "Penalty"):
            self.note_unused(name, _SOLVERS_CHOICE)
        self.note_unused("UseThreads", "the function is called in one thread; --jobs spreads resamples and profiles")
        if np.array_equal(self["GradMethod"].value, _COMPLEX_STEP):
            self.note_unused("GradMethod", "exact derivatives take the place of complex steps")
        if np.size(self["GradStep"].value) > 1:
            self.note_unused("GradStep", "it is a vector, and each step comes from the curvature")
            self.store("GradStep", 0.0)
        settings = super().settings(size)
        settings.solver.trust_grows = not self.is_set("TrustRegion")
        settings.check_tolerance = _CHECK_TOLERANCE if self["GradCheck"].flag() else 0.0
        settings.check_name = self["GradCheck"].name
        settings.check_style = CheckStyle.ALWAYS
        settings.covariance = self.covariance_method()
        settings.wants_hessian = not self.library.is_likelihood
        settings.watch = Watch(
            logs=self["PrintIters"].flag(), keys={} if self["DisableKey"].flag() else keys.STRUCT_KEYS
        )
        return settings

    def covariance_method(self) -> Method:
        kind = self["CovPar"].number() if self.library.is_likelihood else 0
        if kind == 0:
            return Method.NONE
        return Method.SANDWICH if kind == _QML else Method.HESSIAN

    def resample_settings(self, columns: list[str], bayes: bool) -> ResampleSettings:
        """Each kind of resampling takes the other's name for the data set if it has none of its own."""
        own, other = ("BayesFname", "BootFname") if bayes else ("BootFname", "BayesFname")
        self.adopt("BootFname", own if self.is_set(own) else other)
        return replace(super().resample_settings(columns, bayes), minutes=self["MaxBootTime"])

    def _read_sample(self) -> Sample:
        """The data go with the extra arguments, so the sample has only weights."""
        extras = self.extras
        weights = self["Weights"]
        if not self.is_set("Weights"):
            return Sample()
        table, names = self._table or _named_columns(
            extras, weights.value.lower() if isinstance(weights.value, str) else ""
        )
        if table is None:
            return Sample(weights=read_weights(weights))
        return Sample(weights=read_weights(weights, names, lambda n: np.asarray(table)[:, n]))


def _named_columns(extras: tuple[Value, ...], wanted: str) -> tuple[Array | None, list[str]]:
    """The data of the first dataframe that has a column of this name, or DS struct that holds any."""
    for extra in extras:
        if is_struct(extra, "ds") and type(extra.members["datamatrix"]) is Dataframe:
            extra = extra.members["datamatrix"]
        if type(extra) is Dataframe and wanted in map(str.lower, extra.names):
            return extra.matrix, list(extra.names)
        if is_struct(extra, "ds") and np.size(extra.members["datamatrix"]) > 1:
            table = as_real(extra.members["datamatrix"])
            return table, parameter_names(Given("vnames", extra.members["vnames"]), table.shape[1])
    return None, []


def _as_pv(parameters: Value) -> Struct:
    """The results hold a PV struct, which remembers if the procedures take a plain vector."""
    if is_struct(parameters, "pv"):
        return parameters
    packed = pv_pack(pv_create(), to_value(as_real(parameters).ravel()), "x")
    return with_member(packed, "plain", 1.0)


def _picker(member: str) -> Callable[[Any], Value]:
    def pick(returned: Any) -> Value:
        results = one(returned)
        if type(results) is float and results != results:  # `retp(error(0))`, where the function has no value
            return results
        if not is_struct(results, "modelResults"):
            raise GaussError(Fault.TYPE, "the objective procedure must return a modelResults struct")
        value = results.members[member]
        if member == "function" and type(value) is np.ndarray and not value.size:
            raise GaussError(Fault.NOT_SCALAR, "the function member of the modelResults struct is not set")
        return value

    return pick
