"""`chgvar`, which is also `gausscompat chgvar`."""

from __future__ import annotations

import argparse
from pathlib import Path


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="chgvar", description="Copy programs to a folder with their symbols renamed.")
    add = parser.add_argument
    add("control", metavar="CONTROL_FILE", help="ml3tocml, ml4tocml, cmltoml4, or a file of old and new names")
    add("target", type=Path, metavar="TARGET_DIR", help="the folder for the copies")
    add("files", nargs="+", metavar="FILE", help="a program or a wildcard")
    add("--diff", action="store_true", help="print the changes, and write nothing")
    args = parser.parse_intermixed_args(argv)

    from gausscompat.migrate.chgvar import change_files

    change_files(args.control, args.target, args.files, args.diff)
