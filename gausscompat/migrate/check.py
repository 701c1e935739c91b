"""`gausscompat check`: links and lowers programs without running them, and reports what stands in their way."""

from __future__ import annotations

import gc
import json
import os
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from pathlib import Path

from tqdm import tqdm

from gausscompat.engine.parallel import Workers
from gausscompat.errors import Fault, GaussError
from gausscompat.evaluator.interpreter import MAX_RECURSION
from gausscompat.evaluator.lowering import lower
from gausscompat.evaluator.unsupported import out_of_scope
from gausscompat.migrate.batches import BatchLinker, Shared
from gausscompat.migrate.pitfalls import pitfalls
from gausscompat.migrate.wildcards import expand
from gausscompat.runtime.diagnosis import explain
from gausscompat.runtime.options import Options
from gausscompat.runtime.workspace import Workspace

EXTENSIONS = frozenset(".gss .e .g .src .prg .cmd .gau .gauss .gpr .gas .prc .pgm".split())

_MOST_WANTED = 10
_BATCH = 64  # programs that one process checks at a time
_MOST_JOBS = 8
_YOUNG_OBJECTS = 200_000


@dataclass
class Report:
    """The findings for one program. `undefined` and `unsupported` give each name with where it is first met."""

    path: Path
    syntax_errors: list[str] = field(default_factory=list)
    undefined: dict[str, str] = field(default_factory=dict)
    unsupported: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def runnable(self) -> bool:
        return not (self.syntax_errors or self.undefined or self.unsupported)

    def add(self, error: GaussError) -> None:
        place = f"{error.span.place}: " if error.span else ""
        names = {Fault.UNDEFINED: self.undefined, Fault.UNSUPPORTED: self.unsupported}.get(error.fault)
        subject = f" '{error.subject}'" if error.subject else ""
        line = f"{place}{error.fault.value[1].lower()}{subject}" + f": {error.detail}" * bool(error.detail)
        if names is None or not error.subject:
            self.syntax_errors.append(line)
        else:
            names.setdefault(error.subject, line)


def check_all(patterns: Iterable[str], options: Options) -> list[Report]:
    paths = dict.fromkeys(program for path in expand(patterns) for program in _programs(path))
    if not paths:
        detail = f"a folder is searched for {', '.join(sorted(EXTENSIONS))}; name other files, or use a wildcard"
        raise GaussError(Fault.FILE_NOT_FOUND, detail, subject=" ".join(patterns))
    folders = [list(group) for _, group in groupby(paths, lambda path: path.parent)]
    batches = [files[n : n + _BATCH] for files in folders for n in range(0, len(files), _BATCH)]
    workers = Workers(_usable_cores() if len(paths) >= 2 * _BATCH else 1)
    reports: list[Report] = []
    with tqdm(total=len(paths), unit=" files", leave=False, delay=1, disable=options.quiet or None) as progress:
        for done in workers.map(partial(_check_batch, options=options), batches):
            reports += done
            progress.update(len(done))
    return reports


def _usable_cores() -> int:
    import joblib

    return min(joblib.cpu_count(), _MOST_JOBS)  # which, unlike os.cpu_count, heeds a container's limit


def _check_batch(paths: list[Path], options: Options) -> list[Report]:
    """Programs of one folder. Their trees are many small objects that stay, which the collector need not visit."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), MAX_RECURSION))
    shared = Shared()
    thresholds = gc.get_threshold()
    gc.set_threshold(_YOUNG_OBJECTS)
    try:
        return [_check(path, options, shared) for path in paths]
    finally:
        gc.set_threshold(*thresholds)


def _programs(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
    for folder, inner, names in os.walk(path):
        inner[:] = sorted(name for name in inner if not name.startswith("."))
        files = (Path(folder, name) for name in sorted(names) if not name.startswith("."))
        yield from (file for file in files if file.suffix.lower() in EXTENSIONS and file.is_file())


def _check(path: Path, options: Options, shared: Shared) -> Report:
    report = Report(path)
    ws = Workspace(replace(options, quiet=True))
    ws.files.program = path.absolute()
    linker = BatchLinker(ws, shared)
    errors: list[GaussError] = []
    try:
        program = linker.link(linker.catalog.read(path.absolute()))
        module, findings = lower(program)
        errors += findings.errors
        errors += [
            GaussError(Fault.UNSUPPORTED, out_of_scope(name), span, name) for name, span in findings.unsupported.items()
        ]
        report.warnings = pitfalls(program, module)
    except Exception as failure:  # one file must not end the survey of a folder
        errors.append(explain(failure, ws))
    # A statement that does not parse may be the very one that defines a name.
    lost = {
        word for error in linker.errors if error.span for word in re.findall(r"\w+", error.span.excerpt()[0].lower())
    }
    for error in linker.errors + [e for e in errors if e.fault is not Fault.UNDEFINED or e.subject.lower() not in lost]:
        report.add(error)
    return report


def as_json(reports: list[Report]) -> str:
    files = [
        {
            "path": str(report.path),
            "runnable": report.runnable,
            "syntax_errors": report.syntax_errors,
            "undefined": list(report.undefined),
            "unsupported": list(report.unsupported),
            "warnings": report.warnings,
        }
        for report in reports
    ]
    return json.dumps({"files": files}, indent=2)


def as_text(reports: list[Report]) -> str:
    lines = []
    for report in reports:
        lines.append(f"{report.path}: {'runnable' if report.runnable else 'not runnable'}")
        errors = [*report.syntax_errors, *report.undefined.values(), *report.unsupported.values()]
        lines += [f"  error: {error}" for error in errors] + [f"  warning: {warning}" for warning in report.warnings]
    return "\n".join([*lines, "", *_summary(reports)])


def _summary(reports: list[Report]) -> Iterator[str]:
    yield f"{sum(report.runnable for report in reports)} of {len(reports)} runnable"
    kinds = {
        "syntax errors": sum(bool(report.syntax_errors) for report in reports),
        "undefined names": sum(bool(report.undefined) for report in reports),
        "unsupported names": sum(bool(report.unsupported) for report in reports),
        "warnings": sum(bool(report.warnings) for report in reports),
    }
    yield from (f"{count} with {kind}" for kind, count in kinds.items() if count)
    wanted = Counter(name.lower() for report in reports for name in (*report.undefined, *report.unsupported))
    if len(reports) > 1 and wanted:
        listed = ", ".join(f"{name} ({count})" for name, count in wanted.most_common(_MOST_WANTED))
        yield f"names that hold up the most files: {listed}"
    if kinds["undefined names"]:
        yield "if an undefined name is in another folder, give that with --src-path"
