"""What `check` found, and its two forms: text for a reader and JSON for a program."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path

from gausscompat.errors import Fault, GaussError

_MOST_WANTED = 10  # names in the summary
_MOST_SUFFIXES = 6
_MOST_LINES = 8  # for each file of several


class Role(Enum):
    """What a file is, with the words for one that has no errors and one that has."""

    PROGRAM = ("runnable", "not runnable")
    SOURCE = ("a sound library source", "a faulty library source")  # it holds only definitions
    PART = ("a sound part of a program", "a faulty part of a program")  # it needs the file that includes it


@dataclass
class Report:
    """The findings for one file. `undefined` and `unsupported` give each name with where it is first met."""

    path: Path
    role: Role = Role.PROGRAM
    syntax_errors: list[str] = field(default_factory=list)
    undefined: dict[str, str] = field(default_factory=dict)
    unsupported: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    includes: set[Path] = field(default_factory=set)

    @property
    def errors(self) -> list[str]:
        return [*self.syntax_errors, *self.undefined.values(), *self.unsupported.values()]

    @property
    def runnable(self) -> bool:
        return not self.errors

    @property
    def verdict(self) -> str:
        good, bad = self.role.value
        return f"{self.path}: {good if self.runnable else bad}"

    def add(self, error: GaussError) -> None:
        names = {Fault.UNDEFINED: self.undefined, Fault.UNSUPPORTED: self.unsupported}.get(error.fault)
        if names is None or not error.subject:
            self.syntax_errors.append(one_line(error))
        else:
            names.setdefault(error.subject, one_line(error))


@dataclass
class Survey:
    reports: list[Report]
    passed_over: Counter[str]  # the other files in the folders, by extension


def one_line(error: GaussError) -> str:
    line = error.fault.value[1].lower()
    if error.span:
        line = f"{error.span.place}: {line}"
    if error.subject:
        line += f" '{error.subject}'"
    return f"{line}: {error.detail}" if error.detail else line


def as_json(survey: Survey) -> str:
    files = [
        {
            "path": str(report.path),
            "runnable": report.runnable,
            "syntax_errors": report.syntax_errors,
            "undefined": list(report.undefined),
            "unsupported": list(report.unsupported),
            "warnings": report.warnings,
        }
        for report in survey.reports
    ]
    return json.dumps({"files": files}, indent=2)


def as_text(survey: Survey) -> str:
    """One file is given in full. Several open with a summary, and each finding is then given once."""
    if len(survey.reports) == 1 and not survey.passed_over:
        [report] = survey.reports
        return "\n".join([report.verdict, *_findings(report), *_advice(survey.reports)])
    lines = [*_summary(survey), ""]
    shown: set[str] = set()
    for report in sorted(survey.reports, key=lambda report: report.role is not Role.PROGRAM):
        findings = _findings(report)
        fresh = [line for line in findings if line not in shown]
        if report.role is not Role.PROGRAM and report.runnable:
            continue
        lines.append(report.verdict)
        lines += fresh[:_MOST_LINES]
        shown.update(fresh[:_MOST_LINES])
        if len(fresh) > _MOST_LINES:
            lines.append(f"  and {len(fresh) - _MOST_LINES} more; check this file alone to see them")
        if len(fresh) < len(findings):
            lines.append(f"  {'and ' if fresh else ''}{len(findings) - len(fresh)} given above")
    return "\n".join(lines).rstrip()


def _findings(report: Report) -> list[str]:
    errors = [f"  error: {error}" for error in report.errors]
    return errors + [f"  warning: {warning}" for warning in report.warnings]


def _summary(survey: Survey) -> Iterator[str]:
    reports = survey.reports
    titles = {Role.PROGRAM: "programs", Role.SOURCE: "library sources", Role.PART: "included parts"}
    for role, title in titles.items():
        if files := [report for report in reports if report.role is role]:
            good = sum(report.runnable for report in files)
            yield f"{title}: {good} of {len(files)} {'runnable' if role is Role.PROGRAM else 'sound'}"
    if survey.passed_over:
        suffixes = [f"{count} {suffix}" for suffix, count in survey.passed_over.most_common(_MOST_SUFFIXES)]
        if len(survey.passed_over) > _MOST_SUFFIXES:
            suffixes.append("...")
        yield f"other files, passed over: {survey.passed_over.total()} ({', '.join(suffixes)})"
    kinds = {
        "syntax errors": sum(bool(report.syntax_errors) for report in reports),
        "undefined names": sum(bool(report.undefined) for report in reports),
        "unsupported names": sum(bool(report.unsupported) for report in reports),
    }
    if counts := [f"{count} with {kind}" for kind, count in kinds.items() if count]:
        yield ", ".join(counts)
    wanted = Counter(name.lower() for report in reports for name in (*report.undefined, *report.unsupported))
    if wanted:
        listed = ", ".join(f"{name} ({count})" for name, count in wanted.most_common(_MOST_WANTED))
        yield f"names that hold up the most files: {listed}"
    yield from _advice(reports)


def _advice(reports: list[Report]) -> Iterator[str]:
    if any(report.undefined for report in reports):
        yield "if an undefined name is in another folder, give that with --src-path; if it is lost, try --lenient"
