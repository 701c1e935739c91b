"""`gausscompat run`, which is also what `gausscompat` does with no command."""

from __future__ import annotations

import argparse
import sys
from contextlib import nullcontext
from pathlib import Path

from gausscompat import __version__
from gausscompat.cli.options import add_run_options, run_options
from gausscompat.encoding import decode_file

_USAGE = """gausscompat [run] FILE [options]        run a program
       gausscompat -e CODE [options]           run some code
       gausscompat [options]                   open a workspace; piped input is run as a program
       gausscompat check PATH... [--json]      say what will run, without running it
       gausscompat replicate PATH...           run an archive, and compare with its stored output
       gausscompat port FILE [-o OUT.py]       write a program in plain NumPy, and check it
       gausscompat translate FILE [-o OUT.py]  write a program as Python
       gausscompat convert IN OUT              convert a data set, matrix or table
       gausscompat chgvar CONTROL_FILE TARGET_DIR FILE...
                                               rename symbols, as from MAXLIK's to CML's"""


def main(argv: list[str], needs_program: bool = True) -> None:
    parser = argparse.ArgumentParser(
        prog="gausscompat", usage=_USAGE, epilog="gausscompat COMMAND --help gives the options of the other commands."
    )
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="the program")
    parser.add_argument("-e", dest="code", metavar="CODE", help="run this code")
    parser.add_argument("-i", "--interactive", action="store_true", help="stay in the workspace afterwards")
    add_run_options(parser)
    parser.add_argument("--profile", action="store_true", help="report the time of each procedure and line")
    parser.add_argument("--p", type=Path, dest="plots", help=argparse.SUPPRESS)  # which --profile would make ambiguous
    parser.add_argument("--version", action="version", version=f"gausscompat {__version__}")
    args = parser.parse_args(argv)
    given = bool(args.file) + (args.code is not None)
    if given > 1:
        parser.error("give a FILE or -e CODE, not both")
    if not given and needs_program:
        parser.error("give a FILE to run")

    from gausscompat.evaluator.interpreter import Interpreter
    from gausscompat.runtime.profiler import profiled
    from gausscompat.runtime.workspace import Workspace
    from gausscompat.syntax.scan import terminated

    ws = Workspace(run_options(args))
    interpreter = Interpreter(ws)

    def program() -> None:
        if args.file:
            interpreter.run_file(ws.files.require(str(args.file)))
        elif args.code is not None:
            interpreter.run_code(terminated(args.code))

    with interpreter.closing(), profiled(ws) if args.profile else nullcontext():
        if args.interactive or (not given and sys.stdin.isatty()):
            from gausscompat.repl.terminal import interact

            interact(interpreter, program)
        elif given:
            program()
        else:
            interpreter.run_code(decode_file(sys.stdin.buffer.read()), "<stdin>")
