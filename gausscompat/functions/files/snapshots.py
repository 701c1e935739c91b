"""`saveall`, `compile` and `lib`: files from which later programs load definitions."""

from __future__ import annotations

import struct
from pathlib import Path

from gausscompat.encoding import decode_file, to_bytes
from gausscompat.errors import Fault, GaussError, unsupported
from gausscompat.formats.writing import replacing
from gausscompat.functions.files.storage import source_of
from gausscompat.functions.text.words import words
from gausscompat.runtime.effects import Effect
from gausscompat.runtime.paths import last_part, with_extension
from gausscompat.runtime.registry import builtin
from gausscompat.runtime.values import NdArray, Value, as_table, describe, is_number, is_text
from gausscompat.runtime.workspace import Workspace
from gausscompat.syntax.scan import definitions_in

_COMPILED = b"/* saved by compile */ "  # on the first line, so that the program's lines keep their numbers
# An index is always rebuilt whole, with types, and its paths are searched for when it is used. That serves the others.
_LIB_FLAGS = "-delete -list -nopath -addpath -gausspath -leavepath -update -build -strong -weak -tmp -disk".split()


def _constant(x: str | complex) -> str:
    if isinstance(x, str):
        return (
            '"' + "".join(chr(b) if 31 < b < 127 and chr(b) not in '"\\' else f"\\{b:03d}" for b in to_bytes(x)) + '"'
        )
    return f"{_constant(x.real)}+{_constant(x.imag)}i" if isinstance(x, complex) else "0v" + struct.pack(">d", x).hex()


def _declaration(name: str, x: Value) -> str:
    if type(x) is NdArray or not (is_number(x) or is_text(x)):
        raise unsupported("saveall", f"{name} is {describe(x)}, and only matrices and text are saved")
    rows = ",\n".join(" ".join(map(_constant, row)) for row in as_table(x).tolist())
    return f"declare {'string' if is_text(x) else 'matrix'} {name} = {{ {rows} }};"


@builtin(effects=Effect.READS_GLOBALS_BY_NAME)
def saveall(ws: Workspace, name: str) -> None:
    """Save all globals and procedures, as source, in a .gcg file for `use`."""
    parts = [_declaration(variable, ws.get(variable)) for variable in ws.names()]
    parts += map(source_of, ws.procedures.values())
    with replacing(ws.files.destination(with_extension(name, ".gcg"))) as file:
        file.write(to_bytes("\n".join(parts) + "\n"))


@builtin
def compile_(ws: Workspace, line: str) -> None:
    """`compile source target`: save a program as a .gcg file for `run` and `use`. The file holds its source."""
    names = words(line)
    if not 1 <= len(names) <= 2:
        raise GaussError(Fault.SYNTAX, "compile takes a program, and perhaps a name for the result")
    source = ws.files.require(names[0])
    target = ws.files.destination(with_extension(names[1], ".gcg")) if names[1:] else source.with_suffix(".gcg")
    if target.exists() and target.samefile(source):
        raise GaussError(Fault.WRITE, "the result would replace the program", subject=ws.files.shown(target))
    text = to_bytes(decode_file(source.read_bytes()))
    with replacing(target) as file:
        file.write(_COMPILED + text)


def compiled_program(ws: Workspace, name: str) -> Path | None:
    """What `compile` made for a name without an extension. GAUSS's own compiled files are passed over."""
    path = None if "." in last_part(name) else ws.files.find(with_extension(name, ".gcg"))
    return path if path and path.read_bytes().startswith(_COMPILED) else None


def _lib_flag(word: str) -> str:
    """A flag in full. It may be cut short while it stays unique."""
    matches = [flag for flag in _LIB_FLAGS if flag.startswith(word.lower())]
    if len(matches) != 1:
        raise GaussError(Fault.SYNTAX, f"the flags of lib are {', '.join(matches or _LIB_FLAGS)}", subject=word)
    return matches[0]


@builtin
def lib(ws: Workspace, line: str) -> None:
    """`lib library file`: add a source file to a library's .lcg; -delete removes it, and -list lists the files."""
    flags = [_lib_flag(word) for word in words(line) if word.startswith("-")]
    names = [word for word in words(line) if not word.startswith("-")]
    if not 1 <= len(names) <= 2:
        raise GaussError(Fault.SYNTAX, "lib takes a library, and at most one source file")
    path = ws.files.destination(with_extension(names[0], ".lcg"))
    lines = decode_file(path.read_bytes()).splitlines() if path.exists() else []
    sources = [text.strip() for text in lines if text[:1].strip() and not text.startswith(("/*", "**", "*/"))]
    for name in names[1:]:
        sources = [source for source in sources if last_part(source).lower() != last_part(name).lower()]
        if "-delete" not in flags:
            sources.append(last_part(name) if "-nopath" in flags else name)
    if "-list" in flags:
        ws.console.write("".join(f"{source}\n" for source in sources))
        return
    index = []
    for source in sources:
        defined = definitions_in(decode_file(ws.files.require(source, path).read_bytes()))
        index += [source, *(f"    {symbol:<32} : {kind}" for symbol, kind in defined.items()), ""]
    with replacing(path) as file:
        file.write(to_bytes("\n".join(index)))
