"""Where Lark may keep its parse tables between runs.

Lark's cache is a pickle, and loading a pickle runs whatever it holds. So the cache is used only
where nobody but the user can have written it. Elsewhere the tables are built at each start.
"""

from __future__ import annotations

import time
import zlib
from pathlib import Path

from gausscompat.cache import is_private, private_folder

_LONGEST_BUILD = 60.0  # seconds; a cache that has been empty for longer was abandoned by its writer


def cache_file(contents: str) -> Path | None:
    """The file for the tables that `contents` identifies; None if there is no safe one just now."""
    folder = private_folder()
    if not folder:
        return None
    file = folder / f"grammar-{zlib.crc32(contents.encode()):08x}.lark-cache"
    try:
        return file if _is_ours_to_use(file) else None
    except OSError:
        return None


def _is_ours_to_use(file: Path) -> bool:
    """Lark writes its cache in place, so of several runs that start together only the one that creates it may."""
    try:
        file.touch(mode=0o600, exist_ok=False)
    except FileExistsError:
        status = file.lstat()
        is_being_built = status.st_size == 0 and time.time() - status.st_mtime < _LONGEST_BUILD
        return is_private(file) and not is_being_built
    return True
