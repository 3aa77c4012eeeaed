"""The columns below a header, sorted into times, numbers and text."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..._arrays import Ints
from ..names import Match, plain
from ..numbers import is_number, number
from ..times.columns import is_time, looks_like_times
from ..times.words import Words, is_issue_time, loose_words, squashed, time_words
from ..units import is_money, unit_alone, unit_within, without_unit
from .header import Header

_TOTAL = re.compile(r"(system|grand|rto)?(total|sum|summe|gesamt)(load|demand|last)?")
# Numbers that operators publish beside the values.
_CODE = re.compile(
    r"(pt|\w*node|document|zone|area)?id|\w*(flag|type|version|revision(number)?)|pos|group|sequence|isverified"
)
_PRICE = re.compile(r"rrp|.*price.*")
# Text that only describes the values.
_DESCRIPTION = re.compile(
    r"\w*(area|zone|region|boundary|country)(name|code|typecode)?|mapcode|units?|dataset|label|xmldataitem|marketrunid"
    r"|resolution(code)?|model|name|weekday|\w*indicator"
)


@dataclass(eq=False)
class Column:
    place: int
    title: Any
    cells: list[Any]
    match: Match | None
    unit: str  # from a row of units
    words: Words | None = None  # for a column of times

    def __str__(self) -> str:
        return repr(str(self.title)) if self.title != "" else f"column {self.place + 1}"

    @cached_property
    def distinct(self) -> list[Any]:
        return [cell for cell in dict.fromkeys(self.cells) if cell != ""]

    @cached_property
    def is_numeric(self) -> bool:
        return any(map(is_number, self.distinct))

    @cached_property
    def counts(self) -> range:
        """The whole numbers that it holds, if it skips none. Otherwise the range is empty."""
        found = sorted({number(cell, ".") for cell in self.distinct})
        is_run = found and all(each == found[0] + place for place, each in enumerate(found)) and found[0].is_integer()
        return range(int(found[0]), int(found[-1]) + 1) if is_run else range(0)

    @property
    def is_unfilled(self) -> bool:
        """As that of the actual values, in a file for tomorrow."""
        return all(plain(cell) in ("-", "n/a", "n/e", "nan", "null") for cell in self.distinct)

    @property
    def is_code(self) -> bool:
        return bool(_CODE.fullmatch(squashed(self.title))) or (is_issue_time(self.title) and not self.is_numeric)

    @property
    def is_price(self) -> bool:
        return bool(_PRICE.fullmatch(squashed(self.title))) or is_money(self.stated_unit)

    @property
    def is_description(self) -> bool:
        return self.is_code or bool(_DESCRIPTION.fullmatch(squashed(self.title)))

    @property
    def stated_unit(self) -> str:
        return self.unit or (self.match.unit if self.match else unit_within(plain(self.title)))


@dataclass
class Series:
    label: Any  # the header or the name by which the file knows it
    line: int
    match: Match | None
    column: Column
    rows: Ints | None = None  # in a long table


def is_total(title: Any) -> bool:
    return bool(_TOTAL.fullmatch(squashed(without_unit(plain(title))[0])))


def columns_below(header: Header) -> tuple[list[int], list[int], list[Column]]:
    """The rows' lines and their numbers of cells, and the columns that have a header or hold anything."""
    rows, units = header.sheet.rows[header.row + 1 :], []
    first = rows[0][1] if rows else []
    if _holds_units(first, header):
        units, rows = [unit_alone(plain(cell)) for cell in first], rows[1:]
    columns = []
    for place, (title, match) in enumerate(zip(header.cells, header.matches, strict=True)):
        cells = [row[place] if place < len(row) else "" for _, row in rows]
        column = Column(place, title, cells, match, units[place] if place < len(units) else "")
        if title != "" or column.distinct:
            columns.append(column)
    for column in columns:
        if column.match is None and column.distinct and not is_issue_time(column.title):
            column.words = _words(column, header, is_first=column is columns[0])
    if sum(each.words is not None for each in columns) > 1:
        for column in columns:  # Beside the times, a column "NO" or "N" that does not count is a zone's.
            if column.words == Words("step") and column.title != "" and column.is_numeric and not column.counts:
                column.words = None
    return [line for line, _ in rows], [len(row) for _, row in rows], columns


def _holds_units(cells: list[Any], header: Header) -> bool:
    """A unit that is not known is told by its brackets. A dash stands for none, in a row that has no time either."""
    said = [plain(cell) for cell in cells if cell != ""]
    is_unit = any(unit_alone(each) or re.fullmatch(r"\[.*\]", each) for each in said)
    is_unit |= set(said) == {"-"} and "time word" in header.kinds[: len(cells)]
    return is_unit and not any(is_number(cell) or is_time(cell) for cell in cells)


def _words(column: Column, header: Header, *, is_first: bool) -> Words | None:
    """Times are known by their header or by their cells."""
    words, sample = time_words(column.title), column.distinct[:20]
    if column.title == "" and not is_first:
        words = None
    if words and words.role in ("zone", "repeated"):
        return words
    if words and any(re.search(r"\d", str(cell)) for cell in sample):
        return words
    if looks_like_times(sample) and not any(header.names.element(cell, header.default) for cell in sample):
        return loose_words(column.title)
    return None
