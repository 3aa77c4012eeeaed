"""One cell as a date, a time, an interval or a count."""

import datetime
import re
import warnings
from functools import lru_cache
from math import isnan, nan
from typing import Any, NamedTuple

import pandas as pd

from ..._timeline import DAY, EPOCH, HOUR
from .zones import offset_of

_EXCEL_DAY_OF_1970 = 25569
_YEARS = range(1900, 2200)
_DATE = re.compile(r"(?:[^\W\d]{2,}\.?,? )?(\d{4}|\d\d?)([-./]) ?(\d\d?)\2 ?(\d{4}|\d\d?)(?![\d:])\.?")
_COMPACT = re.compile(r"((?:19|20|21)\d\d)(\d\d)(\d\d)(?=$|[t _]|\d\d(?:\d\d){0,2}$)")
_CLOCK = re.compile(r"(\d{1,6})(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\.?)? ?(?:uhr|h\b)? ?\(?(.*?)\)?")
_CLOCK_WITHIN = re.compile(r"\d\d?(?::\d\d[\d:.]*(?: ?[ap]m)?| ?[ap]m)(?: ?[+-][\d:]+| ?\(?[a-z]{1,4}\b\)?)?")
_BETWEEN = re.compile(r" (?:[-\u2013\u2014]|to|bis) |(?<=\d)[\u2013\u2014](?=\d)|(?<=z)/")
_TIGHT = re.compile(r"(\d\d?(?::\d\d){0,2}) ?- ?(\d\d?(?::\d\d){0,2})")
_DURATION = re.compile(r"(\d{1,5}) days?,? (.*)")
_MONTH = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec")
_GERMAN_MONTH = {"m\u00e4rz": "mar", "m\u00e4r": "mar", "mrz": "mar", "mai": "may", "okt": "oct", "dez": "dec"}
_REPEAT_MARKS = {"": False, "a": False, "b": True, "x": True, "*": True, "dst": True}
_COUNT = re.compile(r"(he|hb|h|hour|sp|t|)[ _]?(\d{1,9})(?:[.,]0*)? ?(a|b|x|\*|dst|)")


class Label(NamedTuple):
    """NaN stands for what the cell does not say. Days count from 1970, and the rest is in seconds."""

    day_first: float = nan
    month_first: float = nan
    clock: float = nan
    offset: float = nan
    length: float = nan
    repeated: bool = False  # It is marked as the second of an hour that the clocks repeat.

    @property
    def dated(self) -> bool:
        return not (isnan(self.day_first) and isnan(self.month_first))


class Count(NamedTuple):
    prefix: str
    number: int
    repeated: bool


def count_of(cell: Any) -> Count | None:
    """Such as 7, HE07, or 3B for the second of an hour that the clocks repeat."""
    found = _COUNT.fullmatch(str(cell).casefold())
    return Count(found[1], int(found[2]), _REPEAT_MARKS[found[3]]) if found else None


def label_of(cell: Any) -> Label | None:
    if isinstance(cell, datetime.timedelta):
        return Label(clock=round(cell.total_seconds()))
    if isinstance(cell, datetime.time):
        return Label(clock=round(cell.hour * HOUR + cell.minute * 60 + cell.second + cell.microsecond / 1e6))
    if isinstance(cell, datetime.datetime):
        if cell.year == 1900:  # Excel's 24:00 is the start of its first day.
            return Label(clock=round((cell - datetime.datetime(1899, 12, 31)).total_seconds()))
        return _after_1970((cell - datetime.datetime(1970, 1, 1)).total_seconds())
    if isinstance(cell, datetime.date):
        return _after_1970((cell - EPOCH).days * DAY)
    text = str(cell).casefold()
    parts = tight.groups() if (tight := _TIGHT.fullmatch(text)) else _BETWEEN.split(text, 1)
    if len(parts) == 1:
        return _moment(text)
    start, end = (_moment(part, bare_hour=True) for part in parts)
    if start is None or end is None:
        return None
    if isnan(start.clock) and not end.dated:  # The dash stands between a date and its time.
        return end._replace(day_first=start.day_first, month_first=start.month_first)
    return start._replace(length=(end.clock - start.clock) % DAY or DAY)


