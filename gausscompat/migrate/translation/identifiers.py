"""The Python identifiers of a translated program: the author's spellings, wherever Python allows them."""

from __future__ import annotations

import ast
import keyword
import re
from collections.abc import Iterable, Iterator
from itertools import chain, count

from gausscompat.evaluator.linker import Program
from gausscompat.evaluator.scopes import Scope
from gausscompat.migrate.translation.scalars import reaches_locals
from gausscompat.runtime.binding import Builtin
from gausscompat.runtime.diagnosis import MAIN
from gausscompat.runtime.workspace import python_name
from gausscompat.syntax import tree

_RESERVED = frozenset([*keyword.kwlist, "gauss", "ws", "op", "lib", "cmd", "main"])
_PRIVATE = re.compile(r"(\w+)_L\d+")  # what `Names.private` invents


def _is_taken(word: str) -> bool:
    return word.rstrip("_") in _RESERVED or (len(word) > 4 and word.startswith("__") and word.endswith("__"))


def escaped(spelling: str) -> str:
    """A GAUSS name as an identifier: with an underscore after it if Python or the file has a use for it."""
    return spelling + "_" * _is_taken(spelling)


def gauss_name(identifier: str) -> str | None:
    """The inverse of `escaped`, in lower case; None for an identifier that stands for no GAUSS name."""
    if not _is_taken(identifier):
        return identifier.lower()
    return identifier[:-1].lower() if identifier.endswith("_") and _is_taken(identifier[:-1]) else None


def respell(module: ast.Module, program: Program, builtins: dict[str, Builtin]) -> None:
    """Give every name in a lowered program the identifier that the file will use."""
    scopes = {MAIN: program.main} | {python_name(name): scope for name, scope in program.scopes.items()}
    outer = _spellings(scope.definition.name for scope in scopes.values() if scope.definition)
    for scope in scopes.values():
        outer = _spellings(name for name in _names(scope) if name.name not in scope.locals) | outer
    outer[MAIN] = "main"
    for identifier, builtin in builtins.items():
        outer[identifier] = identifier.partition(".")[0] + "." + builtin.name + "_" * keyword.iskeyword(builtin.name)
    for statement in module.body:
        table = outer
        if isinstance(statement, ast.FunctionDef):
            scope = scopes[statement.name]
            written = _spellings(_names(scope))
            if reaches_locals(statement):
                written = {key: escaped(key) for key in written}
            used = {key: outer.get(key) or escaped(key) for key in _identifiers(statement)}
            used |= {key: written[key] for key in map(python_name, scope.locals) if key in used and key in written}
            table = used | _invented(statement, used, written)
            statement.name = outer[statement.name]
        _rename(statement, table)


def _names(scope: Scope) -> Iterator[tree.Name]:
    yield from scope.definition.parameters if scope.definition else []
    yield from (node for node in tree.walk(scope.body) if isinstance(node, tree.Name))


def _spellings(names: Iterable[tree.Name]) -> dict[str, str]:
    """Each name as it is first written. One that comes from a macro has no spelling of its own."""
    found: dict[str, str] = {}
    for name in names:
        text = name.span.text
        found.setdefault(python_name(name.name), escaped(text if text.lower() == name.name else name.name))
    return found


def _identifiers(code: ast.AST) -> Iterator[str]:
    for node in ast.walk(code):
        if isinstance(node, ast.Name):
            yield node.id
        elif isinstance(node, ast.arg):
            yield node.arg


def _invented(function: ast.FunctionDef, used: dict[str, str], written: dict[str, str]) -> dict[str, str]:
    """Identifiers for the locals that lowering made up. Loops that do not overlap share a counter."""
    made_up = [key for key in used if "." not in key and not key.startswith("V__") and key != key.lower()]
    taken = {used[key] for key in used.keys() - made_up}
    shareable = _separate_counters(function)
    shared: dict[str, str] = {}
    table = {}
    for key in made_up:
        private = _PRIVATE.fullmatch(key)
        stem = (
            written.get(python_name(private[1]), private[1]) if private else escaped(key.rstrip("0123456789").lower())
        )
        if key in shareable and stem in shared:
            table[key] = shared[stem]
            continue
        table[key] = next(word for word in chain([stem], (f"{stem}_{n}" for n in count(2))) if word not in taken)
        taken.add(table[key])
        if key in shareable:
            shared[stem] = table[key]
    return table


def _separate_counters(function: ast.FunctionDef) -> set[str]:
    """The counters of Python's own `for` loops, but for those inside a loop with the same GAUSS counter."""
    found = set()
    pending: list[tuple[ast.stmt, frozenset[str]]] = [(function, frozenset())]
    while pending:
        node, around = pending.pop()
        if isinstance(node, ast.For) and isinstance(node.target, ast.Name) and not node.orelse:
            stem = node.target.id.rpartition("_L")[0]
            if stem not in around:
                found.add(node.target.id)
            around |= {stem}
        pending += [(inner, around) for inner in getattr(node, "body", []) + getattr(node, "orelse", [])]
    return found


def _rename(code: ast.AST, table: dict[str, str]) -> None:
    # Lowering may use one node in two places, and it must be renamed once.
    for node in {id(node): node for node in ast.walk(code)}.values():
        if isinstance(node, ast.Name):
            node.id = table.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = table[node.arg]
        elif isinstance(node, ast.Global):
            node.names = [table[name] for name in node.names if name in table]
