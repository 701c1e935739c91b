"""`gausscompat replicate`."""

from __future__ import annotations

import argparse
from pathlib import Path

from gausscompat import __version__
from gausscompat.cli.options import add_source_options, not_negative, source_options
from gausscompat.cli.status import PROGRAM_ERROR, SUCCESS
from gausscompat.errors import Fault, GaussError

_DEFAULT_SECONDS = 600


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gausscompat replicate",
        description="Run an archive's programs in scratch copies, and compare their numbers with those that it stores.",
    )
    add = parser.add_argument
    add("paths", nargs="+", metavar="PATH", help="an archive's folder, a program, or a wildcard")
    add("--seconds", type=not_negative, default=_DEFAULT_SECONDS, metavar="N", help="the time for each run (600)")
    add("--tolerance", type=not_negative, default=0.0, metavar="T", help="also accept this relative difference")
    add("--json", action="store_true", help="print the results as JSON")
    add("--html", type=Path, metavar="FILE", help="also write the report as one HTML file")
    add("--out", type=Path, metavar="DIR", help="keep what each program printed and wrote here")
    add("--answers", type=Path, metavar="FILE", help="what is typed at each program that asks, a line for an answer")
    add_source_options(parser)
    return parser


def main(argv: list[str]) -> int:
    args = _parser().parse_intermixed_args(argv)

    from gausscompat.formats.writing import replacing
    from gausscompat.migrate.replication import page, report
    from gausscompat.migrate.replication.archive import main_programs
    from gausscompat.migrate.replication.runs import replicate
    from gausscompat.migrate.replication.trial import Settings

    options = source_options(args)
    out = args.out.resolve() if args.out else None
    _check_files(args, out)
    programs = main_programs(args.paths, options, out)
    settings = Settings(args.seconds, args.tolerance, args.answers and args.answers.absolute())
    results = replicate(programs, options, settings, out)
    print(report.as_json(results) if args.json else report.as_text(results))
    if args.html:
        with replacing(args.html) as file:
            file.write(page.as_html(results, settings, __version__).encode())
    return SUCCESS if all(result.trial.is_reproduced for result in results) else PROGRAM_ERROR


def _check_files(args: argparse.Namespace, out: Path | None) -> None:
    """Refuse at once what would otherwise fail after hours of runs, or change the archive."""
    if args.answers and not args.answers.is_file():
        raise GaussError(Fault.FILE_NOT_FOUND, "--answers needs a file", subject=str(args.answers))
    if args.html and (args.html.is_dir() or not args.html.absolute().parent.is_dir()):
        raise GaussError(Fault.WRITE, "--html needs a file in a folder that exists", subject=str(args.html))
    if args.html and args.html.is_file() and args.html.suffix.lower() not in (".html", ".htm"):
        raise GaussError(Fault.WRITE, "this file exists and is no web page; name another", subject=str(args.html))
    if out and (out.is_file() or any(Path(path).resolve().is_relative_to(out) for path in args.paths)):
        raise GaussError(Fault.WRITE, "--out needs a folder that does not hold the archive", subject=str(args.out))
