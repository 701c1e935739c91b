"""The shell's commands for files: `ls` and `edit`."""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess
from fnmatch import fnmatch
from pathlib import Path

from gausscompat.errors import Fault, GaussError, Span
from gausscompat.runtime.paths import locate
from gausscompat.runtime.workspace import Workspace

_USUAL_EDITORS = ("nano", "vi", "notepad")
_TAKE_A_LINE = ("emacs", "emacsclient", "micro", "nano", "nvim", "vi", "vim")  # as +LINE


def listing(ws: Workspace, pattern: str) -> str:
    """The files of a folder, or those that match a wildcard, with their sizes."""
    path = locate(ws.files.directory, pattern)
    folder, wanted = (path, "*") if path.is_dir() else (path.parent, path.name.lower())
    entries = sorted(folder.iterdir()) if folder.is_dir() else []
    lines = []
    for entry in entries:
        if not fnmatch(entry.name.lower(), wanted) or (entry.name.startswith(".") and not wanted.startswith(".")):
            continue
        size = f"{entry.stat().st_size:,}" if entry.is_file() else ""
        lines.append(f"{size:>13}  {entry.name}{'/' if entry.is_dir() else ''}")
    return "\n".join(lines) or "no such files"


def edit(ws: Workspace, name: str, failure: Span | None) -> None:
    """Open a file or a procedure's definition in the user's editor; with no name, the place of the last error."""
    procedure = ws.procedures.get(name.lower())
    span = procedure.definition.span if procedure else None if name else failure
    if span is None and not name:
        raise GaussError(Fault.ARGUMENT, "edit takes a file or a procedure, as no program has failed")
    if span and span.source.name.startswith("<"):
        raise GaussError(Fault.ARGUMENT, "that code was typed here, and has no file; Up brings it back")
    spelled = span.source.name if span else name
    path = ws.files.find(spelled) or locate(ws.files.directory, spelled)
    command = _editor()
    if span and Path(command[0]).stem in _TAKE_A_LINE:
        command.append(f"+{span.line}")
    subprocess.run([*command, path.absolute()], check=False)


def _editor() -> list[str]:
    chosen = os.environ.get("VISUAL") or os.environ.get("EDITOR") or next(filter(shutil.which, _USUAL_EDITORS), "")
    words = [word.strip('"') for word in shlex.split(chosen, posix=os.name != "nt")]
    found = shutil.which(words[0]) if words else None
    if not found:
        raise GaussError(Fault.FILE_NOT_FOUND, "set the variable EDITOR to your editor's command", subject=chosen)
    return [found, *words[1:]]
