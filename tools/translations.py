"""Runs programs as they are and translated, and compares what they print.

    python tools/translations.py FOLDER_OR_PROGRAM...

Each runs in a scratch copy of its folder. Those that fail as they are are counted apart.
"""

from __future__ import annotations

import io
import re
import runpy
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

from gausscompat.cli import main

OPTIONS = ["--quiet", "--no-plots", "--jobs", "1"]

_CLOCK = re.compile(r"\d+/\d\d/\d+ +\d+:\d\d(:\d\d)? *([ap]m)?|(minutes[a-z ]*)[\d. ]*", re.I)


def steady(printed: str) -> str:
    """Output without its dates and times."""
    return _CLOCK.sub("", printed)


def _translated(name: str) -> object:
    if status := main(["translate", name, "-o", "translated.py", "--quiet"]):
        return status
    sys.argv = ["translated.py", *OPTIONS]
    try:
        runpy.run_path("translated.py", run_name="__main__")
    except SystemExit as ended:
        return ended.code
    return None


def _outcome(program: Path, run: Callable[[], object]) -> tuple[object, str, str]:
    out = io.StringIO()
    err = io.StringIO()
    sys.stdin = io.StringIO()
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(program.parent, Path(scratch, program.parent.name), copy_function=shutil.copyfile)
        folder.chmod(0o700)
        for sibling in program.parent.parent.glob("data"):
            if sibling != program.parent:
                Path(scratch, "data").symlink_to(sibling)
        with chdir(folder), redirect_stdout(out), redirect_stderr(err):
            return run(), steady(out.getvalue()), err.getvalue()


def compare(program: Path) -> str:
    status, printed, _ = _outcome(program, partial(main, [program.name, *OPTIONS]))
    if status:
        return "fails as it is"
    status, again, errors = _outcome(program, partial(_translated, program.name))
    if status == 0 and again == printed:
        return "same"
    pairs = zip(printed.splitlines(), again.splitlines(), strict=False)
    print(program, *next((pair for pair in pairs if pair[0] != pair[1]), ()), errors, sep="\n    ")
    return "differs"


if __name__ == "__main__":
    given = [Path(word).absolute() for word in sys.argv[1:]]
    found = (file for path in given for file in (sorted(path.rglob("*")) if path.is_dir() else [path]))
    counts = Counter(compare(file) for file in found if file in given or file.suffix in (".gss", ".cmd"))
    print(", ".join(f"{outcome}: {count}" for outcome, count in counts.items()))
    sys.exit(bool(counts["differs"]))
