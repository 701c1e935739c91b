"""Compares what a port prints and writes with what the original does."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import zip_longest

from gausscompat.errors import GaussError
from gausscompat.migrate.comparison.files import WITHOUT_RESULTS, compare_files
from gausscompat.migrate.comparison.printed import words_in
from gausscompat.migrate.comparison.texts import Comparison, Difference, compare_texts
from gausscompat.migrate.porting.runs import Run
from gausscompat.migrate.replication.report import excerpt

# The tolerances, relative and absolute. Sums in another order differ in their last bits, and two searches that start
# from such values stop at different points inside their own tolerance.
PLAIN = (1e-9, 1e-12)
AFTER_SEARCH = (1e-4, 1e-6)


@dataclass
class Verdict:
    numbers: int = 0
    near: int = 0  # of them, those that agree only within the tolerance
    difference: str = ""  # the first; empty if there is none
    is_partial: bool = False


def compare_runs(original: Run, port: Run, tolerances: tuple[float, float]) -> Verdict:
    verdict = Verdict(is_partial=original.status is None or port.status is None)
    old, new = (run.printed.split("\n") for run in (original, port))
    if verdict.is_partial or (port.status and not original.status):
        whole_lines = min(len(old), len(new)) - 1
        old, new = old[:whole_lines], new[:whole_lines]
    _add(verdict, compare_texts("\n".join(old), "\n".join(new)), tolerances, "what is printed")
    for (line, word), (_, other) in zip_longest(words_in(old), words_in(new), fillvalue=(len(old) - 1, "nothing")):
        if word != other:
            verdict.difference = (
                verdict.difference or f"line {line + 1} of what is printed has {word}, and the port has {other}"
            )
            break
    if port.status and not original.status:
        verdict.difference = verdict.difference or "the port stops:\n" + "\n".join(port.complaint.splitlines()[-8:])
    elif original.status and port.status == 0:
        verdict.difference = verdict.difference or "the original stops, and the port does not"
    elif not verdict.is_partial:
        _compare_written(verdict, original, port, tolerances)
    return verdict


def _compare_written(verdict: Verdict, original: Run, port: Run, tolerances: tuple[float, float]) -> None:
    for place in sorted({*original.written, *port.written}):
        if place.suffix.lower() in WITHOUT_RESULTS:
            continue
        if place not in original.written or place not in port.written:
            verdict.difference = verdict.difference or f"only one of them writes {place.as_posix()}"
            continue
        old, new = original.folder / place, port.folder / place
        try:
            _add(verdict, compare_files(old, new), tolerances, place.as_posix())
        except GaussError:
            if old.read_bytes() != new.read_bytes():
                verdict.difference = verdict.difference or f"they write different bytes to {place.as_posix()}"


def _add(verdict: Verdict, comparison: Comparison, tolerances: tuple[float, float], what: str) -> None:
    verdict.numbers += comparison.numbers
    far = [difference for difference in comparison.differences if not _is_near(difference, *tolerances)]
    verdict.near += comparison.numbers - comparison.equal - len(far)
    if verdict.difference:
        return
    if far:
        first = far[0]
        found = first.found.parts[1] if first.found else "nothing"
        lines = [f"{first.where} of {what} has {first.recorded.parts[1]}, and the port has {found}"]
        if first.found and first.where.startswith("line"):
            lines += [f"  original | {excerpt(first.recorded)}", f"  port     | {excerpt(first.found)}"]
        verdict.difference = "\n".join(lines)
    elif comparison.surplus:
        extra = comparison.surplus[0]
        verdict.difference = (
            f"in {what}, the port has {extra.parts[1]} where the original has nothing: {excerpt(extra)}"
        )


def _is_near(difference: Difference, relative: float, absolute: float) -> bool:
    if not difference.found:
        return False
    return (
        difference.relative <= relative
        or abs(difference.found.number.value - difference.recorded.number.value) <= absolute
    )
