"""What the text of a cell means: a number in one of the usual spellings, a missing value, or an identifier."""

from __future__ import annotations

import re
import string
from collections.abc import Iterable
from datetime import datetime
from typing import Any, TypeAlias

from gausscompat.formats.dates import looks_like_date

Cell: TypeAlias = Any  # trimmed text, or in a worksheet also a number or a date; an empty cell is ""

MISSING_SPELLINGS = frozenset(
    ["", ".", "..", "...", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "nan", "null", "none", "nil", "missing",
     "#n/a", "#na", "#null!", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "<na>", "\\n", ":",
     *(f".{letter}" for letter in string.ascii_lowercase)]  # Stata's and SAS's kinds of missing value
)  # fmt: skip
R_MISSING = "NA"
LARGEST_EXACT = 2**53  # beyond it, a double cannot hold every whole number

_PADDING = " \t\n\u00a0\u200b\ufeff"
_SIGNS = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
_NUMBER = {
    ".": re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}([, '])\d{{3}}(?:\1\d{{3}})*)(?:\.\d*)?|\.\d+){_EXPONENT}", re.A),
    ",": re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}([. '])\d{{3}}(?:\1\d{{3}})*)(?:,\d*)?|,\d+){_EXPONENT}", re.A),
}
_INFINITY = re.compile(r"[-+]?inf(?:inity)?", re.I)
_AMOUNT = re.compile(r"[-+(]?[$€£¥]? ?-?\d[\d.,' ]*(?:[$€£¥%)-]|[$€£¥]\))?")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Quoted(str):
    """A cell that its file marks as text: by quotes in a CSV file, or by its type in a worksheet."""

    __slots__ = ()


class Trimmed(Quoted):
    """One that had spaces at its ends."""

    __slots__ = ()


def clean(text: str) -> str:
    return text.strip(_PADDING)


def quoted(text: str) -> Quoted:
    trimmed = clean(text)
    return Quoted(text) if trimmed == text else Trimmed(trimmed)


def is_missing(text: str) -> bool:
    return text.lower() in MISSING_SPELLINGS


def number(text: str, decimal: str) -> float | None:
    """The number that a text spells with this decimal mark, and perhaps thousands marks."""
    text = text.translate(_SIGNS)
    if match := _NUMBER[decimal].fullmatch(text):
        ungrouped = text.replace(match[1] or " ", "")
        return float(ungrouped.replace(",", ".").lower().replace("d", "e"))
    return float(text) if _INFINITY.fullmatch(text) else None


def looks_numeric(text: str) -> bool:
    """Whether a person would take it for a number, even one with a unit such as $ or %."""
    return number(text, ".") is not None or number(text, ",") is not None or bool(_AMOUNT.fullmatch(text))


def is_label(cell: Cell) -> bool:
    """Whether it is text that nobody would take for a number, a date or a missing value."""
    return isinstance(cell, str) and not (is_missing(cell) or looks_numeric(cell) or looks_like_date(cell))


def text_of(cell: Cell) -> str:
    if isinstance(cell, datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def decimal_evidence(texts: Iterable[str]) -> dict[str, str]:
    """For ".", "," and "?", the first text that can only have that decimal mark, or that could have either."""
    evidence: dict[str, str] = {}
    for text in texts:
        if "," not in text and "." not in text:
            continue
        as_point = number(text, ".")
        as_comma = number(text, ",")
        if as_point == as_comma:
            continue
        if as_point is None:
            evidence.setdefault(",", text)
        elif as_comma is None:
            evidence.setdefault(".", text)
        else:
            evidence.setdefault("?", text)
    return evidence


def _needs_guard(text: str) -> bool:
    """Apostrophes that are there already are looked through, so that the guard can be taken off again."""
    bare = text.lstrip("'")
    return len(bare) > 1 and bare.startswith(_FORMULA_STARTS) and not looks_numeric(bare)


def guarded(text: str) -> str:
    """Text that a spreadsheet opening a CSV file will not take for a formula."""
    return f"'{text}" if _needs_guard(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _needs_guard(text) else text
