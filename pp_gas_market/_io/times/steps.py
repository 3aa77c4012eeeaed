"""The rows of one series in the order of their steps, with a check that none is missing or repeated."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ..._errors import InputError
from ..._timeline import DAY, HOUR, Timeline, clock_text, date_of, from_starts
from ..sheets import Sheet
from .rows import RowTimes
from .zones import clock_change, offset_at

LONGEST_DAY = 25 * HOUR
_CLOCK_CHANGE_MONTHS = (3, 4, 9, 10, 11)
_LAST_CLOCK_CHANGE = 4 * HOUR


@dataclass
class Steps:
    """Orders rows of one table. Its rows are counted from 0, and `lines` has their line numbers."""

    sheet: Sheet
    lines: list[int]
    readings: list[RowTimes]
    is_blank: Callable[[int], bool]
    note: Callable[[str], None]

    def of(self, rows: Ints, day: int | None, *, any_single_day: bool = False) -> tuple[Ints, Timeline]:
        """With a `day`, only its rows. `any_single_day` lets the rows of just one other day pass."""
        found, failures = [], []
        for times in self.readings:
            try:
                found.append(self._read(times, rows, day, any_single_day))
            except InputError as error:
                failures.append(error)
        if not found:
            raise failures[0]
        order, timeline = found[0]
        return order, replace(timeline, days=tuple(sorted({day for _, each in found for day in each.days})))

    def _error(self, times: RowTimes, problem: str, row: int) -> InputError:
        return self.sheet.error(problem.replace("{}", repr(times.text(row))), self.lines[row])

    def _read(self, times: RowTimes, rows: Ints, day: int | None, any_single_day: bool) -> tuple[Ints, Timeline]:
        for note in times.notes:
            self.note(note)
        if times.kind == "count":
            return self._counted(times, rows)
        all_rows, is_end = rows, times.words.edge == "end"
        if times.kind == "dated":
            if day is not None and not (any_single_day and np.ptp(times.values[rows]) < LONGEST_DAY):
                rows = self._on(day, times, rows)
            rows = self._without_skipped_hour(times, rows, is_end)
        seconds = times.seconds or _usual_gap(times, rows) or _usual_gap(times, all_rows)
        starts = times.values - (seconds or HOUR) * is_end
        order, shown = self._in_order(times, rows, starts, seconds)
        offset = None if times.offset is None else float(times.offset[order[0]])
        if offset is None and times.kind == "dated" and times.words.zone:
            offset = offset_at(times.words.zone, shown[0])
        timeline = from_starts(shown, seconds, dated=times.kind == "dated", offset=offset)
        if len(rows) < len(all_rows) and day is not None:
            self._check_day(times, all_rows, timeline)
        return order, replace(timeline, presumed=times.presumed)

    def _counted(self, times: RowTimes, rows: Ints) -> tuple[Ints, Timeline]:
        counts, words = times.values[rows], times.words
        order = np.lexsort((times.repeated[rows], counts))
        expected = np.arange(len(rows)) + min(counts.min(), 1)
        if times.repeated[rows].sum() == 1 and len(rows) == 25:
            expected -= np.cumsum(times.repeated[rows][order])
        if len(wrong := np.flatnonzero(counts[order] != expected)):
            problem = "rows must count up from 0 or 1, but before {} one is missing or repeated"
            raise self._error(times, problem, rows[order[wrong[0]]])
        seconds = words.seconds if words.role == "hour" or len(rows) * (words.seconds or 0) <= LONGEST_DAY else None
        timeline = Timeline(len(rows), seconds, presumed=words.role == "hour")
        if words.role != "step" and len(rows) >= 23 and (np.diff(counts) != 1).sum() == 1 and counts[-1] < counts[0]:
            # A gas day's hours run from 6 to 23, and then from 0 to 5.
            is_day = seconds is not None and len(rows) * seconds == DAY
            return rows, replace(timeline, clock=(counts[0] - counts.min()) * (seconds or 0) if is_day else None)
        if seconds and (words.settlement or words.edge):
            timeline = replace(timeline, clock=0, presumed=False)
        return rows[order], timeline

    def _on(self, day: int, times: RowTimes, rows: Ints) -> Ints:
        days = (times.values[rows] - (times.words.edge == "end")) // DAY if times.day is None else times.day[rows]
        if not (days == day).any():
            span = f"{date_of(days.min())} to {date_of(days.max())}" if np.ptp(days) else date_of(days[0])
            raise self.sheet.error(f"has no rows of {date_of(day)}, only of {span}")
        return np.asarray(rows[days == day])

    def _check_day(self, times: RowTimes, all_rows: Ints, timeline: Timeline) -> None:
        edges, (first, last) = timeline.edges(), np.sort(times.values[all_rows])[[0, -1]] % DAY
        if edges[-1] - edges[0] < DAY:
            self.note(f"has only {clock_text(edges[0])} to {clock_text(edges[-1])} of that day")
        if not times.words.edge and last == 0 and first == timeline.seconds:
            self.note("its times are taken as starts of steps. If they are ends, head their column 'end time'")

    def _without_skipped_hour(self, times: RowTimes, rows: Ints, is_end: bool) -> Ints:
        """Some operators list the hour that the clocks skip, and leave its values out."""
        day, clock = np.divmod(times.values[rows] - is_end, DAY)
        night = np.flatnonzero((clock >= HOUR) & (clock < _LAST_CLOCK_CHANGE) & (day % 7 == 3))
        blank = [place for place in night if clock_change(int(day[place]), HOUR) and self.is_blank(rows[place])]
        return np.delete(rows, blank) if len(blank) < len(rows) else rows

    def _in_order(self, times: RowTimes, rows: Ints, starts: Floats, seconds: float | None) -> tuple[Ints, Floats]:
        """The rows, and what the clock shows at the start of each."""
        failure = None
        for order, shown in self._orders(times, rows, starts):
            is_daily = (seconds or 0) >= DAY and (np.diff(shown) == seconds).all()
            elapsed = shown if times.offset is None or is_daily else shown - times.offset[order]
            jumps = np.round(np.diff(elapsed) - (seconds or HOUR))
            hourly = np.flatnonzero((np.abs(jumps) == HOUR) & (times.offset is None) & ((seconds or DAY) <= HOUR))
            changes = [place for place in hourly[:100] if self._may_change(times, shown, place + 1, jumps[place])]
            odd: Bools = jumps != 0
            if len(changes) < 2 or (np.diff(shown[changes]) > 30 * DAY).all():
                odd[changes] = False
            if not odd.any():
                for place in changes:
                    self._note_change(times, order[place + 1], shown[place + 1], jumps[place])
                return order, shown
            if failure is None or odd.sum() < failure[0]:
                failure = odd.sum(), order[odd.argmax() + 1]
        assert failure is not None
        raise self._refusal(times, rows, starts, failure[1])

    def _orders(self, times: RowTimes, rows: Ints, starts: Floats) -> list[tuple[Ints, Floats]]:
        """The orders that the rows may be in. Only the file's own tells apart an hour that comes twice, unmarked."""
        mine = starts[rows]
        if times.offset is not None:
            order = np.argsort(mine - times.offset[rows], kind="stable")
            return [(rows[order], mine[order])]
        readings = [mine]
        if times.kind == "clock":
            readings.insert(0, mine + DAY * np.cumsum(np.append(0, np.diff(mine) < -DAY / 2)))
        orders = [(rows, readings[0]), (rows[::-1], mine[::-1])]
        for shown in readings:
            _, inverse, counts = np.unique(shown, return_inverse=True, return_counts=True)
            twice, second = counts[inverse] > 1, times.repeated[rows]
            if 2 * second.sum() != twice.sum() or not twice[second].all():
                second = np.append(False, np.diff(shown) == 0) & (np.diff(shown) >= 0).all()
            if 2 * second.sum() == twice.sum():
                order = np.lexsort((shown, second, shown // HOUR))
                orders.append((rows[order], shown[order]))
        return orders

    def _refusal(self, times: RowTimes, rows: Ints, starts: Floats, row: int) -> InputError:
        """`row` is where the best order breaks. In rows without order, a repeated time is the likelier cause."""
        order = rows[np.argsort(starts[rows], kind="stable")]
        again = order[1:][np.diff(starts[order]) == 0]
        if len(again) and times.kind == "dated" and times.offset is None:
            unusual = [each for each in again[:100] if not self._is_change_night(starts[each])]
            if unusual:
                row = unusual[0]
            elif (np.diff(starts[rows]) < -HOUR).any():
                problem = "{} comes twice, and the rows are in no order: sort them, or add a column for the time zone"
                return self._error(times, problem, again[0])
        return self._error(times, "the times are not evenly spaced: a row is missing or repeated at {}", row)

    def _is_change_night(self, start: float) -> bool:
        date = date_of(start // DAY)
        return date.weekday() == 6 and date.month in _CLOCK_CHANGE_MONTHS and start % DAY <= _LAST_CLOCK_CHANGE

    def _may_change(self, times: RowTimes, shown: Floats, step: int, jump: float) -> bool:
        """On a day of 23 or 25 hours in local time, the clock jumps by an hour once, in the night."""
        if times.words.zone in ("utc", "gmt"):
            return False
        if times.kind == "dated":
            day = int(shown[step] // DAY)
            is_backwards = clock_change(day, -int(jump)) is not None and clock_change(day, int(jump)) is None
            return self._is_change_night(shown[step]) and not is_backwards
        return bool(23 * HOUR <= np.ptp(shown) < DAY and HOUR <= shown[step] % DAY <= _LAST_CLOCK_CHANGE)

    def _note_change(self, times: RowTimes, row: int, start: float, jump: float) -> None:
        if times.kind != "dated" or clock_change(int(start // DAY), int(jump)) is None:
            fault = "missing" if jump > 0 else "repeated"
            self.note(f"an hour is {fault} at {times.text(row)!r}, which is taken for a change of the clocks")


def _usual_gap(times: RowTimes, rows: Ints) -> float | None:
    moments = np.unique(times.values[rows])
    gaps = np.diff(moments)
    if times.kind == "clock" and len(moments) == 2 and np.diff(times.values[rows][:2])[0] < -DAY / 2:
        gaps = DAY - gaps  # The two rows are on either side of midnight.
    if times.offset is not None and len(moments) < 4 and (not len(gaps) or gaps.min() < DAY):
        gaps = np.diff(np.unique(times.values[rows] - times.offset[rows]))
    values, counts = np.unique(gaps, return_counts=True)
    return float(values[counts.argmax()]) if len(values) else None
