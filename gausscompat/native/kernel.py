"""One translation of a loop: whether the variables suit it, and running it on them."""

from __future__ import annotations

import struct
from typing import Any, NamedTuple

from gausscompat.functions.random.streams import stream
from gausscompat.native.ir import Unsupported
from gausscompat.native.linear import STRICTEST_TOLERANCE
from gausscompat.native.matrices import DRAWS, MEMORY
from gausscompat.native.ports import Arena, Unstable, address_of
from gausscompat.native.translator import Translation
from gausscompat.native.variables import DETERMINANT, Variables
from gausscompat.runtime.workspace import Workspace

_HEADER = struct.Struct("5q")
_FEWEST_DRAWS = 256
_MOST_DRAWS = 1 << 16
_MOST_DRAWS_A_STEP = 1 << 23
_CALL_NS = 4000
_PORT_NS = 600
_UNDONE_SHARE = 20  # machine code is taken to be this many times faster than the ordinary path


class Outcome(NamedTuple):
    steps: int
    reason: str | None  # why it gave up; None if the loop has ended
    gain: float  # the nanoseconds saved, by estimate


class Kernel:
    def __init__(self, translation: Translation, ws: Workspace) -> None:
        self.translation = translation
        self._ws = ws
        self._arena = ws.state(Arena)
        self._function: Any = None
        ports = translation.ports
        self._read = [port for port in ports if port.read]
        self._patched = [port for port in self._read if port.patched]
        self._written = [port for port in ports if port.written]
        self._factorises = any(port.source.name == DETERMINANT for port in self._written)
        self._fixed = [*translation.guessed.items(), *translation.fixed.items()]
        self._ahead = _FEWEST_DRAWS
        self._entry_ns = _CALL_NS + _PORT_NS * len(ports)
        if obstacle := self._obstacle():
            raise Unsupported(obstacle)

    def compile(self) -> None:
        from gausscompat.native.machine import compile_function

        self._function = compile_function(self.translation.text, self.translation.externals)

    def accepts(self, variables: Variables) -> bool:
        """Whether the variables suit the code. If so they have been passed to it, and `run` may follow."""
        for source, value in self._fixed:
            now = variables.get(source)
            if now is not value and (type(now) is not float or now != value):
                return False
        for port in self._read:
            if not port.pack(variables.get(port.source), self._arena) and port.required:
                return False
        return not self._obstacle()

    def learn(self, variables: Variables, unstable: Unstable) -> None:
        """Note what has changed since the translation, so that the next does not rely on it."""
        for port in self._read:
            if port.required:
                port.learn(variables.get(port.source), unstable)
        for source, value in self.translation.guessed.items():
            if type(now := variables.get(source)) is not float or now != value:
                unstable.add((source, None))

    def run(self, variables: Variables, position: int, count: int, first: float, stride: float) -> Outcome:
        """Take steps until the loop ends or one cannot be taken. The last four arguments describe a `for`."""
        steps = 0
        gain = 0.0
        while True:
            taken, reason, gained = self._enter(variables, position + steps, count, first, stride)
            steps = steps + taken
            gain = gain + gained
            hungry = reason == DRAWS and self._ahead < (_MOST_DRAWS if taken else _MOST_DRAWS_A_STEP)
            if hungry:
                self._ahead *= 4
            if not (hungry or (reason in (DRAWS, MEMORY) and gained > 0)) or not self.accepts(variables):
                return Outcome(steps, reason, gain)

    def _enter(self, variables: Variables, position: int, *loop: float) -> tuple[int, str | None, float]:
        arena = self._arena
        for port in self._patched:
            if variables.unshare(port.source):
                port.pack(variables.get(port.source), arena)
        uniforms = stream(self._ws).peek_uniforms(self._ahead) if self.translation.draws else None
        ahead = (0, 0) if uniforms is None else (address_of(uniforms), len(uniforms))
        _HEADER.pack_into(arena.bytes, 0, position, 0, 0, 0, 0)
        try:
            status = self._function(arena.base, *ahead, position, *loop)
        finally:  # after Ctrl-C too, the variables are as the last whole step left them
            reached, saved, drawn, attempted, bulk = _HEADER.unpack_from(arena.bytes)
            if reached > position:
                for port in self._written:
                    if (value := port.unpack(arena)) is not None:
                        variables.set(port.source, value)
                if drawn:
                    stream(self._ws).skip(drawn)
        spent = bulk + (attempted - saved) / _UNDONE_SHARE + self._entry_ns
        return reached - position, self.translation.reasons[status - 1] if status else None, saved - spent

    def _obstacle(self) -> str | None:
        """A setting of the workspace under which the code would be wrong."""
        factorizer = self._ws.factorizer
        if self._factorises and max(factorizer.lu_tolerance, factorizer.cholesky_tolerance) > STRICTEST_TOLERANCE:
            return "the tolerance for singularity has been raised"
        if "rndn" in self.translation.draws and not stream(self._ws).inverts_normals:
            return "it uses rndn with an old version's generator"
        return None
