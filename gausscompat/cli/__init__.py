"""The `gausscompat` and `chgvar` commands.

Each command is the `main` of a module here, and imports what it needs only once its arguments are read.
"""

from __future__ import annotations

import sys
from collections.abc import Callable

from gausscompat.cli import check, convert, port, rename, replicate, run, translate
from gausscompat.cli.options import script_options
from gausscompat.cli.status import exit_status

__all__ = ["chgvar", "exit_status", "main", "script_options"]

_COMMANDS: dict[str, Callable[[list[str]], int | None]] = {
    "run": run.main,
    "check": check.main,
    "replicate": replicate.main,
    "port": port.main,
    "translate": translate.main,
    "convert": convert.main,
    "chgvar": rename.main,
}


def main(argv: list[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    if words and words[0] in _COMMANDS:
        return exit_status(lambda: _COMMANDS[words[0]](words[1:]))
    return exit_status(lambda: run.main(words, needs_program=False))


def chgvar() -> int:
    return main(["chgvar", *sys.argv[1:]])
