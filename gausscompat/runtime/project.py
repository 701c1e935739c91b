"""`gausscompat.toml`: the source options that an archive needs, kept beside its programs.

Such a file may come from a stranger. It can say where files are and which GAUSS was used, and nothing else.
"""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from gausscompat.encoding import decode_file
from gausscompat.errors import Fault, GaussError, suggestion
from gausscompat.runtime.options import Options
from gausscompat.runtime.paths import PROJECT_FILE, folders_above, is_under, locate
from gausscompat.runtime.workspace import Workspace

KEYS = ("src-path", "map", "gauss-version", "lenient")
_FOR_THE_USER_ALONE = ("allow-shell", "scheduler")
_VERSION = re.compile(r"([1-9]\d?)(\.\d+)*")
_NO_BREAK_SPACE = "\u00a0"  # which text that is pasted from a web page has for a space
_QUOTING = "a path with backslashes goes in single quotes, as 'c:\\data' does"


class _Adopted:
    """What a project's file has added to a workspace's options."""

    def __init__(self) -> None:
        self.options = Options()


def adopt_project(ws: Workspace, program: Path) -> None:
    """Fill in the options that were not given from the file nearest to a program, and drop an earlier program's."""
    adopted = ws.state(_Adopted)
    _withdraw(adopted.options, ws.options)
    adopted.options = Options()
    folders = (program.parent, *folders_above(program.parent))
    file = next((path for folder in folders if os.path.isfile(path := locate(folder, PROJECT_FILE))), None)
    if file is None:
        return
    shown = ws.files.shown(file)
    adopted.options = _not_given(read_project(file, shown), ws.options)
    _add(adopted.options, ws.options)
    ws.note(f"the options in {shown} are used")
    for folder in adopted.options.src_path:
        if not os.path.isdir(folder):
            ws.note(f"{shown}: there is no folder {ws.files.shown(folder)} for src-path")


def _not_given(project: Options, flags: Options) -> Options:
    """Flags win, and a prefix that they map hides the longer ones of the file."""
    return Options(
        src_path=[folder for folder in project.src_path if folder not in flags.src_path],
        path_map=[pair for pair in project.path_map if not any(is_under(pair[0], old) for old, _ in flags.path_map)],
        gauss_version=project.gauss_version if flags.gauss_version is None else None,
        lenient=project.lenient if flags.lenient is None else None,
    )


def _add(added: Options, options: Options) -> None:
    """The lists are made anew, since copies of the options share the old ones."""
    options.src_path = options.src_path + added.src_path
    options.path_map = options.path_map + added.path_map
    options.gauss_version = options.gauss_version or added.gauss_version
    if added.lenient is not None:
        options.lenient = added.lenient


def _withdraw(added: Options, options: Options) -> None:
    options.src_path = [folder for folder in options.src_path if folder not in added.src_path]
    options.path_map = [pair for pair in options.path_map if pair not in added.path_map]
    if options.gauss_version == added.gauss_version:
        options.gauss_version = None
    if options.lenient == added.lenient:
        options.lenient = None


def read_project(file: Path, shown: str) -> Options:
    """The options in a file, whose folders are relative to itself. `shown` is its name in an error."""
    import tomllib

    try:
        table = tomllib.loads(decode_file(file.read_bytes()).replace(_NO_BREAK_SPACE, " "))
        _check_keys(table)
        return Options(
            src_path=[locate(file.parent, name) for name in _texts(table.get("src-path", []), "src-path")],
            path_map=[(old, str(locate(file.parent, new))) for old, new in _pairs(table.get("map", {}))],
            gauss_version=_version(table["gauss-version"]) if "gauss-version" in table else None,
            lenient=_truth(table["lenient"]) if "lenient" in table else None,
        )
    except OSError as error:
        raise GaussError(Fault.READ, error.strerror or "", subject=shown) from None
    except tomllib.TOMLDecodeError as error:
        hint = f"; {_QUOTING}" if re.search(r"\\|[Ee]scape|hex", str(error)) else ""
        raise GaussError(Fault.FILE_ACCESS, f"it is not valid TOML: {error}{hint}", subject=shown) from None
    except (ValueError, RecursionError) as error:
        raise GaussError(Fault.FILE_ACCESS, str(error), subject=shown) from None


def _check_keys(table: dict[str, Any]) -> None:
    for key in table:
        if key.replace("_", "-") in _FOR_THE_USER_ALONE:
            raise ValueError(f"{key} can be given only on the command line, since this file may be a stranger's")
        if key not in KEYS:
            raise ValueError(f"there is no option {key}; {suggestion(key, KEYS) or 'it takes ' + ', '.join(KEYS)}")


def _texts(value: Any, key: str) -> list[str]:
    listed = value if isinstance(value, list) else [value]
    for text in listed:
        if not isinstance(text, str) or not text:
            raise ValueError(f"{key} takes paths in quotes, not {text!r}")
        if re.search(r"[\x00-\x1f]", text):  # "c:\temp" holds a tab
            raise ValueError(f"{key} has an escape in {text!r}; {_QUOTING}")
    return listed


def _pairs(value: Any) -> list[tuple[str, str]]:
    """From a table of OLD = NEW, or from what the flag takes."""
    if isinstance(value, dict):
        if misplaced := next((key for key in value if key in KEYS), None):
            raise ValueError(f"{misplaced} must come before [map], or it is taken for a path")
        pairs = list(value.items())
    else:
        pairs = [tuple(text.split("=", 1)) for text in _texts(value, "map")]
    for pair in pairs:
        if len(pair) != 2 or not isinstance(pair[1], str):
            raise ValueError(f"map takes a table of 'OLD' = 'NEW', and {pair[0]} is not of that form")
        _texts([pair[0], pair[1] or "."], "map")
    return pairs


def _version(value: Any) -> int:
    match = _VERSION.fullmatch(str(value))
    if not match:
        raise ValueError(f'gauss-version takes a version such as 10 or "3.2.38", not {value!r}')
    return int(match[1])


def _truth(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"lenient takes true or false, not {value!r}")
    return value
