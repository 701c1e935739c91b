"""The run-time library of compiled code: functions for matrices of any size, each compiled once when first needed."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import cached_property
from typing import Any

from gausscompat.native.blocks import Block
from gausscompat.native.ir import Code, Unit
from gausscompat.native.operands import Flag, Int, Operand, Pointer, Real

FAILED = "a routine fails"  # the reason for a guard in a routine, which then returns 0 for its caller to test

_KINDS: dict[str, type[Operand]] = {"Int": Int, "Real": Real, "Pointer": Pointer, "Flag": Flag}
_BLOCK_FIELDS = (Int, Int, Pointer, Int, Int)


class Routine:
    """Decorates a Python function that writes a routine's body. Calling the result writes a call of the routine.

    The annotations give the types. A `Block` is passed as its sizes, its address and its steps.
    """

    def __init__(self, body: Callable[..., Any], name: str = "", is_vectorised: bool = False) -> None:
        self._body = body
        self._is_vectorised = is_vectorised
        self._name = f"routine.{name or body.__name__.strip('_')}"
        signature = inspect.signature(body)
        self._parameters = [str(parameter.annotation) for parameter in list(signature.parameters.values())[1:]]
        self._returns = _KINDS.get(str(signature.return_annotation))
        self._is_being_written = False

    def __call__(self, code: Code, *args: Any) -> Any:
        if not self._is_being_written:  # it may call itself
            code.units[self._name] = self._unit
        flat: list[Any] = []
        for arg in args:
            flat += arg.fields if isinstance(arg, Block) else [arg]
        return code.invoke(self._name, self._returns, *flat)

    def address(self, code: Code) -> Pointer:
        """For C to call."""
        with code.writing([]):  # a call that is thrown away declares it
            self(code, *(_KINDS[kind](code, "poison") for kind in self._parameters))
        return Pointer(code, f"@{self._name}")

    @cached_property
    def _unit(self) -> Unit:
        code = Code()
        parameters: list[Any] = []

        def parameter(kind: type[Operand]) -> Any:
            parameters.append(code.parameter(kind))
            return parameters[-1]

        args = [
            Block(*map(parameter, _BLOCK_FIELDS)) if kind == "Block" else parameter(_KINDS[kind])
            for kind in self._parameters
        ]
        self._is_being_written = True
        try:
            code.finish(self._body(code, *args))
        finally:
            self._is_being_written = False
        for label in code.function.exits.values():
            code.jump(label)
            code.begin(label)
            code.finish(self._returns(code, "zeroinitializer") if self._returns else None)
        returns = self._returns.TYPE if self._returns else "void"
        return code.unit(returns, self._name, ", ".join(map(str, parameters)), self._is_vectorised)


def vectorised(body: Callable[..., Any]) -> Routine:
    """A routine that goes through LLVM's whole optimiser."""
    return Routine(body, is_vectorised=True)