def from_excel_number(days: float) -> Label:
    """To the minute, as such numbers are often rounded."""
    return _after_1970(round((days - _EXCEL_DAY_OF_1970) * 1440) * 60)


def from_unix_time(seconds: float) -> Label:
    return _after_1970(seconds)._replace(offset=0)


def day_number(year: int, month: int, day: int) -> float:
    try:
        return (datetime.date(year, month, day) - EPOCH).days if year in _YEARS else nan
    except (ValueError, OverflowError):
        return nan


def _after_1970(seconds: float) -> Label:
    day, clock = divmod(round(seconds), DAY)
    return Label(day, day, clock)


def _moment(text: str, *, bare_hour: bool = False) -> Label | None:
    if found := _DATE.match(text) or _COMPACT.match(text):
        date, rest = _numeric_date(*found.groups()), text[found.end() :].lstrip(" t,_")
        rest = re.sub(r"^(\d\d?)\.(\d\d)(?:\.(\d\d))?\b|^(\d\d)(\d\d)(\d\d)?(?!\d)", _with_colons, rest)
    elif found := _DURATION.fullmatch(text):
        clock = _clock(found[2])
        return clock and clock._replace(clock=clock.clock + int(found[1]) * DAY)
    elif clock := _clock(re.sub(r"^(\d\d?)h(\d\d)", r"\1:\2", text)):
        return clock if bare_hour or re.search(r":|\dh\d|[ap]\.?m|uhr", text) else None
    else:
        rest = found[0] if (found := _CLOCK_WITHIN.search(text)) else ""
        date = _worded_date(_CLOCK_WITHIN.sub(" ", text, 1).strip(" ,"))
    if not date.dated or not rest:
        return date if date.dated else None
    clock = _clock(rest)
    if clock is None or clock.clock > DAY:
        return None
    # "00:00-01:00" after a date is an offset or an interval, which only the whole column shows.
    length = (-clock.offset - clock.clock) % DAY if clock.offset <= 0 and "-" in rest else nan
    return Label(date.day_first, date.month_first, clock.clock, clock.offset, length, clock.repeated)


def _with_colons(found: re.Match[str]) -> str:
    return ":".join(part for part in found.groups() if part)


@lru_cache(maxsize=4096)
def _clock(text: str) -> Label | None:
    if not (found := _CLOCK.fullmatch(text)):
        return None
    hour, minute, second = int(found[1]), int(found[2] or 0), float((found[3] or "0").replace(",", "."))
    half, mark = found[4], found[5]
    offset = offset_of(mark)
    if minute > 59 or second > 60 or (half and hour > 12) or (offset is None and mark not in _REPEAT_MARKS):
        return None
    hour = hour % 12 + 12 * (half == "p") if half else hour
    clock = hour * HOUR + minute * 60 + round(second)
    return Label(clock=clock, offset=nan if offset is None else offset, repeated=_REPEAT_MARKS.get(mark, False))


@lru_cache(maxsize=4096)
def _numeric_date(*parts: str) -> Label:
    first, second, third = (int(part) for part in parts if part.isdecimal())
    if len(parts[0]) == 4:
        return _date(first, second, third)
    year = third if third > 99 else 1970 + (third - 70) % 100
    day_first, month_first = day_number(year, second, first), day_number(year, first, second)
    return Label(day_first, day_first if parts[1] == "." and not isnan(day_first) else month_first)


@lru_cache(maxsize=4096)
def _worded_date(text: str) -> Label:
    text = re.sub(r"[^\W\d]+", lambda word: _GERMAN_MONTH.get(word[0], word[0]), text)
    if not _MONTH.search(text) or len(re.findall(r"\d+", text)) != 2:
        return Label()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            date = pd.Timestamp(text)
    except (ValueError, OverflowError):
        return Label()
    return _date(date.year, date.month, date.day)


def _date(year: int, month: int, day: int) -> Label:
    return Label(day_number(year, month, day), day_number(year, month, day))
