"""One column of time labels, as arrays."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arrays import Bools, Floats
from ..._timeline import DAY, HOUR
from ..numbers import number
from ..sheets import Sheet
from .labels import Label, count_of, from_excel_number, from_unix_time, label_of
from .words import Words, squashed

_SAMPLE = 20
_EXCEL_DAYS = (20_000, 80_000)  # 1954 to 2119
_UNIX_SECONDS = (3e8, 1.9e9)  # Above it, ten digits are a date and an hour.
# The Australian market labels an interval by its end, under these headers.
_ENDING_STAMPS = ("settlementdate", "intervaldatetime")


@dataclass
class TimeColumn:
    """`kind` is stamp, date, clock or count. What that kind lacks is NaN."""

    cells: list[Any]
    words: Words
    kind: str
    days: Floats  # [2, rows], with the day first and with the month first
    values: Floats  # the clock's seconds, or the count
    offset: Floats
    repeated: Bools
    length: float | None = None  # of intervals

    @property
    def is_utc(self) -> bool:
        return self.words.zone in ("utc", "gmt") or bool((self.offset == 0).all())


def looks_like_times(cells: list[Any]) -> bool:
    """Whether most of the first cells are dates, times of day or hours such as HE01."""
    sample = [cell for cell in cells[:_SAMPLE] if cell != ""]
    return 2 * sum(map(is_time, sample)) > len(sample)


def is_time(cell: Any) -> bool:
    if isinstance(cell, int | float) or str(cell).isdecimal():
        return False
    count = count_of(cell)
    return count.prefix in ("he", "hb") if count else label_of(cell) is not None


def read_time_column(sheet: Sheet, lines: list[int], title: Any, words: Words, cells: list[Any]) -> TimeColumn:
    """Each distinct cell is read once, and the first that is no label ends the reading."""
    places: dict[Any, int] = {}
    rows = np.array([places.setdefault(cell, len(places)) for cell in cells])
    distinct = list(places)

    def refusal(place: int, problem: str = "is not a step, an hour or a time like the other rows'") -> Exception:
        cell, line = distinct[place], lines[int(np.argmax(rows == place))]
        under = f" under {str(title)!r}" * (title != "")
        return sheet.error(f"the time{under} is missing" if cell == "" else f"{str(cell)!r}{under} {problem}", line)

    read = _reader(words, [cell for cell in distinct if cell != ""])
    found: list[Any] = []
    for place, cell in enumerate(distinct):
        found.append(Label() if cell == "" else count_of(cell) if read is None else read(cell))
        if found[-1] is None:
            raise refusal(place)
    nothing = np.full(len(cells), np.nan)
    if "" in places:  # A date stands only in its first row where cells are merged.
        is_date = read and all(label == Label() or (label.dated and not label.clock > 0) for label in found)
        if cells[0] == "" or not (is_date or words.role in ("year", "month", "day")):
            raise refusal(places[""])
        rows = rows[np.maximum.accumulate(np.where(rows == places[""], 0, np.arange(len(rows))))]
        found[places[""]] = found[0]
    if read is None:
        if said := {"he": "end", "hb": "start"}.get(found[0].prefix):
            words = words._replace(edge=said)
        if found[0].prefix.startswith("h"):
            words = words._replace(role="hour", seconds=HOUR)
        counts, repeated = np.array([count[1:] for count in found], float)[rows].T
        return TimeColumn(cells, words, "count", np.array([nothing] * 2), counts, nothing, repeated > 0)
    labels = np.array(found, float)
    dated = ~np.isnan(labels[:, :2]).all(axis=1)
    if dated.any() and not dated.all():
        raise refusal(int(np.argmax(dated != (2 * dated.sum() > len(dated)))))
    if dated.all() and np.isnan(labels[:, :2]).any(axis=0).all():
        raise refusal(int(np.isnan(labels[:, :2]).argmax(axis=0).max()), "has day and month in another order")
    clock, offset, length, repeated = labels[:, 2:].T
    kind = "clock" if not dated.any() else "stamp" if (clock > 0).any() or np.isfinite(length).any() else "date"
    if kind == "stamp" and squashed(title) in _ENDING_STAMPS:
        words = words._replace(edge="end")
    usual, has_offsets = _usual_length(length), not np.isnan(offset).any()
    if has_offsets and usual and (offset <= 0).all() and (offset + clock + length)[0] % DAY == 0:
        usual, has_offsets = (usual, False) if len(np.unique(offset)) > 1 and np.ptp(length) == 0 else (None, True)
    offset = offset[rows] if has_offsets else nothing
    days = labels[rows, :2].T
    return TimeColumn(cells, words, kind, days, np.nan_to_num(clock)[rows], offset, repeated[rows] > 0, usual)


def _usual_length(lengths: Floats) -> float | None:
    """An interval that spans a change of the clocks is an exception."""
    if np.isnan(lengths).any():
        return None
    values, counts = np.unique(np.ceil(lengths / 60) * 60, return_counts=True)
    return whole_length(float(values[counts.argmax()]))


def whole_length(seconds: float) -> float:
    """An interval may end at 00:59 or 00:59:59, and still last an hour."""
    minutes = math.ceil(seconds / 60)
    return 60.0 * (minutes + (minutes % 5 == 4))


def _reader(words: Words, cells: list[Any]) -> Callable[[Any], Label | None] | None:
    """What reads the column's cells as labels, or None if they are counts."""
    if looks_like_times(cells) and not count_of(cells[0]):
        return label_of

    def value(cell: Any) -> float:
        return number(cell.replace(",", ".") if isinstance(cell, str) else cell, ".")

    def scaled(make: Callable[[float], Label], least: float, most: float) -> Callable[[Any], Label | None]:
        return lambda cell: make(value(cell)) if least <= value(cell) <= most else label_of(cell)

    values = np.array([value(cell) for cell in cells])
    values = values[~np.isnan(values)]
    if not len(values):
        return None
    first, is_whole = values[0], (values == np.round(values)).all()
    if _EXCEL_DAYS[0] <= first <= _EXCEL_DAYS[1] and values.min() > 1:
        return scaled(from_excel_number, *_EXCEL_DAYS)
    unit = 1000 if first > 1e12 else 1
    if _UNIX_SECONDS[0] <= first / unit <= _UNIX_SECONDS[1]:
        return scaled(lambda each: from_unix_time(each / unit), _UNIX_SECONDS[0] * unit, _UNIX_SECONDS[1] * unit)
    if first > 1e7:
        return label_of
    if is_whole:
        return None
    # Excel keeps a time as a share of the day, which quarters could be too.
    is_share = values.max() <= 1 and (values % 0.25 != 0).any()
    if is_share and (words.role != "hour" or np.diff(np.unique(values)).min(initial=1) < 1.01 / 24):
        return scaled(lambda share: Label(clock=round(share * 1440) * 60), 0, 1)
    if words.role == "hour":
        return scaled(lambda hours: Label(clock=round(hours * 60) * 60), 0, 1e5)
    return None
