"""`gausscompat convert`: a table, or a folder of them, from one format to another."""

from __future__ import annotations

import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

from gausscompat.errors import Fault, GaussError
from gausscompat.formats import dispatch
from gausscompat.formats.options import DEFAULTS, ReadOptions
from gausscompat.formats.table import Note
from gausscompat.formats.writing import writing
from gausscompat.runtime.paths import locate

_COMPANIONS = ("._", "~$")  # how macOS and Excel name the files that they put beside a table


def convert(source: Path, target: Path, options: ReadOptions = DEFAULTS, note: Note = dispatch.tell) -> None:
    source = locate(Path(), str(source))
    if not source.is_file():
        raise GaussError(Fault.FILE_NOT_FOUND, subject=str(source))
    if target.exists() and target.samefile(source):
        raise GaussError(Fault.WRITE, "it is the file being converted", subject=str(target))
    dispatch.write_table(target, dispatch.read_table(source, note, options), note)


def convert_folder(source: Path, target: Path, suffix: str, options: ReadOptions, force: bool) -> int:
    """Convert each table below a folder to the same place below another. Returns the number that failed."""
    files = sorted(path for path in source.rglob("*") if path.is_file())
    suffixes = set(dispatch.READ) - {suffix, ".txt"}  # which is a read-me more often than a table
    tables = [path for path in files if path.suffix.lower() in suffixes and not path.name.startswith(_COMPANIONS)]
    if target.resolve() != source.resolve():
        tables = [path for path in tables if target.resolve() not in path.resolve().parents]
    stems = Counter(str(path.with_suffix("")).lower() for path in tables)
    failed = 0
    unused_types = set(options.types)
    for path in tables:
        relative = path.relative_to(source)
        is_shared = stems[str(path.with_suffix("")).lower()] > 1  # as by data.dat and data.fmt
        written = target / relative.with_name((path.name if is_shared else path.stem) + suffix)
        try:
            if written.exists() and not force:
                raise GaussError(Fault.WRITE, "it exists already; --force replaces it", subject=str(written))
            with writing(written):
                written.parent.mkdir(parents=True, exist_ok=True)
            fitting = _with_types_of(path, options)
            unused_types -= fitting.types.keys()
            convert(path, written, fitting, _naming(relative))
            print(f"{relative} -> {written}")
        except (GaussError, OSError) as error:
            failed += 1
            print(f"{relative}: {error}", file=sys.stderr)
    if unused_types:
        dispatch.tell(f"no table has a column {', '.join(sorted(unused_types))}, for which a type is given")
    print(f"{len(tables) - failed} converted, {failed} failed, {len(files) - len(tables)} other files passed over")
    return failed


def _naming(path: Path) -> Note:
    return lambda text: dispatch.tell(f"{path}: {text.removeprefix(f'{path.name}: ')}")


def _with_types_of(path: Path, options: ReadOptions) -> ReadOptions:
    """In a folder, a type holds for those tables that have such a column."""
    if not options.types:
        return options
    names = {name.lower() for name in dispatch.read_names(path, lambda _: None, replace(options, types={}))}
    return replace(options, types={name: kind for name, kind in options.types.items() if name.lower() in names})
