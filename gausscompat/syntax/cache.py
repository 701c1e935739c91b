"""Where Lark may keep its parse tables between runs.

Lark's cache is a pickle, and loading a pickle runs whatever it holds. So the cache is used only
where nobody but the user can have written it. Elsewhere the tables are built at each start.
"""

from __future__ import annotations

import os
import stat
import sys
import time
import zlib
from pathlib import Path

import platformdirs

_WRITABLE_BY_OTHERS = stat.S_IWGRP | stat.S_IWOTH
_LONGEST_BUILD = 60.0  # seconds; a cache that has been empty for longer was abandoned by its writer
_ROOT_USER = 0


def cache_file(contents: str) -> Path | None:
    """The file for the tables that `contents` identifies; None if there is no safe one just now."""
    try:
        folder = platformdirs.user_cache_path("gausscompat")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder = folder.resolve()
        if not _is_private(folder) or not all(map(_is_trusted, folder.parents)):
            return None
        file = folder / f"grammar-{zlib.crc32(contents.encode()):08x}.lark-cache"
        return file if _is_ours_to_use(file) else None
    except (OSError, RuntimeError):
        return None


def _is_ours_to_use(file: Path) -> bool:
    """Lark writes its cache in place, so of several runs that start together only the one that creates it may."""
    try:
        file.touch(mode=0o600, exist_ok=False)
    except FileExistsError:
        status = file.lstat()
        is_being_built = status.st_size == 0 and time.time() - status.st_mtime < _LONGEST_BUILD
        return _is_private(file) and not is_being_built
    return True


def _is_private(path: Path) -> bool:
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
