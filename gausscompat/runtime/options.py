"""The settings of a run."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Options:
    """One field for each option of the command line."""

    src_path: list[Path] = field(default_factory=list)
    path_map: list[tuple[str, str]] = field(default_factory=list)  # old prefix, new prefix
    gauss_version: int | None = None  # whose random streams to use; None is today's GAUSS
    plots: Path | None = field(default_factory=Path)  # where figures are saved; None saves none
    jobs: int | None = None  # local workers; None chooses
    scheduler: str | None = None  # the address of a Dask cluster
    exact_derivatives: bool = True
    native: bool = True
    report_speed: bool = False
    allow_shell: bool = False
    quiet: bool = False
    lenient: bool | None = None  # whether what nothing supplies fails only if it is reached; None if not said
