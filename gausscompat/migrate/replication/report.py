"""The report of `replicate`, as text and as JSON."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from pathlib import Path

from gausscompat.migrate.comparison.texts import Difference, Place
from gausscompat.migrate.replication.causes import cause
from gausscompat.migrate.replication.runs import Result
from gausscompat.migrate.replication.trial import FINISHED, Record, Trial

_LINES_SHOWN = 3
_HALF_WIDTH = 50  # characters on either side of a number that differs


def verdict(trial: Trial) -> str:
    if trial.outcome != FINISHED:
        return trial.outcome
    if not trial.is_reproduced:
        return "differs"
    return "reproduced" if trial.numbers else "no record"


def shown(trial: Trial, path: Path) -> str:
    """A file of the archive, named from where the user named the program."""
    beside = os.path.relpath(path, trial.program.path.parent)
    return Path(os.path.normpath(Path(trial.program.shown).parent / beside)).as_posix()


def differing_lines(record: Record, most: int) -> list[list[Difference]]:
    """The differences of the first lines that have any. Of lines with no counterpart, only the first of a stretch."""
    lines: dict[str, list[Difference]] = {}
    was_absent = False
    for difference in record.comparison.differences:
        if difference.found or not was_absent:
            if difference.where not in lines and len(lines) == most:
                break
            lines.setdefault(difference.where, []).append(difference)
        was_absent = not difference.found
    return list(lines.values())


def summary(results: list[Result]) -> str:
    trials = [result.trial for result in results]
    finished = sum(trial.outcome == FINISHED for trial in trials)
    numbers = sum(trial.numbers for trial in trials)
    start = f"{finished} of {len(trials)} programs finished"
    if not numbers:
        return f"{start}; the archive stores no numbers to compare"
    return f"{start}; {sum(trial.equal for trial in trials):,} of {numbers:,} stored numbers reproduced"


def remarks(result: Result) -> Iterator[str]:
    trial = result.trial
    if result.suppliers:
        yield f"It was given the files that {', '.join(program.shown for program in result.suppliers)} wrote."
    if trial.passed_over:
        names = ", ".join(path.name for path in trial.passed_over)
        yield f"Not counted, since {trial.records[0].path.name} has a like name and fits better: {names}."


def as_json(results: list[Result]) -> str:
    programs = [
        {
            "path": result.trial.program.shown,
            "outcome": result.trial.outcome,
            "cause": cause(result),
            "records": [
                {"path": shown(result.trial, r.path), "numbers": r.comparison.numbers, "equal": r.comparison.equal}
                for r in result.trial.records
            ],
        }
        for result in results
    ]
    return json.dumps({"programs": programs}, indent=2)


def as_text(results: list[Result]) -> str:
    lines = [line for result in results for line in _program_lines(result)]
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in [*lines, "", summary(results)])


def _program_lines(result: Result) -> Iterator[str]:
    trial = result.trial
    word = verdict(trial)
    yield f"{trial.program.shown}: {'finished, with no record to compare' if word == 'no record' else word}"
    for record in trial.records:
        counts = record.comparison
        yield f"  {shown(trial, record.path)}: {counts.equal:,} of {counts.numbers:,} numbers equal"
        for differences in differing_lines(record, _LINES_SHOWN if trial.outcome == FINISHED else 0):
            yield from _side_by_side(differences[0])
    yield from (f"  {sentence}" for sentence in (cause(result), *remarks(result)) if sentence)


def _side_by_side(difference: Difference) -> Iterator[str]:
    found = difference.found.parts[1] if difference.found else "nothing"
    yield f"    {difference.where}: {difference.recorded.parts[1]} is stored, and now {found}"
    if difference.where.startswith("line"):
        yield f"      stored | {excerpt(difference.recorded)}"
        if difference.found:
            yield f"      now    | {excerpt(difference.found)}"


def excerpt(place: Place) -> str:
    before, number, after = place.parts
    return before[-_HALF_WIDTH:] + number + after[:_HALF_WIDTH]
