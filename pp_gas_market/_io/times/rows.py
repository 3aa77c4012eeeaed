"""A table's columns of time labels, put together as one time for each row."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import Bools, Floats
from ..._timeline import DAY, HOUR
from ..sheets import Sheet
from .columns import TimeColumn, whole_length
from .labels import day_number
from .words import Words
from .zones import clock_change, offset_of, zone_in

_GAS_DAY_START = 6 * HOUR
_PERIODS_PER_HOUR = (1, 2, 4, 6, 12)
_AMERICAN_OFFSETS = (-8 * HOUR, -4 * HOUR)


@dataclass
class RowTimes:
    kind: str  # "dated": seconds after 1970; "clock": seconds after a midnight; or "count"
    values: Floats
    shown: list[list[Any]]  # the cells that said so
    repeated: Bools
    words: Words
    day: Floats | None = None  # under which the file lists each row, where that is not simply its date
    offset: Floats | None = None
    seconds: float | None = None  # of a step, where the labels say so
    presumed: bool = False
    notes: list[str] = field(default_factory=list)

    def text(self, row: int) -> str:
        return " ".join(str(cells[row]).removesuffix(" 00:00:00" * (len(self.shown) > 1)) for cells in self.shown)


def row_times(sheet: Sheet, lines: list[int], columns: list[TimeColumn], marks: dict[str, list[Any]]) -> list[RowTimes]:
    """One reading, or two if day and month cannot be told apart. `marks` are the columns "zone" and "repeated"."""
    columns = _with_parts_joined(sheet, lines, columns)
    orders = [order for order in (0, 1) if not any(_lacks(each, order) for each in columns)] or [0]
    if all(np.array_equal(each.days[0], each.days[1], equal_nan=True) for each in columns):
        orders = orders[:1]
    readings = [_marked(_Reader(sheet, lines, columns, order).read(), marks) for order in orders]
    if len(readings) == 1:
        return readings
    # Rows are of successive days, and not of successive months.
    spans = [np.ptp(each.values) for each in readings]
    if abs(spans[0] - spans[1]) > DAY:
        return [readings[int(np.argmin(spans))]]
    first = readings[0]
    if first.words.zone.startswith("America") or (
        first.offset is not None and _AMERICAN_OFFSETS[0] <= first.offset[0] <= _AMERICAN_OFFSETS[1]
    ):
        return readings[1:]
    return readings[:1] if first.words.zone.startswith("Europe") else readings


def _lacks(column: TimeColumn, order: int) -> bool:
    return column.kind in ("stamp", "date") and bool(np.isnan(column.days[order]).any())


def _marked(times: RowTimes, marks: dict[str, list[Any]]) -> RowTimes:
    if "repeated" in marks:
        flags = [str(cell).casefold() in ("y", "yes", "true", "1") for cell in marks["repeated"]]
        times.repeated = times.repeated | np.array(flags)
    if "zone" in marks and times.offset is None and times.kind == "dated":
        offsets = {cell: offset_of(str(cell).casefold()) for cell in set(marks["zone"])}
        region = zone_in(str(marks["zone"][0]).casefold()) if len(offsets) == 1 else ""
        if "/" in region:
            times.words = times.words._replace(zone=region)
        elif None not in offsets.values():
            times.offset = np.array([offsets[cell] for cell in marks["zone"]], float)
    return times


def _with_parts_joined(sheet: Sheet, lines: list[int], columns: list[TimeColumn]) -> list[TimeColumn]:
    """Year, month and day become a date. Without a year, the days only count on."""
    parts = {each.words.role: each for each in columns if each.kind == "count"}
    if "day" not in parts or len(columns) == 1 or any(each.kind in ("stamp", "date") for each in columns):
        return columns
    used = [parts[role] for role in ("year", "month", "day") if role in parts]
    days, rest = parts["day"].values, [each for each in columns if not any(each is part for part in used)]
    if "month" in parts:
        months = parts["month"].values
        some_year = np.full(len(days), 2000 if ((months == 2) & (days == 29)).any() else 2001)
        years = parts["year"].values if "year" in parts else some_year
        dates, rows = np.unique(np.array([years, months, days], int), axis=1, return_inverse=True)
        days = np.array([day_number(*date) for date in dates.T.tolist()])[rows.ravel()]
    cells = ["-".join(map(str, row)) for row in zip(*(each.cells for each in used), strict=True)]
    for row in np.flatnonzero(np.isnan(days))[:1]:
        raise sheet.error(f"{cells[row]!r} is not a date", lines[row])
    kind = "date" if len(used) == 3 else "days"
    days = days if kind == "date" else days - days.min()
    return [replace(parts["day"], cells=cells, kind=kind, days=np.array([days] * 2), values=0 * days), *rest]


class _Reader:
    def __init__(self, sheet: Sheet, lines: list[int], columns: list[TimeColumn], order: int) -> None:
        self.sheet, self.lines, self.order = sheet, lines, order
        # Starts go before ends, what varies before what does not, and a header that says so before one that is silent.
        self.columns = sorted(
            columns, key=lambda each: (each.words.edge == "end", len(set(each.cells)) == 1, each.words.role == "step")
        )

    def first(self, *kinds: str, wanted: Callable[[TimeColumn], Any] = bool) -> TimeColumn | None:
        return next((each for each in self.columns if each.kind in kinds and wanted(each)), None)

    def counter(self, *roles: str) -> TimeColumn | None:
        found = (self.first("count", wanted=lambda each, role=role: each.words.role == role) for role in roles)  # type: ignore[misc]
        return next(filter(None, found), None)

    def wall(self, column: TimeColumn) -> Floats:
        return np.nan_to_num(column.days[self.order]) * DAY + column.values

    def read(self) -> RowTimes:
        stamp, date, clock = self.first("stamp"), self.first("date", "days"), self.first("clock")
        count = self.counter("hour", "period", "step", "time")
        if stamp:
            return self.stamped(stamp, date, count)
        if clock:
            times = self.plain(clock, "clock", clock.values)
            times.seconds = times.seconds or self.length_to_end(clock)
            return self.on_dates(times, date) if date else times
        if count and date and not (len(np.unique(self.wall(date))) == len(count.values) > 1):
            return self.counted(count, date)
        if date and date.kind == "date":
            return self.daily(date)
        count = count or self.columns[0]
        if count.words.role == "minute":
            return self.plain(count, "clock", count.values * 60)
        if count.words.role == "hour" and self.part_of_hour(count):
            return self.counted(count, None)
        return self.plain(count, "count", self.wall(count) / DAY if count.kind == "days" else count.values)

    def plain(self, column: TimeColumn, kind: str, values: Floats) -> RowTimes:
        words, clock = column.words, column.values
        if kind != "count" and not words.edge and column.length is None and clock.max() == DAY and clock.min() > 0:
            words = words._replace(edge="end")  # 24:00 ends a day.
        if column.length is not None:
            words = words._replace(edge="start")
        offset = None if np.isnan(column.offset).any() else column.offset
        return RowTimes(kind, values, [column.cells], column.repeated, words, offset=offset, seconds=column.length)

    def length_to_end(self, start: TimeColumn) -> float | None:
        """Where another column has the ends."""
        end = self.first(start.kind, wanted=lambda each: each.words.edge == "end" and each.is_utc == start.is_utc)
        if end is None or end is start:
            return None
        length = float(np.median((end.values - start.values) % DAY))
        return whole_length(length) or None

    def stamped(self, stamp: TimeColumn, date: TimeColumn | None, count: TimeColumn | None) -> RowTimes:
        def beside(each: TimeColumn) -> bool:
            return (each.words.edge == "end") == (stamp.words.edge == "end")

        utc = self.first("stamp", wanted=lambda each: each.is_utc and beside(each))
        local = self.first("stamp", wanted=lambda each: not each.is_utc and beside(each))
        ahead = self.wall(local) - self.wall(utc) if local and utc else None
        if local and ahead is not None and np.ptp(ahead) <= HOUR and abs(ahead[0]) <= 14 * HOUR:
            return replace(
                self.plain(local, "dated", self.wall(local)), offset=ahead, seconds=self.length_to_end(local)
            )
        times = self.plain(stamp, "dated", self.wall(stamp))
        times.seconds = times.seconds or self.length_to_end(stamp)
        days = stamp.days[self.order]
        if date and date.kind == "date" and np.abs(date.days[self.order] - days).max() <= 1:
            times.day = date.days[self.order]
            if stamp.is_utc and count and count.words.seconds and times.words.edge != "end":
                return _on_local_clock(times, times.day, count)
        elif (late := _after_midnight(days, stamp.values, is_gas_day=stamp.words.gas_day)).any():
            times.values, times.day = times.values + DAY * late, days
            if not stamp.words.gas_day:
                times.notes.append("the rows past midnight keep the date before it, and are taken as the next day's")
        elif stamp.words.gas_day:
            times.day = (times.values - times.values.min() % DAY) // DAY
        return times

    def on_dates(self, times: RowTimes, date: TimeColumn) -> RowTimes:
        days, is_gas_day = date.days[self.order], date.words.gas_day
        late = _after_midnight(days, times.values, is_gas_day=is_gas_day)
        if is_gas_day and not late.any() and not _ascends(days, times.values):
            late = times.values < _GAS_DAY_START + (times.words.edge == "end")
            times.notes.append("the rows are in no order, so the gas day is taken to start at 06:00")
        times.values = times.values + (days + late) * DAY
        times.kind, times.day = (
            ("dated", days if is_gas_day or late.any() else None) if date.kind == "date" else ("clock", None)
        )
        times.shown = [date.cells, *times.shown]
        times.words = times.words._replace(zone=times.words.zone or date.words.zone)
        return times

    def daily(self, date: TimeColumn) -> RowTimes:
        times = self.plain(date, "dated", self.wall(date) + _GAS_DAY_START * date.words.gas_day)
        if date.words.gas_day:
            times.notes.append("the gas day is taken to start at 06:00")
        if np.ptp(times.values) == 0:
            times.seconds, times.presumed = DAY, True
        return times

    def part_of_hour(self, hour: TimeColumn) -> tuple[Floats, TimeColumn] | None:
        """The seconds into the hour, from a column of minutes or of the intervals in each hour."""
        if minute := self.counter("minute"):
            return minute.values * 60, minute
        part = self.counter("period")
        if part and part.values.min() == 1 and part.values.max() in _PERIODS_PER_HOUR[1:]:
            is_own = len(np.unique(hour.values * 100 + part.values)) > len(np.unique(hour.values))
            return ((part.values - 1) * HOUR / part.values.max(), part) if is_own else None
        return None

    def counted(self, count: TimeColumn, date: TimeColumn | None) -> RowTimes:
        """Hours or periods, counted anew in each day."""
        days, counts, words = 0 * count.values if date is None else date.days[self.order], count.values, count.words
        part, period = self.part_of_hour(count) if words.role == "hour" else None, self.counter("period")
        if not part and period and len(np.unique(period.values)) > len(np.unique(counts)):
            count, counts, words = period, period.values, period.words
        by_day = pd.Series(counts).groupby(days)
        lows, highs = by_day.min().to_numpy(), by_day.max().to_numpy()
        if len(lows) > 1 and (lows[1:] == highs[:-1] + 1).all():  # They count on through the days.
            if highs[0] - lows[0] < (highs - lows).max() or highs[0] - lows[0] < 22:
                return self.plain(count, "count", counts)
            counts = counts - by_day.transform("min").to_numpy() + min(lows[0], 1)
        base = self.first_count(count, counts)
        seconds, presumed = _period_length(words, pd.Series(counts - base + 1).groupby(days).max())
        times = self.plain(count, "clock", (counts - base) * seconds)
        times.words, times.seconds, times.presumed = words._replace(edge="start"), seconds, presumed
        if part:
            times.values, times.seconds, times.shown = times.values + part[0], None, [count.cells, part[1].cells]
        if date is None:
            return times
        start = 0
        if date.words.gas_day and not _after_midnight(days, times.values, is_gas_day=True).any():
            start, date = _GAS_DAY_START, replace(date, words=date.words._replace(gas_day=False))
            times.notes.append("the gas day's first hour is taken to start at 06:00")
        if date.kind == "date" and not presumed:
            _number_the_repeated_hour(times, days)
            times.values, repeated = _with_clock_changes(times.values, days, words.settlement, start)
            times.repeated = times.repeated | repeated
        else:
            times.values = times.values + start
        times = self.on_dates(times, date)
        return replace(times, day=days if times.kind == "dated" else None)

    def first_count(self, column: TimeColumn, counts: Floats) -> int:
        words = column.words
        if counts.min() == 0 or (words.role == "hour" and words.edge == "start"):
            return 0
        if counts.min() == 1 or words.edge == "end" or words.role == "period" or counts.max() == 24:
            return 1
        row = int(counts.argmin())
        problem = f"the count starts at {counts[row]:g}, so it may be from 0 or from 1: write times such as 06:00"
        raise self.sheet.error(f"{problem}, or head the column 'hour beginning' or 'hour ending'", self.lines[row])


def _period_length(words: Words, per_day: pd.Series) -> tuple[float, bool]:
    """The seconds of a period, and whether they are only presumed."""
    most = per_day.max()
    if words.seconds and most * words.seconds <= DAY + HOUR:
        return words.seconds, False
    if len(per_day) == 1 and most > 25 and words.role != "period":  # They may go on beyond that date.
        return HOUR, True
    for parts in _PERIODS_PER_HOUR:
        if most in (23 * parts, 24 * parts, 25 * parts):
            return HOUR / parts, False
    return (DAY / most, False) if len(per_day) > 1 and DAY % most == 0 else (HOUR, True)


def _ascends(days: Floats, clock: Floats) -> bool:
    return all((np.diff(pd.unique(clock[days == day])) > 0).all() for day in np.unique(days))


def _after_midnight(days: Floats, clock: Floats, *, is_gas_day: bool) -> Bools:
    """The rows that go on past midnight under the date on which their day began."""
    late = np.zeros(len(days), bool)
    for day in np.unique(days[1:][(np.diff(days) == 0) & (np.diff(clock) <= -22 * HOUR)]):
        seen = pd.unique(clock[days == day])
        if (np.diff(seen) < 0).sum() == 1 and seen[-1] < seen[0] and (is_gas_day or len(seen) >= 23):
            late |= (days == day) & (clock < seen[0])
    return late


def _number_the_repeated_hour(times: RowTimes, days: Floats) -> None:
    """An hour 25 that stands among those of the night is the one that the clocks repeat."""
    for day in np.unique(days[times.values >= DAY]):
        hours = pd.unique(times.values[days == day] // HOUR).tolist()
        if 24 in hours[2:4] and hours[: hours.index(24)] == list(range(hours.index(24))) and len(hours) == 25:
            rows = (days == day) & (times.values >= DAY)
            times.values = np.where(rows, times.values - (25 - hours.index(24)) * HOUR, times.values)
            times.repeated = times.repeated | rows


def _with_clock_changes(elapsed: Floats, days: Floats, british: bool, start: float = 0) -> tuple[Floats, Bools]:
    """What the clock shows so long after a day's start, and whether it does so for the second time."""
    clock, repeated = elapsed + start, np.zeros(len(days), bool)
    hours = pd.Series(elapsed // HOUR).groupby(days).agg(["max", "nunique"])
    for day, (last, count) in hours[hours["max"].isin([22, 24])].iterrows():
        jump = HOUR if last == 22 else -HOUR
        if count == last + 1 and (change := clock_change(int(day) + (start > 0), jump, british)) is not None:
            change += DAY * (start > 0)
            after = (days == day) & (clock >= change)
            repeated |= after & (clock < change - jump)
            clock = clock + jump * after
    return clock, repeated


def _on_local_clock(times: RowTimes, days: Floats, count: TimeColumn) -> RowTimes:
    """Times in UTC, beside the market's own date and its hour or period."""
    seconds, utc = count.words.seconds or HOUR, times.values
    firsts = pd.Series(utc).groupby(days).transform("idxmin").to_numpy()
    ahead = np.ceil((days * DAY + (count.values - min(count.values.min(), 1)) * seconds - utc) / seconds) * seconds
    if np.ptp(ahead[firsts]) > HOUR or np.abs(ahead[firsts]).max() > 14 * HOUR:
        return times
    clock, _ = _with_clock_changes(utc + ahead[firsts] - days * DAY, days, count.words.settlement)
    wall = days * DAY + clock
    return replace(times, values=wall, offset=wall - utc, words=times.words._replace(zone=""))
