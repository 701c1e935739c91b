"""Runs a program in a process of its own, in a scratch copy of its folder, for `replicate` and `port`."""

from __future__ import annotations

import os
import shutil
import signal
import stat
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from gausscompat.errors import Fault, GaussError
from gausscompat.runtime.options import Options

_WRITING = os.O_WRONLY | os.O_RDWR
_CHANGES = ("os.remove", "os.rename", "os.rmdir", "os.mkdir", "os.truncate")
_CACHES = frozenset(["__pycache__", ".cache", "Caches"])  # which a program in a home folder has under it
_POLL_SECONDS = 0.1
_ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")

Stamps = dict[Path, tuple[int, int]]


def copy_files(files: Iterable[Path], root: Path, copy: Path) -> None:
    """Links become files, and everything is writable, so that no write can reach the original or be refused."""
    copy.mkdir(parents=True, exist_ok=True)
    for file in files:
        target = copy / file.relative_to(root)
        target.parent.mkdir(parents=True, exist_ok=True)
        with suppress(PermissionError):  # a program that needs the file will say that it is not found
            shutil.copy2(file, target)
            target.chmod(target.stat().st_mode | stat.S_IWUSR)


def stamps(folder: Path) -> Stamps:
    """The time and size of each file under a folder, by which a later look tells what was written."""
    found = {}
    for parent, _, names in os.walk(folder):
        for path in (Path(parent, name) for name in names):
            with suppress(OSError):
                found[path.relative_to(folder)] = (path.stat().st_mtime_ns, path.stat().st_size)
    return found


def written_since(before: Stamps, folder: Path) -> list[Path]:
    return sorted(path for path, stamp in stamps(folder).items() if before.get(path) != stamp)


def redirected(options: Options, root: Path, copy: Path) -> Options:
    """Options under which every path into a folder leads into its copy."""

    def moved(path: Path) -> Path:
        path = Path(os.path.abspath(path.expanduser()))
        return copy / path.relative_to(root) if path.is_relative_to(root) else path

    path_map = [(old, str(moved(Path(new)))) for old, new in options.path_map]
    return replace(options, src_path=[*map(moved, options.src_path)], path_map=[*path_map, (str(root), str(copy))])


def guard_folder(protected: Path, scratch: Path, on_change: Callable[[Path, bool], None] | None = None) -> None:
    """From now on this process may not change a folder, by whatever path it names it.

    `on_change` is told of each change under `scratch`, and whether that only adds to the end of a file.
    """

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and arguments[2] & _WRITING:
            names = arguments[:1]
        elif event in _CHANGES:
            names = arguments[:2]
        else:
            return
        for path in (Path(os.fsdecode(name)).resolve() for name in names if isinstance(name, str | bytes | Path)):
            if path.is_relative_to(scratch):
                if on_change:
                    on_change(path, event == "open" and bool(arguments[2] & os.O_APPEND))
            elif path.is_relative_to(protected) and not _CACHES.intersection(path.parts):
                raise GaussError(Fault.WRITE, "it is in the original folder, which is never changed", subject=str(path))

    sys.addaudithook(audit)


def end_with_parent() -> None:
    """A child has a session of its own, so a signal that kills its parent would otherwise leave it running."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def run_module(
    arguments: list[str],
    folder: Path,
    transcript: Path,
    *,
    seconds: float | None = None,
    answers: Path | None = None,
    cancelled: threading.Event | None = None,
    one_thread: bool = False,
) -> int | None:
    """The exit status of `python -m ARGUMENTS`, or None if its time ran out.

    What it prints goes to `transcript`, and its standard error beside that, as `.err`. Python's `-P` keeps a file
    of the folder, such as a `numpy.py` in a stranger's archive, from being imported.
    """
    deadline = None if seconds is None else time.monotonic() + seconds
    environment = {**os.environ, **(_ONE_THREAD if one_thread else {})}
    environment["PYTHONPATH"] = os.pathsep.join(os.path.abspath(folder) for folder in sys.path if folder)
    with (
        open(answers or os.devnull, "rb") as stdin,
        transcript.open("wb") as stdout,
        transcript.with_suffix(".err").open("wb") as stderr,
    ):
        command = [sys.executable, "-P", "-m", *arguments]
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdin=stdin, stdout=stdout, stderr=stderr, start_new_session=True
        )
        try:
            while not (cancelled and cancelled.is_set()) and (deadline is None or time.monotonic() < deadline):
                with suppress(subprocess.TimeoutExpired):
                    return process.wait(_POLL_SECONDS)
            return None
        finally:
            _end(process)


def _end(process: subprocess.Popen[bytes]) -> None:
    """Kill a process that is still running, with its workers."""
    if process.poll() is None:
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
