"""`gausscompat check`."""

from __future__ import annotations

import argparse

from gausscompat.cli.options import add_source_options, source_options
from gausscompat.cli.status import PROGRAM_ERROR, SUCCESS


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="gausscompat check", description="Say what will run, without running it.")
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a program, a folder of them, or a wildcard")
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    add_source_options(parser)
    args = parser.parse_args(argv)

    from gausscompat.migrate.check import check_all
    from gausscompat.migrate.findings import as_json, as_text

    survey = check_all(args.paths, source_options(args))
    print(as_json(survey) if args.json else as_text(survey))
    return SUCCESS if all(report.runnable for report in survey.reports) else PROGRAM_ERROR
