"""The dates that a column of text spells: days, moments, months and quarters."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

_ISO = re.compile(r"\d{4}([-/])\d\d\1\d\d(?:[ T]\d\d:\d\d.*|T\d\d)?")
_DAY_AND_MONTH = re.compile(r"\d{1,2}([-/.])\d{1,2}\1(?:\d\d|\d{4})(?: .*)?")
_PERIOD = re.compile(r"([12]\d{3})([-/:]|[-: ]?[QqMm])(\d\d?)")
_QUARTER_FIRST = re.compile(r"([Qq])([1-4])([-/ ]?)([12]\d{3})")
_SEPARATORS = re.compile(r"[-/., ]+")
_DAYS = ("%d %m %Y", "%m %d %Y", "%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d%b%Y")
_SHORT_YEARS = ("%d %m %y", "%m %d %y", "%d %b %y", "%d%b%y")
_MONTHS = ("%b %Y", "%B %Y", "%m %Y", "%Y %b", "%b %y", "%B %y", "%b%Y", "%b%y")
_TIMES = ("", " %H:%M", " %H:%M:%S", ":%H:%M:%S")  # the last is SAS's
_FORMS = (*(day + time for day in _DAYS + _SHORT_YEARS for time in _TIMES), *_MONTHS)
_QUARTERS_IN_YEAR = 4
_MONTHS_IN_QUARTER = 3
_LEAST_MONTHLY_SERIES = 3
_CENTURY = 100
_FAR_FUTURE = 2035
_LONGEST_MONTH = 31
_FIRST_SHORT_YEAR = 1969  # where `strptime` starts the century of years with two digits


class Reading(NamedTuple):
    moments: dict[str, datetime]
    form: str  # as for `strptime`, with `%q` for a quarter
    assumption: str = ""  # what the texts themselves do not settle


def looks_like_date(text: str) -> bool:
    return bool(_ISO.fullmatch(text) or _DAY_AND_MONTH.fullmatch(text) or _PERIOD.fullmatch(text))


def has_day_and_month(text: str) -> bool:
    """Whether it starts with two numbers, of which either could be the month."""
    return bool(_DAY_AND_MONTH.fullmatch(text))


def read_dates(texts: Collection[str]) -> Reading | None:
    """The dates that all the texts spell in one form; None if there is no such form, or two disagree."""
    if not texts:
        return Reading({}, "")
    return _iso_dates(texts) or _periods(texts) or _quarters_before_years(texts) or _other_dates(texts)


def _iso_dates(texts: Collection[str]) -> Reading | None:
    moments = {}
    assumption = ""
    for text in texts:
        if not _ISO.fullmatch(text):
            return None
        try:
            moment = datetime.fromisoformat(text.replace("/", "-"))
            offset = moment.utcoffset()
            moments[text] = moment if offset is None else moment.replace(tzinfo=None) - offset
        except (ValueError, OverflowError):
            return None
        if offset:
            assumption = f"times with a zone, such as {text}, are turned into UTC"
    longest = max(texts, key=len)
    form = longest[4].join(["%Y", "%m", "%d"])
    return Reading(moments, f"{form} %H:%M:%S" if ":" in longest else form, assumption)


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


def _quarters_before_years(texts: Collection[str]) -> Reading | None:
    """Q1 1990."""
    matches = [match for text in texts if (match := _QUARTER_FIRST.fullmatch(text))]
    if len(matches) < len(texts):
        return None
    moments = {match[0]: datetime(int(match[4]), (int(match[2]) - 1) * _MONTHS_IN_QUARTER + 1, 1) for match in matches}
    return Reading(moments, f"{matches[0][1]}%q{matches[0][3]}%Y")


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
        if "%d" not in chosen.form and _could_be_days(list(chosen.moments.values())):
            return None
        first = _first_year(chosen.moments.values())
        chosen = chosen._replace(moments={text: _in_century(day, first) for text, day in chosen.moments.items()})
        assumptions.append(f"years of two digits are taken to lie in {first} to {first + _CENTURY - 1}")
    return chosen._replace(assumption=", and ".join(assumptions))


def _could_be_days(months: list[datetime]) -> bool:
    """Whether Jan-15, Jan-16 ... are days without a year. In a series of months, it is the month that moves on."""
    if not all(1 <= month.year % _CENTURY <= _LONGEST_MONTH for month in months):
        return False
    within_a_year = sum(earlier.year == later.year for earlier, later in pairwise(months))
    return 2 * within_a_year < len(months)


def _first_year(moments: Iterable[datetime]) -> int:
    """The start of the hundred years in which years of two digits lie.

    The usual start, 1969, would tear a series from 59 to 05 in two, and put its first ten years last. So if
    some would lie far in the future, and all lie closer together with an earlier start, that is taken.
    """
    years = sorted({moment.year for moment in moments})
    gap, later = max(((later - earlier, later) for earlier, later in pairwise(years)), default=(0, 0))
    if years[0] >= _FAR_FUTURE:
        return years[0] - _CENTURY
    gap_around_the_ends = years[0] + _CENTURY - years[-1]
    if gap <= gap_around_the_ends or later < _FAR_FUTURE:
        return _FIRST_SHORT_YEAR
    return later - _CENTURY


def _in_century(moment: datetime, first: int) -> datetime:
    return moment.replace(year=first + (moment.year - first) % _CENTURY)


def _with_separators(form: str, text: str) -> str:
    """A form whose fields are parted by spaces, with the text's own separators in their place."""
    separators = iter(_SEPARATORS.findall(text))
    return re.sub(" ", lambda _: next(separators, " "), form)
