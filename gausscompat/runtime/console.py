"""Where printed text goes: the screen, and the file of the `output` command."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, TextIO

from gausscompat.encoding import to_bytes
from gausscompat.errors import Fault, GaussError

NEVER_WRAP = 256


class Console:
    """Streams left as None follow `sys.stdout` and `sys.stderr`."""

    def __init__(self, stdout: TextIO | None = None, stderr: TextIO | None = None) -> None:
        self._stdout = stdout
        self._stderr = stderr
        self.screen = True
        self.output_path: Path | None = None
        self.output_width = NEVER_WRAP
        self._output: BinaryIO | None = None
        self.line = self.column = 0  # of the next character printed, from 0
        self._column = 0  # the same in the output file, where lines may wrap

    @property
    def stdout(self) -> TextIO:
        return self._stdout or sys.stdout

    @property
    def stderr(self) -> TextIO:
        return self._stderr or sys.stderr

    @property
    def copying(self) -> bool:
        return self._output is not None

    def write(self, text: str) -> None:
        self.write_pieces([text])

    def write_pieces(self, pieces: Iterable[str]) -> None:
        """Print text whose lines may be wrapped, in the output file alone, between the pieces."""
        parts = list(pieces)
        text = "".join(parts)
        if self.screen:
            self.stdout.write(text)
        self.line += text.count("\n")
        self.column = _column_after(self.column, text)
        if self._output:
            if self.output_width < NEVER_WRAP:
                text = "".join(map(self._wrapped, parts))
            try:
                self._output.write(to_bytes(text))
                self._output.flush()
            except OSError as error:
                with suppress(OSError):
                    self.stop_copying()
                raise GaussError(Fault.WRITE, error.strerror or "", subject=str(self.output_path)) from None

    def complain(self, text: str) -> None:
        """Write a line on standard error, after all that has been printed."""
        with suppress(OSError):  # which the next print, or the end of the run, meets again
            self.stdout.flush()
        with suppress(OSError):  # a note that nobody reads must not end the program
            self.stderr.write(text + "\n")
            self.stderr.flush()

    def start_copying(self, path: Path, reset: bool) -> None:
        self.stop_copying()
        self._output = path.open("wb" if reset else "ab")
        self.output_path = path
        self._column = 0

    def stop_copying(self) -> None:
        output = self._output
        self._output = None
        if output:
            output.close()

    def _wrapped(self, piece: str) -> str:
        if self._column and self._column + len(piece.partition("\n")[0].rstrip()) > self.output_width:
            piece = "\n" + piece
        self._column = _column_after(self._column, piece)
        return piece


def _column_after(column: int, text: str) -> int:
    return len(text) - text.rindex("\n") - 1 if "\n" in text else column + len(text)
