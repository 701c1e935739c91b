"""Files that are kept between runs to save time. Any of them may be deleted at any moment."""

from __future__ import annotations

import os
import stat
import sys
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import platformdirs

_CHECKSUM_BYTES = 32
_WRITABLE_BY_OTHERS = stat.S_IWGRP | stat.S_IWOTH
_ROOT_USER = 0


def private_folder(name: str = "") -> Path | None:
    """The user's cache folder, or one within it. What is cached is run, so nobody else may be able to write there."""
    try:
        folder = platformdirs.user_cache_path("gausscompat")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder = folder.resolve()
        if not is_private(folder) or not all(map(_is_trusted, folder.parents)):
            return None
        folder /= name
        folder.mkdir(mode=0o700, exist_ok=True)
        return folder if is_private(folder) else None
    except (OSError, RuntimeError):
        return None


def is_private(path: Path) -> bool:
    """Whether only the user can write it. Windows gives each user's cache folder to that user alone."""
    if sys.platform == "win32":
        return True
    status = path.lstat()
    return status.st_uid == os.getuid() and not status.st_mode & _WRITABLE_BY_OTHERS


def _is_trusted(folder: Path) -> bool:
    """Whether no other user can put something of theirs in the place of what the folder holds."""
    if sys.platform == "win32":
        return True
    status = folder.stat()
    if status.st_uid not in (os.getuid(), _ROOT_USER):
        return False
    if status.st_mode & stat.S_ISVTX:  # as in /tmp, where each may rename only their own
        return True
    is_shared_with_group = status.st_mode & stat.S_IWGRP and status.st_gid != os.getgid()
    return not (status.st_mode & stat.S_IWOTH or is_shared_with_group)


class Store:
    """Byte strings by key, in a private folder. A damaged file counts as absent, and the oldest files make way."""

    def __init__(self, name: str, most_bytes: int) -> None:
        self._folder = private_folder(name)
        self._most_bytes = most_bytes
        self._is_pruned = False

    def get(self, key: str) -> bytes | None:
        if not self._folder:
            return None
        try:
            stored = self._path(key).read_bytes()
        except OSError:
            return None
        content = stored[_CHECKSUM_BYTES:]
        return content if stored[:_CHECKSUM_BYTES] == _checksum(key, content) else None

    def put(self, key: str, content: bytes) -> None:
        if not self._folder:
            return
        with suppress(OSError):
            self._prune(self._folder)
            path = self._path(key)
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_bytes(_checksum(key, content) + content)
            draft.replace(path)

    def _path(self, key: str) -> Path:
        assert self._folder
        return self._folder / sha256(key.encode()).hexdigest()

    def _prune(self, folder: Path) -> None:
        """Once in a process, delete the files that were written longest ago, down to the limit."""
        if self._is_pruned:
            return
        self._is_pruned = True
        files = sorted(((entry.stat(), entry.path) for entry in os.scandir(folder)), key=lambda file: -file[0].st_mtime)
        total = 0
        for status, path in files:
            total += status.st_size
            if total > self._most_bytes:
                os.unlink(path)


def _checksum(key: str, content: bytes) -> bytes:
    return sha256(key.encode() + content).digest()
