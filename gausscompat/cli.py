"""The `gausscompat` and `chgvar` commands. Each imports what it needs only once its arguments are read."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Callable
from pathlib import Path

from gausscompat import __version__
from gausscompat.encoding import decode_file
from gausscompat.errors import Fault, GaussError
from gausscompat.runtime.memory import cap_memory
from gausscompat.runtime.options import Options

SUCCESS = 0
PROGRAM_ERROR = 1
INTERRUPTED = 130

_USAGE = """gausscompat [run] FILE [options]        run a program
       gausscompat -e CODE [options]           run some code
       gausscompat [options]                   open a workspace; piped input is run as a program
       gausscompat check PATH... [--json]      say what will run, without running it
       gausscompat translate FILE [-o OUT.py]  write a program as Python
       gausscompat convert IN OUT              convert a data set, matrix or table
       gausscompat chgvar CONTROL_FILE TARGET_DIR FILE...
                                               rename symbols, as from MAXLIK's to CML's"""


def _mapping(text: str) -> tuple[str, str]:
    old, equals, new = text.partition("=")
    if not old or not equals:
        raise argparse.ArgumentTypeError(f"{text} is not of the form OLD=NEW")
    return old, new


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text} is not a whole number above 0")
    return int(text)


def _version(text: str) -> int:
    """The major number of a version such as 10 or 3.2.38."""
    return _positive(text.partition(".")[0])


def _add_source_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--src-path", action="append", type=Path, default=[], metavar="DIR",
        help="where else to find includes, .g files, libraries and data; repeatable")  # fmt: skip
    add(
        "--map", action="append", type=_mapping, default=[], metavar="OLD=NEW", help="rewrite a path prefix; repeatable"
    )
    add("--gauss-version", type=_version, metavar="N", help="use the random streams of that version of GAUSS")
    add("--allow-shell", action="store_true", help="let dos, shell and exec run")
    add("--quiet", action="store_true", help="no notes or progress")


def _add_run_options(parser: argparse.ArgumentParser) -> None:
    _add_source_options(parser)
    add = parser.add_argument
    add("--plots", type=Path, default=Path(), metavar="DIR", help="where figures are saved, as PNG")
    add("--no-plots", action="store_true", help="save no figures")
    add("--jobs", type=_positive, metavar="N", help="the number of local workers for resamples and profiles")
    add("--scheduler", metavar="ADDRESS", help="run resamples and profiles on this Dask cluster")
    add("--derivatives", choices=["auto", "numeric"], default="auto", help="numeric turns exact derivatives off")
    add("--no-native", action="store_true", help="do not compile hot loops to machine code")
    add("--report-speed", action="store_true", help="say which loops and procedures were accelerated, and why not")


def _source_options(args: argparse.Namespace) -> Options:
    return Options(
        src_path=[folder.absolute() for folder in args.src_path],
        path_map=args.map,
        gauss_version=args.gauss_version,
        allow_shell=args.allow_shell,
        quiet=args.quiet,
    )


def _run_options(args: argparse.Namespace) -> Options:
    options = _source_options(args)
    options.plots = None if args.no_plots else args.plots.absolute()
    options.jobs = args.jobs
    options.scheduler = args.scheduler
    options.exact_derivatives = args.derivatives == "auto"
    options.native = not args.no_native
    options.report_speed = args.report_speed
    return options


def script_options(name: str, argv: list[str]) -> Options:
    """The options given to a translated program."""
    parser = argparse.ArgumentParser(prog=name, description="A program translated from GAUSS.")
    _add_run_options(parser)
    return _run_options(parser.parse_args(argv))


def _run(argv: list[str], needs_program: bool = True) -> None:
    parser = argparse.ArgumentParser(
        prog="gausscompat", usage=_USAGE, epilog="gausscompat COMMAND --help gives the options of the other commands."
    )
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="the program")
    parser.add_argument("-e", dest="code", metavar="CODE", help="run this code")
    parser.add_argument("-i", "--interactive", action="store_true", help="stay in the workspace afterwards")
    _add_run_options(parser)
    parser.add_argument("--version", action="version", version=f"gausscompat {__version__}")
    args = parser.parse_args(argv)
    given = bool(args.file) + (args.code is not None)
    if given > 1:
        parser.error("give a FILE or -e CODE, not both")
    if not given and needs_program:
        parser.error("give a FILE to run")

    from gausscompat.evaluator.interpreter import Interpreter
    from gausscompat.runtime.workspace import Workspace

    ws = Workspace(_run_options(args))
    interpreter = Interpreter(ws)

    def program() -> None:
        if args.file:
            interpreter.run_file(ws.files.require(str(args.file)))
        elif args.code is not None:
            interpreter.run_code(args.code)

    with interpreter.closing():
        if args.interactive or (not given and sys.stdin.isatty()):
            from gausscompat.repl.terminal import interact

            interact(interpreter, program)
        elif given:
            program()
        else:
            interpreter.run_code(decode_file(sys.stdin.buffer.read()), "<stdin>")


def _check(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="gausscompat check", description="Say what will run, without running it.")
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a program, a folder of them, or a wildcard")
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    _add_source_options(parser)
    args = parser.parse_args(argv)

    from gausscompat.migrate.check import as_json, as_text, check_all

    reports = check_all(args.paths, _source_options(args))
    print(as_json(reports) if args.json else as_text(reports))
    return SUCCESS if all(report.runnable for report in reports) else PROGRAM_ERROR


def _translate(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="gausscompat translate", description="Write a GAUSS program as Python.")
    parser.add_argument("file", metavar="FILE", help="the program")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.py", help="the file to write, if not standard output")
    _add_source_options(parser)
    args = parser.parse_args(argv)

    from gausscompat.formats.writing import replacing
    from gausscompat.migrate.translation.program import translate
    from gausscompat.runtime.workspace import Workspace

    ws = Workspace(_source_options(args))
    path = ws.files.require(args.file)
    if args.output and args.output.exists() and args.output.samefile(path):
        raise GaussError(Fault.WRITE, "this is the program itself; name another file", subject=str(args.output))
    text = translate(ws, path, args.output.absolute().parent if args.output else Path.cwd())
    if args.output:
        with replacing(args.output) as file:
            file.write(text.encode())
    else:
        sys.stdout.write(text)


def _convert(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(
        prog="gausscompat convert",
        description="Convert between GAUSS data sets and matrices, CSV, Excel, Stata and Parquet, by their extensions.",
    )
    parser.add_argument("source", type=Path, metavar="IN", help="the file to read")
    parser.add_argument("target", type=Path, metavar="OUT", help="the file to write")
    args = parser.parse_args(argv)

    from gausscompat.migrate.convert import convert

    convert(args.source, args.target)


def _chgvar(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="chgvar", description="Copy programs to a folder with their symbols renamed.")
    add = parser.add_argument
    add("control", metavar="CONTROL_FILE", help="ml3tocml, ml4tocml, cmltoml4, or a file of old and new names")
    add("target", type=Path, metavar="TARGET_DIR", help="the folder for the copies")
    add("files", nargs="+", metavar="FILE", help="a program or a wildcard")
    add("--diff", action="store_true", help="print the changes, and write nothing")
    args = parser.parse_intermixed_args(argv)

    from gausscompat.migrate.chgvar import change_files

    change_files(args.control, args.target, args.files, args.diff)


_COMMANDS: dict[str, Callable[[list[str]], int | None]] = {
    "run": _run,
    "check": _check,
    "translate": _translate,
    "convert": _convert,
    "chgvar": _chgvar,
}


def exit_status(command: Callable[[], int | None]) -> int:
    """Run a command, and report on standard error whatever stops it."""
    cap_memory()
    sys.unraisablehook = _unraisable
    for name in ("stdin", "stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # closed by the caller
            setattr(sys, name, Path(os.devnull).open("r+", errors="replace"))  # noqa: SIM115
        elif name != "stdin" and isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="surrogateescape")
    try:
        status = command() or SUCCESS
        sys.stdout.flush()
    except BrokenPipeError:
        return _finish(SUCCESS)
    except KeyboardInterrupt:
        return _finish(INTERRUPTED, "interrupted\n")
    except Exception as error:
        if os.environ.get("GAUSSCOMPAT_DEBUG"):
            raise
        from gausscompat.runtime.diagnosis import as_gauss_error

        return _finish(PROGRAM_ERROR, f"{as_gauss_error(error)}\n")
    return _finish(status)


def _unraisable(failure: sys.UnraisableHookArgs) -> None:
    """A file that could not be written, which has been reported, may fail again when it is collected."""
    if not isinstance(failure.exc_value, OSError):
        sys.__unraisablehook__(failure)


def _finish(status: int, message: str = "") -> int:
    """Deliver what can still be delivered. A broken stream is then shut off, or Python complains as it exits."""
    for stream, text in ((sys.stdout, ""), (sys.stderr, message)):
        try:
            stream.write(text)
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    return status


def main(argv: list[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    if words and words[0] in _COMMANDS:
        return exit_status(lambda: _COMMANDS[words[0]](words[1:]))
    return exit_status(lambda: _run(words, needs_program=False))


def chgvar() -> int:
    return main(["chgvar", *sys.argv[1:]])
