"""`gausscompat convert`."""

from __future__ import annotations

import argparse
from pathlib import Path


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(
        prog="gausscompat convert",
        description="Convert between GAUSS data sets and matrices, CSV, Excel, Stata and Parquet, by their extensions.",
    )
    parser.add_argument("source", type=Path, metavar="IN", help="the file to read")
    parser.add_argument("target", type=Path, metavar="OUT", help="the file to write")
    args = parser.parse_args(argv)

    from gausscompat.migrate.convert import convert

    convert(args.source, args.target)
