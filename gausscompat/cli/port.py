"""`gausscompat port`."""

from __future__ import annotations

import argparse
import math
import os
import sys
from contextlib import suppress
from pathlib import Path

from gausscompat.cli.options import add_source_options, not_negative, source_options
from gausscompat.cli.status import PROGRAM_ERROR, SUCCESS
from gausscompat.errors import Fault, GaussError

_DEFAULT_SECONDS = 300


def _constant(text: str) -> tuple[str, float]:
    name, _, number = text.partition("=")
    with suppress(ValueError):
        if name.strip().isidentifier() and math.isfinite(float(number)):
            return name.strip().lower(), float(number)
    raise argparse.ArgumentTypeError(f"{text} is not of the form NAME=NUMBER")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gausscompat port", description="Write a GAUSS program in plain NumPy, and check it against the original."
    )
    add = parser.add_argument
    add("file", metavar="FILE", help="the program")
    add("-o", "--output", type=Path, metavar="OUT.py", help="the file to write, if not standard output")
    add("--force", action="store_true", help="replace files that exist")
    add("--set", action="append", type=_constant, default=[], metavar="NAME=NUMBER",
        help="check with another value of a constant, such as fewer replications; repeatable")  # fmt: skip
    add("--seconds", type=not_negative, default=_DEFAULT_SECONDS, metavar="N", help="the time for each run (300)")
    add("--tolerance", type=not_negative, metavar="T", help="the relative difference that still agrees")
    add("--answers", type=Path, metavar="FILE", help="what is typed if the program asks, a line for an answer")
    add_source_options(parser)
    return parser


def main(argv: list[str]) -> int:
    args = _parser().parse_args(argv)

    from gausscompat.migrate.porting.command import Request, port
    from gausscompat.migrate.porting.writer import Plan
    from gausscompat.runtime.workspace import Workspace

    options = source_options(args)
    ws = Workspace(options)
    if args.answers and not args.answers.is_file():
        raise GaussError(Fault.FILE_NOT_FOUND, "--answers needs a file", subject=str(args.answers))
    path = Path(os.path.abspath(ws.files.require(args.file)))
    plan = Plan(path, args.output and args.output.absolute(), dict(args.set))
    outcome = port(
        Request(plan, options, args.seconds, args.tolerance, args.answers and args.answers.absolute(), args.force)
    )
    for note in outcome.notes:
        ws.note(note)
    if outcome.original.status:
        print(outcome.original.complaint, file=sys.stderr)
    if not options.quiet or not outcome.agrees:
        names = [f"{module.name}.py" for module in outcome.ported.modules[1:]]
        beside = f", with {', '.join(names)} beside it" if names else ""
        print(f"{args.output or 'The port'} is written{beside}. {outcome.summary}", file=sys.stderr)
    return SUCCESS if outcome.agrees else PROGRAM_ERROR
