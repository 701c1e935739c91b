"""Links many programs of one folder: past their syntax errors, and reading the libraries that they share once."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path

from gausscompat.errors import GaussError, Source
from gausscompat.evaluator.catalog import Catalog
from gausscompat.evaluator.linker import Linker
from gausscompat.runtime.workspace import Workspace
from gausscompat.syntax import tree
from gausscompat.syntax.parser import Parsed, parse


@dataclass
class Shared:
    """What the programs of a folder have read. `parsed` holds each result with the macros that it left."""

    outlines: dict[Path, dict[str, str]] = field(default_factory=dict)
    parsed: dict[Hashable, tuple[Parsed, dict[str, str]]] = field(default_factory=dict)


class _SharingCatalog(Catalog):
    def __init__(self, ws: Workspace, shared: Shared) -> None:
        super().__init__(ws)
        self.libraries: tuple[str, ...] = ()
        self._shared = shared

    def use_libraries(self, names: list[str], naming: Source) -> None:
        self.libraries += tuple(names)
        super().use_libraries(names, naming)

    def _outline(self, path: Path) -> dict[str, str]:
        if path == self._ws.files.program:
            return super()._outline(path)
        if path not in self._shared.outlines:
            self._shared.outlines[path] = super()._outline(path)
        return self._shared.outlines[path]


class BatchLinker(Linker):
    """Goes on with whatever parses, and keeps the `errors`."""

    catalog: _SharingCatalog

    def __init__(self, ws: Workspace, shared: Shared) -> None:
        super().__init__(ws)
        self.catalog = _SharingCatalog(ws, shared)
        self.errors: list[GaussError] = []
        self._shared = shared

    def _parse(self, source: Source) -> list[tree.Stmt]:
        macros = self.catalog.macros
        surroundings = self._surroundings()
        key = source.path, tuple(macros.items()), surroundings
        if key in self._shared.parsed:
            parsed, left = self._shared.parsed[key]
            macros.clear()
            macros.update(left)
        else:
            parsed = parse(source, self.catalog)
            if self._surroundings() == surroundings:
                self._shared.parsed[key] = parsed, dict(macros)
        self.errors += parsed.errors
        return parsed.statements

    def _surroundings(self) -> Hashable:
        """All but the macros that can change how a file is read."""
        return self.catalog.libraries, tuple(self._ws.files.added)
