"""Files of text or bytes: `fopen` and its kin, `getf` and `putf`."""

from __future__ import annotations

import io
import os
import re
from dataclasses import dataclass
from typing import IO

from gausscompat.encoding import decode_file, from_bytes, to_bytes
from gausscompat.errors import Fault, GaussError
from gausscompat.formats.writing import replacing
from gausscompat.functions.files.datasets import Handles
from gausscompat.runtime.registry import Strings, builtin
from gausscompat.runtime.values import Array, string_array
from gausscompat.runtime.workspace import Workspace

STDOUT = 1
STDERR = 2

_MODE = re.compile(r"[rwa](?:\+?[bt]?|[bt]\+)")
_PUTF_TRAP = 4
_CREATED = 16


@dataclass
class OpenFile:
    stream: IO[bytes]
    name: str
    is_text: bool
    can_write: bool
    failed: bool = False

    def close(self) -> None:
        self.stream.close()

    def at_end(self) -> bool:
        if not self.stream.readable() or not self.stream.read(1):
            return True
        self.stream.seek(-1, os.SEEK_CUR)
        return False

    def line(self, most: int = -1) -> str:
        if self.at_end():
            cause = "has been read to its end" if self.stream.readable() else "is open for writing only"
            raise GaussError(Fault.READ, f"{self.name} {cause}")
        line = self.stream.readline(most)
        return from_bytes(line.replace(b"\r\n", b"\n") if self.is_text else line)


@dataclass
class LastError:
    lasting = True
    text: str = ""


def _opened(ws: Workspace, handle: int) -> OpenFile:
    opened = ws.state(Handles).get(handle)
    if not isinstance(opened, OpenFile):
        cause = "no file is open under it by fopen" if handle else "the fopen that gave it failed"
        raise GaussError(Fault.FILE_HANDLE, f"the handle is {handle}: {cause}")
    return opened


@builtin
def fopen(ws: Workspace, name: str, mode: str) -> int:
    """Open a file to read (r), write (w) or append (a); + does both and b is binary. The handle is 0 on failure."""
    if not _MODE.fullmatch(mode := mode.lower()):
        raise GaussError(Fault.ARGUMENT, "a mode is r, w or a, then + or b or both", subject=mode)
    path = ws.files.find(name) or ws.files.exactly(name) if mode[0] == "r" else ws.files.destination(name)
    try:
        if mode in ("r", "rt"):
            stream: IO[bytes] = io.BytesIO(to_bytes(decode_file(path.read_bytes())))
        else:
            stream = path.open(mode[0] + ("+b" if "+" in mode else "b"))
    except OSError as error:
        ws.state(LastError).text = error.strerror or str(error)
        return 0
    return ws.state(Handles).add(ws, OpenFile(stream, name, "b" not in mode, mode[0] != "r" or "+" in mode))


@builtin
def fgets(ws: Workspace, handle: int, size: int) -> str:
    """The next line, or `size` less one bytes of it."""
    if size < 2:
        raise GaussError(Fault.RANGE, f"the size is {size}, which leaves no room for a character")
    return _opened(ws, handle).line(size - 1)


@builtin
def fgetst(ws: Workspace, handle: int, size: int) -> str:
    """As fgets, without the line's end."""
    return fgets(ws, handle, size).removesuffix("\n")


@builtin
def fgetsa(ws: Workspace, handle: int, count: int) -> Array:
    """The next lines, at most `count` of them."""
    if count < 1:
        raise GaussError(Fault.NOT_POSITIVE, f"{count} lines are asked for")
    opened = _opened(ws, handle)
    lines = [opened.line()]
    while len(lines) < count and not opened.at_end():
        lines.append(opened.line())
    return string_array(lines)


@builtin
def fgetsat(ws: Workspace, handle: int, count: int) -> Array:
    """As fgetsa, without the lines' ends."""
    return string_array(line.removesuffix("\n") for line in fgetsa(ws, handle, count).flat)


@builtin
def fputs(ws: Workspace, handle: int, s: Strings) -> int:
    """Write strings, and return how many were written."""
    if handle in (STDOUT, STDERR):
        (ws.console.stdout if handle == STDOUT else ws.console.stderr).write("".join(s.flat))
        return s.size
    opened = _opened(ws, handle)
    if not opened.can_write:
        opened.failed = True
        ws.state(LastError).text = "Bad file descriptor"
        ws.note(f"{opened.name} is open for reading only, so nothing is written to it")
        return 0
    opened.stream.write(to_bytes("".join(s.flat)))
    opened.stream.flush()
    return s.size


@builtin
def fputst(ws: Workspace, handle: int, s: Strings) -> int:
    """Write strings, each on a line, and return how many were written."""
    return fputs(ws, handle, s + "\n")


@builtin
def fflush(ws: Workspace, handle: int) -> int:
    """Push out what has been written; 0 on success."""
    (ws.console.stdout if handle in (STDOUT, STDERR) else _opened(ws, handle).stream).flush()
    return 0


@builtin
def fseek(ws: Workspace, handle: int, offset: int, base: int) -> int:
    """Move by bytes from the start (0), from here (1) or from the end (2); 0 on success."""
    stream = _opened(ws, handle).stream
    here = stream.tell()
    origins = {0: 0, 1: here, 2: stream.seek(0, os.SEEK_END)}
    if base not in origins or origins[base] + offset < 0:
        stream.seek(here)
        ws.state(LastError).text = "Invalid argument"
        return 1
    stream.seek(origins[base] + offset)
    return 0


@builtin
def ftell(ws: Workspace, handle: int) -> int:
    """The position in a file, in bytes."""
    return _opened(ws, handle).stream.tell()


@builtin
def fcheckerr(ws: Workspace, handle: int) -> bool:
    """Whether reading or writing a file has failed."""
    return _opened(ws, handle).failed


@builtin
def fclearerr(ws: Workspace, handle: int) -> bool:
    """As fcheckerr, and forget the failure."""
    opened = _opened(ws, handle)
    failed = opened.failed
    opened.failed = False
    return failed


@builtin
def fstrerror(ws: Workspace) -> str:
    """The cause of the last failure on a file, once; empty if there was none."""
    last = ws.state(LastError)
    text = last.text
    last.text = ""
    return text


@builtin
def getf(ws: Workspace, name: str, binary: bool) -> str:
    """A whole file as a string: as text (0), or byte for byte (1)."""
    data = ws.files.require(name).read_bytes()
    return from_bytes(data) if binary else decode_file(data)


@builtin
def putf(ws: Workspace, name: str, s: str, start: int, length: int, mode: int, append: int) -> int:
    """Write part of a string to a file; 0 on success. Under `trap 4` a failure returns its code."""
    data = to_bytes(s)[max(start - 1, 0) :][: max(length, 0)]
    faults = [
        (1, not name, "the file's name is empty"),
        (5, not data or mode not in (0, 1), "there is nothing to write, or the mode is not 0 or 1"),
        (6, append not in (0, 1), "the last argument is 0 to overwrite or 1 to append"),
    ]
    for code, found, cause in faults:
        if found and ws.trap & _PUTF_TRAP:
            return code
        if found:
            raise GaussError(Fault.ARGUMENT, cause)
    path = ws.files.destination(name)
    is_new = not path.exists()
    try:
        with path.open("ab") if append else replacing(path) as file:
            file.write(data if mode else data.partition(b"\x1a")[0])
    except (OSError, GaussError):
        if ws.trap & _PUTF_TRAP:
            return 2
        raise
    return _CREATED if append and is_new else 0
