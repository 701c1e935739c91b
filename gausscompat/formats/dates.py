"""The dates that a column of text spells: days, moments, months and quarters."""

from __future__ import annotations

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

_ISO = re.compile(r"\d{4}([-/])\d\d\1\d\d(?:[ T]\d\d:\d\d.*|T\d\d)?")
_DAY_AND_MONTH = re.compile(r"\d{1,2}([-/.])\d{1,2}\1(?:\d\d|\d{4})(?: .*)?")
_PERIOD = re.compile(r"([12]\d{3})([-/:]|[-: ]?[QqMm])(\d\d?)")
_SEPARATORS = re.compile(r"[-/., ]+")
_DAYS = ("%d %m %Y", "%m %d %Y", "%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d%b%Y")
_SHORT_YEARS = ("%d %m %y", "%m %d %y", "%d %b %y")
_MONTHS = ("%b %Y", "%B %Y", "%m %Y", "%Y %b")
_TIMES = ("", " %H:%M", " %H:%M:%S")
_FORMS = (*(day + time for day in _DAYS + _SHORT_YEARS for time in _TIMES), *_MONTHS)
_QUARTERS_IN_YEAR = 4
_MONTHS_IN_QUARTER = 3
_LEAST_MONTHLY_SERIES = 3


class Reading(NamedTuple):
    moments: dict[str, datetime]
    form: str  # as for `strptime`, with `%q` for a quarter
    assumption: str = ""  # what the texts themselves do not settle


def looks_like_date(text: str) -> bool:
    return bool(_ISO.fullmatch(text) or _DAY_AND_MONTH.fullmatch(text) or _PERIOD.fullmatch(text))


def read_dates(texts: Collection[str]) -> Reading | None:
    """The dates that all the texts spell in one form; None if there is no such form, or two disagree."""
    if not texts:
        return Reading({}, "")
    return _iso_dates(texts) or _periods(texts) or _other_dates(texts)


def _iso_dates(texts: Collection[str]) -> Reading | None:
    moments = {}
    for text in texts:
        if not _ISO.fullmatch(text):
            return None
        try:
            moment = datetime.fromisoformat(text.replace("/", "-"))
            offset = moment.utcoffset()
            moments[text] = moment if offset is None else moment.replace(tzinfo=None) - offset
        except (ValueError, OverflowError):
            return None
    longest = max(texts, key=len)
    form = longest[4].join(["%Y", "%m", "%d"])
    return Reading(moments, f"{form} %H:%M:%S" if ":" in longest else form)


def _periods(texts: Collection[str]) -> Reading | None:
    """1990Q1, 1990m10, 1990-10 and 1990:1, each as the first day of its period."""
    matches = [match for text in texts if (match := _PERIOD.fullmatch(text))]
    marks = {match[2] for match in matches}
    if len(matches) < len(texts) or len(marks) > 1:
        return None
    (mark,) = marks
    periods = {match[0]: (int(match[1]), int(match[3])) for match in matches}
    if mark in "-/" and all(period == (year + 1) % 100 for year, period in periods.values()):
        return None  # fiscal years, such as 2001-02
    is_lettered = mark[-1].isalpha()
    could_be_quarters = not is_lettered and all(period <= _QUARTERS_IN_YEAR for _, period in periods.values())
    is_padded = any(len(match[3]) > 1 for match in matches)
    spans_years = len({year for year, _ in periods.values()}) > 1
    guesses_quarters = could_be_quarters and (not is_padded or (mark == ":" and spans_years))
    are_quarters = guesses_quarters or mark[-1] in "Qq"
    length = _MONTHS_IN_QUARTER if are_quarters else 1
    try:
        moments = {text: datetime(year, (period - 1) * length + 1, 1) for text, (year, period) in periods.items()}
    except ValueError:
        return None
    assumption = "the periods are taken for quarters, as none is above 4" if guesses_quarters else ""
    return Reading(moments, f"%Y{mark}{'%q' if are_quarters else '%m'}", assumption)


def _other_dates(texts: Collection[str]) -> Reading | None:
    readings = []
    for form in _FORMS:
        with suppress(ValueError):
            moments = {text: datetime.strptime(_SEPARATORS.sub(" ", text), form) for text in texts}
            readings.append(Reading(moments, _with_separators(form, next(iter(texts)))))
    if not readings:
        return None
    chosen = readings[0]
    assumptions = []
    if any(reading.moments != chosen.moments for reading in readings):
        monthly = [reading for reading in readings if all(moment.day == 1 for moment in reading.moments.values())]
        if len(monthly) != 1 or len(texts) < _LEAST_MONTHLY_SERIES:
            return None
        (chosen,) = monthly
        assumptions.append("the dates are taken for the first days of months")
    if "%y" in chosen.form:
        assumptions.append("years of two digits are taken to lie in 1969 to 2068")
    return chosen._replace(assumption=", and ".join(assumptions))


def _with_separators(form: str, text: str) -> str:
    """A form whose fields are parted by spaces, with the text's own separators in their place."""
    separators = iter(_SEPARATORS.findall(text))
    return re.sub(" ", lambda _: next(separators, " "), form)
