"""`gausscompat convert`."""

from __future__ import annotations

import argparse
from pathlib import Path

from gausscompat.cli.status import PROGRAM_ERROR, SUCCESS


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gausscompat convert",
        description="Convert between GAUSS data sets and matrices, CSV, Excel, Stata and Parquet, by their extensions.",
    )
    add = parser.add_argument
    add("source", type=Path, metavar="IN", help="the file to read, or a folder of them")
    add("target", type=Path, metavar="OUT", help="the file to write, or a folder")
    add(
        "--type",
        action="append",
        default=[],
        metavar="COLUMN=TYPE",
        help="read a column as number, text, date, or date:FORMAT such as date:%%d/%%m/%%Y; may be repeated",
    )
    add("--sheet", metavar="NAME", help="the worksheet to read, by its name or its number from 1")
    add("--header", type=int, metavar="ROW", help="the row that holds the names; 0 if there is none")
    add("--h", "--he", action="help", dest="help", help=argparse.SUPPRESS)  # which --header would make ambiguous
    add("--encoding", metavar="NAME", help="the encoding of a text file, such as cp1251; detected by default")
    add("--to", metavar="EXT", help="for a folder: the format to write, such as csv")
    add("--force", action="store_true", help="for a folder: replace files that exist")
    return parser


def main(argv: list[str]) -> int:
    parser = _parser()
    args = parser.parse_args(argv)

    from gausscompat.formats.dispatch import WRITTEN
    from gausscompat.formats.options import given_options
    from gausscompat.migrate.convert import convert, convert_folder

    if malformed := [text for text in args.type if "=" not in text]:
        parser.error(f"--type is written as COLUMN=TYPE, not {malformed[0]!r}")
    try:
        options = given_options(dict(text.rsplit("=", 1) for text in args.type), args.sheet, args.header, args.encoding)
    except ValueError as error:
        parser.error(str(error))
    if not args.source.is_dir():
        if args.to:
            parser.error("--to is for a folder; a file's format is that of the extension of OUT")
        convert(args.source, args.target, options)
        return SUCCESS
    suffix = "." + (args.to or "").lower().lstrip(".")
    if suffix not in WRITTEN:
        parser.error(f"a folder needs --to, with one of {', '.join(known[1:] for known in WRITTEN)}")
    return PROGRAM_ERROR if convert_folder(args.source, args.target, suffix, options, args.force) else SUCCESS
