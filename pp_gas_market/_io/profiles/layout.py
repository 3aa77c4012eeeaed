"""Which cells of a table are the values of which element: a column each, a row each, or one total."""

import re
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import Ints
from ..._convert.variants import Target
from ..._errors import InputError
from ..._messages import listed
from ..names import SPREAD_COLUMNS, TOTAL, Match, plain
from ..numbers import is_number, number
from ..times.words import Words, squashed
from ..units import unit_alone, without_unit
from .bus_numbers import match_leading_bus_numbers, settle_numbers
from .columns import Column, Series, is_total
from .header import Header
from .request import Request

_PICK = "choose with --pick, or pick= in Python"
_TABLE_HEADERS = ("et", "table", "elementtype")
_INDEX_HEADERS = ("name", "element", "elementindex", "id", "index")
_BUS_HEADERS = re.compile(r"(bus|node|junction)(no|number|id)?")


class NoProfiles(InputError):
    """The sheet holds something else, such as notes."""


class Layout:
    """Finds the `series`. `rows` are those that the picks leave, and `choices` the columns that could leave fewer."""

    def __init__(
        self, header: Header, lines: list[int], columns: list[Column], request: Request, *, is_told: bool
    ) -> None:
        """`is_told` says that the caller has named the column to fill."""
        self.header, self.sheet, self.lines, self.columns, self.request = header, header.sheet, lines, columns, request
        self.names, self.default, self.is_told = header.names, header.default, is_told
        self.table = self.default.table if self.default else "element"
        self.rows = np.arange(len(lines))
        self.name_column: Column | None = None
        self.left_out: list[Column] = []
        self._match_picked_headers()
        self._find_counter()
        if any(column.match for column in columns):
            self.series = self._wide()
        elif self.default and self.default.column == TOTAL:
            self.series = self._total(self.default)
        else:
            self.series = self._long()
        self._note_ignored()

    @property
    def others(self) -> list[Column]:
        return [each for each in self.columns if not each.match and not each.words and each is not self.name_column]

    @property
    def choices(self) -> list[Column]:
        return [each for each in self.others if each.distinct and (not each.is_numeric or each.is_code)]

    @property
    def has_times(self) -> bool:
        return any(each.words and each.words.role not in ("zone", "repeated") for each in self.columns)

    def _match_picked_headers(self) -> None:
        """With the pick "forecast", "North forecast" is North's column, and "North actual" is left out."""
        for pick in self.request.picks:
            unknown = [each for each in self.others if each.is_numeric]
            for column in unknown:
                text, unit = without_unit(plain(column.title))
                rest = text.replace(pick, " ", 1).strip(" _-:,/|()[]")
                if pick in text and (match := self.names.element(rest, self.default)):
                    column.match = match._replace(unit=match.unit or unit)
            if any(column.match for column in unknown):
                self.request.used_picks.add(pick)
                self.left_out = [each for each in unknown if not each.match and pick not in plain(each.title)]

    def _find_counter(self) -> None:
        """A leading column of 0, 1, 2 and so on counts the rows, whatever its header."""
        is_wide = any(each.match for each in self.columns)
        for column in takewhile(lambda each: not each.match, self.columns[: min(2, len(self.columns) - 1)]):
            if column.words or not self.default:
                continue
            counts, timed = column.counts, self.has_times
            if counts.start > 1 or counts.start < 0 or self.names.similar(column.title, self.default):
                return
            is_short = bool(counts) and (is_wide or (len(counts) > 3 and not timed))
            if len(counts) < 23 and not (is_short and (not timed or len(counts) == len(self.lines))):
                return
            column.words = Words("time")
            if len(counts) <= 3:
                self.request.note(
                    self.sheet, f"{column} names no {self.table}, so its column is taken to count the rows"
                )

    def _wide(self) -> list[Series]:
        for column in self.choices:
            if column.place == 0 and all(self.names.element(cell, self.default) for cell in column.distinct):
                problem = f"has a row per {self.table}, but needs a row per step: transpose it"
                raise self.sheet.error(problem, self.header.line)
        self._pick_rows(self.choices)
        columns = [each for each in self.columns if each.match or each in self.others]
        series = [
            Series(each.title, self.header.line, each.match, each)
            for each in columns
            if each.match or (each.is_numeric and not each.is_code and each not in self.left_out)
        ]
        settle_numbers(series, self.header, self.request)
        return self._without_unknown(series, "the header ")

    def _total(self, target: Target) -> list[Series]:
        if not any(each.is_numeric for each in self.others):
            raise NoProfiles(self.sheet.error("has no column of numbers below a header").faults)
        self._pick_rows(self.choices)
        column = self._value_column(target._replace(column=SPREAD_COLUMNS[target.table]))
        return [Series(column.title, self.header.line, Match(target, frozenset()), column)]

    def _long(self) -> list[Series]:
        found = self._find_names() if self.has_times and self.default else None
        if found is None or self.default is None:
            return self._by_numbers()
        self.name_column, labels = found
        named = [] if self.is_told else self.others
        targets = {each.place: target for each in named if (target := self._target_of(each))}
        values = [each for each in self.others if each.place in targets] or [self._value_column(self.default)]
        self.left_out += [each for each in self.others if each.is_numeric]
        known = {label: self._element(label, self.default) for label in dict.fromkeys(labels)}
        self._pick_rows(self.choices + [self.name_column] * (None in known.values()))
        series = []
        for label, places in (
            pd.Series(self.rows).groupby([labels[row] for row in self.rows], sort=False).indices.items()
        ):
            rows = self.rows[places]
            if not label:
                start = next(str(each.cells[rows[0]]) for each in self.columns if each.cells[rows[0]] != "")
                problem = f"names no {self.table} under {self.name_column}, in the row that begins with {start!r}"
                raise self.sheet.error(problem, self.lines[rows[0]])
            for column in values:
                match = self._element(label, targets.get(column.place, self.default))
                series.append(Series(label.partition("\t")[0], self.lines[rows[0]], match, column, rows))
        series.sort(key=lambda each: each.line)
        settle_numbers(series, self.header, self.request)
        return self._without_unknown(series, "")

    def _element(self, label: str, target: Target) -> Match | None:
        """A label may carry its row's table behind a tab."""
        name, _, table = label.partition("\t")
        return self.names.element(name, self.names.target(f"{table}.{target.column}") if table else target)

    def _target_of(self, column: Column) -> Target | None:
        """For a header such as max_p_mw or sgen.max_p_mw."""
        text = without_unit(plain(column.title))[0] if "[" in str(column.title) else plain(column.title)
        target = self.names.target(text) or self.names.target(f"{self.table}.{text}")
        return (
            target if target and column.is_numeric and text not in ("bus", "junction", "name", "type", TOTAL) else None
        )

    def _find_names(self) -> tuple[Column, list[str]] | None:
        """The column whose cells name most elements, and its labels. Numbers do so only under a header that says so."""
        assert self.default is not None
        tables = next((each for each in self.others if squashed(each.title) in _TABLE_HEADERS), None)
        defaults = [self.default, *filter(None, map(self._target_of, [] if self.is_told else self.others))]
        best, most = None, 0
        for column in self.others:
            title, prefix = squashed(column.title), ""
            if all(map(is_number, column.distinct)):
                says_so = title in (*_INDEX_HEADERS, *(self.table + end for end in ("", "id", "index")))
                prefix = "bus " if _BUS_HEADERS.fullmatch(title) else ""
                if not (says_so or prefix) or sum(each.is_numeric for each in self.others) < 2:
                    continue
            spelt: dict[str, str] = {}  # One spelling of each name.
            label_of = {
                cell: spelt.setdefault(plain(cell), prefix + (plain(cell) if is_number(cell) else str(cell)))
                for cell in column.distinct
            }
            labels = [label_of.get(cell, "") for cell in column.cells]
            if tables is not None:
                labels = [f"{label}\t{table}" for label, table in zip(labels, tables.cells, strict=True)]
            count = sum(any(self._element(label, each) for each in defaults) for label in set(labels))
            if count > most:
                best, most = (column, labels), count
        if best and tables is not None:
            self.columns.remove(tables)
        return best

    def _value_column(self, target: Target) -> Column:
        offered = [each for each in self.others if each.is_numeric or each.is_unfilled]
        wanted = [each for each in offered if not each.is_code and (not each.is_price or "eur" in target.column)]
        for pick in self.request.picks:
            exact = [each for each in offered if pick in (plain(each.title), without_unit(plain(each.title))[0])]
            if picked := exact or [each for each in wanted if pick in plain(each.title)]:
                self.request.used_picks.add(pick)
                wanted = picked
        self.left_out = [each for each in offered if each.is_numeric or each not in wanted]
        wanted = [each for each in wanted if each.is_numeric] or wanted
        if not wanted:
            raise self.sheet.error(f"has no column of values for {target.table}.{target.column}", self.header.line)
        totals = [each for each in wanted if is_total(each.title)]
        if len(named := [each for each in wanted if self._target_of(each) == target]) == 1:
            wanted = named
        elif len(totals) == 1 and _is_sum(totals[0].cells, [each.cells for each in wanted if each not in totals]):
            wanted = totals
        if len(wanted) > 1:
            raise self.sheet.error(f"has several columns of values, {listed(wanted)}: {_PICK}", self.header.line)
        return wanted[0]

    def _pick_rows(self, columns: list[Column]) -> None:
        """Picks that are cells of one column keep the rows of any of them."""
        waiting = list(self.request.picks)
        for column in sorted(columns, key=lambda each: each is not self.name_column):
            if kept := {cell for cell in column.distinct if plain(cell) in waiting}:
                self.rows = self.rows[[column.cells[row] in kept for row in self.rows]]
                self.request.used_picks |= set(map(plain, kept))
                waiting = [each for each in waiting if each not in set(map(plain, kept))]
                if not len(self.rows):
                    raise self.sheet.error(f"has no row with all of {listed(map(repr, self.request.picks))}")

    def _by_numbers(self) -> list[Series]:
        """No header names an element, but each may be or begin with the number of a bus."""
        numeric = [each for each in self.others if each.is_numeric and not each.is_code]
        series = [Series(each.title, self.header.line, None, each) for each in numeric]
        settle_numbers(series, self.header, self.request)
        if not any(each.match for each in series):
            match_leading_bus_numbers(series, self.header, self.request)
        if not any(each.match for each in series):
            raise NoProfiles(self._nothing_named(series).faults)
        return self._without_unknown(series, "the header ")

    def _nothing_named(self, series: list[Series]) -> InputError:
        problem = f"no header row names a {self.table} by its name or index"
        if not series:
            return self.sheet.error(problem, self.header.line)
        labels, names = [each.label for each in series], [each for each in self.choices if not each.is_code]
        if self.has_times and names and 1 < len(names[-1].distinct) < len(self.lines):
            labels = names[-1].distinct
        hint, below = self._hint(labels[0]), [each.cells[0] for each in self.columns]
        if not hint and all(is_number(cell) and self.names.element(cell, self.default) for cell in below):
            hint = f"if that is a title and line {self.lines[0]} the header, write '#{below[0]}' there"
        if not hint and self.table in SPREAD_COLUMNS:
            hint = f"to spread one series over all, give the column as {self.table}.total"
        return self.sheet.error(
            f"{problem}: not {listed(repr(str(each)) for each in labels)}{'; ' * bool(hint)}{hint}", self.header.line
        )

    def _hint(self, label: Any, *, is_header: bool = True) -> str:
        words = re.split(r"([ _]+)", without_unit(plain(label))[0])
        for cut in range(1, len(words) * is_header, 2):
            parts = "".join(words[:cut]), "".join(words[cut + 1 :])
            for name, rest in (parts, parts[::-1]):
                if not is_number(name) and not is_number(rest) and self.names.element(name, self.default):
                    return f"to read the columns with {rest!r}, give that to --pick, or to pick= in Python"
        return self.names.hint(label, self.default) if self.default else ""

    def _without_unknown(self, series: list[Series], what: str) -> list[Series]:
        known = [each for each in series if each.match]
        for each in series:
            if each.match and len(each.match.elements) > 1:
                choices = " or ".join(f"'#{index}'" for index in sorted(each.match.elements)[:5])
                problem = (
                    f"{what}{str(each.label)!r} could mean more than one {each.match.target.table}: write {choices}"
                )
                raise self.sheet.error(problem, each.line)
            if not each.match and known and (is_total(each.label) or self._adds_up(each, known)):
                self.request.note(self.sheet, f"{str(each.label)!r} is a total, and no {self.table}; ignored")
            elif not each.match:
                raise self.sheet.error(what + self._why_unknown(each), each.line)
        return known

    def _why_unknown(self, series: Series) -> str:
        label = repr(str(series.label)) if series.label != "" else f"of {series.column} is empty, so it"
        hint = self._hint(series.label, is_header=series.rows is None)
        if not hint and series.rows is not None:
            hint = f"to read only some rows, {_PICK}"
        if not hint and not self.has_times and series.column is self.columns[0]:
            return f"{label} names no {self.table}, and its cells are no steps or times either"
        return f"{label} is not the name or index of a {self.table}{': ' * bool(hint)}{hint}"

    def _adds_up(self, total: Series, parts: list[Series]) -> bool:
        """Operators head the sum of their zones with their own name."""
        if len(parts) < 2 or self.default is None or self.names.similar(total.label, self.default):
            return False
        cells = [[each.column.cells[row] for row in self.rows_of(each)] for each in (total, *parts)]
        return _is_sum(cells[0], cells[1:])

    def rows_of(self, series: Series) -> Ints:
        return self.rows if series.rows is None else series.rows

    def _note_ignored(self) -> None:
        read = list({each.column: None for each in self.series})
        ignored = [each for each in self.others if not each.is_numeric and each not in read + self.left_out]
        first = self.columns[0]
        if not self.has_times and first in ignored and len(first.distinct) > 1:
            problem = f"{str(first.distinct[0])!r} is not a step, an hour or a time, and {first} names no {self.table}"
            raise self.sheet.error(problem, self.lines[first.cells.index(first.distinct[0])])
        for column in ignored:
            if squashed(column.title) in ("unit", "units", "einheit"):
                self.series = [self._with_unit(each, column) for each in self.series]
        if remarks := [each for each in ignored if not each.is_description]:
            self.request.note(self.sheet, f"no number under {listed(remarks)}; ignored")
        if codes := [each for each in self.others if each.is_numeric and each.is_code and each not in self.left_out]:
            self.request.note(self.sheet, f"{listed(codes)} names no {self.table}; ignored")

    def _with_unit(self, series: Series, units: Column) -> Series:
        stated = list(dict.fromkeys(units.cells[row] for row in self.rows_of(series)))
        if len(stated) > 1 and any(unit_alone(plain(each)) for each in stated):
            raise self.sheet.error(f"{str(series.label)!r} has several units: {listed(stated)}", series.line)
        unit = unit_alone(plain(stated[0])) if stated else ""
        return replace(series, match=series.match._replace(unit=unit)) if unit and series.match else series


def _is_sum(total: list[Any], parts: list[list[Any]]) -> bool:
    for mark in ".,":
        sums = [np.nansum([number(cell, mark) for cell in cells]) for cells in (total, *parts)]
        if len(parts) > 1 and sums[0] and abs(sum(sums[1:]) / sums[0] - 1) < 1e-3:
            return True
    return False
