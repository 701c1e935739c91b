"""Writes files so that a failure names them, and loses nothing."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from gausscompat.errors import Fault, GaussError


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Names the file in an error such as a full disk, which the system reports without one."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise GaussError(Fault.WRITE, error.strerror or str(error), subject=str(path)) from None


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file to write that takes the place of `path` only once it is whole. A device or a pipe is simply written."""
    with writing(path):
        if path.exists() and not path.is_file():
            with path.open("wb") as file:
                yield file
            return
        path = Path(os.path.realpath(path))
        if path.exists() and not os.access(path, os.W_OK):
            raise GaussError(Fault.WRITE, "it is read-only", subject=str(path))
        draft = path.with_name(f".{path.name[:40]}.{os.urandom(4).hex()}.part")
        try:
            with draft.open("xb") as file:
                if path.exists():
                    with suppress(OSError):  # some network drives keep no modes
                        draft.chmod(path.stat().st_mode)
                yield file
            _put_in_place(draft, path)
        finally:
            with suppress(OSError):
                draft.unlink()


def _put_in_place(draft: Path, path: Path) -> None:
    """Windows replaces no file that is open, as a program's own data set may be. It does let one be written over."""
    try:
        draft.replace(path)
    except PermissionError:
        if os.name != "nt":
            raise
        shutil.copyfile(draft, path)
