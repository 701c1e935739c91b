"""The weekdays on which the New York Stock Exchange was open, by the calendar of the `holidays` package."""

from __future__ import annotations

import math
from datetime import date, datetime, timedelta
from functools import cache

from gausscompat.errors import Fault, GaussError, unsupported
from gausscompat.functions.text.dates import from_dt, to_dt
from gausscompat.runtime.effects import Effect
from gausscompat.runtime.registry import builtin
from gausscompat.runtime.workspace import Workspace

_YEARS = range(1888, 2100)  # GAUSS's calendar starts with the first; the package's ends after the last
_FIRST_SURE_YEAR = 1971  # the exchange's holidays have followed fixed rules since then
_LAST_YEAR_IN_GAUSS = 2020
_SATURDAY = 5
_DAY = timedelta(days=1)
_CALENDAR_GLOBALS = ("_fin_holidays", "_fin_annualTradingDays")


@cache
def _holidays(year: int) -> frozenset[date]:
    import holidays

    return frozenset(holidays.financial_holidays("NYSE", years=year))


def _is_open(day: datetime) -> bool:
    return day.weekday() < _SATURDAY and day.date() not in _holidays(day.year)


def _require_calendar(ws: Workspace, year: float) -> None:
    """Refuse a year that the calendar lacks, and tell of one in which GAUSS's may differ."""
    for name in _CALENDAR_GLOBALS:
        if ws.is_assigned(name):
            raise unsupported(name, "the calendar of trading days cannot be changed")
    if year not in _YEARS:
        raise GaussError(Fault.RANGE, f"trading days are known for the years {_YEARS[0]} to {_YEARS[-1]}, not {year:g}")
    if year < _FIRST_SURE_YEAR:
        ws.notes.once(f"before {_FIRST_SURE_YEAR}, the exchange's holidays may differ from GAUSS's by some days a year")
    elif year > _LAST_YEAR_IN_GAUSS:
        ws.notes.once(f"the exchange's holidays after {_LAST_YEAR_IN_GAUSS} are observed, though GAUSS may lack them")


def _moment(ws: Workspace, dt: float) -> datetime:
    if not math.isfinite(dt):
        raise GaussError(Fault.RANGE, "a date is missing or infinite")
    moment = from_dt(dt)
    _require_calendar(ws, moment.year)
    return moment


def _count(first: datetime, last: datetime) -> int:
    return sum(_is_open(first + n * _DAY) for n in range((last - first).days + 1))


def _nearest_open(ws: Workspace, dt: float, step: timedelta) -> float:
    day = _moment(ws, dt) + step
    while not _is_open(day):
        day += step
    return to_dt(day)


@builtin("annualTradingDays", effects=Effect.READS_GLOBALS_BY_NAME)
def annual_trading_days(ws: Workspace, year: float) -> int:
    """The number of a year's trading days on the New York Stock Exchange."""
    _require_calendar(ws, year)
    return _count(datetime(int(year), 1, 1), datetime(int(year), 12, 31))


@builtin("elapsedTradingDays", effects=Effect.READS_GLOBALS_BY_NAME)
def elapsed_trading_days(ws: Workspace, start: float, end: float) -> int:
    """The trading days from one DT scalar to another, with both; the last counts once the first's time is reached."""
    first = _moment(ws, start)
    last = _moment(ws, end)
    if last < first:
        raise GaussError(Fault.RANGE, f"the end, {last}, comes before the start, {first}")
    return _count(first, last)


@builtin("getNextTradingDay", effects=Effect.READS_GLOBALS_BY_NAME)
def next_trading_day(ws: Workspace, dt: float) -> float:
    """The first trading day after a DT scalar."""
    return _nearest_open(ws, dt, _DAY)


@builtin("getPreviousTradingDay", effects=Effect.READS_GLOBALS_BY_NAME)
def previous_trading_day(ws: Workspace, dt: float) -> float:
    """The last trading day before a DT scalar."""
    return _nearest_open(ws, dt, -_DAY)
