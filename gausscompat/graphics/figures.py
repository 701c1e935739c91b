"""Makes and saves matplotlib figures. No window opens, so a batch run never waits."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gausscompat.formats.writing import replacing
from gausscompat.runtime.workspace import Workspace

# Labels come from users' programs, so they are plain text and never markup.
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "savefig.dpi": 150,
}


class _Count:
    lasting = True
    figures = 0


def next_path(ws: Workspace) -> Path | None:
    """Where the next figure goes: PROGRAM-1.png, PROGRAM-2.png ...; None if figures are off."""
    if ws.options.plots is None:
        return None
    count = ws.state(_Count)
    count.figures += 1
    stem = ws.files.program.stem if ws.files.program else "figure"
    return ws.files.directory / ws.options.plots / f"{stem}-{count.figures}.png"


@contextmanager
def figure(ws: Workspace, path: Path, size: tuple[float, float] = (7.0, 4.8)) -> Iterator[Any]:
    """A figure to draw on, of a size in inches, which is then saved."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE):
        made = Figure(size, layout="constrained")
        yield made
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            made.savefig(file, format=path.suffix[1:] or "png")
    ws.note(f"a figure is in {ws.files.shown(path)}")
