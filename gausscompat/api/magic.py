"""The `%%gauss` cell magic of IPython and Jupyter."""

from __future__ import annotations

import argparse
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NoReturn

from gausscompat.api.workspace import Workspace
from gausscompat.errors import GaussError
from gausscompat.runtime.frames.dataframe import Dataframe
from gausscompat.runtime.options import Options

_PURPOSE = (
    "Run GAUSS code in a workspace that lasts from cell to cell, as do the options that say how to run it. "
    "`%gauss CODE` runs one line, and `%gauss` alone returns the workspace."
)


class _CellError(Exception):
    """Stops a notebook's run as any error does, but IPython shows it without a traceback."""

    def _render_traceback_(self) -> list[str]:
        return str(self).splitlines()


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        from IPython.core.error import UsageError

        raise UsageError(f"{message}; %%gauss --help lists the options")


def _parser() -> _Parser:
    parser = _Parser(prog="%%gauss", description=_PURPOSE, add_help=False, allow_abbrev=False)
    add = parser.add_argument
    names: dict[str, Any] = {"action": "extend", "nargs": "*", "default": [], "metavar": "NAMES"}
    add("-i", **names, help="Python's variables to copy in first, as in -i x,y")
    add("-o", **names, help="GAUSS's variables to copy out afterwards; a dataframe comes as a DataFrame")
    add(
        "--src-path", action="append", default=[], metavar="DIR", help="where else to find includes, libraries and data"
    )
    add("--map", action="append", default=[], metavar="OLD=NEW", help="rewrite a path prefix")
    add("--gauss-version", metavar="N", help="act as that version of GAUSS")
    add("--lenient", action="store_true", help="let a name that nothing supplies fail only if it is reached")
    add("--allow-shell", action="store_true", help="let dos, shell and exec run")
    add("--quiet", action="store_true", help="no notes or progress")
    add("-h", "--help", action="store_true", help="show this, and run nothing")
    return parser


def _read(parser: _Parser, line: str) -> argparse.Namespace:
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split = True
    lexer.escape = ""  # a backslash is part of a Windows path
    try:
        args = parser.parse_args(list(lexer))
    except ValueError as error:
        parser.error(str(error))
    for flag in ("i", "o"):
        setattr(args, flag, " ".join(getattr(args, flag)).replace(",", " ").split())
    for name in args.i + args.o:
        if not name.isidentifier():
            parser.error(f"{name} is not a name")
    return args


def _apply(parser: _Parser, args: argparse.Namespace, options: Options) -> None:
    for mapping in args.map:
        old, equals, new = mapping.partition("=")
        if not old or not equals:
            parser.error(f"{mapping} is not of the form OLD=NEW")
        if (old, new) not in options.path_map:
            options.path_map.append((old, new))
    if args.gauss_version is not None:
        major = args.gauss_version.partition(".")[0]
        if not major.isdecimal() or not int(major):
            parser.error(f"{args.gauss_version} is not a version of GAUSS")
        options.gauss_version = int(major)
    for folder in args.src_path:
        if Path(folder).absolute() not in options.src_path:
            options.src_path.append(Path(folder).absolute())
    if args.lenient:
        options.lenient = True
    options.allow_shell |= args.allow_shell
    options.quiet |= args.quiet


@contextmanager
def _showing_figures(options: Options, ipython: Any) -> Iterator[None]:
    """A notebook shows a cell's figures, and keeps no files of them. A terminal cannot, so there they are saved."""
    from IPython.display import Image, display

    if not hasattr(ipython, "kernel"):
        yield
        return
    usual = options.plots
    named = _pictures(Path())
    with TemporaryDirectory() as folder:
        options.plots = Path(folder)
        try:
            yield
        finally:
            options.plots = usual
            for _, path in sorted(_pictures(Path(folder)) or _pictures(Path()) - named):
                display(Image(data=path.read_bytes(), format="png"))


def _pictures(folder: Path) -> set[tuple[int, Path]]:
    return {(path.stat().st_mtime_ns, path) for path in folder.glob("*.png") if path.is_file()}


def load_ipython_extension(ipython: Any) -> None:
    """`%load_ext gausscompat` calls this. It adds `%%gauss [OPTIONS]` and `%gauss CODE`."""
    from IPython.core.error import UsageError

    ws = Workspace()
    inner = ws._ws
    parser = _parser()

    def gauss(line: str, cell: str | None = None) -> Workspace | None:
        if cell is None and not line.strip():
            return ws
        args = _read(parser, line if cell is not None or line.strip() in ("-h", "--help") else "")
        if args.help:
            print(parser.format_help())
            return None
        _apply(parser, args, inner.options)
        for name in args.i:
            if name not in ipython.user_ns:
                raise UsageError(f"Python has no variable {name}")
            ws[name] = ipython.user_ns[name]
        try:
            with _showing_figures(inner.options, ipython):
                try:
                    ws.run(line if cell is None else cell)
                finally:
                    sys.stdout.flush()
        except GaussError as error:
            raise _CellError(str(error)) from None
        for name in args.o:
            if name not in ws:
                raise UsageError(f"GAUSS has no variable {name}")
            ipython.user_ns[name] = ws.frame(name) if type(inner.get(name)) is Dataframe else ws[name]
        return None

    gauss.__doc__ = parser.format_help()
    ipython.register_magic_function(gauss, "line_cell")
