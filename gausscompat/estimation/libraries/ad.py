"""`library ad`: the `ad` command, which writes a procedure for the derivatives of each one in a file."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from gausscompat.encoding import decode_file, to_bytes
from gausscompat.engine.solver.finite_differences import Differences
from gausscompat.errors import Fault, GaussError, Source, raise_all, unsupported
from gausscompat.estimation.callbacks import Adapted
from gausscompat.estimation.data import Sample
from gausscompat.estimation.model import build_model
from gausscompat.estimation.request import Procedures
from gausscompat.formats.writing import replacing
from gausscompat.runtime.registry import Function, Real, builtin, library
from gausscompat.runtime.values import Array, Value, size_text, to_value
from gausscompat.runtime.workspace import Workspace
from gausscompat.syntax import tree
from gausscompat.syntax.parser import parse

if TYPE_CHECKING:
    from gausscompat.engine.likelihood.model import Model

library("ad", [])

_FILE_NAME = re.compile(r'"([^"]*)"|(\S+)')


class _Alone:
    """The surroundings of a file that is parsed by itself."""

    def __init__(self) -> None:
        self.macros: dict[str, str] = {}

    def include(self, name: str, including: Source) -> Source:
        raise unsupported("#include", f"the file that ad reads must hold its procedures itself, not include {name}")

    def add_folder(self, name: str, naming: Source) -> None: ...

    def use_libraries(self, names: list[str], naming: Source) -> None: ...

    def is_keyword(self, name: str) -> bool:
        return False

    def is_variable(self, name: str) -> bool:
        return False


@builtin
def ad(ws: Workspace, text: str) -> None:
    """`ad lpr.fct d_lpr.fct;` writes d_1_lpr, the derivatives of lpr by its first argument."""
    names = [quoted or bare for quoted, bare in _FILE_NAME.findall(text)]
    if len(names) != 2:
        raise GaussError(Fault.ARGUMENT, "ad takes the names of two files: the one to read, and the one to write")
    path = ws.files.require(names[0])
    target = ws.files.destination(names[1])
    if target.exists() and target.samefile(path):
        raise GaussError(Fault.ARGUMENT, "ad would write over the file that it reads", subject=names[1])
    source = Source(names[0], decode_file(path.read_bytes()), path)
    statements, errors = parse(source, _Alone())
    raise_all(errors)
    procedures = [statement for statement in statements if isinstance(statement, tree.Proc)]
    functions = [p for p in procedures if p.kind != "keyword" and p.returns == 1 and p.parameters]
    if not functions:
        raise GaussError(Fault.ARGUMENT, "it defines no procedure with an argument and one result", subject=names[0])
    parts = [_renamed(source, procedures), *map(_derivative, functions)]
    with replacing(target) as file:
        file.write(to_bytes("\n\n".join(parts) + "\n"))


def _renamed(source: Source, procedures: list[tree.Proc]) -> str:
    """The text with new names for its procedures, so that it may stand beside the original or alone."""
    names = {procedure.name.name for procedure in procedures}
    places = {procedure.name.span for procedure in procedures}
    for procedure in procedures:
        nodes = list(tree.walk(procedure.body))
        hidden = {name.name for name in procedure.parameters}
        hidden |= {node.name.name for node in nodes if isinstance(node, tree.Local)}
        places |= {node.span for node in nodes if isinstance(node, tree.Name) and node.name in names - hidden}
    text = source.text
    for start in sorted({span.start for span in places if span.source is source}, reverse=True):
        text = f"{text[:start]}_ad_{text[start:]}"
    return text.strip()


def _derivative(procedure: tree.Proc) -> str:
    name = procedure.name.span.text
    body = procedure.body
    structs = {node.name.name: f"struct {node.type} " for node in body if isinstance(node, tree.StructVariable)}
    passed = [parameter.name for parameter in procedure.parameters] + ["..."] * procedure.variadic
    declared = [structs.get(parameter, "") + parameter for parameter in passed]
    return (
        f"/* The derivatives of {name}: a row for each value, and a column for each element of {passed[0]}. */\n"
        f"proc d_1_{name}({', '.join(declared)});\n    retp(adJacobian(&_ad_{name}, {', '.join(passed)}));\nendp;"
    )


class _Last(dict[Function, "tuple[tuple[int, ...], tuple[Value, ...], Model]"]):
    """For each procedure, the shape and the other arguments of its last call, and its recording for them."""


@builtin("adJacobian")
def jacobian(ws: Workspace, function: Function, x: Real, *others: Value) -> Array:
    """The derivatives of f(x, ...) by the vector x, a row for each value; exact wherever that is possible."""
    if min(shape := x.shape) != 1:
        raise unsupported("ad", f"derivatives are taken by a vector, and the first argument is {size_text(x)}")
    last = ws.state(_Last).get(function)
    if not last or last[0] != shape or list(map(id, last[1])) != list(map(id, others)):
        whole = Adapted(function, lambda x: (to_value(np.reshape(x, shape)), *others))
        model = build_model(ws, Procedures(whole), Sample(), np.ones(x.size, bool))
        last = ws.state(_Last)[function] = shape, others, model
    model = last[2]
    point = x.flatten()
    exact = model.exact.scores(point) if model.exact else None
    return Differences.unbounded(x.size).jacobian(model.contributions, point) if exact is None else exact
