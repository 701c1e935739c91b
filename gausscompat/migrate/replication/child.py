"""The process in which one program runs: `python -m gausscompat.migrate.replication.child JOB`.

It writes what it learns to a file, a JSON pair to a line, at once, so that nothing is lost if it is killed.
"""

from __future__ import annotations

import io
import json
import os
import pickle
import sys
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from gausscompat.errors import Fault, GaussError
from gausscompat.runtime.options import Options

# Random functions whose numbers are the same in every version of GAUSS, or that take a seed of their own.
_OWN_STREAMS = ("rndseed", "rndus", "rndns", "rndlc", "rndkm", "rndcon", "rndmult", "rndmod")
_WRITING = os.O_WRONLY | os.O_RDWR
_CHANGES = ("os.remove", "os.rename", "os.rmdir", "os.mkdir", "os.truncate")


class Job(NamedTuple):
    program: Path
    options: Options
    protected: Path  # the archive itself
    scratch: Path
    facts: Path


class _Witness:
    def __init__(self, job: Job, facts: TextIO) -> None:
        self._job = job
        self._facts = facts
        self._opened: set[Path] = set()

    def tell(self, kind: str, fact: Any) -> None:
        self._facts.write(json.dumps([kind, fact]) + "\n")
        self._facts.flush()

    def audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Notes the files that are added to, and refuses any change to the archive, by whatever path it is named."""
        if event == "open" and arguments[2] & _WRITING:
            names = arguments[:1]
        elif event in _CHANGES:
            names = arguments[:2]
        else:
            return
        for path in (Path(os.fsdecode(name)).resolve() for name in names if isinstance(name, str | bytes | Path)):
            if path.is_relative_to(self._job.scratch):
                self._note_opening(path, appends=event == "open" and bool(arguments[2] & os.O_APPEND))
            elif path.is_relative_to(self._job.protected) and not _is_ours(path):
                raise GaussError(Fault.WRITE, "it is in the archive, which is never changed", subject=str(path))

    def _note_opening(self, path: Path, appends: bool) -> None:
        if not appends:
            self.tell("replaced", str(path))
        elif path not in self._opened:
            self.tell("appended", [str(path), path.stat().st_size if path.is_file() else 0])
        self._opened.add(path)


def _is_ours(path: Path) -> bool:
    """An archive in a home folder may hold Python's caches, and ours."""
    return any(part in ("__pycache__", ".cache") for part in path.parts)


def main(job: Job) -> None:
    from gausscompat.evaluator.interpreter import Interpreter
    from gausscompat.functions.random.streams import Streams
    from gausscompat.runtime.diagnosis import as_gauss_error
    from gausscompat.runtime.memory import cap_memory
    from gausscompat.runtime.workspace import Workspace

    cap_memory()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="surrogateescape", line_buffering=True)
    ws = Workspace(job.options)
    interpreter = Interpreter(ws)
    with job.facts.open("w", encoding="ascii") as facts:
        witness = _Witness(job, facts)
        sys.addaudithook(witness.audit)
        try:
            with interpreter.closing(), interpreter.running():
                ws.files.program = job.program
                program = interpreter.compile(interpreter.linker.catalog.read(job.program))
                witness.tell("compiled", None)
                program()
        except Exception as failure:
            error = as_gauss_error(failure)
            place = error.span.place if error.span else ""
            witness.tell("error", [error.fault.name, error.subject, error.detail, place, str(error)])
        else:
            witness.tell("finished", None)
        builtins = [name.removeprefix("lib.") for name in ws.helpers if name.startswith("lib.")]
        draws = any(name.startswith(("rnd", "sampledata")) and not name.startswith(_OWN_STREAMS) for name in builtins)
        witness.tell("random", [draws, ws.state(Streams).seeded])
        witness.tell("builtins", builtins)


if __name__ == "__main__":
    main(pickle.loads(Path(sys.argv[1]).read_bytes()))
