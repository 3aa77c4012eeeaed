"""One sheet as series of values, each with its steps."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats, Ints, as_numbers
from ..._convert.variants import Target
from ..._errors import InputError
from ..._messages import listed
from ..._schema import MAX_STEPS
from ..._timeline import DAY, HOUR, Timeline
from ..names import SPREAD_COLUMNS, TOTAL, plain
from ..numbers import decimal_mark, number
from ..sheets import Sheet
from ..times.columns import read_time_column
from ..times.rows import row_times
from ..times.steps import Steps
from ..units import factor
from .columns import Series, columns_below
from .header import TRANSPOSED, Header
from .layout import Layout, NoProfiles
from .request import Request
from .results import hours_of_result, result_column
from .totals import shares_of_total

_TOO_LONG = f"is past the limit of {MAX_STEPS:,} steps: choose a day with --day, or day="
_PERIODS_IN_A_DAY = (46, 48, 50, 92, 96, 100, 288)


class Part(NamedTuple):
    """The values of some elements, from one column or one name in a sheet."""

    sheet: Sheet
    line: int
    target: Target
    elements: tuple[int, ...]
    values: Floats  # [steps, elements]
    timeline: Timeline


class Table:
    def __init__(
        self, header: Header, request: Request, *, is_told: bool, more_numbers: Iterable[tuple[int, Any]] = ()
    ) -> None:
        """`more_numbers` are cells of the same sheet that may show its decimal mark."""
        self.sheet, self.header, self.request = header.sheet, header, request
        self.lines, self.widths, columns = columns_below(header)
        if not self.lines and not any(header.matches):
            table = header.default.table if header.default else "element"
            raise NoProfiles(
                self.sheet.error(f"no header row names a {table} by its name or index", header.line).faults
            )
        if not self.lines:
            raise self.sheet.error(f"has 0 rows of values, and must have 1 to {MAX_STEPS:,}")
        self.layout = Layout(header, self.lines, columns, request, is_told=is_told)
        for row in np.flatnonzero(np.array(self.widths) > len(header.cells))[:1]:
            problem = f"has {self.widths[row]} cells, but the header has {len(header.cells)}"
            raise self.sheet.error(problem, self.lines[row])
        self.steps = self._steps()
        numeric = [
            each for each in columns if not each.words and (each.match or (each.is_numeric and not each.is_code))
        ]
        numeric = [each for each in numeric if each is not self.layout.name_column]
        cells = (pair for each in numeric for pair in zip(self.lines, each.cells, strict=True))
        self._refuse_hours_as_headers()
        self.result = self.sheet.result[0] if self.sheet.result else result_column(self.sheet.path)
        self.mark = decimal_mark(self.sheet, chain(cells, more_numbers), "." if self.result else request.decimal)

    def _steps(self) -> Steps | None:
        if not self.layout.has_times:
            return None
        timed = [(each, each.words) for each in self.layout.columns if each.words]
        marks = {words.role: each.cells for each, words in timed if words.role in ("zone", "repeated")}
        columns, failure = [], None
        for each, words in timed:
            try:
                if words.role not in marks:
                    columns.append(read_time_column(self.sheet, self.lines, each.title, words, each.cells))
            except InputError as error:
                if words.role != "step" or each.title == "":
                    raise
                failure = error  # Other dates, as of a revision, may be incomplete.
        if failure and not any(each.kind in ("stamp", "clock") for each in columns):
            raise failure
        readings = row_times(self.sheet, self.lines, columns, marks)
        return Steps(self.sheet, self.lines, readings, self._is_blank, lambda text: self.request.note(self.sheet, text))

    def _refuse_hours_as_headers(self) -> None:
        """A row per date, under 1 to 24, is a day's hours rather than so many elements."""
        labels = [plain(each.label) for each in self.layout.series]
        if self.steps and len(labels) in (24, 48, 96) and labels == [str(each + 1) for each in range(len(labels))]:
            times = self.steps.readings[0]
            if times.kind == "dated" and not (times.values % DAY).any():
                raise self.sheet.error(f"{TRANSPOSED}, or write '#1' if the headers are indices", self.header.line)

    def _is_blank(self, row: int) -> bool:
        return all(math.isnan(number(each.column.cells[row], self.mark)) for each in self.layout.series)

    def parts(self, rows: Ints | None = None, *, any_single_day: bool = False) -> list[Part]:
        """Of all rows, or of some. `any_single_day` is as for `Steps.of`."""
        wanted = np.zeros(len(self.lines), bool)
        wanted[slice(None) if rows is None else rows] = True
        ordered: dict[int, tuple[Ints, Timeline]] = {}
        parts = []
        for series in self.layout.series:
            if id(series.rows) not in ordered:
                mine = self.layout.rows_of(series)
                if not len(mine := mine[wanted[mine]]):
                    continue
                ordered[id(series.rows)] = self._in_order(series, mine, any_single_day)
            parts.append(self._part(series, *ordered[id(series.rows)]))
        return parts

    def _in_order(self, series: Series, rows: Ints, any_single_day: bool) -> tuple[Ints, Timeline]:
        is_cut = self.request.day is not None and self.steps is not None and self.steps.readings[0].kind == "dated"
        if len(rows) > MAX_STEPS and not is_cut and not self.layout.choices:
            raise self.sheet.error(_TOO_LONG)
        if self.steps is None:
            return rows, Timeline(len(rows))
        try:
            order, timeline = self.steps.of(rows, self.request.day, any_single_day=any_single_day)
        except InputError as error:
            raise self._explained(error, series, rows) from None
        if len(order) > MAX_STEPS:
            raise self.sheet.error(_TOO_LONG)
        if self.result and timeline.hours is None and (hours := self._hours_of_result(len(order))):
            timeline = replace(timeline, seconds=hours * HOUR, presumed=False)
        times = self.steps.readings[0]
        is_day = times.kind == "count" and times.words.role == "period" and len(order) in _PERIODS_IN_A_DAY
        is_odd_day = times.kind == "dated" and times.words.role != "hour" and len(order) > 25
        if timeline.hours is None and (is_day or is_odd_day):
            self.request.open_lengths.append(self.sheet)
        return order, timeline

    def _hours_of_result(self, n_steps: int) -> float | None:
        return self.sheet.result[1] if self.sheet.result else hours_of_result(self.sheet.path, n_steps)

    def _explained(self, error: InputError, series: Series, rows: Ints) -> InputError:
        """Times may come several times because the rows are of several areas or forecasts."""
        assert self.steps is not None
        moments = self.steps.readings[0].values[rows].tolist()
        for column in self.layout.choices:
            cells = [column.cells[row] for row in rows]
            if len(set(zip(moments, cells, strict=True))) > 1.25 * len(set(moments)):
                kinds = listed(repr(str(each)) for each in dict.fromkeys(cells))
                problem = f"has several rows for one time, which differ under {column}"
                return self.sheet.error(f"{problem}: choose one of {kinds} with --pick, or pick= in Python")
        return error if series.rows is None else InputError(f"{error} (for {series.label!r})")

    def _part(self, series: Series, rows: Ints, timeline: Timeline) -> Part:
        assert series.match is not None
        target, column = series.match.target, series.column
        filled = SPREAD_COLUMNS[target.table] if target.column == TOTAL else target.column
        percent = (
            1 if "percent" in filled else 0.01 if filled.endswith(("scaling", "share", "efficiency")) else math.nan
        )
        values = np.array([number(column.cells[row], self.mark, percent) for row in rows])
        for row in np.sort(rows[np.isnan(values)])[:1]:
            problem = f"{str(column.cells[row])!r} under {column} is not a number"
            if self.widths[row] <= column.place:
                problem = f"has {self.widths[row]} cells, but the header has {len(self.header.cells)}"
                problem += ": it is cut off, or a value is missing"
            raise self.sheet.error(problem, self.lines[row])
        unit = series.match.unit or column.stated_unit
        try:
            values *= factor(unit, filled, timeline.seconds and timeline.seconds / HOUR)
        except ValueError as error:
            raise self.sheet.error(f"{column} is in {unit}, but {error}", self.header.line) from None
        if target.column == TOTAL:
            shares = shares_of_total(self.request.nets, target, self.sheet)
            elements, spread = tuple(shares.index.tolist()), np.outer(values, shares)
            return Part(self.sheet, series.line, target._replace(column=filled), elements, spread, timeline)
        element = min(series.match.elements)
        frame = self.request.names.nets[target.which][target.table]
        if self.result == f"{target.table}.{filled}" and filled in SPREAD_COLUMNS.values() and "scaling" in frame:
            values /= np.nan_to_num(as_numbers(frame.scaling[frame.index == element]))[0] or 1  # A result is scaled.
        return Part(self.sheet, series.line, target, (element,), values[:, None], timeline)
