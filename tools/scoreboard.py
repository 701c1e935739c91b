"""Run the published programs that a table lists, and count their outcomes by cause.

    python tools/scoreboard.py CHECKOUTS [--limit SECONDS] [--match REGEX] [-- GAUSSCOMPAT OPTIONS]
    python tools/scoreboard.py CHECKOUTS --parse

CHECKOUTS holds each repository as OWNER/NAME. Every program runs from its own folder, in a scratch
copy of the two folders above that. With --parse, every source file is parsed and nothing runs.
"""

from __future__ import annotations

import argparse
import csv
import re
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from gausscompat.evaluator.catalog import Catalog
from gausscompat.runtime.options import Options
from gausscompat.runtime.paths import locate
from gausscompat.runtime.workspace import Workspace
from gausscompat.syntax.parser import parse

TABLE = Path(__file__).resolve().parents[2] / "shared" / "corpus" / "programs.tsv"
VENDOR_ERA = ("aptech/", "ec78/")
SOURCE_SUFFIXES = {".g", ".gss", ".src", ".prg", ".e", ".gau", ".dec", ".ext", ".sdf", ".prc", ".gpr"}
FINISHED = "finished"
RUNNING = "running at the limit"

# What is typed at the programs that ask questions, a line for each word.
ANSWERS = {
    "banach.gpr": "1 1 1 0 1 1 0 100",
    "lln_clt.gpr": "1 30",
    "nfxp.gpr": "1 1 1 0 1 1 0",
    "stordat.gpr": "90 450000 0 1 1 1 1 0 0 0 0 0",
}
# Programs that go on from the globals that another has left.
PRELUDES = {"banach.gpr": "nfxp.gpr"}
# Programs whose authors had these sources in their `user.lcg`.
SOURCE_PATHS = {
    "Estimation_LinearMDCEV.gss": "../bhatlib files",
    "estimation_TradMDCEV.gss": "../bhatlib files",
    "negbinv.prg": "king.exe.d",
}


class Outcome(NamedTuple):
    repo: str
    path: str
    cause: str
    seconds: float
    detail: str


def children_time() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cause_of(status: int, errors: str) -> tuple[str, str]:
    """An outcome's kind, and the message behind it."""
    if status in (0, -signal.SIGXCPU):
        return RUNNING if status else FINISHED, ""
    lines = errors.splitlines()
    start = next((n for n, line in enumerate(lines) if re.match(r"error( G\d+)? : ", line)), None)
    if start is None:
        return "crash", f"status {status}: {lines[-1] if lines else ''}"
    detail = " | ".join(line.strip() for line in lines[start : start + 5] if line.strip(" \t^"))
    if area := re.search(r"(?:and )?(\w[\w ]*) (?:is|are) out of scope", detail):
        return f"out of scope: {area[1]}", detail
    return lines[start].partition(" : ")[2].partition(":")[0], detail


def arguments(name: str) -> list[str]:
    if name in PRELUDES:
        return ["-e", f"run -r {PRELUDES[name]}; run {name};"]
    return ["run", name, *(["--src-path", SOURCE_PATHS[name]] if name in SOURCE_PATHS else [])]


def run(args: argparse.Namespace, repo: str, path: str) -> Outcome:
    def limit() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (args.limit, args.limit + 5))
        resource.setrlimit(resource.RLIMIT_DATA, (args.memory << 30, args.memory << 30))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    original = locate(args.checkouts / repo, path)
    if not original.is_file():
        return Outcome(repo, path, "not checked out", 0.0, "")
    with tempfile.TemporaryDirectory() as scratch:
        top = max(original.parents[2], args.checkouts / repo)
        copy = Path(scratch) / repo
        shutil.copytree(top, copy, ignore=shutil.ignore_patterns(".git", "*.pdf", "*.zip", "*.exe"))
        program = copy / original.relative_to(top)
        before = children_time()
        with open(Path(scratch) / "printed", "w+b") as printed:
            done = subprocess.run(
                [sys.executable, "-m", "gausscompat", *arguments(program.name), *args.options],
                cwd=program.parent,
                input=ANSWERS.get(program.name, "").replace(" ", "\n").encode(),
                stdout=printed,
                stderr=subprocess.PIPE,
                preexec_fn=limit,
                check=False,
            )
        if args.keep:
            kept = args.keep / f"{repo}/{path}".replace("/", "_")
            args.keep.mkdir(parents=True, exist_ok=True)
            shutil.move(printed.name, f"{kept}.out")
            Path(f"{kept}.err").write_bytes(done.stderr)
    cause, detail = cause_of(done.returncode, done.stderr.decode(errors="replace"))
    return Outcome(repo, path, cause, children_time() - before, detail)


def summarize(title: str, outcomes: list[Outcome]) -> None:
    if outcomes:
        counts = Counter(outcome.cause for outcome in outcomes)
        good = counts[FINISHED] + counts[RUNNING]
        print(f"\n{title}: {good} of {len(outcomes)} ({good / len(outcomes):.1%})")
        for cause, count in counts.most_common():
            print(f"{count:5}  {cause}")


def run_all(args: argparse.Namespace) -> None:
    with args.table.open(encoding="utf-8") as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["status"] == "looks runnable"]
    outcomes = []
    for row in rows:
        if re.search(args.match, f"{row['repo']}/{row['path']}"):
            outcomes.append(outcome := run(args, row["repo"], row["path"]))
            print(*outcome._replace(seconds=round(outcome.seconds, 2)), sep="\t", flush=True)
    summarize("Outside aptech/* and ec78/*", [o for o in outcomes if not o.repo.startswith(VENDOR_ERA)])
    summarize("aptech/* and ec78/*", [o for o in outcomes if o.repo.startswith(VENDOR_ERA)])


def parse_all(args: argparse.Namespace) -> None:
    with args.table.with_name("repos.tsv").open(encoding="utf-8") as table:
        repos = [args.checkouts / row["repo"] for row in csv.DictReader(table, delimiter="\t")]
    found = (path for repo in repos for path in sorted(repo.rglob("*")) if path.suffix.lower() in SOURCE_SUFFIXES)
    paths = [p for p in found if p.is_file() and not p.name.startswith("._") and re.search(args.match, str(p))]
    failed = 0
    start = time.process_time()
    for path in paths:
        ws = Workspace(Options(quiet=True))
        ws.files.directory = path.parent
        ws.files.program = path
        catalog = Catalog(ws)
        errors = parse(catalog.read(path), catalog).errors
        if own := [e for e in errors if e.span and e.span.source.path == path and "not found" not in e.headline]:
            failed += 1
            line = own[0].span.line if own[0].span else 0
            print(path.relative_to(args.checkouts), line, own[0].headline, own[0].detail, sep="\t")
    print(f"\n{len(paths) - failed} of {len(paths)} files parse, in {time.process_time() - start:.0f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("checkouts", type=lambda name: Path(name).absolute())
    parser.add_argument("--table", type=Path, default=TABLE, help="the list of programs")
    parser.add_argument("--limit", type=int, default=60, help="CPU seconds for each program")
    parser.add_argument("--memory", type=int, default=8, help="gigabytes for each program")
    parser.add_argument("--match", default="", help="only those whose OWNER/NAME/PATH has this pattern")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep what each program printed here")
    parser.add_argument("--parse", action="store_true", help="parse every source file instead")
    argv = sys.argv[1:]
    split = argv.index("--") if "--" in argv else len(argv)
    args = parser.parse_args(argv[:split])
    args.options = argv[split + 1 :]
    (parse_all if args.parse else run_all)(args)


if __name__ == "__main__":
    main()
