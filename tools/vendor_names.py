"""List what GAUSS and its add-ons define: python tools/vendor_names.py REFERENCE

REFERENCE is the `docs` folder of github.com/aptech/docs. Only names are taken from it: of functions and their
parameters, of globals, constants, structs and libraries. `vendor_names_unlisted.txt` adds those that it lacks.
"""

from __future__ import annotations

import argparse
import re
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path

HERE = Path(__file__).resolve().parent
TARGET = HERE.parent / "gausscompat" / "evaluator"
UNLISTED = HERE / "vendor_names_unlisted.txt"
HEADING = "# Written by tools/vendor_names.py.\n"

# The guides define procedures and structs of their own, and these folders hold no part of GAUSS.
OTHER_FOLDERS = {"bhatlib", "coming-to-gauss", "getting-started", "ge", "textbook-examples", "user-guide", "util"}
PLACEHOLDER_LIBRARIES = re.compile(r"lib\d|my\w+|tspdlib\w*|bhatlib|library")

DIRECTIVE = re.compile(r"^\.\. function::(.*(?:\n {6,}[^\s:].*)*)", re.M)
CALL = re.compile(r"(?:[^(]*=)?\s*(\w+)\s*\((.*)\)\s*;?")
BARE_NAME = re.compile(r"(?:\w+\s*=\s*)?(\w{2,});?")
PARAMETERS = re.compile(r"[\w,\[\].]*")
GLOBAL = re.compile(r"(?:\.\. data:: |[`*]\\?)(_{1,2}[A-Za-z]\w*[A-Za-z0-9])(?=[`*\s])")
CONSTANT = re.compile(r"\b(?:META_TYPE|DB)_[A-Z0-9_]+\b")
STRUCT_USE = re.compile(r"^\s*struct\s+(\w+)\s+\*?\w+\s*[;=,]|:class:`(\w+)` struct", re.M)
STRUCT_DEFINITION = re.compile(r"struct\s+(\w+)\s*\{")
LIBRARY = re.compile(r"^\s+library\s+([\w, ]+);", re.M)


def pages(reference: Path) -> Iterator[str]:
    for path in sorted(reference.rglob("*.rst")):
        if path.relative_to(reference).parts[0] not in OTHER_FOLDERS:
            yield path.read_text(encoding="utf-8", errors="replace")


def forms(page: str) -> Iterator[tuple[str, str | None]]:
    """Each function of a page, with each of its parameter lists; None if it shows none."""
    for directive in DIRECTIVE.findall(page):
        for line in map(str.strip, directive.splitlines()):
            if call := CALL.fullmatch(line):
                parameters = re.sub(r"[\s&\\*]|struct \w+", "", call[2])
                yield call[1].lower(), parameters if PARAMETERS.fullmatch(parameters) else None
            elif bare := BARE_NAME.fullmatch(line):
                yield bare[1].lower(), None


def other_names(page: str) -> Iterator[str]:
    yield from GLOBAL.findall(page)
    yield from CONSTANT.findall(page)
    examples_own = {name.lower() for name in STRUCT_DEFINITION.findall(page)}
    for declared, described in STRUCT_USE.findall(page):
        if (declared or described).lower() not in examples_own:
            yield f"struct:{declared or described}"
    for listed in LIBRARY.findall(page):
        libraries = re.findall(r"\w+", listed)
        yield from (f"library:{name}" for name in libraries if not PLACEHOLDER_LIBRARIES.fullmatch(name))


def wrapped(words: Iterable[str]) -> str:
    return textwrap.fill(" ".join(sorted(words)), 110, break_long_words=False) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    reference = parser.parse_args().reference
    unlisted = (line.partition("#")[0] for line in UNLISTED.read_text(encoding="ascii").splitlines())
    names = {name for line in unlisted for name in line.split()}
    signatures: dict[str, dict[str, None]] = {}
    for page in pages(reference):
        names.update(name.lower() for name in other_names(page))
        for name, parameters in forms(page):
            names.add(name)
            if parameters:
                signatures.setdefault(name, {})[parameters] = None
    lines = [f"{name} {' '.join(listed)}\n" for name, listed in sorted(signatures.items())]
    (TARGET / "gauss_names.txt").write_text(HEADING + wrapped(names), encoding="ascii")
    (TARGET / "gauss_signatures.txt").write_text(HEADING + "".join(lines), encoding="ascii")
    print(f"{len(names)} names, and the parameters of {len(signatures)} functions")


if __name__ == "__main__":
    main()
