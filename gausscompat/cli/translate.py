"""`gausscompat translate`."""

from __future__ import annotations

import argparse
import sys
from itertools import count
from pathlib import Path

from gausscompat.cli.options import add_source_options, source_options
from gausscompat.errors import Fault, GaussError


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="gausscompat translate", description="Write a GAUSS program as Python.")
    parser.add_argument("file", metavar="FILE", help="the program")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.py", help="the file to write, if not standard output")
    add_source_options(parser)
    args = parser.parse_args(argv)

    from gausscompat.formats.writing import replacing
    from gausscompat.migrate.translation.program import translate
    from gausscompat.runtime.workspace import Workspace

    ws = Workspace(source_options(args))
    path = ws.files.require(args.file)
    if args.output and args.output.exists() and args.output.samefile(path):
        raise GaussError(Fault.WRITE, "this is the program itself; name another file", subject=str(args.output))
    text = translate(ws, path, args.output.absolute().parent if args.output else Path.cwd())
    if args.output:
        with replacing(args.output) as file:
            file.write(text.encode())
            file.flush()  # so that a full disk shows before a copy is made
            if args.output.is_file() and args.output.read_bytes() not in (b"", text.encode()):
                kept = _spare_name(args.output)
                with replacing(kept) as copy:
                    copy.write(args.output.read_bytes())
                ws.note(f"{args.output} was edited, or came from other source; it is replaced, and kept as {kept.name}")
    else:
        sys.stdout.write(text)


def _spare_name(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.bak{number or ''}") for number in count())
    return next(name for name in names if not name.exists())
