"""Packages that only some formats need."""

from __future__ import annotations

import importlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gausscompat.errors import Fault, GaussError, unsupported
from gausscompat.formats.binary import damaged


def require(package: str, path: Path, files: str = "") -> Any:
    try:
        return importlib.import_module(package)
    except ImportError:
        files = files or f"{path.suffix} files"
        reason = f"{files} need the package {package}, which gausscompat's extra [formats] installs"
        raise unsupported(path.name, reason) from None


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Other packages' readers fail in many ways on a damaged file; each becomes one plain error."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except GaussError:
        raise
    except MemoryError:
        raise GaussError(Fault.MEMORY, "it is too large, or else it is damaged", subject=str(path)) from None
    except Exception as error:
        raise damaged(path, f"it cannot be read as {kind}: {error}") from None
