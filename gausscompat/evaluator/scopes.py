"""Which names a procedure or a main program keeps to itself, assigns, and takes from outside."""

from __future__ import annotations

from gausscompat.syntax import tree
from gausscompat.syntax.tree import Stmt


class Scope:
    """The names of one body. `definition` is None for a main program, whose names are all global."""

    def __init__(self, body: list[Stmt], definition: tree.Proc | None = None) -> None:
        self.body = body
        self.definition = definition
        self.parameters = [name.name for name in definition.parameters] if definition else []
        self.locals = set(self.parameters)
        self.callables: set[str] = set()  # locals declared `:proc`
        self.structs: dict[str, tree.StructVariable] = {}
        self.counters: set[str] = set()
        self.patched: set[str] = set()  # assigned through an index or a member
        self.indexed: set[str] = set()  # those of them that are assigned as `x[i] = ...`
        self.called: set[str] = set()
        self.externals: dict[str, str] = {}
        self.commands: list[tree.Command] = []
        self.declarations: list[tree.Declare | tree.StructDefinition] = []
        self._assigned: set[str] = set()
        self._cleared: set[str] = set()
        self._addressed: set[str] = set()
        self._read: dict[str, tree.Name] = {}
        self._survey()

    @property
    def assigned_globals(self) -> set[str]:
        return (self._assigned - self.locals) | self._cleared

    @property
    def free(self) -> dict[str, tree.Name]:
        """The global names that it reads or calls, each with its first use."""
        return {name: use for name, use in self._read.items() if name not in self.locals or name in self.called}

    @property
    def pinned(self) -> set[str]:
        """The local structs whose address is taken. Each lives in a `Pointer`."""
        declared = {name for name, variable in self.structs.items() if not variable.pointer}
        return (declared & self._addressed & self.locals) | self.maybe_structs

    @property
    def maybe_structs(self) -> set[str]:
        """The locals whose address is taken with no declaration to say whether they hold a struct or a pointer.

        Since GAUSS 26, `p = plotGetDefaults("xy");` makes `p` a struct.
        """
        pointers = {*self.callables, *(self.definition.pointers if self.definition else ())}
        return (self._addressed & self.locals) - self.structs.keys() - pointers

    def _survey(self) -> None:
        written: set[tree.Node] = set()
        is_all_local = False
        defaults = self.definition.defaults if self.definition else ()
        for node in tree.walk([*defaults, *self.body]):
            match node:
                case tree.Name():
                    if node not in written:
                        self._read.setdefault(node.name, node)
                case tree.Call(callee=name) | tree.KeywordCall(callee=name):
                    self.called.add(name.name)
                case tree.Assign():
                    for target in node.targets:
                        if isinstance(target, tree.Name):
                            written.add(target)
                            self._assigned.add(target.name)
                        elif isinstance(base := tree.root(target), tree.Name):
                            self.patched.add(base.name)
                            if isinstance(target, tree.Index) and target.base is base:
                                self.indexed.add(base.name)
                case tree.Command():
                    self.commands.append(node)
                case tree.Address():
                    self._addressed.add(node.target.name)
                case tree.For():
                    written.add(node.counter)
                    self.counters.add(node.counter.name)
                case tree.Pop():
                    written.add(node.target)
                    self._assigned.add(node.target.name)
                case tree.Local():
                    written.add(node.name)
                    self.locals.add(node.name.name)
                    if node.callable:
                        self.callables.add(node.name.name)
                case tree.StructVariable():
                    written.add(node.name)
                    self.structs[node.name.name] = node
                    (self.locals if self.definition else self._assigned).add(node.name.name)
                case tree.ClearGlobal():
                    written.add(node.name)
                    self._cleared.add(node.name.name)
                case tree.External():
                    written.add(node.name)
                    self.externals[node.name.name] = node.kind
                case tree.Declare():
                    written.add(node.name)
                    self.declarations.append(node)
                case tree.StructDefinition():
                    self.declarations.append(node)
                case tree.AllLocal():
                    is_all_local = True
        if is_all_local:
            declared = {node.name.name for node in self.declarations if isinstance(node, tree.Declare)}
            self.locals |= self._assigned - self._cleared - self.externals.keys() - declared
