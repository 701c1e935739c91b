"""What one pass notes on a node for a later one. A mark is no field of the node, so Python's compiler ignores it."""

from __future__ import annotations

import ast
from typing import Any, Generic, TypeVar

from gausscompat.errors import Span

_Note = TypeVar("_Note")


class Mark(Generic[_Note]):
    def __init__(self, name: str) -> None:
        self._attribute = f"mark_{name}"

    def put(self, node: ast.AST, note: _Note) -> None:
        setattr(node, self._attribute, note)

    def of(self, node: ast.AST) -> _Note | None:
        return getattr(node, self._attribute, None)


ORIGINAL = Mark[ast.AST]("original")  # the node as lowering wrote it, where a pass has put a faster one in its place
CUT_LOOP = Mark[Span]("cut_loop")  # on the jump back: the loop that a label has cut into pieces
COMPILED = Mark[bool]("compiled")  # a loop that has machine code of its own


def plain(node: Any) -> Any:
    """A node as lowering wrote it, before any pass that speeds up the ordinary path."""
    return ORIGINAL.of(node) or node
