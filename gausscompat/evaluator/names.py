"""What a name means at one place in a body, and the Python that reads or writes it."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from gausscompat.errors import Fault, GaussError, Span, suggestion, unsupported
from gausscompat.evaluator.linker import Program
from gausscompat.evaluator.scopes import Scope
from gausscompat.evaluator.unsupported import out_of_scope
from gausscompat.evaluator.vendor import gauss_names
from gausscompat.lowered import nodes
from gausscompat.lowered.helpers import Op, Ws
from gausscompat.runtime.binding import Builtin
from gausscompat.runtime.workspace import python_name
from gausscompat.syntax import tree

_Node = TypeVar("_Node", ast.expr, ast.stmt)

REST = "Rest"  # a procedure's optional arguments


class Callee(NamedTuple):
    """Something to call. `arity` is the least and most arguments, and None means not known."""

    code: ast.expr
    arity: tuple[int, int | None] | None = None
    returns: int | None = None
    builtin: Builtin | None = None
    definition: tree.Proc | None = None
    is_missing: bool = False  # its code fails before any argument is evaluated


class Findings:
    """What lowering a program learns besides its code."""

    def __init__(self) -> None:
        self.errors: list[GaussError] = []
        self.undefined: set[str] = set()
        self.unsupported: dict[str, Span] = {}  # names that will fail if they are reached
        self.lost: dict[str, Span] = {}  # so will these, which nothing defines, under `--lenient`
        self.builtins: dict[str, Builtin] = {}  # by the identifiers that the code uses


class Names:
    def __init__(self, program: Program, scope: Scope, findings: Findings) -> None:
        self.program = program
        self.scope = scope
        self.findings = findings
        self.written_globals: set[str] = set()
        self._pinned = scope.pinned
        self._private: dict[str, str] = {}
        self._invented = 0

    def at(self, span: Span, node: _Node) -> _Node:
        """Mark a node with its place: its line number is the span's position in the workspace's list."""
        spans = self.program.ws.spans
        node.lineno = len(spans)
        spans.append(span)
        return node

    def invent(self, stem: str) -> str:
        """A new Python local."""
        self._invented += 1
        return f"{stem}{self._invented}"

    @contextmanager
    def private(self, names: list[str]) -> Iterator[None]:
        """Within this, the names are new locals, as a `for` counter is."""
        outer = self._private
        self._private = outer | {name: self.invent(f"{name}_L") for name in names}
        yield
        self._private = outer

    def is_local(self, name: str) -> bool:
        return name in self._private or name in self.scope.locals

    def is_variable(self, name: str) -> bool:
        return self.is_local(name) or self.program.is_variable(name)

    def identifier(self, name: str) -> str:
        return self._private.get(name) or python_name(name)

    def read(self, name: tree.Name) -> ast.expr:
        code = self.at(name.span, nodes.name(self.identifier(name.name)))
        return ast.Attribute(code, "value", ast.Load()) if name.name in self._pinned else code

    def write(self, name: str) -> ast.expr:
        identifier = self.identifier(name)
        if name in self._pinned:
            return ast.Attribute(nodes.name(identifier), "value", ast.Store())
        if not self.is_local(name):
            self.written_globals.add(identifier)
        return nodes.target(identifier)

    def address(self, name: tree.Name) -> ast.expr:
        """`&name`: of a struct, of a procedure, or a pointer that a local already holds."""
        if name.name in self.scope.maybe_structs:
            return nodes.call(Op.ADDRESS, nodes.name(self.identifier(name.name)))
        if self.is_local(name.name):
            return nodes.name(self.identifier(name.name))
        if self.program.is_variable(name.name):
            return nodes.call(Ws.ADDRESS, name.name)
        return nodes.call(Ws.POINTER, self.callee(name).code)

    def callee(self, name: tree.Name) -> Callee:
        word = name.name
        if word not in self.scope.callables:
            if procedure := self.program.procedures.get(word):
                identifier = python_name(word)
                definition = procedure.definition
                count = len(definition.parameters)
                arity = (count - len(definition.defaults), None if definition.variadic else count)
                hidden = self.is_local(word)
                code = nodes.item(nodes.name(Ws.VARIABLES), identifier) if hidden else nodes.name(identifier)
                if word in self.program.replaced:
                    return Callee(code)
                return Callee(code, arity, procedure.returns, definition=definition)
            if builtin := self.program.builtin(word):
                return self.bound("lib", word, builtin)
            if not self.is_variable(word) or (word in gauss_names() and word not in self.scope.parameters):
                return Callee(self.missing(name), is_missing=True)
        return Callee(self.at(name.span, nodes.call(Ws.TARGET, self.read(name))))

    def bound(self, prefix: str, word: str, builtin: Builtin) -> Callee:
        self.findings.builtins[f"{prefix}.{word}"] = builtin
        return Callee(nodes.name(f"{prefix}.{word}"), builtin.arity, builtin.returns, builtin)

    def missing(self, name: tree.Name, *, always_gauss: bool = False) -> ast.expr:
        """Code for a name that nothing defines. One of GAUSS's own fails only if it is reached."""
        spelled = name.span.text if name.span.text.lower() == name.name else name.name
        if always_gauss or name.name in gauss_names():
            self.findings.unsupported.setdefault(name.name, name.span)
            return self.failure(name.span, unsupported(spelled, out_of_scope(name.name)))
        if self.program.ws.options.lenient:
            return self.lost(name.span, spelled)
        if name.name not in self.findings.undefined:
            self.findings.undefined.add(name.name)
            detail = self.program.catalog.where_defined(name.name)
            detail = detail or suggestion(name.name, self.program.known_names() | self.scope.locals)
            self.findings.errors.append(GaussError(Fault.UNDEFINED, detail, name.span, spelled))
        return nodes.constant(None)

    def lost(self, span: Span, spelled: str) -> ast.expr:
        """Code for a name that `--lenient` lets pass."""
        if spelled.lower() not in self.findings.lost:
            self.findings.lost[spelled.lower()] = span
            self.program.ws.note(f"{span.place}: nothing defines {spelled}, which will fail if it is reached")
        return self.failure(span, GaussError(Fault.UNDEFINED, "nothing defines it", subject=spelled))

    def failure(self, span: Span, error: GaussError) -> ast.expr:
        subject = [error.subject] if error.subject else []
        return self.at(span, nodes.call(Op.FAIL, error.fault.name, error.detail, *subject))
