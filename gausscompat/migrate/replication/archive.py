"""Finds an archive's main programs, and the order in which they need each other's files."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from gausscompat.errors import Fault, GaussError
from gausscompat.evaluator.catalog import Catalog
from gausscompat.evaluator.interpreter import MAX_RECURSION
from gausscompat.migrate.check import EXTENSIONS
from gausscompat.migrate.wildcards import expand
from gausscompat.runtime.options import Options
from gausscompat.runtime.paths import last_part
from gausscompat.runtime.workspace import Workspace
from gausscompat.syntax import tree
from gausscompat.syntax.parser import parse

_DECLARATIONS = (tree.Proc, tree.Declare, tree.External, tree.StructDefinition, tree.StructVariable, tree.Library)
_WRITERS = re.compile(r"save.*|create.*|output|datacreate.*|.*write.*")
_READERS = re.compile(r"load.*|open|dataopen|.*read.*|getf|getname.*|ols|dstat|(fast)?(cml|max).*")
_UPWARD = re.compile(r"(?:\.\.[/\\]+)+")
_MOST_LEVELS_UP = 2
_MOST_ALIASES = 10  # assignments through which a file's name is followed
_NOT_PART = ("__MACOSX", "__pycache__")


@dataclass
class Archive:
    """A folder that is copied whole for each run. `apart` is the folder of `--out`, which is no part of it."""

    root: Path
    apart: Path | None = None

    @cached_property
    def files(self) -> list[Path]:
        return list(self.walk(self.root))

    def walk(self, top: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
        """The files under a folder but hidden ones, through links too, unless one leads back up."""
        real = top.resolve()
        if real == self.apart or any(folder.is_relative_to(real) for folder in above):
            return
        for name in sorted(os.listdir(top), key=_natural):
            path = top / name
            if path.is_file() and not name.startswith("._"):
                yield path
            elif path.is_dir() and not name.startswith(".") and name not in _NOT_PART:
                yield from self.walk(path, (*above, real))


@dataclass(eq=False)
class Program:
    """`reads` and `writes` are the stems of the files that the text plainly names, in lower case."""

    path: Path
    shown: str
    archive: Archive
    is_main: bool = True
    uses: set[str] = field(default_factory=set)  # the names of the source files that it includes or runs
    reads: set[str] = field(default_factory=set)
    writes: set[str] = field(default_factory=set)
    listings: set[str] = field(default_factory=set)  # the names that it gives to `output`


def main_programs(patterns: Iterable[str], options: Options, apart: Path | None = None) -> list[Program]:
    """Every file that is named, and those in the folders that do something and are no part of another program."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), MAX_RECURSION))
    found: dict[Path, Program] = {}
    for given in expand(patterns):
        path = Path(os.path.abspath(given))
        if not path.is_dir():
            program = _survey(Program(path, given.as_posix(), Archive(root_of(path), apart)), options)
            found.setdefault(path, program)
            continue
        archive = Archive(path, apart)
        sources = [file for file in archive.files if file.suffix.lower() in EXTENSIONS]
        surveyed = [
            _survey(Program(file, (given / file.relative_to(path)).as_posix(), archive), options) for file in sources
        ]
        for program in surveyed:
            if program.is_main and not any(_is_part(program, other) for other in surveyed):
                found.setdefault(program.path, program)
    if not found:
        detail = f"no {', '.join(sorted(EXTENSIONS))} file there is a main program; name a program of another kind"
        raise GaussError(Fault.FILE_NOT_FOUND, detail, subject=" ".join(patterns))
    return _in_order(list(found.values()))


def stem(name: str) -> str:
    return os.path.splitext(last_part(name.strip()))[0].lower()


def _natural(name: str) -> list[str]:
    """A key by which table2 comes before table10."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())]


def root_of(program: Path) -> Path:
    """The folder of a program that is named by itself, or the one above to which its own paths lead."""
    text = program.read_bytes().decode("latin-1")
    levels = max((match.count("..") for match in _UPWARD.findall(text)), default=0)
    return program.parents[min(levels, _MOST_LEVELS_UP, len(program.parents) - 1)]


def _is_part(program: Program, other: Program) -> bool:
    """Whether the other includes or runs it. Of files with one name, that is the one nearest to the other."""
    if other is program or not other.is_main or not {program.path.name.lower(), stem(program.path.name)} & other.uses:
        return False
    namesakes = [file for file in program.archive.files if file.name.lower() == program.path.name.lower()]
    nearest = max(namesakes, key=lambda file: (file.parent == other.path.parent, _shared_depth(file, other.path)))
    return nearest == program.path and other.path.name.lower() not in program.uses


def _shared_depth(a: Path, b: Path) -> int:
    return len(Path(os.path.commonpath([a, b])).parts)


def _survey(program: Program, options: Options) -> Program:
    ws = Workspace(replace(options, quiet=True))
    ws.files.directory = program.path.parent
    ws.files.program = program.path
    catalog = Catalog(ws)
    try:
        statements, errors = parse(catalog.read(program.path), catalog)
    except (GaussError, RecursionError):  # which its run will report
        return program
    own = [statement for statement in statements if statement.span.source.path == program.path]
    has_code = any(not isinstance(statement, _DECLARATIONS) for statement in statements)
    program.is_main = has_code or (bool(errors) and not own)
    bodies = [statement.body for statement in statements if isinstance(statement, tree.Proc)]
    nodes = [node for body in (statements, *bodies) for node in tree.walk(body)]
    included = {statement.span.source.path for statement in statements} - {program.path}
    program.uses = {path.name.lower() for path in included if path}
    _note_files(program, nodes)
    return program


def _note_files(program: Program, nodes: list[tree.Node]) -> None:
    assigned: dict[str, list[tree.Expr]] = {}
    for node in nodes:
        if isinstance(node, tree.Assign) and isinstance(target := node.targets[0], tree.Name):
            assigned.setdefault(target.name, []).append(node.value)
    for node in nodes:
        if not isinstance(node, tree.Command | tree.Call):
            continue
        word = node.name if isinstance(node, tree.Command) else node.callee.name
        names = {name for argument in node.args for name in _texts(argument, assigned, _MOST_ALIASES) if stem(name)}
        if word == "run":
            program.uses |= {last_part(name.split()[-1]).lower() for name in names}
        elif _WRITERS.fullmatch(word):
            program.writes |= set(map(stem, names))
        elif _READERS.fullmatch(word):
            program.reads |= set(map(stem, names))
        if word == "output":
            program.listings |= {last_part(name).lower() for name in names}


def _texts(node: tree.Expr, assigned: dict[str, list[tree.Expr]], depth: int) -> list[str]:
    """The strings in which an expression may end."""
    match node:
        case tree.String():
            return [node.value]
        case tree.Name() if depth and len(values := assigned.get(node.name, [])) <= _MOST_ALIASES:
            return [text for value in values for text in _texts(value, assigned, depth // 2)]
        case tree.Binary(operator="$+"):
            return _texts(node.right, assigned, depth)
    return []


def _in_order(programs: list[Program]) -> list[Program]:
    """By name, but each after those that write what it reads. A circle is broken where it is met."""
    ordered: list[Program] = []
    seen: set[Program] = set()

    def place(program: Program) -> None:
        seen.add(program)
        for other in programs:
            if other not in seen and supplies(other, program):
                place(other)
        ordered.append(program)

    for program in programs:
        if program not in seen:
            place(program)
    return ordered


def supplies(writer: Program, reader: Program) -> bool:
    return writer.archive.root == reader.archive.root and bool(writer.writes & reader.reads - reader.writes)
