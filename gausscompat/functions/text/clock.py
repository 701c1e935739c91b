"""The date and the time."""

from __future__ import annotations

from collections.abc import Callable
from datetime import MAXYEAR, MINYEAR, datetime

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.text.dates import to_dt
from gausscompat.runtime.effects import Effect
from gausscompat.runtime.registry import Real, builtin
from gausscompat.runtime.values import Array, as_int

_UNITS = {"days": 8_640_000, "hours": 360_000, "minutes": 6_000}  # in hundredths of a second


@builtin(effects=Effect.CLOCK)
def time() -> Array:
    """The hour, minute, second and hundredth."""
    now = datetime.now()
    return np.array([now.hour, now.minute, now.second, now.microsecond // 10_000])


@builtin(effects=Effect.CLOCK)
def hsec() -> float:
    """Hundredths of a second since midnight."""
    now = datetime.now()
    return 100 * (now - now.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()


@builtin(effects=Effect.CLOCK)
def date() -> Array:
    """The year, month, day, and hundredths of a second since midnight."""
    now = datetime.now()
    return np.array([now.year, now.month, now.day, int(hsec())])


@builtin(effects=Effect.CLOCK)
def timedt() -> float:
    """Now, as a DT scalar."""
    return to_dt(datetime.now())


@builtin(effects=Effect.CLOCK)
def todaydt() -> float:
    """The start of today, as a DT scalar."""
    return timedt() // 1e6 * 1e6


@builtin(effects=Effect.CLOCK)
def timeutc() -> int:
    """Seconds since the start of 1970 in Greenwich."""
    return int(datetime.now().timestamp())


def _parts(when: Array, now: Callable[[], Array] = date) -> list[int]:
    """The first three elements of a date or time; those of the present for a scalar."""
    if when.size in (0, 2):
        raise GaussError(Fault.ARGUMENT, f"a date or time has at least 3 elements, and this has {when.size}")
    return [as_int(float(part)) for part in (now() if when.size == 1 else when.ravel())[:3]]


def _day_number(when: Array) -> int:
    year, month, day = _parts(when)
    if not (MINYEAR <= year <= MAXYEAR and 1 <= month <= 12):
        raise GaussError(Fault.RANGE, f"there is no month {month} of the year {year}")
    return datetime(year, month, 1).toordinal() + day - 1


@builtin(effects=Effect.CLOCK)
def datestr(when: Real) -> str:
    """A date as mo/dy/yr; 0 means today."""
    year, month, day = _parts(when)
    return f"{month:2d}/{day:02d}/{year % 100:02d}"


@builtin(effects=Effect.CLOCK)
def datestring(when: Real) -> str:
    """A date as mo/dy/year; 0 means today."""
    year, month, day = _parts(when)
    return f"{month:2d}/{day:02d}/{year:04d}"


@builtin(effects=Effect.CLOCK)
def datestrymd(when: Real) -> str:
    """A date as yyyymmdd; 0 means today."""
    year, month, day = _parts(when)
    return f"{year:04d}{month:02d}{day:02d}"


@builtin(effects=Effect.CLOCK)
def timestr(when: Real) -> str:
    """A time as hr:mn:sc; 0 means now."""
    hour, minute, second = _parts(when, time)
    return f"{hour:2d}:{minute:02d}:{second:02d}"


@builtin(effects=Effect.CLOCK)
def dayinyr(when: Real) -> int:
    """The number of a day in its year."""
    return _day_number(when) - datetime(_parts(when)[0], 1, 1).toordinal() + 1


@builtin(effects=Effect.CLOCK)
def etdays(start: Real, end: Real) -> int:
    """The days from one date to another."""
    return _day_number(end) - _day_number(start)


@builtin(effects=Effect.CLOCK)
def ethsec(start: Real, end: Real) -> float:
    """The hundredths of a second from one `date` to another."""
    if min(start.size, end.size) < 4:
        raise GaussError(Fault.ARGUMENT, "a date here is year, month, day and hundredths of a second")
    return etdays(start, end) * _UNITS["days"] + end.flat[3] - start.flat[3]


@builtin
def etstr(hundredths: float) -> str:
    """Hundredths of a second as days, hours, minutes and seconds."""
    rest = abs(hundredths)
    text = "-" if hundredths < 0 else ""
    for unit, size in _UNITS.items():
        count, rest = divmod(rest, size)
        text += f"{count:.0f} {unit}  " if count else ""
    return f"{text}{rest / 100:.2f} seconds"
