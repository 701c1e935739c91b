"""What the text of a cell means: a number in one of the usual spellings, a missing value, or a date."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime

MISSING_SPELLINGS = frozenset(
    ["", ".", "..", "...", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "nan", "null", "none", "nil", "missing",
     "#n/a", "#na", "#null!", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "<na>", "\\n"]
)  # fmt: skip

_SIGNS = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
_NUMBER = {
    ".": re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}([, '])\d{{3}}(?:\1\d{{3}})*)(?:\.\d*)?|\.\d+){_EXPONENT}", re.A),
    ",": re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}([. '])\d{{3}}(?:\1\d{{3}})*)(?:,\d*)?|,\d+){_EXPONENT}", re.A),
}
_INFINITY = re.compile(r"[-+]?inf(?:inity)?", re.I)
_AMOUNT = re.compile(r"[-+(]?[$€£¥]? ?-?\d[\d.,' ]*(?:[$€£¥%)-]|[$€£¥]\))?")
_ISO_DATE = re.compile(r"\d{4}([-/])\d\d\1\d\d(?:[ T]\d\d:\d\d.*)?")
_DATE_FORMS = ("%d %m %Y", "%m %d %Y", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
_OTHER_DATE = re.compile(r"\d{1,2}([-/.])\d{1,2}\1(?:\d\d|\d{4})(?: .*)?")


def clean(text: str) -> str:
    return text.strip(" \t\n\u00a0\u200b\ufeff")


def is_missing(text: str) -> bool:
    return text.lower() in MISSING_SPELLINGS


def number(text: str, decimal: str) -> float | None:
    """The number that a text spells with this decimal mark, and perhaps thousands marks."""
    text = text.translate(_SIGNS)
    if match := _NUMBER[decimal].fullmatch(text):
        return float(text.replace(match[1] or " ", "").replace(",", ".").lower().replace("d", "e"))
    return float(text) if _INFINITY.fullmatch(text) else None


def looks_numeric(text: str) -> bool:
    """Whether a person would take it for a number, even one with a unit such as $ or %."""
    return number(text, ".") is not None or number(text, ",") is not None or bool(_AMOUNT.fullmatch(text))


def decimal_evidence(texts: Iterable[str]) -> dict[str, str]:
    """For ".", "," and "?", the first text that can only have that decimal mark, or that could have either."""
    evidence: dict[str, str] = {}
    for text in texts:
        if "," in text or "." in text:
            as_point = number(text, ".")
            as_comma = number(text, ",")
            if as_point != as_comma:
                evidence.setdefault("," if as_point is None else "." if as_comma is None else "?", text)
    return evidence


def _year_first(text: str) -> datetime | None:
    """A date that starts with its year."""
    if _ISO_DATE.fullmatch(text):
        with suppress(ValueError):
            moment = datetime.fromisoformat(text.replace("/", "-"))
            offset = moment.utcoffset()
            return moment if offset is None else moment.replace(tzinfo=None) - offset
    return None


def dates(texts: set[str]) -> dict[str, datetime]:
    """The dates that all the texts spell in one form; empty if there is no such form, or two disagree."""
    found = {text: _year_first(text) for text in texts}
    if all(found.values()):
        return {text: moment for text, moment in found.items() if moment}
    readings = []
    for form in _DATE_FORMS:
        with suppress(ValueError):
            readings.append({text: datetime.strptime(re.sub(r"[-/., ]+", " ", text), form) for text in texts})
    return readings[0] if readings and all(reading == readings[0] for reading in readings) else {}


def looks_like_date(text: str) -> bool:
    return bool(_ISO_DATE.fullmatch(text) or _OTHER_DATE.fullmatch(text))
