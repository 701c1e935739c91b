"""One run of one program in a scratch copy of its archive, and the records that it is held against."""

from __future__ import annotations

import json
import pickle
import re
import shutil
import threading
import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from gausscompat.encoding import decode_file
from gausscompat.errors import GaussError
from gausscompat.migrate import processes
from gausscompat.migrate.comparison.files import WITHOUT_RESULTS, compare_files
from gausscompat.migrate.comparison.texts import Comparison
from gausscompat.migrate.replication import child
from gausscompat.migrate.replication.archive import Program, stem
from gausscompat.runtime.options import Options

FINISHED = "finished"
STOPPED = "stopped"
UNFINISHED = "unfinished"

PRINTED = "printed.txt"
WRITTEN = "written"

_LISTINGS = (".out", ".log", ".lst")


@dataclass
class Settings:
    seconds: float
    tolerance: float = 0.0
    answers: Path | None = None
    shares_cores: bool = False
    cancelled: threading.Event = field(default_factory=threading.Event)


class Error(NamedTuple):
    """A `GaussError`, as the child told it. `fault` is the name of its `Fault`."""

    fault: str
    subject: str
    detail: str
    place: str
    text: str


@dataclass
class Record:
    path: Path
    comparison: Comparison
    written: Path | None  # the file of the archive's copy that it was compared with; None for the printed text
    unreadable: str = ""

    @property
    def is_equal(self) -> bool:
        return self.comparison.equal == self.comparison.numbers and not self.unreadable


@dataclass
class Trial:
    """`folder` keeps what the program printed, and the files that it wrote."""

    program: Program
    options: Options
    folder: Path
    outcome: str = UNFINISHED
    seconds: float = 0.0
    error: Error | None = None
    notes: list[str] = field(default_factory=list)
    written: list[Path] = field(default_factory=list)  # relative to the archive
    records: list[Record] = field(default_factory=list)
    passed_over: list[Path] = field(default_factory=list)  # stored listings with a like name, which fit worse
    fails_to_compile: bool = False
    draws: bool = False
    seeded: bool = False
    builtins: list[str] = field(default_factory=list)

    @property
    def numbers(self) -> int:
        return sum(record.comparison.numbers for record in self.records)

    @property
    def equal(self) -> int:
        return sum(record.comparison.equal for record in self.records)

    @property
    def is_reproduced(self) -> bool:
        return self.outcome == FINISHED and all(record.is_equal for record in self.records)


def run_trial(trial: Trial, settings: Settings, inputs: dict[Path, Path], others: list[Program]) -> Trial:
    """`inputs` are files that other programs wrote and the archive lacks, by their places in it."""
    archive = trial.program.archive
    scratch = trial.folder.resolve() / "scratch"
    copy = scratch / (archive.root.name or "archive")
    processes.copy_files(archive.files, archive.root, copy)
    for place, source in inputs.items():
        (copy / place).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(source, copy / place)
    before = processes.stamps(copy)
    facts = _run_child(trial, settings, copy)
    trial.written = processes.written_since(before, copy)
    appended = {}
    for kind, fact in facts:
        if kind == "appended":
            appended[Path(fact[0])] = fact[1]
        elif kind == "replaced":
            appended.pop(Path(fact), None)
    for place in trial.written:
        kept = trial.folder / WRITTEN / place
        kept.parent.mkdir(parents=True, exist_ok=True)
        (copy / place).replace(kept)
    shutil.rmtree(scratch, ignore_errors=True)
    skips = {place: appended.get(copy / place, 0) for place in trial.written}
    _compare_written(trial, skips, settings.tolerance)
    _compare_listings(trial, skips, settings.tolerance, others)
    return trial


