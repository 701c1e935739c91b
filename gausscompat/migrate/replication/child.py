"""The process in which one program runs: `python -m gausscompat.migrate.replication.child JOB`.

It writes what it learns to a file, a JSON pair to a line, at once, so that nothing is lost if it is killed.
"""

from __future__ import annotations

import io
import json
import pickle
import sys
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from gausscompat.migrate.processes import end_with_parent, guard_folder
from gausscompat.runtime.options import Options

# Random functions whose numbers are the same in every version of GAUSS, or that take a seed of their own.
_OWN_STREAMS = ("rndseed", "rndus", "rndns", "rndlc", "rndkm", "rndcon", "rndmult", "rndmod")


class Job(NamedTuple):
    program: Path
    options: Options
    protected: Path  # the archive itself
    scratch: Path
    facts: Path


class _Witness:
    def __init__(self, facts: TextIO) -> None:
        self._facts = facts
        self._opened: set[Path] = set()

    def tell(self, kind: str, fact: Any) -> None:
        self._facts.write(json.dumps([kind, fact]) + "\n")
        self._facts.flush()

    def note_opening(self, path: Path, appends: bool) -> None:
        if not appends:
            self.tell("replaced", str(path))
        elif path not in self._opened:
            self.tell("appended", [str(path), path.stat().st_size if path.is_file() else 0])
        self._opened.add(path)


def main(job: Job) -> None:
    from gausscompat.evaluator.interpreter import Interpreter
    from gausscompat.functions.random.streams import Streams
    from gausscompat.runtime.diagnosis import as_gauss_error
    from gausscompat.runtime.memory import cap_memory
    from gausscompat.runtime.workspace import Workspace

    cap_memory()
    end_with_parent()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="surrogateescape", line_buffering=True)
    ws = Workspace(job.options)
    interpreter = Interpreter(ws)
    with job.facts.open("w", encoding="ascii") as facts:
        witness = _Witness(facts)
        guard_folder(job.protected, job.scratch, witness.note_opening)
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
