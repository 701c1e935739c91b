"""How a program calls a built-in: the conversions of arguments and results that `registry` describes."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.runtime import values
from gausscompat.runtime.effects import Effect
from gausscompat.runtime.frames.dataframe import plain
from gausscompat.runtime.frames.forms import with_form
from gausscompat.runtime.values import REAL, Value, to_value
from gausscompat.runtime.workspace import Workspace


def _as_count(x: Value) -> int:
    """Published programs pass a matrix of equal numbers, such as `maxc` gives, where one number is meant."""
    x = plain(x)
    uniform = type(x) is np.ndarray and x.size and x.dtype == float and (x == x.item(0)).all()
    return values.as_int(x.item(0) if uniform else x)


_CONVERTERS: dict[str, Callable[[Value], Any]] = {
    "Value": plain,
    "Framed": lambda x: x,
    "Dynargs": lambda x: x,
    "Numeric": values.as_numeric,
    "Matrix": values.as_matrix,
    "Real": values.as_real,
    "Cells": values.as_cells,
    "Strings": values.as_strings,
    "Table": values.as_table,
    "float": values.as_float,
    "int": _as_count,
    "bool": lambda x: values.as_float(x) != 0,
    "str": values.as_string,
}
# The annotations that leave a real scalar, and a real matrix, as it is.
_TAKE_SCALARS = ("Value", "Numeric", "float")
_TAKE_MATRICES = ("Value", "Numeric", "Matrix", "Real", "Cells", "Table")


class Builtin:
    """A registered function.

    A `raw` one takes and returns GAUSS values with no conversion, for speed. One that `updates` an
    argument returns a pair, whose second part is stored back in the variable at that position.
    """

    def __init__(
        self,
        name: str,
        function: Callable[..., Any],
        *,
        raw: bool = False,
        updates: int | None = None,
        effects: Effect = Effect.NONE,
    ) -> None:
        self.name = name
        self.function = function
        self.raw = raw
        self.updates = updates
        self.effects = effects

    @cached_property
    def _signature(self) -> inspect.Signature:
        return inspect.signature(self.function)

    def _starts_with(self, annotation: str) -> bool:
        return any(first.annotation == annotation for first in list(self._signature.parameters.values())[:1])

    @property
    def needs_workspace(self) -> bool:
        return self._starts_with("Workspace")

    @property
    def needs_dynargs(self) -> bool:
        return self._starts_with("Dynargs")

    @cached_property
    def parameters(self) -> list[inspect.Parameter]:
        """The parameters that a GAUSS program passes."""
        listed = [p for p in self._signature.parameters.values() if p.kind != p.KEYWORD_ONLY]
        return listed[self.needs_workspace or self.needs_dynargs :]

    @cached_property
    def arity(self) -> tuple[int, int | None]:
        """The least and the most arguments; None for no limit."""
        fixed = [p for p in self.parameters if p.kind != p.VAR_POSITIONAL]
        return sum(p.default is p.empty for p in fixed), len(fixed) if fixed == self.parameters else None

    @cached_property
    def returns(self) -> int | None:
        """The number of values returned; None if it varies."""
        annotation = str(self._signature.return_annotation)
        if annotation == "Results":
            return None
        if annotation.startswith("tuple["):
            return annotation.count(",") + (self.updates is None)
        return 0 if annotation in ("None", "NoReturn") else 1

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "").partition("\n")[0]

    def bind(self, ws: Workspace) -> Callable[..., Any]:
        """The callable that a program in this workspace calls."""
        function = partial(self.function, ws) if self.needs_workspace else self.function
        if self.raw:
            return function
        hidden = int(self.needs_dynargs)
        kinds = ["Dynargs"] * hidden + [str(p.annotation).removesuffix(" | None") for p in self.parameters]
        if "Function" in kinds and kinds[-1] == "Value" and self.arity[1] is None:
            kinds[-1] = "Framed"  # what is passed on to the program's own procedure keeps its names
        converters = [ws.target if kind == "Function" else _CONVERTERS[kind] for kind in kinds]
        (least, most) = self.arity
        name = self.name

        only = kinds[0] if kinds and least <= 1 and not hidden else ""
        takes_scalar = only in _TAKE_SCALARS
        takes_matrix = only in _TAKE_MATRICES

        def converted(args: tuple[Value, ...]) -> list[Any]:
            count = len(args) - hidden
            if count < least or (most is not None and count > most):
                raise GaussError(Fault.PARAMETERS, count_mismatch(name, count, least, most))
            done: list[Any] = []
            try:
                for convert, arg in zip(converters + converters[-1:] * (count - least), args, strict=False):
                    done.append(None if arg is None else convert(arg))  # None is an argument that was left out
            except GaussError as error:
                error.detail = f"argument {len(done) + 1 - hidden} of {name}: {error.detail}"
                raise
            return done

        def call(*args: Value) -> Any:
            kind = type(args[0]) if len(args) == 1 else None
            if (kind is float and takes_scalar) or (kind is np.ndarray and takes_matrix and args[0].dtype is REAL):
                result = function(args[0])
            else:
                result = function(*converted(args))
            return tuple(map(to_value, result)) if type(result) is tuple else to_value(result)

        call.__name__ = name
        return with_form(name, call, least + hidden, None if most is None else most + hidden)


def count_mismatch(name: str, count: int, least: int, most: int | None) -> str:
    wanted = f"at least {least}" if most is None else str(least) if least == most else f"{least} to {most}"
    return f"{name} takes {wanted} argument{'' if wanted == '1' else 's'}, and is given {count}"
