"""Panel data in long form: a row for each group at each date."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.frames.arguments import as_frame, choice, one_position, positions
from gausscompat.functions.frames.carrying import with_sorted_strings
from gausscompat.runtime.frames.columns import MISSING, Column, Kind, Vector, in_order
from gausscompat.runtime.frames.dataframe import Dataframe, from_columns
from gausscompat.runtime.frames.forms import Framed
from gausscompat.runtime.registry import builtin
from gausscompat.runtime.values import Array, Value, is_unset
from gausscompat.runtime.workspace import Workspace

_DAY = 86400
_LEAST_MONTH = 25 * _DAY  # between the last business days of two months
_SIZE_WIDTH = 60
_SUMMARY_WIDTH = 90


class _Panel:
    """The groups are the first column of labels, and the dates the first of dates, unless others are named.

    No function relies on the order of the rows, so a panel that is not sorted gives the same answers.
    """

    def __init__(self, x: Value, group: Value, date: Value) -> None:
        self.frame = frame = with_sorted_strings(as_frame(x))
        self.group = _found(frame, group, (Kind.CATEGORY, Kind.STRING), "categories or strings")
        self.date = _found(frame, date, (Kind.DATE,), "dates")
        for position in (self.group, self.date):
            if np.isnan(frame.matrix[:, position]).any():
                detail = "a panel's groups and dates cannot be missing"
                raise GaussError(Fault.ARGUMENT, detail, subject=frame.names[position])
        self.groups, self.group_of = np.unique(frame.matrix[:, self.group], return_inverse=True)
        self.dates, self.date_of = np.unique(frame.matrix[:, self.date], return_inverse=True)
        self.order = np.lexsort((self.date_of, self.group_of))
        self.others = [n for n in range(len(frame.columns)) if n not in (self.group, self.date)]

    @cached_property
    def row_at(self) -> Array:
        """The row of each group at each date; -1 where there is none."""
        rows = np.full((len(self.groups), len(self.dates)), -1)
        rows[self.group_of, self.date_of] = np.arange(len(self.group_of))
        lost = np.flatnonzero(rows[self.group_of, self.date_of] != np.arange(len(self.group_of)))
        if len(lost):
            later = rows[self.group_of[lost[0]], self.date_of[lost[0]]]
            raise GaussError(Fault.ARGUMENT, f"rows {lost[0] + 1} and {later + 1} have the same group and date")
        return rows

    @cached_property
    def periods(self) -> Vector:
        """The distinct dates counted in the panel's own step: the greatest that divides all their distances."""
        ticks = np.round(self.dates).astype("int64")
        gaps = np.diff(ticks)
        if self.frame.columns[self.date].kind is Kind.DATE and (gaps >= _LEAST_MONTH).all():
            months = ticks.astype("datetime64[s]").astype("datetime64[M]").astype("int64")
            if (np.diff(months) > 0).all():  # months, quarters and years are not all of one length
                ticks = months
        return (ticks - ticks[0]) // max(np.gcd.reduce(np.diff(ticks)), 1)

    def for_groups(self, name: str, numbers: Vector) -> Value:
        return from_columns([(self.frame.columns[self.group], self.groups), (Column(name), numbers)])

    def is_balanced(self) -> Vector:
        return np.all(self.row_at >= 0, axis=1)

    def is_consecutive(self) -> Vector:
        present = self.row_at >= 0
        return np.array([(np.diff(self.periods[row]) == 1).all() for row in present])

    def earlier_rows(self, lag: int, by_time: bool) -> Vector:
        """For each row, the row of its group that is so many rows or periods earlier; -1 if there is none."""
        if by_time:
            wanted = self.periods[self.date_of] - lag
            places = np.searchsorted(self.periods, wanted).clip(max=len(self.dates) - 1)
            return np.where(self.periods[places] == wanted, self.row_at[self.group_of, places], -1)
        ranks = np.argsort(self.order) - lag
        earlier = self.order[ranks.clip(0, len(ranks) - 1)]
        return np.where((ranks >= 0) & (ranks < len(ranks)) & (self.group_of[earlier] == self.group_of), earlier, -1)

    def heading(self, width: int, lost: int) -> list[str]:
        counts = np.bincount(self.group_of)
        items = [
            ("Group ID:", self.frame.names[self.group], "Balanced:", "Yes" if self.is_balanced().all() else "No"),
            ("Valid cases:", counts.sum(), "Missings:", lost),
            ("N. Groups:", len(counts), "T. Average:", f"{counts.mean():.3f}"),
        ]
        half = width // 2 - 2
        lines = [f"{a}{b!s:>{half - len(a)}}    {c}{d!s:>{half - len(c)}}" for a, b, c, d in items]
        return ["=" * width, *lines, "=" * width]


