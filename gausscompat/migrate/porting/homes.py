"""Where each variable and procedure of a ported program lives, and the identifier by which it is known.

A global is a local of `main` unless procedures use it. Then it is a constant of the module if it is one, or else an
argument of those procedures. It stays a global only if a procedure assigns it, or if passing it would not be simple.
"""

from __future__ import annotations

import ast
import keyword
import re
import sys
from collections import Counter

from gausscompat.migrate.porting.bodies import Body, Draft, Variable
from gausscompat.migrate.porting.code import py
from gausscompat.migrate.porting.flow import Flow, closure, variables_in
from gausscompat.runtime.registry import registry
from gausscompat.syntax import tree

_MOST_ADDED_ARGUMENTS = 8
_NEEDED = "np special linalg gauss gc main rest abs all any bool float int len max min print range slice complex"
_RESERVED = frozenset([*keyword.kwlist, *_NEEDED.split(), "__debug__", "__name__", "__file__", "_"])
_PACKAGES = frozenset([*sys.stdlib_module_names, "numpy", "scipy", "pandas", "gausscompat"])


class Homes:
    """`apart` are the modules that cannot be shared, whose procedures go into the program's own file."""

    def __init__(self, draft: Draft, flow: Flow, own_module: str, apart: frozenset[str] = frozenset()) -> None:
        self._draft = draft
        self._flow = flow
        effects = flow.effects
        self._named = {name: effects.named[name] for name in draft.procedures}
        self._needs = closure(effects.own_uses, self._named)
        self.constants = self._constants()
        self.staying = self._staying()
        self._order = {name: position for position, (owner, name) in enumerate(draft.spellings) if not owner}
        self.modules = {name: module for name, module in self._modules(own_module).items() if module not in apart}
        self._owners = {
            name: module for procedure, module in self.modules.items() for name in effects.own_uses[procedure]
        }
        self._identifiers: dict[Variable, str] = {}
        self._name_everything()

    def added_arguments(self, procedure: str) -> list[str]:
        """The globals that a procedure is passed after its own arguments."""
        names = self._needs[procedure] - self.staying - self.constants.keys()
        return sorted(names, key=lambda name: (self._order.get(name, len(self._order)), name))

    def module_of(self, name: str) -> str:
        """Of a procedure, or of a global that stays one; empty for the program's own file."""
        return self.modules.get(name) or (self._owners.get(name, "") if name in self.staying else "")

    def identifier(self, variable: Variable) -> str:
        return self._identifiers[variable]

    def place(self, variable: Variable, body: Body) -> ast.expr:
        """A variable or a procedure, as a body reaches it."""
        owner, name = variable
        if not owner and name in self._draft.in_workspace:
            known = registry().globals.get(name)
            return py("gauss.variables[{0}]", known.name if known else self._draft.spellings.get(variable, name))
        module = "" if owner else self.module_of(name)
        identifier = ast.Name(self.identifier(variable), ast.Load())
        if module == self.module_of(body.name) or not module:
            return identifier
        return ast.Attribute(ast.Name(module, ast.Load()), identifier.id, ast.Load())

    def temporary(self, body: Body, like: str) -> ast.Name:
        """A name for a value that a statement holds for a moment."""
        while like in self._taken[body.name]:
            like += "_"
        return ast.Name(like, ast.Load())

    def _is_library(self, procedure: str) -> bool:
        definition = self._draft.procedures[procedure].definition
        return definition is not None and definition.span.source is not self._draft.source

    def _constants(self) -> dict[str, tree.Assign]:
        """The globals that procedures read, and that are given a number or a string once, outside any block."""
        draft = self._draft
        uses = self._flow.effects.own_uses
        wanted = {name for procedure in draft.procedures for name in uses[procedure]}
        wanted -= {name for procedure in draft.procedures if self._is_library(procedure) for name in uses[procedure]}
        times = Counter(
            root.name
            for body in draft.bodies.values()
            for node in body.nodes()
            if isinstance(node, tree.Assign)
            for root in map(tree.root, node.targets)
            if isinstance(root, tree.Name) and root.name not in body.locals
        )
        found = {}
        for node in draft.main.statements:
            match node:
                case tree.Assign(
                    targets=[tree.Name(name=name)],
                    value=tree.Number() | tree.String() | tree.Unary(operator="-", operand=tree.Number()),
                ) if name in wanted - draft.boxed_globals and times[name] == 1:
                    found[name] = node
        return found

    def _staying(self) -> set[str]:
        draft = self._draft
        staying = self._flow.unset_at_calls | draft.boxed_globals
        for name, body in draft.procedures.items():
            staying |= self._flow.effects.own_writes[name] | (self._needs[name] & body.locals)
            # A pointer that outlives the call that made it would keep the values that the globals had then.
            used_at_once = {a for node in body.nodes() if draft.builtin(node, body) for a in vars(node)["args"]}
            for node in body.nodes():
                if isinstance(node, tree.Address) and node not in used_at_once and draft.procedure(node, body):
                    staying |= self._needs[node.target.name]
            if body.definition and body.definition.variadic:
                staying |= self._needs[name]
        for name in sorted(draft.procedures, key=lambda name: len(self._needs[name])):
            if len(self._needs[name] - staying - self.constants.keys()) > _MOST_ADDED_ARGUMENTS:
                staying |= self._needs[name]
        return staying - self.constants.keys() - draft.in_workspace

    def _modules(self, own: str) -> dict[str, str]:
        """The module of each procedure from another file. Files that need each other are one module."""
        draft = self._draft
        uses = self._flow.effects.own_uses
        groups = {name: self._file_of(name) for name in draft.procedures}
        for name in draft.procedures:
            partners = {other for other in draft.procedures if uses[other] & uses[name] & self.staying}
            for other in self._named[name] | partners if groups[name] else ():
                if groups[other] or other in self._named[name]:
                    merged = {groups[name], groups[other]}
                    kept = min(merged, key=list(groups.values()).index) if all(merged) else ""
                    groups = {key: kept if group in merged else group for key, group in groups.items()}
        taken = _RESERVED | _PACKAGES | {own.lower()} | {name for _, name in draft.spellings}
        return {name: f"{group}_procs" if group in taken else group for name, group in groups.items() if group}

    def _file_of(self, procedure: str) -> str:
        """An include's name, or else that of the library that autoloaded the procedure."""
        definition = self._draft.procedures[procedure].definition
        if not definition or not self._is_library(procedure) or not definition.span.source.path:
            return ""
        path = definition.span.source.path
        beside = [name for name in self._draft.libraries if (path.parent / f"{name}.lcg").exists()]
        stem = re.sub(r"\W", "_", (beside[0] if beside else path.stem).lower(), flags=re.A)
        return f"_{stem}" if stem[0].isdigit() else stem

    def _name_everything(self) -> None:
        draft = self._draft
        variables = {
            body: [body.variable(node.name) for node in [*body.parameters, *variables_in(draft, body, body.statements)]]
            for body in draft.bodies.values()
        }
        outer = set(_RESERVED) | set(self.modules.values())
        for name in draft.procedures:
            self._name(("", name), outer)
        procedures = set(outer)
        for variable in [*(v for found in variables.values() for v in found), *(("", n) for n in self.constants)]:
            if not variable[0]:
                self._name(variable, outer)
        self._taken: dict[str, set[str]] = {}
        for body, found in variables.items():
            seen = [("", name) for name in self._needs[body.name]] if body.definition else list(self._identifiers)
            own = [variable for variable in [*found, *seen] if not variable[0] and variable[1] not in body.locals]
            if not body.definition:
                own = [v for v in own if v in found or v[1] in self._flow.shared]
            taken = self._taken[body.name] = procedures | {self.identifier(variable) for variable in own}
            for variable in sorted((v for v in found if v[0]), key=lambda variable: " " in variable[1]):
                self._name(variable, taken)

    def _name(self, variable: Variable, taken: set[str]) -> None:
        if variable not in self._identifiers:
            identifier = self._draft.spellings.get(variable, variable[1])
            while identifier in taken:
                identifier += "_"
            taken.add(identifier)
            self._identifiers[variable] = identifier
