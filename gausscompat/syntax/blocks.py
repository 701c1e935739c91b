"""Nests a flat run of statements into blocks."""

from __future__ import annotations

from gausscompat.errors import Fault, GaussError, UnfinishedInput
from gausscompat.syntax import tree
from gausscompat.syntax.builder import Marker
from gausscompat.syntax.tree import Stmt

MAX_NESTING = 200

_OPENERS = {"endif": "if", "else": "if", "elseif": "if", "endo": "do", "endfor": "for",
            "threadendfor": "threadfor", "endp": "proc"}  # fmt: skip


def _closer(block: Stmt) -> str:
    match block:
        case tree.If():
            return "endif"
        case tree.While():
            return "endo"
        case tree.For():
            return "threadendfor" if block.threaded else "endfor"
    return "endp"


class Blocks:
    """Collects a program. A misplaced statement is recorded in `errors`, and nesting carries on."""

    def __init__(self, errors: list[GaussError]) -> None:
        self.program: list[Stmt] = []
        self._errors = errors
        self._open: list[tuple[Stmt, list[Stmt]]] = []
        self._unreachable: list[Stmt] = []

    def add(self, statement: Stmt) -> None:
        if isinstance(statement, Marker):
            self._mark(statement)
            return
        if isinstance(statement, tree.Proc):
            self._define(statement)
            return
        if isinstance(statement, tree.Local | tree.AllLocal) and self._innermost("endp") is None:
            return  # a main program's names are all global
        if problem := self._misplaced(statement):
            self._errors.append(GaussError(Fault.SYNTAX, problem, statement.span))
            return
        (self._open[-1][1] if self._open else self.program).append(statement)
        if isinstance(statement, tree.If):
            self._open.append((statement, statement.branches[0].body))
        elif isinstance(statement, tree.While | tree.For):
            self._open.append((statement, statement.body))
        else:
            return
        if len(self._open) == MAX_NESTING + 1:
            detail = f"blocks nest more than {MAX_NESTING} deep"
            self._errors.append(GaussError(Fault.LIMIT, detail, statement.span))

    def finish(self) -> list[Stmt]:
        self._abandon(0, UnfinishedInput)
        return self.program

    def _define(self, proc: tree.Proc) -> None:
        """Definitions are hoisted to the top level, wherever they stand."""
        self.program.append(proc)
        if proc.kind != "fn":
            if (depth := self._innermost("endp")) is not None:
                self._abandon(depth, GaussError)
            self._open.append((proc, proc.body))

    def _misplaced(self, statement: Stmt) -> str:
        if self._open and self._open[-1][1] is self._unreachable:
            return "this follows a second 'else'"
        if isinstance(statement, tree.Break | tree.Continue):
            for block, _ in reversed(self._open):
                if not isinstance(block, tree.If):
                    return "this is not inside a loop" if isinstance(block, tree.Proc) else ""
            return "this is not inside a loop"
        if isinstance(statement, tree.Retp) and self._innermost("endp") is None:
            return "this is not inside a procedure"
        return ""

    def _mark(self, marker: Marker) -> None:
        depth = self._innermost("endif" if marker.word in ("else", "elseif") else marker.word)
        if depth is None:
            detail = f"there is no open '{_OPENERS[marker.word]}' for it"
            self._errors.append(GaussError(Fault.SYNTAX, detail, marker.span, marker.word))
            return
        self._abandon(depth + 1, GaussError)
        block, body = self._open.pop()
        if isinstance(block, tree.Proc):
            block.end = marker.span
        if not isinstance(block, tree.If) or marker.word == "endif":
            return
        if body is block.otherwise and not marker.condition:  # published code has a second, empty `else`
            self._open.append((block, self._unreachable))
            return
        if body is block.otherwise or body is self._unreachable:
            self._errors.append(GaussError(Fault.SYNTAX, "it follows an 'else'", marker.span, marker.word))
        if marker.condition:
            block.branches.append(tree.Branch(marker.span, marker.condition, []))
        self._open.append((block, block.branches[-1].body if marker.condition else block.otherwise))

    def _innermost(self, closer: str) -> int | None:
        depths = range(len(self._open) - 1, -1, -1)
        return next((depth for depth in depths if _closer(self._open[depth][0]) == closer), None)

    def _abandon(self, depth: int, error: type[GaussError]) -> None:
        """Close the blocks from `depth` inwards, reporting that the program did not."""
        for block, _ in self._open[depth:]:
            self._errors.append(error(Fault.SYNTAX, f"this has no '{_closer(block)}'", block.span))
        del self._open[depth:]
