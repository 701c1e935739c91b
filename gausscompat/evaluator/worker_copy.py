"""Sends a task that calls a program's procedures to a worker, with a copy of the workspace.

The worker compiles the procedures again from their trees, so every acceleration works there too. A task
gives the same result in any process only if it has no effect besides its result, and the copy checks that.
"""

from __future__ import annotations

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NoReturn, TypeVar

import cloudpickle

from gausscompat.engine.parallel import Unportable
from gausscompat.evaluator.linker import Program
from gausscompat.evaluator.scopes import Scope
from gausscompat.evaluator.vendor import gauss_names
from gausscompat.lowered.helpers import lib
from gausscompat.runtime.diagnosis import FILENAME
from gausscompat.runtime.effects import Effect
from gausscompat.runtime.helper_tables import effects_of
from gausscompat.runtime.options import Options
from gausscompat.runtime.registry import registry
from gausscompat.runtime.structs import GlobalPointer
from gausscompat.runtime.values import Value
from gausscompat.runtime.workspace import Procedure, Workspace, python_name

_State = TypeVar("_State")


class Replicator:
    """Watches a task run here, to see which globals it assigns, and then packs it.

    Those globals are withheld from each call on a worker: it may use them as scratch space, and not as a memory.
    """

    def __init__(self, ws: Workspace, interpreter: type) -> None:
        self._ws = ws
        self._interpreter = interpreter
        self.assigned: set[str] = set()

    def watch(self, task: Callable[[Any], Any], item: Any) -> Any:
        before = dict(self._ws.variables)
        result = task(item)
        self.assigned |= _changed(self._ws, before)
        return result

    def pack(self, task: Callable[[Any], Any]) -> bytes:
        if not isinstance(self._ws.variables, dict):
            raise Unportable("the program is translated to Python")
        file = io.BytesIO()
        _Pickler(file, self._ws, self._interpreter).dump(_Task(self._ws, task, self.assigned))
        return file.getvalue()


@dataclass
class _Task:
    ws: Any  # a Workspace that becomes a _Replica on the way
    task: Callable[[Any], Any]
    scratch: set[str]

    def __call__(self, item: Any) -> Any:
        ws = self.ws
        results = []
        for key in self.scratch:
            ws.variables.pop(key, None)
        before = dict(ws.variables)
        try:
            with ws.interpreter.running():
                results.append(self.task(item))
        except Exception:
            if unset := sorted(self.scratch - ws.variables.keys()):
                ws.effect = ws.effect or f"may carry the global {unset[0]} from one call to the next"
            if not ws.effect:
                raise
        if assigned := sorted(_changed(ws, before) - self.scratch):
            ws.effect = ws.effect or f"assigns the global {assigned[0]}"
        if ws.effect or not results:
            raise Unportable(f"a procedure {ws.effect or 'ends the program'}")
        return results[0]


class _Sealed:
    def __init__(self, refuse: Callable[[], NoReturn]) -> None:
        vars(self)["_refuse"] = refuse

    def __getattr__(self, name: str) -> NoReturn:
        self._refuse()

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        self._refuse()


class _Replica(Workspace):
    """A workspace that refuses whatever would outlast a call."""

    def __init__(self, options: Options, interpreter: type) -> None:
        super().__init__(replace(options, quiet=True, report_speed=False, allow_shell=False, jobs=1, scheduler=None))
        self.effect = ""
        self.interpreter = interpreter(self)

    def seal(self) -> None:
        for part, effect in (("console", "prints"), ("keyboard", "reads the keyboard"), ("files", "uses files")):
            setattr(self, part, _Sealed(self._refusal(effect)))

    def state(self, kind: type[_State]) -> _State:
        if getattr(kind, "lasting", False):
            self._refusal("uses random numbers, files or figures")()
        return super().state(kind)

    def _refusal(self, effect: str) -> Callable[..., NoReturn]:
        def refuse(*_: Any) -> NoReturn:
            self.effect = effect
            raise Unportable(effect)

        return refuse


@dataclass
class _Image:
    """What a replica takes from its workspace."""

    procedures: dict[str, Procedure]
    variables: dict[str, Value]
    supplied: set[str]  # those of the variables that the program has not assigned
    pointed: list[Any]  # a procedure by its name, or a built-in
    settings: dict[str, Any]


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, ws: Workspace, interpreter: type) -> None:
        super().__init__(file)
        self._ws = ws
        self._interpreter = interpreter
        self._names = {id(ws.variables[python_name(name)]): name for name in ws.procedures}

    def reducer_override(self, thing: Any) -> Any:
        ws = self._ws
        if thing is ws:
            return _Replica, (ws.options, self._interpreter), self._image(), None, None, _restore
        if id(thing) in self._names:
            return Workspace.get, (ws, self._names[id(thing)])
        if isinstance(thing, GlobalPointer):
            raise Unportable("a procedure uses a pointer to a global struct")
        if _is_compiled(thing):
            raise Unportable(f"the procedure {thing.__name__} has been defined again since its address was taken")
        return super().reducer_override(thing)

    def _image(self) -> _Image:
        ws = self._ws
        used = {name for procedure in ws.procedures.values() for name in _used(_scope(procedure))}
        if any(Effect.READS_GLOBALS_BY_NAME in effects_of(lib(name)) for name in used):
            used = set(ws.names())
        used |= registry().globals.keys()
        variables = {
            name: ws.get(name) for name in ws.names() if name in used and not isinstance(ws.get(name), GlobalPointer)
        }
        pointed = [self._names.get(id(target)) or (None if _is_compiled(target) else target) for target in ws.pointed()]
        settings = {name: getattr(ws, name) for name in ("structs", "trap", "formats", "factorizer")}
        supplied = {name for name in variables if not ws.is_assigned(name)}
        return _Image(ws.procedures, variables, supplied, pointed, settings)


def _restore(ws: _Replica, image: _Image) -> None:
    vars(ws).update(image.settings)
    for name, value in image.variables.items():
        if name in image.supplied:
            ws.supply(name, value)
        else:
            ws.set(name, value)
    program = Program(ws, Scope([]))
    program.procedures = image.procedures
    program.scopes = {name: _scope(procedure) for name, procedure in image.procedures.items()}
    for scope in program.scopes.values():
        unknown = {name for name in scope.free if not program.builtin(name)} - gauss_names()
        program.variables |= (unknown | scope.assigned_globals) - program.procedures.keys()
    with ws.interpreter.running():
        ws.interpreter.load(program)
    for target in image.pointed:
        ws.pointer(ws.get(target) if isinstance(target, str) else target or ws._refusal("has been defined again"))
    ws.seal()


def _scope(procedure: Procedure) -> Scope:
    return Scope(procedure.definition.body, procedure.definition)


def _used(scope: Scope) -> set[str]:
    return scope.free.keys() | scope.assigned_globals


def _is_compiled(thing: Any) -> bool:
    return getattr(getattr(thing, "__code__", None), "co_filename", "") == FILENAME


def _changed(ws: Workspace, before: dict[str, Value]) -> set[str]:
    """While `before` holds a matrix, an assignment to an element must copy it, and so is seen too."""
    return {key for key, value in ws.variables.items() if before.get(key) is not value}
