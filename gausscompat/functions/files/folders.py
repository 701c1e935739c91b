"""The working directory, and files by name."""

from __future__ import annotations

import os
import re
from pathlib import Path

import numpy as np

from gausscompat.functions.text.strings import each
from gausscompat.runtime.paths import entries, last_part
from gausscompat.runtime.registry import Strings, builtin
from gausscompat.runtime.values import Array, Value, character_vector, string_array
from gausscompat.runtime.workspace import Workspace

_FOLDERS_TOO = 16  # an attribute bit of `files`
_STATUS = "dev ino mode nlink uid gid rdev size atime mtime ctime blksize blocks".split()


def _matching(ws: Workspace, pattern: str) -> list[Path]:
    """The files that a name with * and ? matches, in any letter case; without those, the file that would be read."""
    last = last_part(pattern)
    if not re.search(r"[*?]", last):
        path = ws.files.find(pattern) or ws.files.exactly(pattern)
        return [path] if last and os.path.exists(path) else []
    folder = ws.files.find_folder(pattern.removesuffix(last) or ".")
    wild = re.escape("*" if last == "*.*" else last).replace(r"\*", ".*").replace(r"\?", ".")
    return [folder / name for name in entries(folder) if re.fullmatch(wild, name, re.I)] if folder else []


@builtin
def filesa(ws: Workspace, pattern: str) -> Array:
    """The names of the files that match a pattern; an empty string if there is none."""
    return string_array([path.name for path in _matching(ws, pattern)] or [""])


@builtin
def files(ws: Workspace, pattern: str, attributes: int) -> Value:
    """The stems and extensions of the files that match a pattern, as a character matrix; 0 if there is none."""
    paths = [path for path in _matching(ws, pattern) if attributes & _FOLDERS_TOO or not path.is_dir()]
    return character_vector(part for path in paths for part in (path.stem, path.suffix)).reshape(-1, 2) if paths else 0


@builtin
def fileinfo(ws: Workspace, pattern: str) -> tuple[Array, Value]:
    """The names of the files that match a pattern, and 13 facts on each: column 8 is its size."""
    facts = [[getattr(path.stat(), f"st_{name}", 0) for name in _STATUS] for path in _matching(ws, pattern)]
    return filesa(ws, pattern), np.array(facts, dtype=float) if facts else 0


@builtin
def cdir(ws: Workspace, drive: Value = 0.0) -> str:
    """The working directory."""
    return str(ws.files.directory)


@builtin("changeDir")
def change_dir(ws: Workspace, name: str) -> str:
    """Change the working directory, and return it; empty if there is no such folder."""
    folder = ws.files.find_folder(name)
    if folder is None:
        ws.note(f"the folder {name} is not here, so the working directory stays as it is")
        return ""
    ws.files.directory = Path(os.path.normpath(folder))
    return cdir(ws)


@builtin
def chdir(ws: Workspace, name: str) -> None:
    """Change the working directory."""
    change_dir(ws, name)


@builtin
def getpath(ws: Workspace, name: str) -> str:
    """A file's name in full."""
    return os.path.normpath(ws.files.exactly(name))


@builtin
def searchsourcepath(ws: Workspace, name: str, vendor_folder: int = 0) -> str:
    """Where a file is on the source path; empty if it is not there."""
    return str(ws.files.find(name) or "")


@builtin
def tempname(ws: Workspace, folder: str, prefix: str, suffix: str) -> str:
    """Make an empty file of a new name, and return the name."""
    path = ws.files.destination(f"{folder or '.'}/{prefix}{os.urandom(5).hex()}{suffix}")
    path.touch(exist_ok=False)
    return str(path)


@builtin("deleteFile")
def delete_file(ws: Workspace, names: Strings) -> Array:
    """Delete files; 0 for each success, or else the system's error number."""

    def delete(name: str) -> int:
        try:
            ws.files.exactly(name).unlink()
        except OSError as error:
            return error.errno or 1
        return 0

    return each(delete, names).astype(float)


@builtin("renameFile")
def rename_file(ws: Workspace, old: str, new: str) -> int:
    """Rename a file; 0 on success, or else the system's error number."""
    try:
        ws.files.exactly(old).replace(ws.files.destination(new))
    except OSError as error:
        return error.errno or 1
    return 0
