"""Errors in a user's program or files, the places they point to, and how they are shown."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum
from pathlib import Path
from typing import NamedTuple

_EXCERPT_WIDTH = 140
_CHAIN_SHOWN = 12


class Source:
    """The text of one program file, or of code given directly (`path` is then None)."""

    __slots__ = ("name", "path", "text")

    def __init__(self, name: str, text: str, path: Path | None = None) -> None:
        self.name = name
        self.text = text
        self.path = path


class Span(NamedTuple):
    """The characters `start:end` of a source."""

    source: Source
    start: int
    end: int

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def place(self) -> str:
        return f"{self.source.name}, line {self.line}"

    def to(self, other: Span) -> Span:
        """This span stretched to the end of `other`, if that is in the same source."""
        return Span(self.source, self.start, other.end) if other.source is self.source else self

    def excerpt(self) -> list[str]:
        """The span's first line, and a line that underlines the span in it."""
        text = self.source.text
        first = max(text.rfind("\n", 0, self.start) + 1, self.start - _EXCERPT_WIDTH // 2)
        line = text[first : first + _EXCERPT_WIDTH].partition("\n")[0]
        shown = "".join(c if c.isprintable() else " " for c in line)
        indent = min(len(shown) - len(shown.lstrip()), self.start - first)
        width = max(1, min(self.end, first + len(line)) - self.start)
        return [shown[indent:].rstrip(), " " * (self.start - first - indent) + "^" * width]


class Fault(Enum):
    """GAUSS's error numbers and texts. A fault without a number is one that GAUSS does not have."""

    VECTOR_INDEX = (3, "Indexing a matrix as a vector")
    SYNTAX = (8, "Syntax error")
    READ = (10, "Read error")
    WRITE = (11, "Write error")
    FILE_NOT_FOUND = (14, "File not found")
    UNDEFINED = (25, "Undefined symbol")
    MEMORY = (30, "Insufficient memory")
    CONFORMABLE = (36, "Matrix dimensions are incompatible")
    NOT_SCALAR = (41, "Argument must be scalar")
    NOT_SQUARE = (42, "Matrix must be square")
    COLUMNS = (46, "Columns don't match")
    ROWS = (47, "Rows don't match")
    SINGULAR = (48, "Matrix singular")
    INDEX = (58, "Index out of range")
    OPERATOR_MISSING = (63, "Operator expected")
    OPERAND_MISSING = (64, "Operand missing")
    TYPE = (71, "Type mismatch")
    INVALID_FILE = (85, "Invalid file type")
    RANGE = (94, "Argument out of range")
    NOT_POSITIVE = (104, "Argument must be positive")
    BAD_EXPRESSION = (105, "Bad expression or missing arguments")
    ARGUMENT = (117, "Invalid argument")
    NOT_POSITIVE_DEFINITE = (121, "Matrix not positive definite")
    FILE_HANDLE = (122, "Bad file handle")
    UNINITIALIZED = (152, "Variable not initialized")
    REDEFINITION = (155, "Illegal redefinition")
    PARAMETERS = (159, "Wrong number of parameters")
    RETURNS = (168, "Wrong number of returns")
    LIBRARY_NOT_FOUND = (290, "Library not found")
    UNSUPPORTED = (None, "Not supported")
    STOPPED = (None, "The program reports a failure")
    FILE_ACCESS = (None, "The file cannot be used")
    LIMIT = (None, "Limit exceeded")
    FAILED = (None, "gausscompat cannot compute this")
    INTERNAL = (None, "Internal error in gausscompat")


class Frame(NamedTuple):
    """A link in the chain of procs: `proc` was called at `span`."""

    proc: str
    span: Span


class GaussError(Exception):
    """An error in a GAUSS program or one of its files.

    `detail` gives the facts, and `subject` is the name or token that GAUSS quotes after its text.
    Code that raises it may leave out `span`: the evaluator then points it at the running expression.
    """

    def __init__(self, fault: Fault, detail: str = "", span: Span | None = None, subject: str = "") -> None:
        super().__init__(fault, detail, span, subject)
        self.fault = fault
        self.detail = detail
        self.span = span
        self.subject = subject
        self.chain: list[Frame] = []

    @property
    def headline(self) -> str:
        number, text = self.fault.value
        label = "error" if number is None else f"error G{number:04d}"
        return f"{label} : {text}" + (f": '{self.subject}'" if self.subject else "")

    def __str__(self) -> str:
        lines = [self.headline]
        if self.span:
            lines.append(f"\t{self.span.place}")
            lines += [f"\t    {line}" for line in self.span.excerpt()]
        lines += [f"\t{line}" for line in self.detail.splitlines()]
        calls = [f"\tin {frame.proc}, called from {frame.span.place}" for frame in self.chain]
        if len(calls) > _CHAIN_SHOWN:
            calls[_CHAIN_SHOWN - 2 : -1] = [f"\t... {len(calls) - _CHAIN_SHOWN + 1} more calls"]
        return "\n".join(lines + calls)


class UnfinishedInput(GaussError):
    """The text ended inside a statement, block, string or comment, so more of it could mend the error."""


class CompileErrors(GaussError):
    """Several errors found before anything ran."""

    def __init__(self, errors: list[GaussError]) -> None:
        first = errors[0]
        super().__init__(first.fault, first.detail, first.span, first.subject)
        self.args = (errors,)
        self.errors = errors

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))


def raise_all(errors: list[GaussError]) -> None:
    if errors:
        raise errors[0] if len(errors) == 1 else CompileErrors(errors)


def unsupported(name: str, reason: str = "") -> GaussError:
    """The error for something that GAUSS has and gausscompat lacks."""
    detail = reason or f"{name} is part of GAUSS, but gausscompat does not implement it"
    return GaussError(Fault.UNSUPPORTED, detail, subject=name)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known names nearest to a misspelt one; empty if none is near."""
    from difflib import get_close_matches

    spelling = {word.lower(): word for word in known}
    near = get_close_matches(name.lower(), spelling, n=3, cutoff=0.72)
    return f"did you mean {' or '.join(spelling[word] for word in near)}?" if near else ""