def _found(frame: Dataframe, given: Value, kinds: tuple[Kind, ...], what: str) -> int:
    if given is not None and not is_unset(given):
        return one_position(frame, given)
    for position, column in enumerate(frame.columns):
        if column.kind in kinds:
            return position
    raise GaussError(Fault.TYPE, f"the panel has no column of {what}; name the columns of its groups and its dates")


def _taken(table: Array, rows: Vector) -> Array:
    return np.where((rows >= 0)[:, None], table[rows], MISSING)


@builtin("pdSort")
def pd_sort(x: Framed, group: Framed | None = None, date: Framed | None = None) -> Value:
    """A panel sorted by group, and by date within each."""
    panel = _Panel(x, group, date)
    return panel.frame.holding(panel.frame.matrix[panel.order])


@builtin("pdIsBalanced")
def pd_is_balanced(x: Framed, group: Framed | None = None, date: Framed | None = None) -> Value:
    """For each group of a panel, whether it has all the panel's dates."""
    panel = _Panel(x, group, date)
    return panel.for_groups("balanced", panel.is_balanced())


@builtin("pdAllBalanced")
def pd_all_balanced(x: Framed, group: Framed | None = None, date: Framed | None = None) -> bool:
    """Whether all groups of a panel have the same dates."""
    return all(_Panel(x, group, date).is_balanced())


@builtin("pdIsConsecutive")
def pd_is_consecutive(x: Framed, group: Framed | None = None, date: Framed | None = None) -> Value:
    """For each group of a panel, whether its dates have no gap."""
    panel = _Panel(x, group, date)
    return panel.for_groups("consecutive", panel.is_consecutive())


@builtin("pdAllConsecutive")
def pd_all_consecutive(x: Framed, group: Framed | None = None, date: Framed | None = None) -> bool:
    """Whether no group of a panel has a gap in its dates."""
    return all(_Panel(x, group, date).is_consecutive())


@builtin("pdBalance")
def pd_balance(x: Framed, method: str = "fill", group: Framed | None = None, date: Framed | None = None) -> Value:
    """A panel whose groups have the same dates: all of them ("fill"), or the "shared_times"."""
    panel = _Panel(x, group, date)
    is_kept = np.all(panel.row_at >= 0, axis=0)
    if choice(method, ("fill", "shared_times"), "the way of balancing") == "fill":
        is_kept[:] = True
    if not is_kept.any():
        raise GaussError(Fault.ARGUMENT, "no date is shared by all groups")
    table = _taken(panel.frame.matrix, panel.row_at[:, is_kept].ravel())
    table[:, panel.group] = panel.groups.repeat(is_kept.sum())
    table[:, panel.date] = np.tile(panel.dates[is_kept], len(panel.groups))
    return panel.frame.holding(table)


@builtin("pdLag")
def pd_lag(
    x: Framed, lag: int = 1, by_time: bool = False, group: Framed | None = None, date: Framed | None = None
) -> Value:
    """A panel whose other columns are lagged within each group, by rows or by periods."""
    panel = _Panel(x, group, date)
    table = panel.frame.matrix.copy()
    table[:, panel.others] = _taken(table[:, panel.others], panel.earlier_rows(lag, by_time))
    return panel.frame.holding(table)


@builtin("pdDiff")
def pd_diff(
    x: Framed,
    lag: int = 1,
    order: int = 1,
    by_time: bool = False,
    group: Framed | None = None,
    date: Framed | None = None,
) -> Value:
    """A panel whose other columns are differenced within each group, `order` times over."""
    if order < 0:
        raise GaussError(Fault.RANGE, f"the order of differencing cannot be {order}")
    panel = _Panel(x, group, date)
    earlier = panel.earlier_rows(lag, by_time)
    table = panel.frame.matrix.copy()
    for _ in range(min(order, len(table))):
        table[:, panel.others] -= _taken(table[:, panel.others], earlier)
    columns = [column.as_number() if n in panel.others else column for n, column in enumerate(panel.frame.columns)]
    return Dataframe(table, columns)