def _run_child(trial: Trial, settings: Settings, copy: Path) -> list[tuple[str, Any]]:
    root = trial.program.archive.root
    program = copy / trial.program.path.relative_to(root)
    options = replace(processes.redirected(trial.options, root, copy), plots=None, quiet=False)
    if settings.shares_cores:
        options.jobs = 1
    job = child.Job(program, options, root.resolve(), copy.parent, copy.parent / "facts")
    job.facts.touch()
    (copy.parent / "job").write_bytes(pickle.dumps(job))
    started = time.monotonic()
    status = processes.run_module(
        [child.__name__, str(copy.parent / "job")],
        program.parent,
        trial.folder / PRINTED,
        seconds=settings.seconds,
        answers=settings.answers,
        cancelled=settings.cancelled,
        one_thread=settings.shares_cores,
    )
    trial.seconds = time.monotonic() - started

    def as_in_archive(text: str) -> str:
        return text.replace(str(copy), root.name)

    complaints = as_in_archive(decode_file((trial.folder / PRINTED).with_suffix(".err").read_bytes())).splitlines()
    trial.notes = [line.removeprefix("note: ") for line in complaints if line.startswith("note: ")]
    facts = [json.loads(line) for line in job.facts.read_text().splitlines(keepends=True) if line.endswith("\n")]
    told = dict(facts)
    trial.draws, trial.seeded = told.get("random", (False, False))
    trial.builtins = told.get("builtins", [])
    if "finished" in told:
        trial.outcome = FINISHED
    elif "error" in told:
        trial.outcome = STOPPED
        trial.fails_to_compile = "compiled" not in told
        trial.error = Error(*map(as_in_archive, told["error"]))
    elif status is not None:
        trial.outcome = STOPPED
        detail = f"the process ended with status {status}, as it does when the system runs out of memory"
        trial.error = Error("LIMIT", "", detail, "", "\n".join([detail, *complaints[-1:]]))
    return facts


def _record(trial: Trial, stored: Path, written: Path | None, skip: int, tolerance: float) -> Record:
    new = trial.folder / WRITTEN / written if written else trial.folder / PRINTED
    try:
        return Record(stored, compare_files(stored, new, tolerance, skip), written)
    except (GaussError, OSError) as error:
        reason = error.detail if isinstance(error, GaussError) else error.strerror
        return Record(stored, Comparison(), written, reason or "it cannot be read")


def _compare_written(trial: Trial, skips: dict[Path, int], tolerance: float) -> None:
    """A file that the program writes, and that was there already, is a record."""
    root = trial.program.archive.root
    for place in trial.written:
        if (root / place).is_file() and place.suffix.lower() not in WITHOUT_RESULTS:
            trial.records.append(_record(trial, root / place, place, skips[place], tolerance))


def _compare_listings(trial: Trial, skips: dict[Path, int], tolerance: float, others: list[Program]) -> None:
    """So is a stored listing of the program's name or its output file's; failing all else, one of a like name.

    Such a listing is held against what the program printed, and against each listing that it wrote: the best counts.
    """
    program = trial.program
    taken = {record.path for record in trial.records}
    texts = [place for place in trial.written if place.name.lower() in program.listings]
    texts += [place for place in trial.written if place.suffix.lower() in _LISTINGS and place not in texts]

    def best_match(stored: Path) -> Record:
        records = [_record(trial, stored, place, skips[place], tolerance) for place in texts]
        records.append(_record(trial, stored, None, 0, tolerance))
        return max(records, key=lambda record: record.comparison.equal)

    rivals = [other for other in others if other is not program and other.archive.root == program.archive.root]
    stored = [file for file in program.archive.files if file not in taken and _may_belong(file, program, rivals)]
    written_names = {record.path.name.lower() for record in trial.records}
    named = [file for file in stored if _is_named_for(file, program) and file.name.lower() not in written_names]
    trial.records += map(best_match, named)
    if trial.records:
        return
    like = re.compile(re.escape(stem(program.path.name)) + r"[-_. ].*")
    candidates = [best_match(file) for file in stored if like.fullmatch(stem(file.name)) and _is_listing(file)]
    if candidates:
        best = max(candidates, key=_likeness)
        trial.records.append(best)
        trial.passed_over = [record.path for record in candidates if record is not best]


def _likeness(record: Record) -> tuple[int, int]:
    """Words come first: the titles say which variant of a program made a listing, and numbers may agree by luck."""
    return record.comparison.shared_labels, record.comparison.equal


def _is_listing(file: Path) -> bool:
    return file.suffix.lower() in _LISTINGS


def _is_named_for(file: Path, program: Program) -> bool:
    own_names = (stem(program.path.name), program.path.name.lower())
    return (_is_listing(file) and file.stem.lower() in own_names) or file.name.lower() in program.listings


def _may_belong(file: Path, program: Program, rivals: list[Program]) -> bool:
    """A listing beside the program may; one elsewhere, unless it lies beside another program that it is named for."""
    claimants = [rival for rival in rivals if _is_named_for(file, rival)]
    if not _is_named_for(file, program):
        return not claimants
    if file.name.lower() not in program.listings and any(file.name.lower() in rival.listings for rival in claimants):
        return False
    return file.parent == program.path.parent or not any(rival.path.parent == file.parent for rival in claimants)
