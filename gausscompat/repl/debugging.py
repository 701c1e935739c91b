"""Looks into the procedures that the last error passed through."""

from __future__ import annotations

import re
from dataclasses import dataclass

from gausscompat.errors import CompileErrors, GaussError, Source, Span
from gausscompat.evaluator.interpreter import Interpreter
from gausscompat.evaluator.scopes import Scope
from gausscompat.repl.reference import glimpse
from gausscompat.runtime.calls import spread
from gausscompat.runtime.diagnosis import frames
from gausscompat.runtime.values import Value
from gausscompat.runtime.workspace import python_name

_WRAPPER = "debugged__"
_COUNTER = re.compile(r"([a-z0-9_]+)_L\d+")
_NOTHING = "no procedure has failed"
_DEEPEST = 100


@dataclass
class _Call:
    """A procedure as it stood. `values` holds the locals that had been assigned."""

    name: str
    span: Span
    scope: Scope
    values: dict[str, Value]


class Debugger:
    def __init__(self, interpreter: Interpreter) -> None:
        self.active = False
        self._interpreter = interpreter
        self._calls: list[_Call] = []  # innermost first
        self._level = 0

    @property
    def procedure(self) -> str:
        return self._calls[self._level].name

    def remember(self, error: BaseException) -> bool:
        """Keep the locals of the procedures that an error stopped, and say whether there were any."""
        ws = self._interpreter.ws
        calls = []
        for frame, line in frames(error, ws)[:_DEEPEST]:
            if procedure := ws.procedures.get(frame.f_code.co_name.removeprefix("V")):
                scope = Scope(procedure.definition.body, procedure.definition)
                held = dict(frame.f_locals)
                values = {name: held[python_name(name)] for name in sorted(scope.locals) if python_name(name) in held}
                values |= {name: values[name].value for name in scope.pinned & values.keys()}
                values |= {found[1]: held[key] for key in held if (found := _COUNTER.fullmatch(key))}
                calls.append(_Call(procedure.definition.name.span.text, ws.spans[line], scope, values))
        if calls:
            self._calls = calls
            self._level = 0
        return bool(calls)

    def names(self) -> dict[str, Value]:
        return self._calls[self._level].values if self._calls else {}

    def listing(self) -> str:
        if not self._calls:
            return _NOTHING
        call = self._calls[self._level]
        names = sorted(call.scope.locals | call.values.keys())
        width = max(map(len, names), default=0)
        rows = [f"  {n:{width}}  {glimpse(call.values[n]) if n in call.values else 'not assigned'}" for n in names]
        return "\n".join([f"{call.name}, at {call.span.place}", *rows])

    def go(self, levels: int) -> str:
        """Enter the failed procedure, or move to its caller or back; say where that is."""
        if not self._calls:
            return _NOTHING
        self.active, self._level = True, min(max(self._level + levels, 0), len(self._calls) - 1)
        return f"{self.listing()}\ncode now sees these locals; 'up' and 'down' change procedure, and 'quit' leaves"

    def run(self, source: Source) -> None:
        """Run code as the body of a procedure with the same locals, so that those it calls see only globals."""
        call = self._calls[self._level]
        ws = self._interpreter.ws
        names = ", ".join(call.values)
        others = sorted((call.scope.locals - call.values.keys()) | call.scope.callables)
        declared = "".join(f"local {name}{':proc' * (name in call.scope.callables)};" for name in others)
        head = f"proc ({len(call.values)}) = {_WRAPPER}({names}); {declared}\n"
        whole = Source(source.name, f"{head}{source.text}\nretp{f'({names})' * bool(names)}; endp;")
        try:
            with self._interpreter.running():
                self._interpreter.compile(whole)
                results = spread(ws.variables[_WRAPPER](*call.values.values()))
                call.values.update(zip(list(call.values), results, strict=False))
        except GaussError as error:
            for part in error.errors if isinstance(error, CompileErrors) else [error]:
                if part.span and part.span.source is whole:
                    start, end = (min(max(n - len(head), 0), len(source.text)) for n in part.span[1:])
                    part.span = Span(source, start, end)
            raise error.with_traceback(None) from None
        finally:
            ws.delete(_WRAPPER)
