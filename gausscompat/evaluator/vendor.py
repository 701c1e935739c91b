"""What GAUSS and its add-ons define, whether or not it is implemented here; see tools/vendor_names.py."""

from __future__ import annotations

from functools import cache
from pathlib import Path


def _lines(name: str) -> list[str]:
    text = (Path(__file__).parent / name).read_text(encoding="ascii")
    return [line for line in text.splitlines() if not line.startswith("#")]


@cache
def gauss_names() -> frozenset[str]:
    """Every function, global and constant in lower case; a struct is `struct:NAME`, and a library `library:NAME`."""
    return frozenset(name for line in _lines("gauss_names.txt") for name in line.split())


def is_vendor_library(name: str) -> bool:
    return f"library:{name}" in gauss_names()


def is_vendor_struct(name: str) -> bool:
    return f"struct:{name}" in gauss_names()


@cache
def _signatures() -> dict[str, list[str]]:
    return {name: forms for name, *forms in map(str.split, _lines("gauss_signatures.txt"))}


def documented_forms(name: str) -> list[str]:
    """A function's parameter lists as the reference gives them, such as `x,t[,fill]`."""
    return _signatures().get(name.lower(), [])
