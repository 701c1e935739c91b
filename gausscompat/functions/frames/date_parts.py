"""The parts of a column of dates: `dtYear`, `dtMonthName` and their kin."""

from __future__ import annotations

import calendar
from collections.abc import Callable
from datetime import datetime
from typing import Any

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.frames.arguments import as_frame, positions
from gausscompat.functions.frames.conversions import dated
from gausscompat.runtime.datetext import from_seconds
from gausscompat.runtime.frames.columns import MISSING, MISSING_TEXT, Kind
from gausscompat.runtime.frames.forms import Framed
from gausscompat.runtime.registry import builtin, variant
from gausscompat.runtime.values import Array, Value, is_text

_ABBREVIATION = 3  # letters


def _parts(x: Value, columns: Value, part: Callable[[datetime], Any], missing: Any = MISSING) -> Array:
    """One part of each date in some columns, by default the first."""
    frame = as_frame(x)
    results = []
    for position in [0] if columns is None else positions(frame, columns):
        column, seconds = frame.pairs()[position]
        if is_text(x):
            column, seconds = dated(column, seconds, "")
        if column.kind is not Kind.DATE and (column.is_labelled or not frame.is_numeric):
            raise GaussError(Fault.TYPE, "this column holds no dates", subject=column.name)
        distinct, places = np.unique(seconds, return_inverse=True)
        parts = [missing if number != number else part(from_seconds(number)) for number in distinct.tolist()]
        results.append(np.array(parts, dtype=type(missing) if type(missing) is float else object)[places])
    return np.column_stack(results)


@variant("dtYear", part=lambda when: when.year)
@variant("dtQuarter", part=lambda when: (when.month + 2) // 3)
@variant("dtMonth", part=lambda when: when.month)
@variant("dtWeek", part=lambda when: int(when.strftime("%W")))
@variant("dtDayOfYear", part=lambda when: when.timetuple().tm_yday)
@variant("dtDayOfMonth", part=lambda when: when.day)
@variant("dtMinute", part=lambda when: when.minute)
@variant("dtSecond", part=lambda when: when.second)
def date_part(x: Framed, column: Framed | None = None, *, part: Callable[[datetime], int]) -> Array:
    """One part of each date in a column, as a number. Week 1 starts on the year's first Monday."""
    return _parts(x, column, part)


@builtin("dtDayOfWeek")
def day_of_week(x: Framed, column: Framed | None = None, starts_on_monday: bool = False) -> Array:
    """The weekday of each date in a column: 0 to 6 from Sunday, or 1 to 7 from Monday."""
    return _parts(x, column, lambda when: when.isoweekday() if starts_on_monday else when.isoweekday() % 7)


@builtin("dtHour")
def hour(x: Framed, column: Framed | None = None, twenty_four: bool = False) -> Array:
    """The hour of each date in a column: 1 to 12, or 0 to 23."""
    return _parts(x, column, lambda when: when.hour if twenty_four else (when.hour - 1) % 12 + 1)


@variant("dtMonthName", name=lambda when: calendar.month_name[when.month])
@variant("dtDayName", name=lambda when: calendar.day_name[when.weekday()])
def date_name(
    x: Framed, column: Framed | None = None, abbreviated: bool = False, *, name: Callable[[datetime], str]
) -> Array:
    """The name of the month or the weekday of each date in a column, as a string array."""
    length = _ABBREVIATION if abbreviated else None
    return _parts(x, column, lambda when: name(when)[:length], MISSING_TEXT)
