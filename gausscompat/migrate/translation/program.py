"""`gausscompat translate`: prints the tree that the interpreter would compile, made fit to maintain."""

from __future__ import annotations

import ast
import os
import sys
from pathlib import Path

from gausscompat.errors import Fault, GaussError, Span, raise_all
from gausscompat.evaluator.interpreter import MAX_RECURSION
from gausscompat.evaluator.linker import Linker, Program
from gausscompat.evaluator.lowering import lower
from gausscompat.evaluator.names import Findings
from gausscompat.lowered.nodes import helper_of
from gausscompat.migrate.translation.comments import Comments, Remarks
from gausscompat.migrate.translation.identifiers import respell
from gausscompat.migrate.translation.layout import Layout, literal
from gausscompat.migrate.translation.tidy import NEED_SOURCE, tidy
from gausscompat.runtime.workspace import Workspace

_GUIDE = """

A 1x1 is a float, and any other matrix a 2-D NumPy array. Positions count from 1. `op` has GAUSS's
operators, `lib` its functions, `cmd` its commands, and `ws` what depends on the workspace.
Variables share arrays, so change one with `x = op.assign(x, ...)` or `x = x + y`, never in place.
"""


def translate(ws: Workspace, path: Path, home: Path) -> str:
    """The Python for a program and all that it includes or autoloads, for a file in the folder `home`."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), MAX_RECURSION))
    linker = Linker(ws)
    ws.files.program = path = path.absolute()
    source = linker.catalog.read(path)
    try:
        program = linker.link(source)
        module, findings = lower(program)
        raise_all(findings.errors)
        _warn(ws, module, findings)
        tidy(module, program, findings.builtins)
        respell(module, program, findings.builtins)
        statements = (node for node in ast.walk(module) if isinstance(node, ast.stmt))
        spans = {node: ws.spans[node.lineno] for node in statements if getattr(node, "lineno", 0)}
        comments = Comments(source, spans.values())
        layout = Layout(lambda node: comments.take(spans[node]) if node in spans else Remarks())
        parts = [_opening(ws, path, home, comments.heading), *_structs(program)]
        parts += ["\n".join(layout.lines(function)).rstrip() for function in _functions(module, spans)]
        text = "\n\n\n".join([*parts, 'if __name__ == "__main__":\n    gauss.run(main)\n'])
        compile(text, path.name, "exec", dont_inherit=True)
    except (RecursionError, MemoryError, SyntaxError) as error:
        detail = f"its blocks or brackets nest more deeply than a Python file's may: {error}"
        raise GaussError(Fault.LIMIT, detail, subject=source.name) from None
    return text


def _warn(ws: Workspace, module: ast.Module, findings: Findings) -> None:
    for name, span in findings.unsupported.items():
        ws.note(f"{span.place}: {name} is not supported, and will fail if it is reached")
    for node in ast.walk(module):
        if isinstance(node, ast.Call) and helper_of(node) in NEED_SOURCE:
            ws.note(f"{ws.spans[node.lineno].place}: this will fail if it is reached: {NEED_SOURCE[helper_of(node)]}")


def _opening(ws: Workspace, path: Path, home: Path, heading: list[str]) -> str:
    title = "".join(c if c.isprintable() and c not in '"\\' else "_" for c in path.name)
    settings = start_settings(ws, path, home)
    arguments = ", ".join(f"{name}={_setting(value)}" for name, value in settings.items() if value)
    parts = [
        f'"""{title}, translated from GAUSS.{_GUIDE}"""',
        "\n".join(heading).strip(),
        "import gausscompat.translated as gauss",
        f"ws, op, lib, cmd = gauss.start({arguments})",
    ]
    return "\n\n".join(part for part in parts if part)


def start_settings(ws: Workspace, path: Path, home: Path) -> dict[str, object]:
    """The source options that a Python file in the folder `home` must carry, with the folder of its original."""
    folders = dict.fromkeys(_relative(folder, home) for folder in (path.parent, *ws.options.src_path))
    return {
        "src_path": [folder for folder in folders if folder != "."],
        "path_map": ws.options.path_map,
        "gauss_version": ws.options.gauss_version,
    }


def _setting(value: object) -> str:
    if isinstance(value, list | tuple):
        return ("[{}]" if isinstance(value, list) else "({})").format(", ".join(map(_setting, value)))
    return literal(value)


def _relative(folder: Path, home: Path) -> str:
    try:
        return Path(os.path.relpath(folder.resolve(), home.resolve())).as_posix()
    except ValueError:  # on another drive
        return folder.as_posix()


def _structs(program: Program) -> list[str]:
    definitions = []
    for name, members in program.structs.items():
        rows = "".join(f"    {literal(member)}: {literal(kind)},\n" for member, kind in members.items())
        definitions.append(f"ws.structs[{literal(name)}] = {{\n{rows}}}")
    return definitions


def _functions(module: ast.Module, spans: dict[ast.stmt, Span]) -> list[ast.stmt]:
    """The procedures, each file's together and in its order, and last `main`, which starts with the declarations."""
    *procedures, main = (node for node in module.body if isinstance(node, ast.FunctionDef))
    declarations = [node for node in module.body if not isinstance(node, ast.FunctionDef)]
    first = int(isinstance(main.body[0], ast.Global))
    main.body[first:first] = declarations
    files = list(dict.fromkeys(spans[node].source for node in procedures))
    return [*sorted(procedures, key=lambda node: (files.index(spans[node].source), spans[node].start)), main]
