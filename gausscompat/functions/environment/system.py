"""The operating system, and GAUSS's own settings."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from gausscompat.errors import Fault, GaussError, unsupported
from gausscompat.functions.environment.globals import PLENTY_OF_BYTES
from gausscompat.functions.files.storage import StickyPaths
from gausscompat.functions.random.generators import Lcg
from gausscompat.functions.random.streams import Streams, shared_lcg
from gausscompat.functions.text.printing import outwidth
from gausscompat.runtime.console import NEVER_WRAP
from gausscompat.runtime.effects import Effect
from gausscompat.runtime.registry import Results, builtin
from gausscompat.runtime.registry import setting as global_value
from gausscompat.runtime.values import IMAGINARY_TOLERANCE, Value, as_float, as_int, as_real, size_text
from gausscompat.runtime.workspace import Workspace
from gausscompat.syntax.reader import GAUSS_VERSION

_NOT_FOUND = -1
_NOT_EXECUTABLE = -2

_SYSTEMS = {"win32": 9, "darwin": 12}
_PATH_CASES = {2: "exe", 3: "loadexe", 4: "save", 5: "loadm", 6: "loadp", 7: "loads", 24: "dlib", 25: "tmp"}
# Settings of the printer and the coprocessor, which are kept but have nothing to act on.
_IDLE_CASES = {10: 80.0, 12: 64.0, 16: 0.0, 17: 0.0}
# Settings that cannot be changed here.
_FIXED_CASES = {8: 1.0, 9: float(ord("i")), 21: IMAGINARY_TOLERANCE, 30: 1.0, 34: IMAGINARY_TOLERANCE}
_COMPLEX_TOGGLE = 8  # for which 0 is a setting, and not a question
_NOTATIONS = "sdezo"
_SEPARATORS = ("", " ", ",", "\t")


class IdleSettings(dict[int, float]):
    """What `sysstate` has been told of the printer and the coprocessor."""

    lasting = True


@builtin
def sysstate(ws: Workspace, case: int, setting: Value) -> Results:
    """Return a setting of the system, after changing it if a new value is given."""
    if case in _PATH_CASES:
        paths = ws.state(StickyPaths)
        old = paths.get(_PATH_CASES[case], "")
        if isinstance(setting, str):
            paths[_PATH_CASES[case]] = setting
        return old
    if case in _IDLE_CASES:
        kept = ws.state(IdleSettings)
        previous = kept.get(case, _IDLE_CASES[case])
        kept[case] = as_float(setting)
        return previous
    if case in _FIXED_CASES:
        asked = ord(setting[:1] or "\0") if isinstance(setting, str) else as_float(setting)
        if asked != _FIXED_CASES[case] and (asked != 0 or case == _COMPLEX_TOGGLE):
            ws.note(f"sysstate({case}, ...) changes nothing: this setting is always {_FIXED_CASES[case]:g}")
        return _FIXED_CASES[case]
    if case not in _CASES:
        raise unsupported("sysstate", f"case {case} is not implemented")
    return _CASES[case](ws, setting)


def _version(ws: Workspace, setting: Value) -> Any:
    return [ws.options.gauss_version or GAUSS_VERSION, 0, 0, 1, _SYSTEMS.get(sys.platform, 10), 0, 0, 0]


def _output_width(ws: Workspace, setting: Value) -> int:
    old = ws.console.output_width
    if as_float(setting) > 0:
        outwidth(ws, int(min(as_float(setting), NEVER_WRAP)))
    return old


def _tolerance(name: str) -> Callable[[Workspace, Value], float]:
    def exchange(ws: Workspace, setting: Value) -> float:
        old = getattr(ws.factorizer, name)
        if as_float(setting) > 0:
            setattr(ws.factorizer, name, as_float(setting))
        return old

    return exchange


def _screen(ws: Workspace, setting: Value) -> bool:
    old = ws.console.screen
    if as_float(setting) >= 0:
        ws.console.screen = as_float(setting) != 0
    return old


def _format(ws: Workspace, setting: Value) -> Any:
    """Notation, left, sign, zeros, separator, row breaks, breaks after, for one row too, precision, width, on."""
    old = ws.formats.styles["mat"]
    if (new := as_real(setting).ravel()).size > 1:
        if new.size != 11:
            raise GaussError(Fault.ARGUMENT, f"a format is 11x1, as sysstate(19, 0) gives it, not {size_text(setting)}")
        notation, left, _, _, separator, breaks, after, single, precision, width, _ = map(as_int, new.tolist())
        if notation not in range(len(_NOTATIONS)) or separator not in range(len(_SEPARATORS)):
            raise GaussError(
                Fault.RANGE, f"the notation is {notation} of 0 to 4, and the separator {separator} of 0 to 3"
            )
        ws.formats.styles["mat"] = replace(
            old,
            notation=_NOTATIONS[notation or -1],
            left=bool(left),
            separator=_SEPARATORS[separator],
            breaks=breaks,
            breaks_after=bool(after),
            breaks_single_row=bool(single),
        )
        ws.formats.configure([], width, precision)
    layout = [_SEPARATORS.index(old.separator), old.breaks, old.breaks_after, old.breaks_single_row]
    return [_NOTATIONS.index(old.notation), old.left, old.left, 0, *layout, old.precision, old.width, old.on]


def _generator(ws: Workspace, setting: Value) -> Any:
    """The seed, multiplier and constant of the linear congruential generator."""
    old = shared_lcg(ws)
    new = as_real(setting).ravel().tolist()
    if len(new) == 3:
        seed, multiplier, constant = map(as_int, new)
        ws.state(Streams).lcg = Lcg(seed, old.rule._replace(multiplier=multiplier, constant=constant))
    elif len(new) != 1:
        raise GaussError(
            Fault.ARGUMENT, f"the generator has a seed, a multiplier and a constant, not {size_text(setting)}"
        )
    return [old.current, old.rule.multiplier, old.rule.constant]


def _source_path(ws: Workspace, setting: Value) -> str:
    old = ";".join(map(str, [*ws.files.added, *ws.options.src_path]))
    if isinstance(setting, str):
        ws.files.added = [folder for name in setting.split(";") if name and (folder := ws.files.find_folder(name))]
    return old


_CASES: dict[int, Callable[[Workspace, Value], Any]] = {
    1: _version,
    11: _output_width,
    13: _tolerance("lu_tolerance"),
    14: _tolerance("cholesky_tolerance"),
    15: _screen,
    18: lambda ws, _: (ws.console.copying, str(ws.console.output_path or "output.out")),
    19: _format,
    22: _source_path,
    26: lambda ws, _: 0,
    28: _generator,
    32: _tolerance("lu_tolerance"),
    33: _tolerance("cholesky_tolerance"),
}


@builtin("resetSourcePaths")
def reset_source_paths(ws: Workspace) -> str:
    """Forget the folders that a program has added to the source path, and return the path."""
    ws.files.added = []
    return _source_path(ws, 0.0)


@builtin
def coreleft() -> float:
    """A number of bytes that is safe to use: 2^30."""
    return PLENTY_OF_BYTES


@builtin(effects=Effect.READS_SETTINGS)
def maxbytes(ws: Workspace) -> float:
    """The global `__maxbytes`, or `coreleft` if that is 0."""
    return as_float(global_value(ws, "__maxbytes")) or coreleft()


@builtin("setBlockSize")
def set_block_size(size: Value) -> None:
    """Accept the rows, or the memory such as "10%" or "500K", to read at a time. No result depends on it."""
    is_valid = re.fullmatch(r"\s*\d+\.?\d*\s*[%KMG]?\s*", size, re.I) if isinstance(size, str) else as_float(size) >= 1
    if not is_valid:
        raise GaussError(Fault.ARGUMENT, 'a block size is a number of rows, or text such as "10%", "500K" or "1G"')


@builtin(effects=Effect.READS_SETTINGS)
def maxvec(ws: Workspace) -> float:
    """The global `__maxvec`: a number of elements that is safe to use."""
    return as_float(global_value(ws, "__maxvec"))


@builtin
def envget(name: str) -> str:
    """The value of an environment variable; empty if there is none."""
    return os.environ.get(name, "")


@builtin("getGAUSSHome")
def gauss_home(ws: Workspace, name: str = "") -> str:
    """A name inside the folder that the environment variable GAUSSHOME gives, or else the working directory."""
    return os.path.join(os.environ.get("GAUSSHOME") or ws.files.directory, name)


def _start(ws: Workspace, asker: str, line: str | list[str], wait: bool = True) -> int:
    """Run a shell's line or a program's arguments, and return the exit status, or else the process's number."""
    if not ws.options.allow_shell:
        shown = line if isinstance(line, str) else " ".join(line)
        raise unsupported(asker, f"it would run `{shown}`; commands are run only with --allow-shell")
    import subprocess

    options: dict[str, Any] = {"shell": isinstance(line, str), "cwd": ws.files.directory}
    if not wait:
        return subprocess.Popen(line, **options).pid
    done = subprocess.run(line, capture_output=True, encoding="utf-8", errors="surrogateescape", check=False, **options)
    ws.console.stdout.write(done.stdout)
    ws.console.stderr.write(done.stderr)
    return done.returncode


@builtin("shell", "dos")
def shell(ws: Workspace, line: str) -> None:
    """Run a command of the operating system; only with --allow-shell."""
    _start(ws, "shell", line)


def _execute(ws: Workspace, asker: str, program: str, arguments: str, wait: bool) -> int:
    import shlex

    path: Path | str = ws.files.find(program) or program
    try:
        return _start(ws, asker, [str(path), *shlex.split(arguments)], wait)
    except OSError as error:
        return _NOT_FOUND if isinstance(error, FileNotFoundError) else _NOT_EXECUTABLE


@builtin
def exec_(ws: Workspace, program: str, arguments: str) -> int:
    """Run a program and return its exit status, or -1 if there is none; only with --allow-shell."""
    return _execute(ws, "exec", program, arguments, wait=True)


@builtin
def execbg(ws: Workspace, program: str, arguments: str) -> int:
    """Start a program and return its process's number; only with --allow-shell."""
    return _execute(ws, "execbg", program, arguments, wait=False)
