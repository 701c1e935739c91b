"""Where a program spends its time, by GAUSS line and procedure.

A thread looks at the program's stack every few milliseconds, and charges the time since its last look to the line
that is running. So the program runs just as it otherwise would, with its compiled loops and exact derivatives. The time
of a compiled loop falls on the loop's first line, and that of a recorded likelihood on the line that calls the fit.
"""

from __future__ import annotations

import sys
import threading
import time
import traceback
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from gausscompat.errors import Span
from gausscompat.runtime.diagnosis import FILENAME
from gausscompat.runtime.workspace import Workspace

_INTERVAL = 0.002  # seconds
_MOST_ROWS = 15
_WIDEST_CODE = 60
_MAIN = "(main program)"


@contextmanager
def profiled(ws: Workspace) -> Iterator[None]:
    """Profile what runs within this, and report on standard error however it ends."""
    profile = _Profile(ws)
    has_ended = threading.Event()
    sampler = threading.Thread(target=profile.sample, args=(threading.get_ident(), has_ended), daemon=True)
    sampler.start()
    try:
        yield
    finally:
        has_ended.set()
        sampler.join()
        ws.console.complain("\n".join(profile.report()))


class _Profile:
    def __init__(self, ws: Workspace) -> None:
        self._ws = ws
        self._elsewhere = 0.0  # in reading and compiling the program
        self._by_span: dict[int, float] = defaultdict(float)
        self._own: dict[str, float] = defaultdict(float)
        self._with_calls: dict[str, float] = defaultdict(float)

    def sample(self, thread: int, has_ended: threading.Event) -> None:
        last = time.perf_counter()
        while not has_ended.wait(_INTERVAL):
            stack = self._stack(thread)
            now = time.perf_counter()
            self._charge(stack, now - last)
            last = now

    def _stack(self, thread: int) -> list[tuple[str, int]]:
        """The names and span numbers of the running GAUSS code, innermost first."""
        frames = traceback.walk_stack(sys._current_frames()[thread])
        return [(frame.f_code.co_name, span) for frame, span in frames if span and frame.f_code.co_filename == FILENAME]

    def _charge(self, stack: list[tuple[str, int]], seconds: float) -> None:
        if not stack:
            self._elsewhere += seconds
            return
        name, span = stack[0]
        self._by_span[span] += seconds
        self._own[name] += seconds
        for caller in {name for name, _ in stack}:
            self._with_calls[caller] += seconds

    def report(self) -> Iterator[str]:
        total = sum(self._own.values())
        yield f"profile: {total:.2f} s running, and {self._elsewhere:.2f} s reading and compiling"
        if not total:
            return
        yield f"{'own s':>9}{'share':>7}{'with calls':>12}  procedure"
        for name in _largest(self._with_calls):
            own = self._own[name]
            yield f"{own:9.2f}{own / total:7.0%}{self._with_calls[name]:12.2f}  {self._spelling(name)}"
        by_line: dict[str, float] = defaultdict(float)
        for number, seconds in self._by_span.items():
            span = self._ws.spans[number]
            by_line[f"{span.place}:  {line_of(span)[:_WIDEST_CODE]}"] += seconds
        yield f"{'own s':>9}{'share':>7}  line"
        for line in _largest(by_line):
            yield f"{by_line[line]:9.2f}{by_line[line] / total:7.0%}  {line}"

    def _spelling(self, name: str) -> str:
        procedure = self._ws.procedures.get(name.removeprefix("V"))
        return procedure.definition.name.span.text if procedure else _MAIN


def _largest(seconds: dict[str, float]) -> list[str]:
    return sorted(seconds, key=seconds.__getitem__, reverse=True)[:_MOST_ROWS]


def line_of(span: Span) -> str:
    """The whole line on which a span starts."""
    line = span.source.text.split("\n")[span.line - 1]
    return "".join(character if character.isprintable() else " " for character in line).strip()
