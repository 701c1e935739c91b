"""The report of `replicate` as one HTML file, with no script and nothing fetched from elsewhere."""

from __future__ import annotations

import html
import platform
import re
from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np

from gausscompat.migrate.comparison.texts import Place
from gausscompat.migrate.replication.causes import cause
from gausscompat.migrate.replication.report import differing_lines, remarks, shown, summary, verdict
from gausscompat.migrate.replication.runs import Result
from gausscompat.migrate.replication.trial import FINISHED, Record, Settings, Trial

_LINES_SHOWN = 12
_NOTES_SHOWN = 20
_CONTEXT = 80  # characters before the first number that differs in a line, and after the last
_UNSHOWABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2329; max-width: 76rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.6rem; margin-bottom: 0 }
h2 { font-size: 1.15rem; margin-top: 2.2rem; padding-top: 1rem; border-top: 1px solid #ccd2d8 }
h3 { font-size: 1rem; font-weight: normal }
h1, h2, h3, p, li, td { overflow-wrap: anywhere }
p, li { max-width: 52rem }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .3rem .6rem; border-bottom: 1px solid #e3e7eb }
th { background: #f3f5f7; white-space: nowrap }
a { color: #14508c }
pre { font: 12px/1.5 ui-monospace, monospace; margin: 0; white-space: pre-wrap }
mark { background: #ffe08a }
.count { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap }
.differences { table-layout: fixed }
.differences th:first-child { width: 6rem }
.error { background: #f3f5f7; padding: .6rem }
.quiet { color: #59636d }
.verdict { font-size: .85rem; font-weight: 600; padding: .1rem .5rem; border-radius: .3rem; white-space: nowrap }
.reproduced { background: #d7f0dd; color: #14532d }
.differs { background: #ffecb8; color: #6b4500 }
.stopped { background: #fbdcda; color: #8a1c14 }
.unfinished, .no-record { background: #e3e7eb; color: #38414a }
"""


class _Markup(str):
    """HTML that `_tag` made. Any other string is text, and is escaped."""


def _tag(name: str, *contents: str, **attributes: str) -> _Markup:
    opening = "".join(f' {key.rstrip("_")}="{html.escape(value)}"' for key, value in attributes.items())
    inside = "".join(part if isinstance(part, _Markup) else _escaped(part) for part in contents)
    return _Markup(f"<{name}{opening}>{inside}</{name}>")


def _escaped(text: str) -> str:
    return html.escape(_UNSHOWABLE.sub("\ufffd", text))


def as_html(results: list[Result], settings: Settings, version: str) -> str:
    title = "Replication of " + ", ".join(dict.fromkeys(result.trial.program.archive.root.name for result in results))
    body = [
        _tag("h1", title),
        _tag("p", _origin(version), class_="quiet"),
        _tag("p", _tag("strong", summary(results) + ".")),
        _overview(results),
        *(part for number, result in enumerate(results, 1) for part in _section(number, result)),
        _tag("h2", "Method"),
        *(_tag("p", paragraph) for paragraph in _method(results, settings)),
    ]
    head = [
        '<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">""",
        _tag("title", title),
        _tag("style", _Markup(_STYLE)),
    ]
    return "\n".join(["<!DOCTYPE html>", '<html lang="en">', "<head>", *head, "</head>", "<body>", *body, "</body>\n"])


def _origin(version: str) -> str:
    tools = f"Python {platform.python_version()}, NumPy {np.__version__}, {platform.system()} {platform.machine()}"
    return f"Run on {date.today().isoformat()} by gausscompat {version} ({tools}), and not by GAUSS itself."


def _badge(trial: Trial) -> _Markup:
    return _tag("span", verdict(trial), class_=f"verdict {verdict(trial).replace(' ', '-')}")


def _overview(results: list[Result]) -> _Markup:
    counts = [_tag("th", name, class_="count") for name in ("Stored numbers", "Equal", "Seconds")]
    rows = [_tag("tr", _tag("th", "Program"), _tag("th", "Result"), *counts, _tag("th", "Options added"))]
    for number, result in enumerate(results, 1):
        trial = result.trial
        figures = [f"{trial.numbers:,}", f"{trial.equal:,}"] if trial.records else ["", ""]
        cells = [
            _tag("td", _tag("a", trial.program.shown, href=f"#program-{number}")),
            _tag("td", _badge(trial)),
            *(_tag("td", figure, class_="count") for figure in (*figures, f"{trial.seconds:.1f}")),
            _tag("td", " ".join(result.flags)),
        ]
        rows.append(_tag("tr", *cells))
    return _tag("table", *rows)


def _section(number: int, result: Result) -> Iterator[_Markup]:
    trial = result.trial
    yield _tag("h2", trial.program.shown, " ", _badge(trial), id=f"program-{number}")
    yield from (_tag("p", sentence) for sentence in (cause(result), *remarks(result)) if sentence)
    if trial.error:
        yield _tag("pre", trial.error.text.expandtabs(2), class_="error")
    if not trial.records:
        yield _tag("p", "The archive stores no output of this program.", class_="quiet")
    for record in trial.records:
        counts = f": {record.comparison.equal:,} of {record.comparison.numbers:,} numbers equal"
        yield _tag("h3", _tag("strong", shown(trial, record.path)), counts)
        if record.comparison.differences and trial.outcome == FINISHED:
            yield _differences(record)
    if trial.notes:
        notes = _tag("ul", *(_tag("li", note) for note in trial.notes[:_NOTES_SHOWN]))
        yield _tag("details", _tag("summary", f"Notes from the run ({len(trial.notes)})"), notes)


def _differences(record: Record) -> _Markup:
    rows = [_tag("tr", *(_tag("th", name) for name in ("First places", "Stored", "Now")))]
    for line in differing_lines(record, _LINES_SHOWN):
        found = [difference.found for difference in line if difference.found]
        now = _marked(found) if found else [_tag("span", "nothing from here on", class_="quiet")]
        stored = _marked([difference.recorded for difference in line])
        rows.append(_tag("tr", _tag("td", line[0].where), _tag("td", *stored), _tag("td", *now)))
    return _tag("table", *rows, class_="differences")


def _marked(places: list[Place]) -> Iterable[_Markup]:
    """The lines in which some numbers stand, with those numbers marked."""
    for line in dict.fromkeys(place.number.line for place in places):
        own = [place for place in places if place.number.line == line]
        text = own[0].text
        done = max(0, own[0].number.start - _CONTEXT)
        parts: list[str] = []
        for place in own:
            parts += [text[done : place.number.start], _tag("mark", place.parts[1])]
            done = place.number.end
        yield _tag("pre", *parts, text[done : done + _CONTEXT].rstrip())


def _method(results: list[Result], settings: Settings) -> Iterator[str]:
    yield (
        f"Each program ran unchanged in its own copy of the archive, for at most {settings.seconds:g} seconds. "
        "It read the archive's stored data; it was given another program's new files only where the archive lacks them."
    )
    relative = f", or within {settings.tolerance:g} relative" if settings.tolerance else ""
    yield (
        "A record is a file that a program writes and that the archive already holds, or a stored listing of the "
        f"program's name. A number is equal if it is within one unit of the record's last digit{relative}. Whole "
        "numbers must be the same, and binary files must agree to eight digits. Dates, times, iteration counts and "
        "iteration logs are left out, and figures are not compared. The causes that are named are likely, not proven."
    )
    asked = next((result.trial.options.gauss_version for result in results if not result.flags), None)
    if asked:
        yield f"The random numbers are those of GAUSS {asked}."
