"""`load` and `save`: matrices and strings in files of their own."""

from __future__ import annotations

from pathlib import Path

from gausscompat.encoding import from_bytes, to_bytes
from gausscompat.errors import Fault, GaussError
from gausscompat.formats.ascii import read_elements
from gausscompat.formats.matrices import read_matrix, read_string, write_matrix, write_string
from gausscompat.functions.matrix.matrices import reshape
from gausscompat.runtime.paths import is_rooted, with_extension
from gausscompat.runtime.registry import command
from gausscompat.runtime.values import Array, NdArray, Value, as_matrix
from gausscompat.runtime.workspace import Workspace


class StickyPaths(dict[str, str]):
    """The folder that `path =` last gave to each of `loadm`, `loads` and `save`."""

    lasting = True

    def apply(self, command: str, name: str) -> str:
        folder = self.get(command)
        return f"{folder}/{name}" if folder and not is_rooted(name) else name


def _source(ws: Workspace, command: str, name: str) -> Path:
    return ws.files.require(ws.state(StickyPaths).apply(command, name))


@command("load_path")
def load_path(ws: Workspace, kind: str, folder: str = "") -> None:
    """`load path = folder`."""
    ws.state(StickyPaths)[kind] = folder


@command("save_path")
def save_path(ws: Workspace, folder: str = "") -> None:
    """`save path = folder`."""
    ws.state(StickyPaths)["save"] = folder


@command("loadm", "loadarray")
def loadm(ws: Workspace, name: str) -> Array:
    """`load x = name`: a matrix file."""
    return read_matrix(_source(ws, "loadm", with_extension(name, ".fmt")))


@command("loads")
def loads(ws: Workspace, name: str) -> str:
    """`loads s = name`: a string file."""
    return from_bytes(read_string(_source(ws, "loads", with_extension(name, ".fst"))))


@command("load_ascii")
def load_ascii(ws: Workspace, name: str, r: int | None = None, c: int = 1) -> Array:
    """`load x[] = name` and `load x[r,c] = name`: a text file."""
    path = _source(ws, "loadm", name)
    elements = read_elements(path, ws.formats.missing, ws.note)
    if not elements.size:
        raise GaussError(Fault.READ, "it holds no values", subject=ws.files.shown(path))
    if r is None:
        return elements
    if elements.size != r * c:
        outcome = "they are recycled" if elements.size < r * c else f"the last {elements.size - r * c} are dropped"
        ws.note(f"{ws.files.shown(path)} holds {elements.size} values for a {r}x{c} matrix, so {outcome}")
    return reshape(elements, r, c)


@command("save")
def save(ws: Workspace, name: str, x: Value) -> None:
    """`save name = x`."""
    name = with_extension(ws.state(StickyPaths).apply("save", name), ".fst" if isinstance(x, str) else ".fmt")
    if isinstance(x, str):
        write_string(ws.files.destination(name), to_bytes(x))
    else:
        write_matrix(ws.files.destination(name), x if type(x) is NdArray else as_matrix(x))


@command("save_named")
def save_named(ws: Workspace, name: str) -> None:
    """`save ^s`: the global whose name is in a string."""
    if ws.get(name) is None:
        raise GaussError(Fault.UNDEFINED, subject=name)
    save(ws, name, ws.get(name))
