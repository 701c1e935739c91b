"""Where definitions outside a program come from: includes, `.lcg` catalogues and `.g` files."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import NamedTuple

from gausscompat.encoding import decode_file
from gausscompat.errors import Fault, GaussError, Source
from gausscompat.evaluator.indexer import library_sources, nearby_folders, sources_in
from gausscompat.evaluator.vendor import gauss_names, is_vendor_library, is_vendor_struct
from gausscompat.functions.random.streams import library_named
from gausscompat.runtime.paths import last_part, locate, with_extension
from gausscompat.runtime.registry import registry
from gausscompat.runtime.workspace import Workspace
from gausscompat.syntax.outline import definitions_in
from gausscompat.syntax.webpage import program_in_page

_VENDOR_HEADERS = (".ext", ".sdf", ".dec")
_MOST_HINTS = 200  # source files read for a hint
_ENTRY = re.compile(r"\s+((?:struct )?\w+)\s*:\s*(\w+)")


class Entry(NamedTuple):
    """A file that defines a name, and as what: proc, keyword, matrix, string ..."""

    path: Path
    kind: str
    rivals: tuple[Path, ...] = ()  # other files of a library without an index that define it too


class Catalog:
    """The parser's view of the world (`syntax.parser.Host`), and the linker's index of what can be loaded."""

    def __init__(self, ws: Workspace) -> None:
        self._ws = ws
        self.macros: dict[str, str] = {}
        self._entries: dict[str, Entry] = {}
        self._keywords: set[str] = set()  # built-in ones, which a library's name brings in
        self._g_files: dict[str, Path] | None = None
        self._outlines: dict[Path, dict[str, str]] = {}
        self._on_source_path: dict[str, Entry] | None = None
        self._nearby: dict[str, Entry] | None = None

    def start_program(self) -> None:
        self._g_files = self._on_source_path = self._nearby = None
        self._outlines = {}
        if user := self._ws.files.find("user.lcg"):
            self._read_catalogue(user)

    def read(self, path: Path) -> Source:
        try:
            name, text = self._ws.files.shown(path), decode_file(path.read_bytes())
        except OSError as error:
            raise GaussError(Fault.READ, error.strerror or "", subject=str(path)) from None
        if (program := program_in_page(text)) is not None:
            self._ws.note(f"{name} was saved from a web page, so its HTML is left out")
        return Source(name, text if program is None else program, path)

    def include(self, name: str, including: Source) -> Source:
        files = self._ws.files
        stem, suffix = os.path.splitext(_last_part(name))
        if _is_built_in(name):
            return Source(name, "")
        if suffix in (*_VENDOR_HEADERS, ".src") and not files.find(name, including.path):
            known = gauss_names() | registry().functions.keys()
            if stem == "dynargs" or stem in known or is_vendor_library(stem) or is_vendor_struct(stem):
                return Source(name, "")
            if suffix == ".ext":
                self._ws.note(f"{name} is not here, and is passed over: such a file only announces names")
                return Source(name, "")
        if self._ws.options.lenient and not files.find(name, including.path):
            self._ws.note(f"{name} is not here, and the program goes on without whatever it held")
            return Source(name, "")
        return self.read(files.require(name, including.path))

    def add_folder(self, name: str, naming: Source) -> None:
        files = self._ws.files
        files.added.insert(0, locate(naming.path.parent if naming.path else files.directory, name))

    def use_libraries(self, names: list[str], naming: Source) -> None:
        for name in reversed(names):
            stem = os.path.splitext(_last_part(name))[0]
            library_named(self._ws, stem)
            if stem in registry().libraries:
                self._keywords |= {stem} & {"ad"}
                continue
            catalogue = with_extension(name, ".lcg")
            path = self._ws.files.find(catalogue, naming.path) or self._ws.files.find(f"lib/{catalogue}")
            if path:
                self._read_catalogue(path)
            elif is_vendor_library(stem) or self._index(stem, naming):
                continue
            elif self._ws.options.lenient:
                self._ws.note(f"library {name} is not here, and the program goes on without it")
            else:
                folders = ", ".join(map(str, self._ws.files.folders(naming.path)))
                detail = f"there is no {catalogue}, and no .src file to index, in {folders}; --src-path adds a folder"
                raise GaussError(Fault.LIBRARY_NOT_FOUND, detail, subject=name)

    def is_keyword(self, name: str) -> bool:
        if name in self._ws.procedures:
            return self._ws.procedures[name].definition.kind == "keyword"
        entry = self.find(name)
        return name in self._keywords or (entry is not None and entry.kind == "keyword")

    def is_variable(self, name: str) -> bool:
        value = self._ws.get(name)
        return value is not None and not callable(value)

    def find(self, name: str) -> Entry | None:
        """The file that would define a name: one in an active catalogue, or else `name.g`."""
        if name in self._entries:
            return self._entries[name]
        if self._g_files is None:
            folders = [folder for folder in reversed(self._ws.files.folders()) if folder.is_dir()]
            self._g_files = {p.stem.lower(): p for folder in folders for p in sorted(folder.glob("*.[gG]"))}
        path = self._g_files.get(name)
        kind = self._outline(path).get(name) if path and path.is_file() else None
        return Entry(path, kind) if path and kind else None

    def find_on_source_path(self, name: str) -> Entry | None:
        """A last resort, for what its author had in `user.lcg`: a source file in a `--src-path` folder."""
        if self._on_source_path is None:
            self._on_source_path = self._outlined(
                [p for folder in self._ws.options.src_path for p in sources_in(folder)]
            )
        return self._on_source_path.get(name)

    def where_defined(self, name: str) -> str:
        """A hint for an undefined name that a source file near the program defines."""
        files = self._ws.files
        if self._nearby is None:
            self._nearby = self._outlined(
                [p for folder in nearby_folders(files) for p in sources_in(folder)][:_MOST_HINTS]
            )
        entry = self._nearby.get(name)
        return f"{files.shown(entry.path)} defines it; give its folder as --src-path, or #include it" if entry else ""

    def _index(self, library: str, naming: Source) -> bool:
        """Stand in for a missing `.lcg`."""
        files = self._ws.files
        saved = files.find(f"{library}.gcg", naming.path)
        if saved and b"\0" not in saved.read_bytes():  # by `saveall`; GAUSS's own are compiled, and of no use
            self._entries |= self._outlined([saved])
            return True
        sources = library_sources(files, library, naming.path)
        if found := self._outlined(sources):
            folders = ", ".join(dict.fromkeys(files.shown(path.parent) for path in sources))
            self._ws.note(f"library {library} has no {library}.lcg, so the sources in {folders} are indexed")
        self._entries |= found
        files.added = list(dict.fromkeys([*files.added, *(path.parent for path in sources)]))
        return bool(found)

    def _outline(self, path: Path) -> dict[str, str]:
        if path not in self._outlines:
            readable = os.access(path, os.R_OK) and not _is_built_in(path.name) and path != self._ws.files.program
            self._outlines[path] = definitions_in(decode_file(path.read_bytes())) if readable else {}
        return self._outlines[path]

    def _outlined(self, sources: list[Path]) -> dict[str, Entry]:
        """What some files define. Of several that define a name, one named after it is preferred."""
        found: dict[str, list[Entry]] = {}
        for path in sources:
            for name, kind in self._outline(path).items():
                found.setdefault(name, []).append(Entry(path, kind))
        preferred = {
            name: [e for e in listed if e.path.stem.lower() == name] or listed for name, listed in found.items()
        }
        return {name: first._replace(rivals=tuple(e.path for e in rest)) for name, (first, *rest) in preferred.items()}

    def _read_catalogue(self, catalogue: Path) -> None:
        path = None
        for line in self.read(catalogue).text.splitlines():
            if entry := _ENTRY.match(line):
                if path:
                    self._entries[entry[1].lower()] = Entry(path, entry[2].lower())
            elif line[:1].strip() and not line.startswith(("/*", "**", "*/", "@", "//")):
                path = self._listed_file(line.strip(), catalogue)

    def _listed_file(self, name: str, catalogue: Path) -> Path | None:
        """A catalogue often names files where its author kept them, so its own surroundings are tried too."""
        if _is_built_in(name):
            return None
        files = self._ws.files
        last = last_part(name)
        written = files.mapped(name)
        places = [locate(folder, written) for folder in files.folders(catalogue)]
        places += [locate(folder, last) for folder in (*files.folders(catalogue), catalogue.parent.parent / "src")]
        return next((path for path in places if path.is_file()), None) or files.find(name, catalogue)


def _last_part(name: str) -> str:
    return last_part(name).lower()


def _is_built_in(name: str) -> bool:
    """Whether a file is the vendor's source for a library that is built in. Such a file is never read."""
    stem, suffix = os.path.splitext(_last_part(name))
    return suffix in (*_VENDOR_HEADERS, ".src") and any(stem in made.stems for made in registry().libraries.values())