@builtin("pdSize")
def pd_size(
    ws: Workspace, x: Framed, prints: bool = True, group: Framed | None = None, date: Framed | None = None
) -> tuple[int, Array, bool]:
    """Print a panel's size, and return its number of groups, the rows of each, and whether it is balanced."""
    panel = _Panel(x, group, date)
    counts = np.bincount(panel.group_of)
    if prints:
        groups = panel.frame.columns[panel.group]
        dates = panel.frame.columns[panel.date]
        lines = panel.heading(_SIZE_WIDTH, np.isnan(panel.frame.matrix).any(1).sum())
        lines += [f"{groups.name:<18}{'T[i]':>8}{'Start Date':>17}{'End Date':>17}", "-" * _SIZE_WIDTH]
        for key, count, rows in zip(panel.groups.tolist(), counts, panel.row_at, strict=True):
            first, last = map(dates.text, panel.dates[rows >= 0][[0, -1]].tolist())
            lines.append(f"{groups.text(key):<18}{count:>8}{first:>17}{last:>17}")
        ws.console.write("\n".join([*lines, "=" * _SIZE_WIDTH, ""]))
    return len(counts), counts, all(panel.is_balanced())


def _variables(panel: _Panel, names: Value) -> list[int]:
    if names is None or is_unset(names) or (type(names) is str and names == "."):
        return panel.others
    return positions(panel.frame, names)


@builtin("pdTimeSpans")
def pd_time_spans(
    x: Framed, variables: Framed | None = None, group: Framed | None = None, date: Framed | None = None
) -> Value:
    """For each group of a panel, its first and last dates, and those at which each variable is not missing."""
    panel = _Panel(x, group, date)
    frame = panel.frame
    dates = frame.columns[panel.date]
    pairs = [(frame.columns[panel.group], panel.groups)]
    spans = [(panel.date, f"Start {dates.name}", f"End {dates.name}")]
    spans += [(n, f"{frame.names[n]} Start", f"{frame.names[n]} End") for n in _variables(panel, variables)]
    for position, start, end in spans:
        observed = np.where(np.isnan(frame.matrix[:, position]), MISSING, frame.matrix[:, panel.date])
        for name, extreme in ((start, np.fmin), (end, np.fmax)):
            found = np.full(len(panel.groups), MISSING)
            extreme.at(found, panel.group_of, observed)
            pairs.append((dates.named(name), found))
    return from_columns(pairs)


@builtin("pdSummary")
def pd_summary(
    ws: Workspace,
    x: Framed,
    variables: Framed | None = None,
    has_missing: bool = True,
    group: Framed | None = None,
    date: Framed | None = None,
) -> Value:
    """Print and return each variable's statistics overall, between groups and within them."""
    whole = _Panel(x, group, date)
    chosen = [n for n in _variables(whole, variables) if whole.frame.columns[n].kind is Kind.NUMBER]
    is_complete = ~np.any(np.isnan(whole.frame.matrix[:, chosen]), axis=1) | (not has_missing)
    if not chosen or not is_complete.any():
        raise GaussError(Fault.ARGUMENT, "the panel has no complete row of numbers to summarise")
    panel = _Panel(whole.frame.holding(whole.frame.matrix[is_complete]), group, date)
    measures = ("Overall", "Between", "Within")
    rows = []
    for position in chosen:
        numbers = panel.frame.matrix[:, position]
        means = np.bincount(panel.group_of, numbers) / np.bincount(panel.group_of)
        within = numbers - means[panel.group_of] + numbers.mean()
        for part, mean in ((numbers, numbers.mean()), (means, MISSING), (within, MISSING)):
            rows.append([mean, part.std(ddof=1) if len(part) > 1 else MISSING, part.min(), part.max()])
    names = [panel.frame.names[n] for n in chosen for _ in measures]
    headings = ("Mean", "Std. Dev.", "Minimum", "Maximum")
    lines = panel.heading(_SUMMARY_WIDTH, len(is_complete) - is_complete.sum())
    lines += [f"{'Variable':<22}{'Measure':>12}" + "".join(f"{text:>14}" for text in headings), "-" * _SUMMARY_WIDTH]
    for n, (name, row) in enumerate(zip(names, rows, strict=True)):
        cells = "".join(f"{cell:14.3f}" if cell == cell else f"{'.':>14}" for cell in row)
        lines.append(f"{'' if n % len(measures) else name:<22}{measures[n % len(measures)]:>12}{cells}")
    ws.console.write("\n".join([*lines, "=" * _SUMMARY_WIDTH, ""]))
    return from_columns(
        [
            in_order("Variable", names).encoded(names),
            in_order("Measure", measures).encoded(measures * len(chosen)),
            *zip(map(Column, headings), np.transpose(rows), strict=True),
        ]
    )
